"""`plan` and `evaluate`, as a user runs them."""

import json
import os
import signal

import highspy
import pytest

from tests.made_up import MadeUp, demand_text, through_demand
from tests.outputs import files_of
from tests.shared import CASES, FIXTURES
from transitplan_express_local.report.live import Display

TEST_LINE = FIXTURES / "test-line" / "plan.toml"
CASE = CASES / "test-line-5.json"


def first(ran):
    return ran.json["directions"][0]


def test_the_papers_tables_5_and_6_from_the_feed(cli, tmp_path):
    ran = cli("express-local plan --details --json plan.json --config", TEST_LINE)
    assert ran.says(
        "saves 12.51% of passenger time",
        "Proven optimal",
        "All-stop, same trains 108,750 964,500 1,073,250",
        "Plan, published (optimised) 202,500 736,500 939,000 -12.51%",
        "Between express stops, plan 135,000 574,500",
        "Other pairs, plan 67,500 162,000",
    )
    assert max(map(len, ran.out.splitlines())) <= 80
    (direction,) = json.loads((tmp_path / "plan.json").read_text())["directions"]
    assert direction["plan"] == {
        "offset": 120,
        "express_stops": ["S1", "S5"],
        "overtakes": ["S2"],
        "local_dwell": [0, 105, 30, 30, 30],
        "express_dwell": [0, 0, 0, 0, 30],
    }
    totals = {"published": 939_000, "exact": 946_500, "all_stop": 1_073_250}
    assert direction["passenger_seconds"] == totals
    assert direction["loads"] == {"local": [270, 370, 370, 270], "express": [880] * 4}
    solve = direction["solve"]
    assert (solve["method"], solve["status"], solve["bound"]) == ("guided", "optimal", 939_000)


def test_pins_are_kept(cli):
    plan = first(cli("express-local plan --json - --stop S2 --skip S3 --overtake S4", CASE))["plan"]
    assert "S2" in plan["express_stops"] and "S3" not in plan["express_stops"]
    assert "S4" in plan["overtakes"]


def test_when_express_service_does_not_pay_the_feed_is_unchanged(cli, tmp_path):
    source = MadeUp().both_ways().write(tmp_path)
    (tmp_path / "d.csv").write_text("from,to,trips\nA,B,9\nB,C,9\nC,D,9\nD,E,9\nE,F,9\nF,A,900\n")
    ran = cli("express-local plan --demand d.csv --json - -o out.zip", source)
    assert [each["verdict"] for each in ran.json["directions"]] == ["all-stop", "express-local"]
    assert ran.says("Direction 0. Keep today's timetable", "an express does not pay")
    assert cli("express-local plan --demand d.csv --direction 0 -o out.zip", source).says(
        "unchanged"
    )
    assert files_of(tmp_path / "out.zip") == files_of(source)


def test_a_published_optimum_that_is_really_worse_is_warned_of(cli, tmp_path):
    (tmp_path / "d.csv").write_text(demand_text("A,C,100\nC,F,100\nA,F,100\n"))
    source = MadeUp().trips(every=450).write(tmp_path)
    ran = cli("express-local plan --demand d.csv --objective published --json -", source)
    totals = first(ran)["passenger_seconds"]
    assert totals["published"] < totals["all_stop"]
    assert (totals["exact"] > totals["all_stop"]) == ("worse than all-stop service" in ran.err)
    assert totals["exact"] > totals["all_stop"]


def test_an_estimate_is_labelled_wherever_it_shows(cli, tmp_path):
    source = MadeUp().both_ways().write(tmp_path)
    assert cli("express-local plan --json p.json --report p.html", source).says(
        "on estimated demand"
    )
    assert json.loads((tmp_path / "p.json").read_text())["demand_basis"] == "estimated"
    assert "on estimated demand" in (tmp_path / "p.html").read_text()
    for command in ("evaluate", "plan", "strategies", "sites"):
        assert cli(f"express-local {command} p.json").says("on estimated demand")


def test_a_headway_too_short_for_any_express(cli, tmp_path):
    source = MadeUp().trips(every=90).write(tmp_path)
    assert cli("express-local plan", source).says("too short for any express", "Raise --period")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--min-departure-gap 165", "min_departure_gap is 165 s"),
        ("--stop S2 --skip S2", "in both --stop and --skip"),
        ("--skip S1", "cannot skip the terminal"),
        ("--passing none --overtake S2", "not in --passing"),
        ("--passing none --skip S2,S3,S4", "No timetable gets through"),
        ("--passing S9", 'no station "S9"'),
        ("--capacity 500", "all-stop service is itself over capacity"),
        ("--capacity 500", "would fit with --period 240"),
        ("--max-fleet 2", "No plan keeps all the rules"),
        ("--method fast", "'auto', 'guided' or 'direct'"),
        ("--demand missing.csv", "missing.csv: cannot read"),
    ],
)
def test_bad_input_has_status_2_and_writes_nothing(options, message, cli, tmp_path):
    words = f"express-local plan -o out.zip --json p.json --method auto {options} --config"
    ran = cli(words, TEST_LINE, status=2)
    assert ran.says(message) and not ran.out
    assert not list(tmp_path.iterdir())


def test_ctrl_c_keeps_the_best_plan_so_far(cli, monkeypatch, tmp_path):
    def press_once(display, *_):
        if not display.interrupted.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Display, "improve", press_once)
    ran = cli("express-local plan --json -", CASES / "synthetic-60.json", status=130)
    solve = first(ran)["solve"]
    assert (solve["status"], solve["gap"] > 0) == ("interrupted", True)
    assert ran.says("Interrupted", "not proven")


def test_a_terminal_gets_a_live_display(cli, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "Solving direction 0" in cli("express-local plan", CASE).err


def test_evaluate_names_each_broken_rule(cli, tmp_path):
    data = cli("express-local plan --objective published --json -", CASE).json
    (tmp_path / "good.json").write_text(json.dumps(data))
    assert cli("express-local evaluate good.json").says("keeps every rule", "939,000", "946,500")
    data["directions"][0]["plan"]["local_dwell"][1] = 90
    (tmp_path / "bad.json").write_text(json.dumps(data))
    ran = cli("express-local evaluate bad.json --json -", status=1)
    assert ran.says("min_headway", "S2", "15 s short")
    broken = first(ran)["violations"][0]
    assert (broken["rule"], broken["station"], broken["missing"]) == ("min_headway", "S2", 15)
    assert cli("express-local evaluate good.json --capacity 850", status=1).says("30.0 over 850")


def edited(path, value):
    def change(data):
        *parents, last = path
        for key in ("directions", 0, "problem", *parents):
            data = data[key]
        data[last] = value

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.update(format=2), "Upgrade transitplan"),
        (lambda data: data.pop("directions"), "directions is missing"),
        (edited(["rules", "min_hedway"], 45), 'Did you mean "min_headway"'),
        (edited(["links", 0, "run"], -1), "links[0].run is -1"),
        (edited(["demand", 3, 1], 5), "must be 0 on and below the diagonal"),
        (edited(["demand"], [[0]]), "5 by 5 demand matrix"),
        (edited(["stations", 1, "min_dwell"], 20), "off the 15 s step"),
    ],
)
def test_a_faulty_plan_file(change, message, cli, tmp_path):
    data = json.loads(CASE.read_text())
    change(data)
    (tmp_path / "p.json").write_text(json.dumps(data))
    assert cli("express-local plan p.json", status=2).says("p.json", message)


def test_a_plan_file_holds_its_problem_and_its_limits(cli, tmp_path):
    source = MadeUp().both_ways().write(tmp_path)
    (tmp_path / "low.csv").write_text("from,to,trips\nA,C,500\nE,A,2000\n")
    options = "--same-stops --max-loss 180 --margin 15 --capacity 900 --robust --max-fleet 9"
    demands = ["--demand", through_demand(tmp_path), "--demand", "low.csv"]
    saved = cli(f"express-local plan --json - {options}", source, *demands).json
    (tmp_path / "p.json").write_text(json.dumps(saved))
    again = cli("express-local plan p.json --json -").json
    assert again["settings"] == saved["settings"]
    for old, new in zip(saved["directions"], again["directions"], strict=True):
        assert (new["problem"], new["scenarios"]) == (old["problem"], old["scenarios"])
    cli("express-local evaluate p.json")


def test_scenarios_have_their_regrets(cli, tmp_path):
    source = MadeUp().trips().write(tmp_path)
    (tmp_path / "short.csv").write_text("from,to,trips\nA,C,3000\nB,E,4000\nD,E,2000\n")
    files = [through_demand(tmp_path), tmp_path / "short.csv"]

    def plan(*options):
        return first(cli("express-local plan --direction 0 --json -", source, *options))

    both = ("--demand", files[0], "--demand", files[1], "--demand-weights", "9,1")
    expected, robust = plan(*both), plan(*both, "--robust")
    own = [plan("--demand", file)["passenger_seconds"]["exact"] for file in files]
    for found in (expected, robust):
        assert [each["best"] for each in found["scenarios"]] == pytest.approx(own)
        for each in found["scenarios"]:
            assert each["regret"] == pytest.approx(each["passenger_seconds"] - each["best"])
    times = [each["passenger_seconds"] for each in expected["scenarios"]]
    assert expected["passenger_seconds"]["exact"] == pytest.approx(0.9 * times[0] + 0.1 * times[1])
    largest = [max(each["regret"] for each in found["scenarios"]) for found in (robust, expected)]
    assert robust["solve"]["bound"] == pytest.approx(largest[0])
    assert largest[0] < largest[1]


@pytest.mark.parametrize("setting", ["--margin 15", "--same-stops"])
def test_the_summary_prices_a_setting(setting, cli):
    def run(options):
        words = f"express-local plan --json - {options} --config"
        ran = cli(words, FIXTURES / "metro-18" / "plan.toml")
        return ran, sum(each["passenger_seconds"]["exact"] for each in ran.json["directions"])

    (_, free), (ran, bound) = run(""), run(setting)
    cost = sum(each["with_it"] - each["without_it"] for each in ran.json["prices"])
    assert cost == pytest.approx(bound - free) and cost > 0
    assert ran.says(f"{setting.split()[0]} costs")


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_written_model_has_the_same_optimum(name, cli, tmp_path):
    cli(f"express-local plan --objective published --write-model {name}", CASE)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(939_000)


def test_the_example_runs_and_overwrites_nothing(cli):
    cli("express-local example demo")
    assert cli("express-local plan --config demo/plan.toml").says("saves 10.72%")
    assert cli("express-local example demo", status=2).says("not an empty folder")
