"""Rows for new trips, which take after the typical old trip, field by field."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from transitplan_core.gtfs.table import Row
from transitplan_core.network.kinds import bus_stops
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.times import DAY, format_clock
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing import platforms
from transitplan_core.writing.boarding import BoardingRules
from transitplan_core.writing.old_trips import FIRST, LAST, ON_THE_WAY, OldCall, OldTrips
from transitplan_core.writing.shapes import Shapes
from transitplan_core.writing.signs import (
    EXPRESS_MARK,
    names_unserved_station,
    says_all_stops,
    signs_of_single_trains,
)
from transitplan_core.writing.typical import commonest, enough_of, majority, stops_of

_ACCESS = ("wheelchair_accessible", "bikes_allowed", "cars_allowed")
_OWN_ACCESS = re.compile("wheelchair|accessib|bike|bicycle|low_floor|step_free")
"""An agency's own columns of the same kind, whose codes are not known."""

_YES, _NO = "1", "2"

_SET_APART_IN_TRIPS = (
    *("trip_id", "route_id", "service_id", "block_id"),
    *("shape_id", "trip_headsign", "trip_short_name"),
)
_SET_APART_IN_CALLS = (
    *("trip_id", "stop_sequence", "arrival_time", "departure_time", "timepoint"),
    *("pickup_type", "drop_off_type", "stop_headsign", "shape_dist_traveled", *platforms.COLUMNS),
    # GTFS forbids these in a row that has times.
    *("start_pickup_drop_off_window", "end_pickup_drop_off_window"),
    *("location_id", "location_group_id"),
)
"""The columns that do not simply take the value that most old rows have."""

_BARRED = "1"


@dataclass
class NewTrip:
    """A new trip on its way into the feed.

    Attributes:
        trip: As the planner gave it, on the line's clock.
        day: Its service day, as in `Trip.day`.
        row: Its row of trips.txt.
        calls: Its stops, each with its row of stop_times.txt.
    """

    trip: Trip
    day: int
    row: Row
    calls: list[tuple[Call, Row]]


class _Template(NamedTuple):
    """What all new trips of one route, sign and pattern share."""

    row: Row
    calls: list[Row]
    left_blank: list[str]


class TripWriter:
    """Writes the trips of one direction in the manner of its old ones.

    Args:
        pattern_columns: The agency's own columns of trips.txt that name a pattern of stops.
        trip_columns: Those that name another trip.

    Attributes:
        left_blank: By column, how many new trips are blank where the old ones had values.
    """

    def __init__(
        self,
        network: Network,
        line: Line,
        old: OldTrips,
        pattern_columns: Collection[str],
        trip_columns: Collection[str],
    ) -> None:
        self._network, self._line, self._old = network, line, old
        self._pattern_columns, self._trip_columns = pattern_columns, trip_columns
        self._shapes, self._limits = Shapes(line, old), BoardingRules(line)
        self._call_columns = [name for name in network.feed.source("stop_times").columns if name]
        self._templates: dict[tuple[object, ...], _Template] = {}
        self.left_blank: Counter[str] = Counter()

    def write(self, trip: Trip, trip_id: str, day: int) -> NewTrip:
        """A trip's rows, still without a service, a block or a number."""
        key = trip.route, trip.headsign, stops_of(trip)
        if key not in self._templates:
            self._templates[key] = self._template(trip)
        template = self._templates[key]
        self.left_blank.update(template.left_blank)
        stops = [call for call in self._limits.applied_to(trip.calls) if call.stops]
        calls = []
        for call, typical in zip(stops, template.calls, strict=True):
            row = typical | {
                "trip_id": trip_id,
                "arrival_time": format_clock(call.arrival - day * DAY),
                "departure_time": format_clock(call.departure - day * DAY),
            }
            if not call.boards and call is not stops[-1]:
                row["pickup_type"] = _BARRED
            if not call.alights and call is not stops[0]:
                row["drop_off_type"] = _BARRED
            calls.append((call, row))
        return NewTrip(trip, day, template.row | {"trip_id": trip_id}, calls)

    def added_stop(self, trip: Trip, station: str) -> Row:
        """The row, without times or a sequence, for one more stop on an old trip's way."""
        return self._call_row(trip, station, ON_THE_WAY) | {"stop_sequence": ""}

    def _template(self, trip: Trip) -> _Template:
        models = self._old.of_route(trip.route)
        rows = [self._old.row[old.id] for old in models]
        alike = enough_of([old for old in models if old.is_express == trip.is_express], models)
        row = {"route_id": trip.route, "trip_headsign": trip.headsign}
        left_blank = []
        for column in rows[0] if rows else ():
            if column not in _SET_APART_IN_TRIPS:
                values = [each[column] for each in rows]
                if column not in _ACCESS and not _OWN_ACCESS.search(column):
                    values = [self._old.row[old.id][column] for old in alike]
                row[column] = self._trip_value(trip, column, values)
                if not row[column] and majority(values, "?"):
                    left_blank.append(column)
        row["shape_id"] = self._shapes.choose(trip)
        if self._shapes.in_use and not row["shape_id"]:
            left_blank.append("shape_id")

        stops = stops_of(trip)
        distances = self._shapes.distances(trip, row["shape_id"])
        signs = self._stop_headsigns(trip)
        roles = {stops[0]: FIRST, stops[-1]: LAST}
        calls = []
        for sequence, station in enumerate(stops, start=1):
            call = self._call_row(trip, station, roles.get(station, ON_THE_WAY))
            call["stop_sequence"] = str(sequence)
            call["shape_dist_traveled"] = distances.get(station, "")
            call["stop_headsign"] = signs.get(station, "")
            calls.append(call)
        return _Template(row, calls, left_blank)

    def _trip_value(self, trip: Trip, column: str, values: list[str]) -> str:
        """A new trip's value in a column of trips.txt, given those of its models."""
        old = self._old
        if column in _ACCESS:
            return _cautious(values)
        if _OWN_ACCESS.search(column):
            return values[0] if len(set(values)) == 1 else ""
        if column == "direction_id":
            return commonest(values, "")
        if column in self._pattern_columns:
            stops = stops_of(trip)
            same = [each for each in old.day if stops_of(each) == stops and not each.leaves_line]
            same = [each for each in same if each.route == trip.route]
            return commonest((old.row[each.id][column] for each in same), "")
        all_day = [row[column] for row in old.row.values()]
        is_an_id = len(all_day) > 1 and len(set(all_day)) == len(all_day)
        if column in self._trip_columns or is_an_id:
            return ""
        typical = majority(values, "")
        return "" if trip.is_express and says_all_stops(typical) else typical

    def _call_row(self, trip: Trip, station: str, role: str) -> Row:
        """The typical row at a station, for a call in one role."""
        rows = [call.row for call in self._old.like(trip, station, role)]
        row = {
            column: majority([each[column] for each in rows], "")
            for column in self._call_columns
            if column not in _SET_APART_IN_CALLS
        }
        row.update(commonest(map(platforms.platform_of, rows), ()))
        if "stop_id" not in row:
            row["stop_id"] = self._any_stop(station)
        if "timepoint" in self._call_columns:
            row["timepoint"] = "1"
        for column, far_end in (("pickup_type", LAST), ("drop_off_type", FIRST)):
            if column in self._call_columns:
                row[column] = self._flag(column, station, role, far_end)
        return row

    def _any_stop(self, station: str) -> str:
        """A stop at a station where none of the day's trains stops: a platform, if it has any."""
        for rows in self._old.calls.values():
            if station in rows:
                return rows[station]["stop_id"]
        served = self._network.schedule.stop_ids
        own = self._network.stations[station].stop_ids
        for_buses = set.union(*bus_stops(self._network.feed))
        stops = sorted((stop for stop in own if stop in served), key=for_buses.__contains__)
        return next(iter(stops), station)

    def _flag(self, column: str, station: str, role: str, far_end: str) -> str:
        """A call's `pickup_type` or `drop_off_type`. A limit needs most old calls to have it.

        Args:
            far_end: The end of a trip at which nobody needs what the column allows. Only there
                is a bar given here, since `BoardingRules` decides the others.
        """
        calls = self._old.in_role(station, role)
        if role == far_end and not calls:
            everywhere = [call for each in self._old.at.values() for call in each]
            calls = [call for call in everywhere if call.role == role and call.in_window]
        values = [call.row[column] for call in calls or self._old.at[station]]
        typical = majority(values, "")
        if typical not in ("", "0") and (typical != _BARRED or role == far_end):
            return typical
        return commonest((value for value in values if value in ("", "0")), "0")

    def _stop_headsigns(self, trip: Trip) -> dict[str, str]:
        """The signs along the way of the old trips that go where a new one does, by station.

        A trip with a headsign that those lack gets none, since they would hide it.
        """
        if "stop_headsign" not in self._call_columns:
            return {}
        end, sign = trip.calls[-1].station, trip.headsign.removesuffix(EXPRESS_MARK)
        same_end = {
            old for old in self._old.day if old.calls[-1].station == end and not old.leaves_line
        }
        signs = {old.headsign.removesuffix(EXPRESS_MARK) for old in same_end}
        if sign not in signs:
            name = self._line.stations[self._line.position[end]].name
            if sign != name or "" not in signs:
                return {}
            sign = ""

        def goes_there(call: OldCall) -> bool:
            old = call.trip
            return old in same_end and old.headsign.removesuffix(EXPRESS_MARK) == sign

        mark = EXPRESS_MARK if trip.headsign.endswith(EXPRESS_MARK) else ""
        found, latest = {}, ""
        for station in stops_of(trip):
            calls = [call for call in self._old.at[station] if goes_there(call)]
            personal = signs_of_single_trains(call.row["stop_headsign"] for call in calls)
            calls = list(enough_of([call for call in calls if call.in_window], calls))
            if calls:
                texts = [call.row["stop_headsign"].removesuffix(EXPRESS_MARK) for call in calls]
                latest = commonest(texts, "")
            is_untrue = latest in personal or names_unserved_station(latest, self._line, trip)
            if is_untrue or (mark and says_all_stops(latest)):
                latest = ""
            found[station] = latest + mark if latest else ""
        return found


def _cautious(values: Sequence[str]) -> str:
    """Yes only if every old trip says so, no if half do, and otherwise no information."""
    if 2 * values.count(_NO) >= len(values):
        return _NO
    if all(value == _YES for value in values):
        return _YES
    return "0" if majority(values, "") == "0" else ""
