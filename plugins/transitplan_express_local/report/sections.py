"""A plan's sections of the HTML report, and its summary in a notebook."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from markupsafe import Markup

from transitplan_core import Section, blocker_section
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.result import Result
from transitplan_express_local.report import advice, background, charts, tables, words, written
from transitplan_express_local.report.text import Fact, TextTable

_COUNTS = (
    "The comparison here is with the same trains, all stopping everywhere, as both repeat. "
    "The exact count routes the passengers over the timetable. "
    "The published count is that of Li et al. (2019)."
)


def tagged(tag: str, text: str, kind: str = "") -> Markup:
    """An element with some text in it, escaped."""
    return Markup('<{0} class="{1}">{2}</{0}>').format(tag, kind, text)


def listed(facts: Iterable[Fact]) -> dict[str, str]:
    """Facts for a page, with those of one label joined."""
    joined: dict[str, str] = {}
    for label, text in facts:
        joined[label] = f"{joined.get(label, '')} {text}".strip()
    return joined


def reproduction(command: str) -> Section:
    """The command that made a report."""
    return Section("To reproduce this", [tagged("pre", command)], order=90)


def plan_sections(result: Result[AnyDesign]) -> Iterator[Section]:
    """All but the diagram and the timetable, which are the host's."""
    designs, mark = result.directions, result.brief.estimate_mark
    headlines = [tagged("p", text, f"verdict {kind}") for kind, text in advice.headlines(result)]
    warnings = [tagged("p", warning, "warning") for warning in result.warnings]
    if any(design.violations for design in designs):
        yield Section("Verdict", [*headlines, *warnings], 10)
        yield Section("Broken rules", _each(designs, lambda d: [tables.violations(d).frame]), 12)
    else:
        figures = [advice.alternatives(result).frame, advice.basis(result)]
        figures += _frames([advice.trials(result), advice.complexity(result)])
        yield Section("Verdict", [*headlines, *figures, *warnings], 10)
    if result.lines_today or advice.blockers_of(result):
        yield blocker_section(advice.blockers_of(result))
    yield Section("Stops and overtakes", _each(designs, lambda d: _plan(result, d)), 20)
    if changed := [design for design in designs if result.runs(design) and not design.violations]:
        against = advice.baseline_name(result.verdicts[0])
        caption = f"Each pair's mean trip, waiting included, against {against}."
        parts = _each(changed, lambda design: _winners(result, design))
        yield Section(f"Who gains and who loses{mark}", [caption, *parts], 40)
    yield Section(f"Loads{mark}", _each(designs, lambda design: [charts.load_chart(design)]), 50)
    if papers := [design for design in designs if isinstance(design, Design)]:
        counts = _each(papers, lambda d: _frames([tables.totals(d), tables.scenarios(d)]))
        yield Section(f"Against all-stop service{mark}", [_COUNTS, *counts], 60)
    if changes := listed(written.feed_facts(result)):
        check = written.check_command(result, Path("out.zip"))
        how = f"To check it, once it is written as out.zip: {check}"
        yield Section("What changed in the feed", [changes, how], 72)
    line = listed(background.line_facts(result))
    yield Section("Assumptions", [line, *_each(designs, _assumptions)], 80)


def _each(designs: Iterable[Any], parts: Callable[[Any], list[Any]]) -> list[Any]:
    """Each direction's heading, and then its parts."""
    return [part for each in designs for part in (tagged("h3", each.case.label), *parts(each))]


def _frames(some: Iterable[TextTable]) -> list[Any]:
    return [each.frame for each in some if each.rows]


def _plan(result: Result[AnyDesign], design: AnyDesign) -> list[Any]:
    finding = words.finding(design, result.brief)
    return [
        finding if result.runs(design) else f"{finding} The plan below is not written.",
        charts.strip_map(design),
        listed([*words.cycle_facts(design), *words.operating_facts(design)]),
        Section("Dwells, loads and slack by station", [tables.by_station(design).frame]),
    ]


def _winners(result: Result[AnyDesign], design: AnyDesign) -> list[Any]:
    side = advice.side_of(result, design)
    return [listed(advice.winners(side)), charts.heat_map(side)]


def _assumptions(design: AnyDesign) -> list[Any]:
    times = _frames([tables.derived_times(design.case), tables.replay(design.case)])
    facts = listed(background.assumptions(design.case))
    return [facts, Section("Each time, and where it came from", times)]


def notebook_html(result: Result[AnyDesign]) -> str:
    """The decision, and each direction's plan."""

    def html(some: Iterable[TextTable]) -> list[Markup]:
        return [Markup(frame.to_html(index=False)) for frame in _frames(some)]

    parts = [tagged("h3", result.brief.title)]
    parts += [tagged("h4", text) for _, text in advice.headlines(result)]
    parts += [*html([advice.alternatives(result)]), tagged("p", advice.basis(result))]
    parts += html([advice.trials(result), advice.complexity(result)])
    parts += [tagged("p", warning) for warning in result.warnings]
    for design in result.directions:
        parts += [tagged("h4", design.case.label), tagged("p", words.finding(design, result.brief))]
        totals = [tables.totals(design)] if isinstance(design, Design) else []
        parts += html([tables.violations(design), *totals, tables.by_station(design)])
    return "\n".join(parts)
