"""Studies as tables of text, for the terminal and the page."""

from collections.abc import Iterator, Sequence
from itertools import compress

from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.planning.design import Design
from transitplan_express_local.report import background
from transitplan_express_local.report.text import Fact, TextTable, change, percent
from transitplan_express_local.studies.ranking import Entry, Ranking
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
        return _side_by_side(designs, title)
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


def study_notes(study: Study) -> Iterator[Fact]:
    """How to read the tables, and the variants that have no plan."""
    how = (
        "Passenger-seconds a period, against all-stop service with the same trains. "
        f"The {study.brief.settings.objective} count was optimised."
    )
    if study.kind == "strategies":
        how += " Stations are numbered along the direction. A proof is within its own strategy."
    yield "Time", how
    for variant in study.variants:
        for direction, why in variant.failures.items():
            if why != INTERRUPTED:
                yield "No plan", f"{variant.name}, direction {direction}: {why}"
    if any(INTERRUPTED in variant.failures.values() for variant in study.variants):
        yield "Interrupted", "Some variants were not solved."
    yield from background.demand_facts(study.brief)


def entry_label(entry: Entry, ranking: Ranking) -> str:
    """As much of the feed, the line, the direction and the window as tells an entry apart."""
    entries, parts = ranking.entries, []
    if not entry.name or len({each.feed for each in entries}) > 1:
        parts.append(entry.feed.removesuffix(".zip"))
    alike = {each.routes for each in entries if (each.feed, each.name) == (entry.feed, entry.name)}
    parts.append(f"{entry.name} ({','.join(entry.routes)})" if len(alike) > 1 else entry.name)
    if entry.direction is not None:
        parts.append(f"dir {entry.direction}")
    if len({each.window for each in entries}) > 1:
        parts.append(entry.window)
    return " ".join(filter(None, parts))


def tracks_label(count: int, kind: str = "track") -> str:
    """Such as `1 track` or `2 new tracks`."""
    return f"1 {kind}" if count == 1 else f"{count} {kind}s"


def _marked_label(entry: Entry, ranking: Ranking) -> str:
    label = entry_label(entry, ranking)
    return label if entry.demand_basis == "counted" else f"{label} *"


def ranking_sheets(ranking: Ranking) -> Iterator[TextTable]:
    """The lines that were planned, and those that were not."""
    counts, rows = range(ranking.most_tracks + 1), []
    for entry in (each for each in ranking.entries if each.options):
        savings = dict.fromkeys(counts, "")
        for each in entry.options:
            savings[each.tracks] = f"{each.saving:.2%}{' ' if each.status == 'optimal' else '+'}"
        sites = ", ".join(entry.options[-1].sites)
        rows.append([_marked_label(entry, ranking), entry.stations, *savings.values(), sites])
    if rows:
        columns = ["Line", ">Stns", *(f">{tracks_label(count)}" for count in counts), "Best sites"]
        yield TextTable(columns, rows, "Passenger time saved by express service")
    failed = [[entry_label(each, ranking), each.reason] for each in ranking.entries if each.reason]
    if failed:
        title = "Not planned, or not with every number of tracks"
        yield TextTable(["Line", "Reason"], failed, title)


def ranking_notes(ranking: Ranking) -> Iterator[Fact]:
    """What the marks mean."""
    if any(each.options and each.demand_basis != "counted" for each in ranking.entries):
        yield "*", "On estimated demand. Use it to choose which lines to study with real ridership."
    if any(option.status != "optimal" for each in ranking.entries for option in each.options):
        yield "+", "At least this much: the search stopped without a proof."
    if ranking.resumed:
        yield "Resumed", f"{ranking.resumed} solves were taken from an earlier run."
