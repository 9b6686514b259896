"""Where a command's results go."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from transitplan_core.files import write_text
from transitplan_core.settings import JsonSettings

if TYPE_CHECKING:
    from rich.console import RenderableType


JSON_IS_FROM_FILE = "transitplan.json_is_from_file"


def json_text(data: Any, ascii_only: bool = False) -> str:
    """Indented JSON, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=ascii_only, allow_nan=False)
    return (
        re.sub(r"\[\n[-+.,\de\s]+\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"
    )


def write_json(settings: JsonSettings, data: Any) -> None:
    """Write to the `--json` file, if one was asked for."""
    if str(settings.json_) == "-":
        sys.stdout.write(json_text(data, ascii_only=True))
    elif settings.json_ and _would_lose_plan(settings.json_, data):
        from transitplan_core.report.terminal import warn

        warn(f"{settings.json_} is a plan file, and was kept. Give --json another name.")
    elif settings.json_:
        write_text(settings.json_, json_text(data))


def _would_lose_plan(path: Path, data: Any) -> bool:
    """Commands can share a settings file, and with it the name of a file that may be edited."""
    context = click.get_current_context(silent=True)
    if not (context and context.meta.get(JSON_IS_FROM_FILE)):
        return False
    try:
        earlier = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return False
    is_plan = isinstance(earlier, dict) and "directions" in earlier
    return is_plan and "directions" not in data


def show(
    settings: JsonSettings, parts: Iterable[RenderableType], warnings: Iterable[str] = ()
) -> None:
    """Print a summary, and then its warnings. It yields standard output to `--json -`."""
    from transitplan_core.report.terminal import console, plain, warn

    screen = console(stderr=str(settings.json_) == "-")
    for part in parts:
        screen.print(plain(part) if isinstance(part, str) else part)
    for warning in dict.fromkeys(warnings):
        warn(warning)
