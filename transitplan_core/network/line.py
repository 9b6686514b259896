"""One direction of one line, on one date, as plain data."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import median, median_low

from transitplan_core.times import Window
from transitplan_core.timetable.trips import Trip

_SLOW_RATIO, _SLOW_SECONDS = 1.6, 600
"""A trip is slow if it takes both so many times as long as is usual, and so much longer."""


@dataclass(frozen=True, slots=True)
class Station:
    """A station, with its platforms folded in.

    Attributes:
        id: A `stop_id` of the feed: the parent station's, where there is one.
        stop_ids: Every `stop_id` that means this station, its own included.
        codes: The `stop_code`s of those stops.
    """

    id: str
    name: str
    latitude: float | None = None
    longitude: float | None = None
    stop_ids: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Line:
    """A path through the network, in one direction, with the trains that use it on one date.

    Attributes:
        routes: The `route_id`s that make the line, those of the other direction included.
        direction: 0 or 1: the feed's `direction_id`, where that is usable.
        kilometres: Each station's distance from the first, strictly increasing.
        trips: The routes' passenger trains along the line, all day, in order of when they left, or
            would have left, the first station. Those of the days before and after that run near
            the window are included, on this date's clock.
        other_trips: Trips of other routes, and empty moves, over its links in the same direction.
        notes: Choices made in extracting the line, for the user to read.
    """

    routes: tuple[str, ...]
    name: str
    direction: int
    date: datetime.date
    window: Window
    stations: tuple[Station, ...]
    kilometres: tuple[float, ...]
    trips: tuple[Trip, ...] = ()
    other_trips: tuple[Trip, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def window_trips(self) -> tuple[Trip, ...]:
        """The trips that start in the window and keep to the line: a planner may replace these."""
        return tuple(t for t in self.trips if t.start in self.window and not t.leaves_line)

    @cached_property
    def running_trips(self) -> tuple[Trip, ...]:
        """All the trips that start in the window, those that leave the line included."""
        return tuple(trip for trip in self.trips if trip.start in self.window)

    @property
    def slow_trips(self) -> tuple[Trip, ...]:
        """The window's trips that are so slow for their stops that they may not be trains."""
        seconds = {t: t.calls[-1].arrival - t.calls[0].departure for t in self.running_trips}
        alike: dict[tuple[str, ...], list[Trip]] = defaultdict(list)
        for trip in self.running_trips:
            alike[tuple(call.station for call in trip.calls if call.stops)].append(trip)
        slow = []
        for trips in alike.values():
            usual = median_low(seconds[trip] for trip in trips)
            limit = max(_SLOW_RATIO * usual, usual + _SLOW_SECONDS)
            slow += [trip for trip in trips if seconds[trip] > limit]
        return tuple(slow)

    @property
    def label(self) -> str:
        """The two ends, such as `Challaghatta to Whitefield`."""
        return f"{self.stations[0].name} to {self.stations[-1].name}"

    @cached_property
    def position(self) -> dict[str, int]:
        """Each station's place on the line, by id."""
        return {station.id: k for k, station in enumerate(self.stations)}

    @cached_property
    def lead_times(self) -> tuple[float, ...]:
        """How long after the first station the window's trains usually leave each station."""
        samples: list[list[int]] = [[] for _ in self.stations]
        for trip in self.running_trips:
            for call in trip.calls:
                samples[self.position[call.station]].append(call.departure - trip.start)
        return tuple(float(median(each or [0])) for each in samples)

    def train_kilometres(self, trips: Iterable[Trip]) -> float:
        """How far some trips run along the line, in all."""
        at = {station: self.kilometres[k] for station, k in self.position.items()}
        return sum(at[trip.calls[-1].station] - at[trip.calls[0].station] for trip in trips)
