"""The faults of a network's feed: which stop a plan, and which are only warned of."""

import datetime
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Calendar
from transitplan_core.gtfs.faults import Fault, as_warnings
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.names import as_typed
from transitplan_core.times import DAY, Window

_BEFORE, _AFTER = 1800, 3600
"""A trip touches the window if it runs within so many seconds of it."""

_STAYS = "It stays as it is."


class Doubts:
    """Every fault found, each with the trips that it puts in doubt."""

    def __init__(self, schedule: Schedule, calendar: Calendar) -> None:
        self._schedule, self._calendar = schedule, calendar
        self.faults = list(schedule.faults)
        for doubt in calendar.doubts:
            trips = self._trips_with("service_id", doubt.service) if doubt.weekdays else []
            weekdays = doubt.weekdays or ()
            self.faults.append(Fault(doubt.error, doubt.outcome, trips, weekdays))

    def _trips_with(self, column: str, value: str) -> list[str]:
        trips = self._schedule.trips
        return trips["trip_id"][trips[column] == value].tolist()

    def add_routes(self, errors: Iterable[tuple[str, InputError]]) -> None:
        """Add errors in routes.txt, each with its `route_id`."""
        for route, error in errors:
            self.faults.append(Fault(error, _STAYS, self._trips_with("route_id", route)))

    def add_stops(
        self, errors: Iterable[tuple[str, InputError]], station_of: Mapping[str, str]
    ) -> None:
        """Add errors in stops.txt, each with its `stop_id`."""
        schedule = self._schedule
        for stop, error in errors:
            trips = []
            if station := station_of.get(stop):
                platforms = [n for n, s in enumerate(schedule.stop_ids) if station_of[s] == station]
                calling = np.unique(schedule.calls.trip[np.isin(schedule.calls.stop, platforms)])
                trips = schedule.trips["trip_id"].iloc[calling].tolist()
            # These come first, since a wrong id here also shows as an unknown stop in a trip.
            self.faults.insert(0, Fault(error, _STAYS, trips))

    def touching(
        self, routes: Collection[str], direction: str, date: datetime.date, window: Window
    ) -> InputError | None:
        """The first error in a trip that some routes run in or near the window.

        Args:
            routes: Their ids.
            direction: `0`, `1` or `both`. It counts only if the routes label both directions.
            date: The service date.
            window: The times on that date.
        """
        if not any(fault.trips for fault in self.faults):
            return None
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
            for fault in self.faults:
                if fault.weekdays and service_day.weekday() not in fault.weekdays:
                    continue
                touched = may_run if fault.weekdays else running
                if not touched.isdisjoint(fault.trips):
                    return fault.error
        return None

    def warnings(self, feed: Feed) -> list[str]:
        """A warning for each of the first few faults, and for services that do not match."""
        warnings = as_warnings(self.faults)
        services, dated = self._schedule.trips["service_id"], self._calendar.services
        undated = services[~services.isin(dated)]
        if len(undated):
            warnings.append(
                f"{feed.source('trips').name}: {len(undated):,} of its trips never run, "
                f'since no calendar has their service_id, such as "{undated.iloc[0]}".'
            )
        unused = dated - set(feed.table("trips")["service_id"].unique())
        used = {_loosely(each): each for each in services.unique()} if unused else {}
        if typo := min((each for each in unused if _loosely(each) in used), default=None):
            warnings.append(
                f'{feed.name}: its calendars give dates to service "{typo}", which no trip has. '
                f'If that means "{used[_loosely(typo)]}", correct it.'
            )
        return warnings


def _loosely(service: str) -> str:
    return as_typed(service).lstrip("0")
