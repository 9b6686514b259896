"""Saying which train, where and when."""

from transitplan_core.evaluation.results import Blocker
from transitplan_core.times import format_clock
from transitplan_core.timetable.day import DayTimetable


def clock(seconds: float) -> str:
    """A time of day, with its seconds only if it has any."""
    return format_clock(seconds).removesuffix(":00")


def trip_at(timetable: DayTimetable, call: int) -> int:
    """The trip that makes a call."""
    return int(timetable.calls.bounds.searchsorted(call, "right")) - 1


def train_at(timetable: DayTimetable, call: int) -> str:
    """The label of the trip that makes a call."""
    return timetable.trips[trip_at(timetable, call)].label


def station_at(timetable: DayTimetable, call: int) -> str:
    """The name of a call's station."""
    return timetable.tracks.stations[int(timetable.calls.station[call])].name


def blocker_at(
    timetable: DayTimetable, rule: str, problem: str, way_out: str, *calls: int
) -> Blocker:
    """A blocker about the trips that make some calls, placed at the first of them."""
    station = timetable.tracks.stations[timetable.calls.station[calls[0]]].id
    trips = tuple(train_at(timetable, call) for call in calls)
    time = round(timetable.calls.departure[calls[0]])
    return Blocker(rule, problem, way_out, trips, station, time)
