"""Where a command's results go."""

from __future__ import annotations

import json
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from transitplan_core.errors import InputError
from transitplan_core.files import read_text, write_text
from transitplan_core.host import Host
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import JsonSettings

if TYPE_CHECKING:
    from rich.console import RenderableType


JSON_IS_FROM_FILE = "transitplan.json_is_from_file"
ALL_WARNINGS = "transitplan.all_warnings"

_MOST_NOTES = 3


_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\de\s]+\]")


def json_text(data: Any, ascii_only: bool = False) -> str:
    """Indented JSON, with each list of numbers on one line."""
    text = json.dumps(data, indent=2, ensure_ascii=ascii_only, allow_nan=False)
    text = _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), text)
    return text + "\n"


def write_json(settings: JsonSettings, data: Any, warnings: Iterable[str] | None = None) -> None:
    """Write a command's result to the `--json` file, if one was asked for.

    Args:
        settings: The command's settings.
        data: Dicts, lists, text and finite numbers.
        warnings: If given, `data` is a dict, and they are added to it as `notices`.

    Raises:
        InputError: If the file cannot be written.
    """
    path = settings.json_
    if path is None:
        return
    if warnings is not None:
        data = {**data, "notices": Notice.listed([*warnings, *_host_warnings()])}
    if str(path) == "-":
        _print(json_text(data, ascii_only=True))
    elif kind := _would_lose(path, data):
        from transitplan_core.report.terminal import warn

        warn(f"{path} is {kind}, and was kept. Give --json another name.")
    else:
        write_text(path, json_text(data))


def _print(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write the JSON to standard output ({error.strerror}).",
            "Make room where it goes, or give --json a file.",
        ) from None


def _host_warnings() -> list[str]:
    context = click.get_current_context(silent=True)
    host = context.find_object(Host) if context else None
    return host.warnings if host else []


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


def shell_words(words: Iterable[str]) -> str:
    """Some arguments, quoted for this system's shell."""
    if sys.platform == "win32":
        return " ".join(_for_windows(word) for word in words)
    return shlex.join(words)


def _for_windows(word: str) -> str:
    """In double quotes, which both cmd and PowerShell take, unless it is plain."""
    is_plain = re.fullmatch(r"[\w./:=\\-]+", word)
    return word if is_plain else '"' + word.replace('"', '""') + '"'


class ShellCommand(str):
    """A command to paste. `show` prints it on a line of its own, and never breaks that line.

    Args:
        words: The program and its arguments, which are quoted as needed.
    """

    def __new__(cls, *words: object) -> Self:
        return super().__new__(cls, shell_words(map(str, words)))


def show(
    settings: JsonSettings, parts: Iterable[RenderableType], warnings: Iterable[str] = ()
) -> None:
    """Print a summary, and then its warnings.

    Args:
        settings: With `--json -` the summary goes to standard error, to leave the JSON alone.
        parts: Plain text, a `ShellCommand`, or anything that Rich can print.
        warnings: Each is printed once, to standard error: doubts, then cautions and plain
            strings, then notes. More than three notes are only counted, unless the command was
            given `--all-warnings`.
    """
    from transitplan_core.report.terminal import console, plain, warn

    screen = console(stderr=str(settings.json_) == "-")
    for part in parts:
        is_whole = isinstance(part, ShellCommand)
        screen.print(plain(part) if isinstance(part, str) else part, soft_wrap=is_whole)
    notices = [Notice.of(each) for each in dict.fromkeys(warnings)]
    doubts, cautions, notes = (
        [each for each in notices if each.severity == severity]
        for severity in ("doubt", "caution", "note")
    )
    context = click.get_current_context(silent=True)
    is_folded = len(notes) > _MOST_NOTES and context and context.meta.get(ALL_WARNINGS) is False
    for notice in (*doubts, *cautions, *([] if is_folded else notes)):
        warn(notice)
    if is_folded:
        warn(f"{len(notes)} that cannot change the advice. --all-warnings shows them.", "Notes")
