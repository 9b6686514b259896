"""A cycle as trips, where there is no feed to put it in."""

import datetime
import math

from transitplan_core import Call, Line, Station, Trip, Window
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.names import pattern_title
from transitplan_express_local.model.problem import Problem

_START = 7 * 3600


def steady_line(
    name: str, direction: int, problem: Problem, cycle: Cycle, surrounded: bool = False
) -> Line:
    """Whole periods of a cycle: an hour's worth, and at least three.

    Args:
        surrounded: Also run it before and after that window, for as long as riders could notice.
    """
    period = cycle.period
    stations = tuple(Station(each.id, each.label) for each in problem.stations)
    window = Window(_START, _START + min(max(math.ceil(3600 / period), 3) * period, 86_400))
    times = cycle.times(problem)
    leads = Cycle.all_stop(problem).times(problem).departure[0]
    trips: list[Trip] = []
    around = (math.ceil(leads[-1] / period) + 1) * period if surrounded else 0
    for shift in range(window.start - around, window.end + around, period):
        for row, train in enumerate(cycle.trains):
            start = (train.offset - leads[train.first]) % period + shift
            later = start + leads[train.first] - train.offset
            arrival, departure = times.arrival[row] + later, times.departure[row] + later
            arrival[train.first] = departure[train.first]
            calls = tuple(
                Call(stations[k].id, round(arrival[k]), round(departure[k]), k in train.stops)
                for k in range(train.first, train.last + 1)
            )
            pattern = pattern_title(cycle, train.pattern)
            trips.append(Trip(str(len(trips) + 1), name, calls, round(start), pattern=pattern))
    trips.sort(key=lambda trip: trip.start)
    kilometres = tuple(problem.kilometres.tolist())
    date = datetime.date.min
    return Line((name,), name, direction, date, window, stations, kilometres, tuple(trips))
