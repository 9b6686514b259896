"""A task as one MILP."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from transitplan_core import replacing
from transitplan_express_local.model.problem import Floats
from transitplan_express_local.paper.milp import published
from transitplan_express_local.paper.milp.program import Expression, Program
from transitplan_express_local.paper.milp.timetable import Timetable
from transitplan_express_local.paper.passengers import local_only_total, through_riders
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.task import Task


class Model:
    """The timetables of a task's directions, its side rules and its objective."""

    def __init__(self, task: Task, check_clock: Callable[[], None] = lambda: None) -> None:
        self._task = task
        self.program = program = Program(check_clock)
        on_step = task.objective == "exact" or not task.is_plain
        self.timetables = [Timetable(program, problem, on_step) for problem in task.problems]
        for side, timetable in enumerate(self.timetables):
            for rule in task.all_rules_of(side):
                rule.constrain(timetable.problem, timetable)
        for joint_rule in task.all_joint_rules:
            joint_rule.constrain(self.timetables)

        times = [
            sum(each) for each in zip(*map(self._passenger_times, self.timetables), strict=True)
        ]
        if task.scenario_bests:
            largest_regret = program.variable(-max(task.scenario_bests), float("inf"))
            for time, best in zip(times, task.scenario_bests, strict=True):
                program.require(largest_regret >= time - best)
            program.minimise(largest_regret)
        else:
            program.minimise(times[0])

    def plans(self, solution: Any) -> list[Plan]:
        """The plans in a solution."""
        return [timetable.plan(solution) for timetable in self.timetables]

    def write(self, path: Path) -> None:
        """Write the model as MPS if the name ends so, and else in the LP format."""
        with replacing(path) as temporary:
            kind = "mps" if path.suffix.lower() == ".mps" else "lp"
            self.program.model.write(str(temporary), format=kind)

    def _passenger_times(self, timetable: Timetable) -> list[Expression]:
        """One direction's passenger time (equation 26) under each of the task's demands."""
        problem = timetable.problem
        demands = self._task.demands(problem)
        savings = {}
        if self._task.objective == "published":
            pairs = np.argwhere(sum(demands)).tolist()
            savings = {(i, j): published.saving(timetable, i, j) for i, j in pairs}

        def time(riders: Floats) -> Expression:
            through = through_riders(riders).tolist()
            held = sum(number * timetable.held(k - 1, k + 1) for k, number in enumerate(through))
            saved = sum(float(riders[pair]) * saving for pair, saving in savings.items())
            if self._task.objective == "exact":
                for origin, row in enumerate(riders.tolist()):
                    saved += timetable.riders.saving(origin, {j: n for j, n in enumerate(row) if n})
            return local_only_total(problem, riders) + held - saved

        return [time(riders) for riders in demands]
