"""Checks of a written feed that share no code with the product's writer."""

import csv
import io
import zipfile
from collections import defaultdict
from itertools import pairwise

import gtfs_guru


def files_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name[-1] != "/"}


def rows_of(files, table):
    text = files.get(f"{table}.txt", b"").decode("utf-8-sig", "replace")
    return list(csv.DictReader(io.StringIO(text), skipinitialspace=True))


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return hours * 3600 + minutes * 60 + rest


def validator_errors(path, date):
    counts = defaultdict(int)
    for error in gtfs_guru.validate(str(path), date=str(date)).errors():
        counts[error.code] += 1
    return counts


def assert_no_new_errors(before, after, date):
    old, new = validator_errors(before, date), validator_errors(after, date)
    assert {code: count for code, count in new.items() if count > old[code]} == {}


def assert_nothing_dangles(files):
    trips = {row["trip_id"] for row in rows_of(files, "trips")}
    services = {r["service_id"] for t in ("calendar", "calendar_dates") for r in rows_of(files, t)}
    assert {row["service_id"] for row in rows_of(files, "trips")} <= services
    for table in ("stop_times", "frequencies", "transfers", "attributions", "translations"):
        for row in rows_of(files, table):
            keys = [key for key in row if key.endswith("trip_id")]
            if row.get("table_name") in ("trips", "stop_times"):
                keys.append("record_id")
            assert {row[key] for key in keys if row.get(key)} <= trips, (table, row)


def assert_blocks_can_be_worked(trips, turnaround):
    blocks = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.calls[0].departure):
        blocks[trip.block].append(trip)
    assert "" not in blocks
    for block in blocks.values():
        for one, other in pairwise(block):
            assert one.calls[-1].station == other.calls[0].station
            assert other.calls[0].departure - one.calls[-1].arrival >= turnaround
    return len(blocks)


def stops_by_trip(files):
    """The names of each trip's stops, in order."""
    names = {row["stop_id"]: row["stop_name"] for row in rows_of(files, "stops")}
    return {trip: [names[row["stop_id"]] for row in rows] for trip, rows in calls_of(files).items()}


def comes_back(line, trip, stops):
    """Whether a trip that leaves the line, for a stop that it lacks, calls further along it."""
    here, *ahead = (each.name for each in line.stations[line.position[trip.calls[-1].station] :])
    return here in stops and not set(ahead).isdisjoint(stops[stops.index(here) + 1 :])


def longest_gaps(line, stops):
    """At each station, the longest wait before or after a trip of the window."""
    calls = defaultdict(list)
    for trip in line.trips:
        goes_on = comes_back(line, trip, stops.get(trip.id, []))
        for call in trip.calls if goes_on else trip.calls[:-1]:
            if call.stops:
                calls[call.station].append((call.departure, trip.start in line.window))
    return {
        station: max((b - a for (a, x), (b, y) in pairwise(sorted(times)) if x or y), default=0)
        for station, times in calls.items()
    }


def assert_waits_are_bounded(before, after, period, source=None):
    """With the files of the `source`, a train that leaves the line and comes back counts too."""
    stops = stops_by_trip(source) if source else {}
    today = longest_gaps(before, stops)
    for station, gap in longest_gaps(after, stops).items():
        assert gap <= max(1.5 * period, today[station]) or not today[station], station


def calls_of(files):
    """Each trip's rows of stop_times.txt, in order."""
    calls = defaultdict(list)
    for row in sorted(rows_of(files, "stop_times"), key=lambda row: int(row["stop_sequence"])):
        calls[row["trip_id"]].append(row)
    return calls


def trips_on(files, date):
    """The rows of trips.txt that run on a date."""
    stamp, weekday = f"{date:%Y%m%d}", f"{date:%A}".lower()
    services = {
        row["service_id"]
        for row in rows_of(files, "calendar")
        if row[weekday] == "1" and row["start_date"] <= stamp <= row["end_date"]
    }
    for row in rows_of(files, "calendar_dates"):
        if row["date"] == stamp and row["exception_type"] == "1":
            services.add(row["service_id"])
        elif row["date"] == stamp:
            services.discard(row["service_id"])
    return [row for row in rows_of(files, "trips") if row["service_id"] in services]


def blocks_on(files, date):
    """Each block of a date, as the rows of stop_times.txt of each of its trips in order."""
    calls, blocks = calls_of(files), defaultdict(list)
    for trip in trips_on(files, date):
        if trip.get("block_id"):
            blocks[trip["block_id"]].append(calls[trip["trip_id"]])
    for trips in blocks.values():
        trips.sort(key=lambda rows: seconds(rows[0]["departure_time"]))
    return dict(blocks)


def broken_links(files, date, turnaround=0):
    """The pairs of trips that follow each other in a block, though no train could work both."""
    station = {
        r["stop_id"]: r.get("parent_station") or r["stop_id"] for r in rows_of(files, "stops")
    }
    broken = set()
    for trips in blocks_on(files, date).values():
        for one, other in pairwise(trips):
            end, start = one[-1], other[0]
            jumps = station[end["stop_id"]] != station[start["stop_id"]]
            rest = seconds(start["departure_time"]) - seconds(end["arrival_time"])
            overlaps = seconds(start["arrival_time"]) < seconds(end["departure_time"])
            if jumps or overlaps or rest < turnaround:
                broken.add((end["trip_id"], start["trip_id"]))
    return broken
