"""Calls with the wrong `stop_id`: their trip alone goes there, in the times of another stop."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from transitplan_core.gtfs import values
from transitplan_core.gtfs.calls import Calls
from transitplan_core.gtfs.distance import great_circle_km
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.links import Links

_ROUNDING = 60
"""A run may differ from the usual one by this many seconds."""

_ONE_STATION_KM = 0.6
"""Stops as close as this may be two platforms."""

_OUT_OF_REACH = (2, 5)
"""No train goes this many times as far as the others do in the same time, and so many kilometres
more. Where stations are close, one that skips a few does go more than twice as far."""

_DETOUR = (1.5, 1)
"""The same for a train that leaves its route for one stop, and comes back on time."""


class StopChecker:
    """Judges a call by where its stop lies, by its route's other trips and by its headsign.

    Args:
        feed: The feed.
        trips: The rows of trips.txt that the calls belong to.
        calls: The calls.
        stop_ids: The ids of their stops.
    """

    def __init__(self, feed: Feed, trips: pd.DataFrame, calls: Calls, stop_ids: list[str]) -> None:
        self._trips, self._calls = trips, calls
        self._routes, _ = pd.factorize(trips["route_id"])
        self._calls_by_route: dict[int, dict[int, int]] = {}
        stops = feed.table("stops", "stop_id", optional=("stop_name", "stop_lat", "stop_lon"))
        stops = stops[stops["stop_id"].isin(stop_ids)].drop_duplicates("stop_id")
        columns = {c: values.numbers(feed, "stops", stops[c], {}) for c in ("stop_lat", "stop_lon")}
        known = pd.DataFrame(columns | {"name": stops["stop_name"].to_numpy()}, stops["stop_id"])
        known = known.reindex(stop_ids)
        self._places = list(zip(known["stop_lat"], known["stop_lon"], strict=True))
        self._names: list[str] = known["name"].fillna("").tolist()

    def replace_misplaced(self, links: Links) -> tuple[list[int], dict[int, int]]:
        """Replace each `stop_id` that is repeated, implausibly distant or belied by the headsign.

        Returns:
            The positions of the calls that were changed. Then, by position, the usual stop for
            each call that may be a slip, but that the train could have made as it is written.
        """
        calls, size = self._calls, len(self._calls.trip)
        on_lone_link, on_shared_link = np.zeros(size, bool), np.zeros(size, bool)
        for ends in (links.here, links.there):
            on_lone_link[ends[links.lone]] = True
            on_shared_link[ends[~links.lone]] = True
        replaced: list[int] = []
        suspect: dict[int, int] = {}
        if not on_lone_link.any():
            return replaced, suspect

        usual_runs = _UsualRuns(links)
        for at in np.flatnonzero(on_lone_link).tolist():
            rows, stop = calls.of_trip(calls.trip[at]), int(calls.stop[at])
            stops = calls.stop[rows.start : rows.stop].tolist()
            is_repeated = stops.count(stop) > 1
            if on_shared_link[at] and not is_repeated:
                continue
            fitting = usual_runs.stops_that_fit(calls, at, rows) - set(stops)
            if len(fitting) != 1:
                continue
            usual = fitting.pop()
            # A loop calls at a stop twice, so the usual one must be its own route's.
            if (is_repeated and usual in self._route_calls(at)) or self._is_a_slip(at, rows, usual):
                calls.stop[at] = usual
                replaced.append(at)
            elif is_repeated or not self._km(stop, usual) > _ONE_STATION_KM:
                continue
            elif rows[0] < at < rows[-1] or self._leaves_route(at, usual):
                suspect[at] = usual
        return replaced, suspect

    def _is_a_slip(self, at: int, rows: range, usual: int) -> bool:
        """Whether a call can only have meant the usual stop."""
        stop = int(self._calls.stop[at])
        neighbours = [int(self._calls.stop[each]) for each in (at - 1, at + 1) if each in rows]

        def is_further(times: float, spare: float) -> bool:
            return any(
                self._km(each, stop) > times * self._km(each, usual) + spare for each in neighbours
            )

        if is_further(*_OUT_OF_REACH):
            return True
        if len(neighbours) == 2:
            return is_further(*_DETOUR) and self._leaves_route(at, usual)
        if at == rows[-1] and self._km(stop, usual) > _ONE_STATION_KM:
            return self._is_signed_for(at, usual) and not self._is_signed_for(at, stop)
        return False

    def _is_signed_for(self, at: int, stop: int) -> bool:
        sign = self._trips["trip_headsign"].iloc[int(self._calls.trip[at])].casefold()
        name = self._names[stop].casefold()
        return bool(sign and name) and (name in sign or sign in name)

    def _leaves_route(self, at: int, usual: int) -> bool:
        """Whether a call is its route's only one at a station, while the usual stop has several."""
        made, stop = self._route_calls(at), int(self._calls.stop[at])
        nearby = (n for each, n in made.items() if self._km(each, stop) <= _ONE_STATION_KM)
        return made.get(usual, 0) > 2 and sum(nearby) == 1

    def _route_calls(self, at: int) -> dict[int, int]:
        """How many calls the route of one call makes at each of its stops."""
        calls = self._calls
        route = int(self._routes[calls.trip[at]])
        if route not in self._calls_by_route:
            made = calls.stop[self._routes[calls.trip] == route]
            self._calls_by_route[route] = Counter(made.tolist())
        return self._calls_by_route[route]

    def _km(self, one: int, other: int) -> float:
        return great_circle_km(self._places[one], self._places[other])


class _UsualRuns:
    """The usual times from each stop to the next ones, and from the ones before."""

    def __init__(self, links: Links) -> None:
        self._after: dict[int, dict[int, float]] = defaultdict(dict)
        self._before: dict[int, dict[int, float]] = defaultdict(dict)
        for (start, end), seconds in links.medians.items():
            self._after[start][end] = self._before[end][start] = seconds

    def stops_that_fit(self, calls: Calls, at: int, rows: range) -> set[int]:
        """The stops that other trips reach from a call's neighbours in the times that it has."""
        sides = []
        if at - 1 in rows:
            run = calls.arrival[at] - calls.departure[at - 1]
            sides.append(_reached_in(run, self._after[int(calls.stop[at - 1])]))
        if at + 1 in rows:
            run = calls.arrival[at + 1] - calls.departure[at]
            sides.append(_reached_in(run, self._before[int(calls.stop[at + 1])]))
        return set.intersection(*sides)


def _reached_in(run: float, usual: dict[int, float]) -> set[int]:
    return {stop for stop, seconds in usual.items() if abs(seconds - run) <= _ROUNDING}
