"""The period and the rules, where the user gives none."""

import math
from collections.abc import Sequence
from typing import Any

from transitplan_core import Line, Trip, Window
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.model.problem import STEPPED_RULES

_ALIKE = 1.1
"""Directions whose own periods are within this factor share one, so that trains can work both."""


def _todays_trips(line: Line) -> Sequence[Trip]:
    return line.window_trips or line.running_trips


def service_span(line: Line) -> Window:
    """The window, less any part of it before the day's first train or after its last."""
    starts, window = [trip.start for trip in _todays_trips(line)], line.window
    first, last = starts[0], starts[-1]
    interval = (last - first) // (len(starts) - 1) if last > first else window.seconds
    runs_before = any(window.start - 3 * interval <= trip.start < first for trip in line.trips)
    runs_after = any(last < trip.start < window.end + 3 * interval for trip in line.trips)
    start = window.start if runs_before or first - window.start <= interval else first
    end = window.end if runs_after else min(window.end, last + interval)
    return Window(start, end)


def default_periods(lines: Sequence[Line], step: int, common: bool) -> list[int]:
    """The period at which two whole trains run as far as each direction's trains do today.

    Args:
        lines: The directions.
        step: Each period is a multiple of twice this.
        common: Whether the directions must share one period, however unlike they are.
    """
    rates = [
        line.train_kilometres(_todays_trips(line))
        / line.kilometres[-1]
        / service_span(line).seconds
        for line in lines
    ]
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
