"""The same input gives the same answer, whatever the processor, the threads and the hash seed."""

import ast
import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from tests.made_up import MadeUp, lines_of
from tests.shared import FIXTURES, ROOT
from transitplan_core import LineSettings, open_network
from transitplan_express_local.inputs.fit import Fit


def depends_on_the_processor(call):
    """NumPy picks its quick sorts by processor, and they put equal keys in different orders."""
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    given = {each.arg: ast.unparse(each.value) for each in call.keywords}
    is_stable = given.get("kind") == "'stable'" or given.get("stable") == "True"
    if name in ("argsort", "sort_values"):
        return not is_stable
    return name == "argpartition" or given.get("fastmath") == "True" or "parallel" in given


def offending_lines(source):
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    return [call.lineno for call in calls if depends_on_the_processor(call)]


def test_every_sort_is_stable_and_no_kernel_may_reorder_its_sums():
    sample = "x.argsort()\nnp.argsort(x, kind='stable')\nx.sort_values('a')\nnjit(fastmath=True)"
    assert offending_lines(sample) == [1, 3, 4]
    files = [*ROOT.glob("transitplan_core/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    found = {str(file): offending_lines(file.read_text("utf-8")) for file in files}
    assert {file: lines for file, lines in found.items() if lines} == {}


@pytest.mark.parametrize("error", [-1e-13, 1e-13])
def test_the_last_bits_of_linear_algebra_change_no_derived_time(monkeypatch, tmp_path, error):
    feed = MadeUp().trips(every=900).trips("A F", start="06:10", every=900).write(tmp_path)
    (line,), network = lines_of(feed), open_network(feed, LineSettings())
    solve = np.linalg.solve

    def fitted():
        fit = Fit(network, line)
        return fit.links.tolist(), fit.costs(fit.links, np.full(6, 60.0)).mean.tolist()

    exact = fitted()
    monkeypatch.setattr(np.linalg, "solve", lambda *given: solve(*given) + error)
    assert fitted() == exact


OLD_MACHINE = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX2 FMA3 AVX512F AVX512_SKX",
    "OPENBLAS_CORETYPE": "Nehalem",
    "NUMBA_CPU_NAME": "generic",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    "PYTHONHASHSEED": "1",
}


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it imitates an old x86 processor")
@pytest.mark.parametrize(
    ("command", "line", "more"),
    [("improve", "suburban", "--trains 3"), ("plan", "metro-18", "--max-loss 120 --direction 0")],
)
def test_an_old_processor_on_one_thread_writes_the_same(tmp_path, command, line, more):
    def written(threads, environment):
        words = ["express-local", command, "--config", FIXTURES / line / "plan.toml", *more.split()]
        words += ["--threads", threads, "--time-limit", "600", "--json", "-", "-o", "out.zip"]
        printed = subprocess.check_output(
            [sys.executable, "-m", "transitplan_core", *words],
            cwd=tmp_path,
            env=os.environ | environment,
        )
        result = json.loads(printed)
        for direction in result["directions"]:
            for timing in ("seconds", "first_better_seconds"):
                direction["solve"].pop(timing, None)
        return result, (tmp_path / "out.zip").read_bytes()

    assert written("1", OLD_MACHINE) == written("3", {"PYTHONHASHSEED": "2"})
