"""Laying a plan file's problems on the line of a feed, so that its plans can be written there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from transitplan_core import (
    InputError,
    Line,
    LineSettings,
    Network,
    Notice,
    extract_lines,
    format_clock,
    open_network,
    values_from,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.choices import passing_tracks
from transitplan_express_local.inputs.cycle_choices import listing_today, with_turnbacks
from transitplan_express_local.inputs.faults import CHANGE_THE_SETTING, reporting_faults
from transitplan_express_local.inputs.fit import Fit
from transitplan_express_local.inputs.links import unlisted_dwells
from transitplan_express_local.inputs.settings import CycleLimits
from transitplan_express_local.model.fleet import return_time

_KEYS = {"routes": "route", "date": "date", "window": "window"}
"""The setting that each of these keys of a plan file gives."""

_FASTER = 0.02
"""By this share a file's all-stop train may be faster than the feed's without a warning."""


def on_feed(brief: Brief, path: Path, source: Any) -> Brief:
    """The brief of the plan file at `path`, with each direction's line in a feed.

    The routes, the date and the window are the file's, unless the settings give others.

    Raises:
        InputError: If the feed has no line with the file's stations.
    """
    header = brief.header
    given = brief.settings.values_for(LineSettings)
    stored = {
        key: header[key] for key, name in _KEYS.items() if header.get(key) and name not in given
    }
    values = {_KEYS[key]: value for key, value in stored.items()}
    settings = LineSettings.parse(values | given, dict.fromkeys(values, str(path)))
    with values_from(path, {key: getattr(settings, _KEYS[key]) for key in stored}):
        network = open_network(source, settings)
        lines = [_line_for(network, settings, case) for case in brief.cases]
    cases = [
        _on_line(brief, case, line, lines) for case, line in zip(brief.cases, lines, strict=True)
    ]
    where = {
        "routes": list(lines[0].routes),
        "date": str(network.date),
        "window": [format_clock(network.window.start), format_clock(network.window.end)],
    }
    faster = (
        text for each in zip(cases, lines, strict=True) for text in _if_faster(network, *each)
    )
    return replace(
        brief,
        name=lines[0].name,
        cases=tuple(cases),
        header={**header, **where},
        network=network,
        warnings=(*brief.warnings, *network.warnings, *faster),
    )


def _line_for(network: Network, settings: LineSettings, case: Case) -> Line:
    ids = [station.id for station in case.problem.stations]
    ends = {"from_": ids[0], "to": ids[-1], "direction": "both"}
    lines = extract_lines(network, settings.model_copy(update=ends))
    fault = "no train of the window runs that way"
    for line in lines:
        if list(line.position) == ids:
            return replace(line, direction=case.direction)
        if line.position.get(ids[0], 0) < line.position.get(ids[-1], len(ids)):
            odd = sorted(set(ids) ^ set(line.position))
            fault = f"only one of them has {', '.join(odd[:5])}" if odd else "their order differs"
    raise InputError(
        f"{network.feed.name}: its line is not the plan file's ({case.label}): {fault}.",
        "Give the feed that the plan was made from, with its --route, --date and --window.",
    )


def _on_line(brief: Brief, case: Case, line: Line, lines: Sequence[Line]) -> Case:
    """A case on its line, which also shows what `today` stands for in the settings."""
    settings, asking = brief.settings, listing_today(brief.settings)
    problem = case.problem.with_stations(unlisted_dwell=unlisted_dwells(line, case.problem))
    if any(name.startswith("passing") for name in asking):
        tracks = passing_tracks(problem, case.direction, settings, brief.index, line)
        with reporting_faults(f"Direction {case.direction}", CHANGE_THE_SETTING):
            problem = problem.with_stations(passing=[s.id in tracks for s in problem.stations])
    if "turnback" in asking and isinstance(settings, CycleLimits):
        problem = with_turnbacks(problem, settings, brief.index, lines)
    return replace(case, line=line, problem=problem)


def _quickest_all_stop(network: Network, line: Line) -> float:
    """The seconds of the quickest runs and dwells seen, or those that a planner would derive.

    The second is less where every train that stops at some station waits there to be overtaken.
    """
    runs, dwells = np.full((2, len(line.stations) - 1), np.inf)
    for trip in line.running_trips:
        for here, there in pairwise(trip.calls):
            k = line.position[here.station]
            if here.stops and there.stops:
                runs[k] = min(runs[k], there.arrival - here.departure)
            if there.stops and there is not trip.calls[-1]:
                dwells[k] = min(dwells[k], there.departure - there.arrival)
    return float(min(runs.sum() + dwells[:-1].sum(), Fit(network, line).links.sum()))


def _if_faster(network: Network, case: Case, line: Line) -> Iterator[str]:
    """A saving that rests on trains faster than today's is not the timetable's doing."""
    planned = return_time(case.problem, 0, case.problem.size - 1)
    if planned < (1 - _FASTER) * (today := _quickest_all_stop(network, line)):
        yield Notice(
            "faster-than-today",
            f"Direction {case.direction}: the plan file's all-stop train takes {planned:.0f} s, "
            f"and none of the feed's could take under {today:.0f} s. "
            "So some of the saving rests on faster trains.",
            "caution",
        )
