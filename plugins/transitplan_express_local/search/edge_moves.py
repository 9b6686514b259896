"""Moves on single trips, mostly where a band meets today's trips or another band."""

from transitplan_express_local.search.moves import Departure, Neighbourhood
from transitplan_express_local.service.service import Band, Service


def drop_or_restore_trip(near: Neighbourhood) -> Service | None:
    """Leave out a train's first or last trip, one way or each way, or run it again."""
    if not (old := near.a_band()):
        return None
    random, band = near.random, old
    place, at_end = random.randrange(len(old.trains)), random.random() < 0.5
    ways = old.trains[place].directions
    for way in random.choice([ways, [random.choice(ways)]]):
        band = _with_one_trip_fewer(near, band, (place, way), at_end)
        at_end = at_end if random.random() < 0.6 else not at_end
    return near.replaced(old, band)


def keep_trip_at_edge(near: Neighbourhood) -> Service | None:
    """Keep today's trip nearest to an edge, in place of the new one nearest to it."""
    if not (old := near.a_band()):
        return None
    railway, random = near.scorer.railway, near.random
    departure, at_end = random.choice(near.free(old)), random.random() < 0.5
    links = set(near.way(old, departure))
    todays = [n for n in railway.replaced(old).tolist() if not links.isdisjoint(railway.ways[n])]
    if not todays:
        return None
    trip = sorted(todays, key=railway.today.leaves.__getitem__)[-at_end]
    band = _with_one_trip_fewer(near, old, departure, at_end, restores=False)
    return near.replaced(old, band._replace(keep=band.keep | {railway.today.trips[trip].label}))


def keep_or_replace_trip(near: Neighbourhood) -> Service | None:
    """Keep one of today's trips that the band would replace, or replace one that it keeps.

    Trips to and from depots leave trains where the rest of the day needs them.
    """
    if not (band := near.a_band()):
        return None
    railway = near.scorer.railway
    if band.keep and near.random.random() < 0.5:
        return near.replaced(
            band, band._replace(keep=band.keep - {near.random.choice(sorted(band.keep))})
        )
    ways = {near.way(band, each) for each in near.free(band)}
    odd = [n for n in railway.replaced(band).tolist() if railway.ways[n] not in ways]
    if not odd:
        return None
    label = railway.today.trips[near.random.choice(odd)].label
    return near.replaced(band, band._replace(keep=band.keep | {label}))


def _with_one_trip_fewer(
    near: Neighbourhood, band: Band, departure: Departure, at_end: bool, restores: bool = True
) -> Band:
    """Or, half of the time that any are left out there, with all of them again."""
    train, way = band.trains[departure[0]], departure[1]
    leaves, step = near.scorer.maker.departures(band, train, way), near.scorer.railway.step
    seconds = list(train.ends_early if at_end else train.starts_late)
    if len(leaves) < 2 or (restores and seconds[way] and near.random.random() < 0.5):
        seconds[way] = 0
    else:
        # The cut is half-way to the next trip, so that it still holds when the train is shifted.
        cut = int(leaves[-2:].mean() if at_end else leaves[:2].mean()) // step * step + step
        seconds[way] = band.end - cut if at_end else cut - band.start
    edge = seconds[0], seconds[1]
    train = train._replace(ends_early=edge) if at_end else train._replace(starts_late=edge)
    return band.with_train(departure[0], train)
