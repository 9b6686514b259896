"""Charts for the reports."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from transitplan_core import Palette, figure, short_name
from transitplan_express_local.planning.design import Design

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


def _names(design: Design) -> list[str]:
    return [station.label for station in design.problem.stations]


def strip_map(design: Design) -> Figure:
    """Both trains' stops, the overtakes, and the dwells that are longer than the least."""
    plan, problem = design.plan, design.problem
    places = np.arange(problem.size)
    with figure(_WIDTH, 2.9) as drawing:
        axes = drawing.subplots()
        trains = (
            (0, Palette.LOCAL, (True,) * problem.size, plan.local_dwell),
            (1, Palette.EXPRESS, plan.stops, plan.express_dwell),
        )
        for level, colour, stops, dwells in trains:
            axes.plot(
                places[[0, -1]], [level] * 2, color=colour, linewidth=4, solid_capstyle="round"
            )
            axes.plot(
                places[list(stops)],
                [level] * sum(stops),
                "o",
                color="white",
                markeredgecolor=colour,
                markeredgewidth=1.8,
                markersize=7.5,
            )
            for k in places[1:-1].tolist():
                if dwells[k] > problem.min_dwells[k]:
                    axes.text(
                        k,
                        level + (0.36 if level else -0.4),
                        f"{dwells[k]:g}",
                        ha="center",
                        va="center",
                        fontsize=8,
                    )
        for k in np.flatnonzero(plan.overtakes).tolist():
            axes.plot([k, k], [0.15, 0.85], color="black", linewidth=1)
            axes.text(
                k,
                0.5,
                "overtakes",
                ha="center",
                va="center",
                fontsize=7.5,
                bbox={"color": "white", "pad": 1},
            )
        _name_along(axes, _names(design))
        for text, stops_here in zip(axes.get_xticklabels(), plan.stops, strict=True):
            text.set_fontweight("bold" if stops_here else "normal")
        axes.set_yticks([0, 1], ["Local", "Express"])
        axes.set_ylim(-0.65, 1.6)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return drawing


def heat_map(design: Design) -> Figure:
    """Minutes gained and lost by each pair that has passengers."""
    names, size = _names(design), design.problem.size
    minutes = np.ma.masked_where(design.problem.riders == 0, -design.changes / 60)
    with figure(_WIDTH, min(8.5, 3 + 0.16 * size)) as drawing:
        axes = drawing.subplots()
        scale = CenteredNorm(halfrange=max(0.5, float(abs(minutes.filled(0)).max())))
        image = axes.imshow(minutes, cmap="RdBu", norm=scale, aspect="auto", interpolation="none")
        losers = np.argwhere(minutes.filled(0) < -0.01)
        axes.plot(
            losers[:, 1],
            losers[:, 0],
            "_",
            color="black",
            markersize=min(8, 150 / size),
            markeredgewidth=0.6,
        )
        _name_along(axes, names)
        axes.set_yticks(
            range(size), [short_name(name, 24) for name in names], fontsize=8 if size < 50 else 6
        )
        axes.set(xlabel="To", ylabel="From")
        drawing.colorbar(image, shrink=0.7, label="Minutes gained (losses are marked with a dash)")
    return drawing


def load_chart(design: Design) -> Figure:
    """The passengers on each train over each link, against the capacity."""
    edges, capacity = np.arange(design.problem.size), design.problem.rules.capacity
    local, express = design.loads
    with figure(_WIDTH, 4) as drawing:
        axes = drawing.subplots()
        axes.stairs(
            (local + express) / 2, edges, fill=True, color="#e4e4e4", label="All-stop train"
        )
        axes.stairs(local, edges, baseline=None, color=Palette.LOCAL, linewidth=1.3, label="Local")
        axes.stairs(
            express, edges, baseline=None, color=Palette.EXPRESS, linewidth=2.4, label="Express"
        )
        if capacity:
            axes.axhline(capacity, color="black", linestyle="dashed", linewidth=1, label="Capacity")
        _name_along(axes, _names(design))
        axes.set_ylim(0, 1.08 * max(local.max(), express.max(), capacity or 0, 1))
        axes.set_ylabel("Passengers a train")
        drawing.legend(loc="outside upper right", ncols=4)
    return drawing


def savings_chart(names: Sequence[str], series: Mapping[str, Sequence[float]], mark: str) -> Figure:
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
        axes.set_xlabel(f"Passenger time saved against all-stop service, %{mark}")
        drawing.legend(loc="outside upper right", ncols=min(4, len(series)))
    return drawing


def sites_chart(
    names: Sequence[str], savings: Sequence[float], volumes: Sequence[float], mark: str
) -> Figure:
    """Each station as the only passing track, beside its passengers: the paper's Figure 11."""
    with figure(_WIDTH, 4.4) as drawing:
        axes = drawing.subplots()
        axes.bar(range(len(names)), volumes, color="#d9d9d9", label="Ons and offs a period (left)")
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
