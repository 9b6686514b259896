"""Which of a table's rows count, and how many hours of travel they cover."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.bands import Bands, find_bands
from transitplan_core.demand.by_trip import trip_column, trips_in_window
from transitplan_core.demand.filters import filtered, some
from transitplan_core.demand.options import counts_rows
from transitplan_core.demand.rows import Rows
from transitplan_core.demand.sheet import Sheet, distinct_cells, label, own_label
from transitplan_core.errors import InputError
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import Window


@dataclass(frozen=True)
class Selection:
    """The rows that count.

    Attributes:
        settled: The columns whose values were chosen, or are rightly added together.
        hours: How long the rows last, if the table shows it.
        by_window: Whether the window chose them.
    """

    rows: Rows
    settled: tuple[str, ...]
    hours: float | None = None
    by_window: bool = False


def select(
    sheet: Sheet, rows: Rows, network: Network, lines: Sequence[Line], settings: DemandSettings
) -> Selection:
    """The rows that the filters keep, or those of the window's trips or time bands.

    Raises:
        InputError: If rows for several dates or periods are left.
    """
    divider = _divider(sheet, rows)
    is_listed = counts_rows(settings)
    rows = _with_roles(rows)
    bands = find_bands(rows, is_listed)
    rows, named = filtered(sheet, rows, settings.demand_filter)
    for each in bands:
        rows = each.spelt_one_way(rows)
    movement = [rows.roles["movement"]] if "movement" in rows.roles else []
    chosen = Selection(rows, (*named, *movement))
    if rows.by_station and (direction := rows.roles.get("direction")):
        chosen = _by_direction(chosen, direction)

    if any(each.column in named for each in bands):
        chosen = _filtered_bands(sheet, chosen, bands)
    elif rows.roles.get("trip") not in named:
        chosen = (
            _windows_trips(sheet, chosen, network, lines)
            or _windows_bands(sheet, chosen, bands, lines[0].window)
            or chosen
        )
    repeats = _check_one_period(sheet, chosen, is_listed)
    if len(repeats):
        _explain_repeats(sheet, chosen.rows, repeats, divider)
    return chosen


def _with_roles(rows: Rows) -> Rows:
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


def _dates(chosen: Selection) -> list[str]:
    """The columns of dates whose values a filter has chosen."""
    return [column for column in chosen.settled if vocabulary.is_date(column)]


def _days(chosen: Selection, bands: Bands) -> int:
    dates = [column for column in _dates(chosen) if column != bands.column]
    if not dates or any(band.day for band in bands.by_label.values()):
        return 1
    return len(chosen.rows.others[dates].drop_duplicates())


def added_periods(chosen: Selection) -> str | None:
    """The heading of a column whose periods or trains were added, for an unknown length of time."""
    if chosen.hours is not None:
        return None
    for column in chosen.settled:
        is_timed = vocabulary.is_when(column) or column == chosen.rows.roles.get("trip")
        if is_timed and len(chosen.rows.values(column)) > 1:
            return column
    return None


def _band_labels(rows: Rows, bands: Bands) -> list[str] | None:
    """The labels of the rows' bands, totals aside, or None if some are not times."""
    has_station = (rows.places != "").any(axis=1).to_numpy()
    values = rows.others[bands.column][has_station].unique()
    labels = [value for value in values if value in bands.by_label or not _is_sum(value)]
    return labels if labels and all(value in bands.by_label for value in labels) else None


def _filtered_bands(sheet: Sheet, chosen: Selection, columns: Sequence[Bands]) -> Selection:
    """Work out the hours of the bands that a filter kept."""
    for bands in columns:
        labels = _band_labels(chosen.rows, bands)
        if labels and not bands.has_open(labels):
            if bands.overlap(labels):
                sheet.warn(
                    f"the values of {bands.column} that were kept overlap, "
                    "so some passengers may be counted twice."
                )
            if bands.reading:
                sheet.notes.append(bands.reading)
            hours = bands.hours(labels) * _days(chosen, bands)
            return replace(chosen, settled=(*chosen.settled, bands.column), hours=hours)
    return chosen


def _windows_bands(
    sheet: Sheet, chosen: Selection, columns: Sequence[Bands], window: Window
) -> Selection | None:
    """Keep the bands that lie in the window, if the table has a column of them."""
    for bands in columns:
        labels = _band_labels(chosen.rows, bands)
        if not labels or bands.overlap(labels):
            continue
        if len({bands.by_label[each].day for each in labels}) > 1:
            continue
        days, settled = _days(chosen, bands), (*chosen.settled, bands.column)
        shares = bands.shares(labels, window)
        if bands.has_open(shares or labels):
            continue
        if len(labels) == 1 or (not shares and _period_was_chosen(chosen)):
            if not shares:
                sheet.warn(f"its counts are for {bands.span(labels)}, and the window is {window}.")
            rows = chosen.rows.where(chosen.rows.others[bands.column].isin(labels))
            return Selection(rows, settled, bands.hours(labels) * days)
        if not shares:
            raise InputError(
                f"{sheet.name}: no {bands.column} lies in the window {window}. "
                f"It has {some(labels)}.",
                f'Change --window, or choose with --demand-filter "{bands.column}={labels[0]}".',
            )
        hours = bands.hours(labels, window)
        sheet.notes.append(f"Kept the window's {bands.column}: {bands.span(shares)}.")
        if bands.reading:
            sheet.notes.append(bands.reading)
        if min(shares.values()) < 1:
            sheet.notes.append("A band that is partly in the window counts for that part.")
        if hours < 0.9 * window.seconds / 3600:
            sheet.warn(
                f"it covers only {in_hours(hours)} of the window {window}. "
                "The rest is taken to be as busy."
            )
        rows = chosen.rows.weighted(bands.column, shares)
        return Selection(rows, settled, hours * days, by_window=True)
    return None


def _period_was_chosen(chosen: Selection) -> bool:
    return any(vocabulary.is_when(each) and not vocabulary.is_date(each) for each in chosen.settled)


def _windows_trips(
    sheet: Sheet, chosen: Selection, network: Network, lines: Sequence[Line]
) -> Selection | None:
    """Keep the trips that start in the window, if the table is by train."""
    column = chosen.rows.roles.get("trip")
    kept = trips_in_window(sheet, chosen.rows, column, network, lines) if column else None
    if column is None or kept is None:
        return None
    window = lines[0].window
    sheet.notes.append(f"Kept the {len(kept)} trips that start in the window {window}.")
    counted = chosen.rows.others[[column, *_dates(chosen)]].drop_duplicates()[column].value_counts()
    shares = {trip: 1 / int(counted[trip]) for trip in kept}
    if min(shares.values()) < 1:
        sheet.notes.append("A trip that was counted on several days has its mean.")
    rows = chosen.rows.weighted(column, shares)
    return Selection(rows, (*chosen.settled, column), window.seconds / 3600, by_window=True)


def in_hours(hours: float) -> str:
    """A length of time for a message, such as "15 min" or "2.5 hours"."""
    if hours < 1:
        return f"{hours * 60:.3g} min"
    return "1 hour" if hours == 1 else f"{hours:.4g} hours"


def _divider(sheet: Sheet, rows: Rows) -> int | None:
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


def _with_counts(rows: Rows) -> Rows:
    has_count = np.zeros(len(rows.counts), bool)
    for name in rows.counts:
        codes, cells = distinct_cells(rows.counts[name])
        has_count |= np.array([label(cell) != "" for cell in cells], bool)[codes]
    return rows.where(has_count)


def _check_one_period(sheet: Sheet, chosen: Selection, is_listed: bool) -> "pd.Index[int]":
    """The rows that repeat another's stations, where no column tells them apart.

    Raises:
        InputError: If a column does, or if one has several dates or periods.
    """
    rows, settled = _with_counts(chosen.rows), list(dict.fromkeys(chosen.settled))
    repeated = np.zeros(0, bool) if is_listed else rows.keys(settled).duplicated().to_numpy()
    by_trip = rows.roles.get("trip") in settled

    def is_unsettled(column: str) -> bool:
        if column in settled or rows.others[column].nunique() < 2:
            return False
        if repeated.any() and rows.keys([*settled, column]).duplicated().sum() < repeated.sum():
            return True
        if by_trip and not is_listed:
            return False  # each train has its own times, and may have its own date
        if chosen.hours is not None:
            return vocabulary.is_when(column) and vocabulary.is_date(column)
        return vocabulary.is_when(column)

    if unsettled := [column for column in map(str, rows.others.columns) if is_unsettled(column)]:
        likely = [column for column in unsettled if not _holds_measures(rows, column)] or unsettled
        listed = "; ".join(f"{column} ({some(rows.values(column))})" for column in likely)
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
    return rows.places.index[np.flatnonzero(repeated)]


def _holds_measures(rows: Rows, column: str) -> bool:
    """Whether a column has too many values to choose among, as one of loads has."""
    return not vocabulary.is_when(column) and rows.others[column].nunique() > 50


def _explain_repeats(
    sheet: Sheet, rows: Rows, repeats: "pd.Index[int]", divider: int | None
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
        "some rows repeat the stations of an earlier row "
        f"({len(repeats):,}, from row {repeats[0]}). They were added together."
    )
