"""The least times between trains. The defaults of every command and planner stand here."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Separations:
    """The least times between trains, in seconds, and where they can overtake.

    Attributes:
        min_departure_gap: Between departures from the line's first station.
        min_headway: Between the arrivals, and between the departures, at an overtake.
        min_clearance: From one train leaving a station to the next arriving.
        passing: The ids of the stations at which one train can overtake another.
        express_track: The links on which trains that skip stations have a track of their own.
            Link k joins stations k and k + 1. They are not separated from all-stop trains on those
            links, nor at a station between two of them.
    """

    min_departure_gap: int = 90
    min_headway: int = 60
    min_clearance: int = 60
    passing: Collection[str] = ()
    express_track: Collection[int] = ()
