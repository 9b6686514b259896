"""The settings by which a whole day is judged: its riders, and its rules of operation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from transitplan_core.setting_groups import DemandSettings, ExpressTrackSettings, PassingSettings
from transitplan_core.settings import AnyCase, Duration, Names, Settings, as_tuple, option
from transitplan_core.times import parse_duration

_RIDERS, _RULES, _TIMES = "Riders", "Rules", "Running times"


def _for_each(value: Any, each: str, unit: str) -> dict[str, str]:
    """Read 30, "30,S2=45" or {"default": 30, "S2": 45} as {"": "30", "S2": "45"}."""
    if isinstance(value, Mapping):
        pairs = [("" if name == "default" else str(name), str(v)) for name, v in value.items()]
    else:
        pairs, carried = [], ""
        for part in (part for entry in as_tuple(value) for part in str(entry).split(",")):
            name, equals, number = (carried + part).rpartition("=")
            if not equals and not number.strip()[:1].isdigit():
                carried = f"{number},"  # the start of a name with a comma in it
            else:
                pairs.append((name.strip(), number))
                carried = ""
        if carried:
            pairs.append(("", carried))
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"give one value for all {each}s, and others as {each.upper()}={unit}")
    return dict(pairs)


def _seconds_by_station(value: Any) -> tuple[str, ...]:
    given = _for_each(value, "station", "SECONDS")
    durations = {name: parse_duration(text) for name, text in given.items()}
    if any(seconds % 1 or seconds > 86_400 for seconds in durations.values()):
        raise ValueError("give whole seconds, and at most a day")
    return tuple(f"{name}={seconds:.0f}".removeprefix("=") for name, seconds in durations.items())


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _riders_by_route(value: Any) -> tuple[str, ...]:
    sizes = {name: _number(text) for name, text in _for_each(value, "route", "RIDERS").items()}
    if not all(0 < size <= 1e6 for size in sizes.values()):
        raise ValueError("give a number of riders above 0, such as 1400, or ROUTE=1400")
    return tuple(f"{name}={size:.12g}".removeprefix("=") for name, size in sizes.items())


def _tracks_by_station(value: Any) -> tuple[str, ...]:
    counts = {name: _number(text) for name, text in _for_each(value, "station", "TRACKS").items()}
    if not all(count in range(1, 100) for count in counts.values()):
        raise ValueError("give a whole number of tracks from 1 to 99, such as 2, or STATION=2")
    return tuple(f"{name}={count:.0f}".removeprefix("=") for name, count in counts.items())


def _share_of_today(value: Any) -> str:
    text = str(value).strip().lower()
    if text != "least" and not (text.endswith("%") and 0 < _number(text[:-1]) <= 1000):
        raise ValueError("over a day, give a share of today's, such as 110%, or least")
    return text


def _rules_without_a_limit(value: Any) -> tuple[str, ...]:
    words = (word for entry in as_tuple(value) for word in str(entry).split(","))
    rules = tuple(filter(None, (word.strip().lower().replace("-", "_") for word in words)))
    if not {"first_last", "stock"}.issuperset(rules):
        raise ValueError("name first_last or stock; each other rule has a setting of its own")
    return rules


PerStation = Annotated[tuple[str, ...], BeforeValidator(_seconds_by_station)]
"""Seconds for all stations and for some, held as `("30", "S2=45")`."""

_PerRoute = Annotated[tuple[str, ...], BeforeValidator(_riders_by_route)]
_Weight = Annotated[float, Field(ge=0, le=100)]


class RiderSettings(Settings):
    """How riders choose their trains, and how they feel their time."""

    riders: Annotated[Literal["appraisal", "mixed", "fastest"], AnyCase] = option(
        "appraisal",
        "fastest: all riders take the earliest arrival. mixed: only informed riders do. "
        "appraisal is mixed, with waits, changes and crowds weighted.",
        _RIDERS,
        "appraisal|mixed|fastest",
    )
    wait_weight: _Weight | None = option(
        None,
        "The weight on waiting, where riding is 1. Default: 1; in appraisal 2.",
        _RIDERS,
        "WEIGHT",
    )
    long_wait_weight: _Weight | None = option(
        None,
        "The weight on waiting beyond ten minutes. Default: --wait-weight; in appraisal 0.5.",
        _RIDERS,
        "WEIGHT",
    )
    transfer_penalty: Duration | None = option(
        None,
        "The time added for a change of trains. Default: 0; in appraisal 4min.",
        _RIDERS,
        "SECONDS",
    )
    capacity: _PerRoute = option((), "The most riders on a train.", _RIDERS, "[ROUTE=]RIDERS")
    seats: _PerRoute = option(
        (),
        "The load at which crowding is felt. Default: 30% of capacity.",
        _RIDERS,
        "[ROUTE=]RIDERS",
    )
    crowding: Annotated[float, Field(ge=1, le=100)] | None = option(
        None,
        "The weight on riding in a full train. Default: 1; in appraisal 1.8.",
        _RIDERS,
        "WEIGHT",
    )


class TrackSettings(Settings):
    """What the railway has, or can bear, where today's trips do not show it."""

    single_track: Names = option(
        (),
        "Sections that both directions share, or none. Default: from today's trips.",
        _RULES,
        "A..B",
    )
    turnback_tracks: Annotated[tuple[str, ...], BeforeValidator(_tracks_by_station)] = option(
        (), "How many trains can turn at once. Default: today's most.", _RULES, "[STATION=]TRACKS"
    )
    longest_interval: Annotated[Duration, Field(gt=0)] | None = option(
        None,
        "The longest time between a station's trains. Default: from today's.",
        _RULES,
        "SECONDS",
    )
    waive: Annotated[tuple[str, ...], BeforeValidator(_rules_without_a_limit)] = option(
        (), "Let these rules only warn.", _RULES, "first_last,stock"
    )


class DaySettings(
    TrackSettings, RiderSettings, DemandSettings, ExpressTrackSettings, PassingSettings
):
    """Everything by which a day is judged against today's."""

    passing: Names = option(
        ("today",), "Stations with a passing track, or today, all or none.", "Line", "STATIONS"
    )
    min_departure_gap: Duration | None = option(
        None, "Between departures from a terminal. Default: from today's trains.", _RULES, "SECONDS"
    )
    min_headway: Duration | None = option(
        None,
        "Between arrivals, and departures, at an overtake. Default: from today's trains.",
        _RULES,
        "SECONDS",
    )
    min_clearance: Duration | None = option(
        None,
        "From one train leaving to the next arriving. Default: from today's trains.",
        _RULES,
        "SECONDS",
    )
    margin: Duration = option(
        0, "A buffer against delay, added to each separation.", _RULES, "SECONDS"
    )
    turnaround: Duration = option(240, "A train's least time at a terminal.", _RULES, "SECONDS")
    turnback: Names = option(
        ("today",), "Where trains may start and end, or today, all or none.", _RULES, "STATIONS"
    )
    max_fleet: Annotated[int, Field(gt=0, le=10**6)] | None = option(
        None, "The most trains for the day. Default: today's.", _RULES, "TRAINS"
    )
    train_km: Annotated[str, PlainValidator(_share_of_today)] | None = option(
        None, "A share of today's train-kilometres in the window. Default: 100%.", _RULES, "PERCENT"
    )
    min_dwell: PerStation = option(
        (), "The shortest stop. Default: from the feed.", _TIMES, "[STATION=]SECONDS"
    )
    accelerate: PerStation = option(
        (),
        "Time lost by starting from a station. Default: from the feed.",
        _TIMES,
        "[STATION=]SECONDS",
    )
    brake: PerStation = option(
        (),
        "Time lost by stopping at a station. Default: from the feed.",
        _TIMES,
        "[STATION=]SECONDS",
    )
