"""The cache of compiled kernels."""

import importlib
import importlib.util
import os
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from transitplan_core import announcing, load_kernels
from transitplan_core.compute import fingerprint, warm_up

SOURCE = """
from transitplan_core import compiled

@compiled
def doubled(number):
    return 2 * number
"""


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Imports and calls a kernel afresh, as a new process would. Says whether it was compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a_kernel.py").write_text(SOURCE)

    def call():
        spec = importlib.util.spec_from_file_location("a_kernel", tmp_path / "a_kernel.py")
        module, announced = importlib.util.module_from_spec(spec), []
        spec.loader.exec_module(module)
        with announcing(announced.append):
            assert module.doubled(21) == 42
        return bool(announced)

    return call


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "text": lambda data: b"not a cache",
    "a hole": lambda data: data[: len(data) // 3] + bytes(64) + data[len(data) // 3 + 64 :],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_file_is_compiled_again_once(compiles, tmp_path, damage, suffix):
    assert [compiles(), compiles()] == [True, False]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_cache_that_cannot_be_written_costs_only_a_compilation(compiles, tmp_path):
    assert compiles()
    (file,) = tmp_path.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert [compiles(), compiles()] == [True, True]


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes modules, all with one date, and evaluates `kernels.k` as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] in ("far", "kernels")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def call(expression="f(1)", **files):
        for name, text in files.items():
            path = tmp_path / ("kernels" if name == "k" else "far") / f"{name}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(HEAD + text)
            os.utime(path, (1e9, 1e9))
        forget()
        announced, module = [], importlib.import_module("kernels.k")
        with announcing(announced.append):
            return eval(expression, vars(module)), bool(announced)

    yield call
    forget()


HEAD = "import enum, numba, numpy as np, typing\nfrom transitplan_core import compiled, inlined\n"


def kernel(value, imports=""):
    return f"{imports}\n@compiled\ndef f(x):\n    return {value}\n"


CALLS_G = kernel("g(x)", "from far.a import g")
CHANGES = {
    "its own constant": {"k": kernel("x + ?")},
    "an imported constant": {"k": kernel("x + N", "from far.a import N"), "a": "N = ?"},
    "a module's attribute": {"k": kernel("x + far.a.N", "import far.a"), "a": "N = ?"},
    "an array": {"k": kernel("x + N[0]", "from far.a import N"), "a": "N = np.array([?])"},
    "a comprehension": {
        "k": kernel("[x + N for _ in range(1)][0]", "from far.a import N"),
        "a": "N = ?",
    },
    "an enum": {
        "k": kernel("x + E.A.value", "from far.a import E"),
        "a": "from far.b import N\nclass E(enum.Enum): A = N",
        "b": "N = ?",
    },
    "a helper": {"k": CALLS_G, "a": "@inlined\ndef g(x): return x + ?"},
    "another kernel": {"k": CALLS_G, "a": "@compiled\ndef g(x): return x + ?"},
    "a helper's constant": {
        "k": CALLS_G,
        "a": "from far.b import N\n@inlined\ndef g(x): return x + N",
        "b": "N = ?",
    },
    "a helper's default": {
        "k": CALLS_G,
        "a": "from far.b import N\n@inlined\ndef g(x, n=N): return x + n",
        "b": "N = ?",
    },
    "a closure": {
        "k": CALLS_G,
        "a": "import far.b\ng = (lambda n: inlined(lambda x: x + n))(far.b.N)",
        "b": "N = ?",
    },
    "an intrinsic": {
        "k": CALLS_G,
        "a": "from far.b import N\n@numba.extending.intrinsic\n"
        "def g(_, x): return x(x), lambda c, b, s, args: b.add(args[0], args[0].type(N))",
        "b": "N = ?",
    },
    "an overload": {
        "k": kernel("g(x)", "import far.b\nfrom far.a import g"),
        "a": "def g(x): ...",
        "b": "from far.a import g\n@numba.extending.overload(g)\ndef _(x): return lambda x: x + ?",
    },
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_the_same_size_and_date_is_compiled_wherever_it_is(project, change):
    def files(number):
        return {name: text.replace("?", number) for name, text in CHANGES[change].items()}

    assert [project(**files("1")), project()] == [(2, True), (2, False)]
    assert [project(**files("7")), project()] == [(8, True), (8, False)]


def test_a_change_to_the_order_of_an_arguments_fields_is_compiled(project):
    pair = "class Pair(typing.NamedTuple):\n    {}: int\n    {}: int"
    files = {"k": kernel("x.a", "from far.a import Pair"), "a": pair.format("a", "b")}
    assert project("f(Pair(a=1, b=2))", **files) == (1, True)
    assert project("f(Pair(a=1, b=2))", a=pair.format("b", "a")) == (1, True)


def test_a_change_that_the_kernel_does_not_reach_compiles_nothing(project, tmp_path):
    assert project(k=kernel("x + N", "from far.a import N"), a="N = 1; M = 1") == (2, True)
    (tmp_path / "kernels" / "beside.py").write_text("LIMIT = 1")
    (tmp_path / "kernels" / "k.py").touch()
    assert project(a="N = 1; M = 200") == (2, False)


def test_old_code_is_not_taken_for_new_code_that_could_not_be_saved(project, monkeypatch):
    def disk_is_full(*_):
        raise OSError

    assert project(k=kernel("x + 1")) == (2, True)
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", disk_is_full)
        assert project(k=kernel("x + 100")) == (101, True)
    assert [project(), project()] == [(101, True), (101, False)]


@pytest.mark.parametrize("library", ["numba", "llvmlite", "np"])
def test_another_compiler_compiles_again(project, monkeypatch, library):
    assert project(k=kernel("x + 1")) == (2, True)
    monkeypatch.setattr(getattr(fingerprint, library), "__version__", "99.0")
    assert project() == (2, True)


def test_kernels_with_and_without_bounds_checks_are_kept_apart(project, monkeypatch):
    beyond = "f(np.arange(9)[:2])"
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    assert project(beyond, k=kernel("x[5]")) == (5, True)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        project(beyond)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    assert project(beyond) == (5, False)


TWO_KERNELS = """
import os
@compiled
def f(x): return x + 1
@compiled
def g(x): return x + 2
def first(): f(1)
def second():
    assert {}
    g(1)
"""


@pytest.mark.slow
@pytest.mark.parametrize("works_elsewhere", [True, False])
def test_kernels_are_compiled_side_by_side(project, monkeypatch, tmp_path, works_elsewhere):
    monkeypatch.setenv("NUMBA_CACHE_DIR", numba.config.CACHE_DIR)
    monkeypatch.setattr(warm_up, "available_memory", lambda: 2**33)
    condition = works_elsewhere or f"os.getpid() == {os.getpid()}"
    module, _ = project("__import__('kernels.k').k", k=TWO_KERNELS.format(condition))
    counts = []
    for _ in range(2):
        load_kernels([module.first, module.second], lambda *each: counts.append(each), cores=2)
    assert counts == [(0, 2), (1, 2), (2, 2)]
    assert len(module.f.signatures) == len(module.g.signatures) == 1
    assert [bool(each.stats.cache_hits) for each in (module.f, module.g)] == [
        False,
        works_elsewhere,
    ]


@pytest.mark.slow
def test_a_kernels_fingerprint_is_the_same_in_every_process():
    code = (
        "from transitplan_core.compute.fingerprint import fingerprint;"
        "from transitplan_express_local.cycles.kernels.beam import run_beam as kernel;"
        "print(fingerprint(kernel))"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    }
    assert len(printed) == 1
