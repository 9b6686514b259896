"""Settings: declared once, and given as options, in a TOML file or as keyword arguments."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.times import Window, parse_date, parse_duration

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


def _assignments(value: Any) -> Any:
    """Let a table stand for a list of NAME=VALUE."""
    if not isinstance(value, Mapping):
        return value
    return [f"{name}={','.join(map(str, as_tuple(each)))}" for name, each in value.items()]


def _word(value: Any) -> Any:
    return str(value).strip().lower()


def _date(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return value.date()
    date = value if isinstance(value, datetime.date) else parse_date(str(value))
    if not 1900 <= date.year <= 2999:
        raise ValueError("the year should be from 1900 to 2999")
    return date


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError("name a code page such as cp1252, cp1251 or shift_jis") from None
    return name


def _window(value: Any) -> Window:
    if isinstance(value, list | tuple):
        value = "-".join(map(str, value))
    return value if isinstance(value, Window) else Window.parse(str(value))


Duration = Annotated[int, BeforeValidator(_seconds), Field(ge=0, le=86_400)]
"""Whole seconds, also written `4min` or `4:00`."""

Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
"""A positive time that may be a fraction of a second."""

Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_tuple)]
"""Names as typed. An entry may hold several: `split_names` parts them once the names are known."""

AnyCase = BeforeValidator(_word)
"""Marks a choice of words as accepting any letter case."""


def _typed(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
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
                for each in as_tuple(value):
                    words += [f"--{flag}", _typed(each)]
            else:
                arguments += map(_typed, as_tuple(value))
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


class LineSettings(Settings):
    """Which line, and when."""

    route: Names = option(
        (), "Route id or name; several make one line. Default: the only rail line.", "Line", "ROUTE"
    )
    direction: Annotated[Literal["0", "1", "both"], AnyCase] = option(
        "both", "Which way.", "Line", "0|1|both"
    )
    from_: Name | None = option(
        None, "First station. Default: the busiest path's.", "Line", "STATION", alias="from"
    )
    to: Name | None = option(None, "Last station. Default: the busiest path's.", "Line", "STATION")
    date: Annotated[datetime.date, BeforeValidator(_date)] | None = option(
        None, "Service date. Default: an ordinary weekday.", "Line", "YYYY-MM-DD"
    )
    window: Annotated[Window, PlainValidator(_window), PlainSerializer(str)] = option(
        Window(7 * 3600, 10 * 3600), "Departures from the first station.", "Line", "HH:MM-HH:MM"
    )
    encoding: Annotated[str, AfterValidator(_encoding)] | None = option(
        None, "Code page of feed files that are not Unicode. Default: guessed.", "Line", "NAME"
    )


class PassingSettings(LineSettings):
    """A line, and where its trains can overtake."""

    passing: Names = option(
        (),
        "Stations with a passing track; all; or today, where trains overtake.",
        "Line",
        "STATIONS",
    )
    passing_0: Names = option((), "More of them, in direction 0 only.", "Line", "STATIONS")
    passing_1: Names = option((), "More of them, in direction 1 only.", "Line", "STATIONS")


class ExpressTrackSettings(Settings):
    """Where trains that skip stations have a track of their own."""

    express_track: Names = option(
        (), "Sections where trains that skip stations have their own track.", "Line", "A..B"
    )
    express_track_0: Names = option((), "More of them, in direction 0 only.", "Line", "A..B")
    express_track_1: Names = option((), "More of them, in direction 1 only.", "Line", "A..B")


class JsonSettings(Settings):
    """`--json`, for a command to write with `write_json`."""

    json_: Path | None = option(
        None,
        "Write the result as JSON; - is standard output.",
        OUTPUT,
        "FILE",
        path=True,
        alias="json",
    )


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


class DiagramSettings(Settings):
    """`--diagram`."""

    diagram: Annotated[Path, ending_in(".svg", ".png", ".pdf")] | None = option(
        None, "Draw a time-distance diagram.", OUTPUT, "FILE.svg|png|pdf", path=True
    )


class DemandSettings(Settings):
    """Where the ridership comes from, and how to read it."""

    demand: Annotated[tuple[Any, ...], BeforeValidator(as_tuple)] = option(
        (),
        "Ridership as CSV, Excel, Parquet or OMX. Default: an estimate from the feed.",
        "Demand",
        "FILE",
        path=True,
    )
    demand_hours: Annotated[float, Field(ge=0.001)] = option(
        1.0, "Hours of travel in the file, unless its bands or trips show it.", "Demand", "HOURS"
    )
    demand_sheet: Name | None = option(None, "The workbook's sheet to read.", "Demand", "SHEET")
    demand_filter: Annotated[Names, BeforeValidator(_assignments)] = option(
        (), "Keep only the rows with this value in this column.", "Demand", "COLUMN=VALUE"
    )
    demand_column: Name | None = option(
        None, "The column of counts, or none if each row is one passenger.", "Demand", "COLUMN"
    )
    demand_columns: Annotated[Names, BeforeValidator(_assignments)] = option(
        (),
        "Name the columns: origin, destination, passengers, or station, boardings, alightings; "
        "and direction, trip, time.",
        "Demand",
        "ROLE=HEADING",
    )
    demand_decimal: Annotated[Literal["point", "comma"], AnyCase] | None = option(
        None, "The decimal mark, where the numbers do not show it.", "Demand", "point|comma"
    )
    demand_transpose: bool = option(False, "The matrix has destinations as rows.", "Demand")
    station_map: Path | None = option(
        None, "Table of the file's station names and their stop ids.", "Demand", "FILE", path=True
    )
    ignore_unmatched: bool = option(
        False, "Go on even if over 5% of passengers use unknown stations.", "Demand"
    )
