"""The rules `conflict` and `single_track`: no new train comes too close to any other."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags, Ints
from transitplan_core.evaluation.results import Blocker
from transitplan_core.evaluation.rules.words import blocker_at, clock, train_at, trip_at
from transitplan_core.evaluation.single_track import meetings
from transitplan_core.evaluation.track_use import TrackUse, following
from transitplan_core.timetable.day import DayTimetable
from transitplan_core.timetable.trips import Trip
from transitplan_core.timetable.two_trains import (
    LEEWAY,
    Bounds,
    Conflict,
    SharedStation,
    bounds_of_calls,
    conflicts_between,
)

_TRAINS_AHEAD = 4
"""Each train is set against so many of those that follow it on its track."""


def day_conflicts(timetable: DayTimetable, use: TrackUse, is_new: Flags) -> list[Conflict]:
    """The conflicts that any of the new trips is in, in order of time.

    Pairs that are too close by their interpolated times are then followed with care.
    """
    if not is_new.any():
        return []
    calls = timetable.calls
    at_platform, on_link = use.sides(calls, use.kinds_of(timetable))
    pairs = np.sort(calls.trip[_suspects(timetable, use, at_platform, on_link)], axis=0)
    pairs = np.unique(pairs[:, is_new[pairs].any(axis=0) & (pairs[0] != pairs[1])], axis=1)
    if not pairs.size:
        return []
    is_timed = calls.stops & calls.timed
    is_known = is_timed & np.roll(is_timed, -1) & (calls.link >= 0)
    runs = np.where(is_known, np.roll(calls.arrival, -1) - calls.departure, np.nan)
    usual = pd.Series(runs).groupby(calls.link).transform("quantile", 0.75).to_numpy()
    slowest = np.fmax(usual, runs) + LEEWAY
    is_first = ~np.isin(np.arange(len(use.clearance)), use.tracks.platforms[1])

    @cache
    def followed(trip: int) -> tuple[Trip, list[Bounds]]:
        found = timetable.trip(trip)
        return found, bounds_of_calls(found, slowest[calls.bounds[trip] :])

    def shared(one: int, other: int, pair: tuple[int, int]) -> SharedStation:
        platform = at_platform[one] // 2
        first, second = (
            followed(trip)[1][call - calls.bounds[trip]]
            for trip, call in zip(pair, (one, other), strict=True)
        )
        return SharedStation(
            timetable.tracks.stations[calls.station[one]].id,
            (first, second),
            (use.clearance if calls.timed[one] and calls.timed[other] else use.untimed_clearance)[
                platform
            ],
            use.headway[platform],
            can_pass=use.can_pass[platform],
            is_first=is_first[platform],
            came_apart=on_link[one - 1] != on_link[other - 1],
            stand_apart=at_platform[one] != at_platform[other],
        )

    found = []
    for pair in map(tuple, pairs.T.tolist()):
        if all(timetable.trips[trip].tie == "divides" for trip in pair):
            continue
        trips = followed(pair[0])[0], followed(pair[1])[0]
        for stretch in _shared_stretches(calls.bounds, at_platform // 2, pair):
            found += conflicts_between(trips, [shared(*both, pair) for both in stretch])
    return sorted(found, key=lambda conflict: conflict.time)


def _suspects(timetable: DayTimetable, use: TrackUse, at_platform: Ints, on_link: Ints) -> Ints:
    """Pairs of calls that are too close at a platform, or change order on a link."""
    calls, found = timetable.calls, []
    arrives, leaves, reaches = calls.arrival, calls.departure, np.roll(calls.arrival, -1)
    for first, second in following(at_platform, arrives, _TRAINS_AHEAD):
        platform, are_timed = at_platform[first] // 2, calls.timed[first] & calls.timed[second]
        clearance = np.where(are_timed, use.clearance[platform], use.untimed_clearance[platform])
        close = arrives[second] - leaves[first] <= clearance - 0.5
        first, second = first[close], second[close]
        platform = at_platform[first] // 2
        margin = np.minimum(arrives[second] - arrives[first], leaves[first] - leaves[second])
        overtakes = use.can_pass[platform] & (margin >= use.headway[platform])
        found.append([first[~overtakes], second[~overtakes]])
    for first, second in following(on_link, leaves, _TRAINS_AHEAD):
        swaps = (reaches[second] < reaches[first]) & (on_link[first] >= 0)
        found.append([first[swaps], second[swaps]])
    return np.hstack(found)


def _shared_stretches(
    bounds: Ints, platform: Ints, pair: tuple[int, int]
) -> list[list[tuple[int, int]]]:
    """Each run of platforms that two trips both use, as pairs of their calls."""
    one, other = (np.arange(bounds[trip], bounds[trip + 1]) for trip in pair)
    stretches: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for a, b in (np.argwhere(platform[one, None] == platform[other]) + bounds[list(pair)]).tolist():
        stretches[a, b] = [*stretches.pop((a - 1, b - 1), []), (a, b)]
    return list(stretches.values())


def conflict_blockers(timetable: DayTimetable, conflicts: Iterable[Conflict]) -> Iterator[Blocker]:
    """A blocker for each two trains that conflict, at the first place where they do."""
    tracks, seen = timetable.tracks, set()
    for conflict in conflicts:
        ahead, behind = (trip.label for trip in conflict.trips)
        if (pair := frozenset((ahead, behind))) in seen:
            continue
        seen.add(pair)
        name = tracks.stations[tracks.position[conflict.station]].name
        place = f"at {name} at {clock(conflict.time)}"
        if conflict.rule == "overtaking":
            problem = f"{behind} overtakes {ahead} {place}, where there is no passing track."
            way_out = "If there is one, name it in --passing or --express-track."
        else:
            problem = f"{behind} is {conflict.missing} s too close to {ahead} {place}."
            way_out = f"If the signalling allows that, lower --{conflict.rule.replace('_', '-')}."
        yield Blocker(
            "conflict", problem, way_out, (ahead, behind), conflict.station, conflict.time
        )


def single_track_blockers(
    timetable: DayTimetable, use: TrackUse, is_new: Flags
) -> Iterator[Blocker]:
    """A blocker for each new train that meets another head on."""
    calls = timetable.calls
    for one, other in meetings(timetable, use.is_single):
        if is_new[trip_at(timetable, one)] or is_new[trip_at(timetable, other)]:
            when = clock(max(calls.departure[one], calls.departure[other]))
            problem = (
                f"{train_at(timetable, one)} and {train_at(timetable, other)} meet at {when} "
                f"on the single track from {timetable.tracks.link_name(calls.link[one])}."
            )
            way_out = "If it is double, list only the single sections in --single-track, or none."
            yield blocker_at(timetable, "single_track", problem, way_out, one, other)
