"""What a feed's trips usually do between two stops, against which one odd trip is judged."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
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
    def lone(self) -> NDArray[np.bool_]:
        """For each run, whether no other joins the same two stops."""
        start, end = self._stops
        pairs = start.astype(np.int64) << 32 | end
        return ~pd.Series(pairs).duplicated(keep=False).to_numpy(bool)

    @cached_property
    def medians(self) -> dict[tuple[int, int], float]:
        """The usual time from one stop to another, where there is one."""
        links = pd.Series(self.seconds).groupby(list(self._stops))
        medians = links.median()[links.size() >= _FEWEST_TRIPS]
        return dict(zip(medians.index, medians.tolist(), strict=True))

    @cached_property
    def _limits(self) -> dict[tuple[int, int], float]:
        start, end = self._stops
        runs = pd.DataFrame({"start": start, "end": end, "seconds": self.seconds})
        links = runs.sort_values("seconds").groupby(["start", "end"])
        second = links.nth(-2).set_index(["start", "end"])["seconds"]
        second = second[links.size().reindex(second.index) >= _MANY_TRIPS]
        times = zip(second.index, second.tolist(), strict=True)
        lone = {link: max(2 * time, time + _LONE_DELAY) for link, time in times}
        leaps = {link: LEAP + 3 * time for link, time in self.medians.items()}
        return {link: min(leap, lone.get(link, leap)) for link, leap in leaps.items()}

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
