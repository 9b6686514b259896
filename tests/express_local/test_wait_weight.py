"""The weight on waiting, in every method and with every side rule."""

from dataclasses import replace

import numpy as np
import pytest

from tests.express_local.reference import (
    METHODS,
    assert_every_method_equals_brute_force,
    case,
    every_plan,
    least_value,
    random_problem,
    way_back,
)
from tests.shared import CASES
from transitplan_express_local import sites, strategies
from transitplan_express_local.model.riders import journeys
from transitplan_express_local.paper.passengers import (
    all_stop_score,
    least_total,
    loads,
    most_total,
    score,
)
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

WEIGHTS = [0, 0.5, 1.5, 2.5]
LINE = CASES / "test-line-5.json"


def weighted(seed, **changes):
    penalty = 30 * (seed % 3)
    return random_problem(seed, wait_weight=WEIGHTS[seed % 4], transfer_penalty=penalty, **changes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("weight", "all_stop", "optimum"),
    [(0.5, 1_018_875, 842_925), (2, 1_182_000, 1_146_900), (4, 1_399_500, 1_399_500)],
)
def test_the_known_optima_of_the_test_line(weight, all_stop, optimum, method):
    problem = case("test-line-5").with_rules(wait_weight=weight)
    solution = solve(Task((problem,)), Effort(method))
    assert all_stop_score(problem).total == all_stop
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(12))
def test_every_method_equals_brute_force(seed):
    assert_every_method_equals_brute_force(Task((weighted(seed),)))


@pytest.mark.parametrize("seed", range(4))
def test_every_method_equals_brute_force_with_no_separations(seed):
    problem = weighted(seed, size=4, min_clearance=0, min_headway=0, max_local_dwell=60)
    assert_every_method_equals_brute_force(Task((problem,)))


@pytest.mark.parametrize("seed", range(4))
def test_every_plan_lies_within_the_first_bounds_and_equals_the_general_riders(seed):
    problem = weighted(seed)
    plans = list(every_plan(problem))[::7]
    assert plans
    for plan in plans:
        counted = score(problem, plan, "exact")
        assert least_total(problem) <= counted.total <= most_total(problem, problem.riders)
        routed = np.triu(journeys(problem, plan.cycle(problem)).seconds, 1)
        np.testing.assert_allclose(counted.journey, routed, atol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_max_loss_counts_felt_time(seed):
    problem = weighted(seed)
    keen = solve(Task((problem.with_rules(wait_weight=0),))).plans[0]
    losses = score(problem, keen, "exact").journey - all_stop_score(problem).journey
    rule = MaxLoss(0.7 * max(0, losses[problem.riders > 0].max()))
    assert_every_method_equals_brute_force(Task((problem,), side_rules=((rule,),)))


@pytest.mark.parametrize("seed", range(4))
def test_capacity(seed):
    problem = weighted(seed)
    carried = loads(problem, solve(Task((problem,))).plans[0])
    rule = Capacity((np.max(carried) + np.sum(carried, axis=0).max() / 2) / 2)
    assert_every_method_equals_brute_force(Task((problem,), side_rules=((rule,),)))


@pytest.mark.parametrize("seed", [1, 2])
def test_same_stops_and_the_largest_regret(seed):
    problem = weighted(seed, size=4, scenarios=2)
    task = Task((problem, way_back(problem, seed)), same_stops=True)
    bests = [
        least_value(replace(task, problems=tuple(p.with_weights(w) for p in task.problems)))
        for w in np.eye(2)
    ]
    assert_every_method_equals_brute_force(replace(task, scenario_bests=tuple(bests)))


def test_the_plan_file_keeps_the_weight(cli):
    cli("express-local plan", LINE, "--wait-weight", 2, "--json", "weighted.json")
    for command in ("evaluate", "plan"):
        (found,) = cli(f"express-local {command} weighted.json --json -").json["directions"]
        assert found["problem"]["rules"]["wait_weight"] == 2
        assert found["passenger_seconds"]["exact"] == 1_146_900
        assert found["passenger_seconds"]["all_stop"] == 1_182_000


def test_the_studies_use_the_weight():
    def totals(study):
        found = study.to_json()["variants"]
        return {v["name"]: v["directions"][0]["passenger_seconds"]["exact"] for v in found}

    compared = totals(strategies(LINE, wait_weight=2))
    assert (compared["all-stop"], compared["integrated"]) == (1_182_000, 1_146_900)
    assert totals(sites(LINE, wait_weight=2, passing="none", count=2))["2"] == 1_146_900


@pytest.mark.parametrize("command", ["plan", "strategies", "sites"])
def test_the_published_count_refuses_a_weight(cli, command):
    ran = cli(f"express-local {command} --objective published --wait-weight 2", LINE, status=2)
    assert ran.says("wait_weight is 2", "Use --objective exact, or --wait-weight 1.")
