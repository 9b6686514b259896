"""The filled cells of a spreadsheet, and the grid that they make."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from transitplan_core.demand.formats.grids import LIMITS, MergedCell
from transitplan_core.errors import InputError

_MOST_EMPTY_CELLS = 5_000_000
"""How many cells a sheet may span, however few of them are filled."""


class Merge(NamedTuple):
    """The first column of a merged range. Rows and columns count from 0."""

    column: int
    top: int
    bottom: int


@dataclass
class Cells:
    """A sheet's filled cells, by column and then by row, both counted from 0."""

    columns: dict[int, dict[int, Any]] = field(default_factory=lambda: defaultdict(dict))
    merges: list[Merge] = field(default_factory=list)

    def grid(self, place: str) -> pd.DataFrame:
        """The rows and columns that have anything in them, indexed by row.

        Args:
            place: The file and the sheet, for an error.
        """
        rows = sorted(set().union(*self.columns.values()))
        if len(rows) * len(self.columns) > _MOST_EMPTY_CELLS:
            last = max(self.columns)
            filled = sum(map(len, self.columns.values()))
            name = cell_name(max(self.columns[last]), last)
            check_extent(place, len(rows) * len(self.columns), filled, name)
        for column, top, bottom in self.merges:
            cells = self.columns.get(column, {})
            if top in cells:
                covered = rows[bisect_right(rows, top) : bisect_right(rows, bottom)]
                cells.update(dict.fromkeys(covered, MergedCell(cells[top])))
        table = {
            position: [self.columns[column].get(row, "") for row in rows]
            for position, column in enumerate(sorted(self.columns))
        }
        grid = pd.DataFrame(table, rows, dtype=object).set_axis(pd.RangeIndex(len(table)), axis=1)
        grid.attrs["numbered"] = True
        return grid


def cell_name(row: int, column: int) -> str:
    """A cell's name, such as C5, from its row and column counted from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def check_extent(place: str, spanned: int, filled: int, farthest: str) -> None:
    """Refuse a sheet that spans far more cells than it fills, since each would take memory."""
    if spanned > min(max(_MOST_EMPTY_CELLS, 4 * filled), LIMITS["cells"]):
        raise InputError(
            f"{place}: cell {farthest} lies far from the others, "
            f"and makes the sheet span {spanned:,} cells.",
            "Delete that cell, or copy the table to a new sheet.",
        )
