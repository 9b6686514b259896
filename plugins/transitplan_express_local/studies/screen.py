"""Ranking every rail line of some feeds by what express service, or `improve`, would save."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from transitplan_core import (
    Host,
    InputError,
    Network,
    Notice,
    Window,
    extract_lines,
    open_network,
    read_feed,
    route_groups,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.day_limits import with_day_limits
from transitplan_express_local.inputs.from_feed import brief_from_lines
from transitplan_express_local.inputs.settings import (
    CycleSettings,
    ImproveSettings,
    PlanSettings,
    ScreenSettings,
    flag,
)
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.improve import best_written
from transitplan_express_local.planning.improve_question import grouped, refuse_unhonoured
from transitplan_express_local.planning.planner import check_brief
from transitplan_express_local.studies.against_today import against_today, by_direction
from transitplan_express_local.studies.improving import Found, search_all
from transitplan_express_local.studies.ranking import Entry, Ranking
from transitplan_express_local.studies.sites import count_tasks, counted
from transitplan_express_local.studies.store import Store
from transitplan_express_local.studies.study import unused_settings, variant_of
from transitplan_express_local.studies.workers import Answer, solve_all

Progress = Callable[[Ranking], None]


def screen(
    source: Any,
    *,
    host: Host | None = None,
    watcher: Watcher | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Ranking:
    """Plan each line and direction without passing tracks, and with the best one or two.

    With `improve=True`, search instead for each line's best cycle with the tracks that it has.

    Args:
        source: A feed, or a list of them.
        host: Supplies the plugins. Default: the installed ones.
        watcher: Is told of progress, and can interrupt.
        progress: Called with the ranking so far, each time that a direction is finished.
        settings: Those of the planner, with `count`, `improve`, `resume` and `scheduler`
            besides. `window` may be a list.

    Returns:
        An entry for each line, direction and window. One that cannot be planned has the reason.

    Raises:
        InputError: If a setting is bad, or the cluster fails.
    """
    chosen = ScreenSettings.parse(settings)
    try:
        windows = [Window.parse(text) for entry in chosen.window for text in entry.split(",")]
    except ValueError as error:
        raise InputError(f"--window {', '.join(chosen.window)}: {error}.", "Correct it.") from None
    kind = _ByImproving if chosen.improve else _ByTracks
    run = kind(host or Host(), chosen, watcher or Watcher(), progress)
    for each in source if isinstance(source, list | tuple) else [source]:
        run.screen_feed(each, list(dict.fromkeys(windows)))
    return run.ranking


class _Screening(ABC):
    """Reads each feed's lines, and keeps the ranking. A subclass plans them."""

    def __init__(
        self, host: Host, settings: ScreenSettings, watcher: Watcher, progress: Progress | None
    ) -> None:
        self._host = host
        self._settings = settings
        self._watcher = watcher
        self._progress = progress
        self._store = Store(settings.resume) if settings.resume else None
        self._entries: list[Entry] = []
        self._warnings = _unused(settings)
        self._resumed = 0

    @property
    def ranking(self) -> Ranking:
        warnings = [*self._warnings, self._store.failure if self._store else ""]
        entries = tuple(sorted(self._entries, key=Entry.rank))
        return Ranking(
            entries,
            0 if self._settings.improve else self._settings.count,
            self._resumed,
            tuple(dict.fromkeys(filter(None, warnings))),
            self._settings.improve,
        )

    def _add(self, entry: Entry) -> None:
        self._entries.append(entry)
        if self._progress:
            self._progress(self.ranking)

    def screen_feed(self, source: Any, windows: Sequence[Window]) -> None:
        """Feeds are taken one at a time, so that memory does not grow with their number."""
        name = Path(source).name if isinstance(source, str | os.PathLike) else "feed"
        feed = None
        for window in windows:
            if self._watcher.interrupted.is_set():
                return
            self._watcher.begin(f"Reading {name}")
            settings = self._line_settings(window)
            entry = Entry(name, str(window))
            try:
                feed = feed or read_feed(source, settings.encoding)
                lines = list(self._lines(open_network(feed, settings), settings, entry))
            except InputError as error:
                self._add(replace(entry, reason=_reason(error)))
            else:
                self._plan(lines, f"{name}, {window}")

    @abstractmethod
    def _line_settings(self, window: Window) -> PlanSettings:
        """What each line is read with."""

    @abstractmethod
    def _plan(self, lines: Sequence[tuple[Entry, Brief]], activity: str) -> None:
        """Add an entry for each direction of some lines."""

    def _lines(
        self, network: Network, settings: PlanSettings, blank: Entry
    ) -> Iterator[tuple[Entry, Brief]]:
        named = set(network.named_routes)
        groups = [group for group in route_groups(network) if not named or named & set(group)]
        if not groups:
            raise network.no_service(network.named_routes)
        for routes in groups:
            if self._watcher.interrupted.is_set():
                return
            name = " + ".join(dict.fromkeys(network.routes[route].name for route in routes))
            entry = replace(blank, date=str(network.date), routes=routes, name=name)
            try:
                brief = brief_from_lines(
                    self._host, network, extract_lines(network, settings, routes), settings
                )
                check_brief(brief)
            except InputError as error:
                self._add(replace(entry, reason=_reason(error)))
                continue
            self._warnings += network.warnings
            self._warnings += [warning for each in brief.riderships for warning in each.warnings]
            if settings.direction == "both" and len(brief.cases) == 1:
                idle = "No train of these routes leaves this way in the window."
                self._add(replace(entry, direction=1 - brief.cases[0].direction, reason=idle))
            yield replace(entry, demand_basis=brief.header["demand_basis"]), brief


@dataclass
class _Pending:
    """A direction whose solves are under way."""

    entry: Entry
    brief: Brief
    case: Case
    tasks: list[Task]
    answers: dict[int, Answer] = field(default_factory=dict)


class _ByTracks(_Screening):
    """One local and one express, with each number of new passing tracks."""

    def _line_settings(self, window: Window) -> PlanSettings:
        alone = {"window": window, "same_stops": False, "max_fleet": None}
        return PlanSettings.parse(self._settings.values_for(PlanSettings) | alone)

    def _plan(self, lines: Sequence[tuple[Entry, Brief]], activity: str) -> None:
        pending = []
        for entry, brief in lines:
            for case in brief.cases:
                inner = [each.id for each in case.problem.stations[1:-1]]
                tasks = count_tasks(brief, case, self._settings.count, inner)
                pending.append(_Pending(entry.about(case), brief, case, tasks))
        todo = []
        for each in pending:
            for count, task in enumerate(each.tasks):
                if saved := self._store and self._store.load(task, each.brief.effort):
                    self._resumed += 1
                    self._answer(each, count, saved)
                else:
                    todo.append((each, count))
        tasks = [each.tasks[count] for each, count in todo]
        if not todo:
            return
        effort, scheduler = pending[0].brief.effort, self._settings.scheduler
        for place, answer in solve_all(tasks, effort, activity, self._watcher, scheduler):
            if self._store and isinstance(answer, Solution):
                self._store.save(tasks[place], effort, answer)
            self._answer(*todo[place], answer)

    def _answer(self, pending: _Pending, count: int, answer: Answer) -> None:
        pending.answers[count] = answer
        if len(pending.answers) == len(pending.tasks):
            answers = [answer for _, answer in sorted(pending.answers.items())]
            designs = [
                variant_of("", pending.brief, [pair]).design(pending.case.direction)
                for pair in counted(pending.case, answers)
            ]
            errors = [_reason(each) for each in answers if isinstance(each, InputError)]
            entry = pending.entry.with_designs(designs, errors[0] if errors else "")
            if planned := [design for design in designs if design]:
                judged = against_today(pending.brief, planned[-1:])
                entry = replace(entry, against_today=judged[pending.case.direction])
            self._add(entry)


class _ByImproving(_Screening):
    """The best cycle with today's tracks and train-kilometres."""

    def _line_settings(self, window: Window) -> PlanSettings:
        given = self._settings.values_for(ImproveSettings)
        return ImproveSettings.parse(given | {"window": window})

    def _plan(self, lines: Sequence[tuple[Entry, Brief]], activity: str) -> None:
        if not lines:
            return
        settings, todo = lines[0][1].settings, []
        assert isinstance(settings, ImproveSettings)
        for entry, brief in lines:
            try:
                refuse_unhonoured(brief, settings)
                groups, _ = grouped(with_day_limits(brief), settings)
            except InputError as error:
                self._answer(entry, brief, brief.cases, error)
                continue
            for cases in groups:
                if saved := self._store and self._store.load_cycles(cases, settings):
                    self._resumed += 1
                    self._answer(entry, brief, cases, saved)
                else:
                    todo.append((entry, brief, cases))
        if not todo:
            return
        wanted, scheduler = [cases for _, _, cases in todo], self._settings.scheduler
        for place, found in search_all(wanted, settings, activity, self._watcher, scheduler):
            if self._store and not isinstance(found, InputError):
                self._store.save_cycles(found, settings)
            self._answer(*todo[place], found)

    def _answer(self, entry: Entry, brief: Brief, cases: Sequence[Case], found: Found) -> None:
        if isinstance(found, InputError):
            for case in cases:
                self._add(replace(entry.about(case), reason=_reason(found)))
            return
        result = best_written(brief, found)
        judged = by_direction(result.verdicts)
        for design in result.directions:
            self._add(entry.about(design.case).with_cycle(design, judged[design.case.direction]))


def _unused(settings: ScreenSettings) -> list[str]:
    """Warnings of the settings that belong to the other way of ranking."""
    if settings.improve:
        if settings.given("count"):
            return [
                Notice(
                    "setting-unused",
                    "--improve builds no passing tracks, so --count had no effect.",
                    "caution",
                )
            ]
        return []
    warnings = unused_settings(settings)
    if flags := [flag(name) for name in CycleSettings.model_fields if settings.given(name)]:
        warnings.append(
            Notice(
                "setting-unused", f"Without --improve, {', '.join(flags)} had no effect.", "caution"
            )
        )
    return warnings


def _reason(error: InputError) -> str:
    return " ".join(str(error).split())
