"""Saying which file and key a faulty value came from."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from transitplan_core.errors import InputError
from transitplan_core.settings import as_tuple


@contextmanager
def values_from(file: str | Path, values: Mapping[str, Any]) -> Iterator[None]:
    """Make an `InputError` in the block name the file and the key of any value that it is about.

    An error is about a value if it names the option or the key, quotes the value, or has the date,
    the window or the missing file that the value gives.

    Args:
        file: The settings file or the plan file.
        values: Those that are in use from it, by their keys there.
    """
    try:
        yield
    except InputError as error:
        problem = "\n".join(_traced(line, file, values) for line in error.problem.split("\n"))
        if keys := [key for key, value in values.items() if _is_about(problem, file, key, value)]:
            problem += f"\n{file} gives {', '.join(_setting(key, values[key]) for key in keys)}."
        error.problem, error.args = problem, (problem, error.way_out)
        raise


def _option(key: str) -> str:
    return rf"--{re.escape(key.replace('_', '-'))}(?![\w-])"


def _traced(line: str, file: str | Path, values: Mapping[str, Any]) -> str:
    """A line that starts with an option that was never typed starts with the file and the key."""
    for key in values:
        if found := re.match(_option(key), line):
            return f"{file}: {key}{line[found.end() :]}"
    return line


def _is_about(problem: str, file: str | Path, key: str, value: Any) -> bool:
    if f"{file}: {key}" in problem:
        return False
    if re.search(_option(key), problem) or re.search(rf"\b{re.escape(key)} (is|at|on)\b", problem):
        return True
    for each in as_tuple(value):
        if isinstance(each, Path):
            if problem.startswith(f"{each}:") and not each.exists():
                return True
        elif key in ("date", "window"):
            if str(each) in problem:
                return True
        elif (f" {key} " in problem and f" {each}" in problem) or any(
            f'"{part.strip()}"' in problem for part in re.split("[,=]", str(each))
        ):
            return True
    return False


def _setting(key: str, value: Any) -> str:
    text = ", ".join(map(str, as_tuple(value)))
    if isinstance(value, bool):
        text = text.lower()
    return f"{key} = {text}" if len(text) <= 60 else key
