"""The guide's changes to the model, made to a copy of the plugin."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.shared import FIXTURES, ROOT

GUIDE = (ROOT / "docs" / "changing-the-model.md").read_text("utf-8")
PLUGIN = "transitplan_express_local"


@pytest.fixture
def changed(tmp_path):
    """A folder with the plugin in it, after each `diff` block has been applied to its file."""
    copy = tmp_path / "changed" / PLUGIN
    shutil.copytree(ROOT / "plugins" / PLUGIN, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for name, block in re.findall(r"^```diff (\S+)\n(.*?)^```", GUIDE, re.M | re.S):
        lines = block.splitlines(keepends=True)
        old = "".join(line[1:] for line in lines if line[0] != "+")
        new = "".join(line[1:] for line in lines if line[0] != "-")
        text = (copy / name).read_text("utf-8")
        assert text.count(old) == 1, f"{name} no longer has just one\n{old}"
        (copy / name).write_text(text.replace(old, new), "utf-8")
    return copy.parent


def test_each_change_applies_to_the_code_as_it_is(changed):
    files = [path for path in changed.rglob("*.py") if "capped(" in path.read_text("utf-8")]
    assert len(files) > 1
    for path in files:
        compile(path.read_text("utf-8"), path, "exec")


@pytest.mark.slow
def test_the_changed_model_passes_the_guides_check(changed, cli, tmp_path):
    settings = FIXTURES / "test-line" / "plan.toml"
    cli("express-local plan --objective exact --json line.json --config", settings)
    check = re.search(r"^```python check.py\n(.*?)^```", GUIDE, re.M | re.S)[1]
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (changed, ROOT)))}
    subprocess.run([sys.executable, "-c", check], cwd=tmp_path, env=variables, check=True)
