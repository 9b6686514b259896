"""The trains that a day needs, and where they stand."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from transitplan_core.arrays import Floats, Ints
from transitplan_core.evaluation.kernels import fleet as kernel
from transitplan_core.timetable.day import DayTimetable


class TripEnds(NamedTuple):
    """Where and when some trips start and end, and whose fleet works each."""

    fleet: Ints
    first: Ints
    last: Ints
    leaves: Floats
    arrives: Floats


class TrainCounts(NamedTuple):
    """Each count has the columns that are named in `kernels.fleet`.

    Attributes:
        needed: By fleet and station, the trains that must start the day there.
        running: By fleet, the trains in service.
        turning: By station, the trains that stand between two trips, and are not stabled.
    """

    needed: Ints
    running: Ints
    turning: Ints

    @property
    def fleets(self) -> Ints:
        """The fewest trains that can work each fleet's trips, with no empty runs."""
        return np.asarray(self.needed[..., kernel.MOST].sum(axis=1))

    @property
    def in_service(self) -> Ints:
        """The most that each fleet has at once on a trip, or in its turnaround."""
        return self.running[:, kernel.MOST]

    @property
    def surplus(self) -> Ints:
        """By station, the day's arrivals less its departures."""
        return np.asarray(-self.needed[..., kernel.NOW].sum(axis=0))

    @property
    def most_turning(self) -> Ints:
        """By station, the most trains that turn at once."""
        return self.turning[:, kernel.MOST]


def count_trains(
    ends: TripEnds,
    fleets: int,
    stations: int,
    turnaround: float,
    limits: tuple[Ints, Ints] | None = None,
) -> TrainCounts:
    """Follow the trains through the day, with any limits on those in service and those turning."""
    trips = np.arange(len(ends.fleet))
    leaves = ends.leaves.round().astype(np.int64)
    arrives = np.maximum(ends.arrives.round().astype(np.int64), leaves + 1)
    times = np.array([arrives, arrives + round(turnaround), leaves])
    events = np.sort(((times * 4 + np.arange(3)[:, None]) << kernel.TRIP_BITS | trips).ravel())
    needed, running, turning = (
        np.zeros((rows, 6), np.int64) for rows in (fleets * stations, fleets, stations)
    )
    running[:, kernel.LIMIT], turning[:, kernel.LIMIT] = limits or (0, 0)
    room = np.zeros((3, len(needed) + len(trips)), np.int64)
    table = np.array([ends.fleet, ends.first, ends.last, arrives], np.int64)
    kernel.count_trains(events, table, needed, running, turning, room)
    return TrainCounts(needed.reshape(fleets, stations, 6), running, turning)


def fleets_of(
    timetable: DayTimetable, known: Sequence[frozenset[str]] = ()
) -> list[frozenset[str]]:
    """The groups of routes that share terminals, and so trains.

    Args:
        timetable: The trips.
        known: Today's groups, which stay apart. A route that they lack joins the first that it
            shares a terminal with.
    """
    calls = timetable.calls
    graph: nx.Graph[str | int] = nx.Graph()
    ends = calls.station[calls.firsts].tolist(), calls.station[calls.lasts].tolist()
    route_of = [trip.route if trip.is_counted else "" for trip in timetable.trips]
    for stations in ends:
        graph.add_edges_from(each for each in set(zip(route_of, stations, strict=True)) if each[0])
    parts = [{n for n in part if isinstance(n, str)} for part in nx.connected_components(graph)]
    groups, placed = list(known), frozenset[str]().union(*known)
    for routes in sorted(parts, key=min):
        if new := routes - placed:
            place = next((n for n, group in enumerate(groups) if group & routes), len(groups))
            groups[place : place + 1] = [frozenset(new.union(*groups[place : place + 1]))]
    return groups


def trip_ends(timetable: DayTimetable, fleets: Sequence[frozenset[str]]) -> TripEnds:
    """The ends of a timetable's counted trips."""
    fleet_of = {route: n for n, routes in enumerate(fleets) for route in routes}
    fleet = [fleet_of[trip.route] for trip in timetable.trips if trip.is_counted]
    calls, counted = timetable.calls, timetable.is_counted
    firsts, lasts = calls.firsts[counted], calls.lasts[counted]
    stations = calls.station[firsts], calls.station[lasts]
    return TripEnds(
        np.array(fleet, np.int64), *stations, calls.departure[firsts], calls.arrival[lasts]
    )
