"""`try`, from a service to the written feed."""

import json
import re
import shlex
import tomllib

import pytest

from tests import outputs
from tests.express_local.services import (
    band,
    new_trips,
    question_on,
    service,
    stops_of,
    times_of,
    tried,
)
from tests.made_up import MadeUp
from tests.shared import FIXTURES
from transitplan_core import Host, InputError, open_network, read_timetables
from transitplan_express_local import try_service
from transitplan_express_local.report.service_words import band_changes, expresses_in_words
from transitplan_express_local.service.words import line_name

pytestmark = pytest.mark.kernel

SUBURBAN = FIXTURES / "suburban"
TRY = f"express-local try --config {SUBURBAN / 'plan.toml'}"
EXAMPLE = SUBURBAN / "service.toml"


def plain(**more):
    return MadeUp().both_ways(**{"every": 600} | more)


def branches():
    feed = MadeUp().stop("E2", "Elm East", east=1).stop("F2", "Fir East", east=2)
    return feed.both_ways(every=1200).both_ways("A B C D E2 F2", start="06:10", every=1200)


def by_frequencies():
    feed = MadeUp().trip("out", "A B C D E F", "06:00").trip("back", "F E D C B A", "06:00")
    hours = {"start_time": "06:00:00", "end_time": "11:00:00", "headway_secs": 600}
    for trip in ("out", "back"):
        feed.add("frequencies", trip_id=trip, **hours, exact_times=1)
    return feed


def route_each_way():
    return MadeUp().trips(every=600, route="Blue-N").trips("F E D C B A", every=600, route="Blue-S")


def route_each_class():
    return plain(every=1200, route="Slow").both_ways(
        "A C F", start="06:12", every=1200, route="Fast"
    )


def short_turns():
    return plain().trips("A B C D", "06:05", every=600).trips("D C B A", "06:10", every=600)


EXPRESS = service(band("Express", "Local", every="20min"), Express="A C F")
TO_EACH_END = band({"between": ["A", "F"]}, {"between": ["A", "F2"]}, every="15min")
CASES = {
    "plain": (plain, EXPRESS, {}),
    "branches": (branches, service(TO_EACH_END), {}),
    "single track": (plain, service(band("Local", every="12min")), {"single_track": "D..F"}),
    "express track": (plain, EXPRESS, {"express_track": "A..F"}),
    "whole minutes": (lambda: plain(dwell=0, saves=60), EXPRESS, {}),
    "frequencies": (by_frequencies, EXPRESS, {}),
    "after midnight": (
        lambda: plain(start="22:00", end="26:00"),
        service(band("Local", start="23:30", until="01:00", every="15min")),
        {},
    ),
    "one direction": (plain, EXPRESS, {"direction": 1}),
    "from and to": (short_turns, service(band("Local", every="20min")), {"from_": "A", "to": "D"}),
    "a route each way": (route_each_way, EXPRESS, {}),
    "a route each class": (route_each_class, EXPRESS, {}),
    "no trains": (plain, service(band(route="R")), {}),
    "new hours": (plain, service(band("Local", start="11:00", until="12:00")), {}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_written_feed_is_the_judged_one_and_the_saved_service_gives_it_again(case, tmp_path):
    make, data, settings = CASES[case]
    question = question_on(feed := make(), **settings)
    result = tried(question, data)
    assert result.changes_anything
    assert "conflict" not in [each.rule for each in result.blockers]

    result.feed.write(out := tmp_path / "out.zip")
    outputs.assert_no_new_errors(feed.write(tmp_path), out, result.timetable.date)
    outputs.assert_nothing_dangles(files := outputs.files_of(out))
    assert not outputs.broken_links(files, result.timetable.date, turnaround=240)
    _, written = read_timetables(question.network, open_network(out, question.settings))
    assert times_of(written) == times_of(result.timetable)

    again = tried(question, tomllib.loads(result.service_text))
    assert again.service == result.service
    assert band_changes(result) and json.dumps(result.to_json(), allow_nan=False)


@pytest.mark.parametrize("window", ["day", "07:00-09:00"])
def test_the_whole_day_has_blocks_for_as_many_trains_as_the_verdict_says(window, tmp_path):
    result = tried(question_on(short_turns(), window=window), EXPRESS)
    result.feed.write(tmp_path / "out.zip")
    files, date = outputs.files_of(tmp_path / "out.zip"), result.timetable.date
    assert all(trip["block_id"] for trip in outputs.trips_on(files, date))
    assert len(outputs.blocks_on(files, date)) == result.comparison.plan.resources.fleet


def written_files(feed, folder):
    tried(question_on(feed), service(band("Local", every="15min"))).feed.write(folder / "out.zip")
    return outputs.files_of(folder / "out.zip")


def test_trips_that_the_feed_links_are_not_chained_to_others(tmp_path):
    feed = plain().add("transfers", from_trip_id="t0", to_trip_id="t34", transfer_type=5)
    trips = outputs.rows_of(written_files(feed, tmp_path), "trips")
    assert [trip["trip_id"] for trip in trips if not trip["block_id"]] == ["t0", "t34"]


def test_a_block_that_was_one_trips_number_is_not_handed_on(tmp_path):
    feed = plain().each("trips", lambda row: {"block_id": f"number-{row['trip_id']}"})
    trips = outputs.rows_of(written_files(feed, tmp_path), "trips")
    numbers = {f"number-{trip['trip_id']}" for trip in trips}
    assert {trip["block_id"] for trip in trips if trip["block_id"][:6] == "number"} <= numbers


def test_exact_frequencies_end_just_before_the_first_run_that_is_replaced(tmp_path):
    rows = outputs.rows_of(written_files(by_frequencies(), tmp_path), "frequencies")
    hours = {(row["start_time"], row["end_time"]) for row in rows}
    assert hours == {("06:00:00", "06:59:59"), ("09:00:00", "11:00:00")}


def test_new_trips_take_the_route_of_those_most_like_them():
    for feed, routes in (
        (route_each_way(), {"A C F": "Blue-N", "F E D C B A": "Blue-S"}),
        (route_each_class(), {"A C F": "Fast", "F E D C B A": "Slow"}),
    ):
        found = {(stops_of(t), t.route) for t in new_trips(tried(question_on(feed), EXPRESS))}
        assert set(routes.items()) < found and len(found) == 4


def test_a_band_replaces_only_its_own_routes_hours_and_direction():
    question = question_on(route_each_class(), direction=0)
    result = tried(question, service(band("Local", every="20min", route="Slow", keep=["t3"])))
    gone = {t.id for t in question.railway.today.trips} - {t.id for t in result.timetable.trips}
    assert gone == {"t4", "t5", "t6", "t7", "t8"}  # t3 leaves at 07:00, and t9 at 09:00
    assert {stops_of(trip) for trip in new_trips(result)} == {"A B C D E F"}


@pytest.mark.parametrize("effort", [0, 0.2])
def test_what_a_file_states_is_never_changed(effort):
    trains = (
        {"pattern": "Express", "leaves": {"Fir": "07:13"}},
        {"pattern": "Local", "leaves": "07:02:10"},
        {"between": ["D", "A"], "every": "30min", "direction": 1},
    )
    question = question_on(short_turns(), effort=effort, passing="all")
    leaves = {}
    for trip in new_trips(tried(question, service(band(*trains, every="20min"), Express="A C F"))):
        leaves.setdefault(stops_of(trip), []).append(trip.start - 7 * 3600)
    assert leaves.pop("F C A") == list(range(780, 7200, 1200))
    assert leaves.pop("A B C D E F") == leaves.pop("F E D C B A") == list(range(130, 7200, 1200))
    for stops, every in (("A C F", 1200), ("D C B A", 1800)):
        times = leaves.pop(stops)
        assert times == list(range(times[0], 7200, every)) and 0 <= times[0] < every
    assert not leaves


def test_whole_minutes_stay_whole():
    question = question_on(plain(dwell=60, saves=60), passing="C", effort=0.1)
    data = service(band("Express", "Local", every="12.5min"), Express="A D F")
    trips = new_trips(tried(question, data))
    stops = [call for trip in trips for call in trip.calls if call.stops]
    assert {time % 60 for call in stops for time in (call.arrival, call.departure)} == {0}
    leaves = [trip.start for trip in trips if stops_of(trip) == "A D F"]
    assert leaves[4] - leaves[0] == 50 * 60


def test_todays_own_service_is_timed_as_today_runs_it():
    result = tried(question_on(short_turns()), service(band("Local", {"between": ["A", "D"]})))
    assert times_of(result.timetable) == times_of(result.question.railway.today)
    assert (result.saving, result.blockers) == (pytest.approx(0, abs=1e-6), ())


def test_open_departures_are_chosen_for_the_riders():
    bunched = plain(every=1200).both_ways(start="06:03", every=1200)
    data = service(band("Local", "Local", every="20min"))
    result = tried(question_on(bunched, effort=0.3, window="07:00-09:00", max_fleet=9), data)
    leaves = [trip.start for trip in new_trips(result) if trip.calls[0].station == "A"]
    assert 480 <= leaves[1] - leaves[0] <= 720 and result.saving > 0.05
    assert sum(result.sources.values()) == pytest.approx(result.saving)
    assert max(result.sources, key=result.sources.get) == "spacing"


def test_the_saving_is_put_down_to_what_changed():
    question = question_on(route_each_class(), window="07:00-09:00")
    more_stops = service(band("Local", route="Fast", every="20min", start="06:00", until="11:00"))
    sources = tried(question, more_stops).sources
    assert sources["patterns"] > 5 * abs(sources["frequency"])
    more_trains = service(band("Local", every="5min", start="06:00", until="11:00"))
    sources = tried(question_on(plain()), more_trains).sources
    assert sources["frequency"] > 0.1
    assert (sources["patterns"], sources["spacing"]) == pytest.approx((0, 0), abs=1e-3)


def long_line():
    return MadeUp().both_ways("A B C D E F G H", every=600, dwell=60, saves=90)


def refusal(question, data):
    with pytest.raises(InputError) as raised:
        tried(question, data)
    return raised.value


def test_each_remedy_of_a_refusal_works():
    def data(every):
        return service(band("Express", "Local", every=every), Express="A H")

    error = refusal(question_on(long_line()), data("10min"))
    assert re.search(r"the 07:\d\d Local from \w+ and the 07:\d\d Express .* at \w+", error.problem)
    every, option = re.search(r"every (\S+) instead of 10min.*\((.*)\)", error.way_out).groups()
    assert tried(question_on(long_line()), data(every)).changes_anything
    passing = shlex.split(option)[1]
    assert passing.startswith("today,")
    assert tried(question_on(long_line(), passing=passing), data("10min")).changes_anything


def test_a_short_turn_starts_late_only_where_todays_trains_leave_it_no_path():
    def first_from_dogwood(every):
        feed = MadeUp().trips("A B C D E F", every=every, run=360).trips("F E D", "05:00", "05:01")
        data = service(band({"between": ["D", "F"], "direction": 0}, every="10min"))
        result = tried(question_on(feed, direction=0, min_clearance=120), data)
        return new_trips(result)[0].start - 7 * 3600, [each.code for each in result.warnings]

    start, codes = first_from_dogwood(every=600)
    assert start < 600 and "train-starts-late" not in codes
    start, codes = first_from_dogwood(every=200)
    assert 600 <= start < 1200 and "train-starts-late" in codes


def test_pinned_trains_that_clash_are_refused_and_not_moved():
    data = service(band({"leaves": "07:00"}, {"leaves": "07:00:30"}))
    error = refusal(question_on(plain()), data)
    assert "the 07:00 Local" in error.problem and "the 07:00:30 Local" in error.problem
    assert "with its departures left open" in error.way_out


def test_a_refusal_names_the_single_track():
    question = question_on(plain(run=300, every=1200), single_track="C..D")
    error = refusal(question, service(band("Local", every="5min")))
    assert re.search("the single track from (Cedar|Dogwood)", error.problem)
    assert "longer interval" in error.way_out and "passing" not in error.way_out


def test_every_pattern_that_breaks_a_pin_is_named():
    error = refusal(question_on(plain(), stop="B", skip="C"), EXPRESS)
    assert "runs through Birch, against --stop" in error.problem
    assert "stops at Cedar, against --skip" in error.problem


@pytest.mark.parametrize(
    ("feed", "data", "words"),
    [
        (plain, band("Local", every="4min"), "R, 07:00-09:00: every 4 minutes instead of 10"),
        (
            short_turns,
            band("Local", {"between": ["A", "D"]}, every="8min"),
            "R, 07:00-09:00: every 4 minutes instead of 5; every other train turns at Dogwood",
        ),
        (
            branches,
            TO_EACH_END,
            r"R, .*: every 7.5 minutes instead of 10; every other train runs to Fir.*",
        ),
        (plain, band({"direction": 0}, {"direction": 1}), "R, .*: every 10 minutes, as today"),
        (
            plain,
            band("Local", {"direction": 1, "every": "20min"}),
            "R, .*: every 8 minutes instead of 10; a train every 20 minutes runs only from Fir",
        ),
        (route_each_way, band("Local"), "Blue, 07:00-09:00: every 10 minutes, as today"),
        (route_each_class, band("Local"), "All routes, 07:00-09:00: every 10 minutes, as today"),
        (route_each_class, band(route="Fast"), "Fast, 07:00-09:00: no trains"),
    ],
)
def test_a_change_is_told_in_a_planners_words(feed, data, words):
    result = tried(question_on(feed()), service(data))
    (change,) = band_changes(result)
    assert re.fullmatch(words, change.words)
    assert expresses_in_words(result).startswith("none")


def test_trips_that_cannot_be_replaced_are_counted_beside_the_new_ones():
    result = tried(question_on(plain(), from_="A", to="D", turnback="all"), service(band("Local")))
    words = "a new train every 10 minutes; besides 24 trips that cannot be replaced"
    assert band_changes(result)[0].words == f"R, 07:00-09:00: {words}"
    assert "trips-that-stay" in [each.code for each in result.warnings]


@pytest.mark.parametrize(
    ("short", "long", "name"),
    [("R", "Red", "Red"), ("A", "8 Avenue Express", "A"), ("S", "Sea to Sky by Rail", "S")],
)
def test_a_line_goes_by_its_long_name_where_the_short_one_is_an_initial(
    short, long, name, tmp_path
):
    feed = plain().each("routes", lambda _: {"route_short_name": short, "route_long_name": long})
    assert line_name(open_network(feed.write(tmp_path)), ["R"]) == name


def test_the_command_writes_a_feed_that_compare_judges_alike(cli, tmp_path):
    ran = cli(TRY, EXAMPLE, "-o", "out.zip", "--json", "out.json", "--save-service", "saved.toml")
    ran.says("Change the timetable.", "Coast, 07:00-10:00: every 6.7 minutes, as today")
    lines = ran.out.splitlines()
    assert len(lines) <= 36 and max(map(len, lines)) <= 80
    found = json.loads((tmp_path / "out.json").read_text())
    options = ["--config", SUBURBAN / "plan.toml", "--riders", "appraisal", "--scope", "network"]
    compared = cli("compare --json -", SUBURBAN, "out.zip", *options).json
    means = [found["against_today"][which] for which in ("today", "plan")]
    assert [compared[each]["mean_seconds"] for each in ("before", "after")] == pytest.approx(
        means, abs=0.01
    )
    assert compared["blockers"] == found["against_today"]["blockers"] == []
    cli(TRY, "saved.toml", "-o", "again.zip")
    assert outputs.files_of("again.zip") == outputs.files_of("out.zip")


@pytest.mark.slow
def test_the_command_draws_and_tabulates_the_service(cli, tmp_path):
    cli(TRY, EXAMPLE, "--report", "r.html", "--diagram", "d.svg", "--timetable", "t.csv")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Change the timetable." in page and "[[bands]]" in page and "<svg" in page
    assert "University" in (tmp_path / "d.svg").read_text("utf-8")
    assert "-express" in (tmp_path / "t.csv").read_text("utf-8")


def test_a_service_with_a_blocker_is_written_and_the_headline_says_so(cli, tmp_path):
    (tmp_path / "more.toml").write_text(EXAMPLE.read_text().replace("20min", "15min"))
    ran = cli(TRY, "more.toml", "--effort", "0", "-o", "out.zip")
    ran.says("Keep today's timetable. The service cannot run", "fleet", "though it cannot run")
    assert (tmp_path / "out.zip").exists()


def test_several_services_are_set_side_by_side(cli, tmp_path):
    (tmp_path / "fewer.toml").write_text(EXAMPLE.read_text().replace("20min", "30min"))
    ran = cli(TRY, EXAMPLE, "fewer.toml", "--effort", "0", "--json", "-")
    ran.says("Today service fewer", "Who loses most, fewer", "Warning: fewer: ")
    one, other = ran.json["variants"]
    assert (one["name"], other["name"]) == ("service", "fewer")
    assert one["against_today"]["saving"] > 0 > other["against_today"]["saving"]
    cli(TRY, EXAMPLE, "fewer.toml", "-o", "out.zip", status=2).says("is for one service")


def test_the_slips_of_all_files_are_reported_and_nothing_is_written(cli, tmp_path):
    (tmp_path / "a.toml").write_text(EXAMPLE.read_text().replace("University", "Universty"))
    (tmp_path / "b.toml").write_text(EXAMPLE.read_text().replace("until", "untl"))
    ran = cli(TRY, "a.toml", "b.toml", "--json", "out.json", status=2)
    ran.says('Did you mean "University"', 'b.toml, band 1: there is no key "untl"')
    assert not (tmp_path / "out.json").exists()


def test_try_service_takes_a_file_or_a_dict():
    settings = {"demand": SUBURBAN / "demand.csv", "window": "07:00-10:00", "effort": 0.5}
    result = try_service(SUBURBAN, EXAMPLE, **settings)
    same = try_service(SUBURBAN, tomllib.loads(EXAMPLE.read_text()), **settings)
    assert (result.advice, result.blockers) == ("change", ()) and result.saving == same.saving > 0
    with pytest.raises(InputError, match="--period cannot be honoured"):
        try_service(SUBURBAN, EXAMPLE, period=600)


@pytest.mark.slow
def test_day_saves_a_service_that_try_turns_into_the_same_trips(cli, tmp_path):
    given = f"--config {SUBURBAN / 'plan.toml'} --json -"
    found = cli(f"express-local day {given} --effort 0.3 --save-service day.toml -o day.zip").json
    again = cli(f"express-local try {given} day.toml -o try.zip").json
    assert found["against_today"]["saving"] > 0 and not found["against_today"]["blockers"]
    assert again["against_today"] == found["against_today"]
    assert outputs.files_of("try.zip") == outputs.files_of("day.zip")


def test_day_is_a_planner_of_the_host(tmp_path):
    result = Host().plan("express-local-day", plain().write(tmp_path), effort=0.01, threads=1)
    assert result.saving >= 0 and not result.blockers
