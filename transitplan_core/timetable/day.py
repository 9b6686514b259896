"""A service day's trips on a network, whatever made them."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from transitplan_core.arrays import Flags, Floats, Ints, bounds_of, ranges
from transitplan_core.times import format_clock
from transitplan_core.timetable.tracks import TrackMap
from transitplan_core.timetable.trips import Call, Trip


class CallTable(NamedTuple):
    """Some trips at every station on their way, those that they run through included.

    Attributes:
        bounds: Trip n's calls are `bounds[n]` up to `bounds[n + 1]`.
        link: The link that the train leaves by, or -1 at its last stop.
        arrival: In seconds. At a trip's first stop it is the departure, and at its last the
            departure is the arrival.
        stops: With `timed`, `boards` and `alights`, as in `Call`.
    """

    bounds: Ints
    station: Ints
    link: Ints
    arrival: Floats
    departure: Floats
    stops: Flags
    timed: Flags
    boards: Flags
    alights: Flags

    @classmethod
    def of_train(
        cls, tracks: TrackMap, links: Ints, stops: Flags, arrival: Floats, departure: Floats
    ) -> Self:
        """One train, whose passing times follow the distance, as a reader of its feed takes them.

        Args:
            tracks: The map.
            links: The train's way.
            stops: Whether it stops at each station. It does at both ends.
            arrival: With `departure`, its times at just those stops.
        """
        station = np.append(tracks.starts[links], tracks.ends[links[-1]])
        link, at = np.append(links, -1), np.flatnonzero(stops)
        listed = np.column_stack([arrival, departure]).astype(float)
        listed[0, 0], listed[-1, 1] = listed[0, 1], listed[-1, 0]
        distance = np.append(0, np.cumsum(tracks.kilometres[links]))
        passing = np.interp(distance, np.repeat(distance[at], 2), listed.ravel()).round()
        times = np.array([passing, passing])
        times[:, at] = listed.T
        boards, alights = stops & (link >= 0), stops & (np.roll(link, 1) >= 0)
        bounds, stops = np.array([0, len(stops)]), stops.copy()
        return cls(bounds, station, link, times[0], times[1], stops, stops, boards, alights)

    def take(self, trips: Ints) -> "CallTable":
        """Some of the trips, by their places."""
        sizes = np.diff(self.bounds)[trips]
        rows = ranges(self.bounds[trips], sizes)
        return CallTable._make([bounds_of(sizes), *(np.take(each, rows) for each in self[1:])])

    def joined(self, *others: "CallTable") -> "CallTable":
        """These trips, and then those of other tables."""
        tables = (self, *others)
        bounds = bounds_of(np.concatenate([np.diff(each.bounds) for each in tables]))
        return CallTable._make([bounds, *map(np.concatenate, list(zip(*tables, strict=True))[1:])])

    @property
    def trip(self) -> Ints:
        """The trip of each call."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))

    @property
    def firsts(self) -> Ints:
        """Each trip's first call."""
        return self.bounds[:-1]

    @property
    def lasts(self) -> Ints:
        """Each trip's last call."""
        return self.bounds[1:] - 1

    def each_trip(self, values: Floats | Flags) -> Floats:
        """The sum over each trip's calls of a value that every call has."""
        sums: Floats = np.bincount(self.trip, values, len(self.bounds) - 1).astype(float)
        return sums


class DayTrip(NamedTuple):
    """What is known of one run of a train, besides its calls.

    Attributes:
        direction: The feed's `direction_id`, which may be blank.
        day: With `run` and `pattern`, as in `Trip`.
        is_counted: False for an empty move, and for a trip of the day before or after. Such a
            train is only in the way: it has no part in the day's fleet or kilometres.
        tie: Why it cannot be replanned alone: it `runs on` as another trip, or `divides`.
        tied_ends: For one that runs on, whether it does at its start, and at its end.
    """

    id: str
    route: str
    direction: str = ""
    headsign: str = ""
    day: int = 0
    run: int | None = None
    pattern: str = ""
    is_counted: bool = True
    tie: str = ""
    tied_ends: tuple[bool, bool] = (False, False)

    @property
    def label(self) -> str:
        """The id, with the start time if frequencies.txt runs it many times."""
        return self.id if self.run is None else f"{self.id}@{format_clock(self.run)}"


@dataclass(frozen=True, eq=False, repr=False)
class DayTimetable:
    """Every train of one service day on a network. Make one with `read_timetables`.

    Attributes:
        trips: In the order of `calls`.
    """

    tracks: TrackMap
    date: datetime.date
    trips: tuple[DayTrip, ...]
    calls: CallTable

    def __repr__(self) -> str:
        stations = len(self.tracks.stations)
        return f"DayTimetable({self.date}, {len(self.trips)} trips, {stations} stations)"

    @cached_property
    def routes(self) -> tuple[str, ...]:
        """The ids of the routes that run."""
        return tuple(sorted({trip.route for trip in self.trips if trip.is_counted}))

    @cached_property
    def is_counted(self) -> Flags:
        """Whether each trip is one of the day's own passenger trains."""
        return np.array([trip.is_counted for trip in self.trips], bool)

    def of_routes(self, routes: Iterable[str]) -> Flags:
        """Whether each trip is a counted one of some routes."""
        wanted = set(routes)
        return np.array([trip.is_counted and trip.route in wanted for trip in self.trips], bool)

    @cached_property
    def leaves(self) -> Floats:
        """When each trip leaves its first stop."""
        return self.calls.departure[self.calls.firsts]

    @property
    def arrives(self) -> Floats:
        """When each trip reaches its last stop."""
        return self.calls.arrival[self.calls.lasts]

    @cached_property
    def ways(self) -> list[tuple[int, ...]]:
        """The links that each trip runs over."""
        links = self.calls.link.tolist()
        return [
            tuple(links[start : end - 1]) for start, end in pairwise(self.calls.bounds.tolist())
        ]

    @cached_property
    def kilometres(self) -> Floats:
        """How far each trip runs."""
        return self.calls.each_trip(np.append(self.tracks.kilometres, 0)[self.calls.link])

    @cached_property
    def is_express(self) -> Flags:
        """Whether each trip runs through any station."""
        return self.calls.each_trip(~self.calls.stops) > 0

    @cached_property
    def _signatures(self) -> list[bytes]:
        calls = self.calls
        times = np.where(calls.stops, [calls.arrival, calls.departure], 0).round()
        data = np.column_stack([calls.station, *times]).astype(np.int32).tobytes()
        bounds = (calls.bounds * 12).tolist()
        return [data[start:end] for start, end in pairwise(bounds)]

    def new_since(self, today: "DayTimetable") -> Flags:
        """Whether each trip is one that another timetable lacks, by its stops and times."""
        left = Counter(today._signatures)
        is_new = []
        for signature in self._signatures:
            left[signature] -= 1
            is_new.append(left[signature] < 0)
        return np.array(is_new, bool)

    def take(self, trips: Flags) -> Self:
        """The timetable of only some trips."""
        places = np.flatnonzero(trips)
        labels = tuple(self.trips[n] for n in places.tolist())
        return replace(self, trips=labels, calls=self.calls.take(places))

    def with_trips(self, trips: Sequence[DayTrip], calls: CallTable) -> Self:
        """The timetable with more trips, after its own."""
        return replace(self, trips=(*self.trips, *trips), calls=self.calls.joined(calls))

    def trip(self, place: int) -> Trip:
        """One of the trips, with its calls. Its `start` is when it leaves its first stop."""
        calls, label = self.calls, self.trips[place]
        rows = slice(*calls.bounds[place : place + 2])
        stations = [self.tracks.stations[k].id for k in calls.station[rows].tolist()]
        times = (map(round, each[rows].tolist()) for each in (calls.arrival, calls.departure))
        stops = calls.stops[rows]
        # A `Call` is marked only where riders are barred, and an end of a trip is no bar.
        boards, alights = calls.boards[rows] | ~stops, calls.alights[rows] | ~stops
        boards[-1], alights[0] = boards[-1] | alights[-1], alights[0] | boards[0]
        flags = (each.tolist() for each in (stops, calls.timed[rows], boards, alights))
        found = tuple(map(Call, stations, *times, *flags))
        return Trip(
            label.id,
            label.route,
            found,
            found[0].departure,
            label.headsign,
            leaves_line=bool(label.tie),
            day=label.day,
            run=label.run,
            pattern=label.pattern,
        )
