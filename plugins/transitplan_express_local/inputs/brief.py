"""The question that is put to the planner: each direction's problem, and where it came from."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

from pydantic import ValidationError

from transitplan_core import Host, InputError, Line, Network, Ridership, StationIndex, did_you_mean
from transitplan_express_local.inputs.candidates import Candidate
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.problem import Link, Problem, Rules, Scenario, StationRules
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.side_rules.base import SideRule
from transitplan_express_local.paper.side_rules.max_fleet import MaxFleet
from transitplan_express_local.paper.solvers.task import Effort, Task


@dataclass(frozen=True)
class Case:
    """One direction.

    Attributes:
        line: The feed's line, unless the problem came from a plan file.
        sources: Whether each `min_dwell`, `accelerate` and `brake` was given, measured or assumed.
        stored: The plan that came with the problem in a plan file.
    """

    direction: int
    problem: Problem
    candidates: tuple[Candidate, ...]
    line: Line | None = None
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stored: Plan | None = None

    @property
    def label(self) -> str:
        """The direction and its two ends."""
        first, *_, last = self.problem.stations
        return f"Direction {self.direction}, {first.label} to {last.label}"


@dataclass(frozen=True)
class Brief:
    """A line to plan.

    Attributes:
        header: The plan file's `routes`, `date`, `window` and `demand_basis`, where known.
    """

    host: Host
    name: str
    cases: tuple[Case, ...]
    settings: PlanSettings
    index: StationIndex
    header: Mapping[str, Any]
    network: Network | None = None
    riderships: tuple[Ridership, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_estimated(self) -> bool:
        """Whether the demand between pairs of stations is an estimate."""
        return bool(self.header.get("demand_basis", "counted") != "counted")

    @property
    def is_joint(self) -> bool:
        """Whether a rule ties the directions together."""
        return len(self.cases) > 1 and (
            self.settings.same_stops or self.settings.max_fleet is not None
        )

    @property
    def effort(self) -> Effort:
        """How the settings ask for a task to be solved."""
        return Effort(**{each.name: getattr(self.settings, each.name) for each in fields(Effort)})

    def task(self, cases: Sequence[Case], joint_rules: bool = True) -> Task:
        """What to solve for some directions, with every plugin's side rules."""
        settings, problems = self.settings, tuple(case.problem for case in cases)
        fleet = [MaxFleet(settings.max_fleet, settings.turnaround)] if settings.max_fleet else []
        return Task(
            problems,
            settings.objective,
            tuple(map(self._side_rules, problems)),
            joint_rules=tuple(fleet * joint_rules),
            same_stops=joint_rules and settings.same_stops and len(cases) > 1,
            candidates=frozenset(each.station for case in cases for each in case.candidates),
        )

    def _side_rules(self, problem: Problem) -> tuple[SideRule, ...]:
        known = len(self.host.warnings)
        rules = self.host.collect("express_local_side_rules", problem=problem)
        if failures := self.host.warnings[known:]:  # to go on would drop a constraint
            raise InputError(failures[0], "Mend that plugin, or uninstall it.")
        return tuple(rules)

    @property
    def title(self) -> str:
        """The line, the date and the window."""
        window = "-".join(time.removesuffix(":00") for time in self.header.get("window", ()))
        return ", ".join(filter(None, (self.name, self.header.get("date"), window)))


@contextmanager
def reporting_faults(place: str, way_out: str) -> Iterator[None]:
    """Turn what pydantic finds wrong in the block into one `InputError`."""
    try:
        yield
    except ValidationError as error:
        found = error.errors()
        found = [each for each in found if each["type"] != "too_short"] or found  # else a knock-on
        faults = [f"{place}: {_describe(fault)}." for fault in found]
        more = [f"And {len(faults) - 8} more."] * (len(faults) > 8)
        raise InputError("\n".join(faults[:8] + more), way_out) from None


def _describe(fault: Mapping[str, Any]) -> str:
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])[
        1:
    ]
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if fault["type"] == "extra_forbidden":
        known = [
            name
            for kind in (Problem, StationRules, Link, Rules, Scenario)
            for name in kind.model_fields
        ]
        return f"there is no key {path}.{did_you_mean(str(fault['loc'][-1]), known)}".removesuffix(
            "."
        )
    if fault["type"] == "missing":
        return f"{path} is missing"
    value = "" if isinstance(fault["input"], dict | list | tuple) else f" is {fault['input']!r}"
    return f"{path}{value}: {rule}" if path else str(rule)
