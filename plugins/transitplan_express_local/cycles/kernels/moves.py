"""Small random changes to a whole timetable. They may break rules, which the caller tests.

A change at one station makes a train earlier on one side of it, or later on the other. That lasts
to the train's end, or to a stop whose dwell takes it up.
"""

import numpy as np
from numpy.typing import NDArray

from transitplan_core import subroutine
from transitplan_express_local.cycles.kernels.layout import Records

Dice = NDArray[np.uint64]
"""One number: the state of a generator of random numbers."""

BACK, ON = -1, 1

# Unsigned, since the compiler assumes that signed numbers never overflow.
_FACTOR, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_LOW_BITS = np.uint64(33)


@subroutine
def roll(dice: Dice, sides: int) -> int:
    """A number from 0 to `sides` - 1, by a linear congruential generator."""
    dice[0] = dice[0] * _FACTOR + _INCREMENT
    return int(np.int64(dice[0] >> _LOW_BITS) * sides >> 31)


@subroutine
def stretch(timetable: Records, train: int, k: int, side: int, steps: int, until: int) -> None:
    """Lengthen a train's dwell at station k towards one side, and shorten that at `until`.

    Where the train does not run at `until`, all of its times on that side move.
    """
    while True:
        if side == ON:
            timetable[k, train].departure += steps
        else:
            timetable[k, train].arrival -= steps
        k += side
        if not (0 <= k < len(timetable) and timetable[k, train].runs):
            return
        if side == ON:
            timetable[k, train].arrival += steps
        else:
            timetable[k, train].departure -= steps
        if k == until:
            return


@subroutine
def hold_of(stations: Records, timetable: Records, train: int, k: int) -> int:
    """By how much a train's dwell exceeds the least."""
    call = timetable[k, train]
    return int(call.departure - call.arrival - stations[k].least_dwell) if call.stops and k else 0


@subroutine
def next_hold(stations: Records, timetable: Records, train: int, k: int, side: int) -> int:
    """The nearest station on one side of k at which a train is held, or -1."""
    k += side
    while 0 < k < len(timetable):
        if hold_of(stations, timetable, train, k) > 0:
            return k
        k += side
    return -1


@subroutine
def _somewhere(
    stations: Records, timetable: Records, train: int, k: int, side: int, dice: Dice
) -> int:
    """A stop on one side of k to take up a change, or -1 to let it last to the train's end."""
    kind = roll(dice, 8)
    if kind < 3:
        return -1
    if kind < 7:
        return next_hold(stations, timetable, train, k, side)
    until = k + side * (1 + roll(dice, 6))
    return until if 0 < until < len(timetable) - 1 and timetable[until, train].stops else -1


@subroutine
def _flip(
    stations: Records,
    trains: Records,
    timetable: Records,
    pattern: int,
    k: int,
    side: int,
    lasts: bool,
    dice: Dice,
) -> int:
    """Make a pattern stop at station k if it skips, or skip if it stops.

    Returns:
        The steps that its trains lose by that, or 0 if it cannot be done.
    """
    station, lost = stations[k], 0
    if (station.must_stop | station.must_skip) >> pattern & 1:
        return 0
    for train in range(len(trains)):
        if trains[train].pattern != pattern or not trains[train].first < k < trains[train].last:
            continue
        call = timetable[k, train]
        sign = -1 if call.stops else 1
        dwell = call.departure - call.arrival if call.stops else station.least_dwell
        lost = sign * (station.brake + dwell + station.accelerate)
        until = -1 if lasts else _somewhere(stations, timetable, train, k, side, dice)
        stretch(timetable, train, k, side, lost, until)
        call.arrival += sign * station.brake
        call.departure -= sign * station.accelerate
        call.stops = not call.stops
    return lost


@subroutine
def _follow(
    stations: Records, timetable: Records, moved: int, k: int, side: int, steps: int, dice: Dice
) -> None:
    """Make the trains that have no bit in `moved` lose as much time, at a hold near station k."""
    for train in range(timetable.shape[1]):
        if moved >> train & 1:
            continue
        look = ON if roll(dice, 2) else BACK
        at = next_hold(stations, timetable, train, k - look, look)
        if at < 0 and 0 < k < len(timetable) - 1 and timetable[k, train].stops and steps > 0:
            at = k
        if at > 0:
            stretch(timetable, train, at, side, steps, -1)


@subroutine
def change(stations: Records, trains: Records, stride: int, timetable: Records, dice: Dice) -> bool:
    """Change a timetable at random. Returns whether anything changed."""
    chosen = roll(dice, len(trains))
    first, last, pattern = trains[chosen].first, trains[chosen].last, trains[chosen].pattern
    k = first + roll(dice, last - first + 1)
    side = ON if roll(dice, 2) else BACK
    steps = (1 + roll(dice, 1 + roll(dice, 6))) * (stride if roll(dice, 2) else 1)
    steps = steps if roll(dice, 2) else -steps
    kind = roll(dice, 16)

    moved = 1 << chosen
    if kind >= 8 or roll(dice, 3) == 0:
        for train in range(len(trains)):
            if trains[train].pattern == pattern:
                moved |= 1 << train
    elif roll(dice, 4) == 0:
        moved |= 1 << roll(dice, len(trains))

    if kind < 2:  # move whole trains
        for train in range(len(trains)):
            if moved >> train & 1:
                timetable[trains[train].first, train].arrival += steps
                stretch(timetable, train, trains[train].first, ON, steps, -1)
        return True

    if kind < 8:  # change a dwell, most often one that is held already
        if kind >= 4:
            look = ON if roll(dice, 2) else BACK
            k = next_hold(stations, timetable, chosen, k - look, look)
        if k <= 0 or k == len(timetable) - 1 or not timetable[k, chosen].stops:
            return False
        hold = hold_of(stations, timetable, chosen, k)
        steps = -hold if hold and kind == 7 else max(steps, -hold)
        for train in range(len(trains)):
            if moved >> train & 1 and timetable[k, train].stops:
                until = _somewhere(stations, timetable, train, k, side, dice)
                stretch(timetable, train, k, side, steps, until)
    else:  # change a stop, and perhaps a second
        steps = _flip(stations, trains, timetable, pattern, k, side, kind >= 12, dice)
        if steps and kind >= 12:
            near = k + (1 + roll(dice, 1 + roll(dice, 10))) * (ON if roll(dice, 2) else BACK)
            if kind == 15:
                near, pattern = k, trains[roll(dice, len(trains))].pattern
            if 0 < near < len(timetable) - 1:
                _flip(stations, trains, timetable, pattern, near, side, kind >= 12, dice)
            return True
    if steps and roll(dice, 3) == 0:
        _follow(stations, timetable, moved, k, side, steps, dice)
    return steps != 0
