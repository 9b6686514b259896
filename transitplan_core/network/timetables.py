"""Reading a network's service day as a timetable."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core.arrays import Floats, Ints, bounds_of, ranges
from transitplan_core.gtfs import values
from transitplan_core.network import transfers
from transitplan_core.network.journey import Journey
from transitplan_core.network.lengths import link_kilometres
from transitplan_core.network.line import Station
from transitplan_core.network.listed_calls import (
    ListedCalls,
    days_runs,
    hop_seconds,
    in_a_row,
    listed_calls,
)
from transitplan_core.network.network import Network
from transitplan_core.network.skips import TrackFinder
from transitplan_core.network.stations import kilometres
from transitplan_core.timetable.day import CallTable, DayTimetable, DayTrip
from transitplan_core.timetable.tracks import TrackMap


def read_timetables(today: Network, *others: Network) -> tuple[DayTimetable, ...]:
    """Every rail trip of each network's date, all on one map of the track.

    Today's trips show where the track is, and which trains run through stations. A missing time
    is interpolated by distance.

    Args:
        today: From `open_network`.
        others: Changed feeds, opened on the same date.

    Returns:
        A timetable for each network, in order. Only those read together can be compared.

    Raises:
        InputError: If no train runs on the date in one of them.
    """
    networks = (today, *others)
    runs = [days_runs(network) for network in networks]
    for network, found in zip(networks, runs, strict=True):
        if not any(label.is_counted for _, label in found):
            raise network.no_service(())
    stations, position = _number_stations(networks, runs)
    listed = [
        listed_calls(network, [journey for journey, _ in found], position)
        for network, found in zip(networks, runs, strict=True)
    ]
    finder = TrackFinder(stations, hop_seconds(listed[0]), in_a_row(listed[0]))
    own = _stations_by_route(runs[0], position)
    laid = [
        _at_every_station(calls, [label.route for _, label in found], finder, own)
        for calls, found in zip(listed, runs, strict=True)
    ]
    tracks = _track_map(today, stations, position, laid)
    return tuple(_timetable(tracks, *each) for each in zip(networks, runs, laid, strict=True))


Runs = Sequence[tuple[Journey, DayTrip]]


def _number_stations(
    networks: Sequence[Network], runs: Sequence[Runs]
) -> tuple[list[Station], dict[str, int]]:
    """The stations line by line, longest first, and each one's place by any of its `stop_id`s."""
    stations: list[Station] = []
    position: dict[str, int] = {}
    for network, found in zip(networks, runs, strict=True):
        patterns = {journey.pattern.stations for journey, _ in found}
        for pattern in sorted(patterns, key=lambda each: (-len(each), each)):
            for station in map(network.stations.__getitem__, pattern):
                stops = (station.id, *station.stop_ids)
                known = next((position[stop] for stop in stops if stop in position), len(stations))
                if known == len(stations):
                    stations.append(station)
                position |= {stop: known for stop in stops if stop not in position}
    return stations, position


def _stations_by_route(runs: Runs, position: dict[str, int]) -> dict[str, set[int]]:
    found: dict[str, set[int]] = defaultdict(set)
    for route, pattern in {(journey.route, journey.pattern) for journey, _ in runs}:
        found[route].update(position[station] for station in pattern.stations)
    return found


def _at_every_station(
    calls: ListedCalls, routes: Sequence[str], finder: TrackFinder, own: dict[str, set[int]]
) -> ListedCalls:
    """The calls, with an untimed one at each station that a train runs through."""
    here, size = calls.hops, int(calls.station.max()) + 1
    keys = calls.station[here] * size + calls.station[here + 1]
    distinct, examples, kind = np.unique(keys, return_index=True, return_inverse=True)
    paths = [
        finder.path(divmod(key, size), own.get(routes[trip], ()))[:-1]
        for key, trip in zip(distinct.tolist(), calls.trip[here[examples]].tolist(), strict=True)
    ]
    lengths = np.array([len(path) for path in paths], np.int64)
    counts = np.ones(len(calls.trip), np.int64)
    counts[here] = lengths[kind]
    firsts, laid = bounds_of(counts)[:-1], calls.where(np.repeat(np.arange(len(counts)), counts))
    along = np.concatenate(paths)[ranges(bounds_of(lengths)[kind], lengths[kind])]
    laid.station[ranges(firsts[here], lengths[kind])] = along
    is_passed = np.ones(len(laid.trip), bool)
    is_passed[firsts] = False
    laid.arrival[is_passed] = laid.departure[is_passed] = np.nan
    laid.boards[is_passed] = laid.alights[is_passed] = False
    laid.row[is_passed] = -1
    return laid


def _link_keys(calls: ListedCalls, stations: int) -> Ints:
    """For each call, a number for the link that it leaves by, or -1."""
    keys, here = np.full(len(calls.trip), -1), calls.hops
    keys[here] = calls.station[here] * stations + calls.station[here + 1]
    return keys


def _track_map(
    today: Network, stations: list[Station], position: dict[str, int], laid: Sequence[ListedCalls]
) -> TrackMap:
    keys = [_link_keys(calls, len(stations)) for calls in laid]
    distinct = np.unique(np.concatenate([each[each >= 0] for each in keys]))
    links = [np.where(each >= 0, np.searchsorted(distinct, each), -1) for each in keys]
    starts, ends = np.divmod(distinct, len(stations))
    # A changed feed adds a way through a station only where it adds track.
    through, todays = _through(links[0]), set(links[0].tolist())
    through |= {
        pair: None for each in links[1:] for pair in _through(each) if not todays >= set(pair)
    }

    pairs = zip(starts.tolist(), ends.tolist(), strict=True)
    straight = np.array([kilometres(stations[a], stations[b]) or np.nan for a, b in pairs])
    lengths = link_kilometres(straight, _along_shapes(today, laid[0], links[0], len(distinct)))
    stated = transfers.stated_seconds(today)
    walks = transfers.walks_between(today, position, stated)
    tracks = TrackMap(tuple(stations), starts, ends, lengths, through, walks)
    stops = _usual_stops(today, laid[0], links[0], len(distinct)) if stated else []
    seconds = transfers.transfers_between(tracks, stops, stated)
    timed = transfers.timed_transfers(today, position)
    return replace(tracks, transfers=seconds, timed_transfers=timed)


def _through(links: Ints) -> dict[tuple[int, int], None]:
    """The pairs of links that follow each other, the commonest first."""
    here, size = np.flatnonzero((links[:-1] >= 0) & (links[1:] >= 0)), int(links.max()) + 1
    keys, counts = np.unique(links[here] * size + links[here + 1], return_counts=True)
    return {divmod(key, size): None for key in keys[np.argsort(-counts, kind="stable")].tolist()}


def _along_shapes(network: Network, calls: ListedCalls, links: Ints, size: int) -> Floats:
    """Each link's length by `shape_dist_traveled`, in the feed's own unit, or NaN."""
    along, table = np.full(size, np.nan), network.feed.table("stop_times")
    if "shape_dist_traveled" in table:
        here = np.flatnonzero((links[:-1] >= 0) & (calls.row[:-1] >= 0) & (calls.row[1:] >= 0))
        here = here[np.unique(links[here], return_index=True)[1]]
        cells = (network.schedule.calls.row[calls.row[each]] for each in (here, here + 1))
        start, end = (
            values.numbers(network.feed, "stop_times", table["shape_dist_traveled"].iloc[rows], {})
            for rows in cells
        )
        along[links[here]] = end - start
    return along


def _usual_stops(
    network: Network, calls: ListedCalls, links: Ints, size: int
) -> list[tuple[str, str]]:
    """The `stop_id` that each link's trains mostly leave from, and the one that they reach."""
    schedule, sides = network.schedule, []
    for rows in (calls.row, np.roll(calls.row, -1)):
        known = (links >= 0) & (rows >= 0)
        seen = pd.DataFrame({"link": links[known], "stop": schedule.calls.stop[rows[known]]})
        usual = seen.value_counts().reset_index().drop_duplicates("link")
        stop_of = dict(zip(usual["link"].tolist(), usual["stop"].tolist(), strict=True))
        sides.append([schedule.stop_ids[stop_of[k]] if k in stop_of else "" for k in range(size)])
    return list(zip(*sides, strict=True))


def _timetable(tracks: TrackMap, network: Network, runs: Runs, laid: ListedCalls) -> DayTimetable:
    trips, sizes = np.unique(laid.trip, return_counts=True)
    bounds, keys = bounds_of(sizes), _link_keys(laid, len(tracks.stations))
    known = tracks.starts * len(tracks.stations) + tracks.ends
    link = np.where(keys >= 0, np.searchsorted(known, keys), -1)
    stops, timed = laid.boards | laid.alights, np.isfinite(laid.arrival)
    arrival, departure = _interpolated(laid, np.append(tracks.kilometres, 1)[link], stops)
    arrival[bounds[:-1]], departure[bounds[1:] - 1] = (
        departure[bounds[:-1]],
        arrival[bounds[1:] - 1],
    )
    boards, alights = laid.boards & (link >= 0), laid.alights & (np.roll(link, 1) >= 0)
    calls = CallTable(bounds, laid.station, link, arrival, departure, stops, timed, boards, alights)
    kept = [runs[n] for n in trips.tolist()]
    return DayTimetable(tracks, network.date, tuple(_tied(network, tracks, kept, calls)), calls)


def _interpolated(calls: ListedCalls, lengths: Floats, stops: np.ndarray) -> tuple[Floats, Floats]:
    places, timed = np.arange(len(stops)), np.isfinite(calls.arrival)
    before = np.maximum.accumulate(np.where(timed, places, 0))[~timed]
    after = np.minimum.accumulate(np.where(timed, places, len(places))[::-1])[::-1][~timed]
    distance = np.cumsum(lengths) - lengths
    share = (distance[~timed] - distance[before]) / (distance[after] - distance[before])
    times = calls.departure[before] + share * (calls.arrival[after] - calls.departure[before])
    arrival, departure = calls.arrival.copy(), calls.departure.copy()
    arrival[~timed] = departure[~timed] = times.round()
    return arrival, departure


def _tied(network: Network, tracks: TrackMap, runs: Runs, calls: CallTable) -> Iterable[DayTrip]:
    """The trips' labels, with the reason why any cannot be replanned alone."""
    coupled, positions = _coupled(network, [label for _, label in runs], calls), {}
    for n, (journey, label) in enumerate(runs):
        if journey.pattern not in positions:
            along = calls.station[calls.bounds[n] : calls.bounds[n + 1]].tolist()
            positions[journey.pattern] = {tracks.stations[s].id: k for k, s in enumerate(along)}
        if n in coupled:
            yield label._replace(tie="divides")
        elif any(ends := network.running_on.at_ends(journey, positions[journey.pattern])):
            yield label._replace(tie="runs on", tied_ends=ends)
        else:
            yield label


def _coupled(network: Network, labels: Sequence[DayTrip], calls: CallTable) -> set[int]:
    """The trips that run two links or more at the very times of another, as portions do.

    Metros do not couple: equal times on two of their routes only show how the feed was made.
    """
    here = np.flatnonzero((calls.link >= 0) & calls.timed & np.roll(calls.timed, -1))
    here = here[np.lexsort((calls.arrival[here + 1], calls.departure[here], calls.link[here]))]
    keys = np.array([calls.link[here], calls.departure[here], calls.arrival[here + 1]])
    alike = np.flatnonzero((keys[:, 1:] == keys[:, :-1]).all(axis=0))
    trip = calls.trip[here]
    pairs = Counter(zip(trip[alike].tolist(), trip[alike + 1].tolist(), strict=True))

    def may_couple(pair: tuple[int, int]) -> bool:
        routes = {labels[n].route for n in pair}
        return len(routes) == 1 or not all(network.routes[route].is_metro for route in routes)

    return {n for pair, links in pairs.items() if links > 1 and may_couple(pair) for n in pair}
