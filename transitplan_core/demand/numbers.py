"""Reading counts of passengers, with one decimal mark for the whole table."""

import math
import numbers
import re
import shlex
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.sheet import Sheet, distinct_cells, label, own_label
from transitplan_core.errors import InputError

MOST_PASSENGERS = 1e12

RECALCULATE = (
    "Open the file in a spreadsheet, let it calculate, mend any cell with an error, and save it."
)

_FAULT = re.compile(r"=.+|#N/A|#NV|#\S+[!?]|Err:\d+")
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
    return unicodedata.normalize("NFKC", own_label(cell)).replace("−", "-").removeprefix("'")


def _value(text: str, convention: str) -> float | None:
    if not _PATTERNS[convention].fullmatch(text):
        return None
    mark, group = _MARKS[convention]
    return float(re.sub(f"[{group} '’]", "", text).replace(mark, "."))


def is_number(text: str) -> bool:
    """Whether a label is a number, in either convention."""
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def is_spreadsheet_fault(text: str) -> bool:
    """Whether a label is an error such as #N/A, or a formula that was never calculated."""
    return bool(_FAULT.fullmatch(text))


def looks_numeric(column: "pd.Series[Any]") -> bool:
    """Whether most of a column's filled cells are numbers, or were meant to be."""
    top = column.head(50_000)
    cells = top[top.notna() & ~top.isin([""])].head(200)
    texts = [text for text in map(_text, cells) if text not in _NOTHING]
    numeric = sum(is_number(text) or is_spreadsheet_fault(text) for text in texts)
    return 2 * numeric >= len(texts) > 0


def read_counts(sheet: Sheet, cells: pd.DataFrame, given: str | None) -> NDArray[np.float64]:
    """Cells as numbers. An empty one is NaN.

    Args:
        sheet: Takes a note of how an unclear number was read.
        cells: Columns of counts, indexed by row.
        given: The decimal mark, if the user named it.

    Raises:
        InputError: If a cell is not a number of passengers, or the decimal mark is unclear.
    """
    columns = [distinct_cells(cells[name]) for name in cells]
    texts = {_text(cell) for _, distinct in columns for cell in distinct if not _is_stored(cell)}
    convention = given or _convention(sheet, texts)
    counts = np.empty(cells.shape)
    for position, (codes, distinct) in enumerate(columns):
        values = np.empty(len(distinct))
        for code, cell in enumerate(distinct):
            value = _count(cell, convention)
            if value is None:
                raise _not_a_count(sheet, cells.index[codes == code][0], label(cell), convention)
            values[code] = value
        counts[:, position] = values[codes]
    return counts


def _is_stored(cell: Any) -> bool:
    """Whether a cell is a number already, and not text."""
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def _count(cell: Any, convention: str) -> float | None:
    """A cell's passengers: NaN if it is empty, and None if it is no count."""
    if _is_stored(cell):
        value: float | None = (
            None if isinstance(cell, int) and cell.bit_length() > 64 else float(cell)
        )
    elif (text := _text(cell)) in _NOTHING:
        value = math.nan
    else:
        value = _value(text, convention)
    if value is None or value < 0 or value > MOST_PASSENGERS:
        return None
    return value


def _not_a_count(sheet: Sheet, row: int, text: str, convention: str) -> InputError:
    way_out = (
        f"Write a number of 0 or more, with a decimal {convention}, or leave the cell empty. "
        f"If it stands for no data, give --demand-missing={shlex.quote(text[:60])}."
    )
    return InputError(
        f'{sheet.name}, row {row}: "{text[:60]}" is not a number of passengers.',
        RECALCULATE if is_spreadsheet_fault(text) else way_out,
    )


def _convention(sheet: Sheet, texts: Collection[str]) -> str:
    """Which mark is the decimal one. Only a number such as 1,234 leaves that open."""
    readings = {text: [_value(text, convention) for convention in _MARKS] for text in sorted(texts)}
    points = sum(point is not None and comma is None for point, comma in readings.values())
    commas = sum(point is None and comma is not None for point, comma in readings.values())
    if points or commas:
        return "point" if points >= commas else "comma"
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
            f'{sheet.name}: "{example}" '
            f"could be {_value(example, as_thousands):g} or {_value(example, as_decimal):g}, "
            "and no other number shows which.",
            f"Give --demand-decimal {as_thousands} for the first, or {as_decimal} for the second.",
        )
    sheet.notes.append(
        f'"{example}" was read as {_value(example, convention):g}; --demand-decimal changes that.'
    )
    return convention
