"""A repeating service of any trains. Stations are given by their place on the line, from 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from transitplan_express_local.model.problem import Flags, Floats, Problem

LOCAL = "A"
"""The name of the pattern that stops everywhere."""


@dataclass(frozen=True)
class Train:
    """One train of a cycle. Times are seconds.

    Attributes:
        pattern: Names its stops. Trains of one pattern stop alike wherever both run, apart from
            their own ends.
        offset: When it leaves its own first stop.
        stops: The stations where it stops, in order. It runs from the first of them to the last.
        dwells: How long it stands at each of those, its own two ends included.
    """

    pattern: str
    offset: float
    stops: tuple[int, ...]
    dwells: tuple[float, ...]

    @classmethod
    def calling_at(
        cls, problem: Problem, pattern: str, offset: float, stops: Sequence[int]
    ) -> Self:
        """A train that stands for the least time at each of its stops."""
        dwells = tuple(problem.stations[k].min_dwell for k in stops)
        return cls(pattern, offset, tuple(stops), dwells)

    @property
    def first(self) -> int:
        """The station where it starts."""
        return self.stops[0]

    @property
    def last(self) -> int:
        """The station where it ends."""
        return self.stops[-1]

    @property
    def skips(self) -> bool:
        """Whether it runs through any station."""
        return len(self.stops) <= self.last - self.first

    @property
    def is_local(self) -> bool:
        """Whether it is of the local's pattern, and stops everywhere that it runs."""
        return self.pattern == LOCAL and not self.skips


class CycleTimes(NamedTuple):
    """A cycle's first period, with a row for each train and a column for each station.

    Attributes:
        arrival: NaN where the train does not run. At its first stop, when it starts to stand.
        departure: NaN likewise. At its last stop, when it clears the platform.
    """

    arrival: Floats
    departure: Floats
    stops: Flags


class Overtake(NamedTuple):
    """One train passing another that stands at a station. Trains are places in `Cycle.trains`.

    Attributes:
        lag: How many periods before the passing train's own the standing train belongs to.
    """

    station: int
    passing: int
    standing: int
    lag: int


@dataclass(frozen=True)
class Cycle:
    """Trains that repeat every `period` seconds.

    Attributes:
        period: In seconds.
        trains: Those of one period, each with its offset in it.
    """

    period: int
    trains: tuple[Train, ...]

    @classmethod
    def all_stop(cls, problem: Problem, period: int | None = None, trains: int = 2) -> Self:
        """Evenly spaced locals from end to end; by default, two in the problem's own period."""
        period = period or problem.rules.period
        everywhere = range(problem.size)
        offsets = (number * period / trains for number in range(trains))
        return cls(period, tuple(Train.calling_at(problem, LOCAL, t, everywhere) for t in offsets))

    @property
    def patterns(self) -> tuple[str, ...]:
        """The names of the patterns, in order."""
        return tuple(sorted({train.pattern for train in self.trains}))

    def has_through_local(self, size: int) -> bool:
        """Whether a local stops at every station of a line that has `size` of them."""
        return any(train.is_local and len(train.stops) == size for train in self.trains)

    def shifted(self, seconds: float) -> Self:
        """The same service, some seconds later."""
        trains = (replace(train, offset=train.offset + seconds) for train in self.trains)
        return replace(self, trains=tuple(trains))

    def times(self, problem: Problem) -> CycleTimes:
        """When each train of the first period reaches and leaves each station."""
        shape = len(self.trains), problem.size
        times = CycleTimes(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool))
        run, accelerate, brake = np.transpose(
            [(link.run, link.accelerate, link.brake) for link in problem.links]
        )
        for row, train in enumerate(self.trains):
            stops, dwells = times.stops[row], np.zeros(problem.size)
            stops[list(train.stops)] = True
            dwells[list(train.stops)] = train.dwells
            onward = run + accelerate * stops[:-1] + brake * stops[1:] + dwells[1:]
            served = slice(train.first, train.last + 1)
            leaves = train.offset + np.cumsum([0, *onward[train.first : train.last]])
            times.departure[row, served] = leaves
            times.arrival[row, served] = leaves - dwells[served]
        return times

    def overtakes(self, problem: Problem) -> list[Overtake]:
        """Wherever a train arrives after another and leaves before it, in order of station."""
        return sorted(self._overtakes(self.times(problem)))

    def _overtakes(self, times: CycleTimes) -> Iterator[Overtake]:
        later = times.arrival[:, None] - times.arrival[None]  # passing train, standing, station
        lags = -np.floor(np.round(later / self.period, 9))
        leaves_first = times.departure[:, None] + lags * self.period < times.departure[None] - 1e-6
        for passing, standing, station in np.argwhere(leaves_first).tolist():
            if station > 0:
                yield Overtake(station, passing, standing, int(lags[passing, standing, station]))

    def kilometres_an_hour(self, problem: Problem) -> float:
        """How far all the trains run in an hour."""
        at = problem.kilometres
        return float(sum(at[t.last] - at[t.first] for t in self.trains) * 3600 / self.period)

    def longest_interval(self, problem: Problem) -> Floats:
        """At each station, the longest time between two trains that stop; infinite if none do.

        A train that ends there counts only at the line's last station, since nobody can board it.
        """
        times = self.times(problem)
        calls = times.stops.copy()
        calls[:, :-1] &= np.isfinite(times.arrival[:, 1:])
        longest = np.full(problem.size, np.inf)
        for k in np.flatnonzero(calls.any(axis=0)).tolist():
            leaving = sorted(times.departure[calls[:, k], k] % self.period)
            longest[k] = max(b - a for a, b in pairwise([*leaving, leaving[0] + self.period]))
        return longest
