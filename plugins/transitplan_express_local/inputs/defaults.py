"""The period and the rules, where the user gives none."""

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
    gap = (
        (starts[-1] - starts[0]) // (len(starts) - 1) if starts[-1] > starts[0] else window.seconds
    )
    before = any(window.start - 3 * gap <= trip.start < starts[0] for trip in line.trips)
    after = any(starts[-1] < trip.start < window.end + 3 * gap for trip in line.trips)
    start = window.start if before or starts[0] - window.start <= gap else starts[0]
    return Window(start, window.end if after else min(window.end, starts[-1] + gap))


def default_periods(lines: Sequence[Line], step: int, common: bool) -> list[int]:
    """The period at which each direction's trains run as far as today's do, in twos of the step."""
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
    """The rules, with each default put on the step and lowered until all-stop service keeps it."""
    step, notes = settings.step, []
    rules = {
        name: getattr(settings, name) for name in (*STEPPED_RULES, "step", "capacity", "max_loss")
    }
    headway = period // 2 // step * step - settings.margin // step * step
    most = {"min_departure_gap": headway, "min_clearance": headway - longest_dwell}
    for name in STEPPED_RULES[1:]:
        default = rules[name]
        if settings.given(name):
            continue
        rules[name] = (
            max(step, default // step * step)
            if name.startswith("max")
            else -(-default // step) * step
        )
        if 0 <= most.get(name, rules[name]) < rules[name]:
            rules[name] = most[name]
            why = f"as all-stop trains {period / 2:g} s apart would break {default} s"
            notes.append(f"{name} was lowered to {rules[name]} s, {why}.")
        elif rules[name] != default:
            notes.append(
                f"{name} is {rules[name]} s and not the usual {default} s, to lie on the step."
            )
    return rules | {"period": period}, notes
