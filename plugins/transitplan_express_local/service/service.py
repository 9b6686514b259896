"""A service: what runs, as a planner would say it. Stations and routes go by id."""

from typing import NamedTuple

LOCAL = "Local"
"""The pattern that is built in, and stops everywhere."""


class StoppingPattern(NamedTuple):
    """Where a train stops. It always does at its own two ends.

    Attributes:
        stations: Those that it stops at, or with `is_skips` those that it runs through.
    """

    name: str
    stations: frozenset[str]
    is_skips: bool = False


ALL_STOPS = StoppingPattern(LOCAL, frozenset(), is_skips=True)


class ServiceTrain(NamedTuple):
    """A train that repeats through a band, out and back.

    Attributes:
        routes: Those whose track it runs on. It takes the id of the one that is most like it.
        between: Its ends, in direction 0.
        every: The seconds from one departure to the next.
        leaves: Its first departure from each end, or None where that is still to be chosen.
        direction: The one way that it runs, or None for both.
        starts_late: In each direction, for how many seconds at the start of its band it does not
            run. `ends_early` is the same at the end.
    """

    pattern: str
    routes: tuple[str, ...]
    between: tuple[str, str]
    every: int
    leaves: tuple[int | None, int | None] = (None, None)
    direction: int | None = None
    starts_late: tuple[int, int] = (0, 0)
    ends_early: tuple[int, int] = (0, 0)

    @property
    def directions(self) -> tuple[int, ...]:
        """The ways that it runs. In direction 0 it leaves the first of its ends."""
        return (0, 1) if self.direction is None else (self.direction,)

    def leaving(self, direction: int, time: int | None) -> "ServiceTrain":
        """The train with another first departure in one direction."""
        return self._replace(leaves=(self.leaves[0], time) if direction else (time, self.leaves[1]))


class Band(NamedTuple):
    """Some hours, in which new trains replace those of today's that leave their first stop then.

    Attributes:
        start: With `end`, in seconds from the start of the service day.
        routes: Those whose trips are replaced.
        keep: The labels of today's trips that stay all the same.
    """

    start: int
    end: int
    routes: tuple[str, ...]
    trains: tuple[ServiceTrain, ...]
    keep: frozenset[str] = frozenset()

    def with_train(self, place: int, *trains: ServiceTrain) -> "Band":
        """The band with some trains, or none, in place of one."""
        return self._replace(trains=(*self.trains[:place], *trains, *self.trains[place + 1 :]))


class ThroughTrip(NamedTuple):
    """One of today's trips that runs through to another line, with other stops on this one.

    Attributes:
        earlier: For one that starts on the line, the seconds that it has in hand for holds.
    """

    label: str
    pattern: str
    earlier: int = 0


class Service(NamedTuple):
    """Patterns, and the trains of each band. What it leaves out keeps today's trips.

    Attributes:
        patterns: Besides `Local`.
        bands: In order of time. Those of different routes may overlap.
        through: In order of their labels.
    """

    patterns: tuple[StoppingPattern, ...] = ()
    bands: tuple[Band, ...] = ()
    through: tuple[ThroughTrip, ...] = ()

    @property
    def used_patterns(self) -> set[str]:
        """The names of the patterns that any train has."""
        of_bands = {train.pattern for band in self.bands for train in band.trains}
        return of_bands.union(trip.pattern for trip in self.through)

    def pattern(self, name: str) -> StoppingPattern:
        """One of the patterns, or `Local`."""
        return next((each for each in self.patterns if each.name == name), ALL_STOPS)

    def with_bands(self, gone: tuple[Band, ...], *new: Band) -> "Service":
        """The service with some bands in place of others."""
        bands = [*(band for band in self.bands if band not in gone), *new]
        return self._replace(bands=tuple(sorted(bands, key=lambda band: (band.start, band.routes))))

    @property
    def is_pinned(self) -> bool:
        """Whether every first departure is given."""
        trains = (train for band in self.bands for train in band.trains)
        return all(train.leaves[way] is not None for train in trains for way in train.directions)
