"""Fitting one set of cycles into a window: the search at its edges, and the judge's last word."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from transitplan_core import Blocker, Change, Judgement
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.planning.blockers import check_day
from transitplan_express_local.planning.timetables import RealTrips
from transitplan_express_local.service.checking import line_after
from transitplan_express_local.service.edge_search import EdgeSearch
from transitplan_express_local.service.line_limits import LineLimits
from transitplan_express_local.service.window_riders import RidersTime
from transitplan_express_local.service.window_setting import WindowSetting
from transitplan_express_local.service.window_trials import TrialScorer, WindowTrial

_STARTS, _FIRST_LOOK = 2, 100
"""A cycle's first look is so many trials from each of so many phases."""

_ROUND, _MOST_ROUNDS = 350, 5
_REPAIR, _MOST_REPAIRS = 150, 3


class Placement(NamedTuple):
    """The change to each direction's trips, and whether the whole day can run with it.

    Attributes:
        all_stop: The change to evenly spaced all-stop service instead, for comparison.
        riders: What the search found for each direction's riders, with any long wait.
    """

    changes: tuple[Change, ...]
    all_stop: tuple[Change, ...]
    day: Judgement
    blockers: tuple[Blocker, ...]
    riders: tuple[RidersTime, ...]


class WindowFitter:
    """What all the fits to one window share.

    Args:
        is_two_trains: Whether the cycles are plans of one local and one express. Their losses count
            against all-stop service, and their edges are not chosen for the riders.
    """

    def __init__(self, brief: Brief, cases: Sequence[Case], is_two_trains: bool) -> None:
        self.is_two_trains = is_two_trains
        self.setting = WindowSetting(brief, cases, for_riders=not is_two_trains)
        self._limits = LineLimits(self.setting, [case.todays_journeys.seconds for case in cases])
        self._all_stop = self.search(_even_cycles(cases)).with_the_window().changes
        if is_two_trains and cases[0].problem.rules.max_loss is not None:
            evenly = map(RealTrips, cases, map(line_after, self._all_stop))
            self._limits = LineLimits(self.setting, [each.as_planned.seconds for each in evenly])

    def search(self, cycles: Iterable[Cycle | None], keeps_ends: bool = False) -> EdgeSearch:
        """A search at the edges of some cycles.

        Args:
            keeps_ends: Whether today's trips stay that make any first or last journey of the day.
        """
        setting = self.setting
        scorer = TrialScorer(setting, setting.trains_of(list(cycles)), self._limits)
        staying = [each.first_and_last if keeps_ends else frozenset() for each in setting.windows]
        return EdgeSearch(scorer, staying)

    def checked(self, changes: Sequence[Change], riders: Iterable[RidersTime]) -> Placement:
        """Some changes, with the judgement of the whole day."""
        reference = self._all_stop if self.is_two_trains else None
        found = check_day(self.setting.brief, self.setting.cases, changes, reference)
        return Placement(tuple(changes), self._all_stop, *found, tuple(riders))


def _even_cycles(cases: Sequence[Case]) -> Iterator[Cycle]:
    """Evenly spaced all-stop trains from end to end, as many as run today's kilometres."""
    for case in cases:
        line = case.feed_line
        trips = max(1, round(line.train_kilometres(line.window_trips) / line.kilometres[-1]))
        yield Cycle.all_stop(case.problem, period=-(-2 * service_span(line).seconds // trips))


class WindowFit:
    """One set of cycles in the window. The result does not depend on which others were tried.

    Args:
        cycles: For each direction, or None where it stays as it is.
        keeps_ends: As for `WindowFitter.search`.
    """

    def __init__(
        self, fitter: WindowFitter, cycles: Sequence[Cycle | None], keeps_ends: bool = False
    ) -> None:
        self._fitter, self._cycles, self._keeps_ends = fitter, cycles, keeps_ends
        self._search = fitter.search(cycles, keeps_ends)

    @cached_property
    def _first_look(self) -> WindowTrial:
        search = self._search
        if not search.has_trains:
            return search.with_the_window()
        if not self._fitter.is_two_trains:
            looks = (search.anneal(start, _FIRST_LOOK) for start in search.starts(_STARTS))
            return min(looks, key=search.merit)
        trial = search.with_the_window()
        if trial.is_flawed:
            return search.anneal(trial, _REPAIR, moves_phase=False)
        return trial

    @property
    def promise(self) -> float:
        """The share of the riders' time that it is likely to save, after a first look."""
        return self._saving(self._first_look)

    def _saving(self, trial: WindowTrial) -> float:
        setting = self._fitter.setting
        return (setting.todays_cost - trial.cost - trial.breach / 2) * setting.trip_worth

    def finish(self) -> tuple[Placement, float]:
        """The best trips that are found, and about what they save.

        They have no blocker, unless all those found have.
        """
        search, trial = self._search, self._first_look
        if search.has_trains and not self._fitter.is_two_trains:
            trial = search.settle(trial, _ROUND, _MOST_ROUNDS)
        for _ in range(_MOST_REPAIRS - 1 if self._fitter.is_two_trains else 0):
            if any(trial.breaches):
                trial = search.anneal(trial, _REPAIR, moves_phase=bool(trial.breach))
        placement = self._checked(trial)
        for _ in range(_MOST_REPAIRS):
            trips = {
                t for each in placement.blockers if each.rule == "conflict" for t in each.trips
            }
            if trips and not trial.breach:
                trial = search.without(trial, trips, _REPAIR)
                placement = self._checked(trial)
        may_keep = any(each.first_and_last for each in self._fitter.setting.windows)
        is_lost = any(each.rule == "first_last" for each in placement.blockers)
        if is_lost and may_keep and not self._keeps_ends:
            return WindowFit(self._fitter, self._cycles, keeps_ends=True).finish()
        return placement, self._saving(trial)

    def _checked(self, trial: WindowTrial) -> Placement:
        """A direction stays as it is if its cycle has expresses, and there is no room for a mix."""
        changes = list(trial.changes)
        for side, (change, cycle) in enumerate(zip(changes, self._cycles, strict=True)):
            has_express = cycle and any(train.skips for train in cycle.trains)
            if has_express and (
                len(change.added) < 2 or not any(t.is_express for t in change.added)
            ):
                changes[side] = Change(change.line, (), ())
        return self._fitter.checked(changes, (each.riders for each in trial.directions))
