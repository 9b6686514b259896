"""What a feed's trips show of a line: its times, dwells, and what skipping a stop saves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import Self

import numpy as np

from transitplan_core import Line, Network, Trip
from transitplan_express_local.model.problem import Floats

_HOLD = 60
"""A dwell that is over this much longer than most at its station is a hold, and is ignored."""
_MOST_LOSS = 150
"""A train that saves more than this by a skip, beyond the dwell, takes a short cut."""
_MISTYPED = 600
"""A time over a link that is this much longer than most is a mistake, and is ignored."""


@dataclass(frozen=True)
class Observed:
    """Means in seconds over the window's trips, or over the day's where those show nothing.

    Attributes:
        links: From leaving each station to stopping at the next.
        dwells: At each station. NaN where no trip both arrives and leaves.
        savings: What an express saves by skipping each station. NaN where none does.
        whole_minutes: Whether the feed's times are too coarse to trust one link's.
    """

    links: Floats
    dwells: Floats
    savings: Floats
    whole_minutes: bool

    @classmethod
    def of(cls, network: Network, line: Line) -> Self:
        """Measure a line."""
        (links, dwells), (all_links, all_dwells) = (
            _means(line, t) for t in (line.running_trips, line.trips)
        )
        links = np.where(np.isnan(links), all_links, links)
        dwells = np.where(np.isnan(dwells), all_dwells, dwells)
        for k in np.flatnonzero(np.isnan(links)).tolist():  # no train stops at both ends
            links[k] = fmean(_times_over(line, k))
        clock = np.cumsum([0, *(links + np.nan_to_num(dwells[1:]))])
        savings: list[list[float]] = [[] for _ in line.stations]
        for start, end, seconds in _hops(network, line):
            saved = clock[end] - clock[start] - np.nan_to_num(dwells[end]) - seconds
            each = saved / (end - start - 1)
            for k in range(start + 1, end):
                savings[k] += [each] if each <= np.nan_to_num(dwells[k]) + _MOST_LOSS else []
        times = [call.departure for trip in line.running_trips for call in trip.calls if call.timed]
        coarse = fmean([time % 60 == 0 for time in times]) > 0.95
        return cls(links, dwells, np.array([median(each or [np.nan]) for each in savings]), coarse)


def _means(line: Line, trips: Sequence[Trip]) -> tuple[Floats, Floats]:
    links: list[list[int]] = [[] for _ in line.stations[1:]]
    stays: list[list[tuple[int, int]]] = [[] for _ in line.stations]
    for trip in trips:
        for here, there in pairwise(trip.calls):
            if here.stops and there.stops:
                links[line.position[here.station]].append(there.arrival - here.departure)
        for call in trip.calls[1:-1]:
            if call.stops:
                stays[line.position[call.station]].append((call.arrival, call.departure))
    passing: list[list[int]] = [[] for _ in line.stations]
    for trip in line.trips:
        for call in trip.calls[1:-1]:
            passing[line.position[call.station]].append(call.arrival)
    dwells = [_mean_dwell(*each) for each in zip(stays, passing, strict=True)]
    return np.array([_mean_link(each) for each in links]), np.array(dwells)


def _mean_link(times: list[int]) -> float:
    longest = median(times) + _MISTYPED if times else 0
    return fmean([time for time in times if time <= longest] or [np.nan])


def _mean_dwell(stays: list[tuple[int, int]], arrivals: list[int]) -> float:
    """The mean of the stays during which no other train comes, and that are not far the longest."""
    if not stays:
        return np.nan
    start, end = np.transpose(stays)
    ordered = np.sort(arrivals)
    overtaken = np.searchsorted(ordered, end) > np.searchsorted(ordered, start, side="right")
    dwells = (end - start)[~overtaken]
    if not len(dwells):
        return np.nan
    return float(dwells[dwells <= np.percentile(dwells, 25, method="lower") + _HOLD].mean())


def _times_over(line: Line, k: int) -> list[float]:
    """Every trip's time over a link, whether it stops or not."""
    times = [
        there.arrival - here.departure
        for trip in line.trips
        for here, there in pairwise(trip.calls)
        if here.station == line.stations[k].id
    ]
    return [*times] or [90 * (line.kilometres[k + 1] - line.kilometres[k])]


def _hops(network: Network, line: Line) -> Iterator[tuple[int, int, float]]:
    """Runs past one station or more: of the line's own expresses, or else of another route's."""
    for trips in (line.running_trips, line.trips):
        own = [
            (
                line.position[here.station],
                line.position[there.station],
                there.arrival - here.departure,
            )
            for trip in trips
            if trip.is_express
            for here, there in pairwise(call for call in trip.calls if call.stops)
            if here.timed and there.timed
        ]
        if own:
            yield from (hop for hop in own if hop[1] > hop[0] + 1)
            return
    for first, last, link in network.graph.subgraph(line.position).edges(data=True):
        start, end = line.position[first], line.position[last]
        along = line.kilometres[end] - line.kilometres[start]
        if end > start + 1 and link["trains_per_hour"] and (link["kilometres"] or 0) > 0.85 * along:
            yield start, end, link["seconds"]
