"""On which dates each service runs. Sets of dates are sorted arrays of days since 1970."""

import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.gtfs.values import EPOCH

Days = NDArray[np.int64]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HORIZON = 2 * 366
"""How many days from a feed's start are searched for its busiest."""


def day_of(date: datetime.date) -> int:
    """A date as days since 1970."""
    return (date - EPOCH).days


def date_of(day: float) -> datetime.date:
    """The reverse of `day_of`."""
    return EPOCH + datetime.timedelta(days=int(day))


def _weekday(days: Days) -> Days:
    return (days + 3) % 7


def _stamp(day: float) -> str:
    return date_of(day).isoformat().replace("-", "")


def _flags(feed: Feed, column: "pd.Series[str]") -> NDArray[np.int64]:
    return (values.wholes(feed, "calendar", column) == 1).astype(np.int64)


class Calendar:
    """calendar.txt and calendar_dates.txt together."""

    def __init__(self, feed: Feed) -> None:
        columns: tuple[str, ...] = ("service_id", *WEEKDAYS, "start_date", "end_date")
        weekly = values.filled(feed, "calendar", feed.table("calendar", *columns), *columns[-2:])
        weekly = values.keyed(feed, "calendar", weekly, "service_id")
        self._weekly = pd.DataFrame(
            {"service_id": weekly["service_id"]}
            | {day: _flags(feed, weekly[day]) for day in WEEKDAYS}
            | {end: values.days(feed, "calendar", weekly[end]) for end in columns[-2:]}
        ).set_index("service_id", drop=False)
        columns = ("service_id", "date", "exception_type")
        dated = values.filled(
            feed, "calendar_dates", feed.table("calendar_dates", *columns), *columns
        )
        self._dated = pd.DataFrame(
            {
                "service_id": dated["service_id"],
                "date": values.days(feed, "calendar_dates", dated["date"]),
                "exception_type": values.wholes(feed, "calendar_dates", dated["exception_type"]),
            }
        ).astype({"date": "int64", "exception_type": "int64"})
        self._exceptions = self._dated.groupby("service_id").indices
        if self._weekly.empty and self._dated.empty:
            raise InputError(
                f"{feed.name}: it has neither calendar.txt nor calendar_dates.txt.",
                "GTFS requires one of them: export the feed again.",
            )

    @property
    def services(self) -> set[str]:
        """Every `service_id`."""
        return {*self._weekly["service_id"], *self._dated["service_id"]}

    @cached_property
    def _kit(self) -> Any:
        import gtfs_kit

        weekly, dated = self._weekly.reset_index(drop=True), self._dated.copy()
        for frame, column in ((weekly, "start_date"), (weekly, "end_date"), (dated, "date")):
            frame[column] = frame[column].map({day: _stamp(day) for day in set(frame[column])})
        return gtfs_kit.Feed(
            dist_units="km",
            calendar=weekly if len(weekly) else None,
            calendar_dates=dated if len(dated) else None,
        )

    def active(self, date: datetime.date) -> set[str]:
        """The services that run on a date."""
        return set(self._kit.get_active_services(_stamp(day_of(date))))

    def days(self, service: str, until: float = np.inf) -> Days:
        """The dates on which a service runs."""
        days = np.empty(0, np.int64)
        if service in self._weekly.index:
            row = self._weekly.loc[[service]].iloc[0].tolist()
            days = np.arange(row[-2], min(row[-1], until) + 1, dtype=np.int64)
            days = days[np.array(row[1:8], bool)[_weekday(days)]]
        if service in self._exceptions:
            dated = self._dated.iloc[self._exceptions[service]]
            adds, dates = dated["exception_type"].to_numpy() == 1, dated["date"].to_numpy()
            days = np.union1d(np.setdiff1d(days, dates[~adds]), dates[adds])
        return days

    def trips_by_day(self, trips_by_service: "pd.Series[int]") -> "pd.Series[int]":
        """How many trips run on each date that has any, over the feed's first two years."""
        wanted = self._weekly[self._weekly.index.isin(trips_by_service.index)]
        until = wanted["start_date"].max() + _HORIZON if len(wanted) else np.inf
        days = [self.days(str(service), until) for service in trips_by_service.index]
        counts = np.repeat(trips_by_service.to_numpy(), [len(each) for each in days])
        return pd.Series(counts).groupby(np.concatenate([np.empty(0, np.int64), *days])).sum()

    def busiest_weekday(self, trips_by_service: "pd.Series[int]") -> datetime.date | None:
        """The earliest of the weekdays with most trips; a weekend day only if there is no other."""
        counts = self.trips_by_day(trips_by_service)
        weekdays = counts[_weekday(counts.index.to_numpy()) < 5]
        counts = counts if weekdays.empty else weekdays
        return date_of(counts.index[int(counts.argmax())]) if len(counts) else None

    def rows_for(self, service: str, days: Days) -> tuple[list[Row], list[Row]]:
        """Rows for calendar.txt and calendar_dates.txt that define a new service."""
        weekly, regular = [], np.empty(0, np.int64)
        if len(self._weekly):
            span = np.arange(days[0], days[-1] + 1)
            runs = 2 * np.bincount(_weekday(days), minlength=7) > np.bincount(
                _weekday(span), minlength=7
            )
            regular = span[runs[_weekday(span)]]
            if runs.any():
                flags = {name: str(int(flag)) for name, flag in zip(WEEKDAYS, runs, strict=True)}
                ends = {"start_date": _stamp(days[0]), "end_date": _stamp(days[-1])}
                weekly.append({"service_id": service, **flags, **ends})
        changes = (("1", np.setdiff1d(days, regular)), ("2", np.setdiff1d(regular, days)))
        dated = [
            {"service_id": service, "date": _stamp(day), "exception_type": kind}
            for kind, some in changes
            for day in some.tolist()
        ]
        return weekly, dated
