"""Fitting cycles into a window so that the whole day can run, by simulated annealing.

A breach of the rules is priced, and the price rises while the search finds no way to keep them. Its
work is counted and its draws are seeded, so the same input always gives the same trips.
"""

import math
from collections.abc import Collection, Sequence
from random import Random

import numpy as np

from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.problem import Floats
from transitplan_express_local.service.cycle_trains import CycleTrains, WindowTrains
from transitplan_express_local.service.edge_moves import EdgeMoves
from transitplan_express_local.service.window_trials import TrialScorer, WindowTrial

_WORTH_A_ROUND = 3e-4
"""The share of the riders' time that a round of annealing must save, for another to follow."""

_HEAT, _COOLING = 0.12, 0.08
"""By how much a move may raise the cost at first, typically, and the share of that at the end."""

_MILDEST, _HARSHEST, _EVERY = 0.6, 20.0, 20
"""The range of the price of a breach, which is adjusted every so many trials."""

_PHASES, _PAIRINGS, _PAIRED = 6, 24, 3
"""So many phases of the first direction are tried, each with so many of the second by the fleet
alone, and with the best few of those in full."""


class EdgeSearch:
    """The search for one set of cycles.

    Args:
        must_stay: For each direction, those of today's trips that are never replaced.
    """

    def __init__(self, scorer: TrialScorer, must_stay: Sequence[frozenset[int]]) -> None:
        self._scorer, self._must_stay, self._draw = scorer, must_stay, Random(0)

    @property
    def has_trains(self) -> bool:
        """Whether any direction has a cycle, and trips for it to replace."""
        return any(self._scorer.trains)

    def merit(self, trial: WindowTrial) -> tuple[bool, bool, float]:
        """Lower is better. A trial that keeps the rules beats any that does not.

        A plan of two trains is written even with a blocker, so for it long waits come first.
        """
        has_waits = trial.breaches[-1] > 0 and not self._scorer.setting.for_riders
        return has_waits, trial.breach > 0, trial.cost + 2 * sum(trial.breaches)

    def with_the_window(self) -> WindowTrial:
        """The cycles as they are, from the window's start, and timed so that the fleet is least."""
        every = self._scorer.trains
        phases = [_earliest_start(each) if each else 0 for each in every]
        if len(running := [each for each in every if each]) == 2:
            problems, cycles = [e.case.problem for e in running], [e.cycle for e in running]
            turnaround = self._scorer.setting.brief.settings.turnaround
            if fleet := fleet_needed(problems, cycles, turnaround):
                phases[1] = phases[0] + round(fleet.phase)
        return self._plain(phases)

    def starts(self, count: int) -> list[WindowTrial]:
        """The cycles as they are, at the best few of many phases."""
        every, found = self._scorer.trains, [self.with_the_window()]
        sides = [side for side, each in enumerate(every) if each]
        for lead in self._round_the_period(sides[0], _PHASES * (3 - len(sides)) ** 2):
            pairs = [[lead] * len(every)]
            if len(sides) > 1:
                pairs = [[lead, other] for other in self._round_the_period(1, _PAIRINGS)]
                pairs.sort(key=lambda phases: sum(self._scorer.trains_over(self._ends(phases))))
            found.append(min(map(self._plain, pairs[:_PAIRED]), key=_rough_merit))
        return sorted(found, key=_rough_merit)[:count]

    def _round_the_period(self, side: int, count: int) -> range:
        trains = self._scorer.trains[side]
        assert trains is not None
        period = trains.cycle.period
        return range(
            trains.span.start, trains.span.start + period, 15 * math.ceil(period / count / 15)
        )

    def _ends(self, phases: Sequence[int]) -> list[Floats]:
        """The ends of the cycles' own trains, if none were in another's way."""
        rows = []
        for trains, phase in zip(self._scorer.trains, phases, strict=True):
            assert trains is not None
            for train in sorted(trains.at_phase(phase)):
                kind = trains.kinds[train]
                leaves, stations = phase + train.start + kind.lead, trains.stations
                ends = stations[train.first], stations[train.last], leaves, leaves + kind.seconds
                rows.append((self._scorer.setting.fleets[kind.route], *ends))
        return [np.array(rows, float).reshape(-1, 5).T]

    def _plain(self, phases: Sequence[int]) -> WindowTrial:
        choice = []
        for side, trains in enumerate(self._scorer.trains):
            every = frozenset(range(len(self._scorer.setting.windows[side].replaceable)))
            own = trains and WindowTrains(
                phases[side], tuple(sorted(trains.at_phase(phases[side]))), self._must_stay[side]
            )
            choice.append(own or WindowTrains(0, (), every))
        trial = self._scorer.trial(tuple(choice))
        assert trial is not None
        return trial

    def anneal(
        self, start: WindowTrial, work: int, moves_phase: bool = True, heat: float = _HEAT
    ) -> WindowTrial:
        """The best that so many trials find, from a start."""
        scorer, draw = self._scorer, self._draw
        moves = EdgeMoves(scorer, draw, self._must_stay, moves_phase)
        current = best = start
        severities, begun = [1.0] * len(start.breaches), scorer.work
        for step in range(1, 4 * work):
            if (done := (scorer.work - begun) / work) >= 1:
                break
            if step % _EVERY == 0:
                severities = list(map(_adjusted, severities, current.breaches))
                if self.merit(best)[0]:
                    severities[:3] = [0.0] * 3
            if (choice := moves.near(current)) is None:
                continue
            limit = current.penalised(severities) + heat * _COOLING**done * draw.expovariate(1)
            current = scorer.trial(choice, current, limit, severities) or current
            if self.merit(current) < self.merit(best):
                best = current
        return best

    def settle(self, trial: WindowTrial, work: int, rounds: int) -> WindowTrial:
        """Anneal again and again, for as long as that pays or the rules are broken."""
        for _ in range(rounds):
            before, trial = (
                trial,
                self.anneal(trial, work, heat=_HEAT if trial.breach else _HEAT / 2),
            )
            gain = (before.cost - trial.cost) * self._scorer.setting.trip_worth
            if not any(before.breaches) and gain < _WORTH_A_ROUND:
                break
        return trial

    def without(self, trial: WindowTrial, trips: Collection[str], work: int) -> WindowTrial:
        """The best that is found near a trial, with some of its trips moved or left out.

        The placer knows when a train passes a station. A reader of the feed must guess, and so may
        see a conflict where a train was slowed.
        """
        for side, each in enumerate(trial.directions):
            for train, trip in zip(sorted(each.rows), each.trips, strict=True):
                if trip.label in trips:
                    self._scorer.suspects.add((side, each.chosen.phase + train.start))
        again = self._scorer.trial(trial.choice)
        assert again is not None
        return self.anneal(again, work, moves_phase=False, heat=_HEAT / 4)


def _adjusted(severity: float, breach: float) -> float:
    return (
        min(max(severity, _MILDEST) * 1.35, _HARSHEST) if breach else max(severity * 0.93, _MILDEST)
    )


def _rough_merit(trial: WindowTrial) -> float:
    """Most of a start's breach is soon mended."""
    return trial.cost + 0.3 * sum(trial.breaches)


def _earliest_start(trains: CycleTrains) -> int:
    """Half a period after the last train that stays, or today's first in the window if sooner."""
    line, span = trains.line, trains.span
    first = line.window_trips[0].start
    previous = max((trip.start for trip in line.trips if trip.start < span.start), default=first)
    return max(span.start, min(first, previous + trains.cycle.period // 2))
