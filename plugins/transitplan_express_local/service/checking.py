"""The last check of the new trips, by the same code as `transitplan check`."""

from dataclasses import replace

from transitplan_core import (
    Change,
    Conflict,
    Line,
    Separations,
    find_conflicts,
    format_clock,
)
from transitplan_express_local.model.problem import Problem


def line_after(change: Change) -> Line:
    """A direction with its trips after a change."""
    return replace(change.line, trips=change.trips_after) if change.added else change.line


def new_conflicts(problem: Problem, change: Change, shared: bool = False) -> list[Conflict]:
    """The conflicts of a change's new trips.

    Args:
        shared: Give those with other routes over the same links, and not the line's own.
    """
    if not change.added or (shared and not change.line.other_trips):
        return []
    rules, new = problem.rules, {id(trip) for trip in change.added}
    separations = Separations(
        rules.departure_gap,
        rules.headway,
        rules.clearance,
        passing={station.id for station in problem.stations if station.passing},
        express_track={k for k, link in enumerate(problem.links) if link.express_track},
    )
    found = find_conflicts(line_after(change), separations, shared)
    return [each for each in found if any(id(trip) in new for trip in each.trips)]


def describe(line: Line, conflict: Conflict) -> str:
    """A conflict's trips, station, time and rule."""
    trips = " and ".join(trip.label for trip in conflict.trips)
    station = line.stations[line.position[conflict.station]].name
    return f"{trips} at {station}, {format_clock(conflict.time)} ({conflict.rule})"
