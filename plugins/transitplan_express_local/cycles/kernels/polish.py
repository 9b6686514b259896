"""A local search on a whole timetable, which also takes out every hold that has no purpose."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import compiled_in_place, subroutine
from transitplan_express_local.cycles.kernels.layout import (
    BROKEN,
    ArrivalLabels,
    KernelInput,
    Platform,
    Records,
)
from transitplan_express_local.cycles.kernels.loads import Flows, overload
from transitplan_express_local.cycles.kernels.moves import (
    BACK,
    ON,
    Dice,
    change,
    hold_of,
    roll,
    stretch,
)
from transitplan_express_local.cycles.kernels.riders import alight, board, excess_loss, line_up
from transitplan_express_local.cycles.kernels.spacing import (
    REFUSED,
    come_often_enough,
    holds_at,
    keep_order,
    leave_apart,
    time_lost,
)

_NOISE = 1e-4
"""Costs that differ by less than this may differ only by rounding."""


class Workspace(NamedTuple):
    """Working space for scoring and changing timetables.

    Attributes:
        labels: A row for each train on its way to each station, and to one beyond the last.
        parts: Of the cost last found: the riders' time, the price of the limits exceeded, and
            that of the holds.
    """

    current: Records
    trial: Records
    labels: ArrivalLabels
    platform: Platform
    flows: Flows
    parts: NDArray[np.float64]
    dice: Dice


@compiled_in_place
def polish(
    inputs: KernelInput,
    best: Records,
    workspace: Workspace,
    moves: int,
    heat: float,
    halt: NDArray[np.bool_],
) -> tuple[float, int]:
    """Improve a timetable in place, by simulated annealing.

    Args:
        moves: How many changes to try. With none, it only takes out needless holds.
        heat: By how much a change may at first raise the cost, typically, and still be kept.
        halt: One flag, which another thread may set to end the search.

    Returns:
        The cost, whose parts are left in the workspace, and how many timetables were scored.
    """
    current, trial, scored = workspace.current, workspace.trial, 1
    lowest = cost = _cost(inputs, best, workspace, np.inf)
    _copy(best, current)
    for move in range(moves):
        if halt[0]:
            break
        _copy(current, trial)
        if not change(
            inputs.stations, inputs.trains, inputs.rules[0].stride, trial, workspace.dice
        ):
            continue
        luck = -math.log((1 + roll(workspace.dice, 1 << 20)) / (1 << 20))
        limit = min(cost + heat * (1 - move / moves) * luck, BROKEN)
        found = _cost(inputs, trial, workspace, limit)
        scored += found < BROKEN
        if found < limit:
            cost = found
            _copy(trial, current)
            if cost < lowest - _NOISE:
                lowest = cost
                _copy(trial, best)
    while lowest < BROKEN:
        shortened = _shorten_a_hold(inputs, best, workspace, lowest + _NOISE)
        if shortened >= BROKEN:
            break
        lowest = min(lowest, shortened)
    return _cost(inputs, best, workspace, np.inf), scored


@subroutine
def _copy(timetable: Records, copy: Records) -> None:
    for k in range(timetable.shape[0]):
        for train in range(timetable.shape[1]):
            copy[k, train] = timetable[k, train]


@subroutine
def _shorten_a_hold(
    inputs: KernelInput, timetable: Records, workspace: Workspace, limit: float
) -> float:
    """Shorten some hold at a cost under the limit, and return that cost. `BROKEN` if none can."""
    for k in range(1, len(timetable)):
        for train in range(len(inputs.trains)):
            for steps in range(hold_of(inputs.stations, timetable, train, k), 0, -1):
                for side in range(BACK, ON + 1, ON - BACK):
                    _copy(timetable, workspace.trial)
                    stretch(workspace.trial, train, k, side, -steps, -1)
                    cost = _cost(inputs, workspace.trial, workspace, limit)
                    if cost < limit:
                        _copy(workspace.trial, timetable)
                        return cost
    return BROKEN


@subroutine
def _cost(inputs: KernelInput, timetable: Records, workspace: Workspace, limit: float) -> float:
    """The riders' time with every price. A cost over the limit may be understated."""
    rules, stations, trains = inputs.rules[0], inputs.stations, inputs.trains
    size, number = timetable.shape
    if not leave_apart(rules, timetable[0]):
        return BROKEN
    held, lost = 0, 0
    for k in range(1, size):
        calls, is_served = timetable[k], False
        for train in range(number):
            is_served |= calls[train].stops
        holds = holds_at(rules, stations[k], trains, calls)
        if holds == REFUSED or not is_served:
            return BROKEN
        if not keep_order(rules, stations[k - 1], trains, timetable[k - 1], calls):
            return BROKEN
        if not come_often_enough(rules, stations[k - 1], trains, k - 1, timetable[k - 1]):
            return BROKEN
        held += holds
        lost += time_lost(stations[k], calls)
    prices = rules.hold_price * held + rules.running_price * lost

    platform, labels = workspace.platform, workspace.labels
    time, excess = 0.0, 0.0
    for k in range(size - 1, -1, -1):
        calls, row = timetable[k], k * number
        leaving = line_up(rules, trains, k, calls, row + number, platform.queue)
        time += board(rules, inputs.starting, k, labels, platform, leaving)
        if rules.limits_loss:
            excess += rules.loss_price * excess_loss(inputs.longest, k, platform.felt)
        for train in range(number):
            if calls[train].runs:
                own = row + train
                alight(rules, k, calls[train], platform, leaving, labels, own + number, own)
    if rules.capacity > 0 and time + prices + excess < min(limit, BROKEN):
        crowding = overload(inputs, timetable, labels, platform.queue, workspace.flows)
        excess += rules.crowding_price * crowding
    workspace.parts[0], workspace.parts[1], workspace.parts[2] = (
        time,
        excess,
        rules.hold_price * held,
    )
    return min(time + prices + excess, BROKEN)
