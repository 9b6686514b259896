"""What `improve` keeps from today, what it is never worse than, and how it stops."""

import json
import os
import signal
from collections import Counter

import pytest

from tests.express_local.reference import case
from tests.express_local.searching import (
    COAST,
    SUBURBAN,
    designs_for,
    ends,
    fleet,
    metro,
    notes,
    suburban,
    total,
)
from tests.made_up import MadeUp, through_demand
from tests.shared import CASES, FIXTURES
from transitplan_core import chain_blocks
from transitplan_express_local import improve
from transitplan_express_local.cycles import search
from transitplan_express_local.cycles.shortlist import free_holds
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.riders import mean_seconds
from transitplan_express_local.planning import improve as improving
from transitplan_express_local.report.live import Display

pytestmark = pytest.mark.usefixtures("brief_search")


def test_the_directions_mirror_one_mix_within_todays_kilometres_and_trains():
    result = improve(SUBURBAN, **COAST)
    out, back = result.directions
    assert out.cycle.period == back.cycle.period and out.shares_roster
    assert ends(out) == Counter({(name, b, a): n for (name, a, b), n in ends(back).items()})
    assert len({train.last - train.first for train in out.cycle.trains}) == 2
    (verdict,) = result.verdicts
    assert verdict.saving > 0.05 and abs(verdict.more_kilometres) < 0.04
    assert result.service.trains_after <= result.service.trains_before


def test_more_patterns_never_save_less():
    out, back = suburban()
    pairs = zip(out.search.by_patterns, back.search.by_patterns, strict=True)
    one, two, three = (total([out, back], pair) for pair in pairs)
    assert one > two >= three
    assert all(len(each.patterns) <= n for n, each in enumerate(out.search.by_patterns, 1))


def test_no_train_is_held_unless_a_rule_or_the_riders_need_it():
    design = metro(trains=3)
    problem, cycle = design.problem, design.cycle
    holds = free_holds(problem, cycle)
    assert holds
    for number, k in holds:
        train, trains = cycle.trains[number], list(cycle.trains)
        dwells = list(train.dwells)
        dwells[train.stops.index(k)] = problem.stations[k].min_dwell
        trains[number] = Train(train.pattern, train.offset, train.stops, tuple(dwells))
        unheld = Cycle(cycle.period, tuple(trains))
        is_slower = mean_seconds(problem, unheld) > design.mean_seconds * 1.0001
        assert is_slower or violations(problem, unheld)


@pytest.mark.parametrize("name", ["test-line-5", "uneven-12", "metro-18-all-passing"])
def test_it_is_never_worse_than_the_proven_two_trains(name, monkeypatch):
    monkeypatch.setattr(search, "ROUNDS", ())
    optimum = json.loads((CASES / "optima.json").read_text())[name]["exact"]["passenger_seconds"]
    (design,) = designs_for(CASES / f"{name}.json", trains=2)
    assert design.mean_seconds * case(name).riders.sum() <= optimum + 1


def test_it_is_never_worse_than_todays_cycle(monkeypatch):
    """Even if that is all that it has to go on."""
    monkeypatch.setattr(search.CycleSearch, "_run", lambda *_: [])
    monkeypatch.setattr(search.CycleSearch, "sketch", lambda *_: None)
    monkeypatch.setattr(improving, "two_train_seed", lambda *_: None)
    designs = designs_for(SUBURBAN, **COAST)
    today = total(designs, [each.case.today for each in designs])
    assert total(designs, [each.cycle for each in designs]) == pytest.approx(today)


def test_it_says_when_a_setting_rules_out_a_quicker_cycle_of_todays():
    said = notes(suburban(trains=2, train_km="50%"))
    assert "with today's cycle than with this one, but it has 3 trains" in said
    assert "today's cycle" not in notes(suburban())


def test_a_budget_that_today_just_keeps_allows_todays_period():
    line = FIXTURES / "test-line"
    designs = designs_for(line, demand=line / "demand.csv", period=300, trains=2, min_clearance=45)
    assert [len(each.cycle.trains) for each in designs] == [2, 2]


def test_by_default_it_keeps_to_todays_trains(tmp_path):
    """Today's trains skip every other station, and so come back sooner than a local could."""
    feed = MadeUp().both_ways("A B D F H", every=480, saves=90)
    feed = feed.both_ways("A C E G H", start="06:04", every=480, saves=90)
    feed = feed.both_ways("A B C D E F G H", start="11:30", end="15:00").write(tmp_path)
    settings = {"demand": through_demand(tmp_path, "A", "H"), "trains": 1}
    designs = designs_for(feed, **settings)
    today = len(
        chain_blocks([trip for each in designs for trip in each.case.line.running_trips], 240)
    )
    assert fleet(designs) == today < fleet(designs_for(feed, max_fleet=99, **settings))
    assert fleet(designs_for(feed, train_km="150%", **settings)) > today


def test_clockface_and_period():
    assert 3600 % metro(train_km="70%").cycle.period
    assert 3600 % metro(train_km="70%", clockface=True).cycle.period == 0
    assert metro(period=420).cycle.period == 420


def test_todays_turnbacks_face_as_they_do_today(tmp_path):
    """Today's short turns run at one end of the line, and the riders are at the other."""
    feed = MadeUp().both_ways(every=600).both_ways("A B C", start="06:05", every=600)
    demand = through_demand(tmp_path, "C", "F")

    def stretches(turnback):
        out, _ = designs_for(feed.write(tmp_path), demand=demand, patterns=1, turnback=turnback)
        return {(first, last) for _, first, last in ends(out)}

    assert stretches("today") == {("A", "F")}
    assert stretches("C") == {("A", "F"), ("C", "F")}


def test_a_train_may_run_between_two_turnbacks_that_face_each_other(tmp_path):
    feed = MadeUp().both_ways(every=1200)
    feed.both_ways("A B C D E", start="06:07", every=1200)
    feed.both_ways("B C D E F", start="06:14", every=1200)
    demand = through_demand(tmp_path, "B", "E")
    out, _ = designs_for(feed.write(tmp_path), demand=demand, patterns=1, trains=2)
    assert {(first, last) for _, first, last in ends(out)} == {("A", "F"), ("B", "E")}


@pytest.mark.parametrize(
    ("start", "end", "is_used"), [("05:00", "06:00", 0), ("07:05", "08:00", 1)]
)
def test_a_very_short_stretch_must_run_in_the_window(start, end, is_used, tmp_path):
    feed = MadeUp().both_ways(every=600).both_ways("A B", start=start, end=end, every=600)
    demand = through_demand(tmp_path, "A", "B")
    out, _ = designs_for(feed.write(tmp_path), demand=demand, patterns=1, trains=2)
    assert ends(out)["A", "A", "B"] == is_used


def test_a_runner_up_has_a_train_to_spare():
    out, back = suburban()
    pairs = zip(out.search.runners_up, back.search.runners_up, strict=True)
    fleets = [fleet_needed([out.problem, back.problem], [a.cycle, b.cycle], 240) for a, b in pairs]
    assert min(each.trains for each in fleets) < fleet([out, back])


def test_unlike_directions_are_planned_apart_with_a_note(tmp_path):
    feed = MadeUp().trips(every=300).trips("F E D C B A", every=600).write(tmp_path)
    result = improve(feed, demand=through_demand(tmp_path), trains=2, window="07:00-08:00")
    out, back = result.directions
    assert not out.shares_roster and len(result.verdicts) == 2
    assert out.row["train_kilometres"] == pytest.approx(2 * back.row["train_kilometres"], rel=0.05)
    assert "planned apart, since one runs 100% more train-kilometres" in notes([out])


def test_nearly_like_directions_share_one_budget(tmp_path):
    feed = MadeUp().trips(every=300).trips("F E D C B A", every=320).write(tmp_path)
    out, back = designs_for(feed, demand=through_demand(tmp_path), trains=2)
    today = sum(e.case.line.train_kilometres(e.case.line.window_trips) for e in (out, back)) / 3
    assert out.shares_roster and out.cycle.period == back.cycle.period
    assert 0.95 * today < out.row["train_kilometres"] + back.row["train_kilometres"] <= today


def test_the_time_limit_ends_the_search_with_a_checked_cycle(monkeypatch):
    monkeypatch.setattr(search, "ROUNDS", ((1e12, 24, 1e12),) * 10_000)
    (design,) = designs_for(CASES / "synthetic-60.json", time_limit=0.5)
    assert design.search.ending == "time"


def test_ctrl_c_keeps_the_best_cycle_so_far(cli, monkeypatch):
    def press_once(display, *_):
        if not display.interrupted.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Display, "improve_cycles", press_once)
    ran = cli("express-local improve --json -", CASES / "synthetic-60.json", status=130)
    (found,) = ran.json["directions"]
    assert (found["solve"]["ending"], found["solve"]["status"]) == ("interrupted", "best-found")
    assert found["cycle"]["trains"] and ran.says("Interrupted")
