"""The cycle that today's timetable repeats, rebuilt on the derived times.

The window has a cycle if four in five of its trips come again a fixed time later, with the same
stops. It is rebuilt with today's order and overtakes, and the least holds that keep the rules.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean, median

import numpy as np

from transitplan_core import Line, Trip
from transitplan_express_local.inputs.today import Stops, stops_of, todays_trips
from transitplan_express_local.model.cycle import LOCAL, Cycle, Train
from transitplan_express_local.model.names import pattern_letter
from transitplan_express_local.model.problem import Floats, Problem

_MOST_TRAINS = 16
_REPEATING_SHARE = 0.8
"""The share of the trips that must come again a cycle later."""
_DRIFT = 0.1
"""A trip comes again if it is out by no more than this share of the period, or by a minute."""
_MISPLACED = 2
"""An overtake that is read from interpolated times may be out by this many stations."""


def todays_cycle(line: Line, problem: Problem) -> Cycle | None:
    """The shortest cycle that the window's trips repeat, or None if they repeat none.

    Its trains have today's stops, order and overtakes. Each leaves when it does today, or as soon
    after as the rules allow, and is held only where they require it. If no such times keep the
    rules, the trains keep today's offsets and holds, and the checker will say what they break.
    """
    trips = [trip for trip in todays_trips(line) if len(stops_of(line, trip)) > 1]
    repeat = _repeating(line, trips)
    if repeat is None:
        return None
    seconds, trips = repeat
    step = problem.rules.step
    period = step * max(1, round(seconds / step))
    stops = [stops_of(line, trip) for trip in trips]
    trains = tuple(
        Train.calling_at(problem, pattern, 0, each)
        for pattern, each in zip(_pattern_names(stops), stops, strict=True)
    )
    today = np.full((len(trips), problem.size), np.nan)
    for row, trip in enumerate(trips):
        for call in trip.calls:
            today[row, line.position[call.station]] = call.departure - trips[0].start
    return _TodaysOrder(problem, Cycle(period, trains), today).cycle()


def _repeating(line: Line, trips: Sequence[Trip]) -> tuple[float, list[Trip]] | None:
    """The period in seconds, and the trips of one typical cycle."""
    stops = [stops_of(line, trip) for trip in trips]
    for size in range(1, min(_MOST_TRAINS, len(trips) // 2) + 1):
        lags = [later.start - trip.start for trip, later in zip(trips, trips[size:], strict=False)]
        usual = median(lags)
        repeats = [
            stops[n] == stops[n + size] and abs(lag - usual) <= max(60, _DRIFT * usual)
            for n, lag in enumerate(lags)
        ]
        if usual > 0 and fmean(repeats) >= _REPEATING_SHARE:
            period = fmean(lag for lag, again in zip(lags, repeats, strict=True) if again)
            first = max(range(len(lags)), key=lambda n: sum(repeats[n : n + size]))
            chosen = slice(first, first + size)
            if _is_representative(stops[chosen], stops):
                return period, list(trips[chosen])
    return None


def _is_representative(cycle: Sequence[Stops], window: Sequence[Stops]) -> bool:
    """Whether a cycle lacks no pattern that the window runs again and again."""
    return all(window.count(stops) < 3 for stops in set(window) - set(cycle))


def _pattern_names(every: Sequence[Stops]) -> list[str]:
    """A for the trains that skip nothing, and B, C... for each set of trains that stop alike."""

    def are_alike(one: Stops, other: Stops) -> bool:
        first, last = max(one[0], other[0]), min(one[-1], other[-1])
        return first < last and not any(first < k < last for k in set(one) ^ set(other))

    patterns: list[list[Stops]] = []
    for stops in sorted(set(every), key=lambda stops: (stops[0] - stops[-1], -len(stops), stops)):
        if len(stops) <= stops[-1] - stops[0]:
            alike = [each for each in patterns if all(are_alike(stops, other) for other in each)]
            if alike:
                alike[0].append(stops)
            else:
                patterns.append([stops])
    names = {stops: pattern_letter(n) for n, each in enumerate(patterns, 1) for stops in each}
    return [names.get(stops, LOCAL) for stops in every]


@dataclass(frozen=True)
class _Bound:
    """One train's delay on leaving a stop is at least another's, plus some seconds."""

    later: tuple[int, int]
    earlier: tuple[int, int]
    seconds: float


class _TodaysOrder:
    """Times a cycle's trains in today's order.

    A train's delay at a stop is how much later it leaves than it would with an offset of 0 and
    the least dwells. Every rule then bounds the difference of two delays, and raising each delay
    until it keeps its bounds gives the earliest timetable that keeps them all.
    """

    def __init__(self, problem: Problem, unheld: Cycle, today: Floats) -> None:
        self._problem, self._unheld, self._today = problem, unheld, today
        self._times = unheld.times(problem)
        self._held: set[tuple[int, int]] = set()
        self._bounds: list[_Bound] = []
        for one, other in combinations(range(len(unheld.trains)), 2):
            self._bounds += self._separations(one, other)
        self._bounds += self._dwell_limits()

    def cycle(self) -> Cycle:
        problem, trains = self._problem, self._unheld.trains
        step = problem.rules.step
        # A train that starts along the line must lie on the step of those that reach it there.
        lead = np.cumsum([0, *(link.run for link in problem.links)])
        phases = [float(lead[train.first] % step) for train in trains]
        offsets = [
            phase + step * round((self._today[row, train.first] - phase) / step)
            for row, (train, phase) in enumerate(zip(trains, phases, strict=True))
        ]
        delays = self._earliest(offsets) or self._as_today(offsets)
        timed = []
        for row, train in enumerate(trains):
            own = [delays[row, k] for k in train.stops]
            holds = np.diff(own, prepend=own[0])
            dwells = tuple(round(each) for each in holds + train.dwells)
            offset = round(own[0] % self._unheld.period, 6)
            timed.append(replace(train, offset=offset, dwells=dwells))
        return replace(self._unheld, trains=tuple(timed))

    def _earliest(self, offsets: Sequence[float]) -> dict[tuple[int, int], float] | None:
        step, trains = self._problem.rules.step, self._unheld.trains
        delays = {(row, k): offsets[row] for row, train in enumerate(trains) for k in train.stops}
        for _ in range(len(delays) + 1):
            is_settled = True
            for bound in self._bounds:
                short = delays[bound.earlier] + bound.seconds - delays[bound.later]
                if short > 1e-6:
                    delays[bound.later] += step * math.ceil(short / step - 1e-9)
                    is_settled = False
            if is_settled:
                return delays
            if max(delays.values()) > max(offsets) + 2 * self._unheld.period + 3600:
                break
        return None

    def _as_today(self, offsets: Sequence[float]) -> dict[tuple[int, int], float]:
        """Each overtaken train waits for its departure time of today."""
        step, delays = self._problem.rules.step, {}
        for row, train in enumerate(self._unheld.trains):
            delay = offsets[row]
            for k in train.stops:
                if (row, k) in self._held:
                    early = self._today[row, k] - self._times.departure[row, k] - delay
                    delay += step * max(0, round(early / step))
                delays[row, k] = delay
        return delays

    def _dwell_limits(self) -> Iterator[_Bound]:
        rules = self._problem.rules
        for row, train in enumerate(self._unheld.trains):
            for before, k, dwell in zip(train.stops, train.stops[1:], train.dwells[1:]):  # noqa: B905
                may_wait = train.is_local or (row, k) in self._held
                longest = rules.max_local_dwell if may_wait else rules.max_express_dwell
                yield _Bound((row, k), (row, before), 0)
                yield _Bound((row, before), (row, k), 0 if k == train.last else dwell - longest)

    def _separations(self, one: int, other: int) -> Iterator[_Bound]:
        """The bounds between two trains, each of which follows some run of the other."""
        trains, period = self._unheld.trains, self._unheld.period
        first = max(trains[one].first, trains[other].first)
        last = min(trains[one].last, trains[other].last)
        shared = range(first, last + 1)
        if not shared:
            return
        # How many periods after its own the run of `one` is that `other` leaves next after.
        lags = np.floor((self._today[other, shared] - self._today[one, shared]) / period)
        lag = dict(zip(shared, lags.astype(int).tolist(), strict=True))
        on_two_tracks = trains[one].is_local != trains[other].is_local
        overtakes: dict[int, int] = {}
        for k in shared[1:]:
            if change := lag[k] - lag[k - 1]:
                place = k
                if not (on_two_tracks and self._problem.links[k - 1].express_track):
                    place = self._overtake_near(k, one if change < 0 else other, shared)
                overtakes[place] = overtakes.get(place, 0) + change

        arriving = lag[first]
        for k in shared:
            leaving = arriving + overtakes.get(k, 0)
            if not (on_two_tracks and self._problem.is_within_express_track(k)):
                if leaving < arriving:
                    yield from self._overtake(k, other, one, -arriving * period)
                elif leaving > arriving:
                    yield from self._overtake(k, one, other, leaving * period)
                if leaving >= arriving:
                    yield self._follow(k, one, other, -arriving * period)
                if leaving <= arriving:
                    yield self._follow(k, other, one, (arriving + 1) * period)
            arriving = leaving

    def _overtake_near(self, k: int, standing: int, shared: range) -> int:
        """The nearest passing station where the overtaken train stops, or else the one seen."""
        stations, stops = self._problem.stations, self._unheld.trains[standing].stops[1:-1]
        near = [j for j in shared if abs(j - k) <= _MISPLACED and stations[j].passing]
        return min((j for j in near if j in stops), key=lambda j: abs(j - k), default=k)

    def _follow(self, k: int, ahead: int, behind: int, shift: int) -> _Bound:
        """`shift` is how much later the run of the train behind is than its first period's."""
        rules = self._problem.rules
        if k == 0:
            return self._apart(
                k, (ahead, "leaves"), (behind, "leaves"), rules.departure_gap - shift
            )
        return self._apart(k, (ahead, "leaves"), (behind, "comes"), rules.clearance - shift)

    def _overtake(self, k: int, passing: int, standing: int, shift: int) -> Iterator[_Bound]:
        self._held.add((standing, k))
        headway = self._problem.rules.headway
        unlisted = 0 if self._times.stops[passing, k] else self._problem.stations[k].unlisted_dwell
        yield self._apart(k, (standing, "comes"), (passing, "comes"), headway + unlisted - shift)
        yield self._apart(k, (passing, "leaves"), (standing, "leaves"), headway + shift)

    def _apart(
        self, k: int, first: tuple[int, str], second: tuple[int, str], seconds: float
    ) -> _Bound:
        """The bound that keeps one event at a station some seconds before another."""

        def event(row: int, kind: str) -> tuple[tuple[int, int], float]:
            stops = self._unheld.trains[row].stops
            left = [j for j in stops if j < k or (j == k and kind == "leaves")]
            times = self._times.departure if kind == "leaves" else self._times.arrival
            return (row, left[-1] if left else k), float(times[row, k])

        (earlier, earlier_time), (later, later_time) = event(*first), event(*second)
        return _Bound(later, earlier, earlier_time + seconds - later_time)
