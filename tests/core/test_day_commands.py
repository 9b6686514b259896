"""`compare` and `check` with the whole day's rules, and what they show."""

from dataclasses import replace

import numpy as np
import pytest

from tests.core.days import judged, riders, without
from tests.core.rewriting import EXPRESS, LOCAL, in_turn
from tests.core.test_day_riders import branches
from tests.core.test_day_rules import BACK, OUT, line, moved
from tests.made_up import MadeUp, demand_text
from tests.shared import FEEDS, FIXTURES, SHARED, links_along, real_data
from transitplan_core import (
    Change,
    DayReport,
    DaySettings,
    Notice,
    Window,
    after_changes,
    baseline_for,
    console,
    extract_lines,
    judge,
    name_trips,
    open_network,
    read_timetables,
    read_toml,
    rewrite_feed,
)
from transitplan_core.report import day_drawings

pytestmark = pytest.mark.kernel

NETWORK = FIXTURES / "network"
HOURLY = "origin,destination,hour,passengers\n" + "".join(
    f"{a},{b},{hour},{600 * (a + b == 'AF' and hour == 7)}\n"
    for a, b in ("AF", "BC", "DE")
    for hour in range(6, 10)
)


@pytest.fixture
def compare(cli, tmp_path):
    """600 riders go from Ash to Fir from 07:00 to 08:00, or so many an hour in `flat.csv`."""
    (tmp_path / "hourly.csv").write_text(HOURLY)
    (tmp_path / "flat.csv").write_text(demand_text("A,F,600\n"))

    def run(after, options, before=None, status=0):
        feeds = (before or line()).write(tmp_path, name="before.zip"), after.write(tmp_path)
        return cli(f"compare --single-track none --json - {options}", *feeds, status=status)

    return run


@pytest.fixture
def check(cli, tmp_path):
    def run(feed, options="", status=0):
        words = f"check --window day --json - {options}"
        return cli(words, feed.write(tmp_path), status=status)

    return run


DAY = "--window day --demand hourly.csv --demand-complete"
WINDOW = "--window 07:00-08:00 --demand flat.csv"


def uneven():
    """Its intervals at 07:10 are 12 and 8 minutes, which cost each of 600 riders 4 s more."""
    return moved("out0710", "07:12")


def test_a_day_is_compared_by_hour_with_what_it_uses(compare):
    ran = compare(line(), f"{DAY} --min-saving 0.5%", uneven())
    found = ran.json
    assert (found["before"]["mean_seconds"], found["after"]["mean_seconds"]) == pytest.approx(
        (1024, 1020)
    )
    assert found["saving"] == pytest.approx(4 / 1024, abs=1e-6) and found["blockers"] == []
    assert (found["advice"], found["scope"]) == ("marginal", "network")
    used = found["resources"]
    assert (used["today"]["peak_load"], used["plan"]["peak_load"], used["plan"]["fleet"]) == (
        120,
        100,
        4,
    )
    assert found["before"]["fullest_trains"][0]["trip"] == "new"
    assert [(each["hour"], each["riders"]) for each in found["hours"] if each["saving"]] == [
        (7, 600)
    ]
    (gain,), (station,) = found["gain_most"], found["stations"]
    assert (gain["origin"], gain["destination"], station["station"]) == ("A", "F", "A")
    assert gain["change"] == pytest.approx(-4) and found["lose_most"] == []
    assert ran.says("Marginal", "goes from 17:04 to 17:00 (-0.39%)", "100% of the riders gain")
    assert compare(line(), f"{DAY} --min-saving 0.003", uneven()).json["advice"] == "change"


@pytest.mark.parametrize("scope", [DAY, WINDOW, f"{WINDOW} --scope network"])
def test_every_scope_has_long_waits_crowding_and_the_clock(scope, compare):
    def means(options):
        found = compare(line(every=1200), f"{scope} {options}", line(every=1200)).json["after"]
        return found["mean_seconds"], found["clock_seconds"]

    assert means("") == pytest.approx((600 + 720, 1320))
    assert means("--riders appraisal") == pytest.approx((975 + 720, 1320))
    assert means("--wait-weight 2 --long-wait-weight 1") == pytest.approx((1050 + 720, 1320))
    assert means("--riders appraisal --capacity 200") == pytest.approx((975 + 1.8 * 720, 1320))
    assert means("--capacity 300 --seats 100 --crowding 2") == pytest.approx((600 + 1080, 1320))
    assert means("--capacity 200") == pytest.approx((1320, 1320))
    assert means("--delay 60")[1] > 1320 + 45


@pytest.mark.parametrize("scope", [DAY, WINDOW])
def test_blockers_are_the_whole_days_whatever_the_window(scope, compare):
    ran = compare(moved("back0917", "09:15", BACK), scope)
    (blocker,) = ran.json["blockers"]
    assert blocker["rule"] == "fleet" and "--max-fleet 5" in blocker["message"]
    assert [each["fleet"] for each in ran.json["resources"].values()] == [4, 5]
    assert ran.says("cannot run: it breaks the rule fleet", "none is at Fir for new at 09:15")
    assert (
        compare(moved("back0917", "09:15", BACK), f"{scope} --max-fleet 5").json["blockers"] == []
    )


def test_over_a_window_the_limits_are_those_of_improve(compare):
    def rules(after, options):
        return [each["rule"] for each in compare(after, options).json["blockers"]]

    room = "--max-fleet 9 --turnback-tracks 9 --waive stock"
    one_more = line().trip("new", OUT, "07:11:30")  # 60 s behind another
    assert rules(one_more, f"{WINDOW} {room}") == []
    assert rules(one_more, f"{DAY} {room}") == ["conflict", "train_kilometres"]
    two_more = line().trip("new", OUT, "07:15").trip("more", OUT, "07:25")
    assert rules(two_more, f"{WINDOW} {room}") == ["train_kilometres"]
    assert rules(two_more, f"{WINDOW} {room} --train-km 44") == []  # today has 40 an hour
    assert rules(two_more, f"{WINDOW} {room} --train-km 43") == ["train_kilometres"]
    assert rules(line(), f"{WINDOW} --max-fleet 3") == []
    assert rules(uneven(), f"{WINDOW} {room} --capacity 119") == ["capacity"]
    assert rules(uneven(), f"{WINDOW} {room} --capacity 120") == []


def test_a_blocker_outweighs_a_saving_and_a_doubt_outweighs_both():
    found = judged(uneven(), line(), riders("A F 600"), single_track="none")
    doubt = Notice("made-up", "The input may be wrong.", "doubt")
    blocked = judged(uneven(), line(), riders("A F 600"), single_track="none", max_fleet=3)
    assert (found.advice(0.001), blocked.advice(0.001)) == ("change", "keep")
    assert found.advice(0.001, [doubt]) == blocked.advice(0.001, [doubt]) == "unknown"
    for demand in (riders("A F 600", warnings=(doubt,)), riders("A F 600", basis="estimated")):
        assert judged(uneven(), line(), demand, single_track="none").advice(0.001) == "unknown"


def test_without_ridership_there_is_no_advice(compare):
    ran = compare(line(), "--window day", uneven())
    assert ran.json["advice"] == "unknown" and ran.says("No advice", "on estimated demand")
    assert "peaks-unknown" in [each["code"] for each in ran.json["notices"]]


def test_all_routes_of_a_network_are_compared_over_a_window_too(cli):
    found = cli(
        "compare --window 07:00-09:00 --json - --config", NETWORK / "plan.toml", NETWORK, NETWORK
    ).json
    assert (found["scope"], found["routes"], found["saving"]) == (
        "network",
        ["HILL", "LAKE", "CROSS"],
        0,
    )
    assert found["blockers"] == [] and found["advice"] == "keep"


def test_routes_that_are_cut_to_one_path_say_how_to_compare_them_whole(compare):
    words = f"{WINDOW} --demand-complete --route R,S"
    assert compare(branches(), words, branches()).says(
        "other stations too (2), give --scope network"
    )
    assert "--scope" not in compare(line(), WINDOW).err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--train-km lots", "--train-km lots: give a share"),
        ("--scope all", "--scope all"),
        ("--capacity 0", "--capacity 0: give a number of riders above 0"),
        ("--long-wait-weight -1", "--long-wait-weight -1"),
        ("--passing Nowhere", '"Nowhere"'),
        ("--window 13:00-14:00 --scope network", "No passenger of these routes has a train"),
    ],
)
def test_compare_refuses_a_bad_value(options, words, compare):
    assert compare(line(), f"{DAY} {options}", status=2).says(words)


@pytest.mark.slow
@pytest.mark.parametrize("scope", [DAY, WINDOW])
def test_the_report_draws_both_timetables_and_spares_another_commands(scope, compare, tmp_path):
    page = tmp_path / "out.html"
    page.write_text("<title>A plan</title>")
    (tmp_path / "plan.toml").write_text('report = "out.html"')
    assert compare(uneven(), f"{scope} --config plan.toml").says("out.html is another command's")
    assert page.read_text() == "<title>A plan</title>"
    feed = moved("back0917", "09:15", BACK)
    before = line().each("stops", lambda row: row["stop_id"] == "A" and {"stop_name": "渋谷<b>"})
    compare(feed, f"{scope} --report out.html", before)
    text = page.read_text("utf-8")
    for words in (
        "Before: trains an hour",
        "After: trains an hour",
        "渋谷&lt;b&gt;",
        "needs 5 trains",
    ):
        assert words in text
    assert text.count("<svg") == 4 and "<b>" not in text


def test_the_summary_fits_80_columns_however_long_the_names():
    def long(feed):
        return feed.each("stops", lambda row: {"stop_name": f"{row['stop_name']} 田園調布 " * 9})

    after = long(without(line(), "out0710", "out0720", "out0600"))
    found = judged(long(line()), after, riders("A F 6000000", "B C 100", end="09:00"), capacity=9)
    screen = console()
    screen.width = 80
    for part in DayReport(found).summary():
        with screen.capture() as printed:
            screen.print(part)
        assert "…" not in printed.get()
    assert len(DayReport(found).summary()) == 10


def test_the_drawings_count_every_routes_trains_and_grey_those_of_other_paths():
    found = judged(branches(), without(branches(), "t8"), riders("C E 600"))
    paths, tracks = day_drawings.planned_paths(found), found.today.timetable.tracks
    assert sorted(day_drawings.path_name(found.plan.timetable, path) for path in paths) == [
        "Ash to Fir",
        "Aspen to Fir",
        "Fir to Ash",
        "Fir to Aspen",
    ]
    path = tuple(links_along(tracks, "ABCDEF"))
    trains, loads = found.plan.by_link_and_hour(path, range(7, 8))
    assert trains[:, 0].tolist() == [5, 5, 11, 11, 11]
    assert loads[:, 0] == pytest.approx([0, 0, 100, 100, 0])
    drawing = day_drawings.draw_trains(found, [path], Window(26_400, 27_000), ("Today", "Plan"))
    counts = [
        {e.get_label(): len(e.get_segments()) for e in axes.collections} for axes in drawing.axes
    ]
    assert counts == [{"Local": n, "Other trains on this track": 2} for n in (2, 1)]


def test_a_loop_can_be_drawn(tmp_path):
    feed = MadeUp().stop("B1", "Beech", 1).stop("A1", "Aspen", 1).trips("A B B1 A1 A", every=1800)
    assert DayReport(judged(feed)).write_diagram(tmp_path / "ring.svg") == []
    assert "Today. Ash to Aspen" in (tmp_path / "ring.svg").read_text("utf-8")


# check


def test_a_sound_day_passes_with_its_fleet_and_turnbacks(check):
    ran = check(line())
    assert ran.json["conflicts"] == ran.json["shared_track"] == ran.json["blockers"] == []
    assert (ran.json["resources"]["fleet"], ran.json["turning"]) == (4, {"A": 2, "F": 1})
    assert ran.says(
        "No faults in its 48 trips", "It balances everywhere", "Single track Ash to Birch"
    )


def test_a_conflict_with_any_route_fails_the_day(check):
    feed = line().trip("other", "C D", "07:16", route="S")
    alone, both = (check(feed, f"--route {routes}", status=1).json for routes in ("R", "all"))
    assert alone["conflicts"] == both["shared_track"] == []
    assert alone["shared_track"] == both["conflicts"] != []
    expected = {
        "trips": ["out0710", "other"],
        "station": "D",
        "missing_seconds": 30,
        "direction": 0,
    }
    assert expected.items() <= both["conflicts"][0].items()
    check(feed, "--route all --min-clearance 30")


def test_stock_and_long_intervals_are_shown_but_fail_nothing(check):
    ran = check(without(line(), "out0710", "out0720"))
    assert ran.json["stock"] == {"A": 2, "F": -2}
    assert [each["trips"] for each in ran.json["long_intervals"]] == [["out0700", "out0730"]]
    assert ran.says("Ash +2, Fir -2", "no train towards Birch for 30:00")


@pytest.mark.parametrize(
    ("rule", "too_tight", "enough"),
    [
        ("fleet", "--max-fleet 3", "--max-fleet 4"),
        ("turnback", "--turnback-tracks F=1", "--turnback-tracks F=2"),
        ("longest_interval", "--longest-interval 999", "--longest-interval 1000"),
        ("single_track", "--single-track A..F", "--single-track none"),
        ("capacity", "--demand d.csv --capacity 166", "--demand d.csv --capacity 167"),
    ],
)
def test_whatever_is_over_a_given_limit_fails(rule, too_tight, enough, check, tmp_path):
    (tmp_path / "d.csv").write_text(HOURLY)
    feed = moved("out0710", "07:03:20")
    assert {each["rule"] for each in check(feed, too_tight, status=1).json["blockers"]} == {rule}
    check(feed, enough)


def test_a_planners_trips_are_no_evidence_of_double_track(check):
    feed = without(line(), "out0710").trip("R-0-071030-local", OUT, "07:10:30")
    assert {each["rule"] for each in check(feed, status=1).json["blockers"]} == {"single_track"}


def test_the_example_network_is_written_and_its_peak_is_over_full(cli, tmp_path):
    cli("express-local example net --line network")
    found = cli("check --config net/plan.toml --json -", status=1).json
    assert {each["rule"] for each in found["blockers"]} == {"capacity"}
    assert found["resources"]["fleet"] == 10 and found["stock"] == {} and found["notices"] == []


def test_after_changes_is_what_is_read_from_the_written_feed(tmp_path):
    settings = DaySettings.parse({"route": "R", "window": "07:00-08:00"})
    network, changes = open_network(branches().write(tmp_path), settings), []
    for each in extract_lines(network, settings):
        added = name_trips(each, in_turn(LOCAL, EXPRESS, "B C E", every=450)(each))
        changes.append(Change(each, each.window_trips, tuple(added)))
    rewrite_feed(network, changes).feed.write(tmp_path / "out.zip")
    today, written = read_timetables(network, open_network(tmp_path / "out.zip", settings))

    def trips(timetable):
        return {t.id: (t.route, timetable.trip(n).calls) for n, t in enumerate(timetable.trips)}

    assert trips(after_changes(today, changes)) == trips(written) != trips(today)
    baseline = baseline_for(network, today, None, settings)
    foreseen, read = (judge(each, baseline) for each in (after_changes(today, changes), written))
    assert set(foreseen.blockers) == set(read.blockers) != set()


@real_data
@pytest.mark.slow
@pytest.mark.parametrize("feed", sorted(FEEDS.glob("*.zip")), ids=lambda path: path.stem)
def test_no_real_timetable_has_a_blocker_against_itself(feed):
    settings = DaySettings.parse({"route": "all", "window": "day"})
    network = open_network(feed, settings)
    today, again = read_timetables(network, network)
    backwards = np.arange(len(again.trips))[::-1]
    again = replace(again, trips=again.trips[::-1], calls=again.calls.take(backwards))
    assert judge(again, baseline_for(network, today, None, settings)).blockers == ()


@real_data
@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(SHARED.glob("days/*.toml")), ids=lambda path: path.stem)
def test_the_settings_of_a_real_day_serve_both_commands(file, cli):
    feed = file.parent / read_toml(file, "the settings")["source"]
    found = cli("compare --window day --riders appraisal --json - --config", file, feed, feed).json
    assert found["blockers"] == [] and found["saving"] == 0
    assert found["before"]["mean_seconds"] > found["before"]["clock_seconds"] > 600
    checked = cli("check --window day --riders appraisal --json - --config", file, status=1).json
    assert checked["resources"]["fleet"] >= found["resources"]["today"]["fleet"] > 0
