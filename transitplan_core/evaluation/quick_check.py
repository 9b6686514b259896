"""How far some trips are from keeping the rules, in numbers that a search can follow."""

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.fleet import TripEnds, count_trains
from transitplan_core.evaluation.kernels.fleet import TIMES_OVER
from transitplan_core.evaluation.rules import service, trains
from transitplan_core.timetable.day import CallTable

_EACH_INTERVAL = 120
"""An interval that is too long at all counts as so many seconds more."""

_EACH_TIME = 0.1
"""Each further time that a limit on trains is passed counts as this much of a train."""


class QuickCheck:
    """The rules that a search meets most, without the words. Only `judge` clears a timetable.

    Args:
        baseline: Today, and the limits.

    Attributes:
        can_turn: Whether a trip can start or end at each station.
        turnback_tracks: How many trains can turn there at once.
    """

    def __init__(self, baseline: Baseline) -> None:
        self._baseline = baseline
        self._ours = np.array([not each.isdisjoint(baseline.routes) for each in baseline.fleets])
        self._todays_surplus = abs(baseline.today.trains.surplus)
        today, most = baseline.today, baseline.limits.max_fleet
        share = min(1, (most or np.inf) / max(today.resources.fleet, 1))
        self._at_once = (today.trains.in_service * np.where(self._ours, share, 1)).astype(np.int64)
        self._is_smaller = self._ours & (share < 1)
        self.can_turn: Flags = trains.can_turn(baseline)
        self.turnback_tracks: Ints = trains.turnback_tracks(baseline)

    def fleet_of(self, route: str) -> int:
        """The number of the fleet that works a route."""
        return next((n for n, each in enumerate(self._baseline.fleets) if route in each), 0)

    def most_aboard(self, capacities: Floats) -> Floats:
        """What trains of some capacities may carry."""
        return service.most_aboard(self._baseline, capacities)

    def stock_over(self, first: Ints, last: Ints) -> float:
        """By how many trains some trips break the rule `stock`, from their stations alone."""
        size, todays = len(self.can_turn), self._todays_surplus
        surplus = np.bincount(last, minlength=size) - np.bincount(first, minlength=size)
        return (
            0 if self._baseline.limits.is_one_way else float((abs(surplus) - todays).clip(0).sum())
        )

    def trains_over(
        self, fleet: Ints, first: Ints, last: Ints, leaves: Floats, arrives: Floats
    ) -> tuple[float, float, float]:
        """By how many trains a day's trips break the rules `fleet`, `stock` and `turnback`.

        Args:
            fleet: Each trip's, from `fleet_of`.
            first: With `last`, its stations.
            leaves: With `arrives`, its times at those.
        """
        baseline, ends = self._baseline, TripEnds(fleet, first, last, leaves, arrives)
        limits = self._at_once, self.turnback_tracks
        counts = count_trains(
            ends, len(limits[0]), len(limits[1]), baseline.limits.turnaround, limits
        )
        excess = trains.excess_trains(counts, baseline, self._ours)
        turning = excess.turning.sum() + _EACH_TIME * counts.turning[:, TIMES_OVER].sum()
        if baseline.limits.is_one_way:
            return 0, 0, turning
        is_over = (excess.in_service > 0) | (self._is_smaller & excess.fleet.any())
        busy = _EACH_TIME * counts.running[is_over, TIMES_OVER].sum()
        return excess.fleet.sum() + excess.in_service.sum() + busy, excess.stock.sum(), turning

    def seconds_over(self, calls: CallTable, start: float, end: float) -> float:
        """By how much the intervals that start between two times are too long, at their worst."""
        worst: dict[tuple[int, int], float] = {}
        for each in self._baseline.intervals.too_long(calls, start, end):
            one, other = calls.bounds.searchsorted([each.before, each.after], "right").tolist()
            worst[one, other] = max(worst.get((one, other), 0), each.seconds - each.allowed)
        return sum(seconds + _EACH_INTERVAL for seconds in worst.values())
