"""Rows for a new trip, which take their platforms, shape and the like from the line's old ones."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from transitplan_core.gtfs.table import Row, rows_where
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Trip

_OF_THE_TRAIN = (
    "direction_id",
    "shape_id",
    "wheelchair_accessible",
    "bikes_allowed",
    "cars_allowed",
)
_OF_THE_PLATFORM = (
    "stop_id",
    "stop_headsign",
    "pickup_type",
    "drop_off_type",
    "shape_dist_traveled",
)


class TripWriter:
    """Writes trips of one line in the manner of those that they replace.

    Columns that GTFS does not define are carried over only where the old trips all agree.
    """

    def __init__(self, network: Network, line: Line, replaced: Sequence[Trip]) -> None:
        self._network = network
        models = list(replaced or line.trips)
        patterns = Counter(_stops(trip) for trip in models)
        models.sort(
            key=lambda trip: (-_span(line, trip), -len(_stops(trip)), -patterns[_stops(trip)])
        )
        self._model, self._line = models[0], line
        schedule = network.schedule
        ids = list(dict.fromkeys(trip.id for trip in models))
        trips = _rows(schedule.trips.iloc[[schedule.position[each] for each in ids]])
        self._trip = _agreed(trips) | {k: v for k, v in trips[0].items() if k in _OF_THE_TRAIN}
        self._trip["trip_short_name"] = ""

        spare = {_stops(trip): trip.id for trip in line.trips if trip.id not in ids}
        shapes = schedule.trips.get("shape_id")
        rows: dict[str, list[Row]] = {}
        for trip, calls in self._calls([*ids, *spare.values()]):
            shape = "" if shapes is None else shapes.iloc[schedule.position[trip]]
            same_shape = bool(shape) and shape == self._trip["shape_id"]
            for row in calls:
                station = network.station_of[row["stop_id"]]
                if trip in ids or station not in rows:
                    # Distances count from a trip's start, so only the model's are sure to fit.
                    if trip != ids[0] and not same_shape:
                        row["shape_dist_traveled"] = ""
                    rows.setdefault(station, []).append(row)
        self._calls_at = {
            station: _agreed(each) | {k: v for k, v in each[0].items() if k in _OF_THE_PLATFORM}
            for station, each in rows.items()
        }

    def _calls(self, trips: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
        """Each trip's rows where it stops. A ban on boarding or alighting at its ends is lifted."""
        schedule, table = self._network.schedule, self._network.feed.table("stop_times")
        wanted = np.isin(schedule.calls.trip, [schedule.position[trip] for trip in trips])
        places = schedule.calls.row[wanted & schedule.calls.stops]
        picked = np.zeros(len(table), bool)
        picked[places] = True

        rows: dict[str, list[Row]] = {trip: [] for trip in trips}
        for row in _rows(rows_where(table, picked).loc[places]):
            rows[row["trip_id"]].append(row)
        for trip, calls in rows.items():
            for row in calls[:1] + calls[-1:]:
                row |= {key: "0" for key in ("pickup_type", "drop_off_type") if row.get(key) == "1"}
            yield trip, calls

    def _has_shape(self, trip: Trip) -> bool:
        """Whether the model trip, and so its shape, reaches both ends of a new one."""
        return {call.station for call in trip.calls} <= {call.station for call in self._model.calls}

    def trip_row(self, trip: Trip) -> Row:
        """The row of trips.txt, still without its ids."""
        row = self._trip | {"route_id": trip.route, "trip_headsign": trip.headsign}
        return row if self._has_shape(trip) else row | {"shape_id": ""}

    def stop_time_rows(self, trip: Trip, trip_id: str) -> Iterator[Row]:
        """The rows of stop_times.txt. Stations that it runs through are left out."""
        own = {"trip_id": trip_id}
        if "timepoint" in self._network.feed.source("stop_times").columns:
            own["timepoint"] = "1"
        if not self._has_shape(trip):
            own["shape_dist_traveled"] = ""
        if trip.headsign != self._model.headsign:
            own["stop_headsign"] = ""  # it would hide the trip's own
        for sequence, call in enumerate((c for c in trip.calls if c.stops), start=1):
            row = self._calls_at.get(call.station, {"stop_id": call.station})
            yield {
                **row,
                **own,
                "stop_sequence": str(sequence),
                "arrival_time": format_clock(call.arrival),
                "departure_time": format_clock(call.departure),
            }


def _rows(table: pd.DataFrame) -> list[Row]:
    return [dict(zip(table.columns, cells, strict=True)) for cells in table.to_numpy().tolist()]


def _stops(trip: Trip) -> tuple[str, ...]:
    return tuple(call.station for call in trip.calls if call.stops)


def _span(line: Line, trip: Trip) -> int:
    return line.position[trip.calls[-1].station] - line.position[trip.calls[0].station]


def _agreed(rows: Sequence[Row]) -> Row:
    return {key: value for key, value in rows[0].items() if all(row[key] == value for row in rows)}
