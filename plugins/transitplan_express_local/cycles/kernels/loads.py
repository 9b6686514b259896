"""The riders on each train, for `--capacity`. Ties are broken as the host's model breaks them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import inlined_subroutine, subroutine
from transitplan_express_local.cycles.kernels.layout import (
    NEVER,
    ArrivalLabels,
    KernelInput,
    Records,
    Table,
)
from transitplan_express_local.cycles.kernels.riders import RELUCTANCE, line_up, next_leaving


class Flows(NamedTuple):
    """Working space for following the riders along the line.

    Attributes:
        aboard: The riders on each train (row), by lane.
        joining: Those of one lane who board each train at the station.
        skips: How many stations each train runs through.
        onward: For a rider who gets off each train, what `next_leaving` says.
    """

    aboard: Table
    joining: NDArray[np.float64]
    skips: NDArray[np.int32]
    onward: NDArray[np.int32]


@inlined_subroutine
def _taken(
    rules: Any, labels: ArrivalLabels, queue: Records, count: int, place: int, lane: int
) -> tuple[int, float]:
    """The row of the train taken by a rider just in time for a place, and when they arrive."""
    taken, best = queue[place].row, np.inf
    for ahead in range(place, place + count):
        leaving = queue[ahead if ahead < count else ahead - count]
        arrival = labels.arrival[leaving.row, lane] + leaving.shift
        if ahead >= count:
            arrival += rules.period
        if arrival < best:
            taken, best = leaving.row, arrival
        if labels.loyalty[leaving.row, lane] > 0:
            break
    return taken, best


@subroutine
def overload(
    inputs: KernelInput, timetable: Records, labels: ArrivalLabels, queue: Records, flows: Flows
) -> float:
    """The trainloads too many, summed over the trains, the links and the scenarios.

    Args:
        labels: As scoring the timetable left them: a row for each station and train.
    """
    rules, trains = inputs.rules[0], inputs.trains
    size, number = timetable.shape
    for train in range(number):
        flows.skips[train] = 0
        for k in range(size):
            flows.skips[train] += timetable[k, train].runs and not timetable[k, train].stops

    excess = 0.0
    for scenario in range(len(inputs.crowds) // size):
        for train in range(number):
            for lane in range(2 * size):
                flows.aboard[train, lane] = 0
        for k in range(size - 1):
            crowd = inputs.crowds[scenario * size + k]
            _exchange(rules, trains, k, timetable[k], crowd, labels, queue, flows)
            for train in range(number):
                load = 0.0
                for lane in range(2 * k + 2, 2 * size):
                    load += flows.aboard[train, lane]
                excess += max(0.0, load / rules.capacity - 1)
    return excess


@inlined_subroutine
def _exchange(
    rules: Any,
    trains: Records,
    k: int,
    calls: Records,
    crowd: Table,
    labels: ArrivalLabels,
    queue: Records,
    flows: Flows,
) -> None:
    """Let riders change trains at station k, and those who start there board."""
    number, aboard, joining = len(trains), flows.aboard, flows.joining
    row = (k + 1) * number
    count = line_up(rules, trains, k, calls, row, queue)
    if count == 0:
        return
    for train in range(number):
        place, start = next_leaving(rules, queue, count, calls[train].arrival)
        flows.onward[train, 0], flows.onward[train, 1] = place, start
    for lane in range(2 * k + 2, len(crowd)):
        for train in range(number):
            joining[train] = 0
        before = queue[count - 1].phase - rules.period
        for place in range(count if crowd[lane] > 0 else 0):
            taken, _ = _taken(rules, labels, queue, count, place, lane)
            joining[taken - row] += crowd[lane] * (queue[place].phase - before) / rules.period
            before = queue[place].phase
        for train in range(number):
            is_free = calls[train].stops and labels.loyalty[row + train, lane] == 0
            if not is_free or aboard[train, lane] == 0:
                continue
            taken, arrival = _taken(rules, labels, queue, count, flows.onward[train, 0], lane)
            arrival += flows.onward[train, 1] + rules.transfer_penalty + RELUCTANCE
            staying = labels.arrival[row + train, lane]
            is_quicker = flows.skips[taken - row] > flows.skips[train]
            if arrival < NEVER / 2 and (arrival < staying or (arrival == staying and is_quicker)):
                joining[taken - row] += aboard[train, lane]
                aboard[train, lane] = 0
        for train in range(number):
            aboard[train, lane] += joining[train]
