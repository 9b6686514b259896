"""Counts of passengers, in whichever way of writing numbers a table uses throughout."""

import math
import numbers
import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.sheet import Sheet, label
from transitplan_core.errors import InputError

MOST_PASSENGERS = 1e12

_NOTHING = {"", "-", "–", "—", "."}
_MARKS = {"point": (".", ","), "comma": (",", ".")}
"""Each convention's decimal mark, and its mark between thousands."""

_PATTERNS = {
    name: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}


def _text(cell: Any) -> str:
    return unicodedata.normalize("NFKC", label(cell)).replace("−", "-").removeprefix("'")


def _value(text: str, convention: str) -> float | None:
    if not _PATTERNS[convention].fullmatch(text):
        return None
    mark, group = _MARKS[convention]
    return float(re.sub(f"[{group} '’]", "", text).replace(mark, "."))


def looks_numeric(column: "pd.Series[Any]") -> bool:
    """Whether most of a column's filled cells are numbers."""
    texts = [text for text in map(_text, column.dropna().head(500)) if text not in _NOTHING]
    numeric = sum(any(pattern.fullmatch(text) for pattern in _PATTERNS.values()) for text in texts)
    return 2 * numeric >= len(texts) > 0


def read_counts(sheet: Sheet, cells: "pd.Series[Any]", given: str | None) -> NDArray[np.float64]:
    """The cells, which are indexed by row, as numbers. An empty one is NaN.

    Args:
        given: The decimal mark, if the user named it.
    """
    codes, factors = pd.factorize(cells, use_na_sentinel=False)
    distinct = factors.tolist()
    texts = {
        index: _text(cell)
        for index, cell in enumerate(distinct)
        if isinstance(cell, bool) or not isinstance(cell, numbers.Real | Decimal)
    }
    convention = given or _convention(sheet, set(texts.values()))
    values = np.full(len(distinct), np.nan)
    for index, cell in enumerate(distinct):
        if texts.get(index) in _NOTHING:
            continue
        value = _value(texts[index], convention) if index in texts else float(cell)
        if value is None or not (math.isnan(value) or 0 <= value <= MOST_PASSENGERS):
            raise InputError(
                f'{sheet.name}, row {cells.index[codes == index][0]}: "{label(cell)[:60]}" '
                "is not a number of passengers.",
                f"Write a number of 0 or more, with a decimal {convention}, "
                "or leave the cell empty.",
            )
        values[index] = value
    return values[codes]


def _convention(sheet: Sheet, texts: Collection[str]) -> str:
    """Which mark is the decimal one. Only a number such as 1,234 leaves that open."""
    readings = {text: [_value(text, convention) for convention in _MARKS] for text in sorted(texts)}
    points = [
        text for text, (point, comma) in readings.items() if comma is None and point is not None
    ]
    commas = [
        text for text, (point, comma) in readings.items() if point is None and comma is not None
    ]
    if points or commas:
        return "point" if len(points) >= len(commas) else "comma"
    unclear = [text for text, (point, comma) in readings.items() if point != comma]
    if not unclear:
        return "point"
    example = unclear[0]
    as_decimal, as_thousands = ("point", "comma") if "." in example else ("comma", "point")
    plain = [text for text in texts if text.isdigit() and text != "0"]
    if any(len(text) > 3 for text in plain):  # this table does not group its thousands
        convention = as_decimal
    elif plain and any(text.endswith("0") for text in unclear):  # nor does it pad its decimals
        convention = as_thousands
    elif sheet.delimiter == ",":
        convention = "point"
    else:
        raise InputError(
            f'{sheet.name}: "{example}" could be {_value(example, as_thousands):g} or '
            f"{_value(example, as_decimal):g}, and no other number shows which.",
            f"Give --demand-decimal {as_thousands} for the first, or {as_decimal} for the second.",
        )
    sheet.notes.append(
        f'"{example}" was read as {_value(example, convention):g}; --demand-decimal changes that.'
    )
    return convention
