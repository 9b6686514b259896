"""When today's trains leave each station, and so when a counted train's riders came for it."""

import numpy as np
import pandas as pd

from transitplan_core.demand.estimates import Floats
from transitplan_core.network.network import Network

_LONGEST_SPREAD = 1800
"""How far either side of its departure a train's riders may come."""


def todays_departures(network: Network) -> pd.DataFrame:
    """A row for each stop of the date's trains, in order.

    Returns:
        The train's number as `run`, and its `trip_id`, `route`, `station` and `departure`.
    """
    schedule = network.schedule
    journeys = [journey for journey in network.journeys if journey.day == 0]
    trips = np.array([journey.trip for journey in journeys], np.int64)
    first, sizes = schedule.bounds[trips], np.diff(schedule.bounds)[trips]
    run = np.arange(len(trips)).repeat(sizes)
    at = np.arange(sizes.sum()) + (first - (sizes.cumsum() - sizes))[run]
    stations = np.array([network.station_of[stop] for stop in schedule.stop_ids], object)
    times = schedule.calls.departure[at] + np.array([each.shift for each in journeys])[run]
    calls = pd.DataFrame(
        {
            "run": run,
            "trip_id": schedule.trips["trip_id"].to_numpy()[trips[run]],
            "route": schedule.trips["route_id"].to_numpy()[trips[run]],
            "station": stations[schedule.calls.stop[at]],
            "departure": pd.Series(times, dtype=float).interpolate(),
        }
    )
    return calls.iloc[np.flatnonzero(schedule.calls.stops[at])].reset_index(drop=True)


def spread_around(pairs: pd.DataFrame, calls: pd.DataFrame) -> tuple[Floats, Floats]:
    """When riders come for a train: from halfway since the one before, to halfway to the next.

    Nobody comes after the last train.

    Args:
        pairs: `origin`, `destination`, and the train's `departure` from the origin.
        calls: From `todays_departures`.

    Returns:
        Each row's start and end.
    """
    times = pairs["departure"].to_numpy(float)
    before, after = np.full((2, len(pairs)), float(_LONGEST_SPREAD))
    runs, departures = calls["run"].to_numpy(), calls["departure"].to_numpy()
    at_station = calls.groupby("station").indices
    ends = pairs[["origin", "destination"]].to_numpy()
    for rows in pairs.groupby(["origin", "destination"]).indices.values():
        boards, alights = (np.asarray(at_station.get(each, ()), int) for each in ends[rows[0]])
        if not (len(boards) and len(alights)):
            continue
        later = alights[np.searchsorted(alights, boards).clip(max=len(alights) - 1)]
        direct = departures[boards[(later > boards) & (runs[later] == runs[boards])]]
        if not len(direct):
            continue
        direct = np.unique(direct)
        own = np.abs(direct - times[rows, None]).argmin(axis=1)  # the table's time may be late
        before[rows] = np.diff(direct, prepend=-np.inf)[own] / 2
        after[rows] = np.diff(direct, append=direct[-1])[own] / 2
    return times - before.clip(max=_LONGEST_SPREAD), times + after.clip(max=_LONGEST_SPREAD)
