"""Finished solves on disk, so that a long run can resume."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter

from transitplan_core import InputError, Notice, write_text
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.planfile import settings_json
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.cycle_rules import violations
from transitplan_express_local.paper.solvers.task import Effort, Solution, Task
from transitplan_express_local.planning.cycle_design import CycleDesign, Search
from transitplan_express_local.studies.days import DayJob
from transitplan_express_local.studies.ranking import BestDay

_DAY = TypeAdapter(BestDay)
_SOLUTION = TypeAdapter(Solution)
_CYCLES = TypeAdapter(list[tuple[Cycle, Search]])


class Store:
    """A file for each solve, named by all that went into it. A changed input therefore finds none.

    Attributes:
        failure: Why a solve could not be saved, if one could not.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._version = folder, version("transitplan")
        self.failure = ""

    def _file(self, *inputs: object) -> Path:
        digest = hashlib.sha256(repr((self._version, *inputs)).encode()).hexdigest()
        return self._folder / f"{digest[:40]}.json"

    def _path(self, task: Task, effort: Effort) -> Path:
        tracks = task.tracks and (sorted(task.tracks.sites), task.tracks.count)
        effort = replace(effort, threads=None)
        return self._file(task.problems, task.objective, task.side_rules, tracks, effort)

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
        if solution.ending != "interrupted":
            self._write(self._path(task, effort), json.dumps(asdict(solution)))

    def _cycles_path(self, cases: Sequence[Case], settings: ImproveSettings) -> Path:
        """Today's trips are among the inputs, since they seed the search and bound its losses."""
        lines = [
            (
                case.problem,
                case.line and case.line.trips,
                case.longest_intervals,
                case.turnback_tracks,
            )
            for case in cases
        ]
        return self._file(lines, settings_json(settings), settings.period, settings.time_limit)

    def load_cycles(self, cases: Sequence[Case], settings: ImproveSettings) -> list[CycleDesign]:
        """The cycles saved for directions that share a mix, if they still pass the checker."""
        with suppress(OSError, ValueError, IndexError):
            saved = _CYCLES.validate_json(self._cycles_path(cases, settings).read_bytes())
            designs = [
                CycleDesign(case, cycle, search, shares_roster=len(cases) > 1)
                for case, (cycle, search) in zip(cases, saved, strict=True)
            ]
            if not any(violations(each.problem, each.cycle) for each in designs):
                return designs
        return []

    def save_cycles(self, designs: Sequence[CycleDesign], settings: ImproveSettings) -> None:
        """Keep the cycles of one search, unless it was cut short by the user."""
        found = [(each.cycle, each.search) for each in designs if each.search]
        if all(search.ending != "interrupted" for _, search in found):
            path = self._cycles_path([each.case for each in designs], settings)
            self._write(path, _CYCLES.dump_json(found).decode())

    def _day_path(self, job: DayJob) -> Path:
        """The whole feed is among the inputs, since other routes are in the way and feed riders."""
        files = {
            name: hashlib.sha256(data).digest() for name, data in sorted(job.feed.files.items())
        }
        riders = job.demand.pairs.to_csv(), job.demand.time_of, sorted(job.demand.unmentioned)
        return self._file(files, riders, repr(job.settings.model_copy(update={"threads": None})))

    def load_day(self, job: DayJob) -> BestDay | None:
        """What was saved for a network. It is still to be placed and judged again."""
        with suppress(OSError, ValueError):
            return _DAY.validate_json(self._day_path(job).read_bytes())
        return None

    def save_day(self, job: DayJob, found: BestDay) -> None:
        """Keep a network's service, unless its search was cut short by the user."""
        if found.ending != "interrupted":
            self._write(self._day_path(job), _DAY.dump_json(found).decode())

    def _write(self, path: Path, text: str) -> None:
        try:
            write_text(path, text)
        except InputError as error:
            self.failure = Notice(
                "cannot-resume", f"A rerun will not resume: {error.problem}", "caution"
            )
