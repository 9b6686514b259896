"""`--capacity`: a limit on the passengers in any train, in every scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.model.limits import overloads
from transitplan_express_local.model.problem import Flags, Floats, Ints, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.passengers import (
    PairService,
    informed_shares,
    link_totals,
    loads,
)
from transitplan_express_local.paper.plan import Plan, PlanIntervals
from transitplan_express_local.paper.side_rules.base import LinearBudget, SideRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.graph import Graph
    from transitplan_express_local.paper.milp.timetable import Timetable


@dataclass(frozen=True)
class Capacity(SideRule):
    """Neither train carries more than `passengers` over any link."""

    passengers: float
    favours_short_dwells = True

    def violations(self, problem: Problem, plan: Plan) -> Iterator[Violation]:
        carried = np.max([loads(problem, plan, riders) for riders in problem.possible_riders], 0)
        return overloads(problem, carried, ("the local", "the express"), self.passengers)

    def constrain(self, problem: Problem, timetable: Timetable) -> None:
        for riders, link, total in self._crowded(problem):
            express = timetable.riders.express_load(link, riders)
            timetable.require(express <= self.passengers)
            timetable.require(total - express <= self.passengers)

    def _crowded(self, problem: Problem) -> Iterator[tuple[Floats, int, float]]:
        """The links with more passengers than one train could take."""
        for riders in problem.possible_riders:
            for link, total in enumerate(link_totals(riders).tolist()):
                if total > self.passengers:
                    yield riders, link, total

    def doomed(self, problem: Problem, gaps: PlanIntervals) -> Flags:
        """Loads are linear in the shares that meet the express first, once the choices are known.

        Few plans differ in their riders' choices, so those are worked out once for each kind.
        """
        decided = gaps.stops.shape[1]
        doomed = np.zeros(len(gaps.stops), bool)
        links = np.unique([link for _, link, _ in self._crowded(problem) if link < decided])
        if not len(links) or not len(doomed):
            return doomed
        examples, kind = _kinds(problem, gaps)
        pairs = PairService(problem, gaps.take(examples))
        meets = np.where(gaps.stops, gaps.departure / problem.rules.period, 0)
        for riders in problem.possible_riders:
            if_met, if_not = _least_and_most_aboard(problem, pairs, riders, links)
            aboard = if_not.sum(axis=1)[kind] + (meets[:, None] @ (if_met - if_not)[kind])[:, 0]
            least, most = np.split(aboard, 2, axis=1)
            local = link_totals(riders)[links] - most
            doomed |= np.maximum(least, local).max(axis=1) > self.passengers + ROUNDING
        return doomed

    def budgets(self, problem: Problem, graph: Graph) -> Iterator[LinearBudget]:
        """Two limits for each crowded link.

        The local fits only if enough riders take the express, so that limit counts all who may
        be on it over the link. The express's own limit counts only those who must be.
        """
        skips_to = _furthest_skips(graph)
        stops_before = np.cumsum([0] + [layer.stops.any() for layer in graph])
        overtakes_before = np.cumsum([0] + [layer.overtakes.any() for layer in graph])
        origin, destination = np.indices((problem.size, problem.size))
        for riders, link, total in self._crowded(problem):
            crossing = riders * ((origin <= link) & (link < destination))
            may_join = stops_before[link + 1] > stops_before[origin + 1]
            may_stay = stops_before[destination] > stops_before[link + 1]
            yield LinearBudget(
                self.passengers - total, on_express=-crossing * _by_ends(may_join, may_stay)
            )
            # From or to a skipped station, the express is only worth taking over an overtake.
            beyond = overtakes_before[destination] > overtakes_before[link + 1]
            behind = overtakes_before[link + 1] > overtakes_before[origin + 1]
            must_join = (skips_to[origin] < link) | ~beyond
            must_stay = (skips_to[link + 1] < destination) | ~behind
            yield LinearBudget(
                self.passengers, on_express=crossing * _by_ends(must_join, must_stay)
            )


def _kinds(problem: Problem, gaps: PlanIntervals) -> tuple[Ints, Ints]:
    """Group plans whose riders choose alike. Returns a row of each group, and each row's group."""
    key = gaps.stops + 2 * gaps.overtakes.astype(np.int32)
    rules = problem.rules
    if rules.transfer_penalty or not (rules.clearance and rules.headway):
        key += 4 * gaps.arrival.round().astype(np.int32)  # which can then tip a choice
    rows = np.ascontiguousarray(key).view(f"V{key.itemsize * key.shape[1]}")[:, 0]
    _, examples, kind = np.unique(rows, return_index=True, return_inverse=True)
    return examples, kind


def _least_and_most_aboard(
    problem: Problem, pairs: PairService, riders: Floats, links: Ints
) -> Iterator[Floats]:
    """An origin's riders on the express if all of them meet it first, and then if none does.

    The axes are the plan, the origin and the link. The links come twice: with the fewest riders
    that any completion of the plan could have aboard, and then with the most.
    """
    first, last = pairs.first_major[..., 0], pairs.last_major[..., 0, :]
    joined, aboard = first[..., None] <= links, last[..., None] > links
    decided = first.shape[1]
    behind, ahead = riders[:decided, :decided], riders[:decided, decided:]
    informed = ahead * informed_shares(problem.size)[:decided, decided:]
    for shares, beyond, willing in zip(
        pairs.choices, pairs.choices_beyond, (ahead.sum(axis=1), informed.sum(axis=1)), strict=True
    ):
        known = np.multiply(shares, behind) @ aboard.astype(float)
        # Those for the stations ahead ride at least as far as the last stop, if that gains enough.
        least = known + (willing * beyond)[..., None] * aboard[:, -1:]
        most = known + willing[:, None]
        yield np.concatenate((least * joined, most * joined), axis=2)


def _by_ends(joins: Flags, stays: Flags) -> Flags:
    """Whether a pair that takes the express is on it over a link, as in `LinearBudget`.

    Args:
        joins: Whether it has joined by then, if its origin is skipped.
        stays: Whether it has not yet left, if its destination is skipped.
    """
    return np.array([[joins & stays, joins], [stays, np.ones_like(stays)]])


def _furthest_skips(graph: Graph) -> Ints:
    """For each station, the last of the longest run of skips that can start there."""
    furthest = np.arange(len(graph)) - 1
    ahead = np.zeros(1, np.int64)  # by node: the most stations in a row that can be skipped next
    for k in reversed(range(len(graph))):
        layer = graph[k]
        runs = np.where(layer.stops, 0, 1 + ahead[layer.target])
        furthest[k] += runs.max()
        ahead = np.zeros(graph[k - 1].targets if k else 1, np.int64)
        np.maximum.at(ahead, layer.source, runs)
    return furthest
