"""The placer, against the checkers and against brute force. They share no code with it."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from tests.express_local.services import question_on
from tests.made_up import MadeUp
from tests.shared import links_along
from transitplan_core import CallTable, DayTrip, Separations, find_conflicts, judge, line_on
from transitplan_express_local.service.placer import DwellLimits, Placer

pytestmark = pytest.mark.kernel

START, STEP = 8 * 3600, 30
MAIN, BRANCH = ("A", "B", "C", "D", "E"), ("A", "B", "C", "D2")
GAPS = {"min_departure_gap": 90, "min_headway": 60, "min_clearance": 60}
RAILWAYS = [
    {},
    {"passing": "C"},
    {"passing": "B,C,D"},
    {"express_track": "B..D"},
    {"passing": "B", "single_track": "C..E"},
    {"passing": "C", "single_track": "A..B"},
]


@cache
def baseline_of(railway):
    """A line with a branch. Today's trains are long gone when the new ones come."""
    feed = MadeUp().stop("D2", "Dale", east=1).both_ways(" ".join(MAIN), end="07:00", every=1800)
    feed.both_ways(" ".join(BRANCH), start="06:15", end="07:00", every=1800, route="Q")
    return question_on(feed, **GAPS, **{"single_track": "none"} | RAILWAYS[railway]).baseline


def train(baseline, stations, skips=(), holds=None, run=120):
    """With times from its departure. It stands 30 s at a stop, and as much longer as it is held."""
    tracks, clock, times, before = baseline.today.timetable.tracks, 0, [(0, 0)], 0
    stops = [station not in skips or station in (stations[0], stations[-1]) for station in stations]
    for k in np.flatnonzero(stops)[1:].tolist():
        arrives = clock + run * (k - before) - 30 * (k - before - 1)
        clock, before = arrives + 30 + (holds or {}).get(stations[k], 0), k
        times.append((arrives, clock))
    links = np.array(links_along(tracks, stations))
    return CallTable.of_train(tracks, links, np.array(stops), *np.array(times).T)


def leaving(calls, time):
    return calls._replace(
        arrival=calls.arrival + START + time, departure=calls.departure + START + time
    )


def place(baseline, trains, dwells=None):
    """`trains` are calls, each with when it leaves."""
    placer = Placer(baseline, dwells, STEP)
    kinds = np.array([placer.add(calls, "R") for calls, _ in trains])
    leaves = np.array([START + time for _, time in trains], float)
    return placer.place(np.zeros(0, np.int64), kinds, leaves, gives_up=False)


def timetable_of(baseline, calls):
    labels = [DayTrip(f"new{n}", "R") for n in range(len(calls.firsts))]
    return baseline.today.timetable.with_trips(labels, calls)


def conflicts(baseline, calls):
    """With passing times taken as exact. A reader of the feed has to be more lenient."""
    exact = calls._replace(timed=np.ones_like(calls.timed))
    blockers = judge(timetable_of(baseline, exact), baseline).blockers
    return [each.message for each in blockers if each.rule in ("conflict", "single_track")]


def one(placed, n):
    return placed.calls.take(np.array([n]))


def holds_of(placed, n, calls):
    """How much longer than it asked a train stands at each station."""
    found = one(placed, n)
    return ((found.departure - found.arrival) - (calls.departure - calls.arrival)).tolist()


@st.composite
def trains_on(draw, baseline, ways, most):
    found = []
    for _ in range(draw(st.integers(2, most))):
        stations = draw(st.sampled_from(ways))
        skips = draw(st.sampled_from(["", "", "BCD", "BD", "C"]))
        calls = train(baseline, stations, skips, run=draw(st.sampled_from([120, 150])))
        found.append((calls, 15 * draw(st.integers(0, 12 * most))))
    return sorted(found, key=lambda each: each[0].stops.mean())


@settings(max_examples=70)
@given(st.sampled_from(range(len(RAILWAYS))), st.data())
def test_no_train_that_is_placed_has_a_conflict(railway, data):
    baseline = baseline_of(railway)
    ways = [MAIN, MAIN, BRANCH, MAIN[2:], MAIN[:3], MAIN[::-1], BRANCH[::-1]]
    trains = data.draw(trains_on(baseline, ways, 9))
    placed = place(baseline, trains)
    found = np.setdiff1d(np.arange(len(trains)), placed.failed)
    assert conflicts(baseline, placed.calls.take(found)) == []
    for n in found.tolist():
        asked, got = leaving(*trains[n]), one(placed, n)
        late = np.column_stack(
            [got.arrival - asked.arrival, got.departure - asked.departure]
        ).ravel()
        assert late[1] == 0 and (np.diff(late) >= 0).all()
        assert not (late[np.repeat(got.stops, 2)] % STEP).any()


@settings(max_examples=30)
@given(st.sampled_from(range(4)), st.data())
def test_nor_has_it_by_the_checker_of_a_line(railway, data):
    baseline = baseline_of(railway)
    trains = data.draw(trains_on(baseline, [MAIN], 7))
    placed = place(baseline, trains)
    timetable = timetable_of(
        baseline, placed.calls.take(np.setdiff1d(np.arange(len(trains)), placed.failed))
    )
    line = line_on(timetable, tuple(links_along(timetable.tracks, MAIN)), ["R"], baseline.window)
    rules = Separations(**GAPS, passing=frozenset(RAILWAYS[railway].get("passing", "").split(",")))
    rules = replace(rules, express_track=frozenset({1, 2})) if railway == 3 else rules
    assert find_conflicts(line, rules) == []


@settings(max_examples=40)
@given(st.sampled_from([0, 1, 2, 4]), st.data())
def test_a_train_takes_the_first_path_that_brute_force_finds(railway, data):
    """So it has a path whenever holds give one, and is held only where going on would not do."""
    baseline, stations, longest = baseline_of(railway), MAIN[:4], 150
    others = data.draw(trains_on(baseline, [MAIN, MAIN, MAIN[::-1]], 3))
    placed, time = place(baseline, others), 30 * data.draw(st.integers(-8, 16))
    fixed = [one(placed, n) for n in range(len(others)) if n not in placed.failed]
    for holds in product(range(0, longest - 30 + 1, STEP), repeat=2):
        path = leaving(train(baseline, stations, holds=dict(zip("BC", holds, strict=True))), time)
        if not conflicts(baseline, CallTable.joined(*fixed, path)):
            trains = [(leaving(calls, -2 * START), 0) for calls in fixed]
            trains.append((train(baseline, stations), time))
            placed = place(baseline, trains, DwellLimits(longest, longest, longest))
            assert not len(placed.failed)
            assert one(placed, len(fixed)).departure.tolist() == path.departure.tolist()
            break


def test_a_local_waits_for_an_express_at_the_passing_track_and_no_longer_than_it_must():
    baseline = baseline_of(1)
    express, local = train(baseline, MAIN, "BCD"), train(baseline, MAIN)
    placed = place(baseline, [(express, 180), (local, 0)])
    passes = one(placed, 0).departure[2]
    assert holds_of(placed, 0, express) == [0] * 5
    assert holds_of(placed, 1, local)[:2] == [0, 0] == holds_of(placed, 1, local)[3:]
    assert 60 <= one(placed, 1).departure[2] - passes < 60 + STEP
    assert place(baseline_of(0), [(express, 180), (local, 0)]).failed.tolist() == [1]


def test_only_a_train_that_is_overtaken_may_stand_beyond_the_longest_dwell():
    baseline = baseline_of(1)
    trains = [(train(baseline, MAIN, "BCD"), 180), (train(baseline, MAIN), 0)]
    assert not len(place(baseline, trains, DwellLimits(local=30, waiting=240)).failed)
    assert len(place(baseline, trains, DwellLimits(local=30, waiting=30)).failed)

    baseline = baseline_of(0)
    ahead, local = train(baseline, MAIN, holds={"D": 240}), train(baseline, MAIN)
    placed = place(baseline, [(ahead, 0), (local, 120)], DwellLimits(local=90))
    assert not len(placed.failed) and max(holds_of(placed, 1, local)) <= 60


def test_a_train_waits_for_the_single_track_to_clear():
    baseline = baseline_of(4)
    down, up = train(baseline, MAIN[::-1], run=300), train(baseline, MAIN)
    placed = place(baseline, [(down, 0), (up, 0)], DwellLimits(local=60))
    assert not len(placed.failed) and conflicts(baseline, placed.calls) == []
    assert sum(holds_of(placed, 1, up)) > 0
    assert sum(holds_of(place(baseline_of(0), [(down, 0), (up, 0)]), 1, up)) == 0


def test_a_train_that_is_clear_keeps_its_own_times_to_the_second():
    baseline = baseline_of(0)
    calls = train(baseline, MAIN, "C", holds={"B": 17}, run=131)
    placed = place(baseline, [(calls, 7), (calls, 7 + 47 + 60)])
    assert placed.calls.departure.tolist() == [
        *leaving(calls, 7).departure,
        *leaving(calls, 114).departure,
    ]


def test_a_train_keeps_clear_of_one_that_has_stood_at_the_platform_for_long():
    baseline = baseline_of(0)
    standing, local = train(baseline, MAIN, holds={"B": 3000}), train(baseline, MAIN)
    placed = place(baseline, [(standing, 0), (local, 2000)])
    assert placed.failed.tolist() == [1]
    assert placed.calls.trip[placed.clashes[1]].tolist() == [1, 0]


def test_a_passing_track_takes_one_train():
    baseline = baseline_of(1)
    local = train(baseline, MAIN, holds={"C": 900})
    semi, express = train(baseline, MAIN, "BD", {"C": 300}), train(baseline, MAIN, "BCD")
    assert not len(place(baseline, [(semi, 240), (local, 0)]).failed)
    assert place(baseline, [(express, 420), (semi, 240), (local, 0)]).failed.tolist() == [2]


def test_an_express_is_held_no_longer_than_its_own_limit():
    baseline = baseline_of(0)
    ahead, express = train(baseline, MAIN, holds={"D": 240}), train(baseline, MAIN, "C")
    for longest in (60, 240):
        placed = place(baseline, [(ahead, 0), (express, 210)], DwellLimits(240, longest, 240))
        assert not len(placed.failed)
        assert (holds_of(placed, 1, express)[1] > 30) == (longest > 60)


def test_a_train_whose_own_dwell_is_over_the_limit_may_still_be_held_a_step():
    baseline = baseline_of(0)
    ahead = train(baseline, MAIN[:4], holds={"C": 510})
    behind = train(baseline, MAIN[:4], holds={"B": 300})
    placed = place(baseline, [(ahead, 0), (behind, 270)])
    assert holds_of(placed, 1, behind) == [0, STEP, 0, 0]
