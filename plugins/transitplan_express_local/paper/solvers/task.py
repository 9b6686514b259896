"""What is to be solved, and what comes back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.model.problem import Floats, Objective, Problem
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.passengers import totals
from transitplan_express_local.paper.plan import Plan, PlanIntervals
from transitplan_express_local.paper.rules import violations
from transitplan_express_local.paper.side_rules.base import JointRule, SideRule
from transitplan_express_local.paper.side_rules.same_stops import SameStops
from transitplan_express_local.paper.side_rules.tracks import TrackBudget

Method = Literal["auto", "guided", "direct"]
Status = Literal["optimal", "time-limit", "interrupted"]
Ending = Literal["proven", "gap", "time", "memory", "interrupted"]


@dataclass(frozen=True)
class Task:
    """One direction, or two that a rule ties together. It can be pickled and sent to a worker.

    Attributes:
        side_rules: For each direction in turn, if any has some.
        scenario_bests: Each scenario's own optimum. If given, the value to minimise is the
            largest regret against these, and not the passengers' time.
        candidates: Ids of the major-station candidates, from which a first plan is made.
    """

    problems: tuple[Problem, ...]
    objective: Objective = "exact"
    side_rules: tuple[tuple[SideRule, ...], ...] = ()
    joint_rules: tuple[JointRule, ...] = ()
    same_stops: bool = False
    tracks: TrackBudget | None = None
    scenario_bests: tuple[float, ...] = ()
    candidates: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for problem in self.problems:
            if self.objective == "published" and problem.rules.wait_weight != 1:
                raise InputError(
                    f"wait_weight is {problem.rules.wait_weight:g}, "
                    "but --objective published is the paper's count, which has no such weight.",
                    "Use --objective exact, or --wait-weight 1.",
                )

    def rules_of(self, side: int) -> tuple[SideRule, ...]:
        """The side rules of the direction at a place in `problems`."""
        return self.side_rules[side] if self.side_rules else ()

    def all_rules_of(self, side: int) -> tuple[SideRule, ...]:
        """Those, and the one that the decomposition builds into its graph."""
        return (*self.rules_of(side), self.tracks) if self.tracks else self.rules_of(side)

    @property
    def all_joint_rules(self) -> tuple[JointRule, ...]:
        """`joint_rules`, and the one that the decomposition builds into its search."""
        return (*self.joint_rules, SameStops()) if self.same_stops else self.joint_rules

    @property
    def is_plain(self) -> bool:
        """Whether all that counts is a sum of passenger time over paths of the graph."""
        return not (any(self.side_rules) or self.joint_rules or self.scenario_bests)

    @property
    def is_opaque(self) -> bool:
        """Whether some side rule can judge only a finished plan, and one at a time."""
        return any(
            type(rule).doomed is SideRule.doomed
            and type(rule).allowed_arcs is SideRule.allowed_arcs
            for rules in self.side_rules
            for rule in rules
        )

    @property
    def longest_running(self) -> float:
        """What the joint rules allow for all the trains' end-to-end times together."""
        budgets = [each for rule in self.joint_rules for each in rule.budgets(self.problems)]
        return min((b.limit / b.running for b in budgets if b.on_express is None), default=math.inf)

    def demands(self, problem: Problem) -> list[Floats]:
        """The demands on one direction, of which the worst counts."""
        return problem.possible_riders if self.scenario_bests else [problem.riders]

    def costs(self, gaps: Sequence[PlanIntervals]) -> Floats:
        """The time, or the regret, under each demand (first axis). A value is the largest."""
        summed = sum(
            np.array([totals(problem, each, self.objective, d) for d in self.demands(problem)])
            for problem, each in zip(self.problems, gaps, strict=True)
        )
        costs: Floats = (np.transpose(summed) - np.array(self.scenario_bests or 0)).T
        return costs

    def value(self, plans: Sequence[Plan]) -> float:
        """What the solvers minimise."""
        gaps = [PlanIntervals.of(*each) for each in zip(self.problems, plans, strict=True)]
        return float(self.costs(gaps).max())

    def violations(self, plans: Sequence[Plan]) -> list[Violation]:
        """Every rule that the plans break."""
        found = [v for rule in self.all_joint_rules for v in rule.violations(self.problems, plans)]
        for side, (problem, plan) in enumerate(zip(self.problems, plans, strict=True)):
            found += violations(problem, plan)
            found += [v for rule in self.all_rules_of(side) for v in rule.violations(problem, plan)]
        return found


@dataclass(frozen=True)
class Effort:
    """How to solve a task.

    Attributes:
        time_limit: Seconds for each of the task's directions.
        gap: Stop once the plan is proven within this fraction of the optimum.
        order: How `guided` walks its tree.
        threads: For the decomposition and for HiGHS; None lets them use every core.
    """

    method: Method = "auto"
    solver: str = "highs"
    time_limit: float = 60.0
    gap: float = 0.0
    order: Literal["depth", "breadth"] = "depth"
    threads: int | None = None


@dataclass(frozen=True)
class Solution:
    """The best plans found for a task's directions, all checked, and what is proven of them.

    Attributes:
        bound: No valid plans have a lower value.
        seconds: For building and solving, without start-up or compiling.
    """

    plans: tuple[Plan, ...]
    value: float
    bound: float
    ending: Ending
    seconds: float

    @property
    def status(self) -> Status:
        """`optimal` only with a proof."""
        return status_of(self.ending)

    @property
    def gap(self) -> float:
        """The share of the value that might still be saved."""
        return relative_gap(self.value, self.bound)


def status_of(ending: Ending) -> Status:
    """The plan file's word for how a solve ended. Any limit counts as the time limit."""
    if ending == "proven":
        return "optimal"
    return "interrupted" if ending == "interrupted" else "time-limit"


def relative_gap(value: float, bound: float) -> float:
    """(value - bound) / value, and 0 where there is nothing to save."""
    return max(0.0, (value - bound) / value) if value > 0 else 0.0
