"""Giving a window's new trains their times, among the old trips that stay."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitplan_core import Call, Line, Runs, Trip
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.cycle_rules import shared_track_overtakes
from transitplan_express_local.model.problem import Ints, Problem
from transitplan_express_local.service.paths import TargetPath, Track, Traffic, place

_FINEST_GRAIN = 5
_MOST_REACH = 600
"""No train starts more than so many seconds off its slot, nor more than half a period."""

_INSIDE = 120
"""A train that starts along the line is kept this far inside the window. When it would have left
the first station is an estimate, and a reader of the new feed may make another."""

_NEIGHBOURS = 2


class Slot(NamedTuple):
    """A new train, before it has its times.

    Attributes:
        start: When it should leave, or would have left, the line's first station.
        train: Which of the cycle's trains it is.
        period: Which period it belongs to. None for an extra train, which nobody overtakes.
        stops_everywhere: Whether it gives up its pattern, and runs as a local.
    """

    start: int
    train: int
    period: int | None
    stops_everywhere: bool = False


@dataclass(frozen=True)
class Placed:
    """The slots that have a path, in order, and their times as the feed is to list them."""

    slots: tuple[Slot, ...]
    runs: Runs

    def calls(self, line: Line) -> list[tuple[Call, ...]]:
        """Each train's calls."""
        trains = []
        for arrival, departure, stops in zip(*self.runs[:3], strict=True):
            served = np.flatnonzero(np.isfinite(arrival)).tolist()
            trains.append(
                tuple(
                    Call(line.stations[k].id, int(arrival[k]), int(departure[k]), bool(stops[k]))
                    for k in served
                )
            )
        return trains


class Placer:
    """Places one cycle's trains on one line.

    Trains that can run as planned are placed first. Each of the others then takes the nearest path
    that is left, so no two trains ever conflict.

    Attributes:
        searches: How many paths it has had to search for, as a measure of its work.
    """

    def __init__(self, line: Line, problem: Problem, cycle: Cycle) -> None:
        self._line, self._cycle, self._track = line, cycle, _track(problem)
        self._leads = np.round(line.lead_times).astype(int)
        self._overtakes = shared_track_overtakes(problem, cycle)
        self._reach = min(cycle.period // 2, _MOST_REACH)
        self._wishes: dict[tuple[Slot, frozenset[int]], TargetPath] = {}
        self.searches = 0

    def slots(self, phase: int, start: int, end: int) -> tuple[Slot, ...]:
        """The cycle's trains from `start` up to `end`, if its first period begins at `phase`."""
        period, slots = self._cycle.period, []
        for number, train in enumerate(self._cycle.trains):
            first = phase + round(train.offset) - int(self._leads[train.first])
            periods = range(math.ceil((start - first) / period), math.ceil((end - first) / period))
            slots += [Slot(first + n * period, number, n) for n in periods]
        return in_order(slots)

    def place(self, slots: Sequence[Slot], staying: Runs) -> Placed:
        """Place as many of some slots as have a path among some old trips."""
        slots = list(slots)
        while True:
            traffic = _traffic(staying, len(slots))
            holds = [self._idle_holds(slot, slots) for slot in slots]
            failed = self._place_all(traffic, slots, holds)
            if not failed:
                break
            # Trains may have been held for those that have no path, so start again without them.
            slots = [slot for row, slot in enumerate(slots) if row not in failed]
        self._release_holds(traffic, slots, holds)

        new = slice(len(slots))
        arrival, departure, stops = traffic.listed[new], traffic.departure[new], traffic.stops[new]
        for row, slot in enumerate(slots):
            train = self._cycle.trains[slot.train]
            arrival[row, train.first] = departure[row, train.first]
            departure[row, train.last] = arrival[row, train.last]
        return Placed(tuple(slots), Runs(arrival, departure, stops, stops))

    def _idle_holds(self, slot: Slot, slots: Collection[Slot]) -> frozenset[int]:
        """The stations where a train is planned to wait for another that does not run."""
        return frozenset(
            each.station
            for each in self._overtakes
            if each.standing == slot.train
            and not any(
                (other.train, other.period) == (each.passing, slot.period + each.lag)
                and not other.stops_everywhere
                for other in slots
                if slot.period is not None
            )
        )

    def _place_all(
        self, traffic: Traffic, slots: Sequence[Slot], holds: Sequence[frozenset[int]]
    ) -> set[int]:
        """Returns the rows that have no path."""
        wishes = list(map(self._wish, slots, holds))
        by_plan_first = sorted(range(len(slots)), key=lambda row: bool(holds[row]))
        blocked = [r for r in by_plan_first if not place(self._track, traffic, r, wishes[r], 0)]
        return {
            row
            for row in sorted(blocked)
            if not self._search(traffic, row, wishes[row])
            and not self._push_in(traffic, row, wishes)
        }

    def _search(self, traffic: Traffic, row: int, wish: TargetPath) -> bool:
        self.searches += 1
        return place(self._track, traffic, row, wish, self._reach)

    def _push_in(self, traffic: Traffic, row: int, wishes: Sequence[TargetPath]) -> bool:
        """Place a train before its neighbours, if they then all have a path too."""
        around = range(max(0, row - _NEIGHBOURS), min(len(wishes), row + _NEIGHBOURS + 1))
        neighbours = [other for other in around if traffic.stops[other].any()]
        saved = [array.copy() for array in traffic]
        for other in neighbours:
            _clear(traffic, other)
        if all(self._search(traffic, each, wishes[each]) for each in (row, *neighbours)):
            return True
        for array, earlier in zip(traffic, saved, strict=True):
            array[:] = earlier
        return False

    def _release_holds(
        self, traffic: Traffic, slots: Sequence[Slot], holds: Sequence[frozenset[int]]
    ) -> None:
        """Let a train go on at once where the one that it waits for was blocked on its way."""
        for row, slot in enumerate(slots):
            planned = {each.station for each in self._overtakes if each.standing == slot.train}
            idle = {k for k in planned - holds[row] if not _is_overtaken(traffic, row, k)}
            if idle:
                saved = [array[row].copy() for array in traffic]
                _clear(traffic, row)
                if not self._search(traffic, row, self._wish(slot, holds[row] | idle)):
                    for array, earlier in zip(traffic, saved, strict=True):
                        array[row] = earlier

    def _wish(self, slot: Slot, idle_holds: frozenset[int]) -> TargetPath:
        if (slot, idle_holds) not in self._wishes:
            self._wishes[slot, idle_holds] = self._new_wish(slot, idle_holds)
        return self._wishes[slot, idle_holds]

    def _new_wish(self, slot: Slot, idle_holds: frozenset[int]) -> TargetPath:
        track, train, window = self._track, self._cycle.trains[slot.train], self._line.window
        stops, dwell = np.zeros(len(track.clock), bool), np.zeros(len(track.clock), np.int64)
        if slot.stops_everywhere:
            stops[train.first : train.last + 1] = True
            dwell[stops] = track.least[stops]
        else:
            stops[list(train.stops)] = True
            dwell[stops] = np.round(train.dwells)
            dwell[list(idle_holds)] = track.least[list(idle_holds)]
        dwell[0] = 0
        lost = np.append(0, track.accelerate[:-1] * stops[:-1]) + track.brake * stops + dwell
        departure = track.clock + np.cumsum(lost)
        lead, inside = int(self._leads[train.first]), _INSIDE if train.first else 0
        return TargetPath(
            train.first,
            train.last,
            stops,
            departure - departure[train.first] + slot.start + lead,
            dwell,
            train.is_local or slot.stops_everywhere,
            window.start + lead + inside,
            window.end + lead - inside - 1,
        )


def in_order(slots: Collection[Slot]) -> tuple[Slot, ...]:
    """Some slots, from first to last."""
    return tuple(sorted(slots, key=lambda slot: (slot.start, slot.train)))


def _track(problem: Problem) -> Track:
    rules, stations, links = problem.rules, problem.stations, problem.links
    divisors = (n for n in range(_FINEST_GRAIN, rules.step) if rules.step % n == 0)

    def seconds(values: Sequence[float]) -> Ints:
        return np.round(values).astype(np.int64)

    inner = range(1, problem.size - 1)
    return Track(
        clock=seconds(np.cumsum([0, *(link.run for link in links)]).tolist()),
        accelerate=seconds([*(link.accelerate for link in links), 0]),
        brake=seconds([0, *(link.brake for link in links)]),
        least=seconds(problem.min_dwells),
        unlisted=seconds([min(each.unlisted_dwell, each.min_dwell) for each in stations]),
        passing=np.array([each.passing and k in inner for k, each in enumerate(stations)]),
        apart_at=np.array([problem.is_within_express_track(k) for k in range(problem.size)]),
        apart_after=np.array([*(link.express_track for link in links), False]),
        departure_gap=rules.departure_gap,
        headway=rules.headway,
        clearance=rules.clearance,
        max_local_dwell=rules.max_local_dwell,
        max_express_dwell=rules.max_express_dwell,
        grain=next(divisors, rules.step),
    )


def old_runs(line: Line, trips: Sequence[Trip]) -> Runs:
    """Some old trips. A train may stand anywhere before and after its trip, as in `check`."""
    runs = Runs.of(line, trips)
    for row, trip in enumerate(trips):
        first, last = (line.position[trip.calls[end].station] for end in (0, -1))
        runs.arrival[row, first] = runs.departure[row, first]
        runs.departure[row, last] = runs.arrival[row, last]
    return runs


def _traffic(staying: Runs, new: int) -> Traffic:
    """Empty rows for the new trains, and then the old trips."""
    empty = np.full((new, staying.arrival.shape[1]), np.nan)
    return Traffic(
        arrival=np.vstack([empty, staying.arrival]),
        listed=np.vstack([empty, staying.arrival]),
        departure=np.vstack([empty, staying.departure]),
        stops=np.vstack([np.zeros(empty.shape, bool), staying.boards | staying.alights]),
        is_local=np.append(np.zeros(new, bool), ~staying.runs_through.any(axis=1)),
    )


def _clear(traffic: Traffic, row: int) -> None:
    traffic.arrival[row] = traffic.listed[row] = traffic.departure[row] = np.nan
    traffic.stops[row] = False


def _is_overtaken(traffic: Traffic, row: int, k: int) -> bool:
    later = traffic.arrival[:, k] > traffic.arrival[row, k]
    return bool((later & (traffic.departure[:, k] < traffic.departure[row, k])).any())
