"""Settings that name stations: passing tracks, pins, and per-station times."""

from collections.abc import Sequence

import numpy as np

from transitplan_core import InputError, Line, StationIndex
from transitplan_express_local.inputs.candidates import Candidate
from transitplan_express_local.inputs.cycle_choices import (
    express_platforms,
    lists_today,
    without_today,
)
from transitplan_express_local.inputs.losses import Given
from transitplan_express_local.inputs.settings import PlanSettings, flag
from transitplan_express_local.model.problem import Floats, Problem


def given_times(
    settings: PlanSettings, index: StationIndex, stations: Sequence[str], step: int
) -> Given:
    """The dwells and stop losses that the user gave, for the stations of one direction.

    `accelerate` is for the link that leaves a station, and `brake` for the link that reaches it.

    Raises:
        InputError: If a value is off the step, or names no station.
    """

    def values(name: str) -> Floats:
        usual = np.nan
        by_station: dict[str, float] = {}
        for entry in getattr(settings, name):
            station, _, text = entry.rpartition("=")
            seconds = int(text)
            if off := seconds % step:
                raise InputError(
                    f"{flag(name)} {entry}: it is off the {step} s step.",
                    f"Use {seconds - off} or {seconds - off + step}, or another --step.",
                )
            if station:
                by_station |= dict.fromkeys(index.resolve([station], flag(name)), seconds)
            else:
                usual = seconds
        return np.array([by_station.get(each, usual) for each in stations], np.float64)

    return Given(values("min_dwell"), values("accelerate")[:-1], values("brake")[1:])


def with_choices(
    problem: Problem,
    direction: int,
    settings: PlanSettings,
    index: StationIndex,
    candidates: Sequence[Candidate],
    line: Line | None = None,
) -> Problem:
    """The problem with the passing tracks and the pins. `--passing` replaces a plan file's.

    Args:
        line: The feed's line, which `--passing today` needs.

    Raises:
        InputError: If a setting names no station, or one is in both `--stop` and `--skip`.
    """
    ids = [station.id for station in problem.stations]
    inner = set(ids[1:-1])
    tracks = passing_tracks(problem, direction, settings, index, line)

    def pinned(name: str) -> frozenset[str]:
        listed = index.listed(getattr(settings, name), f"--{name}")
        return listed & inner if len(listed) == len(index.stations) else listed

    stops, skips, overtakes = pinned("stop"), pinned("skip"), pinned("overtake")
    if both := sorted(stops & skips):
        raise InputError(
            f"{index.stations[both[0]].name} is in both --stop and --skip.", "Take it out of one."
        )
    if settings.stop_at_candidates:
        stops |= {candidate.station for candidate in candidates} - skips
    pins = dict.fromkeys(stops, "stop") | dict.fromkeys(skips, "skip")
    return problem.with_stations(
        passing=[each in tracks for each in ids],
        express=[pins.get(station.id, station.express) for station in problem.stations],
        must_overtake=[s.must_overtake or s.id in overtakes for s in problem.stations],
    )


def passing_tracks(
    problem: Problem,
    direction: int,
    settings: PlanSettings,
    index: StationIndex,
    line: Line | None,
) -> frozenset[str]:
    """The ids of the passing stations. Without a line, a problem's own stand for today's."""
    inner = {station.id for station in problem.stations[1:-1]}
    own = {station.id for station in problem.stations if station.passing}
    keeps_own = not settings.given("passing")
    if line is None:
        lists = {name: getattr(settings, name) for name in ("passing", f"passing_{direction}")}
        named = {name: without_today(entries, index) for name, entries in lists.items()}
        keeps_own |= named != lists
        tracks = index.passing(settings.model_copy(update=named), direction) & inner
    else:
        express_track = [k for k, link in enumerate(problem.links) if link.express_track]
        tracks = index.passing(settings, direction, line, express_track) & inner
        if lists_today(settings.passing):
            tracks |= express_platforms(line, problem)
    return tracks | own if keeps_own else tracks
