"""What a feed ties to a platform, which riders lose if their train uses another."""

from collections import defaultdict
from functools import cached_property

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.writing.old_trips import rows_of

_ACCESS = {"1": 2, "2": 0}
"""`wheelchair_boarding` from worst to best. No information lies between."""

_TABLES_OF_PAIRS = {
    "pathways": "pathways",
    "transfers": "transfer rules",
    "fare_leg_join_rules": "through fares",
}


class PlatformFeatures:
    """Each stop's fare zone, fare areas, wheelchair access and ties to other stops."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._known: dict[tuple[str, str], list[str]] = {}

    def lost(self, usual: str, other: str) -> list[str]:
        """What riders have at one stop and not at another, in words."""
        if (usual, other) not in self._known:
            zones = [self._stop(stop)["zone_id"] for stop in (usual, other)]
            losses = {
                "fare zone": bool(zones[0]) and zones[0] != zones[1],
                "fare area": self._areas_of(usual) != self._areas_of(other),
                "wheelchair access": self._access(other) < self._access(usual),
            }
            losses |= {
                what: usual in tied and other not in tied for what, tied in self._ties.items()
            }
            self._known[usual, other] = [what for what, is_lost in losses.items() if is_lost]
        return self._known[usual, other]

    def _stop(self, stop: str) -> Row:
        stops = self._feed.table(
            "stops", optional=("zone_id", "parent_station", "wheelchair_boarding")
        )
        return next(iter(rows_of(stops[stops["stop_id"] == stop])), defaultdict(str))

    def _access(self, stop: str) -> int:
        """A platform that gives no information takes its station's."""
        row = self._stop(stop)
        station = self._stop(row["parent_station"])
        return _ACCESS.get(
            row["wheelchair_boarding"], _ACCESS.get(station["wheelchair_boarding"], 1)
        )

    def _areas_of(self, stop: str) -> set[str]:
        """A platform that is in no area of its own is in its station's."""
        rows = self._feed.optional_table("stop_areas", "area_id", "stop_id")
        own, inherited = (
            set(rows["area_id"][rows["stop_id"] == each])
            for each in (stop, self._stop(stop)["parent_station"])
        )
        return own or inherited

    @cached_property
    def _ties(self) -> dict[str, set[str]]:
        """The platforms that each table of pairs names, themselves or by a boarding area."""
        stops = self._feed.table("stops", optional=("parent_station", "location_type"))
        areas = stops[stops["location_type"].str.match("4")]
        ties = {}
        for table, what in _TABLES_OF_PAIRS.items():
            trips = ("from_trip_id", "to_trip_id")
            rows = self._feed.optional_table(table, "from_stop_id", "to_stop_id", *trips)
            rows = rows[(rows[list(trips)] == "").all(axis=1)]
            named = {*rows["from_stop_id"].unique(), *rows["to_stop_id"].unique()}
            ties[what] = named.union(areas["parent_station"][areas["stop_id"].isin(named)])
        return ties
