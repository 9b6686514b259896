"""One direction of one line, on one date, as plain data."""

import datetime
from dataclasses import dataclass

from transitplan_core.times import Window
from transitplan_core.timetable.trips import Trip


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
        trips: The routes' trips along the line, all day, in order of when they left, or would
            have left, the first station. Those of the days before and after that run near the
            window are included, on this date's clock.
        window_trips: Those of `trips` that belong to the window and keep to the line: the ones
            that a planner may replace.
        other_trips: Trips of other routes over the line's links in the same direction.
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
    window_trips: tuple[Trip, ...] = ()
    other_trips: tuple[Trip, ...] = ()
    notes: tuple[str, ...] = ()
