"""The four ways through a station, as the paper's Figure 4 draws them (equations 9 to 15).

Each station has a copy of its intervals and dwells for every mode: stop or skip, overtake or not.
Scaling each rule by its mode's indicator gives the convex hull of the station, with no big M.
"""

from collections.abc import Iterator
from typing import NamedTuple

from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.milp.program import Expression, Program
from transitplan_express_local.paper.rules import arrival_margin


class Mode(NamedTuple):
    """One way through a station. All its variables are 0 unless it is `chosen`."""

    stops: bool
    overtakes: bool
    chosen: Expression
    arrival: Expression
    departure: Expression
    local_dwell: Expression
    express_dwell: Expression
    arrival_range: tuple[float, float]
    departure_range: tuple[float, float]


def station_modes(program: Program, problem: Problem, k: int) -> Iterator[Mode]:
    """Add the modes that the rules leave at a station. Their ranges state the separations."""
    rules, least = problem.rules, problem.min_dwells[k]
    period, headway, clearance = rules.period, rules.headway, rules.clearance
    longest = min(rules.max_local_dwell, period - clearance)
    for stops in problem.stop_choices(k):
        for overtakes in problem.overtake_choices(k):
            shortest = least if stops else 0
            if overtakes:
                soonest = headway + arrival_margin(problem, k, stops)
                arrivals = soonest, longest - shortest - headway
                departures = period + soonest + shortest - longest, period - headway
            else:
                arrivals = clearance + least, period - clearance - shortest
                departures = clearance + shortest, period - clearance - least
            if arrivals[0] > arrivals[1] or shortest > rules.max_express_dwell:
                continue
            chosen = program.variable(0, 1)
            arrival = program.switched(chosen, *arrivals)
            departure = program.switched(chosen, *departures)
            local = program.switched(chosen, least, longest)
            express = program.switched(chosen, least, rules.max_express_dwell) if stops else 0
            program.require(departure == arrival + express - local + period * overtakes * chosen)
            if not overtakes:
                program.require(arrival - local >= clearance * chosen)
                program.require(arrival + express <= (period - clearance) * chosen)
            yield Mode(
                stops, overtakes, chosen, arrival, departure, local, express, arrivals, departures
            )
