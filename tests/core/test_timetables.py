"""`check`, `compare` and blocks, on timetables that no planner made."""

import pytest

from tests.made_up import MadeUp, lines_of
from tests.outputs import seconds
from transitplan_core import chain_blocks, format_clock, overtaking_stations


def conflicts(cli, feed, folder, options="", status=1):
    ran = cli(f"check --route R --json - {options}", feed.write(folder), status=status)
    return [(*c["trips"], c["station"], c["time"], c["rule"]) for c in ran.json["conflicts"]]


def held(feed, trip, sequence, longer):
    """Keep a trip at one stop for longer, and so make the rest of it later."""

    def later(row):
        if row["trip_id"] == trip and row["stop_sequence"] >= sequence:
            keys = ["departure_time", "arrival_time"][: 1 + (row["stop_sequence"] > sequence)]
            return {key: format_clock(seconds(row[key]) + longer) for key in keys}
        return None

    return feed.each("stop_times", later)


def test_an_even_service_has_no_conflict(cli, tmp_path):
    assert cli("check", MadeUp().both_ways().write(tmp_path)).says("No conflicts for its 36 trips")


def test_departures_too_close(cli, tmp_path):
    feed = MadeUp().trip("one", "A B", "07:00").trip("two", "A B", "07:01:15")
    assert conflicts(cli, feed, tmp_path) == [("one", "two", "A", "07:01:15", "min_departure_gap")]
    assert not conflicts(cli, feed, tmp_path, "--min-departure-gap 75", status=0)


def test_a_train_that_arrives_too_soon_after_another_left(cli, tmp_path):
    feed = held(MadeUp().trip("one", "A B C", "07:00").trip("two", "A B C", "07:02"), "one", 2, 45)
    assert conflicts(cli, feed, tmp_path) == [("one", "two", "B", "07:04:00", "min_clearance")]
    assert cli("check", tmp_path / "feed.zip", status=1).says("Birch", "15 s short")


def test_an_overtake_needs_a_passing_track_and_its_headways(cli, tmp_path):
    feed = MadeUp().trip("slow", "A B C", "07:00").trip("fast", "A B C", "07:02")
    held(feed, "slow", 2, 180)
    assert conflicts(cli, feed, tmp_path) == [("slow", "fast", "B", "07:04:00", "overtaking")]
    assert not conflicts(cli, feed, tmp_path, "--passing birch", status=0)
    (tight,) = conflicts(cli, feed, tmp_path, "--passing-0 B --min-headway 75")
    assert tight[2:] == ("B", "07:04:00", "min_headway")


def test_an_overtake_between_stations(cli, tmp_path):
    feed = MadeUp().trip("slow", "A B C", "07:00", run=600).trip("fast", "A B C", "07:03")
    assert [each[2::2] for each in conflicts(cli, feed, tmp_path, "--passing all")] == [
        ("B", "overtaking")
    ]


def test_an_express_passes_where_the_feed_gives_it_no_time(cli, tmp_path):
    feed = MadeUp().trip("local", "A B C D E", "07:00").trip("express", "A E", "07:03")
    held(feed, "local", 3, 150)
    assert not conflicts(cli, feed, tmp_path, "--passing C", status=0)
    assert "overtaking" in [each[-1] for each in conflicts(cli, feed, tmp_path)]


def test_a_conflict_across_the_windows_edge_counts_and_one_outside_does_not(cli, tmp_path):
    feed = MadeUp().trip("a", "A B", "06:59:30").trip("b", "A B", "07:00")
    feed.trip("c", "A B", "12:00").trip("d", "A B", "12:00:30")
    assert {each[:2] for each in conflicts(cli, feed, tmp_path)} == {("a", "b")}


def test_another_route_on_the_same_links_is_listed_apart(cli, tmp_path):
    feed = MadeUp().trip("ours", "A B C", "07:00").trip("theirs", "B C D", "07:03", route="S")
    found = cli("check --route R --json -", feed.write(tmp_path)).json
    assert found["conflicts"] == []
    assert {tuple(each["routes"]) for each in found["shared_track"]} == {("R", "S")}


def test_compare_routes_passengers_over_both_feeds(cli, tmp_path):
    before = MadeUp().trips("A B C", every=600).write(tmp_path, name="before.zip")
    after = MadeUp().trips("A B C", every=1200).trips("A C", start="06:10", every=1200)
    (tmp_path / "d.csv").write_text("from,to,trips\nA,C,300\nA,B,100\n")
    found = cli("compare --demand d.csv --json -", before, after.write(tmp_path)).json
    # A to C waits 300 s and rides 270 s, or on half the trains 225 s. A to B rides 120 s.
    assert found["before"]["mean_seconds"] == pytest.approx((3 * 570 + 420) / 4)
    assert found["after"]["mean_seconds"] == pytest.approx((3 * 547.5 + 720) / 4)
    assert [(p["destination"], p["change"]) for p in found["gain_most"]] == [("C", -22.5)]
    assert [(p["destination"], p["change"]) for p in found["lose_most"]] == [("B", 300)]


def test_compare_says_who_is_left_without_a_train_and_labels_an_estimate(cli, tmp_path):
    before = MadeUp().trips("A B C").write(tmp_path, name="before.zip")
    after = MadeUp().trips("A C").trip("night", "A B C", "03:00").write(tmp_path)
    assert cli("compare", before, after).says("on estimated demand", "have no train after")


@pytest.mark.parametrize(("turnaround", "trains"), [(180, 6), (181, 8)])
def test_blocks_use_the_fewest_trains(turnaround, trains, tmp_path):
    lines = lines_of(MadeUp().both_ways().write(tmp_path))  # 720 s from end to end
    blocks = chain_blocks([trip for line in lines for trip in line.trips], turnaround)
    assert (len(blocks), sum(map(len, blocks))) == (trains, 120)


def with_an_express_track():
    """An express that passes a slow local on the move, between C and D."""
    feed = MadeUp().trip("local", "A B C D E F", "07:00", run=240)
    return feed.trip("express", "A B E F", "07:06", run=100)


@pytest.mark.parametrize(
    "options", ["--express-track B..E", "--express-track-0 elm..Birch", "--express-track all"]
)
def test_trains_change_order_freely_on_an_express_track(options, cli, tmp_path):
    assert not conflicts(cli, with_an_express_track(), tmp_path, options, status=0)


@pytest.mark.parametrize("options", ["", "--express-track-1 B..E", "--express-track E..F"])
def test_an_express_track_elsewhere_does_not_help(options, cli, tmp_path):
    assert conflicts(cli, with_an_express_track(), tmp_path, options)


def test_trains_are_separated_at_the_ends_of_an_express_track(cli, tmp_path):
    feed = MadeUp().trip("local", "A B C D E F", "07:00").trip("express", "A B E F", "07:01:45")
    found = conflicts(cli, feed, tmp_path, "--express-track B..E")
    assert ("E", "min_clearance") in [each[2::2] for each in found]
    assert not {each[2] for each in found} & {"C", "D"}


@pytest.mark.parametrize("stops", ["A B C D E F", "A B D E F"])
def test_trains_of_one_kind_share_a_track(stops, cli, tmp_path):
    feed = MadeUp().trip("one", stops, "07:00").trip("two", stops, "07:02")
    feed.trip("every", "A B C D E F", "08:00")
    held(feed, "one", stops.split().index("D") + 1, 45)
    found = conflicts(cli, feed, tmp_path, "--express-track A..F")
    assert found[0][2::2] == ("D", "min_clearance")


def test_a_sections_ends_may_hold_commas_and_full_stops(cli, tmp_path):
    feed = with_an_express_track()
    feed.rows["stops"][1]["stop_name"], feed.rows["stops"][4]["stop_name"] = "Main St.", "Elm, East"
    ran = cli("check", feed.write(tmp_path), "--express-track", "A..B,Main St...Elm, East")
    assert ran.says("Express track: Ash to Elm, East.")


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("B", "as in --express-track A..F"),
        ("B..B", "two different stations"),
        ("B..", "two different stations"),
        ("A..C..E", "two different stations"),
        ("B..Ceder", 'Did you mean "Cedar"'),
    ],
)
def test_a_bad_section_is_refused(section, message, cli, tmp_path):
    path = with_an_express_track().write(tmp_path)
    assert cli(f"check --express-track {section}", path, status=2).says(message)


@pytest.mark.parametrize("dwells", [True, False])
def test_passing_today_finds_where_the_local_waits(dwells, cli, tmp_path):
    feed = MadeUp().trip("local", "A B C D E F", "07:00").trip("express", "A F", "07:03:30")
    held(feed.trip("later", "A B C D E F", "08:00"), "local", 4, 180)
    if not dwells:
        feed.each("stop_times", lambda row: {"arrival_time": row["departure_time"]})
    (line,) = lines_of(feed.write(tmp_path))
    assert overtaking_stations(line) == {"D"}
    assert overtaking_stations(line, express_track={2, 3}) == set()
    if dwells:
        ran = cli("check --passing today,B", tmp_path / "feed.zip")
        assert ran.says("Passing tracks: Birch, Dogwood.", "No conflicts")


def test_a_train_that_stands_after_its_trip_is_not_overtaken(tmp_path):
    feed = MadeUp().trip("short", "A B C", "07:00").trip("long", "A B C D", "07:03")
    feed.rows["stop_times"][2]["departure_time"] = "07:15:00"
    assert overtaking_stations(lines_of(feed.write(tmp_path))[0]) == set()
