"""`--max-fleet`: a limit on the trains needed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from transitplan_express_local.fleet import fleet_needed, return_time, trains_by_phase
from transitplan_express_local.plan import Gaps, Plan
from transitplan_express_local.problem import Flags, Problem
from transitplan_express_local.rules import Violation
from transitplan_express_local.side_rules.base import Budget, JointRule

if TYPE_CHECKING:
    from transitplan_express_local.solvers.milp.program import Expression
    from transitplan_express_local.solvers.milp.timetable import Timetable


@dataclass(frozen=True)
class MaxFleet(JointRule):
    """At most `trains` trains work the service, each taking `turnaround` seconds at a terminal."""

    trains: int
    turnaround: int

    def violations(self, problems: Sequence[Problem], plans: Sequence[Plan]) -> Iterator[Violation]:
        needed = fleet_needed(problems, plans, self.turnaround).trains
        if needed > self.trains:
            message = (
                f"the service needs {needed} trains with a turnaround of {self.turnaround} s, "
                f"and the limit is {self.trains}"
            )
            yield Violation("max_fleet", None, message, needed - self.trains)

    def constrain(self, timetables: Sequence[Timetable]) -> None:
        out, back = timetables[0], timetables[-1]
        if out is back:
            spans = self._spans(out, return_time(out.problem, self.turnaround), out)
        else:
            phase = out.program.variable(0, out.problem.rules.period)
            spans = self._spans(out, self.turnaround - phase, back)
            spans += self._spans(back, self.turnaround + phase, out)
        out.require(spans <= self.trains)

    def _spans(self, arriving: Timetable, delay: Expression, leaving: Timetable) -> Expression:
        """The periods by which `leaving`'s trains lag `arriving`'s, ready after `delay`."""
        program, period = arriving.program, arriving.problem.rules.period
        local, express = arriving.end_to_end()
        after_local = program.product(program.binary(), leaving.offset, 0, period)
        lags = [program.variable(-2, self.trains + 6, integral=True) for _ in range(2)]
        program.require(after_local + period * lags[0] >= local + delay)
        after_express = leaving.offset - after_local
        program.require(after_express + period * lags[1] >= arriving.offset + express + delay)
        return sum(lags)

    def doomed(self, problems: Sequence[Problem], gaps: Sequence[Gaps]) -> Flags:
        too_many: Flags = trains_by_phase(problems, gaps, self.turnaround)[0].min(0) > self.trains
        return too_many

    def budgets(self, problems: Sequence[Problem]) -> Iterator[Budget]:
        """A period's trips and turnarounds must fit in the time that the trains have."""
        alone = len(problems) == 1
        idle = 2 * return_time(problems[0], self.turnaround) if alone else 4 * self.turnaround
        yield Budget(self.trains * problems[0].rules.period - idle, running=1)
