"""A day's timetable once a planner's changes to some lines are made."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from transitplan_core.timetable.day import CallTable, DayTimetable, DayTrip
from transitplan_core.timetable.tracks import TrackMap
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.change import Change


def after_changes(today: DayTimetable, changes: Sequence[Change]) -> DayTimetable:
    """The timetable that `rewrite_feed` would write, without the cost of writing and reading it.

    Args:
        today: The timetable of the network that the changes' lines come from.
        changes: The trips to remove and to add.

    Returns:
        The trips that stay, and then the new ones.
    """
    gone = {(trip.id, trip.day, trip.run) for change in changes for trip in change.removed}
    kept = today.take(np.array([(t.id, t.day, t.run) not in gone for t in today.trips], bool))
    added = [(trip, change.line.direction) for change in changes for trip in change.added]
    if not added:
        return kept
    labels = [
        DayTrip(trip.id, trip.route, str(direction), trip.headsign, pattern=trip.pattern)
        for trip, direction in added
    ]
    return kept.with_trips(labels, CallTable.joined(*(_calls(today.tracks, t) for t, _ in added)))


def _calls(tracks: TrackMap, trip: Trip) -> CallTable:
    """A feed lists only a trip's stops, so its passing times follow the distance."""
    ways = tracks.ways_along(call.station for call in trip.calls)
    links = [link for way in ways for link in way]
    rows = accumulate(map(len, ways), initial=0)
    listed = [(row, call) for row, call in zip(rows, trip.calls, strict=True) if call.stops]
    at = [row for row, _ in listed]
    times = np.array([(call.arrival, call.departure) for _, call in listed], float)
    stops = np.isin(np.arange(len(links) + 1), at)
    calls = CallTable.of_train(tracks, np.array(links, np.int64), stops, *times.T)
    calls.boards[at] &= np.array([call.boards for _, call in listed])
    calls.alights[at] &= np.array([call.alights for _, call in listed])
    return calls
