"""Today's day, measured once, so that any number of timetables can be judged against it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from transitplan_core.demand.day import Demand
from transitplan_core.evaluation.day_riders import DayRiders, TrainSizes
from transitplan_core.evaluation.fleet import count_trains, fleets_of, trip_ends
from transitplan_core.evaluation.intervals import Intervals
from transitplan_core.evaluation.limits import OperatingLimits
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.results import Judgement, Resources
from transitplan_core.evaluation.running_times import RunningTimes
from transitplan_core.evaluation.track_use import TrackUse
from transitplan_core.notices import Notice
from transitplan_core.times import WHOLE_DAY, Window
from transitplan_core.timetable.day import DayTimetable

_ONE_PEAK = 4 * 3600


@dataclass(frozen=True, repr=False)
class Baseline:
    """Today's timetable, its riders, and the limits that it shows. Make one with `of`.

    Attributes:
        routes: The ids of the planned routes.
        window: Whose riders the means are over. The rules are always for the whole day.
        today: Today's timetable, with its riders' times and its resources.
        fleets: The groups of routes that share terminals, and so trains.
    """

    routes: tuple[str, ...]
    window: Window
    limits: OperatingLimits
    demand: Demand | None
    riders: DayRiders
    today: Judgement
    fleets: Sequence[frozenset[str]]
    track_use: TrackUse
    running_times: RunningTimes
    intervals: Intervals

    @classmethod
    def of(
        cls,
        today: DayTimetable,
        demand: Demand | None = None,
        *,
        routes: Collection[str] = (),
        window: Window = WHOLE_DAY,
        model: RiderModel | None = None,
        sizes: TrainSizes | None = None,
        limits: OperatingLimits | None = None,
    ) -> Self:
        """Measure today's timetable.

        Args:
            today: From `read_timetables`.
            demand: From `Host.read_day_demand`. Without it, only the trains are judged.
            routes: The ids of the planned routes. Default: all.
            window: Whose riders count, and what a table with no times fills.
            model: How the riders choose and feel. Default: `RiderModel()`.
            sizes: The trains' seats and capacities. Default: unknown.
            limits: Whatever is not to be taken from today's trips.

        Returns:
            What `judge` takes.
        """
        routes, limits = tuple(routes or today.routes), limits or OperatingLimits()
        planned, fleets = today.of_routes(routes), fleets_of(today)
        riders = DayRiders.of(
            today, planned, window, demand, model or RiderModel(), sizes or TrainSizes()
        )
        return cls(
            routes,
            window,
            limits,
            demand,
            riders,
            measure(today, riders, routes, fleets, limits),
            fleets,
            TrackUse.of(today, limits),
            RunningTimes(today, planned, limits),
            Intervals(today, limits.longest_interval),
        )

    @property
    def has_unknown_peaks(self) -> bool:
        """Whether demand with no times is stretched over so long that its peaks are lost."""
        has_no_times = self.demand is not None and self.demand.time_of is None
        return has_no_times and self.window.seconds > _ONE_PEAK

    @property
    def warnings(self) -> list[str]:
        """What to know about the riders before trusting any saving."""
        found: list[str] = []
        if self.demand and self.has_unknown_peaks:
            name = "The estimated demand" if self.demand.basis == "estimated" else self.demand.name
            message = (
                f"{name} has no times of day, so its riders come evenly and the peaks "
                "are unknown. No advice is given that moves trains between hours. Give ridership "
                "by the hour, or a --window of at most four hours."
            )
            found.append(Notice("peaks-unknown", message, "caution"))
        left_out, counted = self.riders.left_out, self.today.riders.riders.sum()
        if left_out >= max(1, 0.001 * counted):
            message = (
                f"{left_out:,.0f} riders come when today has no train for them, or hardly any, "
                "and are in neither mean."
            )
            severity = "caution" if left_out > 0.05 * counted else "note"
            found.append(Notice("riders-left-out", message, severity))  # type: ignore[arg-type]
        return found


def measure(
    timetable: DayTimetable,
    riders: DayRiders,
    routes: Collection[str],
    fleets: Sequence[frozenset[str]],
    limits: OperatingLimits,
) -> Judgement:
    """A timetable's riders and resources, before any rule is applied."""
    times, loads, end_journeys = riders.over(timetable)
    stations = len(timetable.tracks.stations)
    trains = count_trains(trip_ends(timetable, fleets), len(fleets), stations, limits.turnaround)
    planned = timetable.of_routes(routes)
    ours = np.array([not each.isdisjoint(routes) for each in fleets], bool)
    resources = Resources(
        int(trains.fleets[ours].sum()),
        int(trains.in_service[ours].sum()),
        float(timetable.kilometres[planned].sum()),
        int(planned.sum()),
        float(loads[planned[timetable.calls.trip]].max(initial=0)) if loads.any() else None,
    )
    return Judgement(timetable, times, loads, end_journeys, trains, resources)
