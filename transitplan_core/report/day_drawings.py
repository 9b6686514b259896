"""Drawings of a day along one path of the network, today above the plan."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from transitplan_core.arrays import Floats
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.network.line import Line
from transitplan_core.report.diagram import draw_panels
from transitplan_core.report.figures import figure, short_name
from transitplan_core.report.patterns import pattern_names
from transitplan_core.times import Window
from transitplan_core.timetable.day import DayTimetable
from transitplan_core.timetable.paths import Links, lies_on, line_on, longest_paths
from transitplan_core.timetable.trips import Trip

_ROW_INCHES = 0.135
_TRAINS = LinearSegmentedColormap.from_list("trains", ["#f4f8fc", "#7db5de", "#0c2f52"])
_LOADS = LinearSegmentedColormap.from_list("loads", ["#fff9ee", "#e8924a", "#5c0d0d"])


def planned_paths(comparison: DayComparison) -> list[Links]:
    """Paths that cover the planned routes' track, the longest first, each before its way back."""
    today, plan = comparison.today.timetable, comparison.plan.timetable
    routes = {*comparison.baseline.routes, *set(plan.routes).difference(today.routes)}
    both = today.with_trips(plan.trips, plan.calls)
    longest = longest_paths(both, both.of_routes(routes))
    paths: list[Links] = []
    covered: set[int] = set()
    for path in longest:
        back = set(today.tracks.opposite[list(path)].tolist())
        for each in (path, max(longest, key=lambda other: len(back.intersection(other)))):
            if not covered.issuperset(each):
                paths.append(each)
                covered.update(each)
    return paths


def path_name(timetable: DayTimetable, path: Links) -> str:
    """Its ends, and for a loop the station after the first, which tells its direction."""
    first, second, *_, last = (
        timetable.tracks.stations[k].name
        for k in (*timetable.tracks.stations_along(path), timetable.tracks.ends[path[-1]])
    )
    return f"{first} to {last}" + (f", by {second}" if first == last else "")


def draw_hours(comparison: DayComparison, path: Links, names: tuple[str, str]) -> Figure:
    """Trains an hour, and beside them any loads, by link and hour."""
    both, tracks = (comparison.today, comparison.plan), comparison.today.timetable.tracks
    times = np.concatenate(
        [
            calls.departure[np.isin(calls.link, path) & each.timetable.is_counted[calls.trip]]
            for each in both
            for calls in [each.timetable.calls]
        ]
    )
    hours = range(int(times.min() // 3600), int(times.max() // 3600) + 1)
    grids = np.array([each.by_link_and_hour(path, hours) for each in both])
    stations = [short_name(tracks.stations[k].name, 24) for k in tracks.stations_along(path)]
    _, capacities = comparison.baseline.riders.sizes.of(comparison.baseline.routes)
    capacity = capacities.max(initial=0)
    columns = 2 if grids[:, 1].any() else 1
    with figure(9.5, 2 * max(1, _ROW_INCHES * len(stations)) + 1.9) as drawing:
        drawing.suptitle(
            short_name(path_name(both[0].timetable, path), 90), x=0.01, ha="left", fontweight="bold"
        )
        panels = drawing.subplots(2, columns, squeeze=False)
        for row, name, (trains, loads) in zip(panels, names, grids, strict=True):
            _shade(row[0], trains, hours, _TRAINS, grids[:, 0].max())
            _write_counts(row[0], trains, hours, grids[:, 0].max())
            row[0].set_yticks(range(len(stations)), stations, fontsize=7)
            row[0].set_title(f"{name}: trains an hour", y=1, fontsize=9)
            if columns == 2:
                image = _shade(row[1], loads, hours, _LOADS, grids[:, 1].max())
                links, hour = np.nonzero(loads > capacity)
                dots = row[1].scatter(hour + hours.start + 0.5, links + 0.5, 9, "white")
                dots.set(edgecolor="black", linewidth=0.4)
                over = f" (a dot: over {capacity:,.0f})" if len(links) else ""
                row[1].set_title(f"{name}: riders on the fullest train{over}", y=1, fontsize=9)
        if columns == 2:
            bar = drawing.colorbar(image, ax=panels[:, 1], aspect=50, shrink=0.6, format="{x:,.0f}")
            bar.ax.tick_params(labelsize=7)
    return drawing


def _shade(
    axes: Axes, grid: Floats, hours: range, colours: LinearSegmentedColormap, most: float
) -> AxesImage:
    """A cell for each link, between its two stations' names. The shades darken evenly."""
    image = axes.imshow(
        np.where(grid > 0, grid, np.nan),
        colours,
        vmin=0,
        vmax=most,
        aspect="auto",
        interpolation="none",
        extent=(hours.start, hours.stop, len(grid), 0),
    )
    axes.xaxis.set_major_locator(MaxNLocator(13, integer=True, steps=[1, 2, 3, 4, 6]))
    axes.xaxis.set_major_formatter("{x:02.0f}")
    axes.set_yticks([])
    axes.tick_params(labelsize=7, length=2)
    return image


def _write_counts(axes: Axes, trains: Floats, hours: range, most: float) -> None:
    """Write each count once, for all the neighbouring links that have it."""
    borders = []
    for hour, column in zip(hours, trains.T.tolist(), strict=True):
        link = 0
        for count, alike in groupby(column):
            size = len(list(alike))
            if count:
                colour = "white" if count > 0.6 * most else "black"
                text = axes.text(hour + 0.5, link + size / 2, f"{count:.0f}", color=colour)
                text.set(ha="center", va="center_baseline", fontsize=6.5, in_layout=False)
            link += size
            borders.append((link, hour, hour + 1))
    below, starts, ends = np.transpose(borders)
    axes.hlines(below, starts, ends, "white", linewidth=0.4)
    axes.vlines(hours[1:], 0, len(trains), "white", linewidth=0.4)


def draw_trains(
    comparison: DayComparison,
    paths: Sequence[Links],
    span: Window,
    names: tuple[str, str],
    width: float | None = None,
) -> Figure:
    """A time-distance diagram of each path. Trains that only share some of it are grey."""
    panels, both = [], (comparison.today, comparison.plan)
    for path in paths:
        lines = _named_alike([_line(each.timetable, path, comparison, span) for each in both])
        panels += [(f"{name}. {e.label}", e) for name, e in zip(names, lines, strict=True)]
    patterns = [name for _, line in panels for name in pattern_names(line.trips)]
    return draw_panels(panels, span, width, patterns)


def _named_alike(lines: list[Line]) -> list[Line]:
    """Give a stopping pattern one name in all the lines, unless a planner has named its own."""
    trips = [trip for line in lines for trip in line.trips]
    if any(trip.pattern for trip in trips):
        return lines
    names = iter(pattern_names(trips))
    return [
        replace(line, trips=tuple(replace(trip, pattern=next(names)) for trip in line.trips))
        for line in lines
    ]


def _line(timetable: DayTimetable, path: Links, comparison: DayComparison, span: Window) -> Line:
    """The trains on a path around some time. A loop is drawn until just before it closes."""
    whole, known = path, comparison.today.timetable.routes
    while len(path) > 1 and timetable.tracks.is_loop(path):
        path = path[:-1]
    routes = {*comparison.baseline.routes, *set(timetable.routes).difference(known)}
    near = timetable.take((timetable.leaves < span.end) & (timetable.arrives > span.start))
    ours: list[Trip] = []
    others: list[Trip] = []
    for n, (way, is_ours) in enumerate(zip(near.ways, near.of_routes(routes), strict=True)):
        first = 0
        for is_on, links in groupby(way, set(path).__contains__):
            size = len(list(links))
            if is_on:
                trip = near.trip(n)
                part = replace(trip, calls=trip.calls[first : first + size + 1], start=span.start)
                keeps_to_it = lies_on(way, whole) or set(way) <= set(whole)
                (ours if is_ours and keeps_to_it else others).append(part)
            first += size
    bare = line_on(timetable, path, (), span)
    return replace(bare, trips=tuple(ours), other_trips=tuple(others))
