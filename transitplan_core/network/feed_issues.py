"""The issues of a network's feed: which stop a plan, and which are only warned of."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Calendar
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.issues import FeedIssue
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.gtfs.values import BadRows
from transitplan_core.names import as_typed
from transitplan_core.notices import Notice
from transitplan_core.times import DAY, Window

_BEFORE, _AFTER = 1800, 3600
"""A trip touches the window if it runs within so many seconds of it."""

_STAYS = "It stays as it is."
_MOST_SHOWN = 5


class FeedIssues:
    """Every issue found, each with the trips that it concerns."""

    def __init__(self, schedule: Schedule, calendar: Calendar) -> None:
        self._schedule, self._calendar = schedule, calendar
        self.issues = list(schedule.issues)
        for service, row, error, weekdays, outcome in calendar.issues:
            trips = self._trips_with("service_id", service) if weekdays else []
            self.issues.append(
                FeedIssue("unreadable-calendar", error, outcome, trips, [row], (), weekdays or ())
            )

    def _trips_with(self, column: str, value: str) -> list[str]:
        trips = self._schedule.trips
        return trips["trip_id"][trips[column] == value].tolist()

    def add_routes(self, feed: Feed, bad: BadRows) -> None:
        """Add the errors in some rows of routes.txt."""
        for row, error in bad.items():
            trips = self._trips_with("route_id", feed.table("routes")["route_id"][row])
            self.issues.append(FeedIssue("unreadable-route", error, _STAYS, trips, [row]))

    def add_stops(self, feed: Feed, bad: BadRows, station_of: Mapping[str, str]) -> None:
        """Add the errors in some rows of stops.txt."""
        schedule = self._schedule
        for row, error in bad.items():
            trips, stations = [], []
            if station := station_of.get(feed.table("stops")["stop_id"][row]):
                platforms = [n for n, s in enumerate(schedule.stop_ids) if station_of[s] == station]
                calling = np.unique(schedule.calls.trip[np.isin(schedule.calls.stop, platforms)])
                trips, stations = schedule.trips["trip_id"].iloc[calling].tolist(), [station]
            # These come first, since a wrong id here also shows as an unknown stop in a trip.
            self.issues.insert(
                0, FeedIssue("unreadable-stop", error, _STAYS, trips, [row], stations)
            )

    def first_error(
        self, routes: Collection[str], direction: str, date: datetime.date, window: Window
    ) -> InputError | None:
        """The first error in a trip that some routes run in or near the window.

        Args:
            routes: Their ids.
            direction: `0`, `1` or `both`. It counts only if the routes label both directions.
            date: The service date.
            window: The times on that date.
        """
        errors = [issue for issue in self.issues if not issue.is_readable]
        return next(
            (each.error for each in self._touching(errors, routes, direction, date, window)), None
        )

    def _touching(
        self,
        issues: Sequence[FeedIssue],
        routes: Collection[str],
        direction: str,
        date: datetime.date,
        window: Window,
    ) -> Iterator[FeedIssue]:
        if not any(issue.trips for issue in issues):
            return
        trips, spans = self._schedule.trips, self._schedule.spans
        mine = trips["route_id"].isin(list(routes))
        if direction != "both" and {"0", "1"} <= set(trips["direction_id"][mine]):
            mine &= trips["direction_id"] != str(1 - int(direction))
        for day in (0, -1, 1):
            earliest, latest = (spans + day * DAY).T
            apart = (latest < window.start - _BEFORE) | (earliest > window.end + _AFTER)
            near = trips[mine & ~apart]
            service_day = date + datetime.timedelta(days=day)
            may_run = set(near["trip_id"])
            running = set(
                near["trip_id"][near["service_id"].isin(self._calendar.active(service_day))]
            )
            for issue in issues:
                if issue.weekdays and service_day.weekday() not in issue.weekdays:
                    continue
                touched = may_run if issue.weekdays else running
                if not touched.isdisjoint(issue.trips):
                    yield issue

    def notices(
        self, feed: Feed, routes: Collection[str], date: datetime.date, window: Window
    ) -> list[Notice]:
        """A warning for each of the first few issues, and for services that do not match.

        Those that touch the routes in the window come first, and only they can be over a `note`.
        """
        near = self._touching(self.issues, routes, "both", date, window)
        first = sorted((i.notice(i.severity) for i in near), key=lambda n: n.severity == "note")
        notices = list(dict.fromkeys([*first, *(issue.notice() for issue in self.issues)]))
        if len(notices) > _MOST_SHOWN + 1:
            rest = notices[_MOST_SHOWN:]
            message = f"The feed has {len(rest):,} more such faults."
            trips = dict.fromkeys(trip for notice in rest for trip in notice.trips)
            notices[_MOST_SHOWN:] = [Notice("more-feed-faults", message, rest[0].severity, trips)]
        return [*notices, *self._unmatched_services(feed, routes)]

    def _unmatched_services(self, feed: Feed, routes: Collection[str]) -> Iterator[Notice]:
        trips, dated = self._schedule.trips, self._calendar.services
        services = trips["service_id"]
        undated = trips[~services.isin(dated)]
        if len(undated):
            yield Notice(
                "trips-without-dates",
                f"{feed.source('trips').name}: {len(undated):,} of its trips never run, since "
                f'no calendar has their service_id, such as "{undated["service_id"].iloc[0]}".',
                "caution" if undated["route_id"].isin(list(routes)).any() else "note",
                undated["trip_id"],
            )
        unused = dated - set(feed.table("trips")["service_id"].unique())
        used = {_loosely(each): each for each in services.unique()} if unused else {}
        if typo := min((each for each in unused if _loosely(each) in used), default=None):
            yield Notice(
                "service-without-trips",
                f'{feed.name}: its calendars give dates to service "{typo}", which no trip has. '
                f'If that means "{used[_loosely(typo)]}", correct it.',
                "caution",
            )


def _loosely(service: str) -> str:
    return as_typed(service).lstrip("0")
