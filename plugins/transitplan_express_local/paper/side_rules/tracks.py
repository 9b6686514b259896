"""`sites --count`: a budget of new passing tracks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.side_rules.base import SideRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.milp.timetable import Timetable


@dataclass(frozen=True)
class TrackBudget(SideRule):
    """The express overtakes at no more than `count` of the stations whose ids are in `sites`."""

    sites: frozenset[str]
    count: int
    favours_short_dwells = True

    def positions(self, problem: Problem) -> frozenset[int]:
        """Where the sites are on a direction."""
        return frozenset(k for k, each in enumerate(problem.stations) if each.id in self.sites)

    def violations(self, problem: Problem, plan: Plan) -> Iterator[Violation]:
        used = sum(plan.overtakes[k] for k in self.positions(problem))
        if used > self.count:
            message = f"the plan needs {used} new passing tracks, and {self.count} may be built"
            yield Violation("count", None, message, used - self.count)

    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        used = sum(timetable.overtakes[k] for k in sorted(self.positions(problem)))
        timetable.require(used <= self.count)
