"""From what the user typed to the baseline that a day is judged against."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np

from transitplan_core.day_settings import DaySettings, RiderSettings, TrackSettings
from transitplan_core.demand.day import Demand
from transitplan_core.errors import InputError
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.day_riders import TrainSizes
from transitplan_core.evaluation.limits import OperatingLimits
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.running_times import loses_its_place
from transitplan_core.names import split_names
from transitplan_core.network.groups import chosen_routes
from transitplan_core.network.network import Network
from transitplan_core.network.routes import resolve_routes
from transitplan_core.network.station_index import StationIndex
from transitplan_core.timetable.day import DayTimetable
from transitplan_core.timetable.overtaking import overtaking_stations
from transitplan_core.timetable.paths import direction_of, line_on, longest_paths

_APPRAISAL = RiderModel(
    "mixed", wait_weight=2, transfer_penalty=240, long_wait_weight=0.5, crowding=1.8
)


def baseline_for(
    network: Network, today: DayTimetable, demand: Demand | None, settings: DaySettings
) -> Baseline:
    """Measure today's timetable as some settings ask.

    Args:
        network: Opened with the settings.
        today: Its timetable, from `read_timetables`.
        demand: From `Host.read_day_demand`, or None to judge only the trains.
        settings: The routes, the window, the riders and the rules.

    Returns:
        What `judge` takes.

    Raises:
        InputError: If the routes do not run, or a setting names no station, section or route.
    """
    routes = running_routes(network, today)
    names = _Names(network, today, routes)
    express = names.in_directions(settings, "express_track", names.sections)
    passing = names.in_directions(
        settings, "passing", lambda entries, flag: names.passing(entries, flag, express)
    )
    in_window = (today.leaves >= settings.window.start) & (today.leaves < settings.window.end)
    share = float((settings.train_km or "100%").replace("least", "100%")[:-1]) / 100
    turnbacks = [name for name in names.split(settings.turnback) if not names.is_today(name)]
    limits = OperatingLimits(
        settings.min_departure_gap,
        settings.min_headway,
        settings.min_clearance,
        settings.margin,
        passing,
        express,
        turnaround=settings.turnaround,
        max_fleet=settings.max_fleet,
        turnbacks=frozenset(names.stations(turnbacks, "--turnback")),
        more_kilometres=(share - 1) * today.kilometres[today.of_routes(routes) & in_window].sum(),
        stop_times=names.stop_times(settings),
        is_one_way=settings.direction != "both",
    )
    return Baseline.of(
        today,
        demand,
        routes=routes,
        window=settings.window,
        model=rider_model(settings),
        sizes=_train_sizes(network, routes, settings),
        limits=with_track_settings(limits, network, today, settings),
    )


def running_routes(network: Network, today: DayTimetable) -> tuple[str, ...]:
    """The routes that were named and run on the date, or else those of the only rail line.

    Args:
        network: It has the routes that were named.
        today: The network's timetable.

    Returns:
        Their `route_id`s.

    Raises:
        InputError: If none runs, or a fault of the feed touches them.
    """
    named = chosen_routes(network)
    network.check_faults(named)
    if routes := tuple(route for route in named if route in today.routes):
        return routes
    raise network.no_service(named)


def with_track_settings(
    limits: OperatingLimits, network: Network, today: DayTimetable, settings: TrackSettings
) -> OperatingLimits:
    """Some limits, with the track, the longest interval and the waivers that a user gave.

    Args:
        limits: Those so far.
        network: Whose names the stations go by.
        today: Its timetable.
        settings: What was given.

    Returns:
        The limits.

    Raises:
        InputError: If a setting names no station or section.
    """
    names, single, calls = _Names(network, today, today.routes), None, today.calls
    if settings.single_track:
        single = frozenset(names.sections(settings.single_track, "--single-track"))
    terminals = {*calls.station[calls.lasts].tolist(), *limits.turnbacks}
    tracks = names.by_station(settings.turnback_tracks, "--turnback-tracks", terminals)
    return replace(
        limits,
        single_track=single,
        turnback_tracks={station: int(count) for station, count in tracks.items()},
        longest_interval=settings.longest_interval,
        waived=frozenset(settings.waive),
    )


def rider_model(settings: RiderSettings) -> RiderModel:
    """The riders that some settings ask for."""
    usual = _APPRAISAL if settings.riders == "appraisal" else RiderModel(settings.riders)
    names = ("wait_weight", "long_wait_weight", "transfer_penalty", "crowding")
    given = {name: getattr(settings, name) for name in names}
    return replace(usual, **{name: value for name, value in given.items() if value is not None})


def _train_sizes(network: Network, routes: Sequence[str], settings: RiderSettings) -> TrainSizes:
    def by_route(entries: Sequence[str]) -> dict[str, float]:
        found: dict[str, float] = {}
        for name, _, size in (entry.rpartition("=") for entry in entries):
            ids = resolve_routes(network.routes, [name], network.feed.name) if name else [""]
            found |= dict.fromkeys(ids, float(size))
        return found

    sizes = TrainSizes(by_route(settings.capacity), by_route(settings.seats))
    every = [*routes, *network.routes]
    for route, seats, capacity in zip(every, *sizes.of(every), strict=True):
        if np.isfinite(capacity) and seats >= capacity:
            raise InputError(
                f"--seats {seats:g}: a train of route {route} holds only {capacity:g} in all.",
                "Give fewer seats than --capacity, which includes those who stand.",
            )
    return sizes


class _Names:
    """Turns the names in settings into stations and links of the map."""

    def __init__(self, network: Network, today: DayTimetable, routes: Sequence[str]) -> None:
        self._today, self._tracks, self._routes = today, today.tracks, routes
        self._index: StationIndex = network.index.among(today.tracks.stations)
        self._window = network.window

    def split(self, entries: Sequence[str]) -> list[str]:
        return split_names(entries, lambda text: bool(self._index.matches(text)))

    def is_today(self, name: str) -> bool:
        return name.lower() == "today" and name not in self._tracks.position

    def stations(self, entries: Sequence[str], flag: str) -> set[int]:
        return {self._tracks.position[each] for each in self._index.listed(entries, flag)}

    def by_station(
        self, entries: Sequence[str], flag: str, usual: Collection[int]
    ) -> dict[int, float]:
        """Values given as `30` for the usual stations, or as `NAME=45`."""
        found: dict[int, float] = {}
        for name, _, value in sorted(entry.rpartition("=") for entry in entries):
            found |= dict.fromkeys(self.stations([name], flag) if name else usual, float(value))
        return found

    def stop_times(self, settings: DaySettings) -> dict[int, tuple[float, float, float]]:
        every = range(len(self._tracks.stations))
        dwell, starting, stopping = (
            self.by_station(getattr(settings, name), "--" + name.replace("_", "-"), every)
            for name in ("min_dwell", "accelerate", "brake")
        )
        return {
            k: (dwell.get(k, np.nan), starting.get(k, np.nan), stopping.get(k, np.nan))
            for k in sorted({*dwell, *starting, *stopping})
        }

    def in_directions(
        self,
        settings: DaySettings,
        name: str,
        links_of: Callable[[Sequence[str], str], Iterator[int]],
    ) -> frozenset[int]:
        """The links of a setting, and of its form for each direction those that run that way."""
        flag = "--" + name.replace("_", "-")
        found = set(links_of(getattr(settings, name), flag))
        for way in (0, 1):
            links = links_of(getattr(settings, f"{name}_{way}"), f"{flag}-{way}")
            found |= {link for link in links if direction_of(self._today, [link]) == way}
        return frozenset(found)

    def sections(self, entries: Sequence[str], flag: str) -> Iterator[int]:
        """The links, both ways, of each `A..B`, or of `all` or `none`."""
        tracks, graph = self._tracks, nx.Graph(list(self._tracks.link))
        for section in split_names(entries, lambda text: bool(self._index.section_ends(text))):
            if section.lower() in ("all", "none"):
                yield from tracks.link.values() if section.lower() == "all" else ()
                continue
            names = self._index.section_ends(section) or section.split("..")
            found = self._index.resolve(names, flag, "in the network") if len(names) == 2 else []
            ends = [tracks.position[each] for each in found]
            if len(set(ends)) != 2 or not nx.has_path(graph, *ends):
                example = "..".join(tracks.stations[k].id for k in next(iter(tracks.link)))
                raise InputError(
                    f'{flag}: "{section}" is not a section between two stations of one track.',
                    f"Give its two ends, as in {flag} {example}.",
                )
            for pair in pairwise(nx.shortest_path(graph, ends[0], ends[1])):
                yield from (tracks.link[way] for way in (pair, pair[::-1]) if way in tracks.link)

    def passing(self, entries: Sequence[str], flag: str, express: Collection[int]) -> Iterator[int]:
        """The links that leave the stations named, and for `today` those where trains overtake."""
        names, today, tracks = self.split(entries), self._today, self._tracks
        stations = self.stations([name for name in names if not self.is_today(name)], flag)
        yield from np.flatnonzero(np.isin(tracks.starts, list(stations))).tolist()
        if not any(map(self.is_today, names)):
            return
        overtaken = set(today.calls.link[loses_its_place(today.calls)].tolist())
        for path in longest_paths(today, today.of_routes(self._routes)):
            if overtaken.isdisjoint(path) or tracks.is_loop(path):
                continue
            line = line_on(today, path, today.routes, self._window)
            found = overtaking_stations(line, [k for k, link in enumerate(path) if link in express])
            yield from (link for link in path if tracks.stations[tracks.starts[link]].id in found)
