"""New trips take after the typical old trip, field by field, and never after one."""

from dataclasses import replace

import pytest

from tests.core.rewriting import EXPRESS, LOCAL, in_turn, rewritten, train
from tests.made_up import MadeUp, lines_of, place
from tests.outputs import assert_no_new_errors
from transitplan_core import Change, InputError, name_trips, open_network, rewrite_feed

SEVEN = 7 * 3600
FIRST_OF_WINDOW = "t2"


def plain(stops=LOCAL, **more):
    return MadeUp().trips(stops, start="06:50", end="08:10", **more)


def names(feed, folder, *patterns, route="R"):
    line = lines_of(feed.write(folder), route=route, window="07:00-08:00")[0]
    return name_trips(line, [train(line, stops, SEVEN + 600) for stops in patterns])


def test_a_local_and_an_express_keep_the_route_and_sign(tmp_path):
    trips = names(plain(trip_headsign="Seaside"), tmp_path, LOCAL, EXPRESS)
    assert [(trip.id, trip.route, trip.headsign, trip.start) for trip in trips] == [
        ("R-0-071000-local", "R", "Seaside", SEVEN + 600),
        ("R-0-071000-express", "R", "Seaside (Express)", SEVEN + 600),
    ]


def test_a_short_turn_names_its_own_last_stop(tmp_path):
    feed = plain(trip_headsign="Seaside")
    feed.trips("A B C D", "07:02", "08:00", 900, trip_headsign="Far beyond")
    feed.trips("A B C D E", "07:03", "08:00", 900, trip_headsign="Elm Station")
    trips = names(feed, tmp_path, "A B C", "A D", "A B C D E", "C D E F")
    signs = ["Cedar", "Dogwood (Express)", "Elm Station", "Seaside"]
    assert [trip.headsign for trip in trips] == signs
    assert len({trip.id for trip in trips}) == 4
    assert trips[3].start == SEVEN + 600 - 2 * 150


def test_each_pattern_takes_the_route_of_the_class_most_like_it(tmp_path):
    feed = plain("A B C D E F G H", route="slow")
    feed.trips("A C E F G H", "07:01", "08:00", 600, route="semi")
    feed.trips("A E H", "07:03", "08:00", 1800, route="fast")
    patterns = ["A B C D E F G H", "C D E F", "A C E G H", "A D H", "A B C D E F H"]
    trips = names(feed, tmp_path, *patterns, route="slow,semi,fast")
    assert [trip.route for trip in trips] == ["slow", "slow", "semi", "fast", "semi"]


@pytest.mark.parametrize("column", ["pickup_type", "drop_off_type"])
@pytest.mark.parametrize("value", ["1", "3"])
def test_a_limit_on_riders_needs_most_old_trips(column, value, tmp_path):
    def flags(row):
        limited = row["stop_id"] == "D" and row["trip_id"] != FIRST_OF_WINDOW
        odd_one = row["stop_id"] == "B" and row["trip_id"] == FIRST_OF_WINDOW
        return {column: value if limited or odd_one else "0"}

    out = rewritten(plain().each("stop_times", flags), tmp_path, in_turn(LOCAL, "A B C D", "D E F"))
    assert out.along(0, column) == ["0", "0", "0", value, "0", "0"]
    needed = out.along(2, column)[0] if column == "pickup_type" else out.along(1, column)[-1]
    assert needed != "1"


def test_named_trips_read_back_as_they_were_given(tmp_path):
    feed = plain().each("stop_times", lambda row: {"pickup_type": int(row["stop_id"] in "EF")})
    out = rewritten(feed, tmp_path, in_turn(LOCAL, "A E F", "B C D E"))
    (line,) = lines_of(out.path, window="07:00-08:00")
    read = {trip.id: trip for trip in line.trips}
    for trip in out.changes[0].added:
        assert (read[trip.id].route, read[trip.id].headsign) == (trip.route, trip.headsign)
        assert [c for c in read[trip.id].calls if c.stops] == [c for c in trip.calls if c.stops]
    assert not out.changes[0].added[0].calls[4].boards


def test_an_arrival_row_and_a_departure_row_make_one_open_call(tmp_path):
    feed = plain("A B C D D E F", run=60)
    feed.each("stop_times", lambda row: {"pickup_type": int(row["stop_sequence"] == 4)})
    feed.each("stop_times", lambda row: {"drop_off_type": int(row["stop_sequence"] == 5)})
    out = rewritten(feed, tmp_path)
    assert out.along(0, "pickup_type") == out.along(0, "drop_off_type") == ["0"] * 6


def test_the_flags_of_a_trips_ends_move_to_a_short_turns_ends(tmp_path):
    feed = plain().each("stop_times", lambda row: {"pickup_type": int(row["stop_id"] == "F")})
    feed.each("stop_times", lambda row: {"drop_off_type": int(row["stop_id"] == "A")})
    out = rewritten(feed, tmp_path, in_turn(EXPRESS, "B C D"))
    for number in (0, 1):
        assert out.along(number, "pickup_type") == ["0", "0", "1"]
        assert out.along(number, "drop_off_type") == ["1", "0", "0"]


@pytest.mark.parametrize(
    ("usual", "odd", "expected"),
    [(2, 1, "2"), (1, 2, ""), (1, 0, ""), (1, 1, "1"), (0, 1, "0"), (1.0, 1.0, "1")],
)
def test_accessibility_is_promised_only_if_every_old_trip_has_it(usual, odd, expected, tmp_path):
    def access(row):
        value = odd if row["trip_id"] == FIRST_OF_WINDOW else usual
        return {"wheelchair_accessible": value, "bikes_allowed": value}

    out = rewritten(plain().each("trips", access), tmp_path)
    assert {*out.column("wheelchair_accessible"), *out.column("bikes_allowed")} == {expected}
    assert ("wheelchair_accessible (12)" in out.warnings) == (expected == "")


def test_an_agencys_own_columns_take_the_usual_value_but_never_an_id(tmp_path):
    def own(row):
        return {"cars": 4 if row["trip_id"] == FIRST_OF_WINDOW else 8, "run_id": row["trip_id"][1:]}

    feed = plain().each("trips", own)
    feed.each("stop_times", lambda row: {"note": "H" if row["trip_id"] == FIRST_OF_WINDOW else ""})
    out = rewritten(feed, tmp_path)
    assert (set(out.column("cars")), set(out.column("run_id"))) == ({"8"}, {""})
    assert set(out.along(0, "note")) == {""}
    assert "run_id (12)" in out.warnings


@pytest.mark.parametrize("trip_sign", ["", "Set down only"])
def test_signs_along_the_way_are_kept_and_marked(trip_sign, tmp_path):
    signs = dict(zip("ABCDEF", ["Port via Mall"] * 3 + ["Port", "", ""], strict=True))
    feed = plain(trip_headsign=trip_sign)
    feed.each("stop_times", lambda row: {"stop_headsign": signs[row["stop_id"]]})
    feed.rows["stop_times"][2 * 6]["stop_headsign"] = "First train"
    out = rewritten(feed, tmp_path, in_turn(LOCAL, EXPRESS, "A B C", "C D E F"))
    assert out.along(0, "stop_headsign") == list(signs.values())
    assert out.along(1, "stop_headsign") == ["Port via Mall (Express)", "Port (Express)", ""]
    assert (out.new[2]["trip_headsign"], out.along(2, "stop_headsign")) == ("Cedar", [""] * 3)
    assert out.along(3, "stop_headsign") == ["Port via Mall", "Port", "", ""]


def test_a_row_with_times_has_no_pickup_window(tmp_path):
    on_demand = {"arrival_time": "", "departure_time": "", "pickup_type": 2, "drop_off_type": 2}
    on_demand |= {"start_pickup_drop_off_window": "06:00:00"}
    on_demand |= {"end_pickup_drop_off_window": "09:00:00"}
    feed = plain().each("stop_times", lambda row: on_demand if row["stop_id"] == "D" else None)
    out = rewritten(feed, tmp_path)
    assert out.along(1, "pickup_type")[1] == "2"
    assert set(out.along(1, "end_pickup_drop_off_window")) == {""}
    assert_no_new_errors(out.source, out.path, "2026-01-06")


def with_shapes(from_own_start):
    """Whole trips on shape `long`, and a few from C to E on `short`."""
    feed = plain(shape_id="long").trips("C D E", "09:00", "10:00", 900, shape_id="short")
    feed.trips("B C D E F", "07:02", "08:00", 900, shape_id="long")
    feed.rows["trips"][2]["shape_id"] = "diverted"
    shape = {row["trip_id"]: row["shape_id"] for row in feed.rows["trips"]}
    origin = {}
    for row in feed.rows["stop_times"]:
        start = origin.setdefault(row["trip_id"], place(row["stop_id"]))
        if shape[row["trip_id"]] != "short" and not from_own_start:
            start = 0
        step = 1900 if shape[row["trip_id"]] == "diverted" else 1300
        row["shape_dist_traveled"] = step * (place(row["stop_id"]) - start)
    return feed


@pytest.mark.parametrize("from_own_start", [False, True])
def test_each_pattern_gets_a_shape_that_covers_it_and_its_distances(from_own_start, tmp_path):
    patterns = EXPRESS, "C E", "A B C", "D E", "D E F"
    out = rewritten(with_shapes(from_own_start), tmp_path, in_turn(*patterns))
    assert out.column("shape_id")[:5] == ["long", "short", "long", "short", "long"]
    assert [out.along(number, "shape_dist_traveled") for number in range(5)] == [
        ["0", "3900", "6500"],
        ["0", "2600"],
        ["0", "1300", "2600"],
        ["1300", "2600"],
        ["3900", "5200", "6500"],
    ]


def test_a_trip_that_no_shape_covers_has_none_and_is_counted(tmp_path):
    feed = plain("A B C D", shape_id="west").trips("C D E F", "07:00", "08:00", shape_id="east")
    out = rewritten(feed, tmp_path, in_turn(LOCAL, "A B C"))
    assert out.column("shape_id")[:2] == ["", "west"]
    assert "shape_id (6)" in out.warnings


def test_without_shapes_distances_count_from_a_trips_own_start(tmp_path):
    feed = plain().each("stop_times", lambda row: {"shape_dist_traveled": place(row["stop_id"])})
    out = rewritten(feed, tmp_path, in_turn("C D F"))
    assert out.along(0, "shape_dist_traveled") == ["0", "1", "3"]


def with_platforms(**spare):
    """Platform 1 for direction 0, and platform 2 for direction 1."""
    feed = MadeUp()
    for name in "ABCDEF":
        feed.stop(name, location_type=1)
        for number in "12":
            feed.stop(name + number, parent_station=name, platform_code=number)
    if spare:
        feed.stop("D3", parent_station="D", **spare)
    feed.trips("A1 B1 C1 D1 E1 F1", "06:50", "08:10")
    return feed.trips("F2 E2 D2 C2 B2 A2", "06:50", "08:10")


def an_overtake(line):
    return [train(line, LOCAL, SEVEN + 600, hold="D"), train(line, EXPRESS, SEVEN + 780)]


def platforms_at_d(out):
    return [out.along(0, "stop_id")[3], out.along(1, "stop_id")[1]]


@pytest.mark.parametrize("when", [{"start": "07:02"}, {"start": "15:00", "service_id": "other"}])
def test_two_trains_at_an_overtake_use_two_platforms(when, tmp_path):
    feed = with_platforms(platform_code="").trips("A1 D3 F1", end="16:00", every=3600, **when)
    out = rewritten(feed, tmp_path, an_overtake)
    assert sorted(platforms_at_d(out)) == ["D1", "D3"]
    assert "platform" not in out.warnings


def test_a_platform_that_no_train_uses_is_taken_with_a_warning(tmp_path):
    out = rewritten(with_platforms(platform_code="3"), tmp_path, an_overtake)
    assert platforms_at_d(out) == ["D1", "D3"]
    assert "no train uses today: D3" in out.warnings


def test_the_other_directions_platform_is_never_taken(tmp_path):
    out = rewritten(with_platforms(), tmp_path, an_overtake)
    assert platforms_at_d(out) == ["D1", "D1"]
    assert "at one platform 1 time, at Dogwood" in out.warnings


def test_a_track_column_is_a_platform_too(tmp_path):
    feed = plain().each("stop_times", lambda row: {"track": 4 if row["trip_id"] == "t5" else 2})
    out = rewritten(feed, tmp_path, an_overtake)
    assert [out.along(0, "track"), out.along(1, "track")] == [["2"] * 6, ["2", "4", "2"]]


def test_a_new_train_keeps_clear_of_an_old_one_that_stays(tmp_path):
    feed = with_platforms(platform_code="3")
    out = rewritten(feed, tmp_path, lambda line: an_overtake(line)[:1], lambda t: t.id == "t5")
    assert out.along(0, "stop_id")[3] == "D3"


def test_opposite_trains_may_share_an_island(tmp_path):
    feed = MadeUp()
    for name in "ABCDEF":
        feed.stop(name, location_type=1).stop(f"{name}1", parent_station=name)
    feed.both_ways("A1 B1 C1 D1 E1 F1", start="06:50", end="08:10")

    def held(line):
        return [train(line, LOCAL, SEVEN + 600, hold="D")]

    assert rewritten(feed, tmp_path, held, direction="both").warnings == ""


def test_a_change_that_does_not_fit_its_line_is_refused(tmp_path):
    network = open_network(plain().write(tmp_path))
    (line,) = lines_of(network.feed)
    old = line.window_trips[0]
    with pytest.raises(InputError, match='"ghost" cannot be removed'):
        rewrite_feed(network, [Change(line, (replace(old, id="ghost"),), ())])
    with pytest.raises(InputError, match="cannot be added"):
        rewrite_feed(network, [Change(line, (), (replace(old, calls=old.calls[:1]),))])


def test_an_express_never_says_that_it_stops_everywhere(tmp_path):
    feed = plain(trip_headsign="Fir (Local)", trip_short_name="Local", train_type="各停")
    feed.each("stop_times", lambda _: {"stop_headsign": "All stations to Fir"})
    out = rewritten(feed, tmp_path)
    assert out.column("trip_headsign")[:2] == ["Fir (Local)", "Fir (Express)"]
    assert out.column("trip_short_name")[:2] == ["Local", ""]
    assert out.column("train_type")[:2] == ["各停", ""]
    signs = [set(out.along(number, "stop_headsign")) for number in (0, 1)]
    assert signs == [{"All stations to Fir"}, {""}]
    assert "train_type (6)" in out.warnings and "trip_short_name (6)" in out.warnings


def test_an_agencys_own_column_follows_the_old_trains_of_the_same_kind(tmp_path):
    feed = plain(category="S").trips(EXPRESS, start="06:02", every=900, category="RE")
    assert rewritten(feed, tmp_path).column("category")[:2] == ["S", "RE"]


def test_a_train_that_stops_everywhere_does_not_take_an_expresss_sign(tmp_path):
    feed = MadeUp().trips("A E F", trip_headsign="Fir Express").trips("A B C D E", start="06:02")
    assert rewritten(feed, tmp_path).column("trip_headsign")[0] == "Fir"


def test_an_agencys_own_promise_of_access_needs_every_old_trip(tmp_path):
    feed = plain(low_floor=1, wheelchair_boarding=1)
    feed.each("trips", lambda row: {"low_floor": int(row["trip_id"][-1] != "5")})
    out = rewritten(feed, tmp_path)
    assert set(out.column("low_floor")) == {""} and "low_floor (12)" in out.warnings
    assert set(out.column("wheelchair_boarding")) == {"1"}
