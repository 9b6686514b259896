"""The derived times replay today's trains, and never make them quicker."""

import random
import re
from itertools import combinations

import pytest

from tests.express_local.test_derive import derive, end_to_end, skip_savings
from tests.made_up import MadeUp, lines_of
from tests.outputs import seconds
from transitplan_core import Host, format_clock
from transitplan_express_local.inputs.links import unlisted_dwells
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.planning.planner import read_brief

LINE = "A B C D E F G H"
TIMES = ("arrival_time", "departure_time")


def delay(feed, trips, station, by, shown=True):
    """Hold some trips at a station. If it is not shown, they seem to arrive that much later."""

    def later(row):
        if row["trip_id"] in trips and row["stop_id"] >= station:
            moved = TIMES[1:] if shown and row["stop_id"] == station else TIMES
            return {key: format_clock(seconds(row[key]) + by) for key in moved}
        return None

    return feed.each("stop_times", later)


def trip_ids(feed):
    return {row["trip_id"] for row in feed.rows["trips"]}


def overtaken_at_d(dwell, express="A H", saves=60):
    """Every local waits four minutes at D, and an express passes it there."""
    feed = MadeUp().trips(LINE, every=900, dwell=dwell)
    delay(feed, trip_ids(feed), "D", 240, shown=dwell > 0)
    return feed.trips(express, start="06:05", every=900, dwell=dwell, saves=saves)


def link_times(problem):
    """An all-stop train's times from each departure to the next."""
    dwells = [*problem.min_dwells[1:-1], 0]
    return [e.accelerate + e.run + e.brake + d for e, d in zip(problem.links, dwells, strict=True)]


@pytest.mark.parametrize("express", ["A H", "A B F H"])
@pytest.mark.parametrize("dwell", [0, 30])
def test_a_wait_to_be_overtaken_is_neither_running_time_nor_a_saving(dwell, express, tmp_path):
    found = derive(overtaken_at_d(dwell, express), tmp_path)
    assert link_times(found.problem)[:-1] == pytest.approx([120 + dwell] * 6, abs=2)
    assert skip_savings(found.problem) == [60] * 6
    assert found.replay.worst_error < 0.005


def test_a_train_that_is_passed_without_waiting_keeps_its_time(tmp_path):
    feed = MadeUp().trips(LINE, every=900, dwell=0)
    delay(feed, trip_ids(feed), "D", 45, shown=False)
    feed.trips("A H", start="06:03", every=900, dwell=0, saves=60)
    assert end_to_end(derive(feed, tmp_path).problem) == 7 * 120 + 45


def test_an_all_stop_train_is_no_quicker_than_the_locals_that_nothing_overtakes(tmp_path):
    feed = overtaken_at_d(30).trips(LINE, start="06:10", every=900, run=130)
    assert end_to_end(derive(feed, tmp_path).problem) == 7 * 130 + 6 * 30


def test_a_delay_that_recurs_is_part_of_todays_time(tmp_path):
    feed = MadeUp().trips(LINE, every=600)
    delay(feed, trip_ids(feed), "C", 120).trips(LINE, start="06:05", every=600)
    problem = derive(feed, tmp_path).problem
    assert (end_to_end(problem), problem.min_dwells[2]) == (7 * 120 + 6 * 30 + 60, 30)


@pytest.mark.parametrize("dwell", [0, 4, 20, 31, 45])
def test_a_written_local_takes_as_long_as_todays_between_any_two_stations(dwell, tmp_path):
    found = derive(MadeUp().trips(run=113, dwell=dwell), tmp_path)
    problem, today = found.problem, found.line.running_trips[0].calls
    times = Cycle.all_stop(problem).times(problem)
    unlisted = [station.unlisted_dwell for station in problem.stations]
    for i, j in combinations(range(problem.size), 2):
        ours = times.arrival[0, j] + unlisted[j] - times.departure[0, i]
        assert ours == today[j].arrival - today[i].departure
    assert unlisted_dwells(found.line, problem) == tuple(unlisted)


def test_unlisted_dwells_follow_the_feed_that_a_plan_is_applied_to(tmp_path):
    problem = derive(MadeUp().trips(dwell=45), tmp_path).problem
    (other,) = lines_of(MadeUp().trips(dwell=10).write(tmp_path))
    assert unlisted_dwells(other, problem) == (0, 35, 35, 35, 35, 0)


def test_patterns_in_whole_minutes_replay_without_any_local(tmp_path):
    feed, chance = MadeUp(), random.Random(1)
    for number in range(9):
        stops = " ".join(["A", *sorted(chance.sample("BCDEFGHIJKLMN", 4 + number)), "O"])
        start = seconds("07:00:00") + 1190 * number
        feed.trip(f"t{number}", stops, start, run=233, dwell=0, saves=95)
    feed.each(
        "stop_times", lambda row: {k: format_clock(round(seconds(row[k]) / 60) * 60) for k in TIMES}
    )
    found = derive(feed, tmp_path, step=15)
    assert len(found.replay.patterns) == 9
    assert found.replay.mean_error < 0.01 and found.replay.bias > -0.001
    assert all(75 <= saving <= 120 for saving in skip_savings(found.problem))


def test_the_replay_shows_what_given_times_do(tmp_path):
    feed = MadeUp().trips(every=600).trips("A F", start="06:08", every=600, saves=60)
    replay = derive(feed, tmp_path, accelerate=30, brake=30).replay
    rows = {each.stops: (each.trips, each.today, each.rebuilt) for each in replay.patterns}
    assert rows == {(0, 1, 2, 3, 4, 5): (18, 720, 720), (0, 5): (18, 480, 360)}
    assert (replay.mean_error, replay.worst_error, replay.bias) == (0.125, 0.25, -0.125)


def test_a_skip_that_saves_little_shortens_the_assumed_dwell(tmp_path):
    feed = MadeUp().trips(every=600, dwell=0)
    feed.trips("A F", start="06:05", every=600, dwell=0, saves=16)
    assert skip_savings(derive(feed, tmp_path).problem) == [15] * 4


def test_an_express_of_another_hour_is_measured_against_that_hours_locals(tmp_path):
    feed = MadeUp().trips(run=150).trips(start="20:00", end="22:00", every=600)
    feed.trips("A F", start="20:08", end="22:00", every=600, saves=60)
    assert skip_savings(derive(feed, tmp_path).problem) == [60] * 4


@pytest.mark.parametrize("by", [150, 400, 3 * 3600])
@pytest.mark.parametrize("trip", ["t12", "t42"])
def test_one_bad_time_does_not_move_the_fit(trip, by, tmp_path):
    def feed():
        return MadeUp().trips(every=600).trips("A C F", start="06:08", every=600, saves=60)

    clean = derive(feed(), tmp_path).problem
    path = delay(feed(), {trip}, "F", by, shown=False).write(tmp_path)
    brief = read_brief(Host(), path, PlanSettings())
    assert brief.cases[0].problem.links == clean.links
    assert any(re.search(rf'trip "?{trip}\b', each) for each in brief.warnings) == (by > 150)
