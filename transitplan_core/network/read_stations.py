"""From stops.txt to the stations of a network."""

from typing import NamedTuple

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.issues import FeedIssue
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.gtfs.values import BadRows
from transitplan_core.network.duplicate_stations import duplicate_stations, merged
from transitplan_core.network.line import Station
from transitplan_core.network.positions import misplaced_stations
from transitplan_core.network.stations import fold_stops, station_of_stops


class StationsRead(NamedTuple):
    """The stations at which a schedule's trips call, and what was wrong with them.

    Attributes:
        stations: By id.
        duplicates: Each group of stations that was made one, with the one that was kept first.
        bad: The errors of the rows that cannot be used.
        unplaced: An issue for each position that cannot be used.
    """

    stations: dict[str, Station]
    duplicates: list[list[Station]]
    bad: BadRows
    unplaced: list[FeedIssue]


def read_stations(feed: Feed, schedule: Schedule) -> StationsRead:
    """Fold stops into stations, forget impossible positions, and merge those listed twice."""
    bad = feed.source("stops").overfull
    unread: BadRows = {}
    stations = fold_stops(feed, schedule.stop_ids, bad, unread)
    station_of, ids = station_of_stops(stations), feed.table("stops")["stop_id"]
    errors = [(station_of.get(ids[row], ids[row]), error, [row]) for row, error in unread.items()]

    misplaced: set[str] = set()
    for id_ in misplaced_stations(stations, schedule, [station_of[s] for s in schedule.stop_ids]):
        station = stations[id_]
        error = InputError(
            f'{feed.source("stops").name}: "{station.name}" ({id_}) has no usable position: in the '
            f"time given, no train could reach {station.latitude:g}, {station.longitude:g}."
        )
        errors.append((id_, error, ids.index[ids == id_].tolist()))
        misplaced.update(station.stop_ids)
    if misplaced:  # a wrong position may have parted two platforms of a station
        stations = fold_stops(feed, schedule.stop_ids, {}, {}, misplaced)

    unplaced = [
        FeedIssue("unusable-position", error, "Its distances are guessed.", (), rows, [id_])
        for id_, error, rows in errors
    ]
    duplicates = duplicate_stations(feed, stations, schedule)
    return StationsRead(merged(stations, duplicates), duplicates, bad, unplaced)
