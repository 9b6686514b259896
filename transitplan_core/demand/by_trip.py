"""Tables by train: which of their trips are the window's."""

from collections.abc import Mapping, Sequence
from statistics import median

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import is_clock_time, read_band
from transitplan_core.demand.rows import Rows
from transitplan_core.demand.sheet import Sheet, quoted
from transitplan_core.errors import InputError
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.network.station_index import without_zeros
from transitplan_core.times import DAY
from transitplan_core.timetable.trips import Trip

_SAME_TRIP_SECONDS = 1200
"""Numbers that match the feed's are a coincidence if the times typically differ by more."""

_LONGEST_TRIP_SECONDS = 6 * 3600
"""Rows that typically span more than this are not one train's, whatever their column is called."""


def trip_column(rows: Rows) -> str | None:
    """The heading of the column that names trains, if there is one."""
    headings = [str(each) for each in rows.others.columns if vocabulary.is_trip(str(each))]
    return rows.roles.get("trip") or max(headings, key=lambda h: len(rows.values(h)), default=None)


def trips_in_window(
    sheet: Sheet, rows: Rows, column: str, network: Network, lines: Sequence[Line]
) -> list[str] | None:
    """The labels of the trips that start in the window.

    A trip that the feed has, by its id or its number, starts when the feed says. Any other starts
    at the first of its times in the table.

    Returns:
        None if the table neither names the feed's trips nor gives times.

    Raises:
        InputError: If none of its trips starts in the window.
    """
    window = lines[0].window
    labels = [label for label in rows.values(column) if label]
    starts = _first_times(rows, column)
    ids = _feed_ids(network, labels)
    todays = {
        trip.id: trip
        for line in lines
        for trip in (*line.trips, *line.other_trips)
        if trip.run is None and (trip.day == 0 or trip.start in window)
    }
    matched = {label: todays[each] for label in ids for each in ids[label] if each in todays}
    if not matched or not _times_agree(matched, starts):
        ids, matched = {}, {}
    if not matched and not starts:
        return None

    kept = [label for label, trip in matched.items() if trip.start in window]
    strangers = [label for label in labels if label not in ids]
    for label in strangers:
        if label in starts and any(starts[label] + shift in window for shift in (-DAY, 0, DAY)):
            kept.append(label)
    if not kept:
        raise InputError(
            f"{sheet.name}: none of its {len(labels):,} trips starts in the window {window}.",
            f'Change --window, or choose trips with --demand-filter "{column}=A,B" '
            "and give --demand-hours the hours that they cover.",
        )
    if untimed := [label for label in strangers if label not in starts]:
        sheet.warn(
            f"{len(untimed):,} of its trips are not in the feed and have no times, "
            f"so they were left out: {quoted(untimed, most=5)}."
        )
    _warn_of_uncounted(sheet, lines, matched, len(kept))
    return kept


def _feed_ids(network: Network, labels: Sequence[str]) -> dict[str, list[str]]:
    """For each label that the feed knows, the trips with that id, or else with that number."""
    table = network.feed.table("trips", "trip_id", optional=("trip_short_name",))
    trip_ids = table["trip_id"].tolist()
    best: dict[str, list[str]] = {}
    for names in (trip_ids, table["trip_short_name"].tolist()):
        known: dict[str, list[str]] = {}
        for name, trip in zip(names, trip_ids, strict=True):
            known.setdefault(_key(name), []).append(trip)
        found = {label: known[_key(label)] for label in labels if _key(label) in known}
        best = max(best, found, key=len)
    return best


def _key(name: str) -> str:
    return without_zeros(name) or name.casefold()


def _first_times(rows: Rows, column: str) -> dict[str, float]:
    """Each trip's first time, from the table's column of times. It is empty if there is none."""
    times = rows.roles.get("time") or _time_column(rows, column)
    if times is None:
        return {}
    read = {label: read_band(label) for label in rows.values(times)}
    calls: dict[str, list[float]] = {}
    for trip, label in rows.others[[column, times]].drop_duplicates().itertuples(index=False):
        if band := read[label]:
            calls.setdefault(trip, []).append(band.start)
    starts, lengths = {}, []
    for trip, clock in calls.items():
        if max(clock) - min(clock) > DAY * 3 / 4:  # it runs past midnight
            clock = [time + DAY if time < DAY / 2 else time for time in clock]
        starts[trip] = min(clock)
        lengths.append(max(clock) - min(clock))
    return starts if lengths and median(lengths) <= _LONGEST_TRIP_SECONDS else {}


def _time_column(rows: Rows, trips: str) -> str | None:
    """A column of clock times: one of departures, if there are several."""
    found = []
    for heading in map(str, rows.others.columns):
        top = [label for label in rows.values(heading)[:50] if label]
        holds_times = 2 * sum(map(is_clock_time, top)) > len(top)
        if holds_times and not vocabulary.is_lasting(heading) and heading != trips:
            found.append(heading)
    return max(found, key=lambda heading: vocabulary.side(heading) == "origin", default=None)


def _times_agree(matched: Mapping[str, Trip], starts: Mapping[str, float]) -> bool:
    differences = [
        abs((starts[label] - trip.calls[0].departure + DAY / 2) % DAY - DAY / 2)
        for label, trip in matched.items()
        if label in starts and not trip.leaves_line
    ]
    return not differences or median(differences) <= _SAME_TRIP_SECONDS


def _warn_of_uncounted(
    sheet: Sheet, lines: Sequence[Line], matched: Mapping[str, Trip], kept: int
) -> None:
    running = [trip for line in lines for trip in line.running_trips]
    if kept >= len(running):
        return
    counted = {trip.id for trip in matched.values()}
    missing = [trip.label for trip in running if trip.id not in counted]
    examples = f" It lacks {quoted(missing, most=5)}." if matched else ""
    sheet.warn(
        f"it has counts for {kept} trips in the window, where the feed runs {len(running)}, "
        f"so the demand may be too low.{examples}"
    )
