"""The service of a whole window: every direction's new trips, and the feed that has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from transitplan_core import Change, Conflict, Feed, Line, Network, Notice, Rewritten, rewrite_feed
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.service.blocks import trains_for
from transitplan_express_local.service.checking import describe, line_after, new_conflicts


@dataclass(frozen=True)
class WrittenService:
    """What changes in a feed.

    Attributes:
        changes: One for each planned direction; empty where it stays as it is.
        lines: The directions after the change.
        shared_track: Conflicts of the new trips with other routes over the same links.
        rewritten: The feed with the changes made, and what else they touched.
    """

    network: Network
    changes: tuple[Change, ...]
    lines: tuple[Line, ...]
    turnaround: int
    shared_track: tuple[Conflict, ...]
    warnings: tuple[str, ...]
    rewritten: Rewritten

    @property
    def feed(self) -> Feed:
        """The whole feed, changed."""
        return self.rewritten.feed

    @property
    def date_notes(self) -> list[str]:
        """On which dates the feed changes."""
        return self.rewritten.date_notes

    def _trains(self, lines: Sequence[Line]) -> int | None:
        trips = [trip for line in lines for trip in line.running_trips]
        whole = len(lines) == 2 and not any(trip.leaves_line for trip in trips)
        return trains_for(trips, self.turnaround) if whole else None

    @property
    def trains_before(self) -> int | None:
        """The trains that work the window's trips today, if those are all that the trains do."""
        return self._trains([change.line for change in self.changes])

    @property
    def trains_after(self) -> int | None:
        """The same, after the change."""
        return self._trains(self.lines)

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
            "shared_track": [each.to_json() for each in self.shared_track],
            "feed": self.rewritten.to_json(),
        }


def write_service(
    network: Network,
    problems: Sequence[Problem],
    changes: Sequence[Change],
    turnaround: int,
    warnings: Sequence[str],
) -> WrittenService:
    """Make some changes to a feed, and look for conflicts with routes that may share the track."""
    warnings, shared = list(warnings), list[Conflict]()
    for problem, change in zip(problems, changes, strict=True):
        if found := new_conflicts(problem, change, shared=True):
            line = change.line
            routes = {trip.route for each in found for trip in each.trips} - set(line.routes)
            others = f"route {', '.join(sorted(routes))}" if routes else "the empty moves"
            warnings.append(
                Notice(
                    "shared-track-conflicts",
                    f"Direction {line.direction}: if the track is shared with "
                    f"{others}, the new trips have {len(found):,} conflicts there, "
                    f"such as {describe(line, found[0])}. `transitplan check` lists them.",
                    "caution",
                    trips=sorted({trip.id for each in found for trip in each.trips} - {""}),
                )
            )
            shared += found
    rewritten = rewrite_feed(network, changes, turnaround)
    return WrittenService(
        network,
        tuple(changes),
        tuple(map(line_after, changes)),
        turnaround,
        tuple(shared),
        (*warnings, *rewritten.warnings),
        rewritten,
    )
