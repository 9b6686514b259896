"""The cycles that have passed the checker, and the choice of the simplest among the best."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from transitplan_express_local.cycles.mixes import TrainSpec, with_specs
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.model.cycle import LOCAL, Cycle
from transitplan_express_local.model.names import pattern_letter
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import Violation

_EQUAL = 1e-9
"""Journeys that differ by less than this share are equal."""


class ShortlistEntry(NamedTuple):
    """Cycles that keep every rule.

    Attributes:
        seconds: The mean rider's felt journey.
        priced: That, raised by the prices of all but the number of patterns.
        fleet: The trains that they need; infinite if those cannot come back.
    """

    cycles: Cycles
    seconds: float
    priced: float
    patterns: int
    fleet: float


class Shortlist:
    """Accepts only cycles that pass the checker, and scores them itself."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._entries: list[ShortlistEntry] = []
        self._best_seed = math.inf

    def offer(self, cycles: Sequence[Cycle], is_seed: bool = False) -> list[Violation]:
        """Enter some cycles, unless they break a rule. Returns the rules that they break.

        Args:
            is_seed: Whether the choice must never be worse than these.
        """
        question, plainer = self._question, _with_fewer_patterns(cycles)
        if plainer != tuple(cycles) and not question.violations(plainer):
            cycles = plainer
        elif broken := question.violations(cycles):
            return broken
        seconds = question.mean_seconds(cycles)
        sides = zip(question.problems, cycles, question.weights, strict=True)
        price = sum(weight * self._price(problem, cycle) for problem, cycle, weight in sides)
        price += question.fleet_price(question.extra_trains(cycles))
        price += question.turning_price(cycles)
        price += question.prices.twin * max(map(_twins, cycles))
        patterns = max(len(cycle.patterns) for cycle in cycles)
        fleet = question.trains_needed(cycles) or math.inf
        self._entries.append(
            ShortlistEntry(tuple(cycles), seconds, seconds * (1 + price), patterns, fleet)
        )
        if is_seed:
            self._best_seed = min(self._best_seed, seconds)
        return []

    def by_patterns(self) -> list[ShortlistEntry | None]:
        """The best with at most one pattern, with at most two, and so on."""
        found: list[ShortlistEntry | None] = []
        best = None
        for count in range(1, min(self._question.patterns, self._question.trains) + 1):
            entries = [entry for entry in self._entries if entry.patterns == count]
            entries = self._no_worse_than_seeds(entries) or entries
            entry = min(entries, key=lambda each: each.priced, default=None)
            if entry and (not best or entry.seconds < best.seconds * (1 - _EQUAL)):
                best = entry
            found.append(best)
        return found

    def choice(self) -> ShortlistEntry | None:
        """The best once every complication has paid its price, and no worse than any seed."""
        entries = self._no_worse_than_seeds([entry for entry in self.by_patterns() if entry])
        return min(entries, key=self._fully_priced, default=None)

    def runners_up(self, count: int) -> list[ShortlistEntry]:
        """The next best after the choice, each with other trains than all that come before it.

        If there is a fleet to keep to, the best that needs fewer trains than any of those follows.
        """
        choice, question = self.choice(), self._question
        if not choice:
            return []
        ranked = sorted(self._no_worse_than_seeds(self._entries), key=self._fully_priced)
        best = {_trains(choice): choice}
        for entry in ranked:
            best.setdefault(_trains(entry), entry)
        found = list(best.values())[: 1 + count]
        if question.fleet:
            fewest = min(each.fleet for each in found)
            found += [each for each in ranked if each.fleet < fewest][:1]
        return found[1:]

    def _fully_priced(self, entry: ShortlistEntry) -> float:
        return entry.priced + self._question.prices.pattern * entry.patterns * entry.seconds

    def _no_worse_than_seeds(self, entries: list[ShortlistEntry]) -> list[ShortlistEntry]:
        return [entry for entry in entries if entry.seconds <= self._best_seed * (1 + _EQUAL)]

    def _price(self, problem: Problem, cycle: Cycle) -> float:
        prices = self._question.prices
        trains = [(train.is_local, train.first, train.last) for train in cycle.trains]
        holds = len(free_holds(problem, cycle))
        return prices.of_trains(trains, problem.size) + prices.hold_on(problem) * holds


def free_holds(problem: Problem, cycle: Cycle) -> list[tuple[int, int]]:
    """Each train and station with a dwell above the least, where the train is not overtaken."""
    overtaken = {(each.standing, each.station) for each in cycle.overtakes(problem)}
    return [
        (number, k)
        for number, train in enumerate(cycle.trains)
        for k, dwell in zip(train.stops, train.dwells, strict=True)
        if k > 0 and dwell > problem.stations[k].min_dwell and (number, k) not in overtaken
    ]


def _trains(entry: ShortlistEntry) -> tuple[TrainSpec, ...]:
    return tuple(spec for spec, _ in with_specs(entry.cycles[0]))


def _twins(cycle: Cycle) -> int:
    """How many patterns could be dropped, since their trains stop as those of another do."""
    kinds = {
        frozenset(
            train.stops if train.skips else () for train in cycle.trains if train.pattern == name
        )
        for name in cycle.patterns
    }
    return len(cycle.patterns) - len(kinds)


def _with_fewer_patterns(cycles: Sequence[Cycle]) -> Cycles:
    """The cycles with one name for patterns that stop alike, and the local's if that is everywhere.

    The others are lettered from B on, those with the most stops first.
    """
    names = sorted({name for cycle in cycles for name in cycle.patterns})
    stops = {
        name: tuple(
            frozenset(train.stops for train in cycle.trains if train.pattern == name)
            for cycle in cycles
        )
        for name in names
    }
    skipping = {train.pattern for cycle in cycles for train in cycle.trains if train.skips}
    kinds = list(dict.fromkeys(stops[name] for name in names if name in skipping))
    kinds.sort(key=lambda kind: -sum(max(map(len, side), default=0) for side in kind))
    letters = {name: pattern_letter(1 + kinds.index(stops[name])) for name in skipping}

    renamed = []
    for cycle in cycles:
        trains = [replace(each, pattern=letters.get(each.pattern, LOCAL)) for each in cycle.trains]
        trains.sort(key=lambda train: (train.pattern, train.offset))
        renamed.append(Cycle(cycle.period, tuple(trains)))
    return tuple(renamed)
