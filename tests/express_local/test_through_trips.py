"""Trips that run through to other lines are replanned inside the border, and keep time at it."""

import tomllib

import pytest

from tests.express_local.services import band, question_on, service, stops_of, times_of, tried
from tests.made_up import MadeUp, demand_text
from tests.outputs import (
    assert_no_new_errors,
    assert_nothing_dangles,
    files_of,
    rows_of,
    seconds,
)
from transitplan_core import Host, InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.pattern_edits import replaced
from transitplan_express_local.editor.steady import timed_steadily
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.planning.day import plan_day
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.report.service_words import band_changes, expresses_in_words

LINE, BEYOND = "A B C D E F", "F G H"
TO_BORDER, FROM_BORDER = 720, 270
TIES = {"block": {"route": "R"}, "seat": {"route": "R"}, "trip": {"from_": "A", "to": "F"}}


def back(stops):
    return " ".join(stops.split()[::-1])


def through_feed(tie, every=360, dwell=30):
    """Trips out1... run from A over the border at F to H, and in1... come back."""
    feed = MadeUp()
    for n, time in enumerate(range(6 * 3600, 9 * 3600, every)):
        if tie == "trip":
            feed.trip(f"out{n}", f"{LINE} G H", time).trip(f"in{n}", f"H G {back(LINE)}", time)
            continue
        out, home = ({"block_id": f"{way}{n}" * (tie == "block")} for way in "oi")
        feed.trip(f"out{n}", LINE, time, **out)
        feed.trip(f"on{n}", BEYOND, time + TO_BORDER + dwell, route="Q", **out)
        feed.trip(f"from{n}", back(BEYOND), time, route="Q", **home)
        feed.trip(f"in{n}", back(LINE), time + FROM_BORDER + dwell, **home)
        for pair in [(f"out{n}", f"on{n}"), (f"from{n}", f"in{n}")] * (tie == "seat"):
            link = {"from_stop_id": "F", "to_stop_id": "F", "transfer_type": 4}
            feed.add("transfers", from_trip_id=pair[0], to_trip_id=pair[1], **link)
    return feed


def expresses(through, stops="A C F", *bands):
    return service(*bands, Express=stops) | {"through": through}


def written(result, feed, folder):
    """The files before and after, once the validator has passed them."""
    before, after = feed.write(folder), folder / "out.zip"
    result.feed.write(after)
    assert_no_new_errors(before, after, result.timetable.date)
    assert_nothing_dangles(files_of(after))
    return files_of(before), files_of(after)


def calls_of(files, trip):
    rows = [row for row in rows_of(files, "stop_times") if row["trip_id"] == trip]
    rows.sort(key=lambda row: int(row["stop_sequence"]))
    return {r["stop_id"]: (seconds(r["arrival_time"]), seconds(r["departure_time"])) for r in rows}


def beyond_the_border(files):
    through = ("out", "on", "from", "in")
    rows = (row for row in rows_of(files, "stop_times") if row["trip_id"].startswith(through))
    return sorted(list(row.values()) for row in rows if row["stop_id"] in BEYOND)


def trip_of(result, label):
    return result.timetable.trip([each.label for each in result.timetable.trips].index(label))


@pytest.mark.parametrize("tie", TIES)
def test_an_express_keeps_its_ties_and_its_times_from_the_border_on(tie, tmp_path):
    feed = through_feed(tie)
    question = question_on(feed, **TIES[tie])
    result = tried(question, expresses({"out6": "Express", "in6": "Express"}))
    assert not result.blockers
    before, after = written(result, feed, tmp_path)
    assert beyond_the_border(after) == beyond_the_border(before)
    for table in ("trips", "transfers"):
        assert rows_of(after, table) == rows_of(before, table)
    for trip in ("out6", "in6"):
        planned = {
            c.station: (c.arrival, c.departure) for c in trip_of(result, trip).calls if c.stops
        }
        assert calls_of(after, trip) == planned and planned.keys() & set("ABCDE") == {"A", "C"}
    assert calls_of(after, "out6")["A"] > calls_of(before, "out6")["A"]
    assert calls_of(after, "in6")["A"] < calls_of(before, "in6")["A"]
    again = tried(question, tomllib.loads(result.service_text))
    assert times_of(again.timetable) == times_of(result.timetable)


@pytest.mark.parametrize("dwell", [0, 120])
def test_a_train_is_not_in_its_own_way_at_the_border(dwell):
    question = question_on(through_feed("block", dwell=dwell), route="R", turnback_tracks="A=2")
    assert not tried(question, expresses({"out6": "Express", "in6": "Express"})).blockers


def test_a_local_that_is_overtaken_starts_earlier_and_reaches_the_border_on_time(tmp_path):
    feed = through_feed("block", every=180)
    question = question_on(feed, route="R", passing="all", max_fleet=18)
    with pytest.raises(InputError, match=r'"out20" cannot run as Express.*today.s out21'):
        tried(question, expresses({"out20": "Express"}, "A F"))
    held = {"pattern": "Local", "earlier": "210s"}
    result = tried(question, expresses({"out20": "Express", "out21": held}, "A F"))
    before, after = written(result, feed, tmp_path)
    assert not result.blockers and beyond_the_border(after) == beyond_the_border(before)
    assert calls_of(after, "out21")["A"][1] == calls_of(before, "out21")["A"][1] - 210
    assert calls_of(after, "out21")["A"] < calls_of(after, "out20")["A"]
    assert tried(question, tomllib.loads(result.service_text)).service == result.service


def test_with_both_ends_tied_both_times_hold(tmp_path):
    feed = through_feed("trip")
    result = tried(question_on(feed, from_="B", to="F"), expresses({"out6": "Express"}))
    before, after = (calls_of(files, "out6") for files in written(result, feed, tmp_path))
    assert list(after) == list("ABCFGH") and not result.blockers
    assert all(after[stop] == before[stop] for stop in "ABFGH")


def test_a_trip_does_not_leave_before_its_train_has_turned():
    feed = through_feed("block", every=600).trip("first", "C B A", "06:50:30", block_id="o6")
    question = question_on(feed, route="R", turnaround=240)
    assert not tried(question, expresses({"out6": {"earlier": 60}})).blockers
    with pytest.raises(InputError, match="before its train is ready"):
        tried(question, expresses({"out6": {"earlier": 70}}))


def test_a_trip_gains_stops_and_its_other_dates_and_rows_follow(tmp_path):
    feed = through_feed("seat")
    feed.add("calendar", **feed.rows["calendar"][0] | {"service_id": "all", "saturday": 1})
    feed.each("trips", lambda row: {"service_id": "all"} if row["trip_id"][-1] == "6" else {})
    rows = feed.rows["stop_times"]
    rows[:] = [row for row in rows if (row["trip_id"], row["stop_id"]) != ("out6", "C")]
    link = {"from_stop_id": "D", "to_stop_id": "D", "transfer_type": 1}
    feed.add("transfers", from_trip_id="out6", to_trip_id="in7", **link)
    data = expresses({"out6": "Express", "out8": "Express"})
    result = tried(question_on(feed, route="R"), data)
    before, after = written(result, feed, tmp_path)
    links = {(row["from_trip_id"], row["to_trip_id"]) for row in rows_of(after, "transfers")}
    assert calls_of(after, "out6") == calls_of(before, "out6")
    assert list(calls_of(after, "out6-week")) == list("ACF")
    assert {("out6", "on6"), ("out6-week", "on6")} <= links and ("out6-week", "in7") not in links
    assert any("1 timed transfer" in each for each in result.rewritten.warnings)


def test_a_band_replaces_the_other_trips_and_the_block_stays_whole(tmp_path):
    feed = through_feed("block", every=1200).both_ways(start="06:10", end="09:00", every=1200)
    data = expresses({"out4": "Express"}, "A C F", band("Local", every="20min", until="08:00"))
    result = tried(question_on(feed, route="R"), data)
    before, after = written(result, feed, tmp_path)
    blocks = {row["trip_id"]: row["block_id"] for row in rows_of(after, "trips")}
    assert blocks["out4"] == blocks["on4"] and stops_of(trip_of(result, "out4")) == "A C F"
    assert calls_of(after, "out4")["F"] == calls_of(before, "out4")["F"]


def test_the_editor_keeps_through_trips_and_refuses_stops_that_do_not_fit():
    question = question_on(through_feed("block", every=180), route="R")
    before = tried(question, expresses({"out20": "Express"}, "A B C D F")).service
    edited, (old,) = EditedService.of(before), before.patterns
    assert EditedService.from_json(edited.to_json(question.railway), question.railway) == edited
    fast = replaced(before, old, old._replace(name="Fast", stations=frozenset("AF")))
    with pytest.raises(InputError, match="cannot run as Fast"):
        timed_steadily(question, before, EditedService.of(fast))


@pytest.mark.parametrize(
    ("through", "slip"),
    [
        ({"out66": "Express"}, "no such trip"),
        ({"own": "Express"}, "does not run through"),
        ({"out6": "Fast"}, 'no pattern "Fast"'),
        ({"in6": {"earlier": "1min"}}, "cannot leave earlier"),
        ({"out6": {"earlier": "soon"}}, "earlier = soon"),
        ({"out6": {"earlier": "1h"}}, "cannot run as Local"),
        ({"out6": 3}, "does not fit"),
        ({"out6": "Express"}, "against --stop"),
    ],
)
def test_a_slip_is_named(through, slip):
    question = question_on(through_feed("block").trip("own", LINE, "10:00"), route="R", stop="B")
    with pytest.raises(InputError, match=slip):
        tried(question, expresses(through))


@pytest.mark.slow
@pytest.mark.parametrize("tie", TIES)
def test_day_saves_time_on_a_line_whose_trips_run_through(tie, tmp_path):
    feed, demand = through_feed(tie), tmp_path / "demand.csv"
    if tie == "seat":  # with some trips that bands can replace
        feed.both_ways(start="06:03", end="09:00", every=1800)
    demand.write_text(demand_text("A,F,9000\nF,A,9000\n"))
    options = {"route": "R", "demand": demand, "window": "07:00-08:30", "effort": 0.1}
    settings = DayPlanSettings.parse(options | TIES[tie])
    question = DayQuestion.read(Host(installed=False), feed.write(tmp_path), settings)
    result = plan_day(question)
    assert result.saving > 0 and not result.blockers and result.advice != "unknown"
    before, after = written(result, feed, tmp_path)
    assert beyond_the_border(after) == beyond_the_border(before)
    assert any("as Express" in each.words for each in band_changes(result))
    assert "Express" in expresses_in_words(result)
    again = tried(question, tomllib.loads(result.service_text))
    assert times_of(again.timetable) == times_of(result.timetable)
