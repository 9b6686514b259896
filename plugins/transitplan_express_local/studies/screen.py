"""Ranking every rail line of some feeds by what express service would save."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from transitplan_core import (
    Host,
    InputError,
    Network,
    Window,
    extract_lines,
    open_network,
    read_feed,
    route_groups,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.from_feed import brief_from_lines
from transitplan_express_local.inputs.settings import PlanSettings, ScreenSettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.planner import check_brief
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

    Args:
        source: A feed, or a list of them.
        host: Supplies the plugins. Default: the installed ones.
        watcher: Is told of progress, and can interrupt.
        progress: Called with the ranking so far, each time that a direction is finished.
        settings: Those of the planner, with `count`, `resume` and `scheduler` besides. `window`
            may be a list.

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
    run = _Screening(host or Host(), chosen, watcher or Watcher(), progress)
    for each in source if isinstance(source, list | tuple) else [source]:
        run.screen_feed(each, list(dict.fromkeys(windows)))
    return run.ranking


@dataclass
class _Pending:
    """A direction whose solves are under way."""

    entry: Entry
    brief: Brief
    case: Case
    tasks: list[Task]
    answers: dict[int, Answer] = field(default_factory=dict)


class _Screening:
    def __init__(
        self, host: Host, settings: ScreenSettings, watcher: Watcher, progress: Progress | None
    ) -> None:
        self._host = host
        self._settings = settings
        self._watcher = watcher
        self._progress = progress
        self._store = Store(settings.resume) if settings.resume else None
        self._entries: list[Entry] = []
        self._warnings = unused_settings(settings)
        self._resumed = 0

    @property
    def ranking(self) -> Ranking:
        warnings = [*self._warnings, self._store.failure if self._store else ""]
        entries = tuple(sorted(self._entries, key=Entry.rank))
        return Ranking(
            entries,
            self._settings.count,
            self._resumed,
            tuple(dict.fromkeys(filter(None, warnings))),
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
            alone = {"window": window, "same_stops": False, "max_fleet": None}
            settings = PlanSettings.parse(self._settings.values_for(PlanSettings) | alone)
            entry = Entry(name, str(window))
            try:
                feed = feed or read_feed(source, settings.encoding)
                pending = list(self._directions(open_network(feed, settings), settings, entry))
            except InputError as error:
                self._add(replace(entry, reason=_reason(error)))
            else:
                self._solve(pending, f"{name}, {window}")

    def _directions(
        self, network: Network, settings: PlanSettings, blank: Entry
    ) -> Iterator[_Pending]:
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
            for case in brief.cases:
                stations = case.problem.stations
                tasks = count_tasks(
                    brief, case, self._settings.count, [each.id for each in stations[1:-1]]
                )
                yield _Pending(entry.about(case, brief.header["demand_basis"]), brief, case, tasks)

    def _solve(self, pending: Sequence[_Pending], activity: str) -> None:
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
            self._add(pending.entry.with_designs(designs, errors[0] if errors else ""))


def _reason(error: InputError) -> str:
    return " ".join(str(error).split())
