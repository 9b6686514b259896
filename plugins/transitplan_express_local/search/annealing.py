"""The loop that tries moves: simulated annealing, on a few hours of one corridor at a time."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from transitplan_core import judge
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
_RISKS = (0.1, 0.3, 0.6, 1, 2.5)
"""A move is scored only if it adds no more to the penalties than one of these, in trips."""
_MENDABLE, _PROMISE, _IDLE_SETS = 0.9, 0.3, 3
"""A move is mended if it saves `_PROMISE` trips without that share of its penalties. That ends
after so many sets of repairs in a row have failed."""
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


class _Visit(NamedTuple):
    near: Neighbourhood
    hours: Hours
    seen: set[Service]


@dataclass
class Annealer:
    """Improves a service by moves.

    Attributes:
        near: The neighbourhood, whose service, lines and hours are set for each visit.
        hours: For each corridor, when its bands may run.
        moves: Each with how often it is drawn.
        allows: Whether a service may be tried.
        threads: Score the moves, or None to score them here.
        repairs: The moves that may mend a broken rule.
    """

    near: Neighbourhood
    hours: Mapping[tuple[Routes, ...], tuple[int, int]]
    moves: Mapping[Move, float]
    allows: Callable[[Service], bool]
    prices: SearchPrices
    budget: Budget
    threads: Executor | None = None
    repairs: Mapping[Move, float] = field(default_factory=dict)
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
        near, total = self._choose_hours(day), self.prices.total
        railway = near.scorer.railway
        ours = railway.of(tuple(route for line in near.lines for route in line))
        reach = float((railway.today.arrives - railway.today.leaves)[ours].max())
        hours = Hours(near.scorer, near.start, near.end, day, reach)
        visit, current = _Visit(near, hours, {day.service}), hours.score(day.service, day.trips)
        self._count(current)
        for _ in range(_SETS_A_VISIT):
            if current is None or self.budget.is_cut_short:
                break
            before = total(current)
            scores = self._try_moves(visit, current, self._weights(), near.random.choice(_RISKS))
            scores += self._mended(visit, current, scores)
            best = min(scores, key=total, default=current)
            if total(best) < before - temperature * math.log(1 - near.random.random()):
                current = best
        return current.service if current else day.service

    def _try_moves(
        self, visit: _Visit, current: Score, weights: Mapping[Move, float], risk: float
    ) -> list[Score]:
        """Score a set of moves, of those that add no more than so many trips to the penalties."""
        visit.near.service, hopeless = current.service, self.prices.hopeless(current, risk)
        trials = [
            (move, self._score(visit.hours, service, trips, hopeless))
            for move, service, trips in self._draw(visit, weights)
        ]
        scores, before = [], self.prices.total(current)
        for move, trial in trials:
            score = trial.result()
            gain = max(0, before - self.prices.total(score)) / self.prices.trip if score else 0
            self._learn(move, gain, self._count(score))
            scores += [score] if score else []
        return scores

    def _mended(self, visit: _Visit, current: Score, scores: Sequence[Score]) -> list[Score]:
        """A move that would pay but for the rules that it breaks, after some repairs to its bands.

        A change to a band seldom fits its neighbours at once, and would be lost without this.
        """
        prices = self.prices

        def promise(score: Score) -> float:
            return prices.total(score) - _MENDABLE * prices.penalties(score)

        best = min(scores, key=promise, default=current)
        is_promising = promise(best) < promise(current) - _PROMISE * prices.trip
        if not self.repairs or not is_promising or prices.total(best) < prices.total(current):
            return []
        visit = visit._replace(near=replace(visit.near, leaves_alone=set(current.service.bands)))
        idle = 0
        while idle < _IDLE_SETS and prices.penalties(best) > prices.penalties(current):
            better = min(
                [best, *self._try_moves(visit, best, self.repairs, -1e-6)], key=prices.total
            )
            best, idle = better, idle + 1 if better is best else 0
        return [best]

    def _learn(self, move: Move, gain: float, work: float) -> None:
        gains, works = self._record.get(move, (0.0, 0.0))
        self._record[move] = _MEMORY * gains + min(gain, 1), _MEMORY * works + work

    def _weights(self) -> dict[Move, float]:
        """Moves that have lately gained most for their work are drawn more often."""
        gains, works = np.sum([(1e-9, 1e-9), *self._record.values()], axis=0)
        usual, enough = gains / works, works / len(self.moves) / 2
        found = (self._record.get(move, (0.0, 0.0)) for move in self.moves)
        rates = np.array([(gain + usual * enough) / (work + enough) for gain, work in found])
        weights = (rates / usual).clip(2 / 3, 3 / 2) * list(self.moves.values())
        return dict(zip(self.moves, weights.tolist(), strict=True))

    def _choose_hours(self, day: Score) -> Neighbourhood:
        """A band with a margin, or any few hours, or rarely all. Often a rule is broken there."""
        random, railway = self.near.random, self.near.scorer.railway
        loads = self.near.scorer.todays_loads
        corridors = list(self.hours)
        sizes = [sum(loads[railway.of(line)].sum() + 1 for line in lines) for lines in corridors]
        (lines,) = random.choices(corridors, sizes)
        moment, routes = random.randrange(*self.hours[lines], BORDER), random.choice(lines)
        if day.excess.any() and random.random() < 0.5 and (trouble := self._trouble(day)):
            lines = next(
                (each for each in corridors if any(trouble[0] in line for line in each)), lines
            )
            moment, routes = trouble[1], trouble[:1]
        first, last = self.hours[lines]
        near = replace(self.near, service=day.service, lines=lines, start=first, end=last)
        if last - first <= _ALL_AT_ONCE or random.random() < (
            0.1 if day.service.patterns else 0.02
        ):
            return near
        reach, moment = random.choice(_REACHES), min(max(moment, first), last - 1)
        start, end = moment - reach, moment + reach
        bands = [band for band in near.bands if band.start <= moment < band.end]
        if bands and random.random() < 0.7:
            band = next((band for band in bands if routes[0] in band.routes), bands[0])
            start, end = band.start - _MARGIN, band.end + _MARGIN
        return replace(
            near, start=max(first, start // BORDER * BORDER), end=min(last, end // BORDER * BORDER)
        )

    def _trouble(self, day: Score) -> tuple[str, int] | None:
        """The route of a trip that one of the judge's blockers names, and when it leaves."""
        scorer, random = self.near.scorer, self.near.random
        if all(end - start <= _ALL_AT_ONCE for start, end in self.hours.values()):
            return None
        timetable = scorer.maker.timetable(day.trips, day.placed)
        self.budget.done += 2 * self._count(day)
        blockers = judge(timetable, scorer.baseline).blockers
        labels = [label for each in blockers if each.rule != "stock" for label in each.trips]
        if not labels:
            return None
        wanted = random.choice(labels)
        found = (n for n, trip in enumerate(timetable.trips) if trip.label == wanted)
        return next(((timetable.trips[n].route, int(timetable.leaves[n])) for n in found), None)

    def _draw(
        self, visit: _Visit, weights: Mapping[Move, float]
    ) -> Iterator[tuple[Move, Service, TripList]]:
        (near, hours, seen), found = visit, 0
        for move in near.random.choices(list(weights), list(weights.values()), k=_DRAWS):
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
