"""Sweeps over one or two directions, which tighten the bound and rule out arcs."""

from collections.abc import Sequence

import numpy as np

from transitplan_express_local.model.problem import Floats
from transitplan_express_local.paper.side_rules.same_stops import shared_stations
from transitplan_express_local.paper.solvers.decomposition.relaxation import Relaxation
from transitplan_express_local.paper.solvers.run import Run

Visit = tuple[int, int, bool]
"""A direction, a station of it, and whether the sweep is going forward."""


class Sweeper:
    """The relaxations of a task's directions. Between calls, all hold backward messages.

    Attributes:
        constant: Added to the directions' costs to give the task's value.
    """

    def __init__(self, run: Run, parts: Sequence[Relaxation]) -> None:
        self._run, self.parts = run, parts
        self.constant = 0.0
        self._twin: dict[int, int] = {}
        if run.task.same_stops:
            self._twin = dict(shared_stations(run.task.problems))

    @property
    def floor(self) -> float:
        """The bound on the task's value."""
        return self.constant + sum(part.floor for part in self.parts)

    def refresh(self) -> None:
        """Recompute the messages, after the graph or the weights have changed."""
        for part in self.parts:
            for k in reversed(range(part.problem.size)):
                self._run.check_clock()
                part.refresh(k)
        self._run.prove(self.floor)

    def prune(self, if_keeping: float) -> None:
        """Drop hopeless arcs, if at most this share stays: laying the rest out again costs time."""
        cutoff = self._run.cutoff + self._run.rounding_cost
        if min(part.share_kept(cutoff) for part in self.parts) > if_keeping:
            return
        if all(part.prune(cutoff) for part in self.parts):
            self.refresh()
        else:
            self._run.prove(cutoff)

    def sweep(self, times: int) -> None:
        """Go along the line and back, `times` times."""
        if self._twin:
            # The second direction runs against the first, so both stand at a station together.
            passes = [self._alone(1, True), *[self._abreast(True), self._abreast(False)] * times]
            passes.append(self._alone(1, False))
        else:
            sides = range(len(self.parts))
            passes = [self._alone(side, way) for side in sides for way in (True, False)] * times
        for steps in passes:
            for visits in steps:
                self._run.check_clock()
                self._visit(visits)
            self._run.prove(self.floor)

    def _alone(self, side: int, forward: bool) -> list[list[Visit]]:
        stations = range(self.parts[side].problem.size)
        return [[(side, k, forward)] for k in (stations if forward else reversed(stations))]

    def _abreast(self, forward: bool) -> list[list[Visit]]:
        """The first direction one way and the second the other, meeting at shared stations."""
        waiting = [visits[0] for visits in self._alone(1, not forward)]
        steps = []
        for (visit,) in self._alone(0, forward):
            twin = (1, self._twin.get(visit[1], -1), not forward)
            if twin in waiting:
                *before, _ = [waiting.pop(0) for _ in range(waiting.index(twin) + 1)]
                steps += [*([each] for each in before), [visit, twin]]
            else:
                steps.append([visit])
        return steps + [[each] for each in waiting]

    def _visit(self, visits: list[Visit]) -> None:
        totals = [self.parts[side].rank(k) for side, k, _ in visits]
        if len(visits) == 2:
            self._agree_on_stop(visits, totals)
        for (side, k, forward), total in zip(visits, totals, strict=True):
            self.parts[side].settle(k, total, forward)
        floor = self.floor
        for (side, k, _), total in zip(visits, totals, strict=True):
            floors = self.parts[side].floors[k]
            np.maximum(floors, floor + total.max() - total, out=floors)

    def _agree_on_stop(self, visits: list[Visit], totals: list[Floats]) -> None:
        """Move a price on stopping from one direction to the other, until both like it as well."""
        stops = [self.parts[side].graph[k].stops > 0 for side, k, _ in visits]
        liking = [
            float(total[mask].max(initial=-np.inf) - total[~mask].max(initial=-np.inf))
            for total, mask in zip(totals, stops, strict=True)
        ]
        if not np.isfinite(liking).all():
            # One direction has no choice left, so the other must follow it.
            for (side, k, _), mask, other in zip(visits, stops, liking[::-1], strict=True):
                if np.isinf(other):
                    self.parts[side].floors[k][mask != (other > 0)] = np.inf
            return
        for (side, k, _), total, mask, own in zip(visits, totals, stops, liking, strict=True):
            change = (sum(liking) / 2 - own) * mask
            total += change
            self.parts[side].arc_values[k] += change
