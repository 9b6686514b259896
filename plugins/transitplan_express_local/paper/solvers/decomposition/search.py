"""The decomposition's main loop: sweep, prune and branch, harder each round, until it closes."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.graph import Graph, gaps_along, trim, with_counts
from transitplan_express_local.paper.plan import Gaps
from transitplan_express_local.paper.solvers.decomposition.cases import (
    Split,
    by_cases,
    choose_split,
)
from transitplan_express_local.paper.solvers.decomposition.refine import graph_around, rounding_cost
from transitplan_express_local.paper.solvers.decomposition.relaxation import Relaxation
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.decomposition.tree import Leaves, Tree
from transitplan_express_local.paper.solvers.feasibility import has_paths
from transitplan_express_local.paper.solvers.run import Halted, Run
from transitplan_express_local.paper.solvers.size import ARC_BYTES, TooBig, check_fits, table_limit

FIRST_WIDTH = 64
MOST_CELLS = 2**24
"""The largest beam, as its width times the stations."""
_CELL_BYTES = 40
"""What a beam takes for each of those, with its paths and working copies."""

PRICING_ROUNDS = 30
_SLOW_SWEEP = 100_000
"""With more prices than this, a plan found before the first sweep pays by ruling out arcs."""
_STALLED = 0.6
"""A round has stalled if it leaves more than this share of the gap."""


def search(run: Run, graphs: Sequence[Graph], briefly: bool = False) -> None:
    """Search until `run` is finished, or until the widest beam has failed to finish it.

    Args:
        briefly: Keep the beam narrow and split nothing, as another method is to take over.
    """
    task = run.task
    if not has_paths(graphs):
        run.prove(math.inf)
        return
    cells = MOST_CELLS // 256 if briefly else MOST_CELLS
    splits = not (briefly or task.is_plain or task.is_opaque)
    with Team(run.effort.threads) as team:
        by_cases(
            run,
            _counted(run, graphs),
            lambda some: _Search(run, some, team).close_gap(cells, splits),
        )


def search_roughly(run: Run, graphs: Sequence[Graph]) -> None:
    """Find a good plan quickly, among those that pass at most one local between two stops.

    With many passing tracks, counting such overtakes is what makes the whole search large.
    """
    few = _counted(run, graphs, most_pending=1)
    if has_paths(few):
        with Team(run.effort.threads) as team, run.among(run.bound, elsewhere=run.bound):
            _Search(run, few, team).branch(FIRST_WIDTH // 2)


def search_coarsely(
    run: Run, coarse: Sequence[Problem], graphs: Sequence[Graph]
) -> list[Graph] | None:
    """Search a coarser step's graphs, which bounds the task's own step too; see `refine`.

    Returns:
        The graphs on the task's own step that hold all better plans. None if the search did not
        get far enough to tell.
    """
    with Team(run.effort.threads) as team, run.on_coarse_step(rounding_cost(coarse)):
        coarse_search = _Search(run, _counted(run, graphs), team)
        coarse_search.close_gap(MOST_CELLS, splits=False)
        if not run.finished:
            return None
        remaining = coarse_search.remaining()
    return [
        graph_around(problem, graph, rough.rules.step)
        for problem, graph, rough in zip(run.task.problems, remaining, coarse, strict=True)
    ]


def _counted(run: Run, graphs: Sequence[Graph], most_pending: float = math.inf) -> list[Graph]:
    """The graphs with their nodes split by the overtakes that the search must remember."""
    task, counted = run.task, []
    for problem, graph in zip(task.problems, graphs, strict=True):
        sites = task.tracks.positions(problem) if task.tracks else frozenset()
        budget = task.tracks.count if task.tracks else 0
        layers, size = [], 0
        for k, layer in enumerate(with_counts(graph, sites, budget, most_pending)):
            run.check_clock()
            layers.append(layer)
            size += layer.size * (8 * k + ARC_BYTES)
            check_fits(problem, size, task.objective, budget)
        has_dead_ends = task.tracks or most_pending < math.inf
        counted.append(trim(layers)[0] if has_dead_ends else layers)
    return counted


class _Search:
    def __init__(self, run: Run, graphs: Sequence[Graph], team: Team) -> None:
        self._run, self._team, task = run, team, run.task
        parts = [
            Relaxation(problem, task.objective, graph, problem.riders, team)
            for problem, graph in zip(task.problems, graphs, strict=True)
        ]
        self._sweeper = Sweeper(run, parts)
        if task.scenario_bests:
            weights = [scenario.weight for scenario in task.problems[0].scenarios]
            self._sweeper.constant = -float(np.average(task.scenario_bests, weights=weights))
        self._sweeper.refresh()

    def close_gap(self, most_cells: int, splits: bool) -> Split | None:
        """Go on while that pays. Returns a split, if side rules leave a gap that will not close."""
        run, plain = self._run, self._run.task.is_plain
        stations = max(problem.size for problem in run.task.problems)
        if sum(prices.size for part in self._sweeper.parts for prices in part.prices) > _SLOW_SWEEP:
            self.branch(FIRST_WIDTH // 4)
        for level in count():
            width, gap = FIRST_WIDTH * 4**level, run.cutoff - run.bound
            widest = most_cells if level < 4 else min(most_cells, self._room_for_cells())
            widest = max(1, widest // stations)
            width = min(width, widest)
            if not plain and level in (1, 3) and not run.finished:
                self._price()
            self._sweep(2 ** min(level, 7))
            self.branch(width)
            stalled = splits and level > 1 and run.cutoff - run.bound > _STALLED * gap
            if not run.finished and stalled and (split := self._split()):
                return split
            if run.finished or width == widest:
                break
        return None

    def _room_for_cells(self) -> int:
        """The widest beam that fits beside the tables, as its width times the stations."""
        limit = table_limit()
        spare = max(limit - sum(part.table_bytes for part in self._sweeper.parts), limit // 16)
        return spare // _CELL_BYTES

    def remaining(self) -> list[Graph]:
        """The arcs that cannot be ruled out, after sweeping for as long as that removes many."""
        sweeper, before = self._sweeper, math.inf
        while has_paths(graphs := [part.graph for part in sweeper.parts]):
            arcs = sum(layer.size for graph in graphs for layer in graph)
            if arcs > 0.9 * before or arcs < 4 * sum(map(len, graphs)):
                break
            before = arcs
            sweeper.sweep(2)
            sweeper.prune(if_keeping=1)
        return graphs

    def _split(self) -> Split | None:
        self._sweeper.prune(if_keeping=1)
        if self._run.finished:
            return None
        leaves = Tree(self._run, self._sweeper, self._team, 1, math.inf, lenient=True).search()
        graphs = [part.graph for part in self._sweeper.parts]
        return choose_split(
            self._run.task, graphs, self._gaps(leaves, slice(1)) if leaves.paths else []
        )

    def _sweep(self, times: int) -> None:
        while times and not self._run.finished:
            self._sweeper.prune(if_keeping=0.75)
            some = max(1, times // 2) if times > 2 else 1
            if not self._run.finished:
                self._sweeper.sweep(some)
            times -= some

    def branch(self, width: int) -> None:
        """Run one beam, offer its best plan, and prove what it dropped."""
        run = self._run
        if not run.finished:
            leaves = Tree(run, self._sweeper, self._team, width, run.cutoff).search()
            self._harvest(leaves)
            run.prove(leaves.dropped)

    def _gaps(self, leaves: Leaves, rows: slice) -> list[Gaps]:
        parts = zip(self._sweeper.parts, leaves.paths, strict=True)
        return [gaps_along(part.graph, paths[rows]) for part, paths in parts]

    def _harvest(self, leaves: Leaves) -> None:
        """Offer the best valid leaf. A floor is not yet a value where anything is priced."""
        run, task = self._run, self._run.task
        most = 2**19 // max(problem.size for problem in task.problems) ** 2 + 1
        start, size = 0, 1
        while start < len(leaves.floors) and leaves.floors[start] < run.cutoff:
            gaps = self._gaps(leaves, slice(start, start + size))
            start, size = start + size, min(4 * size, most)
            for rule in task.joint_rules:
                if (doomed := rule.doomed(task.problems, gaps)) is not None:
                    gaps = [Gaps._make(field[~doomed] for field in each) for each in gaps]
            values = task.costs(gaps).max(axis=0)
            for row in np.argsort(values, kind="stable").tolist():
                if values[row] >= run.cutoff or run.offer([each.plan(row) for each in gaps]):
                    break
                run.check_clock()
            run.check_clock()

    def _price(self) -> None:
        """Alternate between the best plans at some prices and the best prices for those plans."""
        from transitplan_express_local.paper.solvers.decomposition.pricing import Pricing

        run, sweeper = self._run, self._sweeper
        pricing = Pricing(run.task, sweeper)
        if not pricing.is_needed:
            return
        if run.plans:
            known = [Gaps.of(*each) for each in zip(run.task.problems, run.plans, strict=True)]
            pricing.observe([Gaps._make(field[None] for field in each) for each in known])
        ceiling = math.inf
        for _ in range(PRICING_ROUNDS):
            leaves = Tree(run, sweeper, self._team, FIRST_WIDTH, math.inf, lenient=True).search()
            self._harvest(leaves)
            if run.finished or not len(leaves.floors):
                return
            if leaves.floors[0] >= ceiling - 0.02 * max(0.0, min(run.value, 2 * ceiling) - ceiling):
                return
            pricing.observe(self._gaps(leaves, slice(FIRST_WIDTH)))
            try:
                ceiling = pricing.reprice() - run.tolerance
            except TooBig:  # prices on loads need larger messages
                raise Halted("memory") from None
            self._sweep(2)
            if run.finished:
                return


def exercise(run: Run, graph: Graph) -> None:
    """Call every kernel, on a task of one direction."""
    (problem,) = run.task.problems
    with Team(1) as team:
        sweeper = Sweeper(run, [Relaxation(problem, "exact", graph, problem.riders, team)])
        sweeper.refresh()
        sweeper.sweep(1)
        Tree(run, sweeper, team, FIRST_WIDTH, math.inf).search()
