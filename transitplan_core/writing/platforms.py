"""Giving two trains that stand at a station together a platform each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitplan_core.gtfs.table import Row
from transitplan_core.network.kinds import bus_stops
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.timetable.trips import Call
from transitplan_core.writing.old_trips import OldTrips
from transitplan_core.writing.platform_features import PlatformFeatures
from transitplan_core.writing.typical import ENOUGH

COLUMNS = ("stop_id", "track", "platform", "platform_code")
"""What says in stop_times.txt where a train stands. All but the first are agencies' own."""

Platform = tuple[tuple[str, str], ...]
"""Those of the columns that a feed has, each with its value."""


def platform_of(row: Row) -> Platform:
    """Where the train of a row of stop_times.txt stands."""
    return tuple((column, row[column]) for column in COLUMNS if column in row)


_BUCKET = 600
"""Trains at a station are filed by periods of this many seconds."""

_Way = tuple[str | None, str | None]
"""The stations before and after one on a line. Lines run the same way if they share either."""


class _Occupation(NamedTuple):
    way: _Way
    platform: Platform
    arrival: int
    departure: int


def _way(line: Line, station: str) -> _Way:
    k, stations = line.position[station], line.stations
    return stations[k - 1].id if k else None, stations[k + 1].id if k + 1 < len(stations) else None


def _buckets(call: Call) -> list[tuple[str, int]]:
    periods = range(int(call.arrival // _BUCKET), int(call.departure // _BUCKET) + 1)
    return [(call.station, period) for period in periods]


class PlatformAllocator:
    """Which train stands where, on all the lines that change.

    Attributes:
        moved: How many new calls were given another platform than their usual one.
        shared: By station, how many found no free one, though the feed tells platforms apart.
        unused: The stops that were taken although no train uses them today.
        losses: By stop, what riders lose where a call was moved to it.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._features = network, PlatformFeatures(network.feed)
        self._occupations: dict[tuple[str, int], list[_Occupation]] = defaultdict(list)
        self._choices: dict[tuple[_Way, str], list[Platform]] = {}
        self._two_tracks: dict[str, bool] = {}
        self.moved = 0
        self.shared: Counter[str] = Counter()
        self.unused: set[str] = set()
        self.losses: dict[str, set[str]] = {}

    def reserve(self, line: Line, old: OldTrips) -> None:
        """Note where the old trips that stay stand. They keep their platforms."""
        for trip in old.staying:
            rows = old.calls[trip.id]
            for call in trip.calls:
                if call.stops and call.station in rows:
                    self._take(line, call, platform_of(rows[call.station]))

    def assign(self, line: Line, old: OldTrips, calls: Sequence[tuple[Call, Row]]) -> None:
        """Move each new call's row to another platform if a train is at its own.

        Args:
            line: The direction.
            old: Its old trips.
            calls: Its new calls, each with its row, which is changed in place.
        """
        for call, row in sorted(calls, key=lambda each: each[0].arrival):
            usual, way = platform_of(row), _way(line, call.station)
            present = [
                other
                for bucket in _buckets(call)
                for other in self._occupations[bucket]
                if other.arrival <= call.departure and call.arrival <= other.departure
            ]
            # One stop may be both faces of an island, so the other direction is not in the way.
            if any(
                other.platform == usual and ours and ours == theirs
                for other in present
                for ours, theirs in zip(way, other.way, strict=True)
            ):
                busy = {other.platform for other in present}
                row.update(self._another(line, old, call.station, usual, busy))
            self._take(line, call, platform_of(row))

    def _take(self, line: Line, call: Call, platform: Platform) -> None:
        occupation = _Occupation(_way(line, call.station), platform, call.arrival, call.departure)
        for bucket in _buckets(call):
            self._occupations[bucket].append(occupation)

    def _another(
        self, line: Line, old: OldTrips, station: str, usual: Platform, busy: set[Platform]
    ) -> Platform:
        """The free platform at which riders lose least, or the usual one if there is none."""
        key = _way(line, station), station
        if key not in self._choices:
            self._choices[key] = self._platforms_at(line, old, station, usual)

        def lost_at(platform: Platform) -> list[str]:
            return self._features.lost(dict(usual)["stop_id"], dict(platform)["stop_id"])

        if free := [platform for platform in self._choices[key] if platform not in busy]:
            platform = min(free, key=lambda each: len(lost_at(each)))
            self.moved += 1
            if (stop := dict(platform)["stop_id"]) not in self._network.schedule.stop_ids:
                self.unused.add(stop)
            if lost := lost_at(platform):
                self.losses.setdefault(stop, set()).update(lost)
            return platform
        has_several = len(self._network.stations[station].stop_ids) > 1
        if len(usual) > 1 or (has_several and not self._holds_two(dict(usual)["stop_id"])):
            self.shared[station] += 1
        return usual

    def _holds_two(self, stop: str) -> bool:
        """Whether today's trains of one direction often stand at a stop together, on two tracks."""
        schedule = self._network.schedule
        if stop not in self._two_tracks and stop in schedule.stop_ids:
            calls, running = schedule.calls, [j.trip for j in self._network.journeys if not j.day]
            at = np.flatnonzero(calls.stop == schedule.stop_ids.index(stop))
            at = at[np.isin(calls.trip[at], running)]
            at = at[np.argsort(calls.arrival[at], kind="stable")]
            first, second = at[:-1], at[1:]
            same_way = calls.stop[first - 1] == calls.stop[second - 1]
            same_way |= calls.stop.take(first + 1, mode="clip") == calls.stop.take(
                second + 1, mode="clip"
            )
            together = same_way & (calls.arrival[second] <= calls.departure[first])
            self._two_tracks[stop] = bool(together.sum() >= ENOUGH)
        return self._two_tracks.get(stop, False)

    def _platforms_at(
        self, line: Line, old: OldTrips, station: str, usual: Platform
    ) -> list[Platform]:
        """The platforms that a direction can use, the best attested first."""
        today = Counter(platform_of(call.row) for call in old.at[station])
        # A blank track is no second track.
        platforms = [each for each, _ in today.most_common() if all(value for _, value in each)]
        known = {dict(platform)["stop_id"] for platform in today}
        if len(self._network.stations[station].stop_ids) == 1:
            return platforms
        for stop in (*self._used_this_way(line, station), *self._spare(station, usual)):
            if stop not in known and not self._is_for_buses(stop, dict(usual)["stop_id"]):
                platforms.append(platform_of(dict.fromkeys(dict(usual), "") | {"stop_id": stop}))
        return platforms

    def _is_for_buses(self, stop: str, usual: str) -> bool:
        """Whether stops.txt marks a stop so. A mark that the usual one has too is in its name."""
        return stop in self._bus_stops and usual not in self._bus_stops

    @cached_property
    def _bus_stops(self) -> set[str]:
        return set.union(*bus_stops(self._network.feed))

    def _used_this_way(self, line: Line, station: str) -> list[str]:
        """A station's stops where trains of any route or date run in the line's direction.

        One that mostly serves the other direction is left out.
        """
        schedule, station_of = self._network.schedule, self._network.station_of
        calls = schedule.calls.where(self._network.is_train[schedule.calls.trip])
        places = [line.position.get(station_of.get(stop, ""), np.nan) for stop in schedule.stop_ids]
        place = np.array(places, float)[calls.stop]
        heading = np.where(np.diff(calls.trip) == 0, np.diff(place), np.nan)
        here = place == line.position[station]
        touching = np.flatnonzero(here[:-1] | here[1:])
        stop = calls.stop[np.where(here[touching], touching, touching + 1)]
        forward = Counter(stop[heading[touching] > 0].tolist())
        backward = Counter(stop[heading[touching] < 0].tolist())
        return [
            schedule.stop_ids[each]
            for each, count in forward.most_common()
            if 2 * count >= backward[each]
        ]

    def _spare(self, station: str, usual: Platform) -> list[str]:
        """A station's numbered platforms that no trip uses, the nearest to the usual one first.

        Those that another line or direction has already taken are left out.
        """
        feed = self._network.feed
        if "platform_code" not in feed.source("stops").columns:
            return []
        stops = feed.table("stops", optional=("location_type", "parent_station"))
        is_here = stops["parent_station"].isin(self._network.stations[station].stop_ids)
        stops = stops[is_here & stops["location_type"].isin(["", "0"])]
        order, stop = stops["stop_id"].tolist(), dict(usual)["stop_id"]
        spare = stops["stop_id"][stops["platform_code"] != ""].tolist()
        if stop not in order or not spare:
            return []
        calling = feed.table("stop_times")["stop_id"]
        used = {*calling[calling.isin(spare)].unique(), *self.unused}
        free = [each for each in spare if each not in used]
        return sorted(free, key=lambda each: abs(order.index(each) - order.index(stop)))
