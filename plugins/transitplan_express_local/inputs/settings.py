"""What to plan and how: options, keys of a settings file, and keyword arguments alike."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from transitplan_core import (
    AnyCase,
    DemandSettings,
    Duration,
    ExpressTrackSettings,
    Names,
    PassingSettings,
    PerStation,
    Seconds,
    Separations,
    TrackSettings,
    option,
)


def flag(field: str) -> str:
    """The option that gives a field, such as `--min-dwell`."""
    return "--" + field.strip("_").replace("_", "-")


def _entries(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _numbers(value: Any) -> list[Any]:
    """Split any text at its commas."""
    numbers: list[Any] = []
    for each in _entries(value):
        numbers += each.split(",") if isinstance(each, str) else [each]
    return numbers


def _fraction(value: Any) -> Any:
    percent = isinstance(value, str) and value.strip().endswith("%")
    if not percent and str(value).strip().isdigit() and int(value) >= 1:
        raise ValueError(f"give a fraction below 1, or write {value}%")
    return float(value.strip()[:-1]) / 100 if percent else value


def _train_kilometres(value: Any) -> float | str | None:
    """Kilometres an hour as a number, or a percentage as text such as "110%"."""
    if value is None:
        return None
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number <= 1e6:
        raise ValueError("give kilometres an hour, such as 480, or a percentage, such as 110%")
    return f"{number:.12g}%" if text.endswith("%") else number


Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)]

_STOPS, _TIMES, _RULES = "Stops and overtakes", "Running times", "Rules"
_OPERATION, _SOLVING = "Operation", "Solving"
_CYCLE, _VERDICT = "The cycle", "Against today"
_EACH = "[STATION=]SECONDS"


class PlanSettings(TrackSettings, DemandSettings, PassingSettings):
    """What to plan, under which rules, and how. With a plan file, those given override it."""

    demand_weights: Annotated[tuple[Positive, ...], BeforeValidator(_numbers)] = option(
        (),
        "With several --demand files, how likely each is. Default: equally.",
        "Demand",
        "WEIGHTS",
    )
    variant: str | None = option(
        None, "Which variant of a study's plan file to read.", "Line", "NAME"
    )

    stop: Names = option((), "The express must stop here.", _STOPS, "STATIONS")
    skip: Names = option((), "The express must not stop here.", _STOPS, "STATIONS")
    overtake: Names = option((), "The express must overtake here.", _STOPS, "STATIONS")
    stop_at_candidates: bool = option(
        False, "The express must stop at every major-station candidate.", _STOPS
    )

    min_dwell: PerStation = option((), "The shortest stop. Default: from the feed.", _TIMES, _EACH)
    accelerate: PerStation = option(
        (), "Time lost by starting from a station. Default: from the feed.", _TIMES, _EACH
    )
    brake: PerStation = option(
        (), "Time lost by stopping at a station. Default: from the feed.", _TIMES, _EACH
    )

    period: Annotated[Duration, Field(gt=0)] | None = option(
        None,
        "How often the cycle repeats. Default: the period that keeps today's train-km.",
        _RULES,
        "SECONDS",
    )
    step: Annotated[Duration, Field(gt=0)] = option(
        15, "The timetable's resolution.", _RULES, "SECONDS"
    )
    min_departure_gap: Duration = option(
        Separations.min_departure_gap,
        "Between departures from the first station.",
        _RULES,
        "SECONDS",
    )
    min_headway: Duration = option(
        Separations.min_headway,
        "Between arrivals, and departures, at an overtake.",
        _RULES,
        "SECONDS",
    )
    min_clearance: Duration = option(
        Separations.min_clearance, "From one train leaving to the next arriving.", _RULES, "SECONDS"
    )
    margin: Duration = option(
        0, "A buffer against delay, added to each separation.", _RULES, "SECONDS"
    )
    max_local_dwell: Duration = option(240, "The local's longest stop.", _RULES, "SECONDS")
    max_express_dwell: Duration = option(90, "The express's longest stop.", _RULES, "SECONDS")
    wait_weight: Annotated[float, Field(ge=0, le=100)] = option(
        1, "The weight on waiting, where riding is 1.", _RULES, "WEIGHT"
    )
    transfer_penalty: Duration = option(
        0, "The time added for a change of trains.", _RULES, "SECONDS"
    )

    same_stops: bool = option(False, "Use one stopping pattern in both directions.", _OPERATION)
    capacity: Positive | None = option(
        None, "The most riders on a train.", _OPERATION, "PASSENGERS"
    )
    max_fleet: Annotated[int, Field(gt=0, le=10**9)] | None = option(
        None,
        "The most trains for the cycle and the window. The whole day may still use today's fleet.",
        _OPERATION,
        "TRAINS",
    )
    turnaround: Duration = option(240, "A train's least time at a terminal.", _OPERATION, "SECONDS")
    max_loss: Duration | None = option(
        None,
        "The most that any trip may take beyond all-stop service; in improve, beyond today.",
        _OPERATION,
        "SECONDS",
    )
    robust: bool = option(False, "Minimise the largest regret over the --demand files.", _OPERATION)

    min_saving: Fraction = option(
        0.01, "A smaller saving is called marginal: 0.01 or 1%.", _VERDICT, "FRACTION"
    )
    delay: Duration = option(
        60, "Each trip's mean delay, in the test of whether a saving holds.", _VERDICT, "SECONDS"
    )

    objective: Annotated[Literal["exact", "published"], AnyCase] = option(
        "exact",
        "How to count passenger time; published is the paper's count.",
        _SOLVING,
        "exact|published",
    )
    method: Annotated[Literal["auto", "guided", "direct"], AnyCase] = option(
        "auto",
        "The decomposition, the paper's branch-and-cut, or the plain MILP.",
        _SOLVING,
        "auto|guided|direct",
    )
    solver: Annotated[str, AnyCase] = option("highs", "The MILP solver.", _SOLVING, "highs|scip")
    order: Annotated[Literal["depth", "breadth"], AnyCase] = option(
        "depth", "The order in which --method guided branches.", _SOLVING, "depth|breadth"
    )
    time_limit: Seconds = option(
        60.0, "Stop each direction's search after this long.", _SOLVING, "SECONDS"
    )
    gap: Fraction = option(
        0.0, "Stop once proven this near the optimum: 0.01 or 1%.", _SOLVING, "FRACTION"
    )
    threads: Annotated[int, Field(gt=0, le=1024)] | None = option(
        None, "How many cores to use. Default: all.", _SOLVING, "N"
    )


class CycleLimits(ExpressTrackSettings):
    """Where a cycle's trains may run and turn, and how far."""

    turnback: Names = option(
        ("today",), "Where trains may start and end, or today, all or none.", _CYCLE, "STATIONS"
    )
    train_km: Annotated[float | str | None, PlainValidator(_train_kilometres)] = option(
        None,
        "Train-kilometres an hour in each direction, or a share such as 110%. Default: today's.",
        _CYCLE,
        "KM|PERCENT",
    )


class CycleSettings(CycleLimits):
    """Which cycles of several trains may be tried."""

    trains: Annotated[int, Field(ge=1, le=8)] = option(
        4, "The most trains in a cycle.", _CYCLE, "N"
    )
    patterns: Annotated[int, Field(ge=1, le=8)] = option(
        3, "The most stopping patterns, the local's included.", _CYCLE, "N"
    )
    skip_stop: bool = option(False, "Allow a cycle in which no train stops everywhere.", _CYCLE)
    through_local: bool = option(False, "Keep a local that runs from end to end.", _CYCLE)
    clockface: bool = option(False, "Allow only periods that divide the hour.", _CYCLE)


class ImproveSettings(CycleSettings, PlanSettings):
    """The settings of `improve`."""

    passing: Names = option(
        ("today",), "Stations with a passing track, or today, all or none.", "Line", "STATIONS"
    )


class StoredSettings(CycleLimits, PlanSettings):
    """The settings of `evaluate` and `apply`. Only those that are given replace the file's."""


JOINT_SETTINGS = ("same_stops", "max_fleet", "turnaround", "robust")
"""Those that are part of the question but belong to no one direction's problem."""

MIX_SETTINGS = ("trains", "patterns", "skip_stop", "through_local", "clockface")
"""The same, of `improve` alone."""


def whole_line_settings(settings: PlanSettings) -> tuple[str, ...]:
    """The names of those that a plan file keeps in its `settings`."""
    if isinstance(settings, ImproveSettings):
        return (*JOINT_SETTINGS, *MIX_SETTINGS)
    return JOINT_SETTINGS


class StudySettings(PlanSettings):
    """The settings of `strategies`, which the other studies add to."""

    scheduler: str | None = option(
        None, "Run the solves on this Dask cluster.", _SOLVING, "ADDRESS"
    )


class SitesSettings(StudySettings):
    """Which passing tracks to try."""

    subsets: bool = option(False, "Try every subset of --passing.", "Sites")
    force_overtakes: bool = option(
        False, "Make an overtake compulsory at each track tried.", "Sites"
    )
    count: Annotated[int, Field(ge=0, le=20)] | None = option(
        None, "Find the best 0, 1, ... N new tracks, beside those in --passing.", "Sites", "N"
    )
    among: Names = option(
        (), "Where a track could be built. Default: anywhere.", "Sites", "STATIONS"
    )


class ScreenSettings(CycleSettings, StudySettings):
    """Which lines to rank. `window` may be several, and `route` picks some lines out."""

    window: Names = option(  # type: ignore[assignment]
        ("07:00-10:00",), "One or more windows.", "Line", "HH:MM-HH:MM"
    )
    count: Annotated[int, Field(ge=0, le=20)] = option(
        2, "Try up to this many new passing tracks.", "Sites", "N"
    )
    improve: bool = option(False, "Rank by what `improve` saves against today's timetable.", _CYCLE)
    day: bool = option(False, "Rank networks by what `day` saves against today.", "Whole days")
    effort: Annotated[float, Field(ge=0, le=1000)] = option(
        1.0, "How much work `day` does, as a multiple of the usual.", "Whole days", "FACTOR"
    )
    seats: Names = option((), "The load at which crowding is felt.", "Whole days", "[ROUTE=]RIDERS")
    resume: Path | None = option(
        None,
        "Folder that keeps finished solves for a rerun. The command's default is the user's cache.",
        _SOLVING,
        "FOLDER",
        path=True,
    )
