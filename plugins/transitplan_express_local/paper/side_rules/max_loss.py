"""`--max-loss`: no pair pays too much for the others' gain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.passengers import (
    PairService,
    all_stop_score,
    informed_shares,
    score,
)
from transitplan_express_local.paper.plan import Plan, PlanIntervals
from transitplan_express_local.paper.side_rules.base import SideRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.graph import Graph
    from transitplan_express_local.paper.milp.timetable import Timetable


@dataclass(frozen=True)
class MaxLoss(SideRule):
    """No pair with passengers takes over `seconds` longer than all-stop service, under `exact`.

    A pair loses a quarter of a period's wait and the local's holds on its way, less its saving.
    All are felt times, with the weight on waiting.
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
        return self.seconds - problem.rules.wait_weight * problem.rules.period / 4

    def doomed(self, problem: Problem, gaps: PlanIntervals) -> Flags:
        j = gaps.stops.shape[1] - 1
        holds = np.cumsum(gaps.local_dwell[:, :j] - problem.min_dwells[:j], axis=1)
        saving = PairService(problem, gaps, slice(j, j + 1)).saving("exact")[:, :j, 0]
        over = holds[:, -1:] - holds - saving > self._spare(problem) + ROUNDING
        return np.asarray(over[:, problem.riders[:j, j] > 0].any(axis=1))

    def allowed_arcs(self, problem: Problem, graph: Graph) -> list[Flags]:
        """Rule out what fails some pair, even if all else in the graph goes that pair's way."""
        period, informed = problem.rules.period, informed_shares(problem.size)
        holds = [
            each.local_dwell - least for each, least in zip(graph, problem.min_dwells, strict=True)
        ]
        shortest = np.array([each.min() for each in holds])
        allowance = np.where(problem.riders > 0, self._spare(problem) + ROUNDING, np.inf)
        allowance -= _between(shortest)
        passable = np.array([layer.overtakes.any() for layer in graph])
        gains = period * _between(passable)

        extra_weight = max(problem.rules.wait_weight - 1, 0)

        def saving(meets: Floats, gain: Floats, share: Floats) -> Floats:
            """The most that is saved if at most `meets` meet the express, and it gains `gain`."""
            saved: Floats = meets * (gain + period).clip(0) + (1 - meets) * share * gain.clip(0)
            evenest = np.minimum(meets, 1 / 2)
            wait_saved = np.where(gain + period > 0, evenest * (1 - evenest) * period, 0)
            return saved + extra_weight * wait_saved

        meeting = [layer.stops * layer.departure / period for layer in graph]
        arriving = [np.where(layer.stops, layer.arrival, period) for layer in graph]
        meets = np.array([each.max() for each in meeting])[:, None]
        arrives = np.array([each.min() for each in arriving])
        slack = allowance + saving(meets, gains - arrives, informed)
        slack_behind = allowance + saving(meets, gains - period - arrives, informed)
        allowed = []
        for k, layer in enumerate(graph):
            leaving = saving(meeting[k][:, None], gains[k] - arrives, informed[k]) + allowance[k]
            coming = (
                saving(meets, gains[:, [k]] - arriving[k], informed[:, [k]]) + allowance[:, [k]]
            )
            room = slack[:k, k + 1 :].min(initial=np.inf)
            room_behind = slack_behind[:k, k + 1 :].min(initial=np.inf)
            stays_behind = layer.overtakes < passable[k]
            fits = holds[k] - shortest[k] <= np.where(stays_behind, room_behind, room)
            allowed.append(fits & (leaving >= 0).all(axis=1) & (coming >= 0).all(axis=0))
        return allowed


def _between(values: Floats | Flags) -> Floats:
    """For each pair, the sum over the stations strictly between its ends."""
    total = np.cumsum(values, dtype=np.float64)
    return (total - values) - total[:, None]
