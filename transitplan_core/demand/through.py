"""Which part of each trip in a network is made on one line."""

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.network.graph import WALK
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network

Span = tuple[int, int]
_NOWHERE = (0, 0)


def spans_on(network: Network, line: Line, pairs: pd.DataFrame) -> NDArray[np.int64]:
    """Where each `origin` and `destination` joins the line and leaves it; equal if it never does.

    A trip with both ends on the line keeps to it. Any other takes its quickest path through the
    network, and counts for its longest unbroken stretch along the line.
    """
    links: nx.DiGraph[str] = nx.DiGraph()
    links.add_nodes_from(network.graph)
    ridden = set()
    for start, end, key, link in network.graph.edges(keys=True, data=True):
        known = links.get_edge_data(start, end, {"weight": np.inf})["weight"]
        links.add_edge(start, end, weight=min(link["seconds"], known))
        if key != WALK:
            ridden.add((start, end))

    position, ends = line.position, pairs["destination"].to_numpy()
    spans = np.zeros((len(pairs), 2), np.int64)
    for origin, rows in pairs.groupby("origin").indices.items():
        best = _stretches(links, ridden, position, str(origin))
        if (k := position.get(str(origin))) is not None:
            best |= {station: (k, j) if j > k else _NOWHERE for station, j in position.items()}
        spans[rows] = [best.get(end, _NOWHERE) for end in ends[rows]]
    return spans


def _stretches(
    links: "nx.DiGraph[str]", ridden: set[tuple[str, str]], position: dict[str, int], origin: str
) -> dict[str, Span]:
    """The longest stretch along the line on the way to every station."""
    before, seconds = nx.dijkstra_predecessor_and_distance(links, origin)
    best: dict[str, Span] = {origin: _NOWHERE}
    joined: dict[str, int] = {}
    for station in sorted(seconds, key=seconds.__getitem__)[1:]:
        previous = min(before[station])
        best[station] = best[previous]
        here, there = position.get(previous), position.get(station)
        if (
            here is not None
            and there is not None
            and here < there
            and (previous, station) in ridden
        ):
            joined[station] = joined.get(previous, here)
            best[station] = max(best[station], (joined[station], there), key=lambda s: s[1] - s[0])
    return best
