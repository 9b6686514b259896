"""Reading the plan file, and writing its problem and plan. docs/plan-file.md has the format."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from transitplan_core import InputError, did_you_mean, read_text
from transitplan_express_local.inputs.faults import reporting_faults
from transitplan_express_local.model.problem import Problem, Validated
from transitplan_express_local.paper.plan import Plan

FORMAT = 1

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
        for station in (*self.express_stops, *self.overtakes):
            if station not in ids:
                hint = did_you_mean(station, ids)
                fault = f'the plan names "{station}", which is no station\'s id.{hint}'
                raise ValueError(fault.removesuffix("."))
        stops, overtakes = (
            tuple(each in chosen for each in ids) for chosen in (self.express_stops, self.overtakes)
        )
        return Plan(self.offset, stops, overtakes, self.local_dwell, self.express_dwell)


class StoredDirection(_Open):
    """One entry of `directions`."""

    direction: Literal[0, 1] | None = None
    problem: Problem
    plan: StoredPlan | None = None

    @model_validator(mode="after")
    def _plan_fits(self) -> Self:
        if self.plan:
            self.plan.on(self.problem)
        return self


class PlanFile(_Open):
    """What is read of a plan file."""

    routes: tuple[str, ...] | None = None
    date: str | None = None
    window: tuple[str, str] | None = None
    demand_basis: Literal["counted", "fitted", "estimated"] | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    directions: Annotated[tuple[StoredDirection, ...], Field(min_length=1, max_length=2)]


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


def read_plan_file(path: Path, variant: str | None = None) -> PlanFile:
    """Read and validate a plan file, or one variant of a study's.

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
    with reporting_faults(str(path), way_out):
        return PlanFile.model_validate(data)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f'the key "{max(keys, key=keys.count)}" is given twice')
    return dict(pairs)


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


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
