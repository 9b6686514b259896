"""Stations that stops.txt lists twice, and platforms that have lost their station."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.graph import transfers
from transitplan_core.network.journey import Pattern
from transitplan_core.network.line import Station
from transitplan_core.network.stations import (
    SAME_STATION_KM,
    close_pairs,
    kilometres,
    plain_name,
    station_of_stops,
)
from transitplan_core.notices import Notice

_SAME_PLACE_KM = 0.05
"""Two termini as close as this are in one place, whatever they are called."""

_NEXT_DOOR_KM = 0.15
"""Two sources may place one station this far apart. The next street's station is further."""

_PLATFORM = re.compile(
    r"(platform|plat|pl|track|gleis|voie|quai|binario|spoor)?\d{1,2}([a-z]|番線)?$|(up|down)$"
)
"""The end of a `plain_name` that may only tell a station's platforms apart."""


def duplicate_stations(
    feed: Feed, stations: Mapping[str, Station], schedule: Schedule
) -> list[list[Station]]:
    """The groups of stations that are each one, with the station whose id to keep first.

    A name and a place are not enough, since lines that cross may each have a station there. The
    trains must also use one in place of the other: no trip calls at both, and trains run to both
    from one neighbour, or from two neighbours that are themselves such a pair.
    """
    by_name = defaultdict(list)
    for station in stations.values():
        by_name[plain_name(station.name)].append(station)
    candidates = {tuple(sorted(pair)) for pair in close_pairs(stations.values(), SAME_STATION_KM)}
    for same in by_name.values():
        candidates.update(
            (one.id, other.id)
            for one, other in combinations(same[:50], 2)
            if kilometres(one, other) is None
        )
    if not candidates:
        return []
    usage = _Usage(feed, stations, schedule)
    graph: nx.Graph[str] = nx.Graph()
    graph.add_edges_from((one, other) for one, other in candidates if usage.are_one(one, other))

    def rank(station: Station) -> tuple[bool, int, int, str]:
        is_platform = station.id in usage.served
        return is_platform, -usage.calls[station.id], len(station.id), station.id

    groups = (
        sorted(map(stations.__getitem__, g), key=rank) for g in nx.connected_components(graph)
    )
    return sorted(groups, key=lambda group: group[0].id)


def merged(
    stations: Mapping[str, Station], groups: Sequence[Sequence[Station]]
) -> dict[str, Station]:
    """The stations, with each group as one."""
    result = dict(stations)
    for group in groups:
        for station in group[1:]:
            del result[station.id]
        place = next((each for each in group if each.latitude is not None), group[0])
        result[group[0].id] = replace(
            group[0],
            latitude=place.latitude,
            longitude=place.longitude,
            stop_ids=tuple(sorted(stop for each in group for stop in each.stop_ids)),
            codes=tuple(sorted({code for each in group for code in each.codes})),
        )
    return result


def merged_notices(
    feed: Feed, groups: Sequence[Sequence[Station]], patterns: Iterable[Pattern]
) -> Iterator[Notice]:
    """A warning if some patterns call at any of the stations that were merged."""
    served = {station for pattern in patterns for station in pattern.stations}
    if groups := [group for group in groups if group[0].id in served]:
        kept, other, *_ = groups[0]
        yield Notice(
            "duplicate-stations",
            f"{feed.source('stops').name}: stations are listed twice, in one place and on the "
            f'same line: {len(groups):,}, such as "{kept.name}" ({kept.id} and {other.id}). '
            "Each counts once, under the first id.",
            stations=[group[0].id for group in groups],
        )


class _Usage:
    """How trains use the stations."""

    def __init__(self, feed: Feed, stations: Mapping[str, Station], schedule: Schedule) -> None:
        self._stations, self._calls = stations, schedule.calls
        self._transfers = set(map(frozenset, transfers(stations, feed)))
        self.served = set(schedule.stop_ids)
        station_of = station_of_stops(stations)
        at = [station_of[stop] for stop in schedule.stop_ids]
        self._stops_of: dict[str, list[int]] = defaultdict(list)
        self.calls: Counter[str] = Counter()
        for stop, count in enumerate(np.bincount(self._calls.stop).tolist()):
            self._stops_of[at[stop]].append(stop)
            self.calls[at[stop]] += count
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for start, end in self._links(len(at)):
            self._neighbours[at[start]].add(at[end])
            self._neighbours[at[end]].add(at[start])

    def _links(self, stops: int) -> Iterator[tuple[int, int]]:
        calls = self._calls
        links = calls.stop[:-1].astype(np.int64) * stops + calls.stop[1:]
        for link in pd.unique(links[np.diff(calls.trip) == 0]).tolist():
            yield divmod(link, stops)

    def are_one(self, one: str, other: str) -> bool:
        """Whether two stations that are close, or of which one has no position, are one."""
        if other in self._neighbours[one]:
            return False
        fewer, more = sorted((self._neighbours[one], self._neighbours[other]), key=len)
        shared = fewer & more
        is_on_its_line = bool(fewer) and fewer <= more
        if self._share_a_name(one, other):
            # Where lines part, a transfer between two such stations makes them an interchange.
            is_junction = bool(shared) and frozenset((one, other)) not in self._transfers
            are_alike = is_on_its_line or is_junction or self._lie_on_twin_lines(one, other)
        else:
            # Where a feed gives all its stops one position, that tells nothing.
            limit = _NEXT_DOOR_KM if len(shared) > 1 else _SAME_PLACE_KM
            is_in_place = self._km(one, other) <= limit and any(
                self._km(one, each) > SAME_STATION_KM for each in shared
            )
            are_alike = is_in_place and is_on_its_line
        return are_alike and not self._share_a_trip(one, other)

    def _share_a_name(self, one: str, other: str) -> bool:
        """Whether they have one name. Next door, one may add a platform to it, or have no more."""
        pair = self._stations[one], self._stations[other]
        names = {plain_name(each.name) for each in pair}
        stems = {_PLATFORM.sub("", name) for name in names}
        is_alike = len(stems) == 1 or "" in stems or any(each.name == each.id for each in pair)
        return len(names) == 1 or (is_alike and self._km(one, other) <= _NEXT_DOOR_KM)

    def _lie_on_twin_lines(self, one: str, other: str) -> bool:
        """Whether each neighbour of one of them is listed twice too, as by a second agency."""

        def has_twin(station: str, among: set[str]) -> bool:
            return any(
                self._km(station, each) <= _NEXT_DOOR_KM and self._share_a_name(station, each)
                for each in among
            )

        first, second = self._neighbours[one], self._neighbours[other]
        return self._km(one, other) <= _NEXT_DOOR_KM and any(
            bool(some) and all(has_twin(each, others) for each in some)
            for some, others in ((first, second), (second, first))
        )

    def _share_a_trip(self, one: str, other: str) -> bool:
        calls = self._calls
        trips = [calls.trip[np.isin(calls.stop, self._stops_of[each])] for each in (one, other)]
        return bool(np.isin(trips[0], trips[1]).any())

    def _km(self, one: str, other: str) -> float:
        length = kilometres(self._stations[one], self._stations[other])
        return np.nan if length is None else length
