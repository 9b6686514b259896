"""The graph of a network: stations, the links that trains run, and walks between stations."""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.journey import Journey
from transitplan_core.network.line import Station
from transitplan_core.network.stations import close_pairs, kilometres, station_of_stops
from transitplan_core.times import Window

WALK_KM = 0.25
"""Stations this close count as an interchange, whether or not transfers.txt says so."""

WALK_SECONDS = 240
WALK = ("walk", "")


def station_graph(stations: Mapping[str, Station]) -> "nx.MultiDiGraph[str]":
    """A graph with a node for each station, and no links yet."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for station in stations.values():
        graph.add_node(
            station.id, name=station.name, latitude=station.latitude, longitude=station.longitude
        )
    return graph


def add_links(
    graph: "nx.MultiDiGraph[str]",
    stations: Mapping[str, Station],
    schedule: Schedule,
    journeys: Sequence[Journey],
    window: Window,
) -> None:
    """Add a link for each route and direction whose trains stop at one station and then another."""
    links = _hops(stations, schedule, journeys, window).groupby(
        ["start", "end", "route", "direction"], observed=True
    )
    seconds = links["seconds"].mean()
    seconds = seconds.fillna(120 if seconds.isna().all() else seconds.median()).clip(lower=1)
    rows = zip(seconds.index, seconds.tolist(), links["trains"].sum().tolist(), strict=True)
    for (start, end, route, direction), mean, trains in rows:
        graph.add_edge(
            start,
            end,
            (route, direction),
            seconds=mean,
            kilometres=kilometres(stations[start], stations[end]),
            trains_per_hour=trains * 3600 / window.seconds,
        )


def _hops(
    stations: Mapping[str, Station], schedule: Schedule, journeys: Sequence[Journey], window: Window
) -> pd.DataFrame:
    """A row for each trip's way from one stop to its next, with its runs in the window."""
    calls, trips = schedule.calls, schedule.trips
    station_of = station_of_stops(stations)
    station_at = pd.Categorical([station_of[stop] for stop in schedule.stop_ids])
    runs, in_window = np.zeros(len(trips)), np.zeros(len(trips))
    for journey in journeys:
        runs[journey.trip] += 1
        if journey.leaves in window:
            in_window[journey.trip] += 1
    at = np.flatnonzero(calls.stops & (runs[calls.trip] > 0))
    same_trip = calls.trip[at[1:]] == calls.trip[at[:-1]]
    here, there = at[:-1][same_trip], at[1:][same_trip]
    trip = calls.trip[here]
    hops = pd.DataFrame(
        {
            "start": station_at[calls.stop[here]],
            "end": station_at[calls.stop[there]],
            "route": pd.Categorical(trips["route_id"])[trip],
            "direction": pd.Categorical(trips["direction_id"])[trip],
            "seconds": calls.arrival[there] - calls.departure[here],
            "trains": in_window[trip],
        }
    )
    return hops[hops["start"] != hops["end"]]


def add_walks(graph: "nx.MultiDiGraph[str]", stations: Mapping[str, Station], feed: Feed) -> None:
    """Add a walk each way between stations that transfers.txt joins, or that are close."""
    for start, end in (*transfers(stations, feed), *close_pairs(stations.values(), WALK_KM)):
        for one, other in ((start, end), (end, start)):
            graph.add_edge(one, other, WALK, seconds=WALK_SECONDS, kilometres=0, trains_per_hour=0)


def transfers(stations: Mapping[str, Station], feed: Feed) -> Iterator[tuple[str, str]]:
    """The pairs of stations between which transfers.txt lets riders change."""
    station_of = station_of_stops(stations)
    rows = feed.optional_table("transfers", "from_stop_id", "to_stop_id", "transfer_type")
    rows = rows[rows["transfer_type"] != "3"]
    for stops in zip(rows["from_stop_id"].tolist(), rows["to_stop_id"].tolist(), strict=True):
        start, end = map(station_of.get, stops)
        if start and end and start != end:
            yield start, end
