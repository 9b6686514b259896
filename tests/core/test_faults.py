"""One bad value does not move the answer, and a fault elsewhere does not stop the work."""

import pytest

from tests.core.rewriting import rewritten
from tests.made_up import WEEK, MadeUp, lines_of
from tests.outputs import seconds
from transitplan_core import InputError, LineSettings, extract_lines, format_clock, open_network

SETTINGS = LineSettings.parse({"window": "07:00-08:00", "direction": 0})
IN_WINDOW = "t16"


def plain():
    return MadeUp().trips().trip("evening", "A B C D E F", "19:22")


def read(feed, folder):
    network = open_network(feed.write(folder), SETTINGS)
    (line,) = extract_lines(network, SETTINGS)
    return line, " ".join(network.warnings)


def call(feed, trip, stop):
    rows = feed.rows["stop_times"]
    return next(row for row in rows if (row["trip_id"], row["stop_id"]) == (trip, stop))


def shift(row, by, columns=("arrival_time", "departure_time")):
    row.update({column: format_clock(seconds(row[column]) + by) for column in columns})


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    line, warnings = read(plain(), tmp_path_factory.mktemp("sound"))
    assert (len(line.window_trips), warnings) == (12, "")
    return line


@pytest.mark.parametrize("stop", "ABEF")
@pytest.mark.parametrize("minutes", [-60, -10, 10, 60, 12 * 60, 24 * 60])
def test_one_wrong_time_is_estimated_and_named(stop, minutes, sound, tmp_path):
    feed = plain()
    shift(call(feed, IN_WINDOW, stop), 60 * minutes)
    line, warnings = read(feed, tmp_path)
    assert line == sound
    assert f'row {16 * 6 + 2 + "ABCDEF".index(stop)}, trip "t16"' in warnings


def test_an_evening_train_whose_first_time_is_twelve_hours_early_stays(sound, tmp_path):
    feed = plain()
    shift(call(feed, "evening", "A"), -12 * 3600)
    out = rewritten(feed, tmp_path, date="2026-01-05")
    assert out.changes[0].line == sound
    assert out.calls["evening"][0]["departure_time"] == "07:22:00"


def both(text):
    return {"arrival_time": text, "departure_time": text}


@pytest.mark.parametrize(
    ("stop", "change", "warning"),
    [
        ("A", both(""), "first or last stop has no time"),
        ("F", both(""), "first or last stop has no time"),
        ("C", both("00:00:00"), "00:00:00 does not fit"),
        ("C", both("7h25"), '"7h25", which is not a time'),
        ("A", {"departure_time": "O7:20:00"}, '"O7:20:00", which is not a time'),
        ("C", {"departure_time": "19:25:00"}, "07:24:30 to 19:25:00 does not fit"),
        ("A", {"stop_sequence": 10}, "stop_sequence 10 does not fit"),
        ("D", {"stop_sequence": 0}, "stop_sequence 0 does not fit"),
        ("B", {"stop_id": "E"}, 'stop "E" is out of place. It is taken for "B"'),
    ],
)
def test_one_wrong_value_of_a_call_is_mended_and_named(stop, change, warning, sound, tmp_path):
    feed = plain()
    call(feed, IN_WINDOW, stop).update(change)
    line, warnings = read(feed, tmp_path)
    assert line == sound
    assert warning in warnings and 'trip "t16"' in warnings


@pytest.mark.parametrize("stop", "ACF")
@pytest.mark.parametrize("is_served", [True, False])
def test_a_stop_off_the_trip_and_out_of_reach_is_mended(stop, is_served, sound, tmp_path):
    feed = plain().stop("X").trips("X Y Z" if is_served else "Y Z", route="Q", every=3600)
    call(feed, IN_WINDOW, stop).update(stop_id="X")
    network = open_network(feed.write(tmp_path), SETTINGS)
    assert extract_lines(network, SETTINGS, ["R"]) == [sound]
    (warning,) = network.warnings
    assert f'row {16 * 6 + 2 + "ABCDEF".index(stop)}, trip "t16": stop "X" is out' in warning


def test_a_stop_within_reach_is_named_and_kept_and_another_platform_is_no_fault(tmp_path):
    feed = plain().trips("A C F", start="06:02", every=1800).stop("E2")
    call(feed, "t63", "C").update(stop_id="D")
    call(feed, IN_WINDOW, "E").update(stop_id="E2")
    line, warnings = read(feed, tmp_path)
    (odd,) = (trip for trip in line.trips if trip.id == "t63")
    assert [each.station for each in odd.calls if each.stops] == ["A", "D", "F"]
    assert 'trip "t63": it alone calls at "D"' in warnings and "t16" not in warnings


@pytest.mark.parametrize(
    ("stop", "sign", "code"),
    [
        ("F", "Fir", "stop-replaced"),
        ("F", "To FIR", "stop-replaced"),
        ("C", "", "stop-replaced"),
        ("F", "", "suspect-stop"),
        ("F", "Hazel", "suspect-stop"),
        ("A", "Fir", "suspect-stop"),
    ],
)
def test_a_lone_call_at_another_routes_station_is_named_with_its_row(stop, sign, code, tmp_path):
    feed = plain().trips("G H", route="Q", every=3600).stop("A9", "Far", east=3)
    feed.trips("A9 H", route="Q", every=3600, run=900)
    feed.each("trips", lambda _: {"trip_headsign": sign})
    call(feed, IN_WINDOW, stop).update(stop_id="H" if stop == "F" else "A9")
    source = feed.write(tmp_path)
    network = open_network(source, SETTINGS.model_copy(update={"route": ("R",)}))
    (warning,) = network.warnings
    row = 16 * 6 + 2 + "ABCDEF".index(stop)
    assert (warning.code, warning.trips, warning.rows) == (code, (IN_WINDOW,), (row,))
    assert warning.severity == ("caution" if code == "suspect-stop" else "note")
    orders = {journey.pattern.stations for journey in network.journeys if journey.route == "R"}
    assert (orders == {tuple("ABCDEF")}) == (code == "stop-replaced")
    (elsewhere,) = open_network(source, SETTINGS.model_copy(update={"route": ("Q",)})).warnings
    assert elsewhere.severity == "note"


def test_a_loop_beside_a_busy_line_keeps_its_stops(tmp_path):
    feed = plain().stop("F2", "Loop", east=1).stop("G2", "Hill", east=1)
    network = open_network(feed.trip("loop", "G2 F2 F G2", "07:00", route="L").write(tmp_path))
    assert network.warnings == []


def test_a_lone_express_that_goes_far_in_a_locals_time_keeps_its_stops(tmp_path):
    feed = plain().trip("lone", "A D E F", "07:02", saves=125)
    line, warnings = read(feed, tmp_path)
    (lone,) = (trip for trip in line.trips if trip.id == "lone")
    assert [each.station for each in lone.calls if each.stops] == [*"ADEF"] and not warnings


@pytest.mark.parametrize("value", ["", "2", "yes"])
def test_an_odd_weekday_is_named_and_stops_only_a_plan_for_that_day(value, sound, tmp_path):
    feed = plain().each("calendar", lambda _: {"wednesday": value})
    line, warnings = read(feed, tmp_path)
    assert line == sound
    assert "row 2: wednesday is" in warnings and "not to run on Wednesday" in warnings
    with pytest.raises(InputError, match="row 2: wednesday is"):
        lines_of(tmp_path / "feed.zip", date="2026-01-07")


def test_a_calendar_that_writes_every_0_as_a_blank_stops_no_plan(tmp_path):
    feed = plain().each("calendar", lambda _: {"saturday": "", "sunday": ""})
    feed.add("calendar", service_id="sun", **WEEK | {"sunday": 1})
    feed.trips(service_id="sun", every=600)
    network = open_network(feed.write(tmp_path), LineSettings.parse({"date": "2026-01-11"}))
    network.check_faults(["R"])
    assert "not to run on Saturday, Sunday" in network.warnings[0]


def test_slow_trains_long_holds_and_reversals_are_not_mended(tmp_path):
    feed = plain().trip("back", "A B C B", "12:00").trips("F E D C B A")
    for stop in "DEF":
        shift(call(feed, IN_WINDOW, stop), 900)
    shift(call(feed, "t17", "F"), 240)
    line, warnings = read(feed, tmp_path)
    took = {trip.id: trip.calls[-1].arrival - trip.start for trip in line.trips}
    assert (took["t15"], took["t16"], took["t17"], warnings) == (720, 1620, 960, "")


def test_a_clock_that_starts_again_at_midnight_is_no_fault(tmp_path):
    feed = plain().trip("night", "A B C D E F", "23:55")
    for stop in "DEF":
        shift(call(feed, "night", stop), -24 * 3600)
    line, warnings = read(feed, tmp_path)
    assert (format_clock(line.trips[-1].calls[-1].arrival), warnings) == ("24:07:00", "")


@pytest.mark.parametrize("stop", [0, 3, 5])
@pytest.mark.parametrize(
    "place", [(0.004, -15.9), (-10.03, 10), (10.03, 10.3), ("north", 10)], ids=str
)
def test_a_misplaced_station_is_named_and_its_distances_guessed(stop, place, sound, tmp_path):
    feed = plain()
    feed.rows["stops"][stop].update(stop_lat=place[0], stop_lon=place[1])
    line, warnings = read(feed, tmp_path)
    assert line.kilometres == pytest.approx(sound.kilometres, abs=0.01)
    assert [each.latitude is None for each in line.stations] == [k == stop for k in range(6)]
    assert "stops.txt" in warnings and "distances are guessed" in warnings


@pytest.mark.parametrize(("stops", "wrong"), [("A B C D E F", "BC"), ("A B C", "B")])
def test_misplaced_stations_are_told_from_the_few_beside_them(stops, wrong, tmp_path):
    feed = MadeUp().trips(stops)
    feed.each("stops", lambda r: {"stop_lat": ord(r["stop_id"])} if r["stop_id"] in wrong else {})
    line, _ = read(feed, tmp_path)
    assert "".join(each.id for each in line.stations if each.latitude is None) == wrong


def test_a_misplaced_platform_stays_in_its_station(tmp_path):
    feed = MadeUp().trips("A1 B1 C1 D1 E1").trips("E2 D2 C2 B2 A2")
    feed.rows["stops"][2].update(stop_lat=-10)
    line, warnings = read(feed, tmp_path)
    assert (line.stations[2].stop_ids, line.stations[2].latitude) == (("C1", "C2"), 10.024)
    assert '"Cedar" (C1)' in warnings


@pytest.mark.parametrize(("stop", "hours"), [("A", -12), ("F", 12)])
def test_a_wrong_end_of_the_only_trip_is_estimated_from_its_own_runs(stop, hours, tmp_path):
    times = {"start_time": "06:00:00", "end_time": "10:00:00", "headway_secs": 300}
    feed = MadeUp().trip("t", "A B C D E F", "18:00").add("frequencies", trip_id="t", **times)
    shift(call(feed, "t", stop), hours * 3600)
    line, _ = read(feed, tmp_path)
    assert (len(line.window_trips), line.lead_times[-1]) == (12, 720)


def test_a_long_link_that_takes_long_is_no_fault(tmp_path):
    feed = plain().each("stop_times", lambda row: shift(row, 1500) if row["stop_id"] == "F" else {})
    feed.rows["stops"][5].update(stop_lat=10.5)
    line, warnings = read(feed, tmp_path)
    assert (round(line.kilometres[-1]), warnings) == (56, "")


def runs_backwards(feed):
    for stop in "CE":
        shift(call(feed, "evening", stop), -3600)


def in_minutes(feed):
    times = {"start_time": "19:00:00", "end_time": "23:00:00"}
    feed.add("frequencies", trip_id="evening", **times, headway_secs=5)


def stop_twice(feed):
    feed.add("stops", stop_id="bus", stop_name="One").add("stops", stop_id="bus", stop_name="Two")


def trip_twice(feed):
    feed.add("trips", route_id="R", trip_id="evening", service_id="week", trip_headsign="Other")


def sundays(feed):
    days = dict.fromkeys(WEEK, 0) | {"sunday": 1, "start_date": "soon", "end_date": "20260130"}
    feed.add("calendar", service_id="sun", **days).trip("sun", "A B C", "07:30", service_id="sun")


def exception(date, kind):
    return lambda f: f.add("calendar_dates", service_id="week", date=date, exception_type=kind)


ELSEWHERE = {
    "its times run backwards": runs_backwards,
    "headway_secs is 5": in_minutes,
    '"bus" is used twice': stop_twice,
    '"evening" is used twice': trip_twice,
    '"Z", which is not in stops.txt': lambda f: call(f, "evening", "C").update(stop_id="Z"),
    'pickup_type is "x"': lambda f: call(f, "evening", "C").update(pickup_type="x"),
    'trip_id "lost" is not in trips.txt': lambda f: call(f, "evening", "C").update(trip_id="lost"),
    'route_id "Z" is not in routes.txt': lambda f: f.rows["trips"][-1].update(route_id="Z"),
    'route_type is "bus"': lambda f: f.add("routes", route_id="B", route_type="bus"),
    "route_type is blank": lambda f: f.add("routes", route_id="B"),
    'service "Week", which no trip has': lambda f: f.add("calendar", service_id="Week", **WEEK),
    'start_date is "soon"': sundays,
    'date is "20261345"': exception("20261345", 2),
    "exception_type must be 1 or 2": exception("20260120", 7),
}


@pytest.mark.parametrize("warning", ELSEWHERE)
def test_a_fault_elsewhere_is_a_warning_and_its_rows_keep_their_text(warning, sound, tmp_path):
    feed = plain()
    ELSEWHERE[warning](feed)
    line, warnings = read(feed, tmp_path)
    assert line.window_trips == sound.window_trips
    assert warning in warnings

    out = rewritten(feed, tmp_path)
    replaced = tuple(f"{trip.id},".encode() for trip in line.window_trips)
    for name, before in out.before.items():
        gone = set(before.splitlines()) - set(out.files[name].splitlines())
        if name != "trips.txt":  # which gains a column
            assert all(row.startswith(replaced) for row in gone), name
    assert len(out.new) == 12


@pytest.mark.parametrize("warning", list(ELSEWHERE)[:2])
def test_the_same_fault_stops_the_work_that_it_touches(warning, tmp_path):
    feed = plain()
    ELSEWHERE[warning](feed)
    with pytest.raises(InputError, match=warning):
        lines_of(feed.write(tmp_path), window="19:00-20:00")


def test_a_fault_in_the_other_direction_or_on_another_route_does_not(sound, tmp_path):
    feed = plain().trip("back", "F E D", "07:30").trip("other", "F G H", "07:30", route="Q")
    for trip in ("back", "other"):
        call(feed, trip, "F").update(stop_sequence="")
    (line,) = lines_of(feed.write(tmp_path), route="R", direction=0, window="07:00-08:00")
    assert line == sound
    with pytest.raises(InputError, match='stop_sequence is blank \\(trip "back"\\)'):
        lines_of(tmp_path / "feed.zip", route="R")


def test_exceptions_that_are_all_unreadable_are_not_passed_over(tmp_path):
    feed = plain()
    for day in range(5, 10):
        exception(f"0{day}/01/2026", 2)(feed)
    with pytest.raises(InputError, match=r"calendar_dates.txt, row 2"):
        read(feed, tmp_path)


def test_many_faults_make_few_warnings(tmp_path):
    feed = plain()
    for number in range(20, 50):
        shift(call(feed, f"t{number}", "C"), -3600)
    warnings = open_network(feed.write(tmp_path)).warnings
    assert (len(warnings), warnings[-1]) == (6, "The feed has 25 more such faults.")
