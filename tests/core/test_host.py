"""Plugins: what they can add, and that a faulty one does not stop the host."""

import types

import click
import pandas as pd
import pytest

from tests.made_up import MadeUp
from transitplan_core import DemandReader, Host, InputError, Planner, hookimpl


def plugin(name, **hooks):
    module = types.ModuleType(name)
    for hook, function in hooks.items():
        setattr(module, hook, hookimpl(function))
    return module


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a one-module distribution on the path, as pip would."""

    def call(name, code):
        (tmp_path / f"{name}.py").write_text(code)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[transitplan]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return call


def test_the_express_plugin_is_found_by_its_entry_point(cli):
    assert cli("plugins").says("core built in", "express-local transitplan", "register_planners")
    assert [each.name for each in Host(installed=False).plugins] == ["core"]


HOOK = "from transitplan_core import hookimpl\n@hookimpl\ndef "


@pytest.mark.parametrize(
    ("name", "code", "warning"),
    [
        ("missing", "import no_such_module", "could not be imported (ModuleNotFoundError"),
        ("garbled", "def (", "could not be imported (SyntaxError"),
        ("quitter", "raise SystemExit(3)", "could not be imported (SystemExit"),
        ("typo", HOOK + "register_comands(): ...", 'Did you mean "register_commands"?'),
        ("argument", HOOK + "report_sections(plan): ...", "was left out"),
        ("borrowed", HOOK + "express_local_side_rules(line): ...", "was left out"),
        ("raising", HOOK + "register_commands(): 1 / 0", "failed in register_commands"),
    ],
)
def test_a_faulty_plugin_is_named_and_the_rest_go_on(name, code, warning, install, cli):
    install(name, code)
    assert cli("express-local --help").says("strategies", f'The plugin "{name}"', warning)


def test_a_plugin_adds_a_command_but_cannot_take_anothers_name(cli):
    commands = [
        click.Command(name, callback=lambda: click.echo("hi")) for name in ("greet", "lines")
    ]
    host = Host([plugin("greeter", register_commands=lambda: commands)])
    assert cli("greet", host=host).says("hi", 'Two plugins offer the command "lines"')
    assert "greeter" not in [each.name for each in Host().plugins]


def test_a_plugin_adds_a_planner():
    echo = Planner("echo", lambda host, source, settings: (source, settings))
    host = Host([plugin("echoes", register_planners=lambda: [echo])])
    assert host.plan("echo", "feed.zip", route="R") == ("feed.zip", {"route": "R"})
    with pytest.raises(InputError, match='Did you mean "express-local"'):
        host.plan("express_local", "feed.zip")


def test_a_plugin_adds_a_demand_reader(cli, tmp_path):
    reader = DemandReader(
        "json", lambda path, _: path.suffix == ".json", lambda path: {"": pd.read_json(path)}
    )
    (tmp_path / "trips.json").write_text('[{"from": "A", "to": "C", "trips": 77}]')
    feed = MadeUp().trips().write(tmp_path)
    host = Host([plugin("reads_json", register_demand_readers=lambda: [reader])])
    assert cli("compare --demand trips.json", feed, feed, host=host).says("77 on the line")
