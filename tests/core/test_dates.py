"""The date that is taken when none is given."""

import datetime
import random
import subprocess
import sys

import pytest

from tests.core.rewriting import rewritten
from tests.made_up import WEEK, MadeUp, lines_of, through_demand
from tests.outputs import files_of
from transitplan_core import LineSettings, open_network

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


def test_reading_a_feed_does_not_load_gtfs_kit(tmp_path):
    path = on(MadeUp().trips(), "week", "20260105", kind=2).write(tmp_path)
    program = (
        "import sys, transitplan_core as t; network = t.open_network(sys.argv[1]); "
        "print(network.date, len(network.journeys), 'gtfs_kit' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, path], text=True)
    assert printed.split() == ["2026-01-06", "60", "False"]


def starting(start, end="20271231"):
    return (
        MadeUp()
        .trips(every=3600)
        .each("calendar", lambda _: {"start_date": start, "end_date": end})
    )


def date_and_codes(feed, folder, **settings):
    network = open_network(feed.write(folder), LineSettings.parse(settings))
    return str(network.date), [warning.code for warning in network.warnings]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("20260101", "2026-01-05"),
        ("20261225", "2027-01-04"),
        ("20260403", "2026-04-07"),
        ("20260501", "2026-05-05"),
        ("20260907", "2026-09-08"),
        ("20261126", "2026-11-27"),
        ("20260601", "2026-06-01"),
    ],
    ids=["New Year", "Christmas", "Easter", "May Day", "Labor Day", "Thanksgiving", "no holiday"],
)
def test_a_holiday_that_the_feed_does_not_mark_is_passed_over(start, expected, tmp_path):
    assert date_and_codes(starting(start), tmp_path) == (expected, [])


def test_a_holiday_is_taken_with_a_warning_for_want_of_another_date(tmp_path):
    feed = starting("20260101", "20260101")
    assert date_and_codes(feed, tmp_path) == ("2026-01-01", ["date-may-be-holiday"])
    assert date_and_codes(feed, tmp_path, date="2026-01-01") == ("2026-01-01", [])


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("20260601", "20261231", ("2026-06-01", [])),
        ("20260606", "", ("2026-06-08", [])),
        ("2026-06-01", "", ("2026-06-01", [])),
        ("20310609", "20311231", ("2031-06-09", [])),
        ("", "20260130", ("2026-01-05", [])),
        ("soon", "never", ("2026-01-05", ["unreadable-calendar"])),
        ("20261231", "20260601", ("2026-01-05", ["unreadable-calendar"])),
        ("20250101", "20251231", ("2026-01-05", ["date-outside-feed"])),
    ],
)
def test_the_date_is_one_that_the_feed_vouches_for(first, last, expected, tmp_path):
    feed = starting("20260105", "20991231")
    feed.add("feed_info", feed_lang="en", feed_start_date=first, feed_end_date=last)
    assert date_and_codes(feed, tmp_path) == expected


def test_a_timetable_beyond_the_feeds_end_is_not_the_default_and_is_warned_of(tmp_path):
    feed = MadeUp().trips().trips(start="06:01", service_id="spring")
    feed.add(
        "calendar", service_id="spring", **WEEK | {"start_date": 20260202, "end_date": 20260630}
    )
    feed.add("feed_info", feed_lang="en", feed_end_date="20260130")
    assert date_and_codes(feed, tmp_path) == ("2026-01-05", [])
    assert date_and_codes(feed, tmp_path, date="2026-02-02")[1] == ["date-outside-feed"]


def test_the_dates_of_each_service_are_those_that_gtfs_kit_finds(tmp_path):
    choose, feed = random.Random(1), MadeUp().trips(every=3600)
    dates = [datetime.date(2026, 1, 1) + datetime.timedelta(n) for n in range(40)]
    stamps = [f"{date:%Y%m%d}" for date in dates]
    for service in "abcdef":
        start, end = sorted(choose.sample(stamps, 2))
        if service < "e":
            days = {day: choose.randrange(2) for day in WEEK}
            feed.add(
                "calendar", service_id=service, **days | {"start_date": start, "end_date": end}
            )
        on(feed, service, start, *choose.sample(stamps, 8))
        on(feed, service, start, *choose.sample(stamps, 8), kind=2)
    network = open_network(feed.write(tmp_path))
    kit, calendar = network.feed.to_gtfs_kit(), network.calendar
    for date, stamp in zip(dates, stamps, strict=True):
        day = (date - datetime.date(1970, 1, 1)).days
        listed = {service for service in calendar.services if day in calendar.days(service)}
        assert calendar.active(date) == listed == set(kit.get_active_services(stamp))
