"""A matrix: stations along the header, and down one column."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.header import STATIONS, Header, filled
from transitplan_core.demand.numbers import is_number
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import labels, quoted
from transitplan_core.demand.vocabulary import Side
from transitplan_core.errors import InputError
from transitplan_core.setting_groups import DemandSettings

_AXIS_IN_WORDS = re.compile(
    r"(?P<end_first>\w+)(?: stations?)? (?:(?:are )?(?:in|as|by|down) (?:the )?|\()"
    r"(?P<axis_last>row|column)"
    r"|(?P<axis>row|column)s?\W+(?:(?:are|is|show) )?(?:the )?(?P<end>\w+)",
    re.I,
)
"""A title such as "Destinations are in rows" or "Rows: origin"."""


def read_matrix(header: Header, settings: DemandSettings) -> TableRows | None:
    """The matrix in long form, or None if the headings are not stations.

    Raises:
        InputError: If its labels disagree on which way it runs.
    """
    headings, body, knows = header.headings, header.body, header.matcher.knows
    if (side := _side_column(header)) is None:
        return None
    down = set(header.sample(side)) - {""}
    columns = [column for column in header.named if column != side]
    stations = [c for c in columns if knows(headings[c]) or headings[c] in down]
    if len(stations) < 2:
        return None
    numeric = set(header.numeric(columns))
    if not _heads_matrix(header, stations, numeric, down):
        return None

    labelled = [c for c in columns if c < stations[0] and (c < side or c not in numeric)]
    across = [c for c in columns if c not in labelled and (c in stations or c in numeric)]
    along_top = [headings[column] for column in across]
    names = labels(body[side])
    down = set(names.unique()) - {""}
    rows_are = _rows_are(header, side, along_top, down, settings)
    _warn_if_not_square(header, along_top, down)
    header.sheet.station_headings = headings[side]

    row_of_cell = np.arange(len(body)).repeat(len(across))
    column_of_cell = np.tile(np.arange(len(across)), len(body))
    ends = [names.array[row_of_cell], pd.Categorical(along_top)[column_of_cell]]
    origins, destinations = ends if rows_are == "origin" else ends[::-1]
    index = body.index[row_of_cell]
    others = pd.DataFrame({headings[c]: labels(body[c]) for c in labelled}, body.index)
    return TableRows(
        pd.DataFrame({"origin": origins, "destination": destinations}, index),
        pd.DataFrame({"passengers": body[across].to_numpy(object).ravel()}, index, dtype=object),
        others.iloc[row_of_cell],
        is_matrix=True,
        roles={role: headings[c] for role, c in header.roles.items() if c in labelled},
    )


def _side_column(header: Header) -> int | None:
    """The column that names the rows: one of the first four, or the last."""
    headings = header.headings
    edges = [*range(min(4, len(headings))), len(headings) - 1]
    candidates = [column for column in edges if not header.matcher.knows(headings[column])]

    def likeness(column: int) -> tuple[float, int]:
        return header.known(column), len(set(header.sample(column)) & set(headings) - {""})

    return max(candidates, key=likeness, default=None)


def _heads_matrix(
    header: Header, stations: Sequence[int], numeric: Collection[int], down: set[str]
) -> bool:
    """Whether a row with stations in it heads a matrix, and is not a row of some other table."""
    names = {header.headings[column] for column in stations}
    meant = {tuple(header.matcher.matches(name)) or (name,) for name in names}
    with_counts = [column for column in stations if column in numeric]
    if len(meant) < 2 or not with_counts or len(stations) < STATIONS * len(numeric):
        return False
    if any(header.known(c) >= STATIONS for c in stations if c not in numeric):
        return False  # a station's name, with more names below it
    if not all(is_number(header.headings[column]) for column in with_counts):
        return True
    # A row of counts can look like numeric ids. Below another header, it must match the side too.
    above = [cells for row, cells in header.sheet.head.items() if row < header.row]
    is_first = all(filled(cells) < len(header.named) for cells in above)
    return is_first or 3 * len(names & down) > 2 * max(len(names), len(down))


def _warn_if_not_square(header: Header, across: Sequence[str], down: Collection[str]) -> None:
    def by_station(names: Collection[str]) -> dict[str, str]:
        return {station: name for name in names for station in header.matcher.matches(name)}

    rows, columns = by_station(down), by_station(across)
    for has, lacks, present, absent in (
        ("row", "column", rows, columns),
        ("column", "row", columns, rows),
    ):
        if alone := sorted({name for station, name in present.items() if station not in absent}):
            verb = "has" if len(alone) == 1 else "each have"
            header.sheet.warn(
                "matrix-not-square",
                f"{quoted(alone, most=8)} {verb} a {has} and no {lacks}, "
                "so those trips were taken as 0. Check that the matrix was not cut short.",
                stations=present.keys() - absent.keys(),
            )


def _rows_are(
    header: Header, side: int, across: Sequence[str], down: set[str], settings: DemandSettings
) -> Side:
    """Which end of a trip the rows are."""
    sheet = header.sheet
    if settings.given("demand_transpose"):
        rows: Side = "destination" if settings.demand_transpose else "origin"
        sheet.notes.append(f"The rows are {rows}s, as was given.")
        return rows
    hints = _hints(header, side, across, down)
    if len(hints) > 1:
        raise InputError(
            f'{sheet.name}: "{hints["origin"]}" says that the rows are origins, '
            f'and "{hints["destination"]}" that they are destinations.',
            "Give --demand-transpose if they are destinations, or else --no-demand-transpose.",
        )
    if hints:
        rows, text = hints.popitem()
        sheet.notes.append(f'The rows are {rows}s, as its label "{text}" says.')
        return rows
    sheet.warn(
        "origins-assumed",
        "no label says which way the matrix runs, so its rows were taken as origins. "
        "If they are destinations, give --demand-transpose.",
    )
    return "origin"


def _hints(header: Header, side: int, across: Sequence[str], down: set[str]) -> dict[Side, str]:
    """What the labels say that the rows are, each with the label that says so."""
    hints: dict[Side, str] = {}

    def add(text: str, about: str, of_rows: bool) -> None:
        if ends := vocabulary.sides(about):
            rows_are_origins = (ends[0] == "origin") == of_rows
            hints.setdefault("origin" if rows_are_origins else "destination", text)

    corner = header.headings[side]
    add(corner, corner, not re.match(r"[^\\/↓]*(->|→)", corner))
    for row, cells in header.sheet.head.items():
        for column, text in enumerate(cells):
            if row < header.row and vocabulary.is_axis_title(text):
                add(text, text, column <= side and not re.search("->|→", text))
            elif row > header.row and column < side and vocabulary.is_axis_title(text):
                add(text, text, True)
            elif row < header.row and (said := _AXIS_IN_WORDS.search(text)):
                axis, end = said["axis"] or said["axis_last"], said["end"] or said["end_first"]
                add(text, end, axis.lower() == "row")
    # The sum along a row of exits is that station's exits.
    for texts, of_rows in ((across, True), (sorted(down), False)):
        for text in texts:
            if vocabulary.is_total(text) and not header.matcher.knows(text):
                add(text, text, of_rows)
    return hints
