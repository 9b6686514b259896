"""On which dates a change applies, and the services that say so."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np

from transitplan_core.gtfs.calendar import Days, date_of, day_of
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.notices import Notice
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.ids import FreshIds


class ChangeDates:
    """The dates on which some trips are replaced: those on which they all ran.

    Attributes:
        days: Those dates, on the line's clock.
        service_days: The service days that they touch: `days`, moved by each `Trip.day`.
        service_of: Each old trip's `service_id`.
        weekly_rows: What calendar.txt needs for the services that `service` has made.
        dated_rows: The same for calendar_dates.txt.
        made: The dates of each of those services.
    """

    def __init__(self, network: Network, removed: Sequence[Trip]) -> None:
        self._network = network
        trips = network.feed.table("trips")
        self.service_of: dict[str, str] = dict(
            zip(trips["trip_id"].tolist(), trips["service_id"].tolist(), strict=True)
        )
        self._days: dict[str, Days] = {}
        self.weekly_rows: list[Row] = []
        self.dated_rows: list[Row] = []
        self.made: dict[str, Days] = {}
        self._fresh_id = FreshIds({*network.calendar.services, *self.service_of.values()})

        used = sorted({(self.service_of[trip.id], trip.day) for trip in removed})
        self.days: Days = np.array([day_of(network.date)])
        if used:
            each = [self.days_of(service) - day for service, day in used]
            self.days = reduce(np.intersect1d, each)
        shifts = {day for _, day in used} or {0}
        self.service_days: Days = np.unique([self.days + shift for shift in shifts])
        self._services: dict[bytes, str] = {}
        for service, _ in used:
            self._services.setdefault(self.days_of(service).tobytes(), service)

    @property
    def is_endless(self) -> bool:
        """Whether the dates run on past the calendar's horizon, so that `days` is not all."""
        return self._network.calendar.true_date(int(self.days[-1])) != date_of(self.days[-1])

    def days_of(self, service: str) -> Days:
        """The dates on which one of the feed's services runs, or one that was made."""
        if service in self.made:
            return self.made[service]
        if service not in self._days:
            self._days[service] = self._network.calendar.days(service)
        return self._days[service]

    def remaining(self, service: str, shifts: Collection[int]) -> Days:
        """The dates on which a replaced trip of a service still runs.

        Args:
            service: Its `service_id`.
            shifts: Each `Trip.day` under which it is replaced.
        """
        gone = np.concatenate([self.days + shift for shift in shifts])
        had = self.days_of(service)
        return had[~np.isin(had, gone)]

    def service(self, days: Days) -> str:
        """The id of a service that runs on just these dates. It is made if need be."""
        key = days.tobytes()
        if key not in self._services:
            service = self._fresh_id(f"plan-{date_of(days[0]):%Y%m%d}-{len(self._services) + 1}")
            weekly, dated = self._network.calendar.rows_for(service, days)
            self.weekly_rows += weekly
            self.dated_rows += dated
            self._services[key] = service
            self.made[service] = days
        return self._services[key]

    def parent(self, made: str) -> str:
        """Of the changed trips' services that have all a new one's dates, the busiest, or ""."""
        trips = Counter(self.service_of.values())
        wider = [old for old, days in self._days.items() if np.isin(self.made[made], days).all()]
        return max(sorted(wider), key=trips.__getitem__, default="")

    def notes(self, routes: Collection[str]) -> list[str]:
        """Which dates change, and whether the routes' other trips are the same on all of them."""
        first, last = date_of(self.days[0]), self._network.calendar.true_date(int(self.days[-1]))
        span = str(first) if first == last else f"{len(self.days):,} dates from {first} to {last}"
        if self.is_endless:
            span = f"dates from {first} to {last}"
        notes: list[str] = [
            Notice("dates-changed", f"The new trips run on {span}, as the replaced ones did.")
        ]
        other = self._day_with_other_trips(routes)
        if other is not None:
            notes.append(
                Notice(
                    "other-trips-differ",
                    f"On some of those dates, such as {date_of(other)}, "
                    f"the line's other trips differ from {self._network.date}'s. "
                    f"Run `transitplan check --date {date_of(other)}` on the result.",
                )
            )
        return notes

    def _day_with_other_trips(self, routes: Collection[str]) -> int | None:
        """A date of the new trips on which the routes run a trip that the planned date lacks."""
        trips = self._network.schedule.trips
        services = set(trips["service_id"][trips["route_id"].isin(routes)])
        for service in sorted(services - self._network.calendar.active(self._network.date)):
            shared = np.intersect1d(self.days_of(service), self.days)
            if len(shared):
                return int(shared[0])
        return None
