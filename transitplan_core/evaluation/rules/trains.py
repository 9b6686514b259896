"""The rules `fleet`, `stock`, `turnback` and `train_kilometres`: no more than today uses."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitplan_core.arrays import Flags, Ints
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.fleet import TrainCounts
from transitplan_core.evaluation.kernels.fleet import MOST, TRIP, WHEN
from transitplan_core.evaluation.results import Blocker, Judgement
from transitplan_core.evaluation.rules.words import blocker_at, clock, station_at, train_at
from transitplan_core.timetable.day import DayTimetable


class Excess(NamedTuple):
    """How many trains a timetable is over each limit.

    Attributes:
        fleet: By fleet. Under `max_fleet`, the planned fleets' excess stands with the first.
        in_service: By fleet.
        stock: By station, and so is `turning`.
    """

    fleet: Ints
    in_service: Ints
    stock: Ints
    turning: Ints


def excess_trains(trains: TrainCounts, baseline: Baseline, ours: Flags) -> Excess:
    """Set the counts of a timetable's trains against today's and the limits.

    Args:
        trains: By today's fleets, and then any new ones.
        baseline: Today.
        ours: Whether each fleet has a planned route.
    """
    today, limits = baseline.today.trains, baseline.limits
    fleet, in_service = trains.fleets, trains.in_service.copy()
    fleet[: len(baseline.fleets)] -= today.fleets
    in_service[: len(baseline.fleets)] -= today.in_service
    if limits.max_fleet is not None and ours.any():
        # The trains beyond today's may join any of the fleets, and a smaller limit may take any.
        spare, more = limits.max_fleet - baseline.today.resources.fleet, fleet[ours].clip(0).sum()
        over = max(more - max(spare, 0), fleet[ours].sum() - spare)
        over_at_once = in_service[ours].clip(0).sum() - max(spare, 0)
        fleet[ours] = in_service[ours] = 0
        fleet[ours.argmax()], in_service[ours.argmax()] = over, over_at_once
    stock = abs(trains.surplus) - abs(today.surplus)
    turning = trains.most_turning - turnback_tracks(baseline)
    return Excess(*(np.maximum(each, 0) for each in (fleet, in_service, stock, turning)))


def turnback_tracks(baseline: Baseline) -> Ints:
    """How many trains can turn at each station at once. Where a trip of today's ends, one can."""
    limits = baseline.limits
    tracks: Ints = baseline.today.trains.most_turning.copy()
    calls = baseline.today.timetable.calls
    ends = calls.station[np.append(calls.firsts, calls.lasts)]
    tracks[ends] = np.maximum(tracks[ends], 1)
    for station, count in (*((k, 1) for k in limits.turnbacks), *limits.turnback_tracks.items()):
        tracks[station] = max(tracks[station], count)
    return tracks


def can_turn(baseline: Baseline) -> Flags:
    """Whether a trip can start or end at each station: today's do, or the user says so."""
    return turnback_tracks(baseline) > 0


def fleet_blockers(
    plan: Judgement,
    baseline: Baseline,
    excess: Excess,
    fleets: Sequence[frozenset[str]],
    ours: Flags,
) -> Iterator[Blocker]:
    """A blocker for each fleet that needs more trains, or more of them at once."""
    today, timetable, most = baseline.today, plan.timetable, baseline.limits.max_fleet
    firsts = timetable.calls.firsts[timetable.is_counted]
    known = len(baseline.fleets)
    more_in_all, more_at_once = plan.trains.fleets, plan.trains.in_service.copy()
    more_in_all[:known] -= today.trains.fleets
    more_at_once[:known] -= today.trains.in_service
    more_trains = max(each[ours].clip(0).sum() for each in (more_in_all, more_at_once))
    enough = today.resources.fleet + more_trains if more_trains else plan.resources.fleet
    for fleet in np.flatnonzero(excess.fleet + excess.in_service).tolist():
        is_known, routes = fleet < known, ", ".join(sorted(fleets[fleet]))
        if excess.fleet[fleet]:
            needed = plan.trains.needed[fleet]
            more = needed[:, MOST] - (today.trains.needed[fleet, :, MOST] if is_known else 0)
            call = firsts[needed[np.argmax(np.where(needed[:, MOST], more, -np.inf)), TRIP]]
            count, over = plan.trains.fleets[fleet], excess.fleet[fleet]
            limit = f"{count - over} today on {routes}"
            if most is not None and ours[fleet]:
                count, limit = plan.resources.fleet, f"--max-fleet {most}"
            problem = f"The day needs {count} trains, against {limit}: none is at"
            problem += f" {station_at(timetable, call)} for {train_at(timetable, call)}"
            problem += f" at {clock(timetable.calls.departure[call])}."
        else:
            count, when, trip = plan.trains.running[fleet, [MOST, WHEN, TRIP]]
            call, over = firsts[trip], excess.in_service[fleet]
            problem = (
                f"{count} trains of {routes} are in service at once, {over} too many, when "
                f"{train_at(timetable, call)} leaves {station_at(timetable, call)} "
                f"at {clock(when)}."
            )
        way_out = f"If the railway has them, give --max-fleet {enough}."
        if not ours[fleet]:
            way_out = f"If the railway has them, add {routes} to --route, and give --max-fleet."
        yield blocker_at(timetable, "fleet", problem, way_out, call)


def stock_blockers(plan: Judgement, baseline: Baseline, excess: Excess) -> Iterator[Blocker]:
    """A blocker for each station whose arrivals and departures are further out of balance."""
    if not excess.stock.any():
        return
    today, after = (e.timetable.take(e.timetable.is_counted) for e in (baseline.today, plan))
    is_gone, is_new = today.new_since(after), after.new_since(today)
    for station in np.flatnonzero(excess.stock).tolist():
        surplus, todays = plan.trains.surplus[station], baseline.today.trains.surplus[station]
        these, those = ("end", "start") if surplus > 0 else ("start", "end")
        # More new trips end here than were taken away, or more that started here were.
        new = _ends_at(after, is_new, station, surplus > 0)
        gone = _ends_at(today, is_gone, station, surplus < 0)
        is_added = len(new) > len(_ends_at(today, is_gone, station, surplus > 0))
        timetable, call = (after, new[-1]) if is_added else (today, gone[-1])
        cause = (
            f"is new, and {these}s there" if is_added else f"was removed; today it {those}s there"
        )
        problem = (
            f"Over the day, the trips that {these} at {station_at(timetable, call)} outnumber "
            f"those that {those} there by {abs(surplus)}, against {todays * np.sign(surplus)} "
            f"today. {train_at(timetable, call)} {cause} at "
            f"{clock(timetable.calls.departure[call])}."
        )
        way_out = "Run as many trips each way. If empty runs make up for it, give --waive stock."
        yield blocker_at(timetable, "stock", problem, way_out, call)


def _ends_at(timetable: DayTimetable, trips: Flags, station: int, arriving: bool) -> Ints:
    """In order of time, the last or first calls at a station of some trips."""
    calls = timetable.calls
    ends = (calls.lasts if arriving else calls.firsts)[trips]
    ends = ends[calls.station[ends] == station]
    return np.take(ends, np.argsort(calls.departure[ends], kind="stable"))


def turnback_blockers(plan: Judgement, baseline: Baseline, excess: Excess) -> Iterator[Blocker]:
    """A blocker for each station where too many trains turn at once, or none can."""
    timetable, calls = plan.timetable, plan.timetable.calls
    ends = np.concatenate([calls.lasts[timetable.is_counted], calls.firsts[timetable.is_counted]])
    barred = ends[~can_turn(baseline)[calls.station[ends]]]
    stations, examples = np.unique(calls.station[barred], return_index=True)
    for call in barred[examples].tolist():
        problem = (
            f"{train_at(timetable, call)} {'starts' if calls.link[call] >= 0 else 'ends'} at "
            f"{station_at(timetable, call)} at {clock(calls.departure[call])}, where no train "
            "turns today."
        )
        way_out = "If it has a track for that, name it in --turnback."
        yield blocker_at(timetable, "turnback", problem, way_out, call)
    for station in np.setdiff1d(np.flatnonzero(excess.turning), stations).tolist():
        room = plan.trains.most_turning[station] - excess.turning[station]
        yield too_many_turning(plan, station, room)


def too_many_turning(plan: Judgement, station: int, room: int) -> Blocker:
    """The blocker for a station at which more trains turn at once than it has room for."""
    timetable, (count, when, trip) = (
        plan.timetable,
        plan.trains.turning[station, [MOST, WHEN, TRIP]],
    )
    call, id_ = (
        timetable.calls.lasts[timetable.is_counted][trip],
        timetable.tracks.stations[station].id,
    )
    problem = (
        f"{station_at(timetable, call)} has {count} turning at once when "
        f"{train_at(timetable, call)} arrives at {clock(when)}, and room for {room}."
    )
    way_out = f"If it has more tracks, give --turnback-tracks {id_}={count}."
    return blocker_at(timetable, "turnback", problem, way_out, call)


def kilometre_blockers(plan: Judgement, baseline: Baseline) -> Iterator[Blocker]:
    """A blocker if the day's trains run further than is allowed."""
    before, after = (
        each.timetable.kilometres[each.timetable.is_counted].sum()
        for each in (baseline.today, plan)
    )
    if after - before > baseline.limits.more_kilometres + 1e-6:
        todays = baseline.today.resources.train_kilometres
        allowed, planned = todays + baseline.limits.more_kilometres, todays + after - before
        limit = f"{todays:,.1f} today" if allowed == todays else f"{allowed:,.1f} allowed"
        today, window = baseline.today.timetable, baseline.window
        ours = today.of_routes(baseline.routes) & (today.leaves >= window.start)
        in_window = today.kilometres[ours & (today.leaves < window.end)].sum()
        share = 100 + np.ceil(1000 * (after - before) / max(in_window, 1)) / 10
        yield Blocker(
            "train_kilometres",
            f"The day's trains run {planned:,.1f} km, against {limit}.",
            f"To allow that, give --train-km {share:g}%.",
        )
