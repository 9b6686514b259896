"""Telling a train that skips stations from one that takes a cut-off.

A feed shows only that a train went from one station to another. If other trains stop in between,
it either ran through those stations or had a shorter track of its own, as over a bridge.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import networkx as nx

from transitplan_core.network.line import Station
from transitplan_core.network.stations import kilometres

Hop = tuple[int, int]

_MOST_A_SKIP_SAVES = 180
_LEAST_SHARE, _LEAST_SHARE_ROUND_A_BEND = 0.25, 0.5
"""An express takes at least this share of a stopping train's time."""
_BEND = 1.5
"""Track that is this many times as long as the straight line goes round a bend."""


class TrackFinder:
    """Finds the stations that each hop of a day's trips runs through.

    Args:
        stations: Hops name them by their places here.
        seconds: For each hop, the quickest time over it and the usual one, until the train leaves.
        in_a_row: Each three stations that some trip lists one after another.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        seconds: Mapping[Hop, tuple[float, float]],
        in_a_row: Collection[tuple[int, int, int]],
    ) -> None:
        self._in_a_row = {*in_a_row, *(each[::-1] for each in in_a_row)}
        self._stations = stations
        self._graph: nx.Graph[int] = nx.Graph()
        self._paths: dict[Hop, list[int]] = {}
        lengths = {hop: self._straight(hop) for hop in seconds}
        if None in lengths.values():
            lengths = {hop: usual for hop, (_, usual) in seconds.items()}
        # Shortest first, so that the links between a hop's ends are known when its turn comes.
        for hop in sorted(seconds, key=lambda hop: (lengths[hop], self._ids(hop))):
            quickest, usual = seconds[hop]
            path = self._shortest(self._graph, hop, 4 * usual + _MOST_A_SKIP_SAVES)
            if len(path) <= 2 or self._reverses(path) or self._is_cut_off(path, usual):
                path = list(hop)
                known = self._graph.get_edge_data(*hop, default={"seconds": quickest})
                self._graph.add_edge(*hop, seconds=min(quickest, known["seconds"]))
            self._paths[hop] = path

    def path(self, hop: Hop, own: Collection[int]) -> list[int]:
        """A hop's stations, its ends included.

        A hop that the day's trips lack is taken for a skip however quick it is, so that a plan
        cannot gain a cut-off by assuming one.

        Args:
            hop: From one listed station to the next.
            own: The stations of the train's route, which it keeps to if it can.
        """
        if hop in self._paths:
            return self._paths[hop]
        ways = (self._shortest(graph, hop) for graph in (self._graph.subgraph(own), self._graph))
        return next((path for path in ways if path), list(hop))

    def _ids(self, hop: Hop) -> tuple[str, str]:
        return self._stations[hop[0]].id, self._stations[hop[1]].id

    def _straight(self, hop: Hop) -> float | None:
        return kilometres(self._stations[hop[0]], self._stations[hop[1]])

    @staticmethod
    def _shortest(graph: "nx.Graph[int]", hop: Hop, within: float | None = None) -> list[int]:
        try:
            _, path = nx.single_source_dijkstra(graph, *hop, cutoff=within, weight="seconds")
        except (nx.NetworkXNoPath, nx.NodeNotFound, KeyError):
            return []
        return list(path)

    def _reverses(self, path: Sequence[int]) -> bool:
        """Whether a path comes to a junction by one branch, and leaves by another beside it.

        A train that runs straight between the two takes the third side of a triangle.
        """
        return any(
            (before, here, after) not in self._in_a_row
            and any(
                {(before, here, trunk), (after, here, trunk)} <= self._in_a_row
                for trunk in self._graph[here]
            )
            for before, here, after in zip(path, path[1:], path[2:], strict=False)
        )

    def _is_cut_off(self, path: Sequence[int], seconds: float) -> bool:
        stopping = sum(self._graph.edges[link]["seconds"] for link in pairwise(path))
        along = sum(self._straight(link) or 0 for link in pairwise(path))
        bends = along > _BEND * (self._straight((path[0], path[-1])) or along)
        least = _LEAST_SHARE_ROUND_A_BEND if bends else _LEAST_SHARE
        saves_too_much = stopping - seconds > _MOST_A_SKIP_SAVES * (len(path) - 2)
        return bool(saves_too_much or seconds < least * stopping)
