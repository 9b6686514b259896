"""Whether the second direction can make the stops that a partial plan of the first has chosen."""

from itertools import pairwise

import numpy as np

from transitplan_express_local.model.problem import Flags
from transitplan_express_local.paper.graph import Graph
from transitplan_express_local.paper.side_rules.same_stops import shared_stations
from transitplan_express_local.paper.solvers.task import Task


class Follower:
    """Walks the second direction's graph backwards while the first direction goes forwards.

    A plan's state marks the nodes from which the second can end with the stops chosen so far.
    """

    def __init__(self, task: Task, graph: Graph) -> None:
        self._graph = graph
        shared = shared_stations(task.problems)
        if any(one <= other for (_, one), (_, other) in pairwise(shared)):
            shared = []  # the directions do not meet their stations in opposite orders
        self._spans: dict[int, range] = {}  # by station of the first: the layers that it crosses
        reached = len(graph)
        for k, twin in shared:
            self._spans[k], reached = range(reached - 1, twin - 1, -1), twin

    def onward(self, k: int, states: Flags) -> Flags:
        """Each plan's state after the first direction's station k, if it skips and if it stops."""
        if k not in self._spans:
            return np.stack((states, states), axis=1)
        *unshared, twin = self._spans[k]
        for layer in unshared:
            states = self._crossed(layer, states, (0, 1))
        return np.stack([self._crossed(twin, states, (stops,)) for stops in (0, 1)], axis=1)

    def _crossed(self, k: int, states: Flags, stops: tuple[int, ...]) -> Flags:
        layer = self._graph[k]
        arcs = np.isin(layer.stops, stops)
        joins = np.zeros((layer.targets, layer.source[-1] + 1), np.float32)
        joins[layer.target[arcs], layer.source[arcs]] = 1
        return states.astype(np.float32) @ joins > 0
