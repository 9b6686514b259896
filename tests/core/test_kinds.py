"""Only a line's passenger trains count as its trains."""

import pytest

from tests.core.rewriting import rewritten
from tests.made_up import MadeUp, lines_of, through_demand
from tests.outputs import calls_of, files_of

WINDOW = {"window": "07:00-08:00", "direction": 0}
FLAGS = "--window 07:00-08:00 --direction 0 --passing all"


def six_an_hour(**more):
    return MadeUp().trips(every=600, **more)


def line_of(feed, folder, **settings):
    (line,) = lines_of(feed.write(folder), **WINDOW | settings)
    return line


def flagged(feed, trip, stops="ABCDEFGH", **flags):
    """Give the calls of the trips whose id starts with `trip` some flags, at some stops."""

    def chosen(row):
        return row["trip_id"].startswith(trip) and row["stop_id"][0] in stops

    return feed.each("stop_times", lambda row: flags if chosen(row) else None)


def with_odd_trip(run=120, **more):
    return six_an_hour().trip("odd", "A B C D E F", "07:25", run=run, **more)


def from_bus_stops(**mark):
    feed = with_odd_trip(420)
    for stop in "ABCDEF":
        feed.stop(f"{stop}bus", **mark)
    return feed.each(
        "stop_times", lambda r: r["trip_id"] == "odd" and {"stop_id": r["stop_id"] + "bus"}
    )


NOT_TRAINS = {
    "nobody on or off": lambda: flagged(with_odd_trip(), "odd", pickup_type=1, drop_off_type=1),
    "nobody on": lambda: flagged(with_odd_trip(), "odd", pickup_type=1),
    "nobody off": lambda: flagged(with_odd_trip(), "odd", drop_off_type=1),
    "an empty train's sign": lambda: with_odd_trip(trip_headsign="Not in Service"),
    "an apology": lambda: with_odd_trip(trip_headsign="Sorry, not in service - Depot"),
    "a test train": lambda: with_odd_trip(trip_headsign="Test train"),
    "a bus to a place": lambda: with_odd_trip(420, trip_headsign="BUS to Fir"),
    "a bus by its stops' type": lambda: from_bus_stops(vehicle_type=3),
    "a bus by its platforms": lambda: from_bus_stops(platform_code="BUS"),
    "a bus by its category": lambda: with_odd_trip(420, train_category="BUS"),
    "empty by its name": lambda: with_odd_trip(trip_short_name="ECS"),
    "empty by its own column": lambda: with_odd_trip(revenue="NON_REVENUE"),
    "empty by its stops' signs": lambda: flagged(
        with_odd_trip(), "odd", stop_headsign="Not in service"
    ),
    "a Swedish bus": lambda: with_odd_trip(420, trip_headsign="Ersättningsbuss"),
    "a bus by its type": lambda: with_odd_trip(420, trip_route_type=3),
    "a bus by its extended type": lambda: with_odd_trip(420, route_type=714),
    "a bus by its number": lambda: with_odd_trip(420, trip_short_name="SEV 12"),
    "a bus by its sign": lambda: with_odd_trip(420, trip_headsign="Fir (replacement bus)"),
}


@pytest.mark.parametrize("kind", NOT_TRAINS)
def test_empty_moves_and_buses_are_not_counted_and_stay(kind, tmp_path):
    out = rewritten(NOT_TRAINS[kind](), tmp_path)
    (change,) = out.changes
    assert len(change.line.running_trips) == len(change.removed) == 6
    assert change.line.lead_times[1] == 150
    assert 'stay as they are: 1 in the window, such as "odd"' in change.line.notes[-1]
    assert out.calls["odd"] == calls_of(out.before)["odd"]


@pytest.mark.parametrize("kind", ["an empty train's sign", "a bus by its type"])
def test_nobody_rides_an_empty_move_or_a_bus(kind, tmp_path, cli):
    before = six_an_hour().write(tmp_path, name="before.zip")
    after = NOT_TRAINS[kind]().write(tmp_path)
    words = "compare --json - --window 07:00-08:00 --direction 0 --demand"
    found = cli(words, through_demand(tmp_path), before, after).json
    assert found["after"]["mean_seconds"] == found["before"]["mean_seconds"]


@pytest.mark.parametrize("sign", ["Empty Quarter", "Busby", "Bus Station", "Wrecsam"])
def test_a_place_that_only_sounds_like_one_is_a_trains_sign(sign, tmp_path):
    assert len(line_of(with_odd_trip(trip_headsign=sign), tmp_path).running_trips) == 7


def test_a_plan_keeps_the_passenger_trains_kilometres_and_keeps_clear_of_empty_moves(tmp_path, cli):
    feed = six_an_hour()
    for minute in range(2, 60, 5):
        feed.trip(f"empty{minute}", "A B C D E F", f"07:{minute:02}")
    source = flagged(feed, "empty", pickup_type=1, drop_off_type=1).write(tmp_path)
    words = f"express-local plan {FLAGS} --json - -o out.zip --demand"
    ran = cli(words, through_demand(tmp_path), source)
    assert ran.says("The period of 1200 s", "Empty moves are not counted")
    assert any("express" in trip for trip in calls_of(files_of("out.zip")))
    line = "--route R --direction 0 --window 07:00-08:00 --passing all"
    checked = cli(f"check out.zip {line} --json -")
    old = calls_of(files_of(source))
    assert all(set(each["trips"]) <= set(old) for each in checked.json["shared_track"])
    assert sum(trip.startswith("empty") for trip in calls_of(files_of("out.zip"))) == 12


@pytest.mark.parametrize("command", ["plan", pytest.param("improve", marks=pytest.mark.slow)])
def test_each_command_and_apply_leave_a_bus_and_name_a_bad_time(command, tmp_path, cli):
    feed = with_odd_trip(420, trip_route_type=3)
    feed.rows["stop_times"][6 * 8 + 5].update(arrival_time="19:32:00", departure_time="19:32:00")
    source = feed.write(tmp_path)
    words = f"express-local {command} {FLAGS} --time-limit 2 --json plan.json -o out.zip --demand"
    assert cli(words, through_demand(tmp_path), source).says("Buses are not", "19:32:00 does not")
    assert cli("express-local apply plan.json feed.zip -o again.zip").says("19:32:00 does not")
    assert files_of("again.zip") == files_of("out.zip")
    written = calls_of(files_of("out.zip"))
    assert written["odd"] == calls_of(files_of(source))["odd"]
    assert any("express" in trip for trip in written)


def test_a_bus_that_is_not_marked_is_warned_of(tmp_path, cli):
    source = with_odd_trip(420).write(tmp_path)
    ran = cli(f"express-local plan {FLAGS} --demand", through_demand(tmp_path), source)
    assert ran.says('1 of the window\'s trips, such as "odd", take far longer')


def test_a_route_of_replacement_buses_is_not_a_class_of_the_line(tmp_path):
    feed = six_an_hour().trips("A C F", every=1200, route="X", run=400)
    feed.rows["routes"][1]["route_long_name"] = "Rail Replacement"
    assert line_of(feed, tmp_path).routes == ("R",)


def test_a_route_with_nothing_but_buses_can_be_asked_for(tmp_path, cli):
    feed = six_an_hour().trips("F G H", every=1200, route="X", trip_route_type=3)
    assert len(line_of(feed, tmp_path, route="X").running_trips) == 3
    assert [line["routes"] for line in cli("lines --json -", "feed.zip").json["lines"]] == [["R"]]


def dividing(branch="A B C D E1", **more):
    """Each train has a portion that leaves the line at D."""
    feed = MadeUp().stop("E1", "Elm Branch", east=2).trips(every=600)
    for minute in range(360, 660, 10):
        feed.trip(f"branch{minute}", branch, 60 * minute, **more)
    return feed


COUPLED = {
    "divides": dividing,
    "with a route of its own": lambda: dividing(route="X").each(
        "routes", lambda _: {"route_type": 2}
    ),
    "sets nobody down on the trunk": lambda: flagged(dividing(), "branch", "ABC", drop_off_type=1),
    "after one link": lambda: dividing("A B E1"),
    "is left behind": lambda: flagged(dividing("A B C"), "branch", "B", drop_off_type=1),
}


@pytest.mark.parametrize("how", COUPLED)
def test_coupled_portions_are_one_train_that_stays(how, tmp_path, cli):
    line = line_of(COUPLED[how](), tmp_path, route="R", from_="A", to="F")
    assert (len(line.running_trips), line.window_trips) == (6, ())
    assert all(call.boards and call.alights for call in line.running_trips[0].calls)
    ran = cli(f"check feed.zip {FLAGS} --route R --from A --to F --json -")
    assert ran.json == {"conflicts": [], "shared_track": [], "notices": []}


def test_portions_that_join_are_one_train(tmp_path):
    feed = MadeUp().stop("B1", "Birch Branch", east=2).trips(every=600)
    for minute in range(360, 660, 10):
        feed.trip(f"branch{minute}", "B1 C D E F", 60 * minute + 150)
    line = line_of(feed, tmp_path, from_="A", to="F")
    assert [len(trip.portions) for trip in line.running_trips] == [1] * 6


def test_two_metro_routes_with_the_same_times_are_not_coupled(tmp_path):
    assert len(line_of(dividing(route="X"), tmp_path, route="R").window_trips) == 6


def test_trains_of_two_routes_that_meet_by_chance_are_two(tmp_path):
    feed = six_an_hour().trips(every=420, stops="A B C D", route="X")
    feed.each("routes", lambda _: {"route_type": 2})
    assert len(line_of(feed, tmp_path, route="R").window_trips) == 6


def test_a_trip_that_is_listed_twice_is_a_conflict_and_not_a_portion(tmp_path, cli):
    feed = six_an_hour().trip("again", "A B C D E F", "07:20")
    assert cli(f"check {FLAGS}", feed.write(tmp_path), status=1).says("again")


def running_on(stops="F G H", wait=120, block=True, transfer=None):
    """The 07:20 is followed from F by a trip of another route."""
    feed = six_an_hour().trip("on", stops, 7 * 3600 + 32 * 60 + wait, route="Q")
    if block:
        feed.each("trips", lambda row: {"block_id": "b"} if row["trip_id"] in ("t8", "on") else {})
    if transfer:
        feed.add("transfers", from_trip_id="t8", to_trip_id="on", transfer_type=transfer)
    return feed


@pytest.mark.parametrize(
    ("tie", "staying"),
    [
        ({}, ["t8"]),
        ({"block": False, "transfer": 4}, ["t8"]),
        ({"transfer": 5}, []),
        ({"wait": 3600}, []),
        ({"stops": "F E D"}, []),
    ],
    ids=["by block", "in-seat", "all change", "much later", "turns back"],
)
def test_a_trip_that_runs_on_as_another_leaves_the_line(tie, staying, tmp_path):
    line = line_of(running_on(**tie), tmp_path, route="R")
    assert [trip.id for trip in line.running_trips if trip.leaves_line] == staying


@pytest.mark.parametrize(
    ("column", "flags"), [("pickup_type", (False, True)), ("drop_off_type", (True, False))]
)
def test_a_call_can_allow_boarding_alone_or_alighting_alone(column, flags, tmp_path, cli):
    before = six_an_hour().write(tmp_path, name="before.zip")
    line = line_of(flagged(six_an_hour(), "t", "C", **{column: 1}), tmp_path)
    call = line.running_trips[0].calls[2]
    assert (call.stops, call.boards, call.alights) == (True, *flags)

    (tmp_path / "od.csv").write_text("from,to,riders\nA,F,900\nC,F,400\nA,C,70\n")
    ran = cli("compare --window 07:00-08:00 --demand od.csv", before, "feed.zip")
    assert ran.says(f"{70 if call.boards else 400} passengers an hour have no train after")


@pytest.mark.parametrize("sign", ["Fir, then out of service", "Bus Station", "Fir - Bus Terminal"])
def test_a_train_may_mention_a_bus_or_its_last_run(sign, tmp_path):
    assert len(line_of(with_odd_trip(trip_headsign=sign), tmp_path).running_trips) == 7


@pytest.mark.parametrize("kind", ["4.0", "04"])
def test_an_in_seat_transfer_is_known_however_its_type_is_written(kind, tmp_path):
    feed = six_an_hour().trip("on", "F G H", "07:23", route="Q")
    feed.add("transfers", from_trip_id="t7", to_trip_id="on", transfer_type=kind)
    line = line_of(feed, tmp_path, route="R")
    assert [trip.id for trip in line.trips if trip.leaves_line] == ["t7"]
