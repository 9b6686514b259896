"""Trips as plain data."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Call:
    """A train at a station. Times are seconds from the start of the service day.

    Attributes:
        station: The station's id, which is its parent station's where the feed has one.
        stops: False where the train runs through.
        timed: False where the feed gives no time, so that this one is interpolated.
    """

    station: str
    arrival: int
    departure: int
    stops: bool = True
    timed: bool = True


@dataclass(frozen=True, slots=True)
class Trip:
    """One run of one train.

    Attributes:
        id: The `trip_id`. A run of a frequencies.txt row is `<trip_id>@<HH:MM:SS>`.
        calls: On a `Line`, one for every station from the first that it reaches to the last.
        leaves_line: True if the trip also runs beyond the `Line` that holds it.
    """

    id: str
    route: str
    calls: tuple[Call, ...]
    headsign: str = ""
    block: str = ""
    leaves_line: bool = False

    @property
    def is_express(self) -> bool:
        """Whether it runs through any station."""
        return not all(call.stops for call in self.calls)
