"""`improve` keeps every setting, or refuses it by name.

Where a test gives a limit, it first shows that the cycle found without the limit breaks it.
"""

import json
import os
import signal
from collections import Counter
from functools import cache

import numpy as np
import pytest

from tests.express_local.reference import as_file, case, random_problem, way_back
from tests.express_local.test_api import LongStop, host_with
from tests.made_up import MadeUp, through_demand
from tests.shared import CASES, FIXTURES
from transitplan_core import Host, InputError, line_journeys
from transitplan_express_local import Watcher, improve
from transitplan_express_local.cycles import search
from transitplan_express_local.cycles.shortlist import free_holds
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.riders import mean_seconds, rider_model, worst_loads
from transitplan_express_local.model.separations import slack
from transitplan_express_local.planning import improve as improving
from transitplan_express_local.planning.improve import search_cycles
from transitplan_express_local.planning.improve_question import grouped
from transitplan_express_local.planning.planner import read_brief
from transitplan_express_local.report.live import Display
from transitplan_express_local.service.blocks import trains_for

SUBURBAN = FIXTURES / "suburban"
COAST = {"demand": SUBURBAN / "demand.csv", "window": "07:00-09:00", "trains": 3}
METRO = CASES / "metro-18.json"


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    """A twentieth of the work. These tests are about what is kept, and not how much is saved."""
    monkeypatch.setattr(search, "EXPLORING", 5e7)
    monkeypatch.setattr(search, "ROUNDS", ((5e7, 4, 2e7), (2e7, 2, 2e7)))
    monkeypatch.setattr(search, "STOP_CHANGES", 5e7)


def designs_for(source, **settings):
    """The search's answer for each direction. It is not fitted into the feed, which is slow."""
    brief = read_brief(Host(), source, ImproveSettings.parse(settings))
    groups, said = grouped(brief, brief.settings)
    found = [d for cases in groups for d in search_cycles(cases, brief.settings, Watcher(), said)]
    for design in found:
        assert violations(design.problem, design.cycle) == []
        assert design.search.status == "best-found"
    return found


@cache
def suburban(**settings):
    return designs_for(SUBURBAN, **COAST | settings)


@cache
def metro(**settings):
    return designs_for(METRO, **{"trains": 2} | settings)[0]


def total(designs, cycles):
    pairs = zip(designs, cycles, strict=True)
    return sum(mean_seconds(d.problem, cycle) * d.problem.riders.sum() for d, cycle in pairs)


def fleet(designs):
    return fleet_needed([d.problem for d in designs], [d.cycle for d in designs], 240).trains


def named(design, places):
    return {design.problem.stations[k].id for k in places}


def ends(design):
    ids = [station.id for station in design.problem.stations]
    return Counter((t.pattern, ids[t.first], ids[t.last]) for t in design.cycle.trains)


def expresses(design):
    return [train for train in design.cycle.trains if not train.is_local]


def notes(designs):
    return " ".join(note for design in designs for note in design.notes)


def test_the_directions_mirror_one_roster_within_todays_kilometres_and_trains():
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
    monkeypatch.setattr(search.Search, "_run", lambda *_: [])
    monkeypatch.setattr(search.Search, "sketch", lambda *_: None)
    monkeypatch.setattr(improving, "two_train_seed", lambda *_: None)
    designs = designs_for(SUBURBAN, **COAST)
    today = total(designs, [each.case.today for each in designs])
    assert total(designs, [each.cycle for each in designs]) == pytest.approx(today)


def test_it_says_when_a_setting_rules_out_a_quicker_cycle_of_todays():
    said = notes(suburban(trains=2, train_km="50%"))
    assert "today's cycle is quicker than this one, but it has 3 trains" in said
    assert "today's cycle" not in notes(suburban())


def test_a_budget_that_today_just_keeps_allows_todays_period():
    line = FIXTURES / "test-line"
    designs = designs_for(line, demand=line / "demand.csv", period=300, trains=2, min_clearance=45)
    assert [len(each.cycle.trains) for each in designs] == [2, 2]


def test_pins():
    free = metro()
    (express,) = expresses(free)
    stop, skip = min(set(range(18)) - set(express.stops)), express.stops[1]
    pins = {"stop": free.problem.stations[stop].id, "skip": free.problem.stations[skip].id}
    (express,) = expresses(metro(**pins))
    assert stop in express.stops and skip not in express.stops


def test_a_pinned_overtake():
    free = metro(passing="all")
    place = min(set(range(3, 17)) - {each.station for each in free.cycle.overtakes(free.problem)})
    pinned = metro(passing="all", overtake=free.problem.stations[place].id)
    assert place in {each.station for each in pinned.cycle.overtakes(pinned.problem)}


def test_same_stops(tmp_path):
    out = random_problem(3, 7)
    directions = [
        {"direction": n, "problem": each.model_dump()}
        for n, each in enumerate([out, way_back(out, 3)])
    ]
    (tmp_path / "both.json").write_text(json.dumps({"format": 1, "directions": directions}))

    def stops(**settings):
        return [
            {(train.pattern, frozenset(named(each, train.stops))) for train in each.cycle.trains}
            for each in designs_for(tmp_path / "both.json", trains=3, train_km="100%", **settings)
        ]

    there, back = stops()
    assert there != back
    there, back = stops(same_stops=True)
    assert there == back and len(there) > 1


def test_capacity():
    most = metro().journeys.loads.max()
    assert metro(capacity=0.9 * most).journeys.loads.max() <= 0.9 * most


def test_capacity_in_every_scenario(tmp_path):
    problem = random_problem(5, 6, scenarios=2)

    def fullest(**settings):
        (design,) = designs_for(as_file(problem, tmp_path), trains=2, **settings)
        return worst_loads(problem, design.cycle).max()

    most, least = fullest(), worst_loads(problem, Cycle.all_stop(problem)).max()
    limit = (most + least) / 2
    assert most > limit >= fullest(capacity=limit)


def test_the_scenarios_weights(tmp_path):
    problem = random_problem(5, 6, scenarios=2)
    both = [problem.with_weights(np.array(each)) for each in ([1.0, 0.01], [0.01, 1.0])]
    one, other = (designs_for(as_file(each, tmp_path), trains=2)[0].cycle for each in both)
    assert mean_seconds(both[0], one) < mean_seconds(both[0], other)
    assert mean_seconds(both[1], other) < mean_seconds(both[1], one)


@pytest.mark.parametrize("weights", [{"wait_weight": 3}, {"transfer_penalty": 300}])
def test_the_riders_weights(weights):
    weighted = metro(**weights)
    assert weighted.mean_seconds < mean_seconds(weighted.problem, metro().cycle)


def test_max_fleet():
    fewer = fleet(suburban()) - 1
    assert fleet(suburban(max_fleet=fewer)) <= fewer


def test_by_default_it_keeps_to_todays_trains(tmp_path):
    """Today's trains skip every other station, and so come back sooner than a local could."""
    feed = MadeUp().both_ways("A B D F H", every=480, saves=90)
    feed = feed.both_ways("A C E G H", start="06:04", every=480, saves=90)
    feed = feed.both_ways("A B C D E F G H", start="11:30", end="15:00").write(tmp_path)
    settings = {"demand": through_demand(tmp_path, "A", "H"), "trains": 1}
    designs = designs_for(feed, **settings)
    today = trains_for([trip for each in designs for trip in each.case.line.running_trips], 240)
    assert fleet(designs) == today < fleet(designs_for(feed, max_fleet=99, **settings))
    assert fleet(designs_for(feed, train_km="150%", **settings)) > today


def test_max_loss_counts_against_today():
    def worst_loss(design):
        today = line_journeys(design.case.line, rider_model(design.problem))
        return (design.journeys.seconds - today.seconds)[design.problem.riders > 0].max()

    assert max(map(worst_loss, suburban())) > 120
    limited = suburban(max_loss=120)
    assert max(map(worst_loss, limited)) <= 120 + 1e-6
    assert any(train.skips for train in limited[0].cycle.trains)


def test_margin():
    def least_slack(design):
        return min(each.slack for each in slack(design.problem, design.cycle))

    assert least_slack(metro()) < 15 <= least_slack(metro(margin=15))


def test_skip_stop():
    assert len(expresses(metro())) == 1
    freer = metro(skip_stop=True)
    assert len(expresses(freer)) == 2 and freer.mean_seconds < metro().mean_seconds


def test_clockface_and_period():
    assert 3600 % metro(train_km="70%").cycle.period
    assert 3600 % metro(train_km="70%", clockface=True).cycle.period == 0
    assert metro(period=420).cycle.period == 420


def test_through_local():
    def has_one(designs):
        return any(len(train.stops) == 12 for train in designs[0].cycle.trains)

    assert not has_one(suburban()) and "--through-local" in notes(suburban())
    kept = suburban(through_local=True)
    assert has_one(kept) and "--through-local" not in notes(kept)


def test_turnback_none():
    design = suburban(turnback="none")[0]
    assert {(train.first, train.last) for train in design.cycle.trains} == {(0, 11)}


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


def test_a_share_given_as_kilometres_is_refused():
    with pytest.raises(InputError, match=r"(?s)--train-km 1.1 is in kilometres.*such as 110%"):
        improve(SUBURBAN, train_km=1.1)


def test_a_runner_up_has_a_train_to_spare():
    out, back = suburban()
    pairs = zip(out.search.runners_up, back.search.runners_up, strict=True)
    fleets = [fleet_needed([out.problem, back.problem], [a.cycle, b.cycle], 240) for a, b in pairs]
    assert min(each.trains for each in fleets) < fleet([out, back])


@pytest.mark.parametrize(("share", "period"), [("100%", 150), ("80%", 195), ("125%", 120)])
def test_train_km(share, period):
    """The file's budget is two trains every 300 s, and a period is a multiple of 15 s."""
    assert metro(trains=1, train_km=share).cycle.period == period


def test_trains_and_patterns():
    assert len(metro(trains=1).cycle.trains) == len(metro(trains=1).search.by_patterns) == 1
    assert len(metro(trains=3).cycle.trains) == 3
    assert metro(trains=3, patterns=1).cycle.patterns == ("A",)


@pytest.mark.slow
def test_an_express_track_lets_expresses_pass_and_check_knows_it(cli, tmp_path):
    feed = MadeUp().both_ways("A B C D E F G H", every=180).write(tmp_path)
    words = "express-local improve --trains 2 --window 07:00-08:00 --json - -o out.zip --demand"
    options = through_demand(tmp_path, "A", "H"), feed, "--brake", 60
    without = cli(words, *options).json["directions"][0]
    track = cli(words, *options, "--express-track", "A..H").json["directions"][0]
    assert track["mean_seconds"] < 0.9 * without["mean_seconds"]
    assert ["A", "H"] in [train["stops"] for train in track["cycle"]["trains"]]
    cli("check out.zip --window 07:00-08:00 --express-track A..H")
    cli("check out.zip --window 07:00-08:00", status=1)


def test_an_express_track_has_platforms_where_todays_expresses_stop(tmp_path):
    feed = MadeUp().trips("A B C D E F G H").trips("A B E G H", start="06:02").write(tmp_path)

    def passing(**settings):
        given = ImproveSettings.parse({"express_track": "B..G"} | settings)
        stations = read_brief(Host(), feed, given).cases[0].problem.stations
        return [station.id for station in stations if station.passing]

    assert passing() == passing(passing="today") == ["E"]
    assert passing(passing="C") == ["C"]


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


@pytest.mark.parametrize(
    "option",
    ["--objective published", "--method guided", "--solver scip", "--order breadth", "--gap 1%"],
)
def test_what_only_plan_can_honour_is_refused_by_name(option, cli):
    ran = cli(f"express-local improve {option}", METRO, status=2)
    assert ran.says(f"cannot honour {option.split()[0]}", "express-local plan")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"robust": True}, "cannot honour --robust"),
        ({"clockface": True, "period": 420}, "--period 420 does not divide the hour"),
        ({"period": 300, "train_km": "10%"}, "not even one train every 300 s"),
        (
            {"capacity": 1},
            r"found no cycle that keeps all the rules. The nearest breaks:\s+capacity",
        ),
    ],
)
def test_what_cannot_be_kept_is_an_error(settings, message):
    with pytest.raises(InputError, match=message):
        improve(METRO, trains=2, **settings)


def test_a_plugins_side_rule_is_refused_by_name():
    with pytest.raises(InputError, match="cannot honour the side rule LongStop"):
        improve(METRO, host=host_with(lambda problem: [LongStop(2)]))


def test_a_rule_that_ties_unlike_stretches_is_refused(tmp_path):
    feed = MadeUp().trips().trips("E D C B A").write(tmp_path)
    with pytest.raises(InputError, match="cannot honour --same-stops, since one reaches"):
        improve(feed, same_stops=True)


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
