"""Replacing some of a feed's trips, on just the dates on which they all ran."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from itertools import count, groupby

import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import Days, date_of, day_of
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.new_trips import TripWriter
from transitplan_core.gtfs.schedule import frequency_runs
from transitplan_core.gtfs.table import Row
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Trip


@dataclass(frozen=True)
class Change:
    """New trips for one direction of a line, in place of some of its old ones.

    A new trip's `id` and `block` are proposals, which get a suffix if the feed has them already.
    """

    line: Line
    removed: tuple[Trip, ...]
    added: tuple[Trip, ...]

    @property
    def trips_after(self) -> tuple[Trip, ...]:
        """All the line's trips once the change is made."""
        gone = set(self.removed)
        kept = [trip for trip in self.line.trips if trip not in gone]
        return tuple(sorted([*kept, *self.added], key=lambda trip: trip.start))


def replace_trips(network: Network, changes: Sequence[Change]) -> tuple[Feed, list[str]]:
    """The feed with the changes made, and notes on the dates that they reach.

    Files that need no change keep their bytes, and in the others so does every untouched row.
    """
    changes = [change for change in changes if change.removed or change.added]
    if not changes:
        return network.feed, []
    rewrite = _Rewrite(network, changes)
    return network.feed.with_files(dict(rewrite.files())), list(rewrite.notes())


def _unique(taken: Iterable[str]) -> Callable[[str], str]:
    """Gives each proposed id an unused one, and the same one every time."""
    used = set(taken)

    @cache
    def fresh(proposal: str) -> str:
        names = (f"{proposal}-{number}" if number > 1 else proposal for number in count(1))
        used.add(name := next(name for name in names if name not in used))
        return name

    return fresh


class _Rewrite:
    def __init__(self, network: Network, changes: Sequence[Change]) -> None:
        self._network, self._feed, self._changes = network, network.feed, changes
        trips = self._feed.table("trips", optional=["block_id"])
        self._service_of = dict(
            zip(trips["trip_id"].tolist(), trips["service_id"].tolist(), strict=True)
        )
        self._days_of = cache(network.calendar.days)
        self._trip_id, self._block_id = (
            _unique(self._service_of),
            _unique(trips["block_id"].tolist()),
        )
        self._service_id = _unique({*network.calendar.services, *self._service_of.values()})
        self._services: dict[bytes, str] = {}
        self._added: dict[str, list[Row]] = defaultdict(list)

        removed = [trip for change in changes for trip in change.removed]
        ways = {(self._service_of[trip.id], trip.day) for trip in removed}
        each = [self._days_of(service) - day for service, day in sorted(ways)]
        self._days: Days = reduce(np.intersect1d, each or [np.array([day_of(network.date)])])
        self._left: dict[str, dict[int | None, Days]] = defaultdict(dict)
        """The dates that remain to each run of each replaced trip."""
        days: dict[tuple[str, int | None], frozenset[int]] = defaultdict(frozenset)
        for trip in removed:
            days[trip.id, trip.run] |= {trip.day}
        remaining = cache(self._remaining)
        for (name, run), shifts in days.items():
            self._left[name][run] = remaining(self._service_of[name], shifts)
        for service in sorted({service for service, _ in ways}):
            self._services.setdefault(self._days_of(service).tobytes(), service)
        self._heirs = {trip: self._heirs_of(trip) for trip in self._left}

    def _remaining(self, service: str, shifts: frozenset[int]) -> Days:
        """A service's dates, less those on which its trips for some service days are replaced."""
        gone = np.concatenate([self._days + shift for shift in shifts])
        had = self._days_of(service)
        return had[~np.isin(had, gone)]

    def _service(self, days: Days) -> str:
        """A service that runs on just these dates."""
        if days.tobytes() not in self._services:
            service = self._service_id(f"plan-{date_of(days[0]):%Y%m%d}-{len(self._services) + 1}")
            weekly, dated = self._network.calendar.rows_for(service, days)
            self._added["calendar"] += weekly
            self._added["calendar_dates"] += dated
            self._services[days.tobytes()] = service
        return self._services[days.tobytes()]

    def _heirs_of(self, trip: str) -> dict[str, tuple[str, set[int | None]]]:
        """The trips that carry on a replaced one, by id, each with its service and its runs."""
        schedule, left = self._network.schedule, self._left[trip]
        runs: Sequence[int | None] = schedule.runs.get(schedule.position[trip]) or [None]
        groups: dict[str, set[int | None]] = defaultdict(set)
        for run in sorted(runs, key=lambda run: run in left):
            if run not in left:
                groups[self._service_of[trip]].add(run)
            elif len(left[run]):
                groups[self._service(left[run])].add(run)
        return {
            self._trip_id(f"{trip}-{service}") if index else trip: (service, runs)
            for index, (service, runs) in enumerate(groups.items())
        }

    def files(self) -> Iterator[tuple[str, bytes]]:
        service = cache(lambda: self._service(self._days))
        for change in self._changes:
            writer = TripWriter(self._network, change.line, change.removed)
            for trip in change.added:
                ids = {"trip_id": self._trip_id(trip.id), "service_id": service()}
                ids["block_id"] = trip.block and self._block_id(trip.block)
                self._added["trips"].append(writer.trip_row(trip) | ids)
                self._added["stop_times"] += writer.stop_time_rows(trip, ids["trip_id"])
        dropped = {trip for trip, heirs in self._heirs.items() if not heirs}
        edits = {
            "trips": self._trip_rows,
            "stop_times": self._call_rows,
            "frequencies": self._run_rows,
        }
        for table, edit in edits.items():
            yield from self._edited(table, ["trip_id"], self._heirs, edit)
        for table in ("calendar", "calendar_dates"):
            yield from self._edited(table, [], (), lambda row: [row])
        yield from self._edited("translations", ["record_id"], dropped, _unless_about_trips)
        for name in self._feed.files:
            table = name.lower().removesuffix(".txt")
            if table not in edits and name.lower().endswith(".txt") and "/" not in name:
                with suppress(InputError):  # a licence or a readme is no table
                    keys = [c for c in self._feed.source(table).columns if c.endswith("trip_id")]
                    yield from self._edited(table, keys, dropped, lambda _: [])

    def _edited(
        self,
        table: str,
        keys: list[str],
        ids: Collection[str],
        edit: Callable[[Row], Iterable[Row]],
    ) -> Iterator[tuple[str, bytes]]:
        source, added = self._feed.source(table), self._added[table]
        keys = [key for key in keys if key in source.columns]
        if added or any(source.frame[key].isin(list(ids)).any() for key in keys):
            yield self._feed.file_name(table), source.edited(keys, ids, edit, added)

    def _trip_rows(self, row: Row) -> Iterator[Row]:
        for trip, (service, _) in self._heirs[row["trip_id"]].items():
            yield row | {"trip_id": trip, "service_id": service}

    def _call_rows(self, row: Row) -> Iterator[Row]:
        return (row | {"trip_id": trip} for trip in self._heirs[row["trip_id"]])

    def _run_rows(self, row: Row) -> Iterator[Row]:
        """A row of frequencies.txt, split round the runs that are replaced."""
        (runs,) = frequency_runs(self._feed, pd.DataFrame([row]))
        heir = {run: trip for trip, (_, own) in self._heirs[row["trip_id"]].items() for run in own}
        for trip, group in groupby(runs, heir.get):
            some = list(group)
            if trip is not None:
                end = some[-1] + runs.step - (row.get("exact_times") == "1" and runs.step > 1)
                part = {"trip_id": trip}
                part |= {"start_time": format_clock(some[0])} if some[0] != runs[0] else {}
                yield row | part | ({"end_time": format_clock(end)} if some[-1] != runs[-1] else {})

    def notes(self) -> Iterator[str]:
        days = self._days
        span = f"{len(days):,} dates from {date_of(days[0])} to {date_of(days[-1])}"
        yield (
            f"The new trips run on {span if len(days) > 1 else date_of(days[0])}, "
            "as the replaced ones did."
        )
        if (other := self._other_timetable()) is not None:
            yield (
                f"On some of those dates, such as {date_of(other)}, "
                "the line's other trips differ from "
                f"{self._network.date}'s. Run `transitplan check --date {date_of(other)}` on the "
                "result."
            )

    def _other_timetable(self) -> int | None:
        """A date of the new trips on which the line runs a trip that the planned date lacks."""
        trips = self._network.schedule.trips
        routes = [route for change in self._changes for route in change.line.routes]
        services = set(trips["service_id"][trips["route_id"].isin(routes)])
        for service in sorted(services - self._network.calendar.active(self._network.date)):
            for day in np.intersect1d(self._days_of(service), self._days)[:1]:
                return int(day)
        return None


def _unless_about_trips(row: Row) -> list[Row]:
    return [] if row.get("table_name") in ("trips", "stop_times", "frequencies") else [row]
