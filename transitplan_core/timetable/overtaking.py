"""Where a timetable's trains overtake one another.

A feed shows that two trains changed order between the stations where both have a time. It seldom
shows at which station: the faster train has no time where it runs through, and many feeds give no
dwells. The place is taken to be where the slower train loses time, as the faster one comes by.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from transitplan_core.network.line import Line

_FEW_DWELLS = 0.01
"""A feed that gives a dwell at less than this share of its calls does not record dwells."""

_DOUBT = 120
"""How far out whole minutes and interpolation may leave a time, in seconds."""


def overtaking_stations(line: Line, express_track: Collection[int] = ()) -> frozenset[str]:
    """The stations at which the line's trains overtake one another, at any time of its day.

    Args:
        line: One direction of a line, with its trips.
        express_track: The links that have an express track, by index. An overtake that can have
            happened on one needs no station.

    Returns:
        The stations' ids. Where the feed leaves the place in doubt, it is the likeliest.
    """
    unexplained = [_likely(places) for places in _Times(line).overtakes(express_track)]
    found = set()
    while unexplained:
        # Passing tracks are few, so take first the station that can explain most overtakes.
        fits: dict[int, list[float]] = defaultdict(list)
        for places in unexplained:
            for station, fit in places.items():
                fits[station].append(fit)
        best = max(fits, key=lambda station: (len(fits[station]), sum(fits[station])))
        found.add(line.stations[best].id)
        unexplained = [places for places in unexplained if best not in places]
    return frozenset(found)


def _likely(fits: dict[int, float]) -> dict[int, float]:
    """The stations that fit an overtake about as well as the best does."""
    best = max(fits.values())
    return {station: fit for station, fit in fits.items() if fit >= best - _DOUBT}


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

    def overtakes(self, express_track: Collection[int]) -> Iterator[dict[int, float]]:
        """For each change of order, the stations where it can be, and how well each fits."""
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
                    if places := [k for k in stations if self._can_wait[slow, k]]:
                        yield {k: self._fit(slow, fast, k) for k in places}

    def _last_arrival_behind(self, slow: int, fast: int, behind: int, ahead: int) -> int:
        """The last station that the faster train is known to reach after the slower one."""
        for k in range(ahead, behind, -1):
            both_timed = self._timed[slow, k] and self._timed[fast, k]
            if both_timed and self._arrival[fast, k] > self._arrival[slow, k]:
                return k
        return behind

    def _fit(self, slow: int, fast: int, k: int) -> float:
        """The seconds that the slower train loses, less those by which the faster one misses it."""
        start, end = self._hold_starts[slow, k], self._hold_ends[slow, k]
        return float(end - start - abs(self._arrival[fast, k] - (start + end) / 2))


def _changes_of_order(lags: NDArray[np.float64]) -> Iterator[tuple[int, int]]:
    """The last station that a train leaves behind another, and the first that it leaves ahead."""
    behind = None
    for k, lag in enumerate(lags.tolist()):
        if lag > 0:
            behind = k
        elif lag < 0 and behind is not None:
            yield behind, k
            behind = None
