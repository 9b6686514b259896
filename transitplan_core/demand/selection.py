"""Which of a table's rows count: those that the filters keep, which must be for one period."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.bands import Bands, find_bands
from transitplan_core.demand.by_trip import trip_column
from transitplan_core.demand.filters import abridged, filtered
from transitplan_core.demand.options import counts_rows
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, own_label
from transitplan_core.errors import InputError
from transitplan_core.setting_groups import DemandSettings


@dataclass(frozen=True)
class Selection:
    """The rows that count.

    Attributes:
        bands: The columns of times of day, the likeliest first.
        filtered: The columns that a filter names.
        settled: The columns that may have several values: filtered ones, directions and bands.
        divider: The first line of words that stands among the rows of data.
        hours: How long the rows last, if the table shows it.
        by_window: Whether the window chose them.
    """

    rows: TableRows
    bands: tuple[Bands, ...]
    filtered: tuple[str, ...]
    settled: tuple[str, ...]
    divider: int | None
    hours: float | None = None
    by_window: bool = False

    def accounting_for(self, column: str, rows: TableRows, hours: float | None) -> "Selection":
        """The selection with other rows, whose `column` of bands or trains covers `hours`."""
        return replace(self, rows=rows, settled=(*self.settled, column), hours=hours)

    @property
    def dates(self) -> list[str]:
        """The columns of dates whose values a filter has chosen."""
        return [column for column in self.settled if vocabulary.is_date(column)]

    @property
    def has_filtered_bands(self) -> bool:
        """Whether a filter chose among the times of day."""
        return any(each.column in self.filtered for each in self.bands)

    def days(self, bands: Bands) -> int:
        """How many dates the rows are for, where the bands' own labels have none."""
        dates = [column for column in self.dates if column != bands.column]
        if not dates or any(band.day for band in bands.by_label.values()):
            return 1
        return len(self.rows.others[dates].drop_duplicates())

    def band_labels(self, bands: Bands) -> list[str] | None:
        """The labels of the rows' bands, totals aside, or None if some are not times."""
        has_station = (self.rows.places != "").any(axis=1).to_numpy()
        values = self.rows.others[bands.column][has_station].unique()
        labels = [value for value in values if value in bands.by_label or not _is_sum(value)]
        return labels if labels and all(value in bands.by_label for value in labels) else None

    def daily_means(self, sheet: Sheet, column: str, trips: Collection[str]) -> TableRows:
        """The rows of some trains, weighted so that one counted on several days has its mean."""
        counted = self.rows.others[[column, *self.dates]].drop_duplicates()[column].value_counts()
        shares = {trip: 1 / int(counted[trip]) for trip in trips}
        if min(shares.values()) < 1:
            sheet.notes.append("A trip that was counted on several days has its mean.")
        return self.rows.weighted(column, shares)


def select(sheet: Sheet, rows: TableRows, settings: DemandSettings) -> Selection:
    """The rows that the filters keep, with their directions, trains and times of day found."""
    divider = _divider(sheet, rows)
    rows = _with_roles(rows)
    bands = find_bands(rows, counts_rows(settings))
    if wanted := settings.demand_time:
        bands.sort(key=lambda each: each.time_of != wanted)
    rows, named = filtered(sheet, rows, settings.demand_filter)
    for each in bands:
        rows = each.with_one_spelling(rows)
    movement = [rows.roles["movement"]] if "movement" in rows.roles else []
    chosen = Selection(rows, tuple(bands), tuple(named), (*named, *movement), divider)
    if rows.by_station and (direction := rows.roles.get("direction")):
        chosen = _by_direction(chosen, direction)
    return chosen


def _with_roles(rows: TableRows) -> TableRows:
    """Add the columns of directions and of trains, if the user did not name them."""
    roles = dict(rows.roles)
    for heading in map(str, rows.others.columns):
        if heading == roles.get("movement"):
            continue
        values = [value for value in rows.values(heading)[:5] if not _is_sum(value)]
        has_directions = bool(values) and all(map(vocabulary.names_direction, values))
        if vocabulary.is_direction(heading) or has_directions:
            roles.setdefault("direction", heading)
    trips = trip_column(rows)
    # A "trip id" that never repeats is a passenger's trip, and not a train's.
    if trips and not rows.others[trips].is_unique:
        roles["trip"] = trips
    return replace(rows, roles=roles)


def _is_sum(value: str) -> bool:
    return vocabulary.is_total(value) or "both" in vocabulary.words(value)


def _by_direction(chosen: Selection, column: str) -> Selection:
    """Directions are kept side by side, without any rows that add them up."""
    rows = chosen.rows
    values = rows.values(column)
    directions = [value for value in values if not _is_sum(value)]
    if not directions:
        roles = {role: each for role, each in rows.roles.items() if role != "direction"}
        rows = replace(rows, roles=roles)
    elif len(directions) > 1:
        rows = rows.where(rows.others[column].isin(directions))
    return replace(chosen, rows=rows, settled=(*chosen.settled, column))


def added_periods(chosen: Selection) -> str | None:
    """The heading of a column whose periods or trains were added, for an unknown length of time."""
    if chosen.hours is not None:
        return None
    for column in chosen.settled:
        is_timed = vocabulary.is_time_of_travel(column) or column == chosen.rows.roles.get("trip")
        if is_timed and len(chosen.rows.values(column)) > 1:
            return column
    return None


def _divider(sheet: Sheet, rows: TableRows) -> int | None:
    """The first line of words, other than a total, that stands among the rows of data."""
    index = rows.places.index
    among = sheet.cells.loc[index.min() : index.max()].index
    if len(among) == len(index) and index.is_monotonic_increasing and not rows.is_matrix:
        return None
    for number in among.difference(index)[:500]:
        texts = [text for text in map(own_label, sheet.cells.loc[number]) if text]
        if texts and not any(map(vocabulary.is_total, texts)):
            return int(number)
    return None


def check_one_period(sheet: Sheet, chosen: Selection, settings: DemandSettings) -> None:
    """Warn of rows that repeat another's stations, where no column tells them apart.

    Raises:
        InputError: If a column does, or if one has several dates or periods.
    """
    row_per_rider = counts_rows(settings)
    rows, settled = chosen.rows.with_counts(), list(dict.fromkeys(chosen.settled))
    repeated = np.zeros(0, bool) if row_per_rider else rows.keys(settled).duplicated().to_numpy()
    by_trip = rows.roles.get("trip") in settled

    def is_unsettled(column: str) -> bool:
        if column in settled or rows.others[column].nunique() < 2:
            return False
        if repeated.any() and rows.keys([*settled, column]).duplicated().sum() < repeated.sum():
            return True
        if by_trip and not row_per_rider:
            return False  # each train has its own times, and may have its own date
        if chosen.hours is not None:
            return vocabulary.is_time_of_travel(column) and vocabulary.is_date(column)
        return vocabulary.is_time_of_travel(column)

    if unsettled := [column for column in map(str, rows.others.columns) if is_unsettled(column)]:
        likely = [column for column in unsettled if not _is_measurement(rows, column)] or unsettled
        listed = "; ".join(f"{column} ({abridged(rows.values(column))})" for column in likely)
        example = f"{likely[0]}={rows.values(likely[0])[0]}"
        way_out = (
            f'Choose with --demand-filter "{example}". '
            "To add values together, write COLUMN=A,B or COLUMN=A..B or COLUMN=*"
        )
        if chosen.hours is None:
            way_out += ", and give --demand-hours the hours that they cover"
        raise InputError(
            f"{sheet.name}: its rows are for several values of {listed}.", f"{way_out}."
        )
    if repeated.any():
        _explain_repeats(sheet, rows, rows.places.index[repeated], chosen.divider)


def _is_measurement(rows: TableRows, column: str) -> bool:
    """Whether a column has too many values to choose among, as one of loads has."""
    return not vocabulary.is_time_of_travel(column) and rows.others[column].nunique() > 50


def _explain_repeats(
    sheet: Sheet, rows: TableRows, repeats: "pd.Index[int]", divider: int | None
) -> None:
    if rows.is_matrix:
        raise InputError(
            f"{sheet.name}, row {repeats[0]}: a station is in the matrix twice.",
            "Keep one matrix on a sheet, with each station once along each side.",
        )
    if divider and divider < repeats[-1]:
        raise InputError(
            f"{sheet.name}, row {divider}: another section starts, for the same stations.",
            "Keep one section on a sheet, or name them in a column and use --demand-filter.",
        )
    sheet.warn(
        "repeated-rows",
        "some rows repeat the stations of an earlier row "
        f"({len(repeats):,}, from row {repeats[0]}). They were added together.",
        rows=repeats,
    )
