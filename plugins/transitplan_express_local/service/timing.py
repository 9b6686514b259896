"""Timing new trains among the trips that stay, as near to the plan as the separations allow.

With the order of the trains fixed, every rule bounds the difference of two times. The linear
programme therefore has an optimum in whole seconds, and HiGHS finds it at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from transitplan_core import Call, Line, Trip
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.service.pattern import NewTrain

# What a second costs. A train deep in the pattern weighs more, so that the edges give way first.
_SLOWER, _TERMINAL_DWELL, _LONG_WAIT, _CONFLICT = 20, 2_000, 100_000, 10_000_000
_DEEPEST = 8


class Fault(NamedTuple):
    """A rule that no timing could keep: a conflict, or else a long wait at a station.

    Attributes:
        train: The new train that it involves, by its place in the list.
        neighbour: When the trip on the other side of it starts.
    """

    is_conflict: bool
    train: int
    neighbour: int
    station: int
    seconds: float


@dataclass(frozen=True)
class Timing:
    """Each new train's calls, how far they are from the plan, and what is still wrong."""

    calls: list[tuple[Call, ...]]
    cost: float
    faults: list[Fault]


class _Event(NamedTuple):
    """A time: a column of the programme plus some seconds. Column 0 is always 0."""

    column: int
    seconds: float


class _Visit(NamedTuple):
    """A train at a station. `train` is None for a trip that stays."""

    train: int | None
    start: int
    arrival: _Event
    departure: _Event
    stops: bool
    ends: bool = False
    standing: tuple[float, float] = (0, 0)
    """How long before and after those times a trip is listed as standing at its own terminal."""


def time_trains(
    line: Line,
    problem: Problem,
    trains: Sequence[NewTrain],
    staying: Sequence[Trip],
    longest_waits: Floats,
) -> Timing:
    """Solve for every arrival and departure.

    Args:
        longest_waits: At each station, between any two trains that stop (first row), and between
            two that also go on from it (second row).
    """
    programme = _Programme(line, problem, trains)
    order: list[int | Trip] = [*staying, *range(len(trains))]
    order.sort(key=lambda each: each.start if isinstance(each, Trip) else trains[each].slot.start)
    for k in range(problem.size):
        arriving = programme.visits(k, order)
        swaps = {
            (train.overtakes[k], at) for at, train in enumerate(trains) if k in train.overtakes
        }
        for local, express in swaps:
            one, other = order.index(local), order.index(express)
            order[one], order[other] = express, local
        programme.separate(k, arriving, swaps)
        calling = [visit for visit in programme.visits(k, order) if visit.stops]
        onward = [visit for visit in calling if not visit.ends]
        programme.limit_waits(k, calling, longest_waits[0, k])
        if len(onward) < len(calling) or longest_waits[1, k] < longest_waits[0, k]:
            programme.limit_waits(k, onward, longest_waits[1, k])
    return programme.solve()


class _Programme:
    def __init__(self, line: Line, problem: Problem, trains: Sequence[NewTrain]) -> None:
        self._line, self._problem, self._trains = line, problem, trains
        self._costs, self._uppers = [0.0], [0.0]
        self._rows: list[tuple[dict[int, int], float, float]] = []
        self._elastic: list[tuple[int, Fault]] = []
        self._times = [self._add_train(at, train) for at, train in enumerate(trains)]

    def _column(self, cost: float = 0, upper: float = np.inf) -> int:
        self._costs.append(cost)
        self._uppers.append(upper)
        return len(self._costs) - 1

    def _at_least(
        self,
        later: _Event,
        earlier: _Event,
        seconds: float,
        price: float = 0,
        fault: Fault | None = None,
    ) -> None:
        """Ask that `later` is `seconds` after `earlier`, or else pay a price for each one short."""
        terms = {later.column: 1, earlier.column: -1} if later.column != earlier.column else {}
        if price:
            terms[shortfall := self._column(price)] = 1
            self._elastic += [(shortfall, fault)] if fault else []
        self._rows.append((terms, seconds - later.seconds + earlier.seconds, np.inf))

    def _add_train(self, at: int, train: NewTrain) -> list[tuple[_Event, _Event]]:
        problem, rules, window = self._problem, self._problem.rules, self._line.window
        weight, start = 1 + min(train.depth, _DEEPEST), train.slot.start
        longest = rules.max_express_dwell if train.slot.express else rules.max_local_dwell
        leaves, planned = _Event(self._column(), 0), float(start)
        self._at_least(leaves, _Event(0, window.start), 0)
        self._at_least(
            _Event(0, window.end - 1), leaves, 0, _CONFLICT, Fault(True, at, window.end, 0, 0)
        )
        times = [(leaves, leaves)]
        for k, link in enumerate(problem.links, start=1):
            self._at_least(leaves, _Event(0, planned), 0, weight)
            self._at_least(_Event(0, planned), leaves, 0, weight)
            stopping = link.run + link.accelerate + link.brake
            running = link.run + link.accelerate * train.stops[k - 1] + link.brake * train.stops[k]
            arrives = _Event(self._column(), 0)
            self._at_least(arrives, leaves, running)
            self._at_least(leaves, arrives, -running, _SLOWER * weight)
            if not (train.stops[k - 1] and train.stops[k]):  # unlisted times must be inferable
                self._at_least(leaves, arrives, -stopping)
            leaves = _Event(arrives.column, train.dwells[k])
            if train.stops[k] and k < problem.size - 1:
                leaves = _Event(self._column(), 0)
                self._at_least(leaves, arrives, problem.min_dwells[k])
                self._at_least(arrives, leaves, -max(longest, train.dwells[k]))
            planned += running + train.dwells[k]
            times.append((arrives, leaves))
        return times

    def visits(self, k: int, order: Sequence[int | Trip]) -> list[_Visit]:
        """The trains that come to a station, in a given order."""
        visits = []
        for each in order:
            if not isinstance(each, Trip):
                train = self._trains[each]
                visits.append(_Visit(each, train.slot.start, *self._times[each][k], train.stops[k]))
            elif 0 <= (index := k - self._line.position[each.calls[0].station]) < len(each.calls):
                call = each.calls[index]
                arrives = call.arrival if index else call.departure
                leaves = call.departure if index < len(each.calls) - 1 else call.arrival
                standing = arrives - call.arrival, call.departure - leaves
                ends = call is each.calls[-1] and k < self._problem.size - 1
                times = _Event(0, arrives), _Event(0, leaves)
                visits.append(_Visit(None, each.start, *times, call.stops, ends, standing))
        return visits

    def separate(self, k: int, arriving: Sequence[_Visit], swaps: set[tuple[int, int]]) -> None:
        """Keep each train clear of the next few: an overtake makes more than one its neighbour."""
        rules = self._problem.rules
        for place, ahead in enumerate(arriving):
            for distance, behind in enumerate(arriving[place + 1 : place + 6], start=1):
                new = [visit.train for visit in (ahead, behind) if visit.train is not None]
                if not new or (len(new) == 2 and distance > 2):
                    continue
                if (ahead.train, behind.train) in swaps:
                    self._at_least(behind.arrival, ahead.arrival, rules.headway)
                    self._at_least(ahead.departure, behind.departure, rules.headway)
                    continue
                later, gap = (
                    (behind.arrival, rules.clearance)
                    if k
                    else (behind.departure, rules.departure_gap)
                )
                if len(new) == 2:
                    self._at_least(later, ahead.departure, gap)
                    continue
                old = ahead if ahead.train is None else behind
                self._at_least(
                    later, ahead.departure, gap, _CONFLICT, Fault(True, new[0], old.start, k, 0)
                )
                if k and (standing := ahead.standing[1] + behind.standing[0]):
                    self._at_least(later, ahead.departure, gap + standing, _TERMINAL_DWELL)

    def limit_waits(self, k: int, leaving: Sequence[_Visit], longest: float) -> None:
        """No station waits too long between two trains that stop."""
        window, last = self._line.window, k == self._problem.size - 1
        for one, other in pairwise(leaving):
            if one.start >= window.end or other.start < window.start:
                continue
            new, neighbour = (other, one) if one.train is None else (one, other)
            train = self._nearest(new.start) if new.train is None else new.train
            ends = (one.arrival, other.arrival) if last else (one.departure, other.departure)
            self._at_least(*ends, -longest, _LONG_WAIT, Fault(False, train, neighbour.start, k, 0))

    def _nearest(self, start: int) -> int:
        return int(np.argmin([abs(train.slot.start - start) for train in self._trains]))

    def solve(self) -> Timing:
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("solver", "simplex")
        size, (terms, lowers, uppers) = len(self._costs), zip(*self._rows, strict=True)
        highs.addVars(size, np.zeros(size), np.array(self._uppers))
        highs.changeColsCost(size, np.arange(size), np.array(self._costs, float))
        starts = np.cumsum([0, *map(len, terms)])
        columns = np.array([column for row in terms for column in row])
        signs = np.array([sign for row in terms for sign in row.values()], float)
        highs.addRows(
            len(terms),
            np.array(lowers, float),
            np.array(uppers),
            starts[-1],
            starts[:-1],
            columns,
            signs,
        )
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return Timing(
                [], np.inf, [Fault(True, len(self._trains) - 1, self._line.window.end, 0, 0)]
            )
        values = np.round(highs.getSolution().col_value)

        def clock(event: _Event) -> int:
            return int(values[event.column] + event.seconds)

        calls = []
        for train, times in zip(self._trains, self._times, strict=True):
            ends = [*times[:-1], (times[-1][0], times[-1][0])]
            visits = zip(self._line.position, ends, train.stops, strict=True)
            calls.append(
                tuple(Call(station, clock(a), clock(d), stops) for station, (a, d), stops in visits)
            )
        faults = [
            fault._replace(seconds=values[column])
            for column, fault in self._elastic
            if values[column]
        ]
        return Timing(calls, highs.getObjectiveValue(), faults)
