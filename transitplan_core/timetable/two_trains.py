"""Two trains, followed along the track that they share.

A feed often gives no time where a train runs through a station. Such a time is known only to lie
between two bounds, and a conflict is reported only if no time between them would avoid it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transitplan_core.arrays import Floats
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Trip

LEEWAY = 5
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


class Bounds(NamedTuple):
    """The earliest and latest that a train can arrive and leave."""

    first_in: Any
    last_in: Any
    first_out: Any
    last_out: Any


class SharedStation(NamedTuple):
    """A station that two trains both reach, with what is asked of them there.

    Attributes:
        bounds: Those of each train.
        is_first: Whether trains only start here, so that `clearance` is between their departures.
        came_apart: Whether the two came by different tracks, and `stand_apart` whether they stay
            on them.
    """

    id: str
    bounds: tuple[Bounds, Bounds]
    clearance: float
    headway: float
    can_pass: bool
    is_first: bool
    came_apart: bool
    stand_apart: bool


def platform_times(trip: Trip) -> Floats:
    """Arrivals and departures. A train may stand anywhere before and after its trip."""
    times = np.array([(call.arrival, call.departure) for call in trip.calls], float).T
    times[0, 0], times[1, -1] = times[1, 0], times[0, -1]
    return times


def bounds_of_calls(trip: Trip, slowest: Floats) -> list[Bounds]:
    """A trip's bounds at each of its calls, given the slowest times over its links."""
    arrivals, departures = platform_times(trip).tolist()
    bounds = [Bounds(a, a, d, d) for a, d in zip(arrivals, departures, strict=True)]
    for start, end in pairwise([k for k, call in enumerate(trip.calls) if call.timed]):
        leaves, arrives = departures[start], arrivals[end]
        for k in range(start + 1, end):
            limits = (
                np.fmax(leaves, arrives - slowest[k:end].sum()),
                np.fmin(arrives, leaves + slowest[start:k].sum()),
            )
            low, high = min(*limits, arrivals[k]), max(*limits, arrivals[k])
            bounds[k] = Bounds(low, high, low, high)
    return bounds


def conflicts_between(trips: tuple[Trip, Trip], shared: Sequence[SharedStation]) -> list[Conflict]:
    """Two trains' conflicts over some stations, in whichever order breaks the fewest rules."""
    best: dict[int, list[Conflict]] = {0: [], 1: []}  # by which train is ahead
    for k, station in enumerate(shared):
        if station.came_apart:
            best = dict.fromkeys((0, 1), min(best.values(), key=_cost))
        if station.stand_apart:
            continue
        ways: dict[int, list[list[Conflict]]] = {0: [], 1: []}
        for ahead, so_far in best.items():
            swapped = [*so_far, _conflict(trips, station, ahead, "overtaking")]
            for leader, before in ((ahead, so_far), (1 - ahead, swapped)):
                for leaving, more in _through(trips, station, leader, k in (0, len(shared) - 1)):
                    ways[leaving].append(before + more)
        best = {ahead: min(each, key=_cost) for ahead, each in ways.items() if each}
    found = min(best.values(), key=_cost)
    if trips[1].id in trips[0].portions:
        # Portions share a platform where they join or part, which is at an end of one.
        ends = {trip.calls[end].station for trip in trips for end in (0, -1)}
        return [conflict for conflict in found if conflict.station not in ends]
    return found


def _conflict(
    trips: tuple[Trip, Trip], station: SharedStation, ahead: int, rule: str, missing: float = 0
) -> Conflict:
    behind = station.bounds[1 - ahead]
    time = round((behind.first_in + behind.last_in) / 2)
    return Conflict((trips[ahead], trips[1 - ahead]), station.id, time, rule, round(missing))


def _through(
    trips: tuple[Trip, Trip], station: SharedStation, ahead: int, at_end: bool
) -> Iterator[tuple[int, list[Conflict]]]:
    """The ways through a station that train `ahead` reaches first, and who leaves first."""
    leader, follower = station.bounds[ahead], station.bounds[1 - ahead]

    def short(rule: str, *intervals: float) -> list[Conflict]:
        missing = (station.headway if rule == "min_headway" else station.clearance) - min(intervals)
        return [_conflict(trips, station, ahead, rule, missing)] if missing >= 0.5 else []

    if station.is_first:
        if leader.first_out <= follower.last_out:
            yield ahead, short("min_departure_gap", follower.last_out - leader.first_out)
        return
    if leader.first_in > follower.last_in:
        return
    clearance = short("min_clearance", follower.last_in - leader.first_out)
    if leader.first_out <= follower.last_out:
        yield ahead, clearance
    if follower.first_out < leader.last_out:
        if station.can_pass:
            room = leader.last_out - leader.first_in - (follower.first_out - follower.first_in)
            arriving = follower.last_in - leader.first_in
            leaving = leader.last_out - follower.first_out
            yield 1 - ahead, short("min_headway", arriving, leaving, room - station.headway)
        elif at_end and clearance:
            yield 1 - ahead, clearance
        else:
            yield 1 - ahead, [_conflict(trips, station, ahead, "overtaking")]


def _cost(conflicts: Sequence[Conflict]) -> tuple[float, int]:
    """Fewest first. An overtake that is merely tight is likelier than one that cannot happen."""
    count = sum(1.5 if each.rule == "overtaking" else 1 for each in conflicts)
    return count, sum(each.missing for each in conflicts)
