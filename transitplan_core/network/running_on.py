"""Trips whose train carries on as another trip, with its riders on board."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import pandas as pd

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.schedule import Schedule
from transitplan_core.network.journey import Journey

_IN_SEAT, _NOT_IN_SEAT = 4, 5

_LONGEST_WAIT = 15 * 60
"""A train that stands longer between two trips of its block has ended the first."""

Stations = tuple[str, ...]


class RunningOn:
    """The trips that each trip is joined to, by an in-seat transfer or by its block.

    Args:
        feed: The feed.
        schedule: Its rail trips.
        journeys: The passenger runs of the date, in order of leaving.
        station_at: The station of each of the schedule's `stop_ids`.
        duplicates: For some journeys, their other listings, whose joins are theirs too.
    """

    def __init__(
        self,
        feed: Feed,
        schedule: Schedule,
        journeys: Sequence[Journey],
        station_at: Sequence[str],
        duplicates: Mapping[Journey, Sequence[Journey]],
    ) -> None:
        self._schedule, self._station_at = schedule, station_at
        self._before: dict[int, set[Stations]] = defaultdict(set)
        self._after: dict[int, set[Stations]] = defaultdict(set)
        """The stations of the trips before and after a trip, each going away from the joint."""
        parted = self._read_transfers(feed)
        for first, second in self._next_in_blocks(journeys):
            if (first.trip, second.trip) not in parted:
                self._after[first.trip].add(second.pattern.stations)
                self._before[second.trip].add(first.pattern.stations[::-1])
        for kept, others in duplicates.items():
            for joined in (self._before, self._after):
                joined[kept.trip].update(*(joined[other.trip] for other in others))

    def _read_transfers(self, feed: Feed) -> set[tuple[int | None, int | None]]:
        """Note the in-seat transfers, and return the pairs between which riders must alight."""
        columns = ("from_trip_id", "to_trip_id", "transfer_type")
        rows = feed.optional_table("transfers", *columns)
        kinds = pd.to_numeric(rows["transfer_type"].str.replace(",", "."), errors="coerce")
        rows = rows.assign(transfer_type=kinds)
        rows = rows[rows["transfer_type"].isin([_IN_SEAT, _NOT_IN_SEAT])]
        known = set(feed.table("trips")["trip_id"].tolist()) if len(rows) else set()
        parted = set()
        for *ids, kind in zip(*(rows[column].tolist() for column in columns), strict=True):
            first, second = map(self._schedule.position.get, ids)
            if kind == _NOT_IN_SEAT:
                parted.add((first, second))
            elif known.issuperset(ids):
                if first is not None:
                    self._after[first].add(self._stations(second))
                if second is not None:
                    self._before[second].add(self._stations(first)[::-1])
        return parted

    def _stations(self, trip: int | None) -> Stations:
        if trip is None:
            return ()
        start, end = self._schedule.bounds[trip : trip + 2]
        return tuple(self._station_at[stop] for stop in self._schedule.calls.stop[start:end])

    def _next_in_blocks(self, journeys: Sequence[Journey]) -> Iterable[tuple[Journey, Journey]]:
        """Each journey that its block soon follows with another from the same station."""
        block_of = self._schedule.trips["block_id"].tolist()
        blocks: dict[tuple[str, int], list[Journey]] = defaultdict(list)
        for journey in journeys:
            if block_of[journey.trip] and journey.run is None:
                blocks[block_of[journey.trip], journey.day].append(journey)
        for block in blocks.values():
            for first, second in pairwise(block):
                meet = first.pattern.stations[-1] == second.pattern.stations[0]
                if meet and -60 <= second.leaves - first.arrives <= _LONGEST_WAIT:
                    yield first, second

    def along(self, journey: Journey, position: Mapping[str, int]) -> bool:
        """Whether a journey's train runs on, or has run on, without just turning back.

        Args:
            journey: One that keeps to a path.
            position: Each station's place on that path.
        """
        return any(self.at_ends(journey, position))

    def at_ends(self, journey: Journey, position: Mapping[str, int]) -> tuple[bool, bool]:
        """As `along`, for the journey's start and for its end."""
        stations, found = journey.pattern.stations, set()
        ends = ((self._after, stations[-1], 1), (self._before, stations[0], -1))
        for joined, joint, onwards in ends:
            for other in joined.get(journey.trip, ()):
                places = [position[each] for each in other if each in position and each != joint]
                is_off_the_path = not places or joint not in position
                if is_off_the_path or onwards * (places[0] - position[joint]) > 0:
                    found.add(onwards)
        return -1 in found, 1 in found
