"""`--same-stops`: one direction chooses the stops, and both are then timed with those pinned."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitplan_express_local.cycles.kernel_input import KernelProblem
from transitplan_express_local.cycles.kernels.layout import KernelInput, Records
from transitplan_express_local.cycles.mixes import LOCAL_PATTERN, TrainSpecs, facing
from transitplan_express_local.cycles.question import Question
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rescaling import rescaled

OwnStops = tuple[int | None, ...]
"""At each station of one direction, a bit for each pattern that stops. None leaves it free."""

Stops = tuple[OwnStops, ...]
"""Those of both directions."""


class Leader(NamedTuple):
    """A direction that chooses the stops for both.

    Attributes:
        side: Its place in the question.
        across: The place in the other direction of each station that both have.
    """

    side: int
    direction: KernelProblem
    across: dict[int, int]
    other_size: int

    def both_ways(self, own: OwnStops) -> Stops:
        """Its stops, and the same in the other direction."""
        other: list[int | None] = [None] * self.other_size
        for k, place in self.across.items():
            other[place] = own[k]
        return (tuple(other), own) if self.side else (own, tuple(other))


def stop_leaders(question: Question, directions: Sequence[KernelProblem]) -> list[Leader]:
    """Each direction as if it carried the other's riders too, and then each as it is.

    A timetable run backwards serves the riders of the other direction about as well. So the first
    two choose stops that suit everyone. The others know their own limits on loads and losses.
    """
    for_all, for_own = [], []
    for side, own in enumerate(directions):
        problem, other = own.problem, question.problems[1 - side]
        across = facing(problem, other)
        hold_price = question.prices.hold_on(problem)
        joint = KernelProblem(
            _with_both(problem, other), None, hold_price, question.intervals(side)
        )
        for_all.append(Leader(side, joint, across, other.size))
        for_own.append(Leader(side, own, across, other.size))
    has_limits = any(
        each.rules.capacity is not None or each.rules.max_loss is not None
        for each in question.problems
    )
    return for_own + for_all if has_limits else for_all + for_own


def _with_both(problem: Problem, other: Problem) -> Problem:
    """A problem with the other direction's riders reversed and added, and with its pins."""
    here, there = np.transpose(list(facing(problem, other).items()))
    demand = problem.riders
    back = rescaled(other.riders, other.rules.period, problem.rules.period)
    demand[np.ix_(here, here)] += back[np.ix_(there, there)].T
    pins = [station.express for station in problem.stations]
    for k, place in zip(here, there, strict=True):
        if pins[k] == "free":
            pins[k] = other.stations[place].express
    joint = problem.replace(demand=np.triu(demand, 1).tolist(), scenarios=())
    return joint.with_stations(express=pins).with_rules(capacity=None, max_loss=None)


def stops_of(trains: Records, timetable: Records) -> OwnStops:
    """Where each pattern stops in a timetable, apart from its trains' own ends."""
    places = np.arange(len(timetable))[:, None]
    chosen = timetable["stops"] & (trains["first"] < places) & (places < trains["last"])
    return tuple(np.bitwise_or.reduce(chosen << trains["pattern"], axis=1).tolist())


def pinned(inputs: KernelInput, stops: OwnStops) -> KernelInput:
    """A course on which the patterns must make some stops, and no others."""
    stations = inputs.stations.copy()
    for station, stopping in zip(stations, stops, strict=True):
        if stopping is not None:
            station["must_stop"] |= stopping
            station["must_skip"] |= ~stopping
    return inputs._replace(stations=stations)


def one_stop_changed(own: OwnStops, specs: TrainSpecs) -> Iterator[OwnStops]:
    """Each choice in which one pattern stops at one station more, or at one fewer."""
    for k, stopping in enumerate(own):
        passing = {spec.pattern for spec in specs if spec.first < k < spec.last}
        for pattern in sorted(passing - {LOCAL_PATTERN}):
            yield (*own[:k], (stopping or 0) ^ 1 << pattern, *own[k + 1 :])
