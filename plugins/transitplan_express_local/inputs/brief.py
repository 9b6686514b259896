"""The question that is put to the planner: each direction's problem, and where it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from transitplan_core import (
    Host,
    InputError,
    Journeys,
    Line,
    Network,
    Ridership,
    StationIndex,
    line_journeys,
    rarely_served,
)
from transitplan_express_local.inputs.candidates import Candidate
from transitplan_express_local.inputs.replay import Replay
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.inputs.today import Stops, todays_patterns
from transitplan_express_local.inputs.todays_cycle import todays_cycle
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.riders import rider_model
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.side_rules.base import SideRule
from transitplan_express_local.paper.side_rules.max_fleet import MaxFleet
from transitplan_express_local.paper.solvers.task import Effort, Task


@dataclass(frozen=True)
class Case:
    """One direction's problem, with where it came from.

    Attributes:
        line: The feed's line, unless the problem came from a plan file.
        sources: Whether each `min_dwell`, `accelerate` and `brake` was given, measured or assumed.
        stored: The plan that came with the problem in a plan file.
        stored_cycle: The cycle that came with it instead.
        replay: How well the derived times fit today's trains, if they came from a feed.
        unmentioned: The stations that the ridership leaves out, which must keep their trains.
        longest_intervals: The most seconds between each station's departures, for the search.
        turnback_tracks: Likewise, how many trains can turn at each at once.
    """

    direction: int
    problem: Problem
    candidates: tuple[Candidate, ...]
    line: Line | None = None
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stored: Plan | None = None
    stored_cycle: Cycle | None = None
    replay: Replay | None = None
    unmentioned: frozenset[str] = frozenset()
    longest_intervals: tuple[float, ...] = ()
    turnback_tracks: tuple[int, ...] = ()

    @cached_property
    def today(self) -> Cycle | None:
        """The cycle that the window's trips repeat, if any, on the problem's times and step.

        It may break a rule or the budget, as today's timetable may.
        """
        return todays_cycle(self.line, self.problem) if self.line else None

    @cached_property
    def todays_patterns(self) -> dict[Stops, int]:
        """How many of the window's trips make each sequence of stops, the commonest first."""
        return todays_patterns(self.line) if self.line else {}

    @property
    def feed_line(self) -> Line:
        """`line`, for code that runs only where there is a feed."""
        assert self.line is not None
        return self.line

    @cached_property
    def todays_journeys(self) -> Journeys:
        """Each pair's journey over the feed's trips."""
        return line_journeys(self.feed_line, rider_model(self.problem))

    @property
    def todays_seconds(self) -> Floats:
        """Their felt times on the problem's clock, whose trains arrive before the feed's."""
        unlisted = np.array([station.unlisted_dwell for station in self.problem.stations])
        seconds: Floats = self.todays_journeys.seconds - unlisted
        return seconds

    @cached_property
    def rarely_served(self) -> Flags:
        """The pairs that have hardly a train today, which every saving leaves out."""
        return rarely_served(self.feed_line)

    @property
    def label(self) -> str:
        """The direction and its two ends."""
        first, last = self.problem.stations[0], self.problem.stations[-1]
        return f"Direction {self.direction}, {first.label} to {last.label}"


@dataclass(frozen=True)
class Brief:
    """A line to plan: a case for each direction, and the settings.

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
    def estimate_mark(self) -> str:
        """What follows any figure that rests on an estimate of the demand; otherwise nothing."""
        marks = {
            "estimated": " (on estimated demand)",
            "fitted": " (on pairs estimated from the ons and offs)",
        }
        return marks.get(self.header.get("demand_basis", ""), "")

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
        """What to solve for some directions, with every plugin's side rules.

        Args:
            cases: The directions that are solved together.
            joint_rules: Whether to apply `--same-stops` and `--max-fleet`.

        Raises:
            InputError: If a plugin fails to give its side rules.
        """
        settings, problems = self.settings, tuple(case.problem for case in cases)
        fleet = []
        if joint_rules and settings.max_fleet:
            fleet.append(MaxFleet(settings.max_fleet, settings.turnaround))
        return Task(
            problems,
            settings.objective,
            tuple(map(self._side_rules, problems)),
            joint_rules=tuple(fleet),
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
