"""How long a change of trains takes, by transfers.txt."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from transitplan_core.network.graph import WALK_SECONDS, add_walks, station_graph
from transitplan_core.network.network import Network
from transitplan_core.timetable.tracks import TrackMap

_TIMED, _IMPOSSIBLE = 1, 3
_NARROWING = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")


def stated_seconds(network: Network) -> dict[tuple[str, str], float]:
    """The seconds from one stop to another, in the rows that hold for every route and trip."""
    columns = ("from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time")
    rows = network.feed.optional_table("transfers", *columns, *_NARROWING)
    rows = rows[rows[list(_NARROWING)].eq("").all(axis=1)]
    kind, seconds = (pd.to_numeric(rows[name], errors="coerce") for name in columns[2:])
    seconds = seconds.astype(float).where(seconds >= 0)
    seconds = seconds.mask(kind.eq(_TIMED).fillna(False) & seconds.isna(), 0)
    seconds = seconds.mask(kind.eq(_IMPOSSIBLE).fillna(False), np.inf)
    stops = zip(rows["from_stop_id"].tolist(), rows["to_stop_id"].tolist(), strict=True)
    return {pair: each for pair, each in zip(stops, seconds.tolist(), strict=True) if each >= 0}


def timed_transfers(network: Network, position: Mapping[str, int]) -> frozenset[int]:
    """The stations at which trains are said to wait for each other."""
    rows = network.feed.optional_table("transfers", "from_stop_id", "transfer_type")
    stops = rows["from_stop_id"][rows["transfer_type"] == str(_TIMED)].tolist()
    return frozenset(position[stop] for stop in stops if stop in position)


def walks_between(
    network: Network, position: Mapping[str, int], stated: Mapping[tuple[str, str], float]
) -> dict[tuple[int, int], float]:
    """The seconds between stations that transfers.txt joins, or that are close."""
    graph = station_graph(network.stations)
    add_walks(graph, network.stations, network.feed)
    given: dict[tuple[int, int], float] = {}
    for (start, end), seconds in stated.items():
        if start in position and end in position:
            pair = position[start], position[end]
            given[pair] = min(seconds, given.get(pair, np.inf))
    pairs = {(position[a], position[b]) for a, b in graph.edges() if {a, b} <= position.keys()}
    walks = {pair: given.get(pair, WALK_SECONDS) for pair in pairs}
    return {pair: seconds for pair, seconds in walks.items() if seconds < np.inf}


def transfers_between(
    tracks: TrackMap, stops: Sequence[tuple[str, str]], stated: Mapping[tuple[str, str], float]
) -> dict[tuple[int, int], float]:
    """The stated seconds from each link to those that a rider can change to.

    Args:
        tracks: The links.
        stops: The `stop_id` that each link's trains mostly leave from, and the one they reach.
        stated: From `stated_seconds`. A row for two platforms comes before one for their stations.
    """
    found = {}
    for link, end in enumerate(tracks.ends.tolist() if stated else ()):
        for onward, _ in tracks.entrances[end]:
            froms = stops[link][1], tracks.stations[end].id
            tos = stops[onward][0], tracks.stations[tracks.starts[onward]].id
            given = [stated[a, b] for a in froms for b in tos if (a, b) in stated]
            if given:
                found[link, onward] = given[0]
    return found
