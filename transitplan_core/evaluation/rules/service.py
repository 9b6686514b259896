"""The rules `capacity`, `first_last`, `longest_interval` and `running_time`: no worse a service."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from transitplan_core.arrays import Flags, Floats
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.intervals import LongInterval
from transitplan_core.evaluation.results import Blocker, Judgement
from transitplan_core.evaluation.rules.words import blocker_at, clock, station_at, train_at
from transitplan_core.times import format_minutes
from transitplan_core.timetable.day import DayTimetable

LEAST_PACE = 0.985
"""Together, the new runs take at least this share of what today's do."""

_TIMED_CONNECTION = 180
_SAME_HOUR = 3600


def trip_loads(judgement: Judgement) -> Floats:
    """The fullest that each trip gets."""
    loads: Floats = np.maximum.reduceat(judgement.loads, judgement.timetable.calls.firsts)
    return loads


def most_aboard(baseline: Baseline, capacities: Floats) -> Floats:
    """What trains of some capacities may carry: that, or today's fullest such train if more."""
    today = baseline.today
    _, todays = baseline.riders.sizes.of([trip.route for trip in today.timetable.trips])
    loads, most = trip_loads(today), capacities.copy()
    for capacity in np.unique(capacities).tolist():
        most[capacities == capacity] = max(capacity, loads[todays == capacity].max(initial=0))
    return most


def capacity_blockers(
    plan: Judgement, baseline: Baseline, is_strict: bool = False
) -> Iterator[Blocker]:
    """A blocker for each train that is too full. Unless it is strict, today's fullest is not."""
    timetable, calls = plan.timetable, plan.timetable.calls
    _, capacities = baseline.riders.sizes.of([trip.route for trip in timetable.trips])
    most = capacities if is_strict else most_aboard(baseline, capacities)
    for trip in np.flatnonzero(trip_loads(plan) > most + 0.01).tolist():
        call = calls.bounds[trip] + int(plan.loads[slice(*calls.bounds[trip : trip + 2])].argmax())
        limit = "its capacity of" if most[trip] == capacities[trip] else "today's fullest,"
        problem = f"{load_in_words(plan, call)}, over {limit} {most[trip]:,.0f}."
        way_out = "If the trains hold more, raise --capacity."
        yield blocker_at(timetable, "capacity", problem, way_out, call)


def load_in_words(judgement: Judgement, call: int) -> str:
    """A clause that gives a train's load at a call."""
    timetable = judgement.timetable
    return (
        f"{train_at(timetable, call)} leaves {station_at(timetable, call)} at "
        f"{clock(timetable.calls.departure[call])} with {judgement.loads[call]:,.0f} riders"
    )


def first_last_blockers(plan: Judgement, baseline: Baseline) -> Iterator[Blocker]:
    """A blocker for each station from which a first journey leaves later, or a last earlier."""
    old, new, stations = (
        baseline.today.end_journeys,
        plan.end_journeys,
        plan.timetable.tracks.stations,
    )
    is_served = np.isfinite(old.first_train) & np.isfinite(baseline.riders.usual.seconds)
    with np.errstate(invalid="ignore"):
        # Leaving later is no loss to a rider who can still leave as early, and arrives no later.
        is_later = (new.first_taken > old.first_taken) & (new.first_arrival > old.first_arrival + 1)
        later = np.where(is_later, new.first_taken - old.first_taken, 0)
        later = np.fmax(later, new.first_train - old.first_train)
        earlier = old.last_train - new.last_train
    first = np.where(new.first_train > old.first_train, old.first_train, old.first_taken)
    for which, worse, todays in (("first", later, first), ("last", earlier, old.last_train)):
        worse = np.where(is_served, worse, 0)
        for origin in np.flatnonzero((worse > 0.5).any(axis=1)).tolist():
            to, more = int(worse[origin].argmax()), np.count_nonzero(worse[origin] > 0.5) - 1
            seconds, time = worse[origin, to], round(todays[origin, to])
            pair = f"from {stations[origin].name} to {stations[to].name}"
            problem = f"No train is left {pair}."
            if np.isfinite(seconds):
                leaves = clock(time + (seconds if which == "first" else -seconds))
                problem = (
                    f"The {which} journey {pair} leaves at {leaves}, and today at {clock(time)}."
                )
            if more:
                problem += f" Other destinations that lose too: {more}."
            way_out = f"Keep today's {which} trains, or give --waive first_last."
            trips = _leaving(baseline.today.timetable, origin, time)
            yield Blocker("first_last", problem, way_out, trips, stations[origin].id, time)


def _leaving(timetable: DayTimetable, station: int, time: float) -> tuple[str, ...]:
    calls = timetable.calls
    found = np.flatnonzero((calls.station == station) & (calls.departure == time) & calls.boards)
    return tuple(train_at(timetable, call) for call in found.tolist())


def interval_blockers(
    timetable: DayTimetable, too_long: Iterable[LongInterval]
) -> Iterator[Blocker]:
    """A blocker for each two trains with too long between them, where it is longest."""
    calls, seen = timetable.calls, set()
    for each in sorted(too_long, key=lambda each: -each.seconds):
        trains = train_at(timetable, each.before), train_at(timetable, each.after)
        if trains in seen:
            continue
        seen.add(trains)
        towards = timetable.tracks.stations[timetable.tracks.ends[calls.link[each.before]]].name
        problem = (
            f"{station_at(timetable, each.before)} has no train towards {towards} for "
            f"{format_minutes(each.seconds)}, from {trains[0]} at "
            f"{clock(calls.departure[each.before])} "
            f"until {trains[1]}. The most allowed is {format_minutes(each.allowed)}."
        )
        way_out = f"To allow that, give --longest-interval {np.ceil(each.seconds / 60):.0f}min."
        yield blocker_at(timetable, "longest_interval", problem, way_out, each.before, each.after)


def running_time_blockers(
    timetable: DayTimetable, baseline: Baseline, is_new: Flags
) -> tuple[float | None, list[Blocker]]:
    """The new trips' pace, and a blocker if that is too quick and for each hop that any one is."""
    times, calls = baseline.running_times, timetable.calls
    if not is_new.any():
        return None, []
    hops = times.hops(timetable)
    ours = is_new[calls.trip[hops.start]]
    start, end, seconds = hops.start[ours], hops.end[ours], hops.seconds[ours]
    if not len(start):
        return None, []
    way_out = "If trains can be so quick, give their --min-dwell, --accelerate and --brake."

    def blocker(hop: int, against: str) -> Blocker:
        problem = (
            f"{train_at(timetable, start[hop])} takes {seconds[hop]:.0f} s from leaving "
            f"{station_at(timetable, start[hop])} at {clock(calls.departure[start[hop]])} to "
            f"leaving {station_at(timetable, end[hop])}, {against}."
        )
        return blocker_at(timetable, "running_time", problem, way_out, start[hop])

    quickest = times.quickest(calls, start, end)
    too_quick = np.flatnonzero(seconds < quickest - times.resolution - 0.5)
    places = calls.link[start[too_quick]] * len(calls.link) + calls.station[end[too_quick]]
    found = [
        blocker(hop, f"and today's quickest would take {quickest[hop]:.0f} s")
        for hop in too_quick[np.unique(places, return_index=True)[1]].tolist()
    ]
    expected = times.expected(calls, start, end, times.routes_of(timetable)[calls.trip[start]])
    is_moved = _only_moved(timetable, baseline.today.timetable, is_new)[calls.trip[start]]
    expected = np.where(is_moved, seconds, expected)
    pace = float(seconds.sum() / expected.sum()) if expected.any() else 1.0
    if pace < LEAST_PACE:
        hop = int(np.argmax(expected - seconds))
        against = f"for today's {expected[hop]:.0f} s. In all, the new runs take {pace:.1%} of"
        found.append(blocker(hop, f"{against} today's time, and must take {LEAST_PACE:.1%}"))
    return pace, found


def _only_moved(timetable: DayTimetable, today: DayTimetable, is_new: Flags) -> Flags:
    """Whether each trip is one of today's that is gone, with its own running times, but moved.

    Such a trip assumes nothing, even if it is quicker than most at its hour.
    """

    def runs(day: DayTimetable, trips: Flags) -> Iterator[tuple[float, int, bytes]]:
        calls = day.calls
        times = np.array([calls.arrival, calls.departure]) - day.leaves[calls.trip]
        table = np.column_stack([calls.station, *(times * calls.stops).round()]).astype(np.int32)
        for n, leaves in zip(np.flatnonzero(trips).tolist(), day.leaves[trips], strict=True):
            yield leaves, n, table[calls.bounds[n] : calls.bounds[n + 1]].tobytes()

    gone, is_moved = defaultdict(list), np.zeros(len(is_new), bool)
    for leaves, _, run in sorted(runs(today, today.new_since(timetable))):
        gone[run].append(leaves)
    for leaves, n, run in sorted(runs(timetable, is_new)):
        if near := [each for each in gone[run] if abs(each - leaves) <= _SAME_HOUR]:
            gone[run].remove(near[0])
            is_moved[n] = True
    return is_moved


def timed_connections(timetable: DayTimetable, station: int) -> int:
    """How many trains that reach a station are soon followed by one of another route onward."""
    calls, tracks = timetable.calls, timetable.tracks
    here = calls.station == station
    arriving, leaving = np.flatnonzero(here & calls.alights), np.flatnonzero(here & calls.boards)
    routes, trip = np.array([each.route for each in timetable.trips]), calls.trip
    wait = calls.departure[leaving] - calls.arrival[arriving, None]
    meets = (wait >= 0) & (wait <= _TIMED_CONNECTION)
    meets &= routes[trip[arriving], None] != routes[trip[leaving]]
    meets &= tracks.opposite[calls.link[arriving - 1], None] != calls.link[leaving]
    return int(meets.any(axis=1).sum())
