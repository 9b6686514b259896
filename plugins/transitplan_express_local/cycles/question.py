"""What the search is asked, and the solver-free test of an answer."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transitplan_express_local.model import limits
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.model.riders import journeys, mean_seconds
from transitplan_express_local.model.rules import Violation

HOUR = 3600

Cycles = tuple[Cycle, ...]
"""One for each direction of a question."""


@dataclass(frozen=True)
class Prices:
    """The share of the riders' time that a complication must save, to be worth having.

    Attributes:
        pattern: For each pattern.
        train: For each train of the cycle.
        short_turn: For each train that does not run from end to end.
        relay: For each station where a train ends and another of its pattern starts. That makes
            riders change, and uses a turnback as if it were a passing track.
        hold: For each dwell above the least, of a train that is not overtaken there.
    """

    pattern: float = 0.001
    train: float = 0.0003
    short_turn: float = 0.0003
    relay: float = 0.005
    hold: float = 0.0002

    def of_trains(self, trains: Sequence[tuple[Hashable, int, int]], size: int) -> float:
        """The price of some trains, each given as its pattern, first station and last station."""
        short_turns = sum(last - first < size - 1 for _, first, last in trains)
        starts = {(pattern, first) for pattern, first, _ in trains}
        relays = starts & {(pattern, last) for pattern, _, last in trains}
        return self.train * len(trains) + self.short_turn * short_turns + self.relay * len(relays)

    def hold_on(self, problem: Problem) -> float:
        """The price of a hold. Beyond 25 stations it falls, as one station matters less."""
        return self.hold * min(1, 25 / problem.size)


@dataclass(frozen=True)
class Question:
    """One direction to find a cycle for, or two that share one roster, mirrored.

    Attributes:
        problems: Each has a budget in `rules.train_kilometres`.
        trains: The most in a cycle.
        patterns: The most in a cycle, the local included.
        skip_stop: Whether a cycle may do without a local.
        clockface: Whether the period must divide the hour, or be whole hours.
        period: The one period allowed, if any.
        today: For each direction, each pair's felt journey today, where that is known.
    """

    problems: tuple[Problem, ...]
    trains: int = 4
    patterns: int = 3
    skip_stop: bool = False
    clockface: bool = False
    period: int | None = None
    same_stops: bool = False
    max_fleet: int | None = None
    turnaround: int = 240
    today: tuple[Floats, ...] | None = None
    prices: Prices = Prices()

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """Each direction's share of the riders."""
        rates = [float(each.riders.sum()) / each.rules.period for each in self.problems]
        if not any(rates):
            rates = [1.0] * len(rates)
        return tuple(rate / sum(rates) for rate in rates)

    @cached_property
    def baselines(self) -> tuple[Floats, ...]:
        """The journeys against which a loss counts: today's, or else all-stop service's."""
        if self.today is not None:
            return self.today
        return tuple(journeys(each, Cycle.all_stop(each)).seconds for each in self.problems)

    @cached_property
    def baseline_seconds(self) -> float:
        """The mean rider's felt journey there, among those who have a train."""
        total = 0.0
        for problem, seconds, weight in zip(
            self.problems, self.baselines, self.weights, strict=True
        ):
            counted = (problem.riders > 0) & np.isfinite(seconds)
            if counted.any():
                total += weight * np.average(seconds[counted], weights=problem.riders[counted])
        return float(total)

    def mean_seconds(self, cycles: Sequence[Cycle]) -> float:
        """The felt journey of the mean rider of all the directions."""
        sides = zip(self.problems, cycles, self.weights, strict=True)
        return sum(weight * mean_seconds(problem, cycle) for problem, cycle, weight in sides)

    def allows_period(self, period: int) -> bool:
        """Whether `period` and `clockface` allow one."""
        is_clockface = HOUR % period == 0 or period % HOUR == 0
        return self.period in (None, period) and (is_clockface or not self.clockface)

    def violations(self, cycles: Sequence[Cycle]) -> list[Violation]:
        """Every rule, limit and choice of the user's that some cycles break."""
        found = []
        for side, (problem, cycle) in enumerate(zip(self.problems, cycles, strict=True)):
            found += self._roster_violations(cycle)
            found += violations(problem, cycle)
            found += limits.capacity_violations(problem, cycle)
            today = self.today[side] if self.today else None
            found += limits.loss_violations(problem, cycle, today)
        if self.same_stops and len(cycles) > 1:
            found += limits.same_stops_violations(self.problems, cycles)
        if self.max_fleet:
            found += limits.fleet_violations(self.problems, cycles, self.max_fleet, self.turnaround)
        elif len(cycles) > 1 and fleet_needed(self.problems, cycles, self.turnaround) is None:
            found.append(Violation("roster", None, "the directions do not mirror each other"))
        return found

    def _roster_violations(self, cycle: Cycle) -> list[Violation]:
        faults = {}
        if len(cycle.trains) > self.trains:
            faults["trains"] = f"it has {len(cycle.trains)} trains, and --trains is {self.trains}"
        if len(cycle.patterns) > self.patterns:
            count = len(cycle.patterns)
            faults["patterns"] = f"it has {count} patterns, and --patterns is {self.patterns}"
        if not self.skip_stop and not any(train.is_local for train in cycle.trains):
            faults["skip_stop"] = "it has no local, which needs --skip-stop"
        if not self.allows_period(cycle.period):
            option = "--period" if self.period else "--clockface"
            faults["period"] = f"its period is {cycle.period} s, which {option} does not allow"
        return [Violation(rule, None, message) for rule, message in faults.items()]
