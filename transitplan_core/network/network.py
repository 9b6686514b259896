"""A feed's rail network on one date."""

import datetime
import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Calendar, date_of, day_of
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.routes import read_routes, resolve_routes
from transitplan_core.network.stations import StationIndex, fold_stops, kilometres
from transitplan_core.settings import LineSettings
from transitplan_core.times import DAY

WALK_KM = 0.25
"""Stations this close count as an interchange, whether or not transfers.txt says so."""

WALK_SECONDS = 240
WALK = ("walk", "")


class Pattern(NamedTuple):
    """The stations of a trip in order, those that it runs through included."""

    stations: tuple[str, ...]
    stops: tuple[bool, ...]


class Journey(NamedTuple):
    """A run of a trip, on the clock of the network's date.

    Attributes:
        trip: A position in the schedule's trips.
        shift: What to add to the times in stop_times.txt.
    """

    trip: int
    route: str
    pattern: Pattern
    leaves: float
    arrives: float
    shift: int
    day: int
    run: int | None


class Network:
    """The stations, links and trips of a feed's rail routes, and of any other that is named.

    Attributes:
        routes: Every route of the feed, by id.
        named_routes: The ids of those in the settings' `route`.
        stations: By id.
        date: The settings' date, or else the busiest weekday.
    """

    def __init__(self, feed: Feed, settings: LineSettings | None = None) -> None:
        settings = settings or LineSettings()
        self.feed, self.window = feed, settings.window
        self.routes = read_routes(feed)
        self.named_routes = resolve_routes(self.routes, settings.route, feed.name)
        wanted = {id_ for id_, route in self.routes.items() if route.is_rail}
        self.schedule = Schedule(feed, wanted | set(self.named_routes))
        if not len(self.schedule.calls.trip):
            raise InputError(
                f"{feed.name}: it has no rail trips.",
                "To plan another kind of route, name it with --route.",
            )
        self.calendar = Calendar(feed)
        self.stations = fold_stops(feed, self.schedule.stop_ids)
        self.station_of = {stop: s.id for s in self.stations.values() for stop in s.stop_ids}
        self._station_at = np.array([self.station_of[s] for s in self.schedule.stop_ids], object)
        self._patterns: dict[Pattern, Pattern] = {}
        self.date = settings.date or self._busiest_date()

    def _trips_by_service(self, routes: Collection[str]) -> "pd.Series[int]":
        trips = self.schedule.trips
        runs = pd.Series([len(self.schedule.runs.get(n, [0])) for n in range(len(trips))])
        mine = trips["route_id"].isin(routes or self.routes)
        return runs[mine].groupby(trips["service_id"][mine]).sum()

    def _busiest_date(self) -> datetime.date:
        """The feed's busiest weekday, or the named routes' if they do not run on that one."""
        date = self.calendar.busiest_weekday(self._trips_by_service(()))
        named = self._trips_by_service(self.named_routes)
        if date and not self.calendar.active(date).intersection(named.index):
            date = self.calendar.busiest_weekday(named) or date
        if date is None:
            raise InputError(
                f"{self.feed.name}: its calendars give its rail trips no date to run on.",
                "Check that the service_id of trips.txt is in calendar.txt or calendar_dates.txt.",
            )
        return date

    @property
    def warnings(self) -> list[str]:
        """Guesses made in reading the feed, an unlikely window, and trips without a date."""
        services = self.schedule.trips["service_id"]
        undated = services[~services.isin(self.calendar.services)]
        hours = self.window.seconds / 3600
        overnight = f"The window runs {hours:g} hours, into the next day. Is --window reversed?"
        backwards = hours > 12 and self.window.end > DAY + 5 * 3600
        return (
            self.feed.notes
            + [overnight] * backwards
            + [
                f"{self.feed.source('trips').name}: {len(undated):,} of its trips never run, "
                "since no "
                f'calendar has their service_id, such as "{service}".'
                for service in undated[:1]
            ]
        )

    def no_service(self, routes: Sequence[str]) -> InputError:
        """The error for routes that do not run on the date."""
        days = self.calendar.trips_by_day(self._trips_by_service(routes)).index.to_numpy()
        subject = f"route {', '.join(routes)}" if routes else "rail"
        problem = f"{self.feed.name}: there is no {subject} service on {self.date:%A} {self.date}."
        if not len(days):
            return InputError(problem, "It has no trips on any date: choose another --route.")
        nearest = date_of(days[np.abs(days - day_of(self.date)).argmin()])
        return InputError(
            problem, f"It runs from {date_of(days[0])}; the nearest date is --date {nearest}."
        )

    @cached_property
    def index(self) -> StationIndex:
        """Finds any station of the network by id, code, name or translated name."""
        columns = ("table_name", "field_name", "record_id", "field_value", "translation")
        rows = self.feed.table("translations", optional=columns)
        rows = rows[rows["field_name"] == "stop_name"]
        by_name = {station.name: station.id for station in self.stations.values()}
        aliases = [
            (translation, station)
            for stop, name, translation in zip(*(rows[c] for c in columns[2:]), strict=True)
            if (station := self.station_of.get(stop) or by_name.get(name))
        ]
        return StationIndex(self.stations.values(), aliases)

    @cached_property
    def journeys(self) -> list[Journey]:
        """The date's runs, and those of the days around it that come near the window."""
        trips, span = self.schedule.trips, self.surroundings
        found = []
        for day in (0, -1, 1, 2)[: 3 + (span.stop > 2 * DAY)]:
            date = self.date + datetime.timedelta(days=day)
            running = trips["service_id"].isin(self.calendar.active(date))
            for trip, route in trips["route_id"][running].items():
                found += [
                    journey
                    for journey in self._runs(int(str(trip)), route, day)
                    if not day or (journey.leaves < span.stop and journey.arrives >= span.start)
                ]
        return sorted(found, key=lambda journey: journey.leaves)

    @property
    def surroundings(self) -> range:
        """The window, and enough on either side to hold every train that can meet one of it."""
        return range(self.window.start - 4 * 3600, self.window.end + 4 * 3600)

    def _runs(self, trip: int, route: str, day: int) -> Iterator[Journey]:
        calls, rows = self.schedule.calls, slice(*self.schedule.bounds[trip : trip + 2])
        times = [time for time in calls.departure[rows].tolist() if not math.isnan(time)]
        if len(times) < 2:
            return
        leaves, arrives = times[0], times[-1]
        runs: Sequence[int | None] = self.schedule.runs.get(trip) or [None]
        stations = tuple(self._station_at[calls.stop[rows]].tolist())
        pattern = Pattern(stations, tuple(calls.stops[rows].tolist()))
        pattern = self._patterns.setdefault(pattern, pattern)
        for run in runs:
            shift = day * DAY + (0 if run is None else run - int(leaves))
            yield Journey(trip, route, pattern, leaves + shift, arrives + shift, shift, day, run)

    @cached_property
    def graph(self) -> "nx.MultiDiGraph[str]":
        """Stations, and a link for each route and direction that runs from one to another.

        A node has `name`, `latitude` and `longitude`. A link is keyed by `(route_id,
        direction_id)`, and has `seconds`, `kilometres` (in a straight line) and `trains_per_hour`
        in the window. A walk between stations has the key `("walk", "")`.
        """
        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        for station in self.stations.values():
            place = {"latitude": station.latitude, "longitude": station.longitude}
            graph.add_node(station.id, name=station.name, **place)
        for (start, end, *key), seconds, trains in self._links():
            length = kilometres(self.stations[start], self.stations[end])
            rate = trains * 3600 / self.window.seconds
            graph.add_edge(
                start, end, tuple(key), seconds=seconds, kilometres=length, trains_per_hour=rate
            )
        for start, end in self._walks():
            for one, other in ((start, end), (end, start)):
                graph.add_edge(
                    one, other, WALK, seconds=WALK_SECONDS, kilometres=0, trains_per_hour=0
                )
        return graph

    def _links(self) -> Iterator[tuple[tuple[str, ...], float, float]]:
        calls, trips = self.schedule.calls, self.schedule.trips
        runs, in_window = np.zeros(len(trips)), np.zeros(len(trips))
        for journey in self.journeys:
            runs[journey.trip] += 1
            in_window[journey.trip] += journey.leaves in self.window
        at = np.flatnonzero(calls.stops & (runs[calls.trip] > 0))
        hop = calls.trip[at[1:]] == calls.trip[at[:-1]]
        here, there = at[:-1][hop], at[1:][hop]
        trip = calls.trip[here]
        hops = pd.DataFrame(
            {
                "start": self._station_at[calls.stop[here]],
                "end": self._station_at[calls.stop[there]],
                "route": trips["route_id"].to_numpy()[trip],
                "direction": trips["direction_id"].to_numpy()[trip],
                "seconds": calls.arrival[there] - calls.departure[here],
                "trains": in_window[trip],
            }
        )
        links = hops[hops["start"] != hops["end"]].groupby(list(hops.columns[:4]))
        seconds = links["seconds"].mean()
        seconds = seconds.fillna(120 if seconds.isna().all() else seconds.median()).clip(lower=1)
        return zip(seconds.index, seconds.tolist(), links["trains"].sum().tolist(), strict=True)

    def _walks(self) -> Iterator[tuple[str, str]]:
        rows = self.feed.table(
            "transfers", optional=("from_stop_id", "to_stop_id", "transfer_type")
        )
        rows = rows[rows["transfer_type"] != "3"]
        for stops in zip(rows["from_stop_id"], rows["to_stop_id"], strict=True):
            start, end = map(self.station_of.get, stops)
            if start and end and start != end:
                yield start, end
        placed = sorted(
            (s.latitude, s.id) for s in self.stations.values() if s.latitude is not None
        )
        for index, (north, start) in enumerate(placed):
            for other_north, end in placed[index + 1 : index + 200]:
                if (other_north - north) * 111 > WALK_KM:
                    break
                if (kilometres(self.stations[start], self.stations[end]) or 0) <= WALK_KM:
                    yield start, end

    def other_routes_at(self, station: str, routes: Collection[str]) -> list[str]:
        """The routes, other than these, that stop at a station or a short walk from it."""
        links = list(self.graph.out_edges(station, keys=True))
        nearby = [station, *(end for _, end, key in links if key == WALK)]
        touching = [
            *self.graph.out_edges(nearby, keys=True),
            *self.graph.in_edges(nearby, keys=True),
        ]
        return sorted({key[0] for _, _, key in touching if key != WALK} - set(routes))
