"""An operator's limits on any cycle: crowding, fairness, intervals, stops and the fleet."""

from collections.abc import Iterator, Sequence

import numpy as np

from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.names import train_names
from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.model.riders import journeys, worst_loads
from transitplan_express_local.model.rules import ROUNDING, Violation


def capacity_violations(problem: Problem, cycle: Cycle) -> Iterator[Violation]:
    """Each train and link with more riders than `rules.capacity`, in any scenario."""
    if (capacity := problem.rules.capacity) is not None:
        yield from overloads(problem, worst_loads(problem, cycle), train_names(cycle), capacity)


def overloads(
    problem: Problem, carried: Floats, names: Sequence[str], capacity: float
) -> Iterator[Violation]:
    """Each named train (a row of `carried`) and link with more riders than a capacity."""
    for train, link in np.argwhere(carried > capacity + ROUNDING).tolist():
        load = float(carried[train, link])
        message = (
            f"{names[train]} leaves with {load:,.0f} passengers, "
            f"{load - capacity:,.1f} over {capacity:,g}"
        )
        yield Violation("capacity", problem.stations[link].id, message, load - capacity)


def loss_violations(
    problem: Problem, cycle: Cycle, today: Floats | None = None
) -> Iterator[Violation]:
    """Each origin whose riders lose more than `rules.max_loss` on the way to some station.

    Args:
        today: Each pair's felt journey today. Without it, the problem's all-stop service serves.
    """
    most = problem.rules.max_loss
    if most is None:
        return
    baseline = "today"
    if today is None:
        today, baseline = (
            journeys(problem, Cycle.all_stop(problem)).seconds,
            "under all-stop service",
        )
    for origin, destination, lost in losses_over(problem, journeys(problem, cycle).seconds - today):
        message = (
            f"the trip to {problem.stations[destination].label} takes {lost:.0f} s longer "
            f"than {baseline}, {lost - most:.0f} s over {most:g} s"
        )
        yield Violation("max_loss", problem.stations[origin].id, message, lost - most)


def losses_over(problem: Problem, loss: Floats) -> Iterator[tuple[int, int, float]]:
    """Each origin whose riders lose over `rules.max_loss`, its worst destination, and the loss."""
    most = np.inf if problem.rules.max_loss is None else problem.rules.max_loss
    loss = np.nan_to_num(np.where(problem.riders > 0, loss, 0))
    for origin in np.flatnonzero(loss.max(axis=1) > most + ROUNDING).tolist():
        yield origin, int(loss[origin].argmax()), float(loss[origin].max())


def interval_violations(problem: Problem, cycle: Cycle, most: Floats | None) -> Iterator[Violation]:
    """Each station where riders wait longer between two departures than its `most` seconds."""
    if most is None:
        return
    longest = cycle.longest_interval(problem)
    for k in np.flatnonzero(longest[:-1] > most[:-1] + ROUNDING).tolist():
        message = (
            f"{problem.stations[k].label} has no train for {longest[k]:.0f} s, "
            f"and --longest-interval allows {most[k]:.0f} s"
        )
        yield Violation("longest_interval", problem.stations[k].id, message, longest[k] - most[k])


def same_stops_violations(
    problems: Sequence[Problem], cycles: Sequence[Cycle]
) -> Iterator[Violation]:
    """Each station of both directions at which some pattern stops in one of them only."""
    out, back = map(_patterns_by_station, problems, cycles)
    for station in out:
        if station in back and (differing := sorted(out[station] ^ back[station])):
            message = f"pattern {differing[0]} stops here in one direction only"
            yield Violation("same_stops", station, message)


def _patterns_by_station(problem: Problem, cycle: Cycle) -> dict[str, set[str]]:
    return {
        station.id: {train.pattern for train in cycle.trains if k in train.stops}
        for k, station in enumerate(problem.stations)
    }


def fleet_violations(trains: int | None, most: int, turnaround: int) -> Iterator[Violation]:
    """A violation if a service needs over `most` trains. None means that they cannot come back."""
    if trains is None:
        message = "the directions do not mirror each other, so the trains cannot come back"
        yield Violation("max_fleet", None, message)
    elif trains > most:
        message = (
            f"the service needs {trains} trains with a turnaround of {turnaround} s, "
            f"and the limit is {most}"
        )
        yield Violation("max_fleet", None, message, trains - most)
