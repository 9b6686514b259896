"""The summary for the terminal. It leads with the decision."""

from collections.abc import Iterable, Iterator

from rich.console import RenderableType
from rich.rule import Rule

from transitplan_core import blocker_summary, facts, plain, table
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.result import Result
from transitplan_express_local.report import advice, background, tables, words, written
from transitplan_express_local.report.strips import StripMap
from transitplan_express_local.report.text import Fact, TextTable

_TONES = {"change": "bold green", "broken": "bold red"}


def summary(
    result: Result[AnyDesign], details: bool = False, is_written: bool = False
) -> Iterator[RenderableType]:
    """The decision, each direction's plan, and what holds for the whole line.

    Args:
        details: Add every time, load and source.
        is_written: Whether the feed is being written, so that what changed in it matters.
    """
    yield plain(result.brief.title, "bold")
    for kind, sentence in advice.headlines(result):
        yield plain(sentence, _TONES.get(kind, "bold yellow"))
    if not any(design.violations for design in result.directions):
        yield from _tables([advice.alternatives(result)])
        yield plain(advice.basis(result), "dim")
        if blockers := advice.blockers_of(result):
            yield ""
            yield blocker_summary(blockers)
        yield from _tables([advice.trials(result), advice.complexity(result)])

    # What is the same for both directions is said once, for the line.
    each = [_assumed(design, details) for design in result.directions]
    shared = [fact for fact in each[0] if all(fact in others for others in each)]
    for design, assumed in zip(result.directions, each, strict=True):
        own = [fact for fact in assumed if fact not in shared]
        yield from _direction(result, design, own, details)
    yield from _heading("The line")
    yield facts([*shared, *background.line_facts(result)])
    if is_written and (changed := list(written.feed_facts(result))):
        yield from _heading("What changed in the feed")
        yield facts(changed)


def _heading(title: str) -> Iterator[RenderableType]:
    yield ""
    yield Rule(plain(title), align="left", style="dim")


def _tables(some: Iterable[TextTable]) -> Iterator[RenderableType]:
    for each in some:
        if each.rows:
            yield ""
            yield table(*each, whole=1)


def _assumed(design: AnyDesign, details: bool) -> list[Fact]:
    case = design.case
    if details:
        return background.assumptions(case)
    return [*background.fit_facts(case), *background.rule_facts(case), *background.note_facts(case)]


def _direction(
    result: Result[AnyDesign], design: AnyDesign, assumed: list[Fact], details: bool
) -> Iterator[RenderableType]:
    yield from _heading(design.case.label)
    yield plain(words.finding(design, result.brief))
    yield from _tables([tables.violations(design)])
    if isinstance(design, Design):
        if details or design.objective == "published" or not result.service:
            yield from _tables([tables.totals(design)])
        yield from _tables([tables.scenarios(design)])

    runs = result.runs(design)
    described: list[Fact] = []
    if runs or any(train.skips for train in design.cycle.trains):
        yield ""
        if not runs:
            yield "The best plan under these rules and pins, which is not written:"
        yield StripMap(design)
        described += words.cycle_facts(design)
        if runs and not design.violations:
            described += advice.winners(advice.side_of(result, design))
        described += words.operating_facts(design)
    if described or assumed:
        yield ""
        yield facts([*described, *assumed])
    if details:
        for each in tables.details(design):
            if each.rows:
                yield ""
                yield table(*each)
