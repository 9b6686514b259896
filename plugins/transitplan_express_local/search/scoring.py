"""Scoring a service for the search, on only the part of the day that a move can reach."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from transitplan_core import CallTable
from transitplan_express_local.service.occupancy import Flags, Floats, Ints
from transitplan_express_local.service.placer import Placed
from transitplan_express_local.service.service import Service
from transitplan_express_local.service.trips import TripList, TripMaker

RULES = ("fleet", "stock", "turnback", "longest_interval", "capacity", "demand", "path", "max_loss")
"""What `Score.excess` measures. `demand` is whatever the ridership cannot justify, and `path`
counts the trains that cannot be timed, which riders do not get."""

_NO_TRAIN = 3 * 3600
"""What a rider who finds no train counts for."""

_INTERVAL_UNIT, _LOSS_UNIT, _LOAD_UNIT = 300, 5, 0.1
"""So many seconds too long, or this share of a capacity too many, count as one train too many."""

_KILOMETRES, _FIRST, _LAST, _FLEET, _IS_COUNTED, _SEATS, _CAPACITY, _MOST, _VISITS = range(9)


class Score(NamedTuple):
    """What a service gives, and what it takes.

    Attributes:
        seconds: The felt time of the riders who were scored.
        kilometres: How much further than today the day's trains run.
        excess: How far it is from each of `RULES`, in trains.
    """

    service: Service
    trips: TripList
    placed: Placed
    seconds: float
    kilometres: float
    excess: Floats


class Scorer:
    """Scores services on a railway. `trips` is for one thread, and `Hours.score` for any.

    Args:
        maker: Of the railway's trips.
        max_loss: The most seconds that any pair may lose. Only a whole day's score shows it.

    Attributes:
        lead: A change to a trip can reach the riders who come this long before it leaves.
        longest_trip: Of any route.
        todays_loads: The fullest that each of today's trips gets.
        tail: Nearly every rider has boarded their last train so long after coming.
    """

    def __init__(self, maker: TripMaker, max_loss: float | None = None) -> None:
        self._max_loss = max_loss
        self.maker, self.railway, self.baseline = maker, maker.railway, maker.railway.baseline
        today, baseline = self.railway.today, self.baseline
        missing = baseline.demand.unmentioned if baseline.demand else ()
        self._uncounted = sorted(
            today.tracks.position[k] for k in missing if k in today.tracks.position
        )
        self.facts = self._facts(
            today.calls, [trip.route for trip in today.trips], today.is_counted
        )
        self._known = len(self.facts)
        self.todays_loads = np.maximum.reduceat(baseline.today.loads, today.calls.firsts)
        self.todays = self.facts.sum(axis=0)
        self.by_hour = _by_hour(today.leaves, self.facts[:, _KILOMETRES])

        rides, riders = baseline.riders.usual.seconds, baseline.today.riders.riders
        order = np.argsort(rides[riders > 0], kind="stable")
        rides, so_far = rides[riders > 0][order], np.cumsum(riders[riders > 0][order])
        usual, long = (
            rides[so_far.searchsorted(np.array([0.6, 0.97]) * so_far[-1])] if len(rides) else (0, 0)
        )
        self.lead, self.tail = usual + 600, long + 900
        self.longest_trip = float((today.arrives - today.leaves)[today.is_counted].max())

    def trips(self, service: Service) -> TripList:
        """A service's trips, with whatever is needed to score them."""
        trips, new = (
            self.maker.trip_list(service),
            len(self.railway.today.trips) + len(self.maker.kinds),
        )
        if new > self._known:
            kinds = [self.maker.kinds[number] for number in range(self._known, new)]
            calls = CallTable.joined(*(kind.calls for kind in kinds))
            facts = self._facts(calls, [kind.route for kind in kinds], np.ones(len(kinds), bool))
            self.facts, self._known = np.vstack([self.facts, facts]), new
        return trips

    def today(self) -> Score:
        """The score of today's trips."""
        return self.whole_day(Service())

    def whole_day(self, service: Service) -> Score:
        """A service's score with every rider."""
        score = cast(Score, Hours(self, -np.inf, np.inf).score(service, self.trips(service)))
        if self._max_loss is not None and not len(score.placed.failed):
            times, _, _ = self.baseline.riders.over(self.maker.timetable(score.trips, score.placed))
            over = np.nan_to_num(
                times.felt - self.baseline.today.riders.felt - self._max_loss + 0.01
            ).clip(0)
            score.excess[-1] = (over.max() + over.mean()) / _LOSS_UNIT
        return score

    def _facts(self, calls: CallTable, routes: list[str], is_counted: Flags) -> Floats:
        """A row for each of some trips, with the columns from `_KILOMETRES` on."""
        check, tracks = self.railway.check, self.railway.tracks
        seats, capacity = self.baseline.riders.sizes.of(routes)
        fleets = {route: check.fleet_of(route) for route in set(routes)}
        columns = [
            calls.each_trip(np.append(tracks.kilometres, 0)[calls.link]) * is_counted,
            calls.station[calls.firsts],
            calls.station[calls.lasts],
            [fleets[route] for route in routes],
            is_counted,
            seats,
            capacity,
            check.most_aboard(capacity),
            *(calls.each_trip((calls.station == k) & calls.stops) for k in self._uncounted),
        ]
        return np.array(columns, float).T


class Hours:
    """Some hours of the day, in which trips may change while all the others stay as they are.

    The trips near those hours are placed afresh, and only the riders who could meet a changed one
    are sent. The difference between two such scores is then that between the two whole days, but
    for the few riders whose journeys are longer than the scorer's `lead` and `tail`, and for the
    crowding felt by those who come after `reach`.

    Args:
        scorer: Its railway.
        start: With `end`, when the trips that may change leave.
        current: The whole day as it is.
        reach: How long those trips take at most.
    """

    def __init__(
        self,
        scorer: Scorer,
        start: float,
        end: float,
        current: Score | None = None,
        reach: float = 0,
    ) -> None:
        self._scorer, self.start, self.end = scorer, start, end
        self._riders = start - scorer.lead, end + reach
        self._until = end + reach + scorer.tail
        self._near = self._riders[0] - scorer.longest_trip, self._until
        self._elsewhere, self._others = np.zeros((5, 0)), (0, 0.0)
        if current:
            kinds, leaves = self._every(current.trips)
            calls, far = current.placed.calls, ~self._is_near(leaves)
            self._elsewhere = _ends(
                scorer.facts[kinds[far]], leaves[far], calls.arrival[calls.lasts[far]]
            )
            self._others = self._outside(kinds, leaves)

    def holds(self, trips: TripList) -> bool:
        """Whether some trips differ from the day's only within these hours."""
        return self._outside(*self._every(trips)) == self._others

    def place(self, trips: TripList, gives_up: bool = True) -> Placed:
        """Place the trips that are near these hours."""
        near = self._is_near(self._every(trips)[1])
        stay, new = near[: len(trips.staying)], near[len(trips.staying) :]
        return self._scorer.maker.place(
            TripList(trips.staying[stay], trips.kinds[new], trips.leaves[new]), gives_up
        )

    def score(
        self,
        service: Service,
        trips: TripList,
        is_hopeless: Callable[[Floats], bool] = lambda _: False,
    ) -> Score | None:
        """The score of these hours.

        Args:
            service: What the trips are of.
            trips: From `Scorer.trips`.
            is_hopeless: Shown the excess as it is measured, cheapest first. If it says so, the
                rest is spared and the score is None.
        """
        scorer, check = self._scorer, self._scorer.railway.check
        kinds, leaves = self._every(trips)
        every, near, excess = scorer.facts[kinds], self._is_near(leaves), np.zeros(len(RULES))
        counted = every[every[:, _IS_COUNTED] > 0]
        excess[1] = check.stock_over(*counted[:, _FIRST : _LAST + 1].T.astype(np.int64))
        excess[5] = self._beyond_the_demand(every, leaves)
        if is_hopeless(excess):
            return None
        placed = self.place(trips, gives_up=False)
        facts, calls, excess[6] = every[near], placed.calls, len(placed.failed)
        ends = np.hstack([self._elsewhere, _ends(facts, leaves[near], calls.arrival[calls.lasts])])
        excess[:3] = check.trains_over(*ends[:3].astype(np.int64), *ends[3:])
        if is_hopeless(excess):
            return None
        if len(placed.failed):
            timed = np.flatnonzero(placed.clashes[:, 0] < 0)
            facts, calls = facts[timed], calls.take(timed)
        excess[3] = check.seconds_over(calls, *self._riders) / _INTERVAL_UNIT
        if is_hopeless(excess):
            return None
        sizes = facts[:, _SEATS : _CAPACITY + 1].T
        cost = scorer.baseline.riders.cost(calls, sizes, *self._riders, self._until)
        excess[4] = (cost.loads / facts[:, _MOST] - 1 - 1e-5).clip(0).sum() / _LOAD_UNIT
        more = every[:, _KILOMETRES].sum() - scorer.todays[_KILOMETRES]
        return Score(service, trips, placed, cost.seconds - _NO_TRAIN * cost.riders, more, excess)

    def _beyond_the_demand(self, facts: Floats, leaves: Floats) -> float:
        """Trains taken from stations with uncounted riders, or moved between unknown peaks."""
        scorer = self._scorer
        trains = (scorer.todays[_VISITS:] - facts[:, _VISITS:].sum(axis=0)).max(initial=0)
        if scorer.baseline.has_unknown_peaks:
            a_trip = scorer.facts[:, _KILOMETRES].max()
            moved = abs(_by_hour(leaves, facts[:, _KILOMETRES]) - scorer.by_hour)
            trains += (moved - 2 * a_trip).clip(0).sum() / a_trip
        return float(trains)

    def _every(self, trips: TripList) -> tuple[Ints, Floats]:
        leaves = self._scorer.railway.today.leaves[trips.staying]
        return np.concatenate([trips.staying, trips.kinds]), np.concatenate([leaves, trips.leaves])

    def _is_near(self, leaves: Floats) -> Flags:
        return (leaves >= self._near[0]) & (leaves <= self._near[1])

    def _outside(self, kinds: Ints, leaves: Floats) -> tuple[int, float]:
        outside = (leaves < self.start) | (leaves >= self.end)
        return int(kinds[outside].sum()), float(leaves[outside].sum())


def _ends(facts: Floats, leaves: Floats, arrives: Floats) -> Floats:
    """What `QuickCheck.trains_over` takes, for the counted ones of some trips."""
    rows = np.array([facts[:, _FLEET], facts[:, _FIRST], facts[:, _LAST], leaves, arrives])
    return rows[:, facts[:, _IS_COUNTED] > 0]


def _by_hour(leaves: Floats, kilometres: Floats) -> Floats:
    return np.bincount((leaves // 3600).clip(0, 51).astype(int), kilometres, 52).astype(float)
