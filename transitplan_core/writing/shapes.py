"""The shape that a new trip follows, and how far along it each stop lies."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from itertools import pairwise

from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.old_trips import OldTrips
from transitplan_core.writing.typical import commonest, ends_of, stops_of

_DISTANCE = "shape_dist_traveled"


class Shapes:
    """The shapes of one direction's old trips. No shape is made or changed.

    Attributes:
        in_use: Whether most old trips of the window have one.
    """

    def __init__(self, line: Line, old: OldTrips) -> None:
        self._line, self._old = line, old
        self._trips: dict[str, list[Trip]] = defaultdict(list)
        for trip in old.day:
            self._trips[old.row[trip.id].get("shape_id", "")].append(trip)
        self._in_window = [old.row[trip.id].get("shape_id", "") for trip in old.window]
        self.in_use = 2 * self._in_window.count("") < len(self._in_window)

    def choose(self, trip: Trip) -> str:
        """The shape of old trips with the same ends, or else the shortest that covers the trip.

        It is blank if none covers it.
        """
        first, last = (self._line.position[station] for station in ends_of(trip))
        stops = set(stops_of(trip))
        ranks = {}
        for shape, trips in self._trips.items():
            places = [self._line.position[end] for old in trips for end in ends_of(old)]
            if min(places) > first or max(places) < last or (self.in_use and not shape):
                continue
            overhang = first - min(places) + max(places) - last
            if all(old.leaves_line for old in trips):
                overhang += len(self._line.stations)
            # A shape whose trains never call at a station may run round it.
            missed = stops.difference(*(self._old.calls[old.id] for old in trips))
            use = self._in_window.count(shape), len(trips)
            ranks[shape] = overhang > 0, len(missed), overhang, -use[0], -use[1]
        return min(ranks, key=ranks.__getitem__, default="")

    def distances(self, trip: Trip, shape: str) -> dict[str, str]:
        """A trip's `shape_dist_traveled` by station, wherever the shape's old trips give one."""
        stops = stops_of(trip)
        known = self._measured(self._trips.get(shape, []), stops[0])
        texts = {station: known[station] for station in stops if station in known}
        try:
            numbers = [Decimal(text.replace(",", ".")) for text in texts.values()]
            if any(later <= earlier for earlier, later in pairwise(numbers)):
                return {}
        except InvalidOperation:
            return {}
        origin = next(iter(known), stops[0])
        if not shape and stops[0] in texts and origin != stops[0]:
            # Without a shape, distances count from a trip's own start.
            return {
                station: f"{number - numbers[0]:f}"
                for station, number in zip(texts, numbers, strict=True)
            }
        return texts

    def _measured(self, trips: Sequence[Trip], start: str) -> dict[str, str]:
        """The distances of some trips, in the line's order and all from one origin.

        Some feeds count from each trip's own start. So trips from different starts are taken
        together only where they agree.
        """
        samples: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for trip in trips:
            for station, row in self._old.calls[trip.id].items():
                if row.get(_DISTANCE) and station in self._line.position:
                    samples[trip.calls[0].station][station].append(row[_DISTANCE])
        position = self._line.position
        known: dict[str, str] = {}
        for origin in sorted(samples, key=lambda each: (each != start, position[each])):
            typical = {station: commonest(each, "") for station, each in samples[origin].items()}
            shared = known.keys() & typical.keys()
            if not known or (shared and all(known[each] == typical[each] for each in shared)):
                known = typical | known
        return {station: known[station] for station in sorted(known, key=position.__getitem__)}
