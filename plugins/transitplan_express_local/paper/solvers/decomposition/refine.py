"""Solving a fine step by way of the longest step that the durations share, under `exact`.

Take any plan on the fine step. Shift both trains' clocks by one random amount, and round them down
to the coarse step. The result keeps every rule, since the rules bound differences of times by whole
coarse steps. It has the same stops and overtakes, and each time is on average what it was. So its
average value is the fine plan's, apart from a small term where two intervals multiply.

It follows that the coarse optimum, less that term, bounds the fine one. And every good fine plan
lies within a coarse step of a good coarse plan, so only those need to be searched.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.paper.graph import Graph, Layer, arcs_through, first_layer, trim
from transitplan_express_local.paper.solvers.task import Task


def can_refine(task: Task) -> bool:
    """Whether rounding keeps a task's rules, and changes its value by at most `rounding_cost`.

    With no clearance, rounding can make the express arrive together with the next local. Riders
    then change their choice of train, and a weighted wait jumps.
    """
    smooth = all(each.rules.wait_weight == 1 or each.rules.clearance for each in task.problems)
    return task.objective == "exact" and task.is_plain and smooth


def rounding_cost(coarse: Sequence[Problem]) -> float:
    """The most by which a fine plan can beat the best of its roundings to the problems' step.

    A rider's saving multiplies two intervals, over the period. Each is rounded with a standard
    deviation of at most half a step. A weight above 1 adds the square of one of them.
    """
    return sum(
        float(each.riders.sum())
        * max(1, each.rules.wait_weight)
        * (each.rules.step / 2) ** 2
        / each.rules.period
        for each in coarse
    )


def graph_around(problem: Problem, coarse: Graph, step: int) -> Graph:
    """The plans of a problem that round, at every station, to some arc of a coarse graph."""
    layers: list[Layer] = []
    for k, near in enumerate(coarse):
        layer = arcs_through(problem, k, layers[-1]) if k else first_layer(problem)
        layers.append(layer.take(_rounds_to(layer, near, step, problem.rules.period)))
    return trim(layers)[0]


def _rounds_to(layer: Layer, near: Layer, step: int, period: int) -> Flags:
    """Which arcs have their stop and overtake, and their intervals rounded, in one of `near`."""
    intervals = period // step + 1
    exists = np.zeros((2, 2, intervals, intervals), bool)
    exists[near.stops, near.overtakes, near.arrival // step, near.departure // step] = True
    found = np.zeros(layer.size, bool)
    for arrival_shift, departure_shift in product((0, step - 1), repeat=2):
        arrival = (layer.arrival + arrival_shift) // step
        departure = (layer.departure + departure_shift) // step
        found |= exists[layer.stops, layer.overtakes, arrival, departure]
    return found
