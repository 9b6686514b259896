"""Reading the plan file, and writing its parts. docs/plan-file.md has the format."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from transitplan_core import (
    InputError,
    Names,
    Notice,
    Window,
    did_you_mean,
    format_clock,
    read_text,
)
from transitplan_express_local.inputs.faults import reporting_faults
from transitplan_express_local.inputs.plan_keys import key_warnings
from transitplan_express_local.inputs.settings import PlanSettings, whole_line_settings
from transitplan_express_local.model.cycle import Cycle, Train
from transitplan_express_local.model.problem import Problem, Validated
from transitplan_express_local.paper.plan import Plan

FORMAT = 1

_MOST_TRAINS = 32
_Time = Annotated[float, Field(ge=-86_400, le=86_400)]
_OPTIONAL: dict[str, Any] = {
    "must_overtake": False,
    "turnback": False,
    "unlisted_dwell": 0,
    "kilometres": None,
    "express_track": False,
    "margin": 0,
    "capacity": None,
    "max_loss": None,
    "wait_weight": 1,
    "train_kilometres": None,
    "scenarios": (),
}
"""Keys of a problem that are left out while they have these values."""


class _Open(BaseModel):
    """Figures that follow from the problem and the plan are ignored, and worked out afresh."""

    model_config = ConfigDict(frozen=True, extra="ignore", coerce_numbers_to_str=True)


class StoredPlan(Validated):
    """A plan as the file holds it, with its stations by id."""

    offset: _Time
    express_stops: tuple[str, ...]
    overtakes: tuple[str, ...] = ()
    local_dwell: tuple[_Time, ...]
    express_dwell: tuple[_Time, ...]

    def on(self, problem: Problem) -> Plan:
        """The plan for a problem's stations."""
        ids = [station.id for station in problem.stations]
        for name in ("local_dwell", "express_dwell"):
            if len(getattr(self, name)) != len(ids):
                raise ValueError(f"{name} needs a value for each of the {len(ids)} stations")
        _check_ids((*self.express_stops, *self.overtakes), ids, "the plan")
        if ids[-1] not in self.express_stops:
            raise ValueError(f'express_stops needs "{ids[-1]}", where the express ends')
        stops, overtakes = (
            tuple(each in chosen for each in ids) for chosen in (self.express_stops, self.overtakes)
        )
        return Plan(self.offset, stops, overtakes, self.local_dwell, self.express_dwell)


class StoredTrain(Validated):
    """A train of a cycle as the file holds it. Without `dwells`, it stands for the least."""

    pattern: Annotated[str, Field(min_length=1, max_length=40)]
    offset: _Time
    stops: tuple[str, ...]
    dwells: tuple[Annotated[float, Field(ge=0, le=86_400)], ...] | None = None

    def on(self, problem: Problem, name: str) -> Train:
        """The train for a problem's stations. `name` stands for it in an error."""
        ids = [station.id for station in problem.stations]
        _check_ids(self.stops, ids, name)
        if len(self.stops) < 2:
            raise ValueError(f"{name} needs two stops or more")
        for one, other in pairwise(self.stops):
            if ids.index(other) <= ids.index(one):
                raise ValueError(
                    f'{name} stops at "{other}" after "{one}": '
                    "list its stops once each, in the order of this direction's stations"
                )
        stops = tuple(map(ids.index, self.stops))
        if self.dwells is None:
            return Train.calling_at(problem, self.pattern, self.offset, stops)
        if len(self.dwells) != len(stops):
            raise ValueError(
                f"{name} has {len(stops)} stops and {len(self.dwells)} dwells: "
                "give a dwell for each stop, its first and last included"
            )
        return Train(self.pattern, self.offset, stops, self.dwells)


class StoredCycle(Validated):
    """A cycle as the file holds it, with its stations by id."""

    period: Annotated[int, Field(gt=0, le=86_400)]
    trains: Annotated[tuple[StoredTrain, ...], Field(min_length=1, max_length=_MOST_TRAINS)]

    def on(self, problem: Problem) -> Cycle:
        """The cycle for a problem's stations."""
        trains = (each.on(problem, f"cycle.trains[{n}]") for n, each in enumerate(self.trains))
        return Cycle(self.period, tuple(trains))


def _check_ids(named: Sequence[str], ids: Sequence[str], owner: str) -> None:
    for station in named:
        if station not in ids:
            hint = did_you_mean(station, ids)
            fault = f'{owner} names "{station}", which is no station\'s id.{hint}'
            raise ValueError(fault.removesuffix("."))


class StoredDirection(_Open):
    """One entry of `directions`."""

    direction: Literal[0, 1] | None = None
    problem: Problem
    plan: StoredPlan | None = None
    cycle: StoredCycle | None = None

    @model_validator(mode="after")
    def _plan_fits(self) -> Self:
        if self.plan and self.cycle:
            raise ValueError('it has both a "plan" and a "cycle": remove one')
        if stored := self.plan or self.cycle:
            stored.on(self.problem)
        return self


def _two_times(value: Any) -> Any:
    """Let a window be written as `--window` takes it."""
    if isinstance(value, str):
        window = Window.parse(value)
        return format_clock(window.start), format_clock(window.end)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('write a window as "07:00-10:00", or as ["07:00", "10:00"]')
    return value


class PlanFile(_Open):
    """What is read of a plan file."""

    routes: Names | None = None
    date: str | None = None
    window: Annotated[tuple[str, str], BeforeValidator(_two_times)] | None = None
    demand_basis: Literal["counted", "fitted", "estimated"] | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    directions: Annotated[tuple[StoredDirection, ...], Field(min_length=1, max_length=2)]

    @model_validator(mode="after")
    def _directions_differ(self) -> Self:
        numbers = {n if d.direction is None else d.direction for n, d in enumerate(self.directions)}
        if len(numbers) < len(self.directions):
            raise ValueError(
                f'both of "directions" are direction {min(numbers)}: make one the other'
            )
        return self


def is_plan_file(source: object) -> bool:
    """Whether a source is a plan file, and not a feed."""
    if not isinstance(source, str | Path) or Path(source).is_dir():
        return False
    try:
        with Path(source).open("rb") as stream:
            opening = stream.read(256).translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip()
    except OSError:
        opening = b""
    return opening.startswith(b"{") or Path(source).suffix.lower() == ".json"


def read_plan_file(path: Path, variant: str | None = None) -> tuple[PlanFile, list[Notice]]:
    """Read and validate a plan file, or one variant of a study's, and warn of its unread keys.

    Raises:
        InputError: If it is not JSON, is of another format, or has a wrong key or value.
    """
    way_out = "Correct the file; docs/plan-file.md describes it."
    try:
        data = json.loads(read_text(path, "the plan file"), object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not a valid plan file: {error}.", way_out) from None
    version = data.get("format") if isinstance(data, dict) else None
    if version != FORMAT:
        if isinstance(version, int) and version > FORMAT:
            way_out = "Upgrade transitplan."
        else:
            way_out = 'A plan file starts with {"format": 1, "directions": ['
        raise InputError(
            f'{path}: its "format" is {json.dumps(version)}, '
            f"and this version reads format {FORMAT}.",
            way_out,
        )
    if isinstance(variants := data.get("variants"), list) and "directions" not in data:
        named = {str(each.get("name")): each for each in variants if isinstance(each, dict)}
        if variant not in named:
            raise InputError(
                f"{path}: it holds the variants {', '.join(named)}.", "Choose one with --variant."
            )
        data |= named[variant]
    warnings = list(key_warnings(path, data))
    with reporting_faults(str(path), way_out):
        return PlanFile.model_validate(data), warnings


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(data := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f'the key "{key}" is given twice')
    return data


def problem_json(problem: Problem) -> Any:
    """A problem as the file holds it."""

    def trimmed(value: Any) -> Any:
        if isinstance(value, dict):
            unused = [key for key, usual in _OPTIONAL.items() if value.get(key) == usual]
            return {key: trimmed(each) for key, each in value.items() if key not in unused}
        return [trimmed(each) for each in value] if isinstance(value, tuple) else _whole(value)

    return trimmed(problem.model_dump())


def plan_json(problem: Problem, plan: Plan) -> dict[str, Any]:
    """A plan as the file holds it."""

    def ids(chosen: tuple[bool, ...]) -> list[str]:
        return [
            station.id
            for station, is_chosen in zip(problem.stations, chosen, strict=True)
            if is_chosen
        ]

    return {
        "offset": _whole(plan.offset),
        "express_stops": ids(plan.stops),
        "overtakes": ids(plan.overtakes),
        "local_dwell": list(map(_whole, plan.local_dwell)),
        "express_dwell": list(map(_whole, plan.express_dwell)),
    }


def cycle_json(problem: Problem, cycle: Cycle) -> dict[str, Any]:
    """A cycle as the file holds it."""
    trains = [
        {
            "pattern": train.pattern,
            "offset": _whole(float(train.offset)),
            "stops": [problem.stations[k].id for k in train.stops],
            "dwells": [_whole(float(dwell)) for dwell in train.dwells],
        }
        for train in cycle.trains
    ]
    return {"period": int(cycle.period), "trains": trains}


def settings_json(settings: PlanSettings) -> dict[str, Any]:
    """The file's `settings`: those that belong to the whole line."""
    return {name: getattr(settings, name) for name in whole_line_settings(settings)}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
