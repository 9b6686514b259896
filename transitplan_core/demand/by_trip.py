"""Tables by train: which of the feed's trips they count."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import is_clock_time, read_band
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, quoted
from transitplan_core.errors import InputError
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.network.station_index import without_zeros
from transitplan_core.times import DAY

_SAME_TRIP_SECONDS = 1200
"""Numbers that match the feed's are a coincidence if the times typically differ by more."""

_LONGEST_TRIP_SECONDS = 6 * 3600
"""Rows that typically span more than this are not one train's, whatever their column is called."""


class CountedTrains(NamedTuple):
    """A table's trains, by label.

    Attributes:
        in_feed: The `trip_id` of each that the feed has.
        by_time: The first time in the table of each that it lacks.
    """

    in_feed: dict[str, str]
    by_time: dict[str, float]


def trip_column(rows: TableRows) -> str | None:
    """The heading of the column that names trains, if there is one."""
    headings = [str(each) for each in rows.others.columns if vocabulary.is_trip(str(each))]
    return rows.roles.get("trip") or max(headings, key=lambda h: len(rows.values(h)), default=None)


def trips_in_window(
    sheet: Sheet, rows: TableRows, column: str, network: Network, lines: Sequence[Line]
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
    todays = {
        trip.id: trip
        for line in lines
        for trip in (*line.trips, *line.other_trips)
        if trip.run is None and (trip.day == 0 or trip.start in window)
    }
    leaves = {id_: None if t.leaves_line else t.calls[0].departure for id_, t in todays.items()}
    if (trains := identify_trains(sheet, rows, column, network, leaves)) is None:
        return None
    kept = [label for label, id_ in trains.in_feed.items() if todays[id_].start in window]
    for label, start in trains.by_time.items():
        if any(start + shift in window for shift in (-DAY, 0, DAY)):
            kept.append(label)
    if not kept:
        raise InputError(
            f"{sheet.name}: none of its {len(rows.values(column)):,} trips starts "
            f"in the window {window}.",
            f'Change --window, or choose trips with --demand-filter "{column}=A,B" '
            "and give --demand-hours the hours that they cover.",
        )
    running = [trip.label for line in lines for trip in line.running_trips]
    warn_of_uncounted(sheet, len(kept), running, trains, "in the window")
    return kept


def identify_trains(
    sheet: Sheet, rows: TableRows, column: str, network: Network, leaves: Mapping[str, float | None]
) -> CountedTrains | None:
    """Find a table's trains in the feed, by id or by number, or else by the table's own times.

    Args:
        sheet: Takes a warning of the trains that are found in neither way.
        rows: The table.
        column: Its column of trains.
        network: The feed.
        leaves: The ids of the trips to look among, each with its first departure if that is known.

    Returns:
        None if the table neither names any of those trips nor gives times.
    """
    labels = [label for label in rows.values(column) if label]
    starts, ids = _first_times(rows, column), _feed_ids(network, labels)
    matched = {label: each for label in ids for each in ids[label] if each in leaves}
    if not matched or not _times_agree(
        {label: leaves[matched[label]] for label in matched}, starts
    ):
        ids, matched = {}, {}
    if not matched and not starts:
        return None
    others = [label for label in labels if label not in ids]
    is_blank = (rows.others[column] == "").to_numpy() & (rows.places != "").all(axis=1).to_numpy()
    if is_blank.any():
        blank = rows.others.index[is_blank]
        message = f"rows with a blank {column} were left out ({len(blank):,}, from row {blank[0]})."
        sheet.warn("rows-without-a-trip", message, rows=blank)
    if untimed := [label for label in others if label not in starts]:
        sheet.warn(
            "counted-trips-not-in-feed",
            f"{len(untimed):,} of its trips are not in the feed and have no times, "
            f"so they were left out: {quoted(untimed, most=5)}.",
            rows=rows.others.index[rows.others[column].isin(untimed)],
        )
    return CountedTrains(matched, {label: starts[label] for label in others if label in starts})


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


def _first_times(rows: TableRows, column: str) -> dict[str, float]:
    """Each trip's first time, from the table's column of times. It is empty if there is none."""
    times = time_column(rows, column)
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


def time_column(rows: TableRows, trips: str) -> str | None:
    """A column of clock times: one of departures, if there are several."""
    if "time" in rows.roles:
        return rows.roles["time"]
    found = []
    for heading in map(str, rows.others.columns):
        top = [label for label in rows.values(heading)[:50] if label]
        holds_times = 2 * sum(map(is_clock_time, top)) > len(top)
        if holds_times and not vocabulary.is_duration(heading) and heading != trips:
            found.append(heading)
    return max(found, key=lambda heading: vocabulary.side(heading) == "origin", default=None)


def _times_agree(leaves: Mapping[str, float | None], starts: Mapping[str, float]) -> bool:
    differences = [
        abs((starts[label] - time + DAY / 2) % DAY - DAY / 2)
        for label, time in leaves.items()
        if label in starts and time is not None
    ]
    return not differences or median(differences) <= _SAME_TRIP_SECONDS


def warn_of_uncounted(
    sheet: Sheet, counted: int, running: Sequence[str], trains: CountedTrains, when: str
) -> None:
    """Warn if fewer trains were counted than the trips that are `running`."""
    if counted >= len(running):
        return
    found = set(trains.in_feed.values())
    missing = [trip for trip in running if trip not in found] if found else []
    examples = f" It lacks {quoted(missing, most=5)}." if missing else ""
    sheet.warn(
        "trips-without-counts",
        f"it has counts for {counted} trips {when}, where the feed runs {len(running)}, "
        f"so the demand may be too low.{examples}",
        trips=missing,
    )
