"""Laying a plan file's problems on the line of a feed, so that its plans can be written there."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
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
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.links import unlisted_dwells
from transitplan_express_local.model.fleet import return_time

_FASTER = 0.02
"""By this share a file's all-stop train may be faster than the feed's without a warning."""


def on_feed(brief: Brief, source: Any) -> Brief:
    """A plan file's brief, with each direction's line in a feed.

    The routes, the date and the window are the file's, unless the settings give others.

    Raises:
        InputError: If the feed has no line with the file's stations.
    """
    header = brief.header
    stored = {
        "route": header.get("routes"),
        "date": header.get("date"),
        "window": header.get("window"),
    }
    values = {name: value for name, value in stored.items() if value}
    settings = LineSettings.parse(values | brief.settings.values_for(LineSettings))
    network = open_network(source, settings)
    lines = [_line_for(network, settings, case) for case in brief.cases]
    cases = [
        replace(
            case,
            line=line,
            problem=case.problem.with_stations(unlisted_dwell=unlisted_dwells(line, case.problem)),
        )
        for case, line in zip(brief.cases, lines, strict=True)
    ]
    where = {
        "routes": list(lines[0].routes),
        "date": str(network.date),
        "window": [format_clock(network.window.start), format_clock(network.window.end)],
    }
    faster = (text for each in zip(cases, lines, strict=True) for text in _if_faster(*each))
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


def _if_faster(case: Case, line: Line) -> Iterator[str]:
    """A saving that rests on trains faster than today's is not the timetable's doing."""
    quickest = np.full(len(line.stations) - 1, np.inf)
    for trip in line.running_trips:
        for here, there in pairwise(trip.calls):
            if here.stops and there.stops:
                k = line.position[here.station]
                leaves = there.departure if k < len(quickest) - 1 else there.arrival
                quickest[k] = min(quickest[k], leaves - here.departure)
    planned, today = return_time(case.problem, 0, len(quickest)), float(quickest.sum())
    if planned < (1 - _FASTER) * today < np.inf:
        yield Notice(
            "faster-than-today",
            f"Direction {case.direction}: the plan file's all-stop train takes {planned:.0f} s, "
            f"and none of the feed's could take under {today:.0f} s. "
            "So some of the saving rests on faster trains.",
            "caution",
        )
