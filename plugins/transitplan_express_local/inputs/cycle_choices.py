"""What only `improve` asks of a problem: its turnbacks, express tracks and train-kilometres."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from transitplan_core import InputError, Line, Settings, StationIndex
from transitplan_express_local.inputs.settings import CycleLimits, ImproveSettings
from transitplan_express_local.inputs.today import SEVERAL, kilometres_an_hour, turnback_stations
from transitplan_express_local.model.problem import Problem


def with_cycle_choices(
    problem: Problem,
    direction: int,
    settings: CycleLimits,
    index: StationIndex,
    lines: Sequence[Line] = (),
) -> Problem:
    """The problem with its turnbacks, its links' lengths and express tracks, and its budget.

    Args:
        lines: Every direction of the feed's line. Without any, the problem is a plan file's, and
            keeps whatever the settings do not give.

    Raises:
        InputError: If a setting names no station, or asks a plan file for what it does not hold.
    """
    ids = [station.id for station in problem.stations]
    line = next((each for each in lines if each.direction == direction), None)
    tracks = index.express_links(settings, direction, ids)
    if not settings.given("express_track"):
        tracks |= {k for k, link in enumerate(problem.links) if link.express_track}
    links = [link.replace(express_track=k in tracks) for k, link in enumerate(problem.links)]
    if line:
        lengths = np.diff(line.kilometres).round(6).tolist()
        links = [link.replace(kilometres=km) for link, km in zip(links, lengths, strict=True)]
    problem = problem.replace(links=links)

    if line or settings.given("turnback"):
        problem = with_turnbacks(problem, settings, index, lines)
    if isinstance(settings, ImproveSettings) or settings.train_km:
        problem = problem.with_rules(train_kilometres=_budget(problem, settings, line))
    return problem


def listing_today(settings: Settings) -> list[str]:
    """The fields that were given, with the word `today` among their stations."""
    names = ("passing", "passing_0", "passing_1", "turnback")
    return [name for name in names if settings.given(name) and lists_today(getattr(settings, name))]


def without_today(entries: Sequence[str], index: StationIndex) -> tuple[str, ...]:
    """A list of stations without the word `today`, unless that is a station's id."""
    parts = [part for entry in entries for part in entry.split(",")]
    named = [part for part in parts if part.strip().lower() != "today" or part in index.stations]
    return tuple(entries) if len(named) == len(parts) else (",".join(named),)


def lists_today(entries: Sequence[str]) -> bool:
    """Whether a list of stations includes the word `today`."""
    return any(part.strip().lower() == "today" for entry in entries for part in entry.split(","))


def express_platforms(line: Line, problem: Problem) -> frozenset[str]:
    """The ids of the stations along an express track at which several of the day's expresses stop.

    A train counts only if it skips some station of that track, and so shows that it runs on it.
    """
    within = {
        station.id
        for k, station in enumerate(problem.stations)
        if problem.is_within_express_track(k)
    }
    stops: Counter[str] = Counter()
    for trip in line.trips:
        calls = [call for call in trip.calls if call.station in within]
        if trip.day == 0 and not all(call.stops for call in calls):
            stops.update(call.station for call in calls if call.stops)
    return frozenset(station for station, count in stops.items() if count >= SEVERAL)


def with_turnbacks(
    problem: Problem, settings: CycleLimits, index: StationIndex, lines: Sequence[Line]
) -> Problem:
    """The problem with the turnbacks of `--turnback`. Without lines, its own stand for today's."""
    named = without_today(settings.turnback, index)
    found = index.listed(named, "--turnback")
    if named != settings.turnback:
        own = {station.id for station in problem.stations if station.turnback}
        found |= turnback_stations(lines) if lines else own
    inner = {station.id for station in problem.stations[1:-1]}
    return problem.with_stations(turnback=[s.id in found & inner for s in problem.stations])


def _budget(problem: Problem, settings: CycleLimits, line: Line | None) -> float:
    """In kilometres an hour, for this direction."""
    if line:
        # On the problem's rounded lengths, so that today's own service is within the budget.
        usual = kilometres_an_hour(replace(line, kilometres=tuple(problem.kilometres.tolist())))
    else:
        two_trains = 2 * float(problem.kilometres[-1]) * 3600 / problem.rules.period
        usual = problem.rules.train_kilometres or two_trains
    if isinstance(settings.train_km, float):
        _check_kilometres(settings.train_km, problem, usual)
        return settings.train_km
    if settings.train_km:
        return usual * float(settings.train_km.removesuffix("%")) / 100
    return usual


def _check_kilometres(given: float, problem: Problem, usual: float) -> None:
    if not all(link.kilometres for link in problem.links):
        raise InputError(
            f"--train-km {given:g}: the plan file's links have no lengths.",
            'Give a percentage, such as 110%, or add "kilometres" to every link.',
        )
    if given < problem.kilometres[-1] and given < usual / 2:
        raise InputError(
            f"--train-km {given:g} is in kilometres an hour, and is less than one trip. "
            f"The line runs {usual:,.0f} now.",
            "For a share of that, give a percentage, such as 110%.",
        )
