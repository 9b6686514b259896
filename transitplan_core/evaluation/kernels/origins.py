"""The riders who start at each station: how long they wait, and how long they take."""

from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.compute.jit import inlined, subroutine
from transitplan_core.compute.lanes import (
    EVERY_LANE,
    at_most,
    filled,
    larger,
    less,
    prefetch,
    read,
    smaller,
    total,
    where,
    write,
)
from transitplan_core.evaluation.kernels.choices import Choices
from transitplan_core.evaluation.kernels.hops import Hops, Ways

LONG_WAIT = 600
"""The part of a wait beyond this many seconds has a weight of its own."""

RIDERS, SECONDS, WAIT, LONG_WAITS, CHANGES, CROWDING = range(6)
"""What is summed over the riders. `SECONDS` has the penalties for changes in it."""

FIRST_TRAIN, FIRST_TAKEN, FIRST_ARRIVAL, LAST_TRAIN, BEFORE_CLOSING = range(5)
"""What is found of each pair's first and last journeys."""

_AHEAD = 4
"""A station's hops lie far apart in memory, so each is fetched this many departures ahead."""

_CLOSED = 3 * 3600
"""The railway is closed to a pair when nobody arrives for this long."""


class Arrivals(NamedTuple):
    """When riders come to the stations. Tables go by block, then origin, and have lanes.

    Attributes:
        edges: Between the slots of the day.
        rates: Riders a second, with a row for each slot of each origin.
        opens: When a pair's riders start to come, and `closes` when they stop.
        informed: The share of them who take the earliest arrival.
        counted: 1 if they are in `Sums.slots`, and else 0.
        has_riders: By block and origin.
    """

    edges: Floats
    rates: Floats
    opens: Floats
    closes: Floats
    informed: Floats
    counted: Floats
    has_riders: Flags


class Sums(NamedTuple):
    """Where the riders' times are added up. Any table may be empty, and is then not filled.

    Attributes:
        slots: By slot, each of the six sums over the counted pairs.
        pairs: By sum, group of slots, block and origin, with lanes. It may have fewer than six.
        groups: The group of each slot, or -1.
        ends: By `FIRST_TRAIN` and the rest, block and origin, with lanes.
    """

    slots: Floats
    pairs: Floats
    groups: Ints
    ends: Floats


@subroutine
def start_journeys(
    hops: Hops, ways: Ways, block: int, choices: Choices, arrivals: Arrivals,
    informed: float, uninformed: float, start: float, end: float, is_detailed: bool,
    sums: Sums, cursors: Ints,
) -> None:  # fmt: skip
    """Add up the journeys of those who come between two times, and put them on the platforms.

    Args:
        informed: 1 if the choices are those of the informed riders, and else 0.
        uninformed: Likewise. Both are 1 where the two kinds choose alike.
        is_detailed: Whether the choices have `changes` and `crowding`.
        cursors: Three rows with room for a station's entrances: where each has got to in `by_link`,
            which it is, and the lanes in which it is better than those before it.
    """
    stations, slots, cost = len(ways.entrance_bounds) - 1, len(arrivals.edges) - 1, choices.cost
    zero, never = filled(cost, 0), filled(cost, np.inf)
    for origin in range(stations):
        if not arrivals.has_riders[block, origin]:
            continue
        row, doors = block * stations + origin, 0
        for way in range(*_entrances(ways, origin)):
            if ways.leads[block, ways.entrance_link[way]]:
                cursors[0, doors], cursors[1, doors] = (
                    hops.link_bounds[ways.entrance_link[way]],
                    way,
                )
                doors += 1
        share = read(arrivals.informed, row) * (informed - uninformed) + uninformed
        opens, closes = read(arrivals.opens, row), read(arrivals.closes, row)
        arrived, before_closing = never, never
        for slot in range(slots):
            since, stop = max(start, arrivals.edges[slot]), min(end, arrivals.edges[slot + 1])
            if since >= stop:
                continue
            rate = read(arrivals.rates, row * slots + slot) * share
            if not less(zero, rate):
                continue
            riders = seconds = wait = long_waits = changes = crowding = zero
            while since < stop:
                # Until the next train leaves by any entrance, all riders choose alike.
                until, best, leaves = stop, never, never
                for door in range(doors):
                    place, walk = cursors[0, door], ways.entrance_seconds[cursors[1, door]]
                    while hops.leaving[place] - walk <= since:
                        place += 1
                        soon = hops.by_link[min(place + _AHEAD, len(hops.by_link) - 1)]
                        prefetch(cost, soon)
                        prefetch(choices.leaves, soon)
                        prefetch(choices.joining, soon)
                    hop, until = hops.by_link[place], min(until, hops.leaving[place] - walk)
                    other, sets_off = read(cost, hop), read(choices.leaves, hop) - walk
                    wins = EVERY_LANE
                    if door:
                        wins = less(other, best) | at_most(other, best) & less(sets_off, leaves)
                        other, sets_off = smaller(other, best), where(wins, sets_off, leaves)
                    best, leaves, cursors[0, door], cursors[2, door] = other, sets_off, place, wins
                earliest, latest = larger(opens, since), smaller(closes, until)
                come, since = less(earliest, latest) & less(best, np.inf), until
                if not come:
                    continue
                count = where(come, rate * (latest - earliest), 0)
                middle, leaves = (earliest + latest) * 0.5, where(come, leaves, 0)
                riders = riders + count
                seconds = seconds + count * where(come, best - middle, 0)
                wait = wait + count * (leaves - middle)
                most = larger(leaves - earliest - LONG_WAIT, 0)
                if less(zero, most):
                    least = larger(leaves - latest - LONG_WAIT, 0)
                    long_waits = (
                        long_waits + where(come, rate * (most - least) * (most + least), 0) * 0.5
                    )
                undecided = come
                for door in range(doors - 1, -1, -1):
                    mine, hop = cursors[2, door] & undecided, hops.by_link[cursors[0, door]]
                    if mine:
                        these, undecided = where(mine, count, 0), undecided & ~mine
                        write(choices.joining, hop, read(choices.joining, hop) + these)
                        if is_detailed:
                            changes = changes + these * read(choices.changes, hop)
                            crowding = crowding + these * read(choices.crowding, hop)
                if is_detailed:
                    reopens = come & less(arrived + _CLOSED, best)
                    before_closing = smaller(before_closing, where(reopens, earliest, np.inf))
                    arrived = where(come, best, arrived)
            counted = read(arrivals.counted, row)
            _add(sums, RIDERS, slot, row, riders, counted)
            _add(sums, SECONDS, slot, row, seconds, counted)
            _add(sums, WAIT, slot, row, wait, counted)
            _add(sums, LONG_WAITS, slot, row, long_waits, counted)
            if is_detailed:
                _add(sums, CHANGES, slot, row, changes, counted)
                _add(sums, CROWDING, slot, row, crowding, counted)
        if len(sums.ends):
            place = BEFORE_CLOSING * sums.ends.shape[1] + row
            write(sums.ends, place, smaller(read(sums.ends, place), before_closing))


@inlined
def _entrances(ways: Ways, station: int) -> tuple[int, int]:
    return ways.entrance_bounds[station], ways.entrance_bounds[station + 1]


@inlined
def _add(sums: Sums, which: int, slot: int, row: int, values: Floats, counted: Floats) -> None:
    sums.slots[slot, which] += total(values * counted)
    if which < len(sums.pairs) and sums.groups[slot] >= 0:
        place = (which * sums.pairs.shape[1] + sums.groups[slot]) * sums.pairs.shape[2] + row
        write(sums.pairs, place, read(sums.pairs, place) + values)


@subroutine
def find_ends(
    hops: Hops, ways: Ways, block: int, choices: Choices, day_starts: float, ends: Floats
) -> None:
    """Find each pair's first and last journeys, by the choices of informed riders."""
    stations, cost = len(ways.entrance_bounds) - 1, choices.cost
    for origin in range(stations):
        first_train = first_taken = first_arrival = filled(cost, np.inf)
        last_train = filled(cost, -np.inf)
        for way in range(*_entrances(ways, origin)):
            link, walk = ways.entrance_link[way], ways.entrance_seconds[way]
            if not ways.leads[block, link]:
                continue
            start, never = hops.link_bounds[link], hops.link_bounds[link + 1] - 1
            while hops.leaving[start] < day_starts:
                start += 1
            arrives, leaves = (
                read(cost, hops.by_link[start]),
                read(choices.leaves, hops.by_link[start]),
            )
            first_taken = where(less(arrives, first_arrival), leaves - walk, first_taken)
            first_arrival = smaller(arrives, first_arrival)
            unseen, place = less(arrives, np.inf), start
            while unseen:
                found = unseen & choices.reaches[hops.by_link[place]]
                leaves = smaller(first_train, hops.leaving[place] - walk)
                first_train = where(found, leaves, first_train)
                unseen, place = unseen & ~found, place + 1
            unseen, place = less(arrives, np.inf), never - 1
            while unseen:
                found = unseen & choices.reaches[hops.by_link[place]]
                leaves = larger(last_train, hops.leaving[place] - walk)
                last_train = where(found, leaves, last_train)
                unseen, place = unseen & ~found, place - 1
        row, rows = block * stations + origin, ends.shape[1]
        write(ends, FIRST_TRAIN * rows + row, first_train)
        write(ends, FIRST_TAKEN * rows + row, first_taken)
        write(ends, FIRST_ARRIVAL * rows + row, first_arrival)
        write(ends, LAST_TRAIN * rows + row, last_train)
