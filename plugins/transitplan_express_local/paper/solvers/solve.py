"""Solving a task by any method."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from transitplan_core import InputError, announcing
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.graph import Graph
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.decomposition import search
from transitplan_express_local.paper.solvers.decomposition.refine import can_refine
from transitplan_express_local.paper.solvers.feasibility import (
    Infeasible,
    has_paths,
    narrowed,
    plans_of,
)
from transitplan_express_local.paper.solvers.loading import warm_up
from transitplan_express_local.paper.solvers.run import Halted, Run, Watcher
from transitplan_express_local.paper.solvers.seed import EXPRESS_SHARES, offer_seeds
from transitplan_express_local.paper.solvers.size import TooBig, check_fits, coarsened, least_bytes
from transitplan_express_local.paper.solvers.task import Effort, Ending, Solution, Task

MILP_STATIONS = 20
"""`auto` hands a task that it cannot finish to `guided` only up to this many stations in all."""

_EASY_STATIONS = 7
"""On lines this short the MILP is quick under either count, so the handover comes early."""

_QUICK_BYTES = 2**25
"""Up to this size, the decomposition has a good plan sooner than a seed would."""

_MANY_TRACKS = 8
"""From this many passing tracks on, a rough search has a good plan much sooner than a full one."""


def solve(
    task: Task,
    effort: Effort | None = None,
    watcher: Watcher | None = None,
    start: Sequence[Sequence[Plan]] = (),
) -> Solution:
    """Find the best plans for a task, or the best within the time limit, with a true bound.

    Args:
        effort: The method and its limits; by default, `auto` for up to a minute a direction.
        watcher: Follows the solve, and can stop it.
        start: Plans to beat. Those that break a rule of the task are ignored.

    Returns:
        Plans that have passed the checker, and what is proven of them.

    Raises:
        InputError: If no plan keeps the rules, none is found in time, or the task is too big.
    """
    effort, watcher = effort or Effort(), watcher or Watcher()
    prepare(effort, watcher)
    if len(task.problems) > 1 and not (task.all_joint_rules or task.scenario_bests):
        return _one_by_one(task, effort, watcher, start)
    run = Run(task, effort, watcher)
    for plans in start:
        run.offer(plans)
    ending: Ending = "memory"  # if the search returns unfinished, its widest beam was too narrow
    try:
        _search(run)
    except Halted as halt:
        ending = halt.ending
    except MemoryError:
        ending = "memory"
    if not run.plans:
        raise _no_plan(run, ending)
    bound = min(run.bound, run.value)
    if bound >= run.value - run.tolerance:
        ending, bound = "proven", run.value
    elif run.finished:
        ending = "gap"
    return Solution(run.plans, run.value, bound, ending, time.perf_counter() - run.started)


def _one_by_one(
    task: Task, effort: Effort, watcher: Watcher, start: Sequence[Sequence[Plan]]
) -> Solution:
    """Directions that nothing ties together."""
    parts = [
        solve(
            replace(task, problems=(problem,), side_rules=(task.rules_of(side),)),
            effort,
            watcher,
            [plans[side : side + 1] for plans in start],
        )
        for side, problem in enumerate(task.problems)
    ]
    return Solution(
        tuple(part.plans[0] for part in parts),
        sum(part.value for part in parts),
        sum(part.bound for part in parts),
        next((part.ending for part in reversed(parts) if part.ending != "proven"), "proven"),
        sum(part.seconds for part in parts),
    )


def _graphs(task: Task, problems: Sequence[Problem]) -> list[Graph]:
    """The task's plans on the step of `problems`, which are its own or their coarser copies."""
    for problem in problems:
        new_tracks = task.tracks.count if task.tracks else 0
        check_fits(problem, least_bytes(problem), task.objective, new_tracks)
    graphs = [plans_of(problem, task.rules_of(side)) for side, problem in enumerate(problems)]
    return narrowed(task, graphs)


def _search(run: Run) -> None:
    task, method = run.task, run.effort.method
    coarse = tuple(map(coarsened, task.problems))
    # With the stops and overtakes fixed, `published` is concave and the rules are differences of
    # times. So some optimum lies on the coarsest step that the durations share.
    coarse_is_enough = task.objective == "published" and task.is_plain
    is_finer = coarse != task.problems and not coarse_is_enough and not _is_quick(task.problems)
    refines = method == "auto" and is_finer and can_refine(task)
    problems = coarse if coarse_is_enough or refines else task.problems
    graphs = _graphs(task, problems)
    if not has_paths(graphs):
        run.prove(math.inf)
        return

    quick = method == "auto" and _is_quick(problems)
    offer_seeds(run, graphs, () if quick else EXPRESS_SHARES)
    if method != "auto":
        _search_milp(run)
        return

    if not quick and task.is_plain and _passing_tracks(problems) >= _MANY_TRACKS:
        with suppress(TooBig):  # the full search gives the better advice
            search.search_roughly(run, graphs)
    if refines:
        _search_around(run, search.search_coarsely(run, coarse, graphs))
        return
    if is_finer:
        _start_coarse(run, coarse)
    short = sum(problem.size for problem in problems) <= MILP_STATIONS
    tiny = max(problem.size for problem in problems) <= _EASY_STATIONS
    search.search(run, graphs, briefly=tiny or (short and task.is_opaque))
    if short and not run.finished:
        _search_milp(run)


def _passing_tracks(problems: Sequence[Problem]) -> int:
    return sum(station.passing for problem in problems for station in problem.stations)


def _is_quick(problems: Sequence[Problem]) -> bool:
    return sum(map(least_bytes, problems)) * (1 + _passing_tracks(problems) / 4) < _QUICK_BYTES


def _search_milp(run: Run) -> None:
    from transitplan_express_local.paper.solvers.guided import direct, guided

    if run.effort.method == "direct":
        direct(run)
    else:
        guided(run)


def _search_around(run: Run, graphs: Sequence[Graph] | None) -> None:
    """Finish on the fine step. If that does not fit, the coarse plan and its bound stand."""
    if graphs is not None and not run.finished:
        with suppress(TooBig):
            search.search(run, graphs)


def _start_coarse(run: Run, coarse: tuple[Problem, ...]) -> None:
    """Offer the optimum on the longest step that the durations share, which is quick to find."""
    effort = replace(run.effort, time_limit=run.seconds_left / len(coarse) / 4)
    with suppress(InputError, KeyboardInterrupt):  # either way, it found no plan
        run.offer(solve(replace(run.task, problems=coarse), effort, run.unwatched).plans)
    run.check_clock()


def _no_plan(run: Run, ending: Ending) -> BaseException:
    if ending == "interrupted":
        return KeyboardInterrupt()
    free = replace(run.task, side_rules=(), joint_rules=(), same_stops=False, tracks=None)
    probe = Run(free, replace(run.effort, time_limit=math.inf), Watcher())
    offer_seeds(probe, _graphs(free, tuple(map(coarsened, free.problems))), ())
    broken = ""
    for each in run.task.violations(probe.plans)[:4]:
        where = f" at {each.station}" if each.station else ""
        broken += f"\n  {each.rule}{where}: {each.message}"
    example = f" The plan nearest to all-stop service breaks:{broken}" if broken else ""
    if run.finished:
        return Infeasible(f"No plan keeps all the rules.{example}", "Relax a rule, or drop a pin.")
    if ending == "memory":
        return InputError(
            f"No plan that keeps all the rules was found within the memory.{example}",
            "Use a longer --step, or relax a rule.",
        )
    return InputError(
        f"No plan that keeps all the rules was found in the time.{example}",
        "Raise --time-limit, or relax a rule.",
    )


def prepare(effort: Effort, watcher: Watcher) -> None:
    """Import and compile what the method needs, before the clock starts."""
    if effort.method != "auto" or effort.solver != "highs":
        from transitplan_express_local.paper.solvers.engines import check_solver

        check_solver(effort.solver)
    if effort.method == "auto":
        with announcing(watcher.compiling):
            warm_up()
