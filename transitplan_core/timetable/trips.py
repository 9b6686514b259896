"""Trips as plain data."""

import re
from dataclasses import dataclass, field

from transitplan_core.times import format_clock

PLANNED_ID = re.compile(r"-[01]-\d{6}-(?:local|express)(?:-|$)")
"""What `name_trips` puts in the id of a new trip, by which a written feed is known again."""


@dataclass(frozen=True, slots=True)
class Call:
    """A train at a station. Times are seconds from the start of the service day.

    Attributes:
        station: The station's id, which is its parent station's where the feed has one.
        stops: False where the train runs through.
        timed: False where the feed gives no time, so that this one is interpolated.
        boards: False where it stops, but only to set down.
        alights: False where it stops, but only to pick up.
    """

    station: str
    arrival: int
    departure: int
    stops: bool = True
    timed: bool = True
    boards: bool = True
    alights: bool = True


@dataclass(frozen=True, slots=True)
class Trip:
    """One run of one train.

    Attributes:
        id: The `trip_id`.
        start: When it left, or would have left, the first station of the `Line` that holds it.
        calls: On a `Line`, one for every station from the first that it reaches to the last.
        leaves_line: True if the train also runs beyond the `Line` that holds it, runs on as
            another trip, or divides. A planner leaves such a trip as it is.
        day: -1 or 1 if it belongs to the service day before or after the line's date.
        run: For one run of a frequencies.txt row, its start on its own service day.
        pattern: What the planner that made it calls its stopping pattern, for diagrams.
        portions: The ids of the other trips that it is coupled to for some of its way.
    """

    id: str
    route: str
    calls: tuple[Call, ...]
    start: int = 0
    headsign: str = ""
    block: str = ""
    leaves_line: bool = False
    day: int = 0
    run: int | None = None
    pattern: str = field(default="", compare=False)
    portions: tuple[str, ...] = ()

    def __hash__(self) -> int:
        return hash((self.id, self.start, self.day, self.run))  # hashing the calls is slow

    @property
    def label(self) -> str:
        """The id, with the start time if frequencies.txt runs it many times."""
        return self.id if self.run is None else f"{self.id}@{format_clock(self.run)}"

    @property
    def is_express(self) -> bool:
        """Whether it runs through any station."""
        return not all(call.stops for call in self.calls)
