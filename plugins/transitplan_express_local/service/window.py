"""The service of a whole window: every direction's new trips, and the feed that has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from transitplan_core import (
    Change,
    Conflict,
    Feed,
    Judgement,
    Line,
    Network,
    Notice,
    Rewritten,
    rewrite_feed,
)
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.service.checking import describe, line_after, new_conflicts


@dataclass(frozen=True)
class WrittenService:
    """What changes in a feed.

    Attributes:
        changes: One for each planned direction; empty where it stays as it is.
        lines: The directions after the change.
        shared_track: Conflicts of the new trips with other routes over the same links.
        rewritten: The feed with the changes made, and what else they touched.
        today: The host's judgement of today's whole day, and `day` of that with the changes.
    """

    network: Network
    changes: tuple[Change, ...]
    lines: tuple[Line, ...]
    turnaround: int
    shared_track: tuple[Conflict, ...]
    warnings: tuple[str, ...]
    rewritten: Rewritten
    today: Judgement
    day: Judgement

    @property
    def feed(self) -> Feed:
        """The whole feed, changed."""
        return self.rewritten.feed

    @property
    def date_notes(self) -> list[str]:
        """On which dates the feed changes."""
        return self.rewritten.date_notes

    @property
    def trains_before(self) -> int | None:
        """The fleet of today's whole day. None if only one direction is planned."""
        return self.today.resources.fleet if len(self.lines) == 2 else None

    @property
    def trains_after(self) -> int | None:
        """The same, after the change."""
        return self.day.resources.fleet if len(self.lines) == 2 else None

    def to_json(self) -> dict[str, Any]:
        """The plan file's `service`."""

        def amount(line: Line) -> dict[str, float]:
            trips = line.running_trips
            return {"trips": len(trips), "train_kilometres": round(line.train_kilometres(trips), 1)}

        return {
            "directions": [
                {"direction": line.direction, "before": amount(change.line), "after": amount(line)}
                for change, line in zip(self.changes, self.lines, strict=True)
            ],
            "trains": {"before": self.trains_before, "after": self.trains_after},
            "resources": {
                "today": self.today.resources.to_json(),
                "plan": self.day.resources.to_json(),
            },
            "pace": None if self.day.pace is None else round(self.day.pace, 4),
            "shared_track": [each.to_json() for each in self.shared_track],
            "feed": self.rewritten.to_json(),
        }


def write_service(
    network: Network,
    problems: Sequence[Problem],
    changes: Sequence[Change],
    turnaround: int,
    warnings: Sequence[str],
    days: tuple[Judgement, Judgement],
) -> WrittenService:
    """Make some changes to a feed.

    Args:
        days: The judgements of the whole day, without the changes and with them.
    """
    shared: list[Conflict] = []
    for problem, change in zip(problems, changes, strict=True):
        if found := new_conflicts(problem, change, shared=True):
            warnings = (*warnings, _if_shared(change.line, found))
            shared += found
    rewritten = rewrite_feed(network, changes, turnaround)
    lines = tuple(map(line_after, changes))
    warnings = (*warnings, *days[1].warnings, *rewritten.warnings)
    return WrittenService(
        network, tuple(changes), lines, turnaround, tuple(shared), warnings, rewritten, *days
    )


def _if_shared(line: Line, conflicts: Sequence[Conflict]) -> Notice:
    """The placer keeps clear of other routes, unless today's trips suggest a second track."""
    routes = {trip.route for each in conflicts for trip in each.trips} - set(line.routes)
    others = f"route {', '.join(sorted(routes))}" if routes else "the empty moves"
    return Notice(
        "shared-track-conflicts",
        f"Direction {line.direction}: if the track is shared with {others}, the new trips have "
        f"{len(conflicts):,} conflicts there, such as {describe(line, conflicts[0])}. "
        "`transitplan check` lists them.",
        "caution",
        trips=sorted({trip.id for each in conflicts for trip in each.trips} - {""}),
    )
