"""Leaving out what is not data, and filling in the labels that a table writes only once."""

from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.formats.grids import check_size
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.numbers import looks_numeric
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError

_MOST_FOOTNOTES = 200
_MOSTLY_BLANK = 0.7
"""A column names each group only once if no more than this share of it is filled."""


def data_rows(sheet: Sheet, rows: TableRows, matcher: StationMatcher) -> TableRows:
    """Leave out totals, and lines of words such as units and footnotes.

    Raises:
        InputError: If nothing is left, or there are too many stations.
    """
    distinct = [rows.places[column].unique() for column in rows.places]
    check_size(sheet.name, max(map(len, distinct)), "station names")
    names = {name for each in distinct for name in each}
    unknown = [name for name in names if not matcher.knows(name)]
    total_names = [name for name in unknown if vocabulary.is_total(name)]
    totals = rows.places.isin(total_names).any(axis=1).to_numpy()
    nowhere = rows.places.isin(unknown).all(axis=1).to_numpy() & ~totals
    for column in rows.others:  # the word "Total" may stand in any column of its row
        labels = rows.others[column]
        said = [text for text in labels[nowhere].unique() if vocabulary.is_total(text)]
        totals = totals | (nowhere & labels.isin(said).to_numpy())
    is_footnote = np.zeros(len(nowhere), bool)
    for position in np.flatnonzero(nowhere)[:_MOST_FOOTNOTES]:
        is_footnote[position] = not looks_numeric(rows.counts.iloc[position])
    if totals.any():
        sheet.notes.append("Its totals were left out.")
    rows = rows.where(~totals & ~is_footnote)
    if rows.places.empty:
        raise InputError(f"{sheet.name}: it has no rows of data.", "Export it again.")
    return _places_filled_down(sheet, _labels_filled_down(sheet, rows))


def _is_mostly_blank(labels: "pd.Series[str]") -> bool:
    return bool(labels.iloc[0]) and (labels != "").mean() <= _MOSTLY_BLANK


def _filled_down(sheet: Sheet, labels: "pd.Series[str]", heading: str) -> "pd.Series[str]":
    sheet.notes.append(f"A blank {heading} was read as the one above it.")
    return labels.mask(labels == "").ffill()


def _labels_filled_down(sheet: Sheet, rows: TableRows) -> TableRows:
    """Repeat a period, direction or train that is written only in the first of its rows."""
    others = rows.others.copy()
    for heading in map(str, others.columns):
        labels = others[heading]
        groups_rows = (
            heading in rows.roles.values()
            or vocabulary.is_time_of_travel(heading)
            or vocabulary.is_direction(heading)
            or vocabulary.is_trip(heading)
        )
        by_row = labels[~labels.index.duplicated()]  # a matrix has many cells on each row
        if groups_rows and _is_mostly_blank(by_row):
            others[heading] = _filled_down(sheet, labels, heading)
    return replace(rows, others=others)


def _places_filled_down(sheet: Sheet, rows: TableRows) -> TableRows:
    """A pivot table names each station once in each section, and leaves the cells below blank."""
    if rows.is_matrix:
        return rows
    for column in map(str, rows.places.columns):
        names = rows.places[column]
        if not _is_mostly_blank(names):
            continue
        is_named = (names != "").to_numpy()
        if rows.by_station and not (rows.others[~is_named] != "").any(axis=1).all():
            continue  # a row with no label at all is a total
        sections = [each for each in rows.others if vocabulary.is_time_of_travel(str(each))]
        named = rows.others[sections].assign(station_name=names.array)[is_named]
        if not named.duplicated().any():
            places = rows.places.assign(**{column: _filled_down(sheet, names, column)})
            return replace(rows, places=places)
    return rows
