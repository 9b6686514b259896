"""How many trains a repeating service needs, and how to time its directions so that it is fewest.

Any train may work any trip. At each terminal the two arrivals of a period are paired with the two
departures, and the fleet is the number of periods that all the pairings span.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitplan_express_local.plan import Gaps, Plan, RunningTime, local_times
from transitplan_express_local.problem import Floats, Problem


class Fleet(NamedTuple):
    """The least number of trains.

    Attributes:
        phase: How long after the first direction's local the second's should leave.
    """

    trains: int
    phase: float


def fleet_needed(problems: Sequence[Problem], plans: Sequence[Plan], turnaround: float) -> Fleet:
    """The fleet for one or two directions. With one, trains come back stopping everywhere."""
    gaps = [Gaps.of(*each) for each in zip(problems, plans, strict=True)]
    trains, phases = trains_by_phase(problems, gaps, turnaround)
    best = int(trains.argmin())
    fewest, phase = int(trains[best]), float(phases[best])
    if len(problems) > 1:  # share the spare time between the two terminals
        later = phase + np.arange(problems[0].rules.period, dtype=np.float64)
        enough = _both_ways(problems, gaps, turnaround, later) <= fewest
        phase += (np.append(enough, False).argmin() - 1) // 2
    return Fleet(fewest, float(phase % problems[0].rules.period))


def return_time(problem: Problem, turnaround: float) -> float:
    """From reaching the last station to being ready at the first, with no way back planned."""
    return local_times(problem, Plan.all_stop(problem)).end_to_end + 2 * turnaround


def trains_by_phase(
    problems: Sequence[Problem], gaps: Sequence[Gaps], turnaround: float
) -> tuple[Floats, Floats]:
    """The fleet at each phase worth trying (first axis), and those phases, for many plans."""
    period = problems[0].rules.period
    leaves, arrives = _ends(problems[0], gaps[0])
    if len(problems) == 1:
        trains = _spanned(arrives + return_time(problems[0], turnaround), leaves, period)
        return trains[None], np.zeros_like(trains)[None]
    returns, _ = _ends(problems[1], gaps[1])
    # In some best timing, a train leaves the far terminal the moment that it is ready.
    phases = np.array([ready - leaving for ready in arrives + turnaround for leaving in returns])
    return _both_ways(problems, gaps, turnaround, phases), phases


def _both_ways(
    problems: Sequence[Problem], gaps: Sequence[Gaps], turnaround: float, phases: Floats
) -> Floats:
    """The fleet at each of some phases."""
    period = problems[0].rules.period
    (leaves, arrives), (returns, returned) = map(_ends, problems, gaps)
    return np.array(
        [
            _spanned(arrives + turnaround, returns + phase, period)
            + _spanned(returned + phase + turnaround, leaves, period)
            for phase in phases
        ]
    )


def _ends(problem: Problem, gaps: Gaps) -> tuple[Floats, Floats]:
    """When the local and the express (first axis) leave the first station, and reach the last."""
    offset = gaps.departure[..., 0]
    holds = (gaps.local_dwell - problem.min_dwells)[..., :-1].sum(axis=-1)
    local = local_times(problem, Plan.all_stop(problem)).end_to_end + holds
    express = RunningTime.of(problem).total(gaps) - local
    return np.array([0 * offset, offset]), np.array([local, offset + express])


def _spanned(ready: Floats, leaves: Floats, period: float) -> Floats:
    """The periods by which departures must lag, under the better of the two pairings."""
    lags = [
        np.ceil((ready - order) / period - 1e-9).sum(axis=0) for order in (leaves, leaves[::-1])
    ]
    fewest: Floats = np.minimum(*lags)
    return fewest
