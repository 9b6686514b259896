"""The benchmarks' own judgement. Nothing here is timed."""

import json
import shutil

import pytest
from click.testing import CliRunner

from benchmarks import bench
from benchmarks.__main__ import main
from benchmarks.measure import Measured, measure
from tests.shared import CASES, FIXTURES


def test_commands_take_turns_and_a_long_one_runs_once(monkeypatch, tmp_path):
    seconds, order = {"quick": [3, 1, 2], "long": [99], "other": [4, 6, 5]}, []

    def measure(arguments, program):
        order.append(arguments[0])
        return Measured(seconds[arguments[0]].pop(0), 0, None, "")

    monkeypatch.setattr(bench, "measure", measure)
    settings = bench.Bench(CASES, tmp_path, 60, 3, 1, (), (), None, ())
    medians = settings.back_to_back([bench.Command([name]) for name in seconds], whole=True)
    assert [run.seconds for run in medians] == [2, 99, 5]
    assert order == ["quick", "long", "other", "quick", "other", "quick", "other"]


@pytest.mark.slow
def test_a_value_that_is_not_the_known_optimum_fails_the_run(tmp_path):
    shutil.copy(CASES / "synthetic-60.json", tmp_path)
    optima = json.loads((CASES / "optima.json").read_text())
    optima["synthetic-60"]["published"]["passenger_seconds"] -= 10
    (tmp_path / "optima.json").write_text(json.dumps(optima))
    ran = CliRunner().invoke(main, [str(tmp_path), "--only", "long", "--repeat", "1"])
    rows = [line for line in ran.stdout.splitlines() if line.startswith("| synthetic-60")]
    assert [row.split()[-2] for row in rows] == ["ok", "WRONG"]
    assert ran.exit_code == 1


@pytest.mark.slow
@pytest.mark.parametrize("claims_more", [False, True])
def test_a_saving_that_the_written_feed_does_not_give_fails_the_run(
    claims_more, monkeypatch, tmp_path
):
    line = FIXTURES / "suburban"
    settings = {"source": line, "demand": line / "demand.csv", "window": "07:00-08:30"}
    text = "".join(f"{key} = '{value}'\n" for key, value in settings.items())
    (tmp_path / "coast.toml").write_text(f"{text}direction = 0\ntrains = 2\n")

    def claiming(arguments, program):
        run = measure(arguments, program=program)
        if claims_more:
            run.output["directions"][0]["against_today"]["plan"] -= 1
        return run

    monkeypatch.setattr(bench, "measure", claiming)
    ran = CliRunner().invoke(main, [str(tmp_path), "--only", "improving", "--repeat", "1"])
    (row,) = [line for line in ran.stdout.splitlines() if line.startswith("| coast")]
    assert ("WRONG" in row, ran.exit_code) == (claims_more, claims_more)
    assert float(row.split("|")[2]) > 1
