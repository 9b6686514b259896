"""The graph of a task's plans, or the reason why there are none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.paper.graph import (
    Graph,
    build,
    cheapest_through,
    reachable_layers,
    running_times,
    trim,
)
from transitplan_express_local.paper.side_rules.base import SideRule
from transitplan_express_local.paper.solvers.task import Task


class Infeasible(InputError):
    """No plan can keep the rules."""


def plans_of(problem: Problem, rules: Sequence[SideRule] = ()) -> Graph:
    """The graph of one direction, with every dwell that its side rules may need."""
    graph = build(problem, every_dwell=not all(r.favours_short_dwells for r in rules))
    if not graph[0].size:
        raise next(_reasons(problem))
    return graph


def narrowed(task: Task, graphs: Sequence[Graph]) -> list[Graph]:
    """The graphs, less the arcs that the side rules and the limits on running time exclude."""
    graphs = list(graphs)
    arcs = None
    while arcs != (arcs := sum(layer.size for graph in graphs for layer in graph)):
        for side, problem in enumerate(task.problems):
            for rule in task.rules_of(side):
                graph = graphs[side]
                if graph[0].size and (allowed := rule.allowed_arcs(problem, graph)) is not None:
                    graphs[side] = trim(graph, allowed)[0]
        limit = task.longest_running
        if limit < math.inf and all(graph[0].size for graph in graphs):
            least = [
                cheapest_through(graph, running_times(problem, graph))
                for problem, graph in zip(task.problems, graphs, strict=True)
            ]
            spare = limit + ROUNDING - sum(each[0].min() for each in least)
            graphs = [
                trim(graph, [times - each[0].min() <= spare for times in each])[0]
                for graph, each in zip(graphs, least, strict=True)
            ]
    for joint in task.joint_rules if all(graph[0].size for graph in graphs) else ():
        if not joint.is_possible(task.problems, graphs):
            return [[layer.take(np.empty(0, np.int64)) for layer in graph] for graph in graphs]
    return graphs


def express_can_skip(problem: Problem) -> bool:
    """Whether the rules leave room for any plan that skips a station."""
    return not all(layer.stops.all() for layer in build(problem))


def _reasons(problem: Problem) -> Iterator[Infeasible]:
    """Explanations of an empty graph, the most specific first."""
    rules = problem.rules
    margin = f" (with a margin of {rules.margin} s)" if rules.margin else ""
    if 2 * rules.departure_gap > rules.period:
        yield Infeasible(
            f"min_departure_gap is {rules.departure_gap} s{margin}, but two trains must leave in "
            f"every period of {rules.period} s.",
            f"Lower --min-departure-gap, or raise --period to {2 * rules.departure_gap}.",
        )
    for k, station in enumerate(problem.stations[1:], start=1):
        least, stops = station.min_dwell, problem.stop_choices(k) == (True,)
        limits = {"local": rules.max_local_dwell, "express": rules.max_express_dwell}
        for train, longest in limits.items():
            if least > longest and (train == "local" or stops):
                yield Infeasible(
                    f"min_dwell at {station.label} is {least} s, but max_{train}_dwell is "
                    f"{longest} s.",
                    f"Raise --max-{train}-dwell to {least}, or lower --min-dwell.",
                )
        if station.must_overtake:
            hold = 2 * rules.headway + least * stops
            if hold > rules.max_local_dwell:
                yield Infeasible(
                    f"The overtake at {station.label} holds the local for {hold} s, as "
                    f"min_headway is {rules.headway} s{margin}, but max_local_dwell is "
                    f"{rules.max_local_dwell} s.",
                    f"Raise --max-local-dwell to {hold}, lower --min-headway, "
                    "or drop the overtake.",
                )
        elif (needed := 2 * rules.clearance + least * (1 + stops)) > rules.period:
            yield Infeasible(
                f"At {station.label}, two trains with min_dwell {least} s and min_clearance "
                f"{rules.clearance} s{margin} need {needed} s, but the period is {rules.period} s.",
                f"Raise --period to {needed}, or lower --min-clearance or --min-dwell.",
            )
    dead_end = next(k for k, layer in enumerate(reachable_layers(problem)) if not layer.size)
    pins = [
        f"{pin} {station.label}"
        for station in problem.stations[1 : dead_end + 1]
        for pin in (station.express, "overtake" if station.must_overtake else "free")
        if pin != "free"
    ]
    yield Infeasible(
        f"No timetable gets through {problem.stations[dead_end].label} with min_clearance "
        f"{rules.clearance} s, min_headway {rules.headway} s{margin} and dwells of at most "
        f"{rules.max_local_dwell} s (local) and {rules.max_express_dwell} s (express), in a period "
        f"of {rules.period} s." + (f" The pins up to there: {', '.join(pins)}." if pins else ""),
        ("Drop a pin, add" if pins else "Add")
        + " a station to --passing, raise --period or a longest dwell, or lower the separations.",
    )
