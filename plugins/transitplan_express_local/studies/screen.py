"""Ranking every rail line of some feeds by what express service, `improve` or `day` would save."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from transitplan_core import (
    Feed,
    Host,
    InputError,
    Network,
    Window,
    extract_lines,
    open_network,
    route_groups,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.day_limits import with_day_limits
from transitplan_express_local.inputs.from_feed import brief_from_lines
from transitplan_express_local.inputs.settings import (
    ImproveSettings,
    PlanSettings,
    ScreenSettings,
)
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.improve import best_written
from transitplan_express_local.planning.improve_question import grouped, refuse_unhonoured
from transitplan_express_local.planning.planner import check_brief
from transitplan_express_local.studies.against_today import against_today, by_direction
from transitplan_express_local.studies.improving import Found, search_all
from transitplan_express_local.studies.networks import ByDay
from transitplan_express_local.studies.ranking import Entry, Ranking
from transitplan_express_local.studies.screening import Progress, Screening, reason_of
from transitplan_express_local.studies.sites import count_tasks, counted
from transitplan_express_local.studies.study import variant_of
from transitplan_express_local.studies.workers import Answer, solve_all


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
    With `day=True`, search for each network's best day. A network is a set of routes that share
    track or riders.

    Args:
        source: A feed, or a list of them.
        host: Supplies the plugins. Default: the installed ones.
        watcher: Is told of progress, and can interrupt.
        progress: Called with the ranking so far, each time that a direction is finished.
        settings: Those of the planner, with `count`, `improve`, `day`, `effort`, `seats`,
            `resume` and `scheduler` besides. `window` may be a list.

    Returns:
        An entry for each line, direction and window, or each network and window. One that cannot
        be planned has the reason.

    Raises:
        InputError: If a setting is bad, or the cluster fails.
    """
    chosen = ScreenSettings.parse(settings)
    if chosen.day and chosen.improve:
        raise InputError("--day and --improve are two ways of ranking.", "Choose one.")
    hours = ("day",) if chosen.day and not chosen.given("window") else chosen.window
    try:
        windows = [Window.parse(text) for entry in hours for text in entry.split(",")]
    except ValueError as error:
        raise InputError(f"--window {', '.join(chosen.window)}: {error}.", "Correct it.") from None
    kind = ByDay if chosen.day else _ByImproving if chosen.improve else _ByTracks
    run = kind(host or Host(), chosen, watcher or Watcher(), progress)
    for each in source if isinstance(source, list | tuple) else [source]:
        run.screen_feed(each, list(dict.fromkeys(windows)))
    return run.ranking


class _ByLines(Screening[Brief]):
    """Each line is planned alone."""

    def _parts(self, feed: Feed, window: Window, blank: Entry) -> list[tuple[Entry, Brief]]:
        settings = self._line_settings(window)
        return list(self._lines(open_network(feed, settings), settings, blank))

    @abstractmethod
    def _line_settings(self, window: Window) -> PlanSettings:
        """What each line is read with."""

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
                self._add(replace(entry, reason=reason_of(error)))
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


class _ByTracks(_ByLines):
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
            errors = [reason_of(each) for each in answers if isinstance(each, InputError)]
            entry = pending.entry.with_designs(designs, errors[0] if errors else "")
            if planned := [design for design in designs if design]:
                judged = against_today(pending.brief, planned[-1:])
                entry = replace(entry, against_today=judged[pending.case.direction])
            self._add(entry)


class _ByImproving(_ByLines):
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
                self._add(replace(entry.about(case), reason=reason_of(found)))
            return
        result = best_written(brief, found)
        judged = by_direction(result.verdicts)
        for design in result.directions:
            self._add(entry.about(design.case).with_cycle(design, judged[design.case.direction]))
