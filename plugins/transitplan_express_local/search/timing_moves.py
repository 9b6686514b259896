"""Moves that change when trains leave."""

from collections import Counter
from collections.abc import Sequence

from transitplan_express_local.search.moves import Departure, Neighbourhood
from transitplan_express_local.service.service import Band, Service


def shift_train(near: Neighbourhood) -> Service | None:
    """Move one train in one direction."""
    if not (band := near.a_band(even_pinned=True)) or not (free := near.free(band)):
        return None
    return _shifted(near, band, [near.random.choice(free)])


def shift_direction(near: Neighbourhood) -> Service | None:
    """Move together the trains that share a track."""
    if not (band := near.a_band(even_pinned=True)) or not (free := near.free(band)):
        return None
    return _shifted(near, band, near.flow(band, near.random.choice(free)))


def shift_line(near: Neighbourhood) -> Service | None:
    """Move a line's trains, or all, in both directions, which keeps their turnarounds."""
    if not (band := near.a_band(even_pinned=True)) or not (free := near.free(band)):
        return None
    line = band.trains[near.random.choice(free)[0]].routes
    ours = [each for each in free if band.trains[each[0]].routes == line]
    return _shifted(near, band, near.random.choice([ours, free]))


def space_evenly(near: Neighbourhood) -> Service | None:
    """Give equal gaps, at one place, to the trains that pass it with the same interval."""
    if not (old := near.a_band(even_pinned=True)) or not (free := near.free(old)):
        return None
    anchor = near.random.choice(free)
    band = spaced(near, old, anchor, near.random.choice(near.way(old, anchor)))
    return near.service.with_bands((old,), band)


def spaced(near: Neighbourhood, band: Band, anchor: Departure, link: int) -> Band:
    """A band whose trains pass a link evenly, in the order that they have, with one unmoved."""
    every = band.trains[anchor[0]].every
    alike = [each for each in near.sharing(band, link) if band.trains[each[0]].every == every]
    passes = {each: near.first(band, each) + near.lead(band, each, link) for each in alike}
    start = passes[anchor]
    for n, each in enumerate(
        sorted(alike, key=lambda e: ((passes[e] - start) % every, e != anchor))
    ):
        band = near.leaving(
            band, each, start + n * every / len(alike) - near.lead(band, each, link)
        )
    return band


def change_interval(near: Neighbourhood) -> Service | None:
    """Run a band's trains more often or less: all of them, a line's, or one."""
    if not (band := near.a_band()):
        return None
    changed = with_other_interval(near, band)
    return near.replaced(band, changed) if changed else None


def with_other_interval(
    near: Neighbourhood, band: Band, anchor: float | None = None
) -> Band | None:
    """A band with some trains a step or two along the allowed intervals, and their order kept.

    Args:
        anchor: About when they still leave as they did, as a share of the band.
    """
    random, allowed = near.random, near.publisher.intervals
    one = random.randrange(len(band.trains))
    line = [n for n, train in enumerate(band.trains) if train.routes == band.trains[one].routes]
    places = random.choice([range(len(band.trains)), range(len(band.trains)), line, [one]])
    old = band.trains[one].every
    place = allowed.index(near.publisher.nearest_interval(old)) + random.choice(
        [-2, -1, -1, -1, 1, 1, 1, 2]
    )
    if not 0 <= place < len(allowed):
        return None
    anchor = random.choice([0, 1, 0.5, random.random()]) if anchor is None else anchor
    intervals = {
        n: near.publisher.nearest_interval(band.trains[n].every * allowed[place] / old)
        for n in places
    }
    changed = band._replace(
        trains=tuple(t._replace(every=intervals.get(n, t.every)) for n, t in enumerate(band.trains))
    )
    rest = [each for each in near.free(band) if each[0] in intervals]
    while rest:
        flow = [each for each in near.flow(band, rest[0]) if each in rest]
        rest = [each for each in rest if each not in flow]
        link = Counter(link for each in flow for link in near.way(band, each)).most_common(1)[0][0]
        # The trains are spread out, or drawn in, about a moment half-way between two of the first.
        every, first = band.trains[flow[0][0]].every, near.first(band, flow[0])
        trips = (band.end - 1 - first) // every
        moment = (
            first
            + near.lead(band, flow[0], link)
            + every * (round(anchor * trips) + (anchor - 0.5) / len(flow))
        )
        for each in flow:
            was, lead = band.trains[each[0]].every, near.lead(band, each, link)
            after = (near.first(band, each) + lead - moment) % was
            changed = near.leaving(changed, each, moment + after * intervals[each[0]] / was - lead)
    return changed


def _shifted(near: Neighbourhood, old: Band, departures: Sequence[Departure]) -> Service:
    step, random, band = near.scorer.railway.step, near.random, old
    most = max(1, min(old.trains[departures[0][0]].every, old.end - old.start) // step // 2)
    seconds = step * random.choice([-1, 1]) * round(most ** random.random())
    for each in departures:
        band = near.leaving(band, each, near.first(band, each) + seconds)
    return near.service.with_bands((old,), band)
