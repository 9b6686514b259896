"""Running each of the judge's kernels once, which loads it from its cache or compiles it."""

from functools import cache
from typing import Any

import numpy as np

from transitplan_core.evaluation.fleet import TripEnds, count_trains
from transitplan_core.evaluation.kernels.origins import Arrivals
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.routing import hops_of, in_lanes, send_riders, ways_of
from transitplan_core.network.line import Station
from transitplan_core.timetable.day import CallTable
from transitplan_core.timetable.tracks import TrackMap


def _scan(precision: Any) -> None:
    link, times = np.zeros(1, np.int64), np.array([0.0, 60])
    tracks = TrackMap((Station("A", ""), Station("B", "")), link, link + 1, np.ones(1), frozenset())
    ways = ways_of(tracks, np.ones((1, 2), bool), precision)
    calls = CallTable.of_train(tracks, link, np.ones(2, bool), times, times)
    pairs, rates = (in_lanes(np.zeros(shape), precision) for shape in ((2, 2), (2, 1, 2)))
    arrivals = Arrivals(times, rates, pairs, pairs, pairs, pairs, np.zeros((1, 2), bool))
    send_riders(hops_of(calls, ways), ways, arrivals, RiderModel())


@cache
def _riders_of_a_day() -> None:
    _scan(np.float32)


@cache
def _riders_of_a_line() -> None:
    _scan(np.float64)


@cache
def _trains() -> None:
    none = np.zeros(0, np.int64)
    count_trains(TripEnds(none, none, none, np.zeros(0), np.zeros(0)), 1, 1, 0)


DAY_WARM_UPS = (_riders_of_a_day, _trains)
"""For `load_kernels`: what `judge` needs with demand."""

LINE_WARM_UPS = (_riders_of_a_line, _trains)
"""The same for `judge` without demand, and for the riders of a line."""
