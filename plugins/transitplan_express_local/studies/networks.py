"""`screen --day`: a feed's networks, which are sets of routes that share track or riders."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import networkx as nx

from transitplan_core import (
    DayTimetable,
    Demand,
    Feed,
    InputError,
    Window,
    open_network,
    read_timetables,
)
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.planning.day_question import refuse_over_a_day
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.words import line_name
from transitplan_express_local.studies.days import DayJob, search_days
from transitplan_express_local.studies.ranking import Entry
from transitplan_express_local.studies.screening import Screening, reason_of

_ROUTES_NAMED = 3


def networks_of(today: DayTimetable, demand: Demand, routes: Routes) -> list[Routes]:
    """Some routes, in groups between which no train and no rider passes.

    Riders whose two stations lie on no one track are taken to change as seldom as they can.
    """
    tracks, calls = today.tracks, today.calls
    on_track: nx.Graph[object] = nx.Graph()
    stops = {}
    for route in today.routes:
        ours = today.of_routes([route])[calls.trip]
        links = set(calls.link[ours & (calls.link >= 0)].tolist())
        on_track.add_node(route)
        on_track.add_edges_from(
            (route, frozenset((tracks.starts[k], tracks.ends[k]))) for k in links
        )
        stops[route] = set(calls.station[ours & calls.stops].tolist())
    groups = [[r for r in today.routes if r in each] for each in nx.connected_components(on_track)]

    # Stations go by their places, and groups by negative numbers.
    changes: nx.Graph[int] = nx.Graph(sorted(tracks.walks))
    for number, group in enumerate(groups, 1):
        changes.add_edges_from((-number, k) for route in group for k in sorted(stops[route]))
    together = nx.utils.UnionFind(range(-len(groups), 0))
    pairs = demand.pairs[demand.pairs["riders"] > 0].drop_duplicates(["origin", "destination"])
    for origin, destinations in pairs.groupby("origin")["destination"] if len(groups) > 1 else ():
        start = tracks.position.get(str(origin), len(tracks.stations))
        ways = nx.single_source_shortest_path(changes, start) if start in changes else {}
        for end in (tracks.position[each] for each in destinations if each in tracks.position):
            together.union(*(node for node in ways.get(end, ()) if node < 0))
    joined = [{route for n in each for route in groups[-n - 1]} for each in together.to_sets()]
    found = [tuple(route for route in routes if route in each) for each in joined]
    return sorted(filter(None, found), key=lambda each: routes.index(each[0]))


class ByDay(Screening[DayJob]):
    """The best day for each network, with today's trains and train-kilometres."""

    def screen_feed(self, source: object, windows: Sequence[Window]) -> None:
        """A setting that no day can honour is an error, and not each feed's reason."""
        refuse_over_a_day(self._day_settings)
        super().screen_feed(source, windows)

    @cached_property
    def _day_settings(self) -> DayPlanSettings:
        given = self._settings.values_for(DayPlanSettings)
        return DayPlanSettings.parse(
            {k: v for k, v in given.items() if v is not None} | {"window": "day"}
        )

    def _parts(self, feed: Feed, window: Window, blank: Entry) -> list[tuple[Entry, DayJob]]:
        settings = self._day_settings.model_copy(update={"window": window})
        network = open_network(feed, settings)
        (today,) = read_timetables(network)
        wanted = network.named_routes or network.routes
        if not (routes := tuple(route for route in wanted if route in today.routes)):
            raise network.no_service(network.named_routes)
        demand, parts = self._host.read_day_demand(network, routes, settings), []
        for group in networks_of(today, demand, routes):
            name = line_name(network, group)
            if len(names := name.split(" + ")) > _ROUTES_NAMED:
                name = f"{names[0]} and {len(names) - 1} more"
            calls = today.take(today.of_routes(group)).calls
            entry = replace(
                blank,
                date=str(network.date),
                routes=group,
                name=name,
                stations=len(set(calls.station[calls.stops].tolist())),
                demand_basis=demand.basis,
            )
            own = settings.model_copy(update={"route": group, "date": network.date, "demand": ()})
            parts.append((entry, DayJob(feed, demand, own)))
        return parts

    def _plan(self, parts: Sequence[tuple[Entry, DayJob]], activity: str) -> None:
        store, scheduler = self._store, self._settings.scheduler
        jobs = [job._replace(saved=store.load_day(job) if store else None) for _, job in parts]
        for place, found in search_days(jobs, activity, self._watcher, scheduler):
            entry = parts[place][0]
            if isinstance(found, InputError):
                self._add(replace(entry, reason=reason_of(found)))
                continue
            self._resumed += found.is_resumed
            self._warnings += found.warnings
            if store and not found.is_resumed:
                store.save_day(jobs[place], found.best)
            self._add(replace(entry, day=found.best))
