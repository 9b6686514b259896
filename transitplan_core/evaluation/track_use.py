"""Which trains share a track, and how far apart they must keep. Today's trips are the evidence."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints, groups_of
from transitplan_core.evaluation.limits import OperatingLimits, regular_count, regularly_least
from transitplan_core.evaluation.single_track import single_track_links
from transitplan_core.timetable.day import CallTable, DayTimetable
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.tracks import TrackMap

_LEAST, _MOST = 45, 120
"""The range of a separation that is taken from today's trains."""


@dataclass(frozen=True, repr=False)
class TrackUse:
    """Every platform and link has two sides, numbered `2 * n` and `2 * n + 1`.

    All trains use the first, except where the user names an express track, or today's trains
    regularly stand side by side. Only trains on one side are kept apart.

    Attributes:
        routes: A kind of train is `2 * routes.index(route) + is_express`. Others have the last two.
        second_side: By kind and platform, whether such a train stands on the second.
        express_track: By link, and then False for a trip's last call.
        clearance: By platform, from one train leaving to the next arriving. Where trains only
            start, it is the time between departures.
        untimed_clearance: The same, where the feed gives either train no time. Such times are
            interpolated, so they are held to what today's show by the same measure.
        headway: By platform, between the arrivals and between the departures at an overtake.
        can_pass: By platform.
        is_single: By link, whether trains of both directions share it.
    """

    tracks: TrackMap
    routes: tuple[str, ...]
    second_side: Flags
    express_track: Flags
    clearance: Floats
    untimed_clearance: Floats
    headway: Floats
    can_pass: Flags
    is_single: Flags

    @classmethod
    def of(cls, today: DayTimetable, limits: OperatingLimits) -> Self:
        """Read it off today's trips, wherever the limits leave it open."""
        tracks, (leaving, arriving) = today.tracks, today.tracks.platforms
        size, links = int(max(leaving.max(), arriving.max())) + 1, np.arange(len(leaving))
        single = single_track_links(today) if limits.single_track is None else limits.single_track
        use = cls(
            tracks,
            today.routes,
            np.zeros((2 * len(today.routes) + 2, size), bool),
            np.append(np.isin(links, list(limits.express_track)), False),
            np.zeros(size),
            np.zeros(size),
            np.zeros(size),
            np.isin(np.arange(size), leaving[list(limits.passing)]),
            np.isin(links, list(single)),
        )
        use = replace(use, second_side=_second_sides(today, use))
        timed, headway = _regular_separations(today, use, are_timed=True)
        untimed, _ = _regular_separations(today, use, are_timed=False)
        clearance = np.array(
            [timed, np.minimum(timed, np.maximum(untimed, Separations.min_clearance))]
        )
        is_first = ~np.isin(np.arange(size), arriving)
        for where, given in (
            (is_first, limits.min_departure_gap),
            (~is_first, limits.min_clearance),
        ):
            clearance[:, where] = clearance[:, where] if given is None else given
        headway[:] = headway if limits.min_headway is None else limits.min_headway
        for link, own in limits.separations.items():
            ends = np.array([leaving[link], arriving[link]])
            clearance[:, ends] = np.where(is_first[ends], own.min_departure_gap, own.min_clearance)
            headway[ends] = own.min_headway
        timed, untimed, headway = np.array([*clearance, headway]) + limits.margin
        return replace(use, clearance=timed, untimed_clearance=untimed, headway=headway)

    def kinds(self, routes: Sequence[str], is_express: Flags) -> Ints:
        """The kind of each of some trips."""
        number = {route: n for n, route in enumerate(self.routes)}
        return 2 * np.array([number.get(r, len(number)) for r in routes], np.int64) + is_express

    def kinds_of(self, timetable: DayTimetable) -> Ints:
        """The kind of each of a timetable's trips."""
        return self.kinds([trip.route for trip in timetable.trips], timetable.is_express)

    def sides(self, calls: CallTable, kinds: Ints) -> tuple[Ints, Ints]:
        """For each call, the side of its platform, and that of the link that it leaves by or -1."""
        (leaving, arriving), kind = self.tracks.platforms, kinds[calls.trip]
        came_by, skips = np.roll(calls.link, 1), kind % 2 == 1
        platform = np.where(calls.link >= 0, leaving[calls.link], arriving[came_by])
        beside = self.second_side[kind, platform]
        on_own = skips & self.express_track[calls.link]
        at_station = beside | on_own & self.express_track[came_by]
        on_link = beside | np.roll(beside, -1) | on_own
        return 2 * platform + at_station, np.where(calls.link >= 0, 2 * calls.link + on_link, -1)


def following(keys: Ints, times: Floats, ahead: int = 1) -> Iterator[tuple[Ints, Ints]]:
    """The pairs of places that have one key and are next in time, and then further apart."""
    order = np.argsort(keys * 2.0**20 + times, kind="stable")
    for step in range(1, ahead + 1):
        first, second = order[:-step], order[step:]
        alike = keys[first] == keys[second]
        yield first[alike], second[alike]


def _neighbours(today: DayTimetable, use: TrackUse, are_timed: bool) -> tuple[Ints, Ints, Ints]:
    """Calls that follow each other at one side of a platform, both with times or not, and where."""
    calls, (side, _) = today.calls, use.sides(today.calls, use.kinds_of(today))
    ((first, second),) = following(side, calls.arrival)
    timed = (calls.timed[first] & calls.timed[second]) == are_timed
    return first[timed], second[timed], side[first[timed]] // 2


def _second_sides(today: DayTimetable, use: TrackUse) -> Flags:
    """Where trains regularly stand side by side, give each kind the side that suits it best."""
    calls, second_side = today.calls, use.second_side.copy()
    first, second, platform = _neighbours(today, use, are_timed=True)
    kind, gap = use.kinds_of(today)[calls.trip], calls.arrival[second] - calls.departure[first]
    together = (gap < 0) | (calls.arrival[second] == calls.arrival[first])
    for place in np.unique(platform[together & ~use.can_pass[platform]]).tolist():
        here = platform == place
        if 2 * np.count_nonzero(together & here) < regular_count(int(here.sum())):
            continue
        close: dict[int, Counter[int]] = defaultdict(Counter)
        pairs = (kind[each[here & (gap < _LEAST)]].tolist() for each in (first, second))
        for one, other in zip(*pairs, strict=True):
            close[one][other] += 1
            close[other][one] += 1
        side: dict[int, bool] = {}
        for one in sorted(close, key=lambda each: (-close[each].total(), each)):
            beside = [sum(close[one][k] for k in side if side[k] == way) for way in (False, True)]
            second_side[one, place] = side[one] = beside[1] < beside[0]
    # The two tracks go on to the next station, if those trains are regularly as close there.
    leaving, arriving = today.tracks.platforms
    found = second_side.copy()
    for known, beside_it in {
        *zip(leaving, arriving, strict=True),
        *zip(arriving, leaving, strict=True),
    }:
        if second_side[:, known].any() and not second_side[:, beside_it].any():
            here, sides = platform == beside_it, second_side[:, known]
            apart = (
                here
                & (gap <= Separations.min_clearance)
                & (sides[kind[first]] != sides[kind[second]])
            )
            found[:, beside_it] |= sides & (2 * apart.sum() >= regular_count(int(here.sum())))
    return found


def _regular_separations(
    today: DayTimetable, use: TrackUse, are_timed: bool
) -> tuple[Floats, Floats]:
    calls, (first, second, platform) = today.calls, _neighbours(today, use, are_timed)
    arrives, leaves = calls.arrival, calls.departure
    overtakes = (leaves[second] < leaves[first]) & use.can_pass[platform]
    gaps = arrives[second] - leaves[first]
    margins = np.minimum(arrives[second] - arrives[first], leaves[first] - leaves[second])
    clearance = np.full(len(use.clearance), float(_MOST))
    # Today says nothing of overtakes where it has none, so those keep the usual headway.
    headway = np.full(len(use.headway), float(Separations.min_headway))
    for least, seconds, seen in ((clearance, gaps, ~overtakes), (headway, margins, overtakes)):
        seconds = seconds[seen]
        for place, pairs in groups_of(platform[seen]).items():
            if (kept := regularly_least(seconds[pairs])) is not None:
                least[place] = min(max(kept, _LEAST), _MOST)
    return clearance, headway
