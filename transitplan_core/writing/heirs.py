"""What is left of the replaced trips: their other dates, and their runs outside the window."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from transitplan_core.gtfs.calendar import Days
from transitplan_core.gtfs.schedule import frequency_runs
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.dates import Dates
from transitplan_core.writing.ids import FreshIds

Run = int | None
"""The start of one run of a trip in frequencies.txt, or None for an ordinary trip."""


class Heir(NamedTuple):
    """A trip that carries on part of a replaced one. The first heir keeps the old id."""

    id: str
    service: str
    runs: set[Run]


class Heirs:
    """The heirs of some replaced trips.

    Attributes:
        of: The heirs of each replaced trip, by its id.
        dropped: The ids of those that have none, and so leave the feed.
    """

    def __init__(
        self, network: Network, removed: Sequence[Trip], dates: Dates, fresh_id: FreshIds
    ) -> None:
        self._network, self._dates, self._fresh_id = network, dates, fresh_id
        shifts: dict[tuple[str, Run], set[int]] = defaultdict(set)
        for trip in removed:
            shifts[trip.id, trip.run].add(trip.day)
        remaining = cache(dates.remaining)
        days_left: dict[str, dict[Run, Days]] = defaultdict(dict)
        for (name, run), days in shifts.items():
            days_left[name][run] = remaining(dates.service_of[name], frozenset(days))
        self.of = {name: self._heirs(name, left) for name, left in days_left.items()}
        self.dropped = {name for name, heirs in self.of.items() if not heirs}

    def _heirs(self, trip: str, days_left: dict[Run, Days]) -> list[Heir]:
        """One heir for each set of dates on which some of the trip's runs remain."""
        schedule = self._network.schedule
        runs: Sequence[Run] = schedule.runs.get(schedule.position[trip]) or [None]
        by_service: dict[str, set[Run]] = defaultdict(set)
        for run in runs:
            if run not in days_left:
                by_service[self._dates.service_of[trip]].add(run)
        for run in runs:
            if run in days_left and len(days_left[run]):
                by_service[self._dates.service(days_left[run])].add(run)
        heirs: list[Heir] = []
        for service, own in by_service.items():
            name = self._fresh_id(f"{trip}-{service}") if heirs else trip
            heirs.append(Heir(name, service, own))
        return heirs

    def trip_rows(self, row: Row) -> list[Row]:
        """What takes the place of a replaced trip's row of trips.txt."""
        heirs = self.of[row["trip_id"]]
        return [row | {"trip_id": heir.id, "service_id": heir.service} for heir in heirs]

    def stop_time_rows(self, row: Row) -> list[Row]:
        """What takes the place of one of its rows of stop_times.txt."""
        return [row | {"trip_id": heir.id} for heir in self.of[row["trip_id"]]]

    def frequency_rows(self, row: Row) -> Iterator[Row]:
        """One of its rows of frequencies.txt, split round the runs that are replaced."""
        (runs,) = frequency_runs(self._network.feed, pd.DataFrame([row]))
        heir_of = {run: heir.id for heir in self.of[row["trip_id"]] for run in heir.runs}
        for heir, group in groupby(runs, heir_of.get):
            if heir is None:
                continue
            starts = list(group)
            part = row | {"trip_id": heir}
            if starts[0] != runs[0]:
                part["start_time"] = format_clock(starts[0])
            if starts[-1] != runs[-1]:
                end = starts[-1] + runs.step
                if row.get("exact_times") == "1" and runs.step > 1:
                    end -= 1  # GTFS wants it before the next run would start
                part["end_time"] = format_clock(end)
            yield part
