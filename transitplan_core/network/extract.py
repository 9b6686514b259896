"""Extracting lines from a network."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from transitplan_core.errors import InputError
from transitplan_core.gtfs.limits import MAX_LINE_STATIONS, MAX_LINE_TRAINS_AN_HOUR, check_limit
from transitplan_core.gtfs.read import read_feed
from transitplan_core.network.groups import chosen_routes
from transitplan_core.network.journey import Journey
from transitplan_core.network.line import Line
from transitplan_core.network.make_line import make_line
from transitplan_core.network.network import Network
from transitplan_core.network.paths import StationOrder, cut_loops, is_loop, order_of
from transitplan_core.network.projection import Projection
from transitplan_core.network.station_index import StationIndex
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import LineSettings
from transitplan_core.times import format_clock


class EmptyWindowError(InputError):
    """No train of a line leaves in the window."""


def open_network(source: Any, settings: LineSettings | None = None) -> Network:
    """Read a feed and build its network.

    Args:
        source: Anything that `read_feed` takes.
        settings: The date, the window, the code page and any routes that are not rail.

    Returns:
        The stations, links and trips on that date.

    Raises:
        InputError: The feed cannot be read, or has no such route.
    """
    return Network(read_feed(source, settings.encoding if settings else None), settings)


def extract_lines(
    network: Network, settings: LineSettings, routes: Sequence[str] | None = None
) -> list[Line]:
    """The directions of a line that the settings ask for.

    With both directions, `from` and `to` name the ends in either order. With one, and only one
    of them given, it is where that direction starts or ends.

    Args:
        network: From `open_network`.
        settings: The direction and the ends.
        routes: The line's `route_id`s. By default those that the network was opened with, or else
            those of its only rail line.

    Returns:
        A `Line` for each direction in which a train leaves in the window.

    Raises:
        InputError: No train leaves in the window, or the routes or the ends give no one path.
    """
    extraction = _Extraction(network, tuple(routes or chosen_routes(network)), settings)
    wanted = (0, 1) if settings.direction == "both" else (int(settings.direction),)
    lines = [line for direction in wanted if (line := extraction.line(direction))]
    if not lines:
        raise extraction.empty_window(settings.direction)
    return lines


def line_along(network: Network, like: Line) -> Line:
    """The trips that another feed runs over a line's stations.

    Args:
        network: The other feed's.
        like: The line whose stations and direction to take.

    Returns:
        The same stations and direction, with that feed's trips.

    Raises:
        InputError: The network lacks one of the stations, or runs no train along them.
    """
    for station in like.stations:
        if station.id not in network.station_of:
            raise InputError(
                f'{network.feed.name}: no train calls at "{station.name}" ({station.id}).',
                "Both feeds must use the same stop ids. Choose a shared part with --from and --to.",
            )
    path = [network.station_of[station.id] for station in like.stations]
    routes = tuple(network.named_routes or like.routes)
    network.check_faults(routes, str(like.direction))
    projection = Projection(network, routes, path)
    if not projection.journeys:
        raise network.no_service(routes)
    return make_line(network, routes, like.direction, projection, [])


class _Extraction:
    def __init__(self, network: Network, routes: tuple[str, ...], settings: LineSettings) -> None:
        self._network, self._routes, window = network, routes, network.window
        network.check_faults(routes, settings.direction)
        self._journeys = [journey for journey in network.journeys if journey.route in routes]
        self._running = [journey for journey in self._journeys if journey.runs_in(window)]
        if not self._running and all(journey.day for journey in self._journeys):
            raise network.no_service(routes)
        if not self._running:
            raise self.empty_window("both")
        leaving = sum(journey.leaves in window for journey in self._running)
        hourly = round(leaving * 3600 / max(3600, window.seconds))
        check_limit(
            network.feed.name, hourly, MAX_LINE_TRAINS_AN_HOUR, "trains an hour on one line"
        )
        trips = Counter(order_of(journey.pattern.stations) for journey in self._journeys)
        index = StationIndex(
            network.stations[s] for s in sorted({s for order in trips for s in order})
        )
        first, last = (
            index.resolve([name], option, "on the route")[0] if name else None
            for name, option in ((settings.from_, "--from"), (settings.to, "--to"))
        )
        looping = sum(count for order, count in trips.items() if is_loop(order))
        if 2 * looping >= trips.total():
            if not (first and last):
                raise self._loop_error(max(filter(is_loop, trips), key=trips.__getitem__))
            trips = cut_loops(self._going_round(settings.direction) or trips, first, last)
        self._order = StationOrder(trips)
        self._backward_is = self._backward_direction()
        self._ends = self._choose_ends(first, last, settings.direction)
        self._given = {first, last}

    def _going_round(self, direction: str) -> Counter[tuple[str, ...]]:
        """The patterns of one `direction_id`, which picks the way round a circle."""
        labels = self._network.schedule.directions
        journeys = [journey for journey in self._journeys if labels[journey.trip] == direction]
        return Counter(order_of(journey.pattern.stations) for journey in journeys)

    def _loop_error(self, order: tuple[str, ...]) -> InputError:
        again = next(k for k, station in enumerate(order) if station in order[:k])
        end = again // 2 if order[again] == order[0] else again - 1
        return InputError(
            f"Route {', '.join(self._routes)} is a loop: its trains come back to "
            f"{self._network.stations[order[again]].name}, so it has no two ends.",
            f"Choose a stretch with --from and --to, as in --from {order[0]} --to {order[end]}.",
        )

    def empty_window(self, direction: str) -> InputError:
        """The error for a window in which no train leaves."""
        network = self._network
        times = [j.leaves for j in self._journeys if not j.day] or [
            j.leaves for j in self._journeys
        ]
        which = "" if direction == "both" else f" in direction {direction}"
        return EmptyWindowError(
            f"{network.feed.name}: no train of route {', '.join(self._routes)} leaves{which} "
            f"in the window {network.window} on {network.date}.",
            f"Its trains leave from {format_clock(min(times))[:-3]} to "
            f"{format_clock(max(times))[:-3]}: choose another --window"
            f"{' or --direction' if which else ''}.",
        )

    def _is_backward(self, journey: Journey) -> bool | None:
        order = order_of(journey.pattern.stations)
        if order in self._order.backward:
            return self._order.backward[order]
        graph = self._order.graph
        votes = sum(graph.has_edge(b, a) - graph.has_edge(a, b) for a, b in pairwise(order))
        return votes > 0 if votes else None

    def _backward_direction(self) -> int:
        """Which direction runs against the order: by `direction_id`, or else by the first trip."""
        labels = self._network.schedule.directions
        ways = {journey.pattern: journey for journey in self._journeys}
        backward = {pattern: self._is_backward(journey) for pattern, journey in ways.items()}
        placed = [journey for journey in self._journeys if backward[journey.pattern] is not None]
        votes = Counter((labels[j.trip][:1], backward[j.pattern]) for j in placed)
        balance = votes["1", True] + votes["0", False] - votes["0", True] - votes["1", False]
        self._labelled = 2 * abs(balance) > len(placed)
        if self._labelled or not placed:
            return int(balance > 0)
        opening = min(placed, key=lambda journey: (self._routes.index(journey.route), journey.trip))
        return int(not backward[opening.pattern])

    def _choose_ends(self, first: str | None, last: str | None, direction: str) -> tuple[str, str]:
        """The ends of the busiest path, in the order of the stations."""
        calls = _calls(self._running)
        ways = [(first, last), (last, first)]
        if direction == str(self._backward_is):
            ways.reverse()
        paths = [self._order.busiest(calls, *way) for way in ways]
        paths = [[s for s in path if calls[s] or s in (first, last)] for path in paths]
        if direction != "both" and len(paths[0]) > 1:
            del paths[1]
        path = max(paths, key=lambda each: sum(calls[station] for station in each))
        if len(path) < 2:
            ends = " and ".join(self._network.stations[s].name for s in (first, last) if s)
            raise InputError(
                f"No train of route {', '.join(self._routes)} runs between "
                f"{ends or 'two stations'}.",
                "Give --from and --to as two different stations on one branch.",
            )
        return path[0], path[-1]

    def line(self, direction: int) -> Line | None:
        """One direction, with the stations that its trains of the window stop at."""
        network, backward = self._network, direction == self._backward_is
        ways = {j.pattern: j for j in self._running}
        mine = {pattern for pattern, j in ways.items() if self._is_backward(j) in (backward, None)}
        projection = self._project([j for j in self._running if j.pattern in mine], backward)
        if projection is None:
            return None
        # Only now is it known when each short turn would have left the first station.
        journeys = [
            journey
            for journey in projection.journeys
            if any(start in network.window for start in projection.starts(journey))
        ]
        projection = self._project(journeys, backward, projection)
        if projection is None:
            return None
        notes: list[str] = []
        if not self._labelled:
            notes.append(
                Notice(
                    "direction-guessed",
                    "The feed's direction_id is not usable, "
                    f"so this is called direction {direction}.",
                )
            )
        elsewhere = _calls(journeys).keys() - set(projection.path)
        if elsewhere and not all(self._given):
            names = sorted(network.stations[station].name for station in elsewhere)
            listed = ", ".join(names[:3]) + (" and others" if len(names) > 3 else "")
            notes.append(
                Notice(
                    "route-branches",
                    f"The route branches. This is its busiest path; {listed} lie off it. "
                    "Choose another with --from and --to.",
                    stations=sorted(elsewhere),
                )
            )
        line = make_line(network, self._routes, direction, projection, notes)
        return line if line.running_trips else None

    def _project(
        self, journeys: list[Journey], backward: bool, earlier: Projection | None = None
    ) -> Projection | None:
        calls = _calls(journeys)
        path = self._order.busiest(calls, *self._ends)
        path = self._order.with_unordered_stations(path, calls, self._network.stations)
        path = [station for station in (path[::-1] if backward else path) if calls[station]]
        check_limit(self._network.feed.name, len(path), MAX_LINE_STATIONS, "stations on one line")
        if earlier and earlier.path == path:
            return earlier
        return Projection(self._network, self._routes, path) if len(path) > 1 else None


def _calls(journeys: Sequence[Journey]) -> Counter[str]:
    """How many of the journeys stop at each station."""
    calls: Counter[str] = Counter()
    for pattern, count in Counter(journey.pattern for journey in journeys).items():
        calls.update({station: count for station, stops in zip(*pattern, strict=True) if stops})
    return calls
