"""Moves that change which trains a band has: their ends, their number and their stops."""

from transitplan_express_local.search.moves import Neighbourhood
from transitplan_express_local.search.starts import with_pattern
from transitplan_express_local.search.timing_moves import spaced
from transitplan_express_local.service.from_cycles import pattern_with
from transitplan_express_local.service.railway import Links, Routes
from transitplan_express_local.service.service import LOCAL, Band, Service, ServiceTrain


def change_ends(near: Neighbourhood) -> Service | None:
    """Turn a train at another station. Where it still runs, its times stay."""
    if not (band := near.a_band()):
        return None
    changed = _with_other_end(near, band, near.random.randrange(len(band.trains)))
    return near.replaced(band, changed) if changed else None


def split_train(near: Neighbourhood) -> Service | None:
    """Turn every second or third trip of a train short."""
    if not (old := near.a_band()):
        return None
    place = near.random.randrange(len(old.trains))
    parts = near.random.choice([2, 2, 2, 3])
    band = _split(near, old, place, parts)
    changed = _with_other_end(near, band, place + near.random.randrange(parts))
    return near.replaced(old, changed) if changed else None


def add_express(near: Neighbourhood) -> Service | None:
    """Make every second or third trip of a train an express, which leaves late in its gap.

    Where it cannot overtake, it then has most of the gap in which to catch up with the train ahead.
    """
    if not (old := near.a_band()) or not near.publisher.rules.patterns:
        return None
    place, parts = near.random.randrange(len(old.trains)), near.random.choice([2, 2, 2, 3])
    band, train = _split(near, old, place, parts), old.trains[place]
    delay = train.every * near.random.uniform(0, 0.6)
    for way in train.directions:
        band = near.leaving(band, (place, way), near.first(band, (place, way)) + delay)
    return _with_other_pattern(near, old, band, place)


def _split(near: Neighbourhood, old: Band, place: int, parts: int) -> Band:
    """A band with a train's trips shared among several. The other trains keep their intervals."""
    train, random = old.trains[place], near.random
    every = near.publisher.nearest_interval(parts * train.every * random.choice([1, 1, 0.88]))
    band = old.with_train(place, *[train._replace(every=every)] * parts)
    later = random.randrange(parts)
    for way in train.directions:
        for n in range(parts):
            time = near.first(old, (place, way)) + (n + later * way) * every / parts
            band = near.leaving(band, (place + n, way), time)
    return band


def join_trains(near: Neighbourhood) -> Service | None:
    """Replace a line's trains by one of them, at about the same kilometres."""
    if not (old := near.a_band()):
        return None
    place = near.random.randrange(len(old.trains))
    train = old.trains[place]
    alike = [t for t in old.trains if t.routes == train.routes]
    alike = near.random.choice([alike, [t for t in alike if t.pattern == train.pattern]])
    if len(alike) < 2:
        return None
    rate = sum(_kilometres(near, each) / each.every for each in alike) / _kilometres(near, train)
    joined = train._replace(every=near.publisher.nearest_interval(1 / rate))
    trains = (joined, *(each for each in old.trains if each not in alike))
    return near.replaced(old, old._replace(trains=trains))


def add_train(near: Neighbourhood) -> Service | None:
    """Add a train like one that runs, often a shorter one, and perhaps space them all evenly."""
    if not (old := near.a_band()):
        return None
    random, place = near.random, len(old.trains)
    train = random.choice(old.trains)
    band = old._replace(trains=(*old.trains, train))
    for way in train.directions:
        band = near.leaving(
            band,
            (place, way),
            near.first(band, (place, way)) + train.every * random.uniform(0.2, 0.8),
        )
    added = _with_other_end(near, band, place) if random.random() < 0.7 else band
    return near.replaced(old, _perhaps_spaced(near, added, place)) if added else None


def drop_train(near: Neighbourhood) -> Service | None:
    """Take a train out, and perhaps space the others evenly."""
    if not (old := near.a_band()) or len(old.trains) < 2:
        return None
    band = old.with_train(near.random.randrange(len(old.trains)))
    return near.replaced(old, _perhaps_spaced(near, band, near.random.randrange(len(band.trains))))


def change_pattern(near: Neighbourhood) -> Service | None:
    """Give a train another of the service's patterns, or a new one."""
    if not (band := near.a_band()):
        return None
    return _with_other_pattern(near, band, band, near.random.randrange(len(band.trains)))


def part_directions(near: Neighbourhood) -> Service | None:
    """Make a train two that each run one way, so that their stops and intervals may differ."""
    if near.publisher.rules.same_stops or not (band := near.a_band()):
        return None
    place = near.random.randrange(len(band.trains))
    if (train := band.trains[place]).direction is not None:
        return None
    parted = band.with_train(
        place, *(train._replace(direction=way).leaving(1 - way, None) for way in (0, 1))
    )
    return _with_other_pattern(near, band, parted, place + near.random.randrange(2))


def stop_or_skip(near: Neighbourhood) -> Service | None:
    """Add a station to a pattern or take one out, in every band that has it."""
    if not (band := near.a_band()):
        return None
    railway, train = near.scorer.railway, near.random.choice(band.trains)
    pattern, way = near.service.pattern(train.pattern), railway.way_of(train, train.directions[0])
    uses = (b for b in near.service.bands for each in b.trains if each.pattern == train.pattern)
    if pattern.name == LOCAL or not way or len(way) < 2 or any(map(near.is_pinned, uses)):
        return None
    stations = [
        k for k in railway.tracks.stations_along(way)[1:-1] if railway.served(train.routes)[k]
    ]
    flipped = (
        {
            railway.tracks.stations[near.random.choice(stations)].id
            for _ in range(near.random.choice([1, 1, 2]))
        }
        if stations
        else set()
    )
    return with_pattern(near.service, pattern._replace(stations=pattern.stations ^ flipped))


def with_new_pattern(near: Neighbourhood, routes: Routes, way: Links) -> tuple[Service, str]:
    """The service with a pattern that stops where it must and at some busier stations; its name."""
    railway, service, random = near.scorer.railway, near.service, near.random
    riders = railway.baseline.today.riders.riders
    stations = railway.tracks.stations_along(way)
    must = near.publisher.must_stop(routes)
    optional = [k for k in stations[1:-1] if railway.tracks.stations[k].id not in must]
    optional.sort(key=lambda k: riders[k].sum() + riders[:, k].sum())
    skipped = optional[: round(random.triangular(0, len(optional), len(optional)))]
    stops = [
        railway.tracks.stations[k].id
        for k in stations
        if k not in skipped and railway.served(routes)[k]
    ]
    used = service.used_patterns
    service = service._replace(patterns=tuple(p for p in service.patterns if p.name in used))
    pattern = pattern_with(railway, routes, stops, service.patterns)
    return with_pattern(service, pattern), pattern.name


def _kilometres(near: Neighbourhood, train: ServiceTrain) -> float:
    railway = near.scorer.railway
    return float(
        railway.tracks.kilometres[list(railway.way_of(train, train.directions[0]) or ())].sum()
    )


def _perhaps_spaced(near: Neighbourhood, band: Band, place: int) -> Band:
    if near.random.random() < 0.7:
        for way in band.trains[place].directions:
            links = near.way(band, (place, way))
            band = spaced(near, band, (place, way), links[len(links) // 2])
    return band


def _with_other_end(near: Neighbourhood, old: Band, place: int) -> Band | None:
    railway, train, random = near.scorer.railway, old.trains[place], near.random
    paths = [
        p
        for p in railway.paths(train.routes)
        if railway.direction(train.routes, p) == train.directions[0]
    ]
    end = random.randrange(2)
    staying = train.between[1 - end]
    places = [ids for path in paths if staying in (ids := railway.turnbacks(path))]
    if not places:
        return None
    stations = random.choice(places)[:: -1 if train.directions[0] else 1]
    at = stations.index(staying)
    choices = [
        each
        for each in (stations[at + 1 :] if end else stations[:at])
        if each != train.between[end]
    ]
    if not choices:
        return None
    other = random.choice(choices)
    band = old.with_train(
        place, train._replace(between=(staying, other) if end else (other, staying))
    )
    for way in train.directions:
        departure = place, way
        shared = [link for link in near.way(band, departure) if link in near.way(old, departure)]
        if not shared:
            return None
        passes = near.first(old, departure) + near.lead(old, departure, shared[0])
        band = near.leaving(band, departure, passes - near.lead(band, departure, shared[0]))
    return band


def _with_other_pattern(near: Neighbourhood, old: Band, band: Band, place: int) -> Service | None:
    train, random = band.trains[place], near.random
    known = sorted(
        {LOCAL, *(t.pattern for b in near.bands for t in b.trains if t.routes == train.routes)}
        - {train.pattern}
    )
    service = near.service
    if known and (train.pattern != LOCAL or random.random() < 0.7):
        name = random.choice(known)
    else:
        way = near.way(band, (place, train.directions[0]))
        service, name = with_new_pattern(near, train.routes, way)
    changed = near.publisher.tidy(band.with_train(place, train._replace(pattern=name)))
    return service.with_bands((old,), changed)
