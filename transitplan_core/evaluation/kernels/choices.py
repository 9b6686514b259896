"""Which trains riders take to one block of destinations, and so how full the trains are.

A scan backwards through the day finds, for every hop, the best arrival by staying aboard or by
changing, and keeps the choices as masks. A scan forwards then follows the riders.
"""

from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Floats, Ints
from transitplan_core.compute.jit import subroutine
from transitplan_core.compute.lanes import (
    EVERY_LANE,
    LANES,
    at_most,
    filled,
    less,
    read,
    total,
    where,
    write,
)
from transitplan_core.evaluation.kernels.hops import TIE, Hops, Ways


class Choices(NamedTuple):
    """What riders do, with a lane for each destination. Tables have a row for each hop.

    Attributes:
        cost: The arrival of a rider who is on the platform just in time for the hop, plus the
            penalties for changes.
        leaves: When the train that such a rider takes leaves, and `skips` how many it skips.
        changes: How often that rider changes, and `crowding` the seconds that crowds add.
        joining: The riders who come to the platform just before the hop leaves.
        aboard: By trip, the cost of staying on it or the riders who are on it.
        waiting: By link, the riders on its platform.
        boards: By hop, the lanes in which riders take it. `reaches` has those in which they could.
        stays: The lanes in which they stay aboard at its end, and `exits` those in which they
            have arrived.
        takes: For each of `Hops.change_to`, the lanes in which riders change to it.
        direct: By trip, the lanes whose station it stops at further on.
    """

    cost: Floats
    leaves: Floats
    skips: Floats
    changes: Floats
    crowding: Floats
    joining: Floats
    aboard: Floats
    waiting: Floats
    boards: Ints
    reaches: Ints
    stays: Ints
    exits: Ints
    takes: Ints
    direct: Ints


@subroutine
def choose(
    hops: Hops, ways: Ways, block: int, is_informed: bool, penalty: float, choices: Choices
) -> bool:
    """Fill in the choices of one kind of rider.

    Returns:
        Whether any of them does what an informed rider would not.
    """
    cost, stations, differs = choices.cost, len(ways.entrance_bounds) - 1, 0
    for trip in range(len(choices.direct)):
        write(choices.aboard, trip, np.inf)
        choices.direct[trip] = 0
    for link in range(len(hops.bounds) - 1):
        never = hops.bounds[link + 1] - 1
        write(cost, never, np.inf)
        write(choices.leaves, never, np.inf)
        write(choices.skips, never, 0)
        write(choices.joining, never, 0)
    for n in range(len(hops.order) - 1, -1, -1):
        hop = hops.order[n]
        if not ways.leads[block, hops.link[hop]]:
            continue
        trip, station = hops.trip[hop], hops.station[hop]
        best, direct = read(choices.aboard, trip), choices.direct[trip]
        stays, exits, skips = EVERY_LANE, 0, filled(cost, hops.skips[hop])
        if hops.alights[hop]:
            on_foot = read(ways.exits, block * stations + station) + hops.arrival[hop]
            exits = less(on_foot, best)
            best = where(exits, on_foot, best)
            if not is_informed and station // LANES == block:
                direct = choices.direct[trip] = direct | 1 << station % LANES
            for offer in range(hops.change_bounds[n], hops.change_bounds[n + 1]):
                takes = 0
                if ways.leads[block, hops.change_link[offer]]:
                    other = read(cost, hops.change_to[offer]) + penalty
                    # Where it makes no difference, a rider stays longest on the quicker train.
                    is_quicker = less(skips, read(choices.skips, hops.change_to[offer]))
                    takes = less(other, best - TIE) | is_quicker & at_most(other, best + TIE)
                    differs |= takes & direct
                    takes &= ~direct
                    best = where(takes, other, best)
                choices.takes[offer] = takes
                stays, exits = stays & ~takes, exits & ~takes
        write(choices.aboard, trip, best)

        later, reaches = read(cost, hop + 1), less(best, np.inf) if hops.boards[hop] else 0
        boards = reaches & at_most(best, later + TIE)
        differs |= reaches & direct & ~boards
        boards |= reaches & direct
        write(cost, hop, where(boards, best, later))
        write(
            choices.leaves, hop, where(boards, hops.departure[hop], read(choices.leaves, hop + 1))
        )
        write(choices.skips, hop, where(boards, skips, read(choices.skips, hop + 1)))
        write(choices.joining, hop, 0)
        choices.boards[hop], choices.reaches[hop] = boards, reaches
        choices.stays[hop], choices.exits[hop] = stays & ~exits, exits
    return differs != 0


@subroutine
def add_along_routes(
    hops: Hops, ways: Ways, block: int, choices: Choices, each_change: float, slowness: Floats,
    sums: Floats,
) -> None:  # fmt: skip
    """Add something up along the route of a rider who is just in time for each hop.

    Args:
        each_change: What a change adds.
        slowness: What each second aboard a hop adds, the dwell before it included. It may be empty.
        sums: Takes the result.
    """
    for trip in range(len(choices.direct)):
        write(choices.aboard, trip, 0)
    for link in range(len(hops.bounds) - 1):
        write(sums, hops.bounds[link + 1] - 1, 0)
    for n in range(len(hops.order) - 1, -1, -1):
        hop = hops.order[n]
        if not ways.leads[block, hops.link[hop]]:
            continue
        onward = where(choices.stays[hop], read(choices.aboard, hops.trip[hop]), 0)
        for offer in range(hops.change_bounds[n], hops.change_bounds[n + 1]):
            if choices.takes[offer]:
                other = read(sums, hops.change_to[offer]) + each_change
                onward = where(choices.takes[offer], other, onward)
        each_second = slowness[hop] if len(slowness) else 0.0
        onward = onward + each_second * (hops.arrival[hop] - hops.departure[hop])
        write(choices.aboard, hops.trip[hop], onward + each_second * hops.dwell[hop])
        write(sums, hop, where(choices.boards[hop], onward, read(sums, hop + 1)))


@subroutine
def follow(
    hops: Hops, ways: Ways, block: int, choices: Choices, loads: Floats, staying: Floats
) -> None:
    """Add the riders to each hop's load, and to those who were aboard already."""
    for trip in range(len(choices.direct)):
        write(choices.aboard, trip, 0)
    for link in range(len(hops.bounds) - 1):
        write(choices.waiting, link, 0)
    for n in range(len(hops.order)):
        hop = hops.order[n]
        link, trip, boards = hops.link[hop], hops.trip[hop], choices.boards[hop]
        if not ways.leads[block, link]:
            continue
        waiting = read(choices.waiting, link) + read(choices.joining, hop)
        write(choices.waiting, link, where(boards, 0, waiting))
        aboard = read(choices.aboard, trip)
        if hops.dwell[hop]:
            staying[hop] += total(aboard)
        aboard = aboard + where(boards, waiting, 0)
        loads[hop] += total(aboard)
        write(choices.aboard, trip, where(choices.stays[hop], aboard, 0))
        undecided = EVERY_LANE
        for offer in range(hops.change_bounds[n + 1] - 1, hops.change_bounds[n] - 1, -1):
            takes, other = choices.takes[offer] & undecided, hops.change_to[offer]
            if takes:
                changing = where(takes, aboard, 0)
                write(choices.joining, other, read(choices.joining, other) + changing)
                undecided &= ~takes
