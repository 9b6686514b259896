"""The timetables that a verdict compares: a feed's real trips, or a cycle as it repeats."""

from dataclasses import dataclass
from functools import cached_property

from transitplan_core import Disruption, Journeys, Line, RiderModel, line_journeys
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.riders import journeys, rider_model
from transitplan_express_local.service.steady import steady_line


@dataclass(frozen=True)
class RealTrips:
    """A direction's trips in the window. Today's, in `case`, say when the riders come."""

    case: Case
    line: Line

    @property
    def problem(self) -> Problem:
        """The direction's stations, demand and rules."""
        return self.case.problem

    def journeys(self, model: RiderModel, disruption: Disruption | None = None) -> Journeys:
        """Each pair's mean journey."""
        return line_journeys(self.line, model, self.case.line, disruption)

    @cached_property
    def as_planned(self) -> Journeys:
        """The journeys with the problem's own riders, and no delay."""
        if self.line is self.case.line:
            return self.case.todays_journeys
        return self.journeys(rider_model(self.problem))

    @property
    def hours(self) -> float:
        """The time that `trips` and `train_kilometres` cover."""
        return self.line.window.seconds / 3600

    @property
    def trips(self) -> float:
        """How many start in the window."""
        return len(self.line.running_trips)

    @property
    def train_kilometres(self) -> float:
        """How far those run along the line."""
        return self.line.train_kilometres(self.line.running_trips)


@dataclass(frozen=True)
class RepeatingCycle:
    """A cycle without a feed. It has the members of `RealTrips`, for an hour of it."""

    problem: Problem
    cycle: Cycle
    hours = 1.0

    def journeys(self, model: RiderModel, disruption: Disruption | None = None) -> Journeys:
        """Each pair's mean journey."""
        if disruption is None:
            return journeys(self.problem, self.cycle, model=model)
        line = steady_line("", 0, self.problem, self.cycle, surrounded=True)
        return line_journeys(line, model, disruption=disruption)

    @cached_property
    def as_planned(self) -> Journeys:
        """The journeys with the problem's own riders, and no delay."""
        return self.journeys(rider_model(self.problem))

    @property
    def trips(self) -> float:
        """How many start in an hour."""
        return len(self.cycle.trains) * 3600 / self.cycle.period

    @property
    def train_kilometres(self) -> float | None:
        """How far those run, if the links have lengths."""
        if not all(link.kilometres for link in self.problem.links):
            return None
        return self.cycle.kilometres_an_hour(self.problem)


Measurable = RealTrips | RepeatingCycle
