"""What a feed's trips usually do between two stops, against which one odd trip is judged."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core.gtfs.calls import Calls
from transitplan_core.times import DAY

Floats = NDArray[np.float64]

_FEWEST_TRIPS = 3
"""A link has a usual time if at least this many trips run it."""

LEAP = 20 * 60
"""No run takes this much more than thrice its usual time."""

_MANY_TRIPS = 10
_LONE_DELAY = 5 * 60
"""Of many trips over a link, none takes both twice as long as all the others and this much more."""


def passes_midnight(earlier: Floats, later: Floats) -> NDArray[np.bool_]:
    """Where a clock starts again at 00:00, though GTFS would have it run on past 24:00."""
    return (later < earlier - DAY / 2) & (earlier < DAY + 3600)


def elapsed(earlier: Floats, later: Floats) -> Floats:
    """The seconds from some times to others, across midnight if need be."""
    return np.where(passes_midnight(earlier, later), later + DAY, later) - earlier


class _LinkFigures(NamedTuple):
    """The runs between each pair of stops. `example` is the position of one of them."""

    example: NDArray[np.intp]
    runs: NDArray[np.intp]
    median: Floats
    second_slowest: Floats


class Links:
    """Every run from one timed call to the next.

    Attributes:
        here: The position of the call at which each starts.
        there: That of the call at which it ends.
        seconds: How long it takes.
    """

    def __init__(self, calls: Calls) -> None:
        self.here, self.there = calls.hops()
        self.seconds = elapsed(calls.departure[self.here], calls.arrival[self.there])
        self._stops = calls.stop[self.here], calls.stop[self.there]

    @cached_property
    def _summary(self) -> _LinkFigures:
        """One sort gives every figure. Grouping in pandas takes several times the memory."""
        start, end = self._stops
        order = np.lexsort((self.seconds, end, start))
        is_first = np.diff(start[order], prepend=-1) != 0
        is_first |= np.diff(end[order], prepend=-1) != 0
        firsts = np.flatnonzero(is_first)
        counts = np.diff(firsts, append=len(order))

        def nth_quickest(n: NDArray[np.intp]) -> Floats:
            seconds: Floats = self.seconds[order[firsts + n]]
            return seconds

        median = (nth_quickest((counts - 1) // 2) + nth_quickest(counts // 2)) / 2
        second_slowest = nth_quickest(np.maximum(counts - 2, 0))
        return _LinkFigures(order[firsts], counts, median, second_slowest)

    def _by_link(self, figures: Floats) -> dict[tuple[int, int], float]:
        """A figure for each pair of stops that has a usual time."""
        usual = self._summary.runs >= _FEWEST_TRIPS
        start, end = (stops[self._summary.example[usual]].tolist() for stops in self._stops)
        return dict(zip(zip(start, end, strict=True), figures[usual].tolist(), strict=True))

    @cached_property
    def lone(self) -> NDArray[np.bool_]:
        """For each run, whether no other joins the same two stops."""
        lone = np.zeros(len(self.seconds), bool)
        lone[self._summary.example[self._summary.runs == 1]] = True
        return lone

    @cached_property
    def medians(self) -> dict[tuple[int, int], float]:
        """The usual time from one stop to another, where there is one."""
        return self._by_link(self._summary.median)

    @cached_property
    def _limits(self) -> dict[tuple[int, int], float]:
        _, count, median, second = self._summary
        leap = LEAP + 3 * median
        lone = np.maximum(2 * second, second + _LONE_DELAY)
        return self._by_link(np.where(count >= _MANY_TRIPS, np.minimum(leap, lone), leap))

    def limits(self, stops: Iterable[int]) -> Floats:
        """The longest credible time from each of some stops to the next, or NaN if unknown."""
        return np.array([self._limits.get(link, np.nan) for link in pairwise(stops)])

    def stands_out(self, among: NDArray[np.bool_], otherwise: float) -> NDArray[np.bool_]:
        """For each run, whether it is one of some, and over its limit or else `otherwise`."""
        found = among & (self.seconds > _LONE_DELAY)
        links = zip(*(stops[found].tolist() for stops in self._stops), strict=True)
        found[found] = self.seconds[found] > [self._limits.get(link, otherwise) for link in links]
        return found

    def usual(self, stops: Iterable[int]) -> Floats:
        """The usual time from each of some stops to the next, or NaN."""
        return np.array([self.medians.get(link, np.nan) for link in pairwise(stops)])
