"""Counts that stand for "no data", such as -1 or 99999."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, distinct_cells, label, own_label

_VALUE = r"(?<![\w.,-])[\"'“]?(-\d+|9{3,}|n/?a|null)[\"'”]?(?![\w]|[.,]\d)"
_NO_DATA = r"(?:no data|nodata|missing(?: data| values?)?|not (?:available|counted)|suppressed)"
_MEANS = r" ?(?:=|:|is|are|means|indicates|denotes|marks)(?: (?:coded|shown|marked))?(?: as)? ?"
_LEGEND = re.compile(rf"{_VALUE}{_MEANS}{_NO_DATA}|{_NO_DATA}{_MEANS}{_VALUE}", re.I)
_NINES = re.compile(r"9{4,}")
_OUTLIER = 10
"""A count of nothing but nines is suspect if it is this many times the next largest."""


def without_no_data(sheet: Sheet, rows: TableRows, given: Sequence[str]) -> TableRows:
    """Empty the counts that are given as no data, or that a title or a footnote says are."""
    markers = {_key(each) for entry in given for each in (entry, *entry.split(","))}
    markers = markers or _declared(sheet)
    if not markers:
        return rows
    counts, emptied = {}, 0
    for name in rows.counts:
        codes, cells = distinct_cells(rows.counts[name])
        is_marker = np.array([_key(label(cell)) in markers for cell in cells], bool)[codes]
        counts[name] = np.where(is_marker, "", rows.counts[name].to_numpy(object))
        emptied += int(is_marker.sum())
    if not emptied:
        return rows
    sheet.notes.append(f"Counts of {' or '.join(sorted(markers))} mean no data ({emptied:,}).")
    return replace(rows, counts=pd.DataFrame(counts, rows.counts.index, dtype=object))


def _key(text: str) -> str:
    with suppress(ValueError):
        return f"{float(text):.15g}"
    return text.strip().upper()


def _declared(sheet: Sheet) -> set[str]:
    foot = sheet.cells.tail(10).to_numpy(object).ravel()
    texts = [sheet.titles, sheet.counted, *(own_label(cell)[:500] for cell in foot[:2000])]
    return {_key(found[1] or found[2]) for text in texts for found in _LEGEND.finditer(text)}


def check_outliers(sheet: Sheet, counts: NDArray[np.float64], index: "pd.Index[int]") -> None:
    """Doubt a count such as 99999 that stands far above the rest."""
    largest = counts.max(initial=0)
    if not _NINES.fullmatch(f"{largest:.15g}"):
        return
    if 0 < _OUTLIER * counts[counts < largest].max(initial=0) <= largest:
        rows = index[(counts == largest).any(axis=1)]
        sheet.warn(
            "count-may-mean-no-data",
            f"the count {largest:.0f} (row {rows[0]}) is far above the rest, and may stand for no "
            f"data. Give --demand-missing {largest:.0f} if so, or else --demand-missing none.",
            "doubt",
            rows=rows,
        )
