"""New times for a trip that runs through to another line, which hold at its borders."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitplan_core import CallTable
from transitplan_express_local.service.occupancy import Floats
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.service import StoppingPattern


class ThroughPath(NamedTuple):
    """What a through trip asks of the placer.

    Attributes:
        calls: Without holds, and with times counted from when it `leaves`.
        lateness: The least and the most by which it may be behind those times at each call.
        fault: Why it cannot run even on an empty line, or "".
    """

    calls: CallTable
    leaves: float
    lateness: Floats
    fault: str


class ThroughTimer:
    """Times today's through trips with other stops."""

    def __init__(self, railway: Railway) -> None:
        self._railway = railway

    def path(self, trip: int, pattern: StoppingPattern, earlier: int) -> ThroughPath:
        """A trip with a pattern on its stretch, and today's own times at and beyond its borders.

        Args:
            trip: Its place in today's timetable.
            pattern: Its stops on the stretch.
            earlier: How much sooner than it must it leaves, if only its end is tied.
        """
        railway, stretch = self._railway, self._railway.through[trip]
        calls, step = railway.today.calls.take(np.array([trip])), railway.step
        first, last, todays = stretch.first, stretch.last, railway.today.leaves[trip]
        stops = railway.stops(pattern, stretch.routes, stretch.way)
        starts, ends = calls.departure[first], calls.arrival[last]
        new = railway.baseline.running_times.new_trip(
            np.array(stretch.way), stops, starts, railway.today.trips[trip].route
        )
        spare = ends - starts - new.arrival[-1]
        held = (spare if stretch.is_tied[0] else earlier) if stretch.is_tied[1] else 0
        # Holds come in whole steps, so the last run takes what is left over.
        arrival, departure = new.arrival[stops], new.departure[stops]
        arrival[-1] += held % step
        held -= held % step
        new = CallTable.of_train(railway.tracks, np.array(stretch.way), stops, arrival, departure)
        if not stretch.is_tied[0]:
            starts = calls.arrival[0] = ends - held - new.arrival[-1]
        inside, between = slice(first + 1, last), slice(1, -1)
        for times, own in ((calls.arrival, new.arrival), (calls.departure, new.departure)):
            times[last:] += starts + new.arrival[-1] - ends
            times[inside] = starts + own[between]
        calls.departure[first], leaves = starts, starts if first == 0 else todays
        is_added = stops[between] & ~calls.stops[inside]
        for flags in (calls.boards, calls.alights):
            flags[inside] = (flags[inside] & stops[between]) | is_added
        calls.stops[inside] = calls.timed[inside] = stops[between]

        lateness = np.array([[0.0, np.inf]] * len(calls.link))
        lateness[: first + 1] = 0
        earliest, latest = self._limits.get(trip, (-np.inf, np.inf))
        if stretch.is_tied[1]:
            lateness[last:] = held
        else:
            lateness[last, 1] = latest - calls.arrival[last]
        fault = ""
        if held < 0:
            fault = "it takes longer than today's times at its two borders allow"
        elif leaves < max(earliest, 0):
            fault = "it would leave before its train is ready"
        elif lateness[last, 1] < 0:
            fault = "it would arrive too late for its train's next trip"
        lateness[:, 1] = -1 if fault else lateness[:, 1]
        calls = calls._replace(arrival=calls.arrival - leaves, departure=calls.departure - leaves)
        return ThroughPath(calls, float(leaves), lateness, fault)

    @cached_property
    def _limits(self) -> dict[int, tuple[float, float]]:
        """The earliest that trips may leave and the latest that they may arrive, for their trains.

        Two through trips that follow each other share the time that their train has to spare.
        """
        railway, today = self._railway, self._railway.today
        leaves, arrives = today.leaves, today.arrives
        found = defaultdict[int, tuple[float, float]](lambda: (-np.inf, np.inf))
        for one, other in self._worked_in_turn():
            spare = max(0, leaves[other] - arrives[one] - railway.baseline.limits.turnaround)
            spare /= 2 if one in railway.through and other in railway.through else 1
            found[one] = found[one][0], min(found[one][1], arrives[one] + spare)
            found[other] = max(found[other][0], leaves[other] - spare), found[other][1]
        return found

    def _worked_in_turn(self) -> Iterator[tuple[int, int]]:
        """The pairs of today's trips that one train works, by their block or by transfers.txt."""
        feed, today = self._railway.network.feed, self._railway.today
        place = {trip.id: n for n, trip in enumerate(today.trips) if trip.day == 0}
        trips = feed.table("trips", optional=["block_id"])
        blocks = defaultdict(list)
        for trip, block in zip(trips["trip_id"].tolist(), trips["block_id"].tolist(), strict=True):
            if block and trip in place:
                blocks[block].append(place[trip])
        for own in blocks.values():
            yield from pairwise(sorted(own, key=today.leaves.__getitem__))
        columns = ("from_trip_id", "to_trip_id", "transfer_type")
        links = feed.optional_table("transfers", *columns)
        for one, other, kind in zip(*(links[each].tolist() for each in columns), strict=True):
            if kind[:1] in ("4", "5") and one in place and other in place:
                yield place[one], place[other]
