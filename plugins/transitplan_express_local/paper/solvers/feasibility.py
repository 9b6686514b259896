"""The graph of a task's plans, or the reason why there are none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.paper.graph import (
    Graph,
    build,
    cheapest_through,
    reachable_layers,
    running_times,
    trim,
)
from transitplan_express_local.paper.rules import arrival_margin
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
    if not (any(task.side_rules) or task.joint_rules):
        return list(graphs)
    narrowing = Narrowing(task, graphs)
    narrowing.apply_rules()
    return narrowing.graphs


def has_paths(graphs: Sequence[Graph]) -> bool:
    """Whether every direction has a plan left."""
    return all(graph[0].size for graph in graphs)


class Narrowing:
    """A task's graphs, as arcs are taken out of them.

    Attributes:
        arcs: For each direction and station, the places that the remaining arcs first had.
    """

    def __init__(self, task: Task, graphs: Sequence[Graph]) -> None:
        self._task, self.graphs = task, list(graphs)
        self.arcs = [[np.arange(layer.size) for layer in graph] for graph in graphs]

    def keep(self, side: int, allowed: Sequence[Flags]) -> None:
        """Keep just a direction's paths of allowed arcs."""
        if not all(each.all() for each in allowed):
            self.graphs[side], kept = trim(self.graphs[side], allowed)
            self.arcs[side] = [old[new] for old, new in zip(self.arcs[side], kept, strict=True)]

    def apply_rules(self) -> None:
        """Take out what the rules exclude. One exclusion can bring on another, so they repeat."""
        task, before = self._task, math.inf
        while has_paths(self.graphs) and self._size < before:
            before = self._size
            for side, problem in enumerate(task.problems):
                for rule in task.rules_of(side):
                    graph = self.graphs[side]
                    if graph[0].size and (allowed := rule.allowed_arcs(problem, graph)) is not None:
                        self.keep(side, allowed)
            if task.longest_running < math.inf and has_paths(self.graphs):
                self._keep_quick_enough()
        for joint in task.joint_rules:
            if has_paths(self.graphs) and not joint.is_possible(task.problems, self.graphs):
                self.keep(0, [np.zeros(layer.size, bool) for layer in self.graphs[0]])

    @property
    def _size(self) -> int:
        return sum(layer.size for graph in self.graphs for layer in graph)

    def _keep_quick_enough(self) -> None:
        """Keep the arcs that fit the limit on running time if all else is at its quickest."""
        least = [
            cheapest_through(graph, running_times(problem, graph))
            for problem, graph in zip(self._task.problems, self.graphs, strict=True)
        ]
        spare = self._task.longest_running + ROUNDING - sum(each[0].min() for each in least)
        for side, each in enumerate(least):
            self.keep(side, [times - each[0].min() <= spare for times in each])


def express_can_skip(problem: Problem) -> bool:
    """Whether the rules leave room for any plan that skips a station."""
    return not all(layer.stops.all() for layer in build(problem))


def _reasons(problem: Problem) -> Iterator[Infeasible]:
    """Explanations of an empty graph, the most specific first."""
    rules = problem.rules
    margin = f" (with a margin of {rules.margin} s)" if rules.margin else ""
    if 2 * rules.departure_gap > rules.period:
        yield Infeasible(
            f"min_departure_gap is {rules.departure_gap} s{margin}, "
            f"but two trains must leave in every period of {rules.period} s.",
            f"Lower --min-departure-gap, or raise --period to {2 * rules.departure_gap}.",
        )
    for k in range(1, problem.size):
        yield from _reasons_at(problem, k, margin)
    yield _dead_end(problem, margin)


def _reasons_at(problem: Problem, k: int, margin: str) -> Iterator[Infeasible]:
    """Why two trains cannot get through a station, however they come to it."""
    rules, station = problem.rules, problem.stations[k]
    least, must_stop = station.min_dwell, problem.stop_choices(k) == (True,)
    express_dwell = least if must_stop else 0
    limits = {"local": rules.max_local_dwell}
    if must_stop:
        limits["express"] = rules.max_express_dwell
    for train, longest in limits.items():
        if least > longest:
            yield Infeasible(
                f"min_dwell at {station.label} is {least} s, but max_{train}_dwell is {longest} s.",
                f"Raise --max-{train}-dwell to {least}, or lower --min-dwell.",
            )
    if station.must_overtake:
        unlisted = arrival_margin(problem, k, stops=False)
        extra = min(least if stops else unlisted for stops in problem.stop_choices(k))
        hold = 2 * rules.headway + extra
        why = f"min_headway is {rules.headway} s{margin}"
        if extra and extra == unlisted and not must_stop:
            why += f" and the feed's times leave out {unlisted} s of the local's dwell"
        if hold > rules.max_local_dwell:
            yield Infeasible(
                f"The overtake at {station.label} holds the local for {hold} s, as {why}, "
                f"but max_local_dwell is {rules.max_local_dwell} s.",
                f"Raise --max-local-dwell to {hold}, lower --min-headway, or drop the overtake.",
            )
    elif (needed := 2 * rules.clearance + least + express_dwell) > rules.period:
        yield Infeasible(
            f"At {station.label}, two trains with min_dwell {least} s "
            f"and min_clearance {rules.clearance} s{margin} need {needed} s, "
            f"but the period is {rules.period} s.",
            f"Raise --period to {needed}, or lower --min-clearance or --min-dwell.",
        )


def _dead_end(problem: Problem, margin: str) -> Infeasible:
    """Name the first station that no timetable gets through, and the pins on the way to it."""
    rules = problem.rules
    end = next(k for k, layer in enumerate(reachable_layers(problem)) if not layer.size)
    pins = []
    for station in problem.stations[1 : end + 1]:
        if station.express != "free":
            pins.append(f"{station.express} {station.label}")
        if station.must_overtake:
            pins.append(f"overtake {station.label}")
    message = (
        f"No timetable gets through {problem.stations[end].label} "
        f"with min_clearance {rules.clearance} s, min_headway {rules.headway} s{margin} "
        f"and dwells of at most {rules.max_local_dwell} s (local) "
        f"and {rules.max_express_dwell} s (express), "
        f"in a period of {rules.period} s."
    )
    if unlisted := max(station.unlisted_dwell for station in problem.stations[: end + 1]):
        message += (
            f" The feed's times leave out up to {unlisted} s of a dwell, "
            "which an express that overtakes without stopping must allow too."
        )
    remedies = "a station to --passing, raise --period or a longest dwell, or lower the separations"
    if not pins:
        return Infeasible(message, f"Add {remedies}.")
    message += f" The pins up to there: {', '.join(pins)}."
    return Infeasible(message, f"Drop a pin, add {remedies}.")
