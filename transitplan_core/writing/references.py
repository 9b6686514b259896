"""Rows of other tables that name a replaced trip: each is kept, updated or reported as lost."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import product

from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.new_trips import NewTrip
from transitplan_core.writing.old_trips import rows_of
from transitplan_core.writing.residual_trips import ResidualTrips
from transitplan_core.writing.trip_tables import TripTable
from transitplan_core.writing.typical import stops_of

_OF_ONE_RUN = re.compile(r"(?!min_transfer_time).*(time|sequence)")


@dataclass
class Repair:
    """What becomes of one table's rows.

    Attributes:
        outcomes: For each row that names a changed trip, the cells to change in each row that
            takes its place. It is keyed by the row's own id and the trips that it names.
        added: Rows for the new trips, which they take over from most of the old.
        lost: The rows that applied to a replaced trip, and have no match among the new ones.
        copies: For each row with an id that changes, the ids of the rows that come from it.
        repointed: How many rows name another trip as their example.
    """

    table: TripTable
    outcomes: dict[tuple[str, ...], list[Row]] = field(default_factory=dict)
    added: list[Row] = field(default_factory=list)
    lost: list[Row] = field(default_factory=list)
    copies: dict[str, list[str]] = field(default_factory=dict)
    repointed: int = 0

    def identity(self, row: Row) -> tuple[str, ...]:
        """A row's key in `outcomes`."""
        return tuple(row.get(column, "") for column in (self.table.key, *self.table.columns))

    def rows_for(self, row: Row) -> list[Row]:
        """The rows that take a row's place."""
        return [row | cells for cells in self.outcomes.get(self.identity(row), [{}])]


class Repairer:
    """Works out the `Repair` of each table.

    Args:
        groups: For each direction, its replaced trips and its new ones.
        staying: The lines' other trips.
        removed: The replaced trips, with their duplicates.
    """

    def __init__(
        self,
        network: Network,
        residuals: ResidualTrips,
        groups: Sequence[tuple[Sequence[Trip], Sequence[NewTrip]]],
        staying: Sequence[Trip],
        removed: Sequence[Trip],
    ) -> None:
        self._network, self._residuals, self._groups, self._staying = (
            network,
            residuals,
            groups,
            staying,
        )
        self._removed = {trip.id: trip for trip in removed}

    def repair(self, table: TripTable) -> Repair:
        """What becomes of the rows of a table that name a trip which goes or is split."""
        frame = self._network.feed.table(table.name)
        changed = list({*self._removed, *self._residuals.renamed})
        rows = rows_of(frame[frame[list(table.columns)].isin(changed).any(axis=1)])
        repair = Repair(table)
        if table.gives_examples:
            self._repoint(repair, rows)
            return repair
        fresh_id = FreshIds(frame[table.key].tolist() if table.key else ())
        for row in rows:
            self._hand_to_residuals(repair, row, fresh_id)
        handed_on = self._hand_to_new_trips(repair, rows, fresh_id)
        repair.lost = [
            row
            for number, row in enumerate(rows)
            if number not in handed_on and any(row[c] in self._removed for c in table.columns)
        ]
        return repair

    def _hand_to_residuals(self, repair: Repair, row: Row, fresh_id: FreshIds) -> None:
        """Give a copy of a row to what is left of its trips, where they still run on one day."""
        table = repair.table
        named = [row[column] for column in table.columns]
        outcome: list[Row] = []
        for trips in product(*map(self._residuals.ids_of, named)):
            if table.name == "transfers" and not self._may_meet(
                row, dict(zip(table.columns, trips, strict=True))
            ):
                continue
            cells = dict(zip(table.columns, trips, strict=True))
            if outcome and row.get(table.key):
                cells[table.key] = fresh_id(f"{row[table.key]}-{len(outcome) + 1}")
            outcome.append(cells)
        repair.outcomes[repair.identity(row)] = outcome
        if row.get(table.key):
            repair.copies[row[table.key]] = [(row | cells)[table.key] for cells in outcome]

    def _may_meet(self, row: Row, cells: Row) -> bool:
        old, new = (
            [each.get(f"{end}_trip_id", "") for end in ("from", "to")] for each in (row, cells)
        )
        return self._residuals.may_meet(old, new)

    def _hand_to_new_trips(self, repair: Repair, rows: list[Row], fresh_id: FreshIds) -> set[int]:
        """Give the new trips each row that most old ones had. Returns those rows' places."""
        table = repair.table
        handed_on: set[int] = set()
        for removed, new in self._groups:
            runs = Counter(trip.id for trip in removed)
            for column, places in self._alike(table, rows, runs):
                owners = {rows[place][column] for place in places}
                support = sum(runs[trip] for trip in owners)
                if support < 2 or 2 * support <= len(removed) or not new:
                    continue
                handed_on.update(places)
                row = rows[places[0]]
                station = self._network.station_of.get(row.get(_beside(column, "stop_id"), ""))
                for trip in new:
                    if station is None or station in stops_of(trip.trip):
                        repair.added.append(self._copy(repair, row, column, trip, fresh_id))
        return handed_on

    def _alike(
        self, table: TripTable, rows: list[Row], trips: Collection[str]
    ) -> list[tuple[str, list[int]]]:
        """Groups of rows that say the same of one trip each: its column, and their places."""
        groups: dict[tuple[str, tuple[str, ...]], list[int]] = defaultdict(list)
        for place, row in enumerate(rows):
            named = [column for column in table.columns if row[column]]
            of_one_run = any(value and _OF_ONE_RUN.match(name) for name, value in row.items())
            if len(named) == 1 and row[named[0]] in trips and not of_one_run:
                rest = tuple(row[name] for name in row if name not in (table.key, *named))
                groups[named[0], rest].append(place)
        return [(column, places) for (column, _), places in groups.items()]

    def _copy(
        self, repair: Repair, row: Row, column: str, trip: NewTrip, fresh_id: FreshIds
    ) -> Row:
        """A row about an old trip, made out for a new one."""
        copy, key = row | {column: trip.row["trip_id"]}, repair.table.key
        if row.get(key):
            copy[key] = fresh_id(f"{row[key]}-{trip.row['trip_id']}")
            repair.copies[row[key]].append(copy[key])
        stop_column = _beside(column, "stop_id")
        station = self._network.station_of.get(row.get(stop_column, ""))
        for call, cells in trip.calls:
            if call.station == station and row[stop_column] != station:
                copy[stop_column] = cells["stop_id"]  # its own platform
        if row.get(route_column := _beside(column, "route_id")):
            copy[route_column] = trip.trip.route
        return copy

    def _repoint(self, repair: Repair, rows: list[Row]) -> None:
        """Find another example for each row whose own leaves the feed."""
        for row in rows:
            cells = {
                column: self._another_example(repair.table, row, self._removed[row[column]])
                for column in repair.table.columns
                if row[column] in self._residuals.dropped
            }
            repair.outcomes[repair.identity(row)] = [cells]
            if not all(cells.values()):
                repair.lost.append(row)
            elif cells:
                repair.repointed += 1

    def _another_example(self, table: TripTable, row: Row, gone: Trip) -> str:
        """A trip that stops as a dropped one did, or else one that refers to the row, or ""."""
        kind = gone.route, stops_of(gone)
        new = [trip for _, some in self._groups for trip in some]
        candidates = [
            *(old.id for old in self._staying if (old.route, stops_of(old)) == kind),
            *(t.row["trip_id"] for t in new if (t.trip.route, stops_of(t.trip)) == kind),
        ]
        trips = self._network.feed.table("trips")
        if table.key in trips:
            members = trips["trip_id"][trips[table.key] == row[table.key]].tolist()
            members += [t.row["trip_id"] for t in new if t.row.get(table.key) == row[table.key]]
            candidates = [*(trip for trip in candidates if trip in members), *members]
        return next((trip for trip in candidates if trip not in self._residuals.dropped), "")


def _beside(trip_column: str, name: str) -> str:
    """The column that goes with a trip's: `from_stop_id` for `from_trip_id` and `stop_id`."""
    return trip_column.removesuffix("trip_id") + name
