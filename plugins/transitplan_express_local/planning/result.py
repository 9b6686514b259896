"""What the planner returns."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from transitplan_core import Feed, Line
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.inputs.planfile import FORMAT
from transitplan_express_local.inputs.settings import JOINT_SETTINGS
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.fleet import Fleet, fleet_needed
from transitplan_express_local.paper.solvers.feasibility import express_can_skip
from transitplan_express_local.paper.solvers.size import coarsened
from transitplan_express_local.planning.design import Design
from transitplan_express_local.service.steady import steady_line
from transitplan_express_local.service.window import Proposal, Service, build_service


@dataclass(frozen=True)
class Price:
    """What a setting costs some directions, in passenger-seconds a period.

    Attributes:
        proven: Whether both totals are proven optima.
    """

    setting: str
    directions: tuple[int, ...]
    with_it: float
    without_it: float
    proven: bool


@dataclass(frozen=True, repr=False)
class Result:
    """The plan for each direction of a line, and the service that follows from it."""

    brief: Brief
    directions: tuple[Design, ...]
    prices: tuple[Price, ...] = ()
    service: Service | None = field(init=False, compare=False)

    def __post_init__(self) -> None:
        proposals = [
            Proposal(each.case.line, each.problem, each.cycle if each.runs else None)
            for each in self.directions
            if each.case.line
        ]
        network, settings = self.brief.network, self.brief.settings
        service = build_service(network, proposals, self.fleet(), settings) if network else None
        object.__setattr__(self, "service", service)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each direction. Totals are passenger-seconds a period."""
        return pd.DataFrame(
            each.row | {"demand_is_estimated": self.brief.is_estimated} for each in self.directions
        )

    @property
    def stations(self) -> pd.DataFrame:
        """Every direction's `Design.stations`."""
        return pd.concat([each.stations for each in self.directions], ignore_index=True)

    @property
    def pairs(self) -> pd.DataFrame:
        """Every direction's `Design.pairs`."""
        return pd.concat([each.pairs for each in self.directions], ignore_index=True)

    def fleet(self, all_stop: bool = False) -> Fleet | None:
        """The trains that the service needs as it repeats. None if its periods differ."""
        problems = [each.problem for each in self.directions]
        cycles = [
            Cycle.all_stop(each.problem) if all_stop else each.running_cycle
            for each in self.directions
        ]
        return fleet_needed(problems, cycles, self.brief.settings.turnaround)

    @property
    def feed(self) -> Feed | None:
        """The whole feed, with the window's trips replaced in each direction where that pays."""
        return self.service.feed if self.service else None

    @property
    def lines(self) -> tuple[Line, ...]:
        """Each direction with its trips after the change; from a plan file, a few periods."""
        if self.service:
            return self.service.lines
        return tuple(
            steady_line(self.brief.name, each.case.direction, each.problem, each.running_cycle)
            for each in self.directions
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Whatever the user should know before trusting the result."""
        found, settings = list(self.brief.warnings), self.brief.settings
        for each in self.directions:
            name, rules = f"Direction {each.case.direction}", each.problem.rules
            if each.objective == "published" and each.saving("published") > 0 > each.saving(
                "exact"
            ):
                found.append(
                    f"{name}: the published count claims a saving of {each.saving():.2%}, "
                    "but under the "
                    f"exact count this plan is {-each.saving('exact'):.2%} worse than all-stop "
                    "service. "
                    "Use --objective exact."
                )
            if not each.problem.riders.any():
                found.append(
                    f"{name} has no passengers in the demand. If the table runs the other way, "
                    "give --demand-transpose."
                )
            elif each.proof and all(each.plan.stops) and _has_no_room(each):
                found.append(
                    f"{name}: the headway is too short for any express. "
                    f"With a period of {rules.period} s "
                    f"and min_clearance {rules.clearance} s, "
                    "skipping any station catches the local ahead. "
                    "Raise --period, lower --min-clearance, or add --passing stations."
                )
        if settings.same_stops and len(self.directions) < 2:
            found.append("--same-stops has no effect on one direction.")
        if settings.robust and not self.directions[0].problem.scenarios:
            found.append("--robust has no effect without several --demand files.")
        fleet, service = self.fleet(), self.service
        needed = max(fleet.trains if fleet else 0, (service and service.trains_after) or 0)
        if (
            settings.max_fleet
            and needed > settings.max_fleet
            and all(each.proof for each in self.directions)
        ):
            found.append(
                f"The service as it stands needs {needed} trains, "
                f"and --max-fleet is {settings.max_fleet}."
            )
        return (*found, *(service.warnings if service else ()))

    def to_json(self) -> dict[str, Any]:
        """The plan file."""
        settings = self.brief.settings
        fleets = {"all_stop": self.fleet(all_stop=True), "plan": self.fleet()}
        data = {
            "format": FORMAT,
            **self.brief.header,
            "settings": {name: getattr(settings, name) for name in JOINT_SETTINGS},
            "directions": [each.to_json() for each in self.directions],
            "fleet": {name: fleet.trains for name, fleet in fleets.items() if fleet},
            "prices": [asdict(price) for price in self.prices],
            "ridership": [
                {"name": each.name, **asdict(each.account)} for each in self.brief.riderships
            ],
            "service": self.service and self.service.to_json(),
            "warnings": self.warnings,
        }
        return {key: value for key, value in data.items() if value}

    def __repr__(self) -> str:
        return f"{self.brief.title}\n{self.summary.to_string(index=False)}"

    def _repr_html_(self) -> str:
        """The plugin draws it, through a hook, so that a result need not know of any report."""
        return "".join(self.brief.host.collect("express_local_notebook", result=self))


def _has_no_room(design: Design) -> bool:
    """Whether the rules, and not the pins or the passengers, keep the express stopping."""
    problem = design.problem
    free = any(len(problem.stop_choices(k)) > 1 for k in range(problem.size))
    return free and not express_can_skip(coarsened(problem))
