"""Each pair's usual way through the network, whatever the time of day."""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags, Floats, Ints
from transitplan_core.timetable.day import DayTimetable

_WAIT_AT_A_CHANGE = 180
_UNKNOWN_LINK = 120


@dataclass(frozen=True)
class UsualRoutes:
    """Tables by origin and destination.

    Attributes:
        seconds: The usual ride, changes included. It is infinite where there is no way.
        links: How many links it takes, and `first_link` the first of them.
        is_planned: Whether it uses a link of the planned trips.
        reaches: By link and destination, whether any way leads there without doubling back.
    """

    seconds: Floats
    links: Floats
    first_link: Ints
    is_planned: Flags
    reaches: Flags

    @classmethod
    def of(cls, today: DayTimetable, planned: Flags) -> Self:
        """Find them, given which of today's trips are planned."""
        tracks, calls = today.tracks, today.calls
        is_planned = np.zeros(len(tracks.starts) + 1)
        is_planned[calls.link[planned[calls.trip]]] = 1
        by_link = _by_link(today, is_planned)
        size = len(tracks.stations)
        best, first_link = np.zeros((3, size, size)), np.zeros((size, size), np.int64)
        best[0] = np.inf
        for origin, entrances in enumerate(tracks.entrances):
            for link, walk in entrances:
                wins = by_link[link, 0] + walk < best[0, origin]
                best[:, origin, wins] = by_link[link][:, wins] + np.array([[walk], [0], [0]])
                first_link[origin, wins] = link
        # Nobody takes a train to a station a short walk away, unless it goes straight there.
        for pair in [*((k, k) for k in range(size)), *(tracks.walks.keys() - tracks.link.keys())]:
            best[:, *pair] = np.inf, 0, 0
        return cls(best[0], best[1], first_link, best[2] > 0, np.isfinite(by_link[:, 0]))

    @property
    def informed(self) -> Floats:
        """The share of each pair's riders who take the earliest arrival."""
        share: Floats = self.links / (self.links.max() + 1)
        return share


def _by_link(today: DayTimetable, is_planned: Floats) -> Floats:
    """From the start of each link to each station: the seconds, the links and the planned ones."""
    tracks, calls = today.tracks, today.calls
    here = np.flatnonzero(calls.link >= 0)
    runs = pd.Series(calls.departure[here + 1] - calls.departure[here]).groupby(calls.link[here])
    seconds = runs.median().reindex(range(len(tracks.starts))).fillna(_UNKNOWN_LINK).clip(lower=1)
    own = np.column_stack([seconds, np.ones(len(seconds)), is_planned[:-1]])[..., None]
    best = np.zeros((len(seconds), 3, len(tracks.stations)))
    best[:, 0] = np.inf
    on_foot: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for (here_, there), walk in tracks.walks.items():
        on_foot[here_].append((there, walk))
    feeders: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for link, end in enumerate(tracks.ends.tolist()):
        for station, walk in [(end, 0.0), *on_foot[end]]:
            best[link, :, station] = own[link, :, 0] + (walk, 0, 0)
        for onward, change in tracks.changes[link]:
            waits = (link, onward) not in tracks.through
            feeders[onward].append((link, change + _WAIT_AT_A_CHANGE * waits))

    # Bellman and Ford's method, for all destinations at once. Going on from the link just
    # bettered takes a whole line in one sweep.
    waiting, is_waiting = deque(range(len(seconds))), [True] * len(seconds)
    while waiting:
        onward = waiting.popleft()
        is_waiting[onward] = False
        for link, change in feeders[onward]:
            wins = best[onward, 0] + (own[link, 0, 0] + change) < best[link, 0]
            if wins.any():
                np.copyto(best[link], best[onward] + own[link], where=wins)
                best[link, 0, wins] += change
                if not is_waiting[link]:
                    is_waiting[link] = True
                    (waiting.append if change else waiting.appendleft)(link)
    return best
