"""The files that the page can hand to the browser, as `try` writes them."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from transitplan_core import InputError, JsonSettings, write_json, write_text, write_timetable
from transitplan_express_local.planning.day_result import DayResult
from transitplan_express_local.report.day import day_page

EXPORTS = ("service.toml", "feed.zip", "timetable.csv", "timetable.xlsx", "report.html", "day.json")


@dataclass(frozen=True)
class CommandOutputs:
    """What the command line asks for.

    Attributes:
        command: To quote in the report.
        paths: The outputs that it names, which `write` writes.
    """

    command: str
    paths: Sequence[Path]
    write: Callable[[DayResult], None]


def export(result: DayResult, name: str, command: str) -> tuple[bytes, list[str]]:
    """One of `EXPORTS`, and any warnings that come of writing it.

    Raises:
        InputError: If there is no such export, or it cannot be made.
    """
    if name not in EXPORTS:
        raise InputError(f'There is no export "{name[:60]}".', f"Give one of {', '.join(EXPORTS)}.")
    warnings: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, EXPORTS[EXPORTS.index(name)])
        match path.stem:
            case "service":
                write_text(path, result.service_text)
            case "feed":
                rewritten = result.rewritten
                warnings = [*rewritten.date_notes, *rewritten.warnings, *result.feed.write(path)]
            case "timetable":
                write_timetable(result.lines, path)
            case "report":
                write_text(path, day_page(result.question.host, result, command))
            case _:
                write_json(JsonSettings.parse({"json": path}), result.to_json(), result.warnings)
        return path.read_bytes(), warnings
