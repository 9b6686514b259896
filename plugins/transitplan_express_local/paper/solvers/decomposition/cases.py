"""Splitting the plans into cases, by an overtake or a stop, where side rules leave a gap.

Prices bound a mixture of plans, which can keep a rule that none of them does. Fixing where the
express overtakes and where it stops leaves less to mix, and makes the rules' budgets sharper.
"""

import math
from bisect import insort
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count, cycle
from typing import NamedTuple, Self

import numpy as np

from transitplan_express_local.model.sums import weighted_sum
from transitplan_express_local.paper.graph import Graph
from transitplan_express_local.paper.plan import PlanIntervals
from transitplan_express_local.paper.side_rules.base import LinearBudget
from transitplan_express_local.paper.side_rules.same_stops import shared_stations
from transitplan_express_local.paper.solvers.decomposition.pricing import Mixture, Multipliers
from transitplan_express_local.paper.solvers.decomposition.relaxation import ArcPrices
from transitplan_express_local.paper.solvers.feasibility import Narrowing, has_paths
from transitplan_express_local.paper.solvers.run import Run
from transitplan_express_local.paper.solvers.size import table_limit
from transitplan_express_local.paper.solvers.task import Task


class Subset(NamedTuple):
    """Some of a task's plans, with what the search of a larger set has learnt about them.

    Attributes:
        arc_prices: For each direction; empty to start afresh.
        prices: Those on the side rules' budgets, which go with the prices on the arcs.
        seen: For each direction, plans of the subset that helped to set those prices.
        chosen: Limits that all its valid plans keep: one of a joint rule's `alternatives`.
    """

    graphs: Sequence[Graph]
    arc_prices: Sequence[ArcPrices] = ()
    prices: Multipliers | None = None
    seen: Sequence[PlanIntervals] = ()
    chosen: Sequence[LinearBudget] = ()

    @property
    def bytes(self) -> int:
        """About how much memory its prices hold."""
        return sum(prices.nbytes for each in self.arc_prices for prices in each.prices)


class Branching(NamedTuple):
    """Whether the express `stops`, or whether it `overtakes`, at one station of a direction."""

    side: int
    station: int
    kind: str


class Split(NamedTuple):
    """A subset, and either a decision that is still open in it or a joint rule's alternatives."""

    subset: Subset
    by: Branching | Sequence[Sequence[LinearBudget]]

    def cases(self, task: Task) -> list[Callable[[], Subset]]:
        """What makes each of the subsets that together hold all of its valid plans."""
        if isinstance(self.by, Branching):
            return [partial(self._deciding, task, self.by, value) for value in (False, True)]
        return [partial(self._choosing, budgets) for budgets in self.by]

    def _deciding(self, task: Task, decision: Branching, value: bool) -> Subset:
        narrowing = Narrowing(task, self.subset.graphs)
        for side, station in _tied_to(task, decision):
            keep = [np.ones(layer.size, bool) for layer in narrowing.graphs[side]]
            keep[station] = getattr(narrowing.graphs[side][station], decision.kind) == value
            narrowing.keep(side, keep)
        narrowing.apply_rules()
        seen = self.subset.seen
        if seen:
            agrees = getattr(seen[decision.side], decision.kind)[:, decision.station] == value
            seen = [each.take(agrees) for each in seen]
        arc_prices = list(map(ArcPrices.take, self.subset.arc_prices, narrowing.arcs))
        return self.subset._replace(graphs=narrowing.graphs, arc_prices=arc_prices, seen=seen)

    def _choosing(self, budgets: Sequence[LinearBudget]) -> Subset:
        every_arc = [[np.arange(layer.size) for layer in graph] for graph in self.subset.graphs]
        copies = list(map(ArcPrices.take, self.subset.arc_prices, every_arc))
        return self.subset._replace(arc_prices=copies, chosen=budgets)

    def afresh(self) -> Self:
        """The same split, without the memory that its prices hold."""
        return self._replace(subset=Subset(self.subset.graphs, chosen=self.subset.chosen))


def _tied_to(task: Task, decision: Branching) -> Sequence[tuple[int, int]]:
    """Each direction and station at which the decision falls."""
    if task.same_stops and decision.kind == "stops":
        for stations in shared_stations(task.problems):
            if stations[decision.side] == decision.station:
                return list(enumerate(stations))
    return [(decision.side, decision.station)]


def by_cases(run: Run, graphs: Sequence[Graph], search: Callable[[Subset], Split | None]) -> None:
    """Search the graphs, and every case of any split that comes back.

    The case with the lowest bound, which holds up the proof, takes turns with the one with the
    highest, which is the likeliest to give a valid plan.
    """
    waiting: list[tuple[float, int, Split]] = []
    numbers, abandoned = count(), math.inf

    def try_case(subset: Subset, bound: float, sibling: float) -> None:
        nonlocal abandoned
        with run.among(bound, min(abandoned, sibling, *(each[0] for each in waiting[:1]))):
            if not has_paths(subset.graphs):
                run.prove(math.inf)
            elif split := search(subset):
                if sum(each.subset.bytes for *_, each in waiting) > table_limit() / 8:
                    split = split.afresh()
                insort(waiting, (run.bound, next(numbers), split))
            elif not run.finished:
                abandoned = min(abandoned, run.bound)

    try_case(Subset(graphs), run.bound, math.inf)
    for end in cycle((0, -1)):
        waiting[:] = [each for each in waiting if each[0] < run.cutoff]
        if not waiting:
            break
        bound, _, split = waiting.pop(end)
        *others, last = split.cases(run.task)
        for make in others:
            try_case(make(), bound, bound)
        try_case(last(), bound, math.inf)
    run.prove(abandoned)


def choose_split(task: Task, subset: Subset, mixture: Mixture | None) -> Split | None:
    """How best to split a subset, whose bound rests on a mixture. None if nothing is open."""
    for rule in () if subset.chosen else task.joint_rules:
        if alternatives := rule.alternatives(task.problems, subset.graphs):
            return Split(subset, alternatives)
    decision = _best_decision(task, subset.graphs, mixture)
    return Split(subset, decision) if decision else None


def _best_decision(
    task: Task, graphs: Sequence[Graph], mixture: Mixture | None
) -> Branching | None:
    """The open decision that does most to rule out a mixture of plans.

    An overtake moves more riders and trains than a stop does. So first come the overtakes on
    which the plans disagree, then such stops, then the overtakes that they all make. Within each
    kind, busy stations go first. A limit on the fleet is sharp only once every overtake is
    decided, so under one they all come before any stop.
    """
    ranked = []
    for side, (problem, graph) in enumerate(zip(task.problems, graphs, strict=True)):
        volumes = problem.riders.sum(axis=0) + problem.riders.sum(axis=1) + 1e-9
        for kind in ("overtakes", "stops"):
            shares = np.zeros(problem.size)
            if mixture:
                shares = weighted_sum(mixture.weights, getattr(mixture.plans[side], kind))
            disagreement = np.minimum(shares, 1 - shares)
            for k, layer in enumerate(graph):
                if getattr(layer, kind).all() or not getattr(layer, kind).any():
                    continue
                if disagreement[k] > 0.01:
                    rank = (5 if kind == "overtakes" else 3), disagreement[k] * volumes[k]
                elif kind == "stops":
                    rank = 1, volumes[k]
                elif task.joint_rules:
                    rank = 4, volumes[k]
                else:
                    rank = (2 if shares[k] > 0.5 else 0), volumes[k]
                ranked.append((rank, Branching(side, k, kind)))
    return max(ranked)[1] if ranked else None
