"""One direction in the kernels' terms, and the way between their timetables and cycles."""

from collections.abc import Sequence

import numpy as np

from transitplan_express_local.cycles.kernels.layout import (
    CALL,
    NEVER,
    RULES,
    STATION,
    TRAIN,
    KernelInput,
    Records,
    Table,
)
from transitplan_express_local.cycles.mixes import LOCAL_PATTERN, LONGEST_PERIOD, TrainSpec
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.names import pattern_letter
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.vectors import SINGLE_LANES

_STRIDE_SECONDS = 15
"""On a finer step, times are first tried this far apart."""

_TOKEN_SHARE = 1e-12
"""The least weight of a pair with riders in any scenario, so that it keeps a way forward."""


class KernelProblem:
    """What the kernels need of a problem, whatever the mix.

    Attributes:
        running: The mean rider's seconds of `run`, which the kernels' costs leave out.
        typical: The mean rider's seconds on the problem's all-stop service, roughly.
        riders: How many travel in a second.
    """

    def __init__(
        self,
        problem: Problem,
        today: Floats | None,
        hold_price: float,
        longest_intervals: Floats | None = None,
    ) -> None:
        """Prepare a problem.

        Args:
            today: Each pair's felt journey, against which `max_loss` counts.
            hold_price: The share of the riders' time that a hold must save.
            longest_intervals: The most seconds between two departures from each station.
        """
        self.problem = problem
        rules, demand = problem.rules, problem.riders
        self._reached = np.cumsum([0.0, *(link.run for link in problem.links)])
        runs = self._reached - self._reached[:, None]
        shares = demand / (demand.sum() or 1)
        self.riders = float(demand.sum() / rules.period)
        self.running = float((shares * runs).sum())
        self._stations = _stations(problem)
        most = np.inf if longest_intervals is None else longest_intervals
        self._stations["longest_interval"] = np.minimum(most, LONGEST_PERIOD) // rules.step
        self._stations["earlier"] = np.cumsum(shares.sum(axis=1)) - shares.sum(axis=1)
        losses = sum(self._stations[name] for name in ("brake", "least_dwell", "accelerate"))
        stopping = np.cumsum(losses) * rules.step
        riding = self.running + float((shares * (stopping - stopping[:, None])).sum())
        self.typical = riding + rules.wait_weight * rules.period / 4

        travelled = np.any(problem.possible_riders, axis=0)
        self._starting = by_lane(np.where(travelled, np.maximum(shares, _TOKEN_SHARE), 0))
        earlier = np.cumsum(self._starting, axis=0, dtype=np.float64) - self._starting
        still_aboard = np.arange(earlier.shape[1]) // 2 >= np.arange(problem.size)[:, None]
        self._coming = np.where(still_aboard, earlier, 0).astype(np.float32)
        self._crowds = np.vstack([by_lane(riders) for riders in problem.possible_riders])

        longest = np.full(demand.shape, np.inf)
        if rules.max_loss is not None and today is not None:
            limited = (demand > 0) & np.isfinite(today)
            longest[limited] = (today + rules.max_loss - runs)[limited] / rules.step
        self._longest = np.where(longest < NEVER, longest, np.inf).astype(np.float32)
        self._rules = self._rules_record(hold_price)

    def _rules_record(self, hold_price: float) -> Records:
        rules, record = self.problem.rules, np.zeros(1, RULES)
        for name in (
            "departure_gap",
            "headway",
            "clearance",
            "max_local_dwell",
            "max_express_dwell",
            "transfer_penalty",
        ):
            record[name] = getattr(rules, name) // rules.step
        typical_steps = self.typical / rules.step
        record["stride"] = max(1, round(_STRIDE_SECONDS / rules.step))
        record["typical"] = typical_steps
        record["wait_weight"] = rules.wait_weight
        record["hold_price"] = hold_price * typical_steps
        record["limits_loss"] = np.isfinite(self._longest).any()
        record["loss_price"] = 1
        record["crowding_price"] = typical_steps
        return record

    def inputs(
        self, specs: Sequence[TrainSpec], period: int, skip_stop: bool, running_price: float = 0
    ) -> KernelInput:
        """The kernels' input for some trains.

        Args:
            skip_stop: Without it, the first pattern on a link with no local stops as a local would.
            running_price: What a second of a train's time costs, in seconds of the mean rider's.
        """
        problem, rules = self.problem, self._rules.copy()
        rules["period"] = period // problem.rules.step
        rules["running_price"] = running_price
        if problem.rules.capacity is not None:
            rules["capacity"] = problem.rules.capacity * problem.rules.period / period
        trains = np.array(
            [
                (each.first, each.last, each.pattern, each.pattern == LOCAL_PATTERN)
                for each in specs
            ],
            TRAIN,
        )
        stations = self._stations.copy()
        if not skip_stop:
            stations["must_stop"] |= stand_ins(specs, problem.size)
        return KernelInput(
            rules, stations, trains, self._starting, self._coming, self._longest, self._crowds
        )

    def seconds(self, cost: float) -> float:
        """A kernel's cost as the mean rider's felt journey."""
        return cost * self.problem.rules.step + self.running

    def cycle(self, specs: Sequence[TrainSpec], period: int, timetable: Records) -> Cycle:
        """A timetable as a cycle, whose first train from the first station leaves at 0."""
        problem, step = self.problem, self.problem.rules.step
        leader = next(number for number, spec in enumerate(specs) if spec.first == 0)
        start = int(timetable["departure"][0, leader])
        trains = []
        for spec, calls in zip(specs, timetable.T, strict=True):
            stops = np.flatnonzero(calls["stops"]).tolist()
            dwells = ((calls["departure"] - calls["arrival"])[stops] * step).tolist()
            if spec.first == 0:
                dwells[0] = problem.stations[0].min_dwell
            leaves = (int(calls["departure"][spec.first]) - start) * step
            offset = round(float(leaves + self._reached[spec.first]), 9) % period
            offset = int(offset) if offset.is_integer() else offset
            trains.append(Train(pattern_letter(spec.pattern), offset, tuple(stops), tuple(dwells)))
        return Cycle(period, tuple(sorted(trains, key=lambda train: (train.pattern, train.offset))))

    def timetable(self, trains: Sequence[Train]) -> Records:
        """Some trains as a timetable, with their times rounded to the step."""
        stations, step = self._stations, self.problem.rules.step
        timetable = np.zeros((self.problem.size, len(trains)), CALL)
        for train, calls in zip(trains, timetable.T, strict=True):
            calls["runs"][train.first : train.last + 1] = True
            calls["stops"][list(train.stops)] = True
            dwells = np.zeros(len(calls), int)
            dwells[list(train.stops)] = np.round(np.array(train.dwells) / step)
            dwells = np.maximum(dwells, stations["least_dwell"] * calls["stops"])
            dwells[0] = 0
            starting = stations["accelerate"] * calls["stops"]
            leaving = np.cumsum(stations["brake"] * calls["stops"] + dwells + starting) - starting
            offset = round((train.offset - self._reached[train.first]) / step)
            calls["departure"] = leaving - leaving[train.first] + offset
            calls["arrival"] = calls["departure"] - dwells
        return timetable


def stand_ins(specs: Sequence[TrainSpec], size: int) -> Records:
    """At each station, a bit for the first pattern on each of its links: the local, if it runs."""
    on_link = np.zeros(size + 1, np.int32)
    for spec in sorted(specs, reverse=True):
        on_link[spec.first + 1 : spec.last + 1] = 1 << spec.pattern
    return on_link[:-1] | on_link[1:]


def _stations(problem: Problem) -> Records:
    step, stations = problem.rules.step, np.zeros(problem.size, STATION)
    stations["least_dwell"] = np.array(problem.min_dwells) // step
    stations["brake"][1:] = [link.brake // step for link in problem.links]
    stations["accelerate"][:-1] = [link.accelerate // step for link in problem.links]
    stations["express_track_onward"][:-1] = [link.express_track for link in problem.links]
    local = 1 << LOCAL_PATTERN
    for k, (record, station) in enumerate(zip(stations, problem.stations, strict=True)):
        within = problem.is_within_express_track(k)
        record["unlisted_dwell"] = -(-station.unlisted_dwell // step)
        record["passing"] = station.passing and 0 < k < problem.size - 1
        record["must_overtake"] = station.must_overtake
        record["within_express_track"] = within
        record["must_stop"] = ~0 if station.express == "stop" else local
        if station.express == "skip" or (within and not station.passing):
            record["must_skip"] = ~local
    return stations


def by_lane(demand: Floats) -> Table:
    """Each pair's riders, split into the informed and the others."""
    size = len(demand)
    informed = (np.arange(size) - np.arange(size)[:, None]) / size
    lanes = np.zeros((size, -(-2 * size // SINGLE_LANES) * SINGLE_LANES), np.float32)
    lanes[:, 0 : 2 * size : 2] = demand * informed
    lanes[:, 1 : 2 * size : 2] = demand * (1 - informed)
    return lanes
