"""Routing passengers over a line's real trips, by earliest arrival."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from transitplan_core.network.line import Line

Floats = NDArray[np.float64]


def lead_times(line: Line) -> list[float]:
    """How long after the first station the window's trains usually leave each station."""
    samples: list[list[int]] = [[] for _ in line.stations]
    for trip in line.running_trips:
        for call in trip.calls:
            samples[line.position[call.station]].append(call.departure - trip.start)
    return [float(np.median(each or [0])) for each in samples]


def mean_journeys(line: Line, leads: Sequence[float]) -> Floats:
    """Each pair's mean time from reaching the platform to arriving, or NaN where no train goes.

    Passengers come evenly through the window, moved later at each station by its lead. They take
    the earliest arrival, on any route, and can change to any train that has not yet left.
    Those who come after the last train are not counted.
    """
    size = len(line.stations)
    trips = [*line.trips, *line.other_trips]
    stopping: list[list[tuple[int, int, int]]] = [[] for _ in range(size)]
    for row, trip in enumerate(trips):
        for call in trip.calls:
            if call.stops:
                stopping[line.position[call.station]].append((call.departure, call.arrival, row))

    aboard = np.full((len(trips), size), np.inf)  # the earliest arrivals of someone on each train
    means = np.full((size, size), np.nan)
    for k in reversed(range(size)):
        departures, arrivals, rows = np.array(sorted(stopping[k]), np.int64).reshape(-1, 3).T
        onward = np.vstack([aboard[rows], np.full(size, np.inf)])
        waiting = np.minimum.accumulate(onward[::-1])[::-1]  # of someone in time for each train
        means[k] = _mean(
            departures, waiting[:-1], line.window.start + leads[k], line.window.end + leads[k]
        )
        aboard[rows] = waiting[np.searchsorted(departures, arrivals)]
        aboard[rows, k] = arrivals
    return means


def _mean(departures: NDArray[np.int64], arrivals: Floats, start: float, end: float) -> Floats:
    edges = np.clip([start, *departures], start, end)
    shares = np.diff(edges)[:, None] * np.isfinite(arrivals)
    journeys = np.nan_to_num(arrivals, posinf=0) - ((edges[1:] + edges[:-1]) / 2)[:, None]
    served = shares.sum(axis=0)
    means: Floats = (shares * journeys).sum(axis=0) / np.where(served > 0, served, np.nan)
    return means
