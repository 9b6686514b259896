"""From a source and settings to a result."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transitplan_core import Host, InputError, available_cores, extract_lines, open_network
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.from_feed import brief_from_lines
from transitplan_express_local.inputs.from_file import brief_from_file
from transitplan_express_local.inputs.planfile import is_plan_file
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.paper.passengers import link_totals, score
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.loading import load_watched, loading_kernels, warm_up
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.size import least_bytes
from transitplan_express_local.paper.solvers.solve import prepare, solve
from transitplan_express_local.paper.solvers.task import Effort, Solution, Task
from transitplan_express_local.planning.decision import decide
from transitplan_express_local.planning.design import Design, Outcome, Proof
from transitplan_express_local.planning.result import Price, Result, result_of
from transitplan_express_local.planning.side_by_side import side_by_side
from transitplan_express_local.service.warm_up import WINDOW_WARM_UPS

_FOR_COMPARISONS = 0.4
"""The most of the time limit that goes to the solves with which the plan is compared."""

_SIDE_BY_SIDE_BYTES = 2**26
"""Directions are solved at once only if their tables are this small. Larger ones use every core
themselves, and would together pass the limit on memory."""


def read_brief(host: Host, source: Any, settings: PlanSettings) -> Brief:
    """The problems in a feed or a plan file."""
    if is_plan_file(source):
        return brief_from_file(host, Path(source), settings)
    with loading_kernels():
        network = open_network(source, settings)
        lines = extract_lines(network, settings)
    return brief_from_lines(host, network, lines, settings)


def optimise(brief: Brief, watcher: Watcher | None = None) -> Result[Design]:
    """`plan`: prove each direction's best plan, and then place, evaluate and write its trips."""
    designs, prices = propose_plans(brief, watcher or Watcher())
    return result_of(brief, designs, decide(brief, designs), prices)


def propose_plans(brief: Brief, watcher: Watcher) -> tuple[list[Design], list[Price]]:
    """Each direction's best plan, or the best pair where a rule ties them; and any prices."""
    check_brief(brief)
    if brief.network:
        load_watched((warm_up, *WINDOW_WARM_UPS), watcher, brief.settings.threads)
    prepare(brief.effort, watcher)
    sets = groups(brief)
    cores = brief.settings.threads or available_cores()
    is_small = all(least_bytes(case.problem) < _SIDE_BY_SIDE_BYTES for case in brief.cases)
    if 1 < len(sets) <= cores and is_small and brief.settings.method == "auto":
        effort = replace(brief.effort, threads=cores // len(sets))
        planned = side_by_side([partial(_solved, brief, cases, effort) for cases in sets], watcher)
    else:
        planned = [_solved(brief, cases, brief.effort, watcher) for cases in sets]
    designs = [design for each in planned for design in each.designs]
    return designs, [price for each in planned for price in each.prices]


def groups(brief: Brief) -> list[Sequence[Case]]:
    """The directions, in the sets that are solved together."""
    if not brief.is_joint:
        return [[case] for case in brief.cases]
    periods = sorted({case.problem.rules.period for case in brief.cases})
    if len(periods) > 1:
        raise InputError(
            f"The directions have periods of {periods[0]} s and {periods[1]} s, "
            "so they cannot be planned together.",
            "Give one --period for both.",
        )
    if len({tuple(each.name for each in case.problem.scenarios) for case in brief.cases}) > 1:
        raise InputError("The directions have different scenarios.", "Give both the same ones.")
    return [brief.cases]


def check_brief(brief: Brief) -> None:
    """Refuse a capacity that the line's trains could not meet however they stopped."""
    for case in brief.cases:
        problem, rules = case.problem, case.problem.rules
        totals = np.max([link_totals(riders) for riders in problem.possible_riders], axis=0)
        load = totals.max() / 2
        if rules.capacity is None or load <= rules.capacity + ROUNDING:
            continue
        both_steps = 2 * rules.step
        fits = int(rules.period * rules.capacity / load / both_steps) * both_steps
        way_out = "No period would fit: check --capacity and --demand-hours."
        if fits:
            way_out = (
                f"All-stop service would fit with --period {fits} or less, "
                f"in place of {rules.period}."
            )
        raise InputError(
            f"{case.label}: all-stop service is itself over capacity. "
            f"Its trains leave {problem.stations[totals.argmax()].label} "
            f"with {load:,.0f} passengers, and --capacity is {rules.capacity:,g}.",
            way_out,
        )


def beats_all_stop(task: Task, plans: Sequence[Plan]) -> bool:
    """Whether some plans have a lower value for a task than all-stop service has."""
    baseline = [Plan.all_stop(problem) for problem in task.problems]
    scale = replace(task, scenario_bests=()).value(baseline)
    return task.value(plans) < task.value(baseline) - 1e-9 * scale


class _Solved(NamedTuple):
    designs: list[Design]
    prices: list[Price]


def _solved(brief: Brief, cases: Sequence[Case], effort: Effort, watcher: Watcher) -> _Solved:
    return _Solves(brief, cases, effort, watcher).run()


class _Solves:
    """The solves for one set of directions, within one time limit.

    Those for comparison come first: each scenario's own optimum, and the optimum without a rule
    whose price is reported. They give the main solve plans to beat.
    """

    def __init__(
        self, brief: Brief, cases: Sequence[Case], effort: Effort, watcher: Watcher
    ) -> None:
        self._effort = effort
        self._brief, self._cases, self._watcher = brief, cases, watcher
        self._deadline = time.perf_counter() + brief.settings.time_limit * len(cases)
        self._task = brief.task(cases)
        self._relaxed = dict(self._relaxations())
        comparisons = len(self._task.problems[0].scenarios) + len(self._relaxed)
        self._share = _FOR_COMPARISONS / max(1, comparisons)

    def run(self) -> _Solved:
        """Do the solves."""
        brief, task, relaxed = self._brief, self._task, self._relaxed
        scenarios = task.problems[0].scenarios
        bests = [
            self._solve(self._in_scenario(n), f"best for {each.name}")
            for n, each in enumerate(scenarios)
        ]
        if brief.settings.robust and bests:
            self._task = task = replace(task, scenario_bests=tuple(best.value for best in bests))
        freer = {name: self._solve(each, f"without {name}") for name, each in relaxed.items()}
        solution = self._solve(task, "", [each.plans for each in (*bests, *freer.values())])
        prices = [self._price(name, relaxed[name], each, solution) for name, each in freer.items()]
        return _Solved(list(self._designs(solution, bests)), prices)

    def _relaxations(self) -> Iterator[tuple[str, Task]]:
        """The task without each rule whose price is reported. Prices are in expected time."""
        task = self._task
        if task.same_stops:
            yield "--same-stops", replace(task, same_stops=False)
        if any(problem.rules.margin for problem in task.problems):
            yield (
                "--margin",
                replace(task, problems=tuple(p.with_rules(margin=0) for p in task.problems)),
            )

    def _in_scenario(self, number: int) -> Task:
        """The task with one scenario's passengers counted. The rules still hold for all of them."""
        weights = np.eye(len(self._task.problems[0].scenarios))[number]
        problems = tuple(problem.with_weights(weights) for problem in self._task.problems)
        return replace(self._task, problems=problems, scenario_bests=())

    def _solve(self, task: Task, purpose: str, start: Sequence[Sequence[Plan]] = ()) -> Solution:
        brief, sides = self._brief, len(task.problems)
        left = max(0.0, self._deadline - time.perf_counter()) / sides
        limit = min(left, self._share * brief.settings.time_limit) if purpose else left
        which = "both directions" if sides > 1 else f"direction {self._cases[0].direction}"
        self._watcher.begin(", ".join(filter(None, (f"Solving {which}", purpose))))
        try:
            return solve(task, replace(self._effort, time_limit=limit), self._watcher, start)
        except InputError as error:
            raise type(error)(f"{which.capitalize()}: {error.problem}", error.way_out) from None

    def _price(self, name: str, relaxed: Task, free: Solution, solution: Solution) -> Price:
        value = relaxed.value(solution.plans)
        proven = free.ending == solution.ending == "proven"
        directions = tuple(case.direction for case in self._cases)
        return Price(name, directions, value, min(free.value, value), proven)

    def _designs(self, solution: Solution, bests: Sequence[Solution]) -> Iterator[Design]:
        task = self._task
        robust = bool(task.scenario_bests)
        if (
            robust
            and (doubt := max(bests, key=lambda best: best.value - best.bound)).ending != "proven"
        ):
            # A scenario's best may be lower than was found, and so its regret higher.
            ending = doubt.ending if solution.ending == "proven" else solution.ending
            solution = replace(
                solution, value=solution.value + doubt.value - doubt.bound, ending=ending
            )
        winners = [
            min((best.plans, solution.plans), key=self._in_scenario(number).value)
            for number, best in enumerate(bests)
        ]
        ruling = beats_all_stop(task, solution.plans) if robust or len(self._cases) > 1 else None
        for side, (case, plan) in enumerate(zip(self._cases, solution.plans, strict=True)):
            outcomes = tuple(
                Outcome(
                    each.name,
                    self._time(case.problem, plan, each.demand),
                    self._time(case.problem, plans[side], each.demand),
                    best.ending == "proven",
                )
                for each, plans, best in zip(case.problem.scenarios, winners, bests, strict=True)
            )
            share = None if robust else self._time(case.problem, plan, case.problem.demand)
            proof = Proof.of(solution, self._brief.settings.method, share)
            yield Design(case, plan, task.objective, proof, outcomes, ruling=ruling)

    def _time(self, problem: Problem, plan: Plan, demand: Any) -> float:
        return float((score(problem, plan, self._task.objective).journey * demand).sum())
