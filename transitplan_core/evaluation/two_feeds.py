"""Two feeds, judged as `compare` is asked to: with a network's riders, or with one line's."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from transitplan_core.arrays import Floats
from transitplan_core.day_settings import DaySettings
from transitplan_core.demand.day import Demand
from transitplan_core.demand.ridership import Ridership
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.evaluation.from_settings import baseline_for, running_routes
from transitplan_core.evaluation.journeys import line_loads
from transitplan_core.evaluation.judge import judge
from transitplan_core.evaluation.results import Blocker, Judgement
from transitplan_core.evaluation.rules.words import clock
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.notices import Notice
from transitplan_core.timetable.day import DayTimetable
from transitplan_core.timetable.separations import Separations
from transitplan_core.timetable.trips import Trip

Timetables = Sequence[DayTimetable]


def as_a_share(train_km: float, network: Network, today: DayTimetable) -> str:
    """Kilometres an hour in each direction, as a share of today's in the window, such as `110%`."""
    window, leaves = network.window, today.leaves
    ours = today.of_routes(running_routes(network, today))
    hours = (min(window.end, leaves[ours].max()) - max(window.start, leaves[ours].min())) / 3600
    todays = today.kilometres[ours & (leaves >= window.start) & (leaves < window.end)].sum()
    return f"{100 * train_km * 2 * hours / todays:f}%" if todays and hours > 0 else "100%"


def compare_days(
    network: Network, timetables: Timetables, demand: Demand, settings: DaySettings
) -> DayComparison:
    """Judge the second timetable against the first, with the riders of the whole network."""
    baseline = baseline_for(network, timetables[0], demand, settings)
    return DayComparison(baseline, judge(timetables[1], baseline))


def compare_trains(
    network: Network,
    timetables: Timetables,
    lines: tuple[Sequence[Line], Sequence[Line]],
    ridership: Ridership,
    settings: DaySettings,
) -> DayComparison:
    """Judge the whole day's trains, under the limits that a planner of one window keeps to.

    Those are the usual separations, half a trip more in each direction, a fleet that grows with
    the train-kilometres and need not fall below today's, and the loads of the line's own riders.
    """
    names = ("min_departure_gap", "min_headway", "min_clearance")
    usual = {name: getattr(Separations, name) for name in names if getattr(settings, name) is None}
    baseline = baseline_for(network, timetables[0], None, settings.model_copy(update=usual))
    limits, fleet = baseline.limits, baseline.today.resources.fleet
    share = float((settings.train_km or "100%").replace("least", "100%")[:-1]) / 100
    most = limits.max_fleet or ceil(fleet * share - 1e-6)
    margin = sum(line.kilometres[-1] for line in lines[0]) / 2
    limits = replace(
        limits,
        max_fleet=most if most > fleet else None,
        more_kilometres=max(0, limits.more_kilometres) + margin,
    )
    baseline = replace(baseline, limits=limits)
    plan = judge(timetables[1], baseline)
    peaks, blockers = np.zeros(2), list(plan.blockers)
    for old, new, riders in zip(*lines, ridership.riders, strict=True):
        loads = [line_loads(line, baseline.riders.model, old, riders) for line in (old, new)]
        own = [
            [each[trip].max() for trip in line.running_trips if trip in each]
            for line, each in zip((old, new), loads, strict=True)
        ]
        peaks = np.maximum(peaks, [max(each, default=0) for each in own])
        blockers += _too_full(new, loads[0], loads[1], baseline)
    today = _with_peak(baseline.today, peaks[0])
    plan = replace(_with_peak(plan, peaks[1]), blockers=tuple(blockers))
    return DayComparison(replace(baseline, today=today), plan)


def stations_left_out(day: DayComparison, lines: Sequence[Line]) -> list[Notice]:
    """A note if the routes serve stations in the window that are not on the line's one path."""
    today, window = day.today.timetable, day.baseline.window
    in_window = (today.leaves >= window.start) & (today.leaves < window.end)
    calls = today.take(today.of_routes(day.baseline.routes) & in_window).calls
    served = {today.tracks.stations[k].id for k in calls.station[calls.stops].tolist()}
    if not (others := sorted(served.difference(*(line.position for line in lines)))):
        return []
    message = (
        f"The riders are those of {lines[0].label}. For the routes' other stations too "
        f"({len(others)}), give --scope network."
    )
    return [Notice("one-path-compared", message, stations=others)]


def _with_peak(judgement: Judgement, load: float) -> Judgement:
    return replace(judgement, resources=replace(judgement.resources, peak_load=float(load)))


def _too_full(
    line: Line, before: Mapping[Trip, Floats], after: Mapping[Trip, Floats], baseline: Baseline
) -> Iterator[Blocker]:
    """A blocker for each train that is over its capacity, and over today's fullest."""
    fullest = max((loads.max() for loads in before.values()), default=0)
    _, capacities = baseline.riders.sizes.of([trip.route for trip in after])
    for (trip, loads), capacity in zip(after.items(), capacities, strict=True):
        if loads.max() > max(capacity, fullest) + 0.01:
            station = line.stations[int(loads.argmax())]
            time = next(call.departure for call in trip.calls if call.station == station.id)
            limit = "its capacity of" if capacity >= fullest else "today's fullest,"
            problem = (
                f"{trip.label} leaves {station.name} at {clock(time)} with {loads.max():,.0f} "
                f"riders, over {limit} {max(capacity, fullest):,.0f}."
            )
            way_out = "If the trains hold more, raise --capacity."
            yield Blocker("capacity", problem, way_out, (trip.label,), station.id, time)
