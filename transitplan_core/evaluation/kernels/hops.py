"""A timetable as riders see it: every run from one stop to the next, by platform and by time."""

from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.compute.jit import compiled, inlined
from transitplan_core.timetable.day import CallTable

TIE = 1e-6
"""Times that differ by less than this are equal."""

_BUCKET = 4


class Ways(NamedTuple):
    """`TrackMap.changes` and `entrances` as arrays, with what each block of destinations needs.

    Destinations are taken sixteen at a time: a block, with a lane for each.

    Attributes:
        change_bounds: The changes from link n are `change_bounds[n]` up to `change_bounds[n + 1]`.
            Likewise the entrances of a station.
        leads: By block and link, whether any of the block's stations lies that way.
        exits: By block and station, the walk to each lane's station, or infinity.
        has_exit: Whether any of those is finite.
    """

    change_bounds: Ints
    change_link: Ints
    change_seconds: Floats
    entrance_bounds: Ints
    entrance_link: Ints
    entrance_seconds: Floats
    leads: Flags
    exits: Floats
    has_exit: Flags


class Hops(NamedTuple):
    """The hops in order of departure. The number after the last stands for one that never leaves.

    The scans go through the day in this order, so that memory is read in sequence.

    Attributes:
        call: The call that a hop leaves. `end` is the one that it reaches.
        station: Where it arrives.
        dwell: How long the train stood before it left.
        skips: How many stations its trip runs through.
        later: The next hop that leaves by the same link.
        change_bounds: A rider who gets off hop n can catch the hops in `change_to`, from
            `change_bounds[n]` up to `change_bounds[n + 1]`. `change_link` has their links.
        link_bounds: Link n's hops are in `by_link` from `link_bounds[n]`, with the one that never
            leaves last. `leaving` has their departures.
    """

    link: Ints
    trip: Ints
    call: Ints
    end: Ints
    station: Ints
    skips: Ints
    later: Ints
    departure: Floats
    arrival: Floats
    dwell: Floats
    boards: Flags
    alights: Flags
    change_bounds: Ints
    change_to: Ints
    change_link: Ints
    link_bounds: Ints
    by_link: Ints
    leaving: Floats


@compiled
def list_hops(
    calls: CallTable, change_bounds: Ints, change_link: Ints, change_seconds: Floats,
    start: float, end: float,
) -> Hops:  # fmt: skip
    """The hops that leave between two times."""
    links, trips = len(change_bounds) - 1, len(calls.bounds) - 1
    found = np.empty((3, len(calls.link)), np.int64)
    leaves, reaches, trip_of = found[0], found[1], found[2]
    skips, bounds, count = np.zeros(trips, np.int64), np.zeros(links + 1, np.int64), 0
    for trip in range(trips):
        stop = -1
        for call in range(calls.bounds[trip], calls.bounds[trip + 1]):
            if not (calls.boards[call] or calls.alights[call]):
                skips[trip] += 1
                continue
            if stop >= 0 and start <= calls.departure[stop] <= end:
                leaves[count], reaches[count], trip_of[count] = stop, call, trip
                bounds[calls.link[stop] + 1] += 1
                count += 1
            stop = call
    for link in range(links):
        bounds[link + 1] += bounds[link] + 1

    whole, times = np.empty((7, count), np.int64), np.empty((3, count))
    flags, offers = np.empty((2, count), np.bool_), np.zeros(count + 1, np.int64)
    by_link, leaving = np.empty(bounds[links], np.int64), np.empty(bounds[links])
    order, filled = _in_order(calls, leaves, reaches, count), np.zeros(links, np.int64)
    for hop in range(count):
        here, there, trip = leaves[order[hop]], reaches[order[hop]], trip_of[order[hop]]
        link, arrives_by = calls.link[here], calls.link[there - 1]
        whole[0, hop], whole[1, hop], whole[2, hop], whole[3, hop] = link, trip, here, there
        whole[4, hop], whole[5, hop], whole[6, hop] = calls.station[there], skips[trip], count
        times[0, hop], times[1, hop] = calls.departure[here], calls.arrival[there]
        times[2, hop] = calls.departure[here] - calls.arrival[here]
        flags[0, hop], flags[1, hop] = calls.boards[here], calls.alights[there]
        ways = change_bounds[arrives_by + 1] - change_bounds[arrives_by]
        offers[hop + 1] = offers[hop] + (ways if calls.alights[there] else 0)
        place = bounds[link] + filled[link]
        by_link[place], leaving[place] = hop, calls.departure[here]
        if filled[link]:
            whole[6, by_link[place - 1]] = hop
        filled[link] += 1
    for link in range(links):
        by_link[bounds[link + 1] - 1], leaving[bounds[link + 1] - 1] = count, np.inf

    onward = np.empty((2, offers[count]), np.int64)
    last_caught = np.empty(len(change_link), np.int64)
    for way in range(len(change_link)):
        last_caught[way] = bounds[change_link[way]]
    for hop in range(count):
        first_way = change_bounds[calls.link[whole[3, hop] - 1]]
        for offer in range(offers[hop], offers[hop + 1]):
            way = first_way + offer - offers[hop]
            ready, place = times[1, hop] + change_seconds[way] - TIE, last_caught[way]
            while place > bounds[change_link[way]] and leaving[place - 1] >= ready:
                place -= 1
            while leaving[place] < ready or by_link[place] <= hop:
                place += 1
            onward[0, offer], onward[1, offer] = by_link[place], change_link[way]
            last_caught[way] = place
    return Hops(
        whole[0], whole[1], whole[2], whole[3], whole[4], whole[5], whole[6],
        times[0], times[1], times[2], flags[0], flags[1],
        offers, onward[0], onward[1], bounds, by_link, leaving,
    )  # fmt: skip


@inlined
def _in_order(calls: CallTable, leaves: Ints, reaches: Ints, count: int) -> Ints:
    """The hops by departure. One that takes no time comes first, so that riders can change."""
    first, last = np.inf, -np.inf
    for n in range(count):
        first, last = min(first, calls.departure[leaves[n]]), max(last, calls.departure[leaves[n]])
    starts = np.zeros(int((last - first) / _BUCKET) + 2 if count else 1, np.int64)
    for n in range(count):
        starts[int((calls.departure[leaves[n]] - first) / _BUCKET) + 1] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    order, keys = np.empty(count, np.int64), np.empty(count)
    for n in range(count):
        time = calls.departure[leaves[n]]
        bucket = int((time - first) / _BUCKET)
        order[starts[bucket]] = n
        keys[starts[bucket]] = time if calls.arrival[reaches[n]] > time else time - TIE
        starts[bucket] += 1
    for n in range(1, count):
        hop, key, place = order[n], keys[n], n
        while place and keys[place - 1] > key:
            order[place], keys[place] = order[place - 1], keys[place - 1]
            place -= 1
        order[place], keys[place] = hop, key
    return order
