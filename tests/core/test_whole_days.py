"""Rewriting a whole day on paths that share stations."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import pytest

from tests.made_up import MadeUp
from tests.outputs import calls_of, files_of, rows_of
from transitplan_core import (
    Change,
    LineSettings,
    extract_lines,
    name_trips,
    open_network,
    rewrite_feed,
)

SETTINGS = LineSettings.parse({"window": "03:00-27:00"})


def branching(**more):
    """Routes R and Q share A to C, and Q calls the way out direction 1. C has a spare platform."""
    feed = MadeUp().stop("C", location_type=1).stop("D9", "East", east=2)
    for stop in ("C1", "C2", "C3"):
        feed.stop(stop, parent_station="C", platform_code=stop[1])
    times = {"end": "24:30", "every": 1800, **more}
    feed.trips("A B C1 D E", **times).trips("E D C2 B A", **times)
    times |= {"route": "Q", "start": "06:10"}
    return feed.trips("A B C1 D9", direction_id=1, **times).trips(
        "D9 C2 B A", direction_id=0, **times
    )


def shifted(feed, folder, seconds):
    """Replace every trip by a copy that is later by its route's `seconds`."""
    network = open_network(feed.write(folder), SETTINGS)
    changes = []
    for route, by in seconds.items():
        for line in extract_lines(network, SETTINGS, [route]):
            old = line.window_trips
            trains = [
                [replace(c, arrival=c.arrival + by, departure=c.departure + by) for c in trip.calls]
                for trip in old
            ]
            changes.append(Change(line, old, tuple(name_trips(line, trains))))
    rewritten = rewrite_feed(network, changes)
    rewritten.feed.write(folder / "out.zip")
    return network, open_network(folder / "out.zip", SETTINGS), rewritten


def runs(network, by=0):
    return Counter(
        (j.route, network.schedule.directions[j.trip], j.pattern, j.leaves + by)
        for j in network.journeys
        if not j.day
    )


@pytest.mark.parametrize("by_frequency", [False, True])
def test_every_trip_is_replaced_and_the_blocks_can_be_worked(by_frequency, tmp_path):
    feed = branching(end="06:20") if by_frequency else branching()
    for row in feed.rows["trips"] if by_frequency else ():
        start = "06:00:00" if row["route_id"] == "R" else "06:10:00"
        span = {"start_time": start, "end_time": "24:30:00", "headway_secs": 1800}
        feed.add("frequencies", trip_id=row["trip_id"], **span)
    before, after, rewritten = shifted(feed, tmp_path, {"R": 60, "Q": 60})
    assert runs(after) == runs(before, 60) and runs(after).total() == 148
    assert (rewritten.warnings, after.warnings, after.schedule.runs) == ((), [], {})
    blocks = defaultdict(list)
    for journey in after.journeys:
        if not journey.day:
            blocks[after.schedule.labels[journey.trip][2]].append(journey)
    assert len(blocks) == 4
    for first, second in (pair for block in blocks.values() for pair in pairwise(block)):
        assert first.pattern.stations[-1] == second.pattern.stations[0]
        assert second.leaves - first.arrives >= 240


def platforms(folder):
    calls = calls_of(files_of(folder / "out.zip"))
    return Counter(
        row["stop_id"] for rows in calls.values() for row in rows if row["stop_id"][0] == "C"
    )


def test_a_trip_that_another_change_removes_holds_no_platform(tmp_path):
    network = open_network(branching().write(tmp_path), SETTINGS)
    (line, _), (other, _) = (
        extract_lines(network, SETTINGS, [r])[:: 1 if r == "R" else -1] for r in "RQ"
    )
    seen = [trip for trip in line.other_trips if trip.route == "Q"]
    line = replace(line, trips=(*line.trips, *seen))
    added = name_trips(line, [trip.calls for trip in seen if not trip.day])
    changes = [Change(line, (), tuple(added)), Change(other, other.window_trips, ())]
    assert "Platforms" not in dict(rewrite_feed(network, changes).changed)


def test_trains_of_two_paths_keep_clear_of_each_other_whatever_their_direction_id(tmp_path):
    shifted(branching(), tmp_path, {"R": 610, "Q": 0})
    assert platforms(tmp_path) == {"C1": 37, "C3": 37, "C2": 74}


def test_no_block_mixes_a_metro_and_a_tram(tmp_path):
    feed = branching().each("routes", lambda row: {"route_type": int(row["route_id"] == "R")})
    shifted(feed, tmp_path, {"R": 0, "Q": 420})
    routes = defaultdict(set)
    for row in rows_of(files_of(tmp_path / "out.zip"), "trips"):
        routes[row["block_id"]].add(row["route_id"])
    assert {len(some) for some in routes.values()} == {1}
