"""The trains of a network's date as the feed lists them, before they are laid on the track."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags, Floats, Ints, bounds_of, ranges
from transitplan_core.network.journey import Journey
from transitplan_core.network.network import Network
from transitplan_core.times import WHOLE_DAY
from transitplan_core.timetable.day import DayTrip


class ListedCalls(NamedTuple):
    """A row for each call that the feed lists, by trip and then in order.

    Attributes:
        row: The call's place in the network's schedule.
        arrival: NaN where the feed gives no time, which is never at an end of a trip.
    """

    trip: Ints
    row: Ints
    station: Ints
    arrival: Floats
    departure: Floats
    boards: Flags
    alights: Flags

    def where(self, keep: Flags | Ints) -> "ListedCalls":
        """Just some of the calls."""
        return ListedCalls._make(field[keep] for field in self)

    @property
    def hops(self) -> Ints:
        """The calls that another of the same trip follows."""
        return np.flatnonzero(self.trip[1:] == self.trip[:-1])


def days_runs(network: Network) -> list[tuple[Journey, DayTrip]]:
    """The date's own runs, and those of the days around it that are under way meanwhile."""
    window, schedule = network.window, network.schedule
    own = [journey for journey in network.journeys if not journey.day]
    start = min(window.start, own[0].leaves if own else window.start)
    end = max(window.end, WHOLE_DAY.end)
    found = []
    for journeys, has_riders in ((network.journeys, True), (network.empty_moves, False)):
        for journey in journeys:
            if journey.day and not (journey.arrives >= start and journey.leaves < end):
                continue
            # A window past midnight may hold trips of another day, and a planner may replace them.
            is_ours = not journey.day or (window != WHOLE_DAY and journey.leaves in window)
            trip_id, headsign, _ = schedule.labels[journey.trip]
            direction = schedule.directions[journey.trip]
            label = DayTrip(trip_id, journey.route, direction, headsign, journey.day, journey.run)
            found.append((journey, label._replace(is_counted=has_riders and is_ours)))
    return found


def listed_calls(
    network: Network, journeys: list[Journey], position: Mapping[str, int]
) -> ListedCalls:
    """Some runs' calls from their first time to their last, with a row for each visit.

    Args:
        network: Whose runs they are.
        journeys: The runs. A call's `trip` is a place in this list.
        position: The number to give each station, by any of its `stop_id`s.
    """
    schedule = network.schedule
    trips = np.array([journey.trip for journey in journeys], np.int64)
    sizes = np.diff(schedule.bounds)[trips]
    rows, trip = ranges(schedule.bounds[trips], sizes), np.repeat(np.arange(len(trips)), sizes)
    calls, shift = schedule.calls, np.array([journey.shift for journey in journeys])[trip]
    station_at = np.array([position.get(stop, -1) for stop in schedule.stop_ids], np.int64)
    empty = {journey.trip for journey in network.empty_moves}
    has_riders = np.array([journey.trip not in empty for journey in journeys], bool)[trip]
    listed = ListedCalls(
        trip,
        rows,
        station_at[calls.stop[rows]],
        calls.arrival[rows] + shift,
        calls.departure[rows] + shift,
        calls.boards[rows] & has_riders,
        calls.alights[rows] & has_riders,
    )
    return _trimmed(_one_row_a_visit(listed))


def _one_row_a_visit(calls: ListedCalls) -> ListedCalls:
    """Some feeds give the arrival at a station and the departure a row each."""
    is_first = (np.diff(calls.trip, prepend=-1) != 0) | (np.diff(calls.station, prepend=-1) != 0)
    firsts = np.flatnonzero(is_first)
    if len(firsts) == len(is_first):
        return calls
    return calls.where(firsts)._replace(
        arrival=np.fmin.reduceat(calls.arrival, firsts),
        departure=np.fmax.reduceat(calls.departure, firsts),
        boards=np.logical_or.reduceat(calls.boards, firsts),
        alights=np.logical_or.reduceat(calls.alights, firsts),
    )


def _trimmed(calls: ListedCalls) -> ListedCalls:
    """Without the untimed calls at a trip's ends, and the trips that then have under two."""
    timed = np.isfinite(calls.arrival)
    times = np.bincount(calls.trip, timed).astype(np.int64)
    so_far = np.cumsum(timed) - bounds_of(times)[calls.trip]
    is_inside = (so_far > 0) & (timed | (so_far < times[calls.trip]))
    return calls.where(is_inside & (times[calls.trip] > 1))


def in_a_row(calls: ListedCalls) -> set[tuple[int, int, int]]:
    """Each three stations that some trip lists one after another."""
    here, size = np.flatnonzero(calls.trip[2:] == calls.trip[:-2]), int(calls.station.max()) + 1
    keys = np.ravel_multi_index([calls.station[here + step] for step in range(3)], (size,) * 3)
    before, at, after = (each.tolist() for each in np.unravel_index(np.unique(keys), (size,) * 3))
    return set(zip(before, at, after, strict=True))


def hop_seconds(calls: ListedCalls) -> dict[tuple[int, int], tuple[float, float]]:
    """The quickest and the usual time from leaving each station to leaving the next one listed."""
    places, here = np.arange(len(calls.trip)), calls.hops
    timed = np.isfinite(calls.departure)
    is_last = np.diff(calls.trip, append=-1) != 0
    leaves = np.where(is_last, calls.arrival, calls.departure)
    leaves = np.interp(places, places[timed], leaves[timed])
    ends = [calls.station[here], calls.station[here + 1]]
    seconds = pd.Series(leaves[here + 1] - leaves[here]).clip(lower=1).groupby(ends)
    found = zip(seconds.min().items(), seconds.median().tolist(), strict=True)
    return {hop: (quickest, usual) for (hop, quickest), usual in found}  # type: ignore[misc]
