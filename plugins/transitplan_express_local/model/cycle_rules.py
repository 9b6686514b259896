"""The checker of any cycle's operating rules. It uses no solver; `limits` has the other rules."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from transitplan_express_local.model.cycle import Cycle, Overtake
from transitplan_express_local.model.names import train_names
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.rules import ROUNDING, Violation
from transitplan_express_local.model.separations import (
    are_on_separate_tracks,
    separations,
)


def violations(problem: Problem, cycle: Cycle) -> list[Violation]:
    """Every operating rule that a cycle breaks."""
    overtakes = shared_track_overtakes(problem, cycle)
    return [
        *_stop_violations(problem, cycle),
        *_pattern_violations(problem, cycle),
        *_service_violations(problem, cycle),
        *_dwell_violations(problem, cycle, overtakes),
        *_separation_violations(problem, cycle),
        *_overtake_violations(problem, cycle, overtakes),
        *_order_violations(problem, cycle),
        *_step_violations(problem, cycle),
        *_budget_violations(problem, cycle),
    ]


def shared_track_overtakes(problem: Problem, cycle: Cycle) -> list[Overtake]:
    """The overtakes for which a train must be held: all but those from an express track."""
    return [
        each
        for each in cycle.overtakes(problem)
        if not problem.is_within_express_track(each.station)
        or not are_on_separate_tracks(cycle, each.passing, each.standing)
    ]


def _stop_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    for train, name in zip(cycle.trains, train_names(cycle), strict=True):
        for k in range(train.first, train.last + 1):
            station, stops, is_end = (
                problem.stations[k],
                k in train.stops,
                k in (train.first, train.last),
            )
            if is_end and not problem.can_turn(k):
                message = f"{name} starts or ends where none can turn; --turnback allows it"
                yield Violation("turnback", station.id, message)
            if station.express == "stop" and not stops:
                yield Violation(
                    "stop", station.id, f"{name} must stop at this station: it is pinned"
                )
            if train.is_local or not stops:
                continue
            if station.express == "skip" and not is_end:
                yield Violation("skip", station.id, f"{name} must skip this station: it is pinned")
            if problem.is_within_express_track(k) and not station.passing:
                message = f"{name} is on the express track, which has no platform here"
                yield Violation("express_track", station.id, message)


def _pattern_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    named = zip(cycle.trains, train_names(cycle), strict=True)
    for (one, one_name), (other, other_name) in combinations(named, 2):
        if one.pattern == other.pattern:
            for k in sorted(set(one.stops) ^ set(other.stops)):
                if max(one.first, other.first) < k < min(one.last, other.last):
                    message = f"{one_name} and {other_name} share a pattern, but only one stops"
                    yield Violation("pattern", problem.stations[k].id, message)


def _service_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    """Every station keeps a train, and every pair with riders a way forward."""
    reaches = np.eye(problem.size, dtype=bool)
    for k in reversed(range(problem.size)):
        for train in cycle.trains:
            if k in train.stops[:-1]:
                reaches[k] |= reaches[train.stops[train.stops.index(k) + 1]]
    served = {k for train in cycle.trains for k in train.stops}
    stranded = np.any(problem.possible_riders, axis=0) & ~reaches
    for k, station in enumerate(problem.stations):
        lost = [j for j in np.flatnonzero(stranded[k]).tolist() if j in served]
        if k not in served:
            yield Violation("unserved", station.id, "no train stops here")
        elif lost:
            message = f"riders have no way forward to {problem.stations[lost[0]].label}"
            yield Violation("unserved", station.id, message)


def _dwell_violations(
    problem: Problem, cycle: Cycle, overtakes: Sequence[Overtake]
) -> Iterator[Violation]:
    """A train may stand for any time at the line's first station, where only departures count."""
    held = {(each.standing, each.station) for each in overtakes}
    for place, (train, name) in enumerate(zip(cycle.trains, train_names(cycle), strict=True)):
        for k, dwell in zip(train.stops, train.dwells, strict=True):
            station, said = problem.stations[k], f"{name} dwells {dwell:g} s"
            may_wait = train.is_local or (place, k) in held
            rule = "max_local_dwell" if may_wait else "max_express_dwell"
            longest = getattr(problem.rules, rule)
            short, over = station.min_dwell - dwell, dwell - longest
            if k > 0 and short > ROUNDING:
                message = f"{said}, {short:g} s short of {station.min_dwell} s"
                yield Violation("min_dwell", station.id, message, short)
            elif k > 0 and over > ROUNDING:
                yield Violation(rule, station.id, f"{said}, {over:g} s over {longest} s", over)


def _separation_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    margin = problem.rules.margin
    for each in separations(problem, cycle):
        if (short := margin - each.slack) > ROUNDING:
            needed = f"{each.required + margin:g} s" + (" with the margin" if margin else "")
            if unlisted := each.required - getattr(problem.rules, each.rule):
                needed += f", which allows for {unlisted:g} s of dwell that the feed does not list"
            message = f"{each.actual:g} s from {each.between}, {short:g} s short of {needed}"
            yield Violation(each.rule, problem.stations[each.index].id, message, short)


def _overtake_violations(
    problem: Problem, cycle: Cycle, overtakes: Sequence[Overtake]
) -> Iterator[Violation]:
    names = train_names(cycle)
    held = {(each.standing, each.station) for each in overtakes}
    for k, passing, standing, _ in overtakes:
        station, said = problem.stations[k], f"{names[passing]} overtakes {names[standing]}"
        if k == problem.size - 1:
            yield Violation("terminal", station.id, f"{said} at a terminal")
        elif not station.passing:
            yield Violation("passing", station.id, f"{said} without a passing track")
        elif (passing, k) in held:
            yield Violation("passing", station.id, f"{said} while it is overtaken itself")
    places = {each.station for each in cycle.overtakes(problem)}
    for k, station in enumerate(problem.stations):
        if station.must_overtake and k not in places:
            yield Violation("overtake", station.id, "an overtake is pinned here")


def _order_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    """Trains on one track reach a station in the order in which they left the one before."""
    times, names = cycle.times(problem), train_names(cycle)
    for one, other in combinations(range(len(cycle.trains)), 2):
        left, came = (
            np.floor(np.round(each[one] - each[other], 6) / cycle.period)
            for each in (times.departure[:, :-1], times.arrival[:, 1:])
        )
        for k in np.flatnonzero(abs(left - came) > 0).tolist():
            if not (problem.links[k].express_track and are_on_separate_tracks(cycle, one, other)):
                message = f"{names[one]} and {names[other]} change order on the way to this station"
                yield Violation("overtaking", problem.stations[k + 1].id, message)


def _step_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    """An offset along the line follows from `run`, and so need not lie on the step."""
    step = problem.rules.step
    durations: list[tuple[int, str, float]] = [(0, "the period", cycle.period)]
    for train, name in zip(cycle.trains, train_names(cycle), strict=True):
        for k, dwell in zip(train.stops, train.dwells, strict=True):
            durations.append(
                (k, f"{name}'s dwell", dwell) if k else (k, f"{name}'s offset", train.offset)
            )
    for k, what, seconds in durations:
        if (off := abs(seconds - step * round(seconds / step))) > ROUNDING:
            message = f"{what} is {seconds:g} s, {off:g} s off the {step} s step"
            yield Violation("step", problem.stations[k].id, message, off)


def _budget_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    budget, used = problem.rules.train_kilometres, cycle.kilometres_an_hour(problem)
    if budget is not None and used > budget * (1 + ROUNDING):
        message = f"the trains run {used:,.1f} km an hour, and the budget is {budget:,.1f}"
        message += "; --train-km changes it"
        yield Violation("train_kilometres", None, message, used - budget)
