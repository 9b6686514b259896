"""`--max-fleet`: a limit on the trains needed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.model.fleet import fewest_trains, return_time
from transitplan_express_local.model.limits import fleet_violations
from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.fleet import Ends, are_enough, swap_choices, time_to_run
from transitplan_express_local.paper.graph import Graph, running_times
from transitplan_express_local.paper.plan import Plan, PlanIntervals
from transitplan_express_local.paper.side_rules.base import JointRule, LinearBudget

if TYPE_CHECKING:
    from transitplan_express_local.paper.milp.program import Expression
    from transitplan_express_local.paper.milp.timetable import Timetable


_MOST_WORK = 500_000
"""Offsets times arcs at a station, beyond which looking for a possible plan takes too long."""


@dataclass(frozen=True)
class MaxFleet(JointRule):
    """At most `trains` trains work the service, each taking `turnaround` seconds at a terminal."""

    trains: int
    turnaround: int

    def violations(self, problems: Sequence[Problem], plans: Sequence[Plan]) -> Iterator[Violation]:
        cycles = [plan.cycle(problem) for problem, plan in zip(problems, plans, strict=True)]
        needed = fewest_trains(problems, cycles, self.turnaround)
        return fleet_violations(needed, self.trains, self.turnaround)

    def constrain(self, timetables: Sequence[Timetable]) -> None:
        out, back = timetables[0], timetables[-1]
        if out is back:
            way_back = return_time(out.problem, 0, out.problem.size - 1)
            spans = self._spans(out, way_back + 2 * self.turnaround, out)
        else:
            phase = out.program.variable(0, out.problem.rules.period)
            spans = self._spans(out, self.turnaround - phase, back)
            spans += self._spans(back, self.turnaround + phase, out)
        out.require(spans <= self.trains)

    def _spans(self, arriving: Timetable, delay: Expression, leaving: Timetable) -> Expression:
        """The periods by which `leaving`'s trains lag `arriving`'s, ready after `delay`."""
        program, period = arriving.program, arriving.problem.rules.period
        local, express = arriving.end_to_end()
        after_local = program.product(program.binary(), leaving.offset, 0, period)
        lags = [program.variable(-2, self.trains + 6, integral=True) for _ in range(2)]
        program.require(after_local + period * lags[0] >= local + delay)
        after_express = leaving.offset - after_local
        program.require(after_express + period * lags[1] >= arriving.offset + express + delay)
        return sum(lags)

    def doomed(self, problems: Sequence[Problem], gaps: Sequence[PlanIntervals]) -> Flags:
        ends = list(map(Ends.of, problems, gaps))
        return ~are_enough(problems, ends, self.trains, self.turnaround)

    def is_possible(self, problems: Sequence[Problem], graphs: Sequence[Graph]) -> bool:
        """Try the quickest plans, since the budget overlooks the time lost at the terminals."""
        if any(graph[0].size * layer.size > _MOST_WORK for graph in graphs for layer in graph):
            return True
        out, *others = map(_quickest_ends, problems, graphs)
        if not others:
            return bool(are_enough(problems, [out], self.trains, self.turnaround).any())
        (back,), limit = others, time_to_run(problems, self.trains, self.turnaround) + ROUNDING
        for plan in np.argsort(out.running, kind="stable"):
            partners = np.flatnonzero(out.running[plan] + back.running <= limit)
            if not len(partners):
                break
            pairs = [out.take(plan), back.take(partners)]
            if are_enough(problems, pairs, self.trains, self.turnaround).any():
                return True
        return False

    def budgets(self, problems: Sequence[Problem]) -> Iterator[LinearBudget]:
        """A period's trips and turnarounds must fit in the time that the trains have."""
        yield LinearBudget(time_to_run(problems, self.trains, self.turnaround), running=1)

    def alternatives(
        self, problems: Sequence[Problem], graphs: Sequence[Graph]
    ) -> list[list[LinearBudget]]:
        """Once the overtakes are known, each way of turning the trains makes the limit linear."""
        layers = [layer for graph in graphs for layer in graph]
        if any(layer.overtakes.any() and not layer.overtakes.all() for layer in layers):
            return []
        overtakes = sum(int(layer.overtakes[0]) for layer in layers)
        return [
            list(self._turning(problems, swaps))
            for swaps in swap_choices(len(problems), self.trains, overtakes)
        ]

    def _turning(
        self, problems: Sequence[Problem], swaps: Sequence[bool]
    ) -> Iterator[LinearBudget]:
        """A terminal loses the size of a difference, so there is a limit for each of its signs."""
        period = problems[0].rules.period
        for signs in product((1, -1), repeat=len(problems)):
            limit, offsets = time_to_run(problems, self.trains, self.turnaround), []
            for sign, swap in zip(signs, swaps, strict=True):
                if swap:
                    limit += sign * period
                offsets.append(sign if swap else -sign)
            yield LinearBudget(limit, running=1, offsets=tuple(offsets[::-1]), last_intervals=signs)


def _quickest_ends(problem: Problem, graph: Graph) -> Ends:
    """The least running time for each offset and last interval, with odd and even overtakes."""
    first, last, times = graph[0], graph[-1], running_times(problem, graph)
    running = np.full((first.targets, first.size, 2), np.inf)  # by node, offset and parity
    running[first.target, np.arange(first.size), 0] = times[0]
    for layer, seconds in zip(graph[1:-1], times[1:-1], strict=True):
        order = np.argsort(layer.target, kind="stable")
        through = running[layer.source[order]] + seconds[order, None, None]
        overtakes = layer.overtakes[order] > 0
        through[overtakes] = through[overtakes, :, ::-1]
        starts = np.searchsorted(layer.target[order], np.arange(layer.targets))
        running = np.minimum.reduceat(through, starts)
    reached = running[last.source] + times[-1][:, None, None]
    arc, offset, parity = places = np.nonzero(np.isfinite(reached))
    offsets, intervals = first.departure.astype(float), last.arrival.astype(float)
    return Ends(reached[places], offsets[offset], intervals[arc], parity)
