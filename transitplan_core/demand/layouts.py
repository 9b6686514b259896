"""Finding the table in a sheet: long form, a matrix, or boardings and alightings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.matching import Matcher
from transitplan_core.demand.numbers import looks_numeric
from transitplan_core.demand.sheet import Sheet, labels
from transitplan_core.demand.vocabulary import Side
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.settings import DemandSettings

_STATIONS = 0.3
"""A column or a row holds stations if this share of its labels are."""


@dataclass(frozen=True)
class Rows:
    """A table in long form. Each part is indexed by the sheet's row numbers.

    Attributes:
        places: Names, as columns `origin` and `destination`, or as the one column `station`.
        counts: Raw cells, as the column `passengers`, or as `boardings` and `alightings`.
        others: The labels in the remaining columns, such as a date or a period.
    """

    places: pd.DataFrame
    counts: pd.DataFrame
    others: pd.DataFrame
    is_matrix: bool = False

    def where(self, keep: Any) -> "Rows":
        """Some of the rows."""
        keep = np.asarray(keep)
        return Rows(self.places[keep], self.counts[keep], self.others[keep], self.is_matrix)


def counts_rows(settings: DemandSettings) -> bool:
    """Whether the table has a row for each passenger, and no column of counts."""
    return (settings.demand_column or "").lower() == "none"


def find_table(sheet: Sheet, matcher: Matcher, settings: DemandSettings) -> Rows:
    """The first row that reads as a header decides the layout."""
    for row, headings in sheet.head.items():
        if sum(map(bool, headings)) < 2 or sheet.below(row).empty:
            continue
        header = _Header(sheet, row, matcher, settings)
        if table := header.matrix() or header.pairs() or header.ons_and_offs():
            return table
    first = next((cells for cells in sheet.head.values() if sum(map(bool, cells)) > 1), [])
    seen = f' Its first row is "{", ".join(filter(None, first))[:100]}".' if first else ""
    raise InputError(
        f"{sheet.name}: no rows of ridership were found under a header.{seen}",
        "Head the columns origin,destination,passengers or station,boardings,alightings, or give "
        "a matrix with stations along the top and down the side. If each row is one passenger, "
        "give --demand-column none.",
    )


class _Header:
    """One row of a sheet, tried as the header."""

    def __init__(self, sheet: Sheet, row: int, matcher: Matcher, settings: DemandSettings) -> None:
        self._sheet, self._row, self._matcher, self._settings = sheet, row, matcher, settings
        self._headings, self._body = sheet.head[row], sheet.below(row)
        self._named = [c for c, heading in enumerate(self._headings) if heading]

    def _known(self, column: int) -> float:
        return self._matcher.share_known(self._body[column])

    def _numeric(self, columns: Sequence[int]) -> list[int]:
        return [column for column in columns if looks_numeric(self._body[column])]

    def _about(self, side: Side) -> list[int]:
        return [c for c in self._named if vocabulary.side(self._headings[c]) == side]

    def _is_header(self) -> bool:
        """A header of words is not the first row of data, nor a title above the real header."""
        following = [
            cells for row, cells in self._sheet.head.items() if self._row < row <= self._row + 3
        ]
        plainer = any(
            len({vocabulary.side(cell) for cell in cells if not self._matcher.knows(cell)} - {None})
            == 2
            and sum(map(bool, cells)) >= len(self._named)
            and cells != self._headings
            for cells in following
        )
        data = sum(self._matcher.knows(self._headings[c]) for c in self._named) > 1
        spans_table = all(sum(map(bool, cells)) < 2 * len(self._named) for cells in following)
        stations = [
            sum(not cell.isdigit() and self._matcher.knows(cell) for cell in cells)
            for cells in following
        ]
        above_matrix = len(stations) > 1 and stations[0] > 2 and max(stations[1:]) < 2
        return (
            len(self._named) + counts_rows(self._settings) > 2
            and spans_table
            and not above_matrix
            and not plainer
            and not (data and looks_numeric(pd.Series(self._headings[-1:])))
        )

    def _rows(
        self, places: dict[str, int], counts: dict[str, int], unused: Sequence[int] = ()
    ) -> Rows:
        for column in range(self._named[-1] + 1, self._body.shape[1]):
            stray = labels(self._body[column]) != ""
            if self._sheet.delimiter == "," and stray.any():
                raise InputError(
                    f"{self._sheet.name}, row {stray.idxmax()}: "
                    "it has more values than the header.",
                    "Put quotation marks round any name or number with a comma in it.",
                )
        taken = {*places.values(), *counts.values(), *unused}
        rest = {self._headings[c]: labels(self._body[c]) for c in self._named if c not in taken}
        rows = Rows(
            pd.DataFrame({name: labels(self._body[c]) for name, c in places.items()}),
            pd.DataFrame({name: self._body[c] for name, c in counts.items()}, self._body.index),
            pd.DataFrame(rest, self._body.index),
        )
        return rows.where((rows.places != [self._headings[c] for c in places.values()]).any(axis=1))

    def pairs(self) -> Rows | None:
        """Long form: a row for each origin and destination."""
        if not self._is_header():
            return None
        ends = [self._station_column(self._about(side)) for side in ("origin", "destination")]
        origin, destination = ends
        if origin is None or destination is None:
            found = [c for c in self._named if self._known(c) >= _STATIONS]
            names = [set(labels(self._body[c].head(5000))) for c in found]
            if len(found) != 2 or len(names[0] & names[1] - {""}) < 1:
                return None
            origin, destination = (
                found[::-1] if found[1] == origin or found[0] == destination else found
            )
            if ends == [None, None] and not self._settings.demand_transpose:
                self._sheet.warnings.append(
                    f'{self._sheet.name}: its labels do not say which column is the origin. "'
                    f'{self._headings[origin]}" was taken; if that is wrong, '
                    "give --demand-transpose."
                )
        if self._settings.demand_transpose:
            origin, destination = destination, origin
        places = {"origin": origin, "destination": destination}
        if counts_rows(self._settings):
            self._sheet.notes.append("Each row was read as one passenger.")
            rows = self._rows(places, {})
            filled = (rows.places != "").any(axis=1)
            return Rows(rows.places, (filled * 1).to_frame("passengers"), rows.others).where(filled)
        count, rivals = self._count_column([c for c in self._named if c not in places.values()])
        self._sheet.counted = self._headings[count]
        used = (self._headings[column] for column in (count, origin, destination))
        self._sheet.notes.append('Read "{}" from "{}" to "{}".'.format(*used))
        return self._rows(places, {"passengers": count}, rivals)

    def _station_column(self, columns: Sequence[int]) -> int | None:
        columns = [c for c in columns if not vocabulary.is_time(self._headings[c])]
        named = [c for c in columns if not self._numeric([c]) or self._known(c) >= _STATIONS]
        placed = [c for c in columns if vocabulary.is_place(self._headings[c])]
        return max(sorted({*named, *placed}), key=self._known, default=None)

    def _count_column(self, columns: Sequence[int]) -> tuple[int, list[int]]:
        """The column of passengers, and the others that might have been."""
        headings = self._headings
        numeric = [c for c in self._numeric(columns) if not vocabulary.is_key(headings[c])]
        if (wanted := self._settings.demand_column) is not None:
            choices = [c for c in columns if headings[c].casefold() == wanted.strip().casefold()]
            problem = f'there is no column "{wanted}".{did_you_mean(wanted, headings)}'
        else:
            choices = [c for c in numeric if vocabulary.is_count(headings[c])]
            periods = [c for c in numeric if c not in choices and vocabulary.is_period(headings[c])]
            choices = choices + periods if choices else numeric
            problem = f"{'several columns' if choices else 'no column'} could hold the passengers."
        if len(choices) != 1:
            listed = ", ".join(f'"{headings[c]}"' for c in choices or columns)
            raise InputError(
                f"{self._sheet.name}: {problem}",
                f"Name the column of counts with --demand-column (it has {listed}). "
                "If each row is one passenger, give --demand-column none.",
            )
        return choices[0], [
            c
            for c in numeric
            if vocabulary.is_count(headings[c]) or vocabulary.is_period(headings[c])
        ]

    def ons_and_offs(self) -> Rows | None:
        """A row for each station, with its boardings and its alightings."""
        ons, offs = (self._numeric(self._about(side)) for side in ("origin", "destination"))
        rest = [c for c in self._named if c not in ons + offs]
        if not (ons and offs and rest and self._is_header()):
            return None
        wanted = set(vocabulary.words(self._settings.demand_column or ""))
        chosen = [
            [c for c in each if wanted <= set(vocabulary.words(self._headings[c]))]
            for each in (ons, offs)
        ]
        if list(map(len, chosen)) != [1, 1]:
            listed = ", ".join(f'"{self._headings[c]}"' for c in sorted(ons + offs))
            raise InputError(
                f"{self._sheet.name}: it has several columns of boardings or alightings: {listed}.",
                "Give --demand-column the words that mark the two that you want, such as AM.",
            )
        counts = {"boardings": chosen[0][0], "alightings": chosen[1][0]}
        station = max(rest, key=lambda c: (self._known(c), vocabulary.is_place(self._headings[c])))
        return self._rows({"station": station}, counts, ons + offs)

    def matrix(self) -> Rows | None:
        """Stations along the header, and down one column."""
        headings, knows = self._headings, self._matcher.knows
        unnamed = [c for c in range(min(4, len(headings))) if not knows(headings[c])]
        sides = [c for c in [*unnamed, len(headings) - 1] if not knows(headings[c])]
        down = {c: set(labels(self._body[c].head(5000))) - {""} for c in sides}
        side = max(
            sides, key=lambda c: (self._known(c), len(down[c] & set(headings))), default=None
        )
        if side is None:
            return None
        stations = [
            c
            for c in self._named
            if c != side and (knows(headings[c]) or headings[c] in down[side])
        ]
        numeric = self._numeric([c for c in self._named if c != side])
        if (
            len(stations) < 2
            or len(stations) < _STATIONS * len(numeric)
            or not set(stations) & set(numeric)
        ):
            return None
        labelled = [c for c in self._named if c < stations[0] and (c < side or c not in numeric)]
        across = [
            c
            for c in self._named
            if c != side and c not in labelled and (c in stations or c in numeric)
        ]
        names = labels(self._body[side])
        ends = ["origin", "destination"]
        if self._rows_are(side, [headings[c] for c in across], set(names)) == "destination":
            ends.reverse()
        places = {
            ends[0]: np.repeat(names, len(across)),
            ends[1]: [headings[c] for c in across] * len(names),
        }
        index = self._body.index.repeat(len(across))
        others = {headings[c]: labels(self._body[c]) for c in labelled if c != side}
        return Rows(
            pd.DataFrame(places, index)[sorted(ends, reverse=True)],
            pd.DataFrame({"passengers": self._body[across].to_numpy(object).ravel()}, index),
            pd.DataFrame(others, self._body.index).loc[index],
            is_matrix=True,
        )

    def _rows_are(self, side: int, across: Sequence[str], down: set[str]) -> Side:
        """Which end of a trip a matrix's rows are."""
        sheet, settings = self._sheet, self._settings
        if settings.given("demand_transpose"):
            rows: Side = "destination" if settings.demand_transpose else "origin"
            sheet.notes.append(f"The rows are {rows}s, as was given.")
            return rows
        clues = self._clues(side, across, down)
        if len(clues) > 1:
            raise InputError(
                f'{sheet.name}: "{clues["origin"]}" says that the rows are origins, and '
                f'"{clues["destination"]}" that they are destinations.',
                "Give --demand-transpose if they are destinations, or else --no-demand-transpose.",
            )
        for rows, text in clues.items():
            sheet.notes.append(f'The rows are {rows}s, as its label "{text}" says.')
            return rows
        sheet.warnings.append(
            f"{sheet.name}: no label says which way the matrix runs, so its rows were taken as "
            "origins. If they are destinations, give --demand-transpose."
        )
        return "origin"

    def _clues(self, side: int, across: Sequence[str], down: set[str]) -> dict[Side, str]:
        """What the labels say that the rows are, each with the label that says so."""
        clues: dict[Side, str] = {}

        def add(text: str, about: str, of_rows: bool) -> None:
            if (end := next(iter(vocabulary.sides(about)), None)) is not None:
                clues.setdefault("origin" if (end == "origin") == of_rows else "destination", text)

        corner = self._headings[side]
        add(corner, corner, not re.match(r"[^\\/↓]*(->|→)", corner))
        for row, cells in self._sheet.head.items():
            for column, text in enumerate(cells):
                if row < self._row and vocabulary.is_axis_title(text):
                    add(text, text, column <= side and not re.search("->|→", text))
                elif row > self._row and column < side and vocabulary.is_axis_title(text):
                    add(text, text, True)
                elif row < self._row and (said := _AXIS_IN_WORDS.search(text)):
                    axis, end = said["axis"] or said["axis_last"], said["end"] or said["end_first"]
                    add(text, end, axis.lower() == "row")
        # The sum along a row of exits is that station's exits.
        for texts, of_rows in ((across, True), (sorted(down), False)):
            for text in texts:
                if vocabulary.is_total(text) and not self._matcher.knows(text):
                    add(text, text, of_rows)
        return clues


_AXIS_IN_WORDS = re.compile(
    r"(?P<end_first>\w+)(?: stations?)? (?:(?:are )?(?:in|as|by|down) (?:the )?|\()"
    r"(?P<axis_last>row|column)"
    r"|(?P<axis>row|column)s?\W+(?:(?:are|is|show) )?(?:the )?(?P<end>\w+)",
    re.I,
)
