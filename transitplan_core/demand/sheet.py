"""One grid of cells from a file or a DataFrame, and what its cells say as text."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.formats.grids import LazyGrids, MergedCell
from transitplan_core.demand.formats.readers import TEXT
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.files import read_bytes
from transitplan_core.hookspecs import DemandReader
from transitplan_core.notices import Notice, Severity
from transitplan_core.text import tidy
from transitplan_core.times import format_clock

HEAD_ROWS = 60
"""How far down a sheet its header may be."""

_MOST_ROWS_LISTED = 1000
_HALF_SECOND = datetime.timedelta(seconds=0.5)


def label(cell: Any) -> str:
    """A cell as a person would type it: the number 19.0 is "19", and a missing value is ""."""
    if isinstance(cell, str):
        return " ".join(tidy(cell).split())
    if isinstance(cell, bytes):
        return label(_decoded(cell))
    if isinstance(cell, MergedCell):
        return label(cell.value)
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime | datetime.time):
        return _moment(cell)
    if isinstance(cell, datetime.timedelta):
        return format_clock(cell.total_seconds()).removesuffix(":00")
    return str(cell)


def _decoded(data: bytes) -> str:
    """Text that a format stores with no encoding, perhaps padded to a fixed length."""
    try:
        return data.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return data.rstrip(b"\0").decode("cp1252", "replace")


def _moment(cell: datetime.datetime | datetime.time) -> str:
    """A time to the nearest second, since a spreadsheet may store 07:00 as 06:59:59.999."""
    if cell.microsecond > 990_000 and isinstance(cell, datetime.time):
        cell = (datetime.datetime.combine(datetime.date.min, cell) + _HALF_SECOND).timetz()
    elif cell.microsecond > 990_000 and isinstance(cell, datetime.datetime) and cell.year < 9999:
        cell += _HALF_SECOND
    text = cell.isoformat(timespec="seconds").replace("T", " ")
    return text if cell.tzinfo else text.removesuffix(" 00:00:00").removesuffix(":00")


def own_label(cell: Any) -> str:
    """As `label`, but a cell under a merged one is empty."""
    return "" if isinstance(cell, MergedCell) else label(cell)


def distinct_cells(column: "pd.Series[Any]") -> tuple[NDArray[np.integer[Any]], list[Any]]:
    """A column's distinct values, after each row's index into them."""
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that are lists or records
        codes, distinct = pd.factorize(column.map(str), use_na_sentinel=False)
    return codes.astype(np.min_scalar_type(len(distinct))), distinct.tolist()


def labels(column: "pd.Series[Any]") -> "pd.Series[str]":
    """`label` for a whole column. The result is categorical: it holds each text once."""
    codes, distinct = distinct_cells(column)
    texts = pd.Categorical([label(each) for each in distinct])
    return pd.Series(texts[codes], column.index)


@dataclass
class Sheet:
    """A grid, with columns numbered from 0 and rows numbered as the user sees them.

    Attributes:
        head: The first rows as text, by number. A DataFrame's column names are row 0.
        delimiter: The text file's, if it was one.
        code_page: The encoding that was guessed for the file, if any.
        hides_errors: Whether a cell with an error in it was read as an empty one.
        titles: The text above its header, once that is known.
        counted: The heading of its column of passengers, once that is known.
        station_headings: Those of its columns of stations, or the name of an OMX lookup.
        time_zone: The zone that its times were converted from, if they were.
        notes: What was concluded in reading it, for the summary.
        warnings: What was assumed, and may be wrong.
    """

    name: str
    cells: pd.DataFrame
    head: dict[int, list[str]]
    delimiter: str = ""
    code_page: str = ""
    hides_errors: bool = False
    titles: str = ""
    counted: str = ""
    station_headings: str = ""
    time_zone: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def below(self, row: int) -> pd.DataFrame:
        """The cells under a row."""
        return self.cells.loc[row + 1 :]

    def warn(
        self,
        code: str,
        message: str,
        severity: Severity = "caution",
        rows: Iterable[int] = (),
        stations: Iterable[str] = (),
        trips: Iterable[str] = (),
    ) -> None:
        """Add a warning that names the sheet. The arguments are a `Notice`'s."""
        listed = islice(dict.fromkeys(rows), _MOST_ROWS_LISTED)
        text = f"{self.name}: {message}"
        self.warnings.append(Notice(code, text, severity, trips, listed, sorted(stations)))


def sheet_of(name: str, grid: pd.DataFrame) -> Sheet:
    """A reader's grid, or a caller's DataFrame, as a sheet."""
    marks = grid.attrs
    head = {}
    if not isinstance(grid.columns, pd.RangeIndex):
        grid = _with_index_as_columns(grid)
        head[0] = list(map(label, grid.columns))
    rows = grid.index + 1 if marks.get("numbered") else pd.RangeIndex(1, len(grid) + 1)
    grid = grid.set_axis(rows).set_axis(range(grid.shape[1]), axis=1)
    for number, *cells in grid.head(HEAD_ROWS).itertuples(name=None):
        head[number] = list(map(own_label, cells))
    sheet = Sheet(
        name,
        grid,
        head,
        delimiter=marks.get("delimiter", ""),
        code_page=marks.get("code_page", ""),
        hides_errors=marks.get("hides_errors", False),
        station_headings=marks.get("station_headings", ""),
    )
    for code, message in marks.get("warnings", {}).items():
        sheet.warn(code, message)
    return sheet


def _with_index_as_columns(grid: pd.DataFrame) -> pd.DataFrame:
    """An index that holds labels, and not just row numbers, is a part of the table."""
    labelled = any(grid.index.names) or grid.index.dtype.kind not in "iu"
    square = len(grid) == grid.shape[1] and set(grid.index) == set(grid.columns)
    if not (labelled or square):
        return grid
    corner = [str(each or "") for each in grid.index.names]
    if grid.columns.name:
        corner[-1] += f" \\ {grid.columns.name}"
    return grid.reset_index(names=corner, allow_duplicates=True)


def open_sheet(source: Any, readers: Sequence[DemandReader], wanted: str | None = None) -> Sheet:
    """Read a file with the first reader that accepts it, and take the sheet that is wanted."""
    if isinstance(source, pd.DataFrame):
        return sheet_of("the demand table", source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a demand table.", "Give a path or a DataFrame."
        )
    path = Path(source)
    start = read_bytes(path, "the table", 64)
    accepting = (each for each in readers if each is not TEXT and each.accepts(path, start))
    grids = next(accepting, TEXT).read(path)
    if wanted is None or list(grids) == [""]:
        return _only_sheet(path, grids)
    return _named_sheet(path, grids, wanted)


def _is_empty(sheet: Sheet) -> bool:
    return not any(map(any, sheet.head.values()))


def _only_sheet(path: Path, grids: Mapping[str, pd.DataFrame]) -> Sheet:
    """The one sheet with anything on it. Hidden sheets count only if the others are empty."""
    hidden = grids.hidden if isinstance(grids, LazyGrids) else ()
    sheet = _only_filled(path, grids, [name for name in grids if name not in hidden])
    if sheet and hidden:
        sheet.notes.append(f"Hidden sheets were not read: {quoted(hidden, most=5)}.")
    if sheet := sheet or _only_filled(path, grids, hidden):
        return sheet
    raise InputError(f"{path}: it is empty.", "Export it again.")


def _only_filled(
    path: Path, grids: Mapping[str, pd.DataFrame], names: Sequence[str]
) -> Sheet | None:
    found: dict[str, Sheet | InputError] = {}
    for position, name in enumerate(names):
        try:
            if not _is_empty(sheet := sheet_of(path.name, grids[name])):
                found[name] = sheet
        except InputError as error:  # it matters only if this is the sheet that is wanted
            found[name] = error
        if len(found) > 1:
            listed = quoted([*found, *names[position + 1 :]])
            raise InputError(
                f"{path}: it has several sheets: {listed}.", "Choose one with --demand-sheet."
            )
    only = next(iter(found.values()), None)
    if isinstance(only, InputError):
        raise only
    return only


def _named_sheet(path: Path, grids: Mapping[str, pd.DataFrame], wanted: str) -> Sheet:
    others = []
    for name in grids:
        if label(name).casefold() == label(wanted).casefold():
            title = f'{path.name}, sheet "{name}"' if len(grids) > 1 else path.name
            if not _is_empty(sheet := sheet_of(title, grids[name])):
                return sheet
        else:
            others.append(name)
    if not others:
        raise InputError(f"{path}: it is empty.", "Export it again.")
    raise InputError(
        f'{path}: it has no sheet "{wanted}" with data.{did_you_mean(wanted, others)}',
        f"Give --demand-sheet one of: {quoted(others)}.",
    )


def quoted(texts: Sequence[str], most: int = 30) -> str:
    """Names for a message, each in quotation marks."""
    shown = [f'"{text[:60]}"' for text in texts[:most]]
    if len(texts) > most:
        shown.append(f"and {len(texts) - most} more")
    return ", ".join(shown)
