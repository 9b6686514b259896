"""A limit on the two trains' end-to-end time, for the `running-time` strategy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.graph import Graph, cheapest_through, running_times
from transitplan_express_local.paper.plan import Plan, PlanIntervals, RunningTime
from transitplan_express_local.paper.side_rules.base import LinearBudget, SideRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.milp.timetable import Timetable


@dataclass(frozen=True)
class MaxRunningTime(SideRule):
    """The local and the express together take at most `seconds` from end to end."""

    seconds: float
    favours_short_dwells = True

    def violations(self, problem: Problem, plan: Plan) -> Iterator[Violation]:
        over = float(RunningTime.of(problem).total(PlanIntervals.of(problem, plan))) - self.seconds
        if over > ROUNDING:
            yield Violation("running_time", None, f"the trains run {over:g} s too long", over)

    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        timetable.require(sum(timetable.end_to_end()) <= self.seconds + ROUNDING)

    def allowed_arcs(self, problem: Problem, graph: Graph) -> list[Flags]:
        least = cheapest_through(graph, running_times(problem, graph))
        return [each <= self.seconds + ROUNDING for each in least]

    def budgets(self, problem: Problem, graph: Graph) -> Iterator[LinearBudget]:
        yield LinearBudget(self.seconds, running=1)
