"""`check`, `compare` and blocks, on timetables that no planner made."""

import pytest

from tests.made_up import MadeUp, lines_of
from tests.outputs import seconds
from transitplan_core import chain_blocks, format_clock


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
