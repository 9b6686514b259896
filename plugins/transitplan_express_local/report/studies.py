"""Studies as tables of text, for the terminal and the page."""

from collections.abc import Iterator, Sequence
from itertools import compress

from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.planning.design import Design
from transitplan_express_local.report import background
from transitplan_express_local.report.text import Fact, TextTable, change, counted, percent
from transitplan_express_local.studies.study import INTERRUPTED, Study


def _proof(design: Design) -> str:
    if not design.proof:
        return ""
    if design.proof.ending == "proven":
        return "optimal"
    return f"gap {percent(design.proof.gap)}"


def _places(chosen: tuple[bool, ...]) -> str:
    """Stations by their place on the line, as `1-3 7 9`."""
    runs: list[list[int]] = []
    for place in compress(range(1, len(chosen) + 1), chosen):
        if runs and runs[-1][-1] == place - 1:
            runs[-1].append(place)
        else:
            runs.append([place])
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 2 else " ".join(map(str, run)) for run in runs]
    return " ".join(parts) or "none"


def volumes(case: Case) -> dict[str, float]:
    """Each station's boardings and alightings a period."""
    riders = case.problem.riders
    totals = (riders.sum(axis=0) + riders.sum(axis=1)).tolist()
    return {station.id: total for station, total in zip(case.problem.stations, totals, strict=True)}


def planned(study: Study, case: Case) -> dict[str, Design]:
    """One direction's plans, by variant. A station that it does not serve is no site for it."""
    designs = {
        each.name: design for each in study.variants if (design := each.design(case.direction))
    }
    if study.kind != "single":
        return designs
    return {s.id: designs[s.id] for s in case.problem.stations[1:-1] if s.id in designs}


def study_sheet(study: Study, case: Case) -> TextTable:
    """One direction's variants."""
    designs, title = planned(study, case), case.label + study.brief.estimate_mark
    if study.kind == "strategies":
        return _beside_today(_side_by_side(designs, title), study, case)
    if study.kind == "count":
        return _by_count(designs, case, title)
    totals = [">Stops", ">Passenger-s", ">Change", "Proof"]
    rows = []
    if study.kind == "subsets":
        for design in designs.values():
            tracks = [station.label for station in design.problem.stations if station.passing]
            lead = [_listed(tracks), _listed(design.overtake_names)]
            rows.append([*lead, *_totals(design), _proof(design)])
        return TextTable(["Tracks", "Overtakes", *totals], rows, title)
    names, riders = {each.id: each.label for each in case.problem.stations}, volumes(case)
    for station, design in designs.items():
        used = "yes" if any(design.plan.overtakes) else "no"
        lead = [names[station], f"{riders[station]:,.0f}", used]
        rows.append([*lead, *_totals(design), _proof(design)])
    return TextTable(["Only track at", ">Ons+offs", "Used", *totals], rows, title)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


def _totals(design: Design) -> list[object]:
    """The express's stops, the passenger time, and its change from all-stop service."""
    total, all_stop = (design.passenger_seconds[key] for key in (design.objective, "all_stop"))
    return [sum(design.plan.stops), f"{total:,.0f}", change(total, all_stop)]


def _by_count(designs: dict[str, Design], case: Case, title: str) -> TextTable:
    rows, before = [], None
    for count, design in designs.items():
        stations = zip(design.problem.stations, case.problem.stations, strict=True)
        built = [new.label for new, old in stations if new.passing and not old.passing]
        adds = "" if before is None else f"{100 * (design.saving() - before):.2f} pt"
        rows.append([count, _listed(built), *_totals(design), adds, _proof(design)])
        before = design.saving()
    columns = [">New", "Where", ">Stops", ">Passenger-s", ">Change", ">Adds", "Proof"]
    return TextTable(columns, rows, title)


def _side_by_side(designs: dict[str, Design], title: str) -> TextTable:
    rows = [
        ["Express stops", *(_places(each.plan.stops) for each in designs.values())],
        ["Overtakes", *(_places(each.plan.overtakes) for each in designs.values())],
    ]
    for count in ("exact", "published"):
        totals = [
            (each.passenger_seconds[count], each.passenger_seconds["all_stop"])
            for each in designs.values()
        ]
        rows += [
            [f"Time, {count}", *(f"{total:,.0f}" for total, _ in totals)],
            ["  change", *(change(*pair) for pair in totals)],
        ]
    return TextTable(["", *designs], [*rows, ["Proof", *map(_proof, designs.values())]], title)


def _beside_today(sheet: TextTable, study: Study, case: Case) -> TextTable:
    """The strategies with a column for today's timetable, if there is one, and rows to compare."""
    variants = [each for each in study.variants if each.design(case.direction)]
    judged = [each.against_today.get(case.direction) for each in variants]
    if not (judged and judged[0]):
        return sheet
    expresses = [stops for stops in case.todays_patterns if len(stops) <= stops[-1] - stops[0]]
    today = {"Express stops": counted(len(expresses), "pattern") if expresses else "no express"}
    rows = [[label, today.get(str(label), ""), *cells] for label, *cells in sheet.rows]
    minutes = [f"{each.plan / 60:.2f}" if each else "" for each in judged]
    changes = [change(each.plan, each.today) if each else "" for each in judged]
    rows[-1:-1] = [
        ["Minutes a rider", f"{judged[0].today / 60:.2f}", *minutes],
        ["  against today", "", *changes],
    ]
    return TextTable(["", "today", *sheet.columns[1:]], rows, sheet.title)


def study_notes(study: Study) -> Iterator[Fact]:
    """How to read the tables, and the variants that have no plan."""
    how = (
        "Passenger-seconds a period, against all-stop service with the same trains. "
        f"The {study.brief.settings.objective} count was optimised."
    )
    if study.kind == "strategies":
        how += " Stations are numbered along the direction. Optimal means for that strategy."
    yield "Time", how
    if any(variant.against_today for variant in study.variants):
        yield "Today", "Minutes a rider are over the window's real trips, with each plan fitted in."
    for variant in study.variants:
        for direction, why in variant.failures.items():
            if why != INTERRUPTED:
                yield "No plan", f"{variant.name}, direction {direction}: {why}"
    if any(INTERRUPTED in variant.failures.values() for variant in study.variants):
        yield "Interrupted", "Some variants were not solved."
    yield from background.demand_facts(study.brief)
