"""The order in which trains call at stations, which says who can ride where in one direction."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import networkx as nx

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

    def in_a_row(self, stations: Collection[str]) -> Iterator[list[str]]:
        """Some stations in order, along each path that has them all."""
        wanted = set(stations)
        for path in self._paths:
            if wanted.issubset(path):
                yield [station for station in path if station in wanted]

    def one_way(self, stations: Collection[str]) -> "list[nx.DiGraph[str]]":
        """The links among some stations, for each line through them, all turned the same way.

        A line has every path that shares a stretch with it, or continues it from an end. So its
        branches are part of it, and a line that only crosses it is not.
        """
        wanted = set(stations)
        cut = (tuple(each for each in path if each in wanted) for path in self._paths)
        left = sorted((path for path in dict.fromkeys(cut) if len(path) > 1), key=len, reverse=True)
        lines = []
        while left:
            line: nx.DiGraph[str] = nx.DiGraph(pairwise(left.pop(0)))
            while len(apart := [path for path in left if not _join(line, path)]) < len(left):
                left = apart
            lines.append(line)
        return lines


def _join(line: "nx.DiGraph[str]", path: Sequence[str]) -> bool:
    """Add a path to a line, turned to run the same way. Returns whether it belongs to the line."""
    shared = [station for station in path if station in line]
    if len(shared) > 1:
        if nx.has_path(line, shared[-1], shared[0]):
            path = path[::-1]
        elif not nx.has_path(line, shared[0], shared[-1]):
            return False
    elif not shared or shared[0] not in (path[0], path[-1]):
        return False
    elif (shared[0] == path[0]) == (line.in_degree(shared[0]) == 0):
        path = path[::-1]
    if len(shared) == 1 and line.in_degree(shared[0]) and line.out_degree(shared[0]):
        return False  # a shuttle from a junction could run either way
    for start, end in pairwise(path):
        if not (start in line and end in line and nx.has_path(line, end, start)):
            line.add_edge(start, end)
    return True
