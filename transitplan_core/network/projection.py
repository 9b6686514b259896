"""Laying a network's trips along a path of stations."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitplan_core.gtfs import values
from transitplan_core.network.journey import Journey, Pattern
from transitplan_core.network.lengths import link_kilometres
from transitplan_core.network.network import Network
from transitplan_core.network.stations import kilometres
from transitplan_core.timetable.trips import Call, Trip

Stretch = list[tuple[int, int]]
"""Calls of a pattern that follow the path: each one's place in the pattern, and on the path."""


class _PathTimes(NamedTuple):
    """A trip at every station from `first` on, with missing times interpolated by distance."""

    first: int
    arrival: list[float]
    departure: list[float]
    stops: list[bool]
    timed: list[bool]
    boards: list[bool]
    alights: list[bool]


class Projection:
    """The trips of some routes, and of the others, as they run along one path."""

    def __init__(self, network: Network, routes: Collection[str], path: Sequence[str]) -> None:
        self._network, self._routes, self.path = network, routes, path
        self._position = {station: k for k, station in enumerate(path)}
        self._stretches: dict[tuple[Pattern, bool], list[Stretch]] = {}
        self._known_times: dict[tuple[int, int, int], _PathTimes] = {}
        self.journeys = [j for j in network.journeys if j.route in routes and self.stretches(j)]
        self.kilometres = self._measure()
        self._lead_times = self._typical_times()

    def stretches(self, journey: Journey) -> list[Stretch]:
        """Where a trip follows the path.

        Another route's does so only link by link, since between two stations that are not
        neighbours it may go another way, unless it has no station off the path.
        """
        key = journey.pattern, journey.route in self._routes
        if key not in self._stretches:
            if self._position.keys().isdisjoint(journey.pattern.stations):
                return []
            may_skip = key[1] or self._position.keys() >= set(journey.pattern.stations)
            found: list[Stretch] = [[]]
            for index, (station, stops) in enumerate(zip(*journey.pattern, strict=True)):
                k = self._position.get(station)
                if k is None:
                    if stops:
                        found.append([])
                    continue
                step = k - found[-1][-1][1] if found[-1] else 0
                if step < 0 or (step > 1 and not may_skip):
                    found.append([])
                found[-1].append((index, k))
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
            lengths = np.diff(values.numbers(network.feed, "stop_times", column, bad={}))
            for ((_, k), (_, next_k)), length in zip(pairwise(stretch), lengths, strict=True):
                if next_k == k + 1 and length > 0:
                    along[k] = length
        return (0.0, *np.cumsum(link_kilometres(straight, along)).tolist())

    def _times(self, journey: Journey, stretch: Stretch) -> _PathTimes:
        key = journey.trip, journey.shift, stretch[0][0]
        if key not in self._known_times:
            self._known_times[key] = self._read_times(journey, stretch)
        return self._known_times[key]

    def _read_times(self, journey: Journey, stretch: Stretch) -> _PathTimes:
        calls, bounds = self._network.schedule.calls, self._network.schedule.bounds
        rows = slice(bounds[journey.trip], bounds[journey.trip + 1])
        arrivals, departures = calls.arrival[rows].tolist(), calls.departure[rows].tolist()
        may_board, may_alight = calls.boards[rows].tolist(), calls.alights[rows].tolist()
        # That nobody alights where a trip starts, or boards where it ends, is no restriction.
        may_alight[0] |= may_board[0]
        may_board[-1] |= may_alight[-1]

        first = stretch[0][1]
        size = stretch[-1][1] - first + 1
        arrival, departure = [math.nan] * size, [math.nan] * size
        stops, boards, alights = [False] * size, [True] * size, [True] * size
        clock = -math.inf
        for index, place in stretch:
            k = place - first
            if stops[k]:  # a second row for one stop, as where arrival and departure have their own
                boards[k] |= may_board[index]
                alights[k] |= may_alight[index]
            elif may_board[index] or may_alight[index]:
                stops[k], boards[k], alights[k] = True, may_board[index], may_alight[index]
            if not math.isnan(arrivals[index]):
                clock = max(clock, arrivals[index])
                if math.isnan(arrival[k]):
                    arrival[k] = clock + journey.shift
                clock = max(clock, departures[index])
                departure[k] = clock + journey.shift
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
        fields = arrival[keep], departure[keep], stops[keep], timed[keep]
        return _PathTimes(first + (keep.start or 0), *fields, boards[keep], alights[keep])

    def _typical_times(self) -> list[float]:
        """How long after leaving the first station a train of the window leaves each other one."""
        window = self._network.window
        near = sorted(self.journeys, key=lambda j: abs(j.leaves - (window.start + window.end) / 2))
        samples: list[list[tuple[bool, float]]] = [[] for _ in self.path[1:]]
        for journey in [*near[:30], *{j.pattern: j for j in near[:29:-1]}.values()]:
            first, arrival, departure, stops, *_ = self._times(journey, self.stretches(journey)[0])
            for k in range(len(departure) - 1):
                end = arrival[-1] if k + 2 == len(departure) else departure[k + 1]
                samples[first + k].append((stops[k] and stops[k + 1], end - departure[k]))
        times = [
            [t for local, t in link if local] or [t for _, t in link] or [0] for link in samples
        ]
        return [0.0, *np.cumsum([np.median(link) for link in times]).tolist()]

    def _start(self, times: _PathTimes) -> int:
        return round(round(times.departure[0]) - self._lead_times[times.first])

    def starts(self, journey: Journey) -> list[int]:
        """The `start` of each of a journey's `trips`, without the cost of making them."""
        parts = (self._times(journey, stretch) for stretch in self.stretches(journey))
        return [self._start(times) for times in parts if len(times.arrival) > 1]

    def runs_on(self, journey: Journey) -> bool:
        """Whether a journey's train carries on as another trip, or has come as one."""
        return self._network.running_on.along(journey, self._position)

    def trips(self, journey: Journey) -> Iterator[Trip]:
        """A journey's parts along the path; nearly always one."""
        for stretch in self.stretches(journey):
            times = self._times(journey, stretch)
            if len(times.arrival) < 2:
                continue
            stations = self.path[times.first :]
            clocks = map(round, times.arrival), map(round, times.departure)
            flags = times.stops, times.timed, times.boards, times.alights
            calls = tuple(map(Call, stations, *clocks, *flags))
            trip_id, headsign, block = self._network.schedule.labels[journey.trip]
            inside = sum(journey.pattern.stops[index] for index, _ in stretch)
            yield Trip(
                trip_id,
                journey.route,
                calls,
                start=self._start(times),
                headsign=headsign,
                block=block,
                leaves_line=inside < sum(journey.pattern.stops) or self.runs_on(journey),
                day=journey.day,
                run=journey.run,
            )
