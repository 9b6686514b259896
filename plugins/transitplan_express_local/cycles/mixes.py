"""Service mixes: which trains run, between which stations, and how often."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np

from transitplan_express_local.cycles.question import HOUR, Cycles, Question
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.model.sums import weighted_sum

LOCAL_PATTERN = 0

LONGEST_PERIOD = 86_400

_ROUNDING = 1e-7
_FEW_STRETCHES = 15


class TrainSpec(NamedTuple):
    """A train without its stops and times. Patterns are numbered from 0, which is the local."""

    pattern: int
    first: int
    last: int


TrainSpecs = tuple[TrainSpec, ...]


class ServiceMix(NamedTuple):
    """The trains of a question's first direction, in order, and their period."""

    specs: TrainSpecs
    period: int

    @property
    def patterns(self) -> int:
        """How many patterns it has."""
        return len({spec.pattern for spec in self.specs})


def facing(problem: Problem, other: Problem) -> dict[int, int]:
    """The place in the other direction of each station that both have. The terminals swap."""
    places = {station.id: k for k, station in enumerate(other.stations)}
    inner = range(1, problem.size - 1)
    shared = {k: places[problem.stations[k].id] for k in inner if problem.stations[k].id in places}
    return {0: other.size - 1, **shared, problem.size - 1: 0}


def with_specs(cycle: Cycle) -> list[tuple[TrainSpec, Train]]:
    """A cycle's trains with their specs, in order. Only the locals get the local's number."""
    names = sorted({train.pattern for train in cycle.trains if not train.is_local})
    pairs = []
    for train in cycle.trains:
        pattern = LOCAL_PATTERN if train.is_local else 1 + names.index(train.pattern)
        pairs.append((TrainSpec(pattern, train.first, train.last), train))
    return sorted(pairs, key=lambda pair: pair[0])


def with_more_freedom(cycles: Cycles, question: Question) -> Cycles | None:
    """The same service, with a pattern of its own for a train that shares one, if that is allowed.

    If no two trains that skip share a pattern, the cycle is first taken twice over.
    """
    if len(cycles[0].patterns) >= question.patterns:
        return None
    freer = []
    for cycle in cycles:
        trains, period = [train for _, train in with_specs(cycle)], cycle.period
        skipping = [train.pattern for train in trains if not train.is_local]
        if len(set(skipping)) == len(skipping):
            trains, period = [*trains, *cycle.shifted(period).trains], 2 * period
        trains.sort(key=lambda train: train.pattern)
        if not skipping or len(trains) > question.trains or not question.allows_period(period):
            return None
        shared = max(n for n in range(1, len(trains)) if trains[n - 1].pattern == trains[n].pattern)
        trains[shared] = replace(trains[shared], pattern=chr(ord(trains[-1].pattern) + 1))
        freer.append(Cycle(period, tuple(trains)))
    return tuple(freer)


class AllowedMixes:
    """The mixes that a question allows.

    Attributes:
        turns: Where trains can start and end in every direction, as places in the first.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        problem, back = question.problems[0], question.problems[-1]
        self._step = math.lcm(*(each.rules.step for each in question.problems))
        self._facing = facing(problem, back) if len(question.problems) > 1 else {}
        self.turns = [k for k in range(problem.size) if problem.can_turn(k)]
        if self._facing:
            shared = [k for k in self.turns if k in self._facing]
            self.turns = [k for k in shared if back.can_turn(self._facing[k])]
        self._stretches = [
            each for each in combinations(self.turns, 2) if each not in question.unused_stretches
        ]
        self._kilometres = [each.kilometres for each in question.problems]
        self._crossing = self._riders_by_section()
        self._mixes: dict[tuple[TrainSpecs, float], ServiceMix | None] = {}
        self._waits: dict[tuple[int, ...], float] = {}

    def mirrored(self, specs: TrainSpecs) -> list[TrainSpecs]:
        """The same trains in each direction, in the same order."""
        if not self._facing:
            return [specs]
        across = self._facing
        return [specs, tuple(TrainSpec(s.pattern, across[s.last], across[s.first]) for s in specs)]

    def mix(self, specs: Iterable[TrainSpec], at_least: float = 0) -> ServiceMix | None:
        """Some trains at their shortest period, or None if the question does not allow them."""
        asked = tuple(sorted(specs)), at_least
        if asked not in self._mixes:
            self._mixes[asked] = self._new_mix(*asked)
        return self._mixes[asked]

    def _new_mix(self, specs: TrainSpecs, at_least: float) -> ServiceMix | None:
        question, patterns = self._question, {spec.pattern for spec in specs}
        if len(specs) > question.trains or len(patterns) > question.patterns:
            return None
        if LOCAL_PATTERN not in patterns and not (question.skip_stop and len(patterns) > 1):
            return None
        if question.through_local and TrainSpec(LOCAL_PATTERN, 0, self.turns[-1]) not in specs:
            return None
        if not (self._is_workable(specs) and self._has_platforms(specs)):
            return None
        period = self._allowed_from(max(at_least, self._shortest_period(specs)))
        return ServiceMix(self._renumbered(specs), period) if period else None

    def longer(self, mix: ServiceMix, at_least: float = 0) -> ServiceMix | None:
        """The same trains at a longer period, if one is allowed."""
        period = self._allowed_from(max(at_least, mix.period + 1))
        return ServiceMix(mix.specs, period) if period else None

    def end_to_end(self) -> list[ServiceMix]:
        """Every mix without a short turn, the simplest first."""
        question, last = self._question, self.turns[-1]
        found: dict[ServiceMix | None, None] = {}
        for count in range(1, question.trains + 1):
            for patterns in combinations_with_replacement(range(question.patterns + 1), count):
                found[self.mix(TrainSpec(pattern, 0, last) for pattern in patterns)] = None
        return [mix for mix in found if mix]

    def neighbours(self, mix: ServiceMix) -> list[ServiceMix]:
        """The mixes that differ by one change."""
        found = dict.fromkeys(map(self.mix, self._changed(mix.specs)))
        found[self.longer(mix)] = None
        found[self.mix(mix.specs, mix.period - self._step)] = None
        return [each for each in found if each and each != mix]

    def wait(self, mix: ServiceMix) -> float:
        """The mean rider's felt wait if all the trains were locals, evenly spaced everywhere."""
        coverage = self._coverage(mix.specs)
        if coverage not in self._waits:
            trains = np.array(coverage)
            self._waits[coverage] = sum(
                float(weighted_sum(riders[first:], 0.5 / np.minimum.accumulate(trains[first:])))
                for first, riders in enumerate(self._crossing)
            )
        return self._waits[coverage] * mix.period

    def _changed(self, specs: TrainSpecs) -> Iterator[Sequence[TrainSpec]]:
        patterns = range(max(spec.pattern for spec in specs) + 2)
        yield specs * 2
        for spec in dict.fromkeys(specs):
            rest = list(specs)
            rest.remove(spec)
            unlike = [other for other in specs if other != spec]
            yield rest
            for pattern in patterns:
                yield [*rest, spec._replace(pattern=pattern)]
                yield [*specs, spec._replace(pattern=pattern)]
            for moved in self._with_other_ends(spec):
                yield [*rest, moved]
                yield [*specs, moved]
                yield [moved if other == spec else other for other in specs]
            for other in unlike:
                swapped = [
                    spec._replace(pattern=other.pattern),
                    other._replace(pattern=spec.pattern),
                ]
                others = list(rest)
                others.remove(other)
                yield [*others, *swapped]

    def _with_other_ends(self, spec: TrainSpec) -> Iterator[TrainSpec]:
        """With few stretches to choose from, both ends may move at once, and otherwise one."""
        for first, last in self._stretches:
            if len(self._stretches) <= _FEW_STRETCHES or first == spec.first or last == spec.last:
                yield TrainSpec(spec.pattern, first, last)

    def _is_workable(self, specs: TrainSpecs) -> bool:
        """Whether each train runs an allowed stretch, and one of them the whole line.

        No train may start where another ends, or else two would share out the work of one. Their
        riders would have to change, and the turnback would serve as a passing track.
        """
        stretches = {(spec.first, spec.last) for spec in specs}
        starts, ends = map(set, zip(*stretches, strict=True))
        is_allowed = self._question.unused_stretches.isdisjoint(stretches)
        return is_allowed and (0, self.turns[-1]) in stretches and starts.isdisjoint(ends)

    def _has_platforms(self, specs: TrainSpecs) -> bool:
        """Whether no train ends on an express track, where only passing stations have platforms."""
        return not any(
            problem.is_within_express_track(end) and not problem.stations[end].passing
            for problem, own in zip(self._question.problems, self.mirrored(specs), strict=True)
            for spec in own
            if spec.pattern != LOCAL_PATTERN
            for end in (spec.first, spec.last)
        )

    def _renumbered(self, specs: Iterable[TrainSpec]) -> TrainSpecs:
        """In order, with the patterns but the local numbered so that like mixes are equal."""
        ends: dict[int, list[tuple[int, int]]] = {}
        for spec in sorted(specs):
            ends.setdefault(spec.pattern, []).append((spec.first, spec.last))
        locals_ = ends.pop(LOCAL_PATTERN, [])
        groups = list(ends.values())
        covered = all(self._coverage([TrainSpec(LOCAL_PATTERN, *each) for each in locals_]))
        if covered or self._question.skip_stop:  # else their order says which stands in for a local
            groups.sort()
        return tuple(
            TrainSpec(pattern, *each)
            for pattern, group in enumerate([locals_, *groups])
            for each in group
        )

    def _coverage(self, specs: Sequence[TrainSpec]) -> tuple[int, ...]:
        """How many trains run between each turnback and the next."""
        return tuple(
            sum(spec.first <= start < spec.last for spec in specs) for start in self.turns[:-1]
        )

    def _shortest_period(self, specs: TrainSpecs) -> float:
        """That within the budget, and in which the trains can all leave each end of the line."""
        shortest = 1.0
        sides = zip(self._question.problems, self.mirrored(specs), self._kilometres, strict=True)
        for problem, own, at in sides:
            rules = problem.rules
            if rules.train_kilometres:
                run = sum(at[spec.last] - at[spec.first] for spec in own)
                shortest = max(shortest, run * HOUR / rules.train_kilometres)
            leaving = sum(spec.first == 0 for spec in own)
            ending = sum(spec.last == problem.size - 1 for spec in own)
            standing = problem.stations[-1].min_dwell + rules.clearance
            shortest = max(shortest, leaving * rules.departure_gap, ending * standing)
        return shortest

    def _allowed_from(self, seconds: float) -> int | None:
        """The first period that is allowed, of at least so many seconds."""
        question, step = self._question, self._step
        least = math.ceil(seconds * (1 - _ROUNDING) / step) * step
        if question.period:
            is_allowed = question.period >= least and question.allows_period(question.period)
            return question.period if is_allowed else None
        return next(filter(question.allows_period, range(least, LONGEST_PERIOD + 1, step)), None)

    def _riders_by_section(self) -> Floats:
        """The share of the riders, times the weight on waiting, by their first and last section."""
        question = self._question
        sections = len(self.turns) - 1
        crossing = np.zeros((sections, sections))
        for side, (problem, weight) in enumerate(
            zip(question.problems, question.weights, strict=True)
        ):
            turns = sorted(self._facing[k] for k in self.turns) if side else self.turns
            shares = problem.riders / (problem.riders.sum() or 1) * problem.rules.wait_weight
            own = np.array(
                [
                    [
                        shares[start:end, begin + 1 : last + 1].sum()
                        for begin, last in pairwise(turns)
                    ]
                    for start, end in pairwise(turns)
                ]
            )
            crossing += weight * (own[::-1, ::-1].T if side else own)
        return crossing
