"""Running the command in a process of its own, so that its time and memory are all its own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

THIS_PROGRAM = (sys.executable, "-m", "transitplan_core")


@dataclass(frozen=True)
class Measured:
    """One run. `output` is its JSON, and `error` the message if it refused its input."""

    seconds: float
    megabytes: float
    output: Any
    error: str

    @property
    def solves(self) -> list[dict[str, Any]]:
        """What the solver reported for each direction, if the command was `plan`."""
        directions = (self.output or {}).get("directions", ())
        return [each["solve"] for each in directions if "solve" in each]

    @property
    def solve_seconds(self) -> float:
        """The longest that any direction took to solve."""
        return max((float(each["seconds"]) for each in self.solves), default=0.0)


def measure(
    arguments: Sequence[object],
    environment: Mapping[str, str] | None = None,
    interrupt_after: float | None = None,
    program: Sequence[str] = THIS_PROGRAM,
) -> Measured:
    """Run `transitplan`. If it is interrupted, `seconds` counts from then.

    Args:
        program: Another installation's command. It is kept from importing this one's code.
    """
    command = [*program, *map(str, arguments)]
    # An installed program has its bytecode, so it is kept even where the shell forbids it.
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(environment or {})}
    if program != THIS_PROGRAM:
        variables.pop("PYTHONPATH", None)
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdout=out,
            stderr=err,
            env=variables,
            # A shell's background job inherits a SIGINT that is ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            started = time.perf_counter()
            os.kill(process.pid, signal.SIGINT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        text, complaint = out.read(), err.read()
    found_conflicts = process.returncode == 1 and text.startswith("{")
    if process.returncode not in (0, 2, 130) and not found_conflicts:
        raise RuntimeError(f"{' '.join(command)} failed:\n{complaint}")
    return Measured(
        seconds,
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
        json.loads(text) if text.startswith("{") else None,
        " ".join(complaint.split()) if process.returncode == 2 else "",
    )
