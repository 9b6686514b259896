"""A feed's routes: which are rail, and which one a name means."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.names import split_names

RAIL_TYPES = frozenset(
    {0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400}
)
"""Trams, metros, railways, funiculars and monorails, with their extended route types."""

_METRO_TYPES = frozenset({1, 401, 402})

BUS_WORDS = (
    "replacement (?:bus|coach)|(?:rail|train|bus)[- ]replacement|shuttle bus|bus shuttle|"
    "bus substitution|substitute bus|bustitution|ersatzverkehr|ersatzbus|"
    "(?:bus|car) de (?:remplacement|substitution)|bus sostitutivo|bús sustitutivo|"
    r"vervangend vervoer|ersättningsbuss|buss for tog|togbus|代行バス|[(\[]bus[)\]]"
)
"""What marks a bus that stands in for trains, in the name of a route or a trip."""


@dataclass(frozen=True)
class Route:
    """A row of routes.txt."""

    id: str
    short_name: str
    long_name: str
    is_rail: bool
    is_metro: bool = False

    @property
    def name(self) -> str:
        """What people call it."""
        return self.short_name or self.long_name or self.id


def read_routes(feed: Feed) -> tuple[dict[str, Route], values.BadRows]:
    """Every route by id, in the feed's order, and the errors in their rows."""
    names = ("route_short_name", "route_long_name")
    table = feed.table("routes", "route_id", "route_type", optional=names)
    bad = feed.source("routes").overfull
    first = values.keyed(feed, "routes", table, "route_id", bad)
    values.require(feed, "routes", first["route_type"], bad)
    kinds = values.wholes(feed, "routes", first["route_type"], bad)
    rows = zip(*(first[name].tolist() for name in ("route_id", *names)), kinds, strict=True)
    routes = {}
    for id_, short, long, kind in rows:
        is_rail = kind in RAIL_TYPES and not re.search(BUS_WORDS, f"{short} {long}", re.I)
        routes[id_] = Route(id_, short, long, is_rail, kind in _METRO_TYPES)
    return routes, bad


def resolve_routes(routes: Mapping[str, Route], entries: Iterable[str], feed: str) -> list[str]:
    """The ids of the routes named by id, short name or long name, or `all`. Rail comes first."""

    def matches(text: str) -> list[Route]:
        if text in routes:
            return [routes[text]]
        for field in ("id", "short_name", "long_name"):
            found = [r for r in routes.values() if getattr(r, field).casefold() == text.casefold()]
            if found:
                return [route for route in found if route.is_rail] or found
        return []

    ids: dict[str, None] = {}
    for name in split_names(entries, lambda text: bool(matches(text))):
        rail = [route for route in routes.values() if route.is_rail]
        if not (found := matches(name) or (rail if name.casefold() == "all" else [])):
            labels = [
                label for route in rail for label in (route.id, route.short_name, route.long_name)
            ]
            raise InputError(
                f'{feed}: there is no route "{name}".{did_you_mean(name, labels)}',
                f"Its rail routes are: {describe(rail)}.",
            )
        ids |= dict.fromkeys(route.id for route in found)
    return list(ids)


def describe(routes: Iterable[Route]) -> str:
    """A list of routes for a message."""
    labels = [
        r.id if r.name.casefold() == r.id.casefold() else f"{r.id} ({r.name})" for r in routes
    ]
    if len(labels) > 40:
        labels = [*labels[:40], "..."]
    return ", ".join(labels) or "none"
