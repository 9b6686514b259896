"""One way of filling a window with a cycle's trains, and what it costs the riders."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitplan_core import (
    Journeys,
    Line,
    Runs,
    Trip,
    route_riders,
    trips_in_reach,
)
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.riders import rider_model
from transitplan_express_local.service.placing import Placed, Placer, Slot, old_runs

LONGEST_WAIT = 1.5
"""In periods. A station where today's longest interval is longer may wait that long."""

_MARGIN = 1200
"""Riders are counted for so many seconds on each side of the window too, or for a period. Otherwise
the best draft would be one that moves a long wait to just outside the window."""

_NO_TRAIN = 7200
"""The seconds that are counted for a rider whom no train serves."""

_FREE_KILOMETRES = 0.015
"""The share by which a draft may run further than its budget, at no more than a fair price."""


class SlotChoice(NamedTuple):
    """The new trains that should run, and which of the window's old trips stay."""

    slots: tuple[Slot, ...]
    kept: frozenset[int] = frozenset()


class LongWait(NamedTuple):
    """Too long an interval at a station, after `time`, between trains that start at `starts`."""

    seconds_over: float
    station: int
    time: float
    starts: tuple[float, float]


@dataclass(frozen=True)
class WindowDraft:
    """A layout with its times. It has no conflict.

    Attributes:
        replaced: The old trips that go.
        long_waits: The intervals that are over their limit, the worst first.
        trips_over: How much further than the budget it runs, in trips from end to end.
        cost: The riders' felt seconds an hour, with a charge for missing the budget.
    """

    layout: SlotChoice
    placed: Placed
    replaced: tuple[Trip, ...]
    long_waits: tuple[LongWait, ...]
    trips_over: float
    cost: float

    @property
    def seconds_over(self) -> float:
        """How far all the long waits together are over their limits."""
        return sum(each.seconds_over for each in self.long_waits)


class Drafter:
    """Turns layouts of one direction's window into drafts, and remembers them.

    Args:
        kilometres: What the window's new and kept trips should run in all.
    """

    def __init__(
        self, line: Line, problem: Problem, cycle: Cycle, kilometres: float, left_out: Flags
    ) -> None:
        self.line, self.cycle, self.placer = line, cycle, Placer(line, problem, cycle)
        self.old_trips = line.window_trips
        self.drafts: dict[SlotChoice, WindowDraft] = {}
        self._problem, self._budget = problem, kilometres
        self._riders = problem.riders * 3600 / problem.rules.period * ~left_out

        margin = max(_MARGIN, cycle.period)
        self._starts = line.window.start + np.array(line.lead_times) - margin
        self._span = line.window.seconds + 2 * margin
        replaceable = set(self.old_trips)
        near = trips_in_reach(line, line.trips, self._starts - 3600, self._span + 3600)
        trips = [*self.old_trips, *(trip for trip in near if trip not in replaceable)]
        self._old, self._old_starts = old_runs(line, trips), np.array([t.start for t in trips])
        self._others = Runs.of(line, line.other_trips)

        today = np.nan_to_num(self._intervals(self._old, self._old_starts)[0]).max(
            axis=1, initial=0
        )
        self._longest = np.where(today > 0, np.maximum(today, LONGEST_WAIT * cycle.period), np.inf)
        self._ends = self._journeys(self._old, None).last_train
        self._served_today = self._journeys(self._old, self._ends).served

    def draft(self, layout: SlotChoice) -> WindowDraft:
        """The draft of a layout. Its own layout lacks any slot that has no path."""
        if layout not in self.drafts:
            self.drafts[layout] = self._new_draft(layout)
        return self.drafts[layout]

    def _new_draft(self, layout: SlotChoice) -> WindowDraft:
        stays = np.arange(len(self._old_starts)) >= len(self.old_trips)
        stays[list(layout.kept)] = True
        staying = self._old.take(stays)
        placed = self.placer.place(layout.slots, staying)
        runs = placed.runs.joined(staying)
        starts = np.append([slot.start for slot in placed.slots], self._old_starts[stays])
        replaced = tuple(t for n, t in enumerate(self.old_trips) if n not in layout.kept)

        found = self._journeys(runs, self._ends)
        riders = self._riders * (self._served_today > 0)
        stranded = np.maximum(self._served_today - found.served, 0)
        cost = float((riders * (np.nan_to_num(found.seconds) + stranded * _NO_TRAIN)).sum())
        waiting = float((riders * np.nan_to_num(found.wait)).sum())
        extra = self._kilometres(placed, layout) - self._budget
        cost += self._charge(extra) * waiting * max(1, self._problem.rules.wait_weight)
        long_waits = self._long_waits(runs, starts)
        return WindowDraft(
            SlotChoice(placed.slots, layout.kept),
            placed,
            replaced,
            long_waits,
            extra / self.line.kilometres[-1],
            cost,
        )

    def _journeys(self, runs: Runs, ends: Floats | None) -> Journeys:
        runs, model = runs.joined(self._others), rider_model(self._problem)
        return route_riders(runs, self._starts, self._span, model, ends=ends)

    def _kilometres(self, placed: Placed, layout: SlotChoice) -> float:
        at, trains = self.line.kilometres, [self.cycle.trains[s.train] for s in placed.slots]
        kept = self.line.train_kilometres(self.old_trips[n] for n in layout.kept)
        return kept + sum(at[train.last] - at[train.first] for train in trains)

    def _charge(self, extra_kilometres: float) -> float:
        """The price of missing the budget, as a share of the riders' waiting.

        Waiting falls about as fast as the kilometres rise. Charging that much for each extra one
        means that no draft wins by running further. Beyond half a trip either way, or a little
        over, the price is steep.
        """
        over = extra_kilometres / self._budget
        half_trip = self.line.kilometres[-1] / 2 / self._budget
        steep = max(0, over - _FREE_KILOMETRES) + 20 * max(0, abs(over) - half_trip)
        return max(0, over) + steep

    def _intervals(self, runs: Runs, starts: Floats) -> tuple[Floats, Floats, Floats]:
        """The intervals beside the window's trains, when each begins, and their trains' starts.

        There is a row for boarding at each station, and then one for alighting at each.
        """
        window, is_running = self.line.window, np.isfinite(runs.arrival)
        goes_on: Flags = np.pad(is_running[:, 1:], ((0, 0), (0, 1)))
        has_come: Flags = np.pad(is_running[:, :-1], ((0, 0), (1, 0)))
        boarding = np.where(runs.boards & goes_on, runs.departure, np.nan)
        alighting = np.where(runs.alights & has_come, runs.arrival, np.nan)
        times = np.vstack([boarding.T, alighting.T])
        order = np.argsort(times, axis=1, kind="stable")
        times, starts = np.take_along_axis(times, order, axis=1), starts[order]
        one, other = starts[:, :-1], starts[:, 1:]
        matters = (np.minimum(one, other) < window.end) & (np.maximum(one, other) >= window.start)
        return np.where(matters, np.diff(times), np.nan), times, starts

    def _long_waits(self, runs: Runs, starts: Floats) -> tuple[LongWait, ...]:
        intervals, times, in_order = self._intervals(runs, starts)
        over = intervals - self._longest[:, None]
        found = (
            LongWait(
                float(over[row, at]),
                row % self._problem.size,
                float(times[row, at]),
                (float(in_order[row, at]), float(in_order[row, at + 1])),
            )
            for row, at in np.argwhere(over > 0).tolist()
        )
        return tuple(sorted(found, reverse=True))
