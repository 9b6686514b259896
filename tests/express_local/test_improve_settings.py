"""`improve` keeps every setting, or refuses it by name.

Where a test gives a limit, it first shows that the cycle found without the limit breaks it.
"""

import json

import numpy as np
import pytest

from tests.express_local.reference import as_file, random_problem, way_back
from tests.express_local.searching import (
    METRO,
    SUBURBAN,
    designs_for,
    expresses,
    fleet,
    metro,
    named,
    notes,
    suburban,
)
from tests.express_local.test_api import LongStop, host_with
from tests.made_up import MadeUp, through_demand
from transitplan_core import Host, InputError, line_journeys
from transitplan_express_local import improve
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.riders import mean_seconds, rider_model, worst_loads
from transitplan_express_local.model.separations import slack
from transitplan_express_local.planning.planner import read_brief

pytestmark = pytest.mark.usefixtures("brief_search")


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


def test_through_local():
    def has_one(designs):
        return any(len(train.stops) == 12 for train in designs[0].cycle.trains)

    assert not has_one(suburban()) and "--through-local" in notes(suburban())
    kept = suburban(through_local=True)
    assert has_one(kept) and "--through-local" not in notes(kept)


def test_turnback_none():
    design = suburban(turnback="none")[0]
    assert {(train.first, train.last) for train in design.cycle.trains} == {(0, 11)}


def test_a_share_given_as_kilometres_is_refused():
    with pytest.raises(InputError, match=r"(?s)--train-km 1.1 is in kilometres.*such as 110%"):
        improve(SUBURBAN, train_km=1.1)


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
        ({"clockface": True, "period": 7200}, "--period 7200 does not divide the hour"),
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
