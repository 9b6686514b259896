"""Choosing first departures at which every train of a service has a path."""

from collections.abc import Callable, Collection, Iterator
from random import Random

import numpy as np

from transitplan_express_local.search.scoring import Hours, Scorer
from transitplan_express_local.service.service import Band, Service

_MOST_OFFSETS = 40


def with_offsets(
    scorer: Scorer,
    service: Service,
    band: Band,
    random: Random,
    may_move: bool = False,
    restarts: int = 12,
    held: Collection[tuple[int, int]] = (),
) -> Band | None:
    """A band with every first departure chosen, or None if no choice was found that can be timed.

    Each train in turn, the fastest first, takes the first offset at which it and those before it
    all have paths. It tries the middle of the longest gap first.

    Args:
        scorer: The railway.
        service: The other bands, whose open departures run no trains meanwhile, and the patterns.
        band: The band, which is not yet in the service.
        random: For the later tries.
        may_move: Whether a given departure is only the first to try.
        restarts: How often to start, with the offsets in another order.
        held: The departures, by train and direction, that stay even with `may_move`.
    """
    railway, hours = scorer.railway, Hours(scorer, band.start, band.end, reach=scorer.longest_trip)

    def can_be_timed(trial: Band) -> bool:
        return not len(hours.place(scorer.trips(service.with_bands((), trial))).failed)

    def stop_share(place: int, way: int) -> float:
        train = band.trains[place]
        links = railway.way_of(train, way) or ()
        return float(railway.stops(service.pattern(train.pattern), train.routes, links).mean())

    every = [(n, way) for n, train in enumerate(band.trains) for way in train.directions]
    free = [(n, way) for n, way in every if may_move or band.trains[n].leaves[way] is None]
    free = [each for each in free if each not in held]
    empty = band
    for n, way in free:
        empty = empty.with_train(n, empty.trains[n].leaving(way, None))
    if not can_be_timed(empty):
        return None
    # Each direction starts afresh alone, except on single track, where they meet.
    groups = (
        [free]
        if railway.baseline.track_use.is_single.any()
        else [[e for e in free if e[1] == way] for way in (0, 1)]
    )
    found: Band | None = empty
    for group in groups:
        group.sort(key=lambda each: stop_share(*each))
        tries = (
            _fill(scorer, service, found, band, group, can_be_timed, random, n > 0)
            for n in range(restarts)
            if found
        )
        found = next(filter(None, tries), None)
    return found


def in_the_gaps(scorer: Scorer, service: Service, band: Band) -> Band:
    """A band with each open departure in the longest gap, whether or not it can then be timed."""
    for place, train in enumerate(band.trains):
        for way in (way for way in train.directions if train.leaves[way] is None):
            first = next(_offsets(scorer, service, band, place, way, None))
            band = band.with_train(place, band.trains[place].leaving(way, first))
    return band


def _fill(
    scorer: Scorer,
    service: Service,
    band: Band,
    given: Band,
    free: list[tuple[int, int]],
    can_be_timed: Callable[[Band], bool],
    random: Random,
    is_shuffled: bool,
) -> Band | None:
    for place, way in free:
        times = list(_offsets(scorer, service, band, place, way, given.trains[place].leaves[way]))
        if is_shuffled:
            random.shuffle(times)
        trials = (band.with_train(place, band.trains[place].leaving(way, time)) for time in times)
        if (found := next(filter(can_be_timed, trials), None)) is None:
            return None
        band = found
    return band


def _offsets(
    scorer: Scorer, service: Service, band: Band, place: int, way: int, first: int | None
) -> Iterator[int]:
    """A train's possible first departures, nearest first to the one given or to the best gap."""
    train, step = band.trains[place], scorer.railway.step
    period = min(train.every, band.end - band.start)
    if first is None:
        hours = Hours(scorer, band.start, band.start)
        calls = hours.place(scorer.trips(service.with_bands((), band)), gives_up=False).calls
        link = (scorer.railway.way_of(train, way) or (-1,))[0]
        passing = np.sort(calls.departure[calls.link == link])
        ahead = passing[(passing >= band.start) & (passing < band.start + period)]
        if len(ahead):
            gaps = np.diff(ahead, append=ahead[0] + period)
            first = int(ahead[gaps.argmax()] + gaps.max() / 2)
        else:
            before = passing[passing < band.start][-1:]
            first = int(max(band.start, *(before + period / len(band.trains)), 0))
    stride = step * -(-period // step // _MOST_OFFSETS)
    moves = sorted(range(-(period // stride // 2) * stride, period // 2 + 1, stride), key=abs)
    first = first // step * step if first % scorer.baseline.running_times.resolution else first
    yield from dict.fromkeys(band.start + (first + move - band.start) % period for move in moves)
