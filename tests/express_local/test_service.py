"""The written feed, read back: above all at the window's edges."""

import json
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.express_local.reference import simulate
from tests.made_up import MadeUp, lines_of, through_demand
from tests.outputs import (
    assert_blocks_can_be_worked,
    assert_no_new_errors,
    assert_nothing_dangles,
    assert_waits_are_bounded,
    files_of,
    longest_gaps,
    rows_of,
)
from tests.shared import FIXTURES
from transitplan_core import (
    Host,
    Notice,
    RiderModel,
    Separations,
    Window,
    find_conflicts,
    format_clock,
    line_journeys,
)
from transitplan_express_local import Result
from transitplan_express_local.paper.plan import express_times, local_times
from transitplan_express_local.planning import planner
from transitplan_express_local.service.edge_search import EdgeSearch
from transitplan_express_local.service.placer import Placer

pytestmark = pytest.mark.kernel

STOPS = "A B C D E F G H"


def assert_sound(result, source, out):
    """Returns the lines as they read back."""
    result.feed.write(out)
    assert_nothing_dangles(files_of(out))
    before = [change.line for change in result.service.changes]
    after = lines_of(out, window=before[0].window, date=before[0].date)
    for design, old, new in zip(result.directions, before, after, strict=True):
        rules = design.problem.rules
        passing = [station.id for station in design.problem.stations if station.passing]
        separations = Separations(rules.departure_gap, rules.headway, rules.clearance, passing)
        assert find_conflicts(new, separations) == []
        assert_waits_are_bounded(old, new, rules.period)
        outside = [
            [t.calls for t in line.trips if t.start not in line.window] for line in (old, new)
        ]
        assert outside[0] == outside[1]
    return after


def new_trips(lines):
    return [
        trip
        for line in lines
        for trip in line.window_trips
        if trip.id.endswith(("local", "express"))
    ]


@pytest.mark.parametrize("seed", range(16))
def test_the_pattern_runs_in_and_out_between_the_old_trains(seed, tmp_path):
    draw = random.Random(seed)
    every = draw.choice([180, 210, 240, 300])
    feed = MadeUp().both_ways(STOPS, every=every, dwell=draw.choice([0, 30]), run=150)
    if seed % 3 == 0:
        feed.rows["trips"].clear(), feed.rows["stop_times"].clear()
        feed.both_ways(STOPS, every=2 * every, run=150)
        feed.trips("A B C D E", start=format_clock(6 * 3600 + every), every=2 * every, run=150)
    start = 7 * 3600 + 60 * draw.randrange(10)
    result = Host().plan(
        "express-local",
        source := feed.write(tmp_path),
        demand=through_demand(tmp_path, last="H"),
        window=Window(start, start + 60 * draw.randrange(50, 120)),
        passing=draw.sample("BCDEFG", draw.randrange(1, 4)),
        brake=draw.choice([30, 45]),
        margin=15 * (seed % 4 == 1),
        min_headway=45,
        min_clearance=45,
    )
    assert all(each.pays for each in result.directions)
    after = assert_sound(result, source, tmp_path / "out.zip")
    for change, line in zip(result.service.changes, after, strict=True):
        old, new = (each.train_kilometres(each.window_trips) for each in (change.line, line))
        assert new - old <= 0.5 * line.kilometres[-1]
    broken = {each.rule for each in result.verdicts[0].blockers}
    assert broken.isdisjoint({"conflict", "train_kilometres", "running_time", "first_last"})
    assert (result.verdict(0).advice == "keep") == bool(broken)
    assert all(any(trip.is_express for trip in line.window_trips) for line in after)
    assert_blocks_can_be_worked(new_trips(after), 240)


@pytest.fixture(scope="module")
def metro(tmp_path_factory):
    folder = FIXTURES / "metro-18"
    rules = {"min_departure_gap": 120, "min_headway": 45, "min_clearance": 45, "brake": 60}
    result = Host().plan(
        "express-local",
        folder,
        demand=folder / "demand.csv",
        passing="S6,S11,S15",
        **rules | {"accelerate": 0, "max_local_dwell": 150},
    )
    out = tmp_path_factory.mktemp("metro") / "out.zip"
    return result, out, assert_sound(result, folder, out)


def test_the_fixture_gives_a_valid_feed(metro):
    _, out, _ = metro
    assert_no_new_errors(FIXTURES / "metro-18", out, "2026-01-05")
    signs = {row["trip_headsign"] for row in rows_of(files_of(out), "trips")}
    assert {"Station 18", "Station 18 (Express)"} <= signs


def test_the_middle_of_the_window_is_the_plan_to_the_second(metro):
    result, _, lines = metro
    for design, line in zip(result.directions, lines, strict=True):
        middle = line.window_trips[16:-16]
        for trip in middle:
            times = (express_times if trip.is_express else local_times)(design.problem, design.plan)
            planned = times.arrival - times.departure[0]
            actual = np.array([call.arrival - trip.start for call in trip.calls])
            stops = [call.stops for call in trip.calls]
            assert tuple(stops) == (design.plan.stops if trip.is_express else (True,) * 18)
            assert actual[stops].tolist() == planned[stops].tolist()
        for one, other in pairwise(middle):
            offset = design.plan.offset
            assert other.start - one.start == (offset if other.is_express else 300 - offset)


def test_compare_agrees_with_the_informed_riders(metro):
    result, out, _ = metro
    for design, line in zip(result.directions, lines_of(out, window="08:10-08:40"), strict=True):
        informed, _ = simulate(design.problem, design.plan, informed=1)
        found = line_journeys(line, RiderModel("fastest")).seconds
        assert np.triu(found, 1) == pytest.approx(informed)


def test_a_feed_of_frequencies_across_midnight(tmp_path):
    feed = MadeUp().trip("out", STOPS, "00:00").trip("back", STOPS[::-1], "00:00")
    for trip in ("out", "back"):
        times = {"start_time": "21:00:00", "end_time": "27:00:00", "headway_secs": 300}
        feed.add("frequencies", trip_id=trip, **times)
    source, demand = feed.write(tmp_path), through_demand(tmp_path, last="H")
    result = Host().plan("express-local", source, demand=demand, window="23:00-01:00")
    lines = assert_sound(result, source, tmp_path / "out.zip")
    assert [len(line.window_trips) for line in lines] == [24, 24]
    assert_no_new_errors(source, tmp_path / "out.zip", "2026-01-05")


def plan_after_fast_trains(tmp_path):
    feed = MadeUp()
    for start in range(5 * 3600, 7 * 3600 + 1, 600):
        # Only these serve G before the window, and they get there long before any local can.
        feed.trip(f"fast{start}", "A G H", start, saves=140)
    feed.trips(STOPS, start="07:01:30", end="12:00", every=300, dwell=60)
    source, demand = feed.write(tmp_path), through_demand(tmp_path, last="H")
    return Host().plan("express-local", source, demand=demand, period=600)


def long_waits_of(result):
    return [each for each in map(Notice.of, result.warnings) if each.code == "long-wait"]


def test_an_old_trip_stays_if_no_new_one_could_reach_a_station_in_time(tmp_path):
    result = plan_after_fast_trains(tmp_path)
    (change,) = result.service.changes
    assert "fast25200" in [t.id for t in set(change.line.window_trips) - set(change.removed)]
    assert_waits_are_bounded(change.line, result.lines[0], 600)
    assert not long_waits_of(result)


def test_a_long_wait_that_the_search_cannot_shorten_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(EdgeSearch, "anneal", lambda self, start, *_, **__: start)
    result = plan_after_fast_trains(tmp_path)
    (warning,) = long_waits_of(result)
    gap, last_fast_train = longest_gaps(result.lines[0], {})["G"], 6 * 3600 + 53 * 60 + 20
    assert warning.stations == ("G",) and gap > 900
    assert f"around {format_clock(last_fast_train + gap // 2)}, Gum waits" in warning


def test_expresses_fit_among_the_trips_of_a_branch(tmp_path):
    feed = MadeUp().stop("Gx", "Spur", east=2).trips(STOPS, every=900)
    source = feed.trips("A B C D E F Gx", start="06:07:30", every=900).write(tmp_path)
    result = Host().plan("express-local", source, demand=through_demand(tmp_path, last="H"))
    (line,) = assert_sound(result, source, tmp_path / "out.zip")
    assert sum(trip.is_express for trip in line.window_trips) >= 5
    assert "12 of the window's 24 trips stay" in result.warnings[-1]


def test_the_blocks_number_the_fleet(tmp_path):
    source = MadeUp().both_ways(STOPS).write(tmp_path)
    result = Host().plan("express-local", source, demand=through_demand(tmp_path, last="H"))
    lines = assert_sound(result, source, tmp_path / "out.zip")
    blocks = assert_blocks_can_be_worked(new_trips(lines), 240)
    assert blocks == result.fleet().trains < result.service.trains_after


def test_the_blocks_keep_to_a_limit_on_the_fleet(metro, tmp_path):
    free, folder = metro[0], FIXTURES / "metro-18"
    assert free.fleet().trains == 49
    settings = free.brief.settings.model_dump(exclude_unset=True)
    result = Host().plan("express-local", folder, **settings, max_fleet=49)
    lines = assert_sound(result, folder, tmp_path / "out.zip")
    assert assert_blocks_can_be_worked(new_trips(lines), 240) == 49


@pytest.mark.parametrize(
    ("start", "every", "is_apart"), [("06:00:20", 420, True), ("06:07", 900, False)]
)
def test_another_route_is_avoided_unless_it_seems_to_have_its_own_track(
    start, every, is_apart, tmp_path
):
    # Trains of the two routes with the very same times would be taken to run coupled.
    feed = MadeUp().trips(STOPS).trips("C D E F", start=start, every=every, route="S")
    demand = through_demand(tmp_path, last="H")
    result = Host().plan(
        "express-local", feed.write(tmp_path), route="R", direction=0, demand=demand
    )
    assert any(trip.is_express for trip in result.lines[0].trips)
    assert "conflict" not in {each.rule for each in result.verdict(0).blockers}
    assert any("if the track is shared with route S" in w for w in result.warnings) == is_apart
    assert bool(result.to_json()["service"]["shared_track"]) == is_apart


def test_a_direction_whose_trips_all_go_beyond_the_line_is_left_as_it_is(tmp_path):
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path)
    result = Host().plan("express-local", source, demand=demand, direction=0, to="F")
    assert result.directions[0].pays
    assert any("all its trips go beyond the planned stations" in w for w in result.warnings)
    assert result.feed.files == files_of(source)


def test_a_window_too_short_for_an_express_is_left_as_it_is(tmp_path):
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path, last="H")
    result = Host().plan(
        "express-local", source, demand=demand, direction=0, window="07:00-07:01", period=600
    )
    assert result.directions[0].pays
    assert any("no express fits between the trips that stay" in w for w in result.warnings)
    assert not result.runs(result.directions[0])
    assert result.feed.files == files_of(source)


def test_the_fleet_of_one_direction_comes_back_stopping_everywhere(tmp_path):
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path, last="H")
    result = Host().plan("express-local", source, demand=demand, direction=0, turnaround=240)
    # 1,020 s each way and 240 s at each end is 2,520 s, with a departure every 300 s.
    assert result.fleet(all_stop=True).trains == 9
    assert result.fleet().trains <= 9
    assert result.service.trains_before is result.service.trains_after is None


def test_directions_with_unequal_periods_are_written_but_have_no_repeating_fleet(tmp_path):
    source = MadeUp().trips(STOPS).trips(STOPS[::-1], every=450).write(tmp_path)
    result = Host().plan("express-local", source, demand=through_demand(tmp_path, last="H"))
    assert [each.problem.rules.period for each in result.directions] == [600, 900]
    assert result.fleet() is None and "fleet" not in result.to_json()
    lines = assert_sound(result, source, tmp_path / "out.zip")
    assert [len(line.window_trips) for line in lines] == [36, 24]


def test_a_plan_that_does_not_pay_runs_nowhere(tmp_path):
    source, demand = MadeUp().both_ways(STOPS).write(tmp_path), through_demand(tmp_path, last="B")
    result = Host().plan("express-local", source, demand=demand, skip="B")
    (tmp_path / "plan.json").write_text(json.dumps(result.to_json()))
    for each in (result, Host().plan("express-local", tmp_path / "plan.json")):
        assert [design.verdict for design in each.directions] == ["all-stop"] * 2
        assert not any(trip.is_express for line in each.lines for trip in line.trips)
        assert each.fleet() == each.fleet(all_stop=True)
    assert result.feed.files == files_of(source)


def test_a_search_that_ran_out_of_memory_still_gives_a_service(cli, monkeypatch, tmp_path):
    solve = planner.solve

    def short_of_memory(*arguments, **more):
        found = solve(*arguments, **more)
        return replace(found, ending="memory", bound=0.99 * found.value)

    monkeypatch.setattr(planner, "solve", short_of_memory)
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path, last="H")
    ran = cli("express-local plan --direction 0 --json - -o out.zip --demand", demand, source)
    assert ran.says("Stopped at the search's memory limit", "the gap is 1.00%")
    assert ran.json["directions"][0]["solve"]["status"] == "time-limit"
    assert any(trip.is_express for trip in lines_of(tmp_path / "out.zip")[0].window_trips)


def test_building_a_result_places_no_trips_until_it_is_read(tmp_path, monkeypatch):
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path, last="H")
    result = Host().plan("express-local", source, demand=demand, direction=0)
    with monkeypatch.context() as patch:
        patch.setattr(Placer, "place", None)
        built = Result(result.brief, result.directions)
    assert built.feed.files == result.feed.files != files_of(source)


def test_reading_a_result_fits_no_trips(tmp_path, monkeypatch):
    source, demand = MadeUp().trips(STOPS).write(tmp_path), through_demand(tmp_path, last="H")
    result = Host().plan("express-local", source, demand=demand, direction=0)
    monkeypatch.setattr(Placer, "place", None)
    assert result.warnings == ()
    assert any(trip.is_express for trip in result.lines[0].trips)
