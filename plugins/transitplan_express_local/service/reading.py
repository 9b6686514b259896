"""Reading the service file. All its slips are reported at once, with their places."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from transitplan_core import InputError, Window, did_you_mean, read_toml
from transitplan_express_local.service import locating
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import (
    ALL_STOPS,
    LOCAL,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
    ThroughTrip,
)
from transitplan_express_local.service.slips import (
    DAY,
    Slip,
    Slips,
    direction_of_train,
    duration_of,
    interval_of,
    of_type,
    shown,
    time_of_day,
)
from transitplan_express_local.service.words import clock, hours

FORMAT = 1

_DAY_STARTS = Window.parse("day").start
_MOST_BANDS, _MOST_TRAINS, _MOST_TRIPS = 500, 5000, 50_000
_TRAIN_KEYS = ("pattern", "route", "between", "every", "direction", "leaves", "from", "until")
_BAND_KEYS = ("from", "until", "every", "route", "trains", "keep")


def read_service(source: str | Path | Mapping[str, Any], railway: Railway) -> Service:
    """A service file, or the same as a dict, with its stations and routes found on a railway.

    Raises:
        InputError: With every slip in it.
    """
    if isinstance(source, Mapping):
        return _Reader("The service", railway).service(source)
    return _Reader(str(source), railway).service(read_toml(Path(source), "the service file"))


class _Reader:
    """A part with a slip is read as far as it can be, so that the other slips are found too."""

    def __init__(self, name: str, railway: Railway) -> None:
        self._slips, self._railway = Slips(name), railway
        self._patterns: dict[str, StoppingPattern | None] = {LOCAL.casefold(): ALL_STOPS}
        self._names = [LOCAL]

    def service(self, data: Mapping[str, Any]) -> Service:
        slips = self._slips
        version = next((v for k, v in data.items() if str(k).casefold() == "format"), FORMAT)
        if str(version) != str(FORMAT):
            raise InputError(
                f"{slips.name}: its format is {shown(version)}, and this release reads {FORMAT}.",
                f"Upgrade transitplan, or correct it to format = {FORMAT}.",
            )
        if not data:
            slips.note("", "it is empty. Give it [[bands]], or format = 1 alone for today's trips.")
        table = slips.table("", data, ("format", "patterns", "bands", "through"))
        patterns = slips.read("patterns", of_type, table.get("patterns", {}), Mapping, "[patterns]")
        for key, each in (patterns or {}).items():
            name = str(key).strip()
            found = slips.read(f'pattern "{shown(name)}"', self._pattern, name, each)
            self._patterns.setdefault(name.casefold(), found)
            self._names.append(name)
        listed = slips.read("bands", _list, table.get("bands", []), "[[bands]]", _MOST_BANDS)
        bands = {
            number: band
            for number, each in enumerate(listed or (), 1)
            if (band := slips.read(f"band {number}", self._band, f"band {number}", each))
        }
        self._check_together(bands)
        given = slips.read("through", of_type, table.get("through", {}), Mapping, "[through]")
        through = [
            slips.read(f'through trip "{shown(label)}"', self._through_trip, str(label), each)
            for label, each in (given or {}).items()
        ]
        slips.raise_any()
        own = tuple(each for each in self._patterns.values() if each and each.name != LOCAL)
        return Service(own, (), tuple(sorted(filter(None, through)))).with_bands(
            (), *bands.values()
        )

    def _stations(self, place: str, names: Any) -> list[str] | None:
        found = [
            self._slips.read(place, locating.station_named, self._railway, name)
            for name in _list(names, '["Ash", "Elm"]', _MOST_TRAINS)
        ]
        return None if None in found else list(filter(None, found))

    def _pattern(self, name: str, data: Any) -> StoppingPattern | None:
        place, before = f'pattern "{shown(name)}"', len(self._slips)
        if name.casefold() in self._patterns or not name:
            raise Slip(f"give it a name of its own. {LOCAL} is built in.")
        example = '{ stops = ["Ash", "Elm"] }'
        table = self._slips.table(place, of_type(data, Mapping, example), ("stops", "skips"))
        if len(table) > 1 or (not table and len(self._slips) == before):
            raise Slip(f"give either its stops or its skips, as in {example}.")
        for key, names in table.items():
            if (stations := self._stations(f"{place}, {key}", names)) is not None:
                return StoppingPattern(name, frozenset(stations), key == "skips")
        return None

    def _band(self, place: str, data: Any) -> Band | None:
        """None if its hours cannot be read."""
        slips, railway = self._slips, self._railway
        table = slips.table(place, data, _BAND_KEYS)
        start, end = (slips.read(place, time_of_day, table.get(k), k) for k in ("from", "until"))
        span = None if start is None or end is None else slips.read(place, self._span, start, end)
        every = (
            (slips.read(place, interval_of, table["every"]) or DAY) if "every" in table else None
        )
        routes: Routes | None = ()
        if "route" in table:
            routes = slips.read(place, locating.routes_named, railway, table["route"])
        example = 'trains = [{ pattern = "Local" }]'
        listed = slips.read(place, _list, table.get("trains"), example, _MOST_TRAINS)
        if listed == [] and "route" not in table:
            slips.note(place, "it has no trains. To run none, name the route too.")
        band, trains = Band(*(span or (0, 2 * DAY)), routes or (), ()), []
        used = set(band.routes)
        for number, each in enumerate(listed or (), 1):
            within = f"{place}, train {number}"
            defaults = _TrainDefaults(band, every, routes, used)
            trains.append(slips.read(within, self._train, within, each, defaults))
        routes = tuple(route for route in railway.baseline.routes if route in used)
        band = band._replace(routes=routes, trains=tuple(filter(None, trains)))
        labels = slips.read(place, _list, table.get("keep", []), 'keep = ["id"]', _MOST_TRAINS)
        keep = [
            slips.read(f"{place}, keep", locating.trip_kept, railway, str(label), band)
            for label in (labels or () if all(trains) and routes else ())
        ]
        return band._replace(keep=frozenset(filter(None, keep))) if span else None

    def _through_trip(self, label: str, data: Any) -> ThroughTrip | None:
        stretch = locating.through_stretch(self._railway, label)
        data = {"pattern": data} if isinstance(data, str) else data
        table = self._slips.table(f'through trip "{shown(label)}"', data, ("pattern", "earlier"))
        pattern = self._pattern_named(str(table.get("pattern", LOCAL)).strip())
        earlier = duration_of(table.get("earlier", 0), "earlier")
        if earlier and stretch.is_tied[0]:
            raise Slip("it comes from another line, and so cannot leave earlier. Remove that.")
        return ThroughTrip(label, pattern.name, earlier) if pattern else None

    def _span(self, start: int, end: int) -> tuple[int, int]:
        """Hours before three are the end of the service day, unless the feed starts with them."""
        leaves = self._railway.today.leaves[self._railway.of(self._railway.baseline.routes)]
        if start < end <= _DAY_STARTS and not ((leaves >= start) & (leaves < end)).any():
            return start + DAY, end + DAY
        if end <= start and end <= _DAY_STARTS <= start < end + DAY:
            return start, end + DAY
        if end <= start:
            raise Slip(
                f"until = {clock(end)} is not after from = {clock(start)}. "
                f"For the next morning, write {clock(end + DAY)}."
            )
        return start, end

    def _train(self, place: str, data: Any, usual: "_TrainDefaults") -> ServiceTrain | None:
        slips, railway, before = self._slips, self._railway, len(self._slips)
        table = slips.table(
            place, {"pattern": data} if isinstance(data, str) else data, _TRAIN_KEYS
        )
        pattern = slips.read(place, self._pattern_named, str(table.get("pattern", LOCAL)).strip())
        every = slips.read(place, interval_of, table["every"]) if "every" in table else usual.every
        if "every" not in table and every is None:
            slips.note(place, 'it has no interval. Give it or its band one, as in every = "15min".')
        direction = slips.read(place, direction_of_train, table.get("direction", "both"))
        routes = usual.routes
        if "route" in table:
            routes = slips.read(place, locating.routes_named, railway, table["route"])
        ends = (
            slips.read(place, self._between, place, table["between"]) if "between" in table else []
        )
        if routes is None or (ends is None and not routes and len(railway.lines) > 1):
            return None
        routes = routes or locating.only_line(railway, ends or ())
        usual.used.update(routes)
        if ends is None:
            return None
        between = locating.train_ends(railway, pattern or ALL_STOPS, routes, ends, usual.band)
        train = ServiceTrain((pattern or ALL_STOPS).name, routes, between, every or DAY)
        train = locating.running_in(railway, train, direction)
        band, is_reversed = usual.band, bool(ends) and ends[0] != between[0]
        leaves, first, last = (
            self._at_each_end(train, key, table[key], band, is_reversed) if key in table else {}
            for key in ("leaves", "from", "until")
        )
        for way, time in leaves.items():
            train = train.leaving(way, time)
        if any(first.get(way, band.start) >= last.get(way, band.end) for way in (0, 1)):
            raise Slip('its "until" is not after its "from". Correct either.')
        train = train._replace(
            starts_late=(
                first.get(0, band.start) - band.start,
                first.get(1, band.start) - band.start,
            ),
            ends_early=(band.end - last.get(0, band.end), band.end - last.get(1, band.end)),
        )
        return train if len(slips) == before else None

    def _pattern_named(self, name: str) -> StoppingPattern | None:
        """None for one that has a slip of its own."""
        if name.casefold() not in self._patterns:
            hint = did_you_mean(shown(name), self._names) or " Add it under [patterns]."
            raise Slip(f'there is no pattern "{shown(name)}".{hint}')
        return self._patterns[name.casefold()]

    def _between(self, place: str, names: Any) -> list[str] | None:
        ends = self._stations(f"{place}, between", names)
        if ends is not None and (len(ends) != 2 or ends[0] == ends[1]):
            raise Slip('between: give two different stations, as in ["Ash", "Elm"].')
        return ends

    def _at_each_end(
        self, train: ServiceTrain, key: str, given: Any, band: Band, is_reversed: bool
    ) -> dict[int, int]:
        """By direction: one time for both ends, a list with one for each, or a table by station."""
        railway = self._railway
        by_way: dict[int, Any] = dict.fromkeys(train.directions, given)
        if isinstance(given, list | tuple):
            if len(given) != len(by_way):
                raise Slip(f"{key}: give one time, or a list with one for each end that it leaves.")
            by_way = dict(zip(by_way, given[::-1] if is_reversed else given, strict=True))
        elif isinstance(given, Mapping):
            origins = {train.between[way]: way for way in train.directions}
            times = {locating.station_named(railway, name): time for name, time in given.items()}
            for station in sorted(times.keys() - origins.keys()):
                names = " or ".join(map(railway.name, origins))
                raise Slip(f"{key}: it does not start at {railway.name(station)}, but at {names}.")
            if len(times) < len(given):
                raise Slip(f"{key}: it names one station twice. Remove one.")
            by_way = {origins[station]: time for station, time in times.items()}
        for way, value in by_way.items():
            time = time_of_day(value, key)
            last = band.end if key == "until" else band.end - 1
            if not (within := [t for t in (time, time + DAY) if band.start <= t <= last]):
                raise Slip(f"{key} = {clock(time)}: give a time within its band, {hours(band)}.")
            by_way[way] = within[0]
        return by_way

    def _check_together(self, bands: Mapping[int, Band]) -> None:
        for (number, one), (later, other) in combinations(bands.items(), 2):
            shared = [route for route in one.routes if route in other.routes]
            if shared and one.start < other.end and other.start < one.end:
                self._slips.note(
                    f"band {later}",
                    f"{hours(other)} overlaps band {number}, {hours(one)}, on route {shared[0]}. "
                    "End one where the other starts, or list the trains of both in one band.",
                )
        trips = sum(2 * (b.end - b.start) / t.every for b in bands.values() for t in b.trains)
        if trips > _MOST_TRIPS:
            self._slips.note("", f"it has {trips:,.0f} trips. Check the intervals.")


class _TrainDefaults(NamedTuple):
    """What a train takes from its band.

    Attributes:
        routes: Those that the band names, or None if they have a slip.
        used: The band's routes so far, to which each train adds its own.
    """

    band: Band
    every: int | None
    routes: Routes | None
    used: set[str]


def _list(value: Any, example: str, most: int) -> Sequence[Any]:
    if len(of_type(value, list, example)) > most:
        raise Slip(f"a list has {len(value):,} entries. Give at most {most:,}.")
    return list(value)
