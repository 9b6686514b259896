"""What the search pays for kilometres, broken rules and complication, in riders' seconds."""

from collections.abc import Callable

import numpy as np

from transitplan_express_local.search.scoring import RULES, Score, Scorer
from transitplan_express_local.service.occupancy import Floats
from transitplan_express_local.service.service import LOCAL, Service

_BAND, _TRAIN, _KEPT_TRIP = 0.12, 0.03, 0.01
"""What each costs, in trips."""
_PATTERN = 0.001
"""What a new stopping pattern costs, as a share of the riders' time."""

_FIRST_PENALTIES = (0.7, 0.25, 0.4, 0.4, 1.0, 1.0, 0.5, 1.0)
"""For a train too many under each of `RULES`, in trips."""
_RISE, _FALL, _MOST_PENALTY = 1.2, 0.85, 30

_LEAST_PLAINNESS = 0.1
_DOUBLES_AT = 0.04
"""The price of a kilometre doubles when the trains run this share further than they may."""


class SearchPrices:
    """A search may break a rule or the budget on its way, at a price that rises while it does.

    Args:
        scorer: The railway.
        today: The score of today's whole day.
        seeks_least: Whether the aim is the fewest kilometres that leave riders no worse off.

    Attributes:
        trip: What one trip more is worth to the riders, by today's waits. It is the unit of all.
    """

    def __init__(self, scorer: Scorer, today: Score, seeks_least: bool = False) -> None:
        railway, baseline = scorer.railway, scorer.baseline
        times, model = baseline.today.riders, baseline.riders.model
        kilometres = railway.today.kilometres[railway.in_scope]
        self.felt = float(np.nansum(times.felt * times.riders))
        # Waits are in inverse proportion to the kilometres run, and so is crowding.
        beyond_riding = np.nansum((times.felt - times.clock + times.wait) * times.riders)
        waits = np.nansum(times.wait * times.riders) * model.wait_weight
        self._whole = max(float(kilometres.sum()), 1)
        self._usual = max(float(beyond_riding + waits) / 2, 1) / self._whole
        self._kilometre, self.trip = (
            self._usual,
            self._usual * self._whole / max(len(kilometres), 1),
        )
        self._penalties = np.array(_FIRST_PENALTIES)
        self._plainness = _LEAST_PLAINNESS
        self._today, self._seeks_least = today, seeks_least
        self._budget, self._strictness = baseline.limits.more_kilometres, 0.0
        self.todays_patterns: frozenset[frozenset[str]] = frozenset()

    def total(self, score: Score) -> float:
        """All that the search minimises."""
        over = score.kilometres - self._budget
        distance = self._kilometre * over + self._usual * over**2 / (2 * _DOUBLES_AT * self._whole)
        distance += self._strictness * (self._usual * over + self.trip / 2) * (over > 1e-7)
        # Early on, a band that has yet to gain anything is not given up.
        complication = self._plainness * self.complication(score.service)
        return score.seconds + complication + distance + self.penalties(score)

    def penalties(self, score: Score) -> float:
        """The part of the total that is for broken rules."""
        return self.trip * float((self._penalties * score.excess).sum())

    def merit(self, score: Score) -> float:
        """The riders' time and the complications, by which services that can run are ranked."""
        return score.seconds + self.complication(score.service)

    def complication(self, service: Service) -> float:
        """Each band, train and pattern is taken only if it saves more than this."""
        trips = sum(
            _BAND + _TRAIN * len(band.trains) + _KEPT_TRIP * len(band.keep)
            for band in service.bands
        )
        trips += _KEPT_TRIP * len(service.through)
        used = service.used_patterns - {LOCAL}
        new = sum(service.pattern(name).stations not in self.todays_patterns for name in used)
        return self.trip * trips + _PATTERN * self.felt * new

    def hopeless(self, current: Score, trips: float) -> Callable[[Floats], bool]:
        """A test of whether an excess costs so many trips more than the current one."""
        penalties = self._penalties
        most = float((penalties * current.excess).sum()) + trips
        return lambda excess: float((penalties * excess).sum()) > most

    def keeps_rules(self, score: Score) -> bool:
        """Whether a whole day is within the budget, and the quick checks find nothing."""
        is_within = score.kilometres <= (0 if self._seeks_least else self._budget) + 1e-7
        return is_within and not score.excess.any()

    def adjust(self, score: Score, progress: float) -> None:
        """Learn from a whole day's score. `progress` goes from 0 to 1 over the search."""
        least = np.array(_FIRST_PENALTIES) * (1 + 6 * progress**2)
        factors = np.where(score.excess > 0, _RISE, _FALL)
        self._penalties = (self._penalties * factors).clip(least, _MOST_PENALTY)
        if self._seeks_least:
            # The budget shrinks by as many kilometres as the riders' gain would pay for.
            spare = (self._today.seconds - score.seconds - self.trip / 2) / self._kilometre
            self._budget += 0.3 * (min(score.kilometres - spare, 0) - self._budget)
        over = (score.kilometres - self._budget) / (_DOUBLES_AT * self._whole)
        self._kilometre = float(
            np.clip(self._kilometre + 0.04 * self._usual * over, 0.3 * self._usual, 5 * self._usual)
        )
        self._plainness = min(1.0, 2 * progress**2 + _LEAST_PLAINNESS)
        self._strictness = 3 * max(0.0, 2 * progress - 1)

    def be_strict(self, score: Score, slack: float) -> None:
        """Make a broken rule dear; the budget too, unless a day is over it by more than `slack`."""
        self._penalties = np.full(len(RULES), 5.0)
        if score.kilometres - self._budget <= slack:
            self._strictness = 5.0
        if abs(score.kilometres - self._budget) > slack:
            self._budget = score.kilometres
