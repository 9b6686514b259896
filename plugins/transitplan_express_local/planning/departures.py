"""Finding departures at which every train of a planner's service has a path."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from random import Random
from typing import NamedTuple

from transitplan_express_local.search.offsets import with_offsets
from transitplan_express_local.search.scoring import Hours, Scorer
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.service import Band, Service

_MOST_OFFSETS, _MOST_TRIALS, _DEEPEST = 20, 1500, 200
_RESTARTS = 6
"""Shuffled tries, which suit a band with too many trains for backtracking to get far."""


class Untimed(NamedTuple):
    """A band that found no place, and the service's other bands as far as they were timed."""

    band: Band
    others: Service


def first_timing(
    scorer: Scorer, service: Service, may_start_late: bool = False
) -> Service | Untimed:
    """A service with the first departures found at which every train has a path.

    Args:
        scorer: The railway.
        service: With any departures left open.
        may_start_late: Whether a train may leave out its first interval. A short turn may need to,
            while the trains from before its band are still passing its first stop.
    """
    timed, maker = service, scorer.maker
    for band in service.bands:
        others = timed.with_bands((band,))
        if not Service(bands=(band,)).is_pinned:
            found = (
                by_best_gaps(scorer, others, band)
                or _by_backtracking(scorer, others, band, may_start_late)
                or with_offsets(scorer, others, band, Random(1), restarts=_RESTARTS)
            )
            if found is None:
                return Untimed(band, others)
            timed = others.with_bands((), found)
    trips = maker.trip_list(timed)
    if len(failed := maker.place(trips).failed):
        new = failed[0] - len(trips.staying)
        time, route = trips.leaves[new], maker.kinds[trips.kinds[new]].routes[0]
        # A through trip is in no band, and so the nearest is taken to be in its way.
        band = min(
            timed.bands,
            key=lambda b: (route not in b.routes, max(b.start - time, time + 1 - b.end)),
        )
        return Untimed(service.bands[timed.bands.index(band)], timed.with_bands((band,)))
    return timed


def by_best_gaps(scorer: Scorer, others: Service, band: Band) -> Band | None:
    """The quick way to time a band. It always gives one answer, so a remedy can be tested by it."""
    return with_offsets(scorer, others, band, Random(0), restarts=2)


def _by_backtracking(
    scorer: Scorer, others: Service, band: Band, may_start_late: bool
) -> Band | None:
    """Try the offsets depth first, the fastest train first, for a bounded number of trials."""
    railway, hours = scorer.railway, Hours(scorer, band.start, band.end, reach=scorer.longest_trip)

    def fits(trial: Band) -> bool:
        return not len(hours.place(scorer.trips(others.with_bands((), trial))).failed)

    @cache
    def offsets(place: int, way: int) -> list[int]:
        """Those at which a train fits without the other open ones."""
        train = band.trains[place]
        period = min(train.every, band.end - band.start)
        stride = railway.step * -(-period // (railway.step * _MOST_OFFSETS))
        is_short = (railway.way_of(train, way) or ())[:1] not in origins
        end = min(band.start + period * (2 if may_start_late and is_short else 1), band.end)
        times = range(band.start, end, stride)
        return [time for time in times if fits(band.with_train(place, train.leaving(way, time)))]

    def trials(so_far: Band, free: Sequence[tuple[int, int]]) -> Iterator[Band | None]:
        """None for each trial, and a band for each that times them all."""
        if not free:
            yield so_far
            return
        place, way = free[0]
        for time in offsets(place, way):
            yield None
            if fits(trial := so_far.with_train(place, so_far.trains[place].leaving(way, time))):
                yield from trials(trial, free[1:])

    def stop_share(each: tuple[int, int]) -> float:
        train = band.trains[each[0]]
        links = railway.way_of(train, each[1]) or ()
        return float(railway.stops(others.pattern(train.pattern), train.routes, links).mean())

    origins = {path[:1] for path in railway.paths(band.routes)}
    every = ((n, way) for n, train in enumerate(band.trains) for way in train.directions)
    free = sorted(
        ((n, way) for n, way in every if band.trains[n].leaves[way] is None), key=stop_share
    )
    found: Band | None = band
    # The directions do not meet, except on single track.
    for ways in [(0, 1)] if railway.baseline.track_use.is_single.any() else [(0,), (1,)]:
        group = [each for each in free if each[1] in ways]
        if found is None or len(group) > _DEEPEST:
            return None
        found = next(filter(None, islice(trials(found, group), _MOST_TRIALS)), None)
    return found


def leaving_as_today(railway: Railway, service: Service) -> Service:
    """Each open departure takes that of the first trip like it that its band replaces, if any.

    Such a service meets today's trips at its borders as they meet each other.
    """
    today, bands = railway.today, []
    for band in service.bands:
        old = sorted(railway.replaced(band).tolist(), key=today.leaves.__getitem__)
        for place, train in enumerate(band.trains):
            for direction in [way for way in train.directions if train.leaves[way] is None]:
                way = railway.way_of(train, direction) or ()
                is_express = not railway.stops(
                    service.pattern(train.pattern), train.routes, way
                ).all()
                soon = [
                    n
                    for n in old
                    if railway.ways[n][0] == way[0] and today.leaves[n] < band.start + train.every
                ]
                unlike = {
                    n: (today.is_express[n] != is_express, railway.ways[n] != way) for n in soon
                }
                if soon:
                    old.remove(trip := min(soon, key=unlike.__getitem__))
                    train = train.leaving(direction, int(today.leaves[trip]))
            band = band.with_train(place, train)
        bands.append(band)
    return service._replace(bands=tuple(bands))
