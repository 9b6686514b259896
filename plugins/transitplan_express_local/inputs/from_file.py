"""A brief from a plan file, with whatever the settings change in it."""

from pathlib import Path

import numpy as np

from transitplan_core import DemandSettings, Host, InputError, Notice, Station, StationIndex
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.candidates import rank_candidates
from transitplan_express_local.inputs.choices import given_times, with_choices
from transitplan_express_local.inputs.cycle_choices import listing_today, with_cycle_choices
from transitplan_express_local.inputs.faults import CHANGE_THE_SETTING, reporting_faults
from transitplan_express_local.inputs.planfile import read_plan_file
from transitplan_express_local.inputs.settings import (
    CycleLimits,
    ImproveSettings,
    PlanSettings,
    StoredSettings,
    flag,
    whole_line_settings,
)
from transitplan_express_local.model.problem import Problem, Rules, StationRules
from transitplan_express_local.model.rescaling import demand_for_period

_FOR_THE_LINE = ("route", "from_", "to", "date", "window")
_FOR_THE_DEMAND = ("demand_weights", *DemandSettings.model_fields)


def brief_from_file(
    host: Host, path: Path, settings: PlanSettings, has_feed: bool = False
) -> Brief:
    """Read a plan file. A setting that was given replaces the file's.

    Args:
        has_feed: Whether it is for a feed, in which the settings may then choose the line.

    Raises:
        InputError: If the file is not a valid plan file, or the settings do not fit it.
    """
    file, warnings = read_plan_file(path, settings.variant)
    stored = ImproveSettings.parse(file.settings, dict.fromkeys(file.settings, str(path)))
    names = whole_line_settings(settings)
    kept = [name for name in names if stored.given(name) and not settings.given(name)]
    settings = settings.model_copy(update={name: getattr(stored, name) for name in kept})
    index = StationIndex(
        Station(s.id, s.label) for each in file.directions for s in each.problem.stations
    )

    cases = []
    for number, each in enumerate(file.directions):
        direction = number if each.direction is None else each.direction
        if settings.direction in ("both", str(direction)):
            with reporting_faults(f"{path}, direction {direction}", CHANGE_THE_SETTING):
                problem = _overridden(each.problem, settings, index)
                candidates = rank_candidates(problem)
                if isinstance(settings, CycleLimits):
                    problem = with_cycle_choices(problem, direction, settings, index)
                problem = with_choices(problem, direction, settings, index, candidates)
            plan = each.plan.on(problem) if each.plan else None
            cycle = each.cycle.on(problem) if each.cycle else None
            cases.append(Case(direction, problem, candidates, stored=plan, stored_cycle=cycle))
    if not cases:
        raise InputError(
            f"{path}: it has no direction {settings.direction}.", "Leave out --direction."
        )
    if not has_feed and (asking := [flag(name) for name in listing_today(settings)]):
        warnings.append(
            Notice(
                "today-from-plan-file",
                f"A plan file has no timetable, so its own stations stand for `today` "
                f"in {' and '.join(asking)}.",
            )
        )
    unusable = _FOR_THE_DEMAND if has_feed else (*_FOR_THE_LINE, *_FOR_THE_DEMAND)
    if unused := [flag(name) for name in unusable if settings.given(name)]:
        warnings.append(
            Notice(
                "setting-unused",
                f"A plan file holds its own line and demand, so {', '.join(unused)} had no effect.",
                "caution",
            )
        )
    if settings.period and isinstance(settings, StoredSettings) and cases[0].stored_cycle:
        warnings.append(
            Notice(
                "setting-unused",
                'A cycle has its own "period", which --period does not change. Edit it.',
                "caution",
            )
        )
    header = file.model_dump(mode="json", exclude={"settings", "directions"}, exclude_none=True)
    name = " + ".join(file.routes or [path.name])
    return Brief(host, name, tuple(cases), settings, index, header, warnings=tuple(warnings))


def _overridden(problem: Problem, settings: PlanSettings, index: StationIndex) -> Problem:
    """A new period rescales the demand. New dwells and losses leave `run` as it is."""
    changes = {name: getattr(settings, name) for name in Rules.model_fields if settings.given(name)}
    rules = problem.rules.replace(**changes | {"period": settings.period or problem.rules.period})
    given = given_times(settings, index, [station.id for station in problem.stations], rules.step)

    def own(**values: float) -> dict[str, int]:
        return {name: int(value) for name, value in values.items() if not np.isnan(value)}

    losses = zip(problem.links, given.accelerate, given.brake, strict=True)
    return problem.replace(
        stations=[
            s if np.isnan(dwell) else _with_dwell(s, int(dwell))
            for s, dwell in zip(problem.stations, given.min_dwell, strict=True)
        ],
        links=[link.replace(**own(accelerate=a, brake=b)) for link, a, b in losses],
        rules=rules,
        **demand_for_period(problem, rules.period),
    )


def _with_dwell(station: StationRules, min_dwell: int) -> StationRules:
    """Where the feed hid part of the dwell, the part that it listed stays as it was."""
    listed = station.min_dwell - station.unlisted_dwell
    unlisted = max(0, min_dwell - listed) if station.unlisted_dwell else 0
    return station.replace(min_dwell=min_dwell, unlisted_dwell=unlisted)
