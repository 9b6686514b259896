"""The studies' sections of the HTML report."""

from collections.abc import Iterator
from typing import Any

from transitplan_core import Section
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.report import background, charts, rankings, studies
from transitplan_express_local.report.sections import listed, tagged
from transitplan_express_local.report.text import counted
from transitplan_express_local.studies.ranking import Ranking
from transitplan_express_local.studies.study import Study

_MOST_BARS = 24


def study_sections(study: Study) -> Iterator[Section]:
    """A chart and a table for each direction."""
    for case in study.brief.cases:
        sheet = studies.study_sheet(study, case)
        if sheet.rows:
            yield Section(sheet.title, [_chart(study, case), sheet.frame], 10)
    warnings = [tagged("p", warning, "warning") for warning in study.warnings]
    yield Section("How to read this", [listed(studies.study_notes(study)), *warnings], 70)
    parts = [
        part
        for case in study.brief.cases
        for part in (tagged("h3", case.label), listed(background.assumptions(case)))
    ]
    yield Section("Assumptions", parts, 80)


def _chart(study: Study, case: Case) -> Any:
    designs, mark = studies.planned(study, case), study.brief.estimate_mark
    if study.kind == "single":
        names = {each.id: each.label for each in case.problem.stations}
        volumes = studies.volumes(case)
        savings = [each.saving() for each in designs.values()]
        return charts.sites_chart(
            [names[id_] for id_ in designs], savings, [volumes[id_] for id_ in designs], mark
        )
    if len(designs) > _MOST_BARS:
        designs = dict(sorted(designs.items(), key=lambda each: -each[1].saving())[:_MOST_BARS])
    labels = list(designs)
    if study.kind == "count":
        labels = [counted(int(count), "new track") for count in designs]
    series = {
        "exact count": [each.saving("exact") for each in designs.values()],
        "published count": [each.saving("published") for each in designs.values()],
    }
    return charts.savings_chart(labels, series, mark)


def ranking_sections(ranking: Ranking) -> Iterator[Section]:
    """A chart of the best lines, and the tables."""
    if ranking.by_day:
        best = [each for each in ranking.entries if each.day][:_MOST_BARS]
        series = {"the best day found": [each.day.saving for each in best if each.day]}
        baseline = "today's timetable"
    elif ranking.improved:
        best = [each for each in ranking.entries if each.cycle][:_MOST_BARS]
        savings = [each.against_today.saving for each in best if each.against_today]
        series, baseline = {"the best cycle found": savings}, "today's timetable"
    else:
        best = [e for e in ranking.entries if len(e.options) > ranking.most_tracks][:_MOST_BARS]
        series = {
            counted(count, "new track"): [each.options[count].saving for each in best]
            for count in reversed(range(ranking.most_tracks + 1))
        }
        baseline = "all-stop service"
    if best:
        estimated = any(each.demand_basis != "counted" for each in best)
        mark = " (on estimated demand)" if estimated else ""
        labels = [rankings.entry_label(each, ranking) for each in best]
        chart = charts.savings_chart(labels, series, mark, baseline)
        yield Section("The most promising lines", [chart], 10)
    for sheet in rankings.ranking_sheets(ranking):
        yield Section(sheet.title, [sheet.frame], 20)
    notes = [
        listed(rankings.ranking_notes(ranking)),
        *(tagged("p", each, "warning") for each in ranking.warnings),
    ]
    if any(notes):
        yield Section("Notes", notes, 70)
