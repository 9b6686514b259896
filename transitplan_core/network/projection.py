"""Laying a network's trips along a path of stations."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitplan_core.gtfs import values
from transitplan_core.network.journey import Journey, Pattern
from transitplan_core.network.network import Network
from transitplan_core.network.stations import kilometres
from transitplan_core.timetable.trips import Call, Trip

_UNITS_KM = (1.0, 0.001, 1.609344, 0.0003048)
"""Kilometres, metres, miles and feet: GTFS does not say which `shape_dist_traveled` is in."""

Stretch = list[tuple[int, int]]
"""Calls of a pattern that follow the path: each one's place in the pattern, and on the path."""


class _Times(NamedTuple):
    """A trip at every station from `first` on, with missing times interpolated by distance."""

    first: int
    arrival: list[float]
    departure: list[float]
    stops: list[bool]
    timed: list[bool]


class Projection:
    """The trips of some routes, and of the others, as they run along one path."""

    def __init__(self, network: Network, routes: Collection[str], path: Sequence[str]) -> None:
        self._network, self._routes, self.path = network, routes, path
        self._position = {station: k for k, station in enumerate(path)}
        self._stretches: dict[tuple[Pattern, bool], list[Stretch]] = {}
        labels = network.schedule.trips[["trip_id", "trip_headsign", "block_id"]]
        self._labels: list[list[str]] = labels.to_numpy().tolist()
        self.journeys = [j for j in network.journeys if j.route in routes and self.stretches(j)]
        self.kilometres = self._measure()
        self._lead_times = self._typical_times()

    def stretches(self, journey: Journey) -> list[Stretch]:
        """Where a trip follows the path. Another route's does so only link by link."""
        key = journey.pattern, journey.route in self._routes
        if key not in self._stretches:
            found: list[Stretch] = [[]]
            for index, (station, stops) in enumerate(zip(*journey.pattern, strict=True)):
                k = self._position.get(station)
                if k is None:
                    if stops:
                        found.append([])
                    continue
                step = k - found[-1][-1][1] if found[-1] else 0
                if step < 0 or (step > 1 and not key[1]):
                    found.append([])
                found[-1] = [*found[-1], (index, k)]
            self._stretches[key] = [each for each in found if each and each[0][1] < each[-1][1]]
        return self._stretches[key]

    def _rows(self, journey: Journey, stretch: Stretch) -> list[int]:
        first = int(self._network.schedule.bounds[journey.trip])
        return [first + index for index, _ in stretch]

    def _measure(self) -> tuple[float, ...]:
        """Distances along the track where the feed has them, and else in straight lines."""
        network = self._network
        stations = [network.stations[each] for each in self.path]
        straight = np.array([kilometres(*pair) or np.nan for pair in pairwise(stations)])
        along = np.full(len(straight), np.nan)
        table = network.feed.table("stop_times")
        examples = {j.pattern: j for j in self.journeys if "shape_dist_traveled" in table}
        for journey in examples.values():
            stretch = self.stretches(journey)[0]
            rows = network.schedule.calls.row[self._rows(journey, stretch)]
            column = table["shape_dist_traveled"].iloc[rows]
            lengths = np.diff(values.numbers(network.feed, "stop_times", column))
            for ((_, k), (_, next_k)), length in zip(pairwise(stretch), lengths, strict=True):
                if next_k == k + 1 and length > 0:
                    along[k] = length
        ratios = (along / straight)[np.isfinite(along / straight)]
        ratio = float(np.median(ratios)) if len(ratios) else 0
        along *= next((unit for unit in _UNITS_KM if 0.9 <= ratio * unit <= 1.4), np.nan)
        lengths = np.where((along >= 0.8 * straight) & (along <= 3 * straight), along, straight)
        known = lengths[np.isfinite(lengths)]
        lengths = np.nan_to_num(lengths, nan=np.median(known) if len(known) else 1.0)
        return (0.0, *np.cumsum(lengths.clip(0.01)).tolist())

    def _times(self, journey: Journey, stretch: Stretch) -> _Times:
        calls = self._network.schedule.calls
        rows, first = self._rows(journey, stretch), stretch[0][1]
        size = stretch[-1][1] - first + 1
        arrival, departure, stops = [math.nan] * size, [math.nan] * size, [False] * size
        fields = (each[rows].tolist() for each in (calls.arrival, calls.departure, calls.stops))
        clock = -math.inf
        for row, (_, k), arrives, leaves, halts in zip(rows, stretch, *fields, strict=True):
            stops[k - first] |= halts
            if not math.isnan(arrives):
                if min(arrives - clock, leaves - arrives) < -60 and journey.route in self._routes:
                    raise self._network.schedule.fault(calls, row, "its times run backwards")
                clock = max(clock, arrives)
                if math.isnan(arrival[k - first]):
                    arrival[k - first] = clock + journey.shift
                clock = max(clock, leaves)
                departure[k - first] = clock + journey.shift
        timed = [not math.isnan(time) for time in arrival]
        known = [k for k in range(size) if timed[k]]
        distance = self.kilometres[first:]
        for start, end in pairwise(known):
            for k in range(start + 1, end):
                share = (distance[k] - distance[start]) / (distance[end] - distance[start])
                arrival[k] = departure[k] = departure[start] + share * (
                    arrival[end] - departure[start]
                )
        keep = slice(known[0], known[-1] + 1) if known else slice(0)
        return _Times(
            first + (keep.start or 0), arrival[keep], departure[keep], stops[keep], timed[keep]
        )

    def _typical_times(self) -> list[float]:
        """How long after leaving the first station a train of the window leaves each other one."""
        window = self._network.window
        near = sorted(self.journeys, key=lambda j: abs(j.leaves - (window.start + window.end) / 2))
        samples: list[list[tuple[bool, float]]] = [[] for _ in self.path[1:]]
        for journey in [*near[:30], *{j.pattern: j for j in near[:29:-1]}.values()]:
            first, arrival, departure, stops, _ = self._times(journey, self.stretches(journey)[0])
            for k in range(len(departure) - 1):
                end = arrival[-1] if k + 2 == len(departure) else departure[k + 1]
                samples[first + k].append((stops[k] and stops[k + 1], end - departure[k]))
        times = [
            [t for local, t in link if local] or [t for _, t in link] or [0] for link in samples
        ]
        return [0.0, *np.cumsum([np.median(link) for link in times]).tolist()]

    def trips(self, journey: Journey) -> Iterator[Trip]:
        """A journey's parts along the path; nearly always one."""
        for stretch in self.stretches(journey):
            times = self._times(journey, stretch)
            if len(times.arrival) < 2:
                continue
            calls = tuple(
                Call(station, round(arrives), round(leaves), stops, timed)
                for station, arrives, leaves, stops, timed in zip(
                    self.path[times.first :], *times[1:], strict=False
                )
            )
            trip_id, headsign, block = self._labels[journey.trip]
            inside = sum(journey.pattern.stops[index] for index, _ in stretch)
            yield Trip(
                trip_id,
                journey.route,
                calls,
                start=round(calls[0].departure - self._lead_times[times.first]),
                headsign=headsign,
                block=block,
                leaves_line=inside < sum(journey.pattern.stops),
                day=journey.day,
                run=journey.run,
            )
