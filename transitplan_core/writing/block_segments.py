"""What remains of the old blocks once the replaced trips are taken out of them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.network.network import Network
from transitplan_core.times import DAY
from transitplan_core.timetable.trips import Call
from transitplan_core.writing.dates import ChangeDates


@dataclass(frozen=True)
class BlockTrip:
    """A trip of a block, of any route, by its ends. Times are on its own service day's clock.

    Attributes:
        stops: The `stop_id`s of its ends.
        mode: Its route's `route_type`. One vehicle cannot work two.
        always: Whether it runs on every date that changes.
    """

    id: str
    first: Call
    last: Call
    stops: tuple[str, str]
    mode: str
    always: bool = True


@dataclass(frozen=True)
class BlockSegment:
    """Trips that one train works in a row, and the block that they are in today, if any."""

    legs: tuple[BlockTrip, ...]
    block: str = ""


def segments_left(
    network: Network, dates: ChangeDates, removed: Collection[str]
) -> tuple[dict[str, int], list[BlockSegment]]:
    """The blocks that lose a trip, and their segments before, between and after the lost trips.

    Only the dates that change count. A trip of frequencies.txt is many trains, so in no segment.

    Returns:
        How many trips each such block had, by its id, and all the segments.
    """
    trips = network.feed.table("trips", optional=["block_id"])
    repeating = network.feed.table("frequencies", optional=["trip_id"])["trip_id"]
    trips = trips[(trips["block_id"] != "") & ~trips["trip_id"].isin(repeating.tolist())]
    broken = trips["block_id"][trips["trip_id"].isin(list(removed))].unique().tolist()
    if not broken:
        return {}, []
    legs = _legs(network, dates, trips[trips["block_id"].isin(broken)])
    segments = []
    for block, own in legs.items():
        own.sort(key=lambda leg: (leg.first.departure, leg.last.arrival))
        for is_removed, run in groupby(own, lambda leg: leg.id in removed):
            if not is_removed:
                segments.append(BlockSegment(tuple(run), block))
    return {block: len(own) for block, own in legs.items()}, segments


def unblocked_segments(
    network: Network, dates: ChangeDates, wanted: Collection[str]
) -> list[BlockSegment]:
    """A segment for each of some trips that has no block, under a name that no feed has."""
    trips = network.feed.table("trips", optional=["block_id"])
    trips = trips[(trips["block_id"] == "") & trips["trip_id"].isin(list(wanted))]
    legs = _legs(network, dates, trips)[""] if len(trips) else []
    return [BlockSegment((leg,), f"\n{leg.id}") for leg in legs]


def _legs(network: Network, dates: ChangeDates, trips: pd.DataFrame) -> dict[str, list[BlockTrip]]:
    """By block, those of some rows of trips.txt that run on a date that changes."""
    trips = trips.drop_duplicates("trip_id")
    shared = {
        service: np.isin(dates.service_days, dates.days_of(service))
        for service in trips["service_id"].unique()
    }
    trips = trips[trips["service_id"].isin([name for name, days in shared.items() if days.any()])]
    ends = _ends(network, trips["trip_id"].tolist())
    legs: dict[str, list[BlockTrip]] = defaultdict(list)
    modes = route_types(network)
    columns = (trips[name].tolist() for name in ("trip_id", "route_id", "service_id", "block_id"))
    for trip, route, service, block in zip(*columns, strict=True):
        if trip in ends:
            stops = ends[trip][0].station, ends[trip][1].station
            first, last = (
                replace(end, station=network.station_of.get(end.station, end.station))
                for end in ends[trip]
            )
            always = bool(shared[service].all())
            legs[block].append(BlockTrip(trip, first, last, stops, modes.get(route, ""), always))
    return legs


def route_types(network: Network) -> dict[str, str]:
    """Each route's `route_type`, by its id."""
    routes = network.feed.table("routes")
    return dict(zip(routes["route_id"].tolist(), routes["route_type"].tolist(), strict=True))


def _ends(network: Network, trips: Sequence[str]) -> dict[str, tuple[Call, Call]]:
    """The first and last timed calls of some trips of any route, with a stop as each `station`."""
    table = network.feed.table("stop_times")
    rows = table[table["trip_id"].isin(trips)]
    rows = rows[(rows["arrival_time"] != "") | (rows["departure_time"] != "")]
    sequence = rows["stop_sequence"].str.normalize("NFKC").str.replace(",", ".")
    rows = rows.assign(order=pd.to_numeric(sequence, errors="coerce"))
    rows = rows.sort_values("order", kind="stable")
    firsts = _calls(network, rows.drop_duplicates("trip_id", keep="first"))
    lasts = _calls(network, rows.drop_duplicates("trip_id", keep="last"))
    ends = {}
    for trip, first in firsts.items():
        if last := lasts.get(trip):
            if last.arrival < first.departure - DAY / 2:  # its clock fell back at midnight
                last = Call(last.station, last.arrival + DAY, last.departure + DAY)
            ends[trip] = first, last
    return ends


def _calls(network: Network, rows: pd.DataFrame) -> dict[str, Call]:
    """One row of stop_times.txt for each trip, as calls. Unreadable rows are left out."""
    try:
        arrival = values.clocks(network.feed, "stop_times", rows["arrival_time"])
        departure = values.clocks(network.feed, "stop_times", rows["departure_time"])
    except InputError:
        if len(rows) == 1:
            return {}
        half = len(rows) // 2
        return _calls(network, rows.iloc[:half]) | _calls(network, rows.iloc[half:])
    times = np.fmin(arrival, departure).tolist(), np.fmax(arrival, departure).tolist()
    return {
        trip: Call(stop, int(arrives), int(leaves))
        for trip, stop, arrives, leaves in zip(
            rows["trip_id"], rows["stop_id"], *times, strict=True
        )
    }
