"""How many trains a repeating service needs, and how to time its directions so that it is fewest.

Any train may work any trip. At each station where trains turn, a period's arrivals are matched with
its departures. The fleet is the number of periods that all the matches span.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.problem import Floats, Problem

_ROUNDING = 1e-9
_PHASE_STEP = 15


class Fleet(NamedTuple):
    """The least number of trains.

    Attributes:
        phase: How long after the first direction's cycle the second's should start.
    """

    trains: int
    phase: float


class _Turns(NamedTuple):
    """A period's trains at one station: when each is ready to leave again, and when each leaves.

    Each time is a pair: the seconds, and 1 if it moves with the second direction's phase.
    """

    ready: list[tuple[float, int]]
    leaves: list[tuple[float, int]]


def fleet_needed(
    problems: Sequence[Problem], cycles: Sequence[Cycle], turnaround: float
) -> Fleet | None:
    """The fleet for one or two directions, at the best phase between them.

    With one direction, each train comes back to where it started, stopping everywhere.

    Returns:
        None if the trains cannot come back: the periods differ, or more trains end at some station
        than start there.
    """
    fleet = _tightest(problems, cycles, turnaround)
    if fleet is None or len(cycles) == 1:
        return fleet

    # Share the spare time between the two ends of the line.
    period, stations = cycles[0].period, list(_turns(problems, cycles, turnaround).values())
    phases = fleet.phase + np.arange(period, dtype=np.float64)
    enough = _trains(stations, period, phases) <= fleet.trains
    spare = int(np.append(enough, False).argmin()) - 1
    return Fleet(fleet.trains, float((fleet.phase + spare // 2) % period))


def fewest_trains(
    problems: Sequence[Problem], cycles: Sequence[Cycle], turnaround: float
) -> int | None:
    """The trains of `fleet_needed`, found more quickly without its phase."""
    fleet = _tightest(problems, cycles, turnaround)
    return fleet.trains if fleet else None


def _tightest(
    problems: Sequence[Problem], cycles: Sequence[Cycle], turnaround: float
) -> Fleet | None:
    """The fleet at a best phase. In some such, a train goes back the moment that it is ready."""
    period = cycles[0].period
    stations = list(_turns(problems, cycles, turnaround).values())
    balanced = all(len(each.ready) == len(each.leaves) for each in stations)
    if not balanced or any(cycle.period != period for cycle in cycles):
        return None
    phases = np.array(list(_tight_phases(stations)) or [0.0])
    trains = _trains(stations, period, phases)
    return Fleet(int(trains.min()), float(phases[trains.argmin()]))


def trains_without_room(
    problems: Sequence[Problem],
    cycles: Sequence[Cycle],
    turnaround: float,
    tracks: Mapping[str, int],
) -> int:
    """How many more trains turn at once than the stations have tracks for, at the best phase.

    Args:
        tracks: By the stations' ids in the first direction.
    """
    period, over = cycles[0].period, 0
    phases = np.arange(0, period, _PHASE_STEP, dtype=np.float64)
    for station, turns in _turns(problems, cycles, turnaround).items():
        if not turns.ready or not turns.leaves:
            continue
        ready, leaves = (np.array([t + side * phases for t, side in times]) for times in turns)

        since = partial(_times_since, period=period)
        spare = (since(leaves, leaves) - since(leaves, ready)).max(axis=0)
        arrives = ready - turnaround
        standing = (since(arrives, arrives) - since(arrives, leaves)).max(axis=0) + spare
        over += np.maximum(standing - tracks.get(station, np.inf), 0)
    return int(np.min(over))


def _times_since(times: Floats, events: Floats, period: int) -> Floats:
    """How often some repeating events have happened by each time, but for a constant."""
    counts: Floats = np.floor((times[:, None] - events) / period + _ROUNDING).sum(axis=1)
    return counts


def return_time(problem: Problem, first: int, last: int) -> float:
    """How long a train takes between two stations if it stops at all those between."""
    train = Train.calling_at(problem, "", 0, range(first, last + 1))
    return float(Cycle(problem.rules.period, (train,)).times(problem).arrival[0, last])


def _turns(
    problems: Sequence[Problem], cycles: Sequence[Cycle], turnaround: float
) -> dict[str, _Turns]:
    ids = [[station.id for station in problem.stations] for problem in problems]
    if len(ids) > 1:
        # A terminal may have another id for each direction, as where it has no parent station.
        same = {ids[1][0]: ids[0][-1], ids[1][-1]: ids[0][0]}
        ids[1] = [same.get(each, each) for each in ids[1]]
    stations: dict[str, _Turns] = defaultdict(lambda: _Turns([], []))
    for side, (problem, cycle) in enumerate(zip(problems, cycles, strict=True)):
        arrivals = cycle.times(problem).arrival
        for train, arrival in zip(cycle.trains, arrivals, strict=True):
            ready, where = arrival[train.last] + turnaround, train.last
            if len(cycles) == 1:
                ready += return_time(problem, train.first, train.last) + turnaround
                where = train.first
            stations[ids[side][train.first]].leaves.append((train.offset, side))
            stations[ids[side][where]].ready.append((ready, side))
    return stations


def _tight_phases(stations: Sequence[_Turns]) -> Iterator[float]:
    for station in stations:
        for ready, arriving_side in station.ready:
            for leaves, leaving_side in station.leaves:
                if (arriving_side, leaving_side) == (0, 1):
                    yield ready - leaves


def _trains(stations: Sequence[_Turns], period: int, phases: Floats) -> Floats:
    """The fleet at each of some phases."""
    total = np.zeros(len(phases))
    for station in stations:
        ready, leaves = (
            np.array([seconds + side * phases for seconds, side in times]) for times in station
        )
        total += _spanned(ready, leaves, period)
    return total


def _spanned(ready: Floats, leaves: Floats, period: int) -> Floats:
    """The periods by which departures lag arrivals under the best matching. Rows are trains.

    Around the clock of one period, some best matching keeps both in order. So it is enough to try
    each rotation of the one against the other.
    """
    ready = np.take_along_axis(ready, np.argsort(ready % period, axis=0, kind="stable"), axis=0)
    leaves = np.take_along_axis(leaves, np.argsort(leaves % period, axis=0, kind="stable"), axis=0)
    fewest = np.full(ready.shape[1], math.inf)
    for turn in range(len(ready)):
        lags = np.ceil((ready - np.roll(leaves, turn, axis=0)) / period - _ROUNDING)
        fewest = np.minimum(fewest, lags.sum(axis=0))
    return fewest
