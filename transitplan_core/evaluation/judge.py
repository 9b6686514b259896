"""The one judge of timetables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from transitplan_core.evaluation.baseline import Baseline, measure
from transitplan_core.evaluation.fleet import fleets_of
from transitplan_core.evaluation.limits import OperatingLimits
from transitplan_core.evaluation.results import Blocker, Judgement
from transitplan_core.evaluation.rules import service, track, trains
from transitplan_core.notices import Notice
from transitplan_core.timetable.day import DayTimetable


def judge(timetable: DayTimetable, baseline: Baseline) -> Judgement:
    """Find what a day's trips give the riders, what they use, and whether they can run.

    Args:
        timetable: Today's, or any other on the same map of the track.
        baseline: Today's timetable, with the demand and the limits.

    Returns:
        The riders' times, each train's loads, the fleet, the train-kilometres and the blockers.

    Raises:
        ValueError: If the timetable was not read together with today's, or made from it.
    """
    today, limits = baseline.today, baseline.limits
    if timetable.tracks is not today.timetable.tracks:
        raise ValueError("Read the two timetables in one call of read_timetables.")
    fleets = fleets_of(timetable, baseline.fleets)
    routes = {*baseline.routes, *set(timetable.routes).difference(today.timetable.routes)}
    plan = measure(timetable, baseline.riders, routes, fleets, limits)
    is_new = timetable.new_since(today.timetable)
    ours = np.array([not each.isdisjoint(routes) for each in fleets], bool)
    excess = trains.excess_trains(plan.trains, baseline, ours)
    pace, too_quick = service.running_time_blockers(timetable, baseline, is_new)
    by_rule = [
        track.conflict_blockers(
            timetable, track.day_conflicts(timetable, baseline.track_use, is_new)
        ),
        track.single_track_blockers(timetable, baseline.track_use, is_new),
        trains.fleet_blockers(plan, baseline, excess, fleets, ours),
        trains.stock_blockers(plan, baseline, excess),
        trains.turnback_blockers(plan, baseline, excess),
        trains.kilometre_blockers(plan, baseline),
        service.capacity_blockers(plan, baseline),
        service.first_last_blockers(plan, baseline),
        service.interval_blockers(timetable, baseline.intervals.too_long(timetable.calls)),
        too_quick,
    ]
    broken = [each for found in by_rule for each in sorted(found, key=lambda b: b.time or 0)]
    waived = _waived(limits)
    warnings = [_as_warning(each, waived[each.rule]) for each in broken if each.rule in waived]
    return replace(
        plan,
        pace=pace,
        blockers=tuple(each for each in broken if each.rule not in waived),
        warnings=(*warnings, *_warnings(plan, baseline)),
    )


def _waived(limits: OperatingLimits) -> dict[str, str]:
    """The rules that only warn, each with the reason."""
    found = dict.fromkeys(limits.waived, "That is allowed by --waive.")
    if limits.is_one_way:
        found |= dict.fromkeys(("fleet", "stock"), "The other direction must be planned too.")
    if limits.stop_times:
        found["running_time"] = "It is allowed, since you gave the stop times."
    return found


def _as_warning(blocker: Blocker, why: str) -> Notice:
    stations = [blocker.station] if blocker.station else []
    code, message = blocker.rule.replace("_", "-"), f"{blocker.problem} {why}"
    return Notice(code, message, "caution", blocker.trips, stations=stations)


def _warnings(plan: Judgement, baseline: Baseline) -> Iterator[Notice]:
    today, tracks = baseline.today, plan.timetable.tracks
    if not baseline.riders.sizes.capacity and plan.loads.max() > 1.01 * today.loads.max() + 0.5:
        message = (
            f"{service.load_in_words(plan, int(plan.loads.argmax()))}, and today's fullest train "
            f"has {today.loads.max():,.0f}. To limit that, give --capacity."
        )
        yield Notice("fuller-train", message, "caution")
    for station in sorted(tracks.timed_transfers):
        before, after = (service.timed_connections(e.timetable, station) for e in (today, plan))
        if after < before:
            message = (
                f"{tracks.stations[station].name} keeps {after} of today's {before} timed "
                "connections. The riders' times allow for that."
            )
            yield Notice("timed-connections-lost", message, stations=[tracks.stations[station].id])
