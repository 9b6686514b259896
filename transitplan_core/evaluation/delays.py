"""A timetable on days when trains run late.

Trains keep their order and their separations, so a delay passes to those behind. A dwell above the
least absorbs it. No train is ever early.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from transitplan_core.arrays import Floats, Ints
from transitplan_core.compute.jit import compiled
from transitplan_core.evaluation.runs import Runs
from transitplan_core.timetable.separations import Separations

DAYS = 55
_STRIDE = 34
"""With `DAYS`, two Fibonacci numbers. They spread a trip's delays evenly over sizes and places."""


@dataclass(frozen=True)
class Disruption:
    """What makes trains late.

    Attributes:
        delay: The mean of a random delay that each trip meets at one of its stations, in seconds.
            The delays are exponentially distributed.
        per_skip: For each station, a fixed delay for every train that runs through it.
        separations: What late trains keep between them. Trains that are timetabled closer than
            this keep the timetable's interval.
        seed: For the random delays.
    """

    delay: float = 0
    per_skip: tuple[float, ...] = ()
    separations: Separations = field(default_factory=Separations)
    seed: int = 0


def least_dwells(runs: Runs) -> Floats:
    """Each station's dwell for a train that is not held: the lower quartile of its trains'."""
    dwells = np.where(runs.boards & runs.alights, runs.departure - runs.arrival, np.nan)
    known = (column[np.isfinite(column)] for column in dwells.T)
    return np.array([np.percentile(each, 25, method="lower") if len(each) else 0 for each in known])


def disrupted(runs: Runs, disruption: Disruption, least: Floats) -> Iterator[Runs]:
    """The same trains on each of some days; on one, if nothing is left to chance.

    Args:
        least: The dwell at each station that a late train cannot shorten.
    """
    trains, size = runs.arrival.shape
    fixed = runs.runs_through * np.array(disruption.per_skip or np.zeros(size), float)
    is_running = np.isfinite(runs.arrival)
    first, links = is_running.argmax(axis=1), is_running.sum(axis=1) - 1
    scheduled = np.vstack([runs.arrival, runs.departure]).T.copy()
    order = np.ascontiguousarray(np.argsort(scheduled, axis=1, kind="stable"))
    rules = disruption.separations
    for seconds, place in _draws(trains, disruption):
        delays = fixed.copy()
        delays[np.arange(trains), first + (place * links).astype(int)] += seconds
        actual = scheduled.copy()
        _spread(
            scheduled,
            order,
            delays,
            least.astype(float),
            float(rules.min_headway),
            float(rules.min_clearance),
            actual,
        )
        yield runs._replace(arrival=actual.T[:trains], departure=actual.T[trains:])


def _draws(trains: int, disruption: Disruption) -> Iterator[tuple[Floats, Floats]]:
    """For each day, every trip's delay, and how far along its run it meets it, from 0 to 1.

    Over the days, every trip meets the same even spread of delays, in an order of its own. Far
    fewer days then settle a mean than if each were drawn afresh.
    """
    if not disruption.delay:
        yield np.zeros(trains), np.zeros(trains)
        return
    random, points = np.random.default_rng(disruption.seed), np.arange(DAYS)
    sizes = -np.log(1 - (points + 0.5) / DAYS)
    sizes *= disruption.delay / sizes.mean()
    places = (points * _STRIDE % DAYS + 0.5) / DAYS
    for day in np.transpose([random.permutation(DAYS) for _ in range(trains)]):
        yield sizes[day], places[day]


@compiled
def _spread(
    scheduled: Floats,
    order: Ints,
    delays: Floats,
    least: Floats,
    headway: float,
    clearance: float,
    actual: Floats,
) -> None:
    """Move each time of `actual` as late as the delays make it.

    The times have a row for each station: every train's arrival, and then every departure. `order`
    lists a row's times from first to last.
    """
    trains = len(delays)
    late = np.zeros(trains)
    for k in range(len(scheduled)):
        previous = -1
        for event in order[k]:
            if np.isnan(scheduled[k, event]):
                break
            train, is_departure = event % trains, event >= trains
            time = scheduled[k, event] + late[train]
            if is_departure:
                dwell = min(scheduled[k, event] - scheduled[k, train], least[k])
                time = max(scheduled[k, event], actual[k, train] + dwell) + delays[train, k]
            if previous >= 0 and previous != train:
                apart = clearance if previous >= trains and not is_departure else headway
                apart = min(apart, scheduled[k, event] - scheduled[k, previous])
                time = max(time, actual[k, previous] + apart)
            actual[k, event], late[train] = time, time - scheduled[k, event]
            previous = event
