"""Correcting a trip in which one value is wrong: a time, a `stop_sequence` or a `stop_id`."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.gtfs.calls import Calls
from transitplan_core.gtfs.links import LEAP, Floats, Links, elapsed, passes_midnight
from transitplan_core.gtfs.misplaced_stops import StopChecker
from transitplan_core.times import DAY

Positions = NDArray[np.intp]

_ROUNDING = 60
"""A time may fall this many seconds before the one ahead of it."""

_LONE_LEAP = 3 * 3600
"""A link with no usual time is wrong if it takes this much more than thrice the trip's others."""


class Corrections(NamedTuple):
    """The positions of the calls that were wrong.

    Attributes:
        retimed: Each had its trip's only wrong time, or lacked one that it needs.
        moved: Each was out of its place in the trip.
        renamed: Each named a stop that its trip cannot have called at, in place of the usual one.
        suspect: For each that may have done so, and is left as it is, the usual stop.
        backwards: Where a trip runs backwards, and no one value explains it.
    """

    retimed: list[int]
    moved: list[int]
    renamed: list[int]
    suspect: dict[int, int]
    backwards: list[int]


def correct_calls(calls: Calls, unread: Collection[int], stops: StopChecker) -> Corrections:
    """Correct the calls in place, and tell where they were wrong.

    Args:
        calls: The calls.
        unread: The rows of stop_times.txt that have a time which could not be read.
        stops: The judge of their `stop_id`s.
    """
    links = Links(calls)
    dwells = elapsed(calls.arrival, calls.departure)
    trips = calls.trip[links.here]
    backwards = links.there[links.seconds < -_ROUNDING]
    backwards = np.union1d(backwards, np.flatnonzero(dwells < -_ROUNDING))
    long = links.stands_out(_ends(trips), otherwise=_LONE_LEAP)
    long |= (links.seconds > DAY / 2) | (dwells[links.here] > DAY / 2)

    renamed, suspect = stops.replace_misplaced(links)
    corrections = Corrections([], [], renamed, suspect, [])
    for number in np.union1d(calls.trip[backwards], trips[long]).tolist():
        trip = _TimedCalls(calls, number, links)
        if trip.is_sound():
            continue
        if (moved := trip.put_in_order_of_time()) is not None:
            corrections.moved.append(moved)
        elif (wrong := trip.wrong_call()) is not None:
            _estimate(calls, wrong, links, trip.median_run(wrong))
            corrections.retimed.append(wrong)
        else:
            corrections.backwards.extend(np.intersect1d(trip.timed, backwards)[:1].tolist())
    needs_time = (_ends(calls.trip) & calls.stops) | np.isin(calls.row, list(unread))
    for at in np.flatnonzero(needs_time & np.isnan(calls.arrival)).tolist():
        if at not in corrections.retimed and _estimate(calls, at, links):
            corrections.retimed.append(at)
    del links, dwells, trips  # on a large feed, the next step needs their memory
    _unwrap_midnight(calls)
    return corrections


def _ends(trips: NDArray[np.int32]) -> NDArray[np.bool_]:
    """For each of some things in order of trip, whether it is its trip's first or last."""
    ends: NDArray[np.bool_] = (np.diff(trips, prepend=-1) != 0) | (np.diff(trips, append=-1) != 0)
    return ends


class _TimedCalls:
    """One trip's timed calls."""

    def __init__(self, calls: Calls, trip: int, links: Links) -> None:
        self._calls, self._links, self._rows = calls, links, np.array(calls.of_trip(trip))
        self.timed: Positions = self._rows[~np.isnan(calls.arrival[self._rows])]
        self._usual = links.usual(calls.stop[self.timed].tolist())

    def _runs(self, without: int | None = None) -> tuple[Positions, Floats, Floats]:
        """The calls but for the nth, the times between them, and the usual times or NaN."""
        at, usual = self.timed, self._usual.copy()
        if without is not None:
            if 0 < without < len(usual):
                usual[without - 1] += usual[without]
            at, usual = np.delete(at, without), np.delete(usual, min(without, len(usual) - 1))
        return at, elapsed(self._calls.departure[at[:-1]], self._calls.arrival[at[1:]]), usual

    def is_sound(self, without: int | None = None) -> bool:
        """Whether the calls, but for the nth, run forwards with no leap in time."""
        at, runs, usual = self._runs(without)
        steps = np.concatenate([runs, elapsed(self._calls.arrival[at], self._calls.departure[at])])
        if steps.min() < -_ROUNDING or steps.max() > DAY / 2:
            return False
        if len(runs) < 2:
            return True
        limits = self._links.limits(self._calls.stop[at].tolist())
        guesses = np.where(np.isnan(usual), _LONE_LEAP + 3 * (runs.sum() - runs), LEAP + 3 * usual)
        limits = np.where(np.isnan(limits), guesses, limits)
        return bool(runs[0] <= limits[0] and runs[-1] <= limits[-1])

    def wrong_call(self) -> int | None:
        """The one call without which the trip is sound, and of several, most like the others."""
        if len(self.timed) < 3:
            return None

        def oddity(without: int) -> float:
            _, runs, usual = self._runs(without)
            return float(np.abs(runs - np.where(np.isnan(usual), np.median(runs), usual)).sum())

        culprits = [n for n in self._suspects() if self.is_sound(without=n)]
        return int(self.timed[min(culprits, key=oddity)]) if culprits else None

    def median_run(self, wrong: int) -> float:
        """The median time between the calls other than one."""
        _, runs, _ = self._runs(without=int(np.searchsorted(self.timed, wrong)))
        return float(np.median(runs))

    def _suspects(self) -> list[int]:
        """The calls round the first step that is impossible, or else those at the trip's ends."""
        at, last = self.timed, len(self.timed) - 1
        times = np.column_stack([self._calls.arrival[at], self._calls.departure[at]]).ravel()
        steps = elapsed(times[:-1], times[1:])
        impossible = np.flatnonzero((steps < -_ROUNDING) | (steps > DAY / 2)).tolist()
        if impossible:
            return sorted({impossible[0] // 2, (impossible[0] + 1) // 2})
        return sorted({0, 1, last - 1, last})

    def put_in_order_of_time(self) -> int | None:
        """Sort the calls, if only then does the trip go the way that others do.

        Returns:
            The new position of the call that moved furthest, or None if nothing was done.
        """
        calls, rows = self._calls, self._rows
        if len(rows) > len(self.timed) or not np.isnan(self._usual).any():
            return None
        order = rows[np.argsort(calls.arrival[rows], kind="stable")]
        usual = self._links.usual(calls.stop[order].tolist())
        runs = calls.arrival[order[1:]] - calls.departure[order[:-1]]
        if not ((runs >= 0) & (runs <= LEAP + usual)).all():
            return None
        for field in calls:
            field[rows] = field[order]
        return int(rows[np.abs(order - rows).argmax()])


def _estimate(calls: Calls, at: int, links: Links, guess: float = np.nan) -> bool:
    """Time a call by the usual runs from its neighbours. If they do not tell, leave it untimed.

    Args:
        calls: The calls.
        at: The one to time.
        links: Gives the usual runs.
        guess: The run to take if there is no usual one and the call is an end of its trip.
    """
    rows = calls.of_trip(calls.trip[at])
    usual = links.usual(calls.stop[max(at - 1, rows.start) : min(at + 2, rows.stop)].tolist())
    if len(rows) < 2:
        return False
    if at == rows[0]:
        arrival = departure = calls.arrival[at + 1] - np.nan_to_num(usual[0], nan=guess)
    elif at == rows[-1]:
        arrival = departure = calls.departure[at - 1] + np.nan_to_num(usual[0], nan=guess)
    else:
        arrival, departure = calls.departure[at - 1] + usual[0], calls.arrival[at + 1] - usual[1]
    known = bool(arrival <= departure)
    calls.arrival[at] = np.round(arrival) if known else np.nan
    calls.departure[at] = np.round(departure) if known else np.nan
    return known


def _unwrap_midnight(calls: Calls) -> None:
    """Where a trip's clock falls back from 23:59 to 00:01, carry it on to 24:01."""
    timed = np.flatnonzero(~np.isnan(calls.arrival))
    trip, arrival, departure = calls.trip[timed], calls.arrival[timed], calls.departure[timed]
    during = passes_midnight(arrival, departure)
    before = np.append(False, passes_midnight(departure[:-1], arrival[1:]) & (np.diff(trip) == 0))
    if during.any() or before.any():
        wraps = pd.Series(during.astype(int) + before).groupby(trip).cumsum().to_numpy()
        calls.arrival[timed] += DAY * (wraps - during)
        calls.departure[timed] += DAY * wraps
