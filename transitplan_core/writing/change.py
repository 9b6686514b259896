"""What a planner asks to have written."""

from dataclasses import dataclass

from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Trip


@dataclass(frozen=True)
class Change:
    """New trips for one direction of a line, in place of some of its old ones.

    Attributes:
        line: The direction as it is today.
        removed: The trips of `line` that go.
        added: The new trips, on the line's clock. Their `id` and `block` are proposals, which get
            a suffix if the feed has them already.
        retimed: Trips of `line` that get other calls at the same stations. Each keeps its id and
            its ties to other trips, and the rows of the calls that are as they were.
    """

    line: Line
    removed: tuple[Trip, ...]
    added: tuple[Trip, ...]
    retimed: tuple[Trip, ...] = ()

    @property
    def trips_after(self) -> tuple[Trip, ...]:
        """All the line's trips once the change is made."""
        gone, retimed = set(self.removed), {(trip.id, trip.day): trip for trip in self.retimed}
        kept = [retimed.get((t.id, t.day), t) for t in self.line.trips if t not in gone]
        return tuple(sorted([*kept, *self.added], key=lambda trip: trip.start))
