"""The compiled search for one train's path among trains whose times are fixed.

It is a dynamic programme along the line. A state is a time, on a grid a few seconds wide, and
whether the train still keeps to its stops. A train that is blocked may leave at another time, run
slowly, stand longer, overtake, be overtaken, or give up skipping and stop everywhere from there on.
"""

from typing import NamedTuple

import numpy as np

from transitplan_core import compiled, compiled_in_place, inlined
from transitplan_express_local.model.problem import Flags, Floats, Ints

# What a second costs, beside 1 for each station that the train leaves a second off its wish.
_RUNNING_SLOWLY, _STANDING = 8.0, 3.0
_GIVING_UP = 60.0
_MOST_SLOWER = 60
"""Seconds that a train may lose on a link between two stops."""

_ON_PATTERN, _ALL_STOP = 0, 1


class Track(NamedTuple):
    """A line and its rules, in whole seconds. All but `clock` and `unlisted` lie on the `grain`.

    Attributes:
        clock: The time to each station of a train that never stops.
        accelerate, brake: What a stop at each station loses, on leaving and on arriving.
        least: Each station's shortest dwell.
        unlisted: How much later than a train's arrival the feed lists it.
        apart_at, apart_after: Where locals and other trains have separate tracks: at a station,
            and on the link after it.
    """

    clock: Ints
    accelerate: Ints
    brake: Ints
    least: Ints
    unlisted: Ints
    passing: Flags
    apart_at: Flags
    apart_after: Flags
    departure_gap: int
    headway: int
    clearance: int
    max_local_dwell: int
    max_express_dwell: int
    grain: int


class Traffic(NamedTuple):
    """The fixed trains, with a row for each and a column for each station; NaN where absent.

    Attributes:
        listed: The arrivals as the feed gives them.
    """

    arrival: Floats
    listed: Floats
    departure: Floats
    stops: Flags
    is_local: Flags


class TargetPath(NamedTuple):
    """The path that a train should keep as near to as it can.

    Attributes:
        earliest, latest: Limits on its departure from its own first stop.
    """

    first: int
    last: int
    stops: Flags
    departure: Ints
    dwell: Ints
    is_local: bool
    earliest: int
    latest: int


class _Table(NamedTuple):
    """The least cost of each state (station, manner, time), and where it was reached from."""

    arriving: Floats
    leaving: Floats
    came_from: Ints  # for an arrival: the manner times the number of times, plus the time
    arrived_at: Ints  # for a departure


@compiled
def place(track: Track, traffic: Traffic, row: int, wish: TargetPath, reach: int) -> bool:
    """Put a train into an empty row of the traffic, on the path nearest to its wish.

    Args:
        reach: How far from its wish it may start. With 0, only the wish itself will do.

    Returns:
        Whether it has a path.
    """
    first, last, grain = wish.first, wish.last, track.grain
    origin = wish.departure[first] - track.clock[first] - wish.dwell[first] - reach // grain * grain
    span = wish.dwell[first] + 3 * reach
    for k in range(first + 1, last + 1):
        span += track.accelerate[k - 1] + track.brake[k] + max(wish.dwell[k], track.least[k])
    size = span // grain + 1
    shape = (last + 1, 2, size)
    table = _Table(
        np.empty(shape), np.empty(shape), np.empty(shape, np.int64), np.empty(shape, np.int64)
    )
    near = np.empty(len(traffic.is_local), np.int64)

    low, high = 0, 2 * (reach // grain)  # the times of arrival that may have a cost
    for time in range(low, high + 1):
        table.arriving[first, _ON_PATTERN, time], table.arriving[first, _ALL_STOP, time] = 0, np.inf
    for k in range(first, last + 1):
        base = origin + track.clock[k]
        low, high = _stand(track, traffic, wish, table, k, base, low, high, reach == 0, near)
        if k < last and low <= high:
            low, high = _run(track, traffic, wish, table, k, base, low, high, reach == 0, near)
        if low > high:
            return False

    manner, time = _ON_PATTERN, low
    for each in range(2):
        for other in range(low, high + 1):
            if table.leaving[last, each, other] < table.leaving[last, manner, time]:
                manner, time = each, other
    for k in range(last, first - 1, -1):
        base, arrives = origin + track.clock[k], table.arrived_at[k, manner, time]
        stops = wish.stops[k] or manner == _ALL_STOP
        traffic.stops[row, k], traffic.departure[row, k] = stops, base + time * grain
        traffic.arrival[row, k] = base + arrives * grain
        traffic.listed[row, k] = traffic.arrival[row, k] + (track.unlisted[k] if stops else 0)
        if k > first:
            came_from = table.came_from[k, manner, arrives]
            manner, time = came_from // size, came_from % size
    traffic.is_local[row] = wish.is_local
    return True


@inlined
def _gather(
    traffic: Traffic, k: int, is_apart: bool, is_local: bool, start: float, end: float, near: Ints
) -> int:
    """List the trains on one's track that are at a station between two times, as they arrive."""
    count = 0
    for other in range(len(near)):
        is_there = traffic.departure[other, k] >= start and traffic.arrival[other, k] <= end
        if is_there and not (is_apart and traffic.is_local[other] != is_local):
            at = count
            while at and traffic.arrival[near[at - 1], k] > traffic.arrival[other, k]:
                near[at] = near[at - 1]
                at -= 1
            near[at] = other
            count += 1
    return count


@compiled_in_place
def _stand(
    track: Track,
    traffic: Traffic,
    wish: TargetPath,
    table: _Table,
    k: int,
    base: int,
    low: int,
    high: int,
    is_rigid: bool,
    near: Ints,
) -> tuple[int, int]:
    """From the arrivals at a station to the departures. Returns the range of those."""
    grain, longest = track.grain, max(track.max_local_dwell, track.max_express_dwell, wish.dwell[k])
    top = min(high + longest // grain, table.leaving.shape[2] - 1)
    for time in range(low, top + 1):
        table.leaving[k, _ON_PATTERN, time] = table.leaving[k, _ALL_STOP, time] = np.inf
    clear = track.departure_gap if k == 0 else track.clearance
    start, end = base + low * grain - clear, base + top * grain + clear
    count = _gather(traffic, k, track.apart_at[k], wish.is_local, start, end, near)
    can_pass = track.passing[k]
    first_out, last_out = top + 1, -1
    for manner in range(2):
        stops = wish.stops[k] or manner == _ALL_STOP
        least = track.least[k] if stops else 0
        usual = track.max_local_dwell if wish.is_local else track.max_express_dwell
        most, most_held = (max(usual, wish.dwell[k], least), longest) if stops else (0, 0)
        if is_rigid or k == wish.first or k == wish.last:
            least = most = most_held = wish.dwell[k]
        for time in range(low, high + 1):
            if table.arriving[k, manner, time] == np.inf:
                continue
            arrives = base + time * grain
            listed = arrives + (track.unlisted[k] if stops else 0)

            # A train that came before has cleared the station, or else is overtaken here.
            at, overtaken, is_clear, latest = 0, 0, True, np.inf
            while at < count and traffic.arrival[near[at], k] <= arrives:
                other = near[at]
                if arrives - traffic.departure[other, k] < clear:
                    overtaken += 1
                    is_behind = listed - traffic.listed[other, k] >= track.headway
                    is_clear = is_clear and can_pass and is_behind and overtaken == 1
                    latest = traffic.departure[other, k] - track.headway
                at += 1

            # Leave before the next train comes, or let it by and leave before the one after.
            earliest, limit = float(arrives + least), most
            while is_clear:
                until = min(latest, float(arrives + limit))
                if at < count:
                    until = min(until, traffic.arrival[near[at], k] - clear)
                last_time = min(top, int(np.floor((until - base) / grain)))
                for out in range(int(np.ceil((earliest - base) / grain)), last_time + 1):
                    leaves = base + out * grain
                    if k == wish.first and not wish.earliest <= leaves <= wish.latest:
                        continue
                    cost = table.arriving[k, manner, time] + abs(leaves - wish.departure[k])
                    cost += _STANDING * max(0, leaves - arrives - max(least, wish.dwell[k]))
                    if cost < table.leaving[k, manner, out]:
                        table.leaving[k, manner, out], table.arrived_at[k, manner, out] = cost, time
                        first_out, last_out = min(first_out, out), max(last_out, out)
                if at == count or overtaken or not can_pass:
                    break
                other = near[at]
                at += 1
                is_clear = traffic.listed[other, k] - listed >= track.headway
                if at < count and traffic.arrival[near[at], k] < traffic.departure[other, k]:
                    is_clear = False  # that train is overtaken here itself
                earliest = max(earliest, traffic.departure[other, k] + track.headway)
                limit = most_held
    return first_out, last_out


@compiled_in_place
def _run(
    track: Track,
    traffic: Traffic,
    wish: TargetPath,
    table: _Table,
    k: int,
    base: int,
    low: int,
    high: int,
    is_rigid: bool,
    near: Ints,
) -> tuple[int, int]:
    """From the departures at a station to the arrivals at the next. Returns the range of those."""
    grain, size = track.grain, table.leaving.shape[2]
    run, losses = track.clock[k + 1] - track.clock[k], track.accelerate[k] + track.brake[k + 1]
    top = min(high + (losses + _MOST_SLOWER) // grain, size - 1)
    for time in range(low, top + 1):
        table.arriving[k + 1, _ON_PATTERN, time] = table.arriving[k + 1, _ALL_STOP, time] = np.inf
    count = 0
    for other in range(len(near)):
        is_apart = track.apart_after[k] and traffic.is_local[other] != wish.is_local
        leaves_in_time = traffic.departure[other, k] <= base + top * grain + run
        if leaves_in_time and traffic.arrival[other, k + 1] >= base + low * grain and not is_apart:
            near[count] = other
            count += 1
    may_give_up = not (is_rigid or wish.stops[k + 1] or track.apart_after.any())
    first_in, last_in = top + 1, -1
    for time in range(low, high + 1):
        # The order on a link cannot change.
        after, before = -np.inf, np.inf
        for at in range(count):
            other = near[at]
            if traffic.departure[other, k] <= base + time * grain:
                after = max(after, traffic.arrival[other, k + 1])
            else:
                before = min(before, traffic.arrival[other, k + 1])
        for manner in range(2):
            if table.leaving[k, manner, time] == np.inf:
                continue
            for onward in range(manner, 2 if may_give_up else manner + 1):
                starts = wish.stops[k] or manner == _ALL_STOP
                stops = wish.stops[k + 1] or onward == _ALL_STOP
                lost = (track.accelerate[k] if starts else 0) + (track.brake[k + 1] if stops else 0)
                # A reader of the feed takes a train that runs through to be no slower than a local.
                slowest = losses + _MOST_SLOWER if starts and stops else losses
                for extra in range(lost, (lost if is_rigid else slowest) + 1, grain):
                    arrival = time + extra // grain
                    if arrival > top or not after < base + run + arrival * grain < before:
                        continue
                    cost = table.leaving[k, manner, time] + _RUNNING_SLOWLY * (extra - lost)
                    cost += _GIVING_UP * (onward - manner)
                    if cost < table.arriving[k + 1, onward, arrival]:
                        table.arriving[k + 1, onward, arrival] = cost
                        table.came_from[k + 1, onward, arrival] = manner * size + time
                        first_in, last_in = min(first_in, arrival), max(last_in, arrival)
    return first_in, last_in
