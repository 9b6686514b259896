"""The summary for the terminal."""

from collections.abc import Iterator

from rich.console import Console, ConsoleOptions, RenderableType
from rich.rule import Rule
from rich.text import Text

from transitplan_core import facts, plain, table
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.result import Result
from transitplan_express_local.report import tables, words


def summary(result: Result, details: bool = False) -> Iterator[RenderableType]:
    """Each direction in full, then what holds for the whole line, then the verdicts again."""
    yield plain(result.brief.title, "bold")
    for design in result.directions:
        yield from _direction(result, design, details)
    yield Rule(Text("The line"), align="left", style="dim")
    yield facts(words.service_facts(result))
    if len(result.directions) > 1:
        yield ""
        for design in result.directions:
            yield plain(
                f"Direction {design.case.direction}. {words.verdict(design, result.brief)}",
                _tone(design),
            )


def _tone(design: Design) -> str:
    return "bold red" if design.violations else "bold green" if design.pays else "bold yellow"


def _direction(result: Result, design: Design, details: bool) -> Iterator[RenderableType]:
    yield Rule(plain(design.case.label), align="left", style="dim")
    yield plain(words.verdict(design, result.brief), _tone(design))
    if design.proof:
        yield words.proof(design.proof)
    sheets = [tables.violations(design), tables.totals(design)]
    sheets += [tables.scenarios(design)] if design.scenarios else []
    for sheet in sheets:
        if sheet.rows:
            yield ""
            yield table(*sheet, whole=1)
    yield ""
    if design.pays or not design.proof or not all(design.plan.stops):
        if design.proof and not design.pays:
            yield "The best plan under these rules and pins, which is not written:"
        yield _StripMap(design)
        yield ""
        yield facts([*words.plan_facts(design), *words.assumptions(design.case)])
    else:
        load = (design.loads.local + design.loads.express).max() / 2
        yield facts(
            [
                ("Peak load", f"{load:,.0f} passengers on an all-stop train."),
                *words.assumptions(design.case),
            ]
        )
    for more in (tables.by_kind_of_trip, tables.timetable, tables.derived_times) if details else ():
        yield ""
        yield table(*more(design))
    yield ""


class _StripMap:
    """Drawn in whatever characters the terminal has."""

    def __init__(self, design: Design) -> None:
        self._design = design

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        marks = "o|+" if options.ascii_only else "●│◆"
        sheet = tables.strip_map(self._design, marks)
        grid = table(*sheet, whole=3)
        grid.columns[1].overflow = "crop" if options.ascii_only else "ellipsis"
        grid.columns[1].max_width = max(10, options.max_width - 55)
        for row, stops in zip(grid.rows, self._design.plan.stops, strict=True):
            row.style = "bold" if stops else ""
        yield grid
        yield plain(
            f"L local, X express; {marks[0]} stops, {marks[1]} runs through. "
            "Dwell and slack in seconds.",
            "dim",
        )
