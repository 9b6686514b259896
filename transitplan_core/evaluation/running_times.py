"""How long today's trains take at each hour, and so how long a new one must.

A hop is a run from one stop to the next. Its time is from departure to departure, so that it does
not depend on how a feed that rounds to minutes has shared it between running and standing. A wait
to be overtaken is no part of it. A hop that skips stations takes as long as its links do for a
stopping train, less what today's trains save on that very hop, or else on its stations.
Where a route's trains take longer than the others', as to make a connection, so does a new one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags, Floats, Ints, ranges
from transitplan_core.evaluation.limits import OperatingLimits
from transitplan_core.timetable.day import CallTable, DayTimetable

_HOURS = 52
_HOLD, _MISTYPED = 60, 600
_USUAL_DWELL, _MOST_A_STOP_COSTS = 30, 180
_UNTRIED_SKIP = 0.75
"""A new train is credited with this share of the assumed cost of a stop that none skips today."""
_USUAL_STEP = 15
_RATE = 1.0
"""The assumed acceleration and braking, in m/s²."""
_NEGLIGIBLE, _ALIKE = 0.001, 0.012
_RESOLUTIONS = (60, 30, 20, 15, 10, 6, 5)


class HopTimes(NamedTuple):
    """Some trips' hops, by the calls at their two ends.

    Attributes:
        seconds: Without any wait that the feed shows for an overtake.
        dwell: The part of those that is spent standing at the end.
        near_overtake: Whether the train was overtaken on this hop or one beside it.
    """

    start: Ints
    end: Ints
    seconds: Floats
    dwell: Floats
    near_overtake: Flags


class RunningTimes:
    """Today's running times. A station goes by the link on which trains reach it.

    Args:
        today: The trips.
        planned: Those of them that show the feed's resolution.
        limits: With any times that the user gave.

    Attributes:
        resolution: The seconds of which nearly all the feed's times are a multiple.
    """

    def __init__(self, today: DayTimetable, planned: Flags, limits: OperatingLimits) -> None:
        calls, self._tracks = today.calls, today.tracks
        size, stops = len(self._tracks.starts), calls.stops & calls.timed
        times = calls.departure[stops & planned[calls.trip]]
        fitting = (
            step for step in _RESOLUTIONS if len(times) and np.mean(times % step == 0) > 0.95
        )
        self.resolution = next(fitting, 1)
        inner = np.flatnonzero(stops & (calls.link >= 0) & (np.roll(calls.link, 1) >= 0))
        dwells = pd.Series((calls.departure - calls.arrival)[inner])
        usual = float(dwells.median()) if len(inner) else 0.0
        least = dwells.groupby(calls.link[inner - 1]).quantile(0.25, interpolation="lower")
        least = least.where(least <= usual + _HOLD, usual)
        self._least_dwell = least.reindex(range(size), fill_value=0).to_numpy(float)
        unheld = dwells.where(dwells <= self._least_dwell[calls.link[inner - 1]] + _HOLD)
        usual_dwell = (
            unheld.groupby(calls.link[inner - 1]).mean().reindex(range(size)).to_numpy(float)
        )
        self._usual_dwell = np.where(np.isnan(usual_dwell), self._least_dwell, usual_dwell).round(3)

        hops = self.hops(today)
        kinds = self._kinds(calls, hops.start, hops.end)
        self._known, kind = np.unique(kinds, return_inverse=True)
        by_kind = pd.Series(hops.seconds).groupby(kind)
        self._quickest = by_kind.min().to_numpy(float)
        usual_hop, brisk = by_kind.median().to_numpy(), by_kind.quantile(0.25).to_numpy()
        is_sound = abs(hops.seconds - usual_hop[kind]) <= np.maximum(_MISTYPED, usual_hop[kind] / 2)
        is_sound &= ~(hops.near_overtake & (hops.seconds > brisk[kind] + _HOLD))
        hops, kind = HopTimes._make(each[is_sound] for each in hops), kind[is_sound]
        hour, link = _hour(calls.departure[hops.start]), calls.link[hops.start]

        is_link = hops.end == hops.start + 1
        self._dwell = np.nan_to_num(_by_hour(calls.link[hops.end - 1], hour, hops.dwell, size))
        self._links = _by_hour(link[is_link], hour[is_link], hops.seconds[is_link], size)
        self._fill_links(calls)
        saved = self._all_stop(calls, hops.start, hops.end) - hops.seconds
        self._saved = _by_hour(kind[~is_link], hour[~is_link], saved[~is_link], len(self._known))
        self._route = {route: n for n, route in enumerate(today.routes)}
        own = self.routes_of(today)[calls.trip[hops.start]] * len(self._known) + kind
        self._routes_own, own = np.unique(own, return_inverse=True)
        usually = (
            np.where(is_link, 0, self._saved[kind, hour]),
            self._dwell[calls.link[hops.end - 1], hour],
        )
        self._longer, self._longer_dwell = (
            _by_hour(own, hour, each, len(self._routes_own))
            for each in (usually[0] - saved, hops.dwell - usually[1])
        )
        self._cost, self._credit = self._stop_costs(calls, hops, saved, usual)
        self._is_given = np.zeros(size, bool)
        self._take_given(limits)

    def hops(self, timetable: DayTimetable) -> HopTimes:
        """Every hop of a timetable's passenger trains."""
        calls = timetable.calls
        stops, trip = np.flatnonzero(calls.stops), calls.trip
        joined = trip[stops[:-1]] == trip[stops[1:]]
        start, end = stops[:-1][joined], stops[1:][joined]
        so_far = np.cumsum(loses_its_place(calls))
        is_passed = so_far[end] > so_far[start]
        near, follows = is_passed.copy(), end[:-1] == start[1:]
        near[1:] |= is_passed[:-1] & follows
        near[:-1] |= is_passed[1:] & follows
        dwell, least = (
            (calls.departure - calls.arrival)[end],
            self._least_dwell[calls.link[end - 1]],
        )
        dwell = np.where(
            near & (dwell > least + _HOLD), self._usual_dwell[calls.link[end - 1]], dwell
        )
        dwell = np.where(calls.link[end] < 0, least, dwell)
        return HopTimes(
            start, end, calls.arrival[end] + dwell - calls.departure[start], dwell, near
        )

    def routes_of(self, timetable: DayTimetable) -> Ints:
        """A number for each trip's route, or -1 if today has no such."""
        return np.array([self._route.get(trip.route, -1) for trip in timetable.trips], np.int64)

    def expected(
        self, calls: CallTable, start: Ints, end: Ints, route: Ints, is_new: bool = False
    ) -> Floats:
        """How long today's trains would take over some hops, at those hours.

        Args:
            calls: The trips.
            start: The calls at which the hops start, and `end` those at which they end.
            route: Each hop's, from `routes_of`.
            is_new: Whether to doubt the gain from a skip that no train makes today.
        """
        kind, is_known = self._find(calls, start, end)
        saved = self._saved[kind, _hour(calls.departure[start])]
        by_station = _at_their_hours(self._credit if is_new else self._cost, calls, start, end - 1)
        saved = np.where(end == start + 1, 0, saved) - self._own(
            self._longer, calls, start, end, route
        )
        is_known &= np.isfinite(saved) & (_between(self._is_given, calls, start, end - 1) == 0)
        all_stop = self._all_stop(calls, start, end)
        modelled = np.maximum(all_stop - by_station, all_stop / 3)
        return np.where(is_known, np.maximum(all_stop - saved, self._quickest[kind]), modelled)

    def quickest(self, calls: CallTable, start: Ints, end: Ints) -> Floats:
        """Today's quickest time over some hops. For one that no train runs, a generous guess."""
        kind, is_known = self._find(calls, start, end)
        links = np.arange(len(self._links))
        own = np.searchsorted(self._known, links * len(links) + links).clip(0, len(self._known) - 1)
        is_run = self._known[own] == links * len(links) + links
        briskly = _between(np.where(is_run, self._quickest[own], 0), calls, start, end)
        guess = briskly - _at_their_hours(1.5 * self._cost + _USUAL_DWELL, calls, start, end - 1)
        return np.where(is_known, self._quickest[kind], guess)

    def least_between(self, links: Ints) -> Floats:
        """The least that a new train may take between each two stations of a way, row to column.

        That is from departure to departure, and to the last station until the arrival. It is 0
        for a hop that no train makes today.
        """
        start, end = np.triu_indices(len(links) + 1, 1)
        kinds = links[start] * len(self._tracks.starts) + links[end - 1]
        kind = np.searchsorted(self._known, kinds).clip(0, len(self._known) - 1)
        least = np.zeros((len(links) + 1, len(links) + 1))
        quickest = self._quickest[kind] - self.resolution
        least[start, end] = np.where(self._known[kind] == kinds, quickest, 0)
        least[:, -1] -= self._least_dwell[links[-1]]
        return least.clip(0)

    def typical_hours(self, links: Ints) -> list[int]:
        """For each hour, the one whose times a new train takes, so that its trips repeat exactly.

        Hours in a row share the middle one's while trains take about as long in all of them.
        """
        found: list[int] = []
        lead = np.cumsum(self._links[links, 12]) - self._links[links, 12]
        seconds = [
            self._links[links, _hour(3600 * hour + 1800 + lead)].sum() for hour in range(_HOURS)
        ]
        while (start := len(found)) < _HOURS:
            end = start + 1
            while end < _HOURS and np.ptp(seconds[start : end + 1]) <= _ALIKE * seconds[start]:
                end += 1
            ranked = sorted(range(start, end), key=seconds.__getitem__)
            found += [ranked[len(ranked) // 2]] * len(ranked)
        return found

    def new_trip(self, links: Ints, stops: Flags, leaves: float, route: str) -> CallTable:
        """A new train's calls, with its times counted from when it leaves.

        They have the feed's resolution, and are rounded so that rides take no less time in all.
        Passing times follow the distance.

        Args:
            links: Its way.
            stops: Whether it stops at each station, its two ends included.
            leaves: About when it leaves.
            route: Its `route_id`.
        """
        at, hour = np.flatnonzero(stops), _hour(np.array(leaves))
        about = leaves + np.append(0, np.cumsum(self._links[links, hour]))[at]
        calls = CallTable.of_train(self._tracks, links, stops, about, about)
        hops = calls, at[:-1], at[1:], np.full(len(at) - 1, self._route.get(route, -1))
        departure = np.cumsum(self.expected(*hops, is_new=True))
        dwell = self._dwell[links[at[1:] - 1], _hour(about[:-1])]
        dwell = np.maximum(dwell + self._own(self._longer_dwell, *hops), 0)
        times = _rounded(departure - dwell, departure, self.resolution)
        return CallTable.of_train(self._tracks, links, stops, *times)

    def _own(self, table: Floats, calls: CallTable, start: Ints, end: Ints, route: Ints) -> Floats:
        """What a table has for some hops on their own routes, or 0 where those never run them."""
        kind, is_known = self._find(calls, start, end)
        wanted = route * len(self._known) + kind
        row = np.searchsorted(self._routes_own, wanted).clip(0, len(table) - 1)
        is_known &= self._routes_own[row] == wanted
        return np.where(is_known, table[row, _hour(calls.departure[start])], 0)

    def _kinds(self, calls: CallTable, start: Ints, end: Ints) -> Ints:
        return calls.link[start] * len(self._tracks.starts) + calls.link[end - 1]

    def _find(self, calls: CallTable, start: Ints, end: Ints) -> tuple[Ints, Flags]:
        kinds = self._kinds(calls, start, end)
        kind = np.searchsorted(self._known, kinds).clip(0, len(self._known) - 1)
        return kind, self._known[kind] == kinds

    def _all_stop(self, calls: CallTable, start: Ints, end: Ints) -> Floats:
        return _at_their_hours(self._links, calls, start, end)

    def _fill_links(self, calls: CallTable) -> None:
        """A link at whose two ends no train stops takes what passing trains do, and a stop."""
        here = np.flatnonzero(calls.link >= 0)
        seconds = calls.departure[here + 1] - calls.departure[here] + 2 * _USUAL_DWELL
        hour = _hour(calls.departure[here])
        passing = _by_hour(calls.link[here], hour, seconds, len(self._links))
        by_length = self._tracks.kilometres[:, None] * 60 + 2 * _USUAL_DWELL
        passing = np.where(np.isnan(passing), by_length, passing)
        self._links = np.where(np.isnan(self._links), passing, self._links)

    def _losses(self) -> Floats:
        """What starting, or stopping, costs a train that covers each link in its time."""
        seconds = np.maximum(self._links.mean(axis=1) - np.maximum(self._least_dwell, 20), 1)
        slack = np.maximum(seconds**2 - 4000 * self._tracks.kilometres / _RATE, 0)
        losses: Floats = (seconds - np.sqrt(slack)) / 4
        return losses

    def _stop_costs(
        self, calls: CallTable, hops: HopTimes, saved: Floats, usual_dwell: float
    ) -> tuple[Floats, Floats]:
        """By station and hour, what a stop costs, and what a new train gains by leaving it out."""
        skips, size = hops.end - hops.start - 1, len(self._links)
        skipped = calls.link[ranges(hops.start, skips)]
        each = np.repeat(saved / np.maximum(skips, 1), skips).clip(0, _MOST_A_STOP_COSTS)
        hours = np.repeat(_hour(calls.departure[hops.start]), skips)
        measured = _by_hour(skipped, hours, each, size)
        is_measured = np.bincount(skipped, minlength=size) >= 3
        dwell = self._least_dwell if usual_dwell else _USUAL_DWELL
        assumed = np.minimum(dwell + 2 * self._losses(), _MOST_A_STOP_COSTS)[:, None]
        # An assumption is no more exact than a planner's step, so the limit rounds it up to one.
        at_most = np.ceil(assumed.round(3) / _USUAL_STEP) * _USUAL_STEP
        if is_measured.sum() >= 3:
            at_most = assumed = np.median(measured[is_measured], axis=0)
        is_known = is_measured[:, None]
        credit = np.where(is_known, measured, _UNTRIED_SKIP * assumed)
        return np.where(is_known, measured, at_most), credit

    def _take_given(self, limits: OperatingLimits) -> None:
        """The user's times replace their parts of a stop's cost, and lengthen a shorter dwell."""
        losses = self._losses()
        for link, station in enumerate(self._tracks.ends.tolist()):
            if given := limits.stop_times.get(station):
                dwell = self._least_dwell[link] or _USUAL_DWELL
                parts = np.where(np.isnan(given), (dwell, losses[link], losses[link]), given)
                self._cost[link] = self._credit[link] = parts.sum()
                self._is_given[link] = True
                self._links[link] += max(0, parts[0] - dwell)
                self._dwell[link] += max(0, parts[0] - dwell)


def _hour(times: Floats) -> Ints:
    return (times // 3600).astype(np.int64).clip(0, _HOURS - 1)


def _by_hour(keys: Ints, hours: Ints, values: Floats, size: int) -> Floats:
    """Each key's mean in each hour, or NaN. Other hours count a little, and the nearest most."""
    sums, counts = (
        np.bincount(keys * _HOURS + hours, each, size * _HOURS).reshape(size, _HOURS)
        for each in (values, None)
    )
    apart = abs(np.arange(_HOURS)[:, None] - np.arange(_HOURS))
    weights = np.ldexp(1.0, -3 * apart)
    near = np.zeros((2, size, _HOURS))
    for hour in np.unique(hours).tolist():
        near += np.array([sums[:, hour], counts[:, hour]])[..., None] * weights[hour]
    means: Floats = (near[0] / np.where(near[1] > 0, near[1], np.nan)).round(3)
    return means


def _at_their_hours(by_link: Floats, calls: CallTable, start: Ints, end: Ints) -> Floats:
    """As `_between`, for a table by link and hour."""
    hop, on = np.repeat(np.arange(len(start)), end - start), ranges(start, end - start)
    values = by_link[calls.link[on], _hour(calls.departure[on])]
    return np.bincount(hop, values, len(start)).astype(float)


def _between(by_link: Floats | Flags, calls: CallTable, start: Ints, end: Ints) -> Floats:
    """The sum over the links that leave the calls from each start up to its end."""
    so_far = np.append(0, np.cumsum(np.append(by_link, 0)[calls.link]))
    sums: Floats = (so_far[end] - so_far[start]).round(3)
    return sums


def loses_its_place(calls: CallTable) -> Flags:
    """Where a train leaves a station after one that left the station before behind it."""
    here = np.flatnonzero((calls.link >= 0) & (np.roll(calls.link, 1) >= 0))
    way = (calls.link[here - 1] * (calls.link.max() + 1) + calls.link[here]) * 2.0**20
    order = np.argsort(way + calls.departure[here - 1], kind="stable")
    leaves, loses = (way + calls.departure[here])[order], np.zeros(len(calls.link), bool)
    loses[here[order]] = np.minimum.accumulate(leaves[::-1])[::-1] < leaves
    return loses


def _rounded(arrival: Floats, departure: Floats, step: int) -> tuple[Floats, Floats]:
    """A trip's times at its later stops, on the step, and with the start at 0 put before them.

    Rounding moves a time by up to a step. Of the ways to round, it is the one that changes the
    rides between all the stops least, of those that make them no shorter.
    """
    stops = np.arange(1, len(arrival) + 1)
    shifts = (np.arange(12)[:, None] + 0.5) / 12
    arrives, leaves = (np.floor(each / step + shifts) * step for each in (arrival, departure))
    longer = ((arrives - arrival) * stops - (leaves - departure) * (len(stops) - stops)).sum(axis=1)
    rides = (arrival * stops - departure * (len(stops) - stops)).sum()
    is_fair = (longer >= -_NEGLIGIBLE * rides) & (arrives[:, -1] >= 0.99 * arrival[-1])
    best = np.argmin(np.where(is_fair, abs(longer), 1e9 - shifts[:, 0]))
    times = np.maximum.accumulate(np.column_stack([arrives[best], leaves[best]]).ravel().clip(0))
    times[-1] = times[-2]
    return np.append(0, times[::2]), np.append(0, times[1::2])
