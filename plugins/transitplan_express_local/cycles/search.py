"""The search: many mixes timed roughly, then fewer and fewer with more effort.

Its amount of work is fixed, and counted by the kernels. So the answer is the same on any number of
threads, unless the time limit or Ctrl-C cuts it short.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from transitplan_express_local.cycles.drafts import Attempt, CycleDraft, CycleDrafter
from transitplan_express_local.cycles.effort import (
    BATCH,
    EXPLORING,
    MOST_BATCHES,
    POLISHING,
    ROUNDS,
    RUNNERS_UP,
    STOP_CHANGES,
    closer_effort,
    rough_effort,
    work_factor,
)
from transitplan_express_local.cycles.frontier import Frontier
from transitplan_express_local.cycles.mixes import (
    LOCAL_PATTERN,
    AllowedMixes,
    ServiceMix,
    TrainSpecs,
    with_more_freedom,
    with_specs,
)
from transitplan_express_local.cycles.pool import Ending, WorkerPool
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.cycles.shortlist import Shortlist
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.rules import ROUNDING, Violation

Job = Callable[[], Attempt]

_MENDABLE = {
    "min_departure_gap",
    "min_headway",
    "min_clearance",
    "min_dwell",
    "capacity",
    "max_loss",
    "max_fleet",
}
"""A seed that breaks only these rules is still worth a local search."""


@dataclass(frozen=True)
class SearchOutcome:
    """What a search found.

    Attributes:
        cycles: The choice, or None if nothing kept every rule.
        by_patterns: The best with at most one pattern, with at most two, and so on.
        runners_up: The next best after the choice, each with other trains.
        first_better_seconds: When it first had cycles that beat the question's baseline.
        nearest: If it found nothing, the rules that its best attempt breaks.
    """

    cycles: Cycles | None
    by_patterns: tuple[Cycles | None, ...]
    runners_up: tuple[Cycles, ...]
    ending: Ending
    seconds: float
    first_better_seconds: float | None
    nearest: tuple[Violation, ...]


class CycleSearch:
    """One search. Call `sketch` and then `finish`, and give it seeds at any time before that.

    Attributes:
        allowed: The mixes that it may choose from.
    """

    def __init__(self, question: Question, pool: WorkerPool) -> None:
        self._question, self._pool = question, pool
        self.allowed = AllowedMixes(question)
        self._drafter = CycleDrafter(question, self.allowed, pool.halt)
        self._frontier = Frontier(self.allowed)
        self._shortlist = Shortlist(question)
        self._rough = rough_effort(question)
        self._drafts: dict[ServiceMix, CycleDraft] = {}
        self._rough_work: dict[ServiceMix, int] = {}
        self._offered: list[CycleDraft] = []
        self._first_better: float | None = None
        self._work = 0

    def seed(self, cycles: Cycles) -> list[Violation]:
        """Start from some cycles too, and never end worse than them if they keep every rule.

        Returns:
            The rules that they break.
        """
        broken = self._offer(cycles, is_seed=True)
        if all(each.rule in _MENDABLE for each in broken):
            self._run([partial(self._drafter.adopt, cycles, self._rough._replace(moves=POLISHING))])
        specs = [spec for spec, _ in with_specs(cycles[0])]
        if all({spec.first, spec.last} <= set(self.allowed.turns) for spec in specs):
            self._try_roughly(self._frontier.mark(filter(None, [self.allowed.mix(specs)])))
        return broken

    def sketch(self) -> None:
        """Try even all-stop service, and the mixes without a short turn."""
        mixes, problems = self.allowed.end_to_end(), self._question.problems
        for mix in mixes[: self._question.trains]:
            if mix.patterns == 1:
                count = len(mix.specs)
                self._offer(tuple(Cycle.all_stop(each, mix.period, count) for each in problems))
        limit = self._work + EXPLORING * work_factor(self._question)
        for start in range(0, len(mixes), 2 * BATCH):
            if self._work < limit:
                self._try_roughly(self._frontier.mark(mixes[start : start + 2 * BATCH]))

    def finish(self) -> SearchOutcome:
        """Do the rest of the work."""
        factor = work_factor(self._question)
        for trial, (exploring, count, work) in enumerate(ROUNDS, start=1):
            if self._pool.must_stop():
                break
            self._explore(exploring * factor)
            self._refine(trial, count, work * factor)
        if self._drafter.ties_stops and self._drafts:
            self._change_stops(STOP_CHANGES * factor)

        nearest = self._offer_finalists()
        choice = self._shortlist.choice()
        return SearchOutcome(
            choice.cycles if choice else None,
            tuple(entry.cycles if entry else None for entry in self._shortlist.by_patterns()),
            tuple(entry.cycles for entry in self._shortlist.runners_up(RUNNERS_UP)),
            self._pool.ending,
            self._pool.seconds,
            self._first_better,
            () if choice else tuple(nearest),
        )

    def _offer_finalists(self) -> list[Violation]:
        """Offer the best drafts, one for each set of trains. Returns what the first breaks."""
        best = _best_of_each(self._ranked())[: 1 + RUNNERS_UP]
        broken = [self._offer(self._drafter.cycles(each)) for each in best]
        if self._question.fleet and best:
            self._offer_with_fewer_trains(best[0])
        return broken[0] if broken else []

    def _offer_with_fewer_trains(self, best: CycleDraft) -> None:
        """Offer the best draft that has a train to spare, for the window's edges to use."""
        question = self._question

        def trains(draft: CycleDraft) -> float:
            cycles = self._drafter.cycles(draft)
            return question.trains_needed(cycles) or math.inf

        most = trains(best)
        if spare := next((each for each in self._ranked() if trains(each) < most), None):
            self._offer(self._drafter.cycles(spare))

    def _try_roughly(self, mixes: Sequence[ServiceMix]) -> None:
        jobs = [partial(self._drafter.attempt, mix, self._rough) for mix in mixes]
        for attempt in self._run(jobs):
            timed = attempt.draft.mix if attempt.draft else attempt.mix
            self._rough_work[timed] = attempt.work
            if not attempt.draft:
                self._frontier.record_failure(attempt.mix)

    def _explore(self, work: float) -> None:
        """Try the neighbours of good mixes. One of each batch may be for a simpler cycle."""
        most, limit = self._question.patterns, self._work + work
        for batch in range(MOST_BATCHES):
            if self._work >= limit or self._pool.must_stop():
                return
            kinds = [1 + batch % most] + [most] * (BATCH - 1)
            self._try_roughly(list(filter(None, map(self._frontier.take, kinds))))

    def _refine(self, trial: int, count: int, work: float) -> None:
        """Time the best mixes again, with as much effort as the work allows."""
        ranked = self._ranked()
        simpler = {draft.mix.patterns: draft for draft in reversed(ranked)}.values()
        chosen = [*_best_of_each(ranked)[:count], *simpler]
        mixes = [each for draft in chosen for each in self._worth_retrying(draft.mix, trial)]
        mixes = list(dict.fromkeys(mixes)) or self.allowed.end_to_end()[:count]
        usual = max(self._rough_work.values(), default=work)
        scale = work / max(1, sum(self._rough_work.get(mix, usual) for mix in mixes))

        jobs: list[Job] = []
        for mix in mixes:
            effort = closer_effort(self._rough, scale, trial, len(mix.specs))
            jobs.append(partial(self._drafter.attempt, mix, effort))
        effort = closer_effort(self._rough, scale, trial, self._question.trains)
        for draft in {draft.mix: draft for draft in [*ranked[:2], *simpler]}.values():
            jobs.append(partial(self._drafter.polish, draft, effort))
            freer = with_more_freedom(self._drafter.cycles(draft), self._question)
            if freer and not self._drafter.ties_stops:
                jobs.append(partial(self._drafter.adopt, freer, effort))
        self._run(jobs)

    def _worth_retrying(self, mix: ServiceMix, trial: int) -> list[ServiceMix]:
        """In every other trial, a mix's shortest period has another chance.

        It leaves the least room between trains, and so is the likeliest to have been timed badly.
        """
        shortest = self.allowed.mix(mix.specs)
        return [mix, shortest] if shortest and trial % 2 else [mix]

    def _change_stops(self, work: float) -> None:
        """Under `same_stops`, change one stop at a time in both directions while that helps."""
        limit, best, tried = self._work + work, self._ranked()[0], set()
        while self._work < limit and not self._pool.must_stop():
            untried = [each for each in self._drafter.other_stops(best) if each not in tried]
            choices = untried[:BATCH]
            if not choices:
                return
            tried.update(choices)
            self._run(partial(self._drafter.attempt, best.mix, self._rough, c) for c in choices)
            best = self._ranked()[0]

    def _ranked(self) -> list[CycleDraft]:
        return sorted(self._drafts.values(), key=self._priced)

    def _priced(self, draft: CycleDraft) -> float:
        prices, mix = self._question.prices, draft.mix
        trains = [(spec.pattern == LOCAL_PATTERN, spec.first, spec.last) for spec in mix.specs]
        price = prices.of_trains(trains, self._question.problems[0].size)
        return draft.score * (1 + price + prices.pattern * mix.patterns)

    def _run(self, jobs: Iterable[Job]) -> list[Attempt]:
        attempts = []
        for attempt in self._pool.run(jobs):
            attempts.append(attempt)
            self._work += attempt.work
            if attempt.draft:
                self._keep(attempt.draft)
        return attempts

    def _keep(self, draft: CycleDraft) -> None:
        mix = draft.mix
        if mix in self._drafts:
            draft = self._drafter.best_of(self._drafts[mix], draft)
        self._drafts[mix] = draft
        self._frontier.record(mix, self._priced(draft))
        if not draft.is_within_limits or any(self._outdoes(each, draft) for each in self._offered):
            return
        if not self._offer(self._drafter.cycles(draft)):
            self._offered.append(draft)

    def _outdoes(self, one: CycleDraft, other: CycleDraft) -> bool:
        """Whether a draft makes another not worth the checker's time."""
        is_as_simple = one.mix.patterns <= other.mix.patterns
        is_as_quick = one.seconds <= other.seconds
        return is_as_simple and is_as_quick and self._priced(one) <= self._priced(other)

    def _offer(self, cycles: Cycles, is_seed: bool = False) -> list[Violation]:
        question, before = self._question, self._shortlist.choice()
        broken = self._shortlist.offer(cycles, is_seed)
        choice = self._shortlist.choice()
        if choice and choice is not before:
            self._pool.watcher.improve_cycles(question.problems, choice.cycles, choice.seconds)
            if self._first_better is None and question.saving(choice.cycles) > ROUNDING:
                self._first_better = self._pool.seconds
        return broken


def _best_of_each(ranked: Sequence[CycleDraft]) -> list[CycleDraft]:
    """The first of the drafts with each set of trains, whatever its period."""
    best: dict[TrainSpecs, CycleDraft] = {}
    for draft in ranked:
        best.setdefault(draft.mix.specs, draft)
    return list(best.values())
