"""From a feed's trips to a line: one made-up feed for each kind of quirk."""

import datetime

import pytest

from tests.made_up import WEEK, MadeUp, ids, lines_of
from transitplan_core import InputError, open_network, route_groups

OUT_AND_BACK = [(0, "A B C D E F"), (1, "F E D C B A")]


def paths(feed, folder, **settings):
    return [(line.direction, ids(line)) for line in lines_of(feed.write(folder), **settings)]


def test_platforms_fold_into_their_parents(tmp_path):
    feed = MadeUp()
    for name in "ABC":
        feed.stop(name, location_type=1)
        feed.stop(f"{name}1", "Platform 1", parent_station=name)
        feed.stop(f"{name}2", "Platform 2", parent_station=name)
    out, back = lines_of(feed.trips("A1 B1 C1").trips("C2 B2 A2").write(tmp_path))
    assert (ids(out), ids(back), out.label) == ("A B C", "C B A", "Ash to Cedar")


def test_a_stop_for_each_direction_folds_by_name_and_place(tmp_path):
    feed = MadeUp().stop("Bn", "Birch Northbound").stop("Bs", "Birch Southbound")
    out, back = lines_of(feed.trips("An Bn Cn").trips("Cs Bs As").write(tmp_path))
    assert out.stations == back.stations[::-1]
    assert (out.stations[1].name, out.stations[1].stop_ids) == ("Birch", ("Bn", "Bs"))


def test_stations_of_one_name_far_apart_stay_two(tmp_path):
    feed = MadeUp().stop("A", "Main St").stop("F", "Main St").both_ways()
    assert paths(feed, tmp_path) == OUT_AND_BACK
    with pytest.raises(InputError, match=r"is the name of 2 stations.*\n.*A, F"):
        paths(feed, tmp_path, to="Main St")


@pytest.mark.parametrize("label", ["", 0])
def test_directions_without_a_usable_direction_id(label, tmp_path):
    feed = MadeUp().both_ways(direction_id=label)
    assert paths(feed, tmp_path) == OUT_AND_BACK
    assert "direction_id is not usable" in lines_of(feed.write(tmp_path))[0].notes[0]


def test_a_route_for_each_direction_makes_one_line(tmp_path):
    feed = MadeUp().trips(route="up", direction_id="")
    feed.trips("F E D C B A", route="down", direction_id="")
    assert route_groups(open_network(feed.write(tmp_path))) == [("up", "down")]
    assert paths(feed, tmp_path) == paths(feed, tmp_path, route="up,down") == OUT_AND_BACK


def test_a_route_for_each_class_of_train_makes_one_line(tmp_path):
    feed = MadeUp().both_ways(every=600).both_ways("A C F", start="06:07", every=600, route="X")
    out, _ = lines_of(feed.write(tmp_path))
    assert (out.routes, ids(out)) == (("R", "X"), "A B C D E F")
    assert sum(trip.is_express for trip in out.window_trips) == 18


def test_skip_stop_patterns_merge_by_the_map(tmp_path):
    feed = MadeUp().trips("A B D F", every=600).trips("A C E F", start="06:05", every=600)
    assert paths(feed, tmp_path) == OUT_AND_BACK[:1]


def test_a_short_turn_is_placed_by_when_it_would_have_left(tmp_path):
    feed = MadeUp().trips().trip("early", "D E F", "07:05").trip("late", "D E F", "10:05")
    (line,) = lines_of(feed.write(tmp_path))
    assert {trip.id for trip in line.window_trips} & {"early", "late"} == {"late"}


def test_a_branch_takes_the_busiest_path_unless_told(tmp_path):
    feed = MadeUp().stop("Dx", "Spur", east=2).both_ways().both_ways("A B C Dx", every=900)
    out, _ = lines_of(feed.write(tmp_path))
    assert ids(out) == "A B C D E F"
    assert "Spur lie off it" in out.notes[0]
    assert sum(trip.leaves_line for trip in out.running_trips) == 12
    assert paths(feed, tmp_path, to="spur") == [(0, "A B C Dx"), (1, "Dx C B A")]


def test_pass_through_rows_are_not_stops_and_blank_times_are_interpolated(tmp_path):
    feed = MadeUp().trips().trip("fast", "A B C D E F", "07:02", dwell=0)
    blank = {"arrival_time": "", "departure_time": ""}
    feed.rows["stop_times"][-4] |= {"pickup_type": 1, "drop_off_type": 1, **blank}
    feed.rows["stop_times"][-2] |= blank
    (line,) = lines_of(feed.write(tmp_path))
    fast = next(trip for trip in line.trips if trip.id == "fast")
    assert [call.stops for call in fast.calls] == [True, True, False, True, True, True]
    assert [call.arrival - fast.start for call in fast.calls] == [0, 120, 240, 360, 480, 600]


def test_frequencies_are_expanded(tmp_path):
    feed = MadeUp().trip("model", "A B C", "00:00")
    feed.add(
        "frequencies", trip_id="model", start_time="06:00:00", end_time="08:00:00", headway_secs=600
    )
    feed.add(
        "frequencies",
        trip_id="model",
        start_time="08:00:00",
        end_time="12:00:00",
        headway_secs=1200,
    )
    (line,) = lines_of(feed.write(tmp_path))
    assert [(trip.start - 7 * 3600) // 60 for trip in line.window_trips] == [
        *range(0, 60, 10),
        *range(60, 180, 20),
    ]


def test_calendar_dates_alone_and_the_busiest_weekday(tmp_path):
    feed = MadeUp().trips().trips(start="06:02", service_id="extra")
    feed.rows["calendar"].clear()
    for service, date in [("week", 20260105), ("week", 20260107), ("extra", 20260107)]:
        feed.add("calendar_dates", service_id=service, date=date, exception_type=1)
    (line,) = lines_of(feed.write(tmp_path))
    assert (line.date, len(line.window_trips)) == (datetime.date(2026, 1, 7), 72)


@pytest.mark.parametrize("window", ["23:00-01:00", "23:00-25:00"])
def test_a_window_across_midnight_takes_both_service_days(window, tmp_path):
    feed = MadeUp().trips(start="22:00", end="24:30").trips(start="00:30", end="02:00")
    (line,) = lines_of(feed.write(tmp_path), window=window, date="2026-01-06")
    assert [trip.start for trip in line.window_trips] == list(range(23 * 3600, 25 * 3600, 300))


def test_an_early_window_sees_the_night_before(tmp_path):
    feed = MadeUp().trips(start="24:00", end="26:00")
    (line,) = lines_of(feed.write(tmp_path), window="00:30-01:30", date="2026-01-06")
    assert (len(line.window_trips), line.window_trips[0].start) == (12, 1800)


@pytest.mark.parametrize(("kind", "is_rail"), [(109, True), (401, True), (900, True), (700, False)])
def test_extended_route_types(kind, is_rail, tmp_path):
    feed = MadeUp().trips("A B C").trips("E F G", route="other")
    feed.rows["routes"][1]["route_type"] = kind
    assert len(route_groups(open_network(feed.write(tmp_path)))) == 1 + is_rail
    assert paths(feed, tmp_path, route="other") == [(0, "E F G")]


def test_a_loop_needs_its_ends_named(tmp_path):
    feed = MadeUp().trips("A B C D E A")
    with pytest.raises(InputError, match=r"is a loop.*\n.*--from A --to C"):
        paths(feed, tmp_path)
    assert paths(feed, tmp_path, **{"from": "A", "to": "E"}) == [(0, "A B C D E")]


def test_on_a_circle_the_direction_picks_the_way_round(tmp_path):
    feed = MadeUp().trips("A B C D E A", direction_id=0).trips("A E D C B A", direction_id=1)
    ends = {"from": "A", "to": "D"}
    assert paths(feed, tmp_path, **ends) == [(0, "D E A"), (1, "A E D")]
    assert paths(feed, tmp_path, direction=0, **ends) == [(0, "A B C D")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--route R --date 2026-01-10",
            "on Saturday 2026-01-10. It runs from 2026-01-05; "
            "the nearest date is --date 2026-01-09",
        ),
        ("--route R --window 14:00-15:00", "leave from 06:00 to 10:55: choose another --window"),
        ("--route RR", 'no route "RR". Did you mean "R"?'),
        ("--route R --to Ceder", 'Did you mean "Cedar" (C)?'),
        ("--from A", "it has 2 rail lines: R; S. Choose one with --route"),
    ],
)
def test_a_line_that_cannot_be_had_names_the_option(options, message, tmp_path, cli):
    feed = MadeUp().both_ways().both_ways("F G H", route="S")
    assert cli(f"lines {options}", feed.write(tmp_path), status=2).says(message)


def test_the_graph_has_stations_links_and_walks(tmp_path):
    feed = MadeUp().trips("A B C").trips("E F", route="S", every=600)
    feed.add("transfers", from_stop_id="C", to_stop_id="E", transfer_type=2)
    network = open_network(feed.write(tmp_path))
    link = network.graph["A"]["B"]["R", "0"]
    assert (link["seconds"], link["trains_per_hour"]) == (120, 12)
    assert link["kilometres"] == pytest.approx(1.334, abs=0.001)
    assert network.other_routes_at("C", ["R"]) == ["S"]


@pytest.mark.parametrize("per_link", [1.5, 1500, 0.932])
def test_distances_along_the_track_in_any_unit(per_link, tmp_path):
    feed = MadeUp().trips("A B C")
    feed.each("stop_times", lambda row: {"shape_dist_traveled": per_link * row["stop_sequence"]})
    assert lines_of(feed.write(tmp_path))[0].kilometres == pytest.approx((0, 1.5, 3), abs=0.001)


def test_lines_as_json(tmp_path, cli):
    feed = MadeUp().add("calendar", service_id="idle", **WEEK).both_ways("A B")
    out, back = cli("lines --json -", feed.write(tmp_path)).json["lines"]
    assert (out["routes"], out["direction"], back["direction"]) == (["R"], 0, 1)
    assert [(s["id"], s["name"]) for s in out["stations"]] == [("A", "Ash"), ("B", "Birch")]


def test_a_national_feed_lists_its_busiest_lines_and_counts_the_rest(tmp_path, cli):
    feed = MadeUp()
    for n in range(70):
        feed.stop(f"A{n}", f"North {n}", east=n).stop(f"B{n}", f"South {n}", east=n)
        feed.trip(f"t{n}", f"A{n} B{n}", "07:30" if n < 64 else "15:00", route=f"r{n}")
    feed.trip("second", "A63 B63", "08:30", route="r63")
    ran = cli("lines", feed.write(tmp_path))
    assert ran.says("the busiest 20 of 64", "No train leaves in the window on 6 of the lines")
    assert ran.out.splitlines()[3].startswith("r63") and ran.err.count("Warning") == 1
    listed = cli("lines --json - feed.zip").json
    assert (len(listed["lines"]), len(listed["skipped"])) == (64, 6)


@pytest.mark.parametrize("route", ["Bu-130-Li-130-Lo-130", "CommuterLimitedExpress" * 2])
def test_the_list_of_lines_never_folds_a_route(route, cli, tmp_path):
    feed = MadeUp().trips(route=route)
    feed.each("routes", lambda _: {"route_short_name": "Bullet, Limited and Local trains"})
    feed.each("stops", lambda row: {"stop_name": f"{row['stop_name']} International Airport"})
    shown = cli("lines", feed.write(tmp_path)).out
    assert route in shown and "Stations" in shown
