"""One train or station counts once, and as what it is."""

import pytest

from tests.core.rewriting import rewritten
from tests.made_up import NAMES, WEEK, MadeUp, ids, place
from tests.outputs import seconds
from transitplan_core import LineSettings, extract_lines, format_clock, open_network

LINE = "A B C D E F"


def read(feed, folder, **settings):
    usual = {"window": "07:00-08:00", "direction": 0, "date": "2026-01-06", "route": "R"}
    settings = LineSettings.parse(usual | settings)
    network = open_network(feed.write(folder), settings)
    (line,) = extract_lines(network, settings)
    return network, line, [(warning.code, warning.severity) for warning in network.warnings]


def twice(stops=LINE, later=0, retime=None, **more):
    """Six trains an hour, each with a second listing, whose times `retime` may change."""
    feed = MadeUp().trips(every=600, trip_headsign="Fir")
    for start in range(6 * 3600, 11 * 3600, 600):
        feed.trip(f"copy{start}", stops, start + later, **more)

    def retimed(row):
        times = retime(seconds(row["arrival_time"]), seconds(row["departure_time"]))
        return dict(zip(("arrival_time", "departure_time"), map(format_clock, times), strict=True))

    return feed.each("stop_times", lambda row: retime and "copy" in row["trip_id"] and retimed(row))


def with_parents(feed):
    for row in list(feed.rows["stops"]):
        parent = f"{row['stop_id']}-station"
        feed.add("stops", **row | {"stop_id": parent, "location_type": 1})
        row["parent_station"] = parent
    return feed


def second_agency():
    feed = MadeUp()
    for stop in "ABCDEF":
        feed.stop(f"{stop}2", east=0.05)
    feed.trips(every=600).trips("A2 B2 C2 D2 E2 F2", every=600, route="Q")
    return with_parents(feed)


def as_frequencies():
    feed = MadeUp().trips(every=600).trip("copy", LINE, "06:00")
    span = {"start_time": "06:00:00", "end_time": "11:00:00"}
    return feed.add("frequencies", trip_id="copy", **span, headway_secs=600)


LISTED_TWICE = {
    "exactly": twice,
    "with another sign": lambda: twice(trip_headsign="FIR Stn"),
    "with departures alone": lambda: twice(retime=lambda _, leaves: (leaves, leaves)),
    "with arrivals alone": lambda: twice(retime=lambda arrives, _: (arrives, arrives)),
    "in whole minutes": lambda: twice(retime=lambda *times: [t - t % 60 for t in times]),
    "on two calendars": lambda: twice(service_id="also").add("calendar", service_id="also", **WEEK),
    "on another route": lambda: twice(route="Q"),
    "by an agency with its own stations": second_agency,
    "in frequencies.txt": as_frequencies,
}


@pytest.mark.parametrize("how", LISTED_TWICE)
def test_a_train_listed_twice_counts_once_and_goes_with_its_copy(how, tmp_path):
    network, line, warnings = read(LISTED_TWICE[how](), tmp_path)
    assert [trip.id for trip in line.window_trips] == [f"t{n}" for n in range(6, 12)]
    assert (len(network.journeys), line.other_trips) == (30, ())
    assert warnings[-1] == ("duplicate-trips", "caution")
    assert "t6" in network.warnings[-1].trips

    out = rewritten(LISTED_TWICE[how](), tmp_path, trains=lambda _: [])
    assert out.facts["Duplicates"] == "6 trips removed, as listed twice"
    after = open_network(out.path)
    assert len(after.journeys) == 24
    assert not [journey for journey in after.journeys if journey.leaves in line.window]


def test_the_named_routes_listing_is_the_one_kept(tmp_path):
    for route in "RQ":
        _, line, _ = read(twice(route="Q"), tmp_path, route=route)
        assert [trip.route for trip in line.window_trips] == [route] * 6


def test_a_copy_keeps_its_other_dates(tmp_path):
    feed = twice(service_id="daily").add("calendar", service_id="daily", **WEEK | {"sunday": 1})
    out = rewritten(feed, tmp_path, trains=lambda _: [])
    for date, trains in (("2026-01-06", 24), ("2026-01-11", 30)):
        assert len(open_network(out.path, LineSettings.parse({"date": date})).journeys) == trains


def test_a_train_stays_if_its_copy_runs_on(tmp_path):
    feed = twice().trip("on", "F G H", "07:34", route="Q")
    feed.add("transfers", from_trip_id="copy26400", to_trip_id="on", transfer_type=4)
    _, line, _ = read(feed, tmp_path)
    assert [trip.id for trip in line.running_trips if trip.leaves_line] == ["t8"]


@pytest.mark.parametrize(
    "how",
    [
        {"later": 20},
        {"later": 20, "route": "Q"},
        {"stops": "A B C D", "retime": lambda _, leaves: (leaves, leaves)},
        {"stops": "A B D E F", "saves": 0, "later": 5},
    ],
    ids=["a little later", "on another route", "cut short", "with a stop left out"],
)
def test_trips_that_may_be_copies_are_a_doubt_for_their_own_routes(how, tmp_path):
    feed = twice(**how).trips("F G H", route="X")
    network, _, warnings = read(feed, tmp_path)
    assert warnings == [("possible-duplicate-trips", "doubt")]
    assert "copy25200" in network.warnings[0].trips and len(network.journeys) == 120
    assert read(feed, tmp_path, route="X")[2] == []


@pytest.mark.parametrize(
    "feed",
    [
        lambda: twice(later=90),
        lambda: MadeUp().trips(start="07:00", end="08:00", every=60),
        lambda: twice("A C F"),
        lambda: twice("F E D C B A"),
        lambda: MadeUp().trips(every=600).trip("close", LINE, "07:20:30"),
    ],
    ids=["90 s apart", "every minute", "an express", "the other way", "one conflict"],
)
def test_two_real_trains_are_two(feed, tmp_path):
    network, _, warnings = read(feed(), tmp_path)
    assert (len(network.journeys), warnings) == (len(feed().rows["trips"]), [])


def test_trains_that_all_run_in_pairs_a_minute_apart_are_warned_of(tmp_path):
    assert read(twice(later=60), tmp_path)[2] == [("possible-duplicate-trips", "caution")]


def test_platforms_that_have_all_lost_their_stations_are_paired(tmp_path):
    feed = MadeUp()
    for stop, name in NAMES.items():
        feed.stop(f"{stop}1", f"{name} 1").stop(f"{stop}2", f"{name} 2", east=0.08)
    network, line, _ = read(feed.trips("A1 B1 C1 D1").trips("D2 C2 B2 A2"), tmp_path, direction=1)
    assert (len(network.stations), ids(line)) == (4, "D1 C1 B1 A1")


def second_stop(at="C", name=None, east=0, parent=None, **more):
    """Every third train uses another stop at some stations. By default it has its own parent."""
    feed = MadeUp().trips()
    for station in at:
        feed.stop(f"{station}2", name, east, **more)
    with_parents(feed)
    if parent is not None:
        feed.each("stops", lambda row: row["stop_id"][1:] == "2" and {"parent_station": parent})

    def moved(row):
        is_moved = row["stop_id"] in at and int(row["trip_id"][1:]) % 3 == 1
        return is_moved and {"stop_id": row["stop_id"] + "2"}

    return feed.each("stop_times", moved)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"at": "F"},
        {"at": "BCD"},
        {"name": "CEDAR Station", "east": 0.2},
        {"name": "Cedar Central"},
        {"parent": ""},
        {"parent": "", "name": "Cedar Low Level", "east": 0.1},
        {"parent": "gone"},
        {"parent": "", "name": "Cedar Platform 2", "east": 0.1},
        {"parent": "", "name": "Platform 2", "east": 0.1},
    ],
    ids=str,
)
def test_a_station_listed_twice_is_one(how, tmp_path):
    network, line, warnings = read(second_stop(**how), tmp_path)
    assert ids(line) == " ".join(f"{stop}-station" for stop in "ABCDEF")
    assert (len(line.window_trips), line.notes) == (12, ())
    assert not any(trip.is_express for trip in line.trips)
    assert warnings == [("duplicate-stations", "note")]
    at = how.get("at", "C")[0]
    assert network.station_of[f"{at}2"] == network.warnings[0].stations[0] == f"{at}-station"


def test_platforms_of_a_station_that_is_missing_are_one_station(tmp_path):
    feed = MadeUp()
    for way, stop in (("Up", "C"), ("Down", "C2")):
        feed.stop(stop, f"Cedar {way}", east=0.1 * len(stop), parent_station="gone")
    network, _, _ = read(feed.trips().trips("F E D C2 B A"), tmp_path)
    assert network.station_of["C2"] == "C"


def crossing():
    return (
        MadeUp()
        .stop("C2")
        .stop("C8", "West", -2)
        .stop("C9", "East", 2)
        .trips("C8 C2 C9", route="Q")
    )


def junction():
    feed = MadeUp().stop("C2").stop("D9", "East", 2).trips("A B C2 D9", "06:02", route="Q")
    return feed.add("transfers", from_stop_id="C", to_stop_id="C2", transfer_type=2)


def parallel():
    feed = MadeUp()
    for stop in "BCD":
        feed.stop(f"{stop}2", east=0.25)
    return feed.trips("B2 C2 D2", route="Q")


@pytest.mark.parametrize("other", [crossing, junction, parallel])
def test_another_lines_station_of_the_same_name_stays_apart(other, tmp_path):
    network, _, warnings = read(with_parents(other().trips()), tmp_path)
    assert (network.station_of["C2"], warnings) == ("C2-station", [])


def coach_link(stop="{}9", name="{}", run=300, **more):
    """Trains run A-C and E-G. Something slower runs C-E, from stops of its own."""
    feed = MadeUp().trips("A B C", every=1800).trips("E F G", every=1800)
    for station in "CDE":
        feed.stop(station).stop(f"{station}9", parent_station=f"{station}-station")
    feed.trips("C9 D9 E9", every=1800, run=run, **more)
    own = [row for row in feed.rows["stops"] if row["stop_id"].endswith("9")]
    feed.rows["stops"] = [row for row in feed.rows["stops"] if row not in own]
    with_parents(feed).rows["stops"] += own
    for row in own:
        row["stop_name"] = name.format(row["stop_name"])
    for table in ("stops", "stop_times"):
        feed.each(
            table, lambda r: r["stop_id"][1:] == "9" and {"stop_id": stop.format(r["stop_id"][0])}
        )
    return feed


@pytest.mark.parametrize(
    "mark",
    [
        {"stop": "Coach-{}"},
        {"stop": "{}_bus"},
        {"stop": "StopPoint:OCECar TER-{}"},
        {"name": "{} (Bus Stop B)"},
        {"name": "{} ZOB"},
    ],
    ids=str,
)
def test_coaches_are_known_by_their_stops(mark, tmp_path):
    network, line, warnings = read(coach_link(**mark), tmp_path)
    assert (len(network.buses), len(network.journeys), warnings) == (
        10,
        20,
        [("buses-inferred", "caution")],
    )
    assert "D-station" not in line.position
    network, _, warnings = read(coach_link(**mark, trip_route_type=2), tmp_path)
    assert (network.buses, warnings) == ([], [])


def test_slow_trips_with_stops_of_their_own_are_a_doubt_until_their_type_is_given(tmp_path):
    network, _, warnings = read(coach_link(), tmp_path)
    assert warnings == [("possible-buses", "doubt")]
    assert network.warnings[0].trips == ("t22", "t23")
    for kind in (2, 3):
        assert read(coach_link(trip_route_type=kind), tmp_path)[2] == []
    assert read(coach_link(run=130), tmp_path)[2] == []


def test_stopping_trains_on_their_own_tracks_are_not_buses(tmp_path):
    feed = MadeUp().trips(run=240).trips("A2 D2 F2", start="06:02", run=80, saves=60)
    assert read(feed, tmp_path)[2] == []


def test_a_tram_may_stop_at_bus_stations(tmp_path):
    feed = MadeUp().trips().trips("A B C", start="06:02")
    feed.each(
        "stops",
        lambda r: place(r["stop_id"]) < 2 and {"stop_name": f"{r['stop_name']} Bus Station"},
    )
    assert read(feed, tmp_path)[0].buses == []
