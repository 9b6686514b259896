"""Ridership where none was counted."""

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.network.graph import WALK
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network

Floats = NDArray[np.float64]

PEAK_LOAD = 500
"""The passengers assumed on each of today's trains, over the busiest link of a line."""

MEAN_LOAD = 300
"""The passengers assumed on today's trains, as a mean over a whole network."""


def estimate_riders(network: Network, line: Line) -> Floats:
    """A gravity model of passengers an hour, from nothing but the feed.

    A station draws riders in proportion to the trains that call at it, and twice as many if it is
    a terminal or an interchange. The draw falls by a factor of e over half the line's length.
    """
    ends = (line.stations[0], line.stations[-1])
    draw = np.array(
        [
            _draw(network, s.id, s in ends or bool(network.other_routes_at(s.id, line.routes)))
            for s in line.stations
        ]
    )
    distance = np.array(line.kilometres) - np.array(line.kilometres)[:, None]
    decay = np.exp(-2 * abs(distance) / line.kilometres[-1])
    riders: Floats = np.triu(np.outer(draw, draw) * decay, 1)
    whole_runs = line.train_kilometres(line.running_trips) / line.kilometres[-1]
    trains_an_hour = whole_runs * 3600 / line.window.seconds
    return (riders * (PEAK_LOAD * trains_an_hour / busiest_link(riders))).round(3)


def busiest_link(riders: Floats) -> float:
    """The most passengers on any link, given those from each station to each later one."""
    return float(np.cumsum(riders.sum(axis=1) - riders.sum(axis=0)).max())


def _draw(network: Network, station: str, is_major: bool) -> float:
    graph = network.graph
    links = [
        *graph.in_edges(station, "trains_per_hour"),
        *graph.out_edges(station, "trains_per_hour"),
    ]
    return float(1 + sum(link[-1] for link in links)) * (2 if is_major else 1)


def estimate_pairs(network: Network) -> pd.DataFrame:
    """The same model over a network, as `origin`, `destination` and `riders` an hour.

    The draw falls by a factor of e over half the longest ride that one train offers.

    Raises:
        InputError: If no train runs on the date.
    """
    if not network.journeys:
        raise network.no_service(())
    patterns = {journey.pattern.stations for journey in network.journeys}
    terminals = {each[end] for each in patterns for end in (0, -1)}
    stations = sorted({station for each in patterns for station in each})
    routes_at = {
        station: {key[0] for _, _, key in network.graph.out_edges(station, keys=True)}
        for station in stations
    }
    draw = np.array(
        [_draw(network, each, each in terminals or len(routes_at[each]) > 1) for each in stations]
    )
    seconds = _ride_seconds(network, stations)
    longest = max(1, *(journey.arrives - journey.leaves for journey in network.journeys))
    riders = np.outer(draw, draw) * np.exp(-2 * seconds / longest)
    np.fill_diagonal(riders, 0)
    origins, destinations = np.nonzero(riders)
    on_board = riders[origins, destinations] @ seconds[origins, destinations]
    ids = np.array(stations, object)
    return pd.DataFrame(
        {
            "origin": ids[origins],
            "destination": ids[destinations],
            "riders": riders[origins, destinations]
            * MEAN_LOAD
            * _train_seconds(network)
            / on_board,
        }
    )


def mean_load(network: Network, pairs: pd.DataFrame) -> float:
    """The riders on an average train of the window, given `riders` an hour between stations."""
    stations = pd.Index(sorted({*pairs["origin"], *pairs["destination"]}))
    ends = tuple(stations.get_indexer(pairs[end]) for end in ("origin", "destination"))
    seconds = np.nan_to_num(_ride_seconds(network, list(stations))[ends], posinf=0)
    return float(pairs["riders"].to_numpy() @ seconds / _train_seconds(network))


def _ride_seconds(network: Network, stations: list[str]) -> Floats:
    """The quickest time between each two stations, which is infinite where there is no way."""
    links: nx.DiGraph[str] = nx.DiGraph()
    links.add_nodes_from(stations)
    edges = [(start, end, link["seconds"]) for start, end, link in network.graph.edges(data=True)]
    links.add_weighted_edges_from(sorted(edges, reverse=True))  # the quickest is added last
    times = (nx.single_source_dijkstra_path_length(links, origin) for origin in stations)
    return np.array([[each.get(end, np.inf) for end in stations] for each in times], float)


def _train_seconds(network: Network) -> float:
    """How long trains spend between stations in an hour of the window, in all, or 1 if none do."""
    links = network.graph.edges(keys=True, data=True)
    moving = (link["seconds"] * link["trains_per_hour"] for *_, key, link in links if key != WALK)
    return float(sum(moving)) or 1
