"""The times between the trains of a cycle, wherever the rules ask for one."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from transitplan_express_local.model.cycle import Cycle, CycleTimes
from transitplan_express_local.model.names import train_names
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import ROUNDING, Separation


def are_on_separate_tracks(cycle: Cycle, one: int, other: int) -> bool:
    """Whether two trains are apart where the line has an express track."""
    return cycle.trains[one].is_local != cycle.trains[other].is_local


def separations(
    problem: Problem, cycle: Cycle, names: list[str] | None = None
) -> Iterator[Separation]:
    """Between each train and the next run of every train, itself included, without the margin."""
    times, names = cycle.times(problem), names or train_names(cycle)
    runs = np.isfinite(times.arrival)
    for ahead, behind in product(range(len(cycle.trains)), repeat=2):
        apart = are_on_separate_tracks(cycle, ahead, behind)
        for k in np.flatnonzero(runs[ahead] & runs[behind]).tolist():
            if not (apart and problem.is_within_express_track(k)):
                yield from _at_station(problem, cycle, times, k, (ahead, behind), names)


def _at_station(
    problem: Problem,
    cycle: Cycle,
    times: CycleTimes,
    k: int,
    trains: tuple[int, int],
    names: list[str],
) -> Iterator[Separation]:
    ahead, behind = trains
    one, other = names[ahead], names[behind] if behind != ahead else "the next"

    def separation(rule: str, between: str, actual: float, extra: int = 0) -> Separation:
        required = getattr(problem.rules, rule) + extra
        return Separation(rule, k, between, round(float(actual), 6), required)

    comes = times.arrival[:, k] if k else times.departure[:, k]
    later = round(comes[behind] - comes[ahead], 6) % cycle.period
    if ahead == behind:
        later = cycle.period
    dwell = times.departure[:, k] - times.arrival[:, k]
    lead = dwell[ahead] - later - dwell[behind]
    if k == 0:
        yield separation("min_departure_gap", f"{one} leaving to {other} leaving", later)
    elif lead > ROUNDING:
        unlisted = 0 if times.stops[behind, k] else problem.stations[k].unlisted_dwell
        yield separation("min_headway", f"{one} arriving to {other} arriving", later, unlisted)
        yield separation("min_headway", f"{other} leaving to {one} leaving", lead)
    else:
        yield separation(
            "min_clearance", f"{one} leaving to {other} arriving", later - dwell[ahead]
        )


def slack(problem: Problem, cycle: Cycle, names: list[str] | None = None) -> list[Separation]:
    """The tightest separation at each station that any train reaches.

    Args:
        names: What to call the trains, in place of `train_names`.
    """
    tightest: dict[int, Separation] = {}
    for each in separations(problem, cycle, names):
        if each.index not in tightest or each.slack < tightest[each.index].slack:
            tightest[each.index] = each
    return [tightest[k] for k in sorted(tightest)]
