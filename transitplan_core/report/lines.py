"""Lines and their conflicts, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import RenderableType

from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.report.terminal import plain, table
from transitplan_core.times import format_clock, format_minutes
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.two_trains import Conflict

_MOST_CONFLICTS = 40
_LONGEST_LIST = 60
_BUSIEST = 20
"""Of more than `_LONGEST_LIST` directions, so many are shown."""

_WIDEST_VALUE = 22
"""A longer value of `--route` stands below the table, where it can be copied whole."""


def line_json(line: Line) -> dict[str, Any]:
    """A line as `lines --json` writes it."""
    places = zip(line.stations, line.kilometres, strict=True)
    return {
        "routes": list(line.routes),
        "name": line.name,
        "direction": line.direction,
        "trips": len(line.running_trips),
        "stations": [{"id": s.id, "name": s.name, "kilometres": round(km, 3)} for s, km in places],
    }


def heading(line: Line) -> RenderableType:
    """Which line, which way and when."""
    return plain(
        f"{line.name}, direction {line.direction}: {line.label}\n"
        f"{line.date:%A} {line.date}, {line.window}",
        "bold",
    )


def lines_overview(network: Network, lines: Sequence[Line]) -> Iterator[RenderableType]:
    """A row for each direction of each line, or for the busiest if there are very many."""
    shown = lines
    if len(lines) > _LONGEST_LIST:
        shown = sorted(lines, key=lambda line: -len(line.running_trips))[:_BUSIEST]
    values = dict.fromkeys(",".join(line.routes) for line in shown)
    long_values = [value for value in values if len(value) > _WIDEST_VALUE]
    cells = {value: value for value in values}
    cells |= {value: f"({number})" for number, value in enumerate(long_values, start=1)}
    rows = [
        (
            cells[",".join(line.routes)],
            line.name,
            line.direction,
            line.label,
            len(line.stations),
            f"{line.kilometres[-1]:.1f}",
            len(line.running_trips),
        )
        for line in shown
    ]
    title = f"{network.feed.name}, {network.date:%A} {network.date}, {network.window}"
    columns = ["--route", "Name", ">Dir", "Path", ">Stations", ">km", ">Trips"]
    yield table(columns, rows, title, whole=1)
    for value in long_values:
        yield plain(f"{cells[value]} --route {value}")
    if len(shown) < len(lines):
        yield f"These are the busiest {len(shown)} of {len(lines)}. --json lists them all."
    yield "\nAdd --route to list a line's stations."


def line_detail(network: Network, line: Line) -> Iterator[RenderableType]:
    """A row for each station."""
    trips = line.running_trips
    calls = Counter(call.station for trip in trips for call in trip.calls if call.stops)
    rows = [
        (
            station.id,
            station.name,
            f"{kilometres:.1f}",
            format_minutes(lead),
            f"{calls[station.id] * 3600 / line.window.seconds:.1f}",
            ", ".join(
                network.routes[r].name for r in network.other_routes_at(station.id, line.routes)
            ),
        )
        for station, kilometres, lead in zip(
            line.stations, line.kilometres, line.lead_times, strict=True
        )
    ]
    kinds = {
        "skip stations": sum(trip.is_express for trip in trips),
        "run part of the way": sum(len(trip.calls) < len(line.stations) for trip in trips),
        "go beyond it, run on or divide": sum(trip.leaves_line for trip in trips),
    }
    yield heading(line)
    yield table(["Id", "Station", ">km", ">Minutes", ">Trains/h", "Change for"], rows)
    yield (
        f"{len(trips)} trips"
        + "".join(f"; {count} {kind}" for kind, count in kinds.items() if count)
        + "."
    )
    yield from line.notes
    yield ""


def _tracks(line: Line, rules: Separations) -> Iterator[str]:
    """Where trains were allowed to overtake."""
    passing = [station.name for station in line.stations if station.id in rules.passing]
    if len(passing) == len(line.stations):
        yield "Passing tracks: every station."
    elif passing:
        yield f"Passing tracks: {', '.join(passing)}."
    links = rules.express_track
    starts = [line.stations[k].name for k in sorted(links) if k - 1 not in links]
    ends = [line.stations[k + 1].name for k in sorted(links) if k + 1 not in links]
    if links:
        sections = (f"{start} to {end}" for start, end in zip(starts, ends, strict=True))
        yield f"Express track: {', '.join(sections)}."


def conflict_report(
    line: Line, rules: Separations, own: Sequence[Conflict], shared: Sequence[Conflict]
) -> Iterator[RenderableType]:
    """The conflicts among a line's trains, and those with other routes."""
    yield heading(line)
    yield from map(plain, _tracks(line, rules))
    count = "1 conflict" if len(own) == 1 else f"{len(own) or 'No'} conflicts"
    yield plain(f"{count} for its {len(line.running_trips)} trips.", "red" if own else "green")
    for conflicts, title in (
        (own, ""),
        (shared, "With other routes and empty moves, if they share the track"),
    ):
        rows = [
            (
                format_clock(each.time),
                line.stations[line.position[each.station]].name,
                *(trip.label for trip in each.trips),
                f"{each.rule}: {each.message}",
            )
            for each in conflicts[:_MOST_CONFLICTS]
        ]
        if rows:
            yield table(["Time", "Station", "Ahead", "Behind", "Rule"], rows, title, whole=1)
        if len(conflicts) > len(rows):
            yield f"And {len(conflicts) - len(rows)} more, which --json lists."
    yield ""
