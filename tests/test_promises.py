"""What a release offered must keep working. `tests/released` holds it, and is only added to.

`python -m tests.test_promises` prints today's interface, for the next release's file.
"""

import ast
import dataclasses
import inspect
import json
import textwrap

import pytest

import transitplan_core
import transitplan_express_local
from tests.shared import FIXTURES, ROOT
from transitplan_core import Host, hookspecs
from transitplan_core.cli.main import build_cli
from transitplan_express_local import hookspecs as express_hookspecs, plugin

RELEASED = ROOT / "tests" / "released"


def parameters(function):
    """Each parameter's name, with `*` if it is keyword-only and `=` if it can be left out."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [marked(each) for each in found if each.name != "self"]


def marked(parameter):
    is_keyword = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
    is_optional = (
        parameter.default is not parameter.empty or parameter.kind == parameter.VAR_KEYWORD
    )
    return f"{'*' if is_keyword else ''}{parameter.name}{'=' if is_optional else ''}"


def attributes(cls):
    """The names that a class's own methods set on its instances."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    stored = (n for n in ast.walk(tree) if isinstance(getattr(n, "ctx", None), ast.Store))
    return {
        n.attr for n in stored if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "self"
    }


def members(cls):
    """A class's public methods, fields and attributes."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*vars(cls), *(f.name for f in fields), *getattr(cls, "model_fields", ())}
    names |= attributes(cls)
    return sorted(name for name in names - {"model_config"} if not name.startswith("_"))


def python_names():
    for package in (transitplan_core, transitplan_express_local):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            ours = getattr(value, "__module__", "").startswith("transitplan")
            is_settings = ours and name.endswith("Settings")
            yield path, parameters(value) if ours and not is_settings else []
            if ours and inspect.isclass(value):
                for member in members(value):
                    yield f"{path}.{member}", parameters(getattr(value, member, None))
    for module in (hookspecs, express_hookspecs):
        for name, value in vars(module).items():
            if hasattr(value, "transitplan_spec"):
                yield f"hook {name}", parameters(value)


def command_names(command, path):
    for each in command.params:
        for name in (*each.opts, *each.secondary_opts):
            yield f"{path} {name}", []
    for name, each in getattr(command, "commands", {}).items():
        yield f"{path} {name}", []
        yield from command_names(each, f"{path} {name}")


def interface():
    cli = build_cli(Host([plugin], installed=False))
    return dict([*python_names(), *command_names(cli, "transitplan")])


def still_accepts(old, new):
    """Whether every call that fitted the old parameters fits the new."""
    plain = [[each.rstrip("=") for each in some if each[0] != "*"] for some in (old, new)]
    names = {each.strip("*=") for each in new}
    optional = [{each.strip("*=") for each in some if each[-1] == "="} for some in (old, new)]
    was = {each.strip("*=") for each in old}
    in_order = plain[1][: len(plain[0])] == plain[0]
    return in_order and was <= names and optional[0] | (names - was) <= optional[1]


def test_that_comparison_sees_a_break():
    assert still_accepts(["a", "b="], ["a", "b=", "*c="])
    for new in (["a"], ["b=", "a"], ["a", "b"], ["a", "b=", "*c"], ["a", "*b="]):
        assert not still_accepts(["a", "b="], new)


@pytest.mark.parametrize("file", sorted(RELEASED.glob("interface-*.json")), ids=lambda f: f.stem)
def test_every_released_name_option_and_parameter_is_still_there(file):
    today, released = interface(), json.loads(file.read_text())
    assert sorted(released.keys() - today.keys()) == []
    assert [name for name, old in released.items() if not still_accepts(old, today[name])] == []


def holds(new, old):
    """Whether some JSON has all that an earlier one had."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


def test_a_format_1_plan_file_opens_whole(cli):
    stored = json.loads((RELEASED / "plan-1.json").read_text())
    scored = cli("express-local evaluate --json -", RELEASED / "plan-1.json").json
    solved = cli("express-local plan --json -", RELEASED / "plan-1.json").json
    for old, one, other in zip(*(d["directions"] for d in (stored, scored, solved)), strict=True):
        assert holds(
            one, {key: old[key] for key in ("problem", "plan", "passenger_seconds", "loads")}
        )
        assert holds(other, {key: old[key] for key in ("problem", "verdict", "scenarios")})
        assert (
            old.keys() - {"sources"} <= other.keys()
            and old["solve"].keys() <= other["solve"].keys()
        )
    assert holds(solved, {key: stored[key] for key in ("format", "routes", "window", "settings")})


def test_a_format_1_settings_file_means_the_same(cli):
    stored = json.loads((RELEASED / "plan-1.json").read_text())
    found = cli("express-local plan --json - --config", RELEASED / "settings-1.toml").json
    assert holds(found["settings"], stored["settings"])
    for new, old in zip(found["directions"], stored["directions"], strict=True):
        assert holds(new["problem"], old["problem"])


def test_a_format_1_plan_file_with_a_cycle_opens_whole(cli):
    file = RELEASED / "plan-1-cycle.json"
    stored = json.loads(file.read_text())
    scored = cli("express-local evaluate --json -", file).json
    applied = cli("express-local apply --json -", file, FIXTURES / "suburban").json
    solved = cli("express-local improve --json -", file).json
    for n, old in enumerate(stored["directions"]):
        kept = {key: old[key] for key in ("problem", "cycle", "mean_seconds", "loads")}
        assert holds(scored["directions"][n], kept) and holds(applied["directions"][n], kept)
        assert old["against_today"].keys() <= applied["directions"][n]["against_today"].keys()
        assert holds(solved["directions"][n]["problem"], old["problem"])
        assert old["solve"].keys() <= solved["directions"][n]["solve"].keys()
    assert holds(solved, {key: stored[key] for key in ("format", "routes", "window", "settings")})


@pytest.mark.slow
def test_a_format_1_settings_file_for_improve_means_the_same(cli):
    stored = json.loads((RELEASED / "plan-1-cycle.json").read_text())
    found = cli(
        "express-local improve --json - --config", RELEASED / "settings-1-improve.toml"
    ).json
    assert holds(found["settings"], stored["settings"])
    for new, old in zip(found["directions"], stored["directions"], strict=True):
        assert holds(new["problem"], old["problem"])
        assert old.keys() <= new.keys()


@pytest.mark.kernel
def test_a_format_1_service_file_opens_whole(cli):
    given = ["--config", FIXTURES / "network" / "plan.toml", RELEASED / "service-1.toml"]
    found = cli("express-local try --effort 0 --json -", *given).json["service"]
    assert found["patterns"] == {
        "Fast": {"stops": ["Highfold", "Millford Junction", "Exchange", "Central"]},
        "Semi fast": {"skips": ["Withy Green", "Heron Bridge"]},
    }
    trunk = [
        {"pattern": "Fast", "route": "HILL", "every": "60min"}
        | {"leaves": {"Highfold": "10:11", "Central": "10:12"}},
        {"pattern": "Local", "route": "HILL", "leaves": {"Highfold": "10:00", "Central": "10:00"}},
        {"pattern": "Semi fast", "route": "LAKE", "leaves": {"Central": "10:06"}},
    ]
    cross = {"route": "CROSS", "every": "12.5min", "keep": ["C0-23"]}
    cross["trains"] = [{"pattern": "Local", "direction": way} for way in (0, 1)]
    cross["trains"][0] |= {"from": {"Northgate": "11:20"}, "until": {"Northgate": "12:40"}}
    bands = [
        {"from": "10:00", "until": "12:00", "every": "20min", "trains": trunk},
        {"from": "11:00", "until": "13:00:30", **cross},
        {"from": "23:00", "until": "25:00", "route": "CROSS", "trains": []},
    ]
    assert holds(found["bands"], bands)


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{each.name}" for each in node.names)
            elif isinstance(node, ast.Import):
                yield from (each.name for each in node.names)


def test_the_host_never_imports_a_plugin():
    ours = {name.split(".")[0] for name in imports("transitplan_core") if "transitplan" in name}
    assert ours == {"transitplan_core"}


def test_plugins_import_only_the_hosts_public_names():
    used = {name for name in imports("plugins") if name.startswith("transitplan_core.")}
    assert used and used <= {f"transitplan_core.{name}" for name in transitplan_core.__all__}


def test_the_checker_and_the_scorer_import_no_solver():
    for name in ("model/problem", "model/rules", "paper/plan", "paper/rules", "paper/passengers"):
        text = (ROOT / "plugins" / "transitplan_express_local" / f"{name}.py").read_text("utf-8")
        modules = {n.module for n in ast.walk(ast.parse(text)) if isinstance(n, ast.ImportFrom)}
        assert not [each for each in modules if "solvers" in each or "transitplan_core." in each]


if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{\n" + ",\n".join(rows) + "\n}")
