"""Drawing a move at an edge of the window, and keeping each station's trains in balance."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from random import Random

from transitplan_express_local.service.cycle_trains import (
    CycleTrains,
    WindowTrains,
)
from transitplan_express_local.service.train_moves import TrainMoves, swapped
from transitplan_express_local.service.window_trials import Choice, TrialScorer, WindowTrial

Move = Callable[[int, WindowTrains, float], WindowTrains | None]
"""It changes one direction's trains near a time, if it can."""


class EdgeMoves(TrainMoves):
    """Draws a choice that differs a little from a trial's.

    Args:
        moves_phase: Whether a whole cycle may be made earlier or later.
    """

    def __init__(
        self,
        scorer: TrialScorer,
        draw: Random,
        must_stay: Sequence[frozenset[int]],
        moves_phase: bool,
    ) -> None:
        super().__init__(scorer, draw, must_stay)
        weighted: dict[Move, tuple[float, float]] = {
            self._shift_train: (4, 1.5),
            self._shift_outer_trains: (1, 0.7),
            self._change_running: (1.5, 1),
            self._change_end: (1, 1.5),
            self._change_pattern: (1, 1),
            self._make_local: (0.7, 2),
            self._drop_train: (0.2, 0.7),
            self._add_train: (0.7, 2),
            self._restore_train: (2, 2),
            self._keep_old_trip: (2, 4),
            self._replace_old_trip: (0.7, 0.4),
            self._shift_cycle: (1.5, 1.5) if moves_phase else (0, 0),
        }  # how often each is drawn while the rules are kept, and while they are broken
        self._moves, self._weights = list(weighted), list(zip(*weighted.values(), strict=True))
        setting = scorer.setting
        todays = setting.ends[1:3, setting.is_replaceable].astype(int).tolist()
        self._todays_surplus = Counter(todays[1])
        self._todays_surplus.subtract(todays[0])

    def near(self, trial: WindowTrial) -> Choice | None:
        """Another choice, or None if the move that was drawn cannot be made."""
        if not (choice := self._drawn(trial)):
            return None
        for side, trains in self._sides.items():
            old, new = trial.directions[side].chosen, choice[side]
            if new is not old and not (
                new.trains
                and all(trains.is_inside(t, new.phase) for t in set(new.trains) - set(old.trains))
            ):
                return None
        return choice

    def _drawn(self, trial: WindowTrial) -> Choice | None:
        """One move, and then perhaps one that brings the trains back into balance."""
        draw, choice = self._draw, list(trial.choice)
        if trial.lacks_trains and draw.random() < 0.35:
            return self._rebalanced(choice, anyhow=True)
        waiting = [side for side in self._sides if trial.directions[side].long_waits]
        side = draw.choice([*self._sides, *waiting, *waiting])
        long_waits = trial.directions[side].long_waits
        if long_waits and draw.random() < 0.8:
            time = draw.choice(long_waits) + draw.uniform(-1, 1) * 2 * self._interval(side)
        else:
            time = self._near_an_edge(side)
        (move,) = draw.choices(self._moves, self._weights[bool(trial.breach or waiting)])
        moved = move(side, choice[side], time)
        if moved is None or moved == choice[side]:
            return None
        if move == self._shift_cycle and draw.random() < 0.5:
            for other in self._sides.keys() - {side}:
                choice[other] = self._later(other, choice[other], moved.phase - choice[side].phase)
        choice[side] = moved
        keeps_ends = move in (self._shift_train, self._change_running, self._change_pattern)
        if len(choice) > 1 and not keeps_ends and draw.random() < 0.75:
            return self._rebalanced(choice) or tuple(choice)
        return tuple(choice)

    def _rebalanced(self, choice: list[WindowTrains], anyhow: bool = False) -> Choice | None:
        """Take a train from a station that ends with more than today to one that ends with fewer.

        Args:
            anyhow: If all are in balance, take one between any two, and then back. So a train can
                be lent to a station that is short of one for a time.
        """
        surplus = self._surplus(choice)
        full, short = ([k for k in sorted(surplus) if sign * surplus[k] > 0] for sign in (1, -1))
        if full:
            return self._moved(choice, self._draw.choice(full), self._draw.choice(short))
        if not anyhow or len(surplus) < 2:
            return None
        one, other = self._draw.sample(sorted(surplus), 2)
        lent = self._moved(choice, one, other)
        return lent and self._moved(list(lent), other, one)

    def _surplus(self, choice: Sequence[WindowTrains]) -> Counter[int]:
        """By station of the map, how many more trains the window leaves there than today's."""
        setting, surplus = self._scorer.setting, Counter[int]()
        for side, chosen in enumerate(choice):
            kept = setting.ends[1:3, setting.windows[side].replaceable[sorted(chosen.kept)]]
            firsts, lasts = kept.astype(int).tolist()
            if trains := self._sides.get(side):
                firsts += [trains.stations[train.first] for train in chosen.trains]
                lasts += [trains.stations[train.last] for train in chosen.trains]
            surplus.update(lasts)
            surplus.subtract(firsts)
        surplus.subtract(self._todays_surplus)
        return surplus

    def _moved(self, choice: list[WindowTrains], source: int, target: int) -> Choice | None:
        """A change near an edge that leaves a train at one station and not at another."""
        sides = list(self._sides)
        self._draw.shuffle(sides)
        for side in sides:
            time, trains = self._near_an_edge(side), self._sides[side]
            found = self._transfers(side, trains, choice[side], (source, target), time)
            if ways := [(abs(start - time), n, way) for n, (start, way) in enumerate(found)]:
                return (*choice[:side], min(ways)[2](), *choice[side + 1 :])
        return None

    def _transfers(
        self,
        side: int,
        trains: CycleTrains,
        chosen: WindowTrains,
        stations: tuple[int, int],
        time: float,
    ) -> Iterator[tuple[float, Callable[[], WindowTrains]]]:
        """The ways to do that in one direction, each with its train's start."""
        if not set(stations) <= set(trains.stations):
            return
        source, target = map(trains.stations.index, stations)
        for train in chosen.trains:
            start = chosen.phase + train.start
            if (train.first, train.last) == (target, source):
                yield start, partial(swapped, chosen, train, None)
            elif train.last == source and target in trains.lasts and target > train.first:
                yield start, partial(swapped, chosen, train, train._replace(last=target))
            elif train.first == target and source in trains.firsts and source < train.last:
                yield start, partial(swapped, chosen, train, train._replace(first=source))
        line, may_stay = trains.line, self._may_stay(side, chosen)
        for n in (*may_stay, *sorted(chosen.kept - self._must_stay[side])):
            trip = line.window_trips[n]
            ends = line.position[trip.calls[0].station], line.position[trip.calls[-1].station]
            if ends == ((target, source) if n in chosen.kept else (source, target)):
                yield trip.start, partial(chosen._replace, kept=chosen.kept ^ {n})
        if source < target and source in trains.firsts and target in trains.lasts:
            yield (
                time + self._interval(side) / 2,
                partial(self._added, side, chosen, time, source, target),
            )
