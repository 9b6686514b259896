"""Finding each new train's path among the others: the placer's compiled loops.

A train leaves its first stop on time. Further on it may be late by a whole number of steps, through
holds at its stops. Of all its paths it takes the one that is least late at each stop in turn, so it
is held only where going on would lead to a conflict. Overtakes then appear by themselves. The
search goes depth first, with a set of bits for each stop: the delays from which there is no way on.
"""

from typing import NamedTuple

import numpy as np

from transitplan_core import CallTable, compiled_in_place, subroutine
from transitplan_express_local.service.occupancy import (
    FREE,
    OVERTAKEN,
    Floats,
    Ints,
    Occupancy,
    TrackRules,
    at_platform,
    occupy,
    on_link,
)

_MOST_STEPS, _MOST_SECONDS = 62, 1500
"""The latest that a train may become."""
_STOP, _LATE_IN, _LATE_OUT, _DEAD_IN, _DEAD_OUT = range(5)
"""The rows of the search's table, which has a column for each of a train's stops."""


class Timings(NamedTuple):
    """Today's trips, and each kind of new train with its times counted from when it leaves.

    Attributes:
        places: As in `Occupancy`.
        longest_dwell: At each call, and `longest_wait` the same for a train that is overtaken
            there or waits to enter a single track.
        least_late: With `most_late`, how far behind these times a train must be at each stop, both
            as it comes and as it goes. They hold a through trip to today's times at its border.
    """

    calls: CallTable
    places: Ints
    longest_dwell: Floats
    longest_wait: Floats
    least_late: Floats
    most_late: Floats


class Leeway(NamedTuple):
    """How a train may be made late.

    Attributes:
        step: Delays are multiples of this many seconds.
        slower: How many seconds a run may be slowed, where holds alone leave a train no path.
    """

    step: float
    slower: float


@compiled_in_place
def place_trains(
    timings: Timings, kinds: Ints, shifts: Floats, staying: int, rules: TrackRules, leeway: Leeway,
    gives_up: bool, calls: CallTable, occupancy: Occupancy, table: Ints, clashes: Ints,
) -> None:  # fmt: skip
    """Fill in `calls`, whose bounds are given, with some trips and then with new trains in turn.

    Args:
        kinds: Each trip's place in `timings`, and `shifts` what to add to its times.
        staying: How many of them, from the first, keep their times whatever happens.
        gives_up: Whether to stop at the first train that has no path.
        clashes: For a train with no path, its call and another's that first clash. Else -1.
    """
    source = timings.calls
    for trip in range(len(kinds)):
        offset = source.bounds[kinds[trip]] - calls.bounds[trip]
        for call in range(calls.bounds[trip], calls.bounds[trip + 1]):
            given = call + offset
            calls.station[call], calls.link[call] = source.station[given], source.link[given]
            calls.arrival[call] = source.arrival[given] + shifts[trip]
            calls.departure[call] = source.departure[given] + shifts[trip]
            calls.stops[call], calls.timed[call] = source.stops[given], source.timed[given]
            calls.boards[call], calls.alights[call] = source.boards[given], source.alights[given]
            occupancy.places[2 * call] = timings.places[2 * given]
            occupancy.places[2 * call + 1] = timings.places[2 * given + 1]
        if trip < staying:
            _occupy_way(occupancy, calls, trip, calls.bounds[trip])

    # No train can leave late, so every first stop is taken before any train looks for a path.
    for trip in range(staying, len(kinds)):
        call = calls.bounds[trip]
        time = calls.departure[call]
        other = at_platform(occupancy, rules, calls, call, time, time, True)
        if other >= 0:
            clashes[trip, 0], clashes[trip, 1] = call, other
            if gives_up:
                return
        else:
            occupy(occupancy, 2 * call, time, time)

    for trip in range(staying, len(kinds)):
        if clashes[trip, 0] >= 0:
            continue
        offset, found = source.bounds[kinds[trip]] - calls.bounds[trip], False
        # First by holds alone, then by running slower too, and then with a longer reach.
        for attempt in range(3):
            step = leeway.step * (3 if attempt == 2 and leeway.step < 30 else 1)
            slower = int(leeway.slower // step) if attempt else 0
            if not found and (attempt < 2 or step > leeway.step):
                found = _find_path(
                    timings, offset, rules, calls, occupancy, trip, step, slower, table, clashes
                )
        if found:
            clashes[trip, 0] = clashes[trip, 1] = -1
            _occupy_way(occupancy, calls, trip, calls.bounds[trip] + 1)
        else:
            _note(clashes[trip], calls.bounds[trip], calls.bounds[trip])  # if no train was at fault
            if gives_up:
                return


@subroutine
def _occupy_way(occupancy: Occupancy, calls: CallTable, trip: int, first_platform: int) -> None:
    for call in range(calls.bounds[trip], calls.bounds[trip + 1]):
        if call >= first_platform:
            occupy(occupancy, 2 * call, calls.arrival[call], calls.departure[call])
        if calls.link[call] >= 0:
            occupy(occupancy, 2 * call + 1, calls.departure[call], calls.arrival[call + 1])


@subroutine
def _find_path(
    timings: Timings, offset: int, rules: TrackRules, calls: CallTable, occupancy: Occupancy,
    trip: int, step: float, slower: int, table: Ints, clashes: Ints,
) -> bool:  # fmt: skip
    """Give a train the times of its best path, if it has one."""
    last = -1
    for call in range(calls.bounds[trip], calls.bounds[trip + 1]):
        if calls.stops[call] or call == calls.bounds[trip] or calls.link[call] < 0:
            last += 1
            table[_STOP, last], table[_DEAD_IN, last], table[_DEAD_OUT, last] = call, 0, 0
    late_in, late_out = table[_LATE_IN], table[_LATE_OUT]
    skips = last + 1 < calls.bounds[trip + 1] - calls.bounds[trip]  # no local overtakes on its way
    latest = min(_MOST_STEPS, int(_MOST_SECONDS // step))
    late_out[0], late_in[1], late_out[1], stop = 0, 0, -1, 1
    while 0 < stop <= last:
        # Try to reach `stop` so late, and to leave it a step later than was last tried.
        before, call, arrives = table[_STOP, stop - 1], table[_STOP, stop], late_in[stop]
        most = timings.most_late[call + offset]
        if arrives > min(late_out[stop - 1] + slower, latest) or arrives * step > most:
            stop -= 1
            table[_DEAD_OUT, stop] |= 1 << late_out[stop]
            continue
        if late_out[stop] < 0:
            is_due = arrives * step >= timings.least_late[call + offset]
            is_open = is_due and not table[_DEAD_IN, stop] >> arrives & 1 and _can_run(
                occupancy, rules, calls, before, call, late_out[stop - 1] * step, arrives * step,
                clashes[trip],
            )  # fmt: skip
            if not is_open:
                late_in[stop] += 1
                continue
            late_out[stop] = arrives - 1
        late_out[stop] += 1
        comes, goes = (
            calls.arrival[call] + arrives * step,
            calls.departure[call] + late_out[stop] * step,
        )
        is_held = late_out[stop] > arrives
        too_long = goes - comes > timings.longest_wait[call + offset] or stop == last
        if late_out[stop] > latest or late_out[stop] * step > most or (is_held and too_long):
            table[_DEAD_IN, stop] |= 1 << arrives
            late_in[stop], late_out[stop] = arrives + 1, -1
            continue
        if table[_DEAD_OUT, stop] >> late_out[stop] & 1:
            continue
        other = at_platform(occupancy, rules, calls, call, comes, goes, skips or stop == last)
        if other >= 0:
            _note(clashes[trip], call, other)
            continue
        has_cause = other == OVERTAKEN or (is_held and rules.facing[calls.link[call]] >= 0)
        if is_held and not has_cause and goes - comes > timings.longest_dwell[call + offset]:
            continue
        stop += 1
        late_in[stop], late_out[stop] = late_out[stop - 1], -1
    if stop == 0:
        return False
    for stop in range(last, 0, -1):
        before, call = table[_STOP, stop - 1], table[_STOP, stop]
        leaves, arrives_late = late_out[stop - 1] * step, late_in[stop] * step
        for passed in range(before + 1, call):
            late = _late_at(calls, before, call, passed, leaves, arrives_late)
            calls.arrival[passed] += late
            calls.departure[passed] += late
        calls.arrival[call] += arrives_late
        calls.departure[call] += late_out[stop] * step
    return True


@subroutine
def _late_at(
    calls: CallTable, start: int, end: int, call: int, leaves: float, arrives: float
) -> float:
    """A train that is slowed between two stops is slowed evenly."""
    if leaves == arrives:
        return leaves
    whole = max(calls.arrival[end] - calls.departure[start], 1)
    share = (calls.arrival[call] - calls.departure[start]) / whole
    return arrives if call == end else float(np.rint(leaves + share * (arrives - leaves)))


@subroutine
def _can_run(
    occupancy: Occupancy, rules: TrackRules, calls: CallTable, start: int, end: int,
    leaves: float, arrives: float, clash: Ints,
) -> bool:  # fmt: skip
    """Whether a train that is so late at two stops is clear of all others between them."""
    goes = calls.departure[start] + leaves
    for call in range(start + 1, end + 1):
        late = _late_at(calls, start, end, call, leaves, arrives)
        comes = calls.arrival[call] + late
        other = on_link(occupancy, rules, calls, call - 1, goes, comes)
        if other != FREE:
            _note(clash, call - 1, other)
            return False
        goes = calls.departure[call] + late
        other = (
            at_platform(occupancy, rules, calls, call, comes, goes, True) if call < end else FREE
        )
        if other >= 0:
            _note(clash, call, other)
            return False
    return True


@subroutine
def _note(clash: Ints, call: int, other: int) -> None:
    if clash[0] < 0:
        clash[0], clash[1] = call, other
