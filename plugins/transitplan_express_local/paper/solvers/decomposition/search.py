"""The ways in to the decomposition: a full search, a rough one, and one on a coarser step."""

import math
from collections.abc import Sequence

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.graph import Graph, trim, with_counts
from transitplan_express_local.paper.solvers.decomposition.cases import Subset, by_cases
from transitplan_express_local.paper.solvers.decomposition.refine import graph_around, rounding_cost
from transitplan_express_local.paper.solvers.decomposition.relaxation import Relaxation
from transitplan_express_local.paper.solvers.decomposition.rounds import FIRST_WIDTH, Rounds
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.threads import Team
from transitplan_express_local.paper.solvers.decomposition.tree import Tree
from transitplan_express_local.paper.solvers.feasibility import has_paths
from transitplan_express_local.paper.solvers.run import Run
from transitplan_express_local.paper.solvers.size import ARC_BYTES, check_fits

MOST_CELLS = 2**24
"""The largest beam, as its width times the stations."""


def search(run: Run, graphs: Sequence[Graph], briefly: bool = False) -> None:
    """Search until `run` is finished, or until the widest beam has failed to finish it.

    Args:
        briefly: Keep the beam narrow and split nothing, as another method is to take over.
    """
    task = run.task
    if not has_paths(graphs):
        run.prove(math.inf)
        return
    cells = MOST_CELLS // 256 if briefly else MOST_CELLS
    splits = not (briefly or task.is_plain or task.is_opaque)
    with Team(run.effort.threads) as team:
        by_cases(
            run,
            _counted(run, graphs),
            lambda subset: Rounds(run, subset, team).close_gap(cells, splits),
        )


def search_roughly(run: Run, graphs: Sequence[Graph]) -> None:
    """Find a good plan quickly, among those that pass at most one local between two stops.

    With many passing tracks, counting such overtakes is what makes the whole search large.
    """
    few = _counted(run, graphs, most_pending=1)
    if has_paths(few):
        with Team(run.effort.threads) as team, run.among(run.bound, elsewhere=run.bound):
            Rounds(run, Subset(few), team).branch(FIRST_WIDTH // 2)


def search_coarsely(
    run: Run, coarse: Sequence[Problem], graphs: Sequence[Graph]
) -> list[Graph] | None:
    """Search a coarser step's graphs, which bounds the task's own step too; see `refine`.

    Returns:
        The graphs on the task's own step that hold all better plans. None if the search did not
        get far enough to tell.
    """
    with Team(run.effort.threads) as team, run.on_coarse_step(rounding_cost(coarse)):
        coarse_search = Rounds(run, Subset(_counted(run, graphs)), team)
        coarse_search.close_gap(MOST_CELLS, splits=False)
        if not run.finished:
            return None
        remaining = coarse_search.remaining()
    return [
        graph_around(problem, graph, rough.rules.step)
        for problem, graph, rough in zip(run.task.problems, remaining, coarse, strict=True)
    ]


def _counted(run: Run, graphs: Sequence[Graph], most_pending: float = math.inf) -> list[Graph]:
    """The graphs with their nodes split by the overtakes that the search must remember."""
    task, counted = run.task, []
    for problem, graph in zip(task.problems, graphs, strict=True):
        sites = task.tracks.positions(problem) if task.tracks else frozenset()
        budget = task.tracks.count if task.tracks else 0
        layers, size = [], 0
        for k, layer in enumerate(with_counts(graph, sites, budget, most_pending)):
            run.check_clock()
            layers.append(layer)
            size += layer.size * (8 * k + ARC_BYTES)
            check_fits(problem, size, task.objective, budget)
        has_dead_ends = task.tracks or most_pending < math.inf
        counted.append(trim(layers)[0] if has_dead_ends else layers)
    return counted


def exercise(run: Run, graph: Graph) -> None:
    """Call every kernel, on a task of one direction."""
    (problem,) = run.task.problems
    with Team(1) as team:
        sweeper = Sweeper(run, [Relaxation(problem, "exact", graph, team)])
        sweeper.refresh()
        sweeper.sweep(1)
        Tree(run, sweeper, team, FIRST_WIDTH, math.inf).search()
