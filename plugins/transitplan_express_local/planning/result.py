"""What the planner returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import pandas as pd

from transitplan_core import Feed, Line, Notice
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.inputs.planfile import FORMAT, settings_json
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.fleet import Fleet, fleet_needed
from transitplan_express_local.model.riders import even_service
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.decision import Decision, decide
from transitplan_express_local.planning.placement import AnyDesign, was_optimised
from transitplan_express_local.planning.verdict import Verdict
from transitplan_express_local.planning.warnings import (
    design_warnings,
    setting_warnings,
    verdict_warnings,
)
from transitplan_express_local.service.fleet import running_trips, window_fleet
from transitplan_express_local.service.steady import steady_line
from transitplan_express_local.service.window import WrittenService

D = TypeVar("D", bound=AnyDesign, covariant=True)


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
class Result(Generic[D]):
    """The plan for each direction of a line, the service that follows, and the verdict on it.

    Attributes:
        directions: A `Design` for each from `plan`, and a `CycleDesign` from `improve`.
    """

    brief: Brief
    directions: tuple[D, ...]
    prices: tuple[Price, ...] = ()

    @cached_property
    def decision(self) -> Decision:
        """What runs, its trips and the verdicts.

        A command's result comes with it. For one that a program builds from its own designs, it
        is worked out when it is first read.
        """
        return decide(self.brief, self.directions)

    @property
    def service(self) -> WrittenService | None:
        """The window's new trips, checked for conflicts. None if the source was a plan file."""
        return self.decision.service

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """One for each direction, or one for both where they change together."""
        return self.decision.verdicts

    def verdict(self, direction: int) -> Verdict:
        """The verdict that covers direction 0 or 1.

        Raises:
            KeyError: If that direction was not planned.
        """
        return {way: each for each in self.verdicts for way in each.directions}[direction]

    def runs(self, design: AnyDesign) -> bool:
        """Whether a direction's plan is what runs there."""
        place = [each.case.direction for each in self.directions].index(design.case.direction)
        return self.decision.cycles[place] is not None

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each direction. Totals are passenger-seconds a period."""
        rows = []
        for design in self.directions:
            verdict = self.verdict(design.case.direction)
            against_today = verdict.saving if verdict.is_against_today else None
            advice = {"advice": verdict.advice, "saving_against_today": against_today}
            rows.append(design.row | {"demand_is_estimated": self.brief.is_estimated} | advice)
        return pd.DataFrame(rows)

    @property
    def stations(self) -> pd.DataFrame:
        """Every direction's `Design.stations`."""
        return pd.concat([each.stations for each in self.directions], ignore_index=True)

    @property
    def pairs(self) -> pd.DataFrame:
        """Every direction's `Design.pairs`."""
        return pd.concat([each.pairs for each in self.directions], ignore_index=True)

    def _repeating(self, all_stop: bool = False) -> list[Cycle]:
        """Each direction's cycle if it runs, and otherwise all-stop service in its place."""
        return [
            cycle if cycle and not all_stop else even_service(design.problem, design.cycle)
            for design, cycle in zip(self.directions, self.decision.cycles, strict=True)
        ]

    def fleet(self, all_stop: bool = False) -> Fleet | None:
        """The trains that the service needs as it repeats.

        Args:
            all_stop: Count them for evenly spaced all-stop service instead.

        Returns:
            None if the directions differ in their periods, or in where their trains turn.
        """
        problems = [each.problem for each in self.directions]
        return fleet_needed(problems, self._repeating(all_stop), self.brief.settings.turnaround)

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
            steady_line(self.brief.name, each.case.direction, each.problem, cycle)
            for each, cycle in zip(self.directions, self._repeating(), strict=True)
        )

    @property
    def lines_today(self) -> tuple[Line, ...]:
        """The directions that change, with the trips that they had."""
        changes = self.service.changes if self.service else ()
        return tuple(change.line for change in changes if change.added)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Whatever the user should know before trusting the result."""
        is_cycle = isinstance(self.directions[0], CycleDesign)
        return (
            *self.brief.warnings,
            *(text for each in self.directions for text in design_warnings(each)),
            *(text for each in self.verdicts for text in verdict_warnings(self.brief, each)),
            *setting_warnings(self.brief, self._trains_against_the_limit(is_cycle)),
            *(self.service.warnings if self.service else ()),
        )

    def _trains_against_the_limit(self, is_cycle: bool) -> int:
        """The count to warn of, if it is over `--max-fleet`."""
        in_window, turnaround = 0, self.brief.settings.turnaround
        if self.service and len(self.directions) > 1:
            cases = [each.case for each in self.directions]
            in_window = window_fleet(cases, running_trips(self.service.lines), turnaround) or 0
        if is_cycle and self.service:
            return in_window
        if not all(map(was_optimised, self.directions)):
            return 0  # for a plan that the user brought, too many trains is a broken rule instead
        fleet = self.fleet()
        return max(fleet.trains if fleet else 0, in_window)

    def to_json(self) -> dict[str, Any]:
        """The plan file."""
        fleets = {"all_stop": self.fleet(all_stop=True), "plan": self.fleet()}
        data = {
            "format": FORMAT,
            **self.brief.header,
            "settings": settings_json(self.brief.settings),
            "directions": [self._direction_json(each) for each in self.directions],
            "fleet": {name: fleet.trains for name, fleet in fleets.items() if fleet},
            "prices": [asdict(price) for price in self.prices],
            "ridership": [
                {"name": each.name, **asdict(each.account)} for each in self.brief.riderships
            ],
            "service": self.service and self.service.to_json(),
            "warnings": self.warnings,
        }
        filled = {key: value for key, value in data.items() if value}
        return filled | {"notices": Notice.listed(self.warnings)}

    def _direction_json(self, design: AnyDesign) -> dict[str, Any]:
        direction = design.case.direction
        verdict = self.verdict(direction)
        key = "against_today" if verdict.is_against_today else "against_all_stop"
        return design.to_json() | {key: verdict.to_json(direction)}

    def __repr__(self) -> str:
        return f"{self.brief.title}\n{self.summary.to_string(index=False)}"

    def _repr_html_(self) -> str:
        """The plugin draws it, through a hook, so that a result need not know of any report."""
        return "".join(self.brief.host.collect("express_local_notebook", result=self))


def result_of(
    brief: Brief, designs: Sequence[D], decision: Decision, prices: Sequence[Price] = ()
) -> Result[D]:
    """A result that holds a decision already made."""
    result = Result(brief, tuple(designs), tuple(prices))
    vars(result)["decision"] = decision
    return result
