"""How many trains the new trips take, and keeping that within a limit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

from transitplan_core import Change, Trip, chain_blocks
from transitplan_express_local.service.checking import line_after

_AT_THE_EDGE = 2
"""So many trips at each end of the window stand next to old ones, and are never left out."""


def trains_for(trips: Iterable[Trip], turnaround: int) -> int:
    """The fewest trains that can work some trips."""
    return len(chain_blocks(trips, turnaround))


def count_trains(changes: Sequence[Change], turnaround: int) -> int:
    """The fewest trains that can work the window's trips after some changes."""
    lines = map(line_after, changes)
    return trains_for((trip for line in lines for trip in line.running_trips), turnaround)


def within_fleet(changes: Sequence[Change], turnaround: int, most: int) -> Sequence[Change]:
    """Leave out a few expresses of two directions, if `most` trains can then work the rest.

    The first expresses cannot pass the old trains ahead and so come back late, and the last trains
    may leave early. Without an express, the locals on either side still leave no long wait.
    """
    thinned = changes
    while (trains := count_trains(thinned, turnaround)) > most:
        out, back = thinned
        trials = [
            *product(_with_one_fewer(out, early=True), _with_one_fewer(back, early=True)),
            *product(_with_one_fewer(out, early=False), [back]),
            *product([out], _with_one_fewer(back, early=False)),
        ]
        # Among equals, the last of the trials leaves out the fewest.
        thinned = min(
            trials[::-1], key=lambda each: count_trains(each, turnaround), default=thinned
        )
        if count_trains(thinned, turnaround) >= trains:
            return changes
    return thinned


def _with_one_fewer(change: Change, early: bool) -> list[Change]:
    """The change without each express that is within one run of the window's start, or its end."""
    trips = change.added
    edge, run = trips[0 if early else -1].start, trips[0].calls[-1].arrival - trips[0].start
    return [
        replace(change, added=trips[:at] + trips[at + 1 :])
        for at in range(_AT_THE_EDGE, len(trips) - _AT_THE_EDGE)
        if trips[at].is_express and abs(trips[at].start - edge) < run
    ]
