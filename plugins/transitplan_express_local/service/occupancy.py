"""Which trains are on each platform and link, and whether one more would be in their way.

A *place* is one side of a platform or of a link. Each has a list of calls for every few minutes of
the day, so that adding a train and finding its neighbours take no time that grows with the day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import CallTable, subroutine

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

BUCKET = 512
"""The seconds of the day that share a list."""

FREE, OVERTAKEN = -1, -2
"""What a check gives where no call is in the way."""


class TrackRules(NamedTuple):
    """`TrackUse`, as the placer's loops read it.

    Attributes:
        clearance: By platform, as are the next three.
        facing: By link, the link that comes the other way on the same single track, or -1.
    """

    clearance: Floats
    untimed_clearance: Floats
    headway: Floats
    can_pass: Flags
    facing: Ints


class Occupancy(NamedTuple):
    """The calls that are placed so far. Entry `2 * call` is at a platform, and the next on a link.

    Attributes:
        places: For each entry, its place.
        latest: By place and bucket, the entry that was added last, or -1.
        earlier: For each entry, the one that was added to its list before it, or -1.
        longest: By place, the longest that any train stays.
        start: When the first bucket starts.
    """

    places: Ints
    latest: NDArray[np.int32]
    earlier: NDArray[np.int32]
    longest: Floats
    start: float


@subroutine
def occupy(occupancy: Occupancy, entry: int, start: float, end: float) -> None:
    """Add a train to a place."""
    place, bucket = occupancy.places[entry], _bucket(occupancy, start)
    occupancy.earlier[entry] = occupancy.latest[place, bucket]
    occupancy.latest[place, bucket] = entry
    occupancy.longest[place] = max(occupancy.longest[place], end - start)


@subroutine
def _bucket(occupancy: Occupancy, time: float) -> int:
    return int(min(max(time - occupancy.start, 0) // BUCKET, occupancy.latest.shape[1] - 1))


@subroutine
def at_platform(
    occupancy: Occupancy,
    rules: TrackRules,
    calls: CallTable,
    call: int,
    arrives: float,
    leaves: float,
    may_overtake: bool,
) -> int:
    """A call that is in the way of a train at a platform; or else `FREE`, or `OVERTAKEN`.

    A passing track takes one train, so a train overtakes at most one, and is not then overtaken.
    It overtakes only if `may_overtake`.
    """
    place = occupancy.places[2 * call]
    clearance, headway = rules.clearance[place // 2], rules.headway[place // 2]
    first = _bucket(occupancy, arrives - occupancy.longest[place] - clearance)
    overtaken, overtaking, busy_from, busy_until = -1, -1, np.inf, -np.inf
    for bucket in range(first, _bucket(occupancy, leaves + clearance) + 1):
        entry = occupancy.latest[place, bucket]
        while entry >= 0:
            other, entry = int(entry // 2), occupancy.earlier[entry]
            comes, goes = calls.arrival[other], calls.departure[other]
            are_timed = calls.timed[call] and calls.timed[other]
            apart = clearance if are_timed else rules.untimed_clearance[place // 2]
            if other == call or arrives - goes >= apart or comes - leaves >= apart:
                continue
            if not rules.can_pass[place // 2] or overtaking >= 0:
                return other
            if comes - arrives >= headway and leaves - goes >= headway:
                if comes <= busy_until and goes >= busy_from:
                    return other
                overtaken, busy_from, busy_until = other, comes, goes
            elif (
                arrives - comes >= headway
                and goes - leaves >= headway
                and overtaken < 0
                and may_overtake
            ):
                overtaking = other
            else:
                return other
    return OVERTAKEN if overtaken >= 0 else FREE


@subroutine
def on_link(
    occupancy: Occupancy,
    rules: TrackRules,
    calls: CallTable,
    call: int,
    leaves: float,
    arrives: float,
) -> int:
    """A call whose train would change order with one on a link, or meet it head on; or `FREE`."""
    facing = rules.facing[calls.link[call]]
    for side in range(1 if facing < 0 else 3):
        place = occupancy.places[2 * call + 1]
        if side:
            place = 2 * (len(rules.clearance) + facing) + side - 1
        first = _bucket(occupancy, leaves - occupancy.longest[place])
        for bucket in range(first, _bucket(occupancy, arrives) + 1):
            entry = occupancy.latest[place, bucket]
            while entry >= 0:
                other, entry = int(entry // 2), occupancy.earlier[entry]
                goes, comes = calls.departure[other], calls.arrival[other + 1]
                if side and min(comes, arrives) > max(goes, leaves):
                    return other
                if not side and (goes - leaves) * (comes - arrives) < 0:
                    return other
    return FREE
