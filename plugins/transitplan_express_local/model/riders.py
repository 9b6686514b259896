"""What a cycle costs its riders as it repeats, by the host's model of them."""

import math
from dataclasses import replace

import numpy as np

from transitplan_core import Journeys, RiderModel, Runs, route_riders
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.model.rescaling import rescaled


def rider_model(problem: Problem) -> RiderModel:
    """The riders, with a problem's weight on waiting and its penalty for a change."""
    return RiderModel("mixed", problem.rules.wait_weight, problem.rules.transfer_penalty)


def journeys(
    problem: Problem, cycle: Cycle, riders: Floats | None = None, model: RiderModel | None = None
) -> Journeys:
    """Each pair's mean journey over a cycle, and the load of each of its trains.

    Args:
        riders: The demand for the loads, per `rules.period`. By default, the problem's.
        model: How they choose. By default, as the problem says.
    """
    riders = problem.riders if riders is None else riders
    model = model or rider_model(problem)
    times, period = cycle.times(problem), cycle.period
    first_period = np.nanmin(times.departure, axis=1, keepdims=True) // period
    arrival, departure = (
        times.arrival - first_period * period,
        times.departure - first_period * period,
    )

    # Riders come in the first period. No journey takes longer than crossing every link as slowly
    # as any train does, with a period's wait for each train and for what its changes are felt as.
    slowest = np.nansum(np.fmax.reduce(np.diff(departure), axis=0))
    felt = len(cycle.trains) * model.transfer_penalty
    before = math.ceil(np.nanmax(departure) / period)
    after = math.ceil((slowest + felt) / period) + len(cycle.trains) + 2
    shifts = period * np.arange(-before, after)[:, None, None]

    stops = np.tile(times.stops, (len(shifts), 1))
    runs = Runs(np.vstack(arrival + shifts), np.vstack(departure + shifts), stops, stops)
    demand = rescaled(riders, problem.rules.period, period)
    found = route_riders(runs, np.zeros(problem.size), period, model, demand)
    return replace(found, loads=found.loads.reshape(len(shifts), len(cycle.trains), -1).sum(axis=0))


def mean_seconds(problem: Problem, cycle: Cycle, riders: Floats | None = None) -> float:
    """The felt journey of the mean rider: infinite if some have no train, and 0 with no riders."""
    riders = problem.riders if riders is None else riders
    if not riders.any():
        return 0.0
    seconds = np.nan_to_num(journeys(problem, cycle).seconds[riders > 0], nan=np.inf)
    return float(np.average(seconds, weights=riders[riders > 0]))


def worst_loads(problem: Problem, cycle: Cycle) -> Floats:
    """The most riders on each train (row) over each link, in any scenario."""
    loads = [journeys(problem, cycle, riders).loads for riders in problem.possible_riders]
    worst: Floats = np.max(loads, axis=0)
    return worst


def even_service(problem: Problem, cycle: Cycle) -> Cycle:
    """Evenly spaced all-stop trains from end to end, which run as far in an hour as a cycle's."""
    whole_trips = cycle.kilometres_an_hour(problem) / problem.kilometres[-1]
    return Cycle.all_stop(problem, period=max(1, round(2 * 3600 / whole_trips)))
