"""What a side rule is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from transitplan_express_local.model.problem import Flags, Floats, Problem
    from transitplan_express_local.model.rules import Violation
    from transitplan_express_local.paper.graph import Graph
    from transitplan_express_local.paper.milp.timetable import Timetable
    from transitplan_express_local.paper.plan import Plan, PlanIntervals


@dataclass(frozen=True)
class LinearBudget:
    """A linear limit that every plan which keeps a rule also keeps. The search prices it.

    Attributes:
        running: What a second of either train's end-to-end time uses.
        on_express: What a pair uses if all its riders take the express, indexed by whether the
            express stops at the origin, whether at the destination, the origin, the destination.
        offsets: For a joint rule, what a second of each direction's offset uses.
        last_intervals: Likewise, of the time from the local to the express at its last station.
    """

    limit: float
    running: float = 0.0
    on_express: Floats | None = None
    offsets: tuple[float, ...] = ()
    last_intervals: tuple[float, ...] = ()

    def at_ends(self, side: int) -> tuple[float, float]:
        """What a second of a direction's offset uses, and a second of its last interval."""
        return (self.offsets[side], self.last_intervals[side]) if self.offsets else (0.0, 0.0)


class SideRule(ABC):
    """A constraint on one direction's plan, which every method honours.

    `violations` and `constrain` must say the same thing. The other members are optional: they
    let `--method auto` find and prove the optimum sooner, and must never exclude a valid plan.
    """

    favours_short_dwells = False
    """True if shortening both trains' dwells at a station equally can never break the rule."""

    @abstractmethod
    def violations(self, problem: Problem, plan: Plan) -> Iterable[Violation]:
        """Check a plan, without a solver.

        Args:
            problem: The direction that is being planned.
            plan: A complete plan for it.

        Returns:
            Each way in which the plan breaks the rule; nothing if it keeps it.
        """

    @abstractmethod
    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        """State the rule to the MILP.

        Args:
            problem: The direction that is being planned.
            timetable: Its variables. Give each linear constraint to `timetable.require`.
        """

    def allowed_arcs(self, problem: Problem, graph: Graph) -> Sequence[Flags] | None:
        """Rule out ways through a station before the search starts.

        Args:
            problem: The direction that is being planned.
            graph: For each station, arrays that describe every way through it.

        Returns:
            For each station, True for the ways that a valid plan may take; or None to allow all.
        """
        return None

    def doomed(self, problem: Problem, gaps: PlanIntervals) -> Flags | None:
        """Reject partial plans during the search.

        Args:
            problem: The direction that is being planned.
            gaps: Many plans, as arrays with a row for each and a column for each station so far.

        Returns:
            True for each plan that breaks the rule however it goes on; or None to reject none.
        """
        return None

    def budgets(self, problem: Problem, graph: Graph) -> Iterable[LinearBudget]:
        """Tighten the search's bound.

        Args:
            problem: The direction that is being planned.
            graph: The ways through each station that are still open.

        Returns:
            Linear limits that every valid plan on the graph keeps.
        """
        return ()


class JointRule(ABC):
    """A constraint on the directions together. It must favour short dwells."""

    @abstractmethod
    def violations(self, problems: Sequence[Problem], plans: Sequence[Plan]) -> Iterable[Violation]:
        """How the plans break the rule, found without a solver."""

    @abstractmethod
    def constrain(self, timetables: Sequence[Timetable]) -> None:
        """State the rule to the MILP."""

    def doomed(self, problems: Sequence[Problem], gaps: Sequence[PlanIntervals]) -> Flags | None:
        """Which of many sets of complete plans break the rule."""
        return None

    def is_possible(self, problems: Sequence[Problem], graphs: Sequence[Graph]) -> bool:
        """False if no paths of the graphs can keep the rule."""
        return True

    def budgets(self, problems: Sequence[Problem]) -> Iterable[LinearBudget]:
        """Limits that the rule implies, on the directions' summed use."""
        return ()

    def alternatives(
        self, problems: Sequence[Problem], graphs: Sequence[Graph]
    ) -> Sequence[Sequence[LinearBudget]]:
        """Sets of tighter limits, of which all valid plans on the graphs keep at least one set."""
        return ()
