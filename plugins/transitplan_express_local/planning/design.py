"""A plan for one direction, with all that follows from it."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.planfile import plan_json, problem_json
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Floats, Objective, Problem
from transitplan_express_local.model.riders import journeys
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.passengers import Loads, PassengerTimes, all_stop_score, score
from transitplan_express_local.paper.plan import Plan, express_times, local_times
from transitplan_express_local.paper.rules import slack
from transitplan_express_local.paper.solvers.task import (
    Ending,
    Method,
    Solution,
    relative_gap,
    status_of,
)
from transitplan_express_local.planning.figures import tidy

Count = Literal["exact", "published", "all_stop"]


@dataclass(frozen=True)
class Proof:
    """What the solver established.

    Attributes:
        value: What was minimised: passenger-seconds, or with `robust` the largest regret.
        bound: No valid plan has a lower value.
    """

    method: Method
    ending: Ending
    value: float
    bound: float
    seconds: float

    @classmethod
    def of(cls, solution: Solution, method: Method, value: float | None = None) -> "Proof":
        """The proof for a solution, or for the direction of it that accounts for `value`."""
        value = solution.value if value is None else value
        bound = max(0.0, value - (solution.value - solution.bound))
        return cls(method, solution.ending, value, bound, solution.seconds)

    @property
    def status(self) -> str:
        """`optimal`, `time-limit` or `interrupted`."""
        return status_of(self.ending)

    @property
    def gap(self) -> float:
        """The share of the value that might still be saved."""
        return relative_gap(self.value, self.bound)


@dataclass(frozen=True)
class Outcome:
    """How a plan fares in one scenario, beside the best plan for that scenario."""

    name: str
    passenger_seconds: float
    best: float
    best_is_proven: bool = True

    @property
    def regret(self) -> float:
        """What not knowing the scenario beforehand costs."""
        return self.passenger_seconds - self.best


@dataclass(frozen=True)
class Design:
    """One direction's plan.

    Attributes:
        proof: None if the plan was not optimised here.
        ruling: Whether it pays, where that is not a matter of its own passenger time: a rule
            ties the directions together, or the regret is what counts.
    """

    case: Case
    plan: Plan
    objective: Objective
    proof: Proof | None = None
    scenarios: tuple[Outcome, ...] = ()
    violations: tuple[Violation, ...] = ()
    ruling: bool | None = None

    @property
    def problem(self) -> Problem:
        """What was planned."""
        return self.case.problem

    @cached_property
    def scores(self) -> dict[Count, PassengerTimes]:
        """The passengers' time under both counts, and if the same trains stopped everywhere."""
        return {
            "published": score(self.problem, self.countable, "published"),
            "exact": score(self.problem, self.countable, "exact"),
            "all_stop": all_stop_score(self.problem),
        }

    @property
    def countable(self) -> Plan:
        """Passengers can be counted over a plan that breaks rules, if it serves the terminals."""
        return replace(self.plan, stops=(True, *self.plan.stops[1:-1], True))

    @property
    def passenger_seconds(self) -> dict[Count, float]:
        """The totals of `scores`, per period."""
        return {count: each.total for count, each in self.scores.items()}

    def saving(self, objective: Objective | None = None) -> float:
        """The share of all-stop service's passenger time that the plan saves."""
        totals = self.passenger_seconds
        return (
            1 - totals[objective or self.objective] / totals["all_stop"]
            if totals["all_stop"]
            else 0.0
        )

    @property
    def pays(self) -> bool:
        """Whether to run the plan."""
        return self.saving() > 1e-9 if self.ruling is None else self.ruling

    @cached_property
    def cycle(self) -> Cycle:
        """The plan as a cycle of two trains."""
        return self.plan.cycle(self.problem)

    @property
    def verdict(self) -> Literal["express-local", "all-stop"]:
        """`pays`, as the plan file says it."""
        return "express-local" if self.pays else "all-stop"

    @property
    def overtake_names(self) -> tuple[str, ...]:
        """The stations where the express overtakes."""
        return tuple(compress((each.label for each in self.problem.stations), self.plan.overtakes))

    @property
    def row(self) -> dict[str, Any]:
        """The main figures, for a table of plans. Totals are passenger-seconds a period."""
        return {
            "direction": self.case.direction,
            "verdict": self.verdict,
            "saving": self.saving(),
            **{str(count): total for count, total in self.passenger_seconds.items()},
            "period": self.problem.rules.period,
            "express_stops": sum(self.plan.stops),
            "overtakes": ", ".join(self.overtake_names),
            "status": self.proof and self.proof.status,
            "gap": self.proof and self.proof.gap,
        }

    @cached_property
    def loads(self) -> Loads:
        """The passengers on each train over each link."""
        return Loads(*journeys(self.problem, self.cycle).loads)

    @property
    def changes(self) -> Floats:
        """How much longer each pair's trip takes than under all-stop service, under `exact`."""
        return self.scores["exact"].journey - self.scores["all_stop"].journey

    @property
    def stations(self) -> pd.DataFrame:
        """A row for each station. Times count from the local's departure; loads are on leaving."""
        problem, plan = self.problem, self.plan
        local, express = local_times(problem, plan), express_times(problem, plan)
        return pd.DataFrame(
            {
                "direction": self.case.direction,
                "id": [station.id for station in problem.stations],
                "name": [station.label for station in problem.stations],
                "express_stops": plan.stops,
                "overtake": plan.overtakes,
                "local_dwell": plan.local_dwell,
                "express_dwell": plan.express_dwell,
                "local_arrival": local.arrival,
                "local_departure": local.departure,
                "express_arrival": express.arrival,
                "express_departure": express.departure,
                "local_load": np.append(self.loads.local, 0),
                "express_load": np.append(self.loads.express, 0),
                "slack": [each.slack for each in slack(problem, plan)],
            }
        )

    @property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair with passengers: how many a period, and their mean seconds."""
        origins, destinations = ends = np.nonzero(self.problem.riders)
        ids = np.array([station.id for station in self.problem.stations])
        places = {
            "direction": self.case.direction,
            "origin": ids[origins],
            "destination": ids[destinations],
        }
        times = {str(count): each.journey[ends] for count, each in self.scores.items()}
        return pd.DataFrame(
            {
                **places,
                "passengers": self.problem.riders[ends],
                **times,
                "change": self.changes[ends],
            }
        )

    def to_json(self) -> dict[str, Any]:
        """The direction as the plan file holds it."""
        data = {
            "direction": self.case.direction,
            "problem": problem_json(self.problem),
            "plan": plan_json(self.problem, self.plan),
            "verdict": self.verdict,
            "passenger_seconds": {
                count: tidy(total) for count, total in self.passenger_seconds.items()
            },
            "waiting_seconds": {count: tidy(each.waiting) for count, each in self.scores.items()},
            "riding_seconds": {count: tidy(each.riding) for count, each in self.scores.items()},
            "loads": {train: list(map(tidy, each)) for train, each in self.loads._asdict().items()},
            "slack": [tidy(each.slack) for each in slack(self.problem, self.plan)],
            "candidates": [asdict(each) for each in self.case.candidates],
            "sources": self.case.sources,
            "scenarios": [
                {"name": each.name}
                | {k: tidy(getattr(each, k)) for k in ("passenger_seconds", "best", "regret")}
                | {"best_is_proven": each.best_is_proven}
                for each in self.scenarios
            ],
            "violations": [asdict(each) for each in self.violations],
            "solve": self.proof and self._proof_json(self.proof),
        }
        return {key: value for key, value in data.items() if value or key == "direction"}

    def _proof_json(self, proof: Proof) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "method": proof.method,
            "status": proof.status,
            "ending": proof.ending,
            "value": tidy(proof.value),
            "bound": tidy(proof.bound),
            "gap": proof.gap,
            "seconds": round(proof.seconds, 4),
        }
