"""What is left of the old trips that change: their other dates, and their other runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitplan_core.gtfs.calendar import Days
from transitplan_core.gtfs.frequencies import frequency_runs
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.times import DAY, format_clock
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.dates import ChangeDates
from transitplan_core.writing.ids import FreshIds

Run = int | None
"""The start of one run of a trip in frequencies.txt, or None for an ordinary trip."""


class ResidualTrip(NamedTuple):
    """What is left of an old trip on some dates. The first of several keeps the old id.

    Attributes:
        block: Its `block_id`, if that is not the old trip's.
    """

    id: str
    service: str
    runs: set[Run]
    block: str = ""


class ResidualTrips:
    """What is left of the old trips that are replaced, or that move to another block.

    Args:
        blocks: The new block of each trip that moves, on the dates that change. It is blank
            for one that is retimed in its own block.

    Attributes:
        of: The residuals of each such trip, by its id.
        dropped: The ids of those that have none, and so leave the feed.
        renamed: The ids of those that have none or several, so that other tables must follow.
    """

    def __init__(
        self,
        network: Network,
        removed: Sequence[Trip],
        blocks: Mapping[str, str],
        dates: ChangeDates,
        fresh_id: FreshIds,
    ) -> None:
        self._network, self._dates, self._fresh_id = network, dates, fresh_id
        shifts: dict[tuple[str, Run], set[int]] = defaultdict(set)
        for trip in removed:
            shifts[trip.id, trip.run].add(trip.day)
        remaining = cache(dates.remaining)
        days_left: dict[str, dict[Run, Days]] = defaultdict(dict)
        for (name, run), days in shifts.items():
            days_left[name][run] = remaining(dates.service_of[name], frozenset(days))
        self.of = {name: self._residuals(name, left) for name, left in days_left.items()}
        self._parts: dict[str, tuple[str, str]] = {}
        self.of |= {name: self._in_another_block(name, block) for name, block in blocks.items()}
        self.dropped = {name for name, residuals in self.of.items() if not residuals}
        self.renamed = {name for name, residuals in self.of.items() if len(residuals) != 1}

    def ids_of(self, trip: str) -> list[str]:
        """The ids under which any trip carries on."""
        return [residual.id for residual in self.of[trip]] if trip in self.of else [trip]

    def _days_of(self, trip: str, residual: str) -> Days:
        """The dates of one of the ids under which a trip carries on."""
        services = {each.id: each.service for each in self.of.get(trip, ())}
        return self._dates.days_of(services.get(residual) or self._dates.service_of[trip])

    def may_meet(self, old: Sequence[str], new: Sequence[str]) -> bool:
        """Whether what is left of two trips still runs on one day, so that one leads to the other.

        Args:
            old: The ids of the trips, in the order in which they are ridden.
            new: Those of one residual of each.
        """
        dates, schedule = self._dates, self._network.schedule
        if not all(trip in dates.service_of for trip in old):
            return True
        shift = 0  # the second may belong to the next service day, or to the one before
        if all(trip in schedule.position for trip in old):
            first, second = (schedule.spans[schedule.position[trip]] for trip in old)
            shift = round(
                np.nan_to_num(max(0, first[0] - second[1]) - max(0, second[0] - first[1])) / DAY
            )
        before = [dates.days_of(dates.service_of[trip]) for trip in old]
        after = [self._days_of(*pair) for pair in zip(old, new, strict=True)]
        met, meet = (np.isin(one + shift, other).any() for one, other in (before, after))
        return bool(meet or not met)

    def _in_another_block(self, trip: str, block: str) -> list[ResidualTrip]:
        """The trip in its new block. If it also runs on other dates, a copy takes that place."""
        service = self._dates.service_of[trip]
        if service not in self._parts:
            self._parts[service] = self._without_and_with_change(service)
        untouched, changed = self._parts[service]
        if not untouched:
            return [ResidualTrip(trip, changed, {None}, block)]
        copy = self._fresh_id(f"{trip}-{changed}")
        return [ResidualTrip(trip, untouched, {None}), ResidualTrip(copy, changed, {None}, block)]

    def _without_and_with_change(self, service: str) -> tuple[str, str]:
        """A service's dates that do not change, or "" if it has none, and those that do."""
        days = self._dates.days_of(service)
        changing = np.isin(days, self._dates.service_days)
        if changing.all():
            return "", service
        return self._dates.service(days[~changing]), self._dates.service(days[changing])

    def _residuals(self, trip: str, days_left: dict[Run, Days]) -> list[ResidualTrip]:
        """A residual trip for each set of dates on which some of the trip's runs remain."""
        schedule = self._network.schedule
        runs: Sequence[Run] = schedule.runs.get(schedule.position[trip]) or [None]
        by_service: dict[str, set[Run]] = defaultdict(set)
        for run in runs:
            if run not in days_left:
                by_service[self._dates.service_of[trip]].add(run)
        for run in runs:
            if run in days_left and len(days_left[run]):
                by_service[self._dates.service(days_left[run])].add(run)
        residuals: list[ResidualTrip] = []
        for service, own in by_service.items():
            name = self._fresh_id(f"{trip}-{service}") if residuals else trip
            residuals.append(ResidualTrip(name, service, own))
        return residuals

    def trip_rows(self, row: Row) -> list[Row]:
        """What takes the place of any trip's row of trips.txt."""
        if row["trip_id"] not in self.of:
            return [row]
        rows = []
        for residual in self.of[row["trip_id"]]:
            rows.append(row | {"trip_id": residual.id, "service_id": residual.service})
            if residual.block:
                rows[-1]["block_id"] = residual.block
        return rows

    def stop_time_rows(self, row: Row) -> list[Row]:
        """What takes the place of one of its rows of stop_times.txt."""
        return [row | {"trip_id": residual.id} for residual in self.of[row["trip_id"]]]

    def frequency_rows(self, row: Row) -> Iterator[Row]:
        """One of its rows of frequencies.txt, split round the runs that are replaced."""
        (runs,) = frequency_runs(self._network.feed, pd.DataFrame([row]))
        residual_of = {
            run: residual.id for residual in self.of[row["trip_id"]] for run in residual.runs
        }
        for residual, group in groupby(runs, residual_of.get):
            if residual is None:
                continue
            starts = list(group)
            part = row | {"trip_id": residual}
            if starts[0] != runs[0]:
                part["start_time"] = format_clock(starts[0])
            if starts[-1] != runs[-1]:
                end = starts[-1] + runs.step
                if row.get("exact_times") == "1" and runs.step > 1:
                    end -= 1  # GTFS wants it before the next run would start
                part["end_time"] = format_clock(end)
            yield part
