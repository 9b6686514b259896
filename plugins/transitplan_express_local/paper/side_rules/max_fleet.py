"""`--max-fleet`: a limit on the trains needed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.model.limits import fleet_violations
from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.fleet import Ends, return_time, trains_by_phase
from transitplan_express_local.paper.plan import Gaps, Plan
from transitplan_express_local.paper.side_rules.base import Budget, JointRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.graph import Graph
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
        return fleet_violations(problems, cycles, self.trains, self.turnaround)

    def constrain(self, timetables: Sequence[Timetable]) -> None:
        out, back = timetables[0], timetables[-1]
        if out is back:
            spans = self._spans(out, return_time(out.problem, self.turnaround), out)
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

    def doomed(self, problems: Sequence[Problem], gaps: Sequence[Gaps]) -> Flags:
        return self._too_many(problems[0], list(map(Ends.of, problems, gaps)))

    def _too_many(self, first: Problem, ends: Sequence[Ends]) -> Flags:
        too_many: Flags = trains_by_phase(first, ends, self.turnaround)[0].min(0) > self.trains
        return too_many

    def is_possible(self, problems: Sequence[Problem], graphs: Sequence[Graph]) -> bool:
        """Try the quickest plans, since the budget overlooks that each terminal rounds up."""
        if any(graph[0].size * layer.size > _MOST_WORK for graph in graphs for layer in graph):
            return True
        out, *others = map(_soonest_ends, problems, graphs)
        if not others:
            return not self._too_many(problems[0], [out]).all()
        (back,), (budget,) = others, self.budgets(problems)
        for plan in np.argsort(out.running).tolist():
            partners = np.flatnonzero(out.running[plan] + back.running <= budget.limit + ROUNDING)
            if not len(partners):
                break
            pairs = [out.take(np.full(len(partners), plan)), back.take(partners)]
            if not self._too_many(problems[0], pairs).all():
                return True
        return False

    def budgets(self, problems: Sequence[Problem]) -> Iterator[Budget]:
        """A period's trips and turnarounds must fit in the time that the trains have."""
        alone = len(problems) == 1
        idle = 2 * return_time(problems[0], self.turnaround) if alone else 4 * self.turnaround
        yield Budget(self.trains * problems[0].rules.period - idle, running=1)


def _soonest_ends(problem: Problem, graph: Graph) -> Ends:
    """For each offset, last interval and count of overtakes, the plan with the least holding."""
    first, last = graph[0], graph[-1]
    counts = 1 + sum(bool(layer.overtakes.any()) for layer in graph)
    holds = np.full((first.targets, first.size, counts), np.inf)  # by node, offset and overtakes
    holds[first.target, np.arange(first.size), 0] = 0
    for layer, least in zip(graph[1:-1], problem.min_dwells[1:-1], strict=True):
        through = holds[layer.source] + (layer.local_dwell - least)[:, None, None]
        through[layer.overtakes > 0] = np.roll(through[layer.overtakes > 0], 1, axis=2)
        order = np.argsort(layer.target, kind="stable")
        starts = np.searchsorted(layer.target[order], np.arange(layer.targets))
        holds = np.minimum.reduceat(through[order], starts)
    reached = holds[last.source]
    arc, offset, overtakes = places = np.nonzero(np.isfinite(reached))
    return Ends.given(
        problem, first.departure[offset], reached[places], last.arrival[arc], overtakes
    )
