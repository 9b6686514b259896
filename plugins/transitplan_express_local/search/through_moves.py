"""Moves on the trips that run through to other lines, which keep their times at the border."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from transitplan_express_local.search.moves import Move, Neighbourhood
from transitplan_express_local.search.publishing import BORDER
from transitplan_express_local.search.starts import with_pattern
from transitplan_express_local.search.train_moves import with_new_pattern
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import LOCAL, Service, ThroughTrip

_MARGIN = 3 * BORDER
"""The hours that are searched reach so far beyond the trips, whose departures may move."""

_EARLIER = (30, 60, 90, 120, 180, 240, 300)


def through_hours(railway: Railway, routes: Routes) -> tuple[int, int] | None:
    """When some routes' through trips leave, or None if they have none."""
    leaves = [int(railway.today.leaves[n]) for n in railway.through if railway.of(routes)[n]]
    if not leaves:
        return None
    return min(leaves) // BORDER * BORDER - _MARGIN, max(leaves) // BORDER * BORDER + _MARGIN


def make_expresses(near: Neighbourhood) -> Service | None:
    """Give a pattern to every other, third or fourth through trip of a line, for some hours.

    The trips between them are as today's, but the one that each could overtake may be held for it.
    """
    railway, random = near.scorer.railway, near.random
    if not (trips := _in_hours(near)):
        return None
    stretch = railway.through[random.choice(trips)]
    trips = [n for n in trips if railway.through[n].routes == stretch.routes]
    if random.random() < 0.5:
        start, end = sorted(random.choices(range(len(trips) + 1), k=2))
        trips = trips[start:end]
    service, known = near.service, sorted(_patterns(near, trips) - {LOCAL})
    if known and random.random() < 0.6:
        name = random.choice(known)
    else:
        service, name = with_new_pattern(near, stretch.routes, stretch.way)
    by_border = defaultdict(list)
    for n in trips:
        by_border[railway.through[n].border].append(n)
    every, earlier = random.choice([2, 2, 3, 4]), random.choice([0, 0, *_EARLIER])
    new = []
    for alike in by_border.values():
        first = random.randrange(every)
        passed = (first + (-1 if railway.through[alike[0]].is_tied[0] else 1)) % every
        for place, n in enumerate(alike):
            if place % every == first:
                new.append(_entry(near, n, name))
            elif earlier and place % every == passed and not railway.today.is_express[n]:
                new.append(_entry(near, n, LOCAL, earlier))
    return _with(near, service, trips, new)


def change_through_trip(near: Neighbourhood) -> Service | None:
    """Give one through trip another of the patterns in use, or put it back as it is today."""
    if not (trips := _in_hours(near)):
        return None
    trip = near.random.choice(trips)
    name = near.random.choice(["", "", *sorted(_patterns(near, trips))])
    return _with(near, near.service, [trip], [_entry(near, trip, name)] if name else [])


def start_earlier(near: Neighbourhood) -> Service | None:
    """Change how early a trip leaves for its border, or all the trips of its pattern."""
    railway, random = near.scorer.railway, near.random
    given = {each.label: each for each in near.service.through}
    ours = {
        n: given[label]
        for n in _in_hours(near)
        if (label := railway.today.trips[n].label) in given and not railway.through[n].is_tied[0]
    }
    if not ours:
        return None
    one, earlier = random.choice(list(ours)), random.choice([0, 0, *_EARLIER])
    trips = random.choice([[one], [n for n in ours if ours[n].pattern == ours[one].pattern]])
    return _with(
        near, near.service, trips, [_entry(near, n, ours[n].pattern, earlier) for n in trips]
    )


def through_stop_or_skip(near: Neighbourhood) -> Service | None:
    """Add a station to the pattern of some through trips or take one out, wherever it is used."""
    railway, service, trips = near.scorer.railway, near.service, _in_hours(near)
    if not (names := sorted(_patterns(near, trips) - {LOCAL})):
        return None
    pattern = service.pattern(near.random.choice(names))
    uses = (b for b in service.bands for each in b.trains if each.pattern == pattern.name)
    if any(map(near.is_pinned, uses)):
        return None
    way = railway.through[near.random.choice(trips)].way
    station = railway.tracks.stations[near.random.choice(railway.tracks.stations_along(way)[1:-1])]
    return with_pattern(service, pattern._replace(stations=pattern.stations ^ {station.id}))


THROUGH_MOVES: Mapping[Move, float] = {
    make_expresses: 4,
    change_through_trip: 2,
    start_earlier: 1,
    through_stop_or_skip: 3,
}


def _in_hours(near: Neighbourhood) -> list[int]:
    """The lines' through trips in the hours, in order. A first or last train stays as it is."""
    railway, leaves = near.scorer.railway, near.scorer.railway.today.leaves
    return [
        n
        for n, stretch in railway.through.items()
        if stretch.routes in near.lines
        and near.start <= leaves[n] < near.end
        and not near.publisher.first_and_last[n]
    ]


def _patterns(near: Neighbourhood, trips: Iterable[int]) -> set[str]:
    labels = {near.scorer.railway.today.trips[n].label for n in trips}
    return {each.pattern for each in near.service.through if each.label in labels}


def _entry(near: Neighbourhood, trip: int, pattern: str, earlier: int = 0) -> ThroughTrip:
    railway = near.scorer.railway
    earlier = 0 if railway.through[trip].is_tied[0] else -(-earlier // railway.step) * railway.step
    return ThroughTrip(railway.today.trips[trip].label, pattern, earlier)


def _with(
    near: Neighbourhood, service: Service, trips: Iterable[int], new: Iterable[ThroughTrip]
) -> Service:
    """A service with some entries in place of all that it has for some trips."""
    labels = {near.scorer.railway.today.trips[n].label for n in trips}
    others = (each for each in service.through if each.label not in labels)
    return service._replace(through=tuple(sorted([*others, *new])))
