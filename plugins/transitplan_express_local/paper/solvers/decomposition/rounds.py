"""The decomposition's main loop: sweep, prune and branch, harder each round, until it closes."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from transitplan_express_local.model.sums import weighted_sum
from transitplan_express_local.paper.graph import Graph, gaps_along
from transitplan_express_local.paper.plan import PlanIntervals
from transitplan_express_local.paper.solvers.decomposition.cases import (
    Split,
    Subset,
    choose_split,
)
from transitplan_express_local.paper.solvers.decomposition.pricing import (
    Mixture,
    Multipliers,
    Pricing,
    first_weights,
)
from transitplan_express_local.paper.solvers.decomposition.relaxation import ArcPrices, Relaxation
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.decomposition.tree import Leaves, Tree
from transitplan_express_local.paper.solvers.feasibility import has_paths
from transitplan_express_local.paper.solvers.highs import Unsolved
from transitplan_express_local.paper.solvers.run import Halted, Run
from transitplan_express_local.paper.solvers.size import TooBig, table_limit

FIRST_WIDTH = 64

_CELL_BYTES = 40
"""What a beam takes for each plan and station, with its paths and its working copies."""
_SLOW_SWEEP = 100_000
"""With more prices than this, a plan found before the first sweep pays by ruling out arcs."""
_STALLED = 0.6
"""A round has stalled if it leaves more than this share of the gap."""

_PRICING_ROUNDS = 30
_PRICING_WIDTH = 32
_FIRST_REACH = 0.05
_NEAR_ENOUGH = 0.2
"""Pricing stops when better prices could close no more than this share of the gap."""
_PLANS_HANDED_ON = 128


class Rounds:
    """The search of one subset of a task's plans."""

    def __init__(self, run: Run, subset: Subset, team: Team) -> None:
        self._run, self._team, task = run, team, run.task
        starts: Sequence[ArcPrices | None] = subset.arc_prices or [None] * len(task.problems)
        parts = [
            Relaxation(problem, task.objective, graph, team, start)
            for problem, graph, start in zip(task.problems, subset.graphs, starts, strict=True)
        ]
        self._sweeper = Sweeper(run, parts)
        self._sweeper.constant = -float(
            weighted_sum(first_weights(task), task.scenario_bests or [0])
        )
        self._pricing = Pricing(task, self._sweeper, subset.chosen)
        self._chosen = subset.chosen
        self._mixture: Mixture | None = None
        self._is_resumed = bool(subset.arc_prices)
        if subset.seen and len(subset.seen[0].stops):
            self._pricing.observe(subset.seen)
        prices = self._pricing.prices
        if subset.prices:  # any prices are valid, and a newly chosen budget comes last
            known = subset.prices.budgets[: len(prices.budgets)]
            unknown = len(prices.budgets) - len(known)
            prices = Multipliers(subset.prices.weights, np.pad(known, (0, unknown)))
        if self._is_resumed:
            self._apply(prices)
        else:
            self._sweeper.refresh()

    def close_gap(self, most_cells: int, splits: bool) -> Split | None:
        """Go on while that pays. Returns a split, if side rules leave a gap that will not close.

        Args:
            most_cells: The largest beam, as its width times the stations.
        """
        run, parts = self._run, self._sweeper.parts
        is_slow = sum(prices.size for part in parts for prices in part.prices) > _SLOW_SWEEP
        if is_slow and not self._is_resumed:
            self.branch(FIRST_WIDTH // 4)
        for level in count():
            if level in ((0, 2) if self._is_resumed else (1, 3)):
                self._price()
            gap, widest = run.cutoff - run.bound, self._widest(most_cells, level)
            width = min(FIRST_WIDTH * 4**level, widest)
            self._sweep(2 ** min(level, 7))
            self.branch(width)
            stalled = run.cutoff - run.bound > _STALLED * gap and self._may_split(level)
            if splits and stalled and not run.finished and (split := self._split()):
                return split
            if run.finished or width == widest:
                break
        return None

    def _may_split(self, level: int) -> bool:
        """Splitting pays early if the bound rests on a mixture of plans, or on an invalid one."""
        if self._mixture is None:
            return level > 1
        best = int(self._mixture.weights.argmax())
        if level > 1 or self._mixture.weights[best] < 0.99:
            return True
        return bool(self._run.task.violations([each.plan(best) for each in self._mixture.plans]))

    def _widest(self, most_cells: int, level: int) -> int:
        """The widest beam that fits beside the tables. Those of the first rounds always do."""
        parts = self._sweeper.parts
        if level > 3:
            limit = table_limit()
            spare = max(limit - sum(part.table_bytes for part in parts), limit // 16)
            most_cells = min(most_cells, spare // _CELL_BYTES)
        return max(1, most_cells // max(part.problem.size for part in parts))

    def branch(self, width: int) -> None:
        """Run one beam, offer its best plan, and prove what it dropped."""
        run = self._run
        if not run.finished:
            leaves = Tree(run, self._sweeper, self._team, width, run.cutoff).search()
            self._harvest(leaves)
            run.prove(leaves.dropped)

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

    def _sweep(self, times: int) -> None:
        while times and not self._run.finished:
            self._sweeper.prune(if_keeping=0.75)
            some = max(1, times // 2) if times > 2 else 1
            if not self._run.finished:
                self._sweeper.sweep(some)
            times -= some

    def _split(self) -> Split | None:
        self._sweeper.prune(if_keeping=0.95)
        if self._mixture is None and not self._run.finished:
            leaves = self._favourites()
            if leaves.paths:
                self._mixture = Mixture(self._gaps(leaves, slice(1)), np.ones(1))
        if self._run.finished:
            return None
        parts, pricing, mixture = self._sweeper.parts, self._pricing, self._mixture
        graphs = [part.graph for part in parts]
        seen = [each.take(slice(-_PLANS_HANDED_ON, None)) for each in pricing.seen]
        if seen and mixture:
            mixed = [each.take(mixture.weights > 0) for each in mixture.plans]
            seen = list(map(PlanIntervals.joined, mixed, seen))
        arc_prices = [part.arc_prices for part in parts]
        subset = Subset(graphs, arc_prices, pricing.prices, seen, self._chosen)
        return choose_split(self._run.task, subset, mixture)

    def _favourites(self) -> Leaves:
        """The cheapest plans at the current prices, valid or not. They bound the valid ones."""
        run = self._run
        for width in (_PRICING_WIDTH, 16 * _PRICING_WIDTH):
            leaves = Tree(run, self._sweeper, self._team, width, math.inf, lenient=True).search()
            run.prove(leaves.floors.min(initial=leaves.dropped))
            if leaves.paths or run.finished:  # else the second direction could follow none
                break
        return leaves

    def _gaps(self, leaves: Leaves, rows: slice) -> list[PlanIntervals]:
        parts = zip(self._sweeper.parts, leaves.paths, strict=True)
        return [gaps_along(part.graph, paths[rows]) for part, paths in parts]

    def _harvest(self, leaves: Leaves) -> None:
        """Offer the best valid leaf. A floor is not yet a value where anything is priced."""
        run, task = self._run, self._run.task
        most = 2**19 // max(problem.size for problem in task.problems) ** 2 + 1
        start, size = 0, 1 if task.is_plain else min(FIRST_WIDTH, most)
        while start < len(leaves.floors) and leaves.floors[start] < run.cutoff:
            gaps = self._not_doomed(self._gaps(leaves, slice(start, start + size)))
            start, size = start + size, min(4 * size, most)
            values = task.costs(gaps).max(axis=0)
            for row in np.argsort(values, kind="stable").tolist():
                if values[row] >= run.cutoff or run.offer([each.plan(row) for each in gaps]):
                    break
                run.check_clock()
            run.check_clock()

    def _not_doomed(self, gaps: Sequence[PlanIntervals]) -> list[PlanIntervals]:
        """Those of some complete plans that no rule rejects at a glance."""
        task = self._run.task
        verdicts = [rule.doomed(task.problems, gaps) for rule in task.joint_rules]
        for side, problem in enumerate(task.problems):
            verdicts += [rule.doomed(problem, gaps[side]) for rule in task.rules_of(side)]
        alive = np.ones(len(gaps[0].stops), bool)
        for doomed in verdicts:
            if doomed is not None:
                alive &= ~doomed
        return [each.take(alive) for each in gaps]

    def _price(self) -> None:
        """Alternate between the best plans at some prices and the best prices for those plans."""
        run, pricing = self._run, self._pricing
        if not pricing.is_needed:
            return
        best, reach = pricing.prices, _FIRST_REACH
        for _ in range(_PRICING_ROUNDS):
            self._sweep(1)
            if run.finished:
                return
            leaves = self._favourites()
            self._harvest(leaves)
            if run.finished:
                return
            if not leaves.paths:
                break
            pricing.observe(self._gaps(leaves, slice(_PRICING_WIDTH)))
            if pricing.bound_at(pricing.prices) > pricing.bound_at(best):
                best, reach = pricing.prices, 2 * reach
            best_bound = pricing.bound_at(best)
            try:
                _, ceiling, self._mixture = pricing.propose()
                proposed = pricing.propose(best, reach).prices
            except Unsolved:  # the prices so far are still valid
                break
            if ceiling - best_bound <= _NEAR_ENOUGH * (run.cutoff - best_bound) + run.tolerance:
                break
            if best_bound >= run.cutoff:  # these prices would do, once the sweeps catch up
                break
            self._apply(proposed)
        if best is not pricing.prices:
            self._apply(best)
            self._sweep(1)

    def _apply(self, prices: Multipliers) -> None:
        try:
            self._pricing.apply(prices)
        except TooBig:  # prices on loads need larger messages
            raise Halted("memory") from None
