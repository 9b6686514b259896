"""Calls with the wrong `stop_id`: their trip alone goes there, in the times of another stop."""

from collections import defaultdict

import numpy as np

from transitplan_core.gtfs.calls import Calls
from transitplan_core.gtfs.links import Floats, Links

_ROUNDING = 60
"""A run may differ from the usual one by this many seconds."""

_KM_IN_A_DEGREE = 111.2
_ONE_STATION_KM = 0.6
"""Stops as close as this may be two platforms."""

_OUT_OF_REACH, _SPARE_KM = 2, 5
"""No train goes this many times as far as the others do in the same time, and so much further.
Where stations are close, one that skips a few does go more than twice as far."""


def rename_strays(calls: Calls, links: Links, places: Floats) -> tuple[list[int], dict[int, int]]:
    """Put the usual stop where a trip alone jumps to one that is out of reach, or its own.

    Args:
        calls: The calls, which are changed.
        links: Their runs.
        places: Each stop's latitude and longitude, or NaN.

    Returns:
        The positions of the calls that were changed. Then, by position, the usual stop for each
        call in mid-trip that fits it too, but that the train could have made as it is written.
    """
    size = len(calls.trip)
    on_lone_link, on_shared_link = np.zeros(size, bool), np.zeros(size, bool)
    for ends in (links.here, links.there):
        on_lone_link[ends[links.lone]] = True
        on_shared_link[ends[~links.lone]] = True
    renamed: list[int] = []
    suspect: dict[int, int] = {}
    if not on_lone_link.any():
        return renamed, suspect

    usual_runs = _UsualRuns(links)
    for at in np.flatnonzero(on_lone_link).tolist():
        rows, stop = calls.of_trip(calls.trip[at]), int(calls.stop[at])
        stops = calls.stop[rows.start : rows.stop].tolist()
        is_repeated = stops.count(stop) > 1
        if on_shared_link[at] and not is_repeated:
            continue
        fitting = usual_runs.stops_that_fit(calls, at, rows) - set(stops)
        if len(fitting) != 1:
            continue
        usual = fitting.pop()
        neighbours = [int(calls.stop[each]) for each in (at - 1, at + 1) if each in rows]
        if is_repeated or _is_out_of_reach(places, stop, usual, neighbours):
            calls.stop[at] = usual
            renamed.append(at)
        elif len(neighbours) == 2 and _kilometres(places, stop, usual) > _ONE_STATION_KM:
            suspect[at] = usual
    return renamed, suspect


class _UsualRuns:
    """The usual times from each stop to the next ones, and from the ones before."""

    def __init__(self, links: Links) -> None:
        self._after: dict[int, dict[int, float]] = defaultdict(dict)
        self._before: dict[int, dict[int, float]] = defaultdict(dict)
        for (start, end), seconds in links.medians.items():
            self._after[start][end] = self._before[end][start] = seconds

    def stops_that_fit(self, calls: Calls, at: int, rows: range) -> set[int]:
        """The stops that other trips reach from a call's neighbours in the times that it has."""
        sides = []
        if at - 1 in rows:
            run = calls.arrival[at] - calls.departure[at - 1]
            sides.append(_reached_in(run, self._after[int(calls.stop[at - 1])]))
        if at + 1 in rows:
            run = calls.arrival[at + 1] - calls.departure[at]
            sides.append(_reached_in(run, self._before[int(calls.stop[at + 1])]))
        return set.intersection(*sides)


def _reached_in(run: float, usual: dict[int, float]) -> set[int]:
    return {stop for stop, seconds in usual.items() if abs(seconds - run) <= _ROUNDING}


def _is_out_of_reach(places: Floats, stop: int, usual: int, neighbours: list[int]) -> bool:
    return any(
        _kilometres(places, each, stop)
        > _OUT_OF_REACH * _kilometres(places, each, usual) + _SPARE_KM
        for each in neighbours
    )


def _kilometres(places: Floats, one: int, other: int) -> float:
    """Roughly how far apart two stops are, or NaN."""
    north, east = places[one] - places[other]
    return float(_KM_IN_A_DEGREE * np.hypot(north, east * np.cos(np.radians(places[one, 0]))))
