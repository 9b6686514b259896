"""Today's service on a line: its patterns, turnbacks, train-kilometres and separations."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from transitplan_core import Call, Line, Trip, Window
from transitplan_express_local.model.problem import Problem

Stops = tuple[int, ...]
"""Where a train stops, as places on the line."""

SEVERAL = 3
"""What this many trips do is regular practice. What fewer do is an exception."""
_REGULAR_SHARE = 0.1
"""A separation is kept regularly if this share of the window's trips keeps no more somewhere."""


def stops_of(line: Line, trip: Trip) -> Stops:
    """Where a trip stops."""
    return tuple(line.position[call.station] for call in trip.calls if call.stops)


def todays_trips(line: Line) -> Sequence[Trip]:
    """The trips that a plan would replace; if all run beyond the line, then those."""
    return line.window_trips or line.running_trips


def todays_patterns(line: Line) -> dict[Stops, int]:
    """How many of the window's trips make each sequence of stops, the commonest first."""
    every = (stops_of(line, trip) for trip in line.running_trips)
    return dict(Counter(stops for stops in every if len(stops) > 1).most_common())


def service_span(line: Line) -> Window:
    """The window, less any part of it before the day's first train or after its last."""
    starts, window = [trip.start for trip in todays_trips(line)], line.window
    first, last = starts[0], starts[-1]
    interval = (last - first) // (len(starts) - 1) if last > first else window.seconds
    runs_before = any(window.start - 3 * interval <= trip.start < first for trip in line.trips)
    runs_after = any(last < trip.start < window.end + 3 * interval for trip in line.trips)
    start = window.start if runs_before or first - window.start <= interval else first
    end = window.end if runs_after else min(window.end, last + interval)
    return Window(start, end)


def kilometres_an_hour(line: Line) -> float:
    """How far the trips that a plan would replace run in an hour."""
    return line.train_kilometres(todays_trips(line)) * 3600 / service_span(line).seconds


def turnback_stations(lines: Sequence[Line]) -> frozenset[str]:
    """The ids of the stations where several of the day's trips start or end, in any direction.

    A trip that runs beyond the line is not counted, since it may only be joining or leaving it.
    """
    found: set[str] = set()
    for line in lines:
        trips = [trip for trip in line.trips if not trip.leaves_line and trip.day == 0]
        ends = Counter(trip.calls[end].station for trip in trips for end in (0, -1))
        found |= {station for station, count in ends.items() if count >= SEVERAL}
    return frozenset(found)


def regular_separations(line: Line, problem: Problem) -> dict[str, int]:
    """The least that today's trains regularly keep under each rule.

    Only the feed's own times are evidence, and none that is interpolated. A rule that too few
    trains come under is left out.
    """
    trips = list({trip.calls: trip for trip in line.running_trips}.values())
    visits: list[list[tuple[int, Call]]] = [[] for _ in line.stations]
    for number, trip in enumerate(trips):
        for call in trip.calls:
            if call.timed:
                visits[line.position[call.station]].append((number, call))

    least: dict[str, dict[int, int]] = defaultdict(dict)  # by rule, and then by the trip behind
    for k, here in enumerate(visits):
        here.sort(key=lambda visit: (visit[1].arrival if k else 0, visit[1].departure))
        for (_, ahead), (number, behind) in pairwise(here):
            if found := _separation(problem, k, ahead, behind):
                rule, seconds = found
                least[rule][number] = min(seconds, least[rule].get(number, seconds))

    often = max(SEVERAL, round(_REGULAR_SHARE * len(trips)))
    return {
        rule: sorted(by_trip.values())[often - 1]
        for rule, by_trip in least.items()
        if len(by_trip) >= often
    }


def _separation(problem: Problem, k: int, ahead: Call, behind: Call) -> tuple[str, int] | None:
    """The rule between two trains at a station, and what they keep. None on separate tracks."""
    station = problem.stations[k]
    if k == 0:
        return "min_departure_gap", behind.departure - ahead.departure
    if problem.is_within_express_track(k):
        return None
    if ahead.arrival < behind.arrival and behind.departure < ahead.departure:
        arriving, leaving = behind.arrival - ahead.arrival, ahead.departure - behind.departure
        return "min_headway", min(arriving, leaving)
    if behind.arrival < ahead.departure or station.passing:
        return None
    return "min_clearance", behind.arrival - ahead.departure
