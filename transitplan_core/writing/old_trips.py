"""The rows of a line's old trips, arranged for new trips to take after."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from transitplan_core.gtfs.table import Row, rows_where
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.change import Change
from transitplan_core.writing.typical import enough_of, stops_of

FIRST, ON_THE_WAY, LAST = "first", "on the way", "last"
"""Where in its trip a call comes."""

TripRun = tuple[str, int, int | None]

_EXAMPLES = 5
_CODES = (
    *("pickup_type", "drop_off_type", "transfer_type", "direction_id"),
    *("wheelchair_accessible", "bikes_allowed", "cars_allowed", "wheelchair_boarding"),
)


class OldCall(NamedTuple):
    """An old trip's stop at a station.

    Attributes:
        role: `FIRST`, `ON_THE_WAY` or `LAST`, in the whole trip, on the line or off it.
        row: Its row of stop_times.txt.
    """

    trip: Trip
    role: str
    row: Row
    in_window: bool
    is_express: bool


class OldTrips:
    """One direction's trips of the planned date.

    Args:
        removed: The `run_of` each trip that any change removes.

    Attributes:
        window: Those that a planner could replace.
        staying: Those that stay, and are on the line at some time when a new one is.
        day: All of those, and a few examples of every other kind of trip that runs that day.
        row: Each one's row of trips.txt, by id.
        calls: Each one's rows of stop_times.txt, by id and then by station.
        at: The stops that they make, by station.
    """

    def __init__(self, network: Network, change: Change, removed: Collection[TripRun]) -> None:
        line, schedule = change.line, network.schedule
        self.window: Sequence[Trip] = line.window_trips or change.removed or line.trips
        in_window = {trip.id for trip in self.window}
        self.staying = _staying_nearby(change, removed)
        others = [*change.removed, *self.staying, *_examples(network, line)]
        self.day = [*self.window, *{t.id: t for t in others if t.id not in in_window}.values()]

        ids = list(dict.fromkeys(trip.id for trip in self.day))
        positions = [schedule.position[each] for each in ids]
        self.row = dict(zip(ids, rows_of(schedule.trips.iloc[positions]), strict=True))
        self.calls = dict(zip(ids, _rows_by_station(network, positions), strict=True))
        self.at: dict[str, list[OldCall]] = defaultdict(list)
        for trip in self.day:
            self._add_calls(trip, trip.id in in_window)

    def _add_calls(self, trip: Trip, in_window: bool) -> None:
        rows, is_express = self.calls[trip.id], trip.is_express
        served = [station for station, row in rows.items() if not _runs_through(row)]
        roles = {served[0]: FIRST, served[-1]: LAST} if served else {}
        for call in trip.calls:
            if call.stops and call.station in rows:
                role = roles.get(call.station, ON_THE_WAY)
                old = OldCall(trip, role, rows[call.station], in_window, is_express)
                self.at[call.station].append(old)

    def of_route(self, route: str) -> Sequence[Trip]:
        """The trips that a new one of a route takes after: its own route's, if there are enough."""
        return enough_of(
            [trip for trip in self.window if trip.route == route],
            [trip for trip in self.day if trip.route == route],
            self.window,
            self.day,
        )

    def in_role(self, station: str, role: str) -> Sequence[OldCall]:
        """The calls at a station in one role: the window's, if there are enough."""
        calls = [call for call in self.at[station] if call.role == role]
        return enough_of([call for call in calls if call.in_window], calls)

    def like(self, trip: Trip, station: str, role: str) -> Sequence[OldCall]:
        """The calls that a new one takes after: the most alike of which there are enough."""
        calls = [call for call in self.at[station] if call.role == role] or self.at[station]
        kind = trip.route, trip.is_express
        same_kind = [call for call in calls if (call.trip.route, call.is_express) == kind]
        return enough_of(
            [call for call in same_kind if call.in_window],
            same_kind,
            [call for call in calls if call.in_window],
            calls,
        )


def run_of(trip: Trip) -> TripRun:
    """What tells a run from all others, on whichever line it is seen."""
    return trip.id, trip.day, trip.run


def _staying_nearby(change: Change, removed: Collection[TripRun]) -> list[Trip]:
    """The old trips that stay, and are on the line at some time when a new one is."""
    if not change.added:
        return []
    start = min(trip.calls[0].arrival for trip in change.added)
    end = max(trip.calls[-1].departure for trip in change.added)
    return [
        trip
        for trip in change.line.trips
        if trip.calls[0].arrival <= end
        and trip.calls[-1].departure >= start
        and run_of(trip) not in removed
    ]


def _examples(network: Network, line: Line) -> list[Trip]:
    """For each route, sign, shape and pattern of the day, the few trips nearest to the window."""
    schedule, middle = network.schedule, (line.window.start + line.window.end) / 2
    shapes = schedule.trips["shape_id"].tolist() if "shape_id" in schedule.trips else None
    kinds: dict[tuple[object, ...], list[Trip]] = defaultdict(list)
    for trip in sorted(line.trips, key=lambda trip: abs(trip.start - middle)):
        shape = shapes[schedule.position[trip.id]] if shapes else ""
        kinds[trip.route, trip.headsign, shape, stops_of(trip)].append(trip)
    return [trip for trips in kinds.values() for trip in trips[:_EXAMPLES]]


def rows_of(table: pd.DataFrame) -> list[Row]:
    """A table's rows, as dictionaries. A code that a spreadsheet saved as `1.0` is `1` again."""
    names = table.columns.tolist()
    columns = [table[name].tolist() for name in names]
    for name, cells in zip(names, columns, strict=True):
        if name in _CODES:
            plain = {text: _plain_code(text) for text in set(cells)}
            cells[:] = [plain[text] for text in cells]
    return [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _plain_code(text: str) -> str:
    match = re.fullmatch(r"\+?(\d+)(?:[.,]0*)?", text)
    return str(int(match[1])) if match and len(text) < 10 else text


def _rows_by_station(network: Network, positions: Sequence[int]) -> list[dict[str, Row]]:
    """The rows of stop_times.txt of some trips of the schedule, with one for each station."""
    schedule = network.schedule
    spans = [range(*schedule.bounds[each : each + 2]) for each in positions]
    places = schedule.calls.row[[at for span in spans for at in span]]
    table = network.feed.table("stop_times")
    rows = iter(rows_of(rows_where(table, table.index.isin(places)).loc[places]))
    trips = []
    for span in spans:
        by_station: dict[str, Row] = {}
        previous = None
        for _, row in zip(span, rows, strict=False):
            station = network.station_of.get(row["stop_id"], row["stop_id"])
            if station == previous:
                by_station[station] = _as_one_call(by_station[station], row)
            else:
                by_station.setdefault(station, row)
            previous = station
        trips.append(by_station)
    return trips


def _as_one_call(arrival: Row, departure: Row) -> Row:
    """Two rows at one station as one, which allows whatever either of them does."""
    row = dict(departure)
    for column in ("pickup_type", "drop_off_type"):
        if row.get(column) == "1":
            row[column] = arrival[column]
    return row


def _runs_through(row: Row) -> bool:
    return row.get("pickup_type") == "1" and row.get("drop_off_type") == "1"
