"""Chaining trips into the work of single trains."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from transitplan_core.timetable.trips import Trip


def chain_blocks(trips: Iterable[Trip], turnaround: float) -> list[list[Trip]]:
    """The fewest trains that can work some trips, each as its trips in order.

    A train starts its next trip where its last one ended, at least `turnaround` seconds later.
    Giving each departure the train that has waited longest needs no more than any other way.

    Args:
        trips: The trips, in any order.
        turnaround: The least time from a train's arrival to its next departure, in seconds.

    Returns:
        One list of trips for each train, in order of first departure.
    """
    blocks: list[list[Trip]] = []
    waiting: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: (trip.calls[0].departure, trip.id)):
        first, last = trip.calls[0], trip.calls[-1]
        here = waiting[first.station]
        if here and here[0][0] <= first.departure:
            _, block = heapq.heappop(here)
        else:
            block = len(blocks)
            blocks.append([])
        blocks[block].append(trip)
        heapq.heappush(waiting[last.station], (last.arrival + turnaround, block))
    return blocks
