"""The keys of a plan file that are not read: figures, a person's own notes, and slips."""

from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from transitplan_core import InputError, Notice
from transitplan_express_local.inputs.settings import JOINT_SETTINGS, MIX_SETTINGS

_READ = ("routes", "date", "window", "demand_basis", "settings", "directions")
_WRITTEN = (
    *("format", "fleet", "prices", "ridership", "service", "warnings", "notices"),
    *("variants", "name", "failures"),
)
_READ_IN_A_DIRECTION = ("direction", "problem", "plan", "cycle")
_WRITTEN_IN_A_DIRECTION = (
    *("against_today", "against_all_stop", "mean_seconds", "verdict", "passenger_seconds"),
    *("waiting_seconds", "riding_seconds", "loads", "slack", "scenarios", "candidates"),
    *("sources", "violations", "solve"),
)

_ALIKE = 0.82
_MOST_NAMED = 8
_CARRIED = "doubt-in-plan-file"


def key_warnings(path: Path, data: Mapping[str, Any]) -> Iterator[Notice]:
    """A warning of the keys that have no effect, and the doubts under which the file was made.

    Raises:
        InputError: If a key is a misspelling of one that is read, and that the file lacks.
    """
    unread = [*_unread(path, "", data, _READ, _WRITTEN)]
    if isinstance(settings := data.get("settings"), dict):
        unread += [f"settings.{k}" for k in settings if k not in (*JOINT_SETTINGS, *MIX_SETTINGS)]
    for number, each in _objects(data.get("directions")):
        place = f"directions[{number}]."
        unread += _unread(path, place, each, _READ_IN_A_DIRECTION, _WRITTEN_IN_A_DIRECTION)
    if unread:
        more = f" and {len(unread) - _MOST_NAMED} more" if len(unread) > _MOST_NAMED else ""
        yield Notice(
            "unread-key",
            f"{path}: {', '.join(unread[:_MOST_NAMED])}{more} had no effect. "
            "docs/plan-file.md lists the keys that are read, and where each belongs.",
            "caution",
        )
    for _, each in _objects(data.get("notices")):
        if each.get("severity") == "doubt":
            message = str(each.get("message", ""))
            if each.get("code") != _CARRIED:
                message = f"When {path.name} was made: {message} Once that is settled, plan again."
            yield Notice(_CARRIED, message, "doubt")


def _objects(value: Any) -> list[tuple[int, dict[str, Any]]]:
    entries = enumerate(value) if isinstance(value, list) else ()
    return [(number, each) for number, each in entries if isinstance(each, dict)]


def _unread(
    path: Path, place: str, data: Mapping[str, Any], read: Collection[str], written: Collection[str]
) -> Iterator[str]:
    absent = [key for key in read if key not in data]
    for key in data:
        if key in read or key in written:
            continue
        if meant := get_close_matches(key.strip().lower(), absent, 1, _ALIKE):
            raise InputError(
                f'{path}: there is no key {place}{key}. Did you mean "{meant[0]}"?',
                "Correct the key, or remove it.",
            )
        yield place + key
