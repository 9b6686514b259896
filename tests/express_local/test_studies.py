"""`strategies`, `sites` and `screen`."""

import csv
import tracemalloc
from itertools import combinations
from string import ascii_uppercase

import psutil
import pytest

from tests.express_local.reference import (
    as_file,
    case,
    clocks,
    every_plan,
    least_value,
    random_problem,
)
from tests.made_up import MadeUp
from tests.shared import CASES, FIXTURES
from transitplan_express_local import Watcher, improve, plan, screen, sites, strategies
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task
from transitplan_express_local.studies.workers import try_solve

METRO = FIXTURES / "metro-18" / "plan.toml"
SUBURBAN = FIXTURES / "suburban"


def values(study, count="exact"):
    return dict(zip(study.summary["variant"], study.summary[count], strict=True))


def both_trains(problem, timed):
    local_in, _, express_in, _ = clocks(problem, timed)
    return local_in[-1] + express_in[-1] - timed.offset


@pytest.mark.parametrize("objective", ["exact", "published"])
@pytest.mark.parametrize("seed", range(8))
def test_integrated_is_never_worse_and_running_time_is_the_quickest(seed, objective, tmp_path):
    problem = random_problem(seed, size=5, min_clearance=30)
    study = strategies(as_file(problem, tmp_path), objective=objective)
    totals = values(study, objective)
    assert list(totals) == ["all-stop", "two-stage", "running-time", "integrated"]
    assert totals["integrated"] == pytest.approx(least_value(Task((problem,), objective)))
    assert totals["integrated"] <= min(totals.values()) + 1e-6
    quickest = min(both_trains(problem, each) for each in every_plan(problem))
    assert both_trains(problem, study.variants[2].directions[0].plan) == quickest


def test_strategies_on_the_fixture_can_be_read_back(cli):
    ran = cli("express-local strategies --direction 0 --json s.json --config", METRO)
    assert ran.says("all-stop two-stage running-time integrated", "9,004,115", "Time, published")
    assert cli("express-local evaluate s.json --variant two-stage").says("9,953,460")
    assert cli("express-local evaluate s.json", status=2).says("Choose one with --variant")


@pytest.mark.parametrize("seed", range(6))
def test_count_equals_enumeration(seed, tmp_path):
    problem = random_problem(seed, size=8, min_headway=30, min_clearance=60)
    existing, among = ["S3"][: seed % 2], ["S1", "S2", "S4", "S5", "S6"][: 5 - seed % 3]
    path = as_file(problem.with_stations(passing=[False] * 8), tmp_path)
    study = sites(path, count=3, passing=existing or "none", among=among)
    every = values(sites(path, subsets=True, passing=existing + among))
    for count, (name, value) in enumerate(values(study).items()):
        choices = (
            "+".join(sorted([*existing, *new])) or "none" for new in combinations(among, count)
        )
        assert (name, value) == (str(count), pytest.approx(min(map(every.get, choices))))
    assert set(study.summary["status"]) == {"optimal"}


def test_each_station_alone_stands_beside_its_passengers(cli):
    ran = cli("express-local sites --json -", CASES / "test-line-5.json")
    found = {
        v["name"]: v["directions"][0]["passenger_seconds"]["exact"] for v in ran.json["variants"]
    }
    line = case("test-line-5")
    alone = {f"S{n + 1}": line.with_stations(passing=[k == n for k in range(5)]) for n in (1, 2, 3)}
    assert found == {name: solve(Task((each,))).value for name, each in alone.items()}
    assert len(set(found.values())) > 1
    assert ran.says("Ons+offs", "Station 2 200")


def test_another_track_can_hurt_only_if_overtakes_are_compulsory():
    free, forced = (
        values(
            sites(CASES / "metro-18.json", subsets=True, passing="S2,S11", force_overtakes=force)
        )
        for force in (False, True)
    )
    assert free["S2+S11"] <= free["S11"] <= free["none"]
    assert forced["S2+S11"] > forced["S11"]


@pytest.fixture
def feeds(tmp_path):
    long = MadeUp().both_ways(" ".join(ascii_uppercase), dwell=90, every=180, route="=cmd|'x'")
    mixed = MadeUp().trips("A B C").trips("E F G E", route="loop")
    (tmp_path / "broken.zip").write_text("not a zip")
    return [
        long.write(tmp_path, name="long.zip"),
        mixed.write(tmp_path, name="mixed.zip"),
        tmp_path / "broken.zip",
    ]


def test_screen_ranks_what_it_can_and_gives_reasons_for_the_rest(feeds, cli, tmp_path):
    ran = cli("express-local screen --window 07:00-08:00,14:00-15:00 --csv r.csv --json -", *feeds)
    lines = ran.json["lines"]
    savings = [
        [option["saving"] for option in each["options"]] for each in lines if each["options"]
    ]
    assert len(savings) == 3 and savings[0][-1] > 0
    assert savings == sorted(savings, key=max, reverse=True)
    assert all(each == sorted(each) and len(each) == 3 for each in savings)
    reasons = " ".join(each["reason"] for each in lines)
    assert all(why in reasons for why in ("is a loop", "as a zip", "another --window", "this way"))
    assert ran.says("On estimated demand")
    with (tmp_path / "r.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["name"]) == (len(lines), "'=cmd|'x'")
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row.values())


@pytest.mark.slow
def test_screen_resumes_what_it_had_finished(feeds, tmp_path):
    watcher = Watcher()
    stopped = screen(
        feeds,
        resume=tmp_path / "saved",
        watcher=watcher,
        progress=lambda _: watcher.interrupted.set(),
    )
    resumed = screen(feeds, resume=tmp_path / "saved")
    assert len(stopped.entries) < len(resumed.entries)
    assert 3 <= resumed.resumed < 9
    assert resumed.entries == screen(feeds).entries
    assert screen(feeds, resume=tmp_path / "saved", min_headway=45).resumed == 0


def test_strategies_and_screen_show_what_plan_finds_against_today(cli):
    settings = {"demand": SUBURBAN / "demand.csv", "direction": 0}
    verdict = plan(SUBURBAN, **settings).verdict(0)
    saving = verdict.saving
    rows = strategies(SUBURBAN, **settings).summary.set_index("variant")
    assert rows.loc["integrated", "saving_against_today"] == pytest.approx(saving)
    assert 0 < rows.loc["all-stop", "saving_against_today"] < saving
    (row,) = screen(SUBURBAN, count=0, **settings).summary.to_dict("records")
    assert (row["saving_against_today"], row["advice"]) == (pytest.approx(saving), verdict.advice)
    for study in ("strategies", "screen --count 0"):
        words = f"express-local {study} --direction 0 --demand"
        assert cli(words, settings["demand"], SUBURBAN).says("oday", f"{saving:.2%}")


@pytest.fixture
def two_lines(tmp_path):
    """Route `even` is evenly spaced already. The trains of route `paired` come two at a time."""
    feed = MadeUp().trips("A B C", every=600, route="even")
    for start in ("06:00", "06:03"):
        feed.trips("E F G H", start=start, every=1200, route="paired")
    (tmp_path / "d.csv").write_text("from,to,trips\nA,B,500\nB,C,500\nE,F,500\nF,H,500\n")
    return feed.write(tmp_path), {"demand": tmp_path / "d.csv", "direction": 0, "trains": 2}


@pytest.mark.slow
def test_screen_ranks_lines_by_what_improve_saves(two_lines, cli, tmp_path):
    feed, settings = two_lines
    first, second = screen(feed, improve=True, resume=tmp_path / "saved", **settings).entries
    assert (first.routes, second.routes) == (("paired",), ("even",))
    saving = improve(feed, route="paired", **settings).verdict(0).saving
    assert first.against_today.saving == pytest.approx(saving) and saving > 0.1
    assert (second.against_today.saving, second.against_today.advice) == (0, "keep")

    words = "express-local screen --improve --direction 0 --trains 2 --demand d.csv --resume saved"
    ran = cli(words, feed, "--report", "r.html")
    assert ran.says(f"{saving:.2%}", "keep today's", "2 solves were taken from an earlier run")
    assert f"{saving:.2%}" in (tmp_path / "r.html").read_text()


def test_a_refused_job_lets_go_of_its_tables(monkeypatch):
    monkeypatch.setattr("transitplan_express_local.paper.solvers.size.MEMORY_LIMIT", 2**29)
    task = Task((case("metro-18-all-passing").with_rules(step=1, min_headway=46),))
    try_solve(Task((case("metro-18"),)), Effort())  # loads the kernels
    tracemalloc.start()
    refusal = try_solve(task, Effort())
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "--step" in str(refusal)
    assert held < 2**20 < 2**24 < peak


def local_cluster(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


@pytest.mark.slow
def test_a_cluster_ranks_by_improve_as_this_machine_does(two_lines):
    feed, settings = two_lines
    with local_cluster(workers=1) as cluster:
        remote = screen(feed, improve=True, scheduler=cluster.scheduler_address, **settings)
    assert remote.entries == screen(feed, improve=True, **settings).entries
    assert all(entry.cycle for entry in remote.entries)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results():
    source = CASES / "metro-18.json"
    with local_cluster(workers=2) as cluster:

        class LosesAWorker(Watcher):
            """Kills a worker as soon as the first answer is in."""

            lost = None

            def step(self):
                if self.lost is None:
                    self.lost = cluster.workers[0].pid
                    psutil.Process(self.lost).kill()

        watcher = LosesAWorker()
        remote = sites(source, scheduler=cluster.scheduler_address, watcher=watcher)
    assert not psutil.pid_exists(watcher.lost)
    plans = [[v.directions[0].plan for v in study.variants] for study in (remote, sites(source))]
    assert plans[0] == plans[1] and len(plans[0]) == 16
