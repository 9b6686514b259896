"""The time-distance diagram."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from transitplan_core.files import replacing
from transitplan_core.network.line import Line
from transitplan_core.report.figures import Palette, figure, render, short_name
from transitplan_core.times import Window, format_clock
from transitplan_core.timetable.trips import Trip

_LABEL_INCHES = 0.16
_INCHES_AN_HOUR = 6


def write_diagram(lines: Sequence[Line], path: Path) -> list[str]:
    """Draw every train of the lines' window, as SVG, PNG or PDF by the name. Returns warnings."""
    data, warnings = render(draw_diagram(lines), path.suffix[1:].lower())
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return warnings


def draw_diagram(
    lines: Sequence[Line], span: Window | None = None, width: float | None = None
) -> Figure:
    """A panel for each direction.

    Args:
        span: The times to show. By default, from before the first train to the last one's end.
        width: In inches. By default, enough for the dwells to show.
    """
    if span is None:
        ends = [trip.calls[-1].arrival for line in lines for trip in line.running_trips]
        start = lines[0].window.start - 600
        span = Window(start, min(max(*ends, lines[0].window.end) + 120, start + 86_400))
    width = width or min(60, max(10, 2 + _INCHES_AN_HOUR * span.seconds / 3600))
    heights = [max(2.8, 1.25 * _LABEL_INCHES * len(line.stations)) for line in lines]
    with figure(width, sum(heights) + 0.9 * len(lines) + 0.4) as drawing:
        panels = drawing.subplots(len(lines), squeeze=False, height_ratios=heights)[:, 0]
        for axes, line, height in zip(panels, lines, heights, strict=True):
            _draw_trains(axes, line, span)
            _name_stations(axes, line, height)
            minutes = next(
                (m for m in (2, 5, 10, 15, 30, 60) if span.seconds / 60 / m < 1.2 * width), 120
            )
            axes.xaxis.set_major_locator(MultipleLocator(60 * minutes))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_clock(time)[:-3]))
            axes.set_xlim(span.start, span.end)
            axes.grid(axis="x", color="#eeeeee", linewidth=0.6)
            axes.set_axisbelow(True)
            axes.set_title(short_name(f"{line.name}, direction {line.direction}: {line.label}", 90))
        entries = {
            label: h
            for axes in panels
            for h, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        drawing.legend(entries.values(), entries, loc="outside lower left", ncols=len(entries))
    return drawing


def _draw_trains(axes: Axes, line: Line, span: Window) -> None:
    at = dict(zip(line.position, line.kilometres, strict=True))
    trips = [
        t
        for t in line.trips
        if t.calls[0].departure < span.end and t.calls[-1].arrival > span.start
    ]
    inside = [trip for trip in trips if trip.start in line.window]
    expresses = [trip for trip in inside if trip.is_express]
    kinds = (
        (
            "Outside the window",
            [t for t in trips if t.start not in line.window],
            Palette.MUTED,
            0.7,
            "dashed",
        ),
        ("Local", [trip for trip in inside if not trip.is_express], Palette.LOCAL, 0.9, "solid"),
        ("Express", expresses, Palette.EXPRESS, 1.7, "solid"),
    )
    for label, some, colour, width, style in kinds:
        paths = [
            [(time, at[c.station]) for c in t.calls for time in (c.arrival, c.departure)]
            for t in some
        ]
        if paths:
            axes.add_collection(
                LineCollection(
                    paths, colors=colour, linewidths=width, linestyles=style, label=label
                )
            )
    stops = [
        ((c.arrival + c.departure) / 2, at[c.station])
        for t in expresses
        for c in t.calls
        if c.stops
    ]
    overtakes = [(time, at[station]) for time, station in _overtakes(trips)]
    for label, points, size, face, edge in (
        ("Express stop", stops, 9, Palette.EXPRESS, Palette.EXPRESS),
        ("Overtake", overtakes, 70, "none", "black"),
    ):
        if points:
            times, places = np.transpose(points)
            axes.scatter(
                times,
                places,
                size,
                facecolors=face,
                edgecolors=edge,
                linewidths=0.8,
                label=label,
                zorder=3,
            )


def _overtakes(trips: Sequence[Trip]) -> Iterator[tuple[float, str]]:
    """When and where a train gets ahead of another that stands at a station."""
    times: dict[str, list[tuple[int, int]]] = {}
    for trip in trips:
        for call in trip.calls[1:-1]:
            times.setdefault(call.station, []).append((call.arrival, call.departure))
    for station, calls in times.items():
        standing_until = -np.inf
        for arrival, departure in sorted(calls):
            if departure < standing_until:
                yield (arrival + departure) / 2, station
            standing_until = max(standing_until, departure)


def _name_stations(axes: Axes, line: Line, inches: float) -> None:
    """The stations are to scale. Names that would touch are spread apart, with a line to each."""
    length = line.kilometres[-1]
    places = _spread(line.kilometres, length * _LABEL_INCHES * 0.9 / inches)
    axes.set_ylim(min(places[0], 0) - length / 80, max(places[-1], length) + length / 80)
    axes.set_yticks([])
    beside = axes.get_yaxis_transform()
    for station, kilometres, place in zip(line.stations, line.kilometres, places, strict=True):
        axes.axhline(kilometres, color="#dddddd", linewidth=0.5, zorder=0)
        axes.annotate(
            short_name(station.name),
            (0, kilometres),
            (-16, place),
            xycoords=beside,
            textcoords=("offset points", "data"),
            ha="right",
            va="center",
            fontsize=8,
            arrowprops={
                "arrowstyle": "-",
                "color": Palette.MUTED,
                "linewidth": 0.5,
                "relpos": (1, 0.5),
                "shrinkA": 1,
                "shrinkB": 0,
                "patchA": None,
            },
        )


def _spread(places: Sequence[float], gap: float) -> list[float]:
    """The nearest places that are at least `gap` apart, by pooling those that are too close."""
    pools: list[list[float]] = []
    for index, place in enumerate(places):
        pools.append([place - index * gap])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    centres = [float(np.mean(pool)) for pool in pools for _ in pool]
    return [centre + index * gap for index, centre in enumerate(centres)]
