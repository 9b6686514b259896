"""The saving under `published` in the MILP (equations 16 to 27, and 33 to 38 mended).

A pair's saving is a choice between linear pieces. Each piece has an indicator and its own copies
of the intervals and overtakes, bounded by that indicator. The indicators are tied to the modes of
the pair's two ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

from transitplan_express_local.paper.milp.modes import Mode
from transitplan_express_local.paper.milp.program import Expression
from transitplan_express_local.paper.milp.timetable import Timetable
from transitplan_express_local.paper.passengers import Origin, Piece, published_pieces


class _Side(NamedTuple):
    """Some modes of a station that look the same to a pair, and the range of their interval."""

    chosen: Expression
    interval: Expression
    lowest: float
    highest: float


class _Case(NamedTuple):
    origin: Origin
    at_end: bool
    piece: Piece
    chosen: Expression
    departure: Expression
    arrival: Expression
    overtakes: dict[int, Expression]


def saving(timetable: Timetable, i: int, j: int) -> Expression:
    """What one rider from station i to station j saves."""
    period = timetable.problem.rules.period
    origins, ends = _origins(timetable.modes[i]), _destinations(timetable.modes[j])
    between = [k for k in range(i + 1, j) if any(mode.overtakes for mode in timetable.modes[k])]
    cases = list(_cases(timetable, i, j, origins, ends, between))

    for origin, side in origins.items():
        mine = [case for case in cases if case.origin == origin]
        _tie(timetable, side, [case.chosen for case in mine], [case.departure for case in mine])
    for at_end, side in ends.items():
        mine = [case for case in cases if case.at_end == at_end]
        _tie(timetable, side, [case.chosen for case in mine], [case.arrival for case in mine])
    for k in between:
        _count_overtake(timetable, cases, i, k, j)
    for case in cases:
        if case.origin == Origin.STOPS and not case.at_end and case.piece.slope:
            timetable.require(case.chosen <= sum(timetable.stops[i + 1 : j]))

    total: Expression = 0
    for case in cases:
        arrival = case.arrival if case.at_end else period * case.chosen
        gained = case.departure - arrival + period * sum(case.overtakes.values())
        total += case.piece.constant * period * case.chosen + case.piece.slope * gained
    return total


def _side(
    modes: list[Mode], intervals: list[Expression], ranges: list[tuple[float, float]]
) -> _Side:
    lowest, highest = min(low for low, _ in ranges), max(high for _, high in ranges)
    return _Side(sum(mode.chosen for mode in modes), sum(intervals), lowest, highest)


def _origins(modes: list[Mode]) -> dict[Origin, _Side]:
    sides = {
        Origin(1 + mode.overtakes): _Side(mode.chosen, mode.departure, *mode.departure_range)
        for mode in modes
        if mode.stops
    }
    if skips := [mode for mode in modes if not mode.stops]:
        sides[Origin.SKIPS] = _side(skips, [], [(0, 0)])
    return sides


def _destinations(modes: list[Mode]) -> dict[bool, _Side]:
    sides = {}
    if stops := [mode for mode in modes if mode.stops]:
        sides[True] = _side(stops, [m.arrival for m in stops], [m.arrival_range for m in stops])
    if skips := [mode for mode in modes if not mode.stops]:
        sides[False] = _side(skips, [], [(0, 0)])
    return sides


def _cases(
    timetable: Timetable,
    i: int,
    j: int,
    origins: dict[Origin, _Side],
    ends: dict[bool, _Side],
    between: list[int],
) -> Iterator[_Case]:
    program, period = timetable.program, timetable.problem.rules.period
    for origin, start in origins.items():
        for at_end, end in ends.items():
            earliest, latest = (end.lowest, end.highest) if at_end else (period, period)
            gains = start.lowest - latest, start.highest - earliest + period * len(between)
            plain, keen = published_pieces(origin, at_end, (j - i) / timetable.problem.size)
            edges = [
                (keen.constant - plain.constant) * period + (keen.slope - plain.slope) * gain
                for gain in gains
            ]
            pieces = [plain, keen] if max(edges) > 0 else [plain]
            for piece in pieces:
                # A skipped origin's better piece follows from the overtakes, so it needs no binary.
                chosen = program.variable(0, 1, integral=piece is keen and origin != Origin.SKIPS)
                departure, arrival = (
                    program.switched(chosen, side.lowest, side.highest) if side.highest else 0
                    for side in (start, end)
                )
                overtakes = {k: program.switched(chosen, 0, 1) for k in between if piece.slope}
                yield _Case(origin, at_end, piece, chosen, departure, arrival, overtakes)


def _tie(
    timetable: Timetable, side: _Side, chosen: list[Expression], intervals: list[Expression]
) -> None:
    timetable.require(sum(chosen) == side.chosen)
    timetable.require(sum(intervals) == side.interval)


def _count_overtake(timetable: Timetable, cases: list[_Case], i: int, k: int, j: int) -> None:
    """An overtake at k helps only riders who can be on the express both before and after it."""
    counting = [case for case in cases if k in case.overtakes]
    stopping = sum(mode.chosen for mode in timetable.modes[k] if mode.stops and mode.overtakes)
    joiners = sum(case.overtakes[k] for case in counting if case.origin == Origin.SKIPS)
    leavers = sum(case.overtakes[k] for case in counting if not case.at_end)
    timetable.require(sum(case.overtakes[k] for case in counting) <= timetable.overtakes[k])
    timetable.require(joiners <= sum(timetable.stops[i + 1 : k]) + stopping)
    timetable.require(leavers <= sum(timetable.stops[k + 1 : j]) + stopping)
