"""A comparison of two timetables, for the terminal."""

from collections.abc import Iterator

import pandas as pd
from rich.console import RenderableType

from transitplan_core.evaluation.comparison import Comparison
from transitplan_core.network.line import Line
from transitplan_core.report.terminal import facts, plain, table
from transitplan_core.times import format_minutes

_COLUMNS = [">Riders/h", ">Before", ">After", ">Change"]


def comparison_report(line: Line, comparison: Comparison) -> Iterator[RenderableType]:
    """Journey times overall, by station, and for the pairs that gain and lose most."""
    before, after = (comparison.mean_seconds(when) for when in ("before", "after"))
    ridership = comparison.ridership
    estimate = "" if ridership.basis == "counted" else ", on estimated demand"
    yield plain(f"{line.name}, {line.date:%A} {line.date}, {line.window}", "bold")
    yield plain(
        f"The mean journey, waiting included, goes from {format_minutes(before)} to "
        f"{format_minutes(after)} ({after / before - 1:+.2%}){estimate}.\n",
        "bold",
    )
    stations = comparison.stations
    yield table(
        ["From", *_COLUMNS], _rows(stations["name"], stations), "By station (minutes:seconds)"
    )
    for gaining, title in ((True, "Pairs that gain most"), (False, "Pairs that lose most")):
        if not (pairs := comparison.extremes(gaining)).empty:
            yield ""
            yield table(
                ["Trip", *_COLUMNS],
                _rows(pairs["origin_name"] + " to " + pairs["destination_name"], pairs),
                title,
            )
    yield ""
    yield facts(
        [("Demand", " ".join([f"{ridership.name}: {ridership.account}.", *ridership.notes]))]
    )


def _rows(names: "pd.Series[str]", frame: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    figures = frame[["passengers", "before", "after", "change"]].itertuples(index=False)
    for name, (riders, before, after, change) in zip(names, figures, strict=True):
        yield (
            name,
            f"{riders:,.0f}",
            format_minutes(before),
            format_minutes(after),
            format_minutes(change, signed=True),
        )
