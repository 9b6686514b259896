"""The scorer, against the paper's figures, its printed equations and a simulation."""

import random

import numpy as np
import pytest

from tests.express_local.reference import (
    case,
    every_plan,
    least_value,
    plan_of,
    printed_equations,
    random_problem,
    simulate,
)
from transitplan_express_local.paper.passengers import (
    all_stop_score,
    least_total,
    link_totals,
    loads,
    score,
)
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.task import Task


def some_plans(problem, seed, count=12):
    plans = list(every_plan(problem))
    assert plans
    overtaking = [plan for plan in plans if any(plan.overtakes)]
    draw = random.Random(seed)
    return [
        plan for group in (plans, overtaking) for plan in draw.sample(group, min(count, len(group)))
    ]


def test_the_papers_table_6():
    problem = case("test-line-5")
    plan = plan_of(problem, 120, {1, 5}, {2}, local={2: 105})
    before, after = all_stop_score(problem), score(problem, plan, "published")
    assert (before.total, after.total) == (1_073_250, 939_000)
    assert (1000 * after.wait[0, 4], 1000 * after.journey[0, 4]) == pytest.approx(
        (135_000, 709_500)
    )
    assert (after.waiting, after.riding) == pytest.approx((135_000 + 67_500, 574_500 + 162_000))
    assert (before.waiting, before.riding) == (75_000 + 33_750, 810_000 + 154_500)
    assert score(problem, plan, "exact").total == pytest.approx(946_500)
    assert np.round(loads(problem, plan)).tolist() == [[270, 370, 370, 270], [880] * 4]


@pytest.mark.parametrize("seed", range(25))
def test_published_equals_the_printed_equations(seed):
    problem = random_problem(seed, size=5 + seed % 2)
    for plan in some_plans(problem, seed):
        assert score(problem, plan, "published").total == pytest.approx(
            printed_equations(problem, plan)
        )


@pytest.mark.parametrize("seed", range(25))
def test_exact_and_the_loads_equal_a_passenger_a_second(seed):
    weight = [1, 2, 0.5, 1, 0][seed % 5]
    problem = random_problem(
        seed, size=5 + seed % 2, transfer_penalty=60 * (seed % 3), wait_weight=weight
    )
    for plan in some_plans(problem, seed):
        times, express = simulate(problem, plan)
        np.testing.assert_allclose(score(problem, plan, "exact").journey, times, atol=1e-6)
        np.testing.assert_allclose(
            loads(problem, plan), [link_totals(problem.riders) - express, express], atol=1e-6
        )


@pytest.mark.parametrize("objective", ["exact", "published"])
def test_both_counts_agree_on_all_stop_service(objective):
    problem = case("uneven-9")
    counted = score(problem, Plan.all_stop(problem), objective)
    assert (counted.total, counted.waiting) == pytest.approx(
        (all_stop_score(problem).total, all_stop_score(problem).waiting)
    )


@pytest.mark.parametrize("objective", ["exact", "published"])
@pytest.mark.parametrize("seed", range(10))
def test_no_plan_beats_the_first_bound(seed, objective):
    problem = random_problem(seed)
    assert 0 < least_total(problem) <= least_value(Task((problem,), objective))
