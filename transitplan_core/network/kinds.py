"""Which of a route's trips are not its passenger trains."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.routes import BUS_WORDS, RAIL_TYPES, Route

_TYPE_COLUMNS = ("trip_route_type", "route_type")
"""Columns by which some agencies give one trip another mode than its route's."""

_KIND_COLUMN = re.compile("category|mode$|type$|revenue|trip_short_name")
_NAME_COLUMNS = ("trip_headsign", "trip_short_name")
_BUS_NUMBER = r"(?:bus|sev)(?:[^a-z]|$)"
"""How the number of a bus begins. SEV is German for a rail replacement."""

_BUS_SIGN = r"^bus(?: to |:| - )|(?: -| by) bus$"
"""A sign that says that the trip is a bus, and not that it goes to a bus station."""

_BUS_STOP = (
    r"(?:^|[^a-z])(?:(?:auto|oce)?(?:bus|coach)|autocar|ocecar|sev|zob|gare routi[eè]re|"
    r"bus(?:stop|halte(?:stelle)?|steig|bahnhof))(?:[^a-z]|$)|バス"
)
"""A word in the id, name or description of a bus stop. `OCECar` is SNCF's, beside `OCETrain`."""

_EMPTY_WORDS = (
    r"[*( ]*(?:sorry[, ]*)?(?:not in service|out of service|do not board|no passengers)(?:\W.*)?|"
    r"[*( ]*(?:test train|dienstfahrt|試運転|empty(?: coaching stock| stock| train)?|"
    r"ecs|dead ?head|non[-_ ]revenue|leerfahrt|betriebsfahrt|nicht einsteigen|sans voyageurs?|"
    r"sin servicio|fuori servizio|niet instappen|回送)[*)!. ]*"
)
"""What an empty train's sign says."""


def buses(
    feed: Feed, schedule: Schedule, routes: Mapping[str, Route], named: Collection[str]
) -> NDArray[np.bool_]:
    """For each trip, whether it is on a rail route and yet marked as a bus or the like.

    Args:
        feed: The feed.
        schedule: The trips.
        routes: By id.
        named: The routes that were asked for. If they run nothing else, their buses are meant.
    """
    trips = schedule.trips
    by_code, by_word = bus_stops(feed)
    found = _mostly_at(schedule, by_code) | at_stops_named_for_buses(schedule, by_word)
    found &= ~declared_trains(trips)
    for column in trips.columns.intersection(list(_TYPE_COLUMNS)):
        kinds = pd.to_numeric(trips[column], errors="coerce")
        found |= (kinds.notna() & ~kinds.isin(RAIL_TYPES)).to_numpy(bool)
    for column in trips.columns.intersection(list(_NAME_COLUMNS)):
        found |= trips[column].str.contains(BUS_WORDS, case=False).to_numpy(bool)
    if "trip_short_name" in trips:
        found |= trips["trip_short_name"].str.match(_BUS_NUMBER, case=False).to_numpy(bool)
    found |= _of_kind(trips, "bus|autobus|sev")
    found |= trips["trip_headsign"].str.contains(_BUS_SIGN, case=False).to_numpy(bool)
    rail = [route.id for route in routes.values() if route.is_rail]
    found &= trips["route_id"].isin(rail).to_numpy(bool)
    asked = trips["route_id"].isin(list(named)).to_numpy(bool)
    return found & ~asked if found[asked].all() else found


def declared_trains(trips: pd.DataFrame) -> NDArray[np.bool_]:
    """For each trip, whether it has a rail route type of its own."""
    found = np.zeros(len(trips), bool)
    for column in trips.columns.intersection(list(_TYPE_COLUMNS)):
        found |= pd.to_numeric(trips[column], errors="coerce").isin(RAIL_TYPES).to_numpy(bool)
    return found


def bus_stops(feed: Feed) -> tuple[set[str], set[str]]:
    """The stops that a code in stops.txt gives to buses, and those that only a word does."""
    texts = ("stop_id", "stop_name", "stop_desc", "platform_code")
    stops = feed.table("stops", optional=(*texts, "vehicle_type"))
    by_code = stops["vehicle_type"].str.fullmatch("3|[27][0-9][0-9]")
    by_code |= stops["platform_code"].str.match(_BUS_NUMBER, case=False)
    by_word = np.any([stops[text].str.contains(_BUS_STOP, case=False) for text in texts], axis=0)
    return set(stops["stop_id"][by_code]), set(stops["stop_id"][by_word])


def _mostly_at(schedule: Schedule, stops: Collection[str]) -> NDArray[np.bool_]:
    """For each trip, whether most of its calls are at some stops."""
    calls, marked = schedule.calls, np.asarray(pd.Index(schedule.stop_ids).isin(stops))
    counts = np.bincount(calls.trip[marked[calls.stop]], minlength=len(schedule.trips))
    mostly: NDArray[np.bool_] = 2 * counts > np.diff(schedule.bounds)
    return mostly


def at_stops_named_for_buses(schedule: Schedule, stops: set[str]) -> NDArray[np.bool_]:
    """For each trip, whether it mostly calls at stops that a word gives to buses.

    A tram may stop at the Bus Station. So a word counts only at stops that no train uses, and on
    a route that has trains.
    """
    found = _mostly_at(schedule, stops)
    if found.any():
        calls, routes = schedule.calls, schedule.trips["route_id"]
        of_trains = (schedule.stop_ids[n] for n in np.unique(calls.stop[~found[calls.trip]]))
        found = _mostly_at(schedule, stops.difference(of_trains))
        found &= routes.isin(routes[~found].unique()).to_numpy(bool)
    return found


def _of_kind(trips: pd.DataFrame, words: str) -> NDArray[np.bool_]:
    """For each trip, whether its name, or an agency's column of kinds, is just some words."""
    found = np.zeros(len(trips), bool)
    for column in filter(_KIND_COLUMN.search, trips.columns):
        found |= trips[column].str.fullmatch(f"(?:{words})", case=False).to_numpy(bool)
    return found


def _signed_empty(feed: Feed, schedule: Schedule) -> NDArray[np.bool_]:
    """For each trip, whether its sign, or that at every stop but its last, says it is empty."""
    pattern, calls = f"(?:{_EMPTY_WORDS})", schedule.calls
    signed = schedule.trips["trip_headsign"].str.fullmatch(pattern, case=False).to_numpy(bool)
    if "stop_headsign" not in feed.source("stop_times").columns:
        return signed
    signs = feed.table("stop_times")["stop_headsign"]
    distinct = pd.Series(signs.unique(), dtype="str")
    says_so = signs.isin(distinct[distinct.str.fullmatch(pattern, case=False)]).to_numpy(bool)
    counts = np.bincount(calls.trip[says_so[calls.row]], minlength=len(signed))
    firsts = np.minimum(schedule.bounds[:-1], len(calls.row) - 1)
    all_along = says_so[calls.row[firsts]] & (counts >= np.diff(schedule.bounds) - 1)
    either: NDArray[np.bool_] = signed | all_along
    return either


def empty_moves(feed: Feed, schedule: Schedule) -> NDArray[np.bool_]:
    """For each trip, whether nobody can board it and then alight, or its sign says so."""
    calls, size = schedule.calls, len(schedule.trips)
    first_on, last_off = np.full(size, len(calls.trip)), np.full(size, -1)
    np.minimum.at(first_on, calls.trip[calls.boards], np.flatnonzero(calls.boards))
    np.maximum.at(last_off, calls.trip[calls.alights], np.flatnonzero(calls.alights))
    signed = _signed_empty(feed, schedule) | _of_kind(schedule.trips, _EMPTY_WORDS)
    return ((first_on >= last_off) | signed) & (np.diff(schedule.bounds) > 1)
