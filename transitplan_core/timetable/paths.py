"""The paths that a day's trips take, and each as a `Line`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags
from transitplan_core.network.line import Line
from transitplan_core.times import Window
from transitplan_core.timetable.day import DayTimetable

Links = tuple[int, ...]


def lies_on(part: Links, path: Links) -> bool:
    """Whether some links are a stretch of a path."""
    start = path.index(part[0]) if part[0] in path else 0
    return path[start : start + len(part)] == part


def longest_paths(timetable: DayTimetable, trips: Flags) -> list[Links]:
    """Find the paths of some trips that are not part of another's.

    Args:
        timetable: The day.
        trips: For each of its trips, whether to look at it.

    Returns:
        Each path's links, the longest and busiest first.
    """
    counts = Counter(way for way, ours in zip(timetable.ways, trips, strict=True) if ours)
    paths: list[Links] = []
    for way in sorted(counts, key=lambda each: (-len(each), -counts[each], each)):
        if not any(lies_on(way, path) for path in paths):
            paths.append(way)
    return paths


def direction_of(timetable: DayTimetable, links: Sequence[int]) -> int:
    """Find which way a path runs.

    Args:
        timetable: The day.
        links: Links that follow each other.

    Returns:
        The `direction_id` of most trains over them. Where none has one, the map decides.
    """
    calls, tracks = timetable.calls, timetable.tracks
    votes = np.array([{"0": -1, "1": 1}.get(trip.direction, 0) for trip in timetable.trips])
    along, against = (
        votes[calls.trip[np.isin(calls.link, each) & (calls.link >= 0)]].sum()
        for each in (links, tracks.opposite[list(links)])
    )
    if abs(along - against) > (abs(along) + abs(against)) / 2:
        return int(along > against)
    return int(tracks.starts[links[0]] > tracks.ends[links[-1]])


def line_on(
    timetable: DayTimetable,
    path: Links,
    routes: Sequence[str],
    window: Window,
    direction: int | None = None,
) -> Line:
    """One direction of a line, with those trips of some routes that keep to it.

    Args:
        timetable: The day.
        path: Links that follow each other, and reach no station twice.
        routes: Their ids.
        window: The line's.
        direction: What to call it. By default, as most trains along it do.

    Returns:
        The line.
    """
    tracks, calls = timetable.tracks, timetable.calls
    places = tracks.stations_along(path)
    ways, ours = timetable.ways, timetable.of_routes(routes)
    keeps_to_it = {way: lies_on(way, path) for way in set(ways)}
    on_line = np.array([keeps_to_it[way] for way in ways], bool) & ours
    runs = pd.Series(np.roll(calls.departure, -1) - calls.departure).groupby(calls.link).median()
    leads = np.append(0, runs.reindex(path).fillna(0).cumsum().round()).astype(int).tolist()
    lead = dict(zip((tracks.stations[k].id for k in places), leads, strict=True))
    trips = [timetable.trip(n) for n in np.flatnonzero(on_line).tolist()]
    trips = [replace(trip, start=trip.start - lead[trip.calls[0].station]) for trip in trips]
    return Line(
        tuple(routes),
        " + ".join(routes),
        direction_of(timetable, path) if direction is None else direction,
        timetable.date,
        window,
        tuple(tracks.stations[k] for k in places),
        (0.0, *np.cumsum(tracks.kilometres[list(path)]).tolist()),
        tuple(sorted(trips, key=lambda trip: trip.start)),
    )
