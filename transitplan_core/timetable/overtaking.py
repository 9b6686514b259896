"""Where a timetable's trains overtake one another.

A feed shows that two trains changed order between the stations where both have a time. It seldom
shows at which station: the faster train has no time where it runs through, and many feeds give no
dwells. The place is taken to be where the slower train loses time, as the faster one comes by.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core.network.line import Line

_CLEAR_HOLD = 90
"""A train that loses this many seconds at a station is held there. Rounding explains less."""

_FEW_DWELLS = 0.01
"""A feed that gives a dwell at less than this share of its calls does not record dwells."""

_MOST_MISS = 180
"""How far an interpolated passing time may be from the true one, in seconds."""


class _Place(NamedTuple):
    """A station at which one overtake may have happened.

    Attributes:
        hold: The seconds that the slower train loses there.
        miss: The seconds from the middle of that hold to when the faster train seems to pass.
    """

    station: int
    hold: float
    miss: float


def overtaking_stations(line: Line, express_track: Collection[int] = ()) -> frozenset[str]:
    """The stations at which the line's trains overtake one another, at any time of its day.

    Args:
        line: One direction of a line, with its trips.
        express_track: The links that have an express track, by index. An overtake that can have
            happened on one needs no station.

    Returns:
        The stations' ids. Where the feed leaves the place in doubt, it is the likeliest.
    """
    overtakes = list(_Times(line).overtakes(express_track))
    likeliest = [max(places, key=lambda place: place.hold - place.miss) for places in overtakes]
    found = {place.station for place in likeliest if place.hold >= _CLEAR_HOLD}
    for places, best in zip(overtakes, likeliest, strict=True):
        if not any(place.station in found and place.miss <= _MOST_MISS for place in places):
            found.add(best.station)
    return frozenset(line.stations[k].id for k in found)


class _Times:
    """A line's times, with a row for each trip and a column for each station."""

    def __init__(self, line: Line) -> None:
        shape = len(line.trips), len(line.stations)
        self._arrival, self._departure = np.full(shape, np.nan), np.full(shape, np.nan)
        self._timed, self._can_wait = np.zeros(shape, bool), np.zeros(shape, bool)
        self._skips = [trip.is_express for trip in line.trips]
        stops = np.zeros(shape, bool)
        for row, trip in enumerate(line.trips):
            first = line.position[trip.calls[0].station]
            last = first + len(trip.calls) - 1
            span = row, slice(first, last + 1)
            self._arrival[span] = [call.arrival for call in trip.calls]
            self._departure[span] = [call.departure for call in trip.calls]
            self._timed[span] = [call.timed for call in trip.calls]
            stops[span] = [call.stops for call in trip.calls]
            self._can_wait[span] = stops[span]
            self._can_wait[row, [first, last]] = False
            # A train that has ended its trip is out of the way, however long it stands.
            self._departure[row, last] = self._arrival[row, last]
        self._can_wait |= self._departure > self._arrival
        self._hold_starts, self._hold_ends = self._holds(stops & self._timed)

    def _holds(self, stops: NDArray[np.bool_]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """From when until when each train may be standing at each station.

        A feed without dwells puts a hold into the link before the station or the one after it.
        """
        runs = self._arrival[:, 1:] - self._departure[:, :-1]
        runs[~(stops[:, 1:] & stops[:, :-1])] = np.nan
        lost = np.zeros_like(runs)
        for link, column in enumerate(runs.T):
            known = np.isfinite(column)
            if known.any():
                lost[known, link] = np.maximum(0, column[known] - np.percentile(column[known], 10))
        starts, ends = self._arrival.copy(), self._departure.copy()
        starts[:, 1:] -= lost
        if np.count_nonzero(self._departure > self._arrival) < _FEW_DWELLS * stops.sum():
            ends[:, :-1] += lost
        return starts, ends

    def overtakes(self, express_track: Collection[int]) -> Iterator[list[_Place]]:
        """For each change of order, the stations at which it may have happened."""
        sure = np.where(self._timed, self._departure, np.nan)
        starts, ends = np.fmin.reduce(sure, axis=1), np.fmax.reduce(sure, axis=1)
        for slow in range(len(sure)):
            near = np.flatnonzero((starts < ends[slow]) & (ends > starts[slow]))
            lags = sure[near] - sure[slow]
            swapping = (lags > 0).any(axis=1) & (lags < 0).any(axis=1)
            for fast, lag in zip(near[swapping].tolist(), lags[swapping], strict=True):
                own_tracks = express_track if self._skips[slow] != self._skips[fast] else ()
                for behind, ahead in _changes_of_order(lag):
                    first = self._last_arrival_behind(slow, fast, behind, ahead)
                    if any(link in own_tracks for link in range(first, ahead)):
                        continue
                    stations = range(max(first, behind + 1), ahead + 1)
                    if places := list(self._places(slow, fast, stations)):
                        yield places

    def _last_arrival_behind(self, slow: int, fast: int, behind: int, ahead: int) -> int:
        """The last station that the faster train is known to reach after the slower one."""
        for k in range(ahead, behind, -1):
            both_timed = self._timed[slow, k] and self._timed[fast, k]
            if both_timed and self._arrival[fast, k] > self._arrival[slow, k]:
                return k
        return behind

    def _places(self, slow: int, fast: int, stations: range) -> Iterator[_Place]:
        for k in stations:
            if self._can_wait[slow, k]:
                start, end = self._hold_starts[slow, k], self._hold_ends[slow, k]
                yield _Place(k, end - start, abs(self._arrival[fast, k] - (start + end) / 2))


def _changes_of_order(lags: NDArray[np.float64]) -> Iterator[tuple[int, int]]:
    """The last station that a train leaves behind another, and the first that it leaves ahead."""
    behind = None
    for k, lag in enumerate(lags.tolist()):
        if lag > 0:
            behind = k
        elif lag < 0 and behind is not None:
            yield behind, k
            behind = None
