"""A feed's rail network on one date."""

import datetime
from collections.abc import Collection, Sequence
from functools import cached_property

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Calendar, date_of, day_of
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.default_date import date_notices, default_date
from transitplan_core.network.duplicate_stations import merged_notices
from transitplan_core.network.duplicates import Duplicates
from transitplan_core.network.feed_issues import FeedIssues
from transitplan_core.network.graph import WALK, add_links, add_walks, station_graph
from transitplan_core.network.journey import Journey, JourneyMaker
from transitplan_core.network.kinds import buses, empty_moves
from transitplan_core.network.read_stations import read_stations
from transitplan_core.network.routes import read_routes, resolve_routes
from transitplan_core.network.running_on import RunningOn
from transitplan_core.network.station_index import StationIndex
from transitplan_core.network.stations import station_of_stops
from transitplan_core.network.unmarked_buses import inferred_buses, possible_buses
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import LineSettings
from transitplan_core.times import DAY
from transitplan_core.timetable.trips import PLANNED_ID

_COMMON_SERVICE = 0.1
"""The share of the trips that makes a service a common one."""


class Network:
    """The stations, links and trips of a feed's rail routes, and of any other that is named.

    Args:
        feed: From `read_feed`.
        settings: The date, the window and any routes that are not rail.
        as_listed: Count a train that the feed lists twice as two, as a check of the feed does.

    Raises:
        InputError: A named route is unknown, or the feed's trips or calendars cannot be used.

    Attributes:
        routes: Every route of the feed, by id.
        named_routes: The ids of those in the settings' `route`.
        stations: By id.
        position_warnings: For each station whose position is wrong, the warning that says so.
        date: The settings' date, or else an ordinary weekday. In a feed that a planner wrote, it
            is one on which the new trips run.
    """

    def __init__(
        self, feed: Feed, settings: LineSettings | None = None, *, as_listed: bool = False
    ) -> None:
        settings = settings or LineSettings()
        self.feed, self.window = feed, settings.window
        self._as_listed, self._date_is_default = as_listed, not settings.date
        self.routes, route_errors = read_routes(feed)
        self.named_routes = resolve_routes(self.routes, settings.route, feed.name)
        wanted = {id_ for id_, route in self.routes.items() if route.is_rail}
        self.schedule = Schedule(feed, wanted | set(self.named_routes))
        if not len(self.schedule.calls.trip):
            errors = [i.error for i in self.schedule.issues if i.trips and not i.is_readable]
            errors += route_errors.values()
            if errors:
                raise errors[0]
            raise InputError(
                f"{feed.name}: it has no rail trips.",
                "To plan another kind of route, name it with --route.",
            )
        self.calendar = Calendar(feed, settings.date)
        self._issues = FeedIssues(self.schedule, self.calendar)
        self._issues.add_routes(feed, route_errors)
        self.stations, self._merged, bad, unplaced = read_stations(feed, self.schedule)
        self.station_of = station_of_stops(self.stations)
        self._station_at = [self.station_of[stop] for stop in self.schedule.stop_ids]
        self._issues.add_stops(feed, bad, self.station_of)
        self._issues.issues += unplaced
        self.position_warnings: dict[str, str] = {
            station: issue.notice() for issue in unplaced for station in issue.stations
        }
        self._buses = buses(feed, self.schedule, self.routes, self.named_routes)
        self._empty = empty_moves(feed, self.schedule) & ~self._buses
        self.date = settings.date or self._default_date()

    @property
    def is_train(self) -> NDArray[np.bool_]:
        """For each of the schedule's trips, whether it is not a bus. An empty move is a train."""
        return ~self._buses

    def _trains_of(self, routes: Collection[str]) -> NDArray[np.bool_]:
        """For each trip, whether it is a passenger train of these routes, or of any if none."""
        mine = self.schedule.trips["route_id"].isin(list(routes or self.routes)).to_numpy(bool)
        return mine & ~self._buses & ~self._empty

    def _default_date(self) -> datetime.date:
        services = self.schedule.trips["service_id"][self._trains_of(self.named_routes)]
        for issue in self.calendar.issues:
            # A common weekday service that cannot be read may be the ordinary one.
            on_weekdays = any(day < 5 for day in issue.weekdays or ())
            common = services.eq(issue.service).mean() > _COMMON_SERVICE
            if on_weekdays and common and not len(self.calendar.days(issue.service)):
                raise issue.error
        for counted in (self._trains_of(self.named_routes), np.ones(len(self._empty), bool)):
            if date := default_date(self.calendar, self.schedule, counted, self.window):
                return date
        raise InputError(
            f"{self.feed.name}: its calendars give its rail trips no date to run on.",
            "Check that the service_id of trips.txt is in calendar.txt or calendar_dates.txt.",
        )

    @property
    def warnings(self) -> list[str]:
        """Guesses and faults met in reading the feed, and an unlikely date or window.

        Each is a `Notice`. Only what touches the named routes in the window, or any route if none
        is named, can be a `doubt`.
        """
        return [*self.feed.notes, *self._notices]

    @cached_property
    def _notices(self) -> list[Notice]:
        feed, window, routes = self.feed, self.window, set(self.named_routes or self.routes)
        trips = feed.source("trips").name
        running, buses = (
            [journey for journey in some if journey.route in routes and journey.runs_in(window)]
            for some in (self.journeys, self.buses)
        )
        notices = [
            *self._issues.notices(feed, routes, self.date, window),
            *date_notices(feed.name, self.calendar, self.date, self._date_is_default),
            *merged_notices(feed, self._merged, {journey.pattern for journey in running}),
            *self._duplicates.notices(trips, window, are_counted=self._as_listed),
            *inferred_buses(feed, self.schedule, buses),
            *possible_buses(trips, self.schedule, self.stations, running),
        ]
        hours = window.seconds / 3600
        if hours > 12 and window.end > DAY + 5 * 3600:
            message = f"The window runs {hours:g} hours, into the next day. Is --window reversed?"
            notices.append(Notice("window-may-be-reversed", message, "caution"))
        return notices

    def no_service(self, routes: Sequence[str]) -> InputError:
        """The error for routes that do not run on the date."""
        if error := self._issues.first_error(routes or self.routes, "both", self.date, self.window):
            return error
        services = self.schedule.trips["service_id"][self._trains_of(routes)]
        days = self.calendar.totals_by_day(services.value_counts().to_frame()).index.to_numpy()
        subject = f"route {', '.join(routes)}" if routes else "rail"
        problem = f"{self.feed.name}: there is no {subject} service on {self.date:%A} {self.date}."
        if not len(days):
            return InputError(
                problem, "It has no passenger trains on any date: choose another --route."
            )
        nearest = date_of(days[np.abs(days - day_of(self.date)).argmin()])
        return InputError(
            problem, f"It runs from {date_of(days[0])}; the nearest date is --date {nearest}."
        )

    @property
    def has_planned_trips(self) -> bool:
        """Whether a planner wrote any of the feed's trips."""
        return bool(self.schedule.trips["trip_id"].str.contains(PLANNED_ID.pattern).any())

    def check_faults(self, routes: Collection[str], direction: str = "both") -> None:
        """Refuse to go on if a fault of the feed touches some routes' trips in the window.

        Args:
            routes: Their ids.
            direction: `0`, `1` or `both`.

        Raises:
            InputError: The first such fault. The others are among the `warnings`.
        """
        if error := self._issues.first_error(routes, direction, self.date, self.window):
            raise error

    @cached_property
    def index(self) -> StationIndex:
        """Finds any station of the network by id, code, name or translated name."""
        columns = ("table_name", "field_name", "record_id", "field_value", "translation")
        rows = self.feed.optional_table("translations", *columns)
        rows = rows[rows["field_name"] == "stop_name"]
        by_name = {station.name: station.id for station in self.stations.values()}
        aliases = [
            (translation, station)
            for stop, name, translation in zip(*(rows[c] for c in columns[2:]), strict=True)
            if (station := self.station_of.get(stop) or by_name.get(name))
        ]
        aliases += [(other.name, kept.id) for kept, *others in self._merged for other in others]
        return StationIndex(self.stations.values(), aliases)

    @cached_property
    def _all_journeys(self) -> list[Journey]:
        span, journeys = self.surroundings, JourneyMaker(self.schedule, self._station_at)
        found: list[Journey] = []
        for day in (0, -1, 1, 2) if span.stop > 2 * DAY else (0, -1, 1):
            services = self.calendar.active(self.date + datetime.timedelta(days=day))
            found += journeys.of(services, day, span if day else None)
        return sorted(found, key=lambda journey: journey.leaves)

    @cached_property
    def _listed_journeys(self) -> list[Journey]:
        trains = self._trains_of(()).tolist()
        return [journey for journey in self._all_journeys if trains[journey.trip]]

    @cached_property
    def _duplicates(self) -> Duplicates:
        return Duplicates(self.schedule, self._listed_journeys, self.named_routes)

    @cached_property
    def journeys(self) -> list[Journey]:
        """The date's passenger runs, and those of the days around it that come near the window.

        A train that the feed lists twice is here once.
        """
        dropped = () if self._as_listed else self._duplicates.dropped
        return [journey for journey in self._listed_journeys if journey not in dropped]

    @property
    def duplicates(self) -> dict[Journey, list[Journey]]:
        """For each of the `journeys` that the feed lists more than once, its other listings."""
        return {} if self._as_listed else self._duplicates.of

    @cached_property
    def empty_moves(self) -> list[Journey]:
        """The same for the trains that nobody can ride."""
        return [journey for journey in self._all_journeys if self._empty[journey.trip]]

    @cached_property
    def buses(self) -> list[Journey]:
        """The same for the trips of rail routes that are marked as buses."""
        return [journey for journey in self._all_journeys if self._buses[journey.trip]]

    @cached_property
    def running_on(self) -> RunningOn:
        """Tells which trains carry on as another trip."""
        return RunningOn(
            self.feed, self.schedule, self._listed_journeys, self._station_at, self.duplicates
        )

    @property
    def surroundings(self) -> range:
        """The window, and enough on either side to hold every train that can meet one of it."""
        return range(self.window.start - 4 * 3600, self.window.end + 4 * 3600)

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
