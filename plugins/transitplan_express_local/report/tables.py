"""A result in tables of text, shared by the terminal and the page.

A heading that starts with `>` is over figures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitplan_core import format_minutes
from transitplan_express_local.planning.design import Count, Design


class TextTable(NamedTuple):
    """A table, in the form that the host's `table` takes."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""

    @property
    def frame(self) -> pd.DataFrame:
        """The table for a page."""
        return pd.DataFrame(
            self.rows, columns=[heading.removeprefix(">") for heading in self.columns]
        )


def change(value: float, base: float) -> str:
    """A signed percentage."""
    return f"{round(value / base - 1, 6) + 0:+.2%}" if base else ""


def totals(design: Design) -> TextTable:
    """Waiting and riding under all-stop service, and under both counts of the plan."""
    other: Count = "published" if design.objective == "exact" else "exact"
    base, rows = design.passenger_seconds["all_stop"], []
    for count in ("all_stop", design.objective, other):
        each = design.scores[count]
        chosen = " (optimised)" * (count == design.objective and design.proof is not None)
        figures = [f"{seconds:,.0f}" for seconds in (each.waiting, each.riding, each.total)]
        if count == "all_stop":
            rows.append(["All-stop, same trains", *figures, ""])
        else:
            rows.append([f"Plan, {count}{chosen}", *figures, change(each.total, base)])
    return TextTable(
        ["Passenger-seconds a period", ">Waiting", ">Riding", ">Total", ">Change"], rows
    )


def by_kind_of_trip(design: Design) -> TextTable:
    """The paper's Table 6: those who ride between the express's stops, and the rest."""
    stops = np.array(design.plan.stops)
    rows = []
    for name, those in (
        ("Between express stops", np.outer(stops, stops)),
        ("Other pairs", ~np.outer(stops, stops)),
    ):
        for label, each in (
            ("all-stop", design.scores["all_stop"]),
            ("plan", design.scores[design.objective]),
        ):
            waiting, total = (
                (each.riders * times)[those].sum() for times in (each.wait, each.journey)
            )
            rows.append(
                [
                    f"{name}, {label}",
                    *(f"{value:,.0f}" for value in (waiting, total - waiting, total)),
                ]
            )
    return TextTable(
        [f"By kind of trip, {design.objective}", ">Waiting", ">Riding", ">Total"], rows
    )


def strip_map(design: Design, marks: Sequence[str] = "●│◆") -> TextTable:
    """The stations down the page, with what each train does.

    Args:
        marks: For a stop, a run through, and a passing track.
    """
    stop, through, track = marks
    rows = []
    for k, (row, station) in enumerate(
        zip(design.stations.itertuples(), design.problem.stations, strict=True)
    ):
        inner, leaves = 0 < k < design.problem.size - 1, k < design.problem.size - 1
        rows.append(
            [
                f"{stop} {stop if row.express_stops else through}",
                row.name,
                f"{track} overtakes" if row.overtake else track * station.passing,
                f"{row.local_dwell:g}" * inner,
                f"{row.express_dwell:g}" * (inner and bool(row.express_stops)),
                f"{row.local_load:,.0f}" * leaves,
                f"{row.express_load:,.0f}" * leaves,
                f"{row.slack:g}",
            ]
        )
    return TextTable(
        ["L X", "Station", "Passing", ">Dwell L", ">X", ">Load L", ">X", ">Slack"], rows
    )


def scenarios(design: Design) -> TextTable:
    """The plan in each scenario, beside that scenario's own best plan."""
    weights = [each.weight for each in design.problem.scenarios]
    rows = [
        [
            each.name,
            f"{weight / sum(weights):.0%}",
            f"{each.passenger_seconds:,.0f}",
            f"{each.best:,.0f}{'' if each.best_is_proven else ' or less'}",
            f"{each.regret:,.0f}",
        ]
        for each, weight in zip(design.scenarios, weights, strict=True)
    ]
    return TextTable(["Scenario", ">Weight", ">This plan", ">Its own best", ">Regret"], rows)


def violations(design: Design) -> TextTable:
    """Each broken rule."""
    names = {station.id: station.label for station in design.problem.stations}
    rows = [[each.rule, _named(each.station, names), each.message] for each in design.violations]
    return TextTable(["Broken rule", "Station", "How"], rows)


def _named(station: str | None, names: dict[str, str]) -> str:
    name = names.get(station or "", "")
    return name if name == station or not name else f"{name} ({station})"


def timetable(design: Design) -> TextTable:
    """One period's two trains, from the local's departure."""
    times = design.stations[
        ["local_arrival", "local_departure", "express_arrival", "express_departure"]
    ]
    rows = [
        [station.label, *map(format_minutes, row)]
        for station, row in zip(design.problem.stations, times.to_numpy().tolist(), strict=True)
    ]
    return TextTable(["Minutes:seconds", ">Local in", ">out", ">Express in", ">out"], rows)


def derived_times(design: Design) -> TextTable:
    """Each station's and link's seconds, and whether they were given, measured or assumed."""
    problem, sources = design.problem, design.case.sources

    def value(name: str, k: int, seconds: int) -> str:
        return f"{seconds} {sources[name][k] if sources else 'given':8}"

    rows = []
    for k, station in enumerate(problem.stations):
        onward = [
            cell
            for link in problem.links[k : k + 1]
            for cell in (
                value("accelerate", k, link.accelerate),
                f"{link.run:g}",
                value("brake", k, link.brake),
            )
        ]
        rows.append(
            [station.label, value("min_dwell", k, station.min_dwell), *(onward or [""] * 3)]
        )
    return TextTable(
        ["Station, and the link on", ">min_dwell", ">accelerate", ">run", ">brake"], rows
    )
