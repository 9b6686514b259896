"""A feed for a line that has none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.calendar import WEEKDAYS
from transitplan_core.gtfs.distance import KM_PER_DEGREE
from transitplan_core.gtfs.feed import Feed
from transitplan_core.times import Window, format_clock

_KM_PER_SECOND = 0.014


def feed_from_stations(
    stations: pd.DataFrame,
    headway: int = 300,
    *,
    route: str = "LINE",
    service: str = "05:00-24:00",
) -> Feed:
    """A feed of one line, on which trains stop everywhere, both ways, on every day of 2026 to 2035.

    Args:
        stations: In order, with the columns `id` and `seconds`, the time from leaving the station
            before. `name`, `dwell` (30 s), `latitude` and `longitude` are optional. Without the
            last two, the stations lie on a made-up straight line, 14 m apart for every second.
        headway: Seconds between trains.
        route: The `route_id`.
        service: When trains leave each end.

    Returns:
        The feed, in memory.

    Raises:
        InputError: The table has under two stations, repeats an id, or lacks a time.
    """
    stations = _completed(stations)
    trips, calls = [], []
    hours = Window.parse(service)
    for direction in (0, 1):
        pattern = list(_pattern(stations, direction))
        for number, start in enumerate(range(hours.start, hours.end, headway), start=1):
            trip = f"{route}-{direction}-{number}"
            trips.append((route, "daily", trip, stations["name"].iloc[direction - 1], direction))
            calls += [
                (trip, format_clock(start + arrives), format_clock(start + leaves), stop, sequence)
                for sequence, (stop, arrives, leaves) in enumerate(pattern, start=1)
            ]

    def table(columns: str, *rows: tuple[object, ...]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=columns.split())

    places = stations[["id", "name", "latitude", "longitude"]].itertuples(index=False)
    tables = {
        "agency": table(
            "agency_id agency_name agency_url agency_timezone",
            ("A", "Example Rail", "https://example.org", "Etc/UTC"),
        ),
        "routes": table("route_id agency_id route_short_name route_type", (route, "A", route, 1)),
        "calendar": table(
            f"service_id {' '.join(WEEKDAYS)} start_date end_date",
            ("daily", *[1] * 7, 20260101, 20351231),
        ),
        "stops": table("stop_id stop_name stop_lat stop_lon", *places),
        "trips": table("route_id service_id trip_id trip_headsign direction_id", *trips),
        "stop_times": table("trip_id arrival_time departure_time stop_id stop_sequence", *calls),
    }
    return Feed.from_tables(tables, "the stations")


def _completed(stations: pd.DataFrame) -> pd.DataFrame:
    way_out = (
        'Give a row for each station, with a unique "id" and the "seconds" from the one before.'
    )
    if (
        not {"id", "seconds"} <= set(stations.columns)
        or len(stations) < 2
        or not stations["id"].is_unique
    ):
        raise InputError("The stations table does not describe a line.", way_out)
    seconds = pd.to_numeric(stations["seconds"], errors="coerce").to_numpy(float)[1:]
    dwell = pd.to_numeric(stations.get("dwell", pd.Series([30])), errors="coerce")
    if not ((seconds > 0).all() and (dwell >= 0).all()):
        raise InputError("The stations table has a time that is missing or not positive.", way_out)
    north = 10 + np.cumsum([0, *seconds]) * _KM_PER_SECOND / KM_PER_DEGREE
    defaults = {"name": stations["id"], "dwell": 30, "latitude": north.round(6), "longitude": 10.0}
    return stations.assign(
        **{k: v for k, v in defaults.items() if k not in stations}, seconds=[0, *seconds]
    )


def _pattern(stations: pd.DataFrame, direction: int) -> Iterator[tuple[str, float, float]]:
    """Each stop, with the times from leaving the first to reaching and leaving it."""
    links = stations["seconds"].tolist()[1:]
    order = list(zip(stations["id"], stations["dwell"].astype(float), strict=True))
    if direction:
        links, order = links[::-1], order[::-1]
    clock = 0.0
    yield order[0][0], clock, clock
    for (stop, dwell), seconds in zip(order[1:], links, strict=True):
        yield stop, clock + seconds, clock + seconds + dwell
        clock += seconds + dwell
