"""Trains that a feed lists twice: from two sources, under two agencies or on two calendars."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.journey import Journey, Pattern
from transitplan_core.notices import Notice
from transitplan_core.times import Window
from transitplan_core.timetable.trips import PLANNED_ID

_MINUTE = 60

_TOO_CLOSE = 45
"""Two trains on one track are never under this many seconds apart at stop after stop."""

_FEWEST_STOPS = 3
"""Over a single link, two shuttles may well run side by side."""

_FEWEST_PAIRS, _SHARE_OF_ONE_ROUTE, _SHARE_OF_TWO_ROUTES = 3, 0.1, 0.5
"""So many pairs, and such a share of a route's trips, do not run together by chance."""

_NEARLY_ALL = 0.8

_JourneyPair = tuple[Journey, Journey]


class _StopTimes(NamedTuple):
    """A journey at some of its stops. `rules` has who may board and alight between its ends."""

    arrival: NDArray[np.float64]
    departure: NDArray[np.float64]
    rules: bytes


class Duplicates:
    """Finds the journeys that repeat another, and those that may.

    Args:
        schedule: The trips.
        journeys: Their passenger runs, in order of leaving.
        chosen: The routes that were named. Of a train's listings, theirs is the one kept.

    Attributes:
        of: For each journey that is kept and has duplicates, those duplicates.
        dropped: All the duplicates.
    """

    def __init__(
        self, schedule: Schedule, journeys: Sequence[Journey], chosen: Collection[str]
    ) -> None:
        self._schedule, self._chosen = schedule, chosen
        by_pattern: dict[Pattern, list[Journey]] = defaultdict(list)
        for journey in journeys:
            if not PLANNED_ID.search(self._id(journey)):  # two new trips together are a conflict
                by_pattern[journey.pattern].append(journey)
        self._by_stops: dict[tuple[str, ...], list[Journey]] = defaultdict(list)
        for pattern, some in by_pattern.items():
            stops = tuple(station for station, stops in zip(*pattern, strict=True) if stops)
            self._by_stops[stops] += some
        self.of: dict[Journey, list[Journey]] = {}
        self.dropped: set[Journey] = set()
        for some in self._by_stops.values():
            some.sort(key=lambda journey: journey.leaves)
            self._find_among(some)

    def _id(self, journey: Journey) -> str:
        return self._schedule.labels[journey.trip][0]

    def _stop_times(self, journey: Journey, places: Sequence[int] | None = None) -> _StopTimes:
        calls, bounds = self._schedule.calls, self._schedule.bounds
        rows = np.arange(bounds[journey.trip], bounds[journey.trip + 1])
        rows = rows[calls.stops[rows]]
        rows = rows if places is None else rows[list(places)]
        rules = calls.boards[rows[1:-1]].tobytes() + calls.alights[rows[1:-1]].tobytes()
        shift = journey.shift
        return _StopTimes(calls.arrival[rows] + shift, calls.departure[rows] + shift, rules)

    def _find_among(self, journeys: Sequence[Journey]) -> None:
        """Find the duplicates among some journeys with the same stops, in order of leaving."""
        leaves = [journey.leaves for journey in journeys]
        is_close = np.diff(leaves) < _MINUTE
        crowded = np.flatnonzero(np.append(is_close, False) | np.append(False, is_close)).tolist()
        times = {k: self._stop_times(journeys[k]) for k in crowded}
        kept: set[int] = set()
        for k in sorted(crowded, key=lambda k: self._preference(journeys[k])):
            near = range(
                bisect_right(leaves, leaves[k] - _MINUTE), bisect_left(leaves, leaves[k] + _MINUTE)
            )
            same = (n for n in near if n in kept and _are_one_train(times[n], times[k]))
            if (original := next(same, None)) is None:
                kept.add(k)
            else:
                self.of.setdefault(journeys[original], []).append(journeys[k])
                self.dropped.add(journeys[k])

    def _preference(self, journey: Journey) -> tuple[bool, bool, str, int]:
        """One route keeps all its trains, so that two listings do not each keep half of them."""
        return journey.route not in self._chosen, journey.day != 0, journey.route, journey.trip

    def notices(self, place: str, window: Window, are_counted: bool) -> Iterator[Notice]:
        """Warnings of the chosen routes' trips in a window that are, or may be, listed twice.

        Args:
            place: What messages call trips.txt.
            window: Only the trips that are under way in it matter.
            are_counted: Whether the duplicates count as trains all the same.
        """
        pairs = [(kept, each) for kept, some in self.of.items() for each in some]
        if pairs := self._touching(pairs, window):
            outcome = "Each train counts once, and a plan that replaces it removes every listing."
            if are_counted:
                outcome = "Each is checked as a train of its own."
            yield Notice(
                "duplicate-trips",
                f"{place}: trips are listed twice, with the same stops and times: "
                f"{self._examples(pairs)}. {outcome}",
                "caution",
                self._ids(pairs),
            )
        running = {
            stops: [j for j in journeys if j not in self.dropped and j.runs_in(window)]
            for stops, journeys in self._by_stops.items()
        }
        gaps = dict(self._close_pairs(running))
        trips = Counter(journey.route for journeys in running.values() for journey in journeys)
        close = self._touching(list(gaps), window)
        impossible = _regular([pair for pair in close if gaps[pair] < _TOO_CLOSE], trips)
        if pairs := impossible or _paired_off(close, trips):
            gap = max(gaps[pair] for pair in pairs)
            yield Notice(
                "possible-duplicate-trips",
                f"{place}: trips leave every stop within {gap:.0f} s of "
                f"another, so they may be one train listed twice: {self._examples(pairs)}. Each "
                "counts as a train. Remove the copies, or correct their times in stop_times.txt.",
                "doubt" if impossible else "caution",
                self._ids(pairs),
            )

    def _touching(self, pairs: Sequence[_JourneyPair], window: Window) -> list[_JourneyPair]:
        def matters(journey: Journey) -> bool:
            return journey.runs_in(window) and (not self._chosen or journey.route in self._chosen)

        return sorted(
            (pair for pair in pairs if any(map(matters, pair))), key=lambda p: p[0].leaves
        )

    def _examples(self, pairs: Sequence[_JourneyPair]) -> str:
        one, other = map(self._id, pairs[0])
        return f'{len(pairs):,} in the window, such as "{one}" and "{other}"'

    def _ids(self, pairs: Sequence[_JourneyPair]) -> list[str]:
        return list(dict.fromkeys(self._id(journey) for pair in pairs for journey in pair))

    def _close_pairs(
        self, running: dict[tuple[str, ...], list[Journey]]
    ) -> Iterator[tuple[_JourneyPair, float]]:
        """Each journey within a minute of one that makes all its stops, and their widest gap."""
        lists = [stops for stops, some in running.items() if some and len(stops) >= _FEWEST_STOPS]
        through: dict[str, list[tuple[str, ...]]] = defaultdict(list)
        for stops in lists:
            for station in dict.fromkeys(stops):
                through[station].append(stops)
        for stops in lists:
            own = [self._stop_times(journey) for journey in running[stops]]
            for longer in through[stops[0]]:
                if (places := _places_in(stops, longer)) is None:
                    continue
                theirs = [self._stop_times(journey, places) for journey in running[longer]]
                starts = np.array([times.departure[0] for times in theirs])
                for n, times in enumerate(own):
                    for k in np.flatnonzero(np.abs(starts - times.departure[0]) <= _MINUTE):
                        is_new = longer != stops or k < n
                        if is_new and (gap := _widest_gap(times, theirs[k])) <= _MINUTE:
                            yield (running[stops][n], running[longer][k]), gap


def _places_in(stops: Sequence[str], longer: Sequence[str]) -> list[int] | None:
    """Where each of some stops comes among others, if they all do and in that order."""
    places, rest = [], iter(enumerate(longer))
    for station in stops:
        if (place := next((k for k, each in rest if each == station), None)) is None:
            return None
        places.append(place)
    return places


def _are_one_train(one: _StopTimes, other: _StopTimes) -> bool:
    """Whether the times are the same but for dwells left out, or for rounding to the minute."""
    apart = np.fmin(np.abs(one.arrival - other.arrival), np.abs(one.departure - other.departure))
    apart = apart[~np.isnan(apart)]
    if one.rules != other.rules or len(apart) < 2 or apart[-1] > 2 * _MINUTE:
        return False
    if not apart[:-1].any() and (len(apart) >= _FEWEST_STOPS or not apart[-1]):
        return True
    is_rounded = [not np.nansum(each.departure % _MINUTE) for each in (one, other)]
    offsets = (one.departure - other.departure)[:-1]
    offsets = offsets[~np.isnan(offsets)]
    # A steady offset is a second train close behind, where rounding would vary.
    varies = len(offsets) >= _FEWEST_STOPS and bool(np.ptp(offsets))
    return sum(is_rounded) == 1 and varies and bool(apart.max() < _MINUTE)


def _widest_gap(one: _StopTimes, other: _StopTimes) -> float:
    """Between two trains' departures. NaN for the very same times, which coupled portions have."""
    departures = np.abs(one.departure - other.departure)[:-1]
    arrivals = np.abs(one.arrival - other.arrival)[1:]
    are_the_same = not np.nansum(departures) and not np.nansum(arrivals)
    return np.nan if are_the_same else float(np.nanmax(departures))


def _paired_off(close: Sequence[_JourneyPair], trips: Counter[str]) -> list[_JourneyPair]:
    """The pairs with one pattern, if they are distinct and hold nearly all their routes' trips."""
    pairs = [(one, other) for one, other in close if one.pattern == other.pattern]
    members = {journey for pair in pairs for journey in pair}
    total = sum(trips[route] for route in {journey.route for journey in members})
    is_all = len(pairs) >= _FEWEST_PAIRS and len(members) >= _NEARLY_ALL * total
    return pairs if is_all and len(members) == 2 * len(pairs) else []


def _regular(pairs: Sequence[_JourneyPair], trips: Counter[str]) -> list[_JourneyPair]:
    """The pairs whose routes have too many of them for chance."""
    counts = Counter((one.route, other.route) for one, other in pairs)

    def is_regular(one: str, other: str) -> bool:
        share = _SHARE_OF_ONE_ROUTE if one == other else _SHARE_OF_TWO_ROUTES
        return counts[one, other] >= max(_FEWEST_PAIRS, share * trips[one])

    return [(one, other) for one, other in pairs if is_regular(one.route, other.route)]
