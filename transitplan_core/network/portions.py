"""Coupled portions: trips that a feed lists apart, and that run as one train."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, permutations

from transitplan_core.timetable.trips import Call, Trip

_Hop = tuple[str, int, str, int]
"""Leaving one station at a time, and reaching the next timed one at another."""


def couple(
    own: Sequence[Trip], others: Sequence[Trip], metros: Collection[str]
) -> tuple[list[Trip], list[Trip]]:
    """Count once each train that a feed lists as several portions.

    The portion that runs furthest along the line stands for the train. Of any other, only the way
    that it runs alone is kept. They all leave the line, so that no planner parts them.

    Args:
        own: The line's passenger trips.
        others: Other routes' trips along it.
        metros: The routes that are metros. Their trains do not couple, so equal times on two of
            them show only that the feed was made from one pattern.

    Returns:
        Both lists, with the portions joined.
    """
    trips = [*own, *others]
    shared = {pair: hops for pair, hops in _shared_hops(trips).items() if pair[0] < len(own)}
    paired_routes = _routes_that_run_together(trips, shared)
    paired_routes = {
        routes for routes in paired_routes if len(routes) == 1 or not routes.issubset(metros)
    }
    couplings = [
        (pair, hops)
        for pair, hops in shared.items()
        if _are_coupled(trips[pair[0]], trips[pair[1]], hops, paired_routes)
    ]
    carried: dict[int, set[str]] = defaultdict(set)
    """The stations that a portion leaves as part of another."""
    for pair, hops in couplings:
        lead, follower = sorted(pair, key=lambda n: (n >= len(own), -len(trips[n].calls), n))
        together = _between(trips[lead], hops[0][0], hops[-1][2])
        carried[follower].update(together[:-1])
        trips[lead] = _joined(
            _with_riders_of(trips[lead], trips[follower], together), trips[follower]
        )
        trips[follower] = _joined(trips[follower], trips[lead])
    parts = [
        list(_alone(trip, carried[n])) if n in carried else [trip] for n, trip in enumerate(trips)
    ]
    return (
        [trip for each in parts[: len(own)] for trip in each],
        [trip for each in parts[len(own) :] for trip in each],
    )


def _shared_hops(trips: Sequence[Trip]) -> dict[tuple[int, int], list[_Hop]]:
    """For each pair of trips that run any hop at the very same times, those hops in order."""
    users: dict[_Hop, list[int]] = defaultdict(list)
    for n, trip in enumerate(trips):
        for here, there in pairwise([call for call in trip.calls if call.timed]):
            users[here.station, here.departure, there.station, there.arrival].append(n)
    shared: dict[tuple[int, int], list[_Hop]] = defaultdict(list)
    for hop, each in users.items():
        for pair in combinations(each[:8], 2):  # no train has more portions
            shared[pair].append(hop)
    return {pair: sorted(hops, key=lambda hop: (hop[1], hop[3])) for pair, hops in shared.items()}


def _routes_that_run_together(
    trips: Sequence[Trip], pairs: Iterable[tuple[int, int]]
) -> set[frozenset[str]]:
    """The pairs of routes of which one has most of its trips at the very times of the other's."""
    matched: dict[tuple[str, str], set[int]] = defaultdict(set)
    for pair in pairs:
        for one, other in permutations(pair):
            matched[trips[one].route, trips[other].route].add(one)
    total = Counter(trip.route for trip in trips)
    return {frozenset(pair) for pair, some in matched.items() if 2 * len(some) > total[pair[0]]}


def _are_coupled(
    one: Trip, other: Trip, hops: Sequence[_Hop], paired_routes: Collection[frozenset[str]]
) -> bool:
    """Whether shared hops show one train, and not two that whole minutes make look alike."""
    if one.id == other.id or not (one.leaves_line or other.leaves_line or _differ(one, other)):
        return False  # a trip listed twice is a fault, which `check` reports
    if any(before[2] != after[0] for before, after in pairwise(hops)):
        return False
    together = _between(one, hops[0][0], hops[-1][2])
    calls = [{c.station: c for c in trip.calls if c.station in together} for trip in (one, other)]
    pairs = [(calls[0][station], calls[1][station]) for station in together]
    if any(a.stops != b.stops for a, b in pairs):
        return False
    # A portion joins where it comes onto the line, and parts where it leaves it.
    joins = together[0] in (one.calls[0].station, other.calls[0].station)
    parts = together[-1] in (one.calls[-1].station, other.calls[-1].station)
    if any((a.boards, a.alights) != (b.boards, b.alights) for a, b in pairs):
        return joins or parts
    is_regular = frozenset((one.route, other.route)) in paired_routes
    if one.route == other.route and joins and parts:
        return len(hops) >= 2 or is_regular
    if one.route == other.route:
        return (joins or parts) and len(hops) >= 3
    one_block = bool(one.block) and one.block == other.block
    return (one_block or is_regular) and joins and parts and len(hops) >= 3


def _differ(one: Trip, other: Trip) -> bool:
    return (one.calls, one.headsign) != (other.calls, other.headsign)


def _between(trip: Trip, first: str, last: str) -> list[str]:
    stations = [call.station for call in trip.calls]
    return stations[stations.index(first) : stations.index(last) + 1]


def _joined(trip: Trip, other: Trip) -> Trip:
    return replace(trip, leaves_line=True, portions=(*trip.portions, other.id))


def _with_riders_of(lead: Trip, follower: Trip, together: Sequence[str]) -> Trip:
    """The leading portion, which riders can use wherever they can use either."""
    theirs = {c.station: c for c in follower.calls if c.station in together and c.stops}
    calls = []
    for call in lead.calls:
        if other := theirs.get(call.station):
            boards, alights = call.boards or other.boards, call.alights or other.alights
            call = replace(call, boards=boards, alights=alights)
        calls.append(call)
    return replace(lead, calls=tuple(calls))


def _alone(trip: Trip, carried: set[str]) -> Iterator[Trip]:
    """The parts of a portion's way on which it is a train of its own."""
    calls: list[Call] = []
    for call in trip.calls:
        calls.append(call)
        if call.station in carried or call is trip.calls[-1]:
            if len(calls) > 1:
                yield replace(trip, calls=tuple(calls))
            calls = []
