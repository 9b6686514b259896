"""One direction, relaxed so that each origin's riders choose their own path through the graph.

Every origin pays a price on each arc from its station on, and the prices on an arc add up to the
arc's own value. The origins' best values then add up to a bound on the saving, whatever the
prices are. Sweeps move the prices until the origins agree, and never loosen the bound.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from transitplan_express_local.model.problem import Floats, Ints, Objective, Problem
from transitplan_express_local.paper.graph import Graph, Layer, running_times, trim
from transitplan_express_local.paper.passengers import local_only_total, through_riders
from transitplan_express_local.paper.solvers.decomposition import kernels, terms
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.size import ARC_BYTES, TERM_BYTES, check_fits
from transitplan_express_local.vectors import DOUBLE_LANES


class ArcPrices(NamedTuple):
    """All that sweeps have learnt of a graph, as the attributes of a `Relaxation` hold it."""

    prices: list[Floats]
    arc_values: list[Floats]
    floors: list[Floats]
    weights: terms.Weights

    def take(self, arcs: Sequence[Ints]) -> Self:
        """A copy, for some of each station's arcs."""

        def taken(arrays: list[Floats]) -> list[Floats]:
            return [each.take(some, axis=-1) for each, some in zip(arrays, arcs, strict=True)]

        return type(self)(
            taken(self.prices), taken(self.arc_values), taken(self.floors), self.weights
        )


class Relaxation:
    """The prices and messages of one direction. Values are savings against `baseline`.

    Attributes:
        arc_values: What each arc is worth apart from the riders' savings.
        best: Each origin's best value at the current prices.
        floors: For each arc, a lower bound on the task's value over plans that take it.
        table_bytes: About how much memory it holds.
    """

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        graph: Graph,
        team: Team,
        start: ArcPrices | None = None,
    ) -> None:
        self.problem, self.graph = problem, graph
        self._objective, self._team = objective, team
        self.best = np.zeros(problem.size)
        self._store = np.empty(0)
        self.stages: list[kernels.Stage] = []

        # Row i, column k: origin i's riders still aboard on reaching station k.
        aboard = np.cumsum(problem.riders[:, ::-1], axis=1)[:, ::-1]
        self.aboard_after = np.append(aboard[:, 1:], np.zeros((problem.size, 1)), axis=1)
        self._forward_shares, self._backward_shares = _shares(aboard, self.aboard_after)

        start = start or self._first_prices()
        self.prices, self.arc_values, self.floors, self._weights = start
        self._lay_out()

    def _first_prices(self) -> ArcPrices:
        """Each origin pays for holding its own riders."""
        passing_through, dwells = np.triu(self.aboard_after, 1), self.problem.min_dwells
        prices = [
            -np.outer(passing_through[: k + 1, k], layer.local_dwell - float(dwells[k]))
            for k, layer in enumerate(self.graph)
        ]
        floors = [np.full(layer.size, -np.inf) for layer in self.graph]
        values = [each.sum(axis=0) for each in prices]
        return ArcPrices(prices, values, floors, terms.Weights(self.problem.riders))

    @property
    def arc_prices(self) -> ArcPrices:
        """A start for the search of some of these plans."""
        return ArcPrices(self.prices, self.arc_values, self.floors, self._weights)

    @property
    def floor(self) -> float:
        """The bound on this direction's cost."""
        return self.baseline - float(self.best.sum())

    def reweigh(self, weights: terms.Weights) -> None:
        """Change what a plan costs, keeping the prices as a start. The messages become stale."""
        holding = through_riders(weights.riders) - through_riders(self._weights.riders)
        running = weights.running - self._weights.running
        costs = [running * each for each in running_times(self.problem, self.graph)]
        offset, last_interval = np.subtract(weights.at_ends, self._weights.at_ends)
        costs[0] += offset * self.graph[0].departure
        costs[-1] += last_interval * self.graph[-1].arrival
        for k, (layer, least) in enumerate(zip(self.graph, self.problem.min_dwells, strict=True)):
            change = -holding[k] * (layer.local_dwell - least) - costs[k]
            self.arc_values[k] += change
            self.prices[k] += np.outer(self._backward_shares[k], change)
        before, self._weights = self._weights, weights
        loads_are_priced = weights.on_express is not None or before.on_express is not None
        if loads_are_priced or not np.array_equal(weights.riders, before.riders):
            self._lay_out()

    def share_kept(self, cutoff: float) -> float:
        """The share of the arcs that `prune` would keep, at most."""
        kept = sum(np.count_nonzero(floors < cutoff) for floors in self.floors)
        return int(kept) / sum(layer.size for layer in self.graph)

    def prune(self, cutoff: float) -> bool:
        """Drop the arcs on which no plan beats the cutoff. The messages become stale.

        Returns:
            Whether any path is left.
        """
        self.graph, kept = trim(self.graph, [floors < cutoff for floors in self.floors])
        self.stages = []
        if not self.graph[0].size:
            return False
        for k, arcs in enumerate(kept):  # one at a time, so that the prices are never held twice
            self.prices[k] = self.prices[k].take(arcs, axis=1)
            self.arc_values[k], self.floors[k] = self.arc_values[k][arcs], self.floors[k][arcs]
        self._lay_out()
        return True

    def refresh(self, k: int) -> None:
        """Work out the backward messages before station k, changing no price."""
        stage = self.stages[k]
        own = np.empty((k + 1, self.graph[k].size))
        kernels.rank_arcs(stage, k, k + 1, self._scratch[k], own)
        self.best[k] = own[k].max()
        self._each_origin(k, kernels.retreat)

    def rank(self, k: int) -> Floats:
        """For each arc at station k, the sum of the started origins' best values through it."""
        self._ranks = np.empty_like(self.prices[k])
        self._each_origin(k, kernels.rank_arcs, self._ranks)
        total: Floats = self._ranks.sum(axis=0)
        return total

    def settle(self, k: int, total: Floats, forward: bool) -> None:
        """After `rank`, make the origins agree at station k, and carry their messages over it."""
        shares = self._forward_shares if forward else self._backward_shares
        kernels.agree(self.prices[k], self._ranks, total, shares[k], self.best)
        if not forward:
            self._each_origin(k, kernels.retreat)
        elif k < self.problem.size - 1:
            self._each_origin(k, kernels.advance)

    def _each_origin(self, k: int, kernel: Callable[..., None], *outputs: Floats) -> None:
        stage, scratch = self.stages[k], self._scratch
        self._team.share(
            lambda start, stop: kernel(stage, start, stop, scratch[start], *outputs), self._work[k]
        )

    def _lay_out(self) -> None:
        """Size the messages for the graph as it is, and describe each station to the kernels."""
        problem, graph, weights = self.problem, self.graph, self._weights
        size = problem.size
        self.baseline = local_only_total(problem, weights.riders)
        lanes = terms.find_lanes(graph, self._objective)
        cap = terms.linear_from(problem, self._objective, weights, lanes)
        # Only `published` tells a stopping origin with no later stop from one with no overtake.
        waits = self._objective == "published"
        lead = lanes.sizes if waits else np.full(size, DOUBLE_LANES)

        counts = np.minimum(_most_overtakes(graph), cap)
        widths = np.tril(lead + (counts + 1) * lanes.sizes)  # row k: after station k
        nodes = np.array([layer.targets for layer in graph])
        starts = np.pad(np.cumsum(widths * nodes[:, None], axis=1), ((0, 0), (1, 0)))
        ends = np.cumsum(starts[:, -1])
        arcs = sum(prices.nbytes + ARC_BYTES * prices.shape[1] for prices in self.prices)
        savings = TERM_BYTES * int(lanes.first.sum())
        self.table_bytes = 8 * max(int(ends[-1]), len(self._store)) + arcs + savings
        if len(self._store) < ends[-1]:
            self.stages, self._store = [], np.empty(0)  # let go of the smaller messages first
            check_fits(problem, self.table_bytes, self._objective)
            self._store = _aligned(int(ends[-1]))
        messages = np.split(self._store[: ends[-1]], ends[:-1])
        messages[-1][:] = 0
        self._scratch = _aligned(size * int(widths.max())).reshape(size, -1)  # by first origin

        tables = terms.tabulate(problem, self._objective, weights, lanes)
        origins = lanes.first, lanes.sizes, lead, cap
        self._work = [np.cumsum(widths[k, : k + 1]) * graph[k].size for k in range(size)]
        self.stages = [
            kernels.Stage(
                float(problem.rules.period),
                terms.has_jumps(problem, weights),
                *_entries(layer, problem.rules.period),
                layer.target.astype(np.int64),
                lanes.of_arc[k] + (0 if waits else lead[k] * (lanes.of_arc[k] > 0)),
                self.prices[k],
                tables[k],
                *origins,
                messages[k - 1],  # at the first station no origin has started, so it is not read
                starts[k - 1],
                widths[k - 1],
                messages[k],
                starts[k],
                widths[k],
            )
            for k, layer in enumerate(graph)
        ]


def _shares(arriving: Floats, leaving: Floats) -> tuple[list[Floats], list[Floats]]:
    """By station, each origin's share of the disagreement there: going forward, and going back.

    Any shares give a true bound. It tightens soonest if they go to origins that can carry them on
    in the sweep's direction: forward, the recent ones; backward, those that lie far back. Origins
    with more riders aboard get more.

    Args:
        arriving: Row i, column k: origin i's riders who are aboard on reaching station k.
        leaving: Likewise, on leaving it.
    """
    origin, station = np.indices(arriving.shape)
    age = np.maximum(station - origin, 0)

    def by_station(weights: Floats) -> list[Floats]:
        weights = np.triu(weights)
        weights[0] += 1e-6 * weights.max() + 1e-12  # in case nobody is aboard
        return [weights[: k + 1, k] / total for k, total in enumerate(weights.sum(axis=0))]

    return by_station(leaving**0.75 / np.sqrt(age + 1)), by_station(arriving**0.75 * np.sqrt(age))


def _entries(
    layer: Layer, period: int
) -> tuple[Ints, Ints, Ints, np.typing.NDArray[np.bool_], Ints, Ints, Floats]:
    """The fields of a `Stage` from `node_entries` to `entry_arrival`."""
    key = layer.source * 4 + layer.stops * 2 + layer.overtakes
    bounds = np.flatnonzero(np.concatenate(([True], key[1:] != key[:-1], [True])))
    first = bounds[:-1]
    node, stops = layer.source[first].astype(np.int64), layer.stops[first] > 0
    return (
        np.searchsorted(node, np.arange(node[-1] + 2)),
        bounds,
        node,
        stops,
        layer.overtakes[first].astype(np.int64),
        layer.pending[first].astype(np.int64),
        np.where(stops, layer.arrival[first], float(period)),
    )


def _most_overtakes(graph: Graph) -> Ints:
    """Row k, column i: a limit on the overtakes after station i, up to and including k."""
    possible = np.cumsum([layer.overtakes.any() for layer in graph])
    most, at_node = np.zeros(len(graph), np.int64), np.zeros(1, np.int32)
    for k, layer in enumerate(graph):
        reached = at_node[layer.source] + layer.overtakes
        at_node = np.zeros(layer.targets, np.int32)
        np.maximum.at(at_node, layer.target, reached)
        most[k] = at_node.max()
    return np.clip(possible[:, None] - possible, 0, most[:, None])


def _aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + DOUBLE_LANES)
    skip = -spare.__array_interface__["data"][0] // 8 % DOUBLE_LANES
    return spare[skip : skip + size]
