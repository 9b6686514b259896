"""The parts of `day`'s search: the score of a few hours, the moves, and what may be published."""

from random import Random

import pytest

from tests.express_local.services import band, question_on, service
from tests.express_local.test_day import riders
from tests.made_up import MadeUp
from transitplan_core import DayComparison, judge
from transitplan_express_local.search.day import MOVES, BestService
from transitplan_express_local.search.moves import Neighbourhood
from transitplan_express_local.search.publishing import Publisher, PublishingRules
from transitplan_express_local.search.scoring import RULES, Hours
from transitplan_express_local.search.starts import regular_service
from transitplan_express_local.service.reading import read_service

pytestmark = pytest.mark.kernel

LINE, HOUR = "A B C D E F G H", 3600


@pytest.fixture(scope="module")
def question():
    feed = MadeUp().both_ways(LINE, every=600, start="05:00", end="16:00")
    feed.both_ways("A B C D E", start="05:05", end="16:00", every=1800)
    demand = riders("ABCDEFGH", range(5, 16), peak=4)
    return question_on(feed, demand=demand, passing="all", capacity=400, max_fleet=14)


def read(question, *bands, **patterns):
    return read_service(service(*bands, **patterns), question.railway)


def morning(question, every="10min", leaves="08:02", until="10:00"):
    local = {"pattern": "Local", "leaves": leaves}
    return read(question, band(local, start="08:00", until=until, every=every))


def neighbours(question, seed, rules=None):
    """Each move's changes to a service, in a walk."""
    publisher = Publisher(question.railway, rules or PublishingRules(same_stops=False))
    lines, random = question.railway.lines, Random(seed)
    near = Neighbourhood(
        question.scorer, publisher, random, morning(question), lines, 7 * HOUR, 11 * HOUR
    )
    for move in [*MOVES] * 2:
        if (moved := move(near)) and publisher.allows(moved):
            yield near.service, moved
            near.service = moved if moved.bands else near.service


@pytest.mark.parametrize("seed", range(6))
def test_the_score_of_some_hours_changes_as_the_whole_days_does(question, seed):
    scorer, compared = question.scorer, 0
    for before, after in neighbours(question, seed):
        old, new = scorer.whole_day(before), scorer.whole_day(after)
        hours = Hours(scorer, 7 * HOUR, 11 * HOUR, old, scorer.longest_trip + 1800)
        if not hours.holds(new.trips):
            continue
        were, are = hours.score(before, old.trips), hours.score(after, new.trips)
        assert len(are.placed.calls.link) < len(new.placed.calls.link)
        # Sums are in single precision, and come to some 10**8 seconds.
        assert are.seconds - were.seconds == pytest.approx(new.seconds - old.seconds, abs=100)
        assert are.excess - were.excess == pytest.approx(new.excess - old.excess, abs=1e-3)
        compared += abs(new.seconds - old.seconds) > 1000
    assert compared >= 5


def test_a_change_outside_the_hours_is_noticed(question):
    day = question.scorer.whole_day(morning(question))
    hours = Hours(question.scorer, 7 * HOUR, 10 * HOUR, day)
    assert hours.holds(question.scorer.trips(morning(question, leaves="08:04")))
    assert not hours.holds(question.scorer.trips(morning(question, until="10:30")))


def test_the_searchs_score_is_the_judges(question):
    scorer, score = question.scorer, question.scorer.whole_day(morning(question, "7.5min"))
    plan = judge(question.maker.timetable(score.trips, score.placed), question.baseline)
    found = DayComparison(question.baseline, plan)
    saved = found.riders * (found.mean_seconds("today") - found.mean_seconds("plan"))
    assert scorer.today().seconds - score.seconds == pytest.approx(saved, rel=2e-3)
    more = plan.resources.train_kilometres - found.today.resources.train_kilometres
    assert score.kilometres == pytest.approx(more)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_checks_find_what_the_judge_does(question, seed):
    for _, after in neighbours(question, seed):
        score = question.scorer.whole_day(after)
        if len(score.placed.failed):
            continue
        plan = judge(question.maker.timetable(score.trips, score.placed), question.baseline)
        quickly = {rule for rule, excess in zip(RULES, score.excess, strict=True) if excess}
        assert quickly == {each.rule for each in plan.blockers} & set(RULES)


def test_only_a_service_that_the_judge_clears_becomes_the_best(question):
    publisher = Publisher(question.railway, PublishingRules())
    best = BestService.of(question.scorer, publisher, False, lambda _: None)
    best.offer(best.today)
    early = read(
        question, band({"pattern": "Local", "leaves": "05:01"}, start="05:00", until="05:04")
    )
    without_first_trains = question.scorer.whole_day(early)._replace(seconds=-1e12)
    assert not without_first_trains.excess.any()
    assert {each.rule for each in best.offer(without_first_trains)} == {"first_last"}
    too_far = question.scorer.whole_day(morning(question, "7.5min"))._replace(seconds=-1e12)
    best.offer(too_far._replace(excess=0 * too_far.excess))
    assert best.score is best.today


def test_todays_trips_are_a_service_exactly(question):
    found = regular_service(Publisher(question.railway, PublishingRules()), question.railway.lines)
    score = question.scorer.whole_day(found)
    assert len(score.trips.kinds) > 120
    assert score.seconds == pytest.approx(question.scorer.today().seconds, abs=100)


LOCAL, EXPRESS = {"pattern": "Local"}, {"pattern": "X"}
SHORT = LOCAL | {"between": ["A", "E"]}


@pytest.mark.parametrize(
    ("bands", "stops", "relaxed"),
    [
        ([band(LOCAL, every="11min")], "A H", {"clockface": False}),
        ([band(LOCAL, until="07:40")], "A H", {"shortest_band": 2400}),
        ([band(SHORT)], "A H", {"through_local": False}),
        ([band(LOCAL, EXPRESS)], "A B C D E H", {"least_skips": 2}),
        ([band(LOCAL, LOCAL | {"direction": 0})], "A H", {"same_stops": False}),
    ],
)
def test_each_rule_of_publishing_can_be_relaxed(question, bands, stops, relaxed):
    wanted = read(question, *bands, X=stops)
    assert not Publisher(question.railway, PublishingRules()).allows(wanted)
    assert Publisher(question.railway, PublishingRules(**relaxed)).allows(wanted)


@pytest.mark.parametrize(
    "strict", [{"patterns": 0}, {"stop": frozenset("C")}, {"skip": frozenset("E")}]
)
def test_an_express_can_be_ruled_out(question, strict):
    wanted = read(
        question, band(LOCAL, EXPRESS, SHORT, until="07:45", every="15min"), X="A B E G H"
    )
    assert Publisher(question.railway, PublishingRules()).allows(wanted)
    assert not Publisher(question.railway, PublishingRules(**strict)).allows(wanted)


@pytest.mark.parametrize(("stops", "is_allowed"), [("A B C E H", True), ("A B C D E H", False)])
def test_a_new_express_skips_three_stations_or_more(question, stops, is_allowed):
    wanted = read(question, band(LOCAL, EXPRESS), X=stops)
    assert Publisher(question.railway, PublishingRules()).allows(wanted) == is_allowed


def test_a_new_express_stops_at_a_busy_station():
    demand = riders("ABCDEFGH")
    demand.loc[demand["destination"] == "D", "passengers"] *= 10
    question = question_on(MadeUp().both_ways(LINE, every=600), demand=demand)
    stopping, skipping = (
        read(question, band(LOCAL, EXPRESS), X=each) for each in ("A D H", "A E H")
    )
    usual = Publisher(question.railway, PublishingRules())
    assert usual.allows(stopping) and not usual.allows(skipping)
    assert Publisher(question.railway, PublishingRules(stop_at_candidates=False)).allows(skipping)
