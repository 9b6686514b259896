"""Putting a trip's times in order: across midnight, and round one time that is wrong."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.gtfs.calls import Calls
from transitplan_core.times import DAY

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

_ROUNDING = 60
"""A time may fall this many seconds before the one ahead of it."""

_LEAP = 20 * 60
"""A trip's first or last link is wrong if it takes this much more than thrice its usual time."""

_LONE_LEAP = 3 * 3600
"""If no other trips show its usual time: this much more than thrice the rest of the trip."""


class Mended(NamedTuple):
    """The positions of calls whose time was wrong.

    Attributes:
        replaced: Each is its trip's only wrong time, and has been estimated from the others.
        backwards: Where a trip runs backwards, and no one time explains it.
    """

    replaced: list[int]
    backwards: list[int]


def mend_times(calls: Calls) -> Mended:
    """Correct the calls' times in place, and tell where they were wrong."""
    here, there = calls.hops()
    runs = _forwards(calls.arrival[there] - calls.departure[here])
    dwells = _forwards(calls.departure - calls.arrival)
    backwards = np.union1d(there[runs < -_ROUNDING], np.flatnonzero(dwells < -_ROUNDING))
    trips = calls.trip[here]
    at_end = (np.diff(trips, prepend=-1) != 0) | (np.diff(trips, append=-1) != 0)
    long = (at_end & (runs > _LEAP)) | (runs > DAY / 2) | (dwells[here] > DAY / 2)
    suspects = np.union1d(calls.trip[backwards], trips[long])

    mended = Mended([], [])
    usual = _usual_runs(calls, here, there, runs) if len(suspects) else {}
    for trip in suspects.tolist():
        start, end = np.searchsorted(calls.trip, np.array([trip, trip + 1], calls.trip.dtype))
        timed = start + np.flatnonzero(~np.isnan(calls.arrival[start:end]))
        times = _Times(calls, timed, usual)
        if times.is_sound(timed):
            continue
        if (wrong := times.wrong_call()) is not None:
            times.estimate(wrong)
            mended.replaced.append(int(timed[wrong]))
        else:
            mended.backwards.extend(np.intersect1d(timed, backwards)[:1].tolist())
    _unwrap_midnight(calls)
    return mended


def _forwards(steps: Floats) -> Floats:
    """Differences between times, where a clock that falls back half a day has passed midnight."""
    return np.where(steps < -DAY / 2, steps + DAY, steps)


def _usual_runs(
    calls: Calls, here: Positions, there: Positions, runs: Floats
) -> dict[tuple[int, int], float]:
    """The median time from one stop to another, where three trips or more run it."""
    links = pd.Series(runs).groupby([calls.stop[here], calls.stop[there]])
    medians = links.median()[links.size() >= 3]
    return dict(zip(medians.index, medians.tolist(), strict=True))


class _Times:
    """One trip's timed calls."""

    def __init__(
        self, calls: Calls, timed: Positions, usual: Mapping[tuple[int, int], float]
    ) -> None:
        self._calls, self._timed, self._usual = calls, timed, usual

    def _runs(self, at: Positions) -> tuple[Floats, Floats]:
        """The times between some of the calls, and the usual times, which are NaN if unknown."""
        calls, stops = self._calls, self._calls.stop[at].tolist()
        usual = [self._usual.get(link, np.nan) for link in pairwise(stops)]
        return _forwards(calls.arrival[at[1:]] - calls.departure[at[:-1]]), np.array(usual)

    def is_sound(self, at: Positions) -> bool:
        """Whether some of the calls run forwards, with no leap in time."""
        runs, usual = self._runs(at)
        dwells = _forwards(self._calls.departure[at] - self._calls.arrival[at])
        steps = np.concatenate([runs, dwells])
        if steps.min() < -_ROUNDING or steps.max() > DAY / 2:
            return False
        if len(runs) < 2:
            return True
        limits = np.where(np.isnan(usual), _LONE_LEAP + 3 * (runs.sum() - runs), _LEAP + 3 * usual)
        return bool(runs[0] <= limits[0] and runs[-1] <= limits[-1])

    def wrong_call(self) -> int | None:
        """The one call without which the trip is sound. Of several, it is the most unusual."""
        timed = self._timed
        if len(timed) < 3:
            return None
        culprits = [n for n in range(len(timed)) if self.is_sound(np.delete(timed, n))]
        runs, usual = self._runs(timed)
        oddity = np.abs(runs - np.where(np.isnan(usual), np.median(runs), usual))
        return max(culprits, key=lambda n: oddity[max(0, n - 1) : n + 1].sum(), default=None)

    def estimate(self, n: int) -> None:
        """Time an end of the trip by its link's usual time, and leave any other call untimed."""
        calls, timed = self._calls, self._timed
        _, usual = self._runs(timed)
        time = np.nan
        if n == 0:
            time = calls.arrival[timed[1]] - usual[0]
        elif n == len(timed) - 1:
            time = calls.departure[timed[-2]] + usual[-1]
        calls.arrival[timed[n]] = calls.departure[timed[n]] = np.round(time)


def _unwrap_midnight(calls: Calls) -> None:
    """Where a trip's clock falls back from 23:59 to 00:01, carry it on to 24:01."""
    timed = np.flatnonzero(~np.isnan(calls.arrival))
    trip, arrival, departure = calls.trip[timed], calls.arrival[timed], calls.departure[timed]
    during = departure < arrival - DAY / 2
    before = np.append(False, (arrival[1:] < departure[:-1] - DAY / 2) & (np.diff(trip) == 0))
    if during.any() or before.any():
        wraps = pd.Series(during.astype(int) + before).groupby(trip).cumsum().to_numpy()
        calls.arrival[timed] += DAY * (wraps - during)
        calls.departure[timed] += DAY * wraps
