"""The small changes to one direction's trains by which a cycle meets the old trips."""

from collections.abc import Sequence
from itertools import pairwise
from random import Random

from transitplan_express_local.service.cycle_trains import (
    NewTrain,
    Running,
    WindowTrains,
)
from transitplan_express_local.service.window_trials import TrialScorer

_SHIFTS = (15, 30, 30, 45, 60, 60, 90, 120, 180, 240)
_MOST_KEPT = 1 / 3
"""Today's trips may stay only in this share of the window at each edge."""


class TrainMoves:
    """Each move takes a direction, its trains and a time, and changes the trains near that time.

    Args:
        must_stay: For each direction, those of today's trips that are never replaced.
    """

    def __init__(
        self, scorer: TrialScorer, draw: Random, must_stay: Sequence[frozenset[int]]
    ) -> None:
        self._scorer, self._draw, self._must_stay = scorer, draw, must_stay
        self._sides = {side: each for side, each in enumerate(scorer.trains) if each}

    def _near_an_edge(self, side: int) -> float:
        span, inward = self._sides[side].span, self._draw.random()
        share = inward * inward * inward / 2
        return span.start + span.seconds * self._draw.choice((share, 1 - share))

    def _train_near(self, side: int, chosen: WindowTrains, time: float) -> NewTrain | None:
        time += self._draw.uniform(-1, 1) * self._interval(side) - chosen.phase
        return min(chosen.trains, key=lambda train: abs(train.start - time), default=None)

    def _interval(self, side: int) -> float:
        cycle = self._sides[side].cycle
        return cycle.period / len(cycle.trains)

    def _shift(self) -> int:
        return self._draw.choice(_SHIFTS) * self._draw.choice((-1, 1))

    def _shift_train(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        if not (train := self._train_near(side, chosen, time)):
            return None
        later = self._shift() * self._draw.choice((1, 1, max(1, round(self._interval(side) / 240))))
        return swapped(chosen, train, train._replace(start=train.start + later))

    def _shift_outer_trains(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains:
        """Move all the trains between a time and the nearer edge."""
        span, later = self._sides[side].span, self._shift()
        outward = 1 if 2 * time > span.start + span.end else -1
        trains = (
            train._replace(start=train.start + later)
            if (chosen.phase + train.start - time) * outward > 0
            else train
            for train in chosen.trains
        )
        return chosen._replace(trains=tuple(sorted(set(trains))))

    def _shift_cycle(self, side: int, chosen: WindowTrains, _: float) -> WindowTrains | None:
        trains, phase = self._sides[side], chosen.phase + self._shift() // 30 * 15
        is_near = abs(phase - trains.span.start) < 2 * trains.cycle.period
        return self._later(side, chosen, phase - chosen.phase) if is_near else None

    def _later(self, side: int, chosen: WindowTrains, seconds: int) -> WindowTrains:
        """At another phase. A train that would leave the window keeps its time instead."""
        trains, phase = self._sides[side], chosen.phase + seconds
        moved = (
            train if trains.is_inside(train, phase) else train._replace(start=train.start - seconds)
            for train in chosen.trains
        )
        return WindowTrains(phase, tuple(sorted(set(moved))), chosen.kept)

    def _change_running(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        train = self._train_near(side, chosen, time)
        return train and swapped(chosen, train, self._varied(side, train))

    def _varied(self, side: int, train: NewTrain) -> NewTrain:
        """The train with any way of running, and half the time at another start."""
        own, problem = self._sides[side].cycle.trains[train.number], self._sides[side].case.problem
        ways = [Running.AS_PLANNED, *[Running.ALL_STOPS] * own.skips]
        inner = zip(own.stops[1:-1], own.dwells[1:-1], strict=True)
        if any(dwell > problem.stations[k].min_dwell for k, dwell in inner):
            ways.append(Running.WITHOUT_HOLDS)
        later = self._draw.choice((0, self._shift()))
        return train._replace(start=train.start + later, running=self._draw.choice(ways))

    def _change_end(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        if not (train := self._train_near(side, chosen, time)):
            return None
        trains = self._sides[side]
        others = [train._replace(first=k) for k in trains.firsts if train.first != k < train.last]
        others += [train._replace(last=k) for k in trains.lasts if train.last != k > train.first]
        return swapped(chosen, train, self._draw.choice(others)) if others else None

    def _change_pattern(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        """Run a train as another of the cycle's, between its own ends."""
        if not (train := self._train_near(side, chosen, time)):
            return None
        other = self._any_train(side, train.start)._replace(first=train.first, last=train.last)
        return swapped(chosen, train, other)

    def _make_local(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        """Have a train run from end to end, and stop everywhere."""
        if not (train := self._train_near(side, chosen, time)):
            return None
        start, last = (
            train.start + self._draw.choice((0, self._shift())),
            self._sides[side].lasts[-1],
        )
        return swapped(chosen, train, NewTrain(start, train.number, 0, last, Running.ALL_STOPS))

    def _any_train(self, side: int, start: float) -> NewTrain:
        trains = self._sides[side].cycle.trains
        number = self._draw.randrange(len(trains))
        train = NewTrain(15 * round(start / 15), number, trains[number].first, trains[number].last)
        return self._varied(side, train)

    def _drop_train(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        train = self._train_near(side, chosen, time)
        return train and swapped(chosen, train, None)

    def _add_train(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains:
        """Add a train in the longest of the nearby intervals."""
        trains = self._sides[side]
        starts = [chosen.phase + train.start for train in chosen.trains]
        starts += [trains.line.window_trips[n].start for n in chosen.kept]
        half, span = round(self._interval(side) / 2), trains.span
        starts = sorted([span.start - half, *starts, span.end + half])
        _, middle = max(
            (b - a - abs((a + b) / 2 - time) / 4, (a + b) / 2) for a, b in pairwise(starts)
        )
        middle = min(max(middle, span.start + 15), span.end - 15)
        return swapped(chosen, None, self._any_train(side, middle - chosen.phase))

    def _restore_train(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        """Bring back a train of the cycle, as it is or changed, in place of any changed form."""
        missing = self._sides[side].at_phase(chosen.phase).difference(chosen.trains)
        if not missing:
            return None
        train = min(sorted(missing), key=lambda each: abs(chosen.phase + each.start - time))
        forms = (each for each in chosen.trains if each.number == train.number)
        reach = self._sides[side].cycle.period / 2
        old = next((each for each in forms if abs(each.start - train.start) < reach), None)
        is_plain = old is not None or self._draw.random() < 0.3
        return swapped(chosen, old, train if is_plain else self._varied(side, train))

    def _may_stay(self, side: int, chosen: WindowTrains) -> list[int]:
        span, trips = self._sides[side].span, self._sides[side].line.window_trips
        return [
            n
            for n, trip in enumerate(trips)
            if n not in chosen.kept
            and min(trip.start - span.start, span.end - trip.start) < _MOST_KEPT * span.seconds
        ]

    def _keep_old_trip(self, side: int, chosen: WindowTrains, time: float) -> WindowTrains | None:
        """Keep one of today's trips, or all from there to the edge, in place of new ones."""
        span, trips = self._sides[side].span, self._sides[side].line.window_trips
        if not (free := self._may_stay(side, chosen)):
            return None
        n = min(free, key=lambda each: abs(trips[each].start - time))
        if self._draw.random() < 0.5:
            train = self._train_near(side, chosen, trips[n].start)
            return swapped(chosen._replace(kept=chosen.kept | {n}), train, None)
        outward = 1 if 2 * trips[n].start > span.start + span.end else -1
        kept = chosen.kept | {each for each in free if (each - n) * outward >= 0}
        border = (
            trips[n].start - outward * self._draw.random() * self._interval(side) - chosen.phase
        )
        if self._draw.random() < 0.5:
            trains = tuple(t for t in chosen.trains if (t.start - border) * outward < 0)
        else:  # a short turn may still be needed between them
            last = self._sides[side].lasts[-1]
            trains = tuple(
                t
                for t in chosen.trains
                if (t.start - border) * outward < 0 or t.last - t.first < last
            )
        return WindowTrains(chosen.phase, trains, kept)

    def _replace_old_trip(
        self, side: int, chosen: WindowTrains, time: float
    ) -> WindowTrains | None:
        trips = self._sides[side].line.window_trips
        if not (kept := sorted(chosen.kept - self._must_stay[side])):
            return None
        n = min(kept, key=lambda each: abs(trips[each].start - time))
        without = chosen._replace(kept=chosen.kept - {n})
        fill = self._draw.choice((self._restore_train, self._add_train, lambda *_: without))
        return fill(side, without, trips[n].start)

    def _added(
        self, side: int, chosen: WindowTrains, time: float, first: int, last: int
    ) -> WindowTrains:
        new = set(self._add_train(side, chosen, time).trains).difference(chosen.trains)
        return swapped(chosen, None, new.pop()._replace(first=first, last=last) if new else None)


def swapped(chosen: WindowTrains, old: NewTrain | None, new: NewTrain | None) -> WindowTrains:
    """Some trains without one, and with another."""
    trains = [train for train in chosen.trains if train not in (old, new)]
    return chosen._replace(trains=tuple(sorted([*trains, new] if new else trains)))
