"""Finding stations whose position cannot be right, from how fast trains would have to run."""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.line import Station
from transitplan_core.network.stations import kilometres

_ROUNDING = 60
"""Seconds added to each link, since whole minutes can leave it none."""

_ALWAYS_PLAUSIBLE_KM_H = 90
_NEVER_PLAUSIBLE_KM_H = 400
_TIMES_USUAL = 3
"""Between those two speeds, a link may be this many times as fast as its route's median."""

_FAST_LINE_KM_H = 250
"""What is plausible on a link that also takes `_TIMES_USUAL` times as long as is usual."""

_MOST_IN_A_ROW = 3
_CALLS_AT_ONCE = 1_000_000


def misplaced_stations(
    stations: Mapping[str, Station], schedule: Schedule, station_at: Sequence[str]
) -> list[str]:
    """The ids of the stations that trains could not reach from the others in the time given.

    Args:
        stations: By id.
        schedule: The trips.
        station_at: The station of each of the schedule's `stop_ids`.
    """
    links = _links(stations, schedule, station_at)
    usual = links.groupby("route")[["speed", "seconds"]].transform("median")
    is_long = links["seconds"] > _TIMES_USUAL * usual["seconds"]
    floor = np.where(is_long, _FAST_LINE_KM_H, _ALWAYS_PLAUSIBLE_KM_H)
    limit = np.clip(_TIMES_USUAL * usual["speed"].to_numpy(), floor, _NEVER_PLAUSIBLE_KM_H)
    too_fast = links["speed"] > limit
    if not too_fast.any():
        return []

    # The plausible links join the stations into groups that agree with each other. Where two
    # groups disagree, the larger is believed.
    plausible: nx.Graph[str] = nx.Graph()
    plausible.add_nodes_from(stations)
    plausible.add_edges_from(links[~too_fast][["start", "end"]].to_numpy().tolist())
    disputed: nx.Graph[str] = nx.Graph()
    disputed.add_weighted_edges_from(
        links[too_fast][["start", "end", "seconds"]].itertuples(index=False)
    )
    plausible.add_edges_from(_agreeing_across(disputed, stations))
    groups = sorted(nx.connected_components(plausible), key=len, reverse=True)
    size = {station: len(group) for group in groups for station in group}
    misplaced: set[str] = set()
    for group in groups:
        rivals = {other for each in group if each in disputed for other in disputed[each]}
        outvoted = any(size[other] > len(group) for other in rivals - misplaced)
        if len(group) <= _MOST_IN_A_ROW and outvoted:
            misplaced |= group
    return sorted(misplaced)


def _agreeing_across(
    disputed: "nx.Graph[str]", stations: Mapping[str, Station]
) -> Iterator[tuple[str, str]]:
    """The pairs of stations that agree with each other, though not with those between them."""
    for start in disputed:
        for end, path in nx.single_source_shortest_path(
            disputed, start, _MOST_IN_A_ROW + 1
        ).items():
            hours = nx.path_weight(disputed, path, "weight") / 3600
            length = kilometres(stations[start], stations[end]) or 0
            if len(path) > 2 and length <= _ALWAYS_PLAUSIBLE_KM_H * hours:
                yield start, end


def _median_times(schedule: Schedule) -> Iterator[tuple[int, int, int, float]]:
    """Each route's number, with a stop, its next and the median time between them."""
    calls = schedule.calls
    routes, _ = pd.factorize(schedule.trips["route_id"])
    # A few routes at a time, since grouping a large feed's calls at once sets the peak of memory.
    parts = 1 + len(calls.trip) // _CALLS_AT_ONCE
    for part in range(parts):
        some = calls.where((routes % parts == part)[calls.trip])
        here, there = some.hops()
        seconds = pd.Series(some.arrival[there] - some.departure[here])
        links = [routes[some.trip[here]], some.stop[here], some.stop[there]]
        medians = seconds.groupby(links).median()
        for (route, first, second), time in zip(medians.index, medians.tolist(), strict=True):
            yield route, first, second, time


def _links(
    stations: Mapping[str, Station], schedule: Schedule, station_at: Sequence[str]
) -> pd.DataFrame:
    """Each route's median time and speed, in km/h, from each placed station to its next."""
    lengths: dict[tuple[str, str], float | None] = {}
    rows = []
    for route, first, second, time in _median_times(schedule):
        start, end = station_at[first], station_at[second]
        if (start, end) not in lengths:
            lengths[start, end] = kilometres(stations[start], stations[end])
        if (length := lengths[start, end]) is not None and start != end:
            rows.append((route, start, end, time, 3600 * length / (max(0, time) + _ROUNDING)))
    links = pd.DataFrame(rows, columns=["route", "start", "end", "seconds", "speed"])
    return links.astype({"seconds": np.float64, "speed": np.float64})
