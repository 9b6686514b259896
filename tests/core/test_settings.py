"""Options, the settings file, and the command's own manners."""

import os
import subprocess
import sys

import pytest

from tests.made_up import MadeUp
from transitplan_core import Window, parse_duration


@pytest.mark.parametrize("text", ["240", "240s", "4min", "4 MIN", "4:00", "0:04:00", "4 minutes"])
def test_ways_to_write_four_minutes(text):
    assert parse_duration(text) == 240


def test_a_window_that_ends_earlier_ends_the_next_day():
    assert Window.parse("23:30 – 1") == Window(84_600, 90_000)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project").mkdir()
    MadeUp().both_ways().write(tmp_path / "project")
    return tmp_path / "project" / "plan.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file_and_the_command_line_wins(encoding, project, cli):
    text = 'source = "feed.zip"\ndirection = 1\nfrom = "Elm"\ndate = 2026-01-06\nperiod = "5min"\n'
    project.write_text(text, encoding)
    found = cli("lines --json - --config", project).json
    assert (found["date"], found["lines"][0]["stations"][0]["id"]) == ("2026-01-06", "E")
    assert (
        cli("lines --json - --from D --config", project).json["lines"][0]["stations"][0]["id"]
        == "D"
    )


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        ('pasing = "B"', ['no setting "pasing". Did you mean "passing"?']),
        ("window = 7:00", ["not valid TOML", "line 2"]),
        ('date = "01/02/2026"\nmin_headway = -5', ["year first", "min_headway = -5"]),
        ("[rules]\nmin_headway = 45", ['no setting "rules"', "outside any [section]"]),
        ("format = 2", ["Upgrade transitplan"]),
        pytest.param("route = " + "[" * 9999 + "]" * 9999, ["nested too deeply"], id="lists"),
        pytest.param("route = " + "{a=" * 99 + "1" + "}" * 99, ["nested too deeply"], id="tables"),
        pytest.param("route" + ".a" * 99_999 + " = 1", ["nested too deeply"], id="dots"),
        pytest.param("route = " + "9" * 9999, ["not valid TOML"], id="digits"),
        pytest.param("#" * 2**20, ["over the limit of 1,048,576 bytes"], id="size"),
    ],
)
def test_every_fault_in_the_file_is_reported(text, messages, project, cli):
    project.write_text(f'source = "feed.zip"\n{text}\n')
    assert cli("check --config", project, status=2).says("plan.toml", *messages)


def test_a_shared_file_does_not_let_another_command_replace_the_plan(project, cli):
    project.write_text('source = "feed.zip"\njson = "result.json"\n')
    cli("express-local plan --config", project)
    plan = (project.parent / "result.json").read_text()
    assert cli("check --config", project).says("is a plan file, and was kept")
    assert (project.parent / "result.json").read_text() == plan


@pytest.mark.parametrize("text", ['{"directions": [1,]}', "[" * 99_999], ids=["typo", "deep"])
def test_nor_one_that_is_being_edited(text, project, cli):
    project.write_text('source = "feed.zip"\njson = "result.json"\n')
    result = project.with_name("result.json")
    result.write_text(text)
    assert cli("lines --config", project).says("someone has edited, and was kept")
    assert result.read_text() == text
    cli("lines --config", project, "--json", result)
    cli("check --config", project)
    assert "conflicts" in result.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lines feed.zip --json FEED.zip", "would change the input"),
        ("lines folder --json FOLDER/Stops.TXT", "would change the input"),
        ("express-local plan folder/feed.zip -o Folder", "would change the input"),
        ("lines feed.zip --json new/a.svg --diagram NEW/A.svg", "would overwrite each other"),
    ],
)
def test_outputs_on_a_disk_that_ignores_case(words, message, cli, tmp_path, monkeypatch):
    (tmp_path / "folder").mkdir()
    MadeUp().trips().write(tmp_path)
    MadeUp().trips().write(tmp_path / "folder")
    real_stat, root = os.stat, str(tmp_path)

    def stat(path, **options):
        name = str(path)
        if name.lower().startswith(root.lower()):
            path = root + name[len(root) :].lower()
        return real_stat(path, **options)

    monkeypatch.setattr(os, "stat", stat)
    assert cli(words, status=2).says(message)


def test_outputs_on_a_disk_that_heeds_case(cli, tmp_path):
    feed = MadeUp().trips().write(tmp_path)
    if (tmp_path / "FEED.zip").exists():
        pytest.skip("this disk ignores case")
    before = feed.read_bytes()
    cli("lines feed.zip --json FEED.zip")
    assert feed.read_bytes() == before != (tmp_path / "FEED.zip").read_bytes()


def test_a_file_in_a_code_page_is_read_only_where_that_is_safe(project, cli):
    project.write_text('source = "feed.zip"  # Zürich\n', "cp1252")
    cli("lines --config", project)
    for data in ("# 新宿".encode("cp932"), "# Zürich".encode() + b"\xeb"):
        project.write_bytes(data)
        assert cli("lines --config", project, status=2).says("Save it as UTF-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lines", "FEED is missing"),
        ("lines feed.zip --rout R", "--route"),
        ("lines feed.zip --window 10", "write a window as 07:00-10:00"),
        ("lines feed.zip --diagram out.gif", "should end in .svg or .png or .pdf"),
        ("lines feed.zip --json feed.zip", "would change the input"),
        ("lines feed.zip --json a.svg --diagram a.svg", "would overwrite each other"),
    ],
)
def test_bad_usage_has_status_2(words, message, cli):
    assert cli(words, status=2).says(message)


def test_help_is_grouped_with_units_and_an_example(cli):
    ran = cli("express-local plan --help")
    assert ran.says("Demand:", "Rules:", "--min-headway SECONDS", "Default: 60.", "Example:")


def test_version_and_completion(cli, monkeypatch, capsys):
    assert cli("--version").out.startswith("transitplan 0.")
    assert "_TRANSITPLAN_COMPLETE" in cli("completion bash").out
    words = {"COMP_WORDS": "transitplan express-local plan --same", "COMP_CWORD": "3"}
    for name, value in (words | {"_TRANSITPLAN_COMPLETE": "bash_complete"}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit):
        cli("")
    assert capsys.readouterr().out.split() == ["plain,--same-stops"]


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "transitplan_core", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "pandas", "gtfs_kit", "numba", "pyomo", "matplotlib"}
