"""Where a command's results go."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from transitplan_core.files import read_text, write_text
from transitplan_core.host import Host
from transitplan_core.setting_groups import JsonSettings

if TYPE_CHECKING:
    from rich.console import RenderableType


JSON_IS_FROM_FILE = "transitplan.json_is_from_file"


_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\de\s]+\]")


def json_text(data: Any, ascii_only: bool = False) -> str:
    """Indented JSON, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=ascii_only, allow_nan=False)
    text = _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), text)
    return text + "\n"


def write_json(settings: JsonSettings, data: Any) -> None:
    """Write a command's result to the `--json` file, if one was asked for.

    Args:
        settings: The command's settings.
        data: Dicts, lists, text and finite numbers.

    Raises:
        InputError: If the file cannot be written.
    """
    path = settings.json_
    if path is None:
        return
    if str(path) == "-":
        sys.stdout.write(json_text(data, ascii_only=True))
    elif kind := _would_lose(path, data):
        from transitplan_core.report.terminal import warn

        warn(f"{path} is {kind}, and was kept. Give --json another name.")
    else:
        write_text(path, json_text(data))


def _would_lose(path: Path, data: Any) -> str | None:
    """What the file at `path` is, if a plugin recognises it and `data` is of another kind.

    Commands can share a settings file, and with it the name of a file that may have been edited.
    A name on the command line is meant for this command, and is not questioned.
    """
    context = click.get_current_context(silent=True)
    if not (context and context.meta.get(JSON_IS_FROM_FILE)):
        return None
    host = context.find_object(Host) or Host()
    kinds_now = _kinds(host, data)
    try:
        text = read_text(path, "it") if path.is_file() else ""
        earlier = json.loads(text) if text.strip() else None
    except (ValueError, RecursionError):
        # Results are written whole, so a person has had this one open.
        return None if kinds_now else "a file that someone has edited"
    return next((kind for kind in _kinds(host, earlier) if kind not in kinds_now), None)


def _kinds(host: Host, data: Any) -> list[str]:
    return host.collect("recognise_json", data=data) if isinstance(data, dict) else []


def show(
    settings: JsonSettings, parts: Iterable[RenderableType], warnings: Iterable[str] = ()
) -> None:
    """Print a summary, and then its warnings.

    Args:
        settings: With `--json -` the summary goes to standard error, to leave the JSON alone.
        parts: Plain text, or anything that Rich can print.
        warnings: Each is printed once, to standard error.
    """
    from transitplan_core.report.terminal import console, plain, warn

    screen = console(stderr=str(settings.json_) == "-")
    for part in parts:
        screen.print(plain(part) if isinstance(part, str) else part)
    for warning in dict.fromkeys(warnings):
        warn(warning)
