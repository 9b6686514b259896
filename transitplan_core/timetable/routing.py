"""The compiled loops that send riders over a timetable. `riders` has the model that they follow.

Each destination is taken alone, once for the informed riders and once for the others. A pass from
the destination back along the line finds what being aboard each train is worth. A pass forward
then follows the riders, to count the loads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core.compute.jit import compiled, inlined

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_TIE = 1e-6
"""Times that differ by less than this are equal."""

_RELUCTANCE = 1e-4
"""Added to the cost of a change, so that a tie goes to the route with fewer."""

_STAYS = -1

_CLOSED = 3 * 3600
"""A pair's last train is one after which nobody arrives for this long."""


class Platforms(NamedTuple):
    """A timetable as riders see it. Arrays have a row for each station, and a column a train.

    Attributes:
        leaving: The trains that can be boarded, in order of departure. `counts` says how many.
        first_onward: For a rider who gets off a train, the first place in `leaving` still open.
        skips: How many stations each train runs through.
    """

    arrival: Floats
    departure: Floats
    alights: Flags
    leaving: Ints
    counts: Ints
    first_onward: Ints
    skips: Ints


class Tallies(NamedTuple):
    """Sums over the riders of each pair, each rider weighed by their share of the pair.

    Attributes:
        last_train: No sum, but when the pair's last train leaves, if riders still come after it.
    """

    served: Floats
    seconds: Floats
    wait: Floats
    changes: Floats
    last_train: Floats


@inlined
def _choose_trains(
    platforms: Platforms, k: int, destination: int, is_informed: bool, cost: Floats, taken: Ints
) -> None:
    """Set `taken[place]` to the train of a rider who is just in time for that departure."""
    best = _STAYS
    taken[platforms.counts[k]] = best
    for place in range(platforms.counts[k] - 1, -1, -1):
        train = platforms.leaving[k, place]
        must_board = not is_informed and platforms.alights[destination, train]
        is_no_worse = best == _STAYS or cost[train] <= cost[best] + _TIE
        if cost[train] < np.inf and (must_board or is_no_worse):
            best = train
        taken[place] = best


@compiled
def route(
    platforms: Platforms,
    starts: Floats,
    span: float,
    ends: Floats,
    informed: Floats,
    penalty: float,
    demand: Floats,
    tallies: Tallies,
    loads: Floats,
) -> None:
    """Add every pair's riders to `tallies`, and if `loads` has any rows, `demand` to those.

    The riders reach station k evenly over `span` seconds from `starts[k]`, but those for
    station j only until `ends[k, j]`.
    """
    stations, trains = platforms.arrival.shape
    cost, changes = np.empty(trains), np.empty(trains)  # of a rider aboard each train
    cost_before, changes_before = np.empty(trains), np.empty(trains)
    taken = np.empty(trains + 1, np.int64)
    changes_to = np.empty((stations, trains), np.int64)
    boarding = np.empty((stations, trains))
    aboard = np.empty(trains)
    for kind in range(2 * stations):
        destination, is_informed = kind // 2, kind % 2 == 0
        for train in range(trains):
            stops = platforms.alights[destination, train]
            cost[train] = platforms.arrival[destination, train] if stops else np.inf
            changes[train] = 0
        for k in range(destination - 1, -1, -1):
            _choose_trains(platforms, k, destination, is_informed, cost, taken)
            share = informed[k, destination] if is_informed else 1 - informed[k, destination]
            for train in range(trains):
                boarding[k, train] = 0
                cost_before[train], changes_before[train] = cost[train], changes[train]

            # Those who start here, between each two departures.
            since, end = starts[k], min(starts[k] + span, ends[k, destination])
            arrived = np.inf
            for place in range(platforms.counts[k]):
                until = min(platforms.departure[k, platforms.leaving[k, place]], end)
                train = taken[place]
                if until > since and train != _STAYS:
                    part, came = share * (until - since) / span, (since + until) / 2
                    arrives = cost[train] - _RELUCTANCE * changes[train]
                    tallies.served[k, destination] += part
                    tallies.seconds[k, destination] += part * (arrives - came)
                    tallies.wait[k, destination] += part * (platforms.departure[k, train] - came)
                    tallies.changes[k, destination] += part * changes[train]
                    boarding[k, train] += part * demand[k, destination]
                    if arrives - arrived > _CLOSED:
                        last = min(tallies.last_train[k, destination], since)
                        tallies.last_train[k, destination] = last
                    arrived = arrives
                since = max(since, until)

            # Those who arrive here on a train, and may change.
            for train in range(trains):
                changes_to[k, train] = _STAYS
                is_settled = not is_informed and platforms.alights[destination, train]
                if is_settled or not platforms.alights[k, train]:
                    continue
                other = taken[platforms.first_onward[k, train]]
                if other == _STAYS:
                    continue
                gain = cost_before[train] - (cost_before[other] + penalty + _RELUCTANCE)
                is_quicker = platforms.skips[other] > platforms.skips[train]
                if gain > _TIE or (gain > -_TIE and is_quicker):
                    changes_to[k, train] = other
                    cost[train] = cost_before[other] + penalty + _RELUCTANCE
                    changes[train] = changes_before[other] + 1
        if len(loads):
            _follow(changes_to, boarding, destination, aboard, loads)


@inlined
def _follow(
    changes_to: Ints, boarding: Floats, destination: int, aboard: Floats, loads: Floats
) -> None:
    """Add the riders for one destination to each train's load over each link."""
    for train in range(len(aboard)):
        aboard[train] = 0
    for k in range(destination):
        for train in range(len(aboard)):
            if changes_to[k, train] != _STAYS:
                boarding[k, changes_to[k, train]] += aboard[train]
                aboard[train] = 0
        for train in range(len(aboard)):
            aboard[train] += boarding[k, train]
            loads[train, k] += aboard[train]
