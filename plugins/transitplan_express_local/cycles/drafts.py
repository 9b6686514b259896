"""Timing one roster in every direction, under the rules that tie the directions together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from transitplan_express_local.cycles.course import Direction
from transitplan_express_local.cycles.kernels.layout import Course, Records
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.cycles.rosters import Family, Roster, Slots, slotted
from transitplan_express_local.cycles.same_stops import (
    Stops,
    one_stop_changed,
    pinned,
    stop_leaders,
    stops_of,
)
from transitplan_express_local.cycles.timing import Care, Halt, Timed, Timer

_RUNNING_PRICES = (0, 1, 4, 16)
"""Tried in turn while the fleet is too large, as multiples of what a longer period would cost."""

_ROUNDING = 1e-3

_PERIODS_TRIED = 4
_LONGER = 1.1
"""Where a roster has no timetable, its period is lengthened by this factor."""


@dataclass(frozen=True)
class Draft:
    """A roster with a timetable in each direction, which may exceed a limit.

    Attributes:
        slots: Each direction's trains, in the order of its timetable's columns.
        seconds: The mean rider's felt journey.
        score: That, with the prices of the holds and of any limit exceeded.
        extra_trains: How many more than the question's `fleet` it needs.
        is_within_limits: Whether it keeps the capacity, the loss and `max_fleet`, but for rounding.
    """

    roster: Roster
    slots: tuple[Slots, ...]
    sides: tuple[Timed, ...]
    seconds: float
    score: float
    extra_trains: int
    is_within_limits: bool


def _merit(draft: Draft) -> tuple[bool, float]:
    return not draft.is_within_limits, draft.score


class Attempt(NamedTuple):
    """What came of timing a roster, and how much work that took."""

    roster: Roster
    draft: Draft | None
    work: int


class Drafter:
    """Makes drafts. Any number of threads may use one at once."""

    def __init__(self, question: Question, family: Family, halt: Halt) -> None:
        self._question, self._family, self._halt = question, family, halt
        self.directions = [
            Direction(problem, baseline, question.prices.hold_on(problem))
            for problem, baseline in zip(question.problems, question.baselines, strict=True)
        ]
        self.ties_stops = question.same_stops and len(question.problems) > 1
        self._leaders = stop_leaders(question, self.directions) if self.ties_stops else []

    def attempt(self, roster: Roster, care: Care, stops: Stops | None = None) -> Attempt:
        """Time a roster afresh, at a longer period if its own will not do.

        Args:
            stops: Under `same_stops`, the stops to keep. Otherwise they are chosen too.
        """
        timers: list[Timer] = []
        drafts: list[Draft] = []
        trying: Roster | None = roster
        for _ in range(_PERIODS_TRIED):
            if not trying or self._halt[0]:
                break
            found = self._within_fleet(trying, care, stops, timers)
            drafts += found
            if found and not found[-1].extra_trains:
                break
            needed = self._period_for_fleet(found[-1]) if found else trying.period * _LONGER
            trying = self._family.longer(trying, needed)
        best = min(drafts, key=_merit, default=None)
        return Attempt(roster, best, sum(timer.work for timer in timers))

    def polish(self, draft: Draft, care: Care) -> Attempt:
        """Go on from a draft by local search alone."""
        timetables = [side.timetable for side in draft.sides]
        return self._polished(draft.roster, draft.slots, timetables, care)

    def adopt(self, cycles: Cycles, care: Care) -> Attempt:
        """Start a local search from some cycles that mirror each other."""
        sides = [slotted(cycle) for cycle in cycles]
        slots = tuple(tuple(slot for slot, _ in side) for side in sides)
        timetables = [
            direction.timetable([train for _, train in side])
            for direction, side in zip(self.directions, sides, strict=True)
        ]
        return self._polished(Roster(slots[0], cycles[0].period), slots, timetables, care)

    def other_stops(self, draft: Draft) -> list[Stops]:
        """Under `same_stops`, the choices that differ from a draft's by one stop."""
        course = self._course(self.directions[0], draft.slots[0], draft.roster.period)
        own = stops_of(course.trains, draft.sides[0].timetable)
        return [self._leaders[0].both_ways(each) for each in one_stop_changed(own, draft.slots[0])]

    def cycles(self, draft: Draft) -> Cycles:
        """A draft as cycles."""
        return self._cycles(draft.roster, draft.slots, draft.sides)

    def best_of(self, one: Draft, other: Draft) -> Draft:
        """The better of two drafts of a roster: in each direction alone, if nothing ties them."""
        if self.ties_stops or one.slots != other.slots:
            return min(one, other, key=_merit)
        pairs = zip(one.sides, other.sides, strict=True)
        sides = [min(pair, key=lambda side: (side.excess > 0, side.cost)) for pair in pairs]
        return min(one, other, self._draft(one.roster, one.slots, sides), key=_merit)

    def _polished(
        self, roster: Roster, slots: tuple[Slots, ...], timetables: Sequence[Records], care: Care
    ) -> Attempt:
        sides, work = [], 0
        for side, timetable in enumerate(timetables):
            course = self._course(self.directions[side], slots[side], roster.period)
            if self.ties_stops:
                course = pinned(course, stops_of(course.trains, timetable))
            timer = Timer(course, self._halt)
            timed = timer.polish(timetable, care)
            work += timer.work
            if not timed:
                return Attempt(roster, None, work)
            sides.append(timed)
        return Attempt(roster, self._draft(roster, slots, sides), work)

    def _within_fleet(
        self, roster: Roster, care: Care, stops: Stops | None, timers: list[Timer]
    ) -> list[Draft]:
        """Drafts at the roster's period, with trains more and more hurried while too many run."""
        question, drafts = self._question, []
        for multiple in _RUNNING_PRICES:
            price = multiple / (2 * len(roster.slots) * (question.fleet or 1))
            if not (draft := self._timed(roster, care, stops, price, timers)):
                break
            drafts.append(draft)
            if not draft.extra_trains:
                break
            if not question.period and self._period_for_fleet(draft) > roster.period * _LONGER:
                break
        return drafts

    def _timed(
        self, roster: Roster, care: Care, stops: Stops | None, price: float, timers: list[Timer]
    ) -> Draft | None:
        """A draft at the roster's period, with a price on the trains' time."""
        slots = tuple(self._family.mirrored(roster.slots))
        if self.ties_stops and stops is None:
            return self._with_led_stops(roster, care, price, timers)
        sides = []
        for side, direction in enumerate(self.directions):
            course = self._course(direction, slots[side], roster.period, price)
            timers.append(Timer(pinned(course, stops[side]) if stops else course, self._halt))
            if not (timed := timers[-1].search(care)):
                return None
            sides.append(timed)
        return self._draft(roster, slots, sides)

    def _with_led_stops(
        self, roster: Roster, care: Care, price: float, timers: list[Timer]
    ) -> Draft | None:
        """A draft with the stops of the first leader, in the trial's order, that suit both ways."""
        slots = self._family.mirrored(roster.slots)
        for turn in range(care.trial, care.trial + 2):
            leader = self._leaders[turn % len(self._leaders)]
            course = self._course(leader.direction, slots[leader.side], roster.period, price)
            timers.append(Timer(course, self._halt))
            if led := timers[-1].search(care):
                stops = leader.both_ways(stops_of(course.trains, led.timetable))
                if draft := self._timed(roster, care, stops, price, timers):
                    return draft
        return None

    def _course(self, direction: Direction, slots: Slots, period: int, price: float = 0) -> Course:
        return direction.course(slots, period, self._question.skip_stop, price)

    def _draft(self, roster: Roster, slots: tuple[Slots, ...], sides: Sequence[Timed]) -> Draft:
        question, seconds, score = self._question, 0.0, 0.0
        for direction, side, weight in zip(self.directions, sides, question.weights, strict=True):
            seconds += weight * direction.seconds(side.time)
            score += weight * direction.seconds(side.time + side.holds)
            score += side.excess * direction.problem.rules.step
        extra = question.extra_trains(self._cycles(roster, slots, sides)) if question.fleet else 0
        score *= 1 + question.fleet_price(extra)
        is_within = all(side.excess < _ROUNDING for side in sides)
        if question.max_fleet and extra:
            is_within = False
        return Draft(roster, slots, tuple(sides), seconds, score, extra, is_within)

    def _cycles(self, roster: Roster, slots: Sequence[Slots], sides: Sequence[Timed]) -> Cycles:
        return tuple(
            direction.cycle(own, roster.period, side.timetable)
            for direction, own, side in zip(self.directions, slots, sides, strict=True)
        )

    def _period_for_fleet(self, draft: Draft) -> int:
        """About the shortest at which a draft's trains would be few enough."""
        most = self._question.fleet or 1
        return math.floor(draft.roster.period * (most + draft.extra_trains - 0.75) / most)
