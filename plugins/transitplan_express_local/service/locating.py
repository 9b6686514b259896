"""Finding what a service file names on the railway: stations, routes, and a train's way.

Each function raises a `Slip` where it cannot.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from transitplan_core import did_you_mean
from transitplan_express_local.service.railway import Links, Railway, Routes
from transitplan_express_local.service.service import Band, ServiceTrain, StoppingPattern
from transitplan_express_local.service.slips import Slip, shown
from transitplan_express_local.service.stretches import Stretch


def station_named(railway: Railway, name: Any) -> str:
    """A station's id. Of several with one name, those of the planned routes come first."""
    index, text = railway.index, str(name)
    if len(matches := index.matches(text)) > 1:
        served = railway.served(railway.baseline.routes)
        matches = [each for each in matches if served[railway.tracks.position[each]]] or matches
    if not matches:
        hint = (
            index.suggestion(shown(text)) or " `transitplan lines FEED --route ROUTE` lists them."
        )
        raise Slip(f'there is no station "{shown(text)}".{hint}')
    if len(matches) > 1:
        raise Slip(f'"{text}" names {len(matches)} stations. Give an id: {", ".join(matches)}.')
    return matches[0]


def routes_named(railway: Railway, names: Any) -> Routes:
    """The planned routes that have an id or a name, or any of a list."""
    planned, found = railway.baseline.routes, set[str]()
    for name in map(str, names if isinstance(names, list | tuple) and names else [names]):
        if not (matches := _routes_called(railway, name)):
            raise Slip(
                f'route "{shown(name)}" is not planned. '
                f"Give one of {', '.join(planned)}, or add it to --route."
            )
        found.update(matches)
    return tuple(route for route in planned if route in found)


def _routes_called(railway: Railway, name: str) -> list[str]:
    if name in railway.baseline.routes:
        return [name]
    planned, wanted = (
        [railway.network.routes[each] for each in railway.baseline.routes],
        name.strip(),
    )
    for field in ("id", "short_name", "long_name") if wanted else ():
        if found := [r.id for r in planned if getattr(r, field).casefold() == wanted.casefold()]:
            return found
    return []


def only_line(railway: Railway, ends: Sequence[str]) -> Routes:
    """The routes of a train that names none: the one line, or the one that has both its ends."""
    lines, places = railway.lines, {railway.tracks.position[each] for each in ends}
    along = railway.tracks.stations_along
    lines = [
        line for line in lines if any(places <= set(along(path)) for path in railway.paths(line))
    ] or lines
    if len(lines) > 1:
        choices = ", ".join(line[0] for line in lines)
        raise Slip(f"the planned routes take different paths. Give it a route: one of {choices}.")
    return lines[0]


def train_ends(
    railway: Railway, pattern: StoppingPattern, routes: Routes, given: Sequence[str], band: Band
) -> tuple[str, str]:
    """A train's ends in direction 0: those given, or else today's as far as its stops go."""
    ends = given or railway.ends_in(routes, band.start, band.end)
    if not ends:
        raise Slip(
            "none of today's trains shows where it should turn, since they run round a loop or "
            "outside --from and --to. Give it two ends, with between."
        )
    way = railway.way(routes, ends[0], ends[1]) or railway.way(routes, ends[1], ends[0])
    names = " and ".join(map(railway.name, ends))
    if way is None:
        raise Slip(f"no planned route runs between {names}. Give two stations of one path.")
    if not pattern.is_skips:
        way = way if given else _as_far_as_its_stops(railway, pattern, routes, way)
        if pattern.stations.isdisjoint(_ids(railway, way)):
            raise Slip(
                f'pattern "{pattern.name}" has no stop on its path, between {names}. '
                "Give it another pattern or route."
            )
    if not railway.is_inside(routes, way):
        raise Slip(f"between {names} it runs beyond --from or --to. Turn it sooner, or drop those.")
    for end in railway.ends(routes, way):
        if not railway.check.can_turn[railway.tracks.position[end]]:
            turning = ", ".join(
                map(railway.name, railway.turnbacks(railway.path_with(routes, way)))
            )
            raise Slip(
                f"no train can turn at {railway.name(end)}. They can at {turning or 'no station'}. "
                f'If it has a track for that, give --turnback "today,{railway.name(end)}".'
            )
    return railway.ends(routes, way)


def _ids(railway: Railway, way: Links) -> list[str]:
    return [railway.tracks.stations[k].id for k in railway.tracks.stations_along(way)]


def _as_far_as_its_stops(
    railway: Railway, pattern: StoppingPattern, routes: Routes, usual: Links
) -> Links:
    """Its first and last stops are its ends, where trains can turn. Else it goes on as today's."""
    paths = [usual, railway.path_with(routes, usual), *railway.paths(routes)]
    way = max(
        (path for path in paths if not railway.tracks.is_loop(path)),
        key=lambda path: (
            railway.is_inside(routes, path),
            len(pattern.stations.intersection(_ids(railway, path))),
        ),
    )
    listed = [n for n, station in enumerate(_ids(railway, way)) if station in pattern.stations]
    if len(listed) < 2:
        return way
    can_turn = railway.check.can_turn[railway.tracks.stations_along(way)]
    first, last = (n if can_turn[n] else None for n in (listed[0], listed[-1]))
    return way[first:last]


def running_in(railway: Railway, train: ServiceTrain, direction: int | None) -> ServiceTrain:
    """A train that runs in one direction, or with None in each that is planned."""
    if direction is not None and direction not in railway.directions:
        raise Slip(f"direction = {direction}: --direction plans only the other. Remove either.")
    train = train._replace(
        direction=railway.directions[0] if len(railway.directions) == 1 else direction
    )
    for way in train.directions:
        if railway.way_of(train, way) is None:
            start, end = map(railway.name, train.between[::-1] if way else train.between)
            raise Slip(
                f"no planned route runs from {start} to {end}. "
                f"Give it direction = {1 - way}, or add that way's route to --route."
            )
    return train


def through_stretch(railway: Railway, label: str) -> Stretch:
    """The part that may be replanned of one of today's through trips."""
    if label in railway.through_trip:
        return railway.through[railway.through_trip[label]]
    for n in np.flatnonzero(railway.in_scope).tolist():
        if railway.today.trips[n].label == label:
            if railway.replaceable[n]:
                raise Slip("it does not run through to another line. Replace it with a band.")
            raise Slip("it has to stay as it is, and cannot be given other stops. Remove it.")
    hint = did_you_mean(shown(label), list(railway.through_trip))
    raise Slip(
        f"no such trip of the planned routes leaves in the window on {railway.today.date}."
        + (hint or " Remove it, or check --date and --window.")
    )


def trip_kept(railway: Railway, label: str, band: Band) -> str:
    """The label of one of today's trips in a band."""
    leaves = railway.today.leaves
    ours = railway.of(band.routes) & (leaves >= band.start) & (leaves < band.end)
    known = [railway.today.trips[n].label for n in np.flatnonzero(ours).tolist()]
    if label not in known:
        hint = did_you_mean(shown(label), known) or " Remove it, or check --date."
        date = railway.today.date
        raise Slip(f'no trip "{shown(label)}" of its routes leaves in the band on {date}.{hint}')
    return label
