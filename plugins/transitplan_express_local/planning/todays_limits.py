"""The limits that today's timetable sets the search: where trains run, the local, the fleet."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.cycle_choices import lists_today
from transitplan_express_local.inputs.day_limits import budget_growth
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.inputs.today import (
    SEVERAL,
    service_span,
    turnback_stations,
)
from transitplan_express_local.service.fleet import running_trips, window_fleet

_SHORT = 1 / 3
"""The share of the line's length below which a trip is very short."""

_ROUNDING = 1e-6


def unused_stretches(
    cases: Sequence[Case], settings: ImproveSettings
) -> frozenset[tuple[int, int]]:
    """The pairs of today's turnbacks and terminals between which no train may run.

    A turnback's tracks may face one way only, so `--turnback today` lets trains leave it only on
    the side where several of the day's trips do. Very short trips are often only the way to a
    depot, and so count only if they are in the window. A turnback that the user names faces both.

    Returns:
        Each pair as places in the first direction.
    """
    lines = [case.line for case in cases if case.line]
    if not lines or not lists_today(settings.turnback):
        return frozenset()
    ids = [station.id for station in cases[0].problem.stations]
    last, todays = len(ids) - 1, turnback_stations(lines)
    near_ends: Counter[int] = Counter({0: SEVERAL})
    far_ends: Counter[int] = Counter({last: SEVERAL})
    for side, line in enumerate(lines):
        places = {each: k for k, each in enumerate(ids)}
        if side:  # a terminal may have another id in each direction
            places |= {line.stations[0].id: last, line.stations[-1].id: 0}
        for trip in line.trips:
            is_short = line.train_kilometres([trip]) < _SHORT * line.kilometres[-1]
            if not trip.leaves_line and (trip.start in line.window if is_short else trip.day == 0):
                ends = [places.get(trip.calls[end].station, -1) for end in (0, -1)]
                near, far = reversed(ends) if side else ends
                near_ends[near] += 1
                far_ends[far] += 1
    turns = [k for k, each in enumerate(ids) if each in todays or k in (0, last)]
    return frozenset(
        (near, far)
        for near, far in combinations(turns, 2)
        if min(near_ends[near], far_ends[far]) < SEVERAL
    )


def has_through_local(cases: Sequence[Case]) -> bool:
    """Whether some train of today's window stops everywhere. Always true for a plan file."""
    return any(
        not case.line or tuple(range(case.problem.size)) in case.todays_patterns for case in cases
    )


def todays_fleet(cases: Sequence[Case], settings: ImproveSettings) -> int | None:
    """The trains that today's service needs, and more in proportion to a larger budget.

    Returns:
        None unless the feed has both directions, with trains that keep to the line.
    """
    lines = [case.line for case in cases if case.line]
    turnaround = settings.turnaround
    if len(lines) < 2 or not (in_window := window_fleet(cases, running_trips(lines), turnaround)):
        return None

    # In a window shorter than a round trip, some trains start no trip. The time that trips take
    # still shows how many there are.
    busy = 0.0
    for line in lines:
        seconds = [trip.calls[-1].arrival - trip.calls[0].departure for trip in line.running_trips]
        busy += (sum(seconds) + turnaround * len(seconds)) / service_span(line).seconds
    trains = max(in_window, math.ceil(busy - _ROUNDING))
    return math.ceil(trains * budget_growth(cases) - _ROUNDING * trains)
