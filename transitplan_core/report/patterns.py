"""Telling a line's trains apart by their stops, in a way that survives greyscale."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from transitplan_core.report.figures import Palette
from transitplan_core.timetable.trips import Trip

OTHER = "Other express"
"""The name of every pattern that has none of its own. It takes the last style."""


class PatternStyle(NamedTuple):
    """How a pattern's line is drawn. No two differ in colour alone.

    Attributes:
        colour: As matplotlib takes it, as are `dashes` and `marker`.
        width: In points.
    """

    colour: str
    width: float
    dashes: Any
    marker: str


_STYLES = (
    PatternStyle(Palette.LOCAL, 0.9, "solid", ""),
    PatternStyle(Palette.EXPRESS, 1.8, "solid", "o"),
    PatternStyle("#1f6b45", 1.6, (0, (5, 1.5)), "s"),
    PatternStyle("#b86e00", 1.8, (0, (1, 1)), "^"),
    PatternStyle("#5b3a8e", 1.4, (0, (6, 1.2, 1.2, 1.2)), "D"),
    PatternStyle("#222222", 1.0, (0, (2.5, 1.5)), "v"),
)


def pattern_style(number: int) -> PatternStyle:
    """How to draw a stopping pattern.

    Args:
        number: 0 for the locals, and from 1 for the other patterns.

    Returns:
        Its style. The last style serves for all higher numbers.
    """
    return _STYLES[min(number, len(_STYLES) - 1)]


def pattern_names(trips: Sequence[Trip]) -> list[str]:
    """What each trip's pattern is called: `Local`, a planner's own name, or else by its stops."""
    unnamed = Counter(_stops(trip) for trip in trips if trip.is_express and not trip.pattern)
    kinds: list[dict[str, bool]] = []
    kind_of: dict[tuple[tuple[str, bool], ...], int] = {}
    for stops, _ in unnamed.most_common():
        alike = (n for n, kind in enumerate(kinds) if _agree(kind, stops))
        kind_of[stops] = next(alike, len(kinds))
        if kind_of[stops] == len(kinds):
            kinds.append({})
        kinds[kind_of[stops]].update(stops)

    def name(trip: Trip) -> str:
        if not trip.is_express:
            return "Local"
        if trip.pattern:
            return trip.pattern
        if any(each.pattern for each in trips) or kind_of[_stops(trip)] >= len(_STYLES) - 2:
            return OTHER
        return "Express" if len(kinds) == 1 else f"Express {kind_of[_stops(trip)] + 1}"

    return list(map(name, trips))


def in_legend_order(names: Sequence[str]) -> list[str]:
    """The locals first, whether there are any or not, and then the other patterns by name."""
    return ["Local", *sorted(set(names) - {"Local"})]


def _stops(trip: Trip) -> tuple[tuple[str, bool], ...]:
    """Whether it stops at each station between its own ends."""
    return tuple((call.station, call.stops) for call in trip.calls[1:-1])


def _agree(kind: dict[str, bool], stops: Sequence[tuple[str, bool]]) -> bool:
    return all(kind.get(station, halts) == halts for station, halts in stops)
