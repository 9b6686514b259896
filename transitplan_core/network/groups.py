"""Which of a network's routes make one line."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise

import networkx as nx

from transitplan_core.errors import InputError
from transitplan_core.network.network import Network
from transitplan_core.network.paths import Order, order_of
from transitplan_core.network.routes import describe


class _RouteStops:
    """Where one route's trains stop."""

    def __init__(self, orders: Counter[Order]) -> None:
        self.orders = orders
        self.stations = {station for order in orders for station in order}
        self.links = {link for order in orders for link in pairwise(order)}
        self.one_way = not any((end, start) in self.links for start, end in self.links)

    def mirrors(self, larger: "_RouteStops") -> bool:
        """Whether each runs one way only, and over much the same stations."""
        shared = len(self.stations & larger.stations)
        return self.one_way and larger.one_way and shared >= max(2, 0.8 * len(larger.stations))

    def is_express_of(self, larger: "_RouteStops") -> bool:
        """Whether it runs most of the other's length, between its stations, and skips some."""
        if len(self.stations) < 2 or not self.stations <= larger.stations:
            return False
        usual = max(larger.orders, key=lambda order: len(order) * larger.orders[order])
        position = {station: k for k, station in enumerate(usual)}
        hops = [abs(position[a] - position[b]) for a, b in self.links if {a, b} <= position.keys()]
        ends = [position.get(end, 0) for order in self.orders for end in (order[0], order[-1])]
        return max(hops, default=0) > 1 and max(ends) - min(ends) >= 0.8 * (len(usual) - 1)


def route_groups(network: Network) -> list[tuple[str, ...]]:
    """The routes that run on the network's date, grouped into lines.

    Two routes are one line if each runs only one way and they mirror each other, or if one is
    the other's express: between stations of the other, with stops left out.

    Args:
        network: Any network.

    Returns:
        The `route_id`s of each line, in the feed's order.
    """
    orders: dict[str, Counter[Order]] = defaultdict(Counter)
    for journey in network.journeys:
        if not journey.day or journey.leaves in network.window:
            stops = (station for station, stops in zip(*journey.pattern, strict=True) if stops)
            orders[journey.route][order_of(stops)] += 1
    services = {route: _RouteStops(orders[route]) for route in network.routes if route in orders}

    at_station: dict[str, list[str]] = defaultdict(list)
    for route, service in services.items():
        for station in service.stations:
            at_station[station].append(route)
    together: nx.Graph[str] = nx.Graph()
    together.add_nodes_from(services)
    for pair in {pair for routes in at_station.values() for pair in combinations(routes, 2)}:
        small, large = sorted((services[route] for route in pair), key=lambda s: len(s.stations))
        if small.mirrors(large) or small.is_express_of(large):
            together.add_edge(*pair)
    return [tuple(r for r in services if r in group) for group in nx.connected_components(together)]


def chosen_routes(network: Network) -> tuple[str, ...]:
    """The routes that were named, or else those of the only rail line."""
    if network.named_routes:
        return tuple(network.named_routes)
    groups = route_groups(network)
    if not groups:
        raise network.no_service(())
    if len(groups) > 1:
        choices = "; ".join(describe(network.routes[r] for r in group) for group in groups[:40])
        raise InputError(
            f"{network.feed.name}: it has {len(groups)} rail lines: {choices}.",
            f"Choose one with --route, as in --route {','.join(groups[0])}.",
        )
    return groups[0]
