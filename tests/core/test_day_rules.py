"""The ten rules: each is broken alone, names what and where, and is relaxed as it says."""

import re

import pytest

from tests.core.days import judged as judged_anywhere, riders, without
from tests.made_up import MadeUp
from tests.outputs import seconds
from tests.shared import FIXTURES
from transitplan_core import DaySettings, InputError, format_clock, open_network, read_timetables
from transitplan_core.evaluation.single_track import single_track_links

pytestmark = pytest.mark.kernel

OUT, BACK = "A B C D E F", "F E D C B A"
MORE = {"train_km": "200%", "max_fleet": 20, "turnback_tracks": 9, "waive": "stock"}
"""Room for one more trip."""


def judged(before, after=None, demand=None, **settings):
    return judged_anywhere(before, after, demand, **{"single_track": "none"} | settings)


def line(every=600, back="06:07", **more):
    """A trip takes 12 minutes, and 150 s from one departure to the next. Four trains work them.

    Trips are named by their way and time, such as `out0710`. Opposing trains stand together at
    Cedar and at Elm, and never meet between stations.
    """
    feed = MadeUp()
    for name, stops, first in (("out", OUT, "06:00"), ("back", BACK, back)):
        for time in range(seconds(f"{first}:00"), seconds(f"{first}:00") + 4 * 3600, every):
            feed.trip(f"{name}{time // 3600:02}{time // 60 % 60:02}", stops, time, **more)
    return feed


def moved(trip, leaves, stops=OUT, feed=None, **more):
    return without(feed or line(), trip).trip("new", stops, leaves, **more)


def rules(after, before=None, demand=None, **settings):
    return sorted(
        {b.rule for b in judged(before or line(), after, demand, **settings).plan.blockers}
    )


def broken(rule, after, before=None, demand=None, **settings):
    """The blockers, which must all be of one rule."""
    found = judged(before or line(), after, demand, **settings).plan.blockers
    assert {each.rule for each in found} == {rule}, found
    return found


def as_it_says(blocker):
    """The setting that a blocker's way out gives."""
    name, value = re.search(r"give --([a-z-]+) (\S+)\.$", blocker.way_out).groups()
    return {name.replace("-", "_"): value}


def facts(blocker):
    return blocker.trips, blocker.station, blocker.to_json()["time"]


def test_today_and_a_small_change_break_no_rule():
    assert rules(line()) == rules(moved("out0710", "07:10:30")) == []


# conflict


def test_a_train_too_close_to_one_of_another_route_conflicts():
    def feed():
        return (
            line()
            .trip("other", "C D E", "07:17:30", route="S")
            .trip("home", "E D C", "08:03", route="S")
        )

    after = moved("out0710", "07:11", feed=feed())  # it leaves Cedar 90 s before the other does
    (blocker,) = broken("conflict", after, feed(), route="R", min_clearance=90)
    assert facts(blocker) == (("new", "other"), "D", "07:19:30")
    assert "other is 30 s too close to new at Dogwood at 07:19:30" in blocker.problem
    assert "--min-clearance" in blocker.way_out
    assert rules(after, feed(), route="R", min_clearance=60) == []
    assert rules(after, feed(), route="R", min_clearance=61) == ["conflict"]
    assert rules(after, feed(), route="R", min_clearance=60, margin=1) == ["conflict"]


def test_departures_from_a_terminal_keep_their_own_gap():
    after = line().trip("new", OUT, "07:11:40")
    (blocker,) = broken("conflict", after, min_clearance=60, **MORE)
    assert facts(blocker) == (("out0710", "new"), "A", "07:11:40")
    assert "--min-departure-gap" in blocker.way_out
    assert rules(after, min_clearance=60, min_departure_gap=100, **MORE) == []


@pytest.mark.parametrize(("every", "kept"), [(60, 45), (120, 90), (600, 120)])
def test_the_separation_is_todays_regular_one_from_45_s_to_two_minutes(every, kept):
    def after(gap):
        return MadeUp().trips(end="07:00", every=every).trip("new", OUT, last + 30 + gap)

    before, last = MadeUp().trips(end="07:00", every=every), 7 * 3600 - every
    room = MORE | {"max_fleet": 99, "min_departure_gap": 0}
    assert rules(after(kept), before, **room) == []
    assert rules(after(kept - 1), before, **room) == ["conflict"]


def test_a_conflict_that_today_has_is_not_held_against_a_plan():
    def feed():
        return line().trip("close", OUT, "08:00:40")

    assert rules(moved("out0710", "07:10:30", feed=feed()), feed()) == []


def overtaken_at_cedar():
    feed = without(line(), "out0710").trip("held", OUT, "07:08:30")
    for row in feed.rows["stop_times"][-4:]:
        for column in ("arrival_time", "departure_time")[row["stop_id"] == "C" :]:
            row[column] = format_clock(seconds(row[column]) + 270)
    return feed.trip("fast", "A C F", "07:11:45", saves=30)


def test_an_overtake_needs_a_passing_track():
    room = MORE | {"min_clearance": 60}
    (blocker,) = broken("conflict", overtaken_at_cedar(), **room)
    assert facts(blocker) == (("held", "fast"), "C", "07:15:45")
    assert "fast overtakes held at Cedar" in blocker.problem and "--passing" in blocker.way_out
    assert rules(overtaken_at_cedar(), passing="Cedar", **room) == []
    assert rules(overtaken_at_cedar(), passing_0="Cedar", **room) == []
    assert rules(overtaken_at_cedar(), express_track="A..F", **room) == []
    assert rules(overtaken_at_cedar(), passing_1="Cedar", **room) == ["conflict"]
    assert rules(overtaken_at_cedar(), passing="Cedar", min_headway=106, **room) == ["conflict"]


def test_no_train_passes_another_between_stations():
    after = line().trip("slow", "A B", "07:05", run=900)  # out0710 is at Birch eight minutes sooner
    found = judged(line(), after, turnback="B", **MORE).plan.blockers
    assert [each.trips for each in found if each.rule == "conflict"] == [("slow", "out0710")]


def test_the_portions_of_one_train_do_not_conflict():
    def feed(leaves):
        found = line().stop("D1", "Quay", east=1)
        return found.trip("front", "A B C D", leaves).trip("rear", "A B C D1", leaves)

    assert rules(feed("07:15:30"), feed("07:15"), waive="first_last") == []


def test_routes_that_regularly_stand_side_by_side_have_a_track_each():
    def feed():
        return line().trips("B C D", start="06:02:10", end="10:00", every=600, route="S", run=135)

    assert rules(moved("out0710", "07:10:10", feed=feed()), feed()) == []
    assert "conflict" in rules(moved("out0720", "07:10:50", feed=feed()), feed())


def test_lines_that_only_cross_do_not_conflict():
    def feed():
        found = line().stop("B1", "West", east=-1).stop("D1", "East", east=1)
        return found.trip("cross", "B1 C D1", "07:13", route="X")

    assert rules(moved("out0710", "07:10:30", feed=feed()), feed()) == []


# single_track


def test_new_trains_do_not_meet_where_todays_never_do():
    after = moved("out0710", "07:10:30")
    first, second = broken("single_track", after, single_track=())
    assert facts(first) == (("new", "back0707"), "B", "07:13:00")
    assert "meet at 07:14:30 on the single track from Birch to Cedar" in first.problem
    assert "--single-track" in first.way_out and second.trips == ("new", "back0717")
    assert rules(after, single_track="none") == rules(after, single_track="E..F") == []


def test_single_track_can_be_named_and_todays_meetings_on_it_are_excused():
    def feed():
        return line(back="06:09")

    assert rules(feed(), feed(), single_track="A..F") == []
    after = moved("out0710", "07:10:10", feed=feed())
    found = broken("single_track", after, feed(), single_track="Ash..Fir")
    assert all("new" in each.trips for each in found)


def test_a_timetable_that_repeats_is_not_taken_for_single_track():
    assert not judged(line(back="06:09"), single_track=()).baseline.track_use.is_single.any()


def test_neither_a_crossing_line_nor_one_chance_crossing_shows_single_track():
    settings = DaySettings.parse({"route": "all"})
    (today,) = read_timetables(open_network(FIXTURES / "network", settings))
    assert single_track_links(today) == frozenset()


def test_one_crossing_at_which_trains_wait_shows_single_track():
    def single(dwell):
        feed = MadeUp().both_ways("A B C", every=300, route="S")
        for n in range(24):
            feed.trip(f"out{n}", "C D E F G H", 6 * 3600 + 1800 * n, run=300)
            feed.trip(f"back{n}", "H G F E D C", 6 * 3600 + 1800 * n + 330, run=300)
        for row in feed.rows["stop_times"]:
            if row["stop_id"] == "F" and row["trip_id"].startswith("out"):
                row["arrival_time"] = format_clock(seconds(row["departure_time"]) - dwell)
        return judged(feed, single_track=()).baseline.track_use.is_single.sum()

    assert (single(30), single(90)) == (0, 8)  # all but the link on which they meet


# fleet


def test_a_train_that_is_not_ready_in_time_needs_another():
    after = moved("back0717", "07:15:59", BACK)  # out0700 is in at 07:12, and ready at 07:16
    (blocker,) = broken("fleet", after)
    assert facts(blocker) == (("new",), "F", "07:15:59")
    assert "needs 5 trains, against 4 today on R: none is at Fir for new" in blocker.problem
    assert as_it_says(blocker) == {"max_fleet": "5"}
    assert rules(after, max_fleet=5) == rules(after, turnaround=239) == []
    assert rules(moved("back0717", "07:16", BACK)) == []


def test_a_fleet_smaller_than_todays_can_be_asked_for():
    (blocker,) = broken("fleet", moved("out0710", "07:10:30"), max_fleet=3)
    assert as_it_says(blocker) == {"max_fleet": "4"}


def test_no_more_trains_are_in_service_at_once_though_the_fleet_has_them():
    def feed(leaves):
        return MadeUp().trip("a", OUT, "06:00").trip("b", OUT, leaves).trip("c", OUT, "09:00")

    settings = {"longest_interval": "3h"}
    (blocker,) = broken("fleet", feed("06:10"), feed("07:00"), **settings)
    assert facts(blocker) == (("b",), "A", "06:10:00")
    assert "2 trains of R are in service at once, 1 too many" in blocker.problem
    assert rules(feed("06:10"), feed("07:00"), **settings | as_it_says(blocker)) == []


def test_one_routes_spare_train_is_of_no_use_to_a_route_with_other_terminals():
    def feed(back="08:20"):
        found = line().stop("G1", "Quay", east=5).stop("H1", "Pier", east=5)
        return found.trip("s0", "G1 H1", "08:00", route="S").trip("s1", "H1 G1", back, route="S")

    after = moved("back0717", "07:15", BACK, feed())
    (blocker,) = broken("fleet", after, feed("08:03"), waive="first_last")
    assert "5 trains, against 4 today on R" in blocker.problem
    assert rules(after, feed("08:03"), waive="first_last", **as_it_says(blocker)) == []
    (other,) = broken("fleet", after, feed(), route="S")
    assert "add R to --route" in other.way_out


# stock


def test_a_trip_that_nothing_takes_back_unbalances_both_ends():
    after, room = line().trip("new", OUT, "10:00"), {"train_km": "110%"}
    here, there = broken("stock", after, **room)
    assert facts(here) == (("new",), "A", "10:00:00") and facts(there)[1:] == ("F", "10:12:00")
    assert "end at Fir outnumber those that start there by 1, against 0 today" in there.problem
    assert rules(after, **room | as_it_says(here)) == []


def test_the_stock_blocker_names_the_trip_that_is_gone():
    found = broken(
        "stock",
        without(line(), "out0710"),
        max_fleet=9,
        longest_interval="20min",
        turnback_tracks=9,
    )
    assert [facts(each) for each in found] == [
        (("out0710",), "A", "07:10:00"),
        (("out0710",), "F", "07:22:00"),
    ]


def test_stock_may_be_as_far_out_of_balance_as_today():
    def feed():
        return line().trip("last", OUT, "10:00")

    assert rules(moved("out0710", "07:10:30", feed=feed()), feed()) == []


def test_stock_may_come_nearer_to_balance():
    assert rules(line(), line().trip("extra", OUT, "07:15")) == []


def test_with_one_direction_the_fleet_and_the_stock_only_warn():
    plan = judged(
        line(), line().trip("new", OUT, "05:55"), direction=0, train_km="110%", turnback_tracks=9
    ).plan
    assert plan.blockers == ()
    assert {each.code for each in plan.warnings} == {"fleet", "stock"}
    assert all("other direction must be planned too" in each for each in plan.warnings)


# turnback


def test_no_more_trains_turn_at_once_than_today():
    after = moved("out0710", "07:04:30")  # it is in at 07:16:30, and out0700 leaves at 07:17
    room = {"max_fleet": 5, "longest_interval": "20min", "turnback_tracks": "A=2"}
    (blocker,) = broken("turnback", after, **room)
    assert facts(blocker) == (("new",), "F", "07:16:30")
    assert (
        "Fir has 2 turning at once when new arrives at 07:16:30, and room for 1" in blocker.problem
    )
    assert as_it_says(blocker) == {"turnback_tracks": "F=2"}
    assert rules(after, **room | {"turnback_tracks": "A=2,F=2"}) == []
    assert rules(moved("out0710", "07:05:01"), **room) == []


@pytest.mark.parametrize(("leaves", "expected"), [("06:42", ["turnback"]), ("06:42:01", [])])
def test_a_train_that_stands_over_half_an_hour_is_stabled(leaves, expected):
    def feed(first):
        found = MadeUp().trip("a", OUT, "06:00").trip("b", OUT, "06:05")
        return found.trip("c", BACK, "06:25").trip("d", BACK, first)

    assert rules(feed(leaves), feed("06:50"), waive="first_last") == expected


def test_one_train_can_turn_where_todays_are_all_stabled():
    def feed(leaves):
        return MadeUp().trip("a", OUT, "06:00").trip("b", BACK, leaves)

    assert rules(feed("06:20"), feed("07:00"), waive="first_last") == []


def test_trains_turn_only_where_todays_do_or_where_it_is_allowed():
    after = line().trip("new", "A B C", "07:15").trip("home", "C B A", "07:29:30")
    room = MORE | {"waive": ()}
    (blocker,) = broken("turnback", after, **room)
    assert facts(blocker) == (("new",), "C", "07:19:30") and "--turnback" in blocker.way_out
    assert rules(after, turnback="Cedar", **room) == []


# train_kilometres


def test_trains_run_no_further_than_today():
    after = line().trip("new", OUT, "10:00").trip("home", BACK, "10:17")
    room = {"longest_interval": "20min"}
    (blocker,) = broken("train_kilometres", after, **room)
    today, plan = (float(each) for each in re.findall(r"\d+\.\d", blocker.problem)[::-1])
    assert today == pytest.approx(48 * 5 * 1.334, rel=0.002)
    assert plan / today == pytest.approx(50 / 48, abs=0.001)
    assert as_it_says(blocker) == {"train_km": "104.2%"}
    assert rules(after, train_km="104.2%", **room) == []
    assert rules(after, train_km="104.1%", **room) == ["train_kilometres"]


def test_fewer_kilometres_than_todays_can_be_asked_for():
    assert rules(moved("out0710", "07:10:30"), train_km="90%") == ["train_kilometres"]


# capacity


def test_no_train_is_fuller_than_its_capacity():
    after, demand = moved("out0710", "07:11"), riders("A F 600", "C D 60")
    (blocker,) = broken("capacity", after, demand=demand, capacity=115)
    assert facts(blocker) == (("new",), "C", "07:16:00")
    assert "new leaves Cedar at 07:16 with 121 riders, over its capacity of 115" in blocker.problem
    assert "--capacity" in blocker.way_out
    assert rules(after, demand=demand, capacity=121) == []
    assert rules(after, demand=demand, capacity="500,R=120") == ["capacity"]


def test_a_train_may_be_as_full_as_todays_fullest():
    demand = riders("A F 600")
    assert rules(moved("out0910", "09:11"), demand=demand, capacity=50) == []
    (blocker,) = broken("capacity", moved("out0710", "07:11"), demand=demand, capacity=50)
    assert "over today's fullest, 100" in blocker.problem


def test_a_small_train_is_not_excused_by_a_fuller_large_one():
    def feed():
        return (
            line()
            .stop("G1", "Quay", east=5)
            .stop("H1", "Pier", east=5)
            .trips("G1 H1", every=600, route="S")
        )

    after, demand = moved("out0710", "07:11", feed=feed()), riders("A F 600", "G1 H1 3000")
    assert rules(after, feed(), demand, capacity="R=105,S=900") == ["capacity"]


def test_with_no_capacity_a_fuller_train_is_a_warning():
    plan = judged(line(), moved("out0710", "07:11"), riders("A F 600")).plan
    assert plan.blockers == () and [each.code for each in plan.warnings] == ["fuller-train"]


# first_last


@pytest.mark.parametrize(
    ("trip", "leaves", "words"),
    [
        (
            "out0600",
            "06:00:01",
            "first journey from Ash to Birch leaves at 06:00:01, and today at 06:00",
        ),
        (
            "out0950",
            "09:49:59",
            "last journey from Ash to Birch leaves at 09:49:59, and today at 09:50",
        ),
    ],
)
def test_no_first_journey_leaves_later_and_no_last_earlier(trip, leaves, words):
    found = broken("first_last", moved(trip, leaves))
    assert [each.station for each in found] == list("ABCDE")
    assert found[0].trips == (trip,) and words in found[0].problem
    assert rules(moved(trip, leaves), **as_it_says(found[0])) == []


def test_an_earlier_first_train_and_a_later_last_are_welcome():
    assert rules(moved("out0600", "05:59")) == rules(moved("back0957", "09:58", BACK)) == []


def test_a_first_train_that_leaves_as_early_but_gets_there_later_loses_the_first_journey():
    def feed(express):
        return line().trip("fast", "A F", express, saves=125)

    room = MORE | {"passing": "all", "express_track": "all"}
    before = feed("06:02")  # it arrives before the 06:00
    (blocker,) = broken("first_last", feed("06:04"), before, **room)
    assert "first journey from Ash to Fir leaves at 06:04, and today at 06:02" in blocker.problem


def test_a_lost_timed_connection_is_a_warning():
    def feed():
        found = line().stop("C1", "Quay", east=1).trips("C C1", "06:06", "10:00", 600, route="S")
        return found.add("transfers", from_stop_id="C", to_stop_id="C", transfer_type=1)

    plan = judged(feed(), moved("out0710", "07:11:45", feed=feed()), max_fleet=99).plan
    (warning,) = plan.warnings
    assert warning.code == "timed-connections-lost" and "46 of today's 47" in warning


def test_a_last_train_that_misses_its_connection_loses_the_journey():
    def feed():
        return line().stop("F1", "Quay", east=1).trip("onward", "E F1", "10:01:30", route="S")

    found = broken("first_last", moved("out0950", "09:50:01", feed=feed()), feed())
    assert "last journey from Ash to Quay leaves at 09:40, and today at 09:50" in found[0].problem


def test_a_station_that_loses_every_train_is_a_blocker():
    before = line().trip("a", "F G", "08:00", route="S").trip("b", "G F", "08:10", route="S")
    assert "No train is left from Gum" in " ".join(
        each.problem for each in broken("first_last", line(), before)
    )


# longest_interval


def test_no_station_waits_over_a_quarter_of_an_hour():
    room = {"max_fleet": 9, "turnback_tracks": 9}
    (blocker,) = broken("longest_interval", moved("out0710", "07:15:01"), **room)
    assert facts(blocker) == (("out0700", "new"), "A", "07:00:00")
    assert "Ash has no train towards Birch for 15:01" in blocker.problem
    assert rules(moved("out0710", "07:15:01"), **room | as_it_says(blocker)) == []
    assert rules(moved("out0710", "07:15"), **room) == []
    assert rules(moved("out0710", "07:12"), longest_interval="11min", **room) == [
        "longest_interval"
    ]


def test_a_skipped_station_waits_for_the_next_train_that_stops():
    (blocker,) = broken("longest_interval", moved("out0710", "07:10", "A B D E F", saves=30))
    assert facts(blocker) == (("out0700", "out0720"), "C", "07:05:00")


def test_an_interval_may_be_as_long_as_todays_at_that_time_but_not_at_another():
    def feed():
        return without(line(), "out0810", "out0820")

    room = {"max_fleet": 9, "turnback_tracks": 9}
    assert rules(moved("out0830", "08:29", feed=feed()), feed(), **room) == []
    after = without(line(), "out0710", "out0720")
    assert rules(after, feed(), **room) == ["longest_interval"]


def test_a_train_long_before_todays_first_or_after_its_last_makes_no_long_interval():
    assert rules(line().trip("early", OUT, "05:00"), **MORE) == []
    assert rules(line().trip("late", OUT, "11:00"), **MORE) == []


def test_an_interval_may_be_as_long_as_the_line_regularly_has():
    def feed(*gone):
        return without(line(), "out0610", "out0630", *gone)

    room = MORE | {"longest_interval": None}
    assert rules(feed("out0650", "out0910"), feed("out0650"), **room) == []
    assert rules(feed("out0910"), feed(), **room) == ["longest_interval"]


# running_time


def test_no_run_beats_todays_quickest_by_more_than_the_feeds_resolution():
    def after(gain):
        feed = without(line(), "out0710").trip("new", OUT, "07:10")
        row = feed.rows["stop_times"][-4]
        for column in ("arrival_time", "departure_time"):
            row[column] = format_clock(seconds(row[column]) - gain)
        return feed

    (blocker,) = broken("running_time", after(31))
    assert facts(blocker) == (("new",), "B", "07:12:30")
    assert "takes 119 s from leaving Birch at 07:12:30 to leaving Cedar" in blocker.problem
    assert "--min-dwell" in blocker.way_out
    assert rules(after(30)) == rules(after(31), min_dwell=10) == []


def test_together_the_new_runs_are_hardly_quicker_than_todays():
    (blocker,) = broken("running_time", moved("out0710", "07:10", run=117))
    assert "the new runs take 97.9% of today's time, and must take 98.5%" in blocker.problem
    assert rules(moved("out0710", "07:10", run=118)) == []


def test_a_quick_train_of_todays_can_be_moved_but_not_copied():
    def feed():
        return moved("out0710", "07:10", run=110)

    assert rules(moved("out0710", "07:10:30", run=110), feed()) == []
    assert rules(feed().trip("copy", OUT, "07:15", run=110), feed(), **MORE) == ["running_time"]
    far = without(line(), "out0710").trip("new", OUT, "08:15", run=110)
    assert rules(far, feed(), longest_interval="20min", **MORE) == ["running_time"]


def test_a_skip_saves_what_it_does_at_that_hour():
    def feed():
        expresses = line(every=1200)
        for time in ("06:05", "06:25", "06:45", "07:05", "07:25"):
            expresses.trip(f"peak{time}", "A F", time, saves=10)
        return expresses.trip("late", "A F", "09:12", saves=60)

    after = feed().trip("new", "A C F", "09:32", saves=60)
    assert judged(feed(), after, **MORE).plan.pace == pytest.approx(1, abs=0.06)


def test_a_plan_gains_no_cut_off_by_assuming_one():
    after = line().trip("new", "A F", "07:15", run=60, dwell=0, saves=60)
    assert "running_time" in rules(after, **MORE)


# settings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"waive": "conflict"}, "--waive conflict: name first_last or stock"),
        ({"single_track": "A..Z"}, "--single-track"),
        ({"turnback_tracks": "0"}, "whole number of tracks"),
        ({"turnback": "Nowhere"}, '"Nowhere"'),
        ({"capacity": "Q=900"}, 'no route "Q"'),
        ({"capacity": 500, "seats": 500}, "--seats 500"),
        ({"crowding": 0.5}, "--crowding 0.5"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=re.escape(words)):
        judged(line(), **settings)
