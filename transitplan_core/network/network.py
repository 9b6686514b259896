"""A feed's rail network on one date."""

import datetime
import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Calendar, date_of, day_of
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.graph import WALK, add_links, add_walks, station_graph
from transitplan_core.network.journey import Journey, Pattern
from transitplan_core.network.routes import read_routes, resolve_routes
from transitplan_core.network.station_index import StationIndex
from transitplan_core.network.stations import fold_stops, station_of_stops
from transitplan_core.settings import LineSettings
from transitplan_core.times import DAY


class Network:
    """The stations, links and trips of a feed's rail routes, and of any other that is named.

    Args:
        feed: From `read_feed`.
        settings: The date, the window and any routes that are not rail.

    Raises:
        InputError: A named route is unknown, or the feed's trips or calendars cannot be used.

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
        self.station_of = station_of_stops(self.stations)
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
        warnings = list(self.feed.notes)
        hours = self.window.seconds / 3600
        if hours > 12 and self.window.end > DAY + 5 * 3600:
            warnings.append(
                f"The window runs {hours:g} hours, into the next day. Is --window reversed?"
            )
        services = self.schedule.trips["service_id"]
        undated = services[~services.isin(self.calendar.services)]
        if len(undated):
            warnings.append(
                f"{self.feed.source('trips').name}: {len(undated):,} of its trips never run, "
                f'since no calendar has their service_id, such as "{undated.iloc[0]}".'
            )
        return warnings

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
        days = (0, -1, 1, 2) if span.stop > 2 * DAY else (0, -1, 1)
        for day in days:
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
        graph = station_graph(self.stations)
        add_links(graph, self.stations, self.schedule, self.journeys, self.window)
        add_walks(graph, self.stations, self.feed)
        return graph

    def other_routes_at(self, station: str, routes: Collection[str]) -> list[str]:
        """The routes, other than these, that stop at a station or a short walk from it."""
        links = list(self.graph.out_edges(station, keys=True))
        nearby = [station, *(end for _, end, key in links if key == WALK)]
        touching = [
            *self.graph.out_edges(nearby, keys=True),
            *self.graph.in_edges(nearby, keys=True),
        ]
        return sorted({key[0] for _, _, key in touching if key != WALK} - set(routes))
