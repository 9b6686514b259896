"""A run of a trip through the network, before it is laid along a line."""

from typing import NamedTuple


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
