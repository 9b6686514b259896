"""What stays the same whichever cycle fills a window: today's trips around it, and the limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transitplan_core import Baseline, QuickCheck
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.day_limits import (
    MARGIN_TRIPS,
    day_baseline,
    links_of,
    longest_intervals,
    window_kilometres,
)
from transitplan_express_local.inputs.settings import CycleLimits
from transitplan_express_local.inputs.today import turnback_stations
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Flags, Floats, Ints
from transitplan_express_local.service.cycle_trains import CycleTrains
from transitplan_express_local.service.placer import DwellLimits, Placer
from transitplan_express_local.service.window_riders import WindowRiders

_LEAST_REACH, _MOST_REACH = 1800, 3 * 3600
_LEAST_STEP = 10
_LEAST_WAITING = 0.05


@dataclass(frozen=True)
class TodaysWindow:
    """Today's trips in one direction. Trips go by their places in the day's timetable.

    Attributes:
        replaceable: The line's `window_trips`.
        in_the_way: The other trips that new trains could meet, or their riders use.
        on_line: By link, and then for a trip's last call, whether it is one of the line's.
        first_and_last: Those of `window_trips`, by their places there, that make some pair's first
            or last journey of the day.
    """

    case: Case
    replaceable: Ints
    in_the_way: Flags
    on_line: Flags
    riders: WindowRiders
    first_and_last: frozenset[int]

    @classmethod
    def of(cls, case: Case, baseline: Baseline) -> "TodaysWindow":
        """Find a direction's trips in the whole day."""
        today, line = baseline.today.timetable, case.feed_line
        calls, tracks = today.calls, today.tracks
        places = {(trip.id, trip.day, trip.run): n for n, trip in enumerate(today.trips)}
        replaceable = np.array([places[t.id, t.day, t.run] for t in line.window_trips], np.int64)
        allowed = longest_intervals(baseline, case)
        reach = np.clip(2 * allowed[np.isfinite(allowed)].max(initial=0), _LEAST_REACH, _MOST_REACH)
        riders = WindowRiders(case, today, reach)

        links = np.concatenate(links_of(today, case))
        facing = tracks.opposite[links[baseline.track_use.is_single[links]]]
        platforms, _ = baseline.track_use.sides(calls, baseline.track_use.kinds_of(today))
        shares = np.isin(platforms // 2, [side[links] for side in tracks.platforms])
        shares |= np.isin(calls.link, facing[facing >= 0])
        end = line.window.end + line.lead_times[-1] + reach
        shares &= (calls.departure >= line.window.start - reach) & (calls.arrival <= end)
        in_the_way = (calls.each_trip(shares) > 0) | riders.near
        on_line = np.isin(np.arange(len(tracks.starts) + 1), links)
        needed = np.flatnonzero(_first_and_last_trips(baseline)[replaceable])
        return cls(case, replaceable, in_the_way, on_line, riders, frozenset(needed.tolist()))


def _first_and_last_trips(baseline: Baseline) -> Flags:
    """Whether each of today's trips starts a first or a last journey, or ends a first one."""
    calls, ends = baseline.today.timetable.calls, baseline.today.end_journeys

    def among(times: Floats, by_station: Floats) -> Flags:
        keys = np.arange(len(by_station))[:, None] * 2.0**20 + by_station.round()
        return np.isin(calls.station * 2.0**20 + times.round(), keys[np.isfinite(keys)])

    leaving = np.hstack([ends.first_train, ends.first_taken, ends.last_train])
    found = calls.boards & among(calls.departure, leaving)
    return calls.each_trip(found | calls.alights & among(calls.arrival, ends.first_arrival.T)) > 0


class WindowSetting:
    """A window of some directions, in today's whole day.

    Args:
        for_riders: Whether trains change wherever riders gain, and not just as the rules need.

    Attributes:
        groups: The directions in the sets that are placed together. Those on single track are one.
        fleets: The number of each route's fleet.
        ends: Of all today's trips, rows for the fleet, the first and last station, and the times.
        kilometres: What the window's trips are meant to run in all.
        most_kilometres: The most that they may, and `most_each_way` that for each direction.
        rider_seconds: The felt time of the window's riders today.
        trip_worth: About the share of that time which one more trip would save.
    """

    def __init__(self, brief: Brief, cases: Sequence[Case], for_riders: bool) -> None:
        self.brief, self.cases, self.for_riders = brief, tuple(cases), for_riders
        self.baseline = baseline = day_baseline(brief, cases)
        self.today, self.check = baseline.today.timetable, QuickCheck(baseline)
        self.windows = [TodaysWindow.of(case, baseline) for case in cases]
        rules = [case.problem.rules for case in cases]
        local = min(each.max_local_dwell for each in rules)
        dwells = DwellLimits(local, min(each.max_express_dwell for each in rules), local)
        self.placer = Placer(baseline, dwells, -(-_LEAST_STEP // rules[0].step) * rules[0].step)
        is_single = (self.windows[0].on_line[:-1] & baseline.track_use.is_single).any()
        sides = tuple(range(len(cases)))
        self.groups = [sides] if is_single else [(side,) for side in sides]

        today, calls = self.today, self.today.calls
        self.fleets = {route: self.check.fleet_of(route) for route in today.routes}
        fleets = [self.fleets.get(trip.route, 0) for trip in today.trips]
        stations = calls.station[calls.firsts], calls.station[calls.lasts]
        self.ends = np.array([fleets, *stations, today.leaves, today.arrives])
        self.is_replaceable = np.zeros(len(today.trips), bool)
        for window in self.windows:
            self.is_replaceable[window.replaceable] = True
        self.fixed_ends = self.ends[:, today.is_counted & ~self.is_replaceable]

        lines = [case.feed_line for case in cases]
        each = [window_kilometres(case, cases) for case in cases]
        self.kilometres = sum(each)
        self.most_each_way = [
            max(own, line.train_kilometres(line.window_trips)) + MARGIN_TRIPS * line.kilometres[-1]
            for own, line in zip(each, lines, strict=True)
        ]
        self.trip_kilometres = sum(line.kilometres[-1] for line in lines) / len(lines)
        self.most_kilometres = self.kilometres + MARGIN_TRIPS * len(lines) * self.trip_kilometres
        felt, waiting = np.sum([_todays_time(case) for case in cases], axis=0).tolist()
        self.rider_seconds = felt or 1.0
        share = max(waiting / self.rider_seconds, _LEAST_WAITING)
        self.trip_worth = share / max(1, self.kilometres / self.trip_kilometres)

    @cached_property
    def todays_cost(self) -> float:
        """What a trial that changed nothing would cost."""
        calls = self.today.calls
        seconds = sum(
            w.riders.over(calls, np.flatnonzero(w.riders.near)).seconds for w in self.windows
        )
        return seconds / (self.rider_seconds * self.trip_worth)

    @cached_property
    def _turnbacks(self) -> frozenset[str]:
        """`plan` has no --turnback, so it goes by today's."""
        if isinstance(self.brief.settings, CycleLimits) and not self.cases[0].stored:
            return frozenset(s.id for c in self.cases for s in c.problem.stations if s.turnback)
        return turnback_stations([case.feed_line for case in self.cases])

    def trains_of(self, cycles: Sequence[Cycle | None]) -> list[CycleTrains | None]:
        """Each direction's new trains. None where it has no cycle, or no trip to replace."""
        return [
            CycleTrains(case, cycle, self.baseline, self.placer, self._turnbacks)
            if cycle and case.feed_line.window_trips
            else None
            for case, cycle in zip(self.cases, cycles, strict=True)
        ]


def _todays_time(case: Case) -> tuple[float, float]:
    """The felt seconds of a direction's riders in the window, and the part that is waiting."""
    rules, journeys = case.problem.rules, case.todays_journeys
    riders = (
        case.problem.riders * ~case.rarely_served * case.feed_line.window.seconds / rules.period
    )
    waiting = max(1, rules.wait_weight) * np.nansum(riders * journeys.wait)
    return float(np.nansum(riders * journeys.seconds)), float(waiting)
