"""Ranking the stations at which an express might stop."""

from collections import Counter
from dataclasses import dataclass

from transitplan_core import Line, Network
from transitplan_express_local.model.problem import Problem

_BUSY = 1.5
"""A station is busy if it has this many times an even share of the boardings and alightings."""


@dataclass(frozen=True)
class Candidate:
    """A likely major station, by id, and why."""

    station: str
    name: str
    reasons: tuple[str, ...]


def rank_candidates(
    problem: Problem, network: Network | None = None, line: Line | None = None
) -> tuple[Candidate, ...]:
    """The likely major stations: those with the most reasons first, and then the busiest.

    Args:
        problem: Gives the terminals and the riders.
        network: With `line`, gives the interchanges.
        line: Gives the stops of today's expresses.
    """
    riders = problem.riders
    shares = (riders.sum(axis=0) + riders.sum(axis=1)) / (2 * riders.sum() or 1)
    interchanges = _interchanges(network, line) if network and line else {}
    express_stops = _express_stops(line) if line else set()

    found = {}
    for k, station in enumerate(problem.stations):
        reasons = []
        if k in (0, problem.size - 1):
            reasons.append("terminal")
        if routes := interchanges.get(station.id):
            reasons.append(f"interchange with {', '.join(routes)}")
        if shares[k] * problem.size >= _BUSY:
            reasons.append(f"{shares[k]:.0%} of ons and offs")
        if station.id in express_stops:
            reasons.append("today's express stops")
        if reasons:
            found[k] = Candidate(station.id, station.label, tuple(reasons))
    order = sorted(found, key=lambda k: (-len(found[k].reasons), -shares[k]))
    return tuple(found[k] for k in order)


def _interchanges(network: Network, line: Line) -> dict[str, list[str]]:
    """The names of the other routes at each station.

    A route that shares the track counts only where it joins or leaves.
    """
    routes = [set(network.other_routes_at(station.id, line.routes)) for station in line.stations]
    names = {}
    for k, station in enumerate(line.stations):
        alongside = routes[k - 1] & routes[k + 1] if 0 < k < len(routes) - 1 else set()
        names[station.id] = sorted({network.routes[route].name for route in routes[k] - alongside})
    return names


def _express_stops(line: Line) -> set[str]:
    """Where most of the trains that skip two stations or more stop."""
    expresses = [t for t in line.running_trips if sum(not call.stops for call in t.calls) > 1]
    served = Counter(call.station for trip in expresses for call in trip.calls if call.stops)
    return {station for station, count in served.items() if count > 0.75 * len(expresses)}
