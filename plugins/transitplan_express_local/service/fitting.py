"""Choosing which trains to run, so that the pattern fits between the trips that stay."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from transitplan_core import Line, Trip
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.service.pattern import NewTrain, Slot, slots_between, trains_in
from transitplan_express_local.service.timing import Fault, Timing, time_trains

_LONGEST_WAIT = 1.5
"""In periods. A station where today's longest gap is longer may wait that long."""

_NO_LIMIT = 10**6
_MOST_REPAIRS = 30
_NEIGHBOURS = 12

Slots = tuple[Slot, ...]


def earliest_start(line: Line, period: int) -> int:
    """Half a period after the last train that stays, or today's first in the window if sooner."""
    first, span = line.window_trips[0].start, service_span(line)
    previous = max((trip.start for trip in line.trips if trip.start < span.start), default=first)
    return max(span.start, min(first, previous + period // 2))


def fit(line: Line, problem: Problem, cycle: Cycle, first_local: int, eager: bool) -> "Fitting":
    """Replace the window's trips, but keep a few at an edge if that spares a long wait.

    That happens where today's first train is faster to a station than a local can be.
    """
    best = Fitting(line, problem, cycle, first_local, eager, line.window_trips)
    while best.timing.faults and len(best.replaced) > 1:
        fault = max(best.timing.faults, key=lambda each: each.seconds)
        late = best.timing.calls[fault.train][fault.station]
        distances = {
            trip: abs(call.departure - late.departure)
            for trip in best.replaced
            for call in trip.calls
            if call.stops and call.station == late.station
        }
        choices: dict[tuple[Trip, ...], None] = {}
        for kept in sorted(distances, key=distances.__getitem__)[:4]:
            at = best.replaced.index(kept)
            before, after = best.replaced[:at], best.replaced[at + 1 :]
            choices |= dict.fromkeys([before + after, max(before, after, key=len)])
        trials = [Fitting(line, problem, cycle, first_local, eager, each) for each in choices]
        better = min([best, *trials], key=lambda each: (_excess(each), -len(each.replaced)))
        if better is best:
            break
        best = better
    return best


def _excess(fitting: "Fitting") -> float:
    return sum(fault.seconds for fault in fitting.timing.faults) if fitting.trains else np.inf


class Fitting:
    """New trains for one direction's window, in place of the `replaced` ones.

    Args:
        eager: See `trains_in`.

    Attributes:
        timing: Their times. It has no conflict, but may have long waits that nothing could mend.
    """

    def __init__(
        self,
        line: Line,
        problem: Problem,
        cycle: Cycle,
        first_local: int,
        eager: bool,
        replaced: tuple[Trip, ...],
    ) -> None:
        self._eager, self.replaced = eager, replaced
        self._line, self._problem, self._cycle = line, problem, cycle
        rules, window, gone = problem.rules, line.window, set(replaced)
        staying = [trip for trip in line.trips if trip not in gone]
        self._staying = [
            *_nearest([trip for trip in staying[::-1] if trip.start < window.start])[::-1],
            *[trip for trip in staying if trip.start in window],
            *_nearest([trip for trip in staying if trip.start >= window.end]),
        ]
        self._waits = np.maximum(_longest_gaps(line), int(_LONGEST_WAIT * rules.period))
        self._time = cache(self._time_slots)

        span, room = (
            service_span(line),
            max(rules.departure_gap, rules.clearance + max(problem.min_dwells)),
        )
        everyone = slots_between(
            first_local, span.start, span.end, rules.period, int(cycle.trains[1].offset)
        )
        inside = [trip.start for trip in self._staying if trip.start in window]
        slots = tuple(s for s in everyone if all(abs(s.start - start) >= room for start in inside))
        self.trains, self.timing = self._time(self._without_conflicts(self._repaired(slots)))

    def _time_slots(self, slots: Slots) -> tuple[list[NewTrain], Timing]:
        if not slots:
            return [], Timing([], np.inf, [])
        trains = trains_in(
            self._problem, self._cycle, slots, [trip.start for trip in self._staying], self._eager
        )
        return trains, time_trains(self._line, self._problem, trains, self._staying, self._waits)

    def _repaired(self, slots: Slots) -> Slots:
        """Take the change that helps most at the first fault where any does, and so on."""
        for _ in range(_MOST_REPAIRS):
            timing = self._time(slots)[1]
            places = {(fault.train, fault.neighbour): fault for fault in timing.faults}
            for fault in places.values():
                best = min(self._repairs(slots, fault), key=lambda each: self._time(each)[1].cost)
                if self._time(best)[1].cost < timing.cost:
                    slots = best
                    break
            else:
                break
        return slots

    def _repairs(self, slots: Slots, fault: Fault) -> Iterator[Slots]:
        """Drop the train, make the one next to the fault stop everywhere, or add one that does."""
        window, start = self._line.window, slots[fault.train].start
        low, high = sorted((start, fault.neighbour))
        between = [at for at, slot in enumerate(slots) if low <= slot.start <= high]
        nearest = min(between, key=lambda at: abs(slots[at].start - fault.neighbour))
        for at in sorted({fault.train, nearest}):
            yield slots[:at] + slots[at + 1 :]
        if slots[nearest].express:
            yield (*slots[:nearest], Slot(slots[nearest].start), *slots[nearest + 1 :])
        middle = min(
            max((slots[nearest].start + fault.neighbour) // 2, window.start), window.end - 1
        )
        if not fault.is_conflict and all(slot.start != middle for slot in slots):
            yield tuple(sorted([*slots, Slot(middle)], key=lambda slot: slot.start))

    def _without_conflicts(self, slots: Slots) -> Slots:
        while worst := {fault.train for fault in self._time(slots)[1].faults if fault.is_conflict}:
            slots = tuple(slot for at, slot in enumerate(slots) if at not in worst)
        return slots


def _nearest(trips: Sequence[Trip]) -> list[Trip]:
    """The first few of some trips, and the first to stop at each station."""
    firsts = {call.station: trip for trip in trips[::-1] for call in trip.calls if call.stops}
    wanted = {*trips[:_NEIGHBOURS], *firsts.values()}
    return [trip for trip in trips if trip in wanted]


def _longest_gaps(line: Line) -> Floats:
    """Today's longest waits around any trip of the window, as `time_trains` takes them."""
    calling: list[list[tuple[int, bool]]] = [[] for _ in line.stations]
    onward: list[list[tuple[int, bool]]] = [[] for _ in line.stations]
    for trip in line.trips:
        for call in (call for call in trip.calls if call.stops):
            k, ends = line.position[call.station], call is trip.calls[-1]
            calling[k].append((call.arrival if ends else call.departure, trip.start in line.window))
            onward[k] += calling[k][-1:] * (not ends or k == len(line.stations) - 1)
    return np.array(
        [
            [max(_gaps(sorted(each)), default=_NO_LIMIT) for each in kind]
            for kind in (calling, onward)
        ],
        float,
    )


def _gaps(calls: Sequence[tuple[int, bool]]) -> Iterator[int]:
    return (later - time for (time, one), (later, other) in pairwise(calls) if one or other)


def as_trips(line: Line, fitting: Fitting) -> list[Trip]:
    """The trains as trips. They keep today's route ids, and an express says so in its headsign."""
    full = [t for t in line.window_trips if t.calls[-1].station == line.stations[-1].id]
    locals_ = [trip for trip in full if not trip.is_express] or full or line.window_trips
    expresses = [trip for trip in line.window_trips if trip.is_express] or locals_

    def commonest(values: list[str]) -> str:
        return max(values, key=values.count, default="")

    sign = commonest([trip.headsign for trip in full if trip in locals_]).removesuffix(_MARK)
    sign = sign or line.stations[-1].name
    trips = []
    for calls in fitting.timing.calls:
        express = not all(call.stops for call in calls)
        route = commonest([trip.route for trip in (expresses if express else locals_)])
        start = calls[0].departure
        stamp = f"{start // 3600:02}{start // 60 % 60:02}{start % 60:02}"
        name = f"{route}-{line.direction}-{stamp}-{'express' if express else 'local'}"
        trips.append(Trip(name, route, calls, start, sign + _MARK * express))
    return trips


_MARK = " (Express)"
