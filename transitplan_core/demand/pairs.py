"""Long form: a row for each origin and destination."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import bands_in
from transitplan_core.demand.header import STATIONS, Header
from transitplan_core.demand.options import NAME_THE_COLUMNS, counts_rows
from transitplan_core.demand.rows import TableRows, stacked
from transitplan_core.demand.sheet import quoted
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.setting_groups import DemandSettings


def read_pairs(header: Header, settings: DemandSettings) -> TableRows | None:
    """The table, or None if it has no two columns of stations.

    Raises:
        InputError: If it is not clear which column holds the passengers.
    """
    sheet, headings = header.sheet, header.headings
    least_columns = 2 if counts_rows(settings) else 3
    if len(header.named) < least_columns or not header.heads_columns():
        return None
    if (ends := _ends(header, settings)) is None:
        return None
    origin, destination = ends[::-1] if settings.demand_transpose else ends
    places = {"origin": origin, "destination": destination}
    if counts_rows(settings):
        sheet.notes.append("Each row was read as one passenger.")
        rows = header.rows(places, {})
        rows = rows.where((rows.places != "").any(axis=1))
        return replace(rows, counts=rows.counts.assign(passengers=1))

    counts, all_counts = count_columns(header, [c for c in header.free if c not in ends], settings)
    what = f'"{sheet.counted}"' if len(counts) == 1 else "a column for each time band"
    sheet.notes.append(f'Read {what} from "{headings[origin]}" to "{headings[destination]}".')
    return counted_rows(header, places, counts, all_counts)


def counted_rows(
    header: Header, places: Mapping[str, int], counts: list[int], all_counts: list[int]
) -> TableRows:
    """The table with one column of `passengers`, from what `count_columns` found."""
    bands = bands_in(header.headings)
    parts = {
        bands[column]: header.rows(places, {"passengers": column}, counts + all_counts)
        for column in counts
    }
    return parts[""] if "" in parts else stacked(parts, "time")


def _ends(header: Header, settings: DemandSettings) -> tuple[int, int] | None:
    """The columns of origins and of destinations: by their headings, or else by their contents."""
    origin, destination = (_headed_column(header, end) for end in ("origin", "destination"))
    if origin is not None and destination is not None:
        return origin, destination
    given = [header.roles[end] for end in ("origin", "destination") if end in header.roles]
    found = sorted([*given, *(c for c in header.free if header.known(c) >= STATIONS)])
    if len(found) != 2 or not _are_two_ends(header, *found):
        return None
    if found[1] == origin or found[0] == destination:
        found.reverse()
    if origin is None and destination is None and not settings.demand_transpose:
        header.sheet.warn(
            "origins-assumed",
            "its labels do not say which column is the origin. "
            f'"{header.headings[found[0]]}" was taken; if that is wrong, give --demand-transpose.',
        )
    return found[0], found[1]


def _headed_column(header: Header, end: str) -> int | None:
    if end in header.roles:
        return header.roles[end]
    candidates = []
    for column in header.free:
        heading = header.headings[column]
        if vocabulary.side(heading) != end or vocabulary.is_time(heading):
            continue
        holds_names = not header.numeric([column]) or header.known(column) >= STATIONS
        if holds_names or vocabulary.is_place(heading):
            candidates.append(column)
    return max(candidates, key=header.known, default=None)


def _are_two_ends(header: Header, one: int, other: int) -> bool:
    """Whether two columns share names, and are not one station written twice on each row."""
    first, second = header.sample(one), header.sample(other)
    pairs = set(zip(first, second, strict=True))
    differ = any(header.matcher.matches(a) != header.matcher.matches(b) for a, b in pairs)
    return differ and bool(set(first) & set(second) - {""})


def count_columns(
    header: Header, columns: Sequence[int], settings: DemandSettings
) -> tuple[list[int], list[int]]:
    """The column of passengers, or one for each time band; and the others that hold counts.

    Raises:
        InputError: If it is not clear which column holds the passengers.
    """
    headings, band_of = header.headings, bands_in(header.headings)
    numeric = [c for c in header.numeric(columns) if not vocabulary.is_key(headings[c])]
    counts = [c for c in numeric if vocabulary.is_count(headings[c])]
    periods = [c for c in numeric if band_of[c] or vocabulary.is_period(headings[c])]
    numbered = [c for c in header.numeric(columns) if re.search(r"\d", headings[c])]
    if len(numbered) > 2 and all(vocabulary.is_total(headings[c]) for c in counts):
        periods += numbered  # such as hours, which the total adds up
    periods = sorted(set(periods) - set(counts))
    all_counts = counts + periods
    if "passengers" in header.roles:
        header.sheet.counted = headings[header.roles["passengers"]]
        return [header.roles["passengers"]], all_counts

    if (wanted := settings.demand_column) is not None:
        choices = [c for c in columns if headings[c].casefold() == wanted.strip().casefold()]
        problem = f'there is no column "{wanted}".{did_you_mean(wanted, headings)}'
    else:
        choices = counts + periods if counts else numeric
        bands = [c for c in columns if band_of[c]]
        distinct = len({band_of[c] for c in bands}) == len(bands) > 1
        if distinct and all(c in bands or vocabulary.is_total(headings[c]) for c in choices):
            return bands, all_counts
        problem = f"{'several columns' if choices else 'no column'} could hold the passengers."
    if len(choices) != 1:
        listed = quoted([headings[c] for c in choices or columns])
        way_out = f"Name the column of counts with --demand-column (it has {listed})."
        if not choices and wanted is None:
            way_out += f" {NAME_THE_COLUMNS}"
        raise InputError(
            f"{header.sheet.name}: {problem}",
            f"{way_out} If each row is one passenger, give --demand-column none.",
        )
    header.sheet.counted = headings[choices[0]]
    return choices, all_counts
