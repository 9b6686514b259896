"""Rides on the new trips that fare_rules.txt gives no fare."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import combinations, product

from transitplan_core.gtfs.feed import Feed
from transitplan_core.writing.new_trips import NewTrip


def rides_without_fare(
    feed: Feed, routes: Collection[str], new: Sequence[NewTrip]
) -> dict[tuple[str, str, str], list[str]]:
    """The rides that have a fare on one of a line's routes, but not on their new trip's.

    Returns:
        For each route, origin zone and destination zone, the ids of the trips that offer the ride.
    """
    columns = ("route_id", "origin_id", "destination_id")
    table = feed.optional_table("fare_rules", *columns)
    if len(routes) < 2 or not table["route_id"].isin(list(routes)).any():
        return {}
    rules = set(zip(*(table[column].tolist() for column in columns), strict=True))
    stops = feed.table("stops", optional=["zone_id"])
    zone_of = dict(zip(stops["stop_id"].tolist(), stops["zone_id"].tolist(), strict=True))

    def has_fare(*ride: str) -> bool:
        """A blank in a rule matches anything."""
        return not rules.isdisjoint(product(*((each, "") for each in ride)))

    patterns = defaultdict(list)
    for trip in new:
        zones = tuple(zone_of.get(row["stop_id"], "") for _, row in trip.calls)
        patterns[trip.trip.route, zones].append(trip.row["trip_id"])
    missing: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for (route, zones), trips in patterns.items():
        for ride in dict.fromkeys(combinations(zones, 2)):
            if not has_fare(route, *ride) and any(has_fare(other, *ride) for other in routes):
                missing[route, *ride] += trips
    return dict(missing)
