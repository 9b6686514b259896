"""How long the judge takes over a whole day, and how that grows with the network."""

import datetime
import time
import tomllib
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import Bench, Row
from transitplan_core import (
    Baseline,
    CallTable,
    DaySettings,
    DayTimetable,
    DayTrip,
    Demand,
    Host,
    Station,
    baseline_for,
    judge,
    open_network,
    read_timetables,
)
from transitplan_core.timetable.tracks import TrackMap

_ACROSS, _HOURS = 25, range(6, 22)


def judging(bench: Bench) -> Iterator[Row]:
    """A row for each settings file in the folder, and for generated networks of two sizes.

    `score` is what a search pays for a whole day: the riders' felt time with its crowding, and
    every load. `judge` adds each pair's times and the ten rules, for a day whose trips are all new.
    """
    for config in sorted(bench.folder.glob("*.toml")):
        yield {"case": config.stem, **_timed(_read(config))}
    for lines in (4, 40):
        today, demand = _generated(lines)
        baseline = Baseline.of(today, demand)
        yield {"case": f"{lines} generated lines", **_timed(baseline)}


def _read(config: Path) -> Baseline:
    given = tomllib.loads(config.read_text("utf-8"))
    source = config.parent / given.pop("source")
    given |= {"demand": config.parent / given["demand"], "window": "day"}
    settings = DaySettings.parse(given)
    network = open_network(source, settings)
    demand = Host().read_day_demand(network, network.named_routes, settings)
    return baseline_for(network, read_timetables(network)[0], demand, settings)


def _timed(baseline: Baseline) -> Row:
    today = baseline.today.timetable
    calls, sizes = today.calls, baseline.riders.sizes.of([trip.route for trip in today.trips])
    later = calls._replace(arrival=calls.arrival + 1, departure=calls.departure + 1)

    def score() -> object:
        return baseline.riders.cost(calls, sizes, -np.inf, np.inf, np.inf)

    def whole() -> object:
        return judge(replace(today, calls=later), baseline)

    work, times = len(today.trips) * len(today.tracks.stations), (_least(score), _least(whole))
    tracemalloc.start()
    whole()
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return {
        "trips": len(today.trips),
        "stations": len(today.tracks.stations),
        "score ms": round(1000 * times[0], 1),
        "judge ms": round(1000 * times[1], 1),
        "judge MB": round(megabytes),
        "score ns / (trips x stations)": round(1e9 * times[0] / work),
    }


def _least(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(4):
        started = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def _generated(lines: int) -> tuple[DayTimetable, Demand]:
    """Lines that each cross the next, with a train every five minutes and riders between all."""
    paths = [[line * _ACROSS + k for k in range(_ACROSS)] for line in range(lines)]
    for path, following in pairwise(paths):
        following[_ACROSS // 3] = path[2 * _ACROSS // 3]
    used = {station: n for n, station in enumerate(dict.fromkeys(np.ravel(paths).tolist()))}
    ways = [[used[k] for k in path[::step]] for path in paths for step in (1, -1)]
    starts, ends = np.array([link for way in ways for link in pairwise(way)]).T.copy()
    links = np.arange(len(starts)).reshape(len(ways), -1)
    through = [pair for way in links.tolist() for pair in pairwise(way)]
    stations = tuple(Station(str(k), str(k)) for k in range(len(used)))
    tracks = TrackMap(stations, starts, ends, np.ones(len(starts)), dict.fromkeys(through))
    times, trips, calls = 120.0 * np.arange(_ACROSS), [], []
    for way, leaves in product(range(len(ways)), range(_HOURS[0] * 3600, 24 * 3600, 300)):
        trips.append(DayTrip(f"{way}-{leaves}", str(way // 2)))
        at = times + leaves
        calls.append(CallTable.of_train(tracks, links[way], np.ones(_ACROSS, bool), at, at))
    today = DayTimetable(tracks, datetime.date(2026, 1, 5), tuple(trips), CallTable.joined(*calls))
    origin, destination = np.nonzero(~np.eye(len(used), dtype=bool))
    ids = pd.Index([station.id for station in stations])
    hours = {"start": _HOURS[0] * 3600, "end": (_HOURS[-1] + 1) * 3600}
    pairs = {"origin": ids[origin], "destination": ids[destination], "riders": 1e3 / len(used)}
    return today, Demand("generated", pd.DataFrame(pairs | hours), "entry")
