"""What a new trip is called: its id, its route and its headsign."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from transitplan_core.network.line import Line
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing.boarding import BoardingRules
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.signs import (
    EXPRESS_MARK,
    names_unserved_station,
    says_all_stops,
    says_few_stops,
    signs_of_single_trains,
)
from transitplan_core.writing.typical import majority, stops_of


def name_trips(line: Line, calls_of_each: Iterable[Sequence[Call]]) -> list[Trip]:
    """Make trips of some new trains, named after the old trips that are most like them.

    A trip takes the route whose trains stop most as it does. Its headsign is today's for the end
    of the line if that is true of it, and else the name of its last stop, with `(Express)` if it
    skips a station. Where most of today's trains only set down or only pick up, so does it.

    Args:
        line: The direction as it is today.
        calls_of_each: Each new train's calls, one for every station from its first to its last.

    Returns:
        The trips, in the order given, with distinct ids and no block. One that begins mid-line
        has the `start` at which it would have left the first station.
    """
    namer = TripNamer(line)
    return [namer.trip(tuple(calls)) for calls in calls_of_each]


class TripNamer:
    """Names new trains one at a time, as `name_trips` does.

    Args:
        line: The direction as it is today.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        self._window = line.window_trips or line.running_trips or line.trips
        self._day = [trip for trip in line.trips if not trip.leaves_line] or list(line.trips)
        self._ids = FreshIds(())
        self._names: dict[tuple[str, ...], tuple[str, str]] = {}
        self._lead_times = _lead_times(line)
        self._limits = BoardingRules(line)
        examples = {(trip.route, stops_of(trip)): trip for trip in [*self._day, *self._window]}
        self._examples = list(examples.values())
        self._rivals = {
            skips: Counter(old.route for old in self._window if old.is_express == skips)
            or Counter(old.route for old in (self._window if skips else self._day))
            for skips in (False, True)
        }

    def outline(self, calls: tuple[Call, ...]) -> Trip:
        """A train with its route and its limits on boarding, but no id or sign. This is quick."""
        trip = Trip("", "", self._limits.applied_to(calls))
        return replace(trip, route=self._route(trip))

    def trip(self, calls: tuple[Call, ...]) -> Trip:
        """A train as a trip, with an id that no earlier one has."""
        line = self._line
        start = calls[0].departure - self._lead_times[line.position[calls[0].station]]
        trip = Trip("", "", self._limits.applied_to(calls), start)
        stops = stops_of(trip)
        if stops not in self._names:
            route = self._route(trip)
            self._names[stops] = route, self._headsign(trip, route)
        route, headsign = self._names[stops]
        clock = format_clock(calls[0].departure).replace(":", "")
        kind = "express" if trip.is_express else "local"
        name = self._ids.another(f"{route}-{line.direction}-{clock}-{kind}")
        return replace(trip, id=name, route=route, headsign=headsign)

    def _route(self, trip: Trip) -> str:
        """Of the window's routes, the one with the closest pattern, and then the most trips.

        Where the window has only expresses, an all-stop train may take any of the day's routes.
        """
        trips = self._rivals[trip.is_express]
        all_day = Counter(old.route for old in self._day)
        routes = [route for route in trips if all_day[route] > 1] or list(trips)

        def rank(route: str) -> tuple[float, int]:
            own = [old for old in self._examples if old.route == route]
            return min(_difference(trip, old) for old in own), -trips[route]

        return min(routes, key=rank, default=self._line.routes[0])

    def _headsign(self, trip: Trip, route: str) -> str:
        line, end = self._line, trip.calls[-1].station
        name = line.stations[line.position[end]].name
        # A train that runs on beyond the line shows a place that the new one does not reach.
        all_day = [old for old in self._day if old.calls[-1].station == end and not old.leaves_line]
        if end == line.stations[-1].id:
            same_end = sorted(set(self._window) & set(all_day), key=lambda old: (old.start, old.id))
            same_end = same_end or all_day
            models = [old for old in same_end if not old.is_express] or same_end
            models = [old for old in models if old.route == route] or models
        else:
            # Today's short turns may show a place beyond the feed, which they run on to.
            models = [old for old in all_day if _names_the_same(old.headsign, name)]
        personal = signs_of_single_trains(old.headsign for old in all_day)
        # Where they show many places beyond the feed, none of them is the new train's.
        sign = majority([old.headsign.removesuffix(EXPRESS_MARK) for old in models], "")
        if not sign or sign in personal or names_unserved_station(sign, line, trip):
            sign = name
        if trip.is_express:
            return (name if says_all_stops(sign) else sign) + EXPRESS_MARK
        is_of_expresses = all(old.is_express for old in models) and says_few_stops(sign)
        return name if is_of_expresses else sign


def _difference(new: Trip, old: Trip) -> float:
    """How unlike two trips are: mostly by their stops where both run, and a little by length."""
    new_stops = {call.station: call.stops for call in new.calls}
    old_stops = {call.station: call.stops for call in old.calls}
    shared = new_stops.keys() & old_stops.keys()
    if len(shared) < 2:
        return 2.0
    unlike = sum(new_stops[station] != old_stops[station] for station in shared) / len(shared)
    apart = 1 - len(shared) / len(new_stops.keys() | old_stops.keys())
    return unlike + apart / 2


def _names_the_same(headsign: str, station: str) -> bool:
    """Whether a sign is a station's name, give or take punctuation and a word such as Station."""
    sign, name = (
        re.sub(r"\W+", "", text.removesuffix(EXPRESS_MARK).casefold())
        for text in (headsign, station)
    )
    if not sign or not name:
        return False
    return sign in (name, f"{name}station") or name == f"{sign}station"


def _lead_times(line: Line) -> list[int]:
    """How long after leaving the first station one of today's trains leaves each station.

    Where an old trip begins at the station, it is that trip's lead, so that old and new trips are
    placed in the window alike.
    """
    links: list[list[tuple[bool, int]]] = [[] for _ in line.stations]
    for trip in line.running_trips or line.trips:
        for call, following in zip(trip.calls, trip.calls[1:], strict=False):
            seconds = following.departure - call.departure
            links[line.position[following.station]].append((trip.is_express, seconds))
    known = {
        line.position[trip.calls[0].station]: trip.calls[0].departure - trip.start
        for trip in line.trips
    }
    leads = [0]
    for k, link in enumerate(links[1:], start=1):
        times = [seconds for express, seconds in link if not express]
        times = sorted(times or [seconds for _, seconds in link] or [0])
        leads.append(known.get(k, leads[-1] + times[len(times) // 2]))
    return leads
