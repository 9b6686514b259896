"""Noticing beforehand that a problem will not fit in memory."""

import math

import psutil

from transitplan_core import InputError
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.rules import arrival_margin

MEMORY_LIMIT = 2 * 2**30
"""The most bytes of tables for one direction. Beyond it a sweep also takes too long."""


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
    gaps = max(1, (rules.period - 2 * rules.clearance) // rules.step)
    dwells = min(gaps, (rules.max_local_dwell + rules.max_express_dwell) // rules.step)
    pairs = problem.size * (problem.size - 1) // 2
    return 8 * pairs * gaps * (gaps + dwells) + 72 * problem.size * gaps * dwells


def check_fits(problem: Problem, size: int) -> None:
    """Refuse tables of `size` bytes if they are too large, and name a step that should do."""
    if size < 2**27:
        return
    limit = min(MEMORY_LIMIT, psutil.virtual_memory().total // 3)
    if size > limit:
        step = problem.rules.step
        needed = step * math.sqrt(2 * size / limit)
        advice = next((each for each in (5, 15, 30, 60) if each >= needed), 60 * -(-needed // 60))
        raise TooBig(
            f"With a step of {step} s, {problem.size} stations and a period of "
            f"{problem.rules.period} s need more than the {limit / 2**30:.1f} GB of memory "
            f"that a solve may use.",
            f"Use --step {advice:g}, a shorter --period, or fewer --passing stations.",
        )
