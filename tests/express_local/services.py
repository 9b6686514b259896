"""Trying services on made-up feeds."""

import tempfile
from pathlib import Path

from transitplan_core import Host
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.trying import try_services


def question_on(feed, **settings):
    """A `MadeUp` feed's day on all its routes, with no search for departures."""
    settings = TrySettings.parse({"route": "all", "effort": 0} | settings)
    with tempfile.TemporaryDirectory() as folder:
        return DayQuestion.read(Host(installed=False), feed.write(Path(folder)), settings)


def band(*trains, start="07:00", until="09:00", every="10min", **more):
    return {"from": start, "until": until, "every": every, "trains": list(trains), **more}


def service(*bands, **patterns):
    """Each pattern is the stations that it stops at, like "A C F"."""
    stops = {name: {"stops": stations.split()} for name, stations in patterns.items()}
    return {"format": 1, "patterns": stops, "bands": list(bands)}


def tried(question, data):
    return try_services(question, [data])[0]


def new_trips(result):
    """Each with only its stops, in order of time."""
    timetable = result.timetable
    trips = [timetable.trip(n) for n, each in enumerate(timetable.trips) if each.pattern]
    return sorted(trips, key=lambda trip: (trip.start, trip.calls[0].station))


def stops_of(trip):
    return " ".join(call.station for call in trip.calls if call.stops)


def times_of(timetable):
    """Every trip's route, stops and times, whatever it is called."""
    trips = map(timetable.trip, range(len(timetable.trips)))
    return sorted(
        (trip.route, [(c.station, c.arrival, c.departure) for c in trip.calls if c.stops])
        for trip in trips
    )
