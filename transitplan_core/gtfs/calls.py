"""stop_times.txt as arrays."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed

_TABLE = "stop_times"


class Calls(NamedTuple):
    """Rows of stop_times.txt, by trip and then in order. Blank times are NaN.

    Attributes:
        trip: A position in `Schedule.trips`.
        stop: A position in `Schedule.stop_ids`.
        stops: False where nobody may board or alight.
        row: The row's position in the table.
        boards: False where nobody may board.
        alights: False where nobody may alight.
    """

    trip: NDArray[np.int32]
    stop: NDArray[np.int32]
    arrival: NDArray[np.float64]
    departure: NDArray[np.float64]
    stops: NDArray[np.bool_]
    row: NDArray[np.int32]
    boards: NDArray[np.bool_]
    alights: NDArray[np.bool_]

    def where(self, keep: NDArray[np.bool_]) -> "Calls":
        """Just some of the calls."""
        return Calls._make(field[keep] for field in self)

    def of_trip(self, trip: int) -> range:
        """The positions of one trip's calls."""
        return range(*np.searchsorted(self.trip, np.array([trip, trip + 1], self.trip.dtype)))

    def hops(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The positions of the two ends of each run from one timed call to the next."""
        timed = np.flatnonzero(~np.isnan(self.arrival))
        same_trip = self.trip[timed[1:]] == self.trip[timed[:-1]]
        return timed[:-1][same_trip], timed[1:][same_trip]


def read_calls(
    feed: Feed, position: Mapping[str, int], bad: values.BadRows, unread: values.BadRows
) -> tuple[Calls, list[str]]:
    """The calls of some trips, and the ids of their stops.

    Args:
        feed: The feed.
        position: The number to give each of those trips, by id.
        bad: Takes the errors of rows that cannot be used. Their calls are still given.
        unread: Takes those of rows with a time that cannot be read, which is left blank.

    Raises:
        InputError: The table lacks a column.
    """
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    table = feed.table(_TABLE, *required, optional=("pickup_type", "drop_off_type"))
    codes, distinct = pd.factorize(table["trip_id"])
    trip = np.array([position.get(each, -1) for each in distinct.tolist()], np.int32)[codes]
    row = np.flatnonzero(trip >= 0).astype(np.int32)

    def column(label: str) -> "pd.Series[str]":
        return table[label] if len(row) == len(table) else table[label].iloc[row]

    for label in ("stop_id", "stop_sequence"):
        values.require(feed, _TABLE, column(label), bad)
    sequence = values.wholes(feed, _TABLE, column("stop_sequence"), bad)
    stop, stop_ids = pd.factorize(column("stop_id"))
    arrival = values.clocks(feed, _TABLE, column("arrival_time"), unread)
    departure = values.clocks(feed, _TABLE, column("departure_time"), unread)
    boards = values.wholes(feed, _TABLE, column("pickup_type"), bad) != 1
    alights = values.wholes(feed, _TABLE, column("drop_off_type"), bad) != 1
    np.copyto(arrival, departure, where=np.isnan(arrival))
    np.copyto(departure, arrival, where=np.isnan(departure))

    stops = boards | alights
    calls = Calls(trip[row], stop.astype(np.int32), arrival, departure, stops, row, boards, alights)
    order = np.lexsort((sequence, calls.trip))
    for field in (*calls, sequence):
        field[:] = field[order]
    _reject_unknown_stops(feed, calls, stop_ids.tolist(), bad)
    return _without_repeats(feed, calls, sequence, bad), stop_ids.tolist()


def row_error(feed: Feed, row: int, problem: str) -> InputError:
    """An error about one row of stop_times.txt, which names its trip."""
    source = feed.source(_TABLE)
    return InputError(
        f'{source.name}, row {row + 2}, trip "{source.frame["trip_id"].iloc[row]}": {problem}.',
        "Correct the row, or remove the trip.",
    )


def _reject_unknown_stops(
    feed: Feed, calls: Calls, stop_ids: list[str], bad: values.BadRows
) -> None:
    listed = set(feed.table("stops", "stop_id")["stop_id"].tolist())
    unknown = [code for code, stop in enumerate(stop_ids) if stop not in listed]
    for at in np.flatnonzero(np.isin(calls.stop, unknown)):
        error = InputError(
            f'{feed.source(_TABLE).name}: trains call at "{stop_ids[calls.stop[at]]}", '
            "which is not in stops.txt.",
            "Add the stop, or export the feed again.",
        )
        values.reject(bad, int(calls.row[at]), error)


def _without_repeats(
    feed: Feed, calls: Calls, sequence: NDArray[np.float64], bad: values.BadRows
) -> Calls:
    """Drop a row that repeats the one before. If it names another stop, reject it."""
    repeated = (np.diff(calls.trip) == 0) & (np.diff(sequence) == 0)
    clashes = repeated & (np.diff(calls.stop) != 0)
    for row in calls.row[1:][clashes].tolist():
        values.reject(bad, row, row_error(feed, row, "stop_sequence is the same as in another row"))
    copies = repeated & ~clashes
    return calls.where(np.append(True, ~copies)) if copies.any() else calls
