"""Ridership where none was counted."""

import numpy as np
from numpy.typing import NDArray

from transitplan_core.network.line import Line
from transitplan_core.network.network import Network

Floats = NDArray[np.float64]

PEAK_LOAD = 500
"""The passengers assumed on each of today's trains, over the busiest link."""


def estimate_riders(network: Network, line: Line) -> Floats:
    """A gravity model of passengers an hour, from nothing but the feed.

    A station draws riders in proportion to the trains that call at it, and twice as many if it is
    a terminal or an interchange. The draw falls by a factor of e over half the line's length.
    """
    size, graph = len(line.stations), network.graph
    draw = np.ones(size)
    for k, station in enumerate(line.stations):
        links = [
            *graph.in_edges(station.id, "trains_per_hour"),
            *graph.out_edges(station.id, "trains_per_hour"),
        ]
        major = k in (0, size - 1) or network.other_routes_at(station.id, line.routes)
        draw[k] = (1 + sum(link[-1] for link in links)) * (2 if major else 1)
    distance = np.array(line.kilometres) - np.array(line.kilometres)[:, None]
    decay = np.exp(-2 * abs(distance) / line.kilometres[-1])
    riders: Floats = np.triu(np.outer(draw, draw) * decay, 1)
    whole_runs = line.train_kilometres(line.running_trips) / line.kilometres[-1]
    trains_an_hour = whole_runs * 3600 / line.window.seconds
    return (riders * (PEAK_LOAD * trains_an_hour / busiest_link(riders))).round(3)


def busiest_link(riders: Floats) -> float:
    """The most passengers on any link, given those from each station to each later one."""
    return float(np.cumsum(riders.sum(axis=1) - riders.sum(axis=0)).max())
