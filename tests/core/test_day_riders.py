"""The riders of a network: on paper, against a slow version, and by their properties."""

from collections import Counter
from dataclasses import replace
from hashlib import sha1
from itertools import permutations
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from tests.core import slow_riders
from tests.core.days import judged, loads_of, riders, without
from tests.made_up import MadeUp
from tests.outputs import seconds
from tests.shared import links_along
from transitplan_core import DayComparison, format_clock, judge, under_delay

pytestmark = pytest.mark.kernel


def mean(feed, pair, kind="felt", **settings):
    return judged(feed, demand=riders(f"{pair} 60"), **settings).mean_seconds("today", kind)


def branches():
    """Two branches meet at Cedar, every ten minutes each, and four minutes apart from there on."""
    feed = MadeUp().stop("A1", "Aspen", 1).stop("B1", "Beech", 1).both_ways(every=600)
    return feed.both_ways("A1 B1 C D E F", start="06:04", every=600, route="S")


def crossing(**transfer):
    """Trains from Ash are at Cedar at 4:30 past each ten minutes. Those to East leave at 6:30."""
    feed = MadeUp().stop("C1", "West", -1).stop("C2", "East", 1).trips(every=600)
    if transfer:
        feed.add("transfers", from_stop_id="C", to_stop_id="C", **transfer)
    return feed.trips("C1 C C2", start="06:04", every=600, route="X")


def test_a_rider_waits_half_the_interval_and_then_rides():
    assert mean(MadeUp().trips(every=600), "B E") == pytest.approx(300 + 420)


def test_on_a_trunk_riders_take_either_route_and_the_later_is_emptier():
    found = judged(branches(), demand=riders("C E 600"))
    assert found.mean_seconds("today", "wait") == pytest.approx((240**2 + 360**2) / 1200)
    assert loads_of(found.today, "t8") == pytest.approx([0, 0, 60, 60, 0])
    assert loads_of(found.today, "t68") == pytest.approx([0, 0, 40, 40, 0])


def test_from_branch_to_branch_riders_change_at_the_junction_and_go_no_further():
    # In at Cedar at 4:30, and out at 11:30, the first after the two minutes of a change.
    found = judged(branches(), demand=riders("A A1 60"), transfer_penalty=100)
    assert found.mean_seconds("today", "clock") == pytest.approx(300 + 690 + 270)
    assert found.mean_seconds("today") == pytest.approx(300 + 690 + 270 + 100)
    assert loads_of(found.today, "t8") == pytest.approx([10, 10, 0, 0, 0])


def test_a_change_along_a_trunk_takes_no_time():
    feed = MadeUp().trips("A B C", every=600).trips("C D E", start="06:04:30", every=600)
    assert mean(feed.trip("through", "A B C D E", "05:00"), "A E") == pytest.approx(300 + 540)


@pytest.mark.parametrize(
    ("transfer", "missed"),
    [
        ({}, 0),
        ({"transfer_type": 2, "min_transfer_time": 120}, 0),
        ({"transfer_type": 2, "min_transfer_time": 121}, 1),
        ({"transfer_type": 1}, 0),
    ],
)
def test_a_change_between_lines_takes_what_the_feed_says_or_two_minutes(transfer, missed):
    assert mean(crossing(**transfer), "A C2") == pytest.approx(300 + 390 + 120 + 600 * missed)


def test_two_minutes_are_needed_where_the_feed_says_nothing():
    feed = MadeUp().stop("C1", "West", -1).stop("C2", "East", 1).trips(start="06:00:01", every=600)
    feed.trips("C1 C C2", start="06:04", every=600, route="X")
    assert mean(feed, "A C2") == pytest.approx(300 + 389 + 120 + 600)


def test_a_forbidden_change_is_not_made():
    found = judged(crossing(transfer_type=3), demand=riders("A C2 60", "A B 30"))
    assert found.riders == pytest.approx(30)


def test_riders_walk_four_minutes_between_stations_that_are_close():
    feed = MadeUp().stop("C1", "Cedar Market", 0.05).stop("C2", "East", 1).trips(every=600)
    feed.trips("C1 C2", start="06:08:30", every=600, route="X")
    assert mean(feed, "A C2") == pytest.approx(300 + 270 + 240 + 120)
    assert mean(feed, "A C1") == pytest.approx(300 + 270 + 240)
    assert mean(feed, "C C2") == pytest.approx(240 + 300 + 120)


def ring():
    """Trains go round A, B, B1, A1 and back to A, one way, in 570 s."""
    feed = MadeUp().stop("B1", "Beech", 1).stop("A1", "Aspen", 1)
    return feed.trips("A B B1 A1 A", every=600, direction_id=0)


def test_on_a_loop_riders_go_round_and_past_the_end_of_the_trip():
    assert mean(ring(), "B A") == pytest.approx(300 + 420)
    # The next trip leaves 30 s after this one is in, and no train is known to run through.
    assert mean(ring(), "A1 B") == pytest.approx(300 + 120 + 630 + 120)


def test_nobody_doubles_back():
    feed = MadeUp().both_ways(every=1800).trips("A E F", start="06:02", every=600, saves=100)
    feed.trips("F E D C B A", start="06:05", every=600)
    assert mean(feed, "A D") == pytest.approx(900 + 420)


def passes(feed, trip):
    today = judged(feed).today.timetable
    calls = today.trip([each.id for each in today.trips].index(trip)).calls
    return [call.station for call in calls if not call.stops]


@pytest.mark.parametrize(("takes", "passed"), [(240, []), (840, ["A1", "B1", "C1"])])
def test_a_cut_off_is_told_from_an_express_by_its_time(takes, passed):
    feed = MadeUp().stop("A1", "Aspen", 1).stop("B1", "Beech", 1).stop("C1", "Cherry", 1)
    feed.trips("A A1 B1 C1 C D", every=600, run=240)
    assert passes(feed.trip("fast", "A C D", "07:05", run=takes // 2, saves=30), "fast") == passed


def test_an_express_is_no_cut_off_because_its_local_is_held():
    feed = MadeUp().trips(every=600).trip("brisk", "A B C D E F", "05:00")
    for row in feed.rows["stop_times"][:-6]:
        for column in ("arrival_time", "departure_time")[row["stop_id"] == "C" :]:
            row[column] = format_clock(seconds(row[column]) + 400 * (row["stop_id"] >= "C"))
    assert passes(feed.trip("fast", "A B D E F", "07:03"), "fast") == ["C"]


def test_the_informed_share_is_the_links_over_the_stations_of_the_longest_path():
    feed = MadeUp().trips(every=1200).trips("A F", start="06:02", every=1200, saves=125)
    feed.stop("F1", "Quay", 1).stop("F2", "Pier", 2).trips("F F1 F2", route="S")
    informed, others = 600 + 220, 0.9 * (540 + 720) + 0.1 * (60 + 220)
    assert mean(feed, "A F", riders="mixed") == pytest.approx(5 / 8 * informed + 3 / 8 * others)


@pytest.mark.parametrize(("interval", "felt"), [(5, 5), (10, 10), (20, 16), (30, 20), (60, 29)])
def test_a_long_wait_counts_for_less(interval, felt):
    feed = MadeUp().trips(every=60 * interval)
    waited = (mean(feed, "A B", riders="appraisal") - 120) / 60
    exact = interval if interval <= 10 else 15 - 75 / interval + interval / 4
    assert waited == pytest.approx(exact, abs=1e-3) and round(waited) == felt
    assert mean(feed, "A B", "clock", riders="appraisal") == pytest.approx(30 * interval + 120)


def test_the_long_wait_weight_is_the_wait_weight_unless_it_is_given():
    feed = MadeUp().trips(every=1800)
    assert mean(feed, "A B", wait_weight=3) == pytest.approx(2700 + 120)
    assert mean(feed, "A B", long_wait_weight=0) == pytest.approx(500 + 120)


@pytest.mark.parametrize(
    ("sizes", "weight"),
    [
        ({"capacity": 100, "seats": 20}, 1.8),
        ({"capacity": 180, "seats": 20}, 1.4),
        ({"capacity": 60, "seats": 20}, 2.6),
        ({"capacity": 200, "seats": 100}, 1),
        ({"capacity": 200}, 1 + 0.8 * 40 / 140),
        ({"capacity": "900,R=100"}, 1.8),
        ({"capacity": 100, "crowding": 1.5}, 1.5),
        ({}, 1),
    ],
)
def test_a_ride_feels_longer_once_the_seats_are_full(sizes, weight):
    found = judged(MadeUp().trips(every=600), demand=riders("A C 600"), riders="appraisal", **sizes)
    assert found.mean_seconds("today") == pytest.approx(600 + weight * 270)
    assert found.mean_seconds("today", "clock") == pytest.approx(300 + 270)
    assert found.today.resources.peak_load == pytest.approx(100)


def test_times_of_exit_are_moved_back_by_the_ride_and_five_minutes():
    demand = riders("A F 600", start="07:17", end="07:27", time_of="exit")  # the ride takes 12
    found = judged(MadeUp().trips(every=600), demand=demand)
    assert loads_of(found.today, "t7") == pytest.approx([600] * 5)  # the 07:10


def test_the_means_are_over_the_windows_riders_on_the_planned_routes():
    demand = riders("A B 600", "C1 C2 600", "A C2 60", end="09:00")
    found = judged(crossing(), demand=demand, route="X", window="08:00-09:00")
    assert found.riders == pytest.approx(330)
    assert found.mean_seconds("today") == pytest.approx((300 * 570 + 30 * 810) / 330)
    assert found.hours.set_index("hour")["riders"][[7, 8]].tolist() == pytest.approx([330, 330])


def test_a_table_with_no_times_fills_the_window_later_at_each_station():
    demand = riders("A F 600", "E F 60", time_of=None)
    found = judged(MadeUp().trips(every=600), demand=demand, window="07:00-08:00")
    assert found.riders == pytest.approx(660) and found.baseline.warnings == []
    trains = [loads_of(found.today, f"t{n}")[-1] for n in range(6, 14)]
    assert trains == pytest.approx([0, *[110] * 6, 0])


def test_with_unknown_peaks_no_advice_moves_trains_between_hours():
    def feed(every_at_first, every_later):
        found = MadeUp().both_ways(end="09:00", every=every_at_first)
        return found.both_ways(start="09:00", end="12:00", every=every_later).both_ways(
            start="12:00", end="12:01"
        )

    demand, room = (
        riders("A F 600", time_of=None),
        {"max_fleet": 20, "turnback_tracks": 9, "single_track": "none"},
    )
    found = judged(feed(300, 900), feed(450, 450), demand, **room)
    assert found.saving > 0.01 and found.plan.blockers == ()
    assert [each.code for each in found.baseline.warnings] == ["peaks-unknown"]
    assert found.advice() == "unknown"
    assert (
        judged(feed(300, 900), feed(450, 450), demand, window="08:00-12:00", **room).advice()
        == "change"
    )
    timed = riders("A F 3600", start="06:00", end="12:00")
    assert judged(feed(300, 900), feed(450, 450), timed, **room).advice() == "change"


def test_riders_who_come_after_the_last_train_are_left_out_of_both_means():
    before, after = MadeUp().trips(end="07:31", every=600), MadeUp().trips(every=600)
    found = judged(before, after, riders("A B 600"))
    assert found.riders == pytest.approx(300) and found.saving == pytest.approx(0, abs=1e-6)
    assert [each.code for each in found.baseline.warnings] == ["riders-left-out"]


def test_nobody_gains_by_losing_their_train():
    before, after = MadeUp().trips(every=600), MadeUp().trips(end="07:31", every=600)
    found = judged(before, after, riders("A B 600"))
    assert found.stranded == pytest.approx(300) and found.advice() == "keep"


def test_delay_costs_time_and_the_same_trips_meet_the_same_delays():
    found = judged(branches(), branches(), riders("A F 600", "A1 E 600"))
    late = under_delay(found, 60)
    assert late.saving == 0 and late.riders == found.riders
    assert 45 < late.mean_seconds("today") - found.mean_seconds("today") < 90
    assert late.hours["today"].max() == pytest.approx(late.mean_seconds("today"), rel=1e-4)
    assert under_delay(found, 0).mean_seconds("plan") == found.mean_seconds("plan")


def test_a_delay_passes_to_the_trains_of_other_routes():
    def feed(behind):
        found = MadeUp().trips(every=600)
        return found.trips("B C D E F", start=behind, every=600, route="S")

    found = judged(feed("06:07:30"), feed("06:00"), riders("A F 600"))
    assert found.saving == 0 and under_delay(found, 120).saving < -0.01


def test_a_tight_connection_is_lost_under_delay():
    found = judged(crossing(), demand=riders("A C2 60"))
    assert under_delay(found, 60).mean_seconds("today") > found.mean_seconds("today") + 150


# Random networks

STOPS = [*"ABCDEF", "A1", "B1", "C2", "D2", "D3", "G4", "H4"]


def random_riders(random, count):
    pairs = random.sample(list(permutations(STOPS, 2)), count)
    return riders(*(f"{a} {b} {random.randrange(10, 300)}" for a, b in pairs), end="07:20")


@pytest.mark.parametrize("seed", range(30))
def test_the_scan_agrees_with_riders_who_are_followed_one_at_a_time(seed):
    random = Random(seed)
    feed, demand = slow_riders.random_network(random), random_riders(random, 20)
    model = {"riders": ("appraisal", "mixed", "fastest")[seed % 3], "long_wait_weight": 0.5}
    found = judged(feed, demand=demand, seats=50, capacity=250, crowding=1.8, **model)
    today, at = found.today, found.today.timetable.tracks.position
    counts = {(at[a], at[b]): count for a, b, count, *_ in demand.pairs.itertuples(index=False)}
    who = found.baseline.riders
    means, loads = slow_riders.send(today.timetable, counts, who.usual.informed, who.model, 50, 250)
    for pair, expected in means.items():
        scanned = [
            each[pair] for each in (today.riders.felt, today.riders.clock, today.riders.wait)
        ]
        assert scanned == pytest.approx(expected, abs=0.05), pair
    np.testing.assert_allclose(today.loads, loads, atol=0.01)


randoms = st.integers(0, 2**32).map(Random)


@settings(max_examples=5)
@given(randoms)
def test_riders_are_conserved(random):
    feed, demand = slow_riders.random_network(random), random_riders(random, 30)
    found = judged(feed, demand=demand, riders="appraisal")
    assert found.riders == pytest.approx(demand.pairs["riders"].sum())
    assert found.hours["riders"].sum() == pytest.approx(found.riders)
    # The network is a tree, so the riders over a link are those whose two ends it parts.
    calls, tracks = found.today.timetable.calls, found.today.timetable.tracks
    beyond = demand.pairs[["origin", "destination"]].isin(["E", "F", "G4", "H4"])
    for way, ends in (("DE", (False, True)), ("ED", (True, False))):
        over = found.today.loads[calls.link == links_along(tracks, way)[0]].sum()
        parted = demand.pairs["riders"][(beyond == list(ends)).all(axis=1)].sum()
        assert over == pytest.approx(parted, abs=0.01)


@settings(max_examples=5)
@given(randoms)
def test_one_more_train_never_slows_an_informed_rider(random):
    found = judged(slow_riders.random_network(random), demand=random_riders(random, 60))
    timetable, slower = found.today.timetable, 0
    extra = [n for n, trip in enumerate(timetable.trips) if int(trip.id[1:]) % 10 > 5]
    for trip in random.sample(extra, 8):
        fewer = judge(timetable.take(np.arange(len(timetable.trips)) != trip), found.baseline)
        changes = DayComparison(found.baseline, fewer).pairs["change"]
        assert changes.min() > -0.01
        slower += changes.max() > 1
    assert slower


@settings(max_examples=3)
@given(randoms)
def test_renaming_or_reordering_stops_and_trips_changes_nothing(random):
    seed, demand = random.random(), random_riders(random, 40)
    gone = [f"t{n}" for n in random.sample(range(80), 5)]

    def figures(name, shuffle):
        feeds = [slow_riders.random_network(Random(seed)) for _ in range(2)]
        without(feeds[1], *gone)
        for rows in (rows for feed in feeds for rows in feed.rows.values()):
            shuffle(rows)
            for row in rows:
                row.update(
                    {k: name(v) for k, v in row.items() if k.endswith(("stop_id", "trip_id"))}
                )
        ends = {end: demand.pairs[end].map(name) for end in ("origin", "destination")}
        renamed = replace(demand, pairs=demand.pairs.assign(**ends))
        found = judged(*feeds, renamed, riders="appraisal", capacity=300)
        times = [found.mean_seconds(w, k) for w in ("today", "plan") for k in ("felt", "clock")]
        used = found.plan.resources.to_json().values()
        return [*times, *used], Counter(each.rule for each in found.plan.blockers)

    (numbers, rules), (others, same) = (
        figures(str, list),
        figures(lambda id_: sha1(id_.encode()).hexdigest()[:6], random.shuffle),
    )
    assert others == pytest.approx(numbers, abs=0.02) and same == rules
