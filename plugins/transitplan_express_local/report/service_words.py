"""What a service changes, in a planner's words."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transitplan_express_local.planning.day_result import DayResult
from transitplan_express_local.report.text import counted
from transitplan_express_local.service.occupancy import Floats
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.service import LOCAL, Band, ServiceTrain
from transitplan_express_local.service.words import hours

_SHARES = {
    1: "every train",
    2: "every other train",
    3: "every third train",
    4: "every fourth train",
}
_STATIONS_LISTED = 6


class BandChange(NamedTuple):
    """One line in one band. They sort by line and then by time.

    Attributes:
        weight: How many of today's riders it touches, and how much.
    """

    line: int
    start: int
    words: str
    weight: float


def band_changes(result: DayResult) -> list[BandChange]:
    """A sentence for each line of each band."""
    railway, found = result.question.railway, []
    loads = np.maximum.reduceat(result.comparison.today.loads, railway.today.calls.firsts)
    for whole in result.service.bands:
        start, end = max(whole.start, railway.window.start), min(whole.end, railway.window.end)
        for number, line in enumerate(railway.lines if start < end else ()):
            if not (routes := tuple(route for route in line if route in whole.routes)):
                continue
            trains = tuple(train for train in whole.trains if train.routes[0] in line)
            band = Band(start, end, routes, trains)
            old = railway.replaced(band)
            words, change = _trains_in_words(railway, band, old.tolist())
            kept = len(old) - len(railway.replaced(band._replace(keep=whole.keep)))
            words += f"; {counted(kept, 'trip')} of today's kept" if kept else ""
            is_then = (railway.today.leaves >= start) & (railway.today.leaves < end)
            stay = (is_then & railway.of(routes) & railway.in_scope & ~railway.replaceable).sum()
            words += f"; besides {counted(stay, 'trip')} that cannot be replaced" if stay else ""
            name = railway.line_name(routes)
            name = "All routes" if " + " in name and [routes] == railway.lines else name
            weight = loads[old].sum() * (change + 0.02)
            found.append(BandChange(number, start, f"{name}, {hours(band)}: {words}", weight))
    return sorted([*found, *_through_changes(result, loads)])


def _through_changes(result: DayResult, loads: Floats) -> Iterator[BandChange]:
    """A sentence for each line whose through trips change."""
    railway, leaves = result.question.railway, result.question.railway.today.leaves
    patterns = {railway.through_trip[each.label]: each.pattern for each in result.service.through}
    for number, line in enumerate(railway.lines):
        ours = [n for n, stretch in railway.through.items() if stretch.routes == line]
        if changed := [n for n in ours if n in patterns]:
            start, end = int(leaves[changed[0]]), int(leaves[changed[-1]])
            then = counted(sum(start <= leaves[n] <= end for n in ours), "through trip")
            counts = Counter(patterns[n] for n in changed).most_common()
            words = " and ".join(f"{count} as {name}" for name, count in counts)
            span = hours(Band(start // 60 * 60, end // 60 * 60 + 60, line, ()))
            words = f"of {then}, {words}, at today's times at the border"
            weight = 0.3 * loads[changed].sum()
            yield BandChange(number, start, f"{railway.line_name(line)}, {span}: {words}", weight)


def _trains_in_words(railway: Railway, band: Band, replaced: list[int]) -> tuple[str, float]:
    """The words, and roughly how large the change is. Intervals are those on the busiest link."""
    if not band.trains:
        return "no trains", 1
    rates, ways = defaultdict[int, float](float), len(railway.directions)
    for train in band.trains:
        for direction in train.directions:
            for link in railway.way_of(train, direction) or ():
                rates[link] += 1 / train.every
    todays = Counter(link for trip in replaced for link in railway.ways[trip])
    link = max(rates, key=lambda each: (round(rates[each], 9), todays[each]))
    both = [link, int(railway.tracks.opposite[link])][:ways]
    rate = sum(rates.get(each, 0) for each in both) / ways
    old_rate = sum(todays[each] for each in both) / ways / (band.end - band.start)
    parts = [f"every {_minutes(rate)}"]
    if not old_rate:
        parts[0] = f"a new train {parts[0]}"
    elif abs(rate / old_rate - 1) < 0.03:
        parts[0] += ", as today"
    else:
        parts[0] += f" instead of {round(1 / old_rate / 60, 1):g}"
    kinds = defaultdict[tuple[str, bool], float](float)
    unpinned = [train._replace(leaves=(None, None)) for train in band.trains]
    for train in unpinned:
        if (
            train.direction is not None
            and train._replace(direction=1 - train.direction) in unpinned
        ):
            if train.direction:
                continue  # with its mirror, it is one train that runs both ways
            train = train._replace(direction=None)
        if does := " and ".join(_differences(railway, band, train)):
            kinds[does, len(train.directions) == ways] += 1 / train.every
    for (does, runs_each_way), own in kinds.items():
        one_in = round(rate / own)
        is_share = runs_each_way and abs(rate / own - one_in) < 0.02 and one_in in _SHARES
        parts.append(f"{_SHARES[one_in] if is_share else f'a train every {_minutes(own)}'} {does}")
    return "; ".join(parts), abs(1 - old_rate / rate) + 0.3 * len(kinds)


def _minutes(rate: float) -> str:
    minutes = round(1 / rate / 60, 1)
    return "minute" if minutes == 1 else f"{minutes:g} minutes"


def _differences(railway: Railway, band: Band, train: ServiceTrain) -> Iterator[str]:
    """How a train is unlike a local between today's usual ends.

    It turns short at a station on their way. Any other end, as that of a branch, it runs to.
    """
    tracks, names = railway.tracks, railway.index.stations
    if train.pattern != LOCAL:
        yield f"is {train.pattern}"
    usual = railway.ends_in(band.routes, band.start, band.end) or train.between
    way = railway.way(band.routes, *usual) or railway.way(band.routes, *usual[::-1])
    on_the_way = {tracks.stations[k].id for k in tracks.stations_along(way)} if way else set()
    for verb, is_short in (("turns at", True), ("runs to", False)):
        ends = [
            end for end in train.between if end not in usual and (end in on_the_way) == is_short
        ]
        if ends:
            yield f"{verb} {' and '.join(names[end].name for end in ends)}"
    if train.direction is not None and len(railway.directions) > 1:
        yield f"runs only from {names[train.between[train.direction]].name}"


def expresses_in_words(result: DayResult, in_full: bool = True) -> str:
    """Each pattern's stops or skips, whichever is the shorter list; or that there is none.

    Args:
        result: With the service.
        in_full: Whether to name the stations of a long list, and not only count them.
    """
    railway, service, found = result.question.railway, result.service, {}
    for pattern, routes, way in sorted(railway.runs(service), key=lambda each: len(each[2])):
        stations = [railway.tracks.stations[k] for k in railway.tracks.stations_along(way)]
        stopping = railway.stops(service.pattern(pattern), routes, way)
        skipped = railway.skipped(service.pattern(pattern), routes, way)
        skips = [each.name for each in stations if each.id in skipped]
        stops = [each.name for each, stops in zip(stations, stopping, strict=True) if stops]
        verb, names = ("skips", skips) if len(skips) < len(stops) else ("stops at", stops)
        count = f"{len(names)} of {len(skips) + len(stops)} stations"
        if skips:
            is_listed = in_full or len(names) <= _STATIONS_LISTED
            found[pattern] = f"{pattern} {verb} {', '.join(names) if is_listed else count}"
    none = "none: every new train stops everywhere"
    return ". ".join(found.values()) or (none if result.name else "none was found that saves time")
