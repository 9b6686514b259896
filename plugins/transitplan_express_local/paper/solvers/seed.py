"""First plans, so that a time limit never ends with nothing.

Each is the shortest path under a rough cost that adds up station by station.
"""

from collections.abc import Sequence

import numpy as np

from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.paper.graph import (
    Graph,
    cheapest_path,
    gaps_along,
    running_times,
)
from transitplan_express_local.paper.passengers import through_riders
from transitplan_express_local.paper.plan import Plan, RunningTime
from transitplan_express_local.paper.solvers.run import Run

_FORBIDDING = 1e15

EXPRESS_SHARES = (0.5, 0.7, 0.9, 1.2, 1.6)
"""Guesses at how much of the time that a skip saves will reach the riders passing through."""


def offer_seeds(run: Run, graphs: Sequence[Graph], shares: Sequence[float]) -> None:
    """Offer the plan nearest to all-stop service, then plans around the major stations."""
    task = run.task
    everywhere = frozenset(each.id for problem in task.problems for each in problem.stations)
    guesses = [(everywhere, 0.0)] + [(task.candidates, share) for share in shares]
    guesses += [(frozenset(), share) for share in shares if task.candidates]
    for majors, share in guesses:
        plans: list[Plan] = []
        skips: frozenset[str] = frozenset()
        for problem, graph in zip(task.problems, graphs, strict=True):
            plans.append(_rough_plan(problem, graph, share, majors, skips))
            if task.same_stops:  # the second direction follows the first
                stops = zip(problem.stations, plans[-1].stops, strict=True)
                majors = frozenset(station.id for station, stop in stops if stop)
                skips = everywhere - majors
        run.offer(plans)
        if run.plans:
            run.check_clock()
    if task.joint_rules:  # the quickest plans need the fewest trains
        sides = zip(task.problems, graphs, strict=True)
        run.offer([_cheapest(graph, running_times(problem, graph)) for problem, graph in sides])


def _rough_plan(
    problem: Problem, graph: Graph, share: float, majors: frozenset[str], skips: frozenset[str]
) -> Plan:
    riders, period = problem.riders, problem.rules.period
    boarding, alighting, through = riders.sum(axis=1), riders.sum(axis=0), through_riders(riders)
    losses = RunningTime.of(problem).per_stop
    weight = problem.rules.wait_weight
    costs = []
    for k, (station, layer) in enumerate(zip(problem.stations, graph, strict=True)):
        uneven = (weight * boarding[k] + 1e-6) * (layer.departure - period / 2) ** 2 / period
        stopping = uneven + share * through[k] * (losses[k] + layer.express_dwell)
        skipping = (weight * boarding[k] + alighting[k]) * period / 4
        held = (through[k] + 1e-6) * max(1 - share, 0.2) * layer.local_dwell
        if station.id in skips:
            stopping += _FORBIDDING
        if station.id in majors:
            skipping += _FORBIDDING
        costs.append(held + np.where(layer.stops, stopping, skipping))
    return _cheapest(graph, costs)


def _cheapest(graph: Graph, costs: Sequence[Floats]) -> Plan:
    return gaps_along(graph, cheapest_path(graph, costs)[None]).plan(0)
