"""The host's model of the riders, for a repeating timetable and all destinations at once.

Stations are taken from the last to the first. `board` scores those who start at a station, from the
labels of the trains that leave it. `alight` then finds the labels of a train that reaches it.
"""

from typing import Any

from transitplan_core import inlined_subroutine
from transitplan_express_local.cycles.kernels.layout import (
    NEVER,
    ArrivalLabels,
    Platform,
    Records,
    Table,
)
from transitplan_express_local.vectors import (
    SINGLE_LANES,
    add,
    if_at_most,
    load_row,
    multiply,
    singles,
    store_row,
    total,
)

RELUCTANCE = 1 / 1024
"""Added to the cost of a change, so that a tie goes to the route with fewer."""

_LOYAL = 1e30


@inlined_subroutine
def _first_lane(k: int) -> int:
    """Where the vector starts that holds the riders for station k."""
    return 2 * k // SINGLE_LANES * SINGLE_LANES


@inlined_subroutine
def enqueue(rules: Any, queue: Records, count: int, row: int, departure: int) -> None:
    """Add a train to the `count` that are in a platform's queue, keeping them in order."""
    phase = departure % rules.period
    place = count
    while place > 0 and queue[place - 1].phase > phase:
        queue[place] = queue[place - 1]
        place -= 1
    queue[place].row = row
    queue[place].phase = phase
    queue[place].shift = phase - departure


@inlined_subroutine
def line_up(rules: Any, trains: Records, k: int, calls: Records, row: int, queue: Records) -> int:
    """Queue the trains that can be boarded at station k, and return how many there are.

    Args:
        row: That of the first train's labels.
    """
    count = 0
    for train in range(len(trains)):
        if calls[train].stops and k < trains[train].last:
            enqueue(rules, queue, count, row + train, calls[train].departure)
            count += 1
    return count


@inlined_subroutine
def board(
    rules: Any, shares: Table, k: int, labels: ArrivalLabels, platform: Platform, count: int
) -> float:
    """The cost of the riders in row k of `shares`, if they come evenly to a platform.

    It also fills in the platform's `arrival` and `felt`.
    """
    queue, period, weight = platform.queue, rules.period, rules.wait_weight
    last_phase = queue[count - 1].phase if count else 0
    before = last_phase - period
    for place in range(count):
        queue[place].waited = (weight - 1) * queue[place].phase
        queue[place].share = (queue[place].phase - before) / period
        before = queue[place].phase
    mean_start = -weight * (last_phase - period / 2) if count else NEVER
    return board_shares(rules, shares, k, labels, platform, count, mean_start)


@inlined_subroutine
def board_shares(
    rules: Any,
    shares: Table,
    k: int,
    labels: ArrivalLabels,
    platform: Platform,
    count: int,
    start: float,
) -> float:
    """As `board`, once the queue has its `share`s. `start` is added to each lane's felt arrival."""
    queue, period, weight = platform.queue, rules.period, rules.wait_weight
    mean_start = singles(start)
    cost = singles(0)
    for lane in range(_first_lane(k), shares.shape[1], SINGLE_LANES):
        # Go twice round the period, backwards. The first lap finds what awaits those who miss
        # its last train, and the second what awaits everyone else.
        best, best_felt, mean = singles(NEVER), singles(NEVER), mean_start
        for place in range(count - 1, -1, -1):
            best, best_felt = _choose(labels, queue[place], lane, best, best_felt)
        for turn in range(count):
            place = count - turn if turn else 0
            if turn:
                best, best_felt = _choose(labels, queue[place], lane, best, best_felt)
            store_row(platform.arrival, place, lane, best)
            mean = add(mean, multiply(best_felt, singles(queue[place].share)))
            if not turn:
                best = add(best, singles(period))
                best_felt = add(best_felt, singles(weight * period))
        store_row(platform.felt, 0, lane, mean)
        cost = add(cost, multiply(mean, load_row(shares, k, lane)))
    return float(total(cost))


@inlined_subroutine
def _choose(labels: ArrivalLabels, leaving: Any, lane: int, best: Any, best_felt: Any) -> Any:
    """Take this train, or wait for the best of the later ones. Returns the arrival, and as felt."""
    arrival = add(load_row(labels.arrival, leaving.row, lane), singles(leaving.shift))
    by_waiting = add(best, load_row(labels.loyalty, leaving.row, lane))
    felt = add(arrival, singles(leaving.waited))
    return (
        if_at_most(arrival, by_waiting, arrival, best),
        if_at_most(arrival, by_waiting, felt, best_felt),
    )


@inlined_subroutine
def next_leaving(rules: Any, queue: Records, count: int, arrival: int) -> tuple[int, int]:
    """The first place in the queue still open after an arrival, and when its period starts."""
    phase = arrival % rules.period
    for place in range(count):
        if queue[place].phase >= phase:
            return place, arrival - phase
    return 0, arrival - phase + rules.period


@inlined_subroutine
def alight(
    rules: Any,
    k: int,
    call: Any,
    platform: Platform,
    count: int,
    labels: ArrivalLabels,
    onward_row: int,
    row: int,
) -> None:
    """Write a train's labels on the way to station k, from those on the way out of it."""
    place, change = 0, NEVER
    if call.stops and count:
        place, start = next_leaving(rules, platform.queue, count, call.arrival)
        change = start + rules.transfer_penalty + RELUCTANCE
    for lane in range(_first_lane(k), labels.arrival.shape[1], SINGLE_LANES):
        staying = load_row(labels.arrival, onward_row, lane)
        loyalty = load_row(labels.loyalty, onward_row, lane)
        changing = add(add(load_row(platform.arrival, place, lane), singles(change)), loyalty)
        store_row(labels.arrival, row, lane, if_at_most(staying, changing, staying, changing))
        store_row(labels.loyalty, row, lane, loyalty)
    if call.stops:
        labels.arrival[row, 2 * k] = call.arrival
        labels.arrival[row, 2 * k + 1] = call.arrival
        labels.loyalty[row, 2 * k + 1] = _LOYAL


@inlined_subroutine
def excess_loss(longest: Table, k: int, felt: Table) -> float:
    """The steps by which the journeys from station k exceed their limits, summed."""
    size, excess = len(longest), 0.0
    for j in range(k + 1, size):
        informed = (j - k) / size
        journey = informed * felt[0, 2 * j] + (1 - informed) * felt[0, 2 * j + 1]
        if journey > longest[k, j]:
            excess += journey - longest[k, j]
    return excess
