"""The riders on each of a window's trains."""

import numpy as np

from transitplan_core import Line, Runs, Trip, route_riders, trips_in_reach
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.model.problem import Floats
from transitplan_express_local.model.riders import rider_model

BEYOND_THE_WINDOW = 1200
"""Riders also come for so many seconds before the window and after it. Otherwise a long wait, or a
crowd, could be pushed to just outside it."""


def riders_come(today: Line) -> tuple[Floats, float]:
    """When riders start to come to each station, and for how many seconds."""
    starts = today.window.start + np.array(today.lead_times) - BEYOND_THE_WINDOW
    return starts, today.window.seconds + 2 * BEYOND_THE_WINDOW


def worst_loads(case: Case, runs: Runs) -> Floats:
    """The most riders on each of some trains over each link, in any scenario."""
    problem, (starts, span) = case.problem, riders_come(case.feed_line)
    scale = ~case.rarely_served * span / problem.rules.period
    starts = np.maximum(starts, _first_trains(case.feed_line))
    model, demands = rider_model(problem), [each * scale for each in problem.possible_riders]
    loads: Floats = np.max([route_riders(runs, starts, span, model, d).loads for d in demands], 0)
    return loads


def _first_trains(today: Line) -> Floats:
    """Nobody comes to a station before the day's first train does."""
    return np.asarray(today.trips[0].start + np.array(today.lead_times))


def trip_loads(case: Case, line: Line) -> dict[Trip, Floats]:
    """`worst_loads` for the trips of a direction that run in or near the window."""
    trips = trips_in_reach(line, line.trips, *riders_come(case.feed_line))
    loads = worst_loads(case, Runs.of(line, [*trips, *line.other_trips]))
    return dict(zip(trips, loads, strict=False))
