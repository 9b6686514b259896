"""From a brief to the questions for the search: what is refused, and what is planned together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.cycles.mixes import facing
from transitplan_express_local.cycles.prices import ComplexityPrices
from transitplan_express_local.cycles.question import HOUR, Question
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.settings import ImproveSettings, flag
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.planning.todays_limits import (
    has_through_local,
    todays_fleet,
    unused_stretches,
)

_ALIKE = 1.1
"""Directions whose train-kilometres are within this factor can share a mix."""

_SAME = 1.001
"""Budgets within this factor are one already, but for the lengths of the two tracks."""

_ONLY_FOR_PLAN = {
    "objective": "it counts riders as `exact` does, since `published` is only for two trains",
    "method": "it has only one method",
    "solver": "it uses no MILP solver",
    "order": "it does not branch",
    "gap": "it proves no bound",
    "robust": "it minimises the scenarios' weighted mean, and not the largest regret",
}


def refuse_unhonoured(brief: Brief, settings: ImproveSettings) -> None:
    """Raise `InputError` for a setting or a side rule that the search would have to drop."""
    for name, reason in _ONLY_FOR_PLAN.items():
        if getattr(settings, name) != ImproveSettings.model_fields[name].default:
            raise InputError(
                f"`improve` cannot honour {flag(name)}: {reason}.",
                "Leave it out, or use `express-local plan`.",
            )
    if settings.clockface and settings.period and HOUR % settings.period:
        raise InputError(
            f"--period {settings.period} does not divide the hour, as --clockface asks.",
            "Give a period such as 600 or 900, or leave one of the two out.",
        )
    for case in brief.cases:
        for rule in brief.task([case], joint_rules=False).rules_of(0):
            if not _is_built_in(rule, case.problem):
                raise InputError(
                    f"`improve` cannot honour the side rule {type(rule).__name__}, "
                    f"from {type(rule).__module__}: "
                    "a side rule judges only one local and one express.",
                    "Use `express-local plan`, or run without the plugin that adds it.",
                )


def _is_built_in(rule: object, problem: Problem) -> bool:
    """Whether a side rule only restates the problem's capacity or loss, which the search keeps."""
    if type(rule) is Capacity:
        return rule.passengers == problem.rules.capacity
    return type(rule) is MaxLoss and rule.seconds == problem.rules.max_loss


def grouped(brief: Brief, settings: ImproveSettings) -> tuple[list[tuple[Case, ...]], list[str]]:
    """The directions in the sets that share a mix and a budget, and notes on that choice.

    Raises:
        InputError: If a rule ties together directions that do not cover the same stretch of line.
    """
    cases = brief.cases
    if len(cases) == 1:
        return [cases], []
    unmirrored = _why_unmirrored(cases[0].problem, cases[1].problem)
    if unmirrored and brief.is_joint:
        raise InputError(
            f"`improve` cannot honour {'--same-stops' if settings.same_stops else '--max-fleet'}, "
            f"since {unmirrored}.",
            "Give --from and --to for a stretch that both directions run.",
        )
    unlike = unmirrored or _why_unlike(cases, settings)
    if unlike and not brief.is_joint:
        note = (
            f"The directions were planned apart, since {unlike}. "
            "Their trains may not balance at the ends of the line."
        )
        return [(case,) for case in cases], [note]
    notes = [
        f"The directions share a service mix to keep the rule that ties them, though {unlike}."
    ]
    return [_with_one_budget(cases)], notes if unlike else []


def _why_unmirrored(out: Problem, back: Problem) -> str:
    for one, other in ((out.stations[0], back.stations[-1]), (out.stations[-1], back.stations[0])):
        if one.id != other.id and one.label != other.label:
            return f"one reaches {one.label} where the other reaches {other.label}"
    places = list(facing(out, back).values())
    if places != sorted(set(places), reverse=True):
        return "they do not pass the same stations in reverse"
    return ""


def _why_unlike(cases: Sequence[Case], settings: ImproveSettings) -> str:
    problems = [case.problem for case in cases]
    rates = [_whole_trips(problem) for problem in problems]
    if max(rates) > _ALIKE * min(rates):
        return f"one runs {max(rates) / min(rates) - 1:.0%} more train-kilometres than the other"
    cycles = [cycle for case in cases if (cycle := case.stored_cycle or case.today)]
    if len(cycles) < len(cases):
        return ""
    is_comparable = cycles[0].period == cycles[1].period or cases[0].stored_cycle
    if is_comparable and fleet_needed(problems, cycles, settings.turnaround) is None:
        return "their present cycles do not mirror each other"
    return ""


def _whole_trips(problem: Problem) -> float:
    """The budget, in trips from end to end an hour."""
    return (problem.rules.train_kilometres or 0) / float(problem.kilometres[-1])


def _with_one_budget(cases: Sequence[Case]) -> tuple[Case, ...]:
    """The cases with the sum of their budgets divided as their lengths are."""
    rates = [_whole_trips(case.problem) for case in cases]
    if max(rates) <= _SAME * min(rates):
        return tuple(cases)
    lengths = [float(case.problem.kilometres[-1]) for case in cases]
    rate = sum(case.problem.rules.train_kilometres or 0 for case in cases) / sum(lengths)
    return tuple(
        replace(case, problem=case.problem.with_rules(train_kilometres=rate * length))
        for case, length in zip(cases, lengths, strict=True)
    )


def question_for(cases: Sequence[Case], settings: ImproveSettings) -> Question:
    """What to ask the search for some directions that share a mix."""
    prices = ComplexityPrices()
    if settings.skip_stop or not has_through_local(cases):
        prices = replace(prices, no_through_local=0)
    turnback_tracks = zip(cases[0].problem.stations, cases[0].turnback_tracks, strict=False)
    return Question(
        tuple(case.problem for case in cases),
        trains=settings.trains,
        patterns=settings.patterns,
        skip_stop=settings.skip_stop,
        through_local=settings.through_local,
        clockface=settings.clockface,
        period=settings.period,
        same_stops=settings.same_stops,
        max_fleet=settings.max_fleet,
        turnaround=settings.turnaround,
        today=tuple(case.todays_seconds for case in cases if case.line) or None,
        rarely_served=tuple(case.rarely_served for case in cases if case.line),
        todays_fleet=todays_fleet(cases, settings),
        unused_stretches=unused_stretches(cases, settings),
        prices=prices,
        turnback_tracks={station.id: count for station, count in turnback_tracks},
        longest_intervals=tuple(
            np.array(c.longest_intervals) for c in cases if c.longest_intervals
        ),
    )
