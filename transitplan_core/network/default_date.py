"""The date to use when none is given: an ordinary weekday."""

import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.gtfs.calendar import Calendar, date_of, day_of, weekday_of
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.holidays import may_be_holiday
from transitplan_core.notices import Notice
from transitplan_core.times import DAY, Window
from transitplan_core.timetable.trips import PLANNED_ID

_BUSY_SHARE = 0.75
"""A date with less than this share of a busy date's trains is a holiday, or at the feed's edge."""

_SPECIAL_DAYS = 5
"""So many of the very busiest dates may be events, and do not set the standard."""


def default_date(
    calendar: Calendar, schedule: Schedule, counted: NDArray[np.bool_], window: Window
) -> datetime.date | None:
    """The first weekday with the timetable that most of the busy weekdays have.

    Dates that feed_info.txt does not vouch for, and common holidays, are taken only for want of
    others. In a feed that a planner wrote, only the dates of its new trips are considered.

    Args:
        calendar: The feed's.
        schedule: The trips.
        counted: Which of them matter.
        window: The trips that leave in it weigh first, and the rest of the day settles ties.

    Returns:
        A weekend day only if there is no other, and None if the trips never run.
    """
    days = _figures_by_day(calendar, schedule, counted, window)
    if days.empty:
        return None
    for figure in ("planned_in_window", "in_window", "planned"):
        days = _where_any(days, days[figure].to_numpy() > 0)
    days = _where_any(days, weekday_of(days.index.to_numpy()) < 5)
    days = _where_any(days, np.array([day in calendar.validity for day in days.index.tolist()]))
    for figure in ("in_window", "all_day"):
        busiest = np.sort(days[figure].to_numpy())[::-1]
        standard = busiest[min(_SPECIAL_DAYS, len(busiest) // 4)]
        days = days[days[figure] >= _BUSY_SHARE * standard]
    days = _where_any(days, np.array([not may_be_holiday(date_of(day)) for day in days.index]))
    for figure in ("in_window", "sum_of_starts", "all_day"):
        dates = days.groupby(figure)[figure].transform("size")
        days = days[dates == dates.max()]
    return date_of(days.sort_index()["all_day"].idxmax())  # type: ignore[arg-type]


def date_notices(
    feed: str, calendar: Calendar, date: datetime.date, is_default: bool
) -> Iterator[Notice]:
    """Warnings of a date that the feed does not vouch for, or of a default that may mislead."""
    dates = calendar.validity
    if day_of(date) not in dates:
        limit = f"before its feed_start_date, {date_of(dates[0])}"
        if day_of(date) > dates[-1]:
            limit = f"after its feed_end_date, {date_of(dates[-1])}"
        yield Notice(
            "date-outside-feed",
            f"{feed}: {date} is {limit}, so that day's timetable may be incomplete. "
            "Choose another --date, or correct feed_info.txt.",
            "caution",
        )
    if is_default and may_be_holiday(date):
        yield Notice(
            "date-may-be-holiday",
            f"{feed}: {date} may be a public holiday, but no other weekday is as busy. "
            "Choose another with --date if its timetable is not the usual one.",
            "caution",
        )


def _where_any(days: pd.DataFrame, wanted: NDArray[np.bool_]) -> pd.DataFrame:
    return days[wanted] if wanted.any() else days


def _figures_by_day(
    calendar: Calendar, schedule: Schedule, counted: NDArray[np.bool_], window: Window
) -> pd.DataFrame:
    """For each date, counts of its runs. The sum of their starts tells equal counts apart."""
    trips = np.flatnonzero(counted).tolist()
    starts = [schedule.runs.get(trip) or [schedule.spans[trip, 0]] for trip in trips]
    trip = np.repeat(np.array(trips, np.intp), [len(each) for each in starts])
    start = np.array([time for each in starts for time in each])
    planned = schedule.trips["trip_id"].str.contains(PLANNED_ID.pattern).to_numpy(bool)[trip]
    services = schedule.trips["service_id"].to_numpy()[trip]

    parts = []
    for day in (0, -1, 1):  # the service day, counted from the date
        inside = (window.start <= start + day * DAY) & (start + day * DAY < window.end)
        if day and not inside.any():
            continue
        figures = {
            "all_day": np.full(len(trip), day == 0),
            "planned": planned,
            "in_window": inside,
            "planned_in_window": planned & inside,
            "sum_of_starts": np.where(inside, start, 0),
        }
        totals = calendar.totals_by_day(pd.DataFrame(figures).groupby(services).sum())
        parts.append(totals.set_axis(totals.index - day))
    return pd.concat(parts).groupby(level=0).sum()
