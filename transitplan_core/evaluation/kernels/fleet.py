"""Following a day's trains from trip to trip."""

from transitplan_core.arrays import Ints
from transitplan_core.compute.jit import compiled_in_place, subroutine

ARRIVES, IS_READY, LEAVES = range(3)
"""The kinds of event, in the order that they take at one time."""

TRIP_BITS = 24
STABLED = 1800
"""A train that stands longer than this between trips has left the platform for a siding."""

MOST, WHEN, TRIP, NOW, LIMIT, TIMES_OVER = range(6)
"""The columns of a count: its highest, when that is first reached, by which trip, its last, a limit
that is given, and how often it rises while over that."""


@compiled_in_place
def count_trains(
    events: Ints, trips: Ints, needed: Ints, in_service: Ints, turning: Ints, room: Ints
) -> None:
    """Count the trains. A departure takes the train that came last, so that spares are stabled.

    Args:
        events: In order. Each is `(time * 4 + kind) << TRIP_BITS | trip`.
        trips: Rows for each trip's fleet, its first and last station, and when it arrives.
        needed: By fleet and station, a count of the trains that have left less those that came.
        in_service: By fleet, a count of the trains that are on a trip or not yet ready for another.
        turning: By station, a count of the trains that stand between two trips.
        room: Three rows of zeros, each as long as `needed` and the trips together.
    """
    fleet, first, last, arrives = trips[0], trips[1], trips[2], trips[3]
    # The trains that are ready at each place form a stack, by their trips counted from 1.
    latest, below, turns = room[0], room[1], room[2]
    for event in events:
        time, kind, trip = _parts(event)
        if kind == ARRIVES:
            continue
        place = fleet[trip] * len(turning) + (first[trip] if kind == LEAVES else last[trip])
        _count(needed, place, 1 if kind == LEAVES else -1, time, trip)
        _count(in_service, fleet[trip], 1 if kind == LEAVES else -1, time, trip)
        if kind == IS_READY:
            below[trip], latest[place] = latest[place], trip + 1
        elif latest[place]:
            came_as = latest[place] - 1
            latest[place] = below[came_as]
            if time - arrives[came_as] <= STABLED:
                turns[came_as] |= 1 << ARRIVES
                turns[trip] |= 1 << LEAVES
    for event in events:
        time, kind, trip = _parts(event)
        if turns[trip] >> kind & 1:
            station = first[trip] if kind == LEAVES else last[trip]
            _count(turning, station, -1 if kind == LEAVES else 1, time, trip)


@subroutine
def _parts(event: int) -> tuple[int, int, int]:
    return event >> TRIP_BITS + 2, event >> TRIP_BITS & 3, event & (1 << TRIP_BITS) - 1


@subroutine
def _count(counts: Ints, row: int, change: int, time: int, trip: int) -> None:
    counts[row, NOW] += change
    counts[row, TIMES_OVER] += change > 0 and counts[row, NOW] > counts[row, LIMIT]
    if counts[row, NOW] > counts[row, MOST]:
        counts[row, MOST], counts[row, WHEN], counts[row, TRIP] = counts[row, NOW], time, trip
