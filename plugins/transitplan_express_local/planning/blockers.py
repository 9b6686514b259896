"""Whether the written day can run: the host's rules, and the limits that `plan` and `improve` add.

`--capacity` and `--max-loss` are about the riders of the line, and `--max-fleet` about the window
as well as the day. The host's judge knows neither, so they are checked here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from transitplan_core import Blocker, Change, Judgement, after_changes, format_clock, judge
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.day_limits import day_baseline
from transitplan_express_local.inputs.settings import CycleLimits
from transitplan_express_local.model.limits import losses_over
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.planning.timetables import RealTrips
from transitplan_express_local.service.checking import describe, line_after, new_conflicts
from transitplan_express_local.service.fleet import running_trips, window_fleet
from transitplan_express_local.service.loads import trip_loads


def check_day(
    brief: Brief,
    cases: Sequence[Case],
    changes: Sequence[Change],
    all_stop: Sequence[Change] | None = None,
) -> tuple[Judgement, tuple[Blocker, ...]]:
    """The whole day once some changes are made, and all that stops it from running.

    Args:
        all_stop: The changes against which a loss counts, if it does not count against today.
    """
    day = judge_day(brief, cases, changes)
    found = [*day.blockers, *_window_fleet_blockers(brief, cases, changes)]
    for side, (case, change) in enumerate(zip(cases, changes, strict=True)):
        if change.added:
            if not any(each.rule == "conflict" for each in day.blockers):
                found += _conflict_blockers(case, change)
            found += _capacity_blockers(case, change)
            found += _loss_blockers(case, change, all_stop[side] if all_stop else None)
    return day, tuple(sorted(found, key=lambda each: [e.rule for e in found].index(each.rule)))


def judge_day(brief: Brief, cases: Sequence[Case], changes: Sequence[Change]) -> Judgement:
    """The host's judgement of the whole day once some changes are made."""
    baseline = day_baseline(brief, cases)
    if not any(change.added for change in changes):
        return baseline.today
    found = judge(after_changes(baseline.today.timetable, changes), baseline)
    if isinstance(brief.settings, CycleLimits):
        return found
    return replace(found, blockers=tuple(map(_for_plan, found.blockers)))


def _conflict_blockers(case: Case, change: Change) -> Iterator[Blocker]:
    """What `transitplan check` finds on the line alone, under the plan's own separations."""
    for conflict in new_conflicts(case.problem, change):
        trips = tuple(trip.label for trip in conflict.trips)
        problem = f"{describe(change.line, conflict)}: {conflict.message}."
        way_out = "Choose a --window whose edges are clear of overtakes."
        yield Blocker("conflict", problem, way_out, trips, conflict.station, conflict.time)


def _for_plan(blocker: Blocker) -> Blocker:
    """`plan` has no --train-km."""
    if blocker.rule != "train_kilometres":
        return blocker
    return replace(blocker, way_out="To run fewer, give a longer --period.")


def _window_fleet_blockers(
    brief: Brief, cases: Sequence[Case], changes: Sequence[Change]
) -> Iterator[Blocker]:
    """A blocker if the window's trips need more than `--max-fleet`, and more than today's do."""
    most, turnaround = brief.settings.max_fleet, brief.settings.turnaround
    if not most:
        return
    today = window_fleet(cases, running_trips(case.feed_line for case in cases), turnaround)
    after = window_fleet(cases, running_trips(map(line_after, changes)), turnaround)
    if today and after and after > max(most, today):
        problem = f"The window's trips need {after} trains, against --max-fleet {most}."
        yield Blocker("fleet", problem, f"If the railway has them, give --max-fleet {after}.")


def _capacity_blockers(case: Case, change: Change) -> Iterator[Blocker]:
    """A blocker for each train over `--capacity`, unless it stays and is as full today."""
    capacity = case.problem.rules.capacity
    if capacity is None:
        return
    todays = trip_loads(case, change.line)
    for trip, loads in trip_loads(case, line_after(change)).items():
        if loads.max() > max(capacity, todays.get(trip, loads[:0]).max(initial=0)) + ROUNDING:
            station = change.line.stations[int(loads.argmax())]
            time = next(call.departure for call in trip.calls if call.station == station.id)
            problem = (
                f"{trip.label} leaves {station.name} at {format_clock(time)} with "
                f"{loads.max():,.0f} riders, over its capacity of {capacity:,g}."
            )
            way_out = "If the trains hold more, raise --capacity."
            yield Blocker("capacity", problem, way_out, (trip.label,), station.id, time)


def _loss_blockers(case: Case, change: Change, all_stop: Change | None) -> Iterator[Blocker]:
    """A blocker for each origin from which some pair loses more than `--max-loss`."""
    if case.problem.rules.max_loss is None:
        return
    lines = line_after(all_stop) if all_stop else change.line, line_after(change)
    before, after = (RealTrips(case, line).as_planned.seconds for line in lines)
    stations, baseline = case.problem.stations, "under all-stop service" if all_stop else "today"
    loss = np.where(case.rarely_served, 0, after - before)
    for origin, destination, seconds in losses_over(case.problem, loss):
        problem = (
            f"The journey from {stations[origin].label} to {stations[destination].label} takes "
            f"{seconds:.0f} s longer than {baseline}, over the {case.problem.rules.max_loss:g} s "
            "of --max-loss."
        )
        way_out = f"To allow that, give --max-loss {np.ceil(seconds):.0f}."
        yield Blocker("max_loss", problem, way_out, station=stations[origin].id)
