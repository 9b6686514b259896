"""The period and the rules, where the user gives none."""

import math
from collections.abc import Sequence
from typing import Any

from transitplan_core import Line
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.inputs.today import kilometres_an_hour, regular_separations
from transitplan_express_local.model.problem import STEPPED_RULES, Problem

_ALIKE = 1.1
"""Directions whose own periods are within this factor share one, so that trains can work both."""
_LEAST_SEPARATION = 45
"""Today's trains never bring a default separation below this."""


def default_periods(lines: Sequence[Line], step: int, common: bool) -> list[int]:
    """The period at which two whole trains run as far as each direction's trains do today.

    Args:
        lines: The directions.
        step: Each period is a multiple of twice this.
        common: Whether the directions must share one period, however unlike they are.
    """
    rates = [kilometres_an_hour(line) / line.kilometres[-1] / 3600 for line in lines]
    if common or max(rates) <= _ALIKE * min(rates):
        rates = [sum(rates) / len(rates)] * len(rates)
    return [2 * step * max(1, round(1 / rate / step)) for rate in rates]


def default_rules(
    settings: PlanSettings, period: int, longest_dwell: int
) -> tuple[dict[str, Any], list[str]]:
    """The rules, with each default put on the step and lowered until all-stop service keeps it.

    Returns:
        The fields of `Rules`, and a note for each default that was changed.
    """
    step, notes = settings.step, []
    names = (*STEPPED_RULES, "step", "capacity", "max_loss", "wait_weight")
    rules = {name: getattr(settings, name) for name in names} | {"period": period}
    interval = period // 2 // step * step - settings.margin // step * step
    most = {"min_departure_gap": interval, "min_clearance": interval - longest_dwell}
    for name in STEPPED_RULES:
        if name == "period" or settings.given(name):
            continue
        usual = rules[name]
        if name.startswith("max"):
            rules[name] = max(step, usual // step * step)
        else:
            rules[name] = math.ceil(usual / step) * step
        if name in most and 0 <= most[name] < rules[name]:
            rules[name] = most[name]
            notes.append(
                f"{name} was lowered to {rules[name]} s, "
                f"as all-stop trains {period / 2:g} s apart would break {usual} s."
            )
        elif rules[name] != usual:
            notes.append(
                f"{name} is {rules[name]} s and not the usual {usual} s, to lie on the step."
            )
    return rules, notes


def with_todays_separations(
    problem: Problem, line: Line, settings: PlanSettings
) -> tuple[Problem, list[str]]:
    """Lower each default separation that today's trains regularly break.

    Returns:
        The problem, and a note for each separation that was lowered.
    """
    step, lowered, notes = problem.rules.step, {}, []
    least = math.ceil(_LEAST_SEPARATION / step) * step
    for name, kept in regular_separations(line, problem).items():
        usual, seconds = getattr(problem.rules, name), max(least, kept // step * step)
        if seconds < usual and not settings.given(name):
            lowered[name] = seconds
            notes.append(
                f"{name} was lowered to {seconds} s, "
                f"as today's trains regularly keep less than {usual} s."
            )
    return problem.with_rules(**lowered), notes
