"""The date that is taken when none is given."""

import subprocess
import sys

import pytest

from tests.core.rewriting import rewritten
from tests.made_up import WEEK, MadeUp, lines_of, through_demand
from tests.outputs import files_of

DAYS = dict.fromkeys(WEEK, 0) | {"start_date": "20260105", "end_date": "20260130"}


def date_of(feed, folder, **settings):
    return str(lines_of(feed.write(folder), **settings)[0].date)


def on(feed, service, *dates, kind=1):
    for date in dates:
        feed.add("calendar_dates", service_id=service, date=date, exception_type=kind)
    return feed


@pytest.mark.parametrize(("special", "expected"), [("20260114", "05"), ("20260105", "06")])
@pytest.mark.parametrize("every", [1800, 120], ids=["a few trains", "very many"])
def test_a_day_with_extra_trains_is_not_taken(special, expected, every, tmp_path):
    feed = MadeUp().trips().trips(start="07:01", end="09:00", every=every, service_id="event")
    assert date_of(on(feed, "event", special), tmp_path) == f"2026-01-{expected}"


def test_a_holiday_at_the_start_is_not_taken(tmp_path):
    feed = MadeUp().trips().trips(every=900, service_id="holiday")
    on(on(feed, "holiday", "20260105", "20260106"), "week", "20260105", "20260106", kind=2)
    assert date_of(feed, tmp_path) == "2026-01-07"


def test_of_two_timetables_the_one_that_runs_longer_is_taken(tmp_path):
    feed = MadeUp().trips().trips(start="06:01", service_id="spring")
    later = {"start_date": "20260202", "end_date": "20260630"}
    feed.add("calendar", service_id="spring", **WEEK | later)
    assert date_of(feed, tmp_path) == "2026-02-02"


def test_the_named_routes_own_dates_count(tmp_path):
    feed = MadeUp().trips().trips("F G H", route="Q", service_id="sat")
    feed.add("calendar", service_id="sat", **DAYS | {"saturday": 1})
    assert date_of(feed, tmp_path, route="Q") == "2026-01-10"


def test_a_window_after_midnight_takes_a_date_with_a_night_before_it(tmp_path):
    feed = MadeUp().trips(start="23:00", end="25:30")
    assert date_of(feed, tmp_path, window="00:00-01:00") == "2026-01-06"


@pytest.mark.parametrize("start", ["20260105", "19000101"])
def test_a_calendar_for_all_time(start, tmp_path):
    feed = MadeUp().trips().each("calendar", lambda _: {"start_date": start, "end_date": 99991231})
    out = rewritten(feed, tmp_path, date=None)
    assert out.changes[0].line.date.year == max(2000, int(start[:4]))
    assert out.facts["Trips"] == "12 replaced by 12, on dates without end"
    assert out.files["calendar.txt"] == out.before["calendar.txt"]


def test_check_and_compare_look_at_a_date_that_was_changed(tmp_path, cli):
    feed = MadeUp().trips().trip("extra", "A B C", "07:32:30", service_id="friday")
    feed.add("calendar", service_id="friday", **DAYS | {"friday": 1})
    source, demand = feed.write(tmp_path), through_demand(tmp_path)
    line = "--window 07:00-08:00 --direction 0"
    words = f"express-local plan {line} --passing all --date 2026-01-09 -o out.zip --demand"
    cli(words, demand, source)
    assert b"express" in files_of("out.zip")["trips.txt"]
    assert cli(f"check out.zip {line} --passing all").says("Friday 2026-01-09", "No conflicts")
    assert cli(f"compare {line} --demand", demand, source, "out.zip").says("Friday 2026-01-09")


def test_gtfs_kit_judges_the_calendar_without_loading_its_map_libraries(tmp_path):
    path = on(MadeUp().trips(), "week", "20260105", kind=2).write(tmp_path)
    program = (
        "import sys, transitplan_core as t; network = t.open_network(sys.argv[1]); "
        "print(network.date, len(network.journeys), 'geopandas' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, path], text=True)
    assert printed.split() == ["2026-01-06", "60", "False"]
