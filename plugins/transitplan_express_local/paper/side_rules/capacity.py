"""`--capacity`: a limit on the passengers in any train, in every scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transitplan_express_local.model.problem import Flags, Floats, Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.paper.passengers import Pairs, informed_shares, link_totals, loads
from transitplan_express_local.paper.plan import Gaps, Plan
from transitplan_express_local.paper.side_rules.base import Budget, SideRule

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
        for train, link in np.argwhere(carried > self.passengers + ROUNDING).tolist():
            over = float(carried[train, link] - self.passengers)
            message = (
                f"the {('local', 'express')[train]} leaves with {carried[train, link]:,.0f} "
                f"passengers, {over:,.1f} over {self.passengers:,g}"
            )
            yield Violation("capacity", problem.stations[link].id, message, over)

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

    def doomed(self, problem: Problem, gaps: Gaps) -> Flags:
        decided = gaps.stops.shape[1]
        doomed = np.zeros(len(gaps.stops), bool)
        if all(link >= decided for _, link, _ in self._crowded(problem)):
            return doomed
        pairs = Pairs(problem, gaps)
        first, last = pairs.first_major[..., 0], pairs.last_major[..., 0, :]
        links = np.arange(min(decided, problem.size - 1))
        joined, aboard = first[..., None] <= links, last[..., None] > links  # last axis: the link
        meets = np.where(gaps.stops, gaps.departure / problem.rules.period, 0)
        informed = informed_shares(problem.size)[:decided, decided:]
        # Those for the stations ahead ride at least as far as the last stop, if that gains enough.
        boards, holds_out = pairs.choices_beyond
        for riders in problem.possible_riders:
            ahead = riders[:decided, decided:]
            plain, keen = meets * ahead.sum(axis=1), (1 - meets) * (ahead * informed).sum(axis=1)
            known = (pairs.express_share * riders[:decided, :decided]) @ aboard.astype(float)
            surely = (plain * boards + keen * holds_out)[..., None] * aboard[:, -1:]
            least = ((known + surely) * joined).sum(axis=1)
            most = ((known + (plain + keen)[..., None]) * joined).sum(axis=1)
            local = link_totals(riders)[links] - most
            doomed |= np.maximum(least, local).max(axis=1) > self.passengers + ROUNDING
        return doomed

    def budgets(self, problem: Problem, graph: Graph) -> Iterator[Budget]:
        """Two limits for each crowded link.

        The local fits only if enough riders take the express, so that limit counts all who may
        be on it over the link. The express's own limit counts only those who must be.
        """
        certain = np.cumsum([0] + [layer.stops.all() for layer in graph])
        possible = np.cumsum([0] + [layer.overtakes.any() for layer in graph])
        origin, destination = np.indices((problem.size, problem.size))
        for riders, link, total in self._crowded(problem):
            crossing = riders * ((origin <= link) & (link < destination))
            yield Budget(self.passengers - total, on_express=-np.tile(crossing, (2, 2, 1, 1)))
            # From or to a skipped station, the express is only worth taking over an overtake.
            beyond = possible[destination] > possible[link + 1]
            behind = possible[link + 1] > possible[origin + 1]
            joins = (certain[link + 1] > certain[origin]) | ~beyond
            stays = (certain[destination + 1] > certain[link + 1]) | ~behind
            sure = np.array([[joins & stays, joins], [stays, np.ones_like(stays)]])
            yield Budget(self.passengers, on_express=crossing * sure)
