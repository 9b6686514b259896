"""What a service is built from: the planned routes' paths, and the trips that it may replace."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np

from transitplan_core import (
    Baseline,
    DayTimetable,
    Line,
    LineSettings,
    Network,
    QuickCheck,
    TripNamer,
    direction_of,
    line_on,
    longest_paths,
)
from transitplan_express_local.service.occupancy import Flags, Ints
from transitplan_express_local.service.service import Band, Service, ServiceTrain, StoppingPattern
from transitplan_express_local.service.stretches import stretches_of
from transitplan_express_local.service.words import line_name

Links = tuple[int, ...]
Routes = tuple[str, ...]


class Railway:
    """The planned routes on today's network.

    Args:
        network: The feed.
        baseline: Its day, with the planned routes and the window.
        settings: With any direction and ends to which changes are limited.

    Attributes:
        ways: The links that each of today's trips runs over.
        lines: The planned routes, in groups that share one path.
        directions: The ways that are planned.
        step: Departures are chosen on multiples of this many seconds.
        in_scope: Whether each trip is of a planned route and direction, and leaves in the window.
        replaceable: The same, for those that a band can replace.
        through: The stretches of those that run through to other lines, in order of leaving.
        through_trip: The places of those trips, by their labels.
    """

    def __init__(self, network: Network, baseline: Baseline, settings: LineSettings) -> None:
        self.network, self.baseline, self.window = network, baseline, baseline.window
        self.today = today = baseline.today.timetable
        self.tracks, self.check = today.tracks, QuickCheck(baseline)
        self.index = network.index.among(today.tracks.stations)
        self.ways = today.ways
        resolution = baseline.running_times.resolution
        self.step = -(-10 // resolution) * resolution
        self.directions = (0, 1) if settings.direction == "both" else (int(settings.direction),)
        for name in (
            "of",
            "_timetable_of",
            "paths",
            "way",
            "direction",
            "line",
            "namer",
            "served",
            "ends",
            "is_inside",
            "path_with",
        ):
            setattr(self, name, cache(getattr(self, name)))
        self.lines = self._group_routes(baseline.routes)
        self._limits = tuple(
            self.tracks.position[self.index.resolve([name], flag, "on the routes")[0]]
            for name, flag in ((settings.from_, "--from"), (settings.to, "--to"))
            if name
        )
        self.in_scope = self.of(baseline.routes) & (today.leaves >= self.window.start)
        self.in_scope &= today.leaves < self.window.end
        self.replaceable = np.zeros(len(today.trips), bool)
        for n in np.flatnonzero(self.in_scope).tolist():
            line = self.line_of(today.trips[n].route)
            self.in_scope[n] = self.direction(line, self.ways[n]) in self.directions
            self.replaceable[n] = self.in_scope[n] and not self.why_it_stays(n)
        inside = {line: self._between_limits(line) for line in self.lines}
        self.through = dict(stretches_of(network, today, self.in_scope & ~self.replaceable, inside))
        self.through_trip = {today.trips[n].label: n for n in self.through}

    @property
    def can_change(self) -> bool:
        """Whether any of today's trips can be replanned."""
        return bool(self.replaceable.any() or self.through)

    def of(self, routes: Routes) -> Flags:
        """Whether each of today's trips is of some routes."""
        return self.today.of_routes(routes)

    def line_of(self, route: str) -> Routes:
        """The planned routes that share a route's path."""
        return next(line for line in self.lines if route in line)

    def why_it_stays(self, trip: int) -> str:
        """Why no band can replace one of the planned routes' trips, or "" if one can."""
        label, way = self.today.trips[trip], self.ways[trip]
        if label.tie or label.day:
            return {"runs on": "run on as other trips", "divides": "divide or join"}.get(
                label.tie, "belong to another day"
            )
        if self.tracks.is_loop(way):
            return "run round a loop"
        return "" if self.is_inside((label.route,), way) else "run beyond --from or --to"

    def is_inside(self, routes: Routes, way: Links) -> bool:
        """Whether a way of some routes keeps between --from and --to."""
        stations = self._between_limits(self.line_of(routes[0]))
        return stations is None or stations >= set(self.tracks.stations_along(way))

    def replaced(self, band: Band) -> Ints:
        """Today's trips that a band replaces."""
        leaves = self.today.leaves
        found = (
            self.replaceable & self.of(band.routes) & (leaves >= band.start) & (leaves < band.end)
        )
        trips = np.flatnonzero(found)
        if band.keep:
            trips = trips[[self.today.trips[n].label not in band.keep for n in trips.tolist()]]
        return trips

    def paths(self, routes: Routes) -> list[Links]:
        """Some routes' longest ways, in both directions."""
        return longest_paths(self.today, self.of(routes))

    def way(self, routes: Routes, start: str, end: str) -> Links | None:
        """The links from one station to another: those that most of some routes' trains take.

        Where none runs all the way, it is the shortest along which the planned routes run through.
        """
        first, last = self.tracks.position[start], self.tracks.position[end]
        found: Counter[Links] = Counter()
        for way, trips in Counter(self.ways[n] for n in np.flatnonzero(self.of(routes))).items():
            stations = self.tracks.stations_along(way)
            if first in stations and last in stations[stations.index(first) + 1 :]:
                start_at = stations.index(first)
                found[way[start_at : stations.index(last, start_at + 1)]] += trips
        ways = [way for way, _ in found.most_common()] or self._joined_up(first, last)
        return next((way for way in ways if not self.tracks.is_loop(way)), None)

    def way_of(self, train: ServiceTrain, direction: int) -> Links | None:
        """A train's links in one direction."""
        return self.way(train.routes, *(train.between[::-1] if direction else train.between))

    def runs(self, service: Service) -> Iterator[tuple[str, Routes, Links]]:
        """The pattern, routes and way of each train of a service, and of each through trip."""
        for train in (train for band in service.bands for train in band.trains):
            yield train.pattern, train.routes, self.way_of(train, train.directions[0]) or ()
        for trip in service.through:
            stretch = self.through[self.through_trip[trip.label]]
            yield trip.pattern, stretch.routes, stretch.way

    def direction(self, routes: Routes, way: Links) -> int:
        """Which of some routes' directions a way runs in."""
        return direction_of(self._timetable_of(routes), way)

    def ends(self, routes: Routes, way: Links) -> tuple[str, str]:
        """The ids of a way's two ends, in direction 0."""
        stations = self.tracks.stations
        ends = stations[self.tracks.starts[way[0]]].id, stations[self.tracks.ends[way[-1]]].id
        return (ends[1], ends[0]) if self.direction(routes, way) else ends

    def usual_ends(self, routes: Routes, trips: Iterable[int]) -> tuple[str, str] | None:
        """The furthest ends that some trips regularly run between, inside --from and --to."""
        inside = self._between_limits(self.line_of(routes[0]))
        runs: Counter[tuple[str, str]] = Counter()
        lengths = {}
        for way, count in Counter(self.ways[n] for n in trips).items():
            if inside is not None:
                ends = zip(self.tracks.starts[list(way)], self.tracks.ends[list(way)], strict=True)
                way = tuple(k for k, pair in zip(way, ends, strict=True) if inside >= set(pair))
            if way and not self.tracks.is_loop(way):
                runs[self.ends(routes, way)] += count
                lengths[self.ends(routes, way)] = len(way)
        regular = max(3, runs.total() / 10)
        rank = {ends: (min(count, regular), lengths[ends], count) for ends, count in runs.items()}
        return max(sorted(runs), key=rank.__getitem__, default=None)

    def ends_in(self, routes: Routes, start: int, end: int) -> tuple[str, str] | None:
        """The usual ends of some routes' trips between two times, or else of all the day's."""
        ours, leaves = self.of(routes), self.today.leaves
        then = ours & (leaves >= start) & (leaves < end)
        return self.usual_ends(routes, np.flatnonzero(then if then.any() else ours).tolist())

    def turnbacks(self, way: Links) -> list[str]:
        """The stations along a way at which a trip can start or end."""
        stations = self.tracks.stations_along(way)
        return [self.tracks.stations[k].id for k in stations if self.check.can_turn[k]]

    def served(self, routes: Routes) -> Flags:
        """Whether the trains of some routes' lines ever stop at each station."""
        trips = self.of(tuple(sorted({each for route in routes for each in self.line_of(route)})))
        calls, served = self.today.calls, np.zeros(len(self.tracks.stations), bool)
        served[calls.station[calls.stops & trips[calls.trip]]] = True
        return served

    def stops(self, pattern: StoppingPattern, routes: Routes, way: Links) -> Flags:
        """Where along a way a train of some pattern stops."""
        places = self.tracks.stations_along(way)
        listed = np.array([self.tracks.stations[k].id in pattern.stations for k in places])
        stops: Flags = ~listed & self.served(routes)[places] if pattern.is_skips else listed
        stops[[0, -1]] = True
        return stops

    def skipped(self, pattern: StoppingPattern, routes: Routes, way: Links) -> set[str]:
        """The ids of the stations that such a train runs through, of those that its line serves."""
        places = np.array(self.tracks.stations_along(way))
        runs_through = ~self.stops(pattern, routes, way) & self.served(routes)[places]
        return {self.tracks.stations[k].id for k in places[runs_through].tolist()}

    def path_with(self, routes: Routes, way: Links) -> Links:
        """The longest of some routes' paths that a way is a stretch of, or else the way itself."""
        for path in self.paths(routes):
            start = path.index(way[0]) if way[0] in path else 0
            if path[start : start + len(way)] == way and not self.tracks.is_loop(path):
                return path
        return way

    def line(self, routes: Routes, path: Links) -> Line:
        """One of some routes' paths, with their trips along it."""
        return line_on(self.today, path, routes, self.window, self.direction(routes, path))

    def namer(self, routes: Routes, path: Links) -> TripNamer:
        """What names the new trips along a path."""
        return TripNamer(self.line(routes, path))

    def name(self, station: str) -> str:
        """What to call a station: its name, unless that would mean another too."""
        name = self.index.stations[station].name
        return name if self.index.matches(name) == [station] else station

    def line_name(self, routes: Sequence[str]) -> str:
        """What to call some routes."""
        return line_name(self.network, routes)

    def _timetable_of(self, routes: Routes) -> DayTimetable:
        return self.today.take(self.of(routes))

    def _group_routes(self, routes: Routes) -> list[Routes]:
        """A route joins another's line if it runs nowhere that the other does not."""
        track = {
            route: {
                frozenset((self.tracks.starts[link], self.tracks.ends[link]))
                for path in self.paths((route,))
                for link in path
            }
            for route in routes
        }
        lines: list[list[str]] = []
        for route in sorted(routes, key=lambda each: -len(track[each])):
            line = next((each for each in lines if track[route] <= track[each[0]]), None)
            if line is None:
                lines.append(line := [])
            line.append(route)
        return sorted(
            (tuple(r for r in routes if r in each) for each in lines),
            key=lambda e: routes.index(e[0]),
        )

    def corridors(self) -> list[tuple[Routes, ...]]:
        """The lines, in groups that share track."""
        links = {line: {link for path in self.paths(line) for link in path} for line in self.lines}
        sharing = nx.utils.UnionFind(self.lines)
        for one, other in combinations(self.lines, 2):
            if not links[one].isdisjoint(links[other]):
                sharing.union(one, other)
        groups = [tuple(line for line in self.lines if line in each) for each in sharing.to_sets()]
        return sorted(groups, key=lambda lines: self.lines.index(lines[0]))

    def _between_limits(self, routes: Routes) -> set[int] | None:
        """The stations of some routes from --from to --to, or None if neither is given."""
        if not self._limits:
            return None
        for path in self.paths(routes):
            stations = self.tracks.stations_along(path)
            if set(self._limits) <= set(stations):
                at = sorted(map(stations.index, self._limits))
                if len(at) == 1:  # with one end given, the longer side of it is planned
                    at = [0, *at] if 2 * at[0] >= len(stations) else [*at, len(stations)]
                return set(stations[at[0] : at[1] + 1])
        return set()

    def _joined_up(self, first: int, last: int) -> list[Links]:
        ours = {link for path in self.paths(self.baseline.routes) for link in path}
        graph: nx.DiGraph[int] = nx.DiGraph(
            sorted(p for p in self.tracks.through if ours >= set(p))
        )
        graph.add_edges_from(
            (-1, link) for link in sorted(ours) if self.tracks.starts[link] == first
        )
        graph.add_edges_from((link, -2) for link in sorted(ours) if self.tracks.ends[link] == last)
        if -1 in graph and -2 in graph and nx.has_path(graph, -1, -2):
            return [tuple(nx.shortest_path(graph, -1, -2)[1:-1])]
        return []
