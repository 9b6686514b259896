"""Where trains of both directions share one track. GTFS does not say, but a timetable shows it.

On double track, opposing trains meet between stations about as often as chance would have it. But
a timetable that repeats has them meet at the same few places all day, and so never on the links
between those. Such a stretch is taken for single track only on further evidence.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints, groups_of
from transitplan_core.timetable.day import DayTimetable
from transitplan_core.timetable.tracks import TrackMap

_OFTEN = 8
"""Chance would have trains meet at least this often on a stretch that is taken for single."""

_OFTEN_AT_NEW_TIMES = 6
"""The same, counting once the trains that meet the others at the same point of their cycle."""

_UNTIMED = 30
"""How far out an interpolated time may be, in seconds."""

_WAITS = 60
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
    whole, single = nx.Graph(list(tracks.link)), set[int]()
    is_unmet = (tracks.opposite >= 0) & (met + met[tracks.opposite] == 0)
    for both_ways in _stretches(tracks, is_unmet):
        links = [each for each in both_ways if tracks.opposite[each] < each]
        if by_chance[links].sum() < _OFTEN:
            continue
        terminals = sum(whole.degree[k] == 1 for k in set(tracks.starts[both_ways].tolist()))
        if (
            at_new_times[links].sum() >= _OFTEN_AT_NEW_TIMES
            or terminals >= 2
            or _signs_of_crossing(today, both_ways) >= 2
        ):
            single.update(both_ways)
    return frozenset(single)


def _stretches(tracks: TrackMap, chosen: Flags) -> list[list[int]]:
    """Some links, in groups that hang together."""
    graph = nx.Graph([pair for pair, link in tracks.link.items() if chosen[link]])
    parts = nx.connected_components(graph)
    return [np.flatnonzero(chosen & np.isin(tracks.starts, list(part))).tolist() for part in parts]


def _signs_of_crossing(today: DayTimetable, links: list[int]) -> int:
    """Count the stations inside a stretch where opposing trains stand together at least thrice.

    One such station may be chance, unless trains wait there for longer than usual: that is two.
    """
    calls, signs = today.calls, 0
    came_by, dwell = np.roll(calls.link, 1), calls.departure - calls.arrival
    inside = np.flatnonzero(np.isin(calls.link, links) & np.isin(came_by, links))
    for places in groups_of(calls.station[inside]).values():
        here = inside[places]
        together = calls.arrival[here, None] <= calls.departure[here]
        opposing = today.tracks.opposite[calls.link[here, None]] == came_by[here]
        crosses = here[(together & together.T & opposing).any(axis=1)]
        waits = dwell[crosses] >= np.median(dwell[inside]) + _WAITS
        signs += int(len(crosses) >= 6) + int(np.count_nonzero(waits) >= 3)
    return signs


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
