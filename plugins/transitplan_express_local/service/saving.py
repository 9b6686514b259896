"""Writing a service as a file that a person would want to edit."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Mapping
from typing import Any

from transitplan_express_local.service.locating import train_ends
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.reading import FORMAT
from transitplan_express_local.service.service import (
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
    ThroughTrip,
)
from transitplan_express_local.service.slips import Slip
from transitplan_express_local.service.words import clock, interval

_WIDTH = 100


def service_data(service: Service, railway: Railway) -> dict[str, Any]:
    """A service as its file has it, with names, and without whatever can be left out."""
    used = service.used_patterns
    return {
        "format": FORMAT,
        "patterns": {p.name: _pattern(p, railway) for p in service.patterns if p.name in used},
        "bands": [_band(service, band, railway) for band in service.bands],
    } | through_data(service)


def through_data(service: Service) -> dict[str, Any]:
    """The table `through` under its key, or nothing if a service has no such trips."""
    through = {each.label: _through(each) for each in service.through}
    return {"through": through} if through else {}


def service_text(data: Mapping[str, Any]) -> str:
    """The TOML of `service_data`."""
    lines = [f"format = {data['format']}"]
    if data["patterns"]:
        lines += ["", '[patterns]  # "Local" is built in, and stops everywhere']
    for name, pattern in data["patterns"].items():
        ((key, stations),) = pattern.items()
        lines.append(f"{_key(name)} = {{ {key} = {_list(stations, len(name) + 15)} }}")
    for band in data["bands"]:
        lines += ["", "[[bands]]"]
        for key, value in band.items():
            if key == "trains":
                lines += ["trains = [", *(f"  {_value(train)}," for train in value), "]"]
            elif key == "keep":
                lines.append(f"keep = {_list(value, 40)}  # today's trips that stay")
            else:
                lines.append(f"{key} = {_value(value)}")
    if "through" in data:
        lines += ["", "[through]  # today's trips that keep their times at the border"]
        lines += [f"{_key(label)} = {_value(each)}" for label, each in data["through"].items()]
    return "\n".join(lines) + "\n"


def _through(trip: ThroughTrip) -> str | dict[str, str]:
    if not trip.earlier:
        return trip.pattern
    return {"pattern": trip.pattern, "earlier": interval(trip.earlier)}


def _pattern(pattern: StoppingPattern, railway: Railway) -> dict[str, list[str]]:
    """Its stations, in order along the lines."""
    order: dict[str, int] = {}
    for line in railway.lines:
        for path in sorted(railway.paths(line), key=lambda path: railway.direction(line, path)):
            for k in railway.tracks.stations_along(path):
                order.setdefault(railway.tracks.stations[k].id, len(order))
    stations = sorted(pattern.stations, key=lambda each: (order.get(each, len(order)), each))
    return {"skips" if pattern.is_skips else "stops": list(map(railway.name, stations))}


def _band(service: Service, band: Band, railway: Railway) -> dict[str, Any]:
    data: dict[str, Any] = {"from": clock(band.start), "until": clock(band.end)}
    routes = {train.routes for train in band.trains}
    is_alike = routes == {band.routes}
    if set().union(*routes) != set(band.routes) or (is_alike and [band.routes] != railway.lines):
        data["route"] = _routes(band.routes)
    every = Counter(train.every for train in band.trains).most_common(1)
    data |= {"every": interval(every[0][0])} if every else {}
    data["trains"] = []
    for train in band.trains:
        written: dict[str, Any] = {"pattern": train.pattern}
        written |= {} if is_alike else {"route": _routes(train.routes)}
        if train.between != _usual_ends(service, band, train, railway):
            written["between"] = list(map(railway.name, train.between))
        written |= {"every": interval(train.every)} if train.every != every[0][0] else {}
        if train.direction is not None:
            way = railway.way_of(train, train.direction) or ()
            written["direction"] = railway.direction(train.routes, way)
        by_key = {
            "leaves": train.leaves,
            "from": [band.start + late if late else None for late in train.starts_late],
            "until": [band.end - early if early else None for early in train.ends_early],
        }
        for key, times in by_key.items():
            at = {railway.name(train.between[way]): times[way] for way in train.directions}
            given = {end: clock(time) for end, time in at.items() if time is not None}
            written |= {key: given} if given else {}
        data["trains"].append(written)
    return data | ({"keep": sorted(band.keep)} if band.keep else {})


def _usual_ends(
    service: Service, band: Band, train: ServiceTrain, railway: Railway
) -> tuple[str, str] | None:
    """The ends that a train is read to have if it names none."""
    try:
        return train_ends(railway, service.pattern(train.pattern), train.routes, (), band)
    except Slip:
        return None


def _routes(routes: Routes) -> str | list[str]:
    return routes[0] if len(routes) == 1 else list(routes)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _list(values: list[str], taken: int) -> str:
    """On one line if it fits, and else on several."""
    if len(whole := _value(values)) + taken <= _WIDTH:
        return whole
    words = " ".join(_value(each).replace(" ", "\0") + "," for each in values)
    lines = textwrap.wrap(words, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return "[\n" + "".join(f"  {line}\n" for line in lines).replace("\0", " ") + "]"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_value(each)}" for k, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    # JSON's strings are TOML's too, but for the characters that a reader takes for a new line.
    return re.sub(
        "[\x7f\x85\xa0\u2028\u2029]",
        lambda c: f"\\u{ord(c[0]):04x}",
        json.dumps(value, ensure_ascii=False),
    )
