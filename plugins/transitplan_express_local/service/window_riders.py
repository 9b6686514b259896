"""The riders' time over a window's trains, quickly enough for a search.

The loops that score a repeating cycle do it. They take the window, with some of today's trains on
each side, for one long period. That ranks timetables of one window as the host's riders do, at a
fifteenth of the cost. Every figure that is reported comes from the host.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from transitplan_core import CallTable, DayTimetable, Runs, compiled_in_place, subroutine
from transitplan_express_local.cycles.kernel_input import by_lane
from transitplan_express_local.cycles.kernels.layout import (
    CALL,
    LEAVING,
    NEVER,
    RULES,
    TRAIN,
    ArrivalLabels,
    Platform,
    Records,
    Table,
)
from transitplan_express_local.cycles.kernels.riders import alight, board_shares, line_up
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.day_limits import links_of
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.problem import Flags, Floats, Ints
from transitplan_express_local.service.loads import BEYOND_THE_WINDOW

_SPARE = 1800
"""The period has this much more at each end, so that no train runs on into the next."""


class RidersTime(NamedTuple):
    """What some trips give the riders.

    Attributes:
        seconds: The felt time of them all. It is huge if any have no train.
        waits_over: By how much the intervals are too long, at the station where that is most.
        start: When a train would leave the first station, to run in one of those intervals.
        station: That station's place on the line.
    """

    seconds: float
    waits_over: float
    start: float
    station: int


class WindowRiders:
    """One direction's riders, who also come before the window and after it.

    Args:
        reach: For how long before and after it their trains are followed.

    Attributes:
        near: For each of today's trips, whether it runs along the line in that time.
    """

    def __init__(self, case: Case, today: DayTimetable, reach: float) -> None:
        line, problem, span = case.feed_line, case.problem, service_span(case.feed_line)
        self._places = np.full((2, len(today.tracks.starts) + 1), -1)
        for k, links in enumerate(links_of(today, case)):
            self._places[0, links[0]], self._places[1, links[-1]] = k, k + 1
        calls, leaves = today.calls, self._places[0, today.calls.link]
        on_line = np.flatnonzero(leaves >= 0)
        trips, entering = np.unique(calls.trip[on_line], return_index=True)
        entering = on_line[entering]
        starts = calls.departure[entering] - np.array(line.lead_times)[leaves[entering]]
        is_near = (starts >= span.start - reach) & (starts < span.end + reach)
        self.near: Flags = np.isin(np.arange(len(today.trips)), trips[is_near])

        starts = np.append(starts[is_near], [span.start, span.end])
        self._start = int(starts.min()) - _SPARE
        period = np.ptp(starts) + line.lead_times[-1] + 2 * _SPARE
        runs = self.runs(calls, np.flatnonzero(self.near))
        departures = np.where(runs.boards, runs.departure, np.nan)
        first, last = (each.reduce(departures, initial=np.nan) for each in (np.fmin, np.fmax))
        opens, closes = np.add.outer([line.window.start, line.window.end], line.lead_times)
        sooner = np.fmax(opens - BEYOND_THE_WINDOW, np.fmin(opens, first))
        later = np.fmin(closes + BEYOND_THE_WINDOW, last)
        self._hours = np.array([sooner, later, opens, closes]) - self._start
        self._rules = np.zeros(1, RULES)
        self._rules["period"], self._rules["wait_weight"] = period, problem.rules.wait_weight
        self._rules["transfer_penalty"] = problem.rules.transfer_penalty
        is_counted = np.isfinite(case.todays_journeys.seconds) & ~case.rarely_served
        self._riders = by_lane(problem.riders * is_counted * period / problem.rules.period)
        self._room, self._leads = 0, line.lead_times
        times = np.sort(departures, axis=0) - line.lead_times
        is_beside = (times[1:] >= line.window.start) & (times[:-1] < line.window.end)
        todays = np.where(is_beside, np.diff(times, axis=0), 0).max(axis=0, initial=0)
        self._todays_longest = np.where(todays > 0, todays, np.inf)

    def runs(self, calls: CallTable, trips: Ints) -> Runs:
        """Some trips of a table, along the line."""
        own = calls.take(trips)
        places = np.maximum(self._places[0, own.link], self._places[1, np.roll(own.link, 1)])
        table = np.full((4, len(trips), self._places.max() + 2), np.nan)
        table[:, own.trip, places] = own.arrival, own.departure, own.boards, own.alights
        arrival, departure, boards, alights = table[..., :-1]
        return Runs(arrival, departure, boards == 1, alights == 1)

    def over(self, calls: CallTable, trips: Ints, interval: float = np.inf) -> RidersTime:
        """Send the riders over some trips of a table.

        Args:
            interval: The longest that a station should wait, unless it waits longer today.
        """
        size, lanes = self._riders.shape
        if len(trips) > self._room:
            room = self._room = 2 * len(trips)
            arrival, loyalty, waiting = np.zeros((3, room, lanes), np.float32)
            self._labels, self._trains = ArrivalLabels(arrival, loyalty), np.zeros(room, TRAIN)
            self._platform = Platform(np.zeros(room, LEAVING), waiting, np.zeros_like(waiting[:1]))
        waits = np.zeros((3, size))
        waits[0] = np.maximum(self._todays_longest, interval)
        seconds = _riders_time(
            self._rules,
            self._riders,
            self._places,
            self._start,
            self._hours,
            calls,
            trips,
            np.zeros((size, len(trips)), CALL),
            self._trains[: len(trips)],
            self._labels,
            self._platform,
            waits,
        )
        worst = int(waits[1].argmax())
        start = waits[2, worst] + self._start - self._leads[worst]
        return RidersTime(seconds, float(waits[1, worst]), float(start), worst)


@cache
def score_nobody() -> None:
    """Run the kernel once."""
    whole, times, flags = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool)
    table = np.zeros((0, 0), np.float32)
    calls = CallTable(whole, whole, whole, times, times, flags, flags, flags, flags)
    _riders_time(
        np.zeros(1, RULES),
        table,
        whole.reshape(0, 0),
        0,
        times.reshape(0, 0),
        calls,
        whole,
        np.zeros((0, 0), CALL),
        np.zeros(0, TRAIN),
        ArrivalLabels(table, table),
        Platform(np.zeros(0, LEAVING), table, table),
        times.reshape(0, 0),
    )


@compiled_in_place
def _riders_time(
    rules: Records,
    riders: Table,
    places: Ints,
    start: int,
    hours: Floats,
    calls: CallTable,
    trips: Ints,
    timetable: Records,
    trains: Records,
    labels: ArrivalLabels,
    platform: Platform,
    waits: Floats,
) -> float:
    """`places` has, for each link of the map, the line's station that it leaves and reaches.

    `hours` has when riders start and stop coming to each station, and then the window there.
    `waits` has each station's longest interval, and gets the seconds over it and the time of any.
    """
    for train in range(len(trips)):
        trains[train].last = -1
        for lane in range(riders.shape[1]):
            labels.arrival[train, lane], labels.loyalty[train, lane] = NEVER, 0
        first = calls.bounds[trips[train]]
        for call in range(first, calls.bounds[trips[train] + 1]):
            k = places[0, calls.link[call]]
            if k < 0 and call > first:
                k = places[1, calls.link[call - 1]]
            if k >= 0:
                here = timetable[k, train]
                here.runs, here.stops = True, calls.boards[call] or calls.alights[call]
                here.arrival = int(calls.arrival[call]) - start
                here.departure = int(calls.departure[call]) - start
                trains[train].last = max(trains[train].last, k)
    time = 0.0
    for k in range(len(timetable) - 1, -1, -1):
        leaving = line_up(rules[0], trains, k, timetable[k], 0, platform.queue)
        for place in range(1, leaving):
            before, after = platform.queue[place - 1].phase, platform.queue[place].phase
            is_beside = after >= hours[2, k] and before < hours[3, k]
            if is_beside and after - before > waits[0, k]:
                waits[1, k] += after - before - waits[0, k]
                waits[2, k] = (before + after) / 2
        coming = _share_out(rules[0], platform.queue, leaving, hours[0, k], hours[1, k])
        time += board_shares(rules[0], riders, k, labels, platform, leaving, coming)
        for train in range(len(trips)):
            if timetable[k, train].runs:
                alight(rules[0], k, timetable[k, train], platform, leaving, labels, train, train)
    return time


@subroutine
def _share_out(rules: Any, queue: Records, count: int, opens: float, closes: float) -> float:
    """Give each train its share of the period's riders. Returns what their times of coming add.

    Those who come after the last train wait for the first one of the next period.
    """
    before, weight = opens, rules.wait_weight
    closes = max(opens, closes)
    for place in range(count):
        until = min(max(queue[place].phase, opens), closes)
        queue[place].waited = (weight - 1) * queue[place].phase
        queue[place].share = (until - before) / rules.period
        before = until
    if not count:
        return NEVER
    queue[0].share += (closes - before) / rules.period
    return float(
        weight * (closes - before - (closes - opens) * (closes + opens) / 2 / rules.period)
    )
