"""On which dates each service runs. Sets of dates are sorted arrays of days since 1970."""

import datetime
from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.kit import active_services
from transitplan_core.gtfs.table import Row
from transitplan_core.gtfs.values import EPOCH

Days = NDArray[np.int64]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_FIRST_DAY = (datetime.date(1900, 1, 1) - EPOCH).days
_MODERN_DAY = (datetime.date(2000, 1, 1) - EPOCH).days
_HORIZON = (datetime.date(2100, 1, 1) - EPOCH).days
_SEARCHED = 2 * 366
"""How many days from a feed's start are searched for a date."""

_FEW_ROWS = 3


def day_of(date: datetime.date) -> int:
    """A date as days since 1970."""
    return (date - EPOCH).days


def date_of(day: float) -> datetime.date:
    """The reverse of `day_of`."""
    return EPOCH + datetime.timedelta(days=int(day))


def weekday_of(days: Days) -> Days:
    """The days of the week, with Monday as 0."""
    return (days + 3) % 7


def _stamp(day: float) -> str:
    return date_of(day).isoformat().replace("-", "")


class Doubt(NamedTuple):
    """A row of a calendar that cannot be used, or a weekday of one.

    Attributes:
        weekdays: Those on which it may add service, or None if the work can do without the row.
        outcome: What was done about it, as a sentence for a warning.
    """

    service: str
    error: InputError
    weekdays: Collection[int] | None
    outcome: str = "The row is not used."


def _odd_weekdays(place: str, row: Row, flags: list[float]) -> Doubt:
    """The doubt about a row of calendar.txt with a weekday that is neither 0 nor 1."""
    odd = [n for n, flag in enumerate(flags) if flag not in (0, 1)]
    texts = [row[WEEKDAYS[n]] for n in odd]
    value = f'"{texts[0][:60]}"' if texts[0] else "blank"
    error = InputError(
        f'{place}: {WEEKDAYS[odd[0]]} is {value} for service "{row["service_id"]}".',
        "Write 1 for each weekday on which it runs, and 0 for the others.",
    )
    days = ", ".join(WEEKDAYS[n].title() for n in odd)
    blank_means_no = not any(texts) and 0 not in flags and 1 in flags
    weekdays = None if blank_means_no else odd
    return Doubt(row["service_id"], error, weekdays, f"It is taken not to run on {days}.")


class Calendar:
    """calendar.txt and calendar_dates.txt together.

    A calendar that runs for ever ends in a year such as 9999. Its dates are listed only up to a
    horizon, whose last week stands for the true last week. `rows_for` gives the true end again.

    Args:
        feed: The feed.
        date: A date that must lie before the horizon.

    Attributes:
        doubts: The rows and the weekdays that were left out.

    Raises:
        InputError: The feed has no calendar that can be read.
    """

    def __init__(self, feed: Feed, date: datetime.date | None = None) -> None:
        self.doubts: list[Doubt] = []
        self._weekly, self._dated = self._read_weekly(feed), self._read_dated(feed)
        if self._weekly.empty and self._dated.empty:
            if self.doubts:
                raise self.doubts[0].error
            raise InputError(
                f"{feed.name}: it has neither calendar.txt nor calendar_dates.txt.",
                "GTFS requires one of them: export the feed again.",
            )
        self._week_of = {row[0]: row[1:] for row in self._weekly.to_numpy().tolist()}
        self._exceptions = self._dated.groupby("service_id").indices
        self._active: dict[datetime.date, set[str]] = {}
        self._end = max([*self._weekly["end_date"].tolist(), *self._dated["date"].tolist()])
        horizon = max(_HORIZON, day_of(date) + _SEARCHED) if date else _HORIZON
        self._skipped = max(0, self._end - horizon) // 7 * 7
        self._horizon = self._end - self._skipped
        self._exception_days = self._listed(self._dated["date"].to_numpy())
        self._adds = self._dated["exception_type"].to_numpy() == 1

    def _read_weekly(self, feed: Feed) -> pd.DataFrame:
        name, ends = "calendar", ("start_date", "end_date")
        table = feed.table(name, "service_id", *WEEKDAYS, *ends)
        bad: values.BadRows = {}
        rows = values.keyed(feed, name, table, "service_id", bad)
        columns: dict[str, Any] = {"service_id": rows["service_id"]}
        flags = pd.DataFrame(
            {day: values.wholes(feed, name, rows[day], {}) for day in WEEKDAYS}, rows.index
        )
        columns |= {day: flags[day] == 1 for day in WEEKDAYS}
        for end in ends:
            values.require(feed, name, rows[end], bad)
            columns[end] = values.days(feed, name, rows[end], bad)
        may_run = (~table[list(WEEKDAYS)].isin(["0", ""])).groupby(table["service_id"]).any()
        for row, error in bad.items():
            service = table["service_id"][row]
            weekdays = np.flatnonzero(may_run.loc[service]).tolist()
            self.doubts.append(Doubt(service, error, weekdays))
        for row in flags.index[~flags.isin([0, 1]).all(axis=1)].difference(list(bad)):
            place = f"{feed.source(name).name}, row {row + 2}"
            self.doubts.append(_odd_weekdays(place, dict(rows.loc[row]), flags.loc[row].tolist()))
        weekly = pd.DataFrame(columns).drop(list(bad), errors="ignore")
        return weekly.astype(dict.fromkeys([*WEEKDAYS, *ends], "int64"))

    def _read_dated(self, feed: Feed) -> pd.DataFrame:
        name, columns = "calendar_dates", ("service_id", "date", "exception_type")
        table = feed.table(name, *columns)
        bad: values.BadRows = {}
        for column in columns:
            values.require(feed, name, table[column], bad)
        dated = pd.DataFrame(
            {
                "service_id": table["service_id"],
                "date": values.days(feed, name, table["date"], bad),
                "exception_type": values.wholes(feed, name, table["exception_type"], bad),
            }
        )
        for row in dated.index[~dated["exception_type"].isin([1, 2])]:
            problem = f"{feed.source(name).name}, row {row + 2}: exception_type must be 1 or 2."
            values.reject(bad, row, InputError(problem, "Correct it, or remove the row."))
        for row, error in bad.items():
            # A few odd rows move a few dates. Many may hide the planned date's trains.
            weekdays = range(7) if len(bad) > _FEW_ROWS else None
            self.doubts.append(Doubt(table["service_id"][row], error, weekdays))
        return dated.drop(list(bad)).astype({"date": "int64", "exception_type": "int64"})

    @property
    def services(self) -> set[str]:
        """Every `service_id`."""
        doubtful = (doubt.service for doubt in self.doubts)
        return {*self._week_of, *map(str, self._exceptions), *doubtful}

    @cached_property
    def _stamped(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Both tables with their dates as GTFS writes them."""
        weekly, dated = self._weekly.copy(), self._dated.copy()
        for frame, column in ((weekly, "start_date"), (weekly, "end_date"), (dated, "date")):
            frame[column] = frame[column].map({day: _stamp(day) for day in set(frame[column])})
        return weekly, dated

    def active(self, date: datetime.date) -> set[str]:
        """The services that run on a date."""
        if date not in self._active:
            self._active[date] = active_services(*self._stamped, _stamp(day_of(date)))
        return set(self._active[date])

    def days(self, service: str, until: float = np.inf) -> Days:
        """The dates on which a service runs, from 1900 up to `until` or the horizon."""
        days = np.empty(0, np.int64)
        if service in self._week_of:
            *flags, start, end = self._week_of[service]
            start, end = self._listed(np.array([start, end])).tolist()
            last = min(end, until, self._horizon)
            days = np.arange(max(start, _FIRST_DAY), last + 1, dtype=np.int64)
            days = days[np.array(flags, bool)[weekday_of(days)]]
        if service in self._exceptions:
            rows = self._exceptions[service]
            dates, adds = self._exception_days[rows], self._adds[rows]
            kept = set(days.tolist()).difference(dates[~adds].tolist())
            days = np.array(sorted(kept.union(dates[adds].tolist())), np.int64)
        listed: Days = days[days <= self._horizon]
        return listed

    def _listed(self, days: Days) -> Days:
        """True dates as they are listed: those of the last week move to the horizon."""
        return np.where(days > self._end - 7, days - self._skipped, days)

    def true_date(self, day: int) -> datetime.date:
        """The date that a listed day stands for."""
        if self._skipped and day > self._horizon - 7:
            return date_of(min(day + self._skipped, self._end))
        return date_of(day)

    def totals_by_day(self, by_service: pd.DataFrame) -> pd.DataFrame:
        """Sum some figures over the services of each date, for the feed's first two years.

        Args:
            by_service: Numbers, indexed by `service_id`.

        Returns:
            The same columns, indexed by the dates on which any of the services runs.
        """
        starts = [self._week_of[each][-2] for each in by_service.index if each in self._week_of]
        until = max(*starts, _MODERN_DAY) + _SEARCHED if starts else np.inf
        days = [self.days(service, until) for service in by_service.index]
        rows = by_service.iloc[np.repeat(np.arange(len(days)), [len(each) for each in days])]
        totals = rows.groupby(np.concatenate([np.empty(0, np.int64), *days])).sum()
        modern = totals[totals.index >= _MODERN_DAY]  # a start in 1900 or 1970 means "always"
        return modern if len(modern) else totals

    def rows_for(self, service: str, days: Days) -> tuple[list[Row], list[Row]]:
        """Rows for calendar.txt and calendar_dates.txt that define a new service."""

        def stamp(day: int) -> str:
            return _stamp(day_of(self.true_date(int(day))))

        weekly, regular = [], np.empty(0, np.int64)
        if len(self._weekly):
            span = np.arange(days[0], days[-1] + 1)
            served = np.bincount(weekday_of(days), minlength=7)
            runs = 2 * served > np.bincount(weekday_of(span), minlength=7)
            regular = span[runs[weekday_of(span)]]
            if runs.any():
                flags = {name: str(int(flag)) for name, flag in zip(WEEKDAYS, runs, strict=True)}
                ends = {"start_date": stamp(days[0]), "end_date": stamp(days[-1])}
                weekly.append({"service_id": service, **flags, **ends})
        changes = (("1", np.setdiff1d(days, regular)), ("2", np.setdiff1d(regular, days)))
        dated = [
            {"service_id": service, "date": stamp(day), "exception_type": kind}
            for kind, some in changes
            for day in some.tolist()
        ]
        return weekly, dated
