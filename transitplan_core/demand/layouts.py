"""Finding the table in a sheet: long form, a matrix, or boardings and alightings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from transitplan_core.demand.header import Header, filled, possible_headers
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.matrix import read_matrix
from transitplan_core.demand.movements import read_movements
from transitplan_core.demand.numbers import is_number
from transitplan_core.demand.ons_and_offs import read_ons_and_offs
from transitplan_core.demand.options import (
    NAME_THE_COLUMNS,
    PAIR_ROLES,
    STATION_ROLES,
    named_columns,
)
from transitplan_core.demand.pairs import read_pairs
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, label, quoted
from transitplan_core.demand.vocabulary import words
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.setting_groups import DemandSettings


def find_table(sheet: Sheet, matcher: StationMatcher, settings: DemandSettings) -> TableRows:
    """The table under the first row that reads as a header.

    Raises:
        InputError: If there is none. It lists the likeliest headings.
    """
    wanted = named_columns(settings)
    headers = list(possible_headers(sheet, matcher))
    for header in headers:
        found = {role: _column(header.headings, heading) for role, heading in wanted.items()}
        roles = {role: column for role, column in found.items() if column is not None}
        if len(roles) < len(wanted):
            continue
        if table := _read(replace(header, roles=roles), settings):
            above = [cells for row, cells in sheet.head.items() if row < header.row]
            sheet.titles = " ".join(cell for cells in above for cell in cells if cell)
            return table
    raise _not_understood(sheet, headers, wanted)


def _column(headings: Sequence[str], wanted: str) -> int | None:
    """The column with a heading, or else with the same words."""
    if label(wanted) in headings:
        return headings.index(label(wanted))
    alike = [n for n, heading in enumerate(headings) if heading and words(heading) == words(wanted)]
    return alike[0] if alike else None


def _read(header: Header, settings: DemandSettings) -> TableRows | None:
    if header.roles.keys() & PAIR_ROLES:
        return read_pairs(header, settings)
    if header.roles.keys() & STATION_ROLES:
        return read_ons_and_offs(header, settings) or read_movements(header, settings)
    if header.two_rows:
        return read_ons_and_offs(header, settings) or read_pairs(header, settings)
    return (
        read_matrix(header, settings)
        or read_ons_and_offs(header, settings, unless_pairs=True)
        or read_pairs(header, settings)
        or read_ons_and_offs(header, settings)
        or read_movements(header, settings)
    )


def _not_understood(
    sheet: Sheet, headers: Sequence[Header], wanted: Mapping[str, str]
) -> InputError:
    def likeness(cells: Sequence[str]) -> int:
        return filled(cells) - sum(map(is_number, cells))

    candidates = [header.headings for header in headers] or list(sheet.head.values())
    headings = [cell for cell in max(candidates, key=likeness, default=[]) if cell]
    found = f"The headings that were found are {quoted(headings)}."
    for heading in wanted.values():
        if _column(headings, heading) is None:
            return InputError(
                f'{sheet.name}: there is no column "{heading}".{did_you_mean(heading, headings)}',
                f"{found} Give --demand-columns some of those.",
            )
    return InputError(
        f"{sheet.name}: no rows of ridership were found under a header. {found}",
        f"{NAME_THE_COLUMNS} "
        "If each row is one passenger, give --demand-column none. "
        "If the stations are not named as in the feed, give --station-map.",
    )
