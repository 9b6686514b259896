"""Ranking the stations at which an express might stop."""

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
    """The stations that have any reason: those with most first, and then the busiest."""
    riders = problem.riders
    shares = (riders.sum(axis=0) + riders.sum(axis=1)) / (2 * riders.sum() or 1)
    others: list[list[str]] = [[] for _ in problem.stations]
    express_stops: set[str] = set()
    if network and line:
        routes = [
            set(network.other_routes_at(station.id, line.routes)) for station in line.stations
        ]
        for k, here in enumerate(routes):
            # A route that shares the track is an interchange only where it joins or leaves.
            alongside = routes[k - 1] & routes[k + 1] if 0 < k < len(routes) - 1 else set()
            others[k] = sorted({network.routes[route].name for route in here - alongside})
        expresses = [t for t in line.running_trips if sum(not call.stops for call in t.calls) > 1]
        served = [call.station for trip in expresses for call in trip.calls if call.stops]
        express_stops = {
            station for station in served if served.count(station) > 0.75 * len(expresses)
        }

    ranked = []
    for k, station in enumerate(problem.stations):
        reasons = {
            "terminal": k in (0, problem.size - 1),
            f"interchange with {', '.join(others[k])}": others[k],
            f"{shares[k]:.0%} of ons and offs": shares[k] * problem.size >= _BUSY,
            "today's express stops": station.id in express_stops,
        }
        if found := tuple(reason for reason, holds in reasons.items() if holds):
            ranked.append((-len(found), -shares[k], k, Candidate(station.id, station.label, found)))
    return tuple(each[-1] for each in sorted(ranked))
