"""The values of a service file, and the list of whatever is wrong with them."""

import datetime
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

from transitplan_core import InputError, did_you_mean, parse_clock, parse_duration

DAY = 86_400

_LEAST_INTERVAL, _MOST_SHOWN, _LONGEST_VALUE = 60, 40, 60

Given = ParamSpec("Given")
Read = TypeVar("Read")


class Slip(Exception):
    """Something wrong in one part of the file: the value, the rule and the way out."""


class Slips:
    """The slips of one file, each with its place.

    Args:
        name: The file's.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._found: list[str] = []

    def __len__(self) -> int:
        return len(self._found)

    def note(self, place: str, slip: str) -> None:
        """Add one."""
        self._found.append(f"{self.name}{', ' if place else ''}{place}: {slip}")

    def read(
        self, place: str, read: Callable[Given, Read], *values: Given.args, **more: Given.kwargs
    ) -> Read | None:
        """What a function gives, or None if it raises a `Slip`, which is noted."""
        try:
            return read(*values, **more)
        except Slip as slip:
            self.note(place, str(slip))
            return None

    def table(self, place: str, data: Any, keys: Collection[str]) -> dict[str, Any]:
        """A table, with its keys in lower case. An unknown one is noted and left out."""
        found: dict[str, Any] = {}
        for key, value in of_type(data, Mapping, "{ key = value }").items():
            if (usual := str(key).strip().casefold()) not in keys:
                hint = did_you_mean(usual, keys) or f" The keys are: {', '.join(keys)}."
                self.note(place, f'there is no key "{shown(key)}".{hint}')
            elif usual in found:
                self.note(place, f'"{key}" is given twice, in two spellings. Remove one.')
            else:
                found[usual] = value
        return found

    def raise_any(self) -> None:
        """Raise an `InputError` that lists them, if there are any."""
        if self._found:
            more = len(self._found) - _MOST_SHOWN
            lines = [*self._found[:_MOST_SHOWN], *[f"There are {more} more."] * (more > 0)]
            raise InputError("\n".join(lines), "Nothing was written.")


def shown(value: Any) -> str:
    """A value as text, cut short if it is long."""
    return str(value)[:_LONGEST_VALUE]


def of_type(value: Any, kind: Any, example: str) -> Any:
    """A value that must be of some type. A tuple serves as a list."""
    if not isinstance(value, kind) and not (kind is list and isinstance(value, tuple)):
        found = "something is missing" if value is None else f"{shown(value)} does not fit here"
        raise Slip(f"{found}. Write it as in {example}.")
    return value


def time_of_day(value: Any, key: str) -> int:
    """A clock time, in seconds."""
    if value is None:
        raise Slip(f'it has no "{key}". Give a time, as in {key} = "11:00".')
    try:
        return parse_clock(_as_text(value))
    except ValueError as error:
        raise Slip(f"{key} = {shown(value)}: {error}.") from None


def interval_of(value: Any) -> int:
    """The seconds of `every`."""
    try:
        seconds = parse_duration(_as_text(value))
    except ValueError as error:
        raise Slip(f"every = {shown(value)}: {error}.") from None
    if 0 < seconds < _LEAST_INTERVAL:
        raise Slip(
            f"every = {shown(value)}: that is {seconds:g} seconds. "
            f'For minutes, write "{seconds:g}min".'
        )
    if seconds % 1 or not 0 < seconds <= DAY:
        raise Slip(f"every = {shown(value)}: give whole seconds, from a minute to a day.")
    return int(seconds)


def duration_of(value: Any, key: str) -> int:
    """Some whole seconds, which may be none."""
    try:
        seconds = parse_duration(_as_text(value))
    except ValueError as error:
        raise Slip(f"{key} = {shown(value)}: {error}.") from None
    if seconds % 1 or not 0 <= seconds <= DAY:
        raise Slip(f"{key} = {shown(value)}: give whole seconds, from none to a day.")
    return int(seconds)


def direction_of_train(value: Any) -> int | None:
    """0 or 1, or None for `both`."""
    if (text := str(value).strip().lower()) not in ("0", "1", "both"):
        raise Slip(f"direction = {shown(value)}: give 0 or 1, or leave it out to run both ways.")
    return None if text == "both" else int(text)


def _as_text(value: Any) -> str:
    return value.isoformat() if isinstance(value, datetime.time) else str(value)
