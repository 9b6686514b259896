"""Slowing the derived times wherever they would let a train beat today's quickest."""

from collections.abc import Sequence

import numpy as np

from transitplan_core import DayTimetable, Line, OperatingLimits, RunningTimes
from transitplan_express_local.model.problem import Floats, Link, Problem

_ROUNDING_STEPS = 2


def least_times(today: DayTimetable, line: Line, times: RunningTimes | None = None) -> Floats:
    """The least that the rule `running_time` allows from each stop of a line to each next one.

    Args:
        times: Today's running times, if they have been measured already.
    """
    ways = today.tracks.ways_along(station.id for station in line.stations)
    times = times or RunningTimes(today, today.of_routes(line.routes), OperatingLimits())
    at = np.cumsum([0, *map(len, ways)])
    least: Floats = times.least_between(np.concatenate(ways))[np.ix_(at, at)]
    return least


def no_quicker_than(problem: Problem, least: Floats) -> tuple[Problem, list[str]]:
    """The problem without the expresses' runs that rounding leaves too quick, and a note of any.

    The stops that such a run skips get cheaper, which leaves the local as it is. A run that is
    further out says little of the others, so it is slowed only in a written train that makes it.
    """
    links, step, slowed = list(problem.links), problem.rules.step, set()
    short = least - run_times(problem)
    ends = np.argwhere((short > 0.5) & (short <= _ROUNDING_STEPS * step)).tolist()
    for first, last in sorted(ends, key=lambda each: each[1] - each[0]):
        while least[first, last] - run_times(problem, links)[first, last] > 0.5:
            losses = [(links[k].accelerate, k, "accelerate") for k in range(first + 1, last)]
            losses += [(links[k].brake, k, "brake") for k in range(first, last - 1)]
            loss, k, name = max(losses, default=(0, first, ""))
            if not loss:
                break
            links[k] = links[k].replace(run=links[k].run + step, **{name: loss - step})
            slowed.add((first, last))
    if not slowed:
        return problem, []
    note = f"Runs that rounding left quicker than any of today's ({len(slowed)}) were slowed."
    return problem.replace(links=links), [note]


def run_times(problem: Problem, links: Sequence[Link] = ()) -> Floats:
    """From leaving each station to leaving each later one, with no stop between.

    Args:
        links: In place of the problem's own.
    """
    links = links or problem.links
    clock = np.cumsum([0, *(link.run for link in links)])
    starting = np.array([*(link.accelerate for link in links), 0])
    stopping = np.add([0, *(link.brake for link in links)], [*problem.min_dwells[:-1], 0])
    seconds = (clock + stopping) - (clock - starting)[:, None]
    return np.where(np.triu(np.ones_like(seconds, bool), 1), seconds, np.inf)
