"""From the stopping patterns of some routes to one order of stations in each direction."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise

import networkx as nx

from transitplan_core.network.line import Station
from transitplan_core.network.stations import kilometres

Order = tuple[str, ...]

_MOST_DETOUR = 1.2
"""A station that no train places among its neighbours joins the path if it adds no more."""


def order_of(stations: Iterable[str]) -> Order:
    """A pattern's stations, counting once any that it calls at twice running."""
    return tuple(station for station, _ in groupby(stations))


def is_loop(order: Order) -> bool:
    """Whether a train comes back to a station."""
    return len(set(order)) < len(order)


class StationOrder:
    """All the patterns merged into one acyclic graph, those of the other direction turned round.

    Attributes:
        backward: For each pattern that could be merged, whether it runs against the graph.
    """

    def __init__(self, trips: Counter[Order]) -> None:
        self.graph: nx.DiGraph[str] = nx.DiGraph()
        self.backward: dict[Order, bool] = {}
        waiting = sorted(trips, key=lambda order: -trips[order] * len(order))
        waiting = [order for order in waiting if len(order) > 1 and not is_loop(order)]
        while waiting:
            # The pattern that shares most with those merged is the surest to be turned rightly.
            order = max(waiting, key=lambda each: min(2, sum(s in self.graph for s in each)))
            waiting.remove(order)
            self._merge(order)

    def _merge(self, order: Order) -> None:
        shared = [station for station in order if station in self.graph]
        if len(shared) == 1:  # it joins at one station: carry on from an end, if that is one
            starts_there, at_start = order[0] == shared[0], not self.graph.in_degree(shared[0])
            ways = [starts_there == at_start]
        else:
            against = len(shared) > 1 and nx.has_path(self.graph, shared[-1], shared[0])
            ways = [against, not against]
        for backward in ways:
            links = pairwise(order[::-1] if backward else order)
            new = [link for link in links if not self.graph.has_edge(*link)]
            self.graph.add_edges_from(new)
            if not new or nx.is_directed_acyclic_graph(self.graph):
                self.backward[order] = backward
                return
            self.graph.remove_edges_from(new)

    def busiest(self, calls: Mapping[str, float], first: str | None, last: str | None) -> list[str]:
        """The path with the most calls, from and to the given stations if any. Empty if none."""
        best: dict[str, tuple[float, list[str]]] = {}
        for station in nx.lexicographical_topological_sort(self.graph):
            ways = [best[each] for each in self.graph.predecessors(station) if each in best]
            if station == first or (first is None and not ways):
                ways = [(0, [])]
            if ways:
                weight, path = max(ways)
                best[station] = weight + calls.get(station, 0), [*path, station]
        if last is not None:
            return best.get(last, (0, []))[1]
        return max(best.values(), default=(0, []))[1]

    def with_unordered_stations(
        self, path: list[str], served: Iterable[str], stations: Mapping[str, Station]
    ) -> list[str]:
        """Add stations that only skip-stop trains serve, and whose place the map must settle."""
        path = list(path)
        for extra in sorted(set(served) - set(path)):
            if extra not in self.graph:
                continue
            before, after = nx.ancestors(self.graph, extra), nx.descendants(self.graph, extra)
            start = max((k for k, station in enumerate(path) if station in before), default=None)
            end = min((k for k, station in enumerate(path) if station in after), default=None)
            if start is not None and end is not None and start < end:
                detours = [
                    (_detour([stations[s] for s in (path[k], extra, path[k + 1])]), k)
                    for k in range(start, end)
                ]
                if min(detours)[0] <= _MOST_DETOUR:
                    path.insert(min(detours)[1] + 1, extra)
        return path


def _detour(three: Sequence[Station]) -> float:
    direct = kilometres(three[0], three[2])
    legs = kilometres(three[0], three[1]), kilometres(three[1], three[2])
    return (legs[0] + legs[1]) / direct if direct and legs[0] and legs[1] else float("inf")


def cut_loops(trips: Counter[Order], first: str, last: str) -> Counter[Order]:
    """The shortest way that trains run from one station to another, and the trains' way back."""
    stretches: Counter[Order] = Counter()
    for order, count in trips.items():
        for start, end in pairwise([k for k, s in enumerate(order) if s in (first, last)]):
            stretch = order[start : end + 1]
            if not is_loop(stretch):
                stretches[stretch] += count
    if not stretches:
        return stretches
    # The two ways round a circle share only their ends. Keep the one that the shortest is on.
    shortest = set(min(stretches, key=lambda each: (each[0] != first, len(each))))
    return Counter(
        {s: n for s, n in stretches.items() if len(shortest & set(s)) > 2 or set(s) == shortest}
    )
