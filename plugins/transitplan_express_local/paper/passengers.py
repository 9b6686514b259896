"""The scorer: what a plan costs its passengers, under both counts. It uses no solver.

A trip takes half a period, plus the local's time, less a *saving* from the express. `published`
is the paper's equations 16 to 27. `exact` keeps the paper's passengers, but lets the offset
decide how many meet each train first. Under `exact`, times are as riders feel them: the wait at
the origin counts `wait_weight` times over, though that changes nobody's route.

If a share p meets the express first and w is the informed share, a pair's mean wait is

    period / 2 + p (1 - p) period (w [informed let the local go] - [others board the express])
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from transitplan_express_local.model.problem import Flags, Floats, Ints, Objective, Problem
from transitplan_express_local.paper.plan import Plan, PlanIntervals, local_times


class Origin(IntEnum):
    """What the express does at a trip's first station."""

    SKIPS = 0
    STOPS = 1
    STOPS_AND_OVERTAKES = 2


class Piece(NamedTuple):
    """A route choice under `published`.

    It saves `constant * period + slope * G`, where G is what the express gains on the local
    over the trip, and its riders wait `wait * period` at their origin.
    """

    constant: Any
    slope: Any
    wait: Any


def published_pieces(origin: Origin, express_at_end: bool, informed: Any) -> tuple[Piece, Piece]:
    """The two choices of which a pair takes the better: the six cases of equation 26.

    Args:
        informed: The share of riders who take the fastest route (omega, equation 27).
    """
    stay_on_local = Piece(0.0, 0.0, 1 / 2)  # equation 24
    first_train = Piece(1 / 4, 1 / 2, 1 / 4)  # 25
    informed_only = Piece(0.0, informed, 1 / 2)  # 16, 19, 21, 23
    both = Piece((1 - informed) / 4, (1 + informed) / 2, (1 + informed) / 4)  # 20, 22
    plain = first_train if express_at_end and origin != Origin.SKIPS else stay_on_local
    return plain, both if origin == Origin.STOPS else informed_only


def informed_shares(size: int) -> Floats:
    """Equation 27, for every pair."""
    index = np.arange(size)
    shares: Floats = np.maximum(index - index[:, None], 0) / size
    return shares


def link_totals(riders: Floats) -> Floats:
    """The passengers over each link, on both trains together."""
    totals: Floats = np.cumsum(riders.sum(axis=1) - riders.sum(axis=0))[:-1]
    return totals


def through_riders(riders: Floats) -> Floats:
    """The passengers who neither board nor alight at each station, but pass through it."""
    through: Floats = np.maximum(np.append(0, link_totals(riders)) - riders.sum(axis=0), 0)
    return through


class PairService:
    """How the express serves each pair of stations. The last two axes are origin and destination.

    It takes one plan or many. Only entries with the origin before the destination have meaning.

    Args:
        destinations: The stations to take as destinations, where not all are needed.
    """

    def __init__(
        self, problem: Problem, gaps: PlanIntervals, destinations: slice = slice(None)
    ) -> None:
        self._period = period = problem.rules.period
        self._penalty = problem.rules.transfer_penalty
        self._wait_weight = problem.rules.wait_weight
        size = gaps.stops.shape[-1]
        index = np.arange(size)
        stops, overtakes = gaps.stops, gaps.overtakes.astype(np.int64)

        def by_origin(values: Any) -> Any:
            return values[..., :, None]

        def by_destination(values: Any) -> Any:
            return values[..., None, destinations]

        first = np.minimum.accumulate(np.where(stops, index, size)[..., ::-1], -1)[..., ::-1]
        last = np.maximum.accumulate(np.where(stops, index, 0), -1)
        so_far = np.cumsum(overtakes, -1)
        before_first = np.take_along_axis(so_far - overtakes, np.minimum(first, size - 1), -1)
        uncounted = np.where(stops, so_far, before_first)
        counted = np.where(stops, so_far - overtakes, np.take_along_axis(so_far, last, -1))

        self.first_major: Ints = by_origin(first)
        self.last_major: Ints = by_destination(last)
        self.served: Flags = self.first_major < self.last_major
        self.informed: Floats = informed_shares(problem.size)[:size, :size][:, destinations]
        self._passed = np.take_along_axis(so_far, last[..., -1:], -1) - uncounted
        self._origin = by_origin(np.where(stops, 1 + overtakes, 0))
        self._express_at_end = by_destination(stops)
        self._departure = by_origin(np.where(stops, gaps.departure, 0))
        self._lead = period * (by_destination(counted) - by_origin(uncounted)) - by_destination(
            np.where(stops, gaps.arrival, period)
        )

    def saving(self, objective: Objective) -> Floats:
        """The mean felt time that each pair's riders save against waiting for the local."""
        if objective == "published":
            return self._published[0]
        gain, meets = self._gain, self._meets_express
        saving = meets * np.maximum(0, gain + self._period)
        saving += (1 - meets) * self.informed * np.maximum(0, gain)
        if self._wait_weight != 1:
            saving += (self._wait_weight - 1) * (self._period / 2 - self.waiting("exact"))
        return np.where(self.served, saving, 0)

    def waiting(self, objective: Objective) -> Floats:
        """The mean wait at the origin."""
        if objective == "published":
            return self._published[1]
        meets, period = self._meets_express, self._period
        boards, holds_out = self.choices
        spared = meets * boards * (period - self._departure)
        waiting: Floats = period / 2 - spared + (1 - meets) * holds_out * self._departure
        return waiting

    @property
    def express_share(self) -> Floats:
        """The share that rides the express from `first_major` to `last_major`, under `exact`."""
        boards, holds_out = self.choices
        return self._meets_express * boards + (1 - self._meets_express) * holds_out

    @property
    def choices_beyond(self) -> tuple[Flags, Flags]:
        """By origin, whether to board the express, and to wait for it, for a later skipped stop."""
        changes = 1 + (self._origin[..., 0] == Origin.SKIPS)
        gain = self._period * (self._passed - 1) - self._penalty * changes
        served = self.served[..., -1]
        return served & (gain + self._period > 0), served & (gain > 0)

    @cached_property
    def _meets_express(self) -> Floats:
        share: Floats = self._departure / self._period
        return share

    @cached_property
    def _gain(self) -> Floats:
        """What letting the local go and taking the next express gains."""
        changes = (self._origin == Origin.SKIPS).astype(np.int64) + ~self._express_at_end
        gain: Floats = self._lead - self._penalty * changes
        return gain

    @cached_property
    def choices(self) -> tuple[Flags, Floats]:
        """The share that takes the express, of those who meet it first and of the others."""
        gain = self._gain
        return self.served & (gain + self._period > 0), self.informed * (self.served & (gain > 0))

    @cached_property
    def _published(self) -> tuple[Floats, Floats]:
        gained = self._departure + self._lead
        saving, wait = np.zeros(gained.shape), np.full(gained.shape, 1 / 2)
        for origin in Origin:
            for at_end in (False, True):
                case = self.served & (self._origin == origin) & (self._express_at_end == at_end)
                if not case.any():
                    continue
                plain, keen = published_pieces(origin, at_end, self.informed)
                low, high = (p.constant * self._period + p.slope * gained for p in (plain, keen))
                saving = np.where(case, np.maximum(low, high), saving)
                wait = np.where(case, np.where(high > low + 1e-9, keen.wait, plain.wait), wait)
        return saving, wait * self._period


@dataclass(frozen=True)
class PassengerTimes:
    """Each pair's mean felt journey, and the passengers who make it.

    Attributes:
        wait: The part of `journey` that is felt at the origin, with the weight on waiting.
    """

    riders: Floats
    journey: Floats
    wait: Floats

    @property
    def total(self) -> float:
        """Passenger-seconds per period."""
        return float((self.riders * self.journey).sum())

    @property
    def waiting(self) -> float:
        """The part of `total` spent waiting at the origin."""
        return float((self.riders * self.wait).sum())

    @property
    def riding(self) -> float:
        """The rest of `total`, which includes any change of trains."""
        return self.total - self.waiting


def _local_rides(problem: Problem, plan: Plan) -> Floats:
    times = local_times(problem, plan)
    rides: Floats = times.arrival - times.departure[:, None]
    return rides


def wait_weight(problem: Problem, objective: Objective) -> float:
    """What a second of waiting counts for. The paper's count has no weight."""
    return problem.rules.wait_weight if objective == "exact" else 1.0


def score(problem: Problem, plan: Plan, objective: Objective) -> PassengerTimes:
    """Count the passengers' time under a plan."""
    pairs = PairService(problem, PlanIntervals.of(problem, plan))
    weight = wait_weight(problem, objective)
    by_local = weight * problem.rules.period / 2 + _local_rides(problem, plan)
    journey, wait = by_local - pairs.saving(objective), weight * pairs.waiting(objective)
    return PassengerTimes(problem.riders, np.triu(journey, 1), np.triu(wait, 1))


def all_stop_score(problem: Problem, objective: Objective = "exact") -> PassengerTimes:
    """Count it when the same trains all stop everywhere. The counts differ only in the weight."""
    felt = wait_weight(problem, objective) * problem.rules.period / 4
    wait = np.triu(np.full((problem.size, problem.size), felt), 1)
    rides = np.triu(_local_rides(problem, Plan.all_stop(problem)), 1)
    return PassengerTimes(problem.riders, wait + rides, wait)


def totals(problem: Problem, gaps: PlanIntervals, objective: Objective, riders: Floats) -> Floats:
    """`score(...).total` for many plans at once."""
    holds = ((gaps.local_dwell - problem.min_dwells) * through_riders(riders)).sum(axis=-1)
    saved = (PairService(problem, gaps).saving(objective) * riders).sum(axis=(-2, -1))
    result: Floats = local_only_total(problem, riders) + holds - saved
    return result


def local_only_total(problem: Problem, riders: Floats) -> float:
    """The passengers' time if everyone took a local that is never held."""
    rides = _local_rides(problem, Plan.all_stop(problem))
    wait = problem.rules.wait_weight * problem.rules.period / 2
    return float((riders * (wait + rides)).sum())


def least_total(problem: Problem) -> float:
    """No plan beats this: everyone waits a quarter of a period, and then rides without a stop."""
    clock = np.cumsum([0, *(link.run for link in problem.links)])
    starting = np.array([*(link.accelerate for link in problem.links), 0])
    stopping = np.array([0, *(link.brake for link in problem.links)])
    rides = (clock + stopping) - (clock - starting)[:, None]
    wait = problem.rules.wait_weight * problem.rules.period / 4
    return float((problem.riders * (wait + rides)).sum())


def most_total(problem: Problem, riders: Floats) -> float:
    """No plan is worse than this: everyone waits a whole period, for a local held everywhere."""
    holds = problem.rules.max_local_dwell * through_riders(riders).sum()
    longer_wait = max(problem.rules.wait_weight, 1) * problem.rules.period / 2
    return float(local_only_total(problem, riders) + holds + riders.sum() * longer_wait)


class Loads(NamedTuple):
    """The passengers on each train over each link."""

    local: Floats
    express: Floats


def loads(problem: Problem, plan: Plan, riders: Floats | None = None) -> Loads:
    """The loads under `exact`, for the problem's demand or another."""
    riders = problem.riders if riders is None else riders
    pairs = PairService(problem, PlanIntervals.of(problem, plan))
    aboard = riders * pairs.express_share
    boarding = np.bincount(pairs.first_major.ravel(), aboard.sum(axis=1), problem.size)
    alighting = np.bincount(pairs.last_major.ravel(), aboard.sum(axis=0), problem.size)
    express = np.maximum(np.cumsum(boarding - alighting)[:-1], 0)
    return Loads(np.maximum(link_totals(riders) - express, 0), express)
