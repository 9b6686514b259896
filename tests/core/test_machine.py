"""The memory that a process may take, under each kind of limit."""

import subprocess
import sys

import pytest

from transitplan_core import available_memory
from transitplan_core.compute import machine

V1 = "memory/job/memory"


@pytest.mark.parametrize(
    ("membership", "files", "left"),
    [
        ("0::/", {"memory.max": 9000, "memory.current": 2000}, 7000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 500, "a/memory.current": 100}, 400),
        ("0::/", {"memory.max": 90, "memory.current": 80, "memory.stat": "inactive_file 30"}, 40),
        ("0::/", {"memory.max": 90, "memory.current": 95}, 0),
        (
            "3:cpu:/other\n2:memory:/job",
            {f"{V1}.limit_in_bytes": 800, f"{V1}.usage_in_bytes": 300},
            500,
        ),
    ],
)
def test_a_containers_limit(membership, files, left, tmp_path, monkeypatch):
    for name, value in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    assert available_memory() == left


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_limit_on_address_space():
    program = (
        "import resource, transitplan_core\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28))\n"
        "print(transitplan_core.available_memory())"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert 2**26 < int(ran.stdout) < 2**28
