"""Which of a table's rows count: filters, totals, and tables that hold several periods."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.layouts import Rows, counts_rows
from transitplan_core.demand.matching import Matcher
from transitplan_core.demand.numbers import looks_numeric
from transitplan_core.demand.sheet import Sheet, label, labels
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.names import split_names
from transitplan_core.settings import DemandSettings


def select(sheet: Sheet, rows: Rows, matcher: Matcher, settings: DemandSettings) -> Rows:
    """The rows of data that the filters keep, once sure that they are for one period."""
    rows = _data_rows(sheet, rows, matcher)
    divider = _divider(sheet, rows)
    wanted = _parse(sheet, settings.demand_filter, list(rows.others.columns))
    for column, entries in wanted.items():
        values = rows.others[column].unique().tolist()
        kept = _kept_values(sheet, column, entries, values)
        rows = rows.where(rows.others[column].isin(kept))
        added = f", {len(kept)} values added together" if len(kept) > 1 else ""
        sheet.notes.append(f"Kept {column} = {_some(kept)}{added}.")
    if repeats := _check_one_period(sheet, rows, wanted, counts_rows(settings)):
        _explain_repeats(sheet, rows, repeats, divider)
    return rows


def _divider(sheet: Sheet, rows: Rows) -> int | None:
    """The first line of words, other than a total, that stands among the rows of data."""
    index = rows.places.index
    for number in sheet.cells.loc[index.min() : index.max()].index.difference(index)[:500]:
        texts = [text for text in map(label, sheet.cells.loc[number]) if text]
        if texts and not any(map(vocabulary.is_total, texts)):
            return int(number)
    return None


def _data_rows(sheet: Sheet, rows: Rows, matcher: Matcher) -> Rows:
    """Leave out totals, and lines of words such as units and footnotes."""
    names = pd.unique(rows.places.to_numpy().ravel()).tolist()
    strangers = [name for name in names if not matcher.knows(name)]
    totals = rows.places.isin([n for n in strangers if vocabulary.is_total(n)]).any(axis=1)
    unplaced = rows.places.isin(strangers)
    nowhere = unplaced.all(axis=1).to_numpy() & ~totals.to_numpy()
    for column in rows.others:  # the word "Total" may stand in any column of its row
        totals |= nowhere & rows.others[column].isin(_totals(rows.others[column][nowhere]))
    wordy = [
        not looks_numeric(pd.Series(cells))
        for cells in rows.counts[nowhere].head(200).itertuples(index=False)
    ]
    nowhere[nowhere] = wordy + [False] * (nowhere.sum() - len(wordy))
    if totals.any():
        sheet.notes.append("Its totals were left out.")
    rows = rows.where(~totals.to_numpy() & ~nowhere)
    if rows.places.empty:
        raise InputError(f"{sheet.name}: it has no rows of data.", "Export it again.")
    return _filled_down(sheet, rows)


def _totals(column: "pd.Series[str]") -> list[str]:
    return [text for text in column.unique() if vocabulary.is_total(text)]


def _filled_down(sheet: Sheet, rows: Rows) -> Rows:
    """A pivot table names each station once, and leaves the cells below it blank."""
    if rows.is_matrix or "station" in rows.places:
        return rows
    for column in rows.places.columns:
        names = rows.places[column]
        named = names[names != ""]
        if names.iloc[0] and len(named) <= 0.7 * len(names) and named.is_unique:
            sheet.notes.append(f"A blank {column} was read as the one above it.")
            places = rows.places.assign(**{column: names.mask(names == "").ffill()})
            return Rows(places, rows.counts, rows.others)
    return rows


def _parse(sheet: Sheet, filters: Iterable[str], columns: list[str]) -> dict[str, list[str]]:
    known = {tuple(vocabulary.words(column)): column for column in columns}
    wanted: dict[str, list[str]] = {}
    for text in filters:
        head, *tail = re.split(r"=", text)
        if not tail:
            raise InputError(f'--demand-filter {text}: it has no "=".', "Write it as COLUMN=VALUE.")
        for index, part in enumerate(tail):
            values, _, following = (
                (part, "", "") if index == len(tail) - 1 else part.rpartition(",")
            )
            if (column := known.get(tuple(vocabulary.words(head)))) is None:
                raise InputError(
                    f'{sheet.name}: there is no column "{head}" to filter '
                    f"on.{did_you_mean(head, columns)}",
                    f"Give --demand-filter one of: {_some(columns)}."
                    if columns
                    else "Leave out --demand-filter.",
                )
            wanted.setdefault(column, []).append(values)
            head = following
    return wanted


def _order(text: str) -> tuple[tuple[int, int, str], ...]:
    """Sorts 9 before 10, and makes 08 equal to 8, inside dates and times too."""
    parts = re.findall(r"\d+|[^\W\d_]+|[<>+]", text.casefold())
    return tuple((0, int(part), "") if part.isdecimal() else (1, 0, part) for part in parts)


def _kept_values(sheet: Sheet, column: str, entries: list[str], values: list[str]) -> list[str]:
    keys = {value: _order(value) for value in values}
    kept: set[str] = set()
    for entry in split_names(entries, lambda text: text in keys) or [""]:
        low, dots, high = entry.partition("..")
        if entry in keys:
            found = [entry]
        elif entry == "*":
            found = [value for value in values if not vocabulary.is_total(value)]
        else:
            found = [v for v in values if _order(low) <= keys[v] <= _order(high if dots else low)]
        if not found:
            raise InputError(
                f"{sheet.name}: no row has {column} = "
                f'"{entry}".{did_you_mean(entry, values[:500])}',
                f"Give --demand-filter one of: {_some(values)}.",
            )
        kept.update(found)
    return sorted(kept, key=_order)


def _some(values: Iterable[str]) -> str:
    ordered = sorted(values, key=_order)
    return ", ".join(ordered if len(ordered) <= 10 else [*ordered[:7], "...", *ordered[-2:]])


def _check_one_period(sheet: Sheet, rows: Rows, filtered: Iterable[str], single: bool) -> list[int]:
    """Returns the rows that repeat another's stations, unless each is a `single` passenger."""
    rows = rows.where(rows.counts.apply(labels).ne("").any(axis=1))
    settled = list(filtered)
    if "station" in rows.places:
        settled += filter(vocabulary.is_direction, rows.others.columns)
    keys = [rows.places[c].to_numpy() for c in rows.places] + [
        rows.others[c].to_numpy() for c in settled
    ]
    groups = rows.others.groupby(keys, sort=False)
    repeats = [] if single else rows.places.index[groups.cumcount().to_numpy() > 0].tolist()
    unsettled = [
        str(column)
        for column in rows.others.columns.difference(settled, sort=False)
        if rows.others[column].nunique() > 1
        and (vocabulary.is_when(str(column)) or (repeats and groups[column].nunique().max() > 1))
    ]
    if unsettled:
        listed = "; ".join(
            f"{column} ({_some(rows.others[column].unique())})" for column in unsettled
        )
        example = f"{unsettled[0]}={rows.others[unsettled[0]].iloc[0]}"
        raise InputError(
            f"{sheet.name}: its rows are for several values of {listed}.",
            f'Choose with --demand-filter "{example}". To add values together, write COLUMN=A,B or '
            "COLUMN=A..B or COLUMN=*, and give --demand-hours the hours that they cover.",
        )
    return repeats


def _explain_repeats(sheet: Sheet, rows: Rows, repeats: Sequence[int], divider: int | None) -> None:
    if rows.is_matrix:
        raise InputError(
            f"{sheet.name}, row {repeats[0]}: a station is in the matrix twice.",
            "Keep one matrix on a sheet, with each station once along each side.",
        )
    if divider and divider < repeats[-1]:
        raise InputError(
            f"{sheet.name}, row {divider}: another section starts, for the same stations.",
            "Keep one section on a sheet, or name them in a column and use --demand-filter.",
        )
    sheet.warnings.append(
        f"{sheet.name}: some rows repeat the stations of an earlier row ({len(repeats):,}, from "
        f"row {repeats[0]}). They were added together."
    )
