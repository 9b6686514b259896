"""A feed's trips as numbers: their calls in order, and the runs that frequencies.txt makes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.limits import MAX_FREQUENCY_RUNS, check_limit
from transitplan_core.times import DAY


class Calls(NamedTuple):
    """Rows of stop_times.txt, by trip and then in order. Blank times are NaN.

    Attributes:
        trip: A position in `Schedule.trips`.
        stop: A position in `Schedule.stop_ids`.
        stops: False where nobody may board or alight.
        row: The row's position in the table.
    """

    trip: NDArray[np.int32]
    stop: NDArray[np.int32]
    arrival: NDArray[np.float64]
    departure: NDArray[np.float64]
    stops: NDArray[np.bool_]
    row: NDArray[np.int32]


class Schedule:
    """The trips of some routes.

    Attributes:
        trips: Their rows of trips.txt.
        bounds: Trip n's calls are `bounds[n]` up to `bounds[n + 1]`.
        runs: For a trip in frequencies.txt, by position, the start of each of its runs.
    """

    def __init__(self, feed: Feed, routes: Collection[str]) -> None:
        self._feed = feed
        optional = ("direction_id", "trip_headsign", "block_id")
        trips = feed.table("trips", "route_id", "service_id", "trip_id", optional=optional)
        trips = values.keyed(feed, "trips", trips, "trip_id")
        self.trips = trips[trips["route_id"].isin(routes)].reset_index(drop=True)
        self.position = {trip: n for n, trip in enumerate(self.trips["trip_id"].tolist())}
        self.calls, self.stop_ids = self._read_calls(set(trips["trip_id"].tolist()))
        self.bounds = np.searchsorted(self.calls.trip, np.arange(len(self.trips) + 1))
        self.runs = self._read_runs()

    def _read_calls(self, known: set[str]) -> tuple[Calls, list[str]]:
        feed, name = self._feed, "stop_times"
        required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
        table = feed.table(name, *required, optional=("pickup_type", "drop_off_type"))
        codes, ids = pd.factorize(table["trip_id"])
        if not known.intersection(ids.tolist()):
            raise InputError(
                f'{feed.source(name).name}: none of its trips, such as "{ids[0]}", '
                "is in trips.txt.",
                "The two files must use the same trip_id: export the feed again.",
            )
        trip = np.array([self.position.get(each, -1) for each in ids.tolist()], np.int32)[codes]
        row = np.flatnonzero(trip >= 0).astype(np.int32)

        def column(label: str) -> "pd.Series[str]":
            return table[label] if len(row) == len(table) else table[label].iloc[row]

        for label in ("stop_id", "stop_sequence"):
            values.filled(feed, name, column(label).to_frame(), label)
        sequence = values.wholes(feed, name, column("stop_sequence"))
        stop, stop_ids = pd.factorize(column("stop_id"))
        arrival = values.clocks(feed, name, column("arrival_time"))
        departure = values.clocks(feed, name, column("departure_time"))
        passes = values.wholes(feed, name, column("pickup_type")) == 1
        passes &= values.wholes(feed, name, column("drop_off_type")) == 1
        np.copyto(arrival, departure, where=np.isnan(arrival))
        np.copyto(departure, arrival, where=np.isnan(departure))

        order = np.lexsort((sequence, trip[row]))
        calls = Calls(trip[row], stop.astype(np.int32), arrival, departure, ~passes, row)
        for field in (*calls, sequence):
            field[:] = field[order]
        repeated = (np.diff(calls.trip) == 0) & (np.diff(sequence) == 0)
        clashes = np.flatnonzero(repeated & (np.diff(calls.stop) != 0))
        if len(clashes):
            raise self.fault(calls, clashes[0] + 1, "stop_sequence is the same as in another row")
        if repeated.any():
            calls = Calls(*(each[np.append(True, ~repeated)] for each in calls))
        _unwrap_midnight(calls)
        return calls, stop_ids.tolist()

    def fault(self, calls: Calls, at: int, problem: str) -> InputError:
        """An error about one call."""
        trip = self.trips["trip_id"].iloc[calls.trip[at]]
        return InputError(
            f'{self._feed.source("stop_times").name}, row {calls.row[at] + 2}, trip "{trip}": '
            f"{problem}.",
            "Correct the row, or remove the trip.",
        )

    def _read_runs(self) -> dict[int, list[int]]:
        feed, name = self._feed, "frequencies"
        columns = ("trip_id", "start_time", "end_time", "headway_secs")
        table = feed.table(name, *columns).drop_duplicates()
        table = values.filled(feed, name, table[table["trip_id"].isin(self.position)], *columns)
        runs: dict[int, list[int]] = {}
        total = 0
        for trip, starts in zip(table["trip_id"], frequency_runs(feed, table), strict=True):
            total += len(starts)
            check_limit(feed.source(name).name, total, MAX_FREQUENCY_RUNS, "runs")
            runs.setdefault(self.position[trip], []).extend(starts)
        return {trip: sorted(set(starts)) for trip, starts in runs.items()}


def frequency_runs(feed: Feed, rows: pd.DataFrame) -> list[range]:
    """The start times that each of some rows of frequencies.txt stands for."""
    name = "frequencies"
    starts, ends = (values.clocks(feed, name, rows[end]) for end in ("start_time", "end_time"))
    headways = values.wholes(feed, name, rows["headway_secs"])
    if (headways == 0).any():
        index = rows.index[headways == 0][0]
        raise InputError(
            f"{feed.source(name).name}, row {index + 2}: headway_secs is 0.",
            "Give the seconds between trains.",
        )
    ends = np.where(ends < starts, ends + DAY, ends)
    return [range(*map(int, each)) for each in zip(starts, ends, headways, strict=True)]


def _unwrap_midnight(calls: Calls) -> None:
    """Where a trip's clock falls back from 23:59 to 00:01, carry it on to 24:01."""
    timed = np.flatnonzero(~np.isnan(calls.arrival))
    trip, arrival, departure = calls.trip[timed], calls.arrival[timed], calls.departure[timed]
    during = departure < arrival - DAY / 2
    before = np.append(False, (arrival[1:] < departure[:-1] - DAY / 2) & (np.diff(trip) == 0))
    if during.any() or before.any():
        wraps = pd.Series(during.astype(int) + before).groupby(trip).cumsum().to_numpy()
        calls.arrival[timed] += DAY * (wraps - during)
        calls.departure[timed] += DAY * wraps
