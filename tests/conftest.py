import json
import os
from collections import defaultdict
from dataclasses import dataclass

import hypothesis
import pytest

from transitplan_core.cli.main import run

# The tests run side by side, so a pool of threads for each small product only costs time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

QUICK_SEEDS = 3

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test of random cases runs its first few seeds in `make test`, and the rest are slow."""
    seeds = defaultdict(list)
    for item in items:
        seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
        earlier = seeds[item.path, item.originalname]
        if seed not in earlier:
            earlier.append(seed)
        if earlier.index(seed) >= QUICK_SEEDS:
            item.add_marker(pytest.mark.slow)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def says(self, *phrases):
        """Whether every phrase is in the output, however it was wrapped."""
        text = " ".join(f"{self.out} {self.err}".split())
        missing = [phrase for phrase in phrases if phrase not in text]
        assert not missing, text
        return True


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `transitplan` in a scratch folder. The first argument may hold several words."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def call(words, *arguments, host=None, status=0):
        ran = Ran(run([*words.split(), *map(str, arguments)], host), *capsys.readouterr())
        assert ran.status == status, ran.err
        return ran

    return call
