"""Cycles of any trains: against the paper's formulas, and against plain versions of the rules."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.express_local.reference import every_plan, random_problem, way_back
from transitplan_core import Call, Trip, chain_blocks
from transitplan_express_local.model import cycle_rules, limits
from transitplan_express_local.model.cycle import Cycle, Overtake, Train
from transitplan_express_local.model.fleet import fewest_trains, fleet_needed
from transitplan_express_local.model.problem import Link, Problem, Rules, StationRules
from transitplan_express_local.model.riders import journeys
from transitplan_express_local.model.separations import slack
from transitplan_express_local.paper import passengers, rules


def some_plans(problem, seed, count=25):
    plans = list(every_plan(problem))
    return random.Random(seed).sample(plans, min(count, len(plans)))


FEASIBLE = [seed for seed in range(14) if next(every_plan(random_problem(seed, 5)), None)]


def test_most_seeds_have_plans():
    assert len(FEASIBLE) >= 10


@pytest.mark.parametrize("seed", FEASIBLE)
def test_on_the_papers_two_trains_the_riders_are_the_exact_count(seed):
    problem = random_problem(seed, 5, transfer_penalty=60 * (seed % 3))
    for plan in some_plans(problem, seed):
        general, exact = (
            journeys(problem, plan.cycle(problem)),
            passengers.score(problem, plan, "exact"),
        )
        np.testing.assert_allclose(np.nan_to_num(general.seconds), exact.journey, atol=1e-6)
        np.testing.assert_allclose(np.nan_to_num(general.wait), exact.wait, atol=1e-6)
        np.testing.assert_allclose(general.loads, passengers.loads(problem, plan), atol=1e-6)


@pytest.mark.parametrize("seed", FEASIBLE)
def test_both_checkers_accept_the_same_plans(seed):
    problem, draw, refused = random_problem(seed, 5), random.Random(seed), 0
    for plan in some_plans(problem, seed):
        cycle = plan.cycle(problem)
        assert cycle_rules.violations(problem, cycle) == []
        assert [each.station for each in cycle.overtakes(problem)] == [
            k for k in range(5) if plan.overtakes[k]
        ]
        assert [s.slack for s in slack(problem, cycle)] == [
            s.slack for s in rules.slack(problem, plan)
        ]
        moved = replace(plan, offset=plan.offset + draw.choice([-30, 30]))
        broken = bool(rules.violations(problem, moved))
        assert bool(cycle_rules.violations(problem, moved.cycle(problem))) == broken
        refused += broken
    assert refused


def line(size=6, **changes):
    stations = [
        StationRules(id="ABCDEFGH"[k], min_dwell=30, passing=k == 2, turnback=k == 3)
        for k in range(size)
    ]
    return Problem(
        stations=stations,
        links=[Link(run=90, brake=30, kilometres=1)] * (size - 1),
        demand=np.triu(np.ones((size, size)), 1).tolist(),
        rules=Rules(period=600, **changes),
    )


def train(pattern, offset, stops, **dwells):
    places = tuple("ABCDEFGH".index(stop) for stop in stops)
    return Train(pattern, offset, places, tuple(dwells.get(stop, 30) for stop in stops))


HELD, EXPRESS, SHORT = (
    train("A", 0, "ABCDEF", C=165),
    train("B", 165, "ADF"),
    train("A", 360, "ABCD"),
)
SOUND = Cycle(600, (HELD, EXPRESS, SHORT))


def test_a_cycle_with_an_overtake_and_a_short_turn():
    assert cycle_rules.violations(line(), SOUND) == []
    assert SOUND.overtakes(line()) == [Overtake(station=2, passing=1, standing=0, lag=0)]
    assert SOUND.kilometres_an_hour(line()) == 6 * 13


def with_stations(**columns):
    return line().with_stations(**{k: [s in v for s in "ABCDEF"] for k, v in columns.items()})


def pinned(station, pin):
    return line().with_stations(express=[pin if s == station else "free" for s in "ABCDEF"])


@pytest.mark.parametrize(
    ("problem", "trains", "broken"),
    [
        (with_stations(turnback=""), SOUND.trains, ("turnback", "D")),
        (with_stations(passing=""), SOUND.trains, ("passing", "C")),
        (with_stations(passing="CE", must_overtake="E"), SOUND.trains, ("overtake", "E")),
        (pinned("B", "stop"), SOUND.trains, ("stop", "B")),
        (pinned("D", "skip"), SOUND.trains, ("skip", "D")),
        (line(train_kilometres=77), SOUND.trains, ("train_kilometres", None)),
        (line(max_local_dwell=135), SOUND.trains, ("max_local_dwell", "C")),
        (line(min_headway=90), SOUND.trains, ("min_headway", "C")),
        (line().with_stations(unlisted_dwell=[30] * 6), SOUND.trains, ("min_headway", "C")),
        (line(), [HELD, EXPRESS, train("A", 525, "ABCD")], ("min_departure_gap", "A")),
        (line(), [HELD, EXPRESS, train("A", 365, "ABCD")], ("step", "A")),
        (line(), [HELD, EXPRESS, train("A", 360, "ABCD", B=15)], ("min_dwell", "B")),
        (line(), [HELD, EXPRESS, train("A", 360, "ABD")], ("pattern", "C")),
        (line(), [HELD, EXPRESS, train("A", 660, "DEF")], ("min_clearance", "D")),
        (line(), [train("B", 0, "ABCDF", B=105)], ("max_express_dwell", "B")),
        (line(), [train("B", 0, "ABCDF")], ("unserved", "E")),
        (line(), [train("B", 0, "ABDEF"), train("C", 300, "ACDEF")], ("unserved", "B")),
        (
            line(min_clearance=0),
            [train("A", 0, "ABCDEF"), train("B", 135, "AF")],
            ("overtaking", "D"),
        ),
    ],
)
def test_a_broken_rule_is_named_with_its_station(problem, trains, broken):
    found = cycle_rules.violations(problem, Cycle(600, tuple(trains)))
    assert broken in [(each.rule, each.station) for each in found]


def test_an_express_track_parts_the_locals_from_the_rest():
    cycle = Cycle(600, (train("A", 0, "ABCDEF"), train("B", 105, "AF")))
    links = [link.replace(express_track=True) for link in line().links]
    problem = line().replace(links=links)
    assert cycle_rules.violations(line(), cycle) != []
    assert cycle_rules.violations(problem, cycle) == []
    stopping = replace(cycle, trains=(cycle.trains[0], train("B", 90, "ABF")))
    assert "express_track" in [each.rule for each in cycle_rules.violations(problem, stopping)]


def test_the_operators_limits():
    def broken(found):
        return [each.rule for each in found]

    peak = journeys(line(), SOUND).loads.max()
    assert broken(limits.capacity_violations(line(capacity=peak), SOUND)) == []
    assert set(broken(limits.capacity_violations(line(capacity=peak - 0.01), SOUND))) == {
        "capacity"
    }
    today = journeys(line(), SOUND).seconds - 60
    assert broken(limits.loss_violations(line(max_loss=60), SOUND, today)) == []
    assert broken(limits.loss_violations(line(max_loss=59), SOUND, today)) == ["max_loss"] * 5
    back = line().with_stations(id="FEDCBA")
    mirrored = Cycle(600, (train("A", 0, "ABCDEF"), train("B", 180, "ACF"), train("A", 0, "CDEF")))
    assert broken(limits.same_stops_violations([line(), back], [SOUND, mirrored])) == []
    assert set(broken(limits.same_stops_violations([line(), back], [SOUND, SOUND]))) == {
        "same_stops"
    }
    assert broken(
        limits.fleet_violations(fewest_trains([line(), back], [SOUND, SOUND], 60), 99, 60)
    ) == ["max_fleet"]


def random_cycle(draw, size):
    trains = []
    for pattern in "ABCB"[: draw.randrange(2, 5)]:
        first, last = draw.choice([(0, size - 1), (0, size - 1), (0, 3), (2, size - 1)])
        inner = [k for k in range(first + 1, last) if pattern == "A" or draw.random() < 0.5]
        stops = (first, *inner, last)
        dwells = tuple(draw.choice([30, 30, 170]) + draw.randrange(9) for _ in stops)
        trains.append(Train(pattern, draw.randrange(400), stops, dwells))
    return Cycle(400, tuple(trains))


def one_rider_a_second(problem, cycle):
    """Each pair's mean felt journey, by the riders' rules as the manual words them."""
    times, period, size = cycle.times(problem), cycle.period, problem.size
    runs = [
        {k: (times.arrival[n, k] + shift, times.departure[n, k] + shift) for k in each.stops}
        for n, each in enumerate(cycle.trains)
        for shift in range(-6 * period, 9 * period, period)
    ]

    @cache
    def aboard(run, k, goal, informed):
        """The cost, and the changes, of a rider who leaves station k on a run."""
        ways = [(runs[run][goal][0], 0)] if goal in runs[run] else []
        for stop in runs[run] if informed or not ways else ():
            if k < stop < goal:
                cost, changes, _ = waiting(stop, runs[run][stop][0], goal, informed)
                ways.append((cost + problem.rules.transfer_penalty, changes + 1))
        return min(ways, default=(np.inf, 0))

    @cache
    def waiting(k, time, goal, informed):
        ways = [(np.inf, 0, 0)]
        for leaves, run in sorted((r[k][1], n) for n, r in enumerate(runs) if k in r):
            if leaves >= time:
                ways.append((*aboard(run, k, goal, informed), leaves))
                if goal in runs[run] and not informed:
                    break
        return min(ways)

    felt, comes = np.full((size, size), np.nan), np.arange(period) + 0.5
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        means = []
        for informed in (True, False):
            cost, _, leaves = np.transpose([waiting(i, time, j, informed) for time in comes])
            means.append(np.mean(cost - comes + (problem.rules.wait_weight - 1) * (leaves - comes)))
        if np.isfinite(means).all():
            felt[i, j] = np.average(means, weights=[j - i, size - (j - i)])
    return felt


@pytest.mark.parametrize("seed", range(6))
def test_any_cycles_riders_equal_one_a_second(seed):
    problem = line(transfer_penalty=60 * (seed % 3), wait_weight=1 + seed % 2)
    cycle = random_cycle(random.Random(seed), 6)
    np.testing.assert_allclose(journeys(problem, cycle).seconds, one_rider_a_second(problem, cycle))


def trains_by_running_them(problems, cycles, phase, turnaround):
    trips = []
    for problem, cycle, shift in zip(problems, cycles, (0, phase), strict=True):
        for each, arrivals in zip(cycle.trains, cycle.times(problem).arrival, strict=True):
            for start in np.arange(25) * cycle.period + shift:
                ends = (each.first, each.offset + start), (each.last, arrivals[each.last] + start)
                calls = tuple(Call(problem.stations[k].id, time, time) for k, time in ends)
                trips.append(Trip(str(len(trips)), "", calls))
    # The trains in use at one moment in the middle, standing or running.
    moment = 12.5 * cycles[0].period
    return sum(
        block[0].calls[0].departure <= moment < block[-1].calls[0].departure
        for block in chain_blocks(trips, turnaround)
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_fleet_of_mirrored_cycles_is_the_least_at_any_phase(seed):
    draw, problems = random.Random(seed), (line(), line().with_stations(id="FEDCBA"))
    out = random_cycle(draw, 6)
    mirrored = (
        Train(t.pattern, draw.randrange(400), tuple(5 - k for k in t.stops[::-1]), t.dwells)
        for t in out.trains
    )
    cycles = out, Cycle(400, tuple(mirrored))
    fleet = fleet_needed(problems, cycles, 100)
    assert trains_by_running_them(problems, cycles, fleet.phase, 100) == fleet.trains
    others = [trains_by_running_them(problems, cycles, phase, 100) for phase in range(0, 400, 7)]
    assert min(others) >= fleet.trains


def test_with_one_direction_the_trains_come_back_stopping_everywhere():
    # 720 s each way and 240 s at each end is 1,920 s, with a departure every 300 s.
    assert fleet_needed([line()], [Cycle.all_stop(line())], 240) == (7, 0)
    assert fleet_needed([line()], [Cycle.all_stop(line())], 180) == (6, 0)


def test_trains_cannot_come_back_if_the_periods_differ():
    problem = random_problem(1)
    problems = problem, way_back(problem, 1)
    assert fleet_needed(problems, [Cycle.all_stop(p, 300) for p in problems], 240) is not None
    assert fleet_needed(problems, list(map(Cycle.all_stop, problems, (300, 330))), 240) is None
