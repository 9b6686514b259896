"""A repeating cycle as a service: its stops and its interval, to be timed afresh."""

from collections.abc import Sequence
from itertools import count

from transitplan_core import Line
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import (
    ALL_STOPS,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
)


def service_of_cycles(
    railway: Railway, sides: Sequence[tuple[Line, Cycle]], is_pinned: bool = False
) -> Service:
    """One band, over the lines' window. Trains that mirror each other become one, out and back.

    Args:
        railway: The lines' routes.
        sides: Each direction, with its cycle.
        is_pinned: Whether to keep the cycles' offsets, counted from the start of the window.
    """
    window, step = sides[0][0].window, railway.baseline.running_times.resolution
    routes = tuple(route for route in railway.baseline.routes if route in sides[0][0].routes)
    patterns: list[StoppingPattern] = []
    trains: list[ServiceTrain] = []
    for line, cycle in sides:
        for each in sorted(cycle.trains, key=lambda train: train.offset % cycle.period):
            stops = [line.stations[k].id for k in each.stops]
            between = railway.ends(routes, railway.way(routes, stops[0], stops[-1]) or ())
            pattern = pattern_with(railway, routes, stops, patterns) if each.skips else ALL_STOPS
            patterns += [pattern] if pattern not in (ALL_STOPS, *patterns) else []
            way = int(between[0] != stops[0])
            leaves = window.start + round(each.offset / step) * step % cycle.period
            mirror = ServiceTrain(pattern.name, routes, between, cycle.period, direction=1 - way)
            unpinned = [train._replace(leaves=(None, None)) for train in trains]
            if mirror in unpinned:
                place = unpinned.index(mirror)
                trains[place] = trains[place]._replace(direction=None)
            else:
                place = len(trains)
                trains.append(mirror._replace(direction=way))
            trains[place] = trains[place].leaving(way, leaves if is_pinned else None)
    return Service(tuple(patterns), (Band(window.start, window.end, routes, tuple(trains)),))


def pattern_with(
    railway: Railway,
    routes: Routes,
    stops: Sequence[str],
    known: Sequence[StoppingPattern],
    name: str = "Express",
) -> StoppingPattern:
    """A pattern that stops just so between two ends: `Local`, a known one, or a new one."""
    way = railway.way(routes, stops[0], stops[-1]) or ()
    stations = [railway.tracks.stations[k].id for k in railway.tracks.stations_along(way)]
    wanted = [station in stops for station in stations]
    for pattern in (ALL_STOPS, *known):
        if railway.stops(pattern, routes, way).tolist() == wanted:
            return pattern
    taken = {each.name.casefold() for each in (ALL_STOPS, *known)}
    names = (name if number == 1 else f"{name} {number}" for number in count(1))
    return StoppingPattern(next(n for n in names if n.casefold() not in taken), frozenset(stops))
