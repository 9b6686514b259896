"""The strip map: a row for each stopping pattern, today's above the new."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.console import Console, ConsoleOptions, RenderableType

from transitplan_core import plain
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.planning.decision import AnyDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.report.text import counted

_MOST_OF_TODAY = 6


class Strip(NamedTuple):
    """The trains that have the same stops and the same ends.

    Attributes:
        pattern: Empty for one of today's.
        overtaken: The stations where one of them is overtaken.
    """

    name: str
    pattern: str
    stops: tuple[int, ...]
    an_hour: float
    overtaken: frozenset[int] = frozenset()


def pattern_name(design: AnyDesign, pattern: str) -> str:
    """The paper's two patterns are its local and its express. Others go by their letter."""
    if isinstance(design, Design):
        return "express" if pattern == design.cycle.trains[1].pattern else "local"
    return pattern


def todays_strips(design: AnyDesign) -> list[Strip]:
    """Today's commonest patterns; none for a plan file."""
    line, patterns = design.case.line, list(design.case.todays_patterns.items())
    hours = service_span(line).seconds / 3600 if line else 1
    return [Strip("Today", "", stops, trips / hours) for stops, trips in patterns[:_MOST_OF_TODAY]]


def hidden_today(design: AnyDesign) -> str:
    """A sentence on those of today's patterns that have no strip, if there are any."""
    more = len(design.case.todays_patterns) - _MOST_OF_TODAY
    return f" Not shown: {counted(more, 'rarer pattern')} of today." if more > 0 else ""


def new_strips(design: AnyDesign) -> list[Strip]:
    """The plan's patterns. One that turns short has a strip for each pair of ends."""
    cycle: Cycle = design.cycle
    overtakes = cycle.overtakes(design.problem)
    kinds = [(train.pattern, train.stops) for train in cycle.trains]
    strips = [
        Strip(
            f"New {pattern_name(design, pattern)}",
            pattern,
            stops,
            count * 3600 / cycle.period,
            frozenset(
                each.station for each in overtakes if kinds[each.standing] == (pattern, stops)
            ),
        )
        for (pattern, stops), count in Counter(kinds).items()
    ]
    return sorted(strips, key=lambda strip: (strip.pattern, strip.stops[0] - strip.stops[-1]))


class StripMap:
    """For the terminal, in whatever characters and width it has. Stations go by their number."""

    def __init__(self, design: AnyDesign) -> None:
        self._design, self._strips = design, [*todays_strips(design), *new_strips(design)]

    def __rich_console__(self, _: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        marks = "o-X" if options.ascii_only else "●─◆"
        size = self._design.problem.size
        labels = [f"{strip.name:<11} {strip.an_hour:4.1f}/h  " for strip in self._strips]
        room = max(10, options.max_width - len(labels[0]) - 2)
        pitch = min(3, max(1, room // size))
        ruler = ""
        for number in (1, *range(5, size + 1, 5)):
            ruler = ruler.ljust((number - 1) * pitch) + str(number)
        rows = [_drawn(strip, marks, pitch) for strip in self._strips]
        for start in range(0, (size - 1) * pitch + 1, room):
            yield plain("Station".ljust(len(labels[0])) + ruler[start : start + room + 2], "dim")
            for strip, label, row in zip(self._strips, labels, rows, strict=True):
                text = (label + row[start : start + room]).rstrip()
                yield plain(text, "bold" if strip.pattern else "")
        key = f"{marks[0]} stops, {marks[1]} runs through, {marks[2]} is overtaken in the plan."
        yield plain(key + hidden_today(self._design), "dim")


def _drawn(strip: Strip, marks: Sequence[str], pitch: int) -> str:
    stop, through, overtaken = marks
    cells = [" "] * strip.stops[0] * pitch
    cells += [through] * ((strip.stops[-1] - strip.stops[0]) * pitch + 1)
    for k in strip.stops:
        cells[k * pitch] = overtaken if k in strip.overtaken else stop
    return "".join(cells)
