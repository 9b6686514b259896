"""What `try` and `day` return."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from transitplan_core import (
    Blocker,
    Change,
    DayComparison,
    DayTimetable,
    Feed,
    Line,
    Notice,
    Rewritten,
    RiderModel,
    format_minutes,
    judge,
    rewrite_feed,
    under_delay,
)
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.saving_sources import saving_sources
from transitplan_express_local.planning.verdict import Advice
from transitplan_express_local.service.saving import service_data, service_text
from transitplan_express_local.service.service import Service
from transitplan_express_local.service.trips import TripList
from transitplan_express_local.service.words import clock, hours

FORMAT = 1


@dataclass(frozen=True, repr=False)
class DayResult:
    """A service, timed and judged against today's day. The feed is made when it is first read.

    Attributes:
        name: That of the service's file, or "" for the answer of `day`.
        comparison: The riders' times, the loads and the resources, today and with the service.
        ending: `finished`, or else `time` or `interrupted` if a search was cut short.
    """

    name: str
    service: Service
    comparison: DayComparison
    question: DayQuestion[TrySettings]
    _trips: TripList
    ending: str = "finished"

    def __repr__(self) -> str:
        return (
            f"DayResult({self.advice!r}, saving={self.saving:.4f}, {len(self.blockers)} blockers)"
        )

    @property
    def timetable(self) -> DayTimetable:
        """The whole day's trips with the service."""
        return self.comparison.plan.timetable

    @property
    def saving(self) -> float:
        """The share of the riders' felt time that the service saves. A loss is negative."""
        return self.comparison.saving

    @property
    def blockers(self) -> tuple[Blocker, ...]:
        """Whatever would stop the day from running."""
        return self.comparison.plan.blockers

    @property
    def advice(self) -> Advice:
        """`change`, `marginal`, `keep`, or `unknown` where the inputs cannot tell."""
        if not self.question.railway.can_change and not len(self._trips.kinds):
            return "unknown"
        return self.comparison.advice(self.question.settings.min_saving, self.question.warnings)

    @property
    def changes_anything(self) -> bool:
        """Whether any trip is added or removed."""
        return len(self._trips.kinds) > 0 or len(self._trips.staying) < len(
            self.question.railway.today.trips
        )

    @cached_property
    def holds(self) -> dict[str, float]:
        """The saving under other assumptions: `by_the_clock`, `all_informed` and `delayed`."""
        comparison, delay = self.comparison, self.question.settings.delay
        if not self.changes_anything or not comparison.riders:
            return {}
        found = {
            "by_the_clock": comparison.with_riders(RiderModel()),
            "all_informed": comparison.with_riders(
                replace(comparison.baseline.riders.model, choice="fastest")
            ),
        }
        found |= {"delayed": under_delay(comparison, delay)} if delay else {}
        return {name: each.saving for name, each in found.items()}

    @cached_property
    def sources(self) -> dict[str, float]:
        """An estimate of the saving that comes from `frequency`, `spacing` and `patterns`."""
        return saving_sources(self.comparison) if self.changes_anything else {}

    @cached_property
    def _changes(self) -> list[Change]:
        return self.question.maker.changes(self._trips, self.timetable)

    @cached_property
    def rewritten(self) -> Rewritten:
        """The changed feed, with an account of what changed in it and what had to go."""
        question, today = self.question, self.question.railway.today
        changed = {route for band in self.service.bands for route in band.routes}
        sharing = changed.union(*(each for each in question.baseline.fleets if each & changed))
        day_trips = [
            trip.id
            for trip in today.trips
            if trip.route in sharing and trip.is_counted and trip.run is None and not trip.tie
        ]
        return rewrite_feed(
            question.network, self._changes, question.settings.turnaround, day_trips=day_trips
        )

    @property
    def feed(self) -> Feed:
        """The whole feed, with the service's trips and blocks for the day."""
        return self.rewritten.feed

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """Each path and direction of the planned routes, with its trips after the change."""
        return self.question.maker.lines(self.timetable)

    @property
    def service_text(self) -> str:
        """The service file, which `try` turns into the same trips."""
        return service_text(service_data(self.service, self.question.railway))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Whatever to know before trusting the result. Those of writing are in `rewritten`."""
        return (*self.question.warnings, *self.comparison.plan.warnings, *self._of_the_service())

    def to_json(self) -> dict[str, Any]:
        """What `--json` writes."""
        comparison, baseline = self.comparison, self.question.baseline
        means = {
            f"{which}{'' if kind == 'felt' else '_clock'}": round(
                comparison.mean_seconds(which, kind), 4
            )
            for kind in ("felt", "clock")
            for which in ("today", "plan")
        }
        pace = comparison.plan.pace
        return {
            "format": FORMAT,
            "routes": list(baseline.routes),
            "date": str(self.timetable.date),
            "window": str(baseline.window),
            "demand_basis": baseline.demand.basis if baseline.demand else None,
            "against_today": {
                **means,
                "saving": _share(self.saving),
                "advice": self.advice,
                "blockers": [each.to_json() for each in self.blockers],
                "riders": round(comparison.riders, 2),
                "pace": None if pace is None else _share(pace),
                "sources": {name: _share(share) for name, share in self.sources.items()},
                "holds": {name: _share(share) for name, share in self.holds.items()},
            },
            "resources": comparison.resources_json(),
            "service": service_data(self.service, self.question.railway),
            "hours": comparison.hours_json(),
            "ending": self.ending,
            "warnings": list(self.warnings),
            "notices": Notice.listed(self.warnings),
        }

    def _of_the_service(self) -> Iterator[Notice]:
        railway, window = self.question.railway, self.question.railway.window
        for band in self.service.bands:
            if band.start < window.start or band.end > window.end:
                message = f"The band {hours(band)} runs only within --window {window}."
                yield Notice("band-beyond-window", message, "caution")
            for train in band.trains if self.name else ():
                for way in train.directions:
                    if (first := train.leaves[way] or 0) >= band.start + train.every:
                        message = (
                            f"The {train.pattern} from {railway.name(train.between[way])} first "
                            f"leaves at {clock(first)}, over an interval into its band."
                        )
                        yield Notice("train-starts-late", message)
            run = {way for train in band.trains for way in train.directions}
            if band.trains and run != set(railway.directions):
                message = (
                    f"The band {hours(band)} replaces today's trips both ways, and has trains only "
                    f"in direction {min(run)}. To keep the others, give --direction {min(run)}."
                )
                yield Notice("band-runs-one-way", message, "caution")
        demand, today = self.question.baseline.demand, railway.today
        visits = [
            np.bincount(each.calls.station[each.calls.stops], minlength=len(today.tracks.stations))
            for each in (today, self.timetable)
        ]
        fewer = (today.tracks.stations[k].id for k in np.flatnonzero(visits[1] < visits[0]))
        if lose := [each for each in fewer if demand and each in demand.unmentioned]:
            message = (
                f"The service takes trains from {', '.join(map(railway.name, lose))}, whose riders "
                "the table does not count. If there are none, give --demand-complete."
            )
            yield Notice("uncounted-stations-lose", message, "caution", stations=lose)


def result_of(
    question: DayQuestion[TrySettings], service: Service, name: str = "", ending: str = "finished"
) -> DayResult:
    """Place and judge a service that `time_service` has passed."""
    trips = question.maker.trip_list(service)
    plan = judge(question.maker.timetable(trips, question.maker.place(trips)), question.baseline)
    comparison = DayComparison(question.baseline, plan)
    if question.settings.max_loss is not None:
        too_long = tuple(_losses(comparison, question.settings.max_loss))
        comparison = DayComparison(
            question.baseline, replace(plan, blockers=plan.blockers + too_long)
        )
    return DayResult(name, service, comparison, question, trips, ending)


def _losses(comparison: DayComparison, most: float) -> Iterator[Blocker]:
    over = comparison.pairs[comparison.pairs["change"] > most]
    for pair in over.nlargest(1, "change").to_dict("records"):
        problem = (
            f"Riders from {pair['origin_name']} to {pair['destination_name']} lose "
            f"{format_minutes(pair['change'])}, against --max-loss {format_minutes(most)}. "
            f"Pairs that lose too much: {len(over)}."
        )
        way_out = f"To allow that, give --max-loss {np.ceil(pair['change']):.0f}."
        yield Blocker("max_loss", problem, way_out, station=pair["origin"])


def _share(value: float) -> float:
    return round(value, 8) + 0.0
