"""What the decomposition rules out, against every plan.

On a short line its first beam finds the optimum, so a false bound would not change the answer.
These tests therefore look at the bounds themselves.
"""

import random
from dataclasses import replace

import numpy as np
import pytest

from tests.express_local.reference import every_plan, least_value, random_problem, way_back
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.paper.graph import trim
from transitplan_express_local.paper.passengers import all_stop_score, loads, score
from transitplan_express_local.paper.plan import PlanIntervals
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_fleet import MaxFleet
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.paper.solvers.decomposition import rounds
from transitplan_express_local.paper.solvers.decomposition.cases import Subset
from transitplan_express_local.paper.solvers.decomposition.pricing import _uses
from transitplan_express_local.paper.solvers.decomposition.search import _counted
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.feasibility import plans_of
from transitplan_express_local.paper.solvers.run import Run, Watcher
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

pytestmark = pytest.mark.kernel


def some_plans(problem, seed, most=150):
    plans = list(every_plan(problem))
    return random.Random(seed).sample(plans, min(most, len(plans)))


def gaps_of(problem, plans):
    return PlanIntervals._make(
        map(np.array, zip(*(PlanIntervals.of(problem, plan) for plan in plans), strict=True))
    )


def like(plan, problem, kinds):
    """The graph of the plans that agree with one on its `stops`, its `overtakes` or both."""
    graph = plans_of(problem)
    keep = [np.ones(layer.size, bool) for layer in graph]
    for kind in kinds:
        for arcs, layer, value in zip(keep, graph, getattr(plan, kind), strict=True):
            arcs &= getattr(layer, kind) == value
    return trim(graph, keep)[0]


def only_just_kept(problem, plan):
    losses = score(problem, plan, "exact").journey - all_stop_score(problem).journey
    return Capacity(np.max(loads(problem, plan))), MaxLoss(losses[problem.riders > 0].max())


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_never_rules_out_a_plan_that_only_just_keeps_it(seed):
    problem = random_problem(seed, size=5, transfer_penalty=30 * (seed % 2))
    budgets_seen = 0
    for plan in some_plans(problem, seed, most=25):
        gaps, rules = gaps_of(problem, [plan]), only_just_kept(problem, plan)
        for rule in rules:
            for decided in range(1, problem.size + 1):
                so_far = PlanIntervals._make(field[:, :decided] for field in gaps)
                assert not rule.doomed(problem, so_far).any(), (rule, plan)
        for kinds in ((), ("overtakes",), ("stops", "overtakes")):
            budgets = list(rules[0].budgets(problem, like(plan, problem, kinds)))
            limits = np.array([budget.limit for budget in budgets])
            assert (_uses(problem, 0, gaps, budgets)[:, 0] <= limits + 1e-6).all(), plan
            budgets_seen += len(budgets)
    assert budgets_seen


@pytest.mark.parametrize("directions", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_ways_of_turning_allow_exactly_the_plans_that_the_fleet_can_work(seed, directions):
    problem, draw = random_problem(seed, size=4), random.Random(seed)
    problems = (problem, way_back(problem, seed))[:directions]
    choices = [some_plans(each, seed) for each in problems]
    for _ in range(30):
        sides = [(each, draw.choice(plans)) for each, plans in zip(problems, choices, strict=True)]
        turnaround = draw.randrange(400)
        needed = fleet_needed(problems, [plan.cycle(each) for each, plan in sides], turnaround)
        graphs = [like(plan, each, ["overtakes"]) for each, plan in sides]

        def keeps(budgets, sides=sides):
            used = sum(
                _uses(each, side, gaps_of(each, [plan]), budgets)[:, 0]
                for side, (each, plan) in enumerate(sides)
            )
            return (used <= np.array([budget.limit for budget in budgets]) + 1e-6).all()

        enough, too_few = (MaxFleet(needed.trains - fewer, turnaround) for fewer in (0, 1))
        assert any(map(keeps, enough.alternatives(problems, graphs)))
        assert not any(map(keeps, too_few.alternatives(problems, graphs)))


@pytest.mark.parametrize("seed", range(8))
def test_prices_lift_the_bound_past_the_free_optimum_but_not_past_the_true_one(seed, monkeypatch):
    monkeypatch.setattr(rounds, "_NEAR_ENOUGH", 0)
    problem = random_problem(seed, size=5)
    free = solve(Task((problem,)))
    rule = Capacity(0.97 * np.max(loads(problem, *free.plans)))
    task = replace(Task((problem,)), side_rules=((rule,),))
    best = least_value(task)
    run = Run(task, Effort(), Watcher())
    run.value, run.offer = 1.02 * best, lambda plans: False  # no plan caps the bound at the optimum
    with Team(1) as team:
        rounds.Rounds(run, Subset(_counted(run, [plans_of(problem)])), team)._price()
    assert free.value + 1 < run.bound <= best + 1e-3
