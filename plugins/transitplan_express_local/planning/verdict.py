"""Whether a planner should change the timetable, and whether that answer holds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from transitplan_core import Blocker, Disruption, Journeys, Separations
from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.riders import rider_model
from transitplan_express_local.planning.figures import tidy
from transitplan_express_local.planning.timetables import Measurable, RealTrips

Advice = Literal["change", "marginal", "keep", "unknown"]

NO_SAVING = 1e-9
"""A saving no larger than this is none."""

_DOUBLE_WAIT, _CHANGE_SECONDS, _LESS_FROM_A_SKIP = 2, 120, 0.25


@dataclass(frozen=True, repr=False)
class Alternatives:
    """One direction's timetables, side by side.

    Attributes:
        today: None for a plan file, which has no today.
        all_stop: Evenly spaced all-stop service, over the same train-kilometres.
        plan: What runs after the change. It is today's where nothing changes.
    """

    direction: int
    problem: Problem
    today: Measurable | None
    all_stop: Measurable
    plan: Measurable

    @property
    def baseline(self) -> Measurable:
        """What the plan is judged against."""
        return self.today or self.all_stop

    @cached_property
    def _is_left_out(self) -> Flags:
        unserved: Flags = np.isnan(self.baseline.as_planned.seconds)
        if isinstance(self.today, RealTrips):
            unserved |= self.today.case.rarely_served
        return unserved

    @cached_property
    def changes(self) -> Floats:
        """How much longer each pair's journey is under the plan.

        It is NaN where either has no train, or the baseline hardly any.
        """
        before, after = self.baseline.as_planned, self.plan.as_planned
        return np.where(self._is_left_out, np.nan, after.seconds - before.seconds)

    @cached_property
    def riders(self) -> Floats:
        """The riders an hour of the pairs that both serve, over whom every mean is taken."""
        an_hour: Floats = self.problem.riders * 3600 / self.problem.rules.period
        return an_hour * np.isfinite(self.changes)

    @property
    def stranded(self) -> float:
        """The riders an hour who have a train in the baseline, and none under the plan."""
        lost = self.baseline.as_planned.served - self.plan.as_planned.served
        return self._riders_of(np.maximum(lost, 0))

    @property
    def left_out(self) -> float:
        """The riders an hour who have no train in the baseline, or hardly any."""
        return self._riders_of(self._is_left_out)

    def _riders_of(self, shares: Flags | Floats) -> float:
        return float((self.problem.riders * shares).sum() * 3600 / self.problem.rules.period)

    def total(self, seconds: Floats) -> float:
        """Some seconds of each pair, summed over an hour's riders."""
        return float(np.nansum(self.riders * seconds))

    def mean_seconds(self, timetable: Measurable) -> float:
        """The felt journey of a rider under one of the timetables; 0 if there are no riders."""
        seconds = timetable.as_planned.seconds
        riders = float(self.riders[np.isfinite(seconds)].sum())
        return self.total(seconds) / riders if riders else 0.0


@dataclass(frozen=True)
class Trials:
    """The saving under other assumptions, each applied alone to both timetables.

    Attributes:
        wait_doubled: If a second of waiting counts as two of riding.
        change_penalised: If each change of trains costs two minutes.
        all_informed: If every rider takes the route with the earliest arrival.
        skips_save_less: If a train loses a quarter of what each skip is meant to save.
        delayed: If each trip meets a random delay. None if `--delay` is 0.
        vanishes_at: The weight on waiting at which the saving is 0, if there is one.
        shrinks_with_weight: Whether a higher weight on waiting makes the saving smaller.
    """

    wait_doubled: float
    change_penalised: float
    all_informed: float
    skips_save_less: float
    delayed: float | None
    vanishes_at: float | None
    shrinks_with_weight: bool


@dataclass(frozen=True, repr=False)
class Verdict:
    """The advice for one direction, or for two that change together.

    Attributes:
        has_ridership: False if the demand was estimated from the feed.
        min_saving: The share below which a change is marginal.
        delay: The mean delay a trip, in seconds, for the trial of the saving.
        rejected: What the best cycle found would have saved, where the timetable stays because
            that is nothing, or because it has a blocker.
        keeps_rules: False for a plan that the user brought, and that breaks some.
        doubts: The warnings about the input that must be settled before there is any advice.
        blockers: Whatever stops the whole day from running with the plan, or with a rejected one.
        has_room: False if no trip could be changed, so that the plan was never tried.
    """

    sides: tuple[Alternatives, ...]
    has_ridership: bool
    min_saving: float
    delay: float
    rejected: float | None = None
    keeps_rules: bool = True
    doubts: tuple[str, ...] = ()
    blockers: tuple[Blocker, ...] = ()
    has_room: bool = True

    def __repr__(self) -> str:
        return f"Verdict(directions={self.directions}, {self.advice!r}, saving={self.saving:.4f})"

    @property
    def directions(self) -> tuple[int, ...]:
        """The directions that it is about."""
        return tuple(side.direction for side in self.sides)

    @property
    def is_against_today(self) -> bool:
        """False for a plan file, whose plan is judged against all-stop service."""
        return self.sides[0].today is not None

    @property
    def changes_anything(self) -> bool:
        """Whether the plan's timetable is another than the baseline."""
        return any(side.plan is not side.baseline for side in self.sides)

    @cached_property
    def saving(self) -> float:
        """The share of the riders' felt time that the plan saves. A loss is negative."""
        return self._saving(lambda _, timetable: timetable.as_planned)

    @property
    def hours_saved(self) -> float:
        """Passenger-hours saved over the window; for a plan file, in an hour."""
        return sum(-side.total(side.changes) * side.plan.hours / 3600 for side in self.sides)

    @property
    def advice(self) -> Advice:
        """`change`, `marginal` or `keep`, which it is with any blocker.

        It is `unknown` with no ridership or doubtful input, or if no trip could be changed.
        """
        if self.blockers:
            return "keep"
        has_riders = self.has_ridership and any(side.riders.any() for side in self.sides)
        if self.doubts or not (has_riders and self.has_room):
            return "unknown"
        if self.saving <= NO_SAVING or not self.keeps_rules:
            return "keep"
        return "change" if self.saving >= self.min_saving else "marginal"

    @property
    def more_kilometres(self) -> float:
        """The share by which the plan runs further than the baseline."""
        before = sum(side.baseline.train_kilometres or 0 for side in self.sides)
        after = sum(side.plan.train_kilometres or 0 for side in self.sides)
        return after / before - 1 if before else 0.0

    @cached_property
    def trials(self) -> Trials | None:
        """Whether the saving holds. None where nothing changes."""
        if not self.changes_anything:
            return None

        def with_model(**changes: Any) -> float:
            return self._saving(
                lambda problem, each: each.journeys(replace(rider_model(problem), **changes))
            )

        def disrupted(how: Callable[[Problem], Disruption]) -> float:
            return self._saving(
                lambda problem, each: each.journeys(rider_model(problem), how(problem))
            )

        more_wait = sum(
            side.total(side.plan.as_planned.wait - side.baseline.as_planned.wait)
            for side in self.sides
        )
        return Trials(
            wait_doubled=with_model(wait_weight=_DOUBLE_WAIT),
            change_penalised=with_model(transfer_penalty=_CHANGE_SECONDS),
            all_informed=with_model(choice="fastest"),
            skips_save_less=disrupted(_slower_skips),
            delayed=disrupted(lambda problem: _late(problem, self.delay)) if self.delay else None,
            vanishes_at=self._vanishing_weight(more_wait),
            shrinks_with_weight=more_wait > 0,
        )

    def _saving(self, journeys: Callable[[Problem, Measurable], Journeys]) -> float:
        before = after = 0.0
        for side in self.sides:
            old, new = (journeys(side.problem, each).seconds for each in (side.baseline, side.plan))
            both = np.isfinite(old + new)
            before, after = before + side.total(old * both), after + side.total(new * both)
        return 1 - after / before if before else 0.0

    def _vanishing_weight(self, more_wait: float) -> float | None:
        """The weight changes no route, so the time saved is linear in it."""
        saved = -sum(side.total(side.changes) for side in self.sides)
        if abs(more_wait) <= NO_SAVING * abs(saved) or not more_wait:
            return None
        weight = self.sides[0].problem.rules.wait_weight + saved / more_wait
        return weight if weight >= 0 else None

    def to_json(self, direction: int) -> dict[str, Any]:
        """One direction's `against_today`, or for a plan file its `against_all_stop`."""
        side = self.sides[self.directions.index(direction)]
        timetables = {"today": side.today, "all_stop": side.all_stop, "plan": side.plan}
        data: dict[str, Any] = {
            name: tidy(side.mean_seconds(each)) for name, each in timetables.items() if each
        }
        data |= {"saving": _share(self.saving), "advice": self.advice}
        if self.is_against_today:
            data["blockers"] = [each.to_json() for each in self.blockers]
        data["passenger_hours_saved"] = tidy(self.hours_saved)
        if self.trials:
            data["holds"] = {
                "wait_doubled": _share(self.trials.wait_doubled),
                "change_penalised": _share(self.trials.change_penalised),
                "all_informed": _share(self.trials.all_informed),
                "skips_save_less": _share(self.trials.skips_save_less),
                "delayed": _share(self.trials.delayed),
                "vanishes_at_wait_weight": _share(self.trials.vanishes_at),
            }
        return data


def _share(value: float | None) -> float | None:
    return None if value is None else round(value, 10) + 0.0


def _separations(problem: Problem) -> Separations:
    """Without the margin, which is there to be used up by delay."""
    rules = problem.rules
    return Separations(rules.min_departure_gap, rules.min_headway, rules.min_clearance)


def _late(problem: Problem, delay: float) -> Disruption:
    return Disruption(delay=delay, separations=_separations(problem))


def _slower_skips(problem: Problem) -> Disruption:
    stops = np.array(problem.min_dwells, float)
    stops[1:] += [link.brake for link in problem.links]
    stops[:-1] += [link.accelerate for link in problem.links]
    return Disruption(per_skip=tuple(_LESS_FROM_A_SKIP * stops), separations=_separations(problem))
