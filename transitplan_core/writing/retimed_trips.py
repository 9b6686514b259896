"""Old trips that get other stops and times for some of their way, and keep all else."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from transitplan_core.gtfs.table import Row, rows_where
from transitplan_core.network.network import Network
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing.change import Change
from transitplan_core.writing.new_trips import TripWriter
from transitplan_core.writing.old_trips import rows_of
from transitplan_core.writing.residual_trips import ResidualTrips
from transitplan_core.writing.signs import says_all_stops

_SIGNS = ("trip_headsign", "trip_short_name", "stop_headsign")


class RetimedTrips:
    """The rows of the trips in `Change.retimed`. A call that is as it was keeps its rows.

    Attributes:
        old: Each such trip as it is today, by its id, and `new` as it is to be.
    """

    def __init__(self, network: Network, changes: Sequence[Change]) -> None:
        self._network = network
        self.new = {trip.id: trip for change in changes for trip in change.retimed}
        self.old = {
            trip.id: trip
            for change in changes
            for trip in change.line.trips
            if trip.id in self.new and trip.day == 0
        }
        self._todays = self._todays_rows() if self.new else {}
        self._rows: dict[str, list[Row]] = {}
        self._sequences: dict[str, dict[str, str]] = {}
        self._altered: dict[str, set[str]] = defaultdict(set)
        self._source: dict[str, str] = {}

    def as_replacement(self, change: Change) -> Change:
        """A change with its retimed trips among those that go and come."""
        old = (self.old[trip.id] for trip in change.retimed)
        return Change(change.line, (*change.removed, *old), (*change.added, *change.retimed))

    def write(self, trip: Trip, writer: TripWriter) -> list[tuple[Call, Row]]:
        """Make a trip's rows. Returns its altered stops on the way, which need a free platform."""
        was = {call.station: call for call in self.old[trip.id].calls}
        rows: list[Row] = []
        altered = []
        for call in trip.calls:
            own = self._todays[trip.id].get(call.station, [])
            if call == was[call.station]:
                rows += own
                continue
            self._altered[trip.id].add(call.station)
            if not call.stops:
                continue
            own = own if was[call.station].stops else [writer.added_stop(trip, call.station)]
            for row in own:
                arrives = call.arrival if row is own[0] else call.departure
                leaves = call.departure if row is own[-1] else call.arrival
                row |= {"arrival_time": format_clock(arrives)}
                row |= {"departure_time": format_clock(leaves)}
            rows += own
            if len(own) == 1 and call not in (trip.calls[0], trip.calls[-1]):
                altered.append((call, own[0]))
        is_renumbered = not all(row["stop_sequence"] for row in rows)
        self._rows[trip.id], self._sequences[trip.id] = rows, {}
        for number, row in enumerate(rows, 1):
            sequence = str(number) if is_renumbered else row["stop_sequence"]
            self._sequences[trip.id][row["stop_sequence"]] = sequence
            row |= {"stop_sequence": sequence} | self._untrue_cells(trip.id, row)
        return altered

    def take_ids(self, residuals: ResidualTrips) -> list[Row]:
        """Learn each trip's id on the dates that change. Returns the rows of stop_times.txt."""
        self._source = {residuals.ids_of(trip)[-1]: trip for trip in self.new}
        return [
            row | {"trip_id": name}
            for name, trip in self._source.items()
            for row in self._rows[trip]
        ]

    def is_written(self, row: Row) -> bool:
        """Whether a row's trip is a retimed one, on the dates that change."""
        return row["trip_id"] in self._source

    def trip_row(self, row: Row) -> Row:
        """Any row of trips.txt, without whatever its new stops make untrue."""
        trip = self._source.get(row["trip_id"])
        return row | self._untrue_cells(trip, row) if trip else row

    def breaks(self, transfer: Row, ids: Mapping[str, str] | None = None) -> bool:
        """Whether riders change to or from a retimed trip at a call that is altered.

        Args:
            transfer: A row of transfers.txt.
            ids: The retimed trips, by the ids that it has for them. By default, those written.
        """
        if transfer.get("transfer_type", "")[:1] in ("4", "5"):
            return False
        for end in ("from", "to"):
            trip = (self._source if ids is None else ids).get(transfer.get(f"{end}_trip_id", ""))
            stop = transfer.get(f"{end}_stop_id", "")
            if trip and self._network.station_of.get(stop, stop) in self._altered[trip]:
                return True
        return False

    def broken_transfers(self) -> list[Row]:
        """The rows of transfers.txt that go, on the dates that change."""
        ends = ("from_trip_id", "to_trip_id")
        table = self._network.feed.optional_table("transfers", *ends)
        rows = rows_of(table[table[list(ends)].isin(list(self.new)).any(axis=1)])
        return [row for row in rows if self.breaks(row, {trip: trip for trip in self.new})]

    def translated(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Rows of translations.txt, following the calls that are left out or renumbered."""
        for row in rows:
            trip = self._source.get(row.get("record_id", ""))
            if not trip or row.get("table_name") != "stop_times":
                yield row
            elif sequence := self._sequences[trip].get(row.get("record_sub_id", "")):
                yield row | {"record_sub_id": sequence}

    def _untrue_cells(self, trip: str, row: Row) -> Row:
        """Blanks for a sign that says that an express stops everywhere, and for a pattern's id."""
        old, new = ([call.stops for call in each[trip].calls] for each in (self.old, self.new))
        untrue = [name for name in _SIGNS if not all(new) and says_all_stops(row.get(name, ""))]
        untrue += [name for name in row if "pattern" in name]
        return dict.fromkeys(untrue if old != new else (), "")

    def _todays_rows(self) -> dict[str, dict[str, list[Row]]]:
        """Each trip's rows of stop_times.txt, by station."""
        network, schedule = self._network, self._network.schedule
        places = [
            place
            for at in map(schedule.position.__getitem__, self.new)
            for place in schedule.calls.row[slice(*schedule.bounds[at : at + 2])].tolist()
        ]
        table = network.feed.table("stop_times")
        found: dict[str, dict[str, list[Row]]] = {trip: {} for trip in self.new}
        for row in rows_of(rows_where(table, table.index.isin(places)).loc[places]):
            station = network.station_of.get(row["stop_id"], row["stop_id"])
            found[row["trip_id"]].setdefault(station, []).append(row)
        return found
