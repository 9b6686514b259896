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
from transitplan_core.report.patterns import (
    OTHER,
    PatternStyle,
    in_legend_order,
    pattern_names,
    pattern_style,
)
from transitplan_core.times import Window, format_clock
from transitplan_core.timetable.trips import Trip

_LABEL_INCHES = 0.16
_INCHES_AN_HOUR = 6


def write_diagram(lines: Sequence[Line], path: Path, today: Sequence[Line] = ()) -> list[str]:
    """Draw every train of the lines' window.

    Args:
        lines: The directions.
        path: Its ending chooses SVG, PNG or PDF.
        today: Any of those directions before a change, to be drawn above them.

    Returns:
        A warning if some name has no font.
    """
    data, warnings = render(draw_diagram(lines, today=today), path.suffix[1:].lower())
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return warnings


def draw_diagram(
    lines: Sequence[Line],
    span: Window | None = None,
    width: float | None = None,
    today: Sequence[Line] = (),
) -> Figure:
    """A panel for each direction, under one for today's if that is given.

    Args:
        span: The times to show. By default, from before the first train to the last one's end.
        width: In inches. By default, enough for the dwells to show.
    """
    if span is None:
        ends = [trip.calls[-1].arrival for line in lines for trip in line.running_trips]
        start = lines[0].window.start - 600
        span = Window(start, min(max([*ends, lines[0].window.end]) + 120, start + 86_400))
    before = {line.direction: line for line in today}
    shown: list[tuple[str, Line]] = []
    for line in lines:
        if line.direction in before:
            shown += [("Today. ", before[line.direction]), ("The plan. ", line)]
        else:
            shown.append(("", line))
    titled = [(f"{which}{e.name}, direction {e.direction}: {e.label}", e) for which, e in shown]
    return draw_panels(titled, span, width)


def draw_panels(
    shown: Sequence[tuple[str, Line]],
    span: Window,
    width: float | None,
    patterns: Sequence[str] = (),
) -> Figure:
    """A panel for each of some lines, under its title. Some `patterns` have one style in all."""
    width = width or min(60, max(10, 2 + _INCHES_AN_HOUR * span.seconds / 3600))
    heights = [max(2.8, 1.25 * _LABEL_INCHES * len(line.stations)) for _, line in shown]
    with figure(width, sum(heights) + 1.1 * len(shown)) as drawing:
        panels = drawing.subplots(len(shown), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (title, line), height in zip(panels, shown, heights, strict=True):
            _draw_trains(axes, line, span, patterns)
            _name_stations(axes, line, height)
            _mark_times(axes, span, width)
            axes.set_title(short_name(title, 90), y=1, pad=20, fontweight="bold", fontsize=9.5)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(
                    loc="lower left",
                    bbox_to_anchor=(0, 1),
                    ncols=8,
                    fontsize=8,
                    borderpad=0.1,
                    borderaxespad=0.3,
                    columnspacing=1,
                    handletextpad=0.4,
                )
    return drawing


def _mark_times(axes: Axes, span: Window, inches: float) -> None:
    roomy = (m for m in (2, 5, 10, 15, 30, 60) if span.seconds / 60 / m < 1.2 * inches)
    axes.xaxis.set_major_locator(MultipleLocator(60 * next(roomy, 120)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_clock(time)[:-3]))
    axes.set_xlim(span.start, span.end)
    axes.grid(axis="x", color="#eeeeee", linewidth=0.6)
    axes.set_axisbelow(True)


def _draw_trains(axes: Axes, line: Line, span: Window, patterns: Sequence[str]) -> None:
    at = dict(zip(line.position, line.kilometres, strict=True))

    def is_shown(trip: Trip) -> bool:
        return trip.calls[0].departure < span.end and trip.calls[-1].arrival > span.start

    def draw(label: str, trips: Sequence[Trip], style: PatternStyle) -> None:
        paths = [
            [
                (time, at[call.station])
                for call in trip.calls
                for time in (call.arrival, call.departure)
            ]
            for trip in trips
        ]
        if not paths:
            return
        axes.add_collection(
            LineCollection(
                paths,
                colors=style.colour,
                linewidths=style.width,
                linestyles=[style.dashes],
                label=label,
            )
        )
        if style.marker:
            stops = [call for trip in trips for call in trip.calls if call.stops]
            times = [(call.arrival + call.departure) / 2 for call in stops]
            places = [at[call.station] for call in stops]
            axes.scatter(times, places, 10, style.colour, marker=style.marker, zorder=3)

    inside, names = line.running_trips, pattern_names(line.running_trips)
    for number, name in enumerate(in_legend_order([*names, *patterns])):
        trips = [t for t, its in zip(inside, names, strict=True) if its == name and is_shown(t)]
        draw(name, trips, pattern_style(-1 if name == OTHER else number))
    outside = [trip for trip in line.trips if trip.start not in line.window and is_shown(trip)]
    draw("Outside the window", outside, PatternStyle(Palette.MUTED, 0.5, "solid", ""))
    others = [trip for trip in line.other_trips if is_shown(trip)]
    draw("Other trains on this track", others, PatternStyle(Palette.MUTED, 0.7, (0, (3, 1)), ""))
    if overtakes := list(_overtakes([trip for trip in line.trips if is_shown(trip)])):
        axes.scatter(
            [time for time, _ in overtakes],
            [at[station] for _, station in overtakes],
            70,
            facecolors="none",
            edgecolors="black",
            linewidths=0.8,
            label="Overtake",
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
