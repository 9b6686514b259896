"""New trips take their track and their times from today's."""

import pytest

from tests.express_local.services import band, new_trips, question_on, service, tried
from tests.made_up import MadeUp

pytestmark = pytest.mark.kernel


def minutes(trip):
    return (trip.calls[-1].arrival - trip.start) / 60


def test_a_train_from_one_branch_to_the_other_does_not_run_through_their_junction():
    feed = MadeUp().stop("D2", "Dock", east=1).both_ways("A B C D E", every=900)
    feed.both_ways("A B C D2", start="06:05", every=900, route="Spur")
    feed.both_ways("E D D2", start="06:02", every=900, route="Chord", run=200)
    today = question_on(feed).railway.today
    chord = next(n for n, trip in enumerate(today.trips) if trip.route == "Chord")
    assert [call.station for call in today.trip(chord).calls] == ["E", "D", "D2"]


@pytest.mark.parametrize(("route", "expected"), [("Quick", 7), ("Slow", 10)])
def test_a_new_train_takes_as_long_as_those_of_its_own_route(route, expected):
    feed = MadeUp().both_ways("A B C D", every=1200, route="Quick")
    feed.both_ways("A B C D E", start="06:10", every=1200, route="Slow", run=180)
    train = {"route": route, "leaves": "07:00" if route == "Quick" else "07:10"}
    trips = new_trips(tried(question_on(feed), service(band(train, every="20min"))))
    to_d = {trip.calls[3].arrival - trip.start for trip in trips if trip.calls[0].station == "A"}
    assert to_d == {expected * 60}


def test_a_new_train_is_slower_in_the_hours_in_which_todays_are():
    feed = MadeUp().both_ways("A B C", end="09:00", every=600)
    feed.both_ways("A B C", start="09:00", end="13:00", every=600, run=180)
    wanted = service(band({"leaves": "07:03"}, until="12:00"))
    trips = new_trips(tried(question_on(feed), wanted))
    assert {minutes(trip) for trip in trips if trip.start < 8 * 3600} == {4.5}
    assert {minutes(trip) for trip in trips if trip.start > 10 * 3600} == {6.5}


def test_an_interpolated_pass_is_held_to_what_todays_show_and_a_stop_is_not():
    feed = MadeUp().trips("A B C D", every=600).trips("A D", start="06:03", every=600, saves=45)
    use = question_on(feed).baseline.track_use
    assert (use.untimed_clearance >= 60).all()
    assert (use.untimed_clearance < use.clearance).any()
