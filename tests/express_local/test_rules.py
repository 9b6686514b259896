"""Each operating rule: the checker names it, and every method would do better without it."""

from dataclasses import replace

import pytest

from tests.express_local.reference import (
    assert_every_method_equals_brute_force,
    case,
    every_plan,
    least_value,
    plan_of,
    random_problem,
)
from transitplan_express_local.paper.passengers import score
from transitplan_express_local.paper.rules import slack, violations
from transitplan_express_local.paper.solvers.feasibility import Infeasible
from transitplan_express_local.paper.solvers.size import coarsened
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

LINE = case("test-line-5")
BEST = plan_of(LINE, 120, {1, 5}, {2}, local={2: 105})
METRO = case("metro-18")


def papers_plan(offset):
    return plan_of(
        METRO,
        offset,
        {1, 2, 4, 5, 7, 8, 9, 13, 18},
        {6, 11, 15},
        {6: 150, 11: 90, 15: 90},
        {2: 45, 13: 60},
    )


def test_the_papers_18_station_timetable_is_feasible_at_one_offset():
    assert [
        offset for offset in range(0, 300, 15) if not violations(METRO, papers_plan(offset))
    ] == [180]
    assert score(METRO, papers_plan(180), "published").total == pytest.approx(9_121_889.2, abs=0.1)
    assert score(METRO, papers_plan(180), "exact").total == pytest.approx(9_044_009.4, abs=0.1)


@pytest.mark.parametrize(
    ("problem", "plan", "expected"),
    [
        (LINE.with_rules(min_departure_gap=135), BEST, ("min_departure_gap", "S1", 15)),
        (LINE, plan_of(LINE, 195, range(6)), ("min_departure_gap", "S1", 15)),
        (LINE.with_rules(min_headway=60), BEST, ("min_headway", "S2", 15)),
        (
            LINE.with_rules(min_clearance=30),
            plan_of(LINE, 120, {1, 5}, {2}, {2: 90}),
            ("min_headway", "S2", 15),
        ),
        (LINE.with_stations(unlisted_dwell=[20] * 5), BEST, ("min_headway", "S2", 15)),
        (LINE.with_rules(min_clearance=60), BEST, ("min_clearance", "S5", 15)),
        (LINE, plan_of(LINE, 180, range(6), express={4: 90}), ("min_clearance", "S4", 15)),
        (LINE.with_rules(max_local_dwell=90), BEST, ("max_local_dwell", "S2", 15)),
        (
            LINE.with_rules(max_express_dwell=30),
            plan_of(LINE, 150, range(6), express={3: 45}),
            ("max_express_dwell", "S3", 15),
        ),
        (LINE, plan_of(LINE, 150, range(6), local={3: 15}), ("min_dwell", "S3", 15)),
        (LINE, replace(BEST, express_dwell=(0, 0, 15, 0, 30)), ("express_dwell", "S3", 15)),
        (LINE, plan_of(LINE, 155, range(6)), ("step", "S1", 5)),
        (LINE.with_stations(passing=[False] * 5), BEST, ("passing", "S2", 0)),
        (
            LINE.with_stations(express=["free", "free", "stop", "free", "free"]),
            BEST,
            ("stop", "S3", 0),
        ),
        (
            LINE.with_stations(must_overtake=[False, False, True, False, False]),
            BEST,
            ("overtake", "S3", 0),
        ),
    ],
)
def test_a_broken_rule_is_named_with_its_station_and_seconds(problem, plan, expected):
    found = [(each.rule, each.station, each.missing) for each in violations(problem, plan)]
    assert found[0] == expected
    assert {rule for rule, *_ in found} == {expected[0]}


def test_two_locals_keep_clear_where_one_is_held():
    problem = LINE.with_rules(max_local_dwell=300)
    found = violations(problem, plan_of(problem, 120, {1, 5}, {2}, local={2: 270}))
    assert any("one local leaving" in each.message and each.missing == 15 for each in found)


def test_slack_is_the_tightest_separation_at_each_station():
    assert [each.slack for each in slack(LINE, BEST)] == [0, 0, 60, 30, 0]


@pytest.mark.parametrize("seed", range(4))
def test_the_checker_accepts_just_the_plans_that_keep_the_equations(seed):
    problem = random_problem(seed, size=4).with_stations(unlisted_dwell=[0, 20, 0, 0])
    valid = set(every_plan(problem))
    assert valid
    lax = problem.with_rules(
        min_departure_gap=30, min_headway=0, min_clearance=0, max_local_dwell=150
    )
    assert {plan for plan in every_plan(lax) if not violations(problem, plan)} == valid


@pytest.mark.parametrize("method", ["auto", "guided", "direct"])
@pytest.mark.parametrize(
    ("rule", "strict"),
    [
        ("min_departure_gap", {"min_departure_gap": 150}),
        ("min_headway", {"min_headway": 75}),
        ("min_clearance", {"min_clearance": 75}),
        ("max_local_dwell", {"max_local_dwell": 90}),
        ("min_", {"margin": 15}),
    ],
)
def test_a_rule_binds_every_method(method, rule, strict):
    bound = LINE.with_rules(**strict)
    free, held = (solve(Task((each,), "published"), Effort(method)) for each in (LINE, bound))
    assert any(each.rule.startswith(rule) for each in violations(bound, free.plans[0]))
    assert held.status == "optimal"
    assert held.value > free.value + 1


@pytest.mark.parametrize("method", ["auto", "guided", "direct"])
def test_the_longest_express_dwell_binds_every_method(method):
    skips = ["free", "stop", "skip", "free", "free"]
    line = LINE.with_stations(passing=[False] * 5, express=skips)
    line = line.with_rules(min_departure_gap=150, min_clearance=45)
    assert solve(Task((line,), "published"), Effort(method)).plans[0].express_dwell[1] > 30
    with pytest.raises(ValueError, match=r"30 s \(express"):
        solve(Task((line.with_rules(max_express_dwell=30),), "published"), Effort(method))


@pytest.mark.parametrize("objective", ["exact", "published"])
@pytest.mark.parametrize("seed", [2, 3, 7, 9, 12])
def test_an_unlisted_dwell_binds_an_overtake_without_a_stop(seed, objective):
    free = random_problem(seed)
    task = Task((free.with_stations(unlisted_dwell=[20] * free.size),), objective)
    assert least_value(task) > least_value(Task((free,), objective)) + 1
    assert_every_method_equals_brute_force(task)


def test_an_unlisted_dwell_keeps_the_step_fine_enough_for_it():
    fine = LINE.with_rules(step=5)
    assert coarsened(fine).rules.step == 15
    assert coarsened(fine.with_stations(unlisted_dwell=[28] * 5)).rules.step == 15
    assert coarsened(fine.with_stations(unlisted_dwell=[20] * 5)).rules.step == 5


def test_an_overtake_that_an_unlisted_dwell_forbids_is_explained():
    line = LINE.with_rules(max_local_dwell=105).with_stations(
        unlisted_dwell=[30] * 5, must_overtake=[False, True, False, False, False]
    )
    with pytest.raises(Infeasible, match=r"for 120 s, .* leave out 30 s of the local's dwell"):
        solve(Task((line,)))
