"""What the whole written day may use: a brief's rules and settings, in the terms of the judge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from transitplan_core import (
    Baseline,
    DayTimetable,
    Network,
    OperatingLimits,
    QuickCheck,
    Separations,
    read_timetables,
    with_track_settings,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.cycle_choices import without_today
from transitplan_express_local.inputs.defaults import default_periods
from transitplan_express_local.inputs.settings import CycleLimits
from transitplan_express_local.inputs.today import (
    kilometres_an_hour,
    service_span,
    turnback_stations,
)
from transitplan_express_local.model.problem import Floats

MARGIN_TRIPS = 0.5
"""Each direction may run this much of a trip from end to end beyond its train-kilometres."""

_ROUNDING = 1e-6

_timetables: WeakKeyDictionary[Network, DayTimetable] = WeakKeyDictionary()
_measured: WeakKeyDictionary[Network, list[tuple[object, Baseline]]] = WeakKeyDictionary()
"""The baselines of each open network, each with what it was asked for."""


def todays_timetable(network: Network) -> DayTimetable:
    """A network's whole day, which is read once."""
    if network not in _timetables:
        (_timetables[network],) = read_timetables(network)
    return _timetables[network]


def day_baseline(brief: Brief, cases: Sequence[Case]) -> Baseline:
    """Today's whole day, with the limits under which some directions' new trips are judged.

    It has no riders, since those of `plan` and `improve` stay on their line.
    """
    network, routes = brief.network, cases[0].feed_line.routes
    assert network is not None
    known = _measured.setdefault(network, [])
    today = todays_timetable(network)
    limits = with_track_settings(_limits(brief, cases, today), network, today, brief.settings)
    asked = routes, limits, brief.settings.max_fleet
    if found := next((baseline for key, baseline in known if key == asked), None):
        return found
    baseline = Baseline.of(today, routes=routes, window=network.window, limits=limits)
    fleet = baseline.today.resources.fleet
    grown = math.ceil(fleet * budget_growth(cases) * (1 - _ROUNDING))
    if (most := brief.settings.max_fleet or grown) > fleet:
        baseline = replace(baseline, limits=replace(limits, max_fleet=most))
    known[:] = [(asked, baseline), *known[:3]]
    return baseline


def budget_growth(cases: Sequence[Case]) -> float:
    """The budget of `--train-km` over today's train-kilometres, if that is above 1."""
    budget = sum(case.problem.rules.train_kilometres or 0 for case in cases)
    return max(1.0, budget / sum(kilometres_an_hour(case.feed_line) for case in cases))


def window_kilometres(case: Case, cases: Sequence[Case]) -> float:
    """How far a direction's trips are meant to run in the window.

    That is as far as today's, unless a budget of train-kilometres or a period asks otherwise.
    """
    line, rules = case.feed_line, case.problem.rules
    lines = [each.feed_line for each in cases]
    if not line.window_trips:
        return 0.0
    hours, scale = service_span(line).seconds / 3600, line.kilometres[-1]
    if rules.train_kilometres and not case.stored:
        return rules.train_kilometres * hours * scale / float(case.problem.kilometres[-1])
    usual = {
        period for tied in (False, True) for period in default_periods(lines, rules.step, tied)
    }
    if rules.period in usual:
        return line.train_kilometres(line.window_trips)
    return 2 * scale * hours * 3600 / rules.period


def links_of(today: DayTimetable, case: Case) -> list[list[int]]:
    """For each link of a direction's line, the links of the day's map that it is made of."""
    return today.tracks.ways_along(station.id for station in case.problem.stations)


def longest_intervals(baseline: Baseline, case: Case) -> Floats:
    """The most seconds between two departures from each station, in most of the window."""
    line, ways = case.feed_line, links_of(baseline.today.timetable, case)
    allowed = (
        baseline.intervals.usually_allowed(way[0], line.window.start + lead, line.window.end + lead)
        for way, lead in zip(ways, line.lead_times, strict=False)
    )
    return np.array([*allowed, np.inf])


def with_day_limits(brief: Brief) -> Brief:
    """A brief whose cases have the rules of the day that a repeating cycle must keep."""
    if not brief.network:
        return brief
    baseline, found = day_baseline(brief, brief.cases), []
    tracks, position = (
        QuickCheck(baseline).turnback_tracks,
        baseline.today.timetable.tracks.position,
    )
    for case in brief.cases:
        intervals = tuple(longest_intervals(baseline, case).tolist())
        turning = tuple(int(tracks[position[each.id]]) for each in case.problem.stations)
        found.append(replace(case, longest_intervals=intervals, turnback_tracks=turning))
    return replace(brief, cases=tuple(found))


def _limits(brief: Brief, cases: Sequence[Case], today: DayTimetable) -> OperatingLimits:
    separations: dict[int, Separations] = {}
    passing, express_track = set[int](), set[int]()
    for case in cases:
        problem, rules = case.problem, case.problem.rules
        for k, links in enumerate(links_of(today, case)):
            clearance = rules.clearance if k or problem.size == 2 else rules.departure_gap
            own = Separations(rules.departure_gap, rules.headway, clearance)
            separations |= dict.fromkeys(links, own)
            passing.update(links[:1] if k and problem.stations[k].passing else ())
            express_track.update(links if problem.links[k].express_track else ())
    position = today.tracks.position
    return OperatingLimits(
        passing=frozenset(passing),
        express_track=frozenset(express_track),
        separations=separations,
        turnaround=brief.settings.turnaround,
        turnbacks=frozenset(position[each] for each in _named_turnbacks(brief, cases)),
        more_kilometres=_more_kilometres(cases),
        stop_times={position[station]: times for station, times in _given_times(cases)},
        is_one_way=len(cases) == 1,
    )


def _more_kilometres(cases: Sequence[Case]) -> float:
    lines = [case.feed_line for case in cases]
    asked = sum(window_kilometres(case, cases) for case in cases)
    todays = sum(line.train_kilometres(line.window_trips) for line in lines)
    return max(0, asked - todays) + MARGIN_TRIPS * sum(line.kilometres[-1] for line in lines)


def _named_turnbacks(brief: Brief, cases: Sequence[Case]) -> set[str]:
    """The turnbacks that the settings or a plan file name, and today's trips do not just show."""
    allowed = {s.id for case in cases for s in case.problem.stations if s.turnback}
    named = allowed - turnback_stations([case.feed_line for case in cases])
    if isinstance(settings := brief.settings, CycleLimits):
        entries = without_today(settings.turnback, brief.index)
        named |= allowed & brief.index.listed(entries, "--turnback")
    return named


def _given_times(cases: Sequence[Case]) -> Iterator[tuple[str, tuple[float, float, float]]]:
    """Each station's dwell and losses, as far as the user gave them. A plan file gives all."""
    for case in cases:
        problem = case.problem

        def given(name: str, k: int, seconds: int, case: Case = case) -> float:
            return seconds if not case.sources or case.sources[name][k] == "given" else math.nan

        for k, station in enumerate(problem.stations[1:-1], start=1):
            times = (
                given("min_dwell", k, station.min_dwell),
                given("accelerate", k, problem.links[k].accelerate),
                given("brake", k - 1, problem.links[k - 1].brake),
            )
            if not all(map(math.isnan, times)):
                yield station.id, times
