"""Where to build passing tracks: the paper's Figures 10 and 11, and the best few, with a proof."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from transitplan_core import Host, InputError
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.settings import SitesSettings
from transitplan_express_local.paper.side_rules.tracks import TrackBudget
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.task import Solution, Task
from transitplan_express_local.planning.planner import check_brief, read_brief
from transitplan_express_local.studies.study import Study, raise_if_all_failed, task_for, variant_of
from transitplan_express_local.studies.workers import Answer, solve_all

MOST_IN_SUBSETS = 8


def sites(
    source: Any, *, host: Host | None = None, watcher: Watcher | None = None, **settings: Any
) -> Study:
    """Compare places for passing tracks, in each direction on its own.

    By default, each inner station is tried alone.

    Args:
        source: A feed or a plan file, as the planner takes it.
        host: Supplies the plugins; by default, those that are installed.
        watcher: Follows the solves, and can stop them.
        settings: Those of the planner, with `subsets`, `force_overtakes`, `count`, `among` and
            `scheduler` besides.

    Returns:
        A variant for each station, subset or count.

    Raises:
        InputError: If the source or a setting is wrong, or no variant has a plan.
    """
    chosen, watcher = SitesSettings.parse(settings), watcher or Watcher()
    if chosen.count is not None and (chosen.subsets or chosen.force_overtakes):
        raise InputError(
            "--count chooses its own tracks and overtakes.",
            "Leave out --subsets and --force-overtakes.",
        )
    brief = read_brief(host or Host(), source, chosen)
    check_brief(brief)
    inner = _in_order(
        brief, [each.id for case in brief.cases for each in case.problem.stations[1:-1]]
    )
    among = brief.index.listed(chosen.among, "--among") if chosen.among else inner
    if chosen.count is not None:
        return _best_few(brief, chosen.count, among, watcher, chosen.scheduler)

    if chosen.subsets:
        tried = dict(_subsets(brief))
    else:
        tried = {each: (each,) for each in inner if each in among}
    if not tried:
        raise InputError(
            "There is no inner station to try.", "Give --among stations between the terminals."
        )
    cases = [
        _with_tracks(case, tracks, chosen.force_overtakes)
        for tracks in tried.values()
        for case in brief.cases
    ]
    tasks = [task_for(brief, case) for case in cases]
    answers = dict(solve_all(tasks, brief.effort, "Trying sites", watcher, chosen.scheduler))
    raise_if_all_failed([answer for _, answer in sorted(answers.items())])
    pairs = [(case, answers.get(place)) for place, case in enumerate(cases)]
    sides = len(brief.cases)
    variants = (
        variant_of(name, brief, pairs[n * sides : (n + 1) * sides]) for n, name in enumerate(tried)
    )
    return Study("subsets" if chosen.subsets else "single", brief, tuple(variants))


def _in_order(brief: Brief, ids: Collection[str]) -> list[str]:
    along = dict.fromkeys(each.id for case in brief.cases for each in case.problem.stations)
    return [each for each in along if each in ids]


def _subsets(brief: Brief) -> Iterator[tuple[str, tuple[str, ...]]]:
    tracks = _in_order(
        brief, [s.id for case in brief.cases for s in case.problem.stations[1:-1] if s.passing]
    )
    if not 0 < len(tracks) <= MOST_IN_SUBSETS:
        raise InputError(
            f"--subsets tries every subset of --passing, which has {len(tracks)} stations.",
            f"Give --passing 1 to {MOST_IN_SUBSETS} stations, or use --count to choose among many.",
        )
    for size in range(len(tracks) + 1):
        for subset in combinations(tracks, size):
            yield "+".join(subset) or "none", subset


def _with_tracks(case: Case, tracks: Collection[str], forced: bool = False) -> Case:
    """The direction with passing tracks at just these stations, and pins only on those."""
    stations = case.problem.stations
    passing = [0 < k < len(stations) - 1 and each.id in tracks for k, each in enumerate(stations)]
    pinned = [
        has and (forced or each.must_overtake) for has, each in zip(passing, stations, strict=True)
    ]
    return replace(case, problem=case.problem.with_stations(passing=passing, must_overtake=pinned))


def _existing(case: Case) -> set[str]:
    return {station.id for station in case.problem.stations if station.passing}


def count_tasks(brief: Brief, case: Case, most: int, among: Collection[str]) -> list[Task]:
    """The solves for the best 0 to `most` new tracks, each of which chooses its own sites."""
    new = frozenset(among) - _existing(case)
    anywhere = task_for(brief, _with_tracks(case, new | _existing(case)))
    budgets = [replace(anywhere, tracks=TrackBudget(new, count)) for count in range(1, most + 1)]
    return [task_for(brief, case), *budgets]


def counted(case: Case, answers: Sequence[Answer | None]) -> Iterator[tuple[Case, Answer | None]]:
    """The answers to `count_tasks`, each with the tracks that it builds.

    A track more is never shown as worse, nor as built where it gains nothing.
    """
    best: Solution | None = None
    for answer in answers:
        if not isinstance(answer, Solution):
            yield case, answer
            continue
        if best and best.value <= answer.value + 1e-6:
            answer = replace(
                answer, plans=best.plans, value=best.value, bound=min(answer.bound, best.value)
            )
        best = answer
        used = {
            each.id
            for each, here in zip(case.problem.stations, answer.plans[0].overtakes, strict=True)
            if here
        }
        yield _with_tracks(case, used | _existing(case)), answer


def _best_few(
    brief: Brief, most: int, among: Collection[str], watcher: Watcher, scheduler: str | None
) -> Study:
    tasks = [task for case in brief.cases for task in count_tasks(brief, case, most, among)]
    answers = dict(solve_all(tasks, brief.effort, "Choosing sites", watcher, scheduler))
    raise_if_all_failed([answer for _, answer in sorted(answers.items())])
    sides = [
        counted(case, [answers.get(side * (most + 1) + count) for count in range(most + 1)])
        for side, case in enumerate(brief.cases)
    ]
    variants = (
        variant_of(str(count), brief, pairs) for count, pairs in enumerate(zip(*sides, strict=True))
    )
    return Study("count", brief, tuple(variants))
