"""The rows of a sheet that could be its header."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.numbers import is_number, looks_numeric
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, labels
from transitplan_core.errors import InputError

STATIONS = 0.3
"""A column or a row holds stations if this share of its labels are."""

_LABEL_ROLES = ("direction", "trip", "time")


@dataclass
class Header:
    """A row that may be the header, and the cells below it.

    Attributes:
        row: The number of its row, or of the lower of its two.
        two_rows: Whether each heading joins those of two rows.
        roles: The columns that the user named, by what they hold.
    """

    sheet: Sheet
    matcher: StationMatcher
    row: int
    headings: list[str]
    two_rows: bool = False
    roles: Mapping[str, int] = field(default_factory=dict)
    _shares: dict[int, float] = field(default_factory=dict)

    @cached_property
    def body(self) -> pd.DataFrame:
        """The cells below."""
        return self.sheet.below(self.row)

    @cached_property
    def named(self) -> list[int]:
        """The columns that have a heading."""
        return [column for column, heading in enumerate(self.headings) if heading]

    @cached_property
    def free(self) -> list[int]:
        """The named columns whose role the user did not give."""
        return [column for column in self.named if column not in self.roles.values()]

    def known(self, column: int) -> float:
        """The share of a column's distinct labels that are stations."""
        if column not in self._shares:
            self._shares[column] = self.matcher.share_known(self.body[column])
        return self._shares[column]

    def numeric(self, columns: Sequence[int]) -> list[int]:
        """Those of some columns that hold numbers."""
        return [column for column in columns if looks_numeric(self.body[column])]

    def sample(self, column: int) -> list[str]:
        """The labels at the top of a column."""
        return labels(self.body[column].head(5000)).tolist()

    def heads_columns(self) -> bool:
        """Whether it is a header of words: not a row of data, nor a title above the real header."""
        if self.roles:
            return True
        following = [
            cells for row, cells in self.sheet.head.items() if self.row < row <= self.row + 3
        ]
        is_narrow = any(filled(cells) >= 2 * len(self.named) for cells in following)
        return not (
            is_narrow
            or self._is_data()
            or self._is_above_matrix(following)
            or any(map(self._is_plainer_header, following))
        )

    def _is_data(self) -> bool:
        stations = sum(self.matcher.knows(self.headings[column]) for column in self.named)
        return stations > 1 and is_number(self.headings[self.named[-1]])

    def _is_above_matrix(self, following: Sequence[list[str]]) -> bool:
        stations = [
            sum(not cell.isdigit() and self.matcher.knows(cell) for cell in cells)
            for cells in following
        ]
        return len(stations) > 1 and stations[0] > 2 and max(stations[1:]) < 2

    def _is_plainer_header(self, cells: list[str]) -> bool:
        ends = {vocabulary.side(cell) for cell in cells if not self.matcher.knows(cell)}
        names_both_ends = ends >= {"origin", "destination"}
        return names_both_ends and filled(cells) >= len(self.named) and cells != self.headings

    def rows(
        self, places: Mapping[str, int], counts: Mapping[str, int], unused: Sequence[int] = ()
    ) -> TableRows:
        """The table, given its columns. Rows that repeat the header are left out.

        Raises:
            InputError: If a comma in a value has pushed a row beyond the header.
        """
        if self.sheet.delimiter == ",":
            self._check_width()
        body, headings = self.body, self.headings
        self.sheet.station_headings += " " + " ".join(headings[c] for c in places.values())
        taken = {*places.values(), *counts.values(), *unused}
        others = {headings[c]: labels(body[c]) for c in self.named if c not in taken}
        rows = TableRows(
            pd.DataFrame({name: labels(body[c]) for name, c in places.items()}),
            pd.DataFrame({name: body[c] for name, c in counts.items()}, body.index),
            pd.DataFrame(others, body.index),
            roles={role: headings[c] for role, c in self.roles.items() if role in _LABEL_ROLES},
        )
        repeated = pd.DataFrame({n: rows.places[n] == headings[c] for n, c in places.items()})
        return rows.where(~repeated.all(axis=1))

    def _check_width(self) -> None:
        for column in range(self.named[-1] + 1, self.body.shape[1]):
            stray = labels(self.body[column]) != ""
            if stray.any():
                raise InputError(
                    f"{self.sheet.name}, row {stray.idxmax()}: it has more values than the header.",
                    "Put quotation marks round any name or number with a comma in it.",
                )


def filled(cells: Sequence[str]) -> int:
    """How many of a row's cells have something in them."""
    return sum(1 for cell in cells if cell)


def possible_headers(sheet: Sheet, matcher: StationMatcher) -> Iterator[Header]:
    """From the top down. Two rows that belong together are tried before the upper one alone."""
    numbers = list(sheet.head)
    for position, row in enumerate(numbers):
        cells = sheet.head[row]
        if filled(cells) < 2 or sheet.below(row).empty:
            continue
        if len(numbers) > position + 2:
            lower, first_data = (sheet.head[numbers[position + step]] for step in (1, 2))
            if _continues(cells, lower, first_data, matcher):
                joined = _joined(cells, lower)
                yield Header(sheet, matcher, numbers[position + 1], joined, two_rows=True)
        yield Header(sheet, matcher, row, cells)


def _continues(
    upper: list[str], lower: list[str], data: list[str], matcher: StationMatcher
) -> bool:
    """Whether the lower row is one of words that cannot head the columns alone."""
    texts = [cell for cell in lower if cell]
    if len(texts) < 2 or any(is_number(text) or matcher.knows(text) for text in texts):
        return False
    leaves_a_column = any(
        above and below and not cell for above, cell, below in zip(upper, lower, data, strict=True)
    )
    return leaves_a_column or len(set(texts)) < len(texts)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Each heading under that of its group, which stands only over the group's first column."""
    headings, group = [], ""
    for above, cell in zip(upper, lower, strict=True):
        if cell:
            group = above or group
            headings.append(cell if group == cell else f"{group} {cell}".strip())
        else:
            group = ""
            headings.append(above)
    return headings
