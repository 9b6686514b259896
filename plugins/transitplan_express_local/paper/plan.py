"""A plan, and the times that follow from it."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from transitplan_express_local.model.cycle import LOCAL, Cycle, Train
from transitplan_express_local.model.problem import Flags, Floats, Ints, Problem


@dataclass(frozen=True)
class Plan:
    """The decisions for one direction. Each tuple has one entry a station; times are seconds.

    Attributes:
        offset: How long after the local the express leaves the first station (h_LX).
        stops: Where the express stops (x).
        overtakes: Where it overtakes the local (o).
    """

    offset: float
    stops: tuple[bool, ...]
    overtakes: tuple[bool, ...]
    local_dwell: tuple[float, ...]
    express_dwell: tuple[float, ...]

    @classmethod
    def all_stop(cls, problem: Problem) -> Self:
        """The paper's standard mode: both trains stop everywhere, half a period apart."""
        return cls(
            offset=problem.rules.period / 2,
            stops=(True,) * problem.size,
            overtakes=(False,) * problem.size,
            local_dwell=problem.min_dwells,
            express_dwell=problem.min_dwells,
        )

    def cycle(self, problem: Problem) -> Cycle:
        """The plan as a cycle of two trains from end to end: the local A, then the express B."""

        def train(pattern: str, offset: float, stops: list[int], dwell: tuple[float, ...]) -> Train:
            dwells = (problem.stations[0].min_dwell, *(dwell[k] for k in stops[1:]))
            return Train(pattern, offset, tuple(stops), dwells)

        everywhere = list(range(problem.size))
        majors = [k for k in everywhere if self.stops[k] or k in (0, problem.size - 1)]
        local = train(LOCAL, 0, everywhere, self.local_dwell)
        express = train("B", self.offset, majors, self.express_dwell)
        return Cycle(problem.rules.period, (local, express))


class TrainTimes(NamedTuple):
    """When one train reaches and leaves each station, counted from the local's departure."""

    arrival: Floats
    departure: Floats

    @property
    def end_to_end(self) -> float:
        """From leaving the first station to reaching the last."""
        return float(self.arrival[-1] - self.departure[0])


def local_times(problem: Problem, plan: Plan) -> TrainTimes:
    """The first local's times (equations 3, 5 and 6)."""
    return _times(problem, 0, (True,) * problem.size, plan.local_dwell)


def express_times(problem: Problem, plan: Plan) -> TrainTimes:
    """The first express's times (equations 4, 28 and 29)."""
    return _times(problem, plan.offset, plan.stops, plan.express_dwell)


def _times(
    problem: Problem, start: float, stops: tuple[bool, ...], dwells: tuple[float, ...]
) -> TrainTimes:
    running = [
        link.run + link.accelerate * stops[index] + link.brake * stops[index + 1]
        for index, link in enumerate(problem.links)
    ]
    dwell = np.array([0, *dwells[1:]], dtype=float)
    departure = start + np.cumsum(np.array([0, *running]) + dwell)
    return TrainTimes(departure - dwell, departure)


class PlanIntervals(NamedTuple):
    """Plans as the intervals between the two trains, as `SideRule.doomed` is given them.

    The last axis of each array is the station, and may end short of the line's last. With a
    leading axis, the arrays hold many plans.

    Attributes:
        arrival: How long after the local ahead of it the express arrives or passes.
        departure: How long after the local that is then ahead of it the express leaves.
    """

    stops: Flags
    overtakes: Flags
    arrival: Floats
    departure: Floats
    local_dwell: Floats
    express_dwell: Floats

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> Self:
        """The intervals of one plan."""
        local, express = local_times(problem, plan), express_times(problem, plan)
        overtakes = np.array(plan.overtakes)
        gained = problem.rules.period * np.cumsum(overtakes)
        arrival = express.arrival - local.arrival + gained - problem.rules.period * overtakes
        departure = express.departure - local.departure + gained
        return cls(
            np.array(plan.stops),
            overtakes,
            arrival.round(6),  # a fractional `run` cancels only to within rounding
            departure.round(6),
            np.array(plan.local_dwell, dtype=float),
            np.array(plan.express_dwell, dtype=float),
        )

    def take(self, rows: Flags | Ints | slice) -> Self:
        """Some of many plans."""
        fields: list[Any] = [field[rows] for field in self]
        return type(self)(*fields)

    def joined(self, more: Self) -> Self:
        """These plans, and then some more."""
        return type(self)(*(np.concatenate(each) for each in zip(self, more, strict=True)))

    def plan(self, row: int) -> Plan:
        """One of many complete plans."""
        return Plan(
            offset=int(self.departure[row, 0]),
            stops=tuple(map(bool, self.stops[row])),
            overtakes=tuple(map(bool, self.overtakes[row])),
            local_dwell=tuple(map(int, self.local_dwell[row])),
            express_dwell=tuple(map(int, self.express_dwell[row])),
        )


class RunningTime(NamedTuple):
    """The local's plus the express's end-to-end time, as a sum over the stations.

    Attributes:
        fixed: The part that no decision changes.
        per_stop: What an express stop adds at each station, before its dwell.
        per_dwell: 1 at the stations whose dwells count, and 0 at the terminals.
    """

    fixed: float
    per_stop: Floats
    per_dwell: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The terms for a problem."""
        losses = np.zeros(problem.size)
        losses[:-1] += [link.accelerate for link in problem.links]
        losses[1:] += [link.brake for link in problem.links]
        inner = np.pad(np.ones(problem.size - 2), 1)
        return cls(2 * sum(link.run for link in problem.links) + losses.sum(), losses, inner)

    def total(self, gaps: PlanIntervals) -> Floats:
        """The time under each of some complete plans."""
        dwells = gaps.local_dwell + gaps.express_dwell
        total: Floats = self.fixed + gaps.stops @ self.per_stop + dwells @ self.per_dwell
        return total
