"""The report sections that suit any planner's result."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from transitplan_core.network.line import Line
from transitplan_core.report.diagram import draw_diagram
from transitplan_core.report.page import Section
from transitplan_core.times import Window, format_clock
from transitplan_core.timetable.trips import Trip

_TRAINS_ACROSS = 8
_LONGEST_EXCERPT = 4500


def timetable_sections(lines: Sequence[Line]) -> Iterator[Section]:
    """The diagram and the timetable."""
    lines = [line for line in lines if line.running_trips]
    if not lines:
        return
    caption = (
        "Each line is a train, and a flat stretch is a dwell. This is the middle of the window."
    )
    diagrams = [draw_diagram([line], _excerpt(line), width=9.5) for line in lines]
    yield Section("Time-distance diagram", [caption, *diagrams], order=30)

    parts: list[Any] = [
        "Departures, and arrivals at each train's last stop. "
        "A | marks a station that it runs through."
    ]
    for line in lines:
        trips = line.running_trips
        first, *rest = (
            _table(line, trips[at : at + _TRAINS_ACROSS])
            for at in range(0, len(trips), _TRAINS_ACROSS)
        )
        parts += [f"Direction {line.direction}, {line.label}:", first]
        parts += [
            Section(f"The other {len(trips) - _TRAINS_ACROSS} trains (open to print)", rest)
        ] * bool(rest)
    yield Section("Timetable", parts, order=70)


def _excerpt(line: Line) -> Window:
    """Long enough for one train's whole run, where that leaves the dwells visible."""
    trips = line.running_trips
    run = max(trip.calls[-1].arrival - trip.calls[0].departure for trip in trips)
    length = min(max(run + 300, 1500), _LONGEST_EXCERPT)
    start = (
        max(line.window.start, (trips[0].start + trips[-1].start + run - length) // 2) // 300 * 300
    )
    return Window(start, start + length)


def _table(line: Line, trips: Sequence[Trip]) -> pd.DataFrame:
    columns = [[station.name for station in line.stations]]
    for trip in trips:
        times = {
            call.station: format_clock(call.departure) if call.stops else "|" for call in trip.calls
        }
        times[trip.calls[-1].station] = format_clock(trip.calls[-1].arrival)
        columns.append([times.get(station, "") for station in line.position])
    headings = ["Station", *("Express" if trip.is_express else "Local" for trip in trips)]
    return pd.DataFrame(zip(*columns, strict=True), columns=headings)
