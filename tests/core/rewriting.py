"""Putting made-up trains in the place of a window's trips, and reading the result as text."""

from dataclasses import dataclass

from tests.outputs import calls_of, files_of, rows_of
from transitplan_core import (
    Call,
    Change,
    LineSettings,
    Rewritten,
    extract_lines,
    name_trips,
    open_network,
    rewrite_feed,
)


def train(line, stops, leaves, hold=None):
    """Calls at the stations named in `stops`, two minutes apart. `hold` is a five-minute stop."""
    places = sorted(line.position[station] for station in stops.split())
    calls, clock = [], leaves
    for k in range(places[0], places[-1] + 1):
        station = line.stations[k].id
        dwell = 30 if k in places[1:-1] else 0
        if station == hold:
            dwell = 300
        calls.append(Call(station, clock, clock + dwell, stops=k in places))
        clock += dwell + 120
    return calls


def in_turn(*patterns, every=300):
    """A maker of trains, which fills the window with some patterns in turn."""

    def trains(line):
        starts = range(line.window.start, line.window.end, every)
        return [train(line, patterns[n % len(patterns)], at) for n, at in enumerate(starts)]

    return trains


LOCAL, EXPRESS = "A B C D E F", "A D F"


@dataclass
class Written:
    source: object
    path: object
    changes: list
    account: Rewritten

    def __post_init__(self):
        self.before, self.files = files_of(self.source), files_of(self.path)
        self.calls = calls_of(self.files)
        added = {trip.id for change in self.changes for trip in change.added}
        self.new = [row for row in rows_of(self.files, "trips") if row["trip_id"] in added]
        self.warnings = " ".join(self.account.warnings)
        self.facts = dict(self.account.changed)

    def rows(self, table):
        return rows_of(self.files, table)

    def along(self, number, column):
        """A column of stop_times.txt, for one of the new trips."""
        return [row.get(column) for row in self.calls[self.new[number]["trip_id"]]]

    def column(self, name):
        """A column of trips.txt, for the new trips."""
        return [row.get(name) for row in self.new]


def rewritten(feed, folder, trains=None, keep=None, turnaround=240, **settings):
    """Replace the trips of 07:00-08:00 in direction 0, but for those that `keep` picks."""
    trains = trains or in_turn(LOCAL, EXPRESS)
    usual = {"route": "R", "direction": 0, "window": "07:00-08:00", "date": "2026-01-06"}
    settings = LineSettings.parse(usual | settings)
    source = feed.write(folder)
    network = open_network(source, settings)
    changes = [
        Change(
            line,
            tuple(trip for trip in line.window_trips if not (keep and keep(trip))),
            tuple(name_trips(line, trains(line))),
        )
        for line in extract_lines(network, settings)
    ]
    account = rewrite_feed(network, changes, turnaround)
    account.feed.write(folder / "out.zip")
    return Written(source, folder / "out.zip", changes, account)
