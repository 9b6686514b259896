"""Conflicts between the trains along one direction of a line."""

from itertools import pairwise

import numpy as np

from transitplan_core.arrays import Floats
from transitplan_core.network.line import Line
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.trips import Trip
from transitplan_core.timetable.two_trains import (
    LEEWAY,
    Conflict,
    SharedStation,
    bounds_of_calls,
    conflicts_between,
    platform_times,
)


def find_conflicts(line: Line, rules: Separations, shared: bool = False) -> list[Conflict]:
    """The conflicts of the trips that start in the line's window, in order of time.

    Args:
        line: One direction of a line, with its trips.
        rules: The least times between trains, and where they can overtake.
        shared: Give those with other routes' trains over the same links, and not those among the
            line's own. GTFS does not say whether such trains share a track.

    Returns:
        The conflicts, each between two trains.
    """
    trips = [*line.trips, *line.other_trips] if shared else list(line.trips)
    times, links = np.full((2, len(trips), len(line.stations)), np.nan), []
    for row, trip in enumerate(trips):
        first = line.position[trip.calls[0].station]
        times[:, row, first : first + len(trip.calls)] = platform_times(trip)
        links.append(_link_times(line, trip))
    inside = np.array([trip.start in line.window for trip in trips], bool)
    own = np.arange(len(trips)) < len(line.trips)
    usual = _usual(np.array(links).reshape(len(trips), -1)[inside & own], len(line.stations) - 1)
    # An untimed train is never further from its interpolated time than its longest untimed run.
    doubt = np.array([_longest_untimed(trip) for trip in trips])
    reach = max(rules.min_departure_gap, rules.min_headway, rules.min_clearance)

    found = []
    for one in np.flatnonzero(inside & own).tolist():
        others = ~own if shared else ~inside | (np.arange(len(trips)) > one)
        apart = (reach + doubt[one] + doubt)[:, None]
        behind, ahead = times[0] - times[1, one], times[0, one] - times[1]
        near = (behind < apart).any(axis=1) & (ahead < apart).any(axis=1)
        for other in np.flatnonzero(others & near).tolist():
            slowest = np.fmax(usual, np.fmax(links[one], links[other])) + LEEWAY
            found += _between(line, rules, (trips[one], trips[other]), slowest)
    return sorted(found, key=lambda conflict: conflict.time)


def _link_times(line: Line, trip: Trip) -> Floats:
    """A trip's time over each link at both ends of which it stops."""
    times = np.full(len(line.stations) - 1, np.nan)
    for here, there in pairwise(trip.calls):
        if here.stops and there.stops and here.timed and there.timed:
            times[line.position[here.station]] = there.arrival - here.departure
    return times


def _usual(links: Floats, size: int) -> Floats:
    known = [column[np.isfinite(column)] for column in links.T]
    return np.array(
        [np.percentile(each, 75) if len(each) else np.nan for each in known] or [np.nan] * size
    )


def _longest_untimed(trip: Trip) -> float:
    timed = [(k, call) for k, call in enumerate(trip.calls) if call.timed]
    runs = [b.arrival - a.departure for (k, a), (j, b) in pairwise(timed) if j > k + 1]
    return max(runs, default=0)


def _between(
    line: Line, rules: Separations, trips: tuple[Trip, Trip], slowest: Floats
) -> list[Conflict]:
    apart = rules.express_track if trips[0].is_express != trips[1].is_express else ()
    firsts = [line.position[trip.calls[0].station] for trip in trips]
    one, other = (
        dict(enumerate(bounds_of_calls(trip, slowest[first:]), first))
        for trip, first in zip(trips, firsts, strict=True)
    )
    shared = [
        SharedStation(
            line.stations[k].id,
            (one[k], other[k]),
            rules.min_clearance if k else rules.min_departure_gap,
            rules.min_headway,
            can_pass=line.stations[k].id in rules.passing,
            is_first=k == 0,
            came_apart=k - 1 in apart,
            stand_apart=k - 1 in apart and k in apart,
        )
        for k in sorted(one.keys() & other.keys())
    ]
    return conflicts_between(trips, shared)
