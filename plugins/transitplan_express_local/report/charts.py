"""Charts for the reports."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from transitplan_core import Palette, PatternStyle, figure, pattern_style, short_name
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.riders import even_service, journeys
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.verdict import Alternatives
from transitplan_express_local.report.strips import new_strips, todays_strips
from transitplan_express_local.report.words import labels

_WIDTH = 9.5


def _name_along(axes: Axes, names: Sequence[str]) -> None:
    size = 8 if len(names) < 60 else 5
    axes.set_xticks(
        range(len(names)),
        [short_name(name, 24) for name in names],
        rotation=55,
        ha="right",
        rotation_mode="anchor",
        fontsize=size,
    )
    axes.set_xlim(-0.7, len(names) - 0.3)


def _names(problem: Problem) -> list[str]:
    return [station.label for station in problem.stations]


def _style(design: AnyDesign, pattern: str) -> PatternStyle:
    """As the diagram draws the pattern."""
    skipping = sorted({train.pattern for train in design.cycle.trains if train.skips})
    return pattern_style(skipping.index(pattern) + 1 if pattern in skipping else 0)


def strip_map(design: AnyDesign) -> Figure:
    """A row for each pattern, today's above the new, with the stations where one is overtaken."""
    strips = [*todays_strips(design), *new_strips(design)]
    with figure(_WIDTH, 1.7 + 0.32 * len(strips)) as drawing:
        axes = drawing.subplots()
        for row, strip in enumerate(strips):
            colour = _style(design, strip.pattern).colour if strip.pattern else Palette.MUTED
            ends = strip.stops[0], strip.stops[-1]
            axes.plot(ends, (row, row), color=colour, linewidth=3.5, solid_capstyle="round")
            rows = np.full(len(strip.stops), row)
            axes.scatter(
                strip.stops, rows, 45, "white", edgecolors=colour, linewidths=1.6, zorder=3
            )
        held = [(k, row) for row, strip in enumerate(strips) for k in sorted(strip.overtaken)]
        if held:
            places, rows = np.transpose(held)
            axes.scatter(places, rows, 55, "black", marker="D", zorder=4, label="Overtaken here")
            drawing.legend(loc="outside upper right")
        _name_along(axes, _names(design.problem))
        axes.set_yticks(range(len(strips)), [f"{s.name}, {s.an_hour:.1f} an hour" for s in strips])
        axes.set_ylim(len(strips) - 0.5, -0.5)
        axes.grid(axis="x", color="#eeeeee", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return drawing


def heat_map(side: Alternatives) -> Figure:
    """Minutes gained and lost by each pair that has passengers."""
    names, size = _names(side.problem), side.problem.size
    minutes = np.ma.masked_where(side.riders == 0, -side.changes / 60)
    with figure(_WIDTH, min(8.5, 3 + 0.16 * size)) as drawing:
        axes = drawing.subplots()
        # One rarely served station must not wash out the colours of all the others.
        usual = np.percentile(abs(minutes.compressed()), 90) if minutes.count() else 0
        scale = CenteredNorm(halfrange=max(0.5, float(usual)))
        image = axes.imshow(minutes, cmap="RdBu", norm=scale, aspect="auto", interpolation="none")
        origins, destinations = np.nonzero(minutes.filled(0) < -0.01)
        dash = min(8, 150 / size)
        axes.plot(destinations, origins, "_", color="black", markersize=dash, markeredgewidth=0.6)
        _name_along(axes, names)
        short = [short_name(name, 24) for name in names]
        axes.set_yticks(range(size), short, fontsize=8 if size < 50 else 6)
        axes.set(xlabel="To", ylabel="From")
        label = "Minutes gained (losses are marked with a dash)"
        drawing.colorbar(image, shrink=0.7, extend="both", label=label)
    return drawing


def load_chart(design: AnyDesign) -> Figure:
    """The passengers on each train over each link, against the capacity."""
    problem, cycle = design.problem, design.cycle
    loads, capacity = journeys(problem, cycle).loads, problem.rules.capacity
    all_stop = journeys(problem, even_service(problem, cycle)).loads[0]
    with figure(_WIDTH, 4) as drawing:
        axes = drawing.subplots()
        axes.stairs(all_stop, fill=True, color="#e4e4e4", label="Even all-stop train")
        for number, (train, name) in enumerate(zip(cycle.trains, labels(design), strict=True)):
            style = _style(design, train.pattern)
            alike_before = sum(each.pattern == train.pattern for each in cycle.trains[:number])
            axes.stairs(
                loads[number, train.first : train.last],
                np.arange(train.first, train.last + 1),
                baseline=None,
                color=style.colour,
                linewidth=1.4 * style.width,
                linestyle=(0, (alike_before**2, 1.5)) if alike_before else style.dashes,
                label=name.capitalize(),
            )
        if capacity:
            axes.axhline(capacity, color="black", linestyle="dashed", linewidth=1, label="Capacity")
        _name_along(axes, _names(problem))
        axes.set_ylim(0, 1.08 * max(loads.max(), all_stop.max(), capacity or 0, 1))
        axes.set_ylabel("Passengers a train")
        drawing.legend(loc="outside upper right", ncols=7)
    return drawing


def savings_chart(
    names: Sequence[str],
    series: Mapping[str, Sequence[float]],
    mark: str,
    baseline: str = "all-stop service",
) -> Figure:
    """Bars of the time saved by some variants, in the manner of the paper's Figure 10."""
    colours = (Palette.EXPRESS, Palette.LOCAL, Palette.MUTED, "#d9d9d9")
    with figure(_WIDTH, 1.3 + len(names) * (0.1 + 0.16 * len(series))) as drawing:
        axes, height = drawing.subplots(), 0.8 / len(series)
        for number, (label, savings) in enumerate(series.items()):
            places = np.arange(len(names)) + (number + 0.5) * height - 0.4
            bars = axes.barh(
                places, 100 * np.array(savings), height, color=colours[number % 4], label=label
            )
            axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=7.5)
        axes.set_yticks(range(len(names)), [short_name(name, 48) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.margins(x=0.1)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_xlabel(f"Passenger time saved against {baseline}, %{mark}")
        drawing.legend(loc="outside upper right", ncols=min(4, len(series)))
    return drawing


def sites_chart(
    names: Sequence[str], savings: Sequence[float], volumes: Sequence[float], mark: str
) -> Figure:
    """Each station as the only passing track, beside its passengers: the paper's Figure 11."""
    with figure(_WIDTH, 4.4) as drawing:
        axes = drawing.subplots()
        axes.bar(
            range(len(names)),
            volumes,
            color="#d9d9d9",
            label="Boardings and alightings a period (left)",
        )
        axes.set_ylabel("Passengers")
        _name_along(axes, names)
        right = axes.twinx()
        right.plot(
            100 * np.array(savings), "o-", color=Palette.EXPRESS, label=f"Time saved{mark} (right)"
        )
        right.set_ylim(110 * min(0, *savings), 110 * max(0.001, *savings))
        right.set_ylabel("% of all-stop passenger time")
        right.spines["right"].set_visible(True)
        drawing.legend(loc="outside upper right", ncols=2)
    return drawing
