"""What is wrong with one timetable, with no other to judge it against."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.intervals import DAYTIME
from transitplan_core.evaluation.kernels.fleet import MOST
from transitplan_core.evaluation.results import Blocker
from transitplan_core.evaluation.rules import service, track, trains
from transitplan_core.evaluation.track_use import TrackUse
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.trips import PLANNED_ID
from transitplan_core.timetable.two_trains import Conflict


@dataclass(frozen=True, repr=False)
class DayCheck:
    """One day's trips, checked. Only what concerns the chosen routes is here.

    Attributes:
        conflicts: Every place at which one of their trains is too close to any other.
        blockers: Those, once for each two trains; meetings on single track; and whatever is over
            a limit that was given.
        long_intervals: In the daytime, those that are longer than is usual there. They are no
            blockers, and with a limit there are none.
        surplus: By station, the arrivals less the departures of their fleets.
        turning: By station, the most trains that turn there at once.
    """

    baseline: Baseline
    track_use: TrackUse
    conflicts: list[Conflict]
    blockers: list[Blocker]
    long_intervals: list[Blocker]
    surplus: dict[int, int]
    turning: dict[int, int]


def check_day(baseline: Baseline) -> DayCheck:
    """Check the timetable that a baseline was measured on."""
    today, limits, use = baseline.today, baseline.limits, _track_use(baseline)
    timetable, calls = today.timetable, today.timetable.calls
    ours = timetable.of_routes(baseline.routes)
    labels = {timetable.trips[n].label for n in np.flatnonzero(ours).tolist()}
    ends = {*calls.station[calls.firsts[ours]].tolist(), *calls.station[calls.lasts[ours]].tolist()}
    turning = {k: int(today.trains.turning[k, MOST]) for k in sorted(ends)}
    conflicts, intervals = track.day_conflicts(timetable, use, ours), _long_intervals(baseline)
    too_full = service.capacity_blockers(today, baseline, is_strict=True)
    by_rule = [
        track.conflict_blockers(timetable, conflicts),
        track.single_track_blockers(timetable, use, ours),
        _fleet_blockers(baseline),
        (
            trains.too_many_turning(today, station, room)
            for station, room in limits.turnback_tracks.items()
            if turning.get(station, 0) > room
        ),
        (each for each in too_full if labels.issuperset(each.trips)),
        intervals if limits.longest_interval else (),
    ]
    return DayCheck(
        baseline,
        use,
        conflicts,
        [each for found in by_rule for each in sorted(found, key=lambda b: b.time or 0)],
        [] if limits.longest_interval else intervals,
        {k: int(today.trains.surplus[k]) for k in sorted(ends) if today.trains.surplus[k]},
        {station: count for station, count in turning.items() if count},
    )


def _track_use(baseline: Baseline) -> TrackUse:
    """What the feed shows of the track, with no separation longer than `check`'s usual one.

    The trips that a planner wrote are no evidence, as long as most are not its.
    """
    timetable, limits, use = baseline.today.timetable, baseline.limits, baseline.track_use
    is_old = np.array([not PLANNED_ID.search(trip.id) for trip in timetable.trips])
    if 0.5 <= is_old.mean() < 1:
        use = TrackUse.of(timetable.take(is_old), limits)
    usual = Separations()
    gap = (
        limits.min_departure_gap
        if limits.min_departure_gap is not None
        else usual.min_departure_gap
    )
    clearance = limits.min_clearance if limits.min_clearance is not None else usual.min_clearance
    headway = limits.min_headway if limits.min_headway is not None else usual.min_headway
    is_first = ~np.isin(np.arange(len(use.clearance)), timetable.tracks.platforms[1])
    most = np.where(is_first, gap, clearance) + limits.margin
    return replace(
        use,
        clearance=np.minimum(use.clearance, most),
        untimed_clearance=np.minimum(use.untimed_clearance, most),
        headway=np.minimum(use.headway, headway + limits.margin),
    )


def _fleet_blockers(baseline: Baseline) -> Iterator[Blocker]:
    fleet, most = baseline.today.resources.fleet, baseline.limits.max_fleet
    if most is not None and fleet > most:
        problem = f"The day needs {fleet} trains, against --max-fleet {most}."
        yield Blocker("fleet", problem, f"If the railway has them, give --max-fleet {fleet}.")


def _long_intervals(baseline: Baseline) -> list[Blocker]:
    """Those on the chosen routes' track, the longest first."""
    timetable = baseline.today.timetable.take(baseline.today.timetable.is_counted)
    calls, (start, end) = timetable.calls, DAYTIME
    links = set(calls.link[timetable.of_routes(baseline.routes)[calls.trip]].tolist())
    found = [e for e in baseline.intervals.over_the_limit(calls) if calls.link[e.before] in links]
    if not baseline.limits.longest_interval:
        # A minute or two more than usual is the timetable's unevenness, and no gap in it.
        found = [
            each
            for each in found
            if start <= calls.departure[each.before] <= end - each.seconds
            and each.seconds >= 1.5 * each.allowed
        ]
    return list(service.interval_blockers(timetable, found))
