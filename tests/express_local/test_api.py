"""Calling the planner from another program."""

import subprocess
import sys
import types
from dataclasses import dataclass

import gtfs_kit
import pandas as pd
import pytest

from tests.express_local.reference import as_file, least_value, random_problem
from tests.made_up import MadeUp
from tests.shared import CASES, ROOT
from transitplan_core import Host, InputError, hookimpl
from transitplan_express_local import SideRule, Violation
from transitplan_express_local.paper.solvers.task import Task

DEMAND = pd.DataFrame(
    {"origin": [*"AFBD"], "destination": [*"FACE"], "passengers": [900, 500, 0, 0]}
)


def test_a_path_a_gtfs_kit_feed_and_a_table_of_stations_agree(tmp_path, capfd):
    path = MadeUp().both_ways().write(tmp_path)
    stations = pd.DataFrame({"id": [*"ABCDEF"], "seconds": 120})
    results = [
        Host().plan("express-local", source, demand=DEMAND, brake=15, accelerate=15)
        for source in (path, gtfs_kit.read_feed(path, dist_units="km"), stations)
    ]
    assert capfd.readouterr() == ("", "")
    for result in results:
        pd.testing.assert_frame_equal(result.summary, results[0].summary)
        trips = result.feed.to_gtfs_kit().get_trips("20260105")
        assert trips["trip_headsign"].str.contains("Express").sum() >= 34


@pytest.mark.parametrize("method", ["guided", "direct"])
def test_the_milp_prints_nothing_either(method, capfd):
    result = Host().plan("express-local", CASES / "test-line-5.json", method=method)
    assert (result.feed, capfd.readouterr()) == (None, ("", ""))


def test_results_are_tables_and_show_in_a_notebook(tmp_path):
    feed = MadeUp().stop("C", "<i>Cedar</i>").both_ways().write(tmp_path)
    result = Host().plan("express-local", feed, demand=DEMAND)
    assert result.summary["verdict"].tolist() == ["express-local"] * 2
    assert result.stations.shape[0] == 12
    pairs = result.pairs
    assert (pairs["passengers"] * pairs["exact"]).sum() == pytest.approx(
        result.summary["exact"].sum()
    )
    assert "&lt;i&gt;Cedar" in result._repr_html_() and "express-local" in repr(result)


def test_an_unknown_setting_suggests_the_nearest():
    with pytest.raises(InputError, match='Did you mean "capacity"'):
        Host().plan("express-local", CASES / "test-line-5.json", capacty=900)


@dataclass(frozen=True)
class LongStop(SideRule):
    """A rule with none of the optional members, which even asks for a needless dwell."""

    k: int

    def violations(self, problem, plan):
        if min(plan.local_dwell[self.k], plan.express_dwell[self.k]) < 60:
            yield Violation("long_stop", problem.stations[self.k].id, "both must stand for 60 s")

    def constrain(self, problem, timetable):
        timetable.require(timetable.local_dwell[self.k] >= 60)
        timetable.require(timetable.express_dwell[self.k] >= 60)


def host_with(rules):
    plugin = types.ModuleType("rules")
    plugin.express_local_side_rules = hookimpl(rules)
    return Host([plugin])


@pytest.mark.parametrize("method", ["auto", "guided", "direct"])
@pytest.mark.parametrize("objective", ["exact", "published"])
def test_every_method_honours_a_plugins_side_rule(method, objective, tmp_path):
    problem = random_problem(3, size=5)
    host = host_with(lambda problem: [LongStop(2)])
    result = host.plan(
        "express-local", as_file(problem, tmp_path), method=method, objective=objective
    )
    best = least_value(Task((problem,), objective, ((LongStop(2),),)))
    assert result.summary.loc[0, [objective, "status"]].tolist() == [pytest.approx(best), "optimal"]


def test_a_side_rule_that_fails_is_never_dropped():
    with pytest.raises(InputError, match=r'"rules" failed in express_local_side_rules'):
        host_with(lambda problem: 1 / 0).plan("express-local", CASES / "test-line-5.json")


def test_the_example_plugin_installs_and_runs(tmp_path, monkeypatch, cli):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site"]
    plugin = ROOT / "plugins" / "transitplan-waits"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, plugin], check=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    feed = MadeUp().trips("A B C", every=600).trips("A C", start="06:05", every=600).write(tmp_path)
    assert cli("plugins").says("waits transitplan-waits 0.1.0")
    assert cli("waits --over 5min --json -", feed).json["waits"] == [
        {"direction": 0, "station": "Birch", "mean_seconds": 300, "longest_seconds": 600}
    ]
    cli("express-local plan --report r.html", feed)
    assert "Waits by station" in (tmp_path / "r.html").read_text()
