"""Finished solves on disk, so that a long run can resume."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter

from transitplan_core import InputError, write_text
from transitplan_express_local.paper.solvers.task import Effort, Solution, Task

_SOLUTION = TypeAdapter(Solution)


class Store:
    """A file for each solve, named by all that went into it. A changed input therefore finds none.

    Attributes:
        failure: Why a solve could not be saved, if one could not.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._version = folder, version("transitplan")
        self.failure = ""

    def _path(self, task: Task, effort: Effort) -> Path:
        tracks = task.tracks and (sorted(task.tracks.sites), task.tracks.count)
        inputs = (
            self._version,
            task.problems,
            task.objective,
            task.side_rules,
            tracks,
            replace(effort, threads=None),
        )
        return self._folder / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:40]}.json"

    def load(self, task: Task, effort: Effort) -> Solution | None:
        """The saved solution, if there is one and it still passes the checker and the scorer."""
        with suppress(OSError, ValueError, IndexError):
            saved = _SOLUTION.validate_json(self._path(task, effort).read_bytes())
            is_valid = not task.violations(saved.plans)
            if is_valid and abs(task.value(saved.plans) - saved.value) < 1e-3:
                return saved
        return None

    def save(self, task: Task, effort: Effort, solution: Solution) -> None:
        """Keep a solution, unless it was cut short by the user."""
        try:
            if solution.ending != "interrupted":
                write_text(self._path(task, effort), json.dumps(asdict(solution)))
        except InputError as error:
            self.failure = f"A rerun will not resume: {error.problem}"
