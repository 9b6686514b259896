"""Branching along the line, keeping the most promising partial plans at each station.

A partial plan's bound is its value so far, each started origin's backward message, and the best
values of the origins ahead. The best bound that had to be dropped is the proof, or the gap.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from transitplan_express_local.model.problem import Flags, Floats, Ints
from transitplan_express_local.paper.graph import Column, arcs_from, gaps_along
from transitplan_express_local.paper.side_rules.same_stops import shared_stations
from transitplan_express_local.paper.solvers.decomposition import kernels
from transitplan_express_local.paper.solvers.decomposition.following import Follower
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.run import Run

_BATCH = 8192
"""Partial plans handled between two looks at the clock."""
_SPARE = 16
"""How many children may be tried for each place in the beam, where side rules reject some."""


class PartialPlans(NamedTuple):
    """Partial plans, one a row.

    Attributes:
        root: The row of the first direction's finished plan that this one goes on from.
        saved: The value so far.
        floor: A lower bound on the task's value over all completions.
        cells: Each started origin's cell.
        path: The arcs taken in this direction.
        follows: Its state for the `Follower`, where the second direction must stop alike.
    """

    root: Ints
    node: Ints
    saved: Floats
    floor: Floats
    cells: Column
    path: Column
    follows: Flags

    @classmethod
    def starting(cls, saved: Floats) -> Self:
        """One empty plan for each value."""
        size, none = len(saved), np.empty((len(saved), 0), np.int32)
        nodes, follows = np.zeros(size, np.int64), np.ones((size, 1), bool)
        return cls(np.arange(size), nodes, saved, np.zeros(size), none, none, follows)

    def take(self, rows: Ints | Flags | slice) -> Self:
        """Some of the plans."""
        fields: list[Any] = [field[rows] for field in self]
        return type(self)(*fields)


@dataclass(frozen=True)
class Leaves:
    """Complete plans, the most promising first.

    Attributes:
        paths: For each direction, a row of arcs for each plan.
        dropped: The lowest floor of any partial plan that was left out for lack of width.
    """

    paths: list[Column]
    floors: Floats
    dropped: float


class Tree:
    """One search. The directions are taken in turn, the second going on from the first's plans.

    Args:
        lenient: Keep partial plans that are bound to break a side rule.
    """

    def __init__(
        self,
        run: Run,
        sweeper: Sweeper,
        team: Team,
        width: int,
        cutoff: float,
        lenient: bool = False,
    ) -> None:
        self._run, self._sweeper, self._team = run, sweeper, team
        self._width, self._cutoff, self._lenient = width, cutoff, lenient
        self._dropped = math.inf
        self._required: dict[int, Flags] = {}  # by station and root: the other direction's stop
        task = run.task
        self._follower = Follower(task, sweeper.parts[1].graph) if task.same_stops else None

    def search(self) -> Leaves:
        """Find plans whose floor is below the cutoff."""
        task, parts = self._run.task, self._sweeper.parts
        paths: list[Column] = []
        beam = PartialPlans.starting(np.zeros(1))
        for side, part in enumerate(parts):
            if side and task.same_stops:
                stops = gaps_along(parts[0].graph, paths[0]).stops
                self._required = {k: stops[:, one] for one, k in shared_stations(task.problems)}
            beam = PartialPlans.starting(beam.saved)
            for k in range(part.problem.size):
                beam = self._merge(side, k, self._branch(side, k, beam))
                if not len(beam.node):
                    return Leaves([], np.empty(0), self._dropped)
            beam = beam.take(np.argsort(beam.floor, kind="stable"))
            paths = [*(path[beam.root] for path in paths), beam.path]
        return Leaves(paths, beam.floor, self._dropped)

    def _branch(self, side: int, k: int, beam: PartialPlans) -> PartialPlans:
        """The best children of the partial plans."""
        part = self._sweeper.parts[side]
        stage, layer = part.stages[k], part.graph[k]
        own = stage.after_start[k] + stage.arc_target * stage.after_width[k] + stage.arc_cell
        unstarted = self._sweeper.parts[side + 1 :]
        ahead = part.best[k + 1 :].sum() + sum(other.best.sum() for other in unstarted)
        worth = part.arc_values[k] + stage.after[own] + ahead
        worth[part.floors[k] >= self._run.cutoff] = kernels.DEAD
        baseline = self._sweeper.constant + sum(each.baseline for each in self._sweeper.parts)

        # By plan, and by whether it stops here.
        follows = np.ones((len(beam.node), 2, 1), bool)
        if k in self._required:
            follows[:, 1, 0] = self._required[k][beam.root]
            follows[:, 0] = ~follows[:, 1]
        elif self._follower and side == 0:
            follows = self._follower.onward(k, beam.follows)
        may_go = np.logical_or.reduce(follows, axis=2)

        kept = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        limit = min(self._cutoff, -kernels.DEAD / 2)
        sifting = bool(self._run.task.rules_of(side)) and not self._lenient
        width = self._width * (_SPARE if sifting else 1)
        for start in range(0, len(beam.node), _BATCH):
            self._run.check_clock()
            batch = beam.take(slice(start, start + _BATCH))
            parent, arc = arcs_from(layer, batch.node)
            floor = baseline - self._bounds(stage, batch, parent, worth)
            hopeful = floor < limit
            if self._follower:
                hopeful &= may_go[parent + start, layer.stops[arc]]
            kept = (
                np.append(kept[0], parent[hopeful] + start),
                np.append(kept[1], arc[hopeful]),
                np.append(kept[2], floor[hopeful]),
            )
            last = start + _BATCH >= len(beam.node)
            if len(kept[2]) > width * (1 if last else 2):
                limit = float(np.partition(kept[2], width)[width])
                self._dropped = min(self._dropped, limit)
                best = _lowest(kept[2], limit, width)
                kept = (kept[0][best], kept[1][best], kept[2][best])
        if sifting:
            alive = self._survivors(side, beam, *kept)
            kept = (kept[0][alive], kept[1][alive], kept[2][alive])
        children = self._children(stage, beam, *kept, part.arc_values[k])
        return children._replace(follows=follows[kept[0], layer.stops[kept[1]]])

    def _bounds(
        self, stage: kernels.Stage, batch: PartialPlans, parent: Ints, worth: Floats
    ) -> Floats:
        bounds = np.empty(len(parent))
        first = np.searchsorted(parent, np.arange(len(batch.node) + 1))

        def job(start: int, stop: int) -> None:
            some = batch.take(slice(start, stop))
            out = bounds[first[start] : first[stop]]
            moved = np.empty(some.cells.shape[1], np.int32)
            kernels.bound_children(stage, some.node, some.cells, some.saved, worth, moved, out)

        self._team.share(job, first[1:] * (8 * batch.cells.shape[1]))
        return bounds

    def _children(
        self,
        stage: kernels.Stage,
        beam: PartialPlans,
        parent: Ints,
        arc: Ints,
        floor: Floats,
        own: Floats,
    ) -> PartialPlans:
        started = beam.cells.shape[1]
        entry = np.searchsorted(stage.entry_arcs, arc, side="right") - 1
        cells, saved = np.empty((len(arc), started + 1), np.int32), np.empty(len(arc))

        def job(start: int, stop: int) -> None:
            rows = slice(start, stop)
            kernels.extend(stage, beam.cells, parent[rows], entry[rows], cells[rows], saved[rows])

        self._team.share(job, np.arange(1, len(arc) + 1) * (32 * started))
        cells[:, started] = stage.arc_cell[arc]
        path = np.column_stack((beam.path[parent], arc.astype(np.int32)))
        saved += beam.saved[parent] + own[arc]
        nodes = stage.arc_target[arc]
        return PartialPlans(
            beam.root[parent], nodes, saved, floor, cells, path, beam.follows[parent]
        )

    def _survivors(
        self, side: int, beam: PartialPlans, parent: Ints, arc: Ints, floor: Floats
    ) -> Ints:
        """The best children that no side rule rejects, up to about the beam's width."""
        part, order = self._sweeper.parts[side], np.argsort(floor, kind="stable")
        size = min(max(self._width, 256), _BATCH * 64 // part.problem.size**2 + 1)
        found = [order[:0]]
        for start in range(0, len(order), size):
            self._run.check_clock()
            rows = order[start : start + size]
            if sum(map(len, found)) >= self._width:
                self._dropped = min(self._dropped, float(floor[rows[0]]))
                break
            paths: Ints = np.column_stack((beam.path[parent[rows]].astype(np.int64), arc[rows]))
            gaps = gaps_along(part.graph, paths)
            alive = np.ones(len(rows), bool)
            for rule in self._run.task.rules_of(side):
                if (doomed := rule.doomed(part.problem, gaps)) is not None:
                    alive &= ~doomed
            found.append(rows[alive])
        return np.sort(np.concatenate(found))

    def _merge(self, side: int, k: int, beam: PartialPlans) -> PartialPlans:
        """Of the partial plans that no rider still aboard can tell apart, keep the best."""
        task, part = self._run.task, self._sweeper.parts[side]
        if not (task.is_plain or self._lenient) or len(beam.node) < 2:
            return beam
        # Prices can fall on the riders of any origin.
        matter = part.aboard_after[: k + 1, k] > 0 if task.is_plain else slice(None)
        columns: list[Ints | Column | Flags] = [
            beam.node,
            beam.root,
            beam.cells[:, matter],
        ]
        if task.same_stops and side == 0:
            columns.append(gaps_along(part.graph, beam.path).stops)
        keys = np.column_stack([column.astype(np.int32, copy=False) for column in columns])
        digest = keys @ (np.arange(1, keys.shape[1] + 1) ** 5 * 0x9E3779B97F4A7C1 + 1)
        order = np.lexsort((beam.floor, digest))
        twins = np.flatnonzero(digest[order[1:]] == digest[order[:-1]])
        twins = twins[(keys[order[twins]] == keys[order[twins + 1]]).all(axis=1)]
        if not len(twins):
            return beam
        keep = np.ones(len(order), bool)
        keep[order[twins + 1]] = False
        return beam.take(keep)


def _lowest(values: Floats, limit: float, count: int) -> Flags:
    """The `count` lowest values, which are at most `limit`. Ties go to the earliest."""
    lowest = values < limit
    lowest[np.flatnonzero(values == limit)[: count - np.count_nonzero(lowest)]] = True
    return lowest
