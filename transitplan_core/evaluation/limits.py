"""What a timetable may use, where that is not just what today's does."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from transitplan_core.arrays import Floats
from transitplan_core.timetable.separations import Separations


@dataclass(frozen=True)
class OperatingLimits:
    """The settings of the rules of operation. None stands for what today's trips show.

    Stations and links go by their places in the `TrackMap`, and times are seconds.

    Attributes:
        min_departure_gap: With `min_headway` and `min_clearance`, as in `Separations`.
        separations: For some links, the three that replace those at their platforms.
        margin: A buffer that is added to any of them.
        passing: The links at whose start one train can overtake another.
        express_track: The links on which trains that skip stations have a track of their own.
        single_track: The links that trains of both directions share.
        turnaround: The least time from a train's arrival to its next departure.
        max_fleet: The most trains for the planned routes and those that share their fleets.
        turnbacks: The stations that have a track for turning, whether or not today uses it.
        turnback_tracks: How many trains can turn at once, by station.
        more_kilometres: How much further than today the trains may run; under 0 for less.
        longest_interval: The longest time between a station's trains.
        stop_times: For any station, the dwell and the time lost by starting and by stopping, as
            the user gave them. Each may be NaN. With any, the rule on running times only warns.
        is_one_way: Whether only one direction is planned. The rules on the fleet and on stock then
            only warn.
        waived: Any other rules that only warn.
    """

    min_departure_gap: float | None = None
    min_headway: float | None = None
    min_clearance: float | None = None
    margin: float = 0
    passing: frozenset[int] = frozenset()
    express_track: frozenset[int] = frozenset()
    single_track: frozenset[int] | None = None
    turnaround: float = 240
    max_fleet: int | None = None
    turnbacks: frozenset[int] = frozenset()
    turnback_tracks: Mapping[int, int] = field(default_factory=dict)
    more_kilometres: float = 0
    longest_interval: float | None = None
    stop_times: Mapping[int, tuple[float, float, float]] = field(default_factory=dict)
    is_one_way: bool = False
    waived: frozenset[str] = frozenset()
    separations: Mapping[int, Separations] = field(default_factory=dict)


def regular_count(trips: int) -> int:
    """How many of some trips must do a thing for it to be regular: a tenth, and at least three."""
    return max(3, -(-trips // 10))


def regularly_least(values: Floats) -> float | None:
    """The least that some values regularly are, or None if they are too few to tell."""
    count = regular_count(len(values))
    return float(np.sort(values)[count - 1]) if len(values) >= count else None
