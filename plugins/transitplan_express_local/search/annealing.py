"""The loop that tries moves: simulated annealing, on a few hours of one corridor at a time."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from transitplan_express_local.search.moves import Move, Neighbourhood
from transitplan_express_local.search.prices import SearchPrices
from transitplan_express_local.search.publishing import BORDER
from transitplan_express_local.search.scoring import Hours, Score
from transitplan_express_local.service.occupancy import Floats
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import Service
from transitplan_express_local.service.trips import TripList

AT_ONCE = 4
"""Moves are drawn in sets of this many and scored side by side, however many threads there are."""
_SETS_A_VISIT, _DRAWS = 14, 30
_ALL_AT_ONCE, _MARGIN = 4 * 3600, 1800
_RISKS = (0.05, 0.05, 0.5, 1.5)
"""A move is scored only if it adds no more to the penalties than one of these, in trips."""
_MEMORY = 0.995
_REACHES = (3600, 5400, 9000)
_DOUBT = 20
"""A visit is undone if the whole day is worse for it by so many times the temperature."""
_HOTTEST, _COLDEST = 0.12, 0.004
"""Temperatures, in trips."""

_A_DRAW, _A_TRIAL, _A_CALL, _A_CALL_AND_BLOCK = 0.07, 0.7, 2e-4, 8e-5
"""The work of a trial: about its milliseconds, on the machine that the benchmarks were run on."""


@dataclass
class Budget:
    """How much work a search may do. It is counted, so that the same input gives the same answer.

    Attributes:
        deadline: By `time.monotonic`. Like `interrupted`, it ends the search sooner.
    """

    work: float
    interrupted: threading.Event = field(default_factory=threading.Event)
    deadline: float = math.inf
    done: float = 0
    started: float = field(default_factory=time.monotonic)

    @classmethod
    def of(cls, work: float, interrupted: threading.Event, seconds: float | None) -> Self:
        """So much work, in at most some seconds from now."""
        return cls(work, interrupted, time.monotonic() + (seconds or math.inf))

    def from_now(self) -> Self:
        """Start the search's own clock, once the time before it has been spent."""
        self.started = time.monotonic()
        return self

    @property
    def seconds(self) -> float:
        """From the start to the deadline."""
        return self.deadline - self.started

    @property
    def ending(self) -> str:
        """`finished` if all the work was done, and else `interrupted` or `time`."""
        if self.done >= self.work:
            return "finished"
        return "interrupted" if self.interrupted.is_set() else "time"

    @property
    def is_cut_short(self) -> bool:
        """Whether the time is up, or the user has asked to stop."""
        return self.interrupted.is_set() or time.monotonic() >= self.deadline

    @property
    def progress(self) -> float:
        """From 0 to 1. A search that is short of time cools sooner, to end on a good answer."""
        by_clock = (time.monotonic() - self.started) / max(self.seconds, 1e-9)
        return min(
            1.0, max(self.done / self.work if self.work else 1, by_clock if by_clock > 0.5 else 0)
        )


@dataclass
class Annealer:
    """Improves a service by moves.

    Attributes:
        near: The neighbourhood, whose service, lines and hours are set for each visit.
        hours: For each corridor, when its bands may run.
        moves: Each with how often it is drawn.
        allows: Whether a service may be tried.
        threads: Score the moves, or None to score them here.
    """

    near: Neighbourhood
    hours: Mapping[tuple[Routes, ...], tuple[int, int]]
    moves: Mapping[Move, float]
    allows: Callable[[Service], bool]
    prices: SearchPrices
    budget: Budget
    threads: Executor | None = None
    _record: dict[Move, tuple[float, float]] = field(default_factory=dict)

    def run(self, current: Score, until: float = 1, heat: float = 1) -> Iterator[Score]:
        """Go on from a whole day's score, and give the next after each visit to some hours.

        Args:
            current: Where to start.
            until: The progress at which to stop.
            heat: A factor on the temperature.
        """
        while self.budget.progress < until and not self.budget.is_cut_short:
            temperature = (
                heat * self.prices.trip * _HOTTEST * (_COLDEST / _HOTTEST) ** self.budget.progress
            )
            service = self._visit(current, temperature)
            if service != current.service:
                self._count(day := self.near.scorer.whole_day(service))
                # Some hours do not show everything: a pair's loss, say, is over the whole day.
                if self.prices.total(day) < self.prices.total(current) + _DOUBT * temperature:
                    current = day
            yield current

    def _visit(self, day: Score, temperature: float) -> Service:
        near, total = self._choose_hours(day.service), self.prices.total
        railway = near.scorer.railway
        ours = railway.of(tuple(route for line in near.lines for route in line))
        reach = float((railway.today.arrives - railway.today.leaves)[ours].max())
        hours = Hours(near.scorer, near.start, near.end, day, reach)
        current, seen = hours.score(day.service, day.trips), {day.service}
        self._count(current)
        for _ in range(_SETS_A_VISIT):
            if current is None or self.budget.is_cut_short:
                break
            near.service, before = current.service, total(current)
            hopeless = self.prices.hopeless(current, near.random.choice(_RISKS))
            trials = [
                (move, self._score(hours, service, trips, hopeless))
                for move, service, trips in self._draw(near, hours, seen)
            ]
            best, least = current, before - temperature * math.log(1 - near.random.random())
            for move, trial in trials:
                score = trial.result()
                after = total(score) if score else math.inf
                self._learn(move, max(0, before - after) / self.prices.trip, self._count(score))
                if score and after < least:
                    best, least = score, after
            current = best
        return current.service if current else day.service

    def _learn(self, move: Move, gain: float, work: float) -> None:
        gains, works = self._record.get(move, (0.0, 0.0))
        self._record[move] = _MEMORY * gains + min(gain, 1), _MEMORY * works + work

    def _weights(self) -> list[float]:
        """Moves that have lately gained most for their work are drawn more often."""
        gains, works = np.sum([(1e-9, 1e-9), *self._record.values()], axis=0)
        usual, enough = gains / works, works / len(self.moves) / 2
        found = (self._record.get(move, (0.0, 0.0)) for move in self.moves)
        rates = np.array([(gain + usual * enough) / (work + enough) for gain, work in found])
        return list((rates / usual).clip(1 / 3, 3) * list(self.moves.values()))

    def _choose_hours(self, service: Service) -> Neighbourhood:
        """A band with a margin, or two that meet, or any two hours; now and then the whole day."""
        random, railway = self.near.random, self.near.scorer.railway
        corridors = list(self.hours)
        sizes = [sum(railway.of(line).sum() for line in lines) for lines in corridors]
        (lines,) = random.choices(corridors, sizes)
        first, last = self.hours[lines]
        near = replace(self.near, service=service, lines=lines, start=first, end=last)
        if last - first <= _ALL_AT_ONCE or (service.patterns and random.random() < 0.1):
            return near
        moment = random.randrange(first, last, BORDER)
        reach = random.choice(_REACHES)
        start, end = moment - reach, moment + reach
        bands = [band for band in near.bands if band.start <= moment < band.end]
        if bands and random.random() < 0.7:
            band = random.choice(bands)
            start, end = band.start - _MARGIN, band.end + _MARGIN
        return replace(near, start=max(first, start), end=min(last, end))

    def _draw(
        self, near: Neighbourhood, hours: Hours, seen: set[Service]
    ) -> Iterator[tuple[Move, Service, TripList]]:
        found = 0
        for move in near.random.choices(list(self.moves), self._weights(), k=_DRAWS):
            self.budget.done += _A_DRAW
            if (service := move(near)) is None or service in seen or not self.allows(service):
                continue
            seen.add(service)
            if hours.holds(trips := near.scorer.trips(service)):
                yield move, service, trips
                if (found := found + 1) == AT_ONCE:
                    return

    def _score(
        self, hours: Hours, service: Service, trips: TripList, hopeless: Callable[[Floats], bool]
    ) -> "Future[Score | None]":
        if self.threads:
            return self.threads.submit(hours.score, service, trips, hopeless)
        done: Future[Score | None] = Future()
        done.set_result(hours.score(service, trips, hopeless))
        return done

    def _count(self, score: Score | None) -> float:
        blocks = len(self.near.scorer.baseline.riders.ways.leads)
        calls = len(score.placed.calls.link) if score else 0
        work = _A_TRIAL * (1 + bool(score)) + calls * (_A_CALL + _A_CALL_AND_BLOCK * blocks)
        self.budget.done += work
        return work
