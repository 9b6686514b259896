"""A cycle as trips, where there is no feed to put it in."""

import datetime

from transitplan_core import Call, Line, Station, Trip, Window
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem

_START = 7 * 3600


def steady_line(name: str, direction: int, problem: Problem, cycle: Cycle) -> Line:
    """An hour of a cycle, or three periods if that is longer."""
    stations = tuple(Station(each.id, each.label) for each in problem.stations)
    window = Window(_START, _START + min(max(3600, 3 * cycle.period), 86_400))
    times = cycle.times(problem)
    leads = Cycle.all_stop(problem).times(problem).departure[0]
    trips: list[Trip] = []
    for shift in range(window.start, window.end, cycle.period):
        for row, train in enumerate(cycle.trains):
            start = (train.offset - leads[train.first]) % cycle.period + shift
            later = start + leads[train.first] - train.offset
            arrival, departure = times.arrival[row] + later, times.departure[row] + later
            arrival[train.first] = departure[train.first]
            calls = tuple(
                Call(stations[k].id, round(arrival[k]), round(departure[k]), k in train.stops)
                for k in range(train.first, train.last + 1)
            )
            trips.append(Trip(str(len(trips) + 1), name, calls, round(start)))
    trips.sort(key=lambda trip: trip.start)
    kilometres = tuple(problem.kilometres.tolist())
    date = datetime.date.min
    return Line((name,), name, direction, date, window, stations, kilometres, tuple(trips))
