"""What every move is given, and how it finds the trains that run together."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from random import Random

from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.search.scoring import Scorer
from transitplan_express_local.service.railway import Links, Routes
from transitplan_express_local.service.service import Band, Service

Departure = tuple[int, int]
"""A train's place in its band, and one of its directions."""


@dataclass
class Neighbourhood:
    """The part of a service that moves may change: some lines that share track, for some hours.

    Attributes:
        service: As it is now.
        proposals: Services of one band each, whose trains a band may take.
        pinned: By the start and routes of a band, the departures that the user has fixed.
        leaves_alone: The bands that moves do not pick.
    """

    scorer: Scorer
    publisher: Publisher
    random: Random
    service: Service
    lines: Sequence[Routes]
    start: int
    end: int
    proposals: Sequence[Service] = ()
    pinned: dict[tuple[int, Routes], frozenset[Departure]] = field(default_factory=dict)
    leaves_alone: Collection[Band] = ()

    @property
    def bands(self) -> list[Band]:
        """The lines' bands, at any hour."""
        routes = {route for line in self.lines for route in line}
        return [band for band in self.service.bands if not routes.isdisjoint(band.routes)]

    def is_pinned(self, band: Band) -> bool:
        """Whether the user has fixed any departure of a band, and so its form."""
        return bool(self.pinned.get((band.start, band.routes)))

    def a_band(self, even_pinned: bool = False) -> Band | None:
        """One of the bands that lie within the hours."""
        inside = [
            band
            for band in self.bands
            if self.start <= band.start
            and band.end <= self.end
            and (even_pinned or not self.is_pinned(band))
        ]
        inside = [band for band in inside if band not in self.leaves_alone]
        return self.random.choice(inside) if inside else None

    def free(self, band: Band) -> list[Departure]:
        """The first departures of a band that may move."""
        pinned = self.pinned.get((band.start, band.routes), ())
        every = ((n, way) for n, train in enumerate(band.trains) for way in train.directions)
        return [each for each in every if each not in pinned]

    def way(self, band: Band, departure: Departure) -> Links:
        """A train's links in one direction."""
        return self.scorer.railway.way_of(band.trains[departure[0]], departure[1]) or ()

    def sharing(self, band: Band, link: int) -> list[Departure]:
        """The free departures whose trains run over a link."""
        return [each for each in self.free(band) if link in self.way(band, each)]

    def flow(self, band: Band, departure: Departure) -> list[Departure]:
        """The free departures that share track with one, or with any that does."""
        found, links, rest = [], set(self.way(band, departure)), self.free(band)
        while joining := [each for each in rest if not links.isdisjoint(self.way(band, each))]:
            found += joining
            links.update(link for each in joining for link in self.way(band, each))
            rest = [each for each in rest if each not in joining]
        return found

    def lead(self, band: Band, departure: Departure, link: int) -> float:
        """How long a train takes to reach a link, without holds. 0 if it does not run there."""
        train, way, maker = band.trains[departure[0]], self.way(band, departure), self.scorer.maker
        if link not in way:
            return 0
        kind = maker.kind(
            self.service.pattern(train.pattern), train.routes, way, (band.start + band.end) / 2
        )
        return float(maker.kinds[kind].calls.departure[way.index(link)])

    def first(self, band: Band, departure: Departure) -> int:
        """When a train first leaves in one direction."""
        return band.trains[departure[0]].leaves[departure[1]] or 0

    def leaving(self, band: Band, departure: Departure, time: float) -> Band:
        """The band with a train timed so that it leaves at about some time."""
        train, step = band.trains[departure[0]], self.scorer.railway.step
        first = band.start + (round(time) - band.start) % min(train.every, band.end - band.start)
        first = round(first / step) * step
        first = (
            first
            if first < min(band.start + train.every, band.end)
            else -(-band.start // step) * step
        )
        return band.with_train(departure[0], train.leaving(departure[1], first))

    def replaced(self, old: Band, *new: Band) -> Service:
        """The service with some bands, tidied, in place of one."""
        return self.service.with_bands((old,), *map(self.publisher.tidy, new))


Move = Callable[[Neighbourhood], Service | None]
"""Gives a service that differs a little, or None if it has nothing to change."""


def pinned_in(service: Service) -> dict[tuple[int, Routes], frozenset[Departure]]:
    """The departures that a service states, by the start and routes of each band that has any."""
    found = {
        (band.start, band.routes): frozenset(
            (place, way)
            for place, train in enumerate(band.trains)
            for way in train.directions
            if train.leaves[way] is not None
        )
        for band in service.bands
    }
    return {band: departures for band, departures in found.items() if departures}
