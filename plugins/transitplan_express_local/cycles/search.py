"""The search: many rosters timed roughly, then fewer and fewer with more care.

Its amount of work is fixed, and counted by the kernels. So the answer is the same on any machine
and any number of threads, unless the time limit or Ctrl-C cuts it short.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from transitplan_express_local.cycles.crew import Crew, Ending
from transitplan_express_local.cycles.drafts import Attempt, Draft, Drafter
from transitplan_express_local.cycles.frontier import Frontier
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.cycles.rosters import Family, Roster, slotted
from transitplan_express_local.cycles.shortlist import Shortlist
from transitplan_express_local.cycles.timing import Care
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Link, Problem, Rules, StationRules
from transitplan_express_local.model.rules import Violation

ROUGH = Care(width=40, holds=(2, 4), most_held=1, starts=1, moves=100)
CLOSER = Care(width=200, holds=(1, 2, 4, 6), most_held=1, starts=1, moves=600, leaders=2)
CLOSEST = Care(width=800, holds=(1, 2, 3, 4, 6, 8), most_held=1, starts=2, moves=1500, leaders=4)

WORK = [1.5e9, 1.2e9, 1.2e9]
_BATCH = 8


@dataclass(frozen=True)
class Found:
    """What a search found.

    Attributes:
        cycles: The choice, or None if nothing kept every rule.
        by_patterns: The best with at most one pattern, with at most two, and so on.
        first_better_seconds: When it first had cycles that beat the question's baseline.
        nearest: If it found nothing, the rules that its best attempt breaks.
    """

    cycles: Cycles | None
    by_patterns: tuple[Cycles | None, ...]
    ending: Ending
    seconds: float
    first_better_seconds: float | None
    nearest: tuple[Violation, ...]


class Search:
    """One search. Offer it seeds, call `sketch`, offer it more, and call `finish`."""

    def __init__(self, question: Question, crew: Crew) -> None:
        self._question, self._crew = question, crew
        self.family = Family(question)
        self._drafter = Drafter(question, self.family, crew.halt)
        self._frontier = Frontier(self.family)
        self._shortlist = Shortlist(question)
        self._drafts: dict[Roster, Draft] = {}
        self._offered: dict[int, tuple[float, float]] = {}
        self._first_better: float | None = None
        self._nearest: list[Violation] = []
        self._work = 0

    def seed(self, cycles: Cycles) -> list[Violation]:
        """Start from some cycles too, and never end worse than them if they keep every rule.

        Returns:
            The rules that they break.
        """
        broken = self._offer(cycles, is_seed=True)
        slots = [slot for slot, _ in slotted(cycles[0])]
        jobs = []
        if not any(each.rule in _NOT_MENDED for each in broken):
            jobs.append(partial(self._drafter.adopt, cycles, CLOSER))
        if roster := self.family.roster(slots):
            jobs += self._rough([roster])
        self._run(jobs)
        return broken

    def sketch(self) -> None:
        """Try even all-stop service, and every roster without a short turn."""
        rosters = self.family.end_to_end()
        for roster in rosters:
            if roster.patterns == 1 and len(roster.slots) <= 2:
                self._offer(self._evenly(roster))
        self._run(self._rough(rosters[:40]))

    def finish(self) -> Found:
        """Do the rest of the work."""
        sides = len(self._question.problems)
        self._explore(WORK[0] * sides)
        self._refine(CLOSER, WORK[1] * sides, 24)
        self._refine(CLOSEST, WORK[2] * sides, 6)
        choice = self._shortlist.choice()
        return Found(
            choice.cycles if choice else None,
            tuple(entry.cycles if entry else None for entry in self._shortlist.by_patterns()),
            self._crew.ending,
            self._crew.seconds,
            self._first_better,
            () if choice else tuple(self._nearest),
        )

    def _evenly(self, roster: Roster) -> Cycles:
        count = len(roster.slots)
        return tuple(Cycle.all_stop(each, roster.period, count) for each in self._question.problems)

    def _rough(self, rosters: Sequence[Roster]) -> list[Callable[[], Attempt]]:
        return [
            partial(self._drafter.attempt, each, ROUGH) for each in self._frontier.mark(rosters)
        ]

    def _explore(self, work: float) -> None:
        """Try the neighbours of good rosters. One of each batch is for a simpler kind of cycle."""
        most, limit = self._question.patterns, self._work + work
        for batch in range(50):
            kinds = [1 + batch % most, *[most] * (_BATCH - 1)]
            rosters = list(filter(None, (self._frontier.take(kind, 0.03) for kind in kinds)))
            if not rosters or self._work >= limit or self._crew.must_stop():
                return
            self._run(partial(self._drafter.attempt, each, ROUGH) for each in rosters)

    def _refine(self, care: Care, work: float, most: int) -> None:
        """Time the best rosters again with more care, and the best with each number of patterns."""
        ranked = sorted(self._drafts.values(), key=self._priced)
        leaders = {draft.roster.patterns: draft for draft in reversed(ranked)}
        drafts = list(
            {each.roster: each for each in [*ranked[:1], *leaders.values(), *ranked]}.values()
        )[:most]
        limit = self._work + work
        for start in range(0, len(drafts), 2):
            if self._work >= limit:
                return
            pair = drafts[start : start + 2]
            jobs = [partial(self._drafter.attempt, each.roster, care) for each in pair]
            self._run(jobs + [partial(self._drafter.polish, each, care) for each in pair])

    def _priced(self, draft: Draft) -> float:
        prices, slots = self._question.prices, draft.roster.slots
        last = self.family.turns[-1]
        short_turns = sum(slot.last - slot.first < last for slot in slots)
        price = prices.train * len(slots) + prices.short_turn * short_turns
        return draft.score * (1 + price + prices.pattern * draft.roster.patterns)

    def _run(self, jobs: Iterable[Callable[[], Attempt]]) -> None:
        for attempt in self._crew.run(jobs):
            self._work += attempt.work
            if attempt.draft:
                self._keep(attempt.draft)
            else:
                typical = max(each.typical for each in self._drafter.directions)
                self._frontier.record(
                    attempt.roster, 1e6 * typical + self.family.wait(attempt.roster)
                )

    def _keep(self, draft: Draft) -> None:
        roster = draft.roster
        if roster in self._drafts:
            draft = self._drafter.best_of(self._drafts[roster], draft)
        self._drafts[roster] = draft
        priced = self._priced(draft)
        self._frontier.record(roster, priced)
        best_priced, best_seconds = self._offered.get(roster.patterns, (math.inf, math.inf))
        is_better = priced < best_priced or draft.seconds < best_seconds
        if is_better and draft.is_within_limits and not self._offer(self._drafter.cycles(draft)):
            self._offered[roster.patterns] = (
                min(priced, best_priced),
                min(draft.seconds, best_seconds),
            )

    def _offer(self, cycles: Cycles, is_seed: bool = False) -> list[Violation]:
        before = self._shortlist.choice()
        broken = self._shortlist.offer(cycles, is_seed)
        self._nearest = broken or self._nearest
        choice = self._shortlist.choice()
        if choice and choice is not before:
            self._crew.watcher.improve_cycles(
                self._question.problems, choice.cycles, choice.seconds
            )
            baseline = self._question.baseline_seconds
            if self._first_better is None and choice.seconds < baseline * (1 - 1e-6):
                self._first_better = self._crew.seconds
        return broken


_NOT_MENDED = {
    "trains",
    "patterns",
    "skip_stop",
    "period",
    "roster",
    "train_kilometres",
    "turnback",
    "stop",
    "skip",
    "express_track",
    "pattern",
    "step",
    "same_stops",
}


@cache
def warm_up() -> None:
    """Load the kernels from their cache, or compile them, by running each once."""
    stations = [StationRules(id=str(k), min_dwell=30) for k in range(2)]
    demand = [[0, 1], [0, 0]]
    problem = Problem(
        stations=stations, links=[Link(run=60)], demand=demand, rules=Rules(period=300)
    )
    question = Question((problem,))
    family = Family(question)
    Drafter(question, family, np.zeros(1, np.bool_)).attempt(family.end_to_end()[0], ROUGH)
