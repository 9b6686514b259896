"""Which of a route's trips are not its passenger trains."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.routes import BUS_WORDS, RAIL_TYPES, Route

_TYPE_COLUMNS = ("trip_route_type", "route_type")
"""Columns by which some agencies give one trip another mode than its route's."""

_NAME_COLUMNS = ("trip_headsign", "trip_short_name")
_BUS_NUMBER = r"(?:bus|sev)(?:[^a-z]|$)"
"""How the number of a bus begins. SEV is German for a rail replacement."""

_BUS_SIGN = r"^bus(?: to |:| - )|(?: -| by) bus$"
"""A sign that says that the trip is a bus, and not that it goes to a bus station."""

_EMPTY_WORDS = (
    r"[*( ]*(?:sorry[, ]*)?(?:not in service|out of service|do not board|no passengers)(?:\W.*)?|"
    r"[*( ]*(?:test train|dienstfahrt|試運転|empty(?: coaching stock| stock| train)?|"
    r"ecs|dead ?head|non[- ]revenue|leerfahrt|betriebsfahrt|nicht einsteigen|sans voyageurs?|"
    r"sin servicio|fuori servizio|niet instappen|回送)[*)!. ]*"
)
"""What an empty train's sign says."""


def buses(
    schedule: Schedule, routes: Mapping[str, Route], named: Collection[str]
) -> NDArray[np.bool_]:
    """For each trip, whether it is on a rail route and yet marked as a bus or the like.

    Args:
        schedule: The trips.
        routes: By id.
        named: The routes that were asked for. If they run nothing else, their buses are meant.
    """
    trips = schedule.trips
    found = np.zeros(len(trips), bool)
    for column in trips.columns.intersection(list(_TYPE_COLUMNS)):
        kinds = pd.to_numeric(trips[column], errors="coerce")
        found |= (kinds.notna() & ~kinds.isin(RAIL_TYPES)).to_numpy(bool)
    for column in trips.columns.intersection(list(_NAME_COLUMNS)):
        found |= trips[column].str.contains(BUS_WORDS, case=False).to_numpy(bool)
    if "trip_short_name" in trips:
        found |= trips["trip_short_name"].str.match(_BUS_NUMBER, case=False).to_numpy(bool)
    found |= trips["trip_headsign"].str.contains(_BUS_SIGN, case=False).to_numpy(bool)
    rail = [route.id for route in routes.values() if route.is_rail]
    found &= trips["route_id"].isin(rail).to_numpy(bool)
    asked = trips["route_id"].isin(list(named)).to_numpy(bool)
    return found & ~asked if found[asked].all() else found


def empty_moves(schedule: Schedule) -> NDArray[np.bool_]:
    """For each trip, whether nobody can board it and then alight, or its sign says so."""
    calls, size = schedule.calls, len(schedule.trips)
    first_on, last_off = np.full(size, len(calls.trip)), np.full(size, -1)
    np.minimum.at(first_on, calls.trip[calls.boards], np.flatnonzero(calls.boards))
    np.maximum.at(last_off, calls.trip[calls.alights], np.flatnonzero(calls.alights))
    signed = (
        schedule.trips["trip_headsign"]
        .str.fullmatch(f"(?:{_EMPTY_WORDS})", case=False)
        .to_numpy(bool)
    )
    return ((first_on >= last_off) | signed) & (np.diff(schedule.bounds) > 1)
