"""A run of a trip through the network, before it is laid along a line."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.times import DAY, Window


class Pattern(NamedTuple):
    """The stations of a trip in order, those that it runs through included."""

    stations: tuple[str, ...]
    stops: tuple[bool, ...]


class Journey(NamedTuple):
    """A run of a trip, on the clock of the network's date.

    Attributes:
        trip: A position in the schedule's trips.
        shift: What to add to the times in stop_times.txt.
    """

    trip: int
    route: str
    pattern: Pattern
    leaves: float
    arrives: float
    shift: int
    day: int
    run: int | None

    def runs_in(self, window: Window) -> bool:
        """Whether it is under way at any time in a window."""
        return self.leaves < window.end and self.arrives >= window.start

    def __hash__(self) -> int:
        return hash((self.trip, self.shift))  # hashing the pattern is slow


class JourneyMaker:
    """Makes the journeys of a schedule's trips.

    Args:
        schedule: The trips.
        station_at: The station of each of its `stop_ids`.
    """

    def __init__(self, schedule: Schedule, station_at: Sequence[str]) -> None:
        self._schedule, self._station_at = schedule, station_at
        self._routes = schedule.trips["route_id"].tolist()
        self._patterns: dict[bytes, Pattern] = {}
        calls = schedule.calls
        self._leaves, self._arrives = np.full((2, len(self._routes)), np.nan)
        here, there = calls.hops()
        first = np.diff(calls.trip[here], prepend=-1) != 0
        last = np.diff(calls.trip[here], append=-1) != 0
        self._leaves[calls.trip[here[first]]] = calls.departure[here[first]]
        self._arrives[calls.trip[here[last]]] = calls.departure[there[last]]

    def of(self, services: Collection[str], day: int, span: range | None) -> Iterator[Journey]:
        """The runs of some services' trips, of those with two times or more.

        Args:
            services: Their ids.
            day: Their service day, counted from the date on whose clock the journeys are.
            span: If given, only the runs that are under way at some time in it.
        """
        schedule = self._schedule
        running = schedule.trips["service_id"].isin(list(services)).to_numpy(bool)
        trips = np.flatnonzero(running & ~np.isnan(self._leaves))
        ends = self._leaves[trips].tolist(), self._arrives[trips].tolist()
        for trip, first, last in zip(trips.tolist(), *ends, strict=True):
            runs: Sequence[int | None] = schedule.runs.get(trip) or [None]
            for run in runs:
                shift = day * DAY + (0 if run is None else run - int(first))
                leaves, arrives = first + shift, last + shift
                if span is None or (leaves < span.stop and arrives >= span.start):
                    route, pattern = self._routes[trip], self._pattern(trip)
                    yield Journey(trip, route, pattern, leaves, arrives, shift, day, run)

    def _pattern(self, trip: int) -> Pattern:
        calls, bounds = self._schedule.calls, self._schedule.bounds
        rows = slice(bounds[trip], bounds[trip + 1])
        key = calls.stop[rows].tobytes() + calls.stops[rows].tobytes()
        if key not in self._patterns:
            stations = tuple(self._station_at[stop] for stop in calls.stop[rows].tolist())
            self._patterns[key] = Pattern(stations, tuple(calls.stops[rows].tolist()))
        return self._patterns[key]
