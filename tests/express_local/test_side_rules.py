"""Side rules, joint rules and scenarios, against brute force in every method."""

import random
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from tests.express_local.reference import (
    assert_every_method_equals_brute_force,
    case,
    clocks,
    every_plan,
    least_value,
    random_problem,
    terminal_times,
    way_back,
)
from transitplan_express_local.model import fleet as general
from transitplan_express_local.paper.fleet import Ends, are_enough
from transitplan_express_local.paper.passengers import all_stop_score, link_totals, loads, score
from transitplan_express_local.paper.plan import PlanIntervals
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_fleet import MaxFleet
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.paper.side_rules.tracks import TrackBudget
from transitplan_express_local.paper.solvers import highs
from transitplan_express_local.paper.solvers.decomposition.cases import Branching
from transitplan_express_local.paper.solvers.decomposition.rounds import Rounds
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SEEDS = range(10)


def objective_for(seed):
    return "published" if seed % 3 == 0 else "exact"


def fleet_needed(problems, plans, turnaround):
    cycles = [plan.cycle(problem) for problem, plan in zip(problems, plans, strict=True)]
    return general.fleet_needed(problems, cycles, turnaround)


def free_plans(task):
    return solve(task).plans


@pytest.mark.parametrize("method", ["auto", "guided", "direct"])
@pytest.mark.parametrize(("capacity", "optimum"), [(900, 945_000), (850, 1_030_350)])
def test_capacity_on_the_test_line(capacity, optimum, method):
    solution = solve(
        Task((case("test-line-5"),), side_rules=((Capacity(capacity),),)), Effort(method)
    )
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", SEEDS)
def test_capacity(seed):
    problem = random_problem(seed, scenarios=2 * (seed % 2), transfer_penalty=30 * (seed % 4 == 2))
    task = Task((problem,), objective_for(seed))
    (plan,) = free_plans(task)
    peak = max(np.max(loads(problem, plan, riders)) for riders in problem.possible_riders)
    least = max(link_totals(riders).max() for riders in problem.possible_riders) / 2
    assert_every_method_equals_brute_force(
        replace(task, side_rules=((Capacity((peak + least) / 2),),))
    )


@pytest.mark.parametrize(
    ("seed", "still_skips"),
    [
        *((seed, True) for seed in (2, 7, 29, 30, 33, 34, 36)),
        *((seed, False) for seed in (0, 1, 3)),
    ],
)
def test_max_loss(seed, still_skips):
    problem = random_problem(seed)
    task = Task((problem,), objective_for(seed))
    losses = score(problem, *free_plans(task), "exact").journey - all_stop_score(problem).journey
    worst = losses[problem.riders > 0].max()
    limited = replace(task, side_rules=((MaxLoss(max(0, worst - 10)),),))
    assert limited.violations(free_plans(task))
    assert_every_method_equals_brute_force(limited)
    assert (False in solve(limited).plans[0].stops) == still_skips


@pytest.mark.parametrize("seed", SEEDS)
def test_same_stops(seed):
    problem = random_problem(seed)
    task = Task((problem, way_back(problem, seed)), objective_for(seed), same_stops=True)
    assert_every_method_equals_brute_force(task)


def one_train_short(seed):
    """A task whose free optimum needs a train more than it has, but only just."""
    problem = random_problem(seed, size=4, max_local_dwell=90)
    problems = (problem, way_back(problem, seed))[: 1 + seed % 2]
    task = Task(problems, objective_for(seed))
    plans = free_plans(task)
    trains = fleet_needed(problems, plans, 60).trains
    turnaround = next(t for t in count(60, 5) if fleet_needed(problems, plans, t).trains > trains)
    return replace(task, joint_rules=(MaxFleet(trains, turnaround),))


@pytest.mark.parametrize(
    ("seed", "feasible"),
    [*((seed, True) for seed in (1, 5, 7, 8, 9)), *((seed, False) for seed in (0, 2, 3, 4, 6))],
)
def test_max_fleet(seed, feasible):
    assert_every_method_equals_brute_force(
        one_train_short(seed), feasible, seen_by_rules=terminal_times
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_largest_regret(seed):
    problem = random_problem(seed, size=4 + seed % 2, scenarios=3)
    problems = (problem, way_back(problem, seed))[: 2 - seed % 2]
    task = Task(problems, objective_for(seed), same_stops=len(problems) == 2)
    bests = [
        least_value(replace(task, problems=tuple(p.with_weights(w) for p in problems)))
        for w in np.eye(3)
    ]
    assert_every_method_equals_brute_force(replace(task, scenario_bests=tuple(bests)))


def test_the_regret_is_proven_if_highs_cannot_weigh_the_scenarios(splits, monkeypatch):
    failures = []
    monkeypatch.setattr(highs, "run_highs", lambda model, threads: failures.append(model))
    problem = random_problem(1, size=5, scenarios=3)
    bests = [least_value(Task((problem.with_weights(w),))) for w in np.eye(3)]
    task = Task((problem,), scenario_bests=tuple(bests))
    assert_every_method_equals_brute_force(task, methods=[])
    assert failures


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 8])
def test_a_budget_of_tracks(seed):
    close = {"period": 180, "min_departure_gap": 60, "min_headway": 30, "min_clearance": 30}
    problem = random_problem(seed, size=5, **close).with_stations(passing=[True] * 5)
    task = Task((problem,), objective_for(seed))
    limited = replace(task, tracks=TrackBudget(frozenset({"S1", "S2", "S3"}), 1))
    assert limited.violations(free_plans(task))
    assert_every_method_equals_brute_force(limited)


@pytest.fixture
def splits(monkeypatch):
    """Short lines close before they stall, so split while anything is open. Lists the splits."""
    close_gap, made = Rounds.close_gap, []

    def split_at_once(rounds, most_cells, splits):
        run = rounds._run
        with monkeypatch.context() as patch:
            patch.setattr(run, "offer", lambda plans: False)  # or the first prices would finish
            rounds._price()
        rounds._sweep(1)
        if splits and not run.finished and (split := rounds._split()):
            made.append(split.by)
            return split
        return close_gap(rounds, most_cells, splits)

    monkeypatch.setattr(Rounds, "close_gap", split_at_once)
    return made


@pytest.mark.parametrize("seed", range(12))
def test_splitting_into_cases_loses_no_plan(seed, splits):
    both_ways = seed % 8 == 1
    problem = random_problem(seed, size=4 if both_ways else 5)
    problems = (problem, way_back(problem, seed))[: 1 + both_ways]
    task = Task(problems, objective_for(seed), same_stops=both_ways)
    plan = free_plans(task)[0]
    losses = score(problem, plan, "exact").journey - all_stop_score(problem).journey
    rule = (
        Capacity(0.97 * np.max(loads(problem, plan))) if seed % 2 else MaxLoss(0.8 * losses.max())
    )
    task = replace(task, side_rules=((rule,), ())[: len(problems)])
    assert_every_method_equals_brute_force(task, methods=["auto"])
    assert splits


@pytest.mark.parametrize("seed", [1, 5, 7, 8, 9])
def test_splitting_by_how_trains_turn_loses_no_plan(seed, splits):
    assert_every_method_equals_brute_force(
        one_train_short(seed), methods=["auto"], seen_by_rules=terminal_times
    )
    assert not all(isinstance(each, Branching) for each in splits)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "optimum"), [(Capacity(2200), 9_114_848), (MaxLoss(120), 9_779_579)]
)
def test_a_tight_rule_is_proven_on_18_stations(rule, optimum):
    solution = solve(Task((case("metro-18"),), side_rules=((rule,),)), Effort(time_limit=600))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum, abs=1))


def trains_by_running_them(problems, plans, phase, turnaround):
    """Run forty periods, and take a new train from the depot whenever none is ready."""
    events = []
    for side, (problem, plan) in enumerate(zip(problems, plans, strict=True)):
        local_in, local_out, express_in, express_out = clocks(problem, plan)
        for start in phase * side + problem.rules.period * np.arange(40):
            for leaves, arrives in ((local_out[0], local_in[-1]), (express_out[0], express_in[-1])):
                events += [(start + leaves, 1, side), (start + arrives + turnaround, -1, 1 - side)]
    short = np.cumsum(
        [np.eye(2)[terminal] * change for _, change, terminal in sorted(events)], axis=0
    )
    return short.max(axis=0).sum()


@pytest.mark.parametrize("seed", range(6))
def test_the_fleet_is_the_least_at_any_phase(seed):
    problem = random_problem(seed)
    problems = (problem, way_back(problem, seed))
    plans = [max(every_plan(each), key=lambda plan: sum(plan.overtakes)) for each in problems]
    fleet = fleet_needed(problems, plans, 100)
    assert trains_by_running_them(problems, plans, fleet.phase, 100) == fleet.trains
    assert (
        min(
            trains_by_running_them(problems, plans, phase, 100)
            for phase in range(0, problem.rules.period, 3)
        )
        >= fleet.trains
    )


@pytest.mark.parametrize("directions", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_two_train_formulas_equal_the_general_count(seed, directions):
    problem, draw = random_problem(seed), random.Random(seed)
    problems = (problem, way_back(problem, seed))[:directions]
    choices = [list(every_plan(each)) for each in problems]
    counts = set()
    for _ in range(40):
        plans, turnaround = [draw.choice(each) for each in choices], draw.randrange(400)
        ends = [
            Ends.of(p, PlanIntervals.of(p, plan)) for p, plan in zip(problems, plans, strict=True)
        ]
        trains = fleet_needed(problems, plans, turnaround).trains
        assert are_enough(problems, ends, trains, turnaround)
        assert not are_enough(problems, ends, trains - 1, turnaround)
        counts.add(trains)
    assert len(counts) > 1
