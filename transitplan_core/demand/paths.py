"""The order in which trains call at stations, which says who can ride where in one direction."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from transitplan_core.demand.estimates import Floats
from transitplan_core.network.network import Network


class TravelPaths:
    """The paths of a network's trains.

    Args:
        network: The trains.
        planned: Lists of station ids in order, to try before the trains' own.
    """

    def __init__(self, network: Network, planned: Sequence[Sequence[str]] = ()) -> None:
        self._network, self._planned = network, planned

    @cached_property
    def _paths(self) -> list[Sequence[str]]:
        patterns = {journey.pattern.stations for journey in self._network.journeys}
        longest_first = sorted(patterns, key=lambda each: (-len(each), each))
        return [*self._planned, *(list(dict.fromkeys(each)) for each in longest_first)]

    def in_order(self, stations: Collection[str]) -> list[str] | None:
        """Some stations in their order along the first path that has them all, if any does."""
        wanted = set(stations)
        path = next(filter(wanted.issubset, self._paths), None)
        return None if path is None else [station for station in path if station in wanted]

    def one_way(self, stations: Sequence[str], net_boardings: Floats) -> Floats:
        """Who can ride where in one direction of lines that branch, cross or follow one another.

        Each line runs the way in which riders board early and alight late. They may stay on
        where one line ends and another starts, but do not change where lines cross.

        Args:
            stations: Their ids.
            net_boardings: Each one's boardings less its alightings.

        Returns:
            For each two of the stations, 1 if the second can be reached from the first, or 0.
        """
        net = dict(zip(stations, net_boardings, strict=True))
        links: nx.DiGraph[tuple[int, str]] = nx.DiGraph()
        for number, line in enumerate(self._lines(net)):
            reach = nx.transitive_closure_dag(line).subgraph(stations)
            is_forward = sum(net[start] - net[end] for start, end in reach.edges) >= 0
            for start, end in (line if is_forward else line.reverse()).edges:
                links.add_edge((number, start), (number, end))
        ends = [node for node in links if not links.out_degree(node)]
        starts = [node for node in links if not links.in_degree(node)]
        links.add_edges_from(
            [(end, start) for end in ends for start in starts if end[1] == start[1]]
        )
        place = {station: k for k, station in enumerate(stations)}
        allowed = np.zeros((len(stations), len(stations)))
        for node in links:
            if node[1] in place:
                onward = [place[each] for _, each in nx.descendants(links, node) if each in place]
                allowed[place[node[1]], onward] = 1
        return allowed * (1 - np.eye(len(stations)))

    def _lines(self, stations: Collection[str]) -> "Iterator[nx.DiGraph[str]]":
        """The paths that serve some stations, joined into one graph where they share a stretch."""
        left = [path for path in self._paths if sum(each in stations for each in path) > 1]
        while left:
            line: nx.DiGraph[str] = nx.DiGraph(pairwise(left.pop(0)))
            while len(apart := [path for path in left if not _join(line, path)]) < len(left):
                left = apart
            yield line


def _join(line: "nx.DiGraph[str]", path: Sequence[str]) -> bool:
    """Add a path to a line, turned to run the same way, if they share a stretch."""
    shared = [station for station in path if station in line]
    if len(shared) < 2:
        return False
    if nx.has_path(line, shared[-1], shared[0]):
        path = path[::-1]
    elif not nx.has_path(line, shared[0], shared[-1]):
        return False
    for start, end in pairwise(path):
        if not (start in line and end in line and nx.has_path(line, end, start)):
            line.add_edge(start, end)
    return True
