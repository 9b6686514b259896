"""Every row that some changes add, alter or remove, worked out before any file is written."""

import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from transitplan_core.errors import InputError
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.times import DAY
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing import numbers
from transitplan_core.writing.blocks import Blocks, plan_blocks
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import ChangeDates
from transitplan_core.writing.edits import Edits
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.linked_trips import ALL_CHANGE, LinkedTrips
from transitplan_core.writing.new_trips import NewTrip, TripWriter
from transitplan_core.writing.old_trips import OldTrips, run_of
from transitplan_core.writing.platforms import PlatformAllocator
from transitplan_core.writing.references import Repair, Repairer
from transitplan_core.writing.residual_trips import ResidualTrips
from transitplan_core.writing.retimed_trips import RetimedTrips
from transitplan_core.writing.services import service_rows
from transitplan_core.writing.signs import says_all_stops
from transitplan_core.writing.translations import Translations
from transitplan_core.writing.trip_tables import own_trip_columns, trip_tables


class FeedUpdate:
    """The edits that make some changes, and the counts that describe them.

    Args:
        changes: Each must remove, add or retime a trip.
        turnaround: In seconds, for chaining the blocks. With None, the new trips keep the blocks
            that they propose, and the blocks, train numbers and version are left to the caller.
        day_trips: As for `rewrite_feed`.

    Attributes:
        removed: The trips that the changes remove.
        duplicates: The feed's other listings of those trains, which go with them.
        new: Each change's new trips.
        left_blank: By column of trips.txt, how many new trips are blank where old ones had values.
        unreadable: The files that seem to name trips, but were not read.
        service_rows: By table of the agency's own, the rows that describe the new services.
        version: The new `feed_version`, if the feed has one.
    """

    def __init__(
        self,
        network: Network,
        changes: Sequence[Change],
        turnaround: float | None,
        day_trips: Collection[str] = (),
    ) -> None:
        self.network, self.changes = network, changes
        self.edits = Edits(network.feed)
        self.removed = list({run_of(t): t for change in changes for t in change.removed}.values())
        self.duplicates = list(_duplicates(network, self.removed))
        self._gone = gone = [*self.removed, *self.duplicates]
        gone_ids, gone_runs = {trip.id for trip in gone}, set(map(run_of, gone))
        self._linked = LinkedTrips(network.feed, gone_ids)
        self.retimed = RetimedTrips(network, changes)
        self.dates = ChangeDates(network, [*self.removed, *self.retimed.old.values()])
        self.platforms = PlatformAllocator(network)
        self.numbers = numbers.TrainNumbers(network, changes, gone, self.dates)
        self.left_blank: Counter[str] = Counter()
        gone_runs.update(map(run_of, self.retimed.old.values()))
        self._old = [OldTrips(network, self.retimed.as_replacement(c), gone_runs) for c in changes]
        self._trip_id = FreshIds(self.dates.service_of)
        self._tables, self.unreadable = trip_tables(network.feed, self.dates.service_of)
        self._links = own_trip_columns(network.feed.table("trips"), self.dates.service_of)
        self.cut_links = 0

        self.new = self._write_new_trips()
        if turnaround is None:
            self.blocks, self.version = self._proposed_blocks(), ""
        else:
            linked = {trip for link in self._linked.staying for trip in link}
            self.blocks = plan_blocks(
                network, changes, self.all_new, self.dates, turnaround, gone_ids, linked, day_trips
            )
            self._number_new_trips()
            self.version = self._mark_version()
        blocks = dict.fromkeys(self.retimed.new, "") | self.blocks.moved
        self.residuals = ResidualTrips(network, gone, blocks, self.dates, self._trip_id)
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
                writer.write(trip, self._trip_id.another(trip.id), day)
                for trip, day in zip(change.added, _service_days(change), strict=True)
            ]
            calls = [call for trip in trips for call in trip.calls]
            calls += [call for trip in change.retimed for call in self.retimed.write(trip, writer)]
            self.platforms.assign(change.line, old, calls)
            self.left_blank += writer.left_blank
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
                    self.left_blank[numbers.COLUMN] += 1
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
        content = repr((old, [t.label for t in self.removed], rows, *self.retimed.new.values()))
        version = re.sub(r"\+plan-[0-9a-f]{8}$", "", old)
        version += f"+plan-{zlib.crc32(content.encode()):08x}"
        self.edits.change("feed_info", ["feed_version"], {old}, self._with_version)
        return version

    def _with_version(self, row: Row) -> list[Row]:
        return [row | {"feed_version": self.version}]

    def _edit_trips(self) -> None:
        edits, residuals, dates = self.edits, self.residuals, self.dates
        services = {new.day: "" for new in self.all_new}
        for day in services:
            services[day] = dates.service(dates.days + day)
        for new in self.all_new:
            new.row["service_id"] = services[new.day]
            new.row["block_id"] = self.blocks.of_new.get(new.row["trip_id"], "")
        trips = self.network.feed.table("trips")
        for column in self._links:
            for trip, named in zip(trips["trip_id"].tolist(), trips[column].tolist(), strict=True):
                if named in residuals.dropped and trip not in residuals.dropped:
                    self.cut_links += 1
        edits.change("trips", ["trip_id", *self._links], residuals.of, self._trip_rows)
        edits.add("trips", [new.row for new in self.all_new])
        rewritten = residuals.renamed.union(self.retimed.new)
        edits.change("stop_times", ["trip_id"], rewritten, self._stop_time_rows)
        edits.add("stop_times", self.retimed.take_ids(residuals))
        edits.add("stop_times", [row for new in self.all_new for _, row in new.calls])
        repeating = {trip.id for trip in self._gone if trip.run is not None}
        edits.change("frequencies", ["trip_id"], repeating, residuals.frequency_rows)
        edits.add("calendar", dates.weekly_rows)
        edits.add("calendar_dates", dates.dated_rows)

    def _trip_rows(self, row: Row) -> list[Row]:
        """What is left of an old trip's row, with no cell that names a dropped trip."""
        blanks = {column: "" for column in self._links if row.get(column) in self.residuals.dropped}
        return list(map(self.retimed.trip_row, self.residuals.trip_rows(row | blanks)))

    def _stop_time_rows(self, row: Row) -> list[Row]:
        return [r for r in self.residuals.stop_time_rows(row) if not self.retimed.is_written(r)]

    def _repaired_rows(self, repair: Repair, row: Row) -> list[Row]:
        return [each for each in repair.rows_for(row) if not self.retimed.breaks(each)]

    def _translated_rows(self, row: Row) -> Iterator[Row]:
        return self.retimed.translated(self.translations.rows_for(row))

    def _edit_other_tables(self) -> None:
        groups = [(change.removed, new) for change, new in zip(self.changes, self.new, strict=True)]
        staying = [trip for old in self._old for trip in old.day if not trip.leaves_line]
        repairer = Repairer(self.network, self.residuals, groups, staying, self._gone)
        self.repairs = [repairer.repair(table) for table in self._tables]
        for repair in self.repairs:
            table = repair.table
            if table.name == "transfers" and (
                links := self._linked.rows_for(self.blocks.pairs, self.residuals)
            ):
                repair.added += links
                repair.lost = [row for row in repair.lost if row.get("transfer_type") != ALL_CHANGE]
            if table.name == "transfers" and self.retimed.new:
                repair.lost += [r for r in self.retimed.broken_transfers() if r not in repair.lost]
            rows_for = partial(self._repaired_rows, repair)
            self.edits.change(table.name, table.columns, self.residuals.of, rows_for)
            self.edits.add(table.name, repair.added)
        self.service_rows = dict(service_rows(self.network.feed, self.dates))
        for name, rows in self.service_rows.items():
            self.edits.add(name, rows)

    def _edit_translations(self) -> None:
        records = {
            (table, trip): self.residuals.ids_of(trip)
            for table in ("trips", "stop_times", "frequencies")
            for trip in self.residuals.renamed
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
        ids = {name for _, name in records}.union(self.retimed.new)
        self.edits.change("translations", ["record_id"], ids, self._translated_rows)
        self.edits.add("translations", self.translations.added)


def _duplicates(network: Network, removed: Sequence[Trip]) -> Iterator[Trip]:
    """The other listings of some trains, each as its train under another id."""
    labels, trips = network.schedule.labels, {run_of(trip): trip for trip in removed}
    for kept, others in network.duplicates.items():
        if trip := trips.get((labels[kept.trip][0], kept.day, kept.run)):
            for other in others:
                name = labels[other.trip][0]
                yield replace(trip, id=name, route=other.route, day=other.day, run=other.run)


def _service_days(change: Change) -> Iterator[int]:
    """Each new trip's: that of the nearest replaced trip, or earlier if a time would be negative.

    GTFS counts from noon less twelve hours, so 24:30 and the next day's 00:30 are an hour apart
    on the nights when the clocks change.
    """
    starts = np.array([old.start for old in change.removed])
    for trip in change.added:
        nearest = change.removed[np.abs(starts - trip.start).argmin()] if len(starts) else trip
        yield min(nearest.day, trip.calls[0].arrival // DAY)
