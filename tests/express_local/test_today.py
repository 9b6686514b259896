"""What a brief takes from today's timetable, and the inputs of `improve`."""

import json

import pytest

from tests.express_local.test_derive import derive
from tests.express_local.test_fit import LINE, overtaken_at_d
from tests.made_up import MadeUp
from tests.shared import CASES
from transitplan_core import Host, InputError
from transitplan_express_local.inputs.planfile import cycle_json, problem_json, settings_json
from transitplan_express_local.inputs.settings import ImproveSettings, PlanSettings
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.planning.planner import read_brief


def brief_of(source, kind=ImproveSettings, **settings):
    return read_brief(Host(), source, kind.parse(settings))


def marked(problem, field):
    return "".join(station.id for station in problem.stations if getattr(station, field))


@pytest.fixture
def suburban(tmp_path):
    """A local that is overtaken at D, an express, and a local that turns at E."""
    feed = overtaken_at_d(30).trips("A B C D E", start="06:09", every=900)
    return feed.trip("odd", "A B C", "12:00").write(tmp_path)


@pytest.fixture
def plan_file(suburban, tmp_path):
    """Writes today's cycle as a plan file, after an edit of the direction."""

    def write(edit=lambda direction: None, **settings):
        brief = brief_of(suburban, **settings)
        case = brief.cases[0]
        direction = {
            "problem": problem_json(case.problem),
            "cycle": cycle_json(case.problem, case.today),
        }
        edit(direction)
        data = {"format": 1, "settings": settings_json(brief.settings), "directions": [direction]}
        (tmp_path / "cycle.json").write_text(json.dumps(data))
        return tmp_path / "cycle.json"

    return write


def test_improve_takes_todays_tracks_turnbacks_and_kilometres(suburban):
    problem = brief_of(suburban).cases[0].problem
    assert (marked(problem, "passing"), marked(problem, "turnback")) == ("D", "E")
    link = problem.links[0].kilometres
    assert link == pytest.approx(1.334, abs=0.001)
    assert problem.rules.train_kilometres == pytest.approx(4 * (7 + 7 + 4) * link, rel=1e-5)


def test_plan_takes_none_of_them_but_suggests_the_tracks(suburban):
    brief = brief_of(suburban, PlanSettings)
    problem = brief.cases[0].problem
    assert marked(problem, "passing") == marked(problem, "turnback") == ""
    assert problem.rules.train_kilometres is problem.links[0].kilometres is None
    assert "overtake at Dogwood" in brief.warnings[-1] and "--passing today" in brief.warnings[-1]
    for passing in ("today", "none", "B"):
        assert not brief_of(suburban, PlanSettings, passing=passing, direction=0).warnings


@pytest.mark.parametrize(
    ("turnback", "expected"),
    [
        ("none", ""),
        ("all", "BCDEFG"),
        ("Cedar,F", "CF"),
        ("Today, B", "BE"),
        (["B", "today"], "BE"),
    ],
)
def test_turnbacks(turnback, expected, suburban):
    assert marked(brief_of(suburban, turnback=turnback).cases[0].problem, "turnback") == expected


def test_a_turnback_of_one_direction_serves_both(tmp_path):
    feed = MadeUp().both_ways(every=600).trips("A B C", start="06:05", every=600)
    cases = brief_of(feed.write(tmp_path)).cases
    assert [marked(case.problem, "turnback") for case in cases] == ["C", "C"]


def test_express_tracks_can_differ_by_direction(tmp_path):
    feed = MadeUp().both_ways().write(tmp_path)
    cases = brief_of(feed, express_track="A..C", express_track_1="E..F").cases
    tracks = [[k for k, e in enumerate(case.problem.links) if e.express_track] for case in cases]
    assert tracks == [[0, 1], [0, 3, 4]]


def test_the_budget_is_a_number_or_a_share(suburban):
    def budget(source, **settings):
        return brief_of(source, **settings).cases[0].problem.rules.train_kilometres

    assert budget(suburban, train_km="480") == budget(suburban, train_km=480) == 480
    assert budget(suburban, train_km="110 %") == pytest.approx(1.1 * budget(suburban))
    paper = CASES / "test-line-5.json"
    length = brief_of(paper).cases[0].problem.kilometres[-1]
    assert budget(paper, train_km="50%") == pytest.approx(length * 3600 / 300)
    with pytest.raises(InputError, match="links have no lengths"):
        budget(paper, train_km=480)


@pytest.mark.parametrize("value", ["lots", "0", "-5%", "nan", "inf", "%", True])
def test_a_bad_budget_is_refused(value):
    with pytest.raises(InputError, match=r"--train-km.*such as 110%"):
        ImproveSettings.parse({"train_km": value})


def test_todays_patterns_and_cycle(suburban):
    case = brief_of(suburban).cases[0]
    assert case.todays_patterns == {tuple(range(8)): 12, (0, 7): 12, tuple(range(5)): 12}
    trains = [(train.pattern, train.offset, train.last) for train in case.today.trains]
    assert (case.today.period, trains) == (900, [("A", 0, 7), ("B", 300, 7), ("A", 540, 4)])
    assert [each[:3] for each in case.today.overtakes(case.problem)] == [(3, 1, 0)]
    assert violations(case.problem, case.today) == []
    assert [k for k, dwell in enumerate(case.today.trains[0].dwells) if dwell > 30] == [3]


def test_a_cycle_that_cannot_keep_the_rules_is_still_todays(suburban):
    case = brief_of(suburban, max_local_dwell=90, passing="none").cases[0]
    assert case.today.trains[0].dwells[3] == 270
    broken = {each.rule for each in violations(case.problem, case.today)}
    assert broken == {"max_local_dwell", "passing"}


def test_a_train_that_starts_along_the_line_lies_on_the_others_step(tmp_path):
    feed = MadeUp().trips(every=600, run=113).trips("C D E F", start="06:10", every=600, run=113)
    case = brief_of(feed.write(tmp_path)).cases[0]
    at_c = case.today.times(case.problem).departure[:, 2]
    assert (at_c[1] - at_c[0]) % 15 == 0 and violations(case.problem, case.today) == []


def test_an_irregular_window_has_no_cycle(tmp_path):
    feed = MadeUp()
    for number, minutes in enumerate([0, 7, 25, 31, 62, 70, 115, 124, 170]):
        feed.trip(f"t{number}", LINE, 7 * 3600 + 60 * minutes)
    assert derive(feed, tmp_path).today is None


@pytest.mark.parametrize(("follows", "expected"), [(120, (90, 60)), (80, (75, 45)), (40, (45, 45))])
def test_default_separations_come_down_to_todays(follows, expected, tmp_path):
    feed = (
        MadeUp().trips(every=600).trips(start=f"06:0{follows // 60}:{follows % 60:02}", every=600)
    )
    found = derive(feed, tmp_path)
    rules = found.problem.rules
    assert (rules.min_departure_gap, rules.min_clearance) == expected
    assert ("today's trains regularly keep less" in " ".join(found.notes)) == (follows < 90)
    assert derive(feed, tmp_path, min_clearance=60).problem.rules.min_clearance == 60


def test_one_close_pair_lowers_nothing(tmp_path):
    feed = MadeUp().trips().trip("close", "A B C D E F", "08:01")
    assert derive(feed, tmp_path).problem.rules.min_clearance == 60


def test_a_cycle_and_its_settings_come_back_from_a_plan_file(suburban, plan_file):
    given = {"trains": 3, "clockface": True, "express_track": "F..H", "wait_weight": 2}
    before, path = brief_of(suburban, **given).cases[0], plan_file(**given)
    again = brief_of(path)
    assert (again.cases[0].problem, again.cases[0].stored_cycle) == (before.problem, before.today)
    assert (again.settings.trains, again.settings.clockface) == (3, True)
    assert "trains" not in settings_json(brief_of(path, PlanSettings).settings)

    changed = brief_of(path, trains=2, wait_weight=3, turnback="C", express_track="none")
    problem = changed.cases[0].problem
    assert (changed.settings.trains, problem.rules.wait_weight) == (2, 3)
    assert marked(problem, "turnback") == "C" and not problem.links[-1].express_track


@pytest.mark.parametrize("setting", ["passing", "turnback"])
def test_a_plan_files_own_stations_stand_for_todays(setting, plan_file):
    own, todays = (brief_of(plan_file(), **given) for given in ({}, {setting: "today"}))
    assert todays.cases[0].problem == own.cases[0].problem


@pytest.mark.parametrize(
    ("train", "message"),
    [
        ({"stops": ["A", "Z"]}, r'cycle.trains\[1\] names "Z"'),
        ({"stops": ["H", "A"]}, 'stops at "A" after "H"'),
        ({"stops": ["A", "A"]}, "once each"),
        ({"stops": ["A"], "dwells": [30]}, "two stops or more"),
        ({"stops": ["A", "C", "H"]}, "3 stops and 2 dwells"),
        ({"dwells": [30, -15]}, r"dwells\[1\] is -15"),
        ({"offset": "soon"}, "offset is 'soon'"),
        ({"dwell": [30, 30]}, 'Did you mean "dwells"'),
    ],
)
def test_a_faulty_train_is_named(train, message, plan_file):
    with pytest.raises(InputError, match=message):
        brief_of(plan_file(lambda direction: direction["cycle"]["trains"][1].update(train)))


def test_a_train_without_dwells_stands_for_the_least(plan_file):
    path = plan_file(lambda direction: direction["cycle"]["trains"][0].pop("dwells"))
    assert brief_of(path).cases[0].stored_cycle.trains[0].dwells == (30,) * 8


def test_a_direction_holds_a_plan_or_a_cycle(plan_file):
    dwells = dict.fromkeys(("local_dwell", "express_dwell"), [30] * 8)
    plan = {"offset": 300, "express_stops": ["A", "H"], **dwells}
    with pytest.raises(InputError, match='both a "plan" and a "cycle"'):
        brief_of(plan_file(lambda direction: direction.update(plan=plan)))


def test_the_suburban_example_has_expresses_overtakes_and_short_turns(cli, tmp_path):
    assert cli("express-local example coast --line suburban").says("improve --config")
    cli("check --config coast/plan.toml --passing today")
    brief = brief_of(tmp_path / "coast", demand=tmp_path / "coast" / "demand.csv")
    assert len(brief.cases) == 2 and not brief.warnings
    for case in brief.cases:
        assert marked(case.problem, "passing") == marked(case.problem, "turnback") == "TAR"
        assert sorted(len(train.stops) for train in case.today.trains) == [4, 7, 12]
        assert violations(case.problem, case.today) == [] and case.replay.worst_error == 0
