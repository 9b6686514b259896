"""The settings file."""

import os
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.files import read_text
from transitplan_core.names import split_names
from transitplan_core.settings import Settings, as_tuple

FORMAT = 1
"""The optional key `format` says which version of the settings a file was written for."""

_MOST_BYTES = 2**20
_MOST_DOTS = 32
_DEEPEST = 16
_STRINGS_AND_COMMENTS = re.compile(
    "|".join(
        (
            r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}',
            r"'''(?:[^']|'(?!''))*+'{0,5}",
            r'"(?:[^"\\\n]|\\.)*+"?',
            r"'[^'\n]*+'?",
            r"#[^\n]*+",
        )
    ),
    re.DOTALL,
)


def read_config(path: Path, settings: type[Settings], known: Collection[str]) -> dict[str, Any]:
    """The values for one command, with paths made relative to the file.

    Args:
        path: The TOML file.
        settings: The command's settings class.
        known: The keys of every command. One file can serve several, each taking its own.
    """
    written = read_toml(path, "the settings file")
    values = {_usual_spelling(key): value for key, value in written.items()}
    if len(values) < len(written):
        raise InputError(f"{path}: a setting is given twice, in two spellings.", "Remove one.")
    if (version := values.pop("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"{path}: its format is {version}, and not {FORMAT}.", "Upgrade transitplan."
        )
    if unknown := [key for key in values if key not in known]:
        faults = [
            f'{path}: there is no setting "{key}".{did_you_mean(key, known)}' for key in unknown
        ]
        raise InputError(
            "\n".join(faults),
            "Every option in --help is a key, written with underscores and outside any [section].",
        )
    fields = settings.keys()
    return {
        key: paths_from(path.parent, value, settings, fields[key])
        for key, value in values.items()
        if key in fields
    }


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """Read a TOML file that a person wrote, with bounded work and memory.

    Args:
        path: The file, of at most 1 MiB, in any encoding that `read_text` takes.
        what: What errors call it, such as "the settings file".

    Returns:
        Its keys and values.

    Raises:
        InputError: If it cannot be read, is not valid TOML, or is nested over 16 deep.
    """
    text = re.sub(r"\r\n?", "\n", read_text(path, what, _MOST_BYTES)).replace("\xa0", " ")
    too_deep = InputError(
        f"{path}: its lists or tables are nested too deeply.",
        f"Check that it is {what}, and that every bracket is closed.",
    )
    # The parser's time and memory grow with the square of the number of dots in a key.
    keys_and_values = re.split(r"[=,\n\[\]{}]", _STRINGS_AND_COMMENTS.sub("", text))
    if any(each.count(".") > _MOST_DOTS for each in keys_and_values):
        raise too_deep
    try:
        written = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(
            f"{path}: it is not valid TOML: {error}.",
            "Write key = value, with straight quotation marks round any text, and with / in paths.",
        ) from None
    if _is_deeper(written, _DEEPEST):
        raise too_deep
    return written


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inner)


def _usual_spelling(key: str) -> str:
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def paths_from(folder: Path, value: Any, settings: type[Settings], field: str) -> Any:
    """A field's value, with any paths in it parted and placed relative to a folder."""
    entries = as_tuple(value)
    if not settings.declared(field).get("path") or not all(isinstance(e, str) for e in entries):
        return value

    def placed(name: str) -> Path:
        return folder / Path(name).expanduser() if name.startswith("~/") else folder / name

    def exists(name: str) -> bool:
        return os.path.exists(placed(name))  # noqa: PTH110  (`Path.exists` raises on a long name)

    if isinstance(settings.model_fields[field].default, tuple):
        return [placed(name) for name in split_names(entries, exists)]
    return placed(value) if isinstance(value, str) and value != "-" else value
