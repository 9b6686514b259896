"""Reading the service file. All its slips are reported at once, with their places."""

import datetime
from collections.abc import Collection, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from transitplan_core import InputError, did_you_mean, parse_clock, parse_duration, read_toml
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import (
    ALL_STOPS,
    LOCAL,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
)
from transitplan_express_local.service.words import clock, hours

FORMAT = 1

_DAY_STARTS, _DAY = 3 * 3600, 86_400
_LEAST_INTERVAL, _MOST_TRAINS, _MOST_TRIPS, _MOST_FAULTS = 60, 5000, 50_000, 40
_TRAIN_KEYS = ("pattern", "route", "between", "every", "direction", "leaves")
_BAND_KEYS = ("from", "until", "every", "route", "trains", "keep")


class _Slip(Exception):
    """Something wrong in one part of the file: the value, the rule and the way out."""


def read_service(source: str | Path | Mapping[str, Any], railway: Railway) -> Service:
    """A service file, or the same as a dict, with its stations and routes found on a railway.

    Raises:
        InputError: With every slip in it.
    """
    if isinstance(source, Mapping):
        return _Reader("The service", railway).service(source)
    return _Reader(str(source), railway).service(read_toml(Path(source), "the service file"))


class _Reader:
    def __init__(self, name: str, railway: Railway) -> None:
        self._name, self._railway = name, railway
        self._faults: list[str] = []
        self._patterns: dict[str, StoppingPattern | None] = {LOCAL.casefold(): ALL_STOPS}

    def service(self, data: Mapping[str, Any]) -> Service:
        table = self._table(data, "", ("format", "patterns", "bands"))
        if str(version := table.get("format", FORMAT)) != str(FORMAT):
            raise InputError(
                f"{self._name}: its format is {version}, and not {FORMAT}.", "Upgrade transitplan."
            )
        patterns = self._part(
            "patterns", _of_type, table.get("patterns", {}), Mapping, "[patterns]"
        )
        for name, each in (patterns or {}).items():
            key, is_new = (
                str(name).strip().casefold(),
                str(name).strip().casefold() not in self._patterns,
            )
            found = self._part(f'pattern "{name}"', self._pattern, str(name).strip(), each, is_new)
            self._patterns.setdefault(key, found)
        listed = self._part("bands", _of_type, table.get("bands", []), list, "[[bands]]") or []
        bands = {
            number: band
            for number, each in enumerate(listed[:_MOST_TRAINS], 1)
            if (band := self._part(f"band {number}", self._band, f"band {number}", each))
        }
        self._check_together(bands)
        if self._faults:
            more = len(self._faults) - _MOST_FAULTS
            lines = [*self._faults[:_MOST_FAULTS], *([f"There are {more} more."] * (more > 0))]
            raise InputError("\n".join(lines), "Nothing was written.")
        own = tuple(each for each in self._patterns.values() if each and each.name != LOCAL)
        return Service(own).with_bands((), *bands.values())

    def _part(self, place: str, read: Any, *values: Any) -> Any:
        """What `read` gives, or None if it meets a slip, which is noted."""
        try:
            return read(*values)
        except _Slip as slip:
            self._note(place, str(slip))
            return None

    def _note(self, place: str, fault: str) -> None:
        self._faults.append(f"{self._name}{', ' if place else ''}{place}: {fault}")

    def _table(self, data: Any, place: str, keys: Collection[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in _of_type(data, Mapping, "{ key = value }").items():
            if (usual := str(key).strip().casefold()) not in keys:
                hint = did_you_mean(usual, keys) or f" The keys are: {', '.join(keys)}."
                self._note(place, f'there is no key "{key}".{hint}')
            elif found.setdefault(usual, value) is not value:
                self._note(place, f'"{key}" is given twice, in two spellings. Remove one.')
        return found

    def _station(self, name: Any) -> str:
        index, text = self._railway.index, str(name)
        if len(matches := index.matches(text)) > 1:
            served = self._railway.served(self._railway.baseline.routes)
            matches = [
                each for each in matches if served[self._railway.tracks.position[each]]
            ] or matches
        if not matches:
            hint = index.suggestion(text) or " `transitplan lines FEED --route ROUTE` lists them."
            raise _Slip(f'there is no station "{text}".{hint}')
        if len(matches) > 1:
            raise _Slip(
                f'"{text}" names {len(matches)} stations. Give an id: {", ".join(matches)}.'
            )
        return matches[0]

    def _stations(self, place: str, names: Any) -> list[str] | None:
        names = _of_type(names, list, '["Ash", "Elm"]')
        found = [self._part(place, self._station, name) for name in names]
        return None if None in found else found

    def _pattern(self, name: str, data: Any, is_new: bool) -> StoppingPattern | None:
        place = f'pattern "{name}"'
        if not is_new:
            raise _Slip(f"the name is taken, and {LOCAL} is built in. Give it another.")
        table = self._table(data, place, ("stops", "skips"))
        if len(table) != 1:
            raise _Slip('give either its stops or its skips, as in { stops = ["Ash", "Elm"] }.')
        ((key, names),) = table.items()
        stations = self._stations(f"{place}, {key}", names)
        return (
            None if stations is None else StoppingPattern(name, frozenset(stations), key == "skips")
        )

    def _routes(self, names: Any) -> Routes:
        railway, found = self._railway, set()
        planned = [railway.network.routes[each] for each in railway.baseline.routes]
        for name in map(str, names if isinstance(names, list) and names else [names]):
            for field in ("id", "short_name", "long_name"):
                matches = [
                    r.id for r in planned if getattr(r, field).casefold() == name.strip().casefold()
                ]
                if matches := [name] if name in railway.baseline.routes else matches:
                    break
            else:
                ids = ", ".join(railway.baseline.routes)
                raise _Slip(
                    f'route "{name}" is not planned. Give one of {ids}, or add it to --route.'
                )
            found.update(matches)
        return tuple(route for route in railway.baseline.routes if route in found)

    def _band(self, place: str, data: Any) -> Band | None:
        table, before = self._table(data, place, _BAND_KEYS), len(self._faults)
        start, end = (self._part(place, _time, table.get(key), key) for key in ("from", "until"))
        if start is not None and end is not None:
            end += _DAY if end == _DAY_STARTS else 0
            if end <= start:
                self._note(place, f"until = {clock(end)} is not after from = {clock(start)}.")
        every = self._part(place, _interval, table["every"]) if "every" in table else None
        routes = self._part(place, self._routes, table["route"]) if "route" in table else None
        listed = self._part(
            place, _of_type, table.get("trains"), list, 'trains = [{ pattern = "Local" }]'
        )
        if listed == [] and "route" not in table:
            self._note(place, "it has no trains. To run none, name the route too.")
        # The trains are read even if the band has a slip, so that theirs are reported too.
        is_sound = len(self._faults) == before
        band = (
            Band(start, end, routes or (), ()) if is_sound else Band(0, 2 * _DAY, routes or (), ())
        )
        usual = every or (_DAY if "every" in table else None)
        trains = [
            self._part(f"{place}, train {n}", self._train, f"{place}, train {n}", each, band, usual)
            for n, each in enumerate((listed or [])[:_MOST_TRAINS], 1)
        ]
        used = {*band.routes, *(route for train in trains if train for route in train.routes)}
        routes = tuple(route for route in self._railway.baseline.routes if route in used)
        band = band._replace(routes=routes, trains=tuple(filter(None, trains)))
        keep = self._part(place, self._kept, table.get("keep", []), band) if all(trains) else None
        return band._replace(keep=keep or frozenset()) if is_sound else None

    def _kept(self, labels: Any, band: Band) -> frozenset[str]:
        railway, kept = self._railway, frozenset(map(str, _of_type(labels, list, 'keep = ["id"]')))
        leaves = railway.today.leaves
        ours = railway.of(band.routes) & (leaves >= band.start) & (leaves < band.end)
        known = (
            [railway.today.trips[n].label for n in np.flatnonzero(ours).tolist()] if kept else []
        )
        for label in sorted(kept.difference(known)):
            raise _Slip(
                f'keep: no trip "{label}" of its routes leaves in the band on {railway.today.date}.'
                f"{did_you_mean(label, known) or ' Remove it, or check --date.'}"
            )
        return kept

    def _train(self, place: str, data: Any, band: Band, every: int | None) -> ServiceTrain | None:
        table = self._table(
            {"pattern": data} if isinstance(data, str) else data, place, _TRAIN_KEYS
        )
        before, name = len(self._faults), str(table.get("pattern", LOCAL)).strip()
        if name.casefold() not in self._patterns:
            names = [each.name for each in self._patterns.values() if each]
            hint = did_you_mean(name, names) or " Add it under [patterns]."
            self._note(place, f'there is no pattern "{name}".{hint}')
        if "every" in table:
            every = self._part(place, _interval, table["every"])
        elif every is None:
            self._note(place, 'it has no interval. Give it or its band one, as in every = "15min".')
        if (direction := str(table.get("direction", "both")).strip().lower()) not in (
            "0",
            "1",
            "both",
        ):
            self._note(
                place, f"direction = {direction}: give 0 or 1, or leave it out to run both ways."
            )
        routes = (
            self._part(place, self._routes, table["route"]) if "route" in table else band.routes
        )
        ends = self._part(place, self._stations, f"{place}, between", table.get("between", []))
        pattern = self._patterns.get(name.casefold())
        if ends is None or routes is None:
            return None
        if "between" in table and len(set(ends)) * len(ends) != 4:
            raise _Slip('between: give two different stations, as in ["Ash", "Elm"].')
        routes = routes or self._only_line(ends)
        between = self._ends(pattern or ALL_STOPS, routes, ends, band)
        if pattern is None or every is None or len(self._faults) > before:
            return None
        train = ServiceTrain(pattern.name, routes, between, every)
        train = self._with_ways(train, None if direction == "both" else int(direction))
        is_reversed = bool(ends) and ends[0] != between[0]
        return (
            self._pinned(train, table["leaves"], band, is_reversed) if "leaves" in table else train
        )

    def _only_line(self, ends: list[str]) -> Routes:
        """The routes of a train that names none."""
        railway, lines = self._railway, self._railway.lines
        if len(lines) > 1 and ends:
            places = {railway.tracks.position[each] for each in ends}
            lines = [
                line
                for line in lines
                if any(places <= set(railway.tracks.stations_along(p)) for p in railway.paths(line))
            ] or lines
        if len(lines) > 1:
            choices = ", ".join(line[0] for line in lines)
            raise _Slip(
                f"the planned routes take different paths. Give it a route: one of {choices}."
            )
        return lines[0]

    def _ends(
        self, pattern: StoppingPattern, routes: Routes, given: list[str], band: Band
    ) -> tuple[str, str]:
        """A train's ends in direction 0: those given, or else today's as far as its stops go."""
        railway = self._railway
        ends = given or railway.ends_in(routes, band.start, band.end)
        if not ends:
            raise _Slip("today's trains run round a loop. Give it two ends, with between.")
        way = railway.way(routes, ends[0], ends[1]) or railway.way(routes, ends[1], ends[0])
        if way is None:
            names = " and ".join(map(railway.name, ends))
            raise _Slip(f"no planned route runs between {names}. Give two stations of one path.")
        if not given and not pattern.is_skips:
            way = railway.path_with(routes, way) if self._goes_beyond(pattern, way) else way
        stations = railway.tracks.stations_along(way)
        listed = [
            n for n, k in enumerate(stations) if railway.tracks.stations[k].id in pattern.stations
        ]
        if not pattern.is_skips and not listed:
            names = " to ".join(map(railway.name, ends))
            raise _Slip(
                f'pattern "{pattern.name}" has no stop on its path, from {names}. '
                "Give it another pattern or route."
            )
        can_turn = railway.check.can_turn[stations]
        if not given and not pattern.is_skips and len(listed) > 1:
            first, last = (n if can_turn[n] else None for n in (listed[0], listed[-1]))
            way = way[first:last]
        for end in railway.ends(routes, way):
            if not railway.check.can_turn[railway.tracks.position[end]]:
                turning = map(railway.name, railway.turnbacks(railway.path_with(routes, way)))
                raise _Slip(
                    f"no train can turn at {railway.name(end)}. Today they do at "
                    f"{', '.join(turning)}. If it has a track for that, name it in --turnback."
                )
        return railway.ends(routes, way)

    def _goes_beyond(self, pattern: StoppingPattern, way: tuple[int, ...]) -> bool:
        tracks = self._railway.tracks
        return not pattern.stations <= {tracks.stations[k].id for k in tracks.stations_along(way)}

    def _with_ways(self, train: ServiceTrain, direction: int | None) -> ServiceTrain:
        railway = self._railway
        if direction is not None and direction not in railway.directions:
            raise _Slip(
                f"direction = {direction}: --direction plans only the other. Remove either."
            )
        one_way = railway.directions[0] if len(railway.directions) == 1 else direction
        for way in train._replace(direction=one_way).directions:
            if railway.way_of(train, way) is None:
                start, end = map(railway.name, train.between[::-1] if way else train.between)
                raise _Slip(
                    f"no planned route runs from {start} to {end}. "
                    f"Give it direction = {1 - way}, or add that way's route to --route."
                )
        return train._replace(direction=one_way)

    def _pinned(
        self, train: ServiceTrain, leaves: Any, band: Band, is_reversed: bool
    ) -> ServiceTrain:
        """`leaves` is one time for each end, a list of two, or a table by station."""
        by_way: dict[int, Any] = dict.fromkeys(train.directions, leaves)
        if isinstance(leaves, list):
            if len(leaves) != len(by_way):
                raise _Slip(
                    "leaves: give one time, or a list with one for each end that it leaves."
                )
            by_way = dict(zip(by_way, leaves[::-1] if is_reversed else leaves, strict=True))
        elif isinstance(leaves, Mapping):
            origins = {train.between[way]: way for way in train.directions}
            by_station = {self._station(name): time for name, time in leaves.items()}
            for station in sorted(by_station.keys() - origins.keys()):
                names = " or ".join(map(self._railway.name, origins))
                raise _Slip(
                    f"leaves: it does not start at {self._railway.name(station)}, but at {names}."
                )
            by_way = {origins[station]: time for station, time in by_station.items()}
        for way, value in by_way.items():
            if not band.start <= (time := _time(value, "leaves")) < band.end:
                raise _Slip(f"leaves = {clock(time)}: give a time within its band, {hours(band)}.")
            train = train.leaving(way, time)
        return train

    def _check_together(self, bands: Mapping[int, Band]) -> None:
        for (number, one), (later, other) in combinations(list(bands.items())[:500], 2):
            shared = [route for route in one.routes if route in other.routes]
            if shared and one.start < other.end and other.start < one.end:
                self._note(
                    f"band {later}",
                    f"{hours(other)} overlaps band {number}, {hours(one)}, on route {shared[0]}. "
                    "End one where the other starts, or list the trains of both in one band.",
                )
        trips = sum(
            2 * (b.end - b.start) / train.every for b in bands.values() for train in b.trains
        )
        if trips > _MOST_TRIPS or len(bands) > 500:
            self._note(
                "", f"it has {len(bands)} bands and {trips:,.0f} trips. Check the intervals."
            )


def _of_type(value: Any, kind: Any, example: str) -> Any:
    if not isinstance(value, kind) and not (kind is list and isinstance(value, tuple)):
        found = "something is missing" if value is None else f"{str(value)[:60]} does not fit here"
        raise _Slip(f"{found}. Write it as in {example}.")
    return value


def _time(value: Any, key: str) -> int:
    """Hours before three in the morning are the end of the service day."""
    if value is None:
        raise _Slip(f'it has no "{key}". Give a time, as in {key} = "11:00".')
    try:
        time = parse_clock(value.isoformat() if isinstance(value, datetime.time) else str(value))
    except ValueError as error:
        raise _Slip(f"{key} = {str(value)[:60]}: {error}.") from None
    return time + _DAY if time < _DAY_STARTS else time


def _interval(value: Any) -> int:
    try:
        seconds = parse_duration(
            value.isoformat() if isinstance(value, datetime.time) else str(value)
        )
    except ValueError as error:
        raise _Slip(f"every = {str(value)[:60]}: {error}.") from None
    if seconds < _LEAST_INTERVAL:
        raise _Slip(
            f'every = {value}: that is {seconds:g} seconds. For minutes, write "{seconds:g}min".'
        )
    if seconds % 1 or seconds > _DAY:
        raise _Slip(f"every = {str(value)[:60]}: give whole seconds, and at most a day.")
    return int(seconds)
