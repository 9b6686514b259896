"""`day`, on a line whose timetable ignores its riders."""

import json
import tomllib
from collections import Counter
from itertools import permutations

import pandas as pd
import pytest

from tests.express_local.services import new_trips, stops_of, times_of
from tests.made_up import MadeUp
from tests.shared import FIXTURES
from transitplan_core import Host, InputError
from transitplan_express_local import Watcher, day, try_service

pytestmark = pytest.mark.kernel

QUICK = {"effort": 0.04, "delay": 0, "threads": 1}


def bunched():
    """Every ten minutes two trains, three minutes apart."""
    feed = MadeUp()
    for start in ("06:00", "06:03"):
        feed.both_ways(start=start, every=600)
    return feed


def riders(stations="ABCDEF", hours=(6, 7, 8, 9, 10), peak=1):
    rows = [
        {"origin": a, "destination": b, "hour": hour, "passengers": 30 * (peak if hour == 8 else 1)}
        for a, b in permutations(stations, 2)
        for hour in hours
    ]
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return bunched().write(tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="module")
def best(feed):
    return day(feed, demand=riders(), **QUICK)


def departures(result, station="A"):
    trips = map(result.timetable.trip, range(len(result.timetable.trips)))
    return sorted(trip.start for trip in trips if trip.calls[0].station == station)


def test_bunched_trains_are_spread_with_nothing_more_used(best):
    today, plan = best.comparison.today.resources, best.comparison.plan.resources
    # Gaps of 3 and 7 minutes make a mean wait of 174 s, and even ones of 150 s.
    assert best.comparison.mean_seconds("today", "wait") == pytest.approx(174, abs=3)
    assert best.comparison.mean_seconds("plan", "wait") < 158
    assert (best.advice, best.blockers) == ("change", ())
    assert plan.fleet <= today.fleet
    assert plan.train_kilometres <= today.train_kilometres + 1e-6
    assert best.comparison.plan.pace == pytest.approx(1, abs=0.005)
    assert best.sources["spacing"] > 0.7 * best.saving
    assert sum(best.sources.values()) == pytest.approx(best.saving)


def test_the_first_and_last_trains_stay(best):
    for station in "AF":
        leaves = departures(best, station)
        assert (leaves[0], leaves[-1]) == (6 * 3600, 10 * 3600 + 53 * 60)


def test_the_saved_service_gives_the_same_trips(feed, best):
    again = try_service(feed, tomllib.loads(best.service_text), demand=riders())
    assert times_of(again.timetable) == times_of(best.timetable)
    assert again.saving == pytest.approx(best.saving)


def test_the_answer_is_the_same_on_more_threads(feed, best):
    assert day(feed, demand=riders(), **QUICK | {"threads": 3}).service == best.service


@pytest.mark.slow
def test_the_written_feed_has_the_saving_and_no_blocker(cli, feed, tmp_path):
    riders().to_csv(tmp_path / "riders.csv", index=False)
    given = ["--demand", "riders.csv", "--window", "day"]
    ran = cli(
        "express-local day", feed, *given, "--effort", 0.04, "-o", "out.zip", "--json", "o.json"
    )
    assert ran.says("Change the timetable", "every 5 minutes", "none was found that saves time")
    assert len(ran.out.splitlines()) <= 40
    verdict = json.loads((tmp_path / "o.json").read_text())["against_today"]
    found = cli("compare", feed, "out.zip", *given, "--riders", "appraisal", "--json", "-").json
    assert found["blockers"] == verdict["blockers"] == []
    assert found["after"]["mean_seconds"] == pytest.approx(verdict["plan"], abs=0.01)
    assert found["before"]["mean_seconds"] == pytest.approx(verdict["today"], abs=0.01)


@pytest.mark.slow
def test_a_timetable_that_cannot_be_bettered_is_kept(tmp_path):
    even = MadeUp().both_ways(every=900).write(tmp_path)
    result = Host().plan("express-local-day", even, demand=riders(), **QUICK)
    assert (result.advice, result.changes_anything, result.saving) == ("keep", False, 0)
    assert result.feed is result.question.network.feed


@pytest.mark.slow
def test_a_window_limits_what_changes(feed):
    result = day(feed, demand=riders(), window="07:00-09:00", **QUICK | {"effort": 0.15})
    assert result.saving > 0.01
    assert all(7 * 3600 <= trip.start < 9 * 3600 for trip in new_trips(result))
    assert [t % 600 for t in departures(result) if not 7 * 3600 <= t < 9 * 3600] == [0, 180] * 18


def test_a_search_that_is_stopped_gives_the_best_so_far(feed):
    class StopsAtTheFirstGain(Watcher):
        def improve_day(self, saving):
            self.saving = saving
            if saving > 0:
                self.interrupted.set()

    result = day(feed, demand=riders(), watcher=(watcher := StopsAtTheFirstGain()), threads=1)
    assert (result.ending, result.blockers) == ("interrupted", ())
    assert result.saving == pytest.approx(watcher.saving) and result.saving > 0


def test_with_no_time_it_still_answers(feed):
    result = day(feed, demand=riders(), time_limit=0.001)
    assert (result.ending, result.blockers) == ("time", ())
    assert result.saving >= 0


@pytest.mark.slow
def test_the_fewest_kilometres_leave_riders_no_worse_off(feed):
    result = day(feed, demand=riders(), train_km="least", **QUICK | {"effort": 0.1})
    today, plan = result.comparison.today.resources, result.comparison.plan.resources
    assert plan.train_kilometres < 0.95 * today.train_kilometres
    assert result.saving >= 0 and not result.blockers


@pytest.mark.slow
def test_more_kilometres_and_trains_buy_more(feed, best):
    more = {"train_km": "125%", "max_fleet": 12, "turnback_tracks": 4, "effort": 0.15}
    result = day(feed, demand=riders(), **QUICK | more)
    today, plan = result.comparison.today.resources, result.comparison.plan.resources
    assert 1.1 < plan.train_kilometres / today.train_kilometres <= 1.25
    assert result.saving > best.saving + 0.02 and not result.blockers


@pytest.mark.slow
def test_a_smaller_fleet_is_found_where_one_will_do(feed, best):
    fewer = best.comparison.today.resources.fleet - 2
    result = day(feed, demand=riders(), max_fleet=fewer, **QUICK | {"effort": 0.15})
    assert result.comparison.plan.resources.fleet <= fewer and not result.blockers


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"max_fleet": 1}, "cannot honour --max-fleet 1"),
        ({"train_km": "5%"}, "cannot honour --train-km 5%"),
        ({"overtake": "C"}, "--overtake cannot be honoured"),
        ({"period": 600}, "--period cannot be honoured"),
        ({"train_km": 480}, "a share of today's"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(feed, setting, words):
    with pytest.raises(InputError, match=words):
        day(feed, demand=riders(), **QUICK | {"effort": 0.01} | setting)


@pytest.mark.slow
def test_trains_move_to_the_peak_only_if_the_table_shows_it(tmp_path):
    flat = MadeUp().both_ways(every=480, start="05:00", end="14:00").write(tmp_path)
    room = QUICK | {"max_fleet": 12, "turnback_tracks": 3, "effort": 0.15}
    timed = day(flat, demand=riders(hours=range(5, 14), peak=12), **room)
    by_hour = Counter(time // 3600 for time in departures(timed))
    assert by_hour[8] >= by_hour[12] + 4
    untimed = day(flat, demand=riders(hours=[8]).drop(columns="hour"), **room)
    assert "peaks-unknown" in [each.code for each in untimed.warnings]
    assert not untimed.comparison.moves_trains_blindly


def end_to_end(stations="ABCDEFGH"):
    table = riders(stations)
    is_long = table["origin"].isin(["A", "H"]) & table["destination"].isin(["A", "H"])
    return table.assign(passengers=is_long * 3000 + 1)


@pytest.fixture(scope="module")
def long_line(tmp_path_factory):
    line = MadeUp().both_ways("A B C D E F G H", every=360)
    return line.write(tmp_path_factory.mktemp("long"))


@pytest.mark.slow
@pytest.mark.parametrize("pins", [{}, {"stop": "D"}, {"max_loss": 30}])
def test_an_express_is_found_where_it_pays_and_keeps_the_pins(long_line, pins):
    result = day(long_line, demand=end_to_end(), **QUICK | {"effort": 0.2} | pins)
    patterns = {stops_of(trip) for trip in new_trips(result) if trip.is_express}
    assert not result.blockers
    if "max_loss" in pins:
        assert result.comparison.pairs["change"].max() <= 30
        return
    assert result.saving > 0.02 and patterns
    for stops in patterns:
        assert len(stops.split()) <= 5 and pins.get("stop", "A") in stops
        assert " ".join(stops.split()[::-1]) in patterns


@pytest.mark.slow
def test_a_station_that_the_table_lacks_keeps_its_trains(long_line):
    result = day(long_line, demand=end_to_end("ABCEFGH"), **QUICK | {"effort": 0.2})
    calls = [
        sum(
            call.stops
            for n in range(len(each.trips))
            for call in each.trip(n).calls
            if call.station == "D"
        )
        for each in (result.comparison.today.timetable, result.timetable)
    ]
    assert calls[1] >= calls[0] and result.saving > 0


@pytest.mark.slow
def test_the_beam_proposes_overtakes_for_the_suburban_morning(cli):
    ran = cli(
        "express-local day --json - --config", FIXTURES / "suburban" / "plan.toml", "--effort", 0.5
    )
    assert ran.json["against_today"]["saving"] > 0.03
    assert ran.json["against_today"]["blockers"] == []
