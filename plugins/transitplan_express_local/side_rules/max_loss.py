"""`--max-loss`: no pair pays too much for the others' gain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.passengers import Pairs, all_stop_score, score
from transitplan_express_local.plan import Gaps, Plan
from transitplan_express_local.problem import Flags, Problem
from transitplan_express_local.rules import ROUNDING, Violation
from transitplan_express_local.side_rules.base import SideRule

if TYPE_CHECKING:
    from transitplan_express_local.solvers.graph import Graph
    from transitplan_express_local.solvers.milp.timetable import Timetable


@dataclass(frozen=True)
class MaxLoss(SideRule):
    """No pair with passengers takes over `seconds` longer than all-stop service, under `exact`.

    A pair loses a quarter of a period and the local's holds on its way, less its saving.
    """

    seconds: float
    favours_short_dwells = True

    def violations(self, problem: Problem, plan: Plan) -> Iterator[Violation]:
        loss = score(problem, plan, "exact").journey - all_stop_score(problem).journey
        over = (loss - self.seconds) * (problem.riders > 0)
        for i in np.flatnonzero(over.max(axis=1) > ROUNDING).tolist():
            j = int(over[i].argmax())
            message = (
                f"the trip to {problem.stations[j].label} takes {loss[i, j]:.0f} s longer than "
                f"under all-stop service, {over[i, j]:.0f} s over {self.seconds:g} s"
            )
            yield Violation("max_loss", problem.stations[i].id, message, float(over[i, j]))

    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        for i, j in np.argwhere(problem.riders).tolist():
            lost = timetable.held(i, j) - timetable.riders.saving(i, {j: 1})
            timetable.require(lost <= self._spare(problem))

    def _spare(self, problem: Problem) -> float:
        """How far a pair's holds may exceed its saving."""
        return self.seconds - problem.rules.period / 4

    def doomed(self, problem: Problem, gaps: Gaps) -> Flags:
        j = gaps.stops.shape[1] - 1
        holds = np.cumsum(gaps.local_dwell[:, :j] - problem.min_dwells[:j], axis=1)
        saving = Pairs(problem, gaps, slice(j, j + 1)).saving("exact")[:, :j, 0]
        over = holds[:, -1:] - holds - saving > self._spare(problem) + ROUNDING
        return np.asarray(over[:, problem.riders[:j, j] > 0].any(axis=1))

    def allowed_arcs(self, problem: Problem, graph: Graph) -> list[Flags]:
        """Rule out what fails the riders between a station's two neighbours, or to or from them."""
        riders, period, spare = problem.riders, problem.rules.period, self._spare(problem)
        allowed = [np.ones(layer.size, bool) for layer in graph]
        for k, layer in enumerate(graph[1:-1], start=1):
            if spare < 0 and (riders[k - 1, k] or riders[k, k + 1]):
                allowed[k] &= layer.stops > 0
            if riders[k - 1, k + 1]:
                # At best the express stops at both neighbours, and then these are its gaps there.
                before, after = problem.links[k - 1], problem.links[k]
                meets = (layer.arrival + before.brake * (1 - layer.stops)) / period
                gain = (
                    period * layer.overtakes
                    - layer.departure
                    + after.accelerate * (1 - layer.stops)
                )
                saving = meets * (gain + period) + (1 - meets) * 2 / problem.size * gain.clip(0)
                allowed[k] &= layer.local_dwell - problem.min_dwells[k] - saving <= spare + ROUNDING
        return allowed
