"""How many trains a repeating service needs, and how to time its directions so that it is fewest.

Any train may work any trip. At each terminal the two arrivals of a period are paired with the two
departures, and the fleet is the number of periods that all the pairings span.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from transitplan_express_local.model.problem import Floats, Ints, Problem
from transitplan_express_local.paper.plan import Gaps, Plan, local_times


class Fleet(NamedTuple):
    """The least number of trains.

    Attributes:
        phase: How long after the first direction's local the second's should leave.
    """

    trains: int
    phase: float


class Ends(NamedTuple):
    """When the local and the express (first axis) leave the first station, and reach the last."""

    leaves: Floats
    arrives: Floats

    @classmethod
    def of(cls, problem: Problem, gaps: Gaps) -> Self:
        """The times of one plan, or of many."""
        holds = (gaps.local_dwell - problem.min_dwells)[..., :-1].sum(axis=-1)
        offset, last_interval = gaps.departure[..., 0], gaps.arrival[..., -1]
        return cls.given(problem, offset, holds, last_interval, gaps.overtakes.sum(axis=-1))

    @classmethod
    def given(
        cls, problem: Problem, offset: Any, holds: Any, last_interval: Any, overtakes: Any
    ) -> Self:
        """The times, given the local's total hold and how far the express ends behind it."""
        local = local_times(problem, Plan.all_stop(problem)).end_to_end + holds
        express = local + last_interval - problem.rules.period * overtakes
        return cls(np.array([0 * offset, offset]), np.array([local, express]))

    @property
    def running(self) -> Floats:
        """Both trains' end-to-end times together."""
        total: Floats = (self.arrives - self.leaves).sum(axis=0)
        return total

    def take(self, plans: Ints) -> Self:
        """The times of some of the plans."""
        return type(self)(self.leaves[:, plans], self.arrives[:, plans])


def fleet_needed(problems: Sequence[Problem], plans: Sequence[Plan], turnaround: float) -> Fleet:
    """The fleet for one or two directions. With one, trains come back stopping everywhere."""
    period = problems[0].rules.period
    ends = [Ends.of(p, Gaps.of(p, plan)) for p, plan in zip(problems, plans, strict=True)]
    trains, phases = trains_by_phase(problems[0], ends, turnaround)
    best = int(trains.argmin())
    fewest, phase = int(trains[best]), float(phases[best])
    if len(problems) > 1:  # share the spare time between the two terminals
        later = phase + np.arange(period, dtype=np.float64)
        enough = _both_ways(ends, period, turnaround, later) <= fewest
        phase += (np.append(enough, False).argmin() - 1) // 2
    return Fleet(fewest, float(phase % period))


def return_time(problem: Problem, turnaround: float) -> float:
    """From reaching the last station to being ready at the first, with no way back planned."""
    return local_times(problem, Plan.all_stop(problem)).end_to_end + 2 * turnaround


def trains_by_phase(
    first: Problem, ends: Sequence[Ends], turnaround: float
) -> tuple[Floats, Floats]:
    """The fleet at each phase worth trying (first axis), and those phases, for many plans."""
    period, (leaves, arrives) = first.rules.period, ends[0]
    if len(ends) == 1:
        trains = _spanned(arrives + return_time(first, turnaround), leaves, period)
        return trains[None], np.zeros_like(trains)[None]
    # In some best timing, a train leaves the far terminal the moment that it is ready.
    phases = np.array([ready - back for ready in arrives + turnaround for back in ends[1].leaves])
    return _both_ways(ends, period, turnaround, phases), phases


def _both_ways(ends: Sequence[Ends], period: int, turnaround: float, phases: Floats) -> Floats:
    """The fleet at each of some phases."""
    out, back = ends
    return np.array(
        [
            _spanned(out.arrives + turnaround, back.leaves + phase, period)
            + _spanned(back.arrives + phase + turnaround, out.leaves, period)
            for phase in phases
        ]
    )


def _spanned(ready: Floats, leaves: Floats, period: float) -> Floats:
    """The periods by which departures must lag, under the better of the two pairings."""
    lags = [
        np.ceil((ready - order) / period - 1e-9).sum(axis=0) for order in (leaves, leaves[::-1])
    ]
    fewest: Floats = np.minimum(*lags)
    return fewest
