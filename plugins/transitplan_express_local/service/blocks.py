"""Which train works each of the new trips."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from transitplan_core import Change, chain_blocks, format_clock

_AT_THE_EDGE = 2
"""So many trips at each end of the window stand next to old ones, and are never left out."""


def count_trains(changes: Sequence[Change], turnaround: int) -> int:
    """The fewest trains that can work the new trips."""
    return len(chain_blocks([trip for change in changes for trip in change.added], turnaround))


def with_blocks(changes: Sequence[Change], turnaround: int) -> list[Change]:
    """The changes, with a block for every new trip."""
    line = changes[0].line
    blocks = chain_blocks([trip for change in changes for trip in change.added], turnaround)
    prefix = f"{line.routes[0]}-{format_clock(line.window.start)[:5].replace(':', '')}-train"
    block_of = {
        trip.id: f"{prefix}-{number}"
        for number, block in enumerate(blocks, start=1)
        for trip in block
    }
    return [
        replace(c, added=tuple(replace(t, block=block_of[t.id]) for t in c.added)) for c in changes
    ]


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
