"""Warnings of trips on a rail route that only their stops show to be buses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, permutations
from statistics import median
from typing import NamedTuple

import networkx as nx

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.journey import Journey
from transitplan_core.network.kinds import at_stops_named_for_buses, bus_stops, declared_trains
from transitplan_core.network.line import Station
from transitplan_core.network.stations import kilometres, station_of_stops
from transitplan_core.notices import Notice

_SLOWER = 1.5
"""The trains are at least this many times as fast as the buses."""

_LONGER_HOPS = 1.3
"""Trains that run over this many times as far between stops are faster for that reason alone."""


class _TripGroup(NamedTuple):
    """Trips that share stops with each other and with no others, and their median hop."""

    trips: list[int]
    stations: set[str]
    kilometres: float
    speed: float


def inferred_buses(feed: Feed, schedule: Schedule, buses: Sequence[Journey]) -> Iterator[Notice]:
    """A warning if some runs are taken for buses because of what their stops are called."""
    if not buses:
        return
    by_code, by_word = bus_stops(feed)
    is_inferred = at_stops_named_for_buses(schedule, by_word - by_code)
    if trips := list(dict.fromkeys(bus.trip for bus in buses if is_inferred[bus.trip])):
        ids = [schedule.labels[trip][0] for trip in trips]
        stop = schedule.stop_ids[schedule.calls.stop[schedule.bounds[trips[0]]]]
        yield Notice(
            "buses-inferred",
            f"{feed.source('trips').name}: some trips seem to be buses or coaches, by the names of "
            f'their stops: {len(ids):,} in the window, such as "{ids[0]}" from "{stop}". They are '
            "not counted, and stay as they are. If they are trains, give them a trip_route_type "
            "of 2. If they link two parts of a route, choose a part with --from and --to.",
            "caution",
            ids,
        )


def possible_buses(
    place: str, schedule: Schedule, stations: Mapping[str, Station], journeys: Sequence[Journey]
) -> Iterator[Notice]:
    """A doubt if some trips keep to stops of their own at a route's stations, and are far slower.

    Args:
        place: What messages call trips.txt.
        schedule: The trips.
        stations: By id.
        journeys: The runs to judge, each against those of its route and direction.
    """
    by_route: dict[tuple[str, str], set[int]] = defaultdict(set)
    for journey in journeys:
        by_route[journey.route, schedule.directions[journey.trip]].add(journey.trip)
    station_of = station_of_stops(stations)
    station_at = [stations[station_of[stop]] for stop in schedule.stop_ids]
    found: set[int] = set()
    for trips in by_route.values():
        for slow, fast in permutations(_groups(schedule, station_at, sorted(trips)), 2):
            is_slower = fast.speed >= _SLOWER * slow.speed
            is_comparable = fast.kilometres <= _LONGER_HOPS * slow.kilometres
            if is_slower and is_comparable and slow.stations & fast.stations:
                found.update(slow.trips)
    if not found:
        return
    is_train = declared_trains(schedule.trips)
    if ids := [schedule.labels[trip][0] for trip in sorted(found) if not is_train[trip]]:
        yield Notice(
            "possible-buses",
            f"{place}: some trips seem to be buses or coaches, since they call at none of the "
            f'trains\' stops and are far slower: {len(ids):,} in the window, such as "{ids[0]}". '
            "Each counts as a train. Add a column trip_route_type, with 3 for a bus and 2 for "
            "a train.",
            "doubt",
            ids,
        )


def _groups(
    schedule: Schedule, station_at: Sequence[Station], trips: Sequence[int]
) -> Iterator[_TripGroup]:
    """Some trips in groups, if they make several."""
    calls, bounds = schedule.calls, schedule.bounds
    stops = {trip: tuple(calls.stop[bounds[trip] : bounds[trip + 1]].tolist()) for trip in trips}
    graph: nx.Graph[int] = nx.Graph()
    for each in set(stops.values()):
        nx.add_path(graph, each)
    components = list(nx.connected_components(graph))
    for component in components if len(components) > 1 else ():
        members = [trip for trip in trips if stops[trip][0] in component]
        hops = []
        for trip in members:
            for here, there in pairwise(range(bounds[trip], bounds[trip + 1])):
                length = kilometres(station_at[calls.stop[here]], station_at[calls.stop[there]])
                seconds = float(calls.departure[there] - calls.departure[here])
                if length and seconds > 0:
                    hops.append((length, length / seconds))
        if hops:
            lengths, speeds = zip(*hops, strict=True)
            served = {station_at[stop].id for stop in component}
            yield _TripGroup(members, served, median(lengths), median(speeds))
