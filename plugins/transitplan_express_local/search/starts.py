"""Services to start from: the one nearest to today's trips, and even all-stop service."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.service.from_cycles import pattern_with
from transitplan_express_local.service.occupancy import Floats
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import (
    LOCAL,
    Band,
    Service,
    ServiceTrain,
    StoppingPattern,
)

_REPEATS = 0.75
"""Today's trips have a period if this share of them come again after it."""

_WORTH_A_BAND, _STRIDE = 2 * 3600, 1200
"""Today's trips become a band if they repeat for so long, and its ends are sought in such steps."""

_RARE = 0.06
"""A kind of trip with less than this share of its line's is no part of the pattern of the hour."""


def nearest_band(
    publisher: Publisher,
    service: Service,
    lines: Sequence[Routes],
    start: int,
    end: int,
    is_simple: bool = False,
) -> tuple[Service, Band]:
    """The band that is most like today's trips of some lines between two times.

    With `is_simple`, each line has one train, of its commonest kind.

    Returns:
        The service with any patterns that the band needs, and the band. It may have no trains.
    """
    railway = publisher.railway
    trains: list[ServiceTrain] = []
    for line in lines:
        kinds: dict[tuple[tuple[str, str], frozenset[str]], list[int]] = defaultdict(list)
        trips = railway.replaced(Band(start, end, line, ())).tolist()
        for n in trips:
            kinds[railway.ends(line, railway.ways[n]), publisher.stops_of[n]].append(n)
        ways = len(railway.directions)
        least = max(_RARE * len(trips), 0.9 * ways * (end - start) / 3600, 1.5 * ways)
        common = {kind: found for kind, found in kinds.items() if len(found) >= least}
        ranked = sorted(common.items(), key=lambda each: -len(each[1]))
        means = [(end - start) * ways / len(found) for _, found in ranked]
        periods = [
            _period(publisher, line, found, mean, end)
            for (_, found), mean in zip(ranked, means, strict=True)
        ]
        # Locals that take turns to two ends, at an interval that is not allowed, become one train.
        are_locals = not railway.today.is_express[trips].any()
        if ranked and (is_simple or (are_locals and not all(periods))):
            mean = (
                (end - start) * ways / (len(trips) if is_simple else sum(map(len, common.values())))
            )
            if len(ranked) > 1 or is_simple:
                ranked, means, periods = ranked[:1], [mean], [None]
        for ((ends, stops), found), mean, period in zip(ranked, means, periods, strict=True):
            if railway.way(line, *ends) is None or railway.way(line, ends[1], ends[0]) is None:
                continue
            name = (
                railway.line_name([railway.today.trips[found[0]].route])
                if len(line) > 1
                else "Express"
            )
            listed = [ends[0], *sorted(stops - set(ends)), ends[1]]
            pattern = pattern_with(railway, line, listed, service.patterns, name)
            service = with_pattern(service, pattern)
            train = ServiceTrain(
                pattern.name, line, ends, period or publisher.nearest_interval(mean)
            )
            trains += _trains_like(
                publisher, train, found, max(1, round(period / mean)) if period else 1
            )
    return service, publisher.tidy(Band(start, end, (), tuple(trains)))


def with_pattern(service: Service, pattern: StoppingPattern) -> Service:
    """A service with one pattern more, or in place of the one of that name."""
    if pattern.name == LOCAL or pattern in service.patterns:
        return service
    others = (each for each in service.patterns if each.name != pattern.name)
    return service._replace(patterns=(*others, pattern))


def _by_direction(publisher: Publisher, line: Routes, trips: list[int]) -> list[Floats]:
    railway = publisher.railway
    way = np.array([railway.direction(line, railway.ways[n]) for n in trips])
    return [np.sort(railway.today.leaves[trips][way == each]) for each in (0, 1)]


def _period(
    publisher: Publisher, line: Routes, trips: list[int], mean: float, end: int
) -> int | None:
    """The shortest allowed interval after which most of some trips come again."""
    leaves = [set(each.tolist()) for each in _by_direction(publisher, line, trips)]
    for period in (each for each in publisher.intervals if 0.75 * mean < each < 4.5 * mean):
        again = [time + period in each for each in leaves for time in each if time + period < end]
        if sum(again) >= max(2, _REPEATS * len(again)):
            return period
    return None


def _trains_like(
    publisher: Publisher, train: ServiceTrain, trips: list[int], count: int
) -> Iterator[ServiceTrain]:
    """So many copies of a train, which leave as some of today's trips do."""
    railway, leaves = publisher.railway, _by_direction(publisher, train.routes, trips)
    if len(railway.directions) == 1:
        train = train._replace(direction=railway.directions[0])
    phases = [
        _phases(each if len(each) else leaves[1 - way], train.every, count, railway.step)
        for way, each in enumerate(leaves)
    ]
    for first in zip(*phases, strict=True):
        out, back = (first[way] if way in train.directions else None for way in (0, 1))
        yield train._replace(leaves=(out, back))


def _phases(leaves: Floats, every: int, count: int, step: int) -> list[int]:
    """The commonest times within a period, or else an even spread from the middle departure."""
    seen = Counter((leaves % every).astype(int).tolist()).most_common(count)
    if len(seen) == count and (count > 1 or seen[0][1] > len(leaves) / 2):
        return sorted(phase for phase, _ in seen)
    middle = leaves[len(leaves) // 2]
    return [round((middle + n * every / count) / step) * step for n in range(count)]


def nearest_service(publisher: Publisher, corridors: Sequence[Sequence[Routes]]) -> Service:
    """Bands like today's trips, with one for each run of hours that are alike."""
    service = Service()
    for lines in corridors:
        pieces = []
        for start, end in _hours(publisher, lines):
            service, band = nearest_band(publisher, service, lines, start, end)
            form = sorted(
                (each.pattern, each.routes, each.between, each.every) for each in band.trains
            )
            pieces.append((form, start, end))
        for _, alike in groupby(pieces, key=lambda piece: piece[0]):
            hours = list(alike)
            service, band = nearest_band(publisher, service, lines, hours[0][1], hours[-1][2])
            service = service.with_bands((), band) if band.trains else service
    return service


def regular_service(publisher: Publisher, lines: Sequence[Routes]) -> Service:
    """Bands that give some lines just today's trips, wherever those repeat for long.

    The odd trips among them are kept. Moves can then shift a line, or change it, at once.
    """
    service = Service()
    for line in lines:
        hours = publisher.hours_of(line)
        start, last = hours or (0, 0)
        while start + _WORTH_A_BAND <= last:
            best = None
            for end in range(start + _WORTH_A_BAND, last + _STRIDE, _STRIDE):
                with_patterns, near = nearest_band(
                    publisher, service, [line], start, min(end, last)
                )
                if not (band := _as_today(publisher, near)):
                    break
                best = with_patterns.with_bands((), band), band.end
            service, start = best or (service, start + _STRIDE)
    return service


def _as_today(publisher: Publisher, band: Band) -> Band | None:
    """A band with the trips kept that it has none for; None if any of its own is not today's."""
    railway, trips = publisher.railway, publisher.railway.replaced(band._replace(keep=frozenset()))
    todays = {(railway.ways[n], railway.today.leaves[n]): n for n in trips.tolist()}
    for train in band.trains:
        for way in train.directions:
            for time in range(train.leaves[way] or 0, band.end, train.every):
                trip = todays.pop((railway.way_of(train, way) or (), time), None)
                if trip is None or publisher.first_and_last[trip]:
                    return None
    keep = frozenset(railway.today.trips[n].label for n in todays.values())
    return band._replace(keep=keep) if band.trains and len(keep) <= len(trips) / 4 else None


def even_service(
    publisher: Publisher, corridors: Sequence[Sequence[Routes]], riders: Floats
) -> Service:
    """Evenly spaced locals on each line that has its track to itself, within the budget.

    Their frequency goes as the square root of each hour's riders, which makes waits least. It is
    never above that of today's peaks, which take all the trains, unless the fleet is to change.
    `riders` is the most aboard each of today's trips.
    """
    railway, service = publisher.railway, Service()
    today = railway.today
    limits, used = railway.baseline.limits, railway.baseline.today.resources
    further = 1 + limits.more_kilometres / max(used.train_kilometres, 1)
    more_trains = (limits.max_fleet or used.fleet) / max(used.fleet, 1)
    for (line,) in (lines for lines in corridors if len(lines) == 1):
        hours = _hours(publisher, [line])
        bands: list[Band] = []
        trips = [railway.replaced(Band(*each, line, ())) for each in hours]
        ends = [railway.usual_ends(line, each.tolist()) for each in trips]
        ways = [railway.way(line, *each) if each else None for each in ends]
        if not hours or not all(ways):
            continue
        length = np.array([today.tracks.kilometres[list(way or ())].sum() for way in ways])
        length *= len(railway.directions) * np.diff(hours)[:, 0]
        todays = np.array([today.kilometres[each].sum() for each in trips]) / length
        wanted = np.sqrt(
            [
                riders[each].sum() / (end - start)
                for each, (start, end) in zip(trips, hours, strict=True)
            ]
        )
        wanted = todays if railway.baseline.has_unknown_peaks or not wanted.all() else wanted
        scales = np.geomspace(0.2, 5, 200)[:, None] * todays.sum() / wanted.sum()
        most, budget = more_trains * np.percentile(todays, 90), further * (todays * length).sum()
        choices = (scales * wanted).clip(np.minimum(todays, 1 / 900), most)
        rates = choices[np.argmin(abs((choices * length).sum(axis=1) - budget))]
        for (start, end), between, rate in zip(hours, ends, rates, strict=True):
            every = publisher.nearest_interval(1 / rate)
            if bands and bands[-1].trains[0][2:4] == (between, every):
                bands[-1] = bands[-1]._replace(end=end)
            elif between:
                one_way = railway.directions[0] if len(railway.directions) == 1 else None
                train = ServiceTrain(LOCAL, line, between, every, direction=one_way)
                bands.append(Band(start, end, line, (train,)))
        service = service.with_bands((), *map(publisher.tidy, bands))
    return service


def _hours(publisher: Publisher, lines: Sequence[Routes]) -> list[tuple[int, int]]:
    """The hours in which some lines may be replanned. The first and the last may be longer."""
    hours = publisher.hours_of(tuple(route for line in lines for route in line))
    if hours is None:
        return []
    least = publisher.rules.shortest_band
    length = -(-least // 3600) * 3600 or 3600
    marks = range(hours[0] // 3600 * 3600, hours[1], length)
    return list(
        pairwise(
            [hours[0], *(t for t in marks if hours[0] + least <= t <= hours[1] - least), hours[1]]
        )
    )
