"""Every row that some changes add, alter or remove, worked out before any file is written."""

import re
import zlib
from collections import Counter
from collections.abc import Sequence

from transitplan_core.errors import InputError
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.times import DAY
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing import numbers
from transitplan_core.writing.blocks import Blocks, plan_blocks
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import Dates
from transitplan_core.writing.edits import Edits
from transitplan_core.writing.heirs import Heirs
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.names import says_all_stops
from transitplan_core.writing.new_trips import NewTrip, TripWriter
from transitplan_core.writing.old_trips import OldTrips
from transitplan_core.writing.platforms import Platforms
from transitplan_core.writing.references import Repairer
from transitplan_core.writing.services import service_rows
from transitplan_core.writing.translations import Translations
from transitplan_core.writing.trip_tables import own_trip_columns, trip_tables


class Draft:
    """The edits that make some changes, and the counts that describe them.

    Args:
        changes: Each must remove or add a trip.
        turnaround: In seconds, for chaining the blocks. With None, the new trips keep the blocks
            that they propose, and the blocks, train numbers and version are left to the caller.

    Attributes:
        new: Each change's new trips.
        doubts: By column of trips.txt, how many new trips are blank where old ones had values.
        unreadable: The files that seem to name trips, but were not read.
        service_rows: By table of the agency's own, the rows that describe the new services.
        version: The new `feed_version`, if the feed has one.
    """

    def __init__(
        self, network: Network, changes: Sequence[Change], turnaround: float | None
    ) -> None:
        self.network, self.changes = network, changes
        self.edits = Edits(network.feed)
        self.removed = [trip for change in changes for trip in change.removed]
        self.dates = Dates(network, self.removed)
        self.platforms = Platforms(network)
        self.numbers = numbers.Numbers(network, changes, self.dates)
        self.doubts: Counter[str] = Counter()
        self._old = [OldTrips(network, change) for change in changes]
        self._trip_id = FreshIds(self.dates.service_of)
        self._tables, self.unreadable = trip_tables(network.feed, self.dates.service_of)
        self._links = own_trip_columns(network.feed.table("trips"), self.dates.service_of)
        self.cut_links = 0

        self.new = self._write_new_trips()
        if turnaround is None:
            self.blocks, self.version = self._proposed_blocks(), ""
        else:
            self.blocks = plan_blocks(network, changes, self.all_new, self.dates, turnaround)
            self._number_new_trips()
            self.version = self._mark_version()
        self.heirs = Heirs(network, self.removed, self.blocks.moved, self.dates, self._trip_id)
        self._edit_trips()
        self._edit_other_tables()
        self._edit_translations()

    @property
    def all_new(self) -> list[NewTrip]:
        """The new trips of all the changes."""
        return [trip for some in self.new for trip in some]

    def _write_new_trips(self) -> list[list[NewTrip]]:
        columns = self.network.feed.source("trips").columns
        patterns = {name for name in columns if "pattern" in name}
        patterns |= {table.key for table in self._tables if table.gives_examples}
        for change, old in zip(self.changes, self._old, strict=True):
            self.platforms.reserve(change.line, old)
        new = []
        for change, old in zip(self.changes, self._old, strict=True):
            writer = TripWriter(self.network, change.line, old, patterns, self._links)
            trips = [
                writer.write(trip, self._trip_id.another(trip.id), _service_day(trip, change))
                for trip in change.added
            ]
            self.platforms.assign(change.line, old, [call for t in trips for call in t.calls])
            self.doubts += writer.doubts
            new.append(trips)
        return new

    def _proposed_blocks(self) -> Blocks:
        taken = self.network.feed.table("trips", optional=["block_id"])["block_id"].unique()
        block_id = FreshIds(taken)
        chained = [new for new in self.all_new if new.trip.block]
        return Blocks({new.row["trip_id"]: block_id(new.trip.block) for new in chained})

    def _number_new_trips(self) -> None:
        for change, old, trips in zip(self.changes, self._old, self.new, strict=True):
            given = self.numbers.of(change, old)
            for new in trips:
                name = given.get(new.trip, "")
                if new.trip.is_express and says_all_stops(name):
                    name = ""
                    self.doubts[numbers.COLUMN] += 1
                new.row[numbers.COLUMN] = name

    def _mark_version(self) -> str:
        """Add a checksum of the change to `feed_version`, so that no cache takes it for the old."""
        try:
            versions = self.network.feed.table("feed_info", optional=["feed_version"])
        except InputError:
            return ""
        old = next(iter(versions["feed_version"]), "")
        if not old:
            return ""
        rows = [row for new in self.all_new for _, row in new.calls]
        content = repr((old, [trip.label for trip in self.removed], rows))
        version = re.sub(r"\+plan-[0-9a-f]{8}$", "", old)
        version += f"+plan-{zlib.crc32(content.encode()):08x}"
        self.edits.change("feed_info", ["feed_version"], {old}, self._with_version)
        return version

    def _with_version(self, row: Row) -> list[Row]:
        return [row | {"feed_version": self.version}]

    def _edit_trips(self) -> None:
        edits, heirs, dates = self.edits, self.heirs, self.dates
        services = {new.day: "" for new in self.all_new}
        for day in services:
            services[day] = dates.service(dates.days + day)
        for new in self.all_new:
            new.row["service_id"] = services[new.day]
            new.row["block_id"] = self.blocks.of_new.get(new.row["trip_id"], "")
        trips = self.network.feed.table("trips")
        for column in self._links:
            for trip, named in zip(trips["trip_id"].tolist(), trips[column].tolist(), strict=True):
                if named in heirs.dropped and trip not in heirs.dropped:
                    self.cut_links += 1
        edits.change("trips", ["trip_id", *self._links], heirs.of, self._trip_rows)
        edits.add("trips", [new.row for new in self.all_new])
        edits.change("stop_times", ["trip_id"], heirs.renamed, heirs.stop_time_rows)
        edits.add("stop_times", [row for new in self.all_new for _, row in new.calls])
        repeating = {trip.id for trip in self.removed if trip.run is not None}
        edits.change("frequencies", ["trip_id"], repeating, heirs.frequency_rows)
        edits.add("calendar", dates.weekly_rows)
        edits.add("calendar_dates", dates.dated_rows)

    def _trip_rows(self, row: Row) -> list[Row]:
        """An old trip's heirs' rows, blank wherever an agency's own column names a dropped trip."""
        blanks = {column: "" for column in self._links if row.get(column) in self.heirs.dropped}
        return self.heirs.trip_rows(row | blanks)

    def _edit_other_tables(self) -> None:
        groups = [(change.removed, new) for change, new in zip(self.changes, self.new, strict=True)]
        staying = [trip for old in self._old for trip in old.day if not trip.leaves_line]
        repairer = Repairer(self.network, self.heirs, groups, staying)
        self.repairs = [repairer.repair(table) for table in self._tables]
        for repair in self.repairs:
            table = repair.table
            self.edits.change(table.name, table.columns, self.heirs.renamed, repair.rows_for)
            self.edits.add(table.name, repair.added)
        self.service_rows = dict(service_rows(self.network.feed, self.dates))
        for name, rows in self.service_rows.items():
            self.edits.add(name, rows)

    def _edit_translations(self) -> None:
        records = {
            (table, trip): self.heirs.ids_of(trip)
            for table in ("trips", "stop_times", "frequencies")
            for trip in self.heirs.renamed
        }
        for repair in self.repairs:
            records |= {(repair.table.name, old): new for old, new in repair.copies.items()}
        self.translations = Translations(records)
        try:
            self.translations.read(self.network.feed)
        except InputError:
            self.unreadable.append(self.network.feed.file_name("translations"))
            return
        for change, old, new in zip(self.changes, self._old, self.new, strict=True):
            self.translations.translate(change.line, old, new)
        ids = {name for _, name in records}
        self.edits.change("translations", ["record_id"], ids, self.translations.rows_for)
        self.edits.add("translations", self.translations.added)


def _service_day(trip: Trip, change: Change) -> int:
    """The service day of the nearest replaced trip, or an earlier one if a time would be negative.

    GTFS counts from noon less twelve hours, so 24:30 and the next day's 00:30 are an hour apart
    on the nights when the clocks change.
    """
    nearest = min(change.removed, key=lambda old: abs(old.start - trip.start), default=trip)
    return min(nearest.day, trip.calls[0].arrival // DAY)
