"""Plugins: what they can add, and that a faulty one does not stop the host."""

import types

import click
import pandas as pd
import pytest

from tests.made_up import MadeUp
from transitplan_core import DemandReader, Host, InputError, Planner, hookimpl


def plugin(name, options=None, **hooks):
    module = types.ModuleType(name)
    for hook, function in hooks.items():
        setattr(module, hook, hookimpl(function, **options or {}))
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


@pytest.mark.parametrize("options", [{}, {"tryfirst": True}, {"trylast": True}])
def test_a_plugin_adds_a_demand_reader(options, cli, tmp_path):
    reader = DemandReader(
        "json", lambda path, _: path.suffix == ".json", lambda path: {"": pd.read_json(path)}
    )
    (tmp_path / "trips.json").write_text('[{"from": "A", "to": "C", "trips": 77}]')
    feed = MadeUp().trips().write(tmp_path)
    host = Host([plugin("reads_json", options, register_demand_readers=lambda: [reader])])
    assert cli("compare --demand trips.json", feed, feed, host=host).says("77 on the line")


def says(word, **options):
    return plugin(word, options, recognise_json=lambda: [word])


def collected(*plugins):
    host = Host(plugins, installed=False)
    return host.collect("recognise_json", data={}), host.warnings


def test_plugins_are_called_in_order_unless_they_ask_to_be_first_or_last():
    plugins = says("last", trylast=True), says("one"), says("two"), says("first", tryfirst=True)
    assert collected(*plugins) == (["first", "one", "two", "last"], [])


def test_the_latest_planner_of_a_name_wins_unless_another_asks_to_be_first():
    def offers(word, **options):
        return plugin(word, options, register_planners=lambda: [Planner("p", lambda *_: word)])

    assert Host([offers("early"), offers("late")]).plan("p", None) == "late"
    assert Host([offers("eager", tryfirst=True), offers("late")]).plan("p", None) == "eager"
    assert Host([offers("early"), offers("shy", trylast=True)]).plan("p", None) == "early"


def shouts(data):
    results = yield
    return [[word.upper() for word in result] for result in results]


def shouts_in_the_old_style():
    outcome = yield
    outcome.force_result([[word.upper() for word in result] for result in outcome.get_result()])


@pytest.mark.parametrize(
    ("function", "style"), [(shouts, "wrapper"), (shouts_in_the_old_style, "hookwrapper")]
)
def test_a_wrapper_changes_the_results_though_a_plugin_inside_it_fails(function, style):
    def fails_late():
        yield "half"
        raise SystemExit(1)

    wrapper = plugin("wraps", {style: True}, recognise_json=function)
    broken = plugin("broken", recognise_json=fails_late)
    found, (warning,) = collected(says("one"), wrapper, broken, says("two"))
    assert found == ["ONE", "TWO"]
    assert 'The plugin "broken" failed in recognise_json' in warning


def fails_before():
    raise KeyError("before")
    yield


def fails_after():
    results = yield
    results[0].clear()


def yields_twice():
    yield
    yield


def returns_no_lists():
    yield
    return [5]


@pytest.mark.parametrize(
    ("function", "style"),
    [
        *(
            (each, "wrapper")
            for each in (fails_before, fails_after, yields_twice, returns_no_lists)
        ),
        *((each, "hookwrapper") for each in (fails_before, fails_after, yields_twice)),
    ],
)
def test_a_broken_wrapper_is_named_and_loses_nothing(function, style):
    wrapper = plugin("wraps", {style: True}, recognise_json=function)
    found, (warning,) = collected(says("one"), wrapper)
    assert found == ["one"]
    assert 'The plugin "wraps" failed in recognise_json' in warning


def test_ctrl_c_in_a_hook_is_not_taken_for_a_broken_plugin():
    def interrupted():
        raise KeyboardInterrupt

    wrapper = plugin("wraps", {"hookwrapper": True}, recognise_json=shouts_in_the_old_style)
    with pytest.raises(KeyboardInterrupt):
        collected(wrapper, plugin("slow", recognise_json=interrupted))


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(EOFError, 2, "Error: A file ended too soon"), (KeyboardInterrupt, 130, "Interrupted")],
)
def test_only_ctrl_c_shows_as_interrupted(error, status, words, cli):
    def fail():
        raise error

    commands = [click.Command("fail", callback=fail)]
    host = Host([plugin("fails", register_commands=lambda: commands)])
    assert cli("fail", host=host, status=status).err.strip().startswith(words)
