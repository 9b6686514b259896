"""Folding a feed's stops into stations."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import networkx as nx
import numpy as np

from transitplan_core.gtfs import values
from transitplan_core.gtfs.distance import KM_PER_DEGREE, great_circle_km
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.limits import MAX_STOPS, check_limit
from transitplan_core.network.line import Station
from transitplan_core.network.station_index import spelling, without_station

SAME_STATION_KM = 0.4
"""Stops of one name and no parent are one station if they are this close."""

_NO_PARENT = ("", "0", "-", "-1", "na", "n/a", "nan", "none", "null", r"\n")
"""What exports write for a blank."""

_PLATFORM = re.compile(
    r"[\s,(\[/-]+((north|south|east|west|in|out)\s?bound( platform)?|[nsew]b|"
    r"(platform|track|gleis|voie|quai|binario|spoor)\s*\w{1,3})[)\]]?$",
    re.I,
)


def kilometres(one: Station, other: Station) -> float | None:
    """The great-circle distance, if both places are known."""
    if one.latitude is None or one.longitude is None:
        return None
    if other.latitude is None or other.longitude is None:
        return None
    return great_circle_km((one.latitude, one.longitude), (other.latitude, other.longitude))


def close_pairs(stations: Iterable[Station], limit: float) -> Iterator[tuple[str, str]]:
    """The ids of the stations that are within so many kilometres of each other."""
    placed = sorted((s.latitude, s.id, s) for s in stations if s.latitude is not None)
    for index, (north, _, one) in enumerate(placed):
        for other_north, _, other in placed[index + 1 : index + 200]:
            if (other_north - north) * KM_PER_DEGREE > limit:
                break
            if (kilometres(one, other) or 0) <= limit:
                yield one.id, other.id


def plain_name(name: str) -> str:
    """A stop's name without its platform, the word Station, or any choice of spelling."""
    return without_station(_PLATFORM.sub("", name))


def fold_stops(
    feed: Feed,
    served: Collection[str],
    bad: values.BadRows,
    unplaced: values.BadRows,
    misplaced: Collection[str] = (),
) -> dict[str, Station]:
    """The stations that hold some stops, by id.

    Args:
        feed: The feed.
        served: The stops, each of which is in stops.txt.
        bad: Takes the errors of rows that repeat an id or lack one.
        unplaced: Takes the errors of rows whose position cannot be read.
        misplaced: The stops whose position is to be ignored.
    """
    optional = ("stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station")
    table = feed.table("stops", "stop_id", optional=optional)
    check_limit(feed.source("stops").name, len(table), MAX_STOPS, "stops")
    table = values.keyed(feed, "stops", table, "stop_id", bad)
    row_of = {stop: row for row, stop in enumerate(table["stop_id"].tolist())}
    names, codes, parents = (
        table[c].tolist() for c in ("stop_name", "stop_code", "parent_station")
    )

    def root(stop: str) -> str:
        for _ in range(2):  # a boarding area's parent is a platform, whose parent is the station
            stop = parents[row_of[stop]] if parents[row_of[stop]] in row_of else stop
        return stop

    members: dict[str, list[str]] = {root(stop): [] for stop in served}
    for stop in row_of:
        members.get(root(stop), []).append(stop)
    rows = table.iloc[[row_of[stop] for stop in members]]
    north, east = (
        values.numbers(feed, "stops", rows[c], unplaced) for c in ("stop_lat", "stop_lon")
    )
    placed = (np.abs(north) <= 90) & (np.abs(east) <= 180) & ((north != 0) | (east != 0))
    placed &= [stop not in misplaced for stop in members]
    singles = {
        stop: Station(stop, names[row_of[stop]] or stop, *((lat, lon) if known else (None, None)))
        for stop, lat, lon, known in zip(
            members, north.tolist(), east.tolist(), placed, strict=True
        )
    }

    stations = {}
    parentless = {stop: parents[row_of[stop]] for stop in members if members[stop] == [stop]}
    for group in _same_places(singles, parentless):
        in_order = [singles[stop] for stop in sorted(group, key=lambda stop: (len(stop), stop))]
        head = in_order[0]
        place = next((each for each in in_order if each.latitude is not None), head)
        stop_ids = tuple(sorted(stop for each in group for stop in members[each]))
        stations[head.id] = Station(
            head.id,
            _PLATFORM.sub("", head.name) if len(group) > 1 else head.name,
            place.latitude,
            place.longitude,
            stop_ids,
            tuple(sorted({codes[row_of[stop]] for stop in stop_ids} - {""})),
        )
    return dict(sorted(stations.items()))


def station_of_stops(stations: Mapping[str, Station]) -> dict[str, str]:
    """The id of the station that each `stop_id` belongs to."""
    return {stop: station.id for station in stations.values() for stop in station.stop_ids}


def _same_places(stops: Mapping[str, Station], parentless: Mapping[str, str]) -> Iterable[set[str]]:
    """The stops in groups. Those without a parent go together if they are close and alike.

    Args:
        stops: By id.
        parentless: For each such stop, its `parent_station`: blank, or an id that no row has.
    """
    by_name = defaultdict(list)
    for stop, parent in parentless.items():
        by_name["name", spelling(_PLATFORM.sub("", stops[stop].name)) or stop].append(stops[stop])
        if parent.casefold() not in _NO_PARENT:
            by_name["parent", parent].append(stops[stop])
    same: nx.Graph[str] = nx.Graph()
    same.add_nodes_from(stops)
    for group in by_name.values():
        group.sort(key=lambda stop: stop.latitude or 0)
        for index, one in enumerate(group):
            for other in group[index + 1 : index + 50]:
                if (kilometres(one, other) or 0) <= SAME_STATION_KM:
                    same.add_edge(one.id, other.id)
    return nx.connected_components(same)
