"""What the judge says of a timetable, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from transitplan_core.arrays import Floats
from transitplan_core.evaluation.day_riders import EndJourneys, RiderTimes
from transitplan_core.evaluation.fleet import TrainCounts
from transitplan_core.times import format_clock
from transitplan_core.timetable.day import DayTimetable


@dataclass(frozen=True)
class Blocker:
    """Something that would stop a timetable from running.

    Attributes:
        rule: `conflict`, `single_track`, `fleet`, `stock`, `turnback`, `train_kilometres`,
            `capacity`, `first_last`, `longest_interval` or `running_time`.
        problem: What is wrong, with the trains, the place and the time.
        way_out: The setting that would relax the rule, or what else to do.
        trips: The labels of the trips concerned.
        station: The id of the station where it is, or starts.
        time: In seconds from the start of the service day.
    """

    rule: str
    problem: str
    way_out: str
    trips: tuple[str, ...] = ()
    station: str | None = None
    time: int | None = None

    @property
    def message(self) -> str:
        """The problem and the way out."""
        return f"{self.problem} {self.way_out}"

    def to_json(self) -> dict[str, Any]:
        """The blocker as `--json` writes it."""
        return {
            "rule": self.rule,
            "message": self.message,
            "trips": list(self.trips),
            "station": self.station,
            "time": None if self.time is None else format_clock(self.time),
        }


@dataclass(frozen=True)
class Resources:
    """What a day's trips use.

    Attributes:
        fleet: The fewest trains for the planned routes, and for those that share their terminals.
        in_service: The most of those that are on a trip or in their turnaround at once.
        train_kilometres: Of the planned routes, whose `trips` are counted too.
        peak_load: The riders on their fullest train, or None without demand.
    """

    fleet: int
    in_service: int
    train_kilometres: float
    trips: int
    peak_load: float | None

    def to_json(self) -> dict[str, Any]:
        """The figures as `--json` writes them."""
        return {
            "fleet": self.fleet,
            "in_service": self.in_service,
            "train_kilometres": round(self.train_kilometres, 3),
            "trips": self.trips,
            "peak_load": None if self.peak_load is None else round(self.peak_load, 2),
        }


@dataclass(frozen=True, repr=False)
class Judgement:
    """One timetable, judged against today's.

    Attributes:
        riders: Their times. With no demand there are none, and the loads are 0.
        loads: The riders aboard at each of the timetable's calls, as the train leaves.
        end_journeys: Each pair's first and last journeys.
        trains: Where the day's trains start, run and turn.
        pace: The time of the new trips' runs, holds aside, over what today's take at those hours.
            None if no trip is new.
        blockers: By rule, and then by time. With any, the timetable cannot run.
        warnings: Whatever is worse than today, but is no blocker.
    """

    timetable: DayTimetable
    riders: RiderTimes
    loads: Floats
    end_journeys: EndJourneys
    trains: TrainCounts
    resources: Resources
    pace: float | None = None
    blockers: tuple[Blocker, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Judgement({self.resources}, {len(self.blockers)} blockers)"

    def by_link_and_hour(self, links: Sequence[int], hours: range) -> tuple[Floats, Floats]:
        """Count the trains of every route by the hour in which they enter each of some links.

        Args:
            links: By their places in the timetable's `tracks`.
            hours: From the start of the service day.

        Returns:
            The trains, and the riders on the fullest, each with a row for each link.
        """
        timetable, calls = self.timetable, self.timetable.calls
        hour = (calls.departure // 3600).astype(int) - hours.start
        kept = timetable.is_counted[calls.trip] & (calls.link >= 0)
        kept &= (hour >= 0) & (hour < len(hours))
        trains, loads = np.zeros((2, len(timetable.tracks.starts), len(hours)))
        np.add.at(trains, (calls.link[kept], hour[kept]), 1)
        np.maximum.at(loads, (calls.link[kept], hour[kept]), self.loads[kept])
        return trains[list(links)], loads[list(links)]
