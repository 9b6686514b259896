"""A network's stations, the links between neighbours, and the ways to change trains."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from transitplan_core.arrays import Floats, Ints
from transitplan_core.network.line import Station

CHANGE_SECONDS = 120
"""A change between platforms of one station, where the feed does not say how long it takes."""


@dataclass(frozen=True, eq=False)
class TrackMap:
    """The track that a day's trains run on. Stations and links go by their place in it.

    A link is the track from a station to its neighbour, in one direction. A train that skips
    stations runs over all the links between its stops.

    Attributes:
        starts: The station at which each link starts. `ends` has the other.
        kilometres: Each link's length.
        through: The pairs of links that some train runs through, from the first to the second.
            The busiest come first.
        walks: The seconds from one station to another that is close by.
        transfers: The seconds from one link's platform to another's, where transfers.txt gives
            them. They are infinite where it forbids the change.
        timed_transfers: The stations at which transfers.txt says that trains wait for each other.
    """

    stations: tuple[Station, ...]
    starts: Ints
    ends: Ints
    kilometres: Floats
    through: Collection[tuple[int, int]]
    walks: Mapping[tuple[int, int], float] = field(default_factory=dict)
    transfers: Mapping[tuple[int, int], float] = field(default_factory=dict)
    timed_transfers: frozenset[int] = frozenset()

    @cached_property
    def position(self) -> dict[str, int]:
        """Each station's place, by id."""
        return {station.id: k for k, station in enumerate(self.stations)}

    @cached_property
    def link(self) -> dict[tuple[int, int], int]:
        """Each link, by the stations at its start and its end."""
        ends = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return {pair: link for link, pair in enumerate(ends)}

    @cached_property
    def opposite(self) -> Ints:
        """Each link's way back, or -1 if no train runs that way."""
        return np.array([self.link.get((end, start), -1) for start, end in self.link], np.int64)

    def ways_along(self, stations: Iterable[str]) -> list[list[int]]:
        """The fewest links from each of some stations, by id, to the next.

        A line leaves out the stations at which no train of its window stops, so two of its
        neighbours may have several links between them.
        """
        ways = (
            ends if ends in self.link else nx.shortest_path(nx.DiGraph(list(self.link)), *ends)
            for ends in pairwise(self.position[station] for station in stations)
        )
        return [[self.link[pair] for pair in pairwise(way)] for way in ways]

    def stations_along(self, links: Sequence[int]) -> list[int]:
        """The stations of some links that follow each other."""
        return [int(self.starts[links[0]]), *self.ends[list(links)].tolist()]

    def is_loop(self, links: Sequence[int]) -> bool:
        """Whether a train over some links comes back to a station."""
        return len(set(self.stations_along(links))) <= len(links)

    def link_name(self, link: int) -> str:
        """Its two ends, such as `Ash to Birch`."""
        return f"{self.stations[self.starts[link]].name} to {self.stations[self.ends[link]].name}"

    @cached_property
    def platforms(self) -> tuple[Ints, Ints]:
        """The platform that each link leaves from, and the one that it arrives at.

        Links share a platform where trains run through from one to the other. So a station has
        one for each direction of each line, and routes that merge or part there share theirs.
        The two directions of a track never do, even where some train reverses.
        """
        size = len(self.starts)
        sides = nx.utils.UnionFind(range(2 * size))
        members = {side: {side} for side in range(2 * size)}
        for arriving, leaving in self.through:
            one, other = sides[size + arriving], sides[leaving]
            both = members[one] | members[other]
            if not any(
                size + self.opposite[k] in both for k in both if k < size and self.opposite[k] >= 0
            ):
                sides.union(one, other)
                members[sides[one]] = both
        numbers: dict[int, int] = {}
        found = [numbers.setdefault(sides[side], len(numbers)) for side in range(2 * size)]
        return np.array(found[:size], np.int64), np.array(found[size:], np.int64)

    @cached_property
    def entrances(self) -> list[list[tuple[int, float]]]:
        """For each station, the links that riders can leave by, and the walk to each."""
        leaving: dict[int, list[int]] = defaultdict(list)
        for (start, _), link in self.link.items():
            leaving[start].append(link)
        found = [[(link, 0.0) for link in leaving[k]] for k in range(len(self.stations))]
        for (here, there), seconds in sorted(self.walks.items()):
            found[here] += [(link, seconds) for link in leaving[there] if self.ends[link] != here]
        return found

    @cached_property
    def changes(self) -> list[list[tuple[int, float]]]:
        """For a rider who arrives by each link, the links to change to, and the time it takes.

        Nobody doubles back.
        """
        found = []
        for (start, end), link in self.link.items():
            ways = []
            for onward, walk in self.entrances[end]:
                if (link, onward) in self.through:
                    ways.append((onward, 0.0))
                elif self.ends[onward] != start:
                    usual = CHANGE_SECONDS if self.starts[onward] == end else walk
                    ways.append((onward, self.transfers.get((link, onward), usual)))
            found.append([(onward, seconds) for onward, seconds in ways if seconds < np.inf])
        return found
