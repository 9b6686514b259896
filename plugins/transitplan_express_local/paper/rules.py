"""The rule checker: equations 1 to 15, the pins and the step. It uses no solver."""

import math
from collections.abc import Iterator

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import ROUNDING, Separation, Violation
from transitplan_express_local.paper.plan import Plan, PlanIntervals


def arrival_margin(problem: Problem, k: int, stops: bool) -> int:
    """How much beyond `min_headway` a local must arrive ahead of the express that overtakes it.

    A feed without dwells shows the local arriving later than it does, and a train that runs
    through has no arrival to shift with it. The margin is that lateness, rounded up to the step.
    """
    if stops:
        return 0
    step = problem.rules.step
    return step * math.ceil(problem.stations[k].unlisted_dwell / step)


def separations(problem: Problem, plan: Plan) -> Iterator[Separation]:
    """Every separation that the rules ask for (equations 9 to 15), without the margin."""
    rules, gaps = problem.rules, PlanIntervals.of(problem, plan)
    period = rules.period

    def separation(
        rule: str, index: int, between: str, actual: float, extra: int = 0
    ) -> Separation:
        return Separation(rule, index, between, float(actual), getattr(rules, rule) + extra)

    yield separation(
        "min_departure_gap", 0, "the local leaving to the express leaving", plan.offset
    )
    behind = period - plan.offset
    yield separation("min_departure_gap", 0, "the express leaving to the local leaving", behind)
    for k in range(1, problem.size):
        arrival, local, express = gaps.arrival[k], plan.local_dwell[k], plan.express_dwell[k]
        if plan.overtakes[k]:
            behind = period - gaps.departure[k]
            extra = arrival_margin(problem, k, plan.stops[k])
            yield separation(
                "min_headway", k, "the local arriving to the express arriving", arrival, extra
            )
            yield separation("min_headway", k, "the express leaving to the local leaving", behind)
        else:
            ahead, behind = arrival - local, period - arrival - express
            yield separation("min_clearance", k, "the local leaving to the express arriving", ahead)
            yield separation(
                "min_clearance", k, "the express leaving to the local arriving", behind
            )
        yield separation(
            "min_clearance", k, "one local leaving to the next arriving", period - local
        )


def slack(problem: Problem, plan: Plan) -> list[Separation]:
    """The tightest separation at each station."""
    tightest: dict[int, Separation] = {}
    for each in separations(problem, plan):
        if each.index not in tightest or each.slack < tightest[each.index].slack:
            tightest[each.index] = each
    return list(tightest.values())


def violations(problem: Problem, plan: Plan) -> list[Violation]:
    """Every operating rule that the plan breaks. Side rules check themselves."""
    return [
        *_pattern_violations(problem, plan),
        *_dwell_violations(problem, plan),
        *_separation_violations(problem, plan),
        *_step_violations(problem, plan),
    ]


def _pattern_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    for k, station in enumerate(problem.stations):
        terminal = k in (0, problem.size - 1)
        if plan.stops[k] not in problem.stop_choices(k):
            why = "it is a terminal" if terminal else "it is pinned"
            rule = "terminal" if terminal else station.express
            verb = "skip" if plan.stops[k] else "stop at"
            yield Violation(rule, station.id, f"the express must {verb} this station: {why}")
        if plan.overtakes[k] not in problem.overtake_choices(k):
            if terminal:
                yield Violation("terminal", station.id, "nobody can overtake at a terminal")
            elif plan.overtakes[k]:
                yield Violation("passing", station.id, "an overtake needs a passing track")
            else:
                yield Violation("overtake", station.id, "an overtake is pinned here")


def _dwell_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Equations 1, 2 and 30 to 32."""
    rules = problem.rules
    for k, station in enumerate(problem.stations):
        limits = (
            ("local", plan.local_dwell[k], True, rules.max_local_dwell),
            ("express", plan.express_dwell[k], plan.stops[k], rules.max_express_dwell),
        )
        for train, dwell, stops, longest in limits:
            said = f"the {train} dwells {dwell:g} s"
            if k == 0 or not stops:
                if dwell:
                    where = "at the first station" if k == 0 else "where it does not stop"
                    yield Violation(f"{train}_dwell", station.id, f"{said} {where}", abs(dwell))
            elif (short := station.min_dwell - dwell) > ROUNDING:
                message = f"{said}, {short:g} s short of {station.min_dwell} s"
                yield Violation("min_dwell", station.id, message, short)
            elif (over := dwell - longest) > ROUNDING:
                message = f"{said}, {over:g} s over {longest} s"
                yield Violation(f"max_{train}_dwell", station.id, message, over)


def _separation_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    margin = problem.rules.margin
    for each in separations(problem, plan):
        if (short := margin - each.slack) > ROUNDING:
            message = (
                f"{each.actual:g} s from {each.between}, "
                f"{short:g} s short of {each.required + margin:g} s"
            )
            if margin:
                message += " with the margin"
            yield Violation(each.rule, problem.stations[each.index].id, message, short)


def _step_violations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    step = problem.rules.step
    durations = [(0, "the offset", plan.offset)]
    durations += [(k, "the local's dwell", dwell) for k, dwell in enumerate(plan.local_dwell)]
    durations += [(k, "the express's dwell", dwell) for k, dwell in enumerate(plan.express_dwell)]
    for k, name, seconds in durations:
        if (off := abs(seconds - step * round(seconds / step))) > ROUNDING:
            message = f"{name} is {seconds:g} s, {off:g} s off the {step} s step"
            yield Violation("step", problem.stations[k].id, message, off)
