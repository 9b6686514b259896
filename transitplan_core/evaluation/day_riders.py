"""The riders of a day on a network, and what a timetable gives them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.compute.lanes import LANES
from transitplan_core.demand.day import Demand
from transitplan_core.evaluation.arrivals import arrivals_of
from transitplan_core.evaluation.kernels import origins
from transitplan_core.evaluation.kernels.hops import Hops, Ways
from transitplan_core.evaluation.kernels.origins import Arrivals
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.routing import (
    Routed,
    from_lanes,
    hops_of,
    in_lanes,
    send_riders,
    ways_of,
)
from transitplan_core.evaluation.usual_routes import UsualRoutes
from transitplan_core.times import Window
from transitplan_core.timetable.day import CallTable, DayTimetable

_HARDLY_SERVED = 3600
"""Riders do not really come evenly to a platform where the mean wait is longer than this."""

_BEYOND_THE_WINDOW = 5400


@dataclass(frozen=True)
class TrainSizes:
    """How many riders a train holds, by `route_id`, and under "" for every other route.

    Attributes:
        seats: By default, 30% of the capacity.
    """

    capacity: Mapping[str, float] = field(default_factory=dict)
    seats: Mapping[str, float] = field(default_factory=dict)

    def of(self, routes: Sequence[str]) -> Floats:
        """The seats and the capacity of a train of each route. They are infinite if unknown."""

        def size(route: str) -> tuple[float, float]:
            capacity = self.capacity.get(route, self.capacity.get("", np.inf))
            return self.seats.get(route, self.seats.get("", 0.3 * capacity)), capacity

        sizes = {route: size(route) for route in set(routes)}
        return np.array([sizes[route] for route in routes], float).reshape(-1, 2).T


class EndJourneys(NamedTuple):
    """Each pair's first and last journeys, by origin and destination. Infinite if it has none.

    Attributes:
        first_train: When the first train leaves from which the destination can be reached.
        first_taken: When the one leaves that gets there first, and `first_arrival` when it does.
    """

    first_train: Floats
    first_taken: Floats
    first_arrival: Floats
    last_train: Floats


@dataclass(frozen=True, repr=False)
class RiderTimes:
    """What the window's riders get, of those who use the planned routes. Times are seconds.

    Attributes:
        riders: By origin and destination, those who have a train.
        felt: Their mean journey as it is felt, or NaN. `clock` has it without weights or
            penalties, and `wait` the part that is spent waiting at the origin.
        hours: For each hour of the day that has riders, a row: the hour, the riders who set out
            in it, and their mean journeys, felt and by the clock. It covers the whole day.
    """

    riders: Floats
    felt: Floats
    clock: Floats
    wait: Floats
    hours: Floats


class RiderCost(NamedTuple):
    """The totals by which a search ranks timetables.

    Attributes:
        riders: How many found a train.
        seconds: Their felt time.
        loads: The fullest that each trip gets.
    """

    riders: float
    seconds: float
    loads: Floats


@dataclass(frozen=True, repr=False)
class DayRiders:
    """Who comes when, ready to be sent over any timetable on one map of the track.

    Attributes:
        arrivals: The riders. Those whom today hardly serves are not among them.
        everyone: The same for a search, in which every rider counts. Demand with no times goes on
            beyond the window, so that no wait is merely pushed outside it.
        in_window: For each slot of `arrivals`, 0 if it is in the window and else -1.
        left_out: The riders of the planned routes whom today does not serve, or hardly.
    """

    model: RiderModel
    sizes: TrainSizes
    usual: UsualRoutes
    ways: Ways
    arrivals: Arrivals
    everyone: Arrivals
    in_window: Ints
    left_out: float

    @classmethod
    def of(
        cls,
        today: DayTimetable,
        planned: Flags,
        window: Window,
        demand: Demand | None,
        model: RiderModel,
        sizes: TrainSizes,
    ) -> Self:
        """Put a demand on today's network, given which of its trips are planned."""
        usual = UsualRoutes.of(today, planned)
        everybody = arrivals = arrivals_of(demand, today, planned, window, usual)
        ways = ways_of(today.tracks, usual.reaches, arrivals.rates.dtype)
        in_window = np.zeros(len(arrivals.edges) - 1, np.int64)
        if demand is None:
            return cls(model, sizes, usual, ways, arrivals, arrivals, in_window, 0)
        hops = hops_of(today.calls, ways)
        wider = arrivals = _well_served(hops, ways, arrivals, usual)
        if demand.time_of is None:
            wider = arrivals_of(demand, today, planned, window, usual, _BEYOND_THE_WINDOW)
            wider = _well_served(hops, ways, wider, usual)
        else:
            in_window[(arrivals.edges[:-1] < window.start) | (arrivals.edges[1:] > window.end)] = -1
        left_out = _count(everybody, in_window) - _count(arrivals, in_window)
        everyone = wider._replace(counted=np.ones_like(wider.counted))
        return cls(model, sizes, usual, ways, arrivals, everyone, in_window, max(0, left_out))

    def an_hour(self, window: Window) -> Floats:
        """By origin and destination, the riders an hour who come in some hours."""
        arrivals, size = self.everyone, len(self.usual.seconds)
        seconds = np.diff(arrivals.edges.clip(window.start, window.end))
        riders = (arrivals.rates * seconds[:, None]).sum(axis=2).reshape(-1, LANES)
        return from_lanes(riders, size) * 3600 / window.seconds

    def with_model(self, model: RiderModel) -> Self:
        """The same riders, who choose and feel otherwise."""
        return replace(self, model=model)

    def over(self, timetable: DayTimetable) -> tuple[RiderTimes, Floats, EndJourneys]:
        """The riders' times, the load at each of a timetable's calls, and its end journeys."""
        hops, size = hops_of(timetable.calls, self.ways), len(timetable.tracks.stations)
        given = hops, self.ways, self.arrivals, self.model
        if self.model.crowding != 1 and self.sizes.capacity:
            loaded = send_riders(*given)
            sizes = self.sizes.of([trip.route for trip in timetable.trips])
            slowness = self._slowness(loaded, sizes)
            routed = send_riders(*given, groups=self.in_window, slowness=slowness, with_loads=False)
        else:
            routed = loaded = send_riders(*given, groups=self.in_window)
        sums = from_lanes(routed.sums.pairs[:, 0], size) * self.usual.is_planned
        riders = np.where(sums[origins.RIDERS] > 0, sums[origins.RIDERS], np.nan)
        means = routed.felt(sums, self.model), routed.clock(sums), sums[origins.WAIT]
        felt, clock, wait = (each / riders for each in means)
        times = RiderTimes(sums[origins.RIDERS], felt, clock, wait, self._by_hour(routed))
        ends = EndJourneys._make(from_lanes(routed.sums.ends[:4], size))
        return times, loaded.loads_by_call(timetable.calls), ends

    def cost(
        self, calls: CallTable, sizes: Floats, start: float, end: float, until: float
    ) -> RiderCost:
        """The felt time of just the riders who come between two times.

        Args:
            calls: The trips.
            sizes: Their seats and capacities, from `TrainSizes.of`.
            start: When the riders start to come, and `end` when they stop.
            until: Trains that leave after this are of no use to them.
        """
        hops = hops_of(calls, self.ways, start, until)
        routed = send_riders(hops, self.ways, self.everyone, self.model, coming=(start, end))
        sums = routed.sums.slots.sum(axis=0)
        aboard = (
            routed.loads * (hops.arrival - hops.departure).clip(0) + routed.staying * hops.dwell
        )
        sums[origins.CROWDING] = (aboard * self._slowness(routed, sizes)).sum()
        loads = np.zeros(len(calls.bounds))
        np.maximum.at(loads, hops.trip, routed.loads)
        return RiderCost(sums[origins.RIDERS], float(routed.felt(sums, self.model)), loads[:-1])

    def _slowness(self, routed: Routed, sizes: Floats) -> Floats:
        """What the crowd on each hop adds to a second aboard."""
        if not sizes.size:
            return np.zeros(len(routed.loads))
        seats, capacity = np.where(np.isfinite(sizes[1]), sizes, np.array([[0], [np.inf]]))
        slope, trip = (self.model.crowding - 1) / (capacity - seats), routed.hops.trip
        slowness: Floats = np.maximum(routed.loads - seats[trip], 0) * slope[trip]
        return slowness

    def _by_hour(self, routed: Routed) -> Floats:
        hours, hour = np.unique(self.arrivals.edges[:-1] // 3600, return_inverse=True)
        sums = np.array([np.bincount(hour, each) for each in routed.sums.slots.T], float)
        has_riders = sums[origins.RIDERS] > 1e-6
        sums = sums[:, has_riders]
        means = np.array([routed.felt(sums, self.model), routed.clock(sums)]) / sums[origins.RIDERS]
        return np.column_stack([hours[has_riders], sums[origins.RIDERS], *means])


def _well_served(hops: Hops, ways: Ways, arrivals: Arrivals, usual: UsualRoutes) -> Arrivals:
    """Without the riders who come after today's last train, or have hardly one at their hour.

    Their mean wait, changes included, is over an hour and over twice the usual one. They come for
    a particular train or use another line, and any plan that ran for them would seem to gain hours.
    """
    slots, precision = np.arange(len(arrivals.edges) - 1), arrivals.rates.dtype
    model = RiderModel("fastest")
    sums = send_riders(hops, ways, arrivals, model, groups=slots, sums=2, with_loads=False).sums
    riders, seconds = sums.pairs
    come = riders > 0
    rides = np.broadcast_to(in_lanes(usual.seconds, precision).reshape(-1, LANES), come.shape)
    waits = seconds[come] / riders[come] - rides[come]
    if len(waits):
        come[come] = waits <= max(_HARDLY_SERVED, 2 * np.median(waits))
    rates = arrivals.rates * come.swapaxes(0, 1).reshape(arrivals.rates.shape)
    last_train = sums.ends[origins.LAST_TRAIN].reshape(arrivals.closes.shape)
    closes = np.minimum(arrivals.closes, np.maximum(last_train, 0))
    return arrivals._replace(rates=rates, closes=closes, has_riders=rates.any(axis=(2, 3)))


def _count(arrivals: Arrivals, in_window: Ints) -> float:
    """How many counted riders come in the window."""
    riders = 0.0
    for slot in np.flatnonzero(in_window == 0).tolist():
        start, end = arrivals.edges[slot : slot + 2].tolist()
        seconds = (np.minimum(arrivals.closes, end) - np.maximum(arrivals.opens, start)).clip(0)
        riders += float((arrivals.rates[:, :, slot] * seconds * arrivals.counted).sum(dtype=float))
    return riders
