"""Replacing some of a feed's trips, on just the dates on which they all ran."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.network.network import Network
from transitplan_core.writing import summary
from transitplan_core.writing.change import Change
from transitplan_core.writing.edits import Edits
from transitplan_core.writing.feed_update import FeedUpdate


@dataclass(frozen=True)
class Rewritten:
    """A changed feed, and an account of the change. Make one with `rewrite_feed`.

    Attributes:
        date_notes: On which dates the feed changes.
        changed: A few short facts about what changed, each as a label and a text.
        warnings: Whatever had to go or could not be given, counted.
    """

    date_notes: list[str]
    changed: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]
    _edits: Edits = field(repr=False, compare=False)

    @cached_property
    def feed(self) -> Feed:
        """The whole feed, changed. Its files are made when this is first read."""
        return self._edits.apply()

    def to_json(self) -> dict[str, Any]:
        """The account, with `changed` as an object from label to text."""
        return {
            "date_notes": list(self.date_notes),
            "changed": dict(self.changed),
            "warnings": list(self.warnings),
        }


def rewrite_feed(
    network: Network,
    changes: Sequence[Change],
    turnaround: float = 240,
    *,
    day_trips: Collection[str] = (),
) -> Rewritten:
    """Make some changes in a network's feed, and keep what tied the old trips to the rest.

    The new trips take after the typical old one, and get its translations and train numbers.
    They are chained into the fewest blocks, whatever `block` they come with, and those are joined
    to the blocks before and after. Files that need no change keep their bytes, and in the others
    so does every untouched row.

    Args:
        network: The network that the changes' lines come from.
        changes: The trips to remove and to add, for each direction.
        turnaround: The least time from a train's arrival to its next departure, in seconds.
        day_trips: For blocks over the whole day, the ids of the old trips that the same trains may
            work. Those that have no block are chained with the new ones.

    Returns:
        The feed and an account of the change. Without any change, it is the network's own feed.

    Raises:
        InputError: If a change removes a trip that is not its line's, or adds one that does not
            run along its line.
    """
    changes = _checked(changes)
    if not changes:
        return Rewritten([], (), (), Edits(network.feed))
    update = FeedUpdate(network, changes, turnaround, day_trips)
    facts, warnings = tuple(summary.facts(update)), tuple(summary.warnings(update))
    return Rewritten(_date_notes(update), facts, warnings, update.edits)


def replace_trips(network: Network, changes: Sequence[Change]) -> tuple[Feed, list[str]]:
    """Make some changes in a network's feed, with the blocks that the new trips come with.

    Unlike `rewrite_feed`, it leaves the old blocks and `feed_version` alone, gives no train
    numbers, and does not say what had to go.

    Args:
        network: The network that the changes' lines come from.
        changes: The trips to remove and to add, for each direction.

    Returns:
        The changed feed, and notes on the dates that the changes reach.

    Raises:
        InputError: As `rewrite_feed` does.
    """
    changes = _checked(changes)
    if not changes:
        return network.feed, []
    update = FeedUpdate(network, changes, turnaround=None)
    return update.edits.apply(), _date_notes(update)


def _date_notes(update: FeedUpdate) -> list[str]:
    return update.dates.notes({route for change in update.changes for route in change.line.routes})


def _checked(changes: Sequence[Change]) -> list[Change]:
    """The changes that change anything, once sure that each fits its line."""
    for change in changes:
        line = change.line
        known = {trip.id for trip in line.trips}
        for trip in change.removed:
            if trip.id not in known:
                raise InputError(
                    f'Trip "{trip.id}" cannot be removed: it does not run from {line.label}.',
                    "Take the removed trips from the change's own line.",
                )
        for trip in change.added:
            on_line = all(call.station in line.position for call in trip.calls)
            if not on_line or sum(call.stops for call in trip.calls) < 2:
                raise InputError(
                    f'Trip "{trip.id}" cannot be added: it does not run along {line.label}.',
                    "Give it two stops or more, all at stations of the change's own line.",
                )
        _check_retimed(change)
    return [change for change in changes if change.removed or change.added or change.retimed]


def _check_retimed(change: Change) -> None:
    own = {t.id: t for t in change.line.trips if t.day == 0 and t.run is None}
    for trip in change.retimed:
        stations = [call.station for call in own[trip.id].calls] if trip.id in own else None
        if stations != [call.station for call in trip.calls] or own[trip.id] in change.removed:
            raise InputError(
                f'Trip "{trip.id}" cannot be retimed: no such trip stays on {change.line.label}.',
                "Retime a trip of the change's own line and day, at the same stations.",
            )
