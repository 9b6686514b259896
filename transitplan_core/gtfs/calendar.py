"""On which dates each service runs. Sets of dates are sorted arrays of days since 1970."""

import datetime
from collections.abc import Collection
from typing import Any, NamedTuple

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

_FIRST_DAY = (datetime.date(1900, 1, 1) - EPOCH).days
_LAST_DAY = (datetime.date.max - EPOCH).days
_MODERN_DAY = (datetime.date(2000, 1, 1) - EPOCH).days
_HORIZON = (datetime.date(2100, 1, 1) - EPOCH).days
_SEARCHED = 2 * 366
"""How many days from a feed's start are searched for a date."""

_CELLS_AT_ONCE = 1_000_000
_FEW_ROWS = 3
_ADDED, _REMOVED = 1, 2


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


class CalendarIssue(NamedTuple):
    """A row of a calendar that cannot be used, or a weekday of one.

    Attributes:
        row: Its position in its table.
        weekdays: Those on which it may add service, or None if the work can do without the row.
        outcome: What was done about it, as a sentence for a warning.
    """

    service: str
    row: int
    error: InputError
    weekdays: Collection[int] | None
    outcome: str = "The row is not used."


def _odd_weekdays(name: str, number: int, row: Row, flags: list[float]) -> CalendarIssue:
    """The issue of a row of calendar.txt with a weekday that is neither 0 nor 1."""
    odd = [n for n, flag in enumerate(flags) if flag not in (0, 1)]
    texts = [row[WEEKDAYS[n]] for n in odd]
    value = f'"{texts[0][:60]}"' if texts[0] else "blank"
    error = InputError(
        f"{name}, row {number + 2}: {WEEKDAYS[odd[0]]} is {value} "
        f'for service "{row["service_id"]}".',
        "Write 1 for each weekday on which it runs, and 0 for the others.",
    )
    days = ", ".join(WEEKDAYS[n].title() for n in odd)
    blank_means_no = not any(texts) and 0 not in flags and 1 in flags
    weekdays = None if blank_means_no else odd
    return CalendarIssue(
        row["service_id"], number, error, weekdays, f"It is taken not to run on {days}."
    )


class Calendar:
    """calendar.txt and calendar_dates.txt together.

    A calendar that runs for ever ends in a year such as 9999. Its dates are listed only up to a
    horizon, whose last week stands for the true last week. `rows_for` gives the true end again.

    Args:
        feed: The feed.
        date: A date that must lie before the horizon.

    Attributes:
        issues: The rows and the weekdays that were left out.
        validity: The dates that feed_info.txt vouches for, which are all where it gives none.

    Raises:
        InputError: The feed has no calendar that can be read.
    """

    def __init__(self, feed: Feed, date: datetime.date | None = None) -> None:
        self.issues: list[CalendarIssue] = []
        self._weekly, self._dated = self._read_weekly(feed), self._read_dated(feed)
        if self._weekly.empty and self._dated.empty:
            if self.issues:
                raise self.issues[0].error
            raise InputError(
                f"{feed.name}: it has neither calendar.txt nor calendar_dates.txt.",
                "GTFS requires one of them: export the feed again.",
            )
        self._end = max([*self._weekly["end_date"].tolist(), *self._dated["date"].tolist()])
        horizon = max(_HORIZON, day_of(date) + _SEARCHED) if date else _HORIZON
        self._skipped = max(0, self._end - horizon) // 7 * 7
        self._horizon = self._end - self._skipped
        self._index_services()
        self.validity = self._read_validity(feed)

    def _index_services(self) -> None:
        """Number the services, those of calendar.txt first, and hold both tables as arrays."""
        weekly, dated = self._weekly, self._dated
        self._ids = list(dict.fromkeys([*weekly["service_id"], *dated["service_id"].unique()]))
        self._number = {service: n for n, service in enumerate(self._ids)}
        self._weekdays = np.zeros((len(self._ids), 7), bool)
        self._weekdays[: len(weekly)] = weekly[list(WEEKDAYS)].to_numpy(bool)
        self._periods = np.zeros((len(self._ids), 2), np.int64)
        self._periods[: len(weekly)] = self._listed(weekly[["start_date", "end_date"]].to_numpy())
        numbers = dated["service_id"].map(self._number).to_numpy(np.int64)
        days, kinds = self._listed(dated["date"].to_numpy()), dated["exception_type"].to_numpy()
        self._exceptions = np.column_stack([numbers, days, kinds])[
            np.argsort(numbers, kind="stable")
        ]
        self._bounds = np.searchsorted(self._exceptions[:, 0], np.arange(len(self._ids) + 1))

    def _read_validity(self, feed: Feed) -> range:
        """From `feed_start_date` to `feed_end_date`. One that is blank is no limit."""
        columns = ("feed_start_date", "feed_end_date")
        info = feed.optional_table("feed_info", *columns)
        bad: values.BadRows = {}
        starts, ends = (values.days(feed, "feed_info", info[column], bad) for column in columns)
        first = int(min(starts[~np.isnan(starts)], default=_FIRST_DAY))
        last = int(max(ends[~np.isnan(ends)], default=_LAST_DAY))
        if last < first:
            name = feed.source("feed_info").name
            bad[0] = InputError(f"{name}: feed_end_date is before feed_start_date.")
            first, last = _FIRST_DAY, _LAST_DAY
        for row, error in bad.items():
            self.issues.append(CalendarIssue("", row, error, None, "It does not limit the date."))
        return range(first, last + 1)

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
            self.issues.append(CalendarIssue(service, row, error, weekdays))
        for row in flags.index[~flags.isin([0, 1]).all(axis=1)].difference(list(bad)):
            cells, read = dict(rows.loc[row]), flags.loc[row].tolist()
            self.issues.append(_odd_weekdays(feed.source(name).name, row, cells, read))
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
        for row in dated.index[~dated["exception_type"].isin([_ADDED, _REMOVED])]:
            problem = f"{feed.source(name).name}, row {row + 2}: exception_type must be 1 or 2."
            values.reject(bad, row, InputError(problem, "Correct it, or remove the row."))
        for row, error in bad.items():
            # A few odd rows move a few dates. Many may hide the planned date's trains.
            weekdays = range(7) if len(bad) > _FEW_ROWS else None
            self.issues.append(CalendarIssue(table["service_id"][row], row, error, weekdays))
        return dated.drop(list(bad)).astype({"date": "int64", "exception_type": "int64"})

    @property
    def services(self) -> set[str]:
        """Every `service_id`."""
        unreadable = (issue.service for issue in self.issues if issue.service)
        return {*self._ids, *unreadable}

    def _runs(self, first: int, stop: int, days: Days) -> NDArray[np.bool_]:
        """Whether each of a range of services runs on each of some sorted dates.

        A date that calendar_dates.txt both adds and removes is removed.
        """
        start, end = self._periods[first:stop].T[:, :, None]
        runs: NDArray[np.bool_] = self._weekdays[first:stop, weekday_of(days)]
        runs &= (start <= days) & (days <= end)
        exceptions = self._exceptions[self._bounds[first] : self._bounds[stop]]
        exceptions = exceptions[np.isin(exceptions[:, 1], days)]
        for kind in (_ADDED, _REMOVED):
            service, day, _ = exceptions[exceptions[:, 2] == kind].T
            runs[service - first, np.searchsorted(days, day)] = kind == _ADDED
        return runs

    def active(self, date: datetime.date) -> set[str]:
        """The services that run on a date."""
        runs = self._runs(0, len(self._ids), self._listed(np.array([day_of(date)])))
        return {self._ids[number] for number in np.flatnonzero(runs).tolist()}

    def days(self, service: str) -> Days:
        """The dates on which a service runs, from 1900 up to the horizon."""
        if (number := self._number.get(service)) is None:
            return np.empty(0, np.int64)
        dated = self._exceptions[self._bounds[number] : self._bounds[number + 1], 1]
        days = self._candidates(self._periods[number : number + 1], dated, np.inf)
        listed: Days = days[self._runs(number, number + 1, days)[0]]
        return listed

    def _candidates(self, periods: Days, dated: Days, until: float) -> Days:
        """Some single dates, and all from the first of some periods to the last or `until`."""
        first = max(periods[:, 0].min(initial=_LAST_DAY), _FIRST_DAY)
        last = min(periods[:, 1].max(initial=_FIRST_DAY), until, self._horizon)
        return np.union1d(dated[dated <= self._horizon], np.arange(first, last + 1, dtype=np.int64))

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
        known = by_service[by_service.index.isin(self._ids)]
        numbers = np.array([self._number[service] for service in known.index], np.intp)
        figures = np.zeros((len(self._ids), 1 + len(known.columns)))
        figures[numbers] = np.column_stack([np.ones(len(known)), known.to_numpy(float)])
        periods = self._periods[numbers[numbers < len(self._weekly)]]
        until = max(periods[:, 0].max(initial=_MODERN_DAY), self.validity.start) + _SEARCHED
        days = self._candidates(periods, self._exceptions[:, 1], until)
        sums, step = np.zeros((len(days), figures.shape[1])), 1 + _CELLS_AT_ONCE // (1 + len(days))
        for first in range(0, len(self._ids), step):
            if (some := figures[first : first + step]).any():
                sums += self._runs(first, first + len(some), days).T @ some
        totals = pd.DataFrame(sums[:, 1:], days, known.columns)[sums[:, 0] > 0]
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
