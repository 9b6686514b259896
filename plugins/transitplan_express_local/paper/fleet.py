"""The fleet of one local and one express in closed form, for the search. `model.fleet` judges.

The trains have a period each to spend on a period's trips and turnarounds. Some of it is lost at
each terminal, because the two trains arrive one interval apart and must leave another apart. They
either keep their order there or swap it, and each choice has its own loss. Whether the swaps at all
the terminals are odd or even in number follows from the trains and the overtakes.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from transitplan_express_local.model.fleet import return_time
from transitplan_express_local.model.problem import Flags, Floats, Ints, Problem
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.paper.plan import PlanIntervals, RunningTime


class Ends(NamedTuple):
    """All that the fleet depends on, for one plan of a direction or for many.

    Attributes:
        running: Both trains' end-to-end times together.
        offset: How long after a local the express leaves the first station.
        last_interval: How long after a local it reaches the last.
        overtakes: How many it makes. Only whether that is odd matters.
    """

    running: Floats
    offset: Floats
    last_interval: Floats
    overtakes: Ints

    @classmethod
    def of(cls, problem: Problem, gaps: PlanIntervals) -> Self:
        """The ends of complete plans."""
        running = RunningTime.of(problem).total(gaps)
        return cls(running, gaps.departure[..., 0], gaps.arrival[..., -1], gaps.overtakes.sum(-1))

    def take(self, plans: Ints) -> Self:
        """The ends of some of the plans."""
        fields: list[Any] = [field[plans] for field in self]
        return type(self)(*fields)


def time_to_run(problems: Sequence[Problem], trains: int, turnaround: float) -> float:
    """What the trains have left in a period for the planned trips, if the terminals lose nothing.

    With one direction, each train comes back stopping everywhere.
    """
    first = problems[0]
    way_back = return_time(first, 0, first.size - 1) if len(problems) == 1 else 0
    return trains * first.rules.period - 4 * turnaround - 2 * way_back


def swap_choices(directions: int, trains: int, overtakes: int) -> Iterator[tuple[bool, ...]]:
    """Each possible choice of whether the trains swap order at the end of each direction."""
    for swaps in product((False, True), repeat=directions):
        if (sum(swaps) + trains + overtakes) % 2 == 0:
            yield swaps


def are_enough(
    problems: Sequence[Problem], ends: Sequence[Ends], trains: int, turnaround: float
) -> Flags:
    """Whether a number of trains can work each of some plans, at the best phase."""
    period = problems[0].rules.period
    spare = time_to_run(problems, trains, turnaround) - sum(each.running for each in ends)
    overtakes = sum(each.overtakes for each in ends)
    enough = np.zeros(np.shape(spare), bool)
    for parity in (0, 1):
        for swaps in swap_choices(len(ends), trains, parity):
            lost = sum(
                abs(arriving.last_interval - (period - leaving.offset if swap else leaving.offset))
                for arriving, leaving, swap in zip(ends, ends[::-1], swaps, strict=True)
            )
            enough |= (overtakes % 2 == parity) & (lost <= spare + ROUNDING)
    return enough
