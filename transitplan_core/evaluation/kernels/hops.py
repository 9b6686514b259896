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
    """

    change_bounds: Ints
    change_link: Ints
    change_seconds: Floats
    entrance_bounds: Ints
    entrance_link: Ints
    entrance_seconds: Floats
    leads: Flags
    exits: Floats


class Hops(NamedTuple):
    """The hops that leave by each link, in order of time, and then one that never leaves.

    Attributes:
        bounds: Link n's hops start at `bounds[n]`.
        order: All the real hops, in order of departure.
        call: The call that a hop leaves. `end` is the one that it reaches.
        station: Where it arrives.
        dwell: How long the train stood before it left.
        skips: How many stations its trip runs through.
        change_bounds: A rider who gets off the nth hop of `order` can catch the hops in
            `change_to`, from `change_bounds[n]` up to `change_bounds[n + 1]`.
        change_link: The link of each of those.
    """

    bounds: Ints
    order: Ints
    link: Ints
    trip: Ints
    call: Ints
    end: Ints
    station: Ints
    departure: Floats
    arrival: Floats
    dwell: Floats
    boards: Flags
    alights: Flags
    skips: Ints
    change_bounds: Ints
    change_to: Ints
    change_link: Ints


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
    size = bounds[links]
    whole, times = np.zeros((7, size), np.int64), np.zeros((3, size))
    flags = np.zeros((2, size), np.bool_)
    link_of, trip_at, call_at, end_at, station, skips_at, rank = (
        whole[0], whole[1], whole[2], whole[3], whole[4], whole[5], whole[6],
    )  # fmt: skip
    departure, arrival, dwell = times[0], times[1], times[2]

    order, filled = _in_order(calls, leaves, reaches, count), np.zeros(links, np.int64)
    offers = np.zeros(count + 1, np.int64)
    for n in range(count):
        here, there, trip = leaves[order[n]], reaches[order[n]], trip_of[order[n]]
        link, arrives_by = calls.link[here], calls.link[there - 1]
        hop = order[n] = bounds[link] + filled[link]
        filled[link] += 1
        link_of[hop], trip_at[hop], call_at[hop], end_at[hop] = link, trip, here, there
        station[hop], skips_at[hop], rank[hop] = calls.station[there], skips[trip], n
        departure[hop], arrival[hop] = calls.departure[here], calls.arrival[there]
        dwell[hop] = calls.departure[here] - calls.arrival[here]
        flags[0, hop], flags[1, hop] = calls.boards[here], calls.alights[there]
        ways = change_bounds[arrives_by + 1] - change_bounds[arrives_by]
        offers[n + 1] = offers[n] + (ways if calls.alights[there] else 0)
    for link in range(links):
        departure[bounds[link + 1] - 1], rank[bounds[link + 1] - 1] = np.inf, count

    onward = np.empty((2, offers[count]), np.int64)
    last_caught = np.empty(len(change_link), np.int64)
    for way in range(len(change_link)):
        last_caught[way] = bounds[change_link[way]]
    for n in range(count):
        first_way = change_bounds[calls.link[end_at[order[n]] - 1]]
        for offer in range(offers[n], offers[n + 1]):
            way = first_way + offer - offers[n]
            ready, hop = arrival[order[n]] + change_seconds[way] - TIE, last_caught[way]
            while hop > bounds[change_link[way]] and departure[hop - 1] >= ready:
                hop -= 1
            while departure[hop] < ready or rank[hop] <= n:
                hop += 1
            onward[0, offer], onward[1, offer], last_caught[way] = hop, change_link[way], hop
    return Hops(
        bounds, order, link_of, trip_at, call_at, end_at, station, departure, arrival, dwell,
        flags[0], flags[1], skips_at, offers, onward[0], onward[1],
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
