"""Today's hops, averaged into the observations that the times are fitted to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from transitplan_express_local.inputs.observed import Hop, Observed, Passage, usual_mean
from transitplan_express_local.inputs.today import Stops

_OUTSIDE_WEIGHTS = (0.1, 0.02)
"""The weight of a hop that no trip of the window makes: from near the window, and from afar."""
_EXACT = 1e6
"""The weight of the window's all-stop trains, whose times the fit must match."""


class Evidence(NamedTuple):
    """The mean time of some trains, from leaving the first of some stops to leaving the last.

    Attributes:
        weight: What it counts for in the fit.
        express_trips: How many of the window's expresses it is the mean of.
    """

    stops: Stops
    seconds: float
    weight: float
    express_trips: int = 0
    hides_a_wait: bool = False


def hop_evidence(seen: Observed) -> list[Evidence]:
    """For each two stops, the hops of the trains nearest to the window.

    Trips that repeat a pattern repeat its rounding too, so they count for less than their number.
    """
    nearest: dict[Stops, int] = {}
    times = defaultdict(list)
    pace = _Pace(seen)
    for passage in seen.passages:
        for hop in passage.hops:
            kind = hop.hides_a_wait, passage.nearness, passage.trip.is_express
            times[hop.stops, *kind].append(hop.seconds + pace.lag(passage, hop))
            if not hop.hides_a_wait:
                nearest[hop.stops] = min(passage.nearness, nearest.get(hop.stops, passage.nearness))

    found = [Evidence(hop.stops, hop.seconds, 1) for hop in seen.borrowed]
    for (stops, hides_a_wait, nearness, is_express), seconds in sorted(times.items()):
        mean = usual_mean(seconds, seen.whole_minutes)
        if nearness == 0 and is_express:
            found.append(Evidence(stops, mean, math.sqrt(len(seconds)), len(seconds), hides_a_wait))
        elif nearness == 0:
            found.append(Evidence(stops, mean, _EXACT * len(seconds), 0, hides_a_wait))
        elif nearness == nearest.get(stops) and not hides_a_wait:
            found.append(Evidence(stops, mean, _OUTSIDE_WEIGHTS[nearness - 1]))
    return found


class _Pace:
    """How the all-stop trains' times change through the day."""

    def __init__(self, seen: Observed) -> None:
        locals_ = [e for e in seen.passages if not e.trip.is_express and not e.is_overtaken]
        self._starts = np.array([each.trip.start for each in locals_])
        times = np.full((len(locals_), len(seen.dwells) - 1), np.nan)
        for row, passage in enumerate(locals_):
            for hop in passage.hops:
                times[row, hop.first] = hop.seconds
        inside = times[[each.nearness == 0 for each in locals_]]
        usual = np.ma.masked_invalid(inside).mean(axis=0).filled(np.nan)
        self._quicker = np.nan_to_num(usual - times)

    def lag(self, passage: Passage, hop: Hop) -> float:
        """How much longer an express of another hour would take over a hop in the window.

        Without this, a quiet hour's quicker running would count as something that skipping saves.
        """
        if passage.nearness == 0 or not passage.trip.is_express or not len(self._starts):
            return 0
        nearest = np.argsort(abs(self._starts - passage.trip.start), kind="stable")[:3]
        return float(np.median(self._quicker[nearest, hop.first : hop.last].sum(axis=1)))


def trip_evidence(seen: Observed, is_usable: Callable[[Hop], bool]) -> list[Evidence]:
    """The whole run of each of the window's expresses, parted at any hop that cannot be used.

    With these in the fit, small errors in a pattern's hops cancel and do not add up.
    """
    times = defaultdict(list)
    for passage in seen.in_window:
        if passage.trip.is_express:
            for hops in _unbroken([hop for hop in passage.hops if is_usable(hop)]):
                stops = (hops[0].first, *(hop.last for hop in hops))
                times[stops].append(sum(hop.seconds for hop in hops))
    return [
        Evidence(stops, usual_mean(seconds, seen.whole_minutes), len(seconds))
        for stops, seconds in times.items()
        if len(stops) > 2
    ]


def _unbroken(hops: list[Hop]) -> Iterator[list[Hop]]:
    """The runs of hops in which each starts where the one before ended."""
    run: list[Hop] = []
    for hop in hops:
        if run and run[-1].last != hop.first:
            yield run
            run = []
        run.append(hop)
    if run:
        yield run
