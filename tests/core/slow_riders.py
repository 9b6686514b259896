"""The riders of `evaluation/model.py`, followed one at a time, and random networks for them."""

from collections import defaultdict
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from tests.made_up import MadeUp


class Way(NamedTuple):
    """How a rider goes on. `rides` are the calls from which the rider is aboard."""

    arrival: float = inf
    changes: int = 0
    rides: tuple = ()


def ways_to(timetable, destination, is_informed, penalty):
    """A function from a station and a time to when the rider sets off, and the `Way`."""
    calls, tracks, trip_of = timetable.calls, timetable.tracks, timetable.calls.trip.tolist()
    station, link = calls.station.tolist(), calls.link.tolist()
    leaving = defaultdict(list)
    for call in sorted(np.flatnonzero(calls.boards).tolist(), key=lambda c: calls.departure[c]):
        leaving[link[call]].append(call)
    skips = calls.each_trip(~calls.stops)

    def cost(way):
        return way.arrival + penalty * way.changes, way.changes if way.rides else 0

    def is_direct(call):
        rest = range(call, calls.bounds[trip_of[call] + 1])
        return not is_informed and any(station[c] == destination and calls.alights[c] for c in rest)

    @cache
    def aboard(call):
        """For a rider who is on the train as it leaves a call."""
        here = call + 1
        best = aboard(here) if link[here] >= 0 else Way()
        if calls.alights[here]:
            walk = (
                0
                if station[here] == destination
                else tracks.walks.get((station[here], destination), inf)
            )
            if calls.arrival[here] + walk <= best.arrival + penalty * best.changes - 0.5 * (
                not best.changes
            ):
                best = Way(calls.arrival[here] + walk)
            for onward, seconds in [] if is_direct(here) else tracks.changes[link[call]]:
                other = waiting(onward, calls.arrival[here] + seconds)
                if not other.rides or other.rides[0] == here:
                    continue
                other = other._replace(changes=other.changes + 1)
                is_quicker = skips[trip_of[other.rides[0]]] > skips[trip_of[call]]
                if cost(other) < cost(best) or (cost(other) == cost(best) and is_quicker):
                    best = other
        return best._replace(rides=(call, *best.rides)) if best.arrival < inf else Way()

    @cache
    def waiting(platform, time):
        """For a rider who is on a platform from some time on."""
        best = Way()
        for call in reversed([c for c in leaving[platform] if calls.departure[c] >= time]):
            way = aboard(call)
            if way.rides and (is_direct(call + 1) or cost(way) <= cost(best)):
                best = way
        return best

    def from_the_street(origin, time):
        options = [
            (waiting(platform, time + walk), walk) for platform, walk in tracks.entrances[origin]
        ]
        found = [(cost(w), calls.departure[w.rides[0]] - walk, w) for w, walk in options if w.rides]
        return min(found, key=lambda each: each[:2])[1:]

    return from_the_street


def send(timetable, demand, informed, model, seats, capacity):
    """Each pair's mean felt, clock and waiting seconds, and the load at each call.

    `demand` has the riders of each pair, who come from 07:00 to 07:20. All times are multiples of
    five seconds, so the rider in the middle of each five stands exactly for them.
    """
    calls, journeys = timetable.calls, defaultdict(list)
    times, loads = np.arange(7 * 3600, 7 * 3600 + 1200, 5), np.zeros(len(calls.link))
    for destination in {pair[1] for pair in demand}:
        for is_informed in (True, False):
            go = ways_to(timetable, destination, is_informed, model.transfer_penalty)
            for pair in (pair for pair in demand if pair[1] == destination):
                share = informed[pair] if model.choice == "mixed" else 1
                share = (share if is_informed else 1 - share) / len(times)
                for time in times.tolist() if share else ():
                    sets_off, way = go(pair[0], time + 5)
                    journeys[pair].append((share, time + 2.5, sets_off, way))
                    loads[list(way.rides)] += share * demand[pair]
    slowness = (model.crowding - 1) * (loads - seats).clip(0) / (capacity - seats)

    @cache
    def crowding(rides):
        # A stop that a rider sits through is as crowded as the run after it.
        since = [calls.arrival[c] if c - 1 in rides else calls.departure[c] for c in rides]
        return sum(
            slowness[c] * (calls.arrival[c + 1] - t) for c, t in zip(rides, since, strict=True)
        )

    means = defaultdict(lambda: np.zeros(3))
    for pair, found in journeys.items():
        for share, comes, sets_off, way in found:
            wait, clock = sets_off - comes, way.arrival - comes
            felt_wait = model.wait_weight * min(wait, 600) + model.long_wait_weight * max(
                wait - 600, 0
            )
            felt = clock - wait + felt_wait + model.transfer_penalty * way.changes
            means[pair] += share * np.array([felt + crowding(way.rides), clock, wait])
    return means, loads


ROUTES = {
    "MAIN": ["A B C D E F", "A D F", "A B C D", "C D E F"],
    "BRANCH": ["A1 B1 C D E F", "A1 B1 C E F", "A1 B1 C"],
    "CROSS": ["C2 D2 D D3", "D2 D D3"],
    "FAR": ["F4 G4 H4"],
}
"""A trunk with two branches, a line that crosses it, and one that is a walk from its end."""

_EAST = {"A1": 1, "B1": 1, "C2": -2, "D2": -1, "D3": 1, "F4": 0.05, "G4": 1, "H4": 2}


def random_network(random):
    """Every route stops everywhere each half hour, and other trains run at random between."""
    feed, trips = MadeUp(), []
    for stop in random.sample([*"ABCDEF", *_EAST], 14):
        feed.stop(stop, f"Station {stop}", _EAST.get(stop, 0))
    for route, patterns in ROUTES.items():
        for way in (1, -1):
            first = 6 * 3600 + 2400 + 5 * random.randrange(240)
            runs = [(patterns[0], first + 1800 * n) for n in range(6)]
            runs += [
                (random.choice(patterns), 7 * 3600 + 5 * random.randrange(720)) for _ in range(4)
            ]
            for stops, leaves in runs:
                trips.append(
                    (" ".join(stops.split()[::way]), leaves, route, 5 * random.randrange(20, 30))
                )
    for n, (stops, leaves, route, run) in enumerate(trips):
        feed.trip(f"t{n}", stops, leaves, route, run, saves=70)
    if random.random() < 0.5:
        feed.add(
            "transfers", from_stop_id="D", to_stop_id="D", transfer_type=2, min_transfer_time=45
        )
    for row in random.sample(
        [r for r in feed.rows["stop_times"] if int(r["trip_id"][1:]) % 10 > 5], 6
    ):
        row[random.choice(["pickup_type", "drop_off_type"])] = 1
    return feed
