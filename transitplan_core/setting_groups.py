"""The groups of settings that the host's commands and its planners share."""

import datetime
import zoneinfo
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from transitplan_core.settings import (
    OUTPUT,
    AnyCase,
    Name,
    Names,
    Settings,
    as_tuple,
    ending_in,
    option,
)
from transitplan_core.times import Window, parse_date


def _assignments(value: Any) -> Any:
    """Let a table stand for a list of NAME=VALUE."""
    if not isinstance(value, Mapping):
        return value
    return [f"{name}={','.join(map(str, as_tuple(each)))}" for name, each in value.items()]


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


def _zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in (*zoneinfo.available_timezones(), "local")}
    if name.strip().lower() not in zones:
        raise ValueError("name a time zone such as UTC or Europe/Helsinki, or write local")
    return zones[name.strip().lower()]


def _window(value: Any) -> Window:
    if isinstance(value, list | tuple):
        value = "-".join(map(str, value))
    return value if isinstance(value, Window) else Window.parse(str(value))


WindowSetting = Annotated[Window, PlainValidator(_window), PlainSerializer(str)]
"""A `Window`, written as `07:00-10:00` or `day`."""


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
    window: WindowSetting = option(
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
    passing_0: Names = option((), "More passing stations, in direction 0 only.", "Line", "STATIONS")
    passing_1: Names = option((), "More passing stations, in direction 1 only.", "Line", "STATIONS")


class ExpressTrackSettings(Settings):
    """Where trains that skip stations have a track of their own."""

    express_track: Names = option(
        (), "Sections where trains that skip stations have their own track.", "Line", "A..B"
    )
    express_track_0: Names = option((), "More express tracks, in direction 0 only.", "Line", "A..B")
    express_track_1: Names = option((), "More express tracks, in direction 1 only.", "Line", "A..B")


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
    demand_days: Annotated[float, Field(ge=0.001)] = option(
        1.0, "Days that each count adds up, such as 21 for a month's weekdays.", "Demand", "DAYS"
    )
    demand_time: Annotated[Literal["entry", "exit"], AnyCase] | None = option(
        None,
        "Whether the file's times are of entry or exit. Default: by the heading, or else entry.",
        "Demand",
        "entry|exit",
    )
    demand_zone: Annotated[str, AfterValidator(_zone)] | None = option(
        None,
        "The file's time zone, or local to ignore its offsets. Default: as the file says.",
        "Demand",
        "ZONE|local",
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
    demand_missing: Names = option(
        (), "Counts that mean no data, such as NA or -1; or none.", "Demand", "VALUE"
    )
    demand_complete: bool = option(
        False, "The stations, pairs and hours that the file leaves out have no riders.", "Demand"
    )
    demand_stations: Annotated[Literal["id", "code", "name"], AnyCase] | None = option(
        None, "Which column of stops.txt the file uses, if several fit.", "Demand", "id|code|name"
    )
    demand_transpose: bool = option(False, "The matrix has destinations as rows.", "Demand")
    station_map: Path | None = option(
        None, "Table of the file's station names and their stop ids.", "Demand", "FILE", path=True
    )
    ignore_unmatched: bool = option(
        False, "Go on even if over 5% of passengers use unknown stations.", "Demand"
    )
