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
    from transitplan_express_local.paper.plan import Gaps, Plan


@dataclass(frozen=True)
class Budget:
    """A linear limit that every plan which keeps a rule also keeps. The search prices it.

    Attributes:
        running: What a second of either train's end-to-end time uses.
        on_express: What a pair uses if all its riders take the express, indexed by whether the
            express stops at the origin, whether at the destination, the origin, the destination.
    """

    limit: float
    running: float = 0.0
    on_express: Floats | None = None


class SideRule(ABC):
    """A constraint on one direction's plan, which every method honours.

    `violations` and `constrain` must say the same thing. The other members are optional: they
    let `--method auto` find and prove the optimum sooner, and must never exclude a valid plan.
    """

    favours_short_dwells = False
    """True if shortening both trains' dwells at a station equally can never break the rule."""

    @abstractmethod
    def violations(self, problem: Problem, plan: Plan) -> Iterable[Violation]:
        """How a plan breaks the rule, found without a solver."""

    @abstractmethod
    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        """State the rule to the MILP, through `timetable.require`."""

    def allowed_arcs(self, problem: Problem, graph: Graph) -> Sequence[Flags] | None:
        """For each station, the ways through it that a valid plan may take."""
        return None

    def doomed(self, problem: Problem, gaps: Gaps) -> Flags | None:
        """Which of some plans, decided up to a station, break the rule however they go on."""
        return None

    def budgets(self, problem: Problem, graph: Graph) -> Iterable[Budget]:
        """Limits that the rule implies for the paths of `graph`."""
        return ()


class JointRule(ABC):
    """A constraint on the directions together. It must favour short dwells."""

    @abstractmethod
    def violations(self, problems: Sequence[Problem], plans: Sequence[Plan]) -> Iterable[Violation]:
        """How the plans break the rule, found without a solver."""

    @abstractmethod
    def constrain(self, timetables: Sequence[Timetable]) -> None:
        """State the rule to the MILP."""

    def doomed(self, problems: Sequence[Problem], gaps: Sequence[Gaps]) -> Flags | None:
        """Which of many sets of complete plans break the rule."""
        return None

    def is_possible(self, problems: Sequence[Problem], graphs: Sequence[Graph]) -> bool:
        """False if no paths of the graphs can keep the rule."""
        return True

    def budgets(self, problems: Sequence[Problem]) -> Iterable[Budget]:
        """Limits that the rule implies, on the directions' summed use."""
        return ()
