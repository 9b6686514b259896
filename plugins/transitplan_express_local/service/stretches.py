"""Which part of a trip that runs through to another line may be replanned."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from transitplan_core import DayTimetable, Network
from transitplan_express_local.service.occupancy import Flags


class Stretch(NamedTuple):
    """The part of a through trip that may be replanned.

    Attributes:
        routes: Its line.
        first: With `last`, the places among the trip's calls of the stretch's two ends.
        is_tied: Whether each of those is a border, at which today's time holds.
    """

    routes: tuple[str, ...]
    way: tuple[int, ...]
    first: int
    last: int
    is_tied: tuple[bool, bool]

    @property
    def border(self) -> int:
        """The link by which it reaches its border, or else that by which it leaves it."""
        return self.way[-1] if self.is_tied[1] else self.way[0]


def stretches_of(
    network: Network,
    today: DayTimetable,
    trips: Flags,
    lines: Mapping[tuple[str, ...], set[int] | None],
) -> Iterator[tuple[int, Stretch]]:
    """Some trips with their stretches, in order of leaving. A border is always a timed stop.

    A trip has none if it divides or loops, or if the feed repeats it or lists it twice.

    Args:
        network: The feed.
        today: Its day.
        trips: Those that no band can replace.
        lines: For each line's routes, its stations from --from to --to, or None for all.
    """
    calls, tracks = today.calls, today.tracks
    twice = {network.schedule.labels[kept.trip][0] for kept in network.duplicates}
    for n in sorted(np.flatnonzero(trips).tolist(), key=today.leaves.__getitem__):
        label, way, start = today.trips[n], today.ways[n], calls.bounds[n]
        is_odd = label.day or label.run is not None or label.id in twice
        if is_odd or label.tie == "divides" or tracks.is_loop(way):
            continue
        line, inside = next(each for each in lines.items() if label.route in each[0])
        ends = [
            place
            for place, k in enumerate(tracks.stations_along(way))
            if calls.stops[start + place] and calls.timed[start + place]
            if inside is None or k in inside
        ]
        if ends and (last := ends[-1]) - (first := ends[0]) > 1:
            is_tied = label.tied_ends[0] or first > 0, label.tied_ends[1] or last < len(way)
            yield n, Stretch(line, way[first:last], first, last, is_tied)
