"""Every plan that keeps the rules, as a path through a layered graph.

A node is the interval from a local to the express behind it, between two stations. An arc is one
way through a station. `run` cancels out of every interval, so all of them lie on the step.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from transitplan_express_local.model.problem import Flags, Floats, Ints, Problem
from transitplan_express_local.paper.plan import PlanIntervals, RunningTime
from transitplan_express_local.paper.rules import arrival_margin

Column = NDArray[np.int32]


class Layer(NamedTuple):
    """The arcs through one station, sorted by source, then by stop and overtake.

    Attributes:
        pending: The overtakes since the express last stopped, on arrival; see `with_counts`.
    """

    source: Column
    target: Column
    stops: Column
    overtakes: Column
    arrival: Column
    departure: Column
    local_dwell: Column
    express_dwell: Column
    pending: Column

    @property
    def size(self) -> int:
        """The number of arcs."""
        return len(self.source)

    @property
    def targets(self) -> int:
        """The number of nodes after the station."""
        return int(self.target.max(initial=-1)) + 1

    def take(self, arcs: Ints | Flags) -> Self:
        """Some of the arcs."""
        return type(self)(*(column[arcs] for column in self))


Graph = list[Layer]


def reachable_layers(problem: Problem, every_dwell: bool = False) -> Iterator[Layer]:
    """Each station's arcs that can be reached from the first. Nodes are intervals, in steps.

    Args:
        every_dwell: Also keep arcs on which both trains dwell longer than the intervals need.
            They only cost passengers time, but a side rule may ask for them.
    """
    layer = first_layer(problem)
    yield layer
    made: dict[tuple[object, ...], Layer] = {}  # many stations are alike
    for k, link in enumerate(problem.links, start=1):
        incoming = np.flatnonzero(np.bincount(layer.target))
        onward = [each.accelerate for each in problem.links[k : k + 1]]
        choices = problem.stop_choices(k), problem.overtake_choices(k)
        dwells = problem.stations[k].min_dwell, problem.stations[k].unlisted_dwell
        kind = incoming.tobytes(), link.brake, dwells, choices, *onward
        if kind not in made:
            made[kind] = arcs_through(problem, k, layer, every_dwell)
        layer = made[kind]
        yield layer


def first_layer(problem: Problem) -> Layer:
    """An arc for each offset at which the express may leave the first station."""
    rules = problem.rules
    offsets = np.arange(rules.departure_gap, rules.period - rules.departure_gap + 1, rules.step)
    return _layer([(0, offsets // rules.step, 1, 0, 0, offsets, 0, 0, 0)])


def arcs_through(problem: Problem, k: int, before: Layer, every_dwell: bool = False) -> Layer:
    """Every way through a station from the ends of the arcs before it (equations 9 to 15)."""
    incoming = np.flatnonzero(np.bincount(before.target))[:, None]
    rules, last = problem.rules, k == problem.size - 1
    step, period = rules.step, rules.period
    accelerate = 0 if last else problem.links[k].accelerate
    parts = []
    for stops in problem.stop_choices(k):
        local, express = _dwells(problem, k, stops, every_dwell)
        arrival = incoming * step - (0 if stops else problem.links[k - 1].brake)
        for overtakes in problem.overtake_choices(k):
            departure = arrival + express - local + period * overtakes
            if overtakes:
                soonest = rules.headway + arrival_margin(problem, k, stops)
                fits = (arrival >= soonest) & (departure <= period - rules.headway)
            else:
                fits = arrival - local >= rules.clearance
                fits &= arrival + express <= period - rules.clearance
            outgoing = departure - (0 if stops else accelerate)
            row, column = np.nonzero(fits & (outgoing >= 0))
            target = 0 if last else outgoing[row, column] // step
            intervals = arrival[row, 0], departure[row, column]
            dwells = local[column], express[column]
            parts.append((incoming[row, 0], target, stops, overtakes, *intervals, *dwells, 0))
    return _layer(parts)


def _dwells(problem: Problem, k: int, stops: bool, every_dwell: bool) -> tuple[Ints, Ints]:
    """The pairs of local and express dwells worth trying at a station."""
    rules, least = problem.rules, problem.stations[k].min_dwell
    longest = min(rules.max_local_dwell, rules.period - rules.clearance)
    local = np.arange(least, longest + 1, rules.step)
    express = np.arange(least, rules.max_express_dwell + 1, rules.step) if stops else np.array([0])
    if k == problem.size - 1:
        local, express = local[:1], express[:1]
    local, express = np.repeat(local, len(express)), np.tile(express, len(local))
    useful = every_dwell | (local == least) | (express == (least if stops else 0))
    return local[useful], express[useful]


def _layer(parts: Sequence[tuple[Ints | Column | int, ...]]) -> Layer:
    """Join sets of arcs, each given as columns or constants. `departure` is always a column."""
    sizes = [np.size(part[Layer._fields.index("departure")]) for part in parts]
    table = np.empty((len(Layer._fields), sum(sizes)), np.int32)
    start = 0
    for part, size in zip(parts, sizes, strict=True):
        for row, values in zip(table, part, strict=True):
            row[start : start + size] = values
        start += size
    return Layer(*table.take(np.argsort(table[0], kind="stable"), axis=1))


def build(problem: Problem, every_dwell: bool = False) -> Graph:
    """The graph of all plans. Its layers are empty if there are none."""
    return trim(list(reachable_layers(problem, every_dwell)))[0]


def trim(graph: Graph, keep: Sequence[Flags] | None = None) -> tuple[Graph, list[Ints]]:
    """Keep the arcs on full paths of `keep` arcs, and number the nodes afresh.

    Returns:
        The graph, and for each layer the old indices of its arcs.
    """
    masks = []
    reached = np.ones(1, bool)
    for k, layer in enumerate(graph):
        masks.append(reached[layer.source] if keep is None else reached[layer.source] & keep[k])
        reached = np.zeros(layer.targets, bool)
        reached[layer.target[masks[k]]] = True
    trimmed, kept = [], []
    for k in reversed(range(len(graph))):
        arcs = np.flatnonzero(masks[k] & reached[graph[k].target])
        layer = graph[k].take(arcs)
        target = np.cumsum(reached, dtype=np.int32)[layer.target] - 1
        reached = np.zeros(graph[k - 1].targets if k else 1, bool)
        reached[layer.source] = True
        source = np.cumsum(reached, dtype=np.int32)[layer.source] - 1
        trimmed.append(layer._replace(source=source, target=target))
        kept.append(arcs)
    return trimmed[::-1], kept[::-1]


def arcs_from(layer: Layer, nodes: Ints) -> tuple[Ints, Ints]:
    """Every arc out of each of `nodes`, in order: the node's position, and the arc."""
    degree = np.bincount(layer.source)
    counts = degree[nodes]
    position = np.repeat(np.arange(len(nodes)), counts)
    shift = np.cumsum(degree)[nodes] - np.cumsum(counts)
    return position, np.arange(len(position)) + shift[position]


def with_counts(
    graph: Graph, sites: frozenset[int], budget: int, most_pending: float = math.inf
) -> Iterator[Layer]:
    """Split the nodes by the overtakes since the last express stop, and by the sites used.

    No path overtakes at more than `budget` of the stations in `sites`, nor more than
    `most_pending` times between two stops.
    """
    size = len(graph)
    node = pending = used = np.zeros(1, np.int64)
    for k, layer in enumerate(graph):
        source, arcs = arcs_from(layer, node)
        now_used = used[source]
        if k in sites:
            now_used = now_used + layer.overtakes[arcs]
        passes = layer.overtakes[arcs] > layer.stops[arcs]
        fits = (now_used <= budget) & (pending[source] + passes <= most_pending)
        source, now_used, split = source[fits], now_used[fits], layer.take(arcs[fits])
        waiting = pending[source]
        now_pending = np.where(split.stops, 0, waiting + split.overtakes)
        if all(site <= k for site in sites):  # the count no longer matters, so its nodes can merge
            now_used[:] = 0
        keys, target = np.unique(
            (now_used * size + now_pending) * layer.targets + split.target, return_inverse=True
        )
        counts, node = np.divmod(keys, layer.targets)
        used, pending = np.divmod(counts, size)
        yield split._replace(
            source=source.astype(np.int32),
            target=target.astype(np.int32),
            pending=waiting.astype(np.int32),
        )


def running_times(problem: Problem, graph: Graph) -> list[Floats]:
    """Arc costs that add up, along a path, to both trains' end-to-end time."""
    terms = RunningTime.of(problem)
    times = [
        terms.per_stop[k] * layer.stops
        + terms.per_dwell[k] * (layer.local_dwell + layer.express_dwell)
        for k, layer in enumerate(graph)
    ]
    times[0] += terms.fixed
    return times


def cheapest_to(graph: Graph, costs: Sequence[Floats]) -> list[Floats]:
    """The cost of the cheapest path from the start to the end of each arc."""
    totals, at_node = [], np.zeros(1)
    for layer, cost in zip(graph, costs, strict=True):
        totals.append(at_node[layer.source] + cost)
        at_node = np.full(layer.targets, np.inf)
        np.minimum.at(at_node, layer.target, totals[-1])
    return totals


def cheapest_through(graph: Graph, costs: Sequence[Floats]) -> list[Floats]:
    """The cost of the cheapest full path through each arc."""
    totals, onward = cheapest_to(graph, costs), np.zeros(1)
    for k in reversed(range(len(graph))):
        layer, rest = graph[k], onward[graph[k].target]
        totals[k] += rest
        onward = np.full(graph[k - 1].targets if k else 1, np.inf)
        np.minimum.at(onward, layer.source, rest + costs[k])
    return totals


def cheapest_path(graph: Graph, costs: Sequence[Floats]) -> Ints:
    """The arcs of the cheapest full path."""
    path, node = [], 0
    for layer, total in zip(graph[::-1], cheapest_to(graph, costs)[::-1], strict=True):
        path.append(np.where(layer.target == node, total, np.inf).argmin())
        node = layer.source[path[-1]]
    return np.array(path[::-1])


def gaps_along(graph: Graph, paths: Ints | Column) -> PlanIntervals:
    """The plans on some paths, each a row of arcs. They may end short of the last station."""

    def column(name: str, kind: type) -> NDArray[np.generic]:
        values: NDArray[np.generic] = np.empty(paths.shape[::-1], kind)
        for layer, row, arcs in zip(graph[: len(values)], values, paths.T, strict=True):
            row[:] = getattr(layer, name)[arcs]
        return values.T

    kinds = (bool, bool, float, float, float, float)
    return PlanIntervals._make(
        column(*each) for each in zip(PlanIntervals._fields, kinds, strict=True)
    )
