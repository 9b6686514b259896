"""Several named plans for one line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd

from transitplan_core import InputError, Notice
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.planfile import FORMAT
from transitplan_express_local.inputs.settings import PlanSettings, flag
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.design import Design, Proof
from transitplan_express_local.studies.against_today import AgainstToday
from transitplan_express_local.studies.workers import Answer

Kind = Literal["strategies", "single", "subsets", "count"]

INTERRUPTED = "Interrupted."
"""Why a variant has no plan, if its solve was stopped before it found one."""


@dataclass(frozen=True)
class Variant:
    """One alternative.

    Attributes:
        failures: Why it has no plan, for each direction that has none.
        against_today: By direction, in `strategies` from a feed.
    """

    name: str
    directions: tuple[Design, ...]
    failures: Mapping[int, str]
    against_today: Mapping[int, AgainstToday] = field(default_factory=dict)

    def design(self, direction: int) -> Design | None:
        """Its plan for one direction."""
        return next((each for each in self.directions if each.case.direction == direction), None)

    def to_json(self) -> dict[str, Any]:
        """The variant as the plan file holds it."""
        directions = []
        for design in self.directions:
            directions.append(design.to_json())
            if judged := self.against_today.get(design.case.direction):
                directions[-1]["against_today"] = asdict(judged)
        data: dict[str, Any] = {"name": self.name, "directions": directions}
        if self.failures:
            data["failures"] = [
                {"direction": direction, "reason": why} for direction, why in self.failures.items()
            ]
        return data


@dataclass(frozen=True, repr=False)
class Study:
    """What `strategies` and `sites` return.

    Attributes:
        kind: Which study it is.
        brief: The line, the riders and the settings that it was asked about.
        variants: Each strategy or set of tracks, with its plans.
    """

    kind: Kind
    brief: Brief
    variants: tuple[Variant, ...]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each variant and direction that has a plan."""
        rows = []
        for variant in self.variants:
            for design in variant.directions:
                row = {"variant": variant.name} | design.row
                row["demand_is_estimated"] = self.brief.is_estimated
                if judged := variant.against_today.get(design.case.direction):
                    row |= judged.columns
                rows.append(row)
        return pd.DataFrame(rows)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those from reading the input, and settings that a study does not apply."""
        return (*self.brief.warnings, *unused_settings(self.brief.settings))

    def to_json(self) -> dict[str, Any]:
        """What `--json` writes. `--variant` reads any one of its variants as a plan file."""
        return {
            "format": FORMAT,
            **self.brief.header,
            "variants": [each.to_json() for each in self.variants],
            "notices": Notice.listed(self.warnings),
        }

    def __repr__(self) -> str:
        return f"{self.brief.title}\n{self.summary.to_string(index=False)}"

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False)


def unused_settings(settings: PlanSettings) -> list[str]:
    """A warning if any setting that ties solves together is on."""
    joint = ("same_stops", "max_fleet", "robust")
    flags = [flag(name) for name in joint if getattr(settings, name)]
    if not flags:
        return []
    return [
        Notice(
            "setting-unused",
            "A study solves each direction alone, for its expected time, "
            f"so {', '.join(flags)} had no effect.",
            "caution",
        )
    ]


def task_for(brief: Brief, case: Case) -> Task:
    """The solve of one direction on its own."""
    return brief.task([case], joint_rules=False)


def variant_of(name: str, brief: Brief, answers: Iterable[tuple[Case, Answer | None]]) -> Variant:
    """A variant from each direction's answer. None stands for a solve that was interrupted."""
    designs, failures = [], {}
    for case, answer in answers:
        if isinstance(answer, Solution):
            proof = Proof.of(answer, brief.settings.method)
            designs.append(Design(case, answer.plans[0], brief.settings.objective, proof))
        else:
            failures[case.direction] = answer.problem if answer else INTERRUPTED
    return Variant(name, tuple(designs), failures)


def raise_if_all_failed(answers: Sequence[Answer]) -> None:
    """Raise the first answer's error if no solve succeeded, since then the input is at fault."""
    errors = [answer for answer in answers if isinstance(answer, InputError)]
    if errors and len(errors) == len(answers):
        raise errors[0]
