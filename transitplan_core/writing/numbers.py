"""Train numbers for new trips: `trip_short_name`."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from transitplan_core.network.network import Network
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import ChangeDates
from transitplan_core.writing.old_trips import OldTrips
from transitplan_core.writing.typical import ends_of, majority

COLUMN = "trip_short_name"

_LAST_DIGITS = re.compile(r"(.*?)(\d{1,9})(\D*)")
_LIKENESSES: tuple[Callable[[Trip], Hashable], ...] = (
    lambda trip: (trip.route, ends_of(trip), trip.is_express),
    lambda trip: (trip.route, ends_of(trip)),
    lambda trip: trip.route,
)
"""What a new trip shares with the old one whose number it takes, from the most alike on."""


class TrainNumbers:
    """Hands the replaced trips' numbers on, and continues their series where those run out.

    Attributes:
        reused: How many new trips have a replaced trip's number.
        made: How many have a new one.
        missing: How many have none, though the old trips had.
    """

    def __init__(
        self,
        network: Network,
        changes: Sequence[Change],
        removed: Sequence[Trip],
        dates: ChangeDates,
    ) -> None:
        trips = network.feed.table("trips", optional=[COLUMN])
        self._taken = set(trips[COLUMN].unique())
        self._running: set[str] = set()
        """The numbers that the line's routes still use on the new trips' dates."""
        gone = [trip.id for trip in removed if trip.run is None]
        routes = [route for change in changes for route in change.line.routes]
        is_gone = trips["trip_id"].isin(gone)
        numbers = set(trips[COLUMN][trips["trip_id"].isin([trip.id for trip in removed])]) - {""}
        rivals = trips[trips[COLUMN].isin(numbers) & trips["route_id"].isin(routes) & ~is_gone]
        for service, same in rivals.groupby("service_id")[COLUMN]:
            if np.isin(dates.days_of(str(service)), dates.service_days).any():
                self._running.update(same)
        self.reused = self.made = self.missing = 0

    def of(self, change: Change, old: OldTrips) -> dict[Trip, str]:
        """The number of each of a change's new trips that gets one."""
        had = [old.row[trip.id].get(COLUMN, "") for trip in old.window]
        if 2 * had.count("") > len(had):
            return {}
        if 2 * len(set(had)) <= len(had):
            return self._labels(change, old)
        waiting = sorted(change.added, key=lambda trip: trip.start)
        numbers: dict[Trip, str] = {}
        for likeness in _LIKENESSES:
            queues: dict[Hashable, deque[Trip]] = defaultdict(deque)
            for trip in waiting:
                queues[likeness(trip)].append(trip)
            for replaced in sorted(change.removed, key=lambda trip: trip.start):
                number, alike = old.row[replaced.id][COLUMN], queues[likeness(replaced)]
                if alike and number and number not in self._running:
                    numbers[alike.popleft()] = number
                    self._running.add(number)
                    self.reused += 1
            waiting = [trip for trip in waiting if trip not in numbers]
        for trip in waiting:
            numbers[trip] = self._next_in_series(trip, old)
        return numbers

    def _labels(self, change: Change, old: OldTrips) -> dict[Trip, str]:
        """Where many trips share a name, such as S1, the one that a new trip's kind has."""
        labels = {}
        for trip in change.added:
            alike = [
                each for each in old.of_route(trip.route) if each.is_express == trip.is_express
            ]
            names = [old.row[each.id][COLUMN] for each in alike or old.of_route(trip.route)]
            labels[trip] = majority(names, "")
            if not labels[trip]:
                self.missing += 1
        return labels

    def _next_in_series(self, trip: Trip, old: OldTrips) -> str:
        """The next free number after the nearest old trip's, odd or even as its fellows are."""
        models = sorted(old.of_route(trip.route), key=lambda each: abs(each.start - trip.start))
        matches = [_LAST_DIGITS.fullmatch(old.row[each.id][COLUMN]) for each in models]
        series = [match for match in matches if match]
        if not series:
            self.missing += 1
            return ""
        odd = [int(match[2]) % 2 for match in series]
        step = 2 if len(set(odd)) == 1 else 1
        prefix, digits, suffix = series[0].groups()
        name, number = series[0][0], int(digits)
        while name in self._taken:
            number += step
            name = f"{prefix}{number:0{len(digits)}}{suffix}"
        self._taken.add(name)
        self.made += 1
        return name
