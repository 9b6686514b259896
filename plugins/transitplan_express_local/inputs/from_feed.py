"""A brief from a feed and its ridership."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from transitplan_core import (
    Host,
    InputError,
    Line,
    Network,
    Notice,
    Ridership,
    StationIndex,
    format_clock,
    overtaking_stations,
)
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.candidates import rank_candidates
from transitplan_express_local.inputs.choices import given_times, with_choices
from transitplan_express_local.inputs.cycle_choices import with_cycle_choices
from transitplan_express_local.inputs.day_limits import todays_timetable
from transitplan_express_local.inputs.defaults import (
    default_periods,
    default_rules,
    with_todays_separations,
)
from transitplan_express_local.inputs.faults import CHANGE_THE_SETTING, reporting_faults
from transitplan_express_local.inputs.fit import Fit
from transitplan_express_local.inputs.links import link_times
from transitplan_express_local.inputs.quickest import least_times, no_quicker_than
from transitplan_express_local.inputs.replay import replay
from transitplan_express_local.inputs.settings import ImproveSettings, PlanSettings
from transitplan_express_local.inputs.today import SEVERAL, service_span
from transitplan_express_local.model.problem import (
    Floats,
    Problem,
    Rules,
    Scenario,
    StationRules,
    mean_demand,
)
from transitplan_express_local.model.rescaling import rescaled
from transitplan_express_local.paper.solvers.size import least_bytes

_COMFORTABLE_BYTES = 2**28
_MOST_NAMED = 6
_UNEVEN = 1.4
_COARSER_STEPS = (30, 60)
_LEAST_TRUSTED_FIRST = ("estimated", "fitted", "counted")


def brief_from_lines(
    host: Host, network: Network, lines: Sequence[Line], settings: PlanSettings
) -> Brief:
    """Derive a problem for each direction of a line.

    Raises:
        InputError: If the demand cannot be read, or the settings do not fit the line.
    """
    if settings.demand_weights and len(settings.demand_weights) != len(settings.demand):
        raise InputError(
            f"There are {len(settings.demand_weights)} --demand-weights "
            f"for {len(settings.demand)} demand files.",
            "Give one weight for each file, in the same order.",
        )
    index = network.index.among(station for line in lines for station in line.stations)
    riderships = host.read_demand(network, lines, settings)
    coupled = settings.same_stops or settings.max_fleet is not None
    fits = [Fit(network, line) for line in lines]

    def derived(step: int) -> list[Case]:
        stepped = settings.model_copy(update={"step": step})
        if settings.period:
            periods = [settings.period] * len(lines)
        else:
            periods = default_periods(lines, step, coupled)
        cases = []
        for number, (fit, period) in enumerate(zip(fits, periods, strict=True)):
            with reporting_faults(f"Direction {fit.line.direction}", CHANGE_THE_SETTING):
                scenarios = _scenarios(riderships, number, period, settings)
                case = _case(network, lines, fit, period, scenarios, stepped, index)
                cases.append(_keeping_trains_at(case, riderships[0].unmentioned))
        return cases

    cases = derived(settings.step)
    for step in () if settings.given("step") else _COARSER_STEPS:
        if max(least_bytes(case.problem) for case in cases) > _COMFORTABLE_BYTES:
            note = (
                f"The step is {step} s, "
                "since with so long a period a finer one needs too much memory."
            )
            with suppress(InputError):  # a value that was given lies off this step
                cases = [replace(case, notes=(*case.notes, note)) for case in derived(step)]

    bases = {ridership.basis for ridership in riderships}
    header = {
        "routes": list(lines[0].routes),
        "date": str(network.date),
        "window": [format_clock(network.window.start), format_clock(network.window.end)],
        "demand_basis": min(bases, key=_LEAST_TRUSTED_FIRST.index),
    }
    warnings = [
        *_feed_warnings(network, lines),
        *(warning for each in riderships for warning in each.warnings),
        *_warnings(fits, settings),
        *_left_out_expresses(lines),
        *_uneven_service(lines),
        *_passing_suggestion(lines, settings, index),
    ]
    return Brief(
        host,
        lines[0].name,
        tuple(cases),
        settings,
        index,
        header,
        network,
        tuple(riderships),
        tuple(dict.fromkeys(warnings)),
    )


def _keeping_trains_at(case: Case, unmentioned: frozenset[str]) -> Case:
    """The case with no train skipping a station of unknown riders, or turning short of one.

    `--skip` lets a station go.
    """
    stations = case.problem.stations
    kept = frozenset(s.id for s in stations if s.id in unmentioned and s.express != "skip")
    problem = case.problem.with_stations(
        express=["stop" if each.id in kept else each.express for each in stations],
        turnback=[each.turnback and not kept for each in stations],
    )
    return replace(case, problem=problem, unmentioned=kept)


def _feed_warnings(network: Network, lines: Sequence[Line]) -> Iterator[str]:
    """The network's warnings. Each station of the line with no position is in just one."""
    way_out = "Correct stops.txt, or give --accelerate and --brake."
    unplaced = {s.id: s.name for line in lines for s in line.stations if s.latitude is None}
    for warning in map(Notice.of, network.warnings):
        if warning.code == "unusable-position" and warning.stations[0] in unplaced:
            del unplaced[warning.stations[0]]
            warning = warning.reworded(f"{warning} {way_out}")
        yield warning
    if unplaced:
        yield Notice(
            "stations-without-position",
            f"{len(unplaced)} of the stations, such as {min(unplaced.values())}, "
            f"have no usable position, so their distances are guessed. {way_out}",
            "caution",
            stations=sorted(unplaced),
        )


def _passing_suggestion(
    lines: Sequence[Line], settings: PlanSettings, index: StationIndex
) -> Iterator[str]:
    if any(map(settings.given, ("passing", "passing_0", "passing_1"))) or settings.passing:
        return
    found = {station for line in lines for station in overtaking_stations(line)}
    if names := [station.name for station in index.stations.values() if station.id in found]:
        places = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} stations"
        yield Notice(
            "passing-tracks-unused",
            f"Today's trains overtake at {places}, but the plan has no passing track. "
            "Give --passing today to let it overtake there too.",
            "caution",
            stations=sorted(found),
        )


def _warnings(fits: Sequence[Fit], settings: PlanSettings) -> Iterator[str]:
    lines = [fit.line for fit in fits]
    for fit in fits:
        if labels := [trip.label for trip in fit.seen.mistyped]:
            trips = f"trip {labels[0]}"
            if len(labels) > 1:
                trips = f"{len(labels)} trips, such as {labels[0]},"
            yield Notice(
                "mistyped-time",
                f"Direction {fit.line.direction}: a time of {trips} is over ten minutes "
                "from the other trains', and was left out of the derived times. "
                "Check it in stop_times.txt.",
                "caution",
                trips=[trip.id for trip in fit.seen.mistyped],
            )
    for line in lines:
        if twins := len(line.running_trips) - len({trip.calls for trip in line.running_trips}):
            yield Notice(
                "trips-with-same-times",
                f"Direction {line.direction}: "
                f"{twins} of the window's trips have the very times of another, "
                "and each counts as a train. "
                "If two calendars overlap, choose another --date or give --period.",
                "caution",
            )
        if slow := line.slow_trips:
            yield Notice(
                "slow-trips",
                f"Direction {line.direction}: {len(slow)} of the window's trips, "
                f'such as "{slow[0].id}", take far longer than others with the same stops, '
                "and each counts as a train. "
                "If they are buses, give them a trip_route_type of 3 in trips.txt.",
                "caution",
                trips=[trip.id for trip in slow],
            )
    if settings.direction == "both" and len(lines) == 1:
        yield Notice(
            "one-direction-only",
            f"Only direction {lines[0].direction} has trains in the window. "
            "If the way back is another route, name both with --route.",
            "caution",
        )


def _left_out_expresses(lines: Sequence[Line]) -> Iterator[str]:
    others = (trip for line in lines for trip in line.other_trips if trip.start in line.window)
    routes = {trip.route for trip in others if trip.is_express and not trip.leaves_line}
    if routes := routes - set(lines[0].routes):
        every = ",".join([*lines[0].routes, *sorted(routes)])
        yield Notice(
            "expresses-left-out",
            f"Route {', '.join(sorted(routes))} runs expresses along this line. Riders can use "
            f"them, but they stay as they are. To plan them too, give --route {every}.",
            "caution",
        )


def _uneven_service(lines: Sequence[Line]) -> Iterator[str]:
    """A railway that runs more trains in one half of the window probably has more riders then."""
    for line in lines:
        span = service_span(line)
        early = sum(trip.start < (span.start + span.end) / 2 for trip in line.running_trips)
        late = len(line.running_trips) - early
        if abs(early - late) >= SEVERAL and max(early, late) >= _UNEVEN * min(early, late):
            yield Notice(
                "uneven-service",
                f"Direction {line.direction}: today has {early} trains in the first half of the "
                f"window and {late} in the second. The model spreads riders evenly, so it "
                "overrates a plan that evens the trains out. Choose a steadier --window.",
                "caution",
            )


def _matrix(riders: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, riders.round(9).tolist()))


def _scenarios(
    riderships: Sequence[Ridership], number: int, period: int, settings: PlanSettings
) -> tuple[Scenario, ...]:
    names = [ridership.name for ridership in riderships]
    weights = settings.demand_weights or [1.0] * len(riderships)
    return tuple(
        Scenario(
            name=each.name if names.count(each.name) == 1 else f"{each.name} ({place})",
            weight=weight,
            demand=_matrix(rescaled(each.riders[number], 3600, period)),
        )
        for place, (each, weight) in enumerate(zip(riderships, weights, strict=True), start=1)
    )


def _case(
    network: Network,
    lines: Sequence[Line],
    fit: Fit,
    period: int,
    scenarios: tuple[Scenario, ...],
    settings: PlanSettings,
    index: StationIndex,
) -> Case:
    line, step = fit.line, settings.step
    given = given_times(settings, index, list(line.position), step)
    longest = min(settings.max_express_dwell, settings.max_local_dwell, period // 3) // step * step
    times = link_times(fit, given, step, longest)
    rules, notes = default_rules(settings, period, max(times.min_dwells[1:]))
    if not settings.period and not isinstance(settings, ImproveSettings):
        notes.insert(0, f"The period of {period} s keeps today's train-kilometres.")
    if times.smoothed:
        notes.append(
            f"Links that the feed's rounding leaves too quick ({times.smoothed}) "
            "were smoothed by distance."
        )
    problem = Problem(
        stations=tuple(
            StationRules(id=station.id, name=station.name, min_dwell=dwell, unlisted_dwell=unlisted)
            for station, dwell, unlisted in zip(
                line.stations, times.min_dwells, times.unlisted_dwells, strict=True
            )
        ),
        links=times.links,
        demand=_matrix(mean_demand(scenarios)),
        rules=Rules(**rules),
        scenarios=scenarios if len(scenarios) > 1 else (),
    )
    if not any("given" in each for each in times.sources.values()):
        problem, slowed = no_quicker_than(problem, least_times(todays_timetable(network), line))
        notes += slowed
    candidates = rank_candidates(problem, network, line)
    if isinstance(settings, ImproveSettings):
        problem = with_cycle_choices(problem, line.direction, settings, index, lines)
    problem = with_choices(problem, line.direction, settings, index, candidates, line)
    problem, lowered = with_todays_separations(problem, line, settings)
    return Case(
        line.direction,
        problem,
        candidates,
        line,
        times.sources,
        (*line.notes, *notes, *lowered),
        replay=replay(fit, problem),
    )
