"""Giving two trains that stand at a station together a platform each."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitplan_core.gtfs.table import Row
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.timetable.trips import Call
from transitplan_core.writing.old_trips import OldTrips

COLUMNS = ("stop_id", "track", "platform", "platform_code")
"""What says in stop_times.txt where a train stands. All but the first are agencies' own."""

Platform = tuple[tuple[str, str], ...]
"""Those of the columns that a feed has, each with its value."""


def platform_of(row: Row) -> Platform:
    """Where the train of a row of stop_times.txt stands."""
    return tuple((column, row[column]) for column in COLUMNS if column in row)


class _Stand(NamedTuple):
    direction: int
    platform: Platform
    arrival: int
    departure: int


class Platforms:
    """Who stands where, in all the directions that change.

    Attributes:
        moved: How many new calls were given another platform than their usual one.
        shared: By station, how many found no free one, though the feed tells platforms apart.
        unused: The stops that were taken although no train uses them today.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._stands: dict[str, list[_Stand]] = defaultdict(list)
        self._choices: dict[tuple[int, str], list[Platform]] = {}
        self.moved = 0
        self.shared: Counter[str] = Counter()
        self.unused: set[str] = set()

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
            usual = platform_of(row)
            present = [
                stand
                for stand in self._stands[call.station]
                if stand.arrival <= call.departure and call.arrival <= stand.departure
            ]
            # One stop may be both faces of an island, so the other direction is not in the way.
            if any((s.direction, s.platform) == (line.direction, usual) for s in present):
                busy = {stand.platform for stand in present}
                row.update(self._another(line, old, call.station, usual, busy))
            self._take(line, call, platform_of(row))

    def _take(self, line: Line, call: Call, platform: Platform) -> None:
        stand = _Stand(line.direction, platform, call.arrival, call.departure)
        self._stands[call.station].append(stand)

    def _another(
        self, line: Line, old: OldTrips, station: str, usual: Platform, busy: set[Platform]
    ) -> Platform:
        """A free platform, or the usual one if there is none."""
        key = line.direction, station
        if key not in self._choices:
            self._choices[key] = self._platforms_at(line, old, station, usual)
        for platform in self._choices[key]:
            if platform not in busy:
                self.moved += 1
                if (stop := dict(platform)["stop_id"]) not in self._network.schedule.stop_ids:
                    self.unused.add(stop)
                return platform
        if len(usual) > 1 or len(self._network.stations[station].stop_ids) > 1:
            self.shared[station] += 1
        return usual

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
            if stop not in known:
                platforms.append(platform_of(dict.fromkeys(dict(usual), "") | {"stop_id": stop}))
        return platforms

    def _used_this_way(self, line: Line, station: str) -> list[str]:
        """A station's stops where trains of any route or date run in the line's direction.

        One that mostly serves the other direction is left out.
        """
        schedule, station_of = self._network.schedule, self._network.station_of
        calls = schedule.calls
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

        Those that the other direction has already taken are left out.
        """
        feed = self._network.feed
        if "platform_code" not in feed.source("stops").columns:
            return []
        stops = feed.table("stops", optional=("location_type", "parent_station"))
        stops = stops[(stops["parent_station"] == station) & stops["location_type"].isin(["", "0"])]
        order, stop = stops["stop_id"].tolist(), dict(usual)["stop_id"]
        spare = stops["stop_id"][stops["platform_code"] != ""].tolist()
        if stop not in order or not spare:
            return []
        calling = feed.table("stop_times")["stop_id"]
        used = {*calling[calling.isin(spare)].unique(), *self.unused}
        free = [each for each in spare if each not in used]
        return sorted(free, key=lambda each: abs(order.index(each) - order.index(stop)))
