"""The times between a station's trains, for each way onward."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Floats, Ints, groups_of
from transitplan_core.evaluation.limits import regularly_least
from transitplan_core.timetable.day import CallTable, DayTimetable

_ALWAYS_ALLOWED = 900
DAYTIME = (6 * 3600, 22 * 3600)
_APART = 2.0**20


class LongInterval(NamedTuple):
    """Two departures by one link, as calls, with more than the allowed time between them."""

    before: int
    after: int
    seconds: float
    allowed: float


class Intervals:
    """Today's intervals, and so the longest that a plan may have.

    That is today's own at that time, or else `longest`. Without one it is 15 minutes, or the
    longest that the link regularly has in the daytime.
    """

    def __init__(self, today: DayTimetable, longest: float | None) -> None:
        here, self._keys = _departures(today.calls)
        link, times = today.calls.link[here], today.calls.departure[here]
        self._allowed = np.full(len(today.tracks.starts), float(longest or _ALWAYS_ALLOWED))
        is_daytime = (times >= DAYTIME[0]) & (times <= DAYTIME[1])
        for each, places in groups_of(link[is_daytime]).items() if longest is None else ():
            regular = regularly_least(-np.diff(times[is_daytime][places]))
            self._allowed[each] = max(_ALWAYS_ALLOWED, -(regular or 0))

    def usually_allowed(self, link: int, start: float, end: float) -> float:
        """The longest interval that a link may have, for at least half the time between two times.

        It is infinite before today's first train and after its last.
        """
        todays = self._keys[np.rint(self._keys / _APART) == link] - link * _APART
        seconds = np.concatenate([[np.inf], np.diff(todays), [np.inf]])
        at_each_minute = seconds[np.searchsorted(todays, np.arange(start, end, 60))]
        return float(max(self._allowed[link], np.sort(at_each_minute)[len(at_each_minute) // 2]))

    def too_long(
        self, calls: CallTable, start: float = -np.inf, end: float = np.inf
    ) -> Iterator[LongInterval]:
        """Of some trips' intervals that start between two times, those longer than is allowed."""
        here, keys = _departures(calls)
        link, seconds = calls.link[here], np.diff(keys)
        times = calls.departure[here[:-1]]
        is_long = (link[1:] == link[:-1]) & (seconds > self._allowed[link[1:]])
        is_long &= (times >= start) & (times < end)
        # Most long intervals are no longer than the one of today's that ends with them.
        after = np.searchsorted(self._keys, keys[:-1][is_long], "right").clip(
            0, len(self._keys) - 1
        )
        is_long[is_long] = self._keys[after] != keys[1:][is_long]
        for n in np.flatnonzero(is_long):
            first = np.searchsorted(self._keys, keys[n], "right") - 1
            todays = self._keys[max(first, 0) : np.searchsorted(self._keys, keys[n + 1]) + 1]
            todays = todays[np.rint(todays / _APART) == link[n]]
            if not len(todays) or todays[0] > keys[n] or todays[-1] < keys[n + 1]:
                # A train before today's first, or after its last, makes nobody wait longer.
                seconds[n] = np.ptp(keys[n : n + 2].clip(*todays[[0, -1]])) if len(todays) else 0
            allowed = max(self._allowed[link[n]], np.diff(todays).max(initial=0))
            if seconds[n] > allowed + 0.5:
                yield LongInterval(int(here[n]), int(here[n + 1]), seconds[n], allowed)

    def over_the_limit(self, calls: CallTable) -> Iterator[LongInterval]:
        """The same, but with no excuse for an interval that today has too."""
        here, keys = _departures(calls)
        link, seconds = calls.link[here], np.diff(keys)
        allowed = self._allowed[link[1:]]
        for n in np.flatnonzero((link[1:] == link[:-1]) & (seconds > allowed + 0.5)):
            yield LongInterval(int(here[n]), int(here[n + 1]), seconds[n], allowed[n])


def _departures(calls: CallTable) -> tuple[Ints, Floats]:
    """The calls at which riders can board, by link and then by time, with a key that says both."""
    here = np.flatnonzero(calls.boards)
    keys = calls.link[here] * _APART + calls.departure[here]
    order = np.argsort(keys, kind="stable")
    return here[order], keys[order]
