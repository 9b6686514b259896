"""Judging made-up feeds over a whole day."""

import tempfile
from pathlib import Path

import pandas as pd

from tests.outputs import seconds
from transitplan_core import (
    DayComparison,
    DaySettings,
    Demand,
    baseline_for,
    judge,
    open_network,
    read_timetables,
)


def riders(*pairs, start="07:00", end="08:00", time_of="entry", **more):
    """Each pair is like "A F 600". With no `time_of` those are riders an hour."""
    rows = [(o, d, float(count)) for o, d, count in map(str.split, pairs)]
    table = pd.DataFrame(rows, columns=["origin", "destination", "riders"])
    if time_of:
        table = table.assign(start=seconds(f"{start}:00"), end=seconds(f"{end}:00"))
    return Demand("riders.csv", table, time_of, **more)


_networks = {}


def _opened(feed, settings):
    """Opening a feed takes longer than judging it, and most are judged many times."""
    key = repr((feed.rows, settings.route, settings.window, settings.date))
    if key not in _networks:
        with tempfile.TemporaryDirectory() as folder:
            _networks[key] = open_network(feed.write(Path(folder)), settings)
    return _networks[key]


def judged(before, after=None, demand=None, **settings):
    """`after` against `before`, on all routes, for informed riders who feel the clock's time."""
    settings = DaySettings.parse({"route": "all", "window": "day", "riders": "fastest"} | settings)
    networks = [_opened(feed, settings) for feed in (before, after) if feed]
    timetables = read_timetables(*networks)
    baseline = baseline_for(networks[0], timetables[0], demand, settings)
    return DayComparison(baseline, judge(timetables[-1], baseline))


def without(feed, *trips):
    """The feed, less some trips."""
    for table in ("trips", "stop_times"):
        feed.rows[table] = [row for row in feed.rows[table] if row["trip_id"] not in trips]
    return feed


def loads_of(judgement, trip):
    """A trip's load as it leaves or passes each station."""
    n = [each.id for each in judgement.timetable.trips].index(trip)
    return judgement.loads[slice(*judgement.timetable.calls.bounds[n : n + 2])][:-1].tolist()
