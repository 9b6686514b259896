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
    less,
    read,
    smaller,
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
            That has one row only if no train skips.
        changes: How often that rider changes, and `crowding` the seconds that crowds add.
        joining: The riders who come to the platform just before the hop leaves.
        aboard: Two rows for each trip, in which the scans carry what holds aboard it.
        waiting: By link, the riders on its platform.
        boards: By hop, the lanes in which riders take it. `reaches` has those in which they could.
        stays: The lanes in which they stay aboard at its end.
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
    never, leads, has_expresses = len(hops.link), ways.leads[block], len(choices.skips) > 1
    for trip in range(len(choices.direct)):
        write(choices.aboard, trip, np.inf)
        choices.direct[trip] = 0
    write(cost, never, np.inf)
    write(choices.leaves, never, np.inf)
    write(choices.joining, never, 0)
    write(choices.skips, len(choices.skips) - 1, 0)
    for hop in range(never - 1, -1, -1):
        if not leads[hops.link[hop]]:
            continue
        trip, station, later = hops.trip[hop], hops.station[hop], hops.later[hop]
        best, direct = read(choices.aboard, trip), choices.direct[trip]
        stays, exits = EVERY_LANE, 0
        if hops.alights[hop]:
            if ways.has_exit[block, station]:
                on_foot = read(ways.exits, block * stations + station) + hops.arrival[hop]
                exits = less(on_foot, best)
                best = smaller(on_foot, best)
                if not is_informed and station // LANES == block:
                    direct = choices.direct[trip] = direct | 1 << station % LANES
            for offer in range(hops.change_bounds[hop], hops.change_bounds[hop + 1]):
                takes, onward = 0, hops.change_to[offer]
                if leads[hops.change_link[offer]]:
                    other = read(cost, onward) + penalty
                    takes = less(other, best - TIE)
                    if has_expresses:
                        # Where it makes no difference, a rider stays longest on the quicker train.
                        is_quicker = ~at_most(read(choices.skips, onward), hops.skips[hop])
                        takes |= is_quicker & at_most(other, best + TIE)
                    if takes:
                        differs |= takes & direct
                        takes &= ~direct
                        best = where(takes, other, best)
                        stays, exits = stays & ~takes, exits & ~takes
                choices.takes[offer] = takes
        write(choices.aboard, trip, best)

        waits, reaches = read(cost, later), less(best, np.inf) if hops.boards[hop] else 0
        boards = reaches & at_most(best, waits + TIE)
        differs |= reaches & direct & ~boards
        boards |= reaches & direct
        write(cost, hop, where(boards, best, waits))
        write(choices.leaves, hop, where(boards, hops.departure[hop], read(choices.leaves, later)))
        if has_expresses:
            write(choices.skips, hop, where(boards, hops.skips[hop], read(choices.skips, later)))
        write(choices.joining, hop, 0)
        choices.boards[hop], choices.reaches[hop] = boards, reaches
        choices.stays[hop] = stays & ~exits
    return differs != 0


@subroutine
def add_along_routes(
    hops: Hops, ways: Ways, block: int, choices: Choices, slowness: Floats
) -> None:
    """Fill in `changes` and `crowding`, given what the crowd adds to a second aboard each hop."""
    never, trips, leads = len(hops.link), len(choices.direct), ways.leads[block]
    for row in range(2 * trips):
        write(choices.aboard, row, 0)
    write(choices.changes, never, 0)
    write(choices.crowding, never, 0)
    for hop in range(never - 1, -1, -1):
        if not leads[hops.link[hop]]:
            continue
        trip, later, boards = hops.trip[hop], hops.later[hop], choices.boards[hop]
        changes = where(choices.stays[hop], read(choices.aboard, trip), 0)
        crowding = where(choices.stays[hop], read(choices.aboard, trips + trip), 0)
        for offer in range(hops.change_bounds[hop], hops.change_bounds[hop + 1]):
            takes, onward = choices.takes[offer], hops.change_to[offer]
            if takes:
                changes = where(takes, read(choices.changes, onward) + 1, changes)
                crowding = where(takes, read(choices.crowding, onward), crowding)
        crowding = crowding + slowness[hop] * (hops.arrival[hop] - hops.departure[hop])
        write(choices.aboard, trip, changes)
        write(choices.aboard, trips + trip, crowding + slowness[hop] * hops.dwell[hop])
        write(choices.changes, hop, where(boards, changes, read(choices.changes, later)))
        write(choices.crowding, hop, where(boards, crowding, read(choices.crowding, later)))


@subroutine
def follow(
    hops: Hops, ways: Ways, block: int, choices: Choices, loads: Floats, staying: Floats
) -> None:
    """Add the riders to each hop's load, and to those who were aboard already."""
    leads = ways.leads[block]
    for trip in range(len(choices.direct)):
        write(choices.aboard, trip, 0)
    for link in range(len(leads)):
        write(choices.waiting, link, 0)
    for hop in range(len(hops.link)):
        link, trip, boards = hops.link[hop], hops.trip[hop], choices.boards[hop]
        if not leads[link]:
            continue
        waiting = read(choices.waiting, link) + read(choices.joining, hop)
        write(choices.waiting, link, where(boards, 0, waiting))
        aboard = read(choices.aboard, trip)
        if hops.dwell[hop]:
            staying[hop] += total(aboard)
        aboard = aboard + where(boards, waiting, 0)
        loads[hop] += total(aboard)
        write(choices.aboard, trip, where(choices.stays[hop], aboard, 0))
        undecided = ~choices.stays[hop]
        for offer in range(hops.change_bounds[hop + 1] - 1, hops.change_bounds[hop] - 1, -1):
            takes, other = choices.takes[offer] & undecided, hops.change_to[offer]
            if takes:
                changing = where(takes, aboard, 0)
                write(choices.joining, other, read(choices.joining, other) + changing)
                undecided &= ~takes
