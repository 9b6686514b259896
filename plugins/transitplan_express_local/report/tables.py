"""A direction's plan in tables of text, shared by the terminal and the page."""

import math
from collections.abc import Iterator

import numpy as np

from transitplan_core import format_minutes
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.model.problem import Objective
from transitplan_express_local.model.riders import journeys
from transitplan_express_local.model.separations import slack
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.design import Count, Design
from transitplan_express_local.report.text import TextTable, change
from transitplan_express_local.report.words import labels


def details(design: AnyDesign) -> Iterator[TextTable]:
    """The tables of `--details`."""
    yield by_station(design)
    if isinstance(design, Design):
        yield by_kind_of_trip(design)
    yield timetable(design)
    yield derived_times(design.case)
    yield replay(design.case)


def totals(design: Design) -> TextTable:
    """Waiting and riding under all-stop service, and under both of the paper's counts."""

    def figures(count: Count) -> list[str]:
        score = design.scores[count]
        return [f"{seconds:,.0f}" for seconds in (score.waiting, score.riding, score.total)]

    other: Objective = "published" if design.objective == "exact" else "exact"
    optimised = " (optimised)" if design.proof else ""
    counts: dict[Objective, str] = {design.objective: optimised, other: ""}
    rows = [["All-stop, same trains", *figures("all_stop"), ""]]
    for count, mark in counts.items():
        rows.append([f"Plan, {count}{mark}", *figures(count), change(1 - design.saving(count), 1)])
    headings = ["Passenger-seconds a period", ">Waiting", ">Riding", ">Total", ">Change"]
    return TextTable(headings, rows)


def by_kind_of_trip(design: Design) -> TextTable:
    """The paper's Table 6: those who ride between the express's stops, and the rest."""
    stops = design.cycle.times(design.problem).stops[1]
    between = np.outer(stops, stops)
    scores = {"all-stop": design.scores["all_stop"], "plan": design.scores[design.objective]}
    rows = []
    for name, those in (("Between express stops", between), ("Other pairs", ~between)):
        for label, score in scores.items():
            waiting = (score.riders * score.wait)[those].sum()
            total = (score.riders * score.journey)[those].sum()
            figures = (f"{value:,.0f}" for value in (waiting, total - waiting, total))
            rows.append([f"{name}, {label}", *figures])
    headings = [f"By kind of trip, {design.objective}", ">Waiting", ">Riding", ">Total"]
    return TextTable(headings, rows)


def by_station(design: AnyDesign) -> TextTable:
    """The stations down the page, with each train's dwell and load, and the slack."""
    problem, cycle = design.problem, design.cycle
    loads, overtakes = journeys(problem, cycle).loads, cycle.overtakes(problem)
    slacks = {each.index: f"{each.slack:g}" for each in slack(problem, cycle)}
    rows = []
    for k, station in enumerate(problem.stations):
        passing = "track" if station.passing else ""
        if any(each.station == k for each in overtakes):
            passing = "overtake"
        dwells, carried = [], []
        for train, load in zip(cycle.trains, loads, strict=True):
            stands = dict(zip(train.stops, train.dwells, strict=True))
            dwell = f"{stands[k]:g}" if k in stands else "|"
            dwells.append(dwell if train.first < k < train.last else "")
            carried.append(f"{load[k]:,.0f}" if train.first <= k < train.last else "")
        rows.append([f"{k + 1} {station.label}", passing, *dwells, *carried, slacks.get(k, "")])
    first, *others = [name[:3] for name in labels(design)]
    others = [f">{name}" for name in others]
    headings = ["Station", "Passing", f">Dwell {first}", *others, f">Load {first}", *others]
    return TextTable([*headings, ">Slack"], rows)


def scenarios(design: Design) -> TextTable:
    """The plan in each scenario, beside that scenario's own best plan."""
    weights = {each.name: each.weight for each in design.problem.scenarios}
    rows = [
        [
            each.name,
            f"{weights[each.name] / sum(weights.values()):.0%}",
            f"{each.passenger_seconds:,.0f}",
            f"{each.best:,.0f}{'' if each.best_is_proven else ' or less'}",
            f"{each.regret:,.0f}",
        ]
        for each in design.scenarios
    ]
    return TextTable(["Scenario", ">Weight", ">This plan", ">Its own best", ">Regret"], rows)


def violations(design: AnyDesign) -> TextTable:
    """Each broken rule."""
    names = {
        each.id: each.id if each.label == each.id else f"{each.label} ({each.id})"
        for each in design.problem.stations
    }
    rows = [[v.rule, names.get(v.station or "", ""), v.message] for v in design.violations]
    return TextTable(["Broken rule", "Station", "How"], rows)


def timetable(design: AnyDesign) -> TextTable:
    """One period's trains, counted from its start."""
    times = design.cycle.times(design.problem)
    in_and_out = np.stack([times.arrival, times.departure], axis=1)
    for row, train in enumerate(design.cycle.trains):
        in_and_out[row, 0, train.first] = in_and_out[row, 1, train.last] = np.nan
    rows = [
        [station.label, *("" if math.isnan(time) else format_minutes(time) for time in row.ravel())]
        for station, row in zip(design.problem.stations, np.moveaxis(in_and_out, 2, 0), strict=True)
    ]
    headings = [text for name in labels(design) for text in (f">{name.capitalize()} in", ">out")]
    return TextTable(["Minutes:seconds", *headings], rows)


def derived_times(case: Case) -> TextTable:
    """Each station's and link's seconds, and whether they were given, measured or assumed."""

    def value(name: str, k: int, seconds: int) -> str:
        return f"{seconds} {case.sources[name][k] if case.sources else 'given':8}"

    onward = [
        [value("accelerate", k, link.accelerate), f"{link.run:g}", value("brake", k, link.brake)]
        for k, link in enumerate(case.problem.links)
    ]
    onward.append(["", "", ""])
    rows = [
        [station.label, value("min_dwell", k, station.min_dwell), *onward[k]]
        for k, station in enumerate(case.problem.stations)
    ]
    headings = ["Station, and the link after it", ">min_dwell", ">accelerate", ">run", ">brake"]
    return TextTable(headings, rows)


def replay(case: Case) -> TextTable:
    """Today's patterns, rebuilt from the derived times."""
    stations = case.problem.stations
    rows = [
        [
            f"{stations[each.stops[0]].label} to {stations[each.stops[-1]].label}",
            len(each.stops),
            each.trips,
            format_minutes(each.today),
            format_minutes(each.rebuilt),
            f"{each.error:+.1%}",
        ]
        for each in (case.replay.patterns if case.replay else ())
    ]
    return TextTable(["Today's pattern", ">Stops", ">Trips", ">Feed", ">Rebuilt", ">Error"], rows)
