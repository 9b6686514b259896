"""Folding a feed's stops into stations, and finding a station by what people call it."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches

import networkx as nx
import numpy as np

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.limits import MAX_STOPS, check_limit
from transitplan_core.names import split_names
from transitplan_core.network.line import Station
from transitplan_core.settings import PassingSettings

SAME_STATION_KM = 0.4
"""Stops of one name and no parent are one station if they are this close."""

_PLATFORM = re.compile(
    r"[\s,(\[/-]+((north|south|east|west|in|out)\s?bound( platform)?|[nsew]b|"
    r"(platform|track|gleis|voie|quai|binario|spoor)\s*\w{1,3})[)\]]?$",
    re.I,
)


def kilometres(one: Station, other: Station) -> float | None:
    """The great-circle distance, if both places are known."""
    if None in (one.latitude, one.longitude, other.latitude, other.longitude):
        return None
    north, east, other_north, other_east = (
        math.radians(degrees or 0)
        for degrees in (one.latitude, one.longitude, other.latitude, other.longitude)
    )
    chord = math.sin((other_north - north) / 2) ** 2
    chord += math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(min(1.0, max(0.0, chord))))


def fold_stops(feed: Feed, served: Collection[str]) -> dict[str, Station]:
    """The stations that hold the `served` stops, by id."""
    optional = ("stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station")
    table = feed.table("stops", "stop_id", optional=optional)
    check_limit(feed.source("stops").name, len(table), MAX_STOPS, "stops")
    table = values.keyed(feed, "stops", table, "stop_id")
    row_of = {stop: row for row, stop in enumerate(table["stop_id"].tolist())}
    names, codes, parents = (
        table[c].tolist() for c in ("stop_name", "stop_code", "parent_station")
    )
    if unknown := next((stop for stop in served if stop not in row_of), None):
        raise InputError(
            f'{feed.source("stop_times").name}: trains call at "{unknown}", '
            "which is not in stops.txt.",
            "Add the stop, or export the feed again.",
        )

    def root(stop: str) -> str:
        for _ in range(2):  # a boarding area's parent is a platform, whose parent is the station
            stop = parents[row_of[stop]] if parents[row_of[stop]] in row_of else stop
        return stop

    members: dict[str, list[str]] = {root(stop): [] for stop in served}
    for stop in row_of:
        members.get(root(stop), []).append(stop)
    rows = table.iloc[[row_of[stop] for stop in members]]
    north, east = (values.numbers(feed, "stops", rows[c]) for c in ("stop_lat", "stop_lon"))
    placed = (np.abs(north) <= 90) & (np.abs(east) <= 180) & ((north != 0) | (east != 0))
    singles = {
        stop: Station(stop, names[row_of[stop]] or stop, *((lat, lon) if known else (None, None)))
        for stop, lat, lon, known in zip(
            members, north.tolist(), east.tolist(), placed, strict=True
        )
    }

    stations = {}
    for group in _same_places(singles, [stop for stop in members if members[stop] == [stop]]):
        head = singles[min(group, key=lambda stop: (len(stop), stop))]
        stop_ids = tuple(sorted(stop for each in group for stop in members[each]))
        stations[head.id] = Station(
            head.id,
            _PLATFORM.sub("", head.name) if len(group) > 1 else head.name,
            head.latitude,
            head.longitude,
            stop_ids,
            tuple(sorted({codes[row_of[stop]] for stop in stop_ids} - {""})),
        )
    return dict(sorted(stations.items()))


def _same_places(stops: Mapping[str, Station], parentless: list[str]) -> Iterable[set[str]]:
    by_name = defaultdict(list)
    for stop in parentless:
        by_name[spelling(_PLATFORM.sub("", stops[stop].name)) or stop].append(stops[stop])
    same: nx.Graph[str] = nx.Graph()
    same.add_nodes_from(stops)
    for group in by_name.values():
        group.sort(key=lambda stop: stop.latitude or 0)
        for index, one in enumerate(group):
            for other in group[index + 1 : index + 50]:
                if (kilometres(one, other) or 0) <= SAME_STATION_KM:
                    same.add_edge(one.id, other.id)
    return nx.connected_components(same)


def spelling(text: str) -> str:
    """A name without case, Latin accents, punctuation or spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("&", "and"))
    bare = re.sub("[\u0300-\u036f]", "", letters)
    return "".join(each for each in bare if unicodedata.category(each)[0] in "LNM")


def without_zeros(text: str) -> str:
    """What a spreadsheet leaves of a numeric id."""
    match = re.fullmatch(r"0*(\d+)(\.0+)?", text)
    return match[1] if match else ""


def _without_station(text: str) -> str:
    return spelling(re.sub(r"(\s+(metro\s+)?(station|stn\.?)|駅)$", "", text, flags=re.I))


class StationIndex:
    """Finds stations by id, platform id, code or name, in any letter case.

    Args:
        aliases: Further names, such as translations, each with its station's id.
    """

    def __init__(
        self, stations: Iterable[Station], aliases: Iterable[tuple[str, str]] = ()
    ) -> None:
        self.stations = {station.id: station for station in stations}
        self._aliases = list(aliases)
        everyone = self.stations.values()
        ids = [(stop, s.id) for s in everyone for stop in (s.id, *s.stop_ids)]
        codes = [(code, s.id) for s in everyone for code in s.codes]
        self._names = [(s.name, s.id) for s in everyone]
        ways: list[tuple[Callable[[str], str], list[tuple[str, str]]]] = [
            (str, ids),
            (str.casefold, ids),
            (str.casefold, codes),
            (str.casefold, self._names),
            (spelling, self._names),
            (spelling, self._aliases),
            (without_zeros, ids + codes),
            (_without_station, self._names),
        ]
        self._ways = []
        for key, labels in ways:
            table: dict[str, dict[str, None]] = defaultdict(dict)
            for label, station in labels:
                table[key(label)][station] = None
            table.pop("", None)
            self._ways.append((key, table))

    def matches(self, text: str) -> list[str]:
        """The ids of the stations that `text` names, by the strictest way that finds any."""
        text = text.strip()
        return next((list(table[key(text)]) for key, table in self._ways if key(text) in table), [])

    def suggestion(self, text: str) -> str:
        """A sentence that offers the nearest station, or nothing if none is near."""
        wanted = spelling(text)
        labels = {spelling(id_): id_ for id_ in self.stations}
        labels |= {spelling(name): id_ for name, id_ in self._names}
        near = [
            label
            for label in labels
            if len(label) > 4 and len(wanted) > 4 and (label in wanted or wanted in label)
        ]
        likeness = 0 if near else 0.6 if len(wanted) > 3 else 0.75  # any short code is like many
        near = get_close_matches(wanted, near or labels, n=1, cutoff=likeness)
        station = self.stations[labels[near[0]]] if near else None
        return f' Did you mean "{station.name}" ({station.id})?' if station else ""

    def among(self, stations: Iterable[Station]) -> "StationIndex":
        """An index of just some stations, which keeps their translated names."""
        stations = list(stations)
        ids = {station.id for station in stations}
        return StationIndex(stations, [alias for alias in self._aliases if alias[1] in ids])

    def passing(self, settings: PassingSettings, direction: int) -> frozenset[str]:
        """The ids of the stations that have a passing track in one direction."""
        extra = settings.passing_1 if direction else settings.passing_0
        return self.listed(settings.passing, "--passing") | self.listed(
            extra, f"--passing-{direction}"
        )

    def listed(self, entries: Sequence[str], option: str) -> frozenset[str]:
        """As `resolve`, but the list may also be the word `all` or `none`."""
        word = ",".join(entries).strip()
        if word.lower() in ("all", "none") and word not in self.stations:
            return frozenset(self.stations if word.lower() == "all" else ())
        return frozenset(self.resolve(entries, option))

    def resolve(self, entries: Iterable[str], option: str, place: str = "on the line") -> list[str]:
        """The ids of the stations listed for an option. Each name must mean exactly one."""
        found = []
        for name in split_names(entries, lambda text: bool(self.matches(text))):
            matches = self.matches(name)
            if not matches:
                raise InputError(
                    f'{option}: there is no station "{name}" {place}.{self.suggestion(name)}',
                    "`transitplan lines FEED --route ROUTE` lists the stations and their ids.",
                )
            if len(matches) > 1:
                raise InputError(
                    f'{option}: "{name}" is the name of {len(matches)} stations {place}.',
                    f"Give one of their ids: {', '.join(matches)}.",
                )
            found.append(matches[0])
        return found
