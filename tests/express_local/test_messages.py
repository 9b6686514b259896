"""Messages that must be true, traceable and fit to paste."""

import json
import pickle
import re
import shlex
from dataclasses import replace

import pytest

from tests.made_up import MadeUp, through_demand
from tests.shared import FIXTURES, ROOT
from transitplan_core import Host, InputError, Notice
from transitplan_express_local import evaluate, plan
from transitplan_express_local.cli import studies
from transitplan_express_local.inputs.settings import ImproveSettings, PlanSettings
from transitplan_express_local.planning.planner import optimise, read_brief
from transitplan_express_local.report import advice

CYCLE = ROOT / "tests" / "released" / "plan-1-cycle.json"
SUBURBAN = FIXTURES / "suburban"


@pytest.fixture
def edited(tmp_path):
    """Writes a released plan file of the suburban line, after `change(data)`."""

    def write(change=lambda data: None, **keys):
        data = json.loads(CYCLE.read_text()) | keys
        change(data)
        (tmp_path / "my.json").write_text(json.dumps(data))
        return "my.json"

    return write


def codes(ran):
    return [each["code"] for each in ran.json["notices"]]


def test_a_wait_to_be_overtaken_today_does_not_make_a_plans_trains_look_faster(cli, edited):
    assert "faster-than-today" not in codes(cli("express-local apply --json -", edited(), SUBURBAN))

    def hurry(data):
        for direction in data["directions"]:
            for link in direction["problem"]["links"]:
                link["run"] *= 0.9

    ran = cli("express-local apply --json -", edited(hurry), SUBURBAN)
    assert "faster-than-today" in codes(ran)


@pytest.mark.parametrize(
    ("key", "slip"), [("window", "windows"), ("routes", "route"), ("date", "Date")]
)
def test_a_misspelt_key_of_a_plan_file_is_refused(cli, edited, key, slip):
    file = edited(lambda data: data.update({slip: data.pop(key)}))
    ran = cli("express-local apply", file, SUBURBAN, status=2)
    assert ran.says(f'my.json: there is no key {slip}. Did you mean "{key}"?')


def test_any_other_key_that_is_not_read_is_named_and_the_file_still_opens(cli, edited):
    def misplace(data):
        data["settings"]["capacity"] = data["directions"][0]["period"] = 900

    ran = cli("express-local evaluate", edited(misplace, comment="Mine"))
    assert ran.says("my.json: comment, settings.capacity, directions[0].period had no effect")


def test_a_plan_files_window_may_be_written_as_the_option_takes_it(cli, edited):
    file = edited(window="08:00-09:00")
    assert cli("express-local apply --json -", file, SUBURBAN).json["window"] == [
        "08:00:00",
        "09:00:00",
    ]
    for bad in ("morning", 8, ["08:00"]):
        ran = cli("express-local evaluate", edited(window=bad), status=2)
        assert ran.says("my.json: window", "07:00-10:00")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("date", "06/01/2026"),
        ("date", "2041-01-07"),
        ("window", ["8am", "9am"]),
        ("window", ["02:00", "03:00"]),
        ("routes", ["Nowhere"]),
    ],
)
def test_a_faulty_value_is_traced_to_the_plan_files_key(cli, edited, key, value):
    said = cli("express-local apply", edited(**{key: value}), SUBURBAN, status=2).err
    assert f"my.json: {key}" in said or re.search(f"my.json gives .*{key} = ", said)


def test_one_direction_given_twice_is_refused(cli, edited):
    file = edited(lambda data: data.update(directions=data["directions"][:1] * 2))
    assert cli("express-local evaluate", file, status=2).says("are direction 0")


def marked(ran, key):
    return [s["id"] for s in ran.json["directions"][0]["problem"]["stations"] if s.get(key)]


@pytest.mark.parametrize("key", ["passing", "turnback"])
def test_today_means_the_feeds_stations_and_without_a_feed_the_files(cli, edited, tmp_path, key):
    stored = marked(cli("express-local evaluate --json -", edited()), key)
    stations = json.loads(CYCLE.read_text())["directions"][0]["problem"]["stations"]
    extra = next(each["id"] for each in stations[1:] if not each.get(key))
    (tmp_path / "my.toml").write_text(f'{key} = ["today"]')
    file = edited(
        lambda data: [
            each.update({key: True})
            for each in data["directions"][0]["problem"]["stations"]
            if each["id"] == extra
        ]
    )
    alone = cli("express-local evaluate --config my.toml --json -", file)
    assert set(marked(alone, key)) == {*stored, extra} and "today-from-plan-file" in codes(alone)
    assert marked(cli("express-local apply --config my.toml --json -", file, SUBURBAN), key) == [
        "TAR"
    ]


def test_the_printed_check_can_be_pasted_and_passes_only_with_the_plans_tracks(cli):
    settings = FIXTURES / "metro-18" / "plan.toml"
    ran = cli(
        "express-local plan --direction 0 --passing all -o", "my out.zip", "--config", settings
    )
    program, *words = shlex.split(ran.out.partition("To check it:\n")[2].splitlines()[0])
    assert program == "transitplan" and len(" ".join(words)) > 80
    cli(*words)
    cli(*words[: words.index("--passing")], status=1)


def test_the_examples_command_can_be_pasted(cli):
    words = shlex.split(cli("express-local example", "Ann's line").out.splitlines()[-1])
    assert words[words.index("--config") + 1] == "Ann's line/plan.toml"


def test_the_reports_command_gives_the_same_settings():
    settings = ImproveSettings.parse({"passing": [], "time_limit": 1e-5, "min_saving": 1 / 3})
    words = settings.command_line()
    given = {k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)}
    again = ImproveSettings.parse(given)
    assert (again.passing, again.time_limit, again.min_saving) == (("",), 1e-5, 1 / 3)


@pytest.fixture(scope="module")
def paying(tmp_path_factory):
    """A feed and a demand file under which an express pays."""
    folder = tmp_path_factory.mktemp("paying")
    return MadeUp().trips(every=600).write(folder), through_demand(folder)


@pytest.mark.parametrize(
    ("weight", "shrinks", "shown"),
    [
        (0, False, "none"),
        (0.03, False, "under 0.03"),
        (0.03, True, "over 0.03"),
        (2, True, "over 2.0"),
    ],
)
def test_no_weight_is_under_zero(paying, weight, shrinks, shown):
    (verdict,) = plan(paying[0], demand=paying[1]).verdicts
    trials = replace(verdict.trials, vanishes_at=weight, shrinks_with_weight=shrinks)
    assert advice._vanishing(verdict, trials) == shown


@pytest.mark.parametrize(("severity", "expected"), [("caution", "change"), ("doubt", "unknown")])
def test_a_doubt_withholds_the_advice_even_from_the_plan_file(paying, tmp_path, severity, expected):
    settings = PlanSettings.parse({"demand": paying[1], "longest_interval": "30min"})
    brief = read_brief(Host(), paying[0], settings)
    warning = pickle.loads(pickle.dumps(Notice("twice", "Trains are listed twice.", severity)))
    result = optimise(replace(brief, warnings=(warning,)))
    (tmp_path / "plan.json").write_text(json.dumps(result.to_json()))
    for each in (result, evaluate(tmp_path / "plan.json")):
        ((kind, sentence),) = advice.headlines(each)
        assert kind == each.verdicts[0].advice == expected
        assert ("listed twice" in sentence) == (severity == "doubt")


def test_the_ranking_that_was_saved_is_named_when_a_later_output_fails(cli, paying, monkeypatch):
    def fail(*_):
        raise InputError("No room.")

    monkeypatch.setattr(studies, "_write_page", fail)
    ran = cli("express-local screen --count 0 --csv l.csv --report r.html", paying[0], status=2)
    assert ran.says("No room. The ranking so far is in l.csv.")


@pytest.mark.parametrize("count", [2, 8])
def test_the_ranking_fits_80_columns_with_every_name_and_figure_whole(cli, tmp_path, count):
    feed = MadeUp().trips(every=180, run=150, dwell=45, route="Riverside and Northern")
    feed.each("stops", lambda row: {"stop_name": f"{row['stop_name']} International Parkway"})
    words = f"express-local screen --direction 0 --count {count} --period 360 --brake 60 --demand"
    lines = cli(words, through_demand(tmp_path), feed.write(tmp_path)).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[1].split()[-4:] == [str(count), "tracks", "vs", "today"]
    assert re.fullmatch(r"Riverside and Northern dir 0 +6( +-?[\d.]+%){4} *", lines[3])
    assert "Best sites" in lines[5] and "International" in lines[7]


def test_errors_in_planning_are_traced_to_the_settings_file(cli, paying, tmp_path):
    (tmp_path / "my.toml").write_text('solver = "gurobi"\nmethod = "direct"')
    ran = cli("express-local plan --config my.toml", paying[0], status=2)
    assert ran.says("my.toml: solver gurobi: there is no such solver")
    (tmp_path / "my.toml").write_text('skip = "Fir"')
    ran = cli("express-local plan --config my.toml", paying[0], status=2)
    assert ran.says("cannot skip the terminal Fir. my.toml gives skip = Fir.")
