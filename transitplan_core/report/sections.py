"""The report sections that suit any planner's result."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from transitplan_core.network.line import Line
from transitplan_core.report.diagram import draw_diagram
from transitplan_core.report.page import Section
from transitplan_core.report.patterns import pattern_names
from transitplan_core.report.timetables import station_rows
from transitplan_core.times import Window

_TRAINS_ACROSS = 8
_LONGEST_EXCERPT = 4500


def timetable_sections(lines: Sequence[Line], today: Sequence[Line] = ()) -> Iterator[Section]:
    """The diagram and the timetable.

    Args:
        lines: The directions after the change.
        today: Those that changed, as they were.
    """
    lines = [line for line in lines if line.running_trips]
    if not lines:
        return
    caption = (
        "Each line is a train, and a flat stretch is a dwell. This is the middle of the window."
    )
    diagrams = [draw_diagram([line], _excerpt(line), width=9.5, today=today) for line in lines]
    yield Section("Time-distance diagram", [caption, *diagrams], order=30)
    parts: list[Any] = [
        "Departures, and arrivals at each train's last stop. "
        "A | marks a station that it runs through."
    ]
    for line in lines:
        first, *rest = _tables(line)
        parts += [f"Direction {line.direction}, {line.label}:", first]
        if rest:
            others = len(line.running_trips) - _TRAINS_ACROSS
            parts.append(Section(f"The other {others} trains (open to print)", rest))
    yield Section("Timetable", parts, order=70)


def _excerpt(line: Line) -> Window:
    """Long enough for one train's whole run and for several trains, but with the dwells visible."""
    trips = line.running_trips
    run = max(trip.calls[-1].arrival - trip.calls[0].departure for trip in trips)
    several = _TRAINS_ACROSS * line.window.seconds // len(trips)
    length = min(max(run + 300, several, 1500), _LONGEST_EXCERPT)
    middle = (trips[0].start + trips[-1].start + run) // 2
    start = max(line.window.start, middle - length // 2) // 300 * 300
    return Window(start, start + length)


def _tables(line: Line) -> Iterator[pd.DataFrame]:
    trips, names = line.running_trips, pattern_names(line.running_trips)
    for first in range(0, len(trips), _TRAINS_ACROSS):
        some = slice(first, first + _TRAINS_ACROSS)
        yield pd.DataFrame(station_rows(line, trips[some]), columns=["Station", *names[some]])
