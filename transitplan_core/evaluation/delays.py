"""A timetable on days when trains run late.

Trains keep their order and their separations, so a delay passes to those behind. A dwell above the
least absorbs it. No train is ever early.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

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


class Events(NamedTuple):
    """Trains at the platforms of a line or a network. Call n is the events 2n and 2n + 1.

    Attributes:
        scheduled: Each event's time.
        order: The events, each after those that come before it on its trip and at its platform.
        trip: By call, as are `platform` and `least_dwell`.
        headway: By platform, as is `clearance`.
    """

    scheduled: Floats
    order: Ints
    trip: Ints
    platform: Ints
    least_dwell: Floats
    headway: Floats
    clearance: Floats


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
    scheduled, (train, station) = np.dstack([runs.arrival, runs.departure]), np.indices(fixed.shape)
    # Station by station, and at one time every arrival before any departure.
    keys = np.broadcast_arrays(np.arange(2), scheduled, station[..., None])
    order = np.lexsort([each.ravel() for each in keys])
    rules = disruption.separations
    events = Events(
        scheduled.ravel(),
        order[np.isfinite(scheduled.ravel()[order])],
        train.ravel(),
        station.ravel(),
        np.tile(least.astype(float), trains),
        np.full(size, float(rules.min_headway)),
        np.full(size, float(rules.min_clearance)),
    )
    for seconds, place in _draws(trains, disruption):
        delays = fixed.copy()
        delays[np.arange(trains), first + (place * links).astype(int)] += seconds
        actual = spread_delays(events, delays.ravel()).reshape(scheduled.shape)
        yield runs._replace(arrival=actual[..., 0], departure=actual[..., 1])


def delay_points(mean: float) -> tuple[Floats, Floats]:
    """`DAYS` delays, spread evenly over their sizes, and how far along a run each is met, to 1."""
    points = np.arange(DAYS)
    sizes = -np.log(1 - (points + 0.5) / DAYS)
    return sizes * (mean / sizes.mean()), (points * _STRIDE % DAYS + 0.5) / DAYS


def _draws(trains: int, disruption: Disruption) -> Iterator[tuple[Floats, Floats]]:
    """For each day, every trip's delay, and how far along its run it meets it, from 0 to 1.

    Over the days, every trip meets the same even spread of delays, in an order of its own. Far
    fewer days then settle a mean than if each were drawn afresh.
    """
    if not disruption.delay:
        yield np.zeros(trains), np.zeros(trains)
        return
    random, (sizes, places) = np.random.default_rng(disruption.seed), delay_points(disruption.delay)
    for day in np.transpose([random.permutation(DAYS) for _ in range(trains)]):
        yield sizes[day], places[day]


@compiled
def spread_delays(events: Events, delays: Floats) -> Floats:
    """When each event really happens, if each call's departure is held up by so many seconds."""
    scheduled, actual = events.scheduled, events.scheduled.copy()
    late, latest = np.zeros(len(events.trip)), np.empty(len(events.headway), np.int64)
    for platform in range(len(latest)):
        latest[platform] = -1
    for event in events.order:
        call, is_departure = event // 2, event % 2 == 1
        trip, platform = events.trip[call], events.platform[call]
        time, previous = scheduled[event] + late[trip], latest[platform]
        if is_departure:
            dwell = min(scheduled[event] - scheduled[event - 1], events.least_dwell[call])
            time = max(scheduled[event], actual[event - 1] + dwell) + delays[call]
        if previous >= 0 and previous // 2 != call:
            follows_in = previous % 2 == 1 and not is_departure
            apart = events.clearance[platform] if follows_in else events.headway[platform]
            time = max(time, actual[previous] + min(apart, scheduled[event] - scheduled[previous]))
        actual[event], late[trip], latest[platform] = time, time - scheduled[event], event
    return actual
