"""From a service to trips: which trains leave when, and the timetable once they are placed."""

from collections import Counter
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from transitplan_core import (
    CallTable,
    Change,
    DayTimetable,
    DayTrip,
    Line,
    Trip,
    format_clock,
    line_on,
    longest_paths,
)
from transitplan_express_local.service.occupancy import Flags, Floats, Ints
from transitplan_express_local.service.placer import DwellLimits, Placed, Placer
from transitplan_express_local.service.railway import Links, Railway, Routes
from transitplan_express_local.service.service import (
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
    ThroughTrip,
)
from transitplan_express_local.service.through import ThroughTimer


class TrainKind(NamedTuple):
    """A new train of one pattern, on one way, at one hour of the day.

    Attributes:
        routes: Those of the service's train. `route` is the one whose id it takes.
        calls: With times counted from when it leaves.
        stop_share: The share of its stations that it stops at. The lowest is placed first.
        through: For one of today's through trips with other stops, its place in today's timetable.
    """

    pattern: str
    routes: Routes
    route: str
    way: Links
    calls: CallTable
    stop_share: float
    through: int | None = None


class TripList(NamedTuple):
    """The trips of a day, before they are placed.

    Attributes:
        staying: Today's trips that stay.
        kinds: The new trains, by the placer's numbers, fastest first and then in order of time.
        leaves: When each leaves.
    """

    staying: Ints
    kinds: Ints
    leaves: Floats


class TripMaker:
    """Turns any service on a railway into trips.

    Args:
        railway: The planned routes.
        dwells: How long trains may be held.

    Attributes:
        kinds: Each kind of new train so far, by the placer's number for it.
    """

    def __init__(self, railway: Railway, dwells: DwellLimits | None = None) -> None:
        self.railway, self.placer = railway, Placer(railway.baseline, dwells)
        self.kinds: dict[int, TrainKind] = {}
        self._numbers: dict[tuple[StoppingPattern, Routes, Links], dict[int, int]] = {}
        self._outlines: dict[tuple[Routes, Links, bytes], tuple[str, Flags, Flags]] = {}
        times = railway.baseline.running_times
        self._typical_hours = cache(lambda way: times.typical_hours(np.array(way)))
        self._of_band = lru_cache(maxsize=4096)(self._band_trips)
        self.through_timer = ThroughTimer(railway)
        self._of_through = cache(self._through_trip)

    def departures(self, band: Band, train: ServiceTrain, direction: int) -> Floats:
        """When a train leaves in one direction, within its band and the window.

        An interval off the feed's resolution is kept on average, as by 7 and 8 minutes in turn.
        """
        first, window = train.leaves[direction], self.railway.window
        if first is None or direction not in train.directions:
            return np.zeros(0)
        step = self.railway.baseline.running_times.resolution
        times = np.arange(first, band.end + step, train.every, dtype=float)
        if first % step == 0 and train.every % step:
            times = times // step * step
        start, end = (
            band.start + train.starts_late[direction],
            band.end - train.ends_early[direction],
        )
        return times[(times >= max(start, window.start)) & (times < min(end, window.end))]

    def trip_list(self, service: Service) -> TripList:
        """The trips that stay, and those that a service adds. Its departures must be pinned."""
        parts = [
            self._of_band(band, tuple(service.pattern(each.pattern) for each in band.trains))
            for band in service.bands
        ]
        parts += [self._of_through(each, service.pattern(each.pattern)) for each in service.through]
        stays = np.ones(len(self.railway.today.trips), bool)
        for replaced, _ in parts:
            stays[replaced] = False
        rank, leaves, link, kinds = np.hstack([np.zeros((4, 0)), *(new for _, new in parts)])
        order = np.lexsort((link, leaves, rank))
        return TripList(np.flatnonzero(stays), kinds[order].astype(np.int64), leaves[order])

    def place(self, trips: TripList, gives_up: bool = True) -> Placed:
        """Place the trips: as far as the first that has no path, or passing over any such."""
        return self.placer.place(*trips, gives_up)

    def timetable(self, trips: TripList, placed: Placed) -> DayTimetable:
        """The day, with the new trips after those that stay."""
        today, seen = self.railway.today, Counter[str]()
        labels = [today.trips[n] for n in trips.staying.tolist()]
        seen.update(label.id for label in labels)
        for number, leaves in zip(trips.kinds.tolist(), trips.leaves.tolist(), strict=True):
            kind = self.kinds[number]
            if kind.through is not None:
                labels.append(today.trips[kind.through]._replace(pattern=kind.pattern))
                continue
            direction = self.railway.direction(kind.routes, kind.way)
            stopping = "local" if kind.calls.stops.all() else "express"
            name = f"{kind.route}-{direction}-{format_clock(leaves).replace(':', '')}-{stopping}"
            seen[name] += 1
            name += f"-{seen[name]}" if seen[name] > 1 else ""
            labels.append(DayTrip(name, kind.route, str(direction), pattern=kind.pattern))
        return replace(today, trips=tuple(labels), calls=placed.calls)

    def changes(self, trips: TripList, timetable: DayTimetable) -> list[Change]:
        """What `rewrite_feed` is to do, with a change for each path and direction."""
        railway, today = self.railway, self.railway.today
        added: dict[tuple[Routes, Links], list[Trip]] = {}
        retimed: dict[tuple[Routes, Links], list[Trip]] = {}
        staying = trips.staying.tolist()
        for n, number in enumerate(trips.kinds.tolist(), len(trips.staying)):
            kind, trip = self.kinds[number], timetable.trip(n)
            line = kind.routes, railway.path_with(kind.routes, kind.way)
            if kind.through is not None:
                retimed.setdefault(line, []).append(trip)
                staying.append(kind.through)
                continue
            named = railway.namer(*line).trip(trip.calls)
            added.setdefault(line, []).append(replace(named, id=trip.id, pattern=trip.pattern))
        removed: dict[tuple[Routes, Links], set[tuple[str, int | None]]] = {}
        for n in np.setdiff1d(np.arange(len(today.trips)), staying).tolist():
            old = today.trips[n]
            routes = next((each for each, _ in added if old.route in each), (old.route,))
            line = routes, railway.path_with(routes, railway.ways[n])
            removed.setdefault(line, set()).add((old.id, old.run))
        return [
            Change(
                railway.line(*line),
                tuple(
                    t for t in railway.line(*line).trips if (t.id, t.run) in removed.get(line, ())
                ),
                tuple(sorted(added.get(line, ()), key=lambda trip: trip.start)),
                tuple(retimed.get(line, ())),
            )
            for line in {**added, **removed, **retimed}
        ]

    def lines(self, timetable: DayTimetable) -> tuple[Line, ...]:
        """Each path and direction of the planned routes in a timetable, with each trip on one."""
        railway, found, seen = self.railway, [], set[Trip]()
        for routes in railway.lines:
            paths = longest_paths(timetable, timetable.of_routes(routes))
            for path in sorted(paths, key=lambda path: railway.direction(routes, path)):
                if not railway.tracks.is_loop(path):
                    line = line_on(
                        timetable, path, routes, railway.window, railway.direction(routes, path)
                    )
                    own = [(replace(trip, start=0), trip) for trip in line.trips]
                    found.append(replace(line, trips=tuple(t for key, t in own if key not in seen)))
                    seen.update(key for key, _ in own)
        return tuple(found)

    def kind(self, pattern: StoppingPattern, routes: Routes, way: Links, leaves: float) -> int:
        """The placer's number for a train that leaves at about some time."""
        by_hour = self._numbers.setdefault((pattern, routes, way), {})
        hours = self._typical_hours(way)
        if (hour := hours[min(int(leaves // 3600), len(hours) - 1)]) not in by_hour:
            stops = self.railway.stops(pattern, routes, way)
            times = self.railway.baseline.running_times
            route, boards, alights = self._outline(routes, way, stops)
            calls = times.new_trip(np.array(way), stops, 3600 * hour + 1800, route)
            calls = calls._replace(boards=calls.boards & boards, alights=calls.alights & alights)
            by_hour[hour] = self.placer.add(calls, route)
            self.kinds[by_hour[hour]] = TrainKind(
                pattern.name, routes, route, way, calls, stops.mean()
            )
        return by_hour[hour]

    def _outline(self, routes: Routes, way: Links, stops: Flags) -> tuple[str, Flags, Flags]:
        """The route that a train will be written with, and where riders may board and alight."""
        key, railway = (routes, way, stops.tobytes()), self.railway
        if key not in self._outlines:
            times = np.zeros(stops.sum())
            calls = CallTable.of_train(railway.tracks, np.array(way), stops, times, times)
            trip = replace(railway.today, trips=(DayTrip("", ""),), calls=calls).trip(0)
            trip = railway.namer(routes, railway.path_with(routes, way)).outline(trip.calls)
            flags = np.array([(call.boards, call.alights) for call in trip.calls]).T
            self._outlines[key] = trip.route, flags[0], flags[1]
        return self._outlines[key]

    def _through_trip(self, entry: ThroughTrip, pattern: StoppingPattern) -> tuple[Ints, Floats]:
        """As `_band_trips`, for a through trip, which is a kind of its own."""
        railway, trip = self.railway, self.railway.through_trip[entry.label]
        stretch, route = railway.through[trip], railway.today.trips[trip].route
        calls, leaves, lateness, _ = self.through_timer.path(trip, pattern, entry.earlier)
        share, way = calls.stops[stretch.first : stretch.last + 1].mean(), railway.ways[trip]
        number = self.placer.add(calls, route, lateness)
        self.kinds[number] = TrainKind(pattern.name, stretch.routes, route, way, calls, share, trip)
        return np.array([trip]), np.array([[share, leaves, way[0], number]]).T

    def _band_trips(self, band: Band, patterns: tuple[StoppingPattern, ...]) -> tuple[Ints, Floats]:
        """The trips that a band replaces, and a column for each new one, with what orders them."""
        rows = []
        for train, pattern in zip(band.trains, patterns, strict=True):
            for direction in train.directions:
                way = self.railway.way_of(train, direction) or ()
                for leaves in self.departures(band, train, direction).tolist():
                    kind = self.kind(pattern, train.routes, way, leaves)
                    rows.append((self.kinds[kind].stop_share, leaves, way[0], kind))
        return self.railway.replaced(band), np.array(rows, float).reshape(-1, 4).T
