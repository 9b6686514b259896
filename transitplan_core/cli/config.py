"""The settings file."""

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


def read_config(path: Path, settings: type[Settings], known: Collection[str]) -> dict[str, Any]:
    """The values for one command, with paths made relative to the file.

    Args:
        path: The TOML file.
        settings: The command's settings class.
        known: The keys of every command. One file can serve several, each taking its own.
    """
    text = read_text(path, "the settings file")
    try:
        written = tomllib.loads("\n".join(text.replace("\xa0", " ").splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: it is not valid TOML: {error}.",
            "Write key = value, with straight quotation marks round any text, and with / in paths.",
        ) from None
    values = {_usual_spelling(key): value for key, value in written.items()}
    if len(values) < len(written):
        raise InputError(f"{path}: a setting is given twice, in two spellings.", "Remove one.")
    if (version := values.pop("format", FORMAT)) != FORMAT:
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


def _usual_spelling(key: str) -> str:
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def paths_from(folder: Path, value: Any, settings: type[Settings], field: str) -> Any:
    """A field's value, with any paths in it parted and placed relative to a folder."""
    entries = as_tuple(value)
    if not settings.declared(field).get("path") or not all(isinstance(e, str) for e in entries):
        return value

    def placed(name: str) -> Path:
        return folder / Path(name).expanduser() if name.startswith("~/") else folder / name

    if isinstance(settings.model_fields[field].default, tuple):
        return [placed(name) for name in split_names(entries, lambda name: placed(name).exists())]
    return placed(value) if isinstance(value, str) and value != "-" else value
