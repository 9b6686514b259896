"""Splitting the plans into cases, by an overtake or a stop, where side rules leave a gap.

Prices bound a mixture of plans, which can keep a rule that none of them does. Fixing where the
express overtakes and where it stops leaves less to mix, and makes the rules' budgets sharper.
"""

import math
from bisect import insort
from collections.abc import Callable, Sequence
from itertools import count, cycle
from typing import NamedTuple

from transitplan_express_local.paper.graph import Graph, trim
from transitplan_express_local.paper.plan import Gaps
from transitplan_express_local.paper.solvers.feasibility import has_paths, narrowed
from transitplan_express_local.paper.solvers.run import Run
from transitplan_express_local.paper.solvers.task import Task


class Split(NamedTuple):
    """A decision that is still open in some graphs: `stops` or `overtakes`, at one station."""

    graphs: Sequence[Graph]
    side: int
    station: int
    decision: str

    def taking(self, task: Task, value: bool) -> list[Graph]:
        """The graphs of the plans that decide it one way."""
        graph = self.graphs[self.side]
        keep = [
            (getattr(layer, self.decision) == value) | (k != self.station)
            for k, layer in enumerate(graph)
        ]
        return narrowed(task, [trim(g, keep)[0] if g is graph else g for g in self.graphs])


def by_cases(
    run: Run, graphs: Sequence[Graph], search: Callable[[Sequence[Graph]], Split | None]
) -> None:
    """Search the graphs, and both cases of any split that comes back.

    The case with the lowest bound, which holds up the proof, takes turns with the one with the
    highest, which is the likeliest to give a valid plan.
    """
    waiting: list[tuple[float, int, Split]] = []
    numbers, abandoned = count(), math.inf

    def try_case(some: Sequence[Graph], bound: float, sibling: float) -> None:
        nonlocal abandoned
        with run.among(bound, min(abandoned, sibling, *(each[0] for each in waiting[:1]))):
            if not has_paths(some):
                run.prove(math.inf)
            elif split := search(some):
                insort(waiting, (run.bound, next(numbers), split))
            elif not run.finished:
                abandoned = min(abandoned, run.bound)

    try_case(graphs, run.bound, math.inf)
    for end in cycle((0, -1)):
        waiting[:] = [each for each in waiting if each[0] < run.cutoff]
        if not waiting:
            break
        bound, _, split = waiting.pop(end)
        try_case(split.taking(run.task, False), bound, bound)
        try_case(split.taking(run.task, True), bound, math.inf)
    run.prove(abandoned)


def choose_split(task: Task, graphs: Sequence[Graph], favourite: Sequence[Gaps]) -> Split | None:
    """An overtake of the relaxation's best plan, or else the busiest station that is undecided.

    Every overtake saves a train, so under a limit on the fleet they all come first.
    """
    ranked = []
    for side, (problem, graph) in enumerate(zip(task.problems, graphs, strict=True)):
        volumes = problem.riders.sum(axis=0) + problem.riders.sum(axis=1)
        for k, layer in enumerate(graph):
            if layer.overtakes.any() and not layer.overtakes.all():
                used = bool(favourite and favourite[side].overtakes[0, k])
                urgency = 2 if used or task.joint_rules else 0
                ranked.append((urgency, volumes[k], side, k, "overtakes"))
            if layer.stops.any() and not layer.stops.all():
                ranked.append((1, volumes[k], side, k, "stops"))
    return Split(graphs, *max(ranked)[2:]) if ranked else None
