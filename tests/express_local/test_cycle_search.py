"""The search over cycles, against the host's riders, brute force and the proven optima."""

import json
import random

import numpy as np
import pytest

from tests.express_local.cycle_reference import (
    FREE,
    every_train,
    least_seconds,
    searched,
    tiny_line,
)
from tests.express_local.reference import case, random_problem, way_back
from tests.shared import CASES, SHARED, real_data
from transitplan_express_local.cycles.kernel_input import KernelProblem
from transitplan_express_local.cycles.mixes import AllowedMixes, TrainSpec, with_specs
from transitplan_express_local.cycles.question import Question
from transitplan_express_local.cycles.timing import SearchEffort, Timetabler
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.riders import journeys, mean_seconds, worst_loads

pytestmark = pytest.mark.kernel

GO_ON = np.zeros(1, np.bool_)
ROUGH = SearchEffort(width=20, holds=(1, 2), most_held=1, moves=20)
slow = pytest.mark.slow


def varied_line(seed):
    """Up to 20 stations, so that the riders' rows take several vectors, with every feature."""
    draw = random.Random(seed)
    size = draw.choice([6, 9, 13, 20])
    problem = random_problem(
        seed,
        size,
        scenarios=draw.choice([0, 2]),
        period=900,
        wait_weight=draw.choice([0.5, 1, 2]),
        transfer_penalty=draw.choice([0, 0, 60]),
        margin=draw.choice([0, 30]),
    )
    tracks = range(1, size - 2) if seed % 3 == 0 else ()
    links = [link.replace(express_track=k in tracks) for k, link in enumerate(problem.links)]
    return problem.replace(links=links).with_stations(
        turnback=[True] * size, unlisted_dwell=[draw.choice([0, 20])] * size
    )


def timed_at_random(problem, seed, today=None):
    """Some trains after a brief search, as the kernels score them and as a cycle."""
    draw, last = random.Random(seed), problem.size - 1
    specs = [TrainSpec(0, 0, last), TrainSpec(1, 0, last)]
    for _ in range(draw.randrange(3)):
        ends = sorted(draw.sample(range(last + 1), 2))
        is_on_track = any(map(problem.is_within_express_track, ends))
        specs.append(TrainSpec(0 if is_on_track else draw.randrange(3), *ends))
    direction = KernelProblem(problem, today, hold_price=0)
    timed = Timetabler(direction.inputs(specs, 1200, False), GO_ON).search(
        ROUGH._replace(trial=seed)
    )
    return direction, timed, direction.cycle(specs, 1200, timed.timetable)


@pytest.mark.parametrize("seed", range(30))
def test_the_kernels_score_a_timetable_as_the_host_does(seed):
    problem = varied_line(seed)
    direction, timed, cycle = timed_at_random(problem, seed)
    assert violations(problem, cycle) == []
    assert direction.seconds(timed.time) == pytest.approx(mean_seconds(problem, cycle), rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_load_the_trains_as_the_host_does(seed):
    problem = varied_line(seed).with_rules(capacity=300)
    direction, timed, cycle = timed_at_random(problem, seed)
    over = sum(
        np.maximum(journeys(problem, cycle, riders).loads / 300 - 1, 0).sum()
        for riders in problem.possible_riders
    )
    assert worst_loads(problem, cycle).max() > 300
    assert timed.excess * problem.rules.step / direction.typical == pytest.approx(over, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernels_count_losses_as_the_host_does(seed):
    problem = varied_line(seed).with_rules(max_loss=30)
    today = journeys(problem, Cycle.all_stop(problem, period=300)).seconds
    _, timed, cycle = timed_at_random(problem, seed, today)
    lost = (journeys(problem, cycle).seconds - today - 30)[problem.riders > 0]
    assert lost.max() > 0
    expected = np.maximum(lost, 0).sum()
    assert timed.excess * problem.rules.step == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernels_allow_just_what_the_checker_does(seed):
    problem, draw = tiny_line(seed, size=5, turnback=2, period=600), random.Random(seed)
    if seed % 2:
        links = [link.replace(express_track=k > 0) for k, link in enumerate(problem.links)]
        problem = problem.replace(links=links).with_stations(passing=[True] * 5)
    local = [each for each in every_train(problem, "A", 600) if len(each.stops) == 5]
    others = [list(every_train(problem, name, 600)) for name in "BC"]
    direction, allowed = KernelProblem(problem, None, hold_price=0), []
    for _ in range(150):
        trains = (draw.choice(local), *map(draw.choice, others[: draw.choice([1, 1, 2])]))
        specs, trains = zip(*with_specs(Cycle(600, trains)), strict=True)
        timetabler = Timetabler(direction.inputs(specs, 600, False), GO_ON)
        timed = timetabler.polish(direction.timetable(trains), ROUGH._replace(moves=0))
        allowed.append(timed is not None)
        assert allowed[-1] == (not violations(problem, Cycle(600, trains))), trains
    assert 0 < sum(allowed) < len(allowed)


def assert_equals_brute_force(problem, **choices):
    question = Question((problem,), period=problem.rules.period, prices=FREE, **choices)
    best, found = least_seconds(question), searched(question)
    assert question.violations(found.cycles) == []
    assert question.mean_seconds(found.cycles) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=slow) for n in range(1, 8))])
def test_two_trains_equal_brute_force(seed):
    problem = tiny_line(seed, wait_weight=1 + seed % 2, transfer_penalty=60 * (seed % 3))
    assert_equals_brute_force(problem, trains=2, patterns=2)


@slow
@pytest.mark.parametrize("seed", range(4))
def test_skip_stop_equals_brute_force(seed):
    assert_equals_brute_force(tiny_line(seed), trains=2, patterns=2, skip_stop=True)


@slow
@pytest.mark.parametrize("seed", range(4))
def test_three_trains_with_a_short_turn_equal_brute_force(seed):
    problem = tiny_line(seed, turnback=1 + seed % 2, period=360, max_local_dwell=120)
    budget = 2.7 * problem.kilometres[-1] * 3600 / problem.rules.period
    assert_equals_brute_force(problem.with_rules(train_kilometres=budget), trains=3, patterns=3)


def assert_is_near_the_optimum(name, folder):
    problem = case(name, folder)
    optimum = json.loads((folder / "optima.json").read_text())[name]["exact"]["passenger_seconds"]
    question = Question((problem,), trains=2, patterns=2, period=problem.rules.period)
    total = question.mean_seconds(searched(question).cycles) * problem.riders.sum()
    assert optimum - 1 <= total <= 1.003 * optimum


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("test-line-5", "metro-18") else pytest.param(name, marks=slow)
        for name in json.loads((CASES / "optima.json").read_text())
    ],
)
def test_on_the_papers_mix_it_comes_near_the_proven_optimum_unaided(name):
    assert_is_near_the_optimum(name, CASES)


@slow
@real_data
@pytest.mark.parametrize("name", ["bart-yellow-28", "bengaluru-green-29", "bengaluru-purple-37"])
def test_and_so_it_does_on_the_real_lines(name):
    assert_is_near_the_optimum(name, SHARED / "cases")


def test_the_answer_is_the_same_on_any_number_of_threads():
    out = random_problem(2, 6, train_kilometres=250).with_stations(turnback=[0, 0, 0, 1, 0, 0])
    back = way_back(out, 2).with_stations(turnback=[0, 0, 1, 0, 0, 0])
    question = Question((out, back), trains=3)
    one, five = searched(question, threads=1), searched(question, threads=5)
    assert (one.cycles, one.by_patterns) == (five.cycles, five.by_patterns)
    assert one.runners_up == five.runners_up != ()


@pytest.mark.parametrize(
    ("stretches", "is_allowed"),
    [
        ([(0, 5), (0, 2)], True),
        ([(0, 5), (0, 4), (2, 4)], True),
        ([(0, 2), (2, 5)], False),
        ([(0, 5), (0, 2), (2, 5)], False),
        ([(0, 5), (0, 4), (2, 5)], True),
        ([(0, 4), (0, 2)], False),
        ([(0, 5), (4, 5)], False),
    ],
)
def test_one_train_runs_the_whole_line_and_none_starts_where_another_ends(stretches, is_allowed):
    problem = random_problem(0, 6).with_stations(turnback=[0, 0, 1, 0, 1, 0])
    allowed = AllowedMixes(Question((problem,), unused_stretches=frozenset({(4, 5)})))
    assert bool(allowed.mix(TrainSpec(0, *each) for each in stretches)) == is_allowed


def test_only_a_local_turns_where_an_express_track_has_no_platform():
    problem = random_problem(0, 6).with_stations(turnback=[True] * 6, passing=[0, 0, 0, 1, 0, 0])
    problem = problem.replace(links=[link.replace(express_track=True) for link in problem.links])
    allowed, through = AllowedMixes(Question((problem,))), TrainSpec(0, 0, 5)
    assert allowed.mix([through, TrainSpec(0, 0, 2)]) and allowed.mix([through, TrainSpec(1, 0, 3)])
    assert not allowed.mix([through, TrainSpec(1, 0, 2)])


def test_the_local_search_finds_a_hold_that_lets_a_train_leave_sooner():
    """One of its rarer changes, which it misses if its random numbers are not independent."""
    problem = tiny_line(0, turnback=1, period=360, max_local_dwell=120)
    short, express = Train("A", 0, (0, 1), (60, 60)), Train("B", 120, (0, 3), (60, 60))
    start = Cycle(360, (short, Train("A", 240, (0, 1, 2, 3), (60, 60, 120, 60)), express))
    best = Cycle(360, (short, Train("A", 180, (0, 1, 2, 3), (60, 120, 120, 60)), express))
    specs, trains = zip(*with_specs(start), strict=True)
    direction = KernelProblem(problem, None, hold_price=0)
    timetabler = Timetabler(direction.inputs(specs, 360, False), GO_ON)
    timed = timetabler.polish(direction.timetable(trains), ROUGH._replace(moves=20_000))
    assert direction.cycle(specs, 360, timed.timetable) == best
