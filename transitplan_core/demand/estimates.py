"""Pairs of stations where none were counted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.network.line import Line
from transitplan_core.network.network import Network

Floats = NDArray[np.float64]

PEAK_LOAD = 500
"""The passengers assumed on each of today's trains, over the busiest link."""


def fit_pairs(counts: pd.DataFrame, lines: Sequence[Line]) -> pd.DataFrame:
    """Trips between stations, by iterative proportional fitting to their ons and offs.

    The boardings are kept, and the alightings scaled to the same total. Counts for one direction
    of a line, which show themselves by nobody alighting at its start, give trips one way only.

    Args:
        counts: `boardings` and `alightings`, indexed by station id.
    """
    ons, offs = (counts[name].to_numpy(float) for name in ("boardings", "alightings"))
    offs = offs * ons.sum() / (offs.sum() or 1)
    trips: Floats = 1 - np.eye(len(counts))
    for line in lines:
        position = counts.index.map(line.position).to_numpy(float, na_value=np.nan)
        for order in (position, -position) if np.isfinite(position).all() else ():
            if not offs[order.argmin()] and not ons[order.argmax()]:
                trips = (order[:, None] < order).astype(np.float64)
    for _ in range(2000):
        trips *= offs / np.maximum(trips.sum(axis=0), 1e-300)
        leaving = trips.sum(axis=1)
        trips *= (ons / np.maximum(leaving, 1e-300))[:, None]
        if np.allclose(leaving, ons, rtol=1e-9):
            break
    trips += np.diag((ons - trips.sum(axis=1)).round(6).clip(0))  # those with nowhere to go
    origin, destination = np.nonzero(trips)
    ids = counts.index.to_numpy()
    return pd.DataFrame(
        {
            "origin": ids[origin],
            "destination": ids[destination],
            "passengers": trips[origin, destination],
        }
    )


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
    riders: Floats = np.triu(
        np.outer(draw, draw) * np.exp(-2 * abs(distance) / line.kilometres[-1]), 1
    )
    busiest = np.cumsum(riders.sum(axis=1) - riders.sum(axis=0)).max()
    trains = (
        line.train_kilometres(line.running_trips) / line.kilometres[-1] * 3600 / line.window.seconds
    )
    return (riders * float(PEAK_LOAD * trains / busiest)).round(3)
