"""One grid of cells from a file or a DataFrame, and what its cells say as text."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.files import read_bytes
from transitplan_core.hookspecs import DemandReader
from transitplan_core.text import tidy

HEAD_ROWS = 60
"""How far down a sheet its header may be."""


def label(cell: Any) -> str:
    """A cell as a person would type it: the number 19.0 is "19", and a missing value is ""."""
    if isinstance(cell, str):
        return " ".join(tidy(cell).split())
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime | datetime.time):
        return str(cell).removesuffix(" 00:00:00").removesuffix(":00")
    return str(cell)


def labels(column: "pd.Series[Any]") -> "pd.Series[str]":
    """`label` for a whole column."""
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that are lists or records
        codes, distinct = pd.factorize(column.map(str), use_na_sentinel=False)
    texts = pd.array([label(each) for each in distinct.tolist()], dtype="str")
    return pd.Series(texts.take(codes), column.index)


@dataclass
class Sheet:
    """A grid, with columns numbered from 0 and rows numbered as the user sees them.

    Attributes:
        head: The first rows as text, by number. A DataFrame's column names are row 0.
        delimiter: The text file's, if it was one.
        code_page: The encoding that was guessed for the file, if any.
        counted: The heading of its column of passengers, once that is known.
        notes: What was concluded in reading it, for the summary.
        warnings: What was assumed, and may be wrong.
    """

    name: str
    cells: pd.DataFrame
    head: dict[int, list[str]]
    delimiter: str = ""
    code_page: str = ""
    counted: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def below(self, row: int) -> pd.DataFrame:
        """The cells under a row."""
        return self.cells.loc[row + 1 :]


def sheet_of(name: str, grid: pd.DataFrame) -> Sheet:
    """A reader's grid, or a caller's DataFrame, as a sheet."""
    marks = {key: grid.attrs.get(key, "") for key in ("delimiter", "code_page")}
    head = {}
    if isinstance(grid.columns, pd.RangeIndex):
        rows = grid.index + 1 if marks["delimiter"] else pd.RangeIndex(1, len(grid) + 1)
    else:
        labelled = any(grid.index.names) or grid.index.dtype.kind not in "iu"
        if labelled or set(grid.index) == set(grid.columns):
            corner = [str(each or "") for each in grid.index.names]
            corner[-1] += f" \\ {grid.columns.name}" if grid.columns.name else ""
            grid = grid.reset_index(names=corner, allow_duplicates=True)
        head[0], rows = list(map(label, grid.columns)), pd.RangeIndex(1, len(grid) + 1)
    grid = grid.set_axis(rows).set_axis(range(grid.shape[1]), axis=1)
    for number, *cells in grid.head(HEAD_ROWS).itertuples(name=None):
        head[number] = list(map(label, cells))
    return Sheet(name, grid, head, **marks)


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
    grids = next(reader for reader in readers if reader.accepts(path, start)).read(path)
    sheets = {
        name: sheet
        for name, grid in grids.items()
        if any(map(any, (sheet := sheet_of(path.name, grid)).head.values()))
    }
    if not sheets:
        raise InputError(f"{path}: it is empty.", "Export it again.")
    name = _choose(path, sheets, wanted)
    if len(sheets) > 1:
        sheets[name].name += f', sheet "{name}"'
    return sheets[name]


def _choose(path: Path, sheets: Mapping[str, Sheet], wanted: str | None) -> str:
    if list(sheets) == [""] or (wanted is None and len(sheets) == 1):
        return next(iter(sheets))
    listed = ", ".join(f'"{name}"' for name in sheets)
    if wanted is None:
        raise InputError(
            f"{path}: it has several sheets: {listed}.", "Choose one with --demand-sheet."
        )
    for name in sheets:
        if label(name).casefold() == label(wanted).casefold():
            return name
    raise InputError(
        f'{path}: it has no sheet "{wanted}" with data.{did_you_mean(wanted, sheets)}',
        f"Give --demand-sheet one of: {listed}.",
    )
