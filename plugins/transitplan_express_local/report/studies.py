"""Studies as tables of text, for the terminal and the page."""

from collections.abc import Iterator
from itertools import compress

from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.planning.design import Design
from transitplan_express_local.report import words
from transitplan_express_local.report.tables import TextTable, change
from transitplan_express_local.studies.ranking import Entry, Ranking
from transitplan_express_local.studies.study import Study


def _proof(design: Design) -> str:
    if not design.proof:
        return ""
    return (
        "optimal" if design.proof.ending == "proven" else f"gap {words.percent(design.proof.gap)}"
    )


def _places(chosen: tuple[bool, ...]) -> str:
    """Stations by their place on the line, as `1-3 7 9`."""
    runs: list[list[int]] = []
    for place in compress(range(1, len(chosen) + 1), chosen):
        runs += [] if runs and runs[-1][-1] == place - 1 else [[]]
        runs[-1].append(place)
    return (
        " ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else " ".join(map(str, run)) for run in runs)
        or "none"
    )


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
    designs, title = planned(study, case), case.label + words.estimate_mark(study.brief)
    if study.kind == "strategies":
        return _side_by_side(designs, title)
    objective, names = (
        study.brief.settings.objective,
        {each.id: each.label for each in case.problem.stations},
    )
    rows, before = [], None
    for name, design in designs.items():
        totals, stations = design.passenger_seconds, design.problem.stations
        tracks = [
            new.label
            for new, old in zip(stations, case.problem.stations, strict=True)
            if new.passing and not (old.passing and study.kind == "count")
        ]
        lead = {
            "single": [
                names.get(name, name),
                f"{volumes(case).get(name, 0):,.0f}",
                "yes" if any(design.plan.overtakes) else "no",
            ],
            "subsets": [", ".join(tracks) or "none", ", ".join(design.overtake_names) or "none"],
            "count": [name, ", ".join(tracks) or "none"],
        }[study.kind]
        adds = [f"{100 * (design.saving() - before):.2f} pt" if before is not None else ""] * (
            study.kind == "count"
        )
        rows.append(
            [
                *lead,
                sum(design.plan.stops),
                f"{totals[objective]:,.0f}",
                change(totals[objective], totals["all_stop"]),
                *adds,
                _proof(design),
            ]
        )
        before = design.saving()
    lead = {
        "single": ["Only track at", ">Ons+offs", "Used"],
        "subsets": ["Tracks", "Overtakes"],
        "count": [">New", "Where"],
    }[study.kind]
    return TextTable(
        [*lead, ">Stops", ">Passenger-s", ">Change", *[">Adds"] * (study.kind == "count"), "Proof"],
        rows,
        title,
    )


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


def study_notes(study: Study) -> Iterator[words.Fact]:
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
            if why != "Interrupted.":
                yield "No plan", f"{variant.name}, direction {direction}: {why}"
    if any("Interrupted." in variant.failures.values() for variant in study.variants):
        yield "Interrupted", "Some variants were not solved."
    yield from words.demand_facts(study.brief)


def entry_label(entry: Entry, ranking: Ranking) -> str:
    """As much of the feed, the line, the direction and the window as tells an entry apart."""
    feed = entry.feed.removesuffix(".zip") * (
        len({each.feed for each in ranking.entries}) > 1 or not entry.name
    )
    window = entry.window * (len({each.window for each in ranking.entries}) > 1)
    direction = f"dir {entry.direction}" * (entry.direction is not None)
    alike = {
        each.routes
        for each in ranking.entries
        if (each.feed, each.name) == (entry.feed, entry.name)
    }
    name = f"{entry.name} ({','.join(entry.routes)})" if len(alike) > 1 else entry.name
    return " ".join(filter(None, (feed, name, direction, window)))


def ranking_sheets(ranking: Ranking) -> Iterator[TextTable]:
    """The lines that were planned, and those that were not."""
    counts, rows = range(ranking.most_tracks + 1), []
    for entry in (each for each in ranking.entries if each.options):
        options = {
            each.tracks: f"{each.saving:.2%}{' ' if each.status == 'optimal' else '+'}"
            for each in entry.options
        }
        label = entry_label(entry, ranking) + " *" * (entry.demand_basis != "counted")
        rows.append(
            [
                label,
                entry.stations,
                *(options.get(n, "") for n in counts),
                ", ".join(entry.options[-1].sites),
            ]
        )
    tracks = [f">{count} track{'s' * (count != 1)}" for count in counts]
    if rows:
        yield TextTable(
            ["Line", ">Stns", *tracks, "Best sites"],
            rows,
            "Passenger time saved by express service",
        )
    if failed := [
        [entry_label(each, ranking), each.reason] for each in ranking.entries if each.reason
    ]:
        yield TextTable(
            ["Line", "Reason"], failed, "Not planned, or not with every number of tracks"
        )


def ranking_notes(ranking: Ranking) -> Iterator[words.Fact]:
    """What the marks mean."""
    if any(each.options and each.demand_basis != "counted" for each in ranking.entries):
        yield "*", "On estimated demand. Use it to choose which lines to study with real ridership."
    if any(option.status != "optimal" for each in ranking.entries for option in each.options):
        yield "+", "At least this much: the search stopped without a proof."
    if ranking.resumed:
        yield "Resumed", f"{ranking.resumed} solves were taken from an earlier run."
