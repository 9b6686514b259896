"""What the search is asked, and the solver-free test of an answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from transitplan_express_local.cycles.prices import ComplexityPrices
from transitplan_express_local.model import limits
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fewest_trains, trains_without_room
from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.riders import journeys, mean_seconds
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.model.sums import weighted_sum

HOUR = 3600

_NO_ROOM_TO_TURN = 0.03
"""Such a cycle can be written only with many of its trains moved, which costs about this much."""

Cycles = tuple[Cycle, ...]
"""One for each direction of a question."""


@dataclass(frozen=True)
class Question:
    """One direction to find a cycle for, or two that share one mix, mirrored.

    Attributes:
        problems: Each has a budget in `rules.train_kilometres`.
        trains: The most in a cycle.
        patterns: The most in a cycle, the local included.
        skip_stop: Whether a cycle may do without a local.
        through_local: Whether a local must run from end to end.
        clockface: Whether the period must divide the hour.
        period: The one period allowed, if any.
        today: For each direction, each pair's felt journey today, where that is known.
        rarely_served: For each direction, the pairs that `saving` leaves out, as the verdict does.
        todays_fleet: Without `max_fleet`, each train beyond these must save its share of the
            riders' time: 5% for the 21st.
        unused_stretches: The first and last stations, in the first direction, that the search gives
            no train, although both are turnbacks.
        longest_intervals: For each direction, the most seconds between each station's departures.
        turnback_tracks: How many trains can turn at once, by the station's id, where that is known.
    """

    problems: tuple[Problem, ...]
    trains: int = 4
    patterns: int = 3
    skip_stop: bool = False
    through_local: bool = False
    clockface: bool = False
    period: int | None = None
    same_stops: bool = False
    max_fleet: int | None = None
    turnaround: int = 240
    today: tuple[Floats, ...] | None = None
    rarely_served: tuple[Flags, ...] = ()
    todays_fleet: int | None = None
    unused_stretches: frozenset[tuple[int, int]] = frozenset()
    prices: ComplexityPrices = field(default_factory=ComplexityPrices)
    longest_intervals: tuple[Floats, ...] = ()
    turnback_tracks: Mapping[str, int] = field(default_factory=dict)

    @property
    def fleet(self) -> int | None:
        """The trains that the search tries to keep to, if any."""
        return self.max_fleet or self.todays_fleet

    def intervals(self, side: int) -> Floats | None:
        """One direction's `longest_intervals`, if there are any."""
        return self.longest_intervals[side] if self.longest_intervals else None

    def trains_needed(self, cycles: Sequence[Cycle]) -> int | None:
        """The fleet of some cycles, worked out once. None if their trains cannot come back."""
        key = tuple(cycles)
        if key not in self._fleets:
            self._fleets[key] = fewest_trains(self.problems, cycles, self.turnaround)
        return self._fleets[key]

    @cached_property
    def _fleets(self) -> dict[Cycles, int | None]:
        return {}

    def extra_trains(self, cycles: Sequence[Cycle]) -> int:
        """How many more than `fleet` some cycles need. Twice as many, if they cannot come back."""
        if not self.fleet:
            return 0
        needed = self.trains_needed(cycles)
        return max(0, needed - self.fleet) if needed else self.fleet

    def turning_price(self, cycles: Sequence[Cycle]) -> float:
        """The share of the riders' time that is charged for the trains with no track to turn on."""
        if len(cycles) < 2 or not self.turnback_tracks:
            return 0.0
        over = trains_without_room(self.problems, cycles, self.turnaround, self.turnback_tracks)
        return _NO_ROOM_TO_TURN * over

    def fleet_price(self, extra_trains: int) -> float:
        """The share of the riders' time that some trains beyond `fleet` must save."""
        return extra_trains / self.fleet if self.fleet else 0.0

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

    def mean_seconds(self, cycles: Sequence[Cycle]) -> float:
        """The felt journey of the mean rider of all the directions."""
        sides = zip(self.problems, cycles, self.weights, strict=True)
        return sum(weight * mean_seconds(problem, cycle) for problem, cycle, weight in sides)

    def saving(self, cycles: Sequence[Cycle]) -> float:
        """The share of the riders' time in `baselines` that some cycles save as they repeat."""
        before = after = 0.0
        for side, (problem, cycle) in enumerate(zip(self.problems, cycles, strict=True)):
            old, new = self.baselines[side], journeys(problem, cycle).seconds
            counted = np.isfinite(old + new)
            if self.rarely_served:
                counted &= ~self.rarely_served[side]
            riders = problem.riders[counted] / problem.rules.period
            before += float(weighted_sum(riders, old[counted]))
            after += float(weighted_sum(riders, new[counted]))
        return 1 - after / before if before else 0.0

    def allows_period(self, period: int) -> bool:
        """Whether `period` and `clockface` allow one."""
        return self.period in (None, period) and not (self.clockface and HOUR % period)

    def violations(self, cycles: Sequence[Cycle]) -> list[Violation]:
        """Every rule, limit and choice of the user's that some cycles break."""
        found = []
        for side, (problem, cycle) in enumerate(zip(self.problems, cycles, strict=True)):
            found += self._mix_violations(cycle, problem.size)
            found += violations(problem, cycle)
            found += limits.capacity_violations(problem, cycle)
            found += limits.interval_violations(problem, cycle, self.intervals(side))
            today = self.today[side] if self.today else None
            found += limits.loss_violations(problem, cycle, today)
        if self.same_stops and len(cycles) > 1:
            found += limits.same_stops_violations(self.problems, cycles)
        if self.max_fleet:
            found += limits.fleet_violations(
                self.trains_needed(cycles), self.max_fleet, self.turnaround
            )
        elif len(cycles) > 1 and self.trains_needed(cycles) is None:
            found.append(Violation("roster", None, "the directions do not mirror each other"))
        return found

    def _mix_violations(self, cycle: Cycle, size: int) -> list[Violation]:
        faults = {}
        if len(cycle.trains) > self.trains:
            faults["trains"] = f"it has {len(cycle.trains)} trains, and --trains is {self.trains}"
        if len(cycle.patterns) > self.patterns:
            count = len(cycle.patterns)
            faults["patterns"] = f"it has {count} patterns, and --patterns is {self.patterns}"
        if not self.skip_stop and not any(train.is_local for train in cycle.trains):
            faults["skip_stop"] = "it has no local, which needs --skip-stop"
        if self.through_local and not cycle.has_through_local(size):
            faults["through_local"] = "it has no local from end to end, as --through-local asks"
        if not self.allows_period(cycle.period):
            option = "--period" if self.period else "--clockface"
            faults["period"] = f"its period is {cycle.period} s, which {option} does not allow"
        return [Violation(rule, None, message) for rule, message in faults.items()]
