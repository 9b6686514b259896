"""Every warning is data, and none is a bare string."""

import ast

import pytest

from tests.made_up import MadeUp
from tests.shared import ROOT

COMMANDS = [
    "lines feed.zip",
    "check feed.zip --min-departure-gap 0 --min-clearance 0 --passing all",
    "compare feed.zip feed.zip --demand demand.csv",
    "express-local plan feed.zip --demand demand.csv --same-stops --robust --max-fleet 9",
    "express-local improve feed.zip --demand demand.csv --trains 2 --train-km 150% -o out",
    "express-local evaluate plan.json --demand demand.csv",
    "express-local apply plan.json feed.zip --demand demand.csv -o out.zip",
    "express-local strategies feed.zip --same-stops",
    "express-local sites feed.zip --count 1 --robust",
    "express-local screen feed.zip --count 0 --trains 2",
]


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words.partition(" f")[0][:24])
def test_every_command_gives_each_warning_as_data(cli, tmp_path, brief_search, words):
    feed = MadeUp().trips(end="08:30", every=450).trips(start="08:30", every=900)
    feed.each("stops", lambda row: {"stop_name": "Gare de l'été"} if row["stop_id"] == "B" else {})
    feed.write(tmp_path, save=lambda text: text.encode("cp1252"))
    (tmp_path / "demand.csv").write_text("origin,destination,passengers\nA,F,9000\nA,Nowhere,1\n")
    if "plan.json" in words:
        cli("express-local plan feed.zip --demand demand.csv --json plan.json")
    ran = cli(words, "--json", "-", "--all-warnings")
    notices = ran.json["notices"]
    assert 0 < len(notices) == ran.err.count("Warning: ")
    assert ran.says(*(" ".join(each["message"].split()) for each in notices))
    assert [each for each in notices if each["code"] in ("other", "unread-key")] == []


def test_no_source_file_yields_a_bare_string_as_a_warning():
    """Those that the commands above do not provoke. Such a function has `warning` in its name."""
    bare = []
    for path in (*ROOT.glob("transitplan_core/**/*.py"), *ROOT.glob("plugins/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            found = []
            if isinstance(node, ast.FunctionDef) and node.name.endswith("warnings"):
                found = [each.value for each in ast.walk(node) if isinstance(each, ast.Yield)]
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("warnings.append"):
                found = node.args
            bare += [
                f"{path.name}:{each.lineno}"
                for each in found
                if isinstance(each, ast.JoinedStr | ast.Constant)
            ]
    assert bare == []
