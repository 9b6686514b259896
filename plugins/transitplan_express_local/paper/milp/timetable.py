"""One direction's decisions and rules in the MILP (equations 1 to 15 and 28 to 32)."""

from functools import cached_property
from typing import Any

import numpy as np

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.milp.exact import Riders
from transitplan_express_local.paper.milp.modes import Mode, station_modes
from transitplan_express_local.paper.milp.program import Expression, Program
from transitplan_express_local.paper.plan import Plan, RunningTime


class Timetable:
    """The variables that side rules state themselves in. Each list has one entry a station.

    Times are seconds. An entry that the problem decides, such as a terminal's stop, is an int.

    Attributes:
        offset: How long after the local the express leaves the first station.
        stops: 1 where the express stops, else 0.
        overtakes: 1 where it overtakes the local, else 0.
        local_dwell: How long the local stands.
        express_dwell: How long the express stands; 0 where it skips.

    Args:
        program: The MILP to which the variables are added.
        problem: The direction.
        on_step: Whether the times must be whole steps. Under `published` alone they need not
            be, because some optimum lies on the step anyway.
    """

    def __init__(self, program: Program, problem: Problem, on_step: bool) -> None:
        self.program, self.problem, self._on_step = program, problem, on_step
        rules = problem.rules
        span = rules.departure_gap, rules.period - rules.departure_gap
        self.offset = self._duration(*span)
        self.stops: list[Expression] = [1]
        self.overtakes: list[Expression] = [0]
        self.local_dwell: list[Expression] = [0]
        self.express_dwell: list[Expression] = [0]
        self.modes = [[Mode(True, False, 1, 0, self.offset, 0, 0, (0, 0), span)]]
        for k in range(1, problem.size):
            self._add_station(k)

    def require(self, relation: Any) -> None:
        """Add a constraint.

        Args:
            relation: A linear comparison, such as `timetable.local_dwell[3] <= 60`.

        Raises:
            TypeError: If it is not linear.
        """
        self.program.require(relation)

    @cached_property
    def riders(self) -> Riders:
        """The passengers' route choices under `exact`, added to the model as they are asked for."""
        return Riders(self.program, self.problem, self.stops, self.overtakes, self.modes)

    def held(self, origin: int, destination: int) -> Expression:
        """How much longer than its least dwells the local waits between two stations."""
        least = self.problem.min_dwells
        return sum(self.local_dwell[k] - least[k] for k in range(origin + 1, destination))

    def end_to_end(self) -> tuple[Expression, Expression]:
        """The local's and the express's time from the first station to the last."""
        terms = RunningTime.of(self.problem)
        losses = terms.per_stop.tolist()
        run = (terms.fixed - sum(losses)) / 2
        stopping = sum(loss * stop for loss, stop in zip(losses, self.stops, strict=True))
        local = run + sum(losses) + sum(self.local_dwell[:-1])
        return local, run + stopping + sum(self.express_dwell[:-1])

    def plan(self, solution: Any) -> Plan:
        """The plan in a solution, free of the solver's rounding noise.

        Rounding each train's clock, and not each dwell, keeps every difference of times that the
        rules bound, even where a solver returns a tied optimum between two steps.
        """
        step = self.problem.rules.step

        def values(expressions: list[Expression]) -> list[float]:
            return [self.program.evaluate(each, solution) for each in expressions]

        def rounded(durations: list[Expression]) -> list[int]:
            clock = np.floor(np.cumsum(values(durations)) / step + 0.437)
            return [step * int(each) for each in np.diff(clock, prepend=0)]

        offset, *express = rounded([self.offset, *self.express_dwell[1:]])
        return Plan(
            offset=offset,
            stops=tuple(value > 0.5 for value in values(self.stops)),
            overtakes=tuple(value > 0.5 for value in values(self.overtakes)),
            local_dwell=tuple(rounded(self.local_dwell)),
            express_dwell=(0, *express),
        )

    def _duration(self, shortest: float, longest: float) -> Expression:
        step = self.problem.rules.step
        return step * self.program.variable(shortest / step, longest / step, self._on_step)

    def _choice(self, choices: tuple[bool, ...]) -> Expression:
        return self.program.binary() if len(choices) == 2 else int(choices[0])

    def _add_station(self, k: int) -> None:
        problem, rules = self.problem, self.problem.rules
        link, least = problem.links[k - 1], problem.min_dwells[k]
        last = k == problem.size - 1
        self.stops.append(self._choice(problem.stop_choices(k)))
        self.overtakes.append(self._choice(problem.overtake_choices(k)))
        self.local_dwell.append(least if last else self._duration(least, rules.max_local_dwell))
        self.express_dwell.append(least if last else self._duration(0, rules.max_express_dwell))

        modes = list(station_modes(self.program, problem, k))
        self.require(sum(mode.chosen for mode in modes) == 1)
        self.require(sum(mode.chosen for mode in modes if mode.stops) == self.stops[k])
        self.require(sum(mode.chosen for mode in modes if mode.overtakes) == self.overtakes[k])
        self.require(sum(mode.local_dwell for mode in modes) == self.local_dwell[k])
        self.require(sum(mode.express_dwell for mode in modes) == self.express_dwell[k])
        gained = link.accelerate * (1 - self.stops[k - 1]) + link.brake * (1 - self.stops[k])
        left = sum(mode.departure for mode in self.modes[k - 1])
        self.require(sum(mode.arrival for mode in modes) == left - gained)
        self.modes.append(modes)
