"""Timing one mix in every direction, under the rules that tie the directions together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from transitplan_express_local.cycles.kernel_input import KernelProblem
from transitplan_express_local.cycles.kernels.layout import KernelInput, Records
from transitplan_express_local.cycles.mixes import AllowedMixes, ServiceMix, TrainSpecs, with_specs
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.cycles.same_stops import (
    Stops,
    one_stop_changed,
    pinned,
    stop_leaders,
    stops_of,
)
from transitplan_express_local.cycles.timing import Halt, ScoredTimetable, SearchEffort, Timetabler

_RUNNING_PRICES = (0, 1, 4, 16)
"""Tried in turn while the fleet is too large, as multiples of what a longer period would cost."""

_ROUNDING = 1e-3

_PERIODS_TRIED = 4
_LONGER = 1.1
"""Where a mix has no timetable, its period is lengthened by this factor."""


@dataclass(frozen=True)
class CycleDraft:
    """A mix with a timetable in each direction, which may exceed a limit.

    Attributes:
        specs: Each direction's trains, in the order of its timetable's columns.
        seconds: The mean rider's felt journey.
        score: That, with the prices of the holds and of any limit exceeded.
        extra_trains: How many more than the question's `fleet` it needs.
        is_within_limits: Whether it keeps the capacity, the loss and `max_fleet`, but for rounding.
    """

    mix: ServiceMix
    specs: tuple[TrainSpecs, ...]
    sides: tuple[ScoredTimetable, ...]
    seconds: float
    score: float
    extra_trains: int
    is_within_limits: bool


def _merit(draft: CycleDraft) -> tuple[bool, float]:
    return not draft.is_within_limits, draft.score


class Attempt(NamedTuple):
    """What came of timing a mix, and how much work that took."""

    mix: ServiceMix
    draft: CycleDraft | None
    work: int


class CycleDrafter:
    """Makes drafts. Any number of threads may use one at once."""

    def __init__(self, question: Question, allowed: AllowedMixes, halt: Halt) -> None:
        self._question, self._allowed, self._halt = question, allowed, halt
        self.directions = [
            KernelProblem(
                problem, baseline, question.prices.hold_on(problem), question.intervals(side)
            )
            for side, (problem, baseline) in enumerate(
                zip(question.problems, question.baselines, strict=True)
            )
        ]
        self.ties_stops = question.same_stops and len(question.problems) > 1
        self._leaders = stop_leaders(question, self.directions) if self.ties_stops else []

    def attempt(self, mix: ServiceMix, effort: SearchEffort, stops: Stops | None = None) -> Attempt:
        """Time a mix afresh, at a longer period if its own will not do.

        Args:
            stops: Under `same_stops`, the stops to keep. Otherwise they are chosen too.
        """
        timetablers: list[Timetabler] = []
        drafts: list[CycleDraft] = []
        trying: ServiceMix | None = mix
        for _ in range(_PERIODS_TRIED):
            if not trying or self._halt[0]:
                break
            found = self._within_fleet(trying, effort, stops, timetablers)
            drafts += found
            if found and not found[-1].extra_trains:
                break
            needed = self._period_for_fleet(found[-1]) if found else trying.period * _LONGER
            trying = self._allowed.longer(trying, needed)
        best = min(drafts, key=_merit, default=None)
        return Attempt(mix, best, sum(timetabler.work for timetabler in timetablers))

    def polish(self, draft: CycleDraft, effort: SearchEffort) -> Attempt:
        """Go on from a draft by local search alone."""
        timetables = [side.timetable for side in draft.sides]
        return self._polished(draft.mix, draft.specs, timetables, effort)

    def adopt(self, cycles: Cycles, effort: SearchEffort) -> Attempt:
        """Start a local search from some cycles that mirror each other."""
        sides = [with_specs(cycle) for cycle in cycles]
        specs = tuple(tuple(spec for spec, _ in side) for side in sides)
        timetables = [
            direction.timetable([train for _, train in side])
            for direction, side in zip(self.directions, sides, strict=True)
        ]
        return self._polished(ServiceMix(specs[0], cycles[0].period), specs, timetables, effort)

    def other_stops(self, draft: CycleDraft) -> list[Stops]:
        """Under `same_stops`, the choices that differ from a draft's by one stop."""
        inputs = self._inputs(self.directions[0], draft.specs[0], draft.mix.period)
        own = stops_of(inputs.trains, draft.sides[0].timetable)
        return [self._leaders[0].both_ways(each) for each in one_stop_changed(own, draft.specs[0])]

    def cycles(self, draft: CycleDraft) -> Cycles:
        """A draft as cycles."""
        return self._cycles(draft.mix, draft.specs, draft.sides)

    def best_of(self, one: CycleDraft, other: CycleDraft) -> CycleDraft:
        """The better of two drafts of a mix: in each direction alone, if nothing ties them."""
        if self.ties_stops or one.specs != other.specs:
            return min(one, other, key=_merit)
        pairs = zip(one.sides, other.sides, strict=True)
        sides = [min(pair, key=lambda side: (side.excess > 0, side.cost)) for pair in pairs]
        return min(one, other, self._draft(one.mix, one.specs, sides), key=_merit)

    def _polished(
        self,
        mix: ServiceMix,
        specs: tuple[TrainSpecs, ...],
        timetables: Sequence[Records],
        effort: SearchEffort,
    ) -> Attempt:
        sides, work = [], 0
        for side, timetable in enumerate(timetables):
            inputs = self._inputs(self.directions[side], specs[side], mix.period)
            if self.ties_stops:
                inputs = pinned(inputs, stops_of(inputs.trains, timetable))
            timetabler = Timetabler(inputs, self._halt)
            timed = timetabler.polish(timetable, effort)
            work += timetabler.work
            if not timed:
                return Attempt(mix, None, work)
            sides.append(timed)
        return Attempt(mix, self._draft(mix, specs, sides), work)

    def _within_fleet(
        self,
        mix: ServiceMix,
        effort: SearchEffort,
        stops: Stops | None,
        timetablers: list[Timetabler],
    ) -> list[CycleDraft]:
        """Drafts at the mix's period, with trains more and more hurried while too many run."""
        question, drafts = self._question, []
        for multiple in _RUNNING_PRICES:
            price = multiple / (2 * len(mix.specs) * (question.fleet or 1))
            if not (draft := self._timed(mix, effort, stops, price, timetablers)):
                break
            drafts.append(draft)
            if not draft.extra_trains:
                break
            if not question.period and self._period_for_fleet(draft) > mix.period * _LONGER:
                break
        return drafts

    def _timed(
        self,
        mix: ServiceMix,
        effort: SearchEffort,
        stops: Stops | None,
        price: float,
        timetablers: list[Timetabler],
    ) -> CycleDraft | None:
        """A draft at the mix's period, with a price on the trains' time."""
        specs = tuple(self._allowed.mirrored(mix.specs))
        if self.ties_stops and stops is None:
            return self._with_led_stops(mix, effort, price, timetablers)
        sides = []
        for side, direction in enumerate(self.directions):
            inputs = self._inputs(direction, specs[side], mix.period, price)
            timetablers.append(
                Timetabler(pinned(inputs, stops[side]) if stops else inputs, self._halt)
            )
            if not (timed := timetablers[-1].search(effort)):
                return None
            sides.append(timed)
        return self._draft(mix, specs, sides)

    def _with_led_stops(
        self, mix: ServiceMix, effort: SearchEffort, price: float, timetablers: list[Timetabler]
    ) -> CycleDraft | None:
        """A draft with the stops of the first leader, in the trial's order, that suit both ways."""
        specs = self._allowed.mirrored(mix.specs)
        for turn in range(effort.trial, effort.trial + 2):
            leader = self._leaders[turn % len(self._leaders)]
            inputs = self._inputs(leader.direction, specs[leader.side], mix.period, price)
            timetablers.append(Timetabler(inputs, self._halt))
            if led := timetablers[-1].search(effort):
                stops = leader.both_ways(stops_of(inputs.trains, led.timetable))
                if draft := self._timed(mix, effort, stops, price, timetablers):
                    return draft
        return None

    def _inputs(
        self, direction: KernelProblem, specs: TrainSpecs, period: int, price: float = 0
    ) -> KernelInput:
        return direction.inputs(specs, period, self._question.skip_stop, price)

    def _draft(
        self, mix: ServiceMix, specs: tuple[TrainSpecs, ...], sides: Sequence[ScoredTimetable]
    ) -> CycleDraft:
        question, seconds, score = self._question, 0.0, 0.0
        for direction, side, weight in zip(self.directions, sides, question.weights, strict=True):
            seconds += weight * direction.seconds(side.time)
            score += weight * direction.seconds(side.time + side.holds)
            score += side.excess * direction.problem.rules.step
        cycles = self._cycles(mix, specs, sides) if question.fleet or len(sides) > 1 else ()
        extra = question.extra_trains(cycles)
        score *= 1 + question.fleet_price(extra) + question.turning_price(cycles)
        is_within = all(side.excess < _ROUNDING for side in sides)
        if question.max_fleet and extra:
            is_within = False
        return CycleDraft(mix, specs, tuple(sides), seconds, score, extra, is_within)

    def _cycles(
        self, mix: ServiceMix, specs: Sequence[TrainSpecs], sides: Sequence[ScoredTimetable]
    ) -> Cycles:
        return tuple(
            direction.cycle(own, mix.period, side.timetable)
            for direction, own, side in zip(self.directions, specs, sides, strict=True)
        )

    def _period_for_fleet(self, draft: CycleDraft) -> int:
        """About the shortest at which a draft's trains would be few enough."""
        most = self._question.fleet or 1
        return math.floor(draft.mix.period * (most + draft.extra_trains - 0.75) / most)
