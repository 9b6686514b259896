"""Moves that change the bands: their borders, their number, and which hours keep today's trips."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from transitplan_express_local.search import timing_moves, train_moves
from transitplan_express_local.search.moves import Move, Neighbourhood
from transitplan_express_local.search.publishing import BORDER
from transitplan_express_local.search.starts import nearest_band, with_pattern
from transitplan_express_local.service.from_cycles import pattern_with
from transitplan_express_local.service.service import ALL_STOPS, Band, Service

_FIRST_CHANGES: dict[Move, float] = {
    timing_moves.change_interval: 5,
    timing_moves.shift_direction: 1,
    train_moves.change_ends: 2,
    train_moves.split_train: 1,
    train_moves.add_train: 2,
}


def move_border(near: Neighbourhood) -> Service | None:
    """Start or end a band at another time. Offsets are on the clock, so few trips change."""
    borders = [(b, t) for b in near.bands for t in (b.start, b.end) if near.start <= t <= near.end]
    borders = [(band, time) for band, time in borders if band not in near.leaves_alone]
    if not borders:
        return None
    band, old = near.random.choice(borders)
    new = old + BORDER * near.random.choice([-1, 1]) * near.random.choice([1, 1, 1, 2, 2, 3, 4, 6])
    touching = tuple(b for b, time in borders if time == old and set(b.routes) & set(band.routes))
    if not near.start <= new <= near.end or any(map(near.is_pinned, touching)):
        return None
    moved = [_part(b, new, b.end) if b.start == old else _part(b, b.start, new) for b in touching]
    if any(each.end <= each.start for each in moved):
        return None
    return near.service.with_bands(touching, *map(near.publisher.tidy, moved))


def split_band(near: Neighbourhood) -> Service | None:
    """Give part of a band other trains."""
    overlapping = [b for b in near.bands if b.start < near.end and b.end > near.start]
    if not overlapping or near.is_pinned(band := near.random.choice(overlapping)):
        return None
    start, end = _some_hours(near, max(band.start, near.start), min(band.end, near.end))
    cuts = sorted({band.start, start, end, band.end})
    parts = [near.publisher.tidy(_part(band, a, b)) for a, b in pairwise(cuts)]
    if len(parts) < 2 or start == end:
        return None
    return _changed(near, near.service.with_bands((band,), *parts), parts[cuts.index(start)])


def join_bands(near: Neighbourhood) -> Service | None:
    """Let a band's neighbour run on through its hours."""
    if not (band := near.a_band()):
        return None
    beside = [b for b in near.bands if band.start == b.end or band.end == b.start]
    beside = [b for b in beside if set(b.routes) & set(band.routes)]
    if not beside or near.is_pinned(other := near.random.choice(beside)):
        return None
    start, end = min(band.start, other.start), max(band.end, other.end)
    joined = _part(other, start, end)._replace(keep=band.keep | other.keep)
    return near.service.with_bands((band, other), near.publisher.tidy(joined))


def keep_todays_trips(near: Neighbourhood) -> Service | None:
    """Give a band's hours back to today's trips, for all its lines or for one."""
    if not (band := near.a_band()):
        return None
    line = near.random.choice(band.trains).routes
    rest = tuple(train for train in band.trains if train.routes != line)
    if rest and near.random.random() < 0.5:
        return near.replaced(band, band._replace(trains=rest))
    return near.replaced(band)


def copy_todays_pattern(near: Neighbourhood) -> Service | None:
    """Give some hours of some lines the trains that they have today, then or at another time.

    Today's patterns are known to fit the track. One from the same hours is changed at once.
    """
    random, railway = near.random, near.scorer.railway
    one = random.choice(near.lines)
    fleet = [
        line
        for line in near.lines
        if railway.check.fleet_of(line[0]) == railway.check.fleet_of(one[0])
    ]
    lines = random.choice([[one], [one], fleet, fleet, near.lines])
    start, end = _some_hours(near, near.start, near.end)
    if end <= start or not (day := near.publisher.hours_of(one)):
        return None
    sample, is_other_time = (start, end), random.random() < 0.5
    if is_other_time:
        middle = random.choice([start - 3600, end + 3600, random.randrange(*day)]) // 1800 * 1800
        sample = middle - 3600, middle + 3600
    service, band = nearest_band(
        near.publisher, near.service, lines, *sample, random.random() < 0.2
    )
    in_the_way = tuple(
        each
        for each in near.bands
        if each.start < end and each.end > start and not set(each.routes).isdisjoint(band.routes)
    )
    if not band.trains or any(map(near.is_pinned, in_the_way)):
        return None
    band = near.publisher.tidy(_part(band, start, end))
    rest = (part for each in in_the_way for part in _around(near, each, band))
    service = service.with_bands(in_the_way, band, *rest)
    return (
        service
        if random.random() < (0.7 if is_other_time else 0.1)
        else _changed(near, service, band)
    )


def _around(near: Neighbourhood, old: Band, new: Band) -> Iterator[Band]:
    """What is left of a band when another takes some of its hours, for some of its lines."""
    start, end = max(old.start, new.start), min(old.end, new.end)
    others = tuple(train for train in old.trains if train.routes[0] not in new.routes)
    middle = _part(old._replace(trains=others), start, end)
    for part in (_part(old, old.start, start), middle, _part(old, end, old.end)):
        if part.trains and part.end - part.start >= near.publisher.rules.shortest_band:
            yield near.publisher.tidy(part)


def take_proposal(near: Neighbourhood) -> Service | None:
    """Give one line of a band the trains of a proposed cycle, from any time of its period."""
    ours = [each for each in near.proposals if each.bands[0].routes in near.lines]
    if not ours or not (old := near.a_band()):
        return None
    service, band = with_proposal(near, near.random.choice(ours), old)
    near = replace(near, service=service)
    for way in (0, 1):
        later = near.random.randrange(0, band.trains[-1].every, near.scorer.railway.step)
        for each in near.free(band):
            if each[1] == way and band.trains[each[0]].routes == band.trains[-1].routes:
                band = near.leaving(band, each, near.first(band, each) + later)
    return service.with_bands((old,), band)


def with_proposal(near: Neighbourhood, proposal: Service, band: Band) -> tuple[Service, Band]:
    """The service with a proposal's patterns, and a band with its trains for its line."""
    railway, service, (cycle,) = near.scorer.railway, near.service, proposal.bands
    trains = [train for train in band.trains if train.routes != cycle.routes]
    for train in cycle.trains:
        way = railway.way_of(train, train.directions[0]) or ()
        stations = zip(
            railway.tracks.stations_along(way),
            railway.stops(proposal.pattern(train.pattern), train.routes, way),
            strict=True,
        )
        stops = [railway.tracks.stations[k].id for k, stopping in stations if stopping]
        pattern = pattern_with(railway, train.routes, stops, service.patterns)
        pattern = pattern if near.publisher.allows_train(train, pattern) else ALL_STOPS
        service = with_pattern(service, pattern)
        every = near.publisher.nearest_interval(train.every)
        trains.append(train._replace(pattern=pattern.name, every=every))
    return service, near.publisher.tidy(band._replace(trains=tuple(trains)))


def _changed(near: Neighbourhood, service: Service, band: Band) -> Service | None:
    """A new band gains nothing until it differs, so it is changed in the same move."""
    others = [each for each in service.bands if each != band]
    (move,) = near.random.choices(list(_FIRST_CHANGES), list(_FIRST_CHANGES.values()))
    return move(replace(near, service=service, leaves_alone=others))


def _part(band: Band, start: int, end: int) -> Band:
    """A band over other hours. Its trains run right up to any border that is new."""
    trains = (
        train._replace(
            starts_late=train.starts_late if start == band.start else (0, 0),
            ends_early=train.ends_early if end == band.end else (0, 0),
        )
        for train in band.trains
    )
    return band._replace(start=start, end=end, trains=tuple(trains))


def _some_hours(near: Neighbourhood, start: int, end: int) -> tuple[int, int]:
    """Some of the time between two borders. It often reaches one of them, or both."""
    least, random = near.publisher.rules.shortest_band, near.random
    if end - start >= least + BORDER and random.random() < 0.6:
        start = random.randrange(start, end - least + 1, BORDER)
    if end - start >= least + BORDER and random.random() < 0.6:
        end = random.randrange(start + least, end + 1, BORDER)
    return start, end
