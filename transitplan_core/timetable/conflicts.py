"""Conflicts between the trains of any timetable.

A feed often gives no time where a train runs through a station. Such a time is known only to lie
between two bounds, and a conflict is reported only if no time between them would avoid it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core.network.line import Line
from transitplan_core.times import format_clock
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.trips import Trip

Floats = NDArray[np.float64]

_LEEWAY = 5
"""How much slower than a stopping train one that runs through may be over a link, in seconds."""


@dataclass(frozen=True)
class Conflict:
    """Two trains that break a rule.

    Attributes:
        trips: The train that was ahead, and the one behind it.
        rule: The name of one of the `Separations`, or `overtaking`.
        missing: How many seconds too close they are; 0 for `overtaking`.
    """

    trips: tuple[Trip, Trip]
    station: str
    time: int
    rule: str
    missing: int = 0

    @property
    def message(self) -> str:
        """What is wrong, in a few words."""
        return f"{self.missing} s short" if self.missing else "overtakes without a passing track"

    def to_json(self) -> dict[str, Any]:
        """The conflict as `check --json` writes it."""
        return {
            "trips": [trip.label for trip in self.trips],
            "routes": [trip.route for trip in self.trips],
            "station": self.station,
            "time": format_clock(self.time),
            "rule": self.rule,
            "missing_seconds": self.missing,
        }


class _Bounds(NamedTuple):
    """The earliest and latest that a train can arrive and leave."""

    first_in: Any
    last_in: Any
    first_out: Any
    last_out: Any


def find_conflicts(line: Line, rules: Separations, shared: bool = False) -> list[Conflict]:
    """The conflicts of the trips that start in the line's window, in order of time.

    Args:
        line: One direction of a line, with its trips.
        rules: The least times between trains, and where they can overtake.
        shared: Give those with other routes' trains over the same links, and not those among the
            line's own. GTFS does not say whether such trains share a track.
    """
    trips = [*line.trips, *line.other_trips] if shared else list(line.trips)
    times, links = np.full((2, len(trips), len(line.stations)), np.nan), []
    for row, trip in enumerate(trips):
        first = line.position[trip.calls[0].station]
        times[:, row, first : first + len(trip.calls)] = _times(trip)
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
            slowest = np.fmax(usual, np.fmax(links[one], links[other])) + _LEEWAY
            found += _Pair(line, rules, (trips[one], trips[other]), slowest).conflicts()
    return sorted(found, key=lambda conflict: conflict.time)


def _times(trip: Trip) -> Floats:
    """Arrivals and departures. A train may stand anywhere before and after its trip."""
    times = np.array([(call.arrival, call.departure) for call in trip.calls], float).T
    times[0, 0], times[1, -1] = times[1, 0], times[0, -1]
    return times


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


def _bounds(trip: Trip, slowest: Floats) -> list[_Bounds]:
    """A trip's bounds at each of its calls, given the slowest times over its links."""
    arrivals, departures = _times(trip).tolist()
    bounds = [_Bounds(a, a, d, d) for a, d in zip(arrivals, departures, strict=True)]
    for start, end in pairwise([k for k, call in enumerate(trip.calls) if call.timed]):
        leaves, arrives = departures[start], arrivals[end]
        for k in range(start + 1, end):
            limits = (
                np.fmax(leaves, arrives - slowest[k:end].sum()),
                np.fmin(arrives, leaves + slowest[start:k].sum()),
            )
            low, high = min(*limits, arrivals[k]), max(*limits, arrivals[k])
            bounds[k] = _Bounds(low, high, low, high)
    return bounds


class _Pair:
    """Two trains, followed along the line in whichever order breaks the fewest rules."""

    def __init__(
        self, line: Line, rules: Separations, trips: tuple[Trip, Trip], slowest: Floats
    ) -> None:
        self._line, self._rules, self._trips = line, rules, trips
        unlike = trips[0].is_express != trips[1].is_express
        self._apart = rules.express_track if unlike else ()
        """The links on which the two run on different tracks."""
        self._bounds = []
        for trip in trips:
            first = line.position[trip.calls[0].station]
            self._bounds.append(dict(enumerate(_bounds(trip, slowest[first:]), first)))

    def conflicts(self) -> list[Conflict]:
        best: dict[int, list[Conflict]] = {0: [], 1: []}  # by which train is ahead
        shared = sorted(self._bounds[0].keys() & self._bounds[1].keys())
        for k in shared:
            if k - 1 in self._apart:
                best = dict.fromkeys((0, 1), min(best.values(), key=_cost))
                if k in self._apart:
                    continue
            ways: dict[int, list[list[Conflict]]] = {0: [], 1: []}
            for ahead, so_far in best.items():
                swapped = [*so_far, self._conflict(k, ahead, "overtaking")]
                for leader, before in ((ahead, so_far), (1 - ahead, swapped)):
                    for leaving, more in self._through(k, leader, k in (shared[0], shared[-1])):
                        ways[leaving].append(before + more)
            best = {ahead: min(each, key=_cost) for ahead, each in ways.items() if each}
        found = min(best.values(), key=_cost)
        if self._trips[1].id in self._trips[0].portions:
            # Portions share a platform where they join or part, which is at an end of one.
            ends = {trip.calls[end].station for trip in self._trips for end in (0, -1)}
            return [conflict for conflict in found if conflict.station not in ends]
        return found

    def _conflict(self, k: int, ahead: int, rule: str, missing: float = 0) -> Conflict:
        behind = self._bounds[1 - ahead][k]
        trips = self._trips[ahead], self._trips[1 - ahead]
        time = round((behind.first_in + behind.last_in) / 2)
        return Conflict(trips, self._line.stations[k].id, time, rule, round(missing))

    def _through(self, k: int, ahead: int, at_end: bool) -> Iterator[tuple[int, list[Conflict]]]:
        """The ways through a station that train `ahead` reaches first, and who leaves first."""
        rules, leader, follower = self._rules, self._bounds[ahead][k], self._bounds[1 - ahead][k]

        def short(rule: str, *intervals: float) -> list[Conflict]:
            missing = getattr(rules, rule) - min(intervals)
            return [self._conflict(k, ahead, rule, missing)] if missing >= 0.5 else []

        if k == 0:
            if leader.first_out <= follower.last_out:
                yield ahead, short("min_departure_gap", follower.last_out - leader.first_out)
            return
        if leader.first_in > follower.last_in:
            return
        clearance = short("min_clearance", follower.last_in - leader.first_out)
        if leader.first_out <= follower.last_out:
            yield ahead, clearance
        if follower.first_out < leader.last_out:
            if self._line.stations[k].id in rules.passing:
                room = leader.last_out - leader.first_in - (follower.first_out - follower.first_in)
                arriving = follower.last_in - leader.first_in
                leaving = leader.last_out - follower.first_out
                yield 1 - ahead, short("min_headway", arriving, leaving, room - rules.min_headway)
            elif at_end and clearance:
                yield 1 - ahead, clearance
            else:
                yield 1 - ahead, [self._conflict(k, ahead, "overtaking")]


def _cost(conflicts: Sequence[Conflict]) -> tuple[float, int]:
    """Fewest first. An overtake that is merely tight is likelier than one that cannot happen."""
    count = sum(1.5 if each.rule == "overtaking" else 1 for each in conflicts)
    return count, sum(each.missing for each in conflicts)
