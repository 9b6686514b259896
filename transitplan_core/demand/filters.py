"""`--demand-filter`: keeping the rows that have some values in a column."""

import re
from collections.abc import Iterable

from transitplan_core.demand import vocabulary
from transitplan_core.demand.numbers import RECALCULATE, is_spreadsheet_fault
from transitplan_core.demand.options import assignments
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.names import split_names


def filtered(sheet: Sheet, rows: TableRows, filters: Iterable[str]) -> tuple[TableRows, list[str]]:
    """The rows that the filters keep, and the columns that they name.

    Raises:
        InputError: If the table has no such column or value.
    """
    wanted = _by_column(sheet, filters, list(rows.others.columns))
    for column, entries in wanted.items():
        values = rows.values(column)
        if fault := next(filter(is_spreadsheet_fault, values), None):
            row = (rows.others[column] == fault).idxmax()
            raise InputError(f'{sheet.name}, row {row}: its {column} is "{fault}".', RECALCULATE)
        kept = _kept_values(sheet, column, entries, values)
        rows = rows.where(rows.others[column].isin(kept))
        added = f", {len(kept)} values added together" if len(kept) > 1 else ""
        sheet.notes.append(f"Kept {column} = {abridged(kept)}{added}.")
    return rows, list(wanted)


def _by_column(sheet: Sheet, filters: Iterable[str], columns: list[str]) -> dict[str, list[str]]:
    known = {tuple(vocabulary.words(column)): column for column in columns}
    wanted: dict[str, list[str]] = {}
    for name, values in assignments(filters, "--demand-filter", "COLUMN=VALUE"):
        column = known.get(tuple(vocabulary.words(name)))
        if column is None:
            way_out = f"Give --demand-filter one of: {abridged(columns)}."
            raise InputError(
                f'{sheet.name}: there is no column "{name}" to filter on.'
                f"{did_you_mean(name, columns)}",
                way_out if columns else "Leave out --demand-filter.",
            )
        wanted.setdefault(column, []).append(values)
    return wanted


def natural_order(text: str) -> tuple[tuple[int, int, str], ...]:
    """Sorts 9 before 10, and makes 08 equal to 8, inside dates and times too."""
    parts = re.findall(r"\d{1,100}|[^\W\d_]+|[<>+]", text.casefold())
    return tuple((0, int(part), "") if part.isdecimal() else (1, 0, part) for part in parts)


def _kept_values(sheet: Sheet, column: str, entries: list[str], values: list[str]) -> list[str]:
    keys = {value: natural_order(value) for value in values}
    kept: set[str] = set()
    for entry in split_names(entries, lambda text: text in keys) or [""]:
        if entry in keys:
            found = [entry]
        elif entry == "*":
            found = [value for value in values if not vocabulary.is_total(value)]
        else:
            low, dots, high = entry.partition("..")
            first, last = natural_order(low), natural_order(high if dots else low)
            found = [value for value in values if first <= keys[value] <= last]
        if not found:
            raise InputError(
                f'{sheet.name}: no row has {column} = "{entry}".'
                f"{did_you_mean(entry, values[:500])}",
                f"Give --demand-filter one of: {abridged(values)}.",
            )
        kept.update(found)
    return sorted(kept, key=natural_order)


def abridged(values: Iterable[str]) -> str:
    """Values in their natural order, with the middle of a long list left out."""
    ordered = sorted(values, key=natural_order)
    return ", ".join(ordered if len(ordered) <= 10 else [*ordered[:7], "...", *ordered[-2:]])
