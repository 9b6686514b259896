"""What the suites share: the settings of a benchmark, and how runs are repeated and checked."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measure import THIS_PROGRAM, Measured, measure

Row = dict[str, Any]

_LONG_SECONDS = 10
"""A run that takes longer is made only once."""


class Command(NamedTuple):
    """The arguments of a run, and the installation that gets them."""

    arguments: Sequence[object]
    program: Sequence[str] = THIS_PROGRAM


@dataclass(frozen=True)
class Bench:
    """The settings of a benchmark. `python -m benchmarks --help` explains them.

    Attributes:
        scratch: A folder for generated inputs and for outputs.
        baseline: Another installation's command; empty if there is none.
    """

    folder: Path
    scratch: Path
    time_limit: float
    repeat: int
    seed: int
    baseline: Sequence[str]
    plans: Sequence[Sequence[str]]
    feed: Path | None
    feed_options: Sequence[str]

    def cases(self) -> dict[Path, int]:
        """The plan files, with their stations, shortest first."""
        files = {path: json.loads(path.read_text()) for path in sorted(self.folder.glob("*.json"))}
        sizes = {
            path: len(data["directions"][0]["problem"]["stations"])
            for path, data in files.items()
            if "directions" in data
        }
        return dict(sorted(sizes.items(), key=lambda each: each[1]))

    def planning(self, *options: object) -> list[object]:
        """The arguments of a `plan` that prints its JSON."""
        return ["express-local", "plan", "--json", "-", "--time-limit", self.time_limit, *options]

    def back_to_back(self, commands: Sequence[Command], whole: bool = False) -> list[Measured]:
        """Each command's median run. They take turns, since a shared machine's speed drifts.

        Args:
            whole: Rank a command's runs by their whole time, and not by their solve time.
        """
        runs: list[list[Measured]] = [[] for _ in commands]
        for _ in range(self.repeat):
            for command, made in zip(commands, runs, strict=True):
                if not made or made[0].seconds < _LONG_SECONDS:
                    made.append(measure(command.arguments, program=command.program))
        for made in runs:
            made.sort(key=lambda run: run.seconds if whole else run.solve_seconds)
        return [made[len(made) // 2] for made in runs]

    def solve(self, source: Path, objective: str, options: str = "") -> Row:
        """Time one `plan` on a plan file or a settings file, beside the baseline's."""
        named = ["--config", source] if source.suffix == ".toml" else [source]
        arguments = self.planning(*named, "--objective", objective, *options.split())
        commands = [Command(arguments)]
        if self.baseline:
            commands.append(Command(arguments, self.baseline))
        run, *others = self.back_to_back(commands)
        name = source.parent.name if source.suffix == ".toml" else source.stem
        row = {"case": name, "objective": objective, "options": options, **outcome(run)}
        for other in others:
            row |= {f"baseline {key}": value for key, value in outcome(other).items()}
            if run.solves and other.solves:
                row["solve / baseline"] = round(run.solve_seconds / other.solve_seconds, 2)
        is_same_question = not options or options.startswith("--threads")
        return row | {"check": self.check(source, objective, run) if is_same_question else ""}

    def check(self, case: Path, objective: str, run: Measured) -> str:
        """Whether a case's known optimum lies between a run's bound and its value."""
        file = case.parent / "optima.json"
        known = json.loads(file.read_text()).get(case.stem) if file.exists() else None
        if not known:
            return ""
        optimum = known[objective]["passenger_seconds"]
        bound, value = (sum(each[key] for each in run.solves) for key in ("bound", "value"))
        return "ok" if bound - 1 <= optimum <= value + 1 else "WRONG"


def ending(run: Measured) -> str:
    """`proven`, the largest gap of any direction, or why the input was refused."""
    if not run.solves:
        return run.error
    if all(each["status"] == "optimal" for each in run.solves):
        return "proven"
    return f"{max(each['gap'] for each in run.solves):.2%} gap"


def outcome(run: Measured) -> Row:
    """How a `plan` ended, and what it took."""
    seconds = float(f"{run.solve_seconds:.3g}")
    return {"ending": ending(run), "solve s": seconds, "MB": round(run.megabytes)}
