"""Running the repeating pattern in and out between trips that stay.

An express skips only as far as the local ahead of it is on the plan, and stops everywhere from
there on. A local is held only where an express does pass it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem


class Slot(NamedTuple):
    """A new train's intended departure from the first station.

    Attributes:
        cycle: Which period it belongs to; None for an all-stop train outside the pattern.
    """

    start: int
    cycle: int | None = None
    express: bool = False


@dataclass(frozen=True)
class NewTrain:
    """A new train, as near to the plan as its neighbours let it be.

    Attributes:
        overtakes: The local that it passes at each station where it does, by its place in the list.
        depth: How many trains lie between it and the nearest edge of the pattern.
    """

    slot: Slot
    stops: tuple[bool, ...]
    dwells: tuple[float, ...]
    overtakes: dict[int, int]
    depth: int


def slots_between(first_local: int, start: int, end: int, period: int, offset: int) -> list[Slot]:
    """The pattern's departures from `start` up to `end`."""
    cycles = range((start - first_local) // period - 1, (end - first_local) // period + 1)
    slots = [
        Slot(first_local + n * period + offset * express, n, express)
        for n in cycles
        for express in (False, True)
    ]
    return [slot for slot in slots if start <= slot.start < end]


def trains_in(
    problem: Problem,
    cycle: Cycle,
    slots: Sequence[Slot],
    staying: Sequence[int],
    eager: bool = False,
) -> list[NewTrain]:
    """A train for each slot, which are in order.

    Args:
        staying: When the trips that stay leave the first station, in order.
        eager: Let an express with no local ahead keep to the plan as far as the next overtake,
            so that it is not late for its next trip.
    """
    local, express = (dict(zip(t.stops, t.dwells, strict=True)) | {0: 0} for t in cycle.trains)
    passes = {each.station for each in cycle.overtakes(problem)}
    trains: list[NewTrain] = []
    for run in _unbroken(slots, staying):
        local_of = {slots[at].cycle: at for at in run if not slots[at].express}
        stops = {at: [True] * problem.size for at in run}
        dwells: dict[int, list[float]] = {at: list(problem.min_dwells) for at in run}
        overtakes: dict[int, dict[int, int]] = {at: {} for at in run}
        for at in run:
            ahead = slots[at].cycle if slots[at].express else None
            for k in range(problem.size):
                if ahead is None or (ahead not in local_of and (k in passes or not eager)):
                    break
                stops[at][k], dwells[at][k] = k in express, express.get(k, 0)
                if ahead in local_of:
                    dwells[local_of[ahead]][k] = local[k]
                if k in passes:
                    overtakes[at][k] = local_of[ahead]
                    ahead -= 1
        trains += [
            NewTrain(
                slots[at],
                tuple(stops[at]),
                tuple(dwells[at]),
                overtakes[at],
                min(at - run[0], run[-1] - at),
            )
            for at in run
        ]
    return trains


def _unbroken(slots: Sequence[Slot], staying: Sequence[int]) -> Iterator[range]:
    """The stretches of slots with no other train among them, and no local missing."""
    before = np.searchsorted(staying, [slot.start for slot in slots], side="right")
    first, last_local = 0, None
    for at, slot in enumerate(slots):
        expected = slot.cycle is not None and last_local in (None, slot.cycle - (not slot.express))
        if at and not (
            expected and slots[at - 1].cycle is not None and before[at] == before[at - 1]
        ):
            yield range(first, at)
            first, last_local = at, None
        last_local = last_local if slot.express else slot.cycle
    yield range(first, len(slots))
