"""Noticing beforehand that a problem will not fit in memory, and finding a step that will."""

import math
from functools import cache

import numpy as np

from transitplan_core import InputError, available_memory
from transitplan_express_local.model.problem import Link, Objective, Problem
from transitplan_express_local.paper.graph import build, with_counts
from transitplan_express_local.paper.rules import arrival_margin

MEMORY_LIMIT = 2 * 2**30
"""The most bytes for a process that solves one direction. Beyond it a sweep takes too long, too."""

ARC_BYTES = 160
"""What the search holds for each arc, besides its prices."""

TERM_BYTES = 400
"""What tabulating the savings takes, for each way of leaving an origin and each destination."""

_FOR_TABLES = 0.8
"""The tables' share of the limit. The rest is for the program itself, and for the beam."""
_ALWAYS_FITS = 2**25
_USUAL_STEPS = (5, 10, 15, 30, 60, 120, 300)
_PROBE_STEPS = 48
"""A size is estimated on a copy of the problem with about this many steps in a period."""
_SAFETY = 1.4


class TooBig(InputError):
    """The problem's tables would not fit."""


def coarsened(problem: Problem) -> Problem:
    """The problem with the longest step on which all of its durations lie."""
    passing = [k for k, station in enumerate(problem.stations) if station.passing]
    margins = [arrival_margin(problem, k, stops=False) for k in passing]
    step = math.gcd(*(seconds for _, seconds in problem.durations()), *margins)
    return problem if step == problem.rules.step else problem.with_rules(step=step)


def least_bytes(problem: Problem) -> int:
    """An estimate of the decomposition's tables from the rules alone, on the low side."""
    rules = problem.rules
    intervals = max(1, (rules.period - 2 * rules.clearance) // rules.step)
    dwells = min(intervals, (rules.max_local_dwell + rules.max_express_dwell) // rules.step)
    pairs = problem.size * (problem.size - 1) // 2
    return 8 * pairs * intervals * (intervals + dwells) + 72 * problem.size * intervals * dwells


def table_limit() -> int:
    """The most bytes of tables for one solve. It leaves as much free for the other direction's."""
    return int(_FOR_TABLES * min(MEMORY_LIMIT, available_memory() / 2))


def check_fits(
    problem: Problem, size: int, objective: Objective = "exact", new_tracks: int = 0
) -> None:
    """Refuse tables of `size` bytes or more, if that is too many.

    Args:
        objective: The count, which changes the size at another step.
        new_tracks: The budget of passing tracks, if there is one. It changes the size too.

    Raises:
        TooBig: It names a step at which the problem fits, if there is one.
    """
    if size <= _ALWAYS_FITS or size <= (limit := table_limit()):
        return
    rules = problem.rules
    room = limit / _SAFETY / (1 + new_tracks)

    @cache
    def probed(step: int) -> float:
        return _table_bytes(_loosened(problem, step), objective, room)

    def fits(step: int) -> bool:
        probe = max(step, rules.period // _PROBE_STEPS)
        is_less_than_known = size * (rules.step / step) ** 2 <= limit / _SAFETY
        return is_less_than_known and probed(probe) * (probe / step) ** 2 <= room

    steps = [step for step in _USUAL_STEPS if rules.step < step <= rules.period / 4 and fits(step)]
    raise TooBig(
        f"With a step of {rules.step} s, {problem.size} stations and a period of {rules.period} s, "
        f"the solver's tables need more than the {limit / 2**30:.2f} GiB of memory "
        "that they may use here.",
        _way_out(problem, steps),
    )


def _way_out(problem: Problem, steps: list[int]) -> str:
    """Of the steps that fit, advise one on which the durations lie, or else the period does."""
    others = "a shorter --period, fewer --passing stations, or part of the line (--from, --to)"
    if not steps:
        return f"Use {others}."

    def off(step: int) -> list[str]:
        return [f"{name} is {seconds} s" for name, seconds in problem.durations() if seconds % step]

    step = min(steps, key=lambda each: (bool(off(each)), problem.rules.period % each > 0, each))
    if not off(step):
        return f"Use --step {step}, {others}."
    return (
        f"Use --step {step}, and round to it any duration that an option or a plan file gives "
        f"({off(step)[0]}). Or use {others}."
    )


def _loosened(problem: Problem, step: int) -> Problem:
    """The problem on another step, without pins, and rounded so that it has no fewer plans."""

    def down(seconds: int) -> int:
        return seconds // step * step

    def up(seconds: int) -> int:
        return min(down(seconds + step - 1), down(86_400))

    rules = problem.rules
    stations = [
        each.replace(
            min_dwell=down(each.min_dwell), express="free", must_overtake=False, unlisted_dwell=0
        )
        for each in problem.stations
    ]
    links = [
        Link(run=link.run, brake=up(link.accelerate + link.brake + station.min_dwell % step))
        for link, station in zip(problem.links, problem.stations[1:], strict=True)
    ]
    loose = rules.replace(
        step=step,
        period=up(rules.period),
        min_departure_gap=down(rules.departure_gap),
        min_headway=down(rules.headway),
        min_clearance=down(rules.clearance),
        max_local_dwell=up(rules.max_local_dwell),
        max_express_dwell=up(rules.max_express_dwell),
        transfer_penalty=up(rules.transfer_penalty),
        margin=0,
    )
    return problem.replace(stations=stations, links=links, rules=loose)


def _table_bytes(problem: Problem, objective: Objective, enough: float) -> float:
    """The decomposition's tables, on the high side. Infinite once they pass `enough`."""
    rules = problem.rules
    lanes = 8 + rules.period // rules.step
    most_counted = 2 + 2 * rules.transfer_penalty // rules.period
    if objective == "published":
        lanes, most_counted = 2 * lanes, problem.size
    tracks = np.cumsum([station.passing for station in problem.stations])
    size = 0.0
    for k, layer in enumerate(with_counts(build(problem), frozenset(), 0)):
        counts = 1 + np.minimum(tracks[k] - tracks[: k + 1], most_counted)
        size += layer.size * (8 * k + ARC_BYTES) + 8 * layer.targets * lanes * int(counts.sum())
        size += TERM_BYTES * lanes * k
        if size > enough:
            return math.inf
    return size
