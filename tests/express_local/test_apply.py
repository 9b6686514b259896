"""The planner has the last word: a plan file is edited, checked, and written into a feed."""

import csv
import json

import pytest

from tests.made_up import MadeUp, lines_of, through_demand
from tests.outputs import assert_no_new_errors, files_of
from transitplan_core import Host, InputError
from transitplan_express_local import apply, evaluate

LOCAL = {"pattern": "A", "offset": 0, "stops": [*"ABCDEF"]}
EXPRESS = {"pattern": "B", "offset": 600, "stops": [*"ADF"]}


@pytest.fixture
def feed(tmp_path):
    through_demand(tmp_path)
    return MadeUp().trips(every=600).write(tmp_path)


@pytest.fixture
def cycle_file(feed, tmp_path):
    """Writes a plan file for the feed, with some trains every 20 minutes."""

    def write(*trains):
        data = Host().plan("express-local", feed, demand=tmp_path / "demand.csv").to_json()
        cycle = {"period": 1200, "trains": trains}
        data["directions"] = [{"problem": data["directions"][0]["problem"], "cycle": cycle}]
        (tmp_path / "cycle.json").write_text(json.dumps(data))
        return tmp_path / "cycle.json"

    return write


@pytest.mark.parametrize("command", ["plan", "improve --trains 3"])
def test_an_unedited_plan_file_gives_the_feed_that_its_command_wrote(command, feed, cli, tmp_path):
    words = f"express-local {command} --demand demand.csv --json p.json -o first.zip"
    cli(words, feed)
    again = cli("express-local apply p.json feed.zip -o second.zip --json -").json
    assert files_of(tmp_path / "first.zip") == files_of(tmp_path / "second.zip") != files_of(feed)
    stored = json.loads((tmp_path / "p.json").read_text())["directions"][0]["against_today"]
    assert again["directions"][0]["against_today"]["saving"] == pytest.approx(stored["saving"])


def test_evaluate_scores_an_edited_cycle(cycle_file, cli):
    def mean_seconds(*trains):
        ran = cli("express-local evaluate --json -", cycle_file(*trains))
        assert ran.says("The cycle keeps every rule.")
        return ran.json["directions"][0]["mean_seconds"]

    assert mean_seconds(LOCAL, LOCAL | {"offset": 600}) == 300 + 720
    assert mean_seconds(LOCAL, LOCAL | {"offset": 300}) == (300 * 150 + 900 * 450) / 1200 + 720


def test_an_edited_cycle_is_written_as_it_stands(cycle_file, feed, cli, tmp_path):
    cli("express-local apply -o out.zip --timetable t.csv", cycle_file(LOCAL, EXPRESS), feed)
    (line,) = lines_of(tmp_path / "out.zip")
    stops = ["".join(c.station for c in trip.calls if c.stops) for trip in line.window_trips]
    assert sorted(stops[2:-2]) == ["ABCDEF"] * 7 + ["ADF"] * 7
    cli("check out.zip")
    assert_no_new_errors(feed, tmp_path / "out.zip", "2026-01-05")
    _, first, second, *_ = csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert len(first) == 1 + len(stops)
    assert second.count("|") == stops.count("ADF")


def test_a_cycle_that_is_worse_than_today_is_written_with_a_warning(cycle_file, feed, cli):
    ran = cli("express-local apply -o out.zip", cycle_file(LOCAL, LOCAL | {"offset": 150}), feed)
    assert ran.says("Keep today's timetable.", "Do not publish it.", "Wrote out.zip.")
    assert lines_of("out.zip")[0].trips != lines_of(feed)[0].trips


def test_a_cycle_that_breaks_a_rule_is_not_written(cycle_file, feed, cli, tmp_path):
    file = cycle_file(LOCAL, EXPRESS | {"offset": 60})
    assert cli("express-local evaluate", file, status=1).says("min_departure_gap")
    ran = cli("express-local apply -o out.zip", file, feed, status=1)
    assert ran.says("min_departure_gap", "out.zip was not written")
    assert not (tmp_path / "out.zip").exists()
    assert evaluate(file).directions[0].violations
    with pytest.raises(InputError, match="breaks min_departure_gap"):
        apply(file, feed)


def test_a_rule_on_the_command_line_is_checked_too(cycle_file, cli):
    file = cycle_file(LOCAL, EXPRESS)
    assert cli("express-local evaluate --capacity 100", file, status=1).says("capacity")
    assert cli("express-local evaluate --max-fleet 1", file, status=1).says("max_fleet")


def test_a_broken_plan_is_never_advised(cycle_file):
    result = evaluate(cycle_file(LOCAL, EXPRESS), capacity=100)
    assert result.verdict(0).saving > 0.01 and result.summary.loc[0, "advice"] == "keep"
    assert "breaks capacity" in result.warnings[0] and len(repr(result.verdicts)) < 100


def test_an_edit_can_be_allowed_to_turn_elsewhere_or_run_further(cycle_file, feed, cli):
    file = cycle_file(LOCAL, {"pattern": "A", "offset": 600, "stops": [*"ABC"]})
    assert cli("express-local evaluate", file, status=1).says("turnback", "--turnback")
    cli("express-local evaluate --turnback Cedar", file)
    ran = cli("express-local evaluate --turnback Cedar --train-km 60%", file, status=1)
    assert ran.says("train_kilometres", "--train-km")
    ran = cli("express-local apply --turnback Cedar", file, feed)
    assert ran.says("trips that end at Cedar outnumber those that start there")


def test_a_setting_that_a_plan_file_cannot_use_is_named(cycle_file, feed, cli):
    file = cycle_file(LOCAL, EXPRESS)
    ran = cli("express-local apply --demand demand.csv --window 08:00-09:00", file, feed)
    assert ran.says("so --demand had no effect", "08:00-09:00")
    assert cli("express-local evaluate --period 600", file).says("--period does not change")
    with pytest.raises(InputError, match="by its path, and not as a dict"):
        evaluate(json.loads(file.read_text()))


def test_another_lines_feed_is_refused(cycle_file, cli, tmp_path):
    other = MadeUp().trips("A B D E F").write(tmp_path, name="other.zip")
    ran = cli("express-local apply -o out.zip", cycle_file(LOCAL, EXPRESS), other, status=2)
    assert ran.says("its line is not the plan file's", "only one of them has C")


def test_a_saving_from_trains_faster_than_the_feeds_is_warned_of(cycle_file, cli, tmp_path):
    slower = MadeUp().trips(every=600, run=150).write(tmp_path, name="slower.zip")
    ran = cli("express-local apply", cycle_file(LOCAL, EXPRESS), slower)
    assert ran.says("some of the saving rests on faster trains")


def test_improve_is_a_planner_of_the_host(feed, tmp_path):
    settings = {"demand": tmp_path / "demand.csv", "trains": 2, "longest_interval": "20min"}
    result = Host().plan("express-local-improve", feed, **settings)
    row = result.summary.loc[0]
    assert (row["advice"], row["trains"], row["status"]) == ("change", 2, "best-found")
    assert set(result.stations["pattern"]) == {"A", "B"}
    (change,) = result.pairs["change"]
    assert change < 0
