"""A row for each station, with its boardings and its alightings."""

from collections.abc import Sequence

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import bands_in
from transitplan_core.demand.header import STATIONS, Header
from transitplan_core.demand.rows import TableRows, stacked
from transitplan_core.demand.sheet import quoted
from transitplan_core.errors import InputError
from transitplan_core.setting_groups import DemandSettings


def read_ons_and_offs(
    header: Header, settings: DemandSettings, unless_pairs: bool = False
) -> TableRows | None:
    """The table, or None if it has no columns of boardings and of alightings.

    Args:
        header: The headings to try.
        settings: `demand_column` chooses among several pairs of columns.
        unless_pairs: Whether to leave it if the two columns could be numeric ids of stations.

    Raises:
        InputError: If it has several pairs, which are not for directions or for time bands.
    """
    headings = header.headings
    ons = _count_columns(header, "boardings", "origin")
    offs = _count_columns(header, "alightings", "destination")
    rest = [column for column in header.free if column not in ons + offs]
    if not (ons and offs and (rest or "station" in header.roles) and header.heads_columns()):
        return None
    station = station_column(header, rest)
    if unless_pairs and not _cannot_be_pairs(header, station, ons + offs):
        return None

    wanted = set(vocabulary.words(settings.demand_column or ""))
    chosen_ons, chosen_offs = (
        [column for column in columns if wanted <= set(vocabulary.words(headings[column]))]
        for columns in (ons, offs)
    )

    own = _own_stations(header, ons + offs)

    def table(on: int, off: int) -> TableRows:
        header.sheet.counted = headings[on]
        places, counts = {"station": own.get(on, station)}, {"boardings": on, "alightings": off}
        return header.rows(places, counts, [*ons, *offs, *own.values()])

    def is_direction(name: str) -> bool:
        unchosen = [word for word in vocabulary.words(name) if word not in wanted]
        return vocabulary.names_direction(name) or vocabulary.names_direction(" ".join(unchosen))

    pairs = _side_by_side(headings, chosen_ons, chosen_offs)
    if pairs and all(map(is_direction, pairs)):
        return stacked({name: table(*pair) for name, pair in pairs.items()}, "direction")
    by_band = dict(zip(bands_in(list(pairs)), pairs.values(), strict=True))
    if pairs and len(by_band.keys() - {""}) == len(pairs):
        return stacked({band: table(*pair) for band, pair in by_band.items()}, "time")
    if len(chosen_ons) == len(chosen_offs) == 1:
        return table(chosen_ons[0], chosen_offs[0])
    raise InputError(
        f"{header.sheet.name}: it has several columns of boardings or alightings: "
        f"{quoted([headings[column] for column in sorted(ons + offs)])}.",
        "Give --demand-column the words that mark the two that you want, such as AM. "
        "Or name them with --demand-columns boardings=A,alightings=B.",
    )


def _count_columns(header: Header, role: str, end: str) -> list[int]:
    if role in header.roles:
        return [header.roles[role]]
    about = [c for c in header.free if vocabulary.movement(header.headings[c]) == end]
    return header.numeric(about)


def _own_stations(header: Header, counts: Sequence[int]) -> dict[int, int]:
    """Where tables stand side by side, each with its stations, the column for each of counts."""

    def lists_stations(column: int) -> bool:
        is_headed = _is_station_heading(header.headings[column])
        return header.known(column) >= STATIONS and (is_headed or not header.numeric([column]))

    own, station, before = {}, None, -1
    for column in sorted(counts):
        if between := [c for c in header.named if before < c < column and lists_stations(c)]:
            named = header.roles.get("station")
            station = named if named in between else max(between, key=header.known)
        if station is None:
            return {}
        own[column], before = station, column
    return own if len(set(own.values())) > 1 else {}


def station_column(header: Header, columns: Sequence[int]) -> int:
    """The column that names the most stations. Small counts can pass for numeric ids."""
    if "station" in header.roles:
        return header.roles["station"]

    def likeness(column: int) -> tuple[bool, float, int, bool]:
        known = header.known(column)
        names = {name for name in header.sample(column) if header.matcher.knows(name)}
        is_headed = _is_station_heading(header.headings[column])
        is_plausible = known >= STATIONS and (is_headed or not header.numeric([column]))
        return is_plausible and len(names) > 2, known, len(names), is_headed

    return max(columns, key=likeness)


def _is_station_heading(heading: str) -> bool:
    is_other = vocabulary.is_trip(heading) or vocabulary.is_direction(heading)
    is_sequence = not {"sequence", "seq", "order"}.isdisjoint(vocabulary.words(heading))
    return vocabulary.is_place(heading) and not is_other and not is_sequence


def _cannot_be_pairs(header: Header, station: int, counts: Sequence[int]) -> bool:
    heading = header.headings[station]
    return (
        header.known(station) >= STATIONS
        and vocabulary.side(heading) is None
        and (_is_station_heading(heading) or not header.numeric([station]))
        and not any(vocabulary.is_place(header.headings[column]) for column in counts)
    )


def _side_by_side(
    headings: Sequence[str], ons: Sequence[int], offs: Sequence[int]
) -> dict[str, tuple[int, int]]:
    """Columns of boardings, each with its column of alightings, by what both headings add.

    It is empty unless they all pair off. A pair of totals is left out.
    """
    on_by_name = {vocabulary.qualifier(headings[column]): column for column in ons}
    off_by_name = {vocabulary.qualifier(headings[column]): column for column in offs}
    if on_by_name.keys() != off_by_name.keys() or not len(ons) == len(offs) == len(on_by_name):
        return {}
    pairs = {name: (column, off_by_name[name]) for name, column in on_by_name.items()}
    parts = {name: pair for name, pair in pairs.items() if not vocabulary.is_total(name)}
    return parts if len(parts) > 1 else pairs
