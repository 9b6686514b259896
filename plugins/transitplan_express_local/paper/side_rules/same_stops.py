"""`--same-stops`: one stopping pattern for both directions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.side_rules.base import JointRule

if TYPE_CHECKING:
    from transitplan_express_local.paper.milp.timetable import Timetable


def shared_stations(problems: Sequence[Problem]) -> list[tuple[int, int]]:
    """The positions, in the first direction and in the second, of each station on both."""
    one, other = problems
    position = {station.id: k for k, station in enumerate(other.stations)}
    return [(k, position[each.id]) for k, each in enumerate(one.stations) if each.id in position]


class SameStops(JointRule):
    """The express stops at a station in both directions or in neither."""

    def violations(self, problems: Sequence[Problem], plans: Sequence[Plan]) -> Iterator[Violation]:
        for one, other in shared_stations(problems):
            if plans[0].stops[one] != plans[1].stops[other]:
                message = "the express stops here in one direction only"
                yield Violation("same_stops", problems[0].stations[one].id, message)

    def constrain(self, timetables: Sequence[Timetable]) -> None:
        out, back = timetables
        for one, other in shared_stations([out.problem, back.problem]):
            out.require(out.stops[one] == back.stops[other])
