"""Where trains of both directions share one track. GTFS does not say, but a timetable shows it.

On double track, opposing trains meet between stations about as often as chance would have it. But
a timetable that repeats has them meet at the same few places all day, and so never on the links
between those. Such a stretch is taken for single track only on further evidence.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.timetable.day import DayTimetable

_OFTEN = 8
"""Chance would have trains meet at least this often on a stretch that is taken for single."""

_OFTEN_AT_NEW_TIMES = 6
"""The same, counting once the trains that meet the others at the same point of their cycle."""

_UNTIMED = 30
"""How far out an interpolated time may be, in seconds."""

_APART = 2.0**20


def single_track_links(today: DayTimetable) -> frozenset[int]:
    """The links on which today's opposing trains never meet, though chance would have them."""
    tracks, calls = today.tracks, today.calls
    here, start, end = _occupations(today)
    link, back = calls.link[here], tracks.opposite[calls.link[here]]
    starts, ends = np.sort(link * _APART + start), np.sort(link * _APART + end)
    facing = back * _APART
    meets = np.searchsorted(starts, facing + end) - np.searchsorted(ends, facing + start, "right")
    an_hour = np.diff(np.searchsorted(starts, facing + start + np.array([[-1800], [1800]])), axis=0)
    chance = np.minimum(1, an_hour[0] * 2 * (end - start) / 3600)
    since = facing + start - starts[np.searchsorted(starts, facing + start, "right") - 1]
    _, distinct = np.unique(link * _APART + since.clip(0, 3600) // 30, return_index=True)

    size = len(tracks.starts)
    met, by_chance = np.bincount(link, meets > 0, size), np.bincount(link, chance, size)
    at_new_times = np.bincount(link[distinct], chance[distinct], size)
    whole = nx.Graph(list(tracks.link))
    unmet: nx.Graph[int] = nx.Graph()
    for pair, each in tracks.link.items():
        if 0 <= tracks.opposite[each] < each and not met[each] + met[tracks.opposite[each]]:
            unmet.add_edge(*pair, link=each)
    single: set[int] = set()
    for stations in nx.connected_components(unmet):
        links: list[int] = list(nx.get_edge_attributes(unmet.subgraph(stations), "link").values())
        if by_chance[links].sum() < _OFTEN:
            continue
        terminals = sum(whole.degree[k] == 1 for k in stations)
        inside = [k for k in stations if unmet.degree[k] > 1]
        if (
            at_new_times[links].sum() >= _OFTEN_AT_NEW_TIMES
            or terminals + _crossing_places(today, inside) >= 2
        ):
            single.update(links, tracks.opposite[links].tolist())
    return frozenset(single)


def _crossing_places(today: DayTimetable, stations: list[int]) -> int:
    """At how many of some stations opposing trains stand together, at least three times."""
    calls, places = today.calls, 0
    for station in stations:
        here = np.flatnonzero((calls.station == station) & (calls.link >= 0))
        together = calls.arrival[here, None] <= calls.departure[here]
        opposing = calls.link[here, None] < calls.link[here]
        places += int(np.count_nonzero(together & together.T & opposing) >= 3)
    return places


def _occupations(timetable: DayTimetable) -> tuple[Ints, Floats, Floats]:
    """The calls that leave by a two-way link, and from when until when each is surely on it."""
    calls = timetable.calls
    here = np.flatnonzero((calls.link >= 0) & (timetable.tracks.opposite[calls.link] >= 0))
    start = calls.departure[here] + _UNTIMED * ~calls.timed[here]
    end = calls.arrival[here + 1] - _UNTIMED * ~calls.timed[here + 1]
    return here, start, np.maximum(start, end)


def meetings(timetable: DayTimetable, is_single: Flags) -> Iterator[tuple[int, int]]:
    """The calls of each two opposing trains that are on one single-track link together."""
    if not is_single.any():
        return
    here, start, end = _occupations(timetable)
    link = timetable.calls.link[here]
    for each in np.flatnonzero(is_single & (timetable.tracks.opposite > np.arange(len(is_single)))):
        one, other = (np.flatnonzero(link == k) for k in (each, timetable.tracks.opposite[each]))
        overlap = np.minimum(end[one, None], end[other]) - np.maximum(
            start[one, None], start[other]
        )
        for first, second in np.argwhere(overlap > 0.5).tolist():
            yield int(here[one[first]]), int(here[other[second]])
