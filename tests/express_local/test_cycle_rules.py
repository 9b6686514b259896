"""The solver-free checker of cycles. Each rule has a case that breaks it, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from tests.express_local.reference import every_plan, random_problem
from transitplan_express_local.cycles.question import Question
from transitplan_express_local.model import limits
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fewest_trains
from transitplan_express_local.model.problem import Link, Problem, Rules, Scenario, StationRules
from transitplan_express_local.model.riders import journeys

IDS = "PQRSTU"
LINE = Problem(
    stations=[StationRules(id=name, min_dwell=30, passing=name == "R") for name in IDS],
    links=[Link(run=120, brake=30, kilometres=2)] * 5,
    demand=np.triu(np.full((6, 6), 10), 1).tolist(),
    rules=Rules(period=600),
)
BACK = LINE.with_stations(id=IDS[::-1])


def train(pattern, offset, stops, **dwells):
    places = tuple(map(IDS.index, stops))
    return Train(pattern, offset, places, tuple(dwells.get(name, 30) for name in stops))


def cycle(*trains, period=600):
    return Cycle(period, trains)


def line(at=None, **changes):
    """The line with one station changed."""
    stations = [each.replace(**changes) if each.id == at else each for each in LINE.stations]
    return LINE.replace(stations=stations)


def with_express_track(first, last, problem=LINE):
    tracks = range(IDS.index(first), IDS.index(last))
    links = [link.replace(express_track=k in tracks) for k, link in enumerate(problem.links)]
    return problem.replace(links=links)


def broken(found):
    return {(each.rule, each.station) for each in found}


# The local stands at R from 330 to 450, and the express runs through at 390.
LOCAL, EXPRESS = train("A", 0, IDS, R=120), train("B", 150, "PTU")
GOOD = cycle(LOCAL, EXPRESS)
PLAIN = train("A", 0, IDS)


def test_an_overtake_with_no_slack_keeps_every_rule():
    assert violations(LINE, GOOD) == []
    assert [tuple(each) for each in GOOD.overtakes(LINE)] == [(2, 1, 0, 0)]


@pytest.mark.parametrize("periods", [-3, 1, 20])
def test_whole_periods_added_to_an_offset_change_nothing(periods):
    later = replace(EXPRESS, offset=150 + 600 * periods)
    assert violations(LINE, cycle(LOCAL, later)) == []
    assert broken(violations(line("R", passing=False), cycle(LOCAL, later))) == {("passing", "R")}


CASES = {
    "a short turn without a turnback": (LINE, cycle(PLAIN, train("A", 300, "PQR")), "turnback R"),
    "a pinned stop": (line("Q", express="stop"), GOOD, "stop Q"),
    "a pinned skip": (line("T", express="skip"), GOOD, "skip T"),
    "a pinned overtake": (line("S", passing=True, must_overtake=True), GOOD, "overtake S"),
    "no passing track": (line("R", passing=False), GOOD, "passing R"),
    "one pattern with two sets of stops": (
        LINE,
        cycle(train("B", 0, "PQRSU"), train("B", 300, IDS)),
        "pattern T",
    ),
    "a station with no train": (LINE, cycle(train("B", 0, "PQRSU")), "unserved T"),
    "a pair with no way forward": (
        LINE,
        cycle(train("B", 0, "PQRSU"), train("C", 300, "PQRTU")),
        "unserved S",
    ),
    "a short dwell": (LINE, cycle(train("A", 0, IDS, S=15)), "min_dwell S"),
    "a short dwell at a train's own start": (
        line("S", turnback=True),
        cycle(PLAIN, train("A", 240, "STU", S=15)),
        "min_dwell S",
    ),
    "a local's long dwell": (LINE, cycle(train("A", 0, IDS, S=255)), "max_local_dwell S"),
    "an express's long dwell": (
        LINE,
        cycle(LOCAL, train("B", 150, "PU", U=105)),
        "max_express_dwell U",
    ),
    "departures too close": (LINE.with_rules(min_departure_gap=165), GOOD, "min_departure_gap P"),
    "arrivals too close at an overtake": (
        LINE,
        cycle(LOCAL, train("B", 135, "PTU")),
        "min_headway R",
    ),
    "departures too close at an overtake": (
        LINE,
        cycle(train("A", 0, IDS, R=105), EXPRESS),
        "min_headway R",
    ),
    "an arrival that the feed shows later": (line("R", unlisted_dwell=30), GOOD, "min_headway R"),
    "a margin": (LINE.with_rules(margin=15), GOOD, "min_headway R"),
    "too little clearance": (LINE, cycle(LOCAL, train("B", 150, "PSU")), "min_clearance S"),
    "too little clearance behind its own next run": (
        LINE,
        cycle(train("A", 0, IDS, S=75), period=120),
        "min_clearance S",
    ),
    "an overtake at the terminal": (
        line("U", passing=True),
        cycle(train("A", 0, IDS, U=240), train("A", 90, IDS)),
        "terminal U",
    ),
    "an overtake between stations": (
        LINE.replace(links=[link.replace(brake=300) for link in LINE.links]),
        cycle(PLAIN, train("B", 165, "PRSTU"), period=1200),
        "overtaking Q",
    ),
    "an offset off the step": (LINE, cycle(PLAIN, train("A", 301, IDS)), "step P"),
    "a dwell off the step": (LINE, cycle(train("A", 0, IDS, S=40)), "step S"),
    "a period off the step": (LINE, cycle(PLAIN, period=601), "step P"),
    "a stop on an express track without a platform": (
        with_express_track("S", "U"),
        GOOD,
        "express_track T",
    ),
}


@pytest.mark.parametrize(("problem", "faulty", "expected"), CASES.values(), ids=CASES)
def test_each_rule_is_named_where_it_is_broken(problem, faulty, expected):
    assert broken(violations(problem, faulty)) == {tuple(expected.split())}


def test_no_train_both_overtakes_and_is_overtaken_at_one_station():
    trains = train("A", 0, IDS, R=360), train("B", 90, "PQRTU", R=180), train("C", 300, "PU")
    found = violations(LINE.with_rules(max_local_dwell=360), cycle(*trains, period=1200))
    assert [each.message for each in found] == ["B overtakes A while it is overtaken itself"]


def test_an_express_may_dwell_as_a_local_does_while_it_is_overtaken():
    assert violations(LINE, cycle(train("C", 0, IDS, R=120), EXPRESS)) == []


def test_an_express_track_parts_the_expresses_from_the_locals_only():
    passes = cycle(PLAIN, train("B", 135, "PU"))
    assert violations(LINE, passes)
    assert violations(with_express_track("Q", "U"), passes) == []
    two = cycle(PLAIN, train("B", 135, "PRU"), train("C", 240, "PU"))
    found = violations(with_express_track("P", "U"), two)
    inside = {each.message for each in found if each.station != "U"}
    assert inside == {"45 s from B leaving to C arriving, 15 s short of 60 s"}


def test_the_budget_counts_each_train_over_its_own_stretch():
    short = cycle(PLAIN, train("A", 300, "PQR"))
    problem = line("R", turnback=True)
    assert violations(problem.with_rules(train_kilometres=84), short) == []
    (over,) = violations(problem.with_rules(train_kilometres=80), short)
    assert (over.rule, over.missing) == ("train_kilometres", pytest.approx(4))


@pytest.mark.parametrize("seed", range(4))
def test_on_the_papers_two_trains_it_allows_just_what_the_papers_equations_do(seed):
    problem = random_problem(seed, size=4)
    allowed = {plan.cycle(problem) for plan in every_plan(problem)}
    some = sorted(allowed, key=repr)[:: max(1, len(allowed) // 10)]
    assert some
    for local, express in (each.trains for each in some):
        for offset in range(0, problem.rules.period, problem.rules.step):
            moved = Cycle(problem.rules.period, (local, replace(express, offset=offset)))
            passed = {each.standing for each in moved.overtakes(problem)}
            assert (not violations(problem, moved) and 1 not in passed) == (moved in allowed)


def test_capacity_holds_in_every_scenario():
    alone = cycle(PLAIN)  # nine pairs cross the middle link
    assert not list(limits.capacity_violations(LINE.with_rules(capacity=90), alone))
    found = limits.capacity_violations(LINE.with_rules(capacity=89), alone)
    assert broken(found) == {("capacity", "R")}
    scenarios = [Scenario(name=str(n), demand=(n * LINE.riders).tolist()) for n in (0.9, 1.1)]
    problem = LINE.replace(scenarios=scenarios).with_rules(capacity=90)
    assert [each.missing for each in limits.capacity_violations(problem, alone)] == [
        pytest.approx(9)
    ]


def test_a_loss_counts_against_today_where_that_is_known():
    alone = cycle(PLAIN)  # a wait of 300 s, where the problem's two trains give 150 s
    assert not list(limits.loss_violations(LINE.with_rules(max_loss=150), alone))
    assert len(list(limits.loss_violations(LINE.with_rules(max_loss=149), alone))) == 5
    today = journeys(LINE, alone).seconds
    today[1, 3] -= 20
    (found,) = limits.loss_violations(LINE.with_rules(max_loss=15), alone, today)
    assert (found.station, found.missing) == ("Q", pytest.approx(5))
    assert "the trip to S takes 20 s longer than today" in found.message


def test_the_same_stops_are_matched_by_station_and_not_by_place():
    mirrored = cycle(LOCAL, train("B", 150, "PQU"))
    assert not list(limits.same_stops_violations([LINE, BACK], [GOOD, mirrored]))
    found = limits.same_stops_violations([LINE, BACK], [GOOD, GOOD])
    assert broken(found) == {("same_stops", "Q"), ("same_stops", "T")}


@pytest.mark.parametrize(("turnaround", "needed"), [(330, 4), (331, 5)])
def test_the_fleet_covers_the_round_trip(turnaround, needed):
    both = [LINE, BACK], [cycle(PLAIN)] * 2  # 870 s each way
    assert not list(limits.fleet_violations(fewest_trains(*both, turnaround), needed, turnaround))
    assert [
        each.missing
        for each in limits.fleet_violations(
            fewest_trains(*both, turnaround), needed - 1, turnaround
        )
    ] == [1]


@pytest.mark.parametrize(
    ("choices", "rule"),
    [
        ({"trains": 1}, "trains"),
        ({"patterns": 1}, "patterns"),
        ({"period": 900}, "period"),
        ({"max_fleet": 3}, "max_fleet"),
    ],
)
def test_a_question_holds_a_cycle_to_the_users_choices(choices, rule):
    assert Question((LINE,)).violations([GOOD]) == []
    assert broken(Question((LINE,), **choices).violations([GOOD])) == {(rule, None)}


def test_a_question_asks_for_a_local_a_clockface_and_a_mirror():
    skipping = cycle(train("B", 0, "PQRSU"), train("C", 300, "PRSTU"))
    assert broken(Question((LINE,)).violations([skipping])) == {("skip_stop", None)}
    assert Question((LINE,), skip_stop=True).violations([skipping]) == []
    for period, is_allowed in (
        (600, True),
        (630, False),
        (3600, True),
        (7200, False),
        (5400, False),
    ):
        found = Question((LINE,), clockface=True).violations([cycle(PLAIN, period=period)])
        assert (not found) == is_allowed
    assert broken(Question((LINE, BACK)).violations([GOOD, cycle(PLAIN)])) == {("roster", None)}
