"""Blocks stay workable across the window's edges, on every date."""

import datetime
import random

import pytest

from tests.core.rewriting import EXPRESS, LOCAL, in_turn, rewritten, train
from tests.made_up import WEEK, MadeUp
from tests.outputs import assert_no_new_errors, blocks_on, broken_links, seconds
from transitplan_core import chain_blocks

TUESDAY, FRIDAY, SATURDAY = (datetime.date(2026, 1, day) for day in (6, 9, 10))
BACK = "F E D C B A"


def shuttles(start="06:00", end="09:30", **more):
    """Eight trains go out and back. A trip takes 12 minutes, and a turn takes 8."""
    feed = MadeUp().add("calendar", service_id="daily", **WEEK | {"saturday": 1, "sunday": 1})
    for number in range(8):
        first = seconds(f"{start}:00") + 300 * (number // 2)
        for leg, time in enumerate(range(first, seconds(f"{end}:00"), 1200)):
            stops = BACK if (leg + number) % 2 else LOCAL
            feed.trip(f"b{number}-{leg}", stops, time, block_id=f"B{number}", **more)
    return feed


def trains_in_window(out, date=TUESDAY):
    wanted = {t.id for c in out.changes for t in c.trips_after if t.start in c.line.window}
    return sum(
        any(rows[0]["trip_id"] in wanted for rows in trips)
        for trips in blocks_on(out.files, date).values()
    )


def trains_needed(out):
    trips = [t for c in out.changes for t in c.trips_after if t.start in c.line.window]
    return len(chain_blocks(trips, 240))


def test_the_old_trains_work_the_new_trips_and_carry_on(tmp_path):
    out = rewritten(shuttles(), tmp_path, direction="both")
    assert not broken_links(out.files, TUESDAY, turnaround=240)
    assert blocks_on(out.files, TUESDAY).keys() == {f"B{number}" for number in range(8)}
    assert trains_in_window(out) == trains_needed(out)
    assert out.warnings == ""
    assert_no_new_errors(out.source, out.path, TUESDAY)


def test_the_same_timetable_moves_no_old_trip_to_another_block(tmp_path):
    def as_today(line):
        return [trip.calls for trip in line.window_trips]

    out = rewritten(shuttles(), tmp_path, as_today, direction="both")
    assert out.facts["Blocks"] == "8 for the new trips; 16 joins to old trips"


def test_a_block_that_no_train_can_carry_on_is_split_and_counted(tmp_path):
    out = rewritten(shuttles(), tmp_path, in_turn("B C D"))
    assert not broken_links(out.files, TUESDAY, turnaround=240)
    assert "8 old blocks had to be split" in out.warnings


def test_other_dates_keep_their_blocks(tmp_path):
    feed = shuttles(service_id="daily").trip("extra", LOCAL, "07:02")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, EXPRESS, every=420), direction="both")
    assert "moved to another block" in out.facts["Blocks"]
    assert not broken_links(out.files, TUESDAY, turnaround=240)
    assert blocks_on(out.files, SATURDAY) == blocks_on(out.before, SATURDAY)
    assert_no_new_errors(out.source, out.path, TUESDAY)


def test_a_fridays_late_trips_follow_their_train(tmp_path):
    feed = shuttles()
    feed.add("calendar", service_id="friday", **dict.fromkeys(WEEK, 0) | WEEK)
    feed.rows["calendar"][-1] |= dict.fromkeys(("monday", "tuesday", "wednesday", "thursday"), 0)
    last_stop = {row["trip_id"].split("-")[0]: row["stop_id"] for row in feed.rows["stop_times"]}
    for number in range(8):
        stops = LOCAL if last_stop[f"b{number}"] == "A" else BACK
        feed.trip(f"late{number}", stops, "11:00", block_id=f"B{number}", service_id="friday")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, EXPRESS, every=420), direction="both")
    assert "moved to another block" in out.facts["Blocks"]
    assert not broken_links(out.files, FRIDAY, turnaround=240)


def test_a_block_with_a_bus_in_it_is_kept_whole(tmp_path):
    feed = shuttles()
    feed.add("routes", route_id="bus", agency_id="X", route_short_name="bus", route_type=3)
    last_stop = {row["trip_id"].split("-")[0]: row["stop_id"] for row in feed.rows["stop_times"]}
    for number in range(8):
        stops = f"{last_stop[f'b{number}']} H"
        feed.trip(f"bus{number}", stops, "11:00", route="bus", block_id=f"B{number}")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, EXPRESS, every=420), direction="both")
    assert not broken_links(out.files, TUESDAY, turnaround=240)


@pytest.mark.parametrize("window", ["00:00-01:00", "23:30-00:30"])
def test_blocks_past_midnight_are_workable(window, tmp_path):
    out = rewritten(shuttles("23:00", "26:00"), tmp_path, direction="both", window=window)
    assert len(blocks_on(out.files, TUESDAY)) == 8
    assert not broken_links(out.files, TUESDAY, turnaround=240)


def test_blocks_are_workable_where_the_service_day_changes_in_the_window(tmp_path):
    feed = shuttles("22:00", "24:00")
    early = shuttles("00:00", "02:00").each("trips", lambda r: {"block_id": r["block_id"] + "n"})
    for table in ("trips", "stop_times"):
        feed.rows[table] += [row | {"trip_id": row["trip_id"] + "n"} for row in early.rows[table]]
    out = rewritten(feed, tmp_path, direction="both", window="23:30-00:30")
    for day in range(5, 10):
        assert not broken_links(out.files, datetime.date(2026, 1, day), turnaround=240)


def test_a_long_wait_at_a_trips_first_stop_is_not_overlapped(tmp_path):
    feed = (
        MadeUp().trip("out", LOCAL, "07:00", block_id="B").trip("home", BACK, "07:30", block_id="B")
    )
    feed.rows["stop_times"][6]["arrival_time"] = "07:13:00"
    out = rewritten(feed, tmp_path, lambda line: [train(line, LOCAL, 7 * 3600 + 600)])
    assert not broken_links(out.files, TUESDAY)


def test_an_agencys_table_of_blocks_is_named(tmp_path):
    feed = shuttles().add("crews", crew_id="c", block_id="B1")
    assert "crews.txt is not brought up to date" in rewritten(feed, tmp_path).warnings


@pytest.mark.parametrize("seed", range(12))
def test_any_change_leaves_workable_blocks_and_the_fewest_trains(seed, tmp_path):
    chance = random.Random(seed)
    patterns = chance.sample([LOCAL, EXPRESS, "A B C D", "C D E F", "A C E F"], 2)
    staying = {f"b{chance.randrange(8)}-{chance.randrange(3, 6)}" for _ in range(seed)}
    out = rewritten(
        shuttles(),
        tmp_path,
        in_turn(*patterns, every=chance.choice([200, 300, 450])),
        keep=lambda trip: trip.id in staying,
        direction="both",
    )
    assert not broken_links(out.files, TUESDAY, turnaround=240)
    assert trains_in_window(out) == trains_needed(out)
    assert "" not in {row["block_id"] for row in out.rows("trips")}
