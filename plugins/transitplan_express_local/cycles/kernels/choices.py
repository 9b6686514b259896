"""What the trains may do at one station, given what they do after it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from transitplan_core import inlined_subroutine
from transitplan_express_local.cycles.kernels.layout import Records

MOST_DWELLS = 48

DWELLS = np.dtype(
    [
        ("count", np.int32),
        ("plain", np.int32),  # how many come first that need no reason: see `list_dwells`
        ("chosen", np.int32),
        ("steps", np.int32, (MOST_DWELLS,)),
    ],
    align=True,
)
"""The dwells that one train may have."""

_SPREADERS = np.sqrt(np.array([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37])) % 1
"""The multiples of these, each taken round a circle, cover all combinations evenly."""


@inlined_subroutine
def set_departures(
    stations: Records, trains: Records, k: int, stopping: int, onward: Records, calls: Records
) -> bool:
    """Set who stops at station k, and when the trains leave that go on from it.

    Args:
        stopping: A bit for each pattern that stops.

    Returns:
        Whether the choice serves the station, and is not the same as one with fewer bits.
    """
    is_served, deciding = False, 0
    for number in range(len(trains)):
        train, call = trains[number], calls[number]
        call.runs = train.first <= k <= train.last
        call.stops = k == train.first or k == train.last
        call.departure = 0
        if train.first < k < train.last:
            deciding |= 1 << train.pattern
            call.stops = stopping >> train.pattern & 1 == 1
        if train.first <= k < train.last:
            call.departure = onward[number].arrival
            if onward[number].stops:
                call.departure -= stations[k + 1].brake
            if call.stops:
                call.departure -= stations[k].accelerate
        call.arrival = call.departure
        is_served |= call.stops
    required, barred = stations[k].must_stop & deciding, stations[k].must_skip
    is_allowed = stopping & required == required and stopping & barred == 0
    return is_served and is_allowed and stopping & ~deciding == 0


@inlined_subroutine
def place_endings(
    period: int, trains: Records, k: int, number: int, is_sample: bool, calls: Records
) -> None:
    """Give the trains that end at station k one of their combinations of times.

    Args:
        number: Which combination: of them all in order, or of an even sample.
    """
    is_fixed = True  # one train's time is arbitrary, if none goes on from here
    for train in range(len(trains)):
        is_fixed &= not trains[train].first <= k < trains[train].last
    for train in range(len(trains)):
        if trains[train].last != k:
            continue
        if is_fixed:
            calls[train].departure, is_fixed = 0, False
        elif is_sample:
            turns = number * _SPREADERS[train]
            calls[train].departure = int((turns - int(turns)) * period)
        else:
            calls[train].departure = number % period
            number //= period


@inlined_subroutine
def list_dwells(
    rules: Any,
    station: Any,
    trains: Records,
    k: int,
    calls: Records,
    number: int,
    holds: NDArray[np.int32],
    dwells: Any,
) -> None:
    """List a train's dwells that fit the others' departures.

    The plain ones come first: the least, and those just long enough for an overtake. Then come the
    longest of those and the least, each lengthened by the `holds`.
    """
    train, least = trains[number], station.least_dwell
    dwells.chosen, dwells.count, dwells.plain = 0, 1, 1
    dwells.steps[0] = 0
    if k == 0 or not calls[number].stops:
        return

    clear = rules.period - rules.clearance  # the longest dwell that no other train meets
    passed = rules.period  # the shortest in which another overtakes
    count = 1
    for other in range(len(trains)):
        is_apart = station.within_express_track and train.is_local != trains[other].is_local
        if other == number or is_apart or not calls[other].runs:
            continue
        since = (calls[number].departure - calls[other].departure) % rules.period
        clear = min(clear, since - rules.clearance)
        needed = since + rules.headway + (least if calls[other].stops else station.unlisted_dwell)
        if station.passing and since >= rules.headway and needed <= rules.max_local_dwell:
            dwells.steps[count] = max(needed, least)
            passed = min(passed, max(needed, least))
            count += 1
    dwells.steps[0] = least
    if least > clear:
        count -= 1
        dwells.steps[0] = dwells.steps[count]
    dwells.plain = count

    if train.first < k < train.last:
        longest = rules.max_local_dwell if train.is_local else rules.max_express_dwell
        for hold in holds:
            if least + hold <= min(clear, longest):
                dwells.steps[count] = least + hold
                count += 1
            if passed + hold <= min(rules.max_local_dwell, rules.period - rules.clearance):
                dwells.steps[count] = passed + hold
                count += 1
    dwells.count = count


@inlined_subroutine
def next_dwells(dwells: Records, most_held: int) -> bool:
    """Go to the next combination in which at most `most_held` dwells are not plain, if any."""
    held = 0
    for train in range(len(dwells)):
        held += dwells[train].chosen >= dwells[train].plain
    for train in range(len(dwells)):
        own = dwells[train]
        held -= own.chosen >= own.plain
        own.chosen += 1
        if own.chosen < (own.count if held < most_held else own.plain):
            return True
        own.chosen = 0
    return False
