"""The paths that the page can draw, and a timetable's trains along one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from transitplan_core import Judgement
from transitplan_express_local.service.railway import Links, Railway, Routes


@dataclass(frozen=True)
class DrawnPath:
    """A stretch of one line, with a row for each station, from the top down in direction 0.

    Attributes:
        stations: By their places in the map of the track.
        down: The link from each station to the next, or -1 if no train runs that way.
        up: The link back.
    """

    line: Routes
    stations: tuple[int, ...]
    down: Links
    up: Links

    @property
    def links(self) -> Links:
        """A link for each gap between two rows, whichever way it runs."""
        return tuple(a if a >= 0 else b for a, b in zip(self.down, self.up, strict=True))


def drawn_paths(railway: Railway) -> list[DrawnPath]:
    """Paths that cover each line's track, the longest first. A loop ends before it closes."""
    tracks, found = railway.tracks, []
    for line in railway.lines:
        covered: set[int] = set()
        for way in railway.paths(line):
            while len(way) > 1 and tracks.is_loop(way):
                way = way[:-1]
            if covered.issuperset(way):
                continue
            stations = tracks.stations_along(way)[:: -1 if railway.direction(line, way) else 1]
            down = tuple(tracks.link.get((a, b), -1) for a, b in pairwise(stations))
            up = tuple(tracks.link.get((b, a), -1) for a, b in pairwise(stations))
            covered.update(down, up)
            found.append(DrawnPath(line, tuple(stations), down, up))
    return found


def trains_along(path: DrawnPath, judged: Judgement) -> list[dict[str, Any]]:
    """Each stretch that a train of any route runs along a path, in order of time.

    A train has its `trip` in the timetable, its first `row`, its `direction` down or up the rows,
    and a list with an entry for each station of `arrive`, `depart`, `stops` and `load`.
    """
    timetable, calls = judged.timetable, judged.timetable.calls
    rows, ways = np.full((2, len(timetable.tracks.starts) + 1), -1)
    for way, links in enumerate((path.down, path.up)):
        rows[list(links)], ways[list(links)] = np.arange(len(links)) + way, way
    rows[-1] = ways[-1] = -1
    row, direction = rows[calls.link], ways[calls.link]
    goes_on = (row >= 0) & (np.roll(row, -1) >= 0) & (direction == np.roll(direction, -1))
    firsts = np.flatnonzero((row >= 0) & ~np.roll(goes_on, 1))
    lasts = np.flatnonzero((row >= 0) & ~goes_on) + 1
    order = np.argsort(calls.departure[firsts], kind="stable")
    firsts, lasts = firsts[order], lasts[order]

    arrive, depart, load = (
        each.round().astype(int) for each in (calls.arrival, calls.departure, judged.loads)
    )
    names = [station.name for station in timetable.tracks.stations]
    origins, ends = calls.station[calls.firsts].tolist(), calls.station[calls.lasts].tolist()
    leaves, arrives = depart[calls.firsts].tolist(), arrive[calls.lasts].tolist()
    is_ours, is_express = timetable.of_routes(path.line).tolist(), timetable.is_express.tolist()
    found = []
    for first, last, n in zip(
        *(e.tolist() for e in (firsts, lasts, calls.trip[firsts])), strict=True
    ):
        trip, own = timetable.trips[n], slice(first, last + 1)
        found.append(
            {
                "trip": n,
                "label": trip.label,
                "route": trip.route,
                "pattern": trip.pattern,
                "is_ours": is_ours[n],
                "is_express": is_express[n],
                "from": names[origins[n]],
                "to": names[ends[n]],
                "leaves": leaves[n],
                "arrives": arrives[n],
                "row": int(row[first]),
                "direction": int(direction[first]),
                "arrive": arrive[own].tolist(),
                "depart": depart[own].tolist(),
                "stops": calls.stops[own].tolist(),
                "load": load[own].tolist(),
            }
        )
    return found
