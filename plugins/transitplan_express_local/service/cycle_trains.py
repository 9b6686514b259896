"""A cycle's trains as the placer takes them: with their own times, or changed to meet old trips."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from transitplan_core import Baseline, Call, CallTable, Trip, TripNamer
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.day_limits import links_of, longest_intervals
from transitplan_express_local.inputs.quickest import least_times, run_times
from transitplan_express_local.inputs.today import SEVERAL, service_span
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.names import pattern_title
from transitplan_express_local.model.problem import Flags, Ints
from transitplan_express_local.service.placer import Placer

_INSIDE = 120
"""A train that starts along the line is kept this far inside the window. When it would have left
the first station is an estimate, and a reader of the new feed may make another."""


class Running(IntEnum):
    """How a new train runs. The placer holds one that has no holds of its own only as it must."""

    AS_PLANNED = 0
    WITHOUT_HOLDS = 1
    ALL_STOPS = 2


class NewTrain(NamedTuple):
    """A train of a cycle, perhaps changed.

    Attributes:
        start: When it leaves, or would have left, the line's first station, after the phase.
        number: Which of the cycle's trains it is.
        first: With `last`, its ends. Beyond the cycle's own it stops everywhere.
    """

    start: int
    number: int
    first: int
    last: int
    running: Running = Running.AS_PLANNED


class WindowTrains(NamedTuple):
    """What runs in one direction's window.

    Attributes:
        phase: When the cycle's first period begins.
        trains: In order.
        kept: Today's trips that stay, by their places in `Line.window_trips`.
    """

    phase: int
    trains: tuple[NewTrain, ...]
    kept: frozenset[int] = frozenset()


class CycleTrainKind(NamedTuple):
    """What new trains that differ only in their start have in common.

    Attributes:
        number: The placer's.
        lead: From a train's `start` until it leaves its own first stop.
        starts: The least and the most `start`, with the phase, at which it is in the window.
    """

    number: int
    route: str
    lead: int
    seconds: int
    kilometres: float
    starts: tuple[int, int]


class _Kinds(dict[NewTrain, CycleTrainKind]):
    def __init__(self, make: Callable[[NewTrain], CycleTrainKind]) -> None:
        self._make = make

    def __missing__(self, train: NewTrain) -> CycleTrainKind:
        self[train] = self[train._replace(start=0)] if train.start else self._make(train)
        return self[train]


class CycleTrains:
    """The trains that one cycle offers on one direction of a line.

    Args:
        turnbacks: The stations at which a changed train may turn, if today's trains do so too.

    Attributes:
        kinds: Each train's. The placer is given a kind when it is first looked up.
        firsts: Where a train may start, and `lasts` where it may end.
        stations: Each station's place on the day's map.
        unavoidable: The cycle's longest interval where that is too long, and otherwise 0. No change
            at an edge can mend it, so none is tried.
    """

    def __init__(
        self,
        case: Case,
        cycle: Cycle,
        baseline: Baseline,
        placer: Placer,
        turnbacks: Collection[str],
    ) -> None:
        self.case, self.cycle, self.line = case, cycle, case.feed_line
        today = baseline.today.timetable
        least = least_times(today, self.line, baseline.running_times)
        self._too_quick = (least - run_times(case.problem)).clip(0) * (
            not baseline.limits.stop_times
        )
        intervals = cycle.longest_interval(case.problem)
        too_long = np.isfinite(intervals) & (intervals > longest_intervals(baseline, case) + 1)
        self.unavoidable = float(intervals[too_long].max(initial=0))
        self.span = service_span(self.line)
        self._tracks, self._placer, self._namer = today.tracks, placer, TripNamer(self.line)
        self._links = links_of(today, case)
        self.stations = [today.tracks.position[each.id] for each in self.line.stations]
        self.kinds = _Kinds(self._new_kind)
        self._at_phase: dict[int, frozenset[NewTrain]] = {}
        self._leads = np.round(self.line.lead_times).astype(int).tolist()
        self._clock = np.cumsum([0, *(link.run for link in case.problem.links)])
        self.firsts, self.lasts = (self._ends(end, turnbacks) for end in (0, -1))
        planned = []
        for number, train in enumerate(cycle.trains):
            offset = round(train.offset - self._clock[train.first])
            start = offset + round(self._clock[train.first]) - self._leads[train.first]
            periods = range(-3, math.ceil(self.span.seconds / cycle.period) + 3)
            planned += [
                NewTrain(start % cycle.period + n * cycle.period, number, train.first, train.last)
                for n in periods
            ]
        self._planned = planned

    def _ends(self, end: int, turnbacks: Collection[str]) -> list[int]:
        """A turnback may face one way only, so a train uses it as this direction's do today."""
        line, problem = self.line, self.case.problem
        own = (trip for trip in line.trips if not trip.leaves_line)
        regular = Counter(trip.calls[end].station for trip in own)
        used = {station for station, count in regular.items() if count >= SEVERAL}
        used |= {trip.calls[end].station for trip in line.window_trips}
        places = (line.position[station] for station in used.intersection(turnbacks))
        found = {k for k in places if not problem.is_within_express_track(k)}
        return sorted({end % problem.size, *found, *(t.stops[end] for t in self.cycle.trains)})

    def at_phase(self, phase: int) -> frozenset[NewTrain]:
        """The cycle's own trains that start in the window, if its first period begins at a time."""
        if phase not in self._at_phase:
            inside = (train for train in self._planned if self.is_inside(train, phase))
            self._at_phase[phase] = frozenset(inside)
        return self._at_phase[phase]

    def is_inside(self, train: NewTrain, phase: int) -> bool:
        """Whether a train starts in the window."""
        earliest, latest = self.kinds[train].starts
        return earliest <= phase + train.start <= latest

    def _new_kind(self, train: NewTrain) -> CycleTrainKind:
        own, line, problem = self.cycle.trains[train.number], self.line, self.case.problem
        first, last = train.first, train.last
        usual_stops, _, usual = self._times(own, own.first, own.last, Running.AS_PLANNED)
        lead = int(self._leads[own.first] + usual[first] - usual[own.first])
        lead -= 0 if usual_stops[first] else problem.links[first].accelerate
        stops, arrival, departure = (
            each[first : last + 1] for each in self._times(own, first, last, train.running)
        )
        arrival, departure = arrival - departure[0], departure - departure[0]
        slower = self._slowing(train, np.flatnonzero(stops))
        arrival, departure = arrival + slower, departure + slower

        links = [link for way in self._links[first:last] for link in way]
        at = np.cumsum([0, *map(len, self._links[first:last])])
        on_line = np.isin(np.arange(len(links) + 1), at)
        calls = CallTable.of_train(self._tracks, np.array(links), on_line, arrival, departure)
        for flags in (calls.stops, calls.boards, calls.alights):
            flags[at] &= stops
        route = self._namer.outline(self._calls(calls, 0)).route
        sooner, inside = lead - self._leads[first], _INSIDE if first else 0
        earliest = max(self.span.start, line.window.start + inside)
        latest = min(self.span.end, line.window.end - inside) - 1
        return CycleTrainKind(
            self._placer.add(calls, route),
            route,
            lead,
            int(arrival[-1]),
            line.kilometres[last] - line.kilometres[first],
            (earliest - sooner, latest - sooner),
        )

    def _slowing(self, train: NewTrain, stops: Ints) -> Ints:
        """How much later a train is at each station, so that no run beats today's quickest."""
        too_quick = self._too_quick[train.first + stops[:-1], train.first + stops[1:]]
        at_stops = np.append(0, np.cumsum(np.ceil(too_quick)))
        return np.asarray(np.interp(np.arange(stops[-1] + 1), stops, at_stops).round(), np.int64)

    def _times(
        self, train: Train, first: int, last: int, running: Running
    ) -> tuple[Flags, Ints, Ints]:
        """On the whole line, a train's stops, and its times as a feed lists them."""
        problem, stops = self.case.problem, np.ones(self.case.problem.size, bool)
        if running != Running.ALL_STOPS:
            stops[train.first : train.last] = False
            stops[[*train.stops, first, last]] = True
        dwells = np.array(problem.min_dwells) * stops
        if running == Running.AS_PLANNED:
            dwells[list(train.stops[1:-1])] = np.round(train.dwells[1:-1])
        starting = np.array([link.accelerate for link in problem.links]) * stops[:-1]
        braking = np.array([link.brake for link in problem.links]) * stops[1:]
        lost = np.append(0, starting + braking) + dwells
        departure = self._clock.round().astype(np.int64) + np.cumsum(lost)
        unlisted = [min(each.unlisted_dwell, each.min_dwell) for each in problem.stations]
        return stops, departure - (dwells - unlisted * stops).clip(0), departure

    def _calls(self, table: CallTable, row: int) -> tuple[Call, ...]:
        """A trip of a table at the stations of the line."""
        rows, calls = slice(*table.bounds[row : row + 2]), []
        columns = table.station, table.arrival, table.departure, table.stops
        for k, arrival, departure, stops in zip(*(c[rows].tolist() for c in columns), strict=True):
            if k in self.stations:
                station = self.line.stations[self.stations.index(k)].id
                calls.append(Call(station, round(arrival), round(departure), stops))
        return tuple(calls)

    def trips(self, table: CallTable, rows: dict[NewTrain, int]) -> tuple[Trip, ...]:
        """Some placed trains in order, as trips. One with extra stops has no `pattern`."""
        namer, trips = TripNamer(self.line), []
        for train in sorted(rows):
            trip, own = namer.trip(self._calls(table, rows[train])), self.cycle.trains[train.number]
            stops = [self.line.position[call.station] for call in trip.calls if call.stops]
            if stops == [k for k in own.stops if train.first <= k <= train.last]:
                trip = replace(trip, pattern=pattern_title(self.cycle, own.pattern))
            trips.append(trip)
        return tuple(trips)
