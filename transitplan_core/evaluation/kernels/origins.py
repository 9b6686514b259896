"""The riders who start at each station: how long they wait, and how long they take."""

from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.compute.jit import inlined, subroutine
from transitplan_core.compute.lanes import (
    at_most,
    filled,
    larger,
    less,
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
        cursors: Room for a number for each entrance.
    """
    stations, slots, cost = len(ways.entrance_bounds) - 1, len(arrivals.edges) - 1, choices.cost
    zero, never = filled(cost, 0), filled(cost, np.inf)
    for origin in range(stations):
        if not arrivals.has_riders[block, origin]:
            continue
        row, first, last = block * stations + origin, *_entrances(ways, origin)
        for way in range(first, last):
            link = ways.entrance_link[way]
            cursors[way] = hops.bounds[link] if ways.leads[block, link] else -1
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
                until, best, leaves, chosen = stop, never, never, zero
                for way in range(first, last):
                    hop, walk = cursors[way], ways.entrance_seconds[way]
                    if hop >= 0:
                        while hops.departure[hop] - walk <= since:
                            hop += 1
                        cursors[way], until = hop, min(until, hops.departure[hop] - walk)
                        other, sets_off = read(cost, hop), read(choices.leaves, hop) - walk
                        wins = less(other, best) | at_most(other, best) & less(sets_off, leaves)
                        best, leaves = where(wins, other, best), where(wins, sets_off, leaves)
                        chosen = where(wins, way - first, chosen)
                earliest, latest = larger(opens, since), smaller(closes, until)
                come, since = less(earliest, latest) & less(best, np.inf), until
                if not come:
                    continue
                count, middle = (
                    where(come, rate * (latest - earliest), 0),
                    (earliest + latest) * 0.5,
                )
                riders = riders + count
                seconds = seconds + count * where(come, best - middle, 0)
                wait = wait + count * where(come, leaves - middle, 0)
                most = larger(where(come, leaves - earliest, 0) - LONG_WAIT, 0)
                least = larger(where(come, leaves - latest, 0) - LONG_WAIT, 0)
                long_waits = long_waits + rate * (most - least) * (most + least) * 0.5
                for way in range(first, last):
                    hop = cursors[way]
                    if hop >= 0:
                        mine = at_most(chosen, way - first) & ~less(chosen, way - first)
                        these = where(mine, count, 0)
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
            start, never = hops.bounds[link], hops.bounds[link + 1] - 1
            while hops.departure[start] < day_starts:
                start += 1
            unseen = served = less(read(cost, start), np.inf)
            wins = less(read(cost, start), first_arrival)
            first_arrival = where(wins, read(cost, start), first_arrival)
            first_taken = where(wins, read(choices.leaves, start) - walk, first_taken)
            for hop in range(start, never):
                found = unseen & choices.reaches[hop]
                if found:
                    leaves = smaller(first_train, hops.departure[hop] - walk)
                    first_train, unseen = where(found, leaves, first_train), unseen & ~found
                if not unseen:
                    break
            unseen = served
            for hop in range(never - 1, start - 1, -1):
                found = unseen & choices.reaches[hop]
                if found:
                    leaves = larger(last_train, hops.departure[hop] - walk)
                    last_train, unseen = where(found, leaves, last_train), unseen & ~found
                if not unseen:
                    break
        row, rows = block * stations + origin, ends.shape[1]
        write(ends, FIRST_TRAIN * rows + row, first_train)
        write(ends, FIRST_TAKEN * rows + row, first_taken)
        write(ends, FIRST_ARRIVAL * rows + row, first_arrival)
        write(ends, LAST_TRAIN * rows + row, last_train)
