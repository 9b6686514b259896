"""The cache of compiled kernels."""

import importlib.util

import numba
import pytest

from transitplan_core import announcing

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


def test_a_change_to_a_file_beside_the_kernel_compiles_it_again(compiles, tmp_path):
    (tmp_path / "helpers.py").write_text("LIMIT = 1")
    assert [compiles(), compiles()] == [True, False]
    (tmp_path / "helpers.py").write_text("LIMIT = 20")
    assert [compiles(), compiles()] == [True, False]
