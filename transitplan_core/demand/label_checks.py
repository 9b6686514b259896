"""Checking a table's labels against the time that it was taken to cover."""

import datetime

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import band_in, format_hours, read_band
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.selection import Selection, added_periods
from transitplan_core.demand.sheet import Sheet
from transitplan_core.setting_groups import DemandSettings

_FULLEST_TRAIN = 4000


def _periods(rows: TableRows) -> list[str]:
    """The dates, kinds of day or periods that all the rows share."""
    columns = [each for each in map(str, rows.others.columns) if vocabulary.is_time_of_travel(each)]
    return [values[0] for values in map(rows.values, columns) if len(values) == 1]


def _other_scale(sheet: Sheet, chosen: Selection) -> str | None:
    """The words by which a table says that it is not of single passengers in its hours."""
    said = vocabulary.scale_word(f"{sheet.counted} {sheet.name} {sheet.titles}")
    if said or chosen.hours is not None:
        return said
    title = band_in(f"{sheet.titles} {sheet.name}")
    if band := read_band(title):
        return None if band.end - band.start == 3600 else title
    if vocabulary.names_one_hour(f"{sheet.counted} {sheet.titles}"):
        return None
    whole_days = [each for each in _periods(chosen.rows) if vocabulary.is_total(each)]
    titles = sheet.titles
    if vocabulary.day_word(titles) == "weekday" and "average" not in vocabulary.words(titles):
        titles = ""  # it may tell only the kind of day
    return vocabulary.day_word(" ".join([sheet.counted, sheet.name, titles, *whole_days]))


def check_day(sheet: Sheet, rows: TableRows, date: datetime.date) -> None:
    """Warn if a weekend's counts are put on a weekday's trains."""
    weekends = list(filter(vocabulary.names_weekend, _periods(rows)))
    if weekends and date.weekday() < 5:
        sheet.warn(
            "weekend-counts",
            f'its rows are for "{weekends[0]}", and the trains are those of {date:%A} '
            f"{date}. Give --date a day that the counts are for.",
        )


def check_hours(sheet: Sheet, chosen: Selection, load: float, settings: DemandSettings) -> None:
    """Warn if a table seems to cover another time than it was taken to.

    Args:
        sheet: Takes the warning.
        chosen: The rows that were read.
        load: The riders that they put on each of today's trains.
        settings: Nothing is checked if they give the hours or the days.
    """
    if settings.given("demand_hours") or settings.given("demand_days"):
        return
    shown = chosen.hours
    if said := _other_scale(sheet, chosen):
        why = f'it says "{said}"'
    elif column := added_periods(chosen):
        why = f"several values of {column} were added together"
    elif load > _FULLEST_TRAIN:
        why = f"that puts {load:,.0f} on each of today's trains"
    else:
        return
    taken = "one hour" if shown is None else format_hours(shown)
    sheet.warn(
        "hours-of-travel-assumed",
        f"it was taken as the passengers of {taken}, but {why}. "
        "Give --demand-hours the number to divide it by, "
        "such as 10 for a day with a tenth of its trips an hour.",
    )
