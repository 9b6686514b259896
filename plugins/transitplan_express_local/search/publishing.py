"""What an operator would publish: the services that the search may try."""

from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from transitplan_express_local.service.occupancy import Flags
from transitplan_express_local.service.railway import Links, Railway, Routes
from transitplan_express_local.service.service import (
    LOCAL,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
    ThroughTrip,
)

_BUSY = 1.5
"""A station is busy if it has this many times an even share of its line's ons and offs."""

_SHORTEST_TURN = 0.25
"""A train runs at least this share of its line's links, unless some of today's run as it does."""

_MOST_TRAINS = 10
"""Of one line, in one band."""

_LONGEST_EDGE = 1800
"""A train may be left out for at most so long at either end of its band."""

BORDER = 300
"""Bands start and end on multiples of this many seconds."""


@dataclass(frozen=True)
class PublishingRules:
    """The limits on a service's form. `DayPlanSettings` describes each, and stations go by id."""

    patterns: int = 3
    least_skips: int = 3
    same_stops: bool = True
    stop_at_candidates: bool = True
    through_local: bool = True
    clockface: bool = True
    shortest_band: int = 2700
    stop: frozenset[str] = frozenset()
    skip: frozenset[str] = frozenset()


class Publisher:
    """Applies the rules to a railway.

    Attributes:
        intervals: Those that a train may have, in order.
        todays_patterns: The stops of today's regular expresses, which do not count as new.
        first_and_last: Whether each of today's trips is the first or last for some pair.
    """

    def __init__(self, railway: Railway, rules: PublishingRules) -> None:
        self.railway, self.rules = railway, rules
        longer = (720, 900, 1200, 1800, 3600) if rules.clockface else range(660, 3601, 60)
        self.intervals: tuple[int, ...] = (*range(90, 601, 30), *longer)
        today, calls = railway.today, railway.today.calls
        ids = np.array([station.id for station in today.tracks.stations], object)[calls.station]
        self.stops_of = [
            frozenset(ids[start:end][calls.stops[start:end]] if ours else ())
            for start, end, ours in zip(
                calls.firsts, calls.bounds[1:], railway.in_scope, strict=True
            )
        ]
        self.todays_patterns = frozenset(self.stops_of)
        self.first_and_last = self._first_and_last()
        ours = railway.of(railway.baseline.routes)
        self._leaving_by = set(calls.link[calls.firsts[ours]].tolist())
        self._ending_by = set(calls.link[calls.lasts[ours] - 1].tolist())
        self._ways = {railway.ways[n] for n in np.flatnonzero(ours).tolist()}
        self.hours_of = cache(self._hours_of)
        self.must_stop = cache(self._must_stop)
        self._allows_band = lru_cache(maxsize=4096)(self._is_sound)
        self._allows_train = lru_cache(maxsize=4096)(self._is_sound_train)
        self._allows_stops = lru_cache(maxsize=4096)(self._has_sound_stops)
        self._local_way = lru_cache(maxsize=4096)(self._todays_local)

    def nearest_interval(self, seconds: float) -> int:
        """The allowed interval that is nearest to some seconds, in proportion."""
        return min(self.intervals, key=lambda each: max(each / seconds, seconds / each))

    def _hours_of(self, routes: Routes) -> tuple[int, int] | None:
        """When bands may run: in the window, and while today's trains start in every direction."""
        railway = self.railway
        trips = np.flatnonzero(railway.replaceable & railway.of(routes)).tolist()
        if not trips:
            return None
        ours = np.flatnonzero(railway.of(routes)).tolist()
        way = np.array(
            [
                railway.direction(railway.line_of(railway.today.trips[n].route), railway.ways[n])
                for n in ours
            ]
        )
        leaves = [railway.today.leaves[ours][way == each] for each in np.unique(way)]
        start = -(-max(each.min() for each in leaves) // BORDER) * BORDER
        end = min(each.max() for each in leaves) // BORDER * BORDER
        start, end = int(max(start, railway.window.start)), int(min(end, railway.window.end))
        return (start, end) if end > start else None

    def tidy(self, band: Band) -> Band:
        """A band with its first departures in it, its trains' routes, and the right trips kept."""
        railway, trains = self.railway, []
        for train in band.trains:
            leaves = [
                t if t is None else band.start + (t - band.start) % train.every
                for t in train.leaves
            ]
            trains.append(train._replace(leaves=(leaves[0], leaves[1])))
        used = {route for train in trains for route in train.routes}
        routes = tuple(route for route in railway.baseline.routes if route in used)
        trips = railway.replaced(Band(band.start, band.end, routes, ()))
        if not band.keep:
            trips = trips[self.first_and_last[trips]]
        labels = ((n, railway.today.trips[n].label) for n in trips.tolist())
        keep = frozenset(
            label for n, label in labels if self.first_and_last[n] or label in band.keep
        )
        return Band(band.start, band.end, routes, tuple(trains), keep)

    @staticmethod
    def form(band: Band) -> Band:
        """A band without its departures."""
        return band._replace(trains=tuple(t._replace(leaves=(None, None)) for t in band.trains))

    def allows(
        self, service: Service, trusted: frozenset[Band | ThroughTrip] = frozenset()
    ) -> bool:
        """Whether an operator would publish a service, taking bands of some forms on trust."""
        new: set[tuple[Routes, str]] = set()
        until: dict[str, int] = {}
        for band in service.bands:
            if any(until.get(route, 0) > band.start for route in band.routes):
                return False
            until |= dict.fromkeys(band.routes, band.end)
            if trusted and self.form(band) in trusted:
                continue
            patterns = tuple(service.pattern(train.pattern) for train in band.trains)
            if not self._allows_band(band, patterns):
                return False
            new.update(
                (train.routes, pattern.name)
                for train, pattern in zip(band.trains, patterns, strict=True)
                if self._is_new(pattern)
            )
        if through := [each for each in service.through if each not in trusted]:
            if not self._allows_through(service, through):
                return False
            new.update(
                (self.railway.through[self.railway.through_trip[label]].routes, name)
                for label, name, _ in through
                if self._is_new(service.pattern(name))
            )
        return max(Counter(line for line, _ in new).values(), default=0) <= self.rules.patterns

    def allows_train(self, train: ServiceTrain, pattern: StoppingPattern) -> bool:
        """Whether a train's ends and stops would be published."""
        bare = ServiceTrain(pattern.name, train.routes, train.between, 0, direction=train.direction)
        return self._allows_train(bare, pattern)

    def _is_new(self, pattern: StoppingPattern) -> bool:
        return pattern.name != LOCAL and pattern.stations not in self.todays_patterns

    def _allows_through(self, service: Service, trips: list[ThroughTrip]) -> bool:
        """With `through_local`, no two trips in a row over one border are made expresses."""
        railway = self.railway
        patterns = {railway.through_trip[t.label]: service.pattern(t.pattern) for t in trips}
        was_express: dict[int, bool] = {}
        for trip, stretch in railway.through.items():
            pattern = patterns.get(trip)
            if pattern and not self._allows_stops(pattern, stretch.routes, stretch.way):
                return False
            is_express = pattern is not None and pattern.name != LOCAL
            if is_express and was_express.get(stretch.border) and self.rules.through_local:
                return False
            was_express[stretch.border] = is_express
        return True

    def _is_sound(self, band: Band, patterns: tuple[StoppingPattern, ...]) -> bool:
        window = self.railway.window
        if not band.trains or band.end - band.start < min(self.rules.shortest_band, window.seconds):
            return False
        for train, pattern in zip(band.trains, patterns, strict=True):
            is_one_way = len(train.directions) < len(self.railway.directions)
            is_cut = max(*train.starts_late, *train.ends_early) > min(
                _LONGEST_EDGE, (band.end - band.start) / 3
            )
            if is_cut or (is_one_way and self.rules.same_stops):
                return False
            if train.every not in self.intervals or not self.allows_train(train, pattern):
                return False
        for line, count in Counter(train.routes for train in band.trains).items():
            locals_ = [t for t in band.trains if t.routes == line and t.pattern == LOCAL]
            needed = self._local_way(line, band.start, band.end) if self.rules.through_local else ()
            covers = (set(needed) <= self._links(train) for train in locals_)
            if count > _MOST_TRAINS or (needed and not any(covers)):
                return False
        return True

    def _links(self, train: ServiceTrain) -> set[int]:
        return {link for way in (0, 1) for link in self.railway.way_of(train, way) or ()}

    def _todays_local(self, line: Routes, start: int, end: int) -> Links:
        """As far as today's locals regularly run between two times."""
        railway, today = self.railway, self.railway.today
        then = railway.of(line) & ~today.is_express & (today.leaves >= start) & (today.leaves < end)
        ends = railway.usual_ends(line, np.flatnonzero(then & railway.replaceable).tolist())
        return (
            (railway.way(line, *ends) or railway.way(line, ends[1], ends[0]) or ()) if ends else ()
        )

    def _is_sound_train(self, train: ServiceTrain, pattern: StoppingPattern) -> bool:
        railway = self.railway
        for direction in train.directions:
            if not (way := railway.way_of(train, direction)) or not railway.is_inside(
                train.routes, way
            ):
                return False
            stations = railway.tracks.stations_along(way)
            # A turnback's track may face one way only, unless the user has named it.
            named = railway.baseline.limits.turnbacks
            if way[0] not in self._leaving_by and stations[0] not in named:
                return False
            if way[-1] not in self._ending_by and stations[-1] not in named:
                return False
            if way not in self._ways and len(way) < _SHORTEST_TURN * len(
                railway.path_with(train.routes, way)
            ):
                return False
            if not self._has_sound_stops(pattern, train.routes, way):
                return False
        return True

    def _has_sound_stops(self, pattern: StoppingPattern, routes: Routes, way: Links) -> bool:
        railway, rules = self.railway, self.rules
        ids = [railway.tracks.stations[k].id for k in railway.tracks.stations_along(way)]
        skipped = railway.skipped(pattern, routes, way)
        if skipped & rules.stop or (skipped and rules.skip & set(ids[1:-1]) - skipped):
            return False
        return not self._is_new(pattern) or (
            len(skipped) >= rules.least_skips and skipped.isdisjoint(self.must_stop(routes))
        )

    def _must_stop(self, line: Routes) -> frozenset[str]:
        """The stations at which every new pattern of a line stops."""
        railway, tracks, calls = self.railway, self.railway.tracks, self.railway.today.calls
        demand = railway.baseline.demand
        pinned = self.rules.stop | (demand.unmentioned if demand else frozenset())
        if not self.rules.stop_at_candidates:
            return pinned
        size, served = len(tracks.stations), railway.served(line)
        riders = railway.baseline.today.riders.riders
        use = (riders.sum(axis=0) + riders.sum(axis=1)) * served
        neighbours = Counter(
            k for pair in {frozenset(p) for p in (*tracks.link, *tracks.walks)} for k in pair
        )
        is_major = use * served.sum() >= _BUSY * max(use.sum(), 1e-9)
        is_major |= np.array([neighbours[k] != 2 for k in range(size)])
        expresses = railway.of(line) & (railway.today.calls.each_trip(~calls.stops) > 1)
        expresses &= railway.in_scope if (expresses & railway.in_scope).any() else expresses
        there = expresses[calls.trip]
        stopping, passing = (
            np.bincount(calls.station[there & each], minlength=size)
            for each in (calls.stops, ~calls.stops)
        )
        is_major |= stopping > 0.75 * max(expresses.sum(), 1)
        is_major &= served & (passing < max(3, expresses.sum() / 10))
        return pinned | {tracks.stations[k].id for k in np.flatnonzero(is_major)} - self.rules.skip

    def _first_and_last(self) -> Flags:
        today, ends = self.railway.today, self.railway.baseline.today.end_journeys
        calls, found = today.calls, np.zeros(len(today.trips), bool)
        has_way = np.isfinite(self.railway.baseline.riders.usual.seconds)
        origin = np.nonzero(has_way)[0] * 2.0**20
        times = np.concatenate(
            [
                origin + each[has_way]
                for each in (ends.first_train, ends.first_taken, ends.last_train)
            ]
        )
        found[
            calls.trip[np.isin(calls.station * 2.0**20 + calls.departure, times) & calls.boards]
        ] = True
        return found
