"""The riders of one line, who stay on it: for a window's trips, or any repeating plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from transitplan_core.arrays import Flags, Floats, bounds_of
from transitplan_core.evaluation.kernels import origins
from transitplan_core.evaluation.kernels.hops import Ways
from transitplan_core.evaluation.kernels.origins import Arrivals
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.routing import from_lanes, hops_of, in_lanes, send_riders, ways_of
from transitplan_core.network.line import Line, Station
from transitplan_core.timetable.day import CallTable
from transitplan_core.timetable.tracks import TrackMap
from transitplan_core.timetable.trips import Trip

_NEXT_TO_NONE = 2.0**-100


class Runs(NamedTuple):
    """Trains along a line, with a row for each train and a column for each station.

    Attributes:
        arrival: In seconds, and NaN where the train does not run. So is `departure`.
        boards: Where riders can get on.
        alights: Where they can get off.
    """

    arrival: Floats
    departure: Floats
    boards: Flags
    alights: Flags

    @classmethod
    def of(cls, line: Line, trips: Sequence[Trip]) -> Self:
        """The runs of some trips along a line."""
        table = np.full((len(trips), len(line.stations), 4), np.nan)
        for row, trip in enumerate(trips):
            first = line.position[trip.calls[0].station]
            table[row, first : first + len(trip.calls)] = [
                (
                    call.arrival,
                    call.departure,
                    call.stops and call.boards,
                    call.stops and call.alights,
                )
                for call in trip.calls
            ]
        arrival, departure, boards, alights = np.moveaxis(table, 2, 0).copy()
        return cls(arrival, departure, boards == 1, alights == 1)

    def take(self, trains: Flags) -> Self:
        """Some of the trains."""
        arrival, departure, boards, alights = self
        return type(self)(arrival[trains], departure[trains], boards[trains], alights[trains])

    def joined(self, other: Self) -> Self:
        """These trains, and then another set's."""
        return type(self)(*(np.vstack(both) for both in zip(self, other, strict=True)))

    @property
    def runs_through(self) -> Flags:
        """Where each train passes a station without stopping."""
        passes: Flags = np.isfinite(self.arrival) & ~self.boards & ~self.alights
        return passes


@dataclass(frozen=True)
class Journeys:
    """The mean journey of each pair, from row to column. A pair that no train serves has NaN.

    Attributes:
        seconds: As it is felt: from reaching the platform to arriving, with the wait weighted and
            each change penalised.
        wait: The seconds spent waiting at the origin, without their weight.
        changes: How often a rider changes trains.
        loads: The riders on each train (row) over each link, if a demand was given.
        served: The share of the time in which riders come that still has a train for them.
        last_train: When the last train before a break of hours leaves, as at night. It is infinite
            unless riders still come after it.
        clock: The seconds that really pass, with no weight or penalty.
    """

    seconds: Floats
    wait: Floats
    changes: Floats
    loads: Floats
    served: Floats
    last_train: Floats
    clock: Floats = field(default_factory=lambda: np.zeros((0, 0)))


def route_riders(
    runs: Runs,
    starts: Sequence[float] | Floats,
    span: float,
    model: RiderModel,
    demand: Floats | None = None,
    ends: Floats | None = None,
    slowness: Floats | None = None,
) -> Journeys:
    """Send riders over some trains.

    Args:
        runs: The trains.
        starts: When riders start to come to each station.
        span: For how many seconds they come. Those who come after the last train are not counted.
        model: How they choose.
        demand: How many come for each pair in that time. It is needed only for the loads.
        ends: When each pair's riders stop coming, if that is before the span is over.
        slowness: What the crowd adds to a second aboard each train, from each station.

    Returns:
        Each pair's mean journey, and the loads.
    """
    size = runs.arrival.shape[1]
    (ways, informed), (calls, running) = _line_of(size), _calls(runs)
    opens = np.repeat(np.array(starts, float)[:, None], size, axis=1)
    closes = opens + span if ends is None else np.minimum(opens + span, ends)
    riders = np.triu(np.ones((size, size)), 1)
    # A pair with no riders still has a journey time, so it is given too few to load a train.
    riders = riders if demand is None else riders * np.maximum(demand, _NEXT_TO_NONE)
    arrivals = Arrivals(
        np.array([opens.min(), opens.max() + span]),
        in_lanes(riders[:, None] / span, float),
        in_lanes(opens, float),
        in_lanes(closes, float),
        informed,
        np.ones_like(informed),
        np.asarray(in_lanes(riders, bool).any(axis=-1)),
    )
    hops, one_group = hops_of(calls, ways), np.zeros(1, np.int64)
    by_hop = None if slowness is None else slowness[running][hops.call]
    routed = send_riders(
        hops,
        ways,
        arrivals,
        model,
        groups=one_group,
        slowness=by_hop,
        with_loads=demand is not None,
    )
    sums = from_lanes(routed.sums.pairs[:, 0], size)
    served = np.where(sums[origins.RIDERS] > 0, sums[origins.RIDERS], np.nan)
    loads = np.zeros(runs.arrival.shape)
    loads[running] = routed.loads_by_call(calls)
    loads[loads < 1e6 * _NEXT_TO_NONE] = 0
    return Journeys(
        seconds=(routed.felt(sums, model) / served).round(9),
        wait=(sums[origins.WAIT] / served).round(9),
        changes=sums[origins.CHANGES] / served,
        loads=loads[: 0 if demand is None else None, :-1],
        served=sums[origins.RIDERS] / np.where(riders > 0, riders, 1),
        last_train=from_lanes(routed.sums.ends[origins.BEFORE_CLOSING], size),
        clock=routed.clock(sums) / served,
    )


@lru_cache(maxsize=16)
def _line_of(size: int) -> tuple[Ways, Floats]:
    """The ways along a line of so many stations, and the share of each pair that is informed."""
    places = np.arange(size)
    stations = tuple(Station(str(k), "") for k in range(size))
    through = frozenset((k, k + 1) for k in range(size - 2))
    tracks = TrackMap(stations, places[:-1], places[1:], np.ones(size - 1), through)
    informed = np.maximum(places - places[:, None], 0) / size
    return ways_of(tracks, places > places[:-1, None], float), in_lanes(informed, float)


def _calls(runs: Runs) -> tuple[CallTable, Flags]:
    running = np.isfinite(runs.arrival)
    station, bounds = np.nonzero(running)[1].copy(), bounds_of(running.sum(axis=1))
    link = station.copy()
    link[bounds[1:][np.diff(bounds) > 0] - 1] = -1
    times = runs.arrival[running].astype(float), runs.departure[running].astype(float)
    boards, alights = runs.boards[running], runs.alights[running]
    stops = boards | alights
    return CallTable(bounds, station, link, *times, stops, stops, boards, alights), running
