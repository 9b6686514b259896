"""A plan's sections of the HTML report."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from markupsafe import Markup

from transitplan_core import Section
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.result import Result
from transitplan_express_local.report import charts, tables, words


def tagged(tag: str, text: str, kind: str = "") -> Markup:
    """An element with some text in it, escaped."""
    return Markup('<{0} class="{1}">{2}</{0}>').format(tag, kind, text)


def listed(facts: Iterable[words.Fact]) -> dict[str, str]:
    """Facts for a page, with those of one label joined."""
    joined: dict[str, str] = {}
    for label, text in facts:
        joined[label] = f"{joined.get(label, '')} {text}".strip()
    return joined


def reproduction(command: str) -> Section:
    """The command that made a report."""
    return Section("To reproduce this", [tagged("pre", command)], order=90)


def plan_sections(result: Result) -> Iterator[Section]:
    """All but the diagram and the timetable, which are the host's."""
    mark = words.estimate_mark(result.brief)

    def each(*makers: Callable[[Design], Any], all_stop: bool = True) -> list[Any]:
        shown = [design for design in result.directions if all_stop or not all(design.plan.stops)]
        return [
            part
            for d in shown
            for part in (tagged("h3", d.case.label), *(make(d) for make in makers))
        ]

    def verdict(design: Design) -> Markup:
        proof = tagged("p", words.proof(design.proof)) if design.proof else ""
        return tagged("p", words.verdict(design, result.brief), "verdict") + proof

    warnings = [tagged("p", warning, "warning") for warning in result.warnings]
    counts = (
        "The comparison is with the same number of trains, all stopping everywhere. "
        "The exact count "
        "routes the passengers over the timetable; the published count is that of Li et al. (2019)."
    )
    yield Section(
        "Verdict", [*each(verdict, lambda d: tables.totals(d).frame), counts, *warnings], 10
    )
    yield Section("Trips and trains", [listed(words.service_facts(result))], 15)
    if any(design.violations for design in result.directions):
        yield Section("Broken rules", each(lambda d: tables.violations(d).frame), 12)
    by_station = "Dwells, loads and slack by station"
    stops = each(
        charts.strip_map,
        lambda d: listed(words.plan_facts(d)),
        lambda d: Section(by_station, [tables.strip_map(d).frame]),
    )
    yield Section(
        "Stops and overtakes",
        ["A figure beside a stop is a dwell that is longer than the least, in seconds.", *stops],
        20,
    )
    if heat_maps := each(charts.heat_map, all_stop=False):
        yield Section(
            f"Who gains and who loses{mark}",
            ["Each pair's mean trip, waiting included, against all-stop service.", *heat_maps],
            40,
        )
    yield Section(f"Loads{mark}", each(charts.load_chart), 50)
    if result.directions[0].scenarios:
        yield Section("Scenarios", each(lambda d: tables.scenarios(d).frame), 60)
    times = "Each time, and where it came from"
    yield Section(
        "Assumptions",
        each(
            lambda d: listed(words.assumptions(d.case)),
            lambda d: Section(times, [tables.derived_times(d).frame]),
        ),
        80,
    )


def notebook_html(result: Result) -> str:
    """The verdicts, the totals and the strip maps."""
    parts = [tagged("h3", result.brief.title)]
    for design in result.directions:
        parts += [tagged("h4", design.case.label), tagged("p", words.verdict(design, result.brief))]
        parts += [
            Markup(sheet.frame.to_html(index=False))
            for sheet in (tables.totals(design), tables.strip_map(design))
        ]
    return "\n".join([*parts, *(tagged("p", warning) for warning in result.warnings)])
