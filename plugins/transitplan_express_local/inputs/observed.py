"""What a feed's trips show of a line: the dwell at each station, and the time of every hop.

A hop is a train's run from one stop to its next, past any stations between. Its time is from
leaving the first to leaving the second, so that it does not depend on how a feed that rounds to
minutes has shared the time between running and standing.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median_low
from typing import NamedTuple, Self

import numpy as np

from transitplan_core import Line, Network, Trip
from transitplan_express_local.inputs.today import stops_of
from transitplan_express_local.model.problem import Flags, Floats

HOLD = 60
"""A train that takes over this much longer than most, where it is overtaken, was held."""

_MISTYPED = 600
"""A time that is this far from the usual one is a mistake."""
_NEAR = 3600
"""Trips that start this close to the window stand in for it before the rest of the day's do."""
_WINDOW, _NEARBY, _DAY = range(3)


class Hop(NamedTuple):
    """One train's run between two of its stops.

    Attributes:
        seconds: Until it leaves `last`. Where it ends there, or is seen to wait for another train,
            the station's usual dwell stands in for its own.
        hides_a_wait: Whether it was overtaken with no dwell to show for it, so that the time may
            hold a wait.
    """

    first: int
    last: int
    seconds: float
    hides_a_wait: bool = False

    @property
    def stops(self) -> tuple[int, int]:
        """Its two ends."""
        return self.first, self.last


@dataclass(frozen=True)
class Passage:
    """One trip, as its hops.

    Attributes:
        nearness: 0 if it starts in the window, 1 within an hour of it, and otherwise 2.
    """

    trip: Trip
    hops: tuple[Hop, ...]
    nearness: int
    is_overtaken: bool


@dataclass(frozen=True)
class Observed:
    """A line's trips, ready to be fitted.

    Attributes:
        dwells: Each station's listed dwell, in whole seconds; see `listed_dwells`.
        borrowed: Another route's hops past stations, if the line has no express of its own.
        whole_minutes: Whether the feed's times are too coarse to trust any one of them.
        mistyped: The trips of the window that have a time which cannot be right.
    """

    dwells: Floats
    passages: tuple[Passage, ...]
    borrowed: tuple[Hop, ...]
    whole_minutes: bool
    mistyped: tuple[Trip, ...]

    @classmethod
    def of(cls, network: Network, line: Line) -> Self:
        """Measure a line."""
        times = _TripTables(line)
        dwells = times.listed_dwells()
        passages = [times.passage(row, dwells) for row in range(len(line.trips))]
        passages, mistyped = _without_mistakes(passages)
        has_expresses = any(trip.is_express for trip in line.trips)
        borrowed = () if has_expresses else tuple(_other_routes_hops(network, line, dwells))
        return cls(dwells, tuple(passages), borrowed, times.whole_minutes, tuple(mistyped))

    @property
    def in_window(self) -> list[Passage]:
        """The trips that start in the window."""
        return [each for each in self.passages if each.nearness == _WINDOW]


def listed_dwells(line: Line) -> Floats:
    """The dwell that the feed shows at each station, and 0 at the line's two ends.

    It is the mean over the window's all-stop trains, or failing those over the nearest others.
    A train's own ends are left out, and so are its holds. A station where every train is held
    has the line's median.
    """
    return _TripTables(line).listed_dwells()


def usual_mean(seconds: Sequence[float], whole_minutes: bool) -> float:
    """The mean, without a lone value that is far from the rest.

    A delay that recurs is kept, since it is part of how long today's trains take.
    """
    middle, reach = median_low(seconds), 90 if whole_minutes else 30
    near = [each for each in seconds if abs(each - middle) <= reach]
    are_lone = len(near) >= 3 and len(seconds) - len(near) <= max(1, len(seconds) // 20)
    return fmean(near if are_lone else seconds)


class _TripTables:
    """A line's trips as tables, with a row for each trip and a column for each station."""

    def __init__(self, line: Line) -> None:
        self._line = line
        trips = (*line.trips, *line.other_trips)
        self._arrival, self._departure = np.full((2, len(trips), len(line.stations)), np.nan)
        for row, trip in enumerate(trips):
            first = line.position[trip.calls[0].station]
            served = slice(first, first + len(trip.calls))
            self._arrival[row, served] = [call.arrival for call in trip.calls]
            self._departure[row, served] = [call.departure for call in trip.calls]
            self._departure[row, served.stop - 1] = trip.calls[-1].arrival
        self._dwell = self._departure - self._arrival
        self._stops = [stops_of(line, trip) for trip in line.trips]
        self._nearness = [self._nearness_of(trip) for trip in line.trips]
        self._passed = self._loses_its_place()
        timed = [c.departure for trip in line.running_trips for c in trip.calls if c.timed]
        self.whole_minutes = bool(np.mean(np.mod(timed, 60) == 0) > 0.95)

    def _nearness_of(self, trip: Trip) -> int:
        window = self._line.window
        if trip.start in window:
            return _WINDOW
        return _NEARBY if window.start - _NEAR <= trip.start < window.end + _NEAR else _DAY

    def _loses_its_place(self) -> Flags:
        """Where a train leaves a station after one that left the station before behind it."""
        passed = np.zeros(self._departure.shape, bool)
        for k, (before, here) in enumerate(pairwise(self._departure.T), start=1):
            rows = np.flatnonzero(np.isfinite(before + here))
            rows = rows[np.lexsort((here[rows], before[rows]))]
            first_of_the_rest = np.minimum.accumulate(here[rows][::-1])[::-1]
            passed[rows, k] = first_of_the_rest < here[rows]
        return passed

    def _waits(self, row: int) -> tuple[set[int], set[int]]:
        """The stops where a trip is seen to wait for another, and those that may hide a wait.

        A passing train's times are often interpolated, which can misplace the overtake by a stop.
        """
        stops, shown, hidden = self._stops[row], set(), set()
        for k in np.flatnonzero(self._passed[row]).tolist():
            place = int(np.searchsorted(stops, k))
            if 0 < place < len(stops):
                near = [j for j in stops[max(1, place - 1) : place + 2] if j != stops[-1]]
                longest = max(near, key=lambda j: self._dwell[row, j], default=None)
                if longest is not None and self._dwell[row, longest] > HOLD:
                    shown.add(longest)
                else:
                    hidden.add(stops[place])
        return shown, hidden

    def listed_dwells(self) -> Floats:
        by_rank: list[dict[tuple[int, bool], list[float]]] = [{} for _ in self._line.stations]
        for row, trip in enumerate(self._line.trips):
            rank, (waits, _) = (self._nearness[row], trip.is_express), self._waits(row)
            dwell = self._dwell[row].tolist()
            for k in self._stops[row][1:-1]:
                if k not in waits:
                    by_rank[k].setdefault(rank, []).append(dwell[k])
        dwells = np.full(len(by_rank), np.nan)
        for k, ranked in enumerate(by_rank):
            if ranked:
                seen = sorted(ranked[min(ranked)])
                longest = seen[(len(seen) - 1) // 4] + HOLD
                unheld = [each for each in seen if each <= longest]
                dwells[k] = round(usual_mean(unheld, self.whole_minutes))
        known = dwells[np.isfinite(dwells)].tolist()
        dwells[np.isnan(dwells)] = median_low(known or [0])
        dwells[[0, -1]] = 0
        return dwells

    def passage(self, row: int, dwells: Floats) -> Passage:
        stops, (shown, hidden) = self._stops[row], self._waits(row)
        arrival, departure = self._arrival[row].tolist(), self._departure[row].tolist()
        is_overtaken, trip = bool(shown or hidden), self._line.trips[row]
        if is_overtaken and not trip.is_express:  # its other holds keep it in step with the rest
            shown |= {k for k in stops[1:-1] if departure[k] - arrival[k] > dwells[k] + HOLD}
        hops = []
        for first, last in pairwise(stops):
            leaves = departure[last]
            if last in shown or last == stops[-1]:
                leaves = arrival[last] + float(dwells[last])
            hops.append(Hop(first, last, leaves - departure[first], last in hidden))
        return Passage(trip, tuple(hops), self._nearness[row], is_overtaken)


def _without_mistakes(passages: Sequence[Passage]) -> tuple[list[Passage], list[Trip]]:
    """The trips without their mistyped hops, and those of the window that had any."""
    times = defaultdict(list)
    for passage in passages:
        for hop in passage.hops:
            times[hop.first, hop.last].append(hop.seconds)
    usual = {ends: median_low(seconds) for ends, seconds in times.items()}
    kept, mistyped = [], []
    for passage in passages:
        hops = tuple(
            hop
            for hop in passage.hops
            if abs(hop.seconds - usual[hop.first, hop.last])
            <= max(_MISTYPED, usual[hop.first, hop.last] / 2)
        )
        kept.append(replace(passage, hops=hops))
        is_explained = passage.is_overtaken and all(
            hop.hides_a_wait and hop.seconds < 3600 for hop in set(passage.hops) - set(hops)
        )
        if hops != passage.hops and passage.nearness == _WINDOW and not is_explained:
            mistyped.append(passage.trip)
    return kept, mistyped


def _other_routes_hops(network: Network, line: Line, dwells: Floats) -> Iterator[Hop]:
    """Runs of other routes from one of the line's stations to a later one, along the line."""
    for start, end, link in network.graph.subgraph(line.position).edges(data=True):
        first, last = line.position[start], line.position[end]
        is_along = (link["kilometres"] or 0) > 0.85 * (
            line.kilometres[last] - line.kilometres[first]
        )
        if last > first + 1 and link["trains_per_hour"] and is_along:
            yield Hop(first, last, link["seconds"] + float(dwells[last]))
