"""The paper's Table 8: integrated planning against the ways that it improves on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from transitplan_core import Host
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.settings import StudySettings
from transitplan_express_local.paper.graph import cheapest_to, running_times
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.side_rules.running_time import MaxRunningTime
from transitplan_express_local.paper.solvers.feasibility import Infeasible, plans_of
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.size import check_fits, least_bytes
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.planner import check_brief, read_brief
from transitplan_express_local.studies.against_today import AgainstToday, against_today
from transitplan_express_local.studies.study import (
    Study,
    Variant,
    raise_if_all_failed,
    task_for,
    variant_of,
)
from transitplan_express_local.studies.workers import Answer, Start, solve_all

SKETCH_DWELL = 60


def strategies(
    source: Any, *, host: Host | None = None, watcher: Watcher | None = None, **settings: Any
) -> Study:
    """Plan a line four ways: `all-stop`, `two-stage`, `running-time` and `integrated`.

    Args:
        source: A feed or a plan file.
        host: Supplies the plugins. Default: the installed ones.
        watcher: Is told of progress, and can interrupt.
        settings: Those of the planner, with `scheduler` besides.

    Returns:
        A variant for each way, in that order. From a feed, each is also set against today.

    Raises:
        InputError: If the input is bad, or no plan keeps the rules.
    """
    chosen = StudySettings.parse(settings)
    brief = read_brief(host or Host(), source, chosen)
    check_brief(brief)
    watcher = watcher or Watcher()
    study = _Strategies(brief, watcher, chosen.scheduler)
    rivals = {"two-stage": study.two_stage(), "running-time": study.running_time()}
    answers = rivals | {"integrated": study.integrated(list(rivals.values()))}
    baseline = tuple(
        Design(case, Plan.all_stop(case.problem), chosen.objective) for case in brief.cases
    )
    variants = [
        variant_of(name, brief, zip(brief.cases, each, strict=True))
        for name, each in answers.items()
    ]
    variants.insert(0, Variant("all-stop", baseline, {}))
    if brief.network:
        variants = _judged(brief, variants, watcher)
    return Study("strategies", brief, tuple(variants))


def _judged(brief: Brief, variants: Sequence[Variant], watcher: Watcher) -> list[Variant]:
    """The variants, each set against today as if it ran, whether or not it pays."""
    watcher.begin("Comparing with today's timetable")
    known: dict[tuple[int, Plan], AgainstToday] = {}
    judged = []
    for variant in variants:
        found = {}
        for design in variant.directions:
            direction = design.case.direction
            if (direction, design.plan) not in known and not watcher.interrupted.is_set():
                as_if_brought = replace(design, proof=None)
                known[direction, design.plan] = against_today(brief, [as_if_brought])[direction]
            if (direction, design.plan) in known:
                found[direction] = known[direction, design.plan]
        judged.append(replace(variant, against_today=found))
    return judged


class _Strategies:
    """Each method gives an answer for each direction."""

    def __init__(self, brief: Brief, watcher: Watcher, scheduler: str | None) -> None:
        self._brief, self._watcher, self._scheduler = brief, watcher, scheduler
        self._tasks = [task_for(brief, case) for case in brief.cases]
        for case in brief.cases:
            check_fits(case.problem, least_bytes(case.problem))
        self._graphs = [plans_of(case.problem) for case in brief.cases]

    def _solve(
        self, tasks: Sequence[Task], activity: str, starts: Sequence[Start] = ()
    ) -> list[Answer | None]:
        effort = self._brief.effort
        answers = dict(solve_all(tasks, effort, activity, self._watcher, self._scheduler, starts))
        return [answers.get(place) for place in range(len(tasks))]

    def two_stage(self) -> list[Answer | None]:
        """Choose the stops under the sketch, and then the best schedule for those stops.

        The sketch ignores clearance, as a first stage does. If no schedule can then serve its
        stops it is drawn again with clearance, and failing that the express stops everywhere.
        """
        cases = self._brief.cases
        sketches = [
            self._sketch(case, keeps_clear) for case in cases for keeps_clear in (False, True)
        ]
        drawn = self._solve(sketches, "Two-stage: choosing the stops")
        tasks = []
        for side, case in enumerate(cases):
            everywhere = [True] * case.problem.size
            for sketch in drawn[2 * side : 2 * side + 2]:
                stops = sketch.plans[0].stops if isinstance(sketch, Solution) else everywhere
                tasks.append(self._with_stops(case, stops))
            tasks.append(self._with_stops(case, everywhere))
        timed = self._solve(tasks, "Two-stage: scheduling")
        answers = []
        for side in range(len(cases)):
            tries = timed[3 * side : 3 * side + 3]
            feasible = [each for each in tries if not isinstance(each, Infeasible)]
            answers.append((feasible or tries)[0])
        return answers

    def _sketch(self, case: Case, keeps_clear: bool) -> Task:
        problem, rules = case.problem, case.problem.rules
        dwell = max(1, round(SKETCH_DWELL / rules.step)) * rules.step
        problem = problem.with_stations(
            min_dwell=[dwell] * problem.size, must_overtake=[False] * problem.size
        )
        problem = problem.with_rules(
            max_local_dwell=dwell,
            max_express_dwell=dwell,
            min_clearance=rules.min_clearance if keeps_clear else 0,
        )
        return Task((problem,), self._brief.settings.objective)

    def _with_stops(self, case: Case, stops: Sequence[bool]) -> Task:
        wanted = ["stop" if stop else "skip" for stop in stops]
        pins = [
            s.express if s.express != "free" else pin
            for s, pin in zip(case.problem.stations, wanted, strict=True)
        ]
        return task_for(
            self._brief, replace(case, problem=case.problem.with_stations(express=pins))
        )

    def running_time(self) -> list[Answer | None]:
        """The least end-to-end time of both trains; of those that tie, the best for passengers."""
        return [self._quickest(side) for side in range(len(self._tasks))]

    def _quickest(self, side: int) -> Answer | None:
        task, graph = self._tasks[side], self._graphs[side]
        problem = task.problems[0]
        costs = running_times(problem, graph)
        least = float(cheapest_to(graph, costs)[-1].min())
        most = float(-cheapest_to(graph, [-each for each in costs])[-1].min())

        def within(steps: int) -> Answer | None:
            rules = (*task.rules_of(0), MaxRunningTime(least + steps * problem.rules.step))
            return self._solve([replace(task, side_rules=(rules,))], "Running-time")[0]

        # Side rules may forbid the quickest plans: then find the least limit that has any.
        low, answer = -1, None
        for high in _doubling(round((most - least) / problem.rules.step)):
            if not isinstance(answer := within(high), Infeasible):
                break
            low = high
        while high - low > 1:
            middle = (low + high) // 2
            if isinstance(found := within(middle), Infeasible):
                low = middle
            else:
                high, answer = middle, found
        return answer

    def integrated(self, rivals: Sequence[Sequence[Answer | None]]) -> list[Answer | None]:
        """The best plans. They start from the rivals', so are no worse even if time runs out."""
        starts = []
        for side, task in enumerate(self._tasks):
            known = [answer.plans for each in rivals if isinstance(answer := each[side], Solution)]
            starts.append([(Plan.all_stop(task.problems[0]),), *known])
        answers = self._solve(self._tasks, "Integrated", starts)
        raise_if_all_failed([answer for answer in answers if answer])
        return answers


def _doubling(last: int) -> Iterator[int]:
    steps = 0
    while steps < last:
        yield steps
        steps = 2 * steps + 1
    yield last
