"""Settings: declared once, and given as options, in a TOML file or as keyword arguments."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.times import parse_duration

OUTPUT = "Output"
"""The group of the options that name files to write."""


def option(
    default: Any,
    help: str,
    group: str,
    metavar: str | None = None,
    *,
    short: str | None = None,
    path: bool = False,
    alias: str | None = None,
) -> Any:
    """Declare a field of a `Settings` class.

    Args:
        default: Its value if it is not given. A bool makes it a flag; a tuple lets it be repeated.
        help: One sentence for `--help`, with the unit.
        group: The heading that it stands under in `--help`.
        metavar: What `--help` calls its value, such as `FILE`.
        short: A one-letter spelling, such as `-o`.
        path: Whether it names files, which a settings file gives relative to itself.
        alias: The name that users type, where the field cannot have it (`from`).

    Returns:
        A pydantic field.
    """
    extra: dict[str, Any] = {"group": group, "metavar": metavar, "short": short, "path": path}
    return Field(default, description=help, json_schema_extra=extra, alias=alias)


def argument(default: Any, help: str, metavar: str) -> Any:
    """Declare a field that is a command's positional argument, and names files.

    Args:
        default: None for one file, or an empty tuple for several.
        help: One sentence for `--help`.
        metavar: What `--help` calls it, such as `FEED`.

    Returns:
        A pydantic field.
    """
    return option(default, help, "", metavar, path=True)


def _seconds(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a duration as seconds (240), or as 4min or 4:00")
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time):  # how TOML reads an unquoted 00:04:00
        value = value.isoformat()
    return parse_duration(value) if isinstance(value, str) else value


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Let one value stand for a list of one."""
    return tuple(value) if isinstance(value, list | tuple | set | frozenset) else (value,)


def _name(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _word(value: Any) -> Any:
    return str(value).strip().lower()


Duration = Annotated[int, BeforeValidator(_seconds), Field(ge=0, le=86_400)]
"""Whole seconds, also written `4min` or `4:00`."""

Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
"""A positive time that may be a fraction of a second."""

Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_tuple)]
"""Names as typed. An entry may hold several: `split_names` parts them once the names are known."""

AnyCase = BeforeValidator(_word)
"""Marks a choice of words as accepting any letter case."""


def ending_in(*suffixes: str) -> AfterValidator:
    """Require a path to end in one of some suffixes, in any letter case.

    Args:
        suffixes: In lower case, with the dot.

    Returns:
        A validator, for `Annotated[Path, ...]`.
    """

    def check(path: Path) -> Path:
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"the name should end in {' or '.join(suffixes)}")
        return path

    return AfterValidator(check)


def _typed(value: Any) -> str:
    if isinstance(value, float):
        return f"{Decimal(repr(value)).normalize():f}"
    return f"<{type(value).__name__}>" if hasattr(value, "columns") else str(value)


class Settings(BaseModel):
    """The base of all settings: immutable, validated, and strict about unknown names."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, validate_by_name=True, allow_inf_nan=False
    )

    @classmethod
    def keys(cls) -> dict[str, str]:
        """Map each name that users type to its field."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    @classmethod
    def parse(cls, values: Mapping[str, Any], origin: Mapping[str, str] | None = None) -> Self:
        """Validate settings.

        Args:
            values: By the names that users type, with underscores.
            origin: For a key that came from a file, that file's name.

        Returns:
            The settings.

        Raises:
            InputError: With every fault at once.
        """
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults: dict[str, str] = {}
            for fault in error.errors():
                key = str(fault["loc"][0]) if fault["loc"] else ""
                faults.setdefault(key, cls._describe(key, fault, (origin or {}).get(key)))
            raise InputError(
                "\n".join(faults.values()), "Correct it; --help describes every setting."
            ) from None

    @classmethod
    def declared(cls, field: str) -> dict[str, Any]:
        """The `group`, `metavar`, `short` and `path` that a field was declared with."""
        extra = cls.model_fields[field].json_schema_extra
        return extra if isinstance(extra, dict) else {"group": "Options"}

    def given(self, field: str) -> bool:
        """Whether the user gave a field, even if at its default."""
        return field in self.model_fields_set

    def values_for(self, kind: "type[Settings]") -> dict[str, Any]:
        """The values that were given, of the fields that another class has too."""
        return {name: getattr(self, name) for name in kind.model_fields if self.given(name)}

    def paths(self, outputs: bool = False) -> list[Path]:
        """The files that the settings name as inputs, or else as outputs."""
        found = []
        for field in type(self).model_fields:
            declared = self.declared(field)
            is_output = declared["group"] == OUTPUT
            if not declared.get("path") or is_output != outputs:
                continue
            for value in as_tuple(getattr(self, field)):
                if isinstance(value, str | Path) and str(value) != "-":
                    found.append(Path(value))
        return found

    def command_line(self) -> list[str]:
        """The arguments that give these settings."""
        arguments: list[str] = []
        words: list[str] = []
        for key, field in self.keys().items():
            value, flag = getattr(self, field), key.replace("_", "-")
            if not self.given(field) or value is None:
                continue
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            elif self.declared(field)["group"]:
                is_emptied = value == () != type(self).model_fields[field].default
                for each in ("",) if is_emptied else as_tuple(value):
                    words += [f"--{flag}", _typed(each)]
            else:
                typed = map(_typed, as_tuple(value))
                arguments += [f"./{each}" if each.startswith("-") else each for each in typed]
        return arguments + words

    @classmethod
    def _describe(cls, key: str, fault: Mapping[str, Any], file: str | None) -> str:
        rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not key:
            return f"{rule}."
        if isinstance(fault["input"], bool) and "valid" in rule:
            rule = "it needs a value, and not true or false"
        if fault["type"] == "extra_forbidden":
            place = f"{file}: " if file else ""
            return f'{place}there is no setting "{key}".{did_you_mean(key, cls.keys())}'
        name = f"{file}: {key} =" if file else "--" + key.replace("_", "-")
        if fault["type"] in ("float_parsing", "int_parsing"):
            rule = "it should be a plain number, such as 1400 or 2.5"
        return f"{name} {', '.join(map(str, as_tuple(fault['input'])))}: {rule}."
