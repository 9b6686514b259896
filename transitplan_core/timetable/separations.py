"""The least times between trains. The defaults of every command and planner stand here."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Separations:
    """The least times between trains, in seconds, and the ids of the stations with passing tracks.

    Attributes:
        min_departure_gap: Between departures from the line's first station.
        min_headway: Between the arrivals, and between the departures, at an overtake.
        min_clearance: From one train leaving a station to the next arriving.
    """

    min_departure_gap: int = 90
    min_headway: int = 60
    min_clearance: int = 60
    passing: Collection[str] = ()
