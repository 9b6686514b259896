"""`try`: choosing what a service leaves open, or saying why it cannot be timed."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult, result_of
from transitplan_express_local.search import timing_moves
from transitplan_express_local.search.annealing import Annealer, Budget
from transitplan_express_local.search.moves import Move, Neighbourhood, pinned_in
from transitplan_express_local.search.offsets import with_offsets
from transitplan_express_local.search.prices import SearchPrices
from transitplan_express_local.search.publishing import Publisher, PublishingRules
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.service import Band, Service
from transitplan_express_local.service.trips import TripList
from transitplan_express_local.service.words import clock, hours, interval

_MOVES: dict[Move, float] = {
    timing_moves.shift_train: 4,
    timing_moves.shift_direction: 2,
    timing_moves.shift_line: 1,
    timing_moves.space_evenly: 1,
}
_WORK_A_DEPARTURE, _MOST_WORK = 130, 20_000
_STATIONS_TRIED = 6
_LONGER = (1.1, 1.25, 1.5, 2, 3, 4, 6)


def try_services(
    question: DayQuestion[TrySettings],
    sources: Sequence[str | Path | Mapping[str, Any]],
    watcher: Watcher | None = None,
) -> list[DayResult]:
    """Read, time and judge each of some service files.

    Raises:
        InputError: With the slips of all the files, or for the first that cannot be timed.
    """
    if question.settings.train_km == "least":
        raise InputError("--train-km least is for `day`.", "Give a share such as 110%, or none.")
    services, slips, results = [], [], []
    for source in sources:
        try:
            services.append(read_service(source, question.railway))
        except InputError as error:
            slips.append(error)
    if slips:
        raise InputError("\n".join(each.problem for each in slips), slips[-1].way_out)
    names = [Path("service" if isinstance(each, Mapping) else each).stem for each in sources]
    for source, name, service in zip(sources, names, services, strict=True):
        (watcher or Watcher()).begin(f"Timing {name}")
        try:
            timed = time_service(question, service, question.settings.effort, watcher)
        except InputError as error:
            place = "" if isinstance(source, Mapping) else f"{source}: "
            raise InputError(place + error.problem, error.way_out) from None
        results.append(result_of(question, timed, name if names.count(name) == 1 else str(source)))
    return results


def time_service(
    question: DayQuestion[TrySettings],
    service: Service,
    effort: float = 1,
    watcher: Watcher | None = None,
) -> Service:
    """A service with its open departures chosen for the riders. What it states is never changed.

    Args:
        question: The railway.
        service: From `read_service`.
        effort: A factor on the work. With 0, they are the first at which it can be timed.
        watcher: May stop the search.

    Raises:
        InputError: If it breaks a pin, or no departures were found at which every train has a path.
    """
    _check_pins(question, service)
    if service.is_pinned:
        placed = question.maker.place(trips := question.maker.trip_list(service))
        if len(placed.failed):
            time = trips.leaves[placed.failed[0] - len(trips.staying)]
            routes = question.maker.kinds[trips.kinds[placed.failed[0] - len(trips.staying)]].routes
            band = next(
                b for b in service.bands if b.start <= time < b.end and routes[0] in b.routes
            )
            raise _untimed(question, service.with_bands((band,)), band)
        return service
    timed, random = service, Random(0)
    for band in service.bands:
        found = with_offsets(question.scorer, timed.with_bands((band,)), band, random)
        if found is None:
            raise _untimed(question, timed.with_bands((band,)), band)
        timed = timed.with_bands((band,), found)
    return _for_the_riders(question, service, timed, effort, watcher) if effort else timed


def _for_the_riders(
    question: DayQuestion[TrySettings],
    given: Service,
    timed: Service,
    effort: float,
    watcher: Watcher | None,
) -> Service:
    scorer, pinned = question.scorer, pinned_in(given)
    today, best = scorer.today(), scorer.whole_day(timed)
    if best is None:
        return time_service(question, timed)
    spans = {}
    for lines in question.railway.corridors():
        if bands := [b for b in given.bands if any(set(b.routes) & set(line) for line in lines)]:
            spans[lines] = min(band.start for band in bands), max(band.end for band in bands)
    free = sum(t.leaves[way] is None for b in given.bands for t in b.trains for way in t.directions)
    prices = SearchPrices(scorer, today)
    prices.be_strict(best, slack=free * question.railway.today.kilometres.max())
    publisher = Publisher(question.railway, PublishingRules())
    near = Neighbourhood(scorer, publisher, Random(0), timed, (), 0, 0, pinned=pinned)
    work = effort * min(_WORK_A_DEPARTURE * free, _MOST_WORK)
    budget = Budget.of(work, (watcher or Watcher()).interrupted, question.settings.time_limit)
    days = Annealer(near, spans, _MOVES, lambda _: True, prices, budget).run(best)
    return min([best, *days], key=prices.total).service


def _check_pins(question: DayQuestion[TrySettings], service: Service) -> None:
    railway = question.railway
    for band in service.bands if question.stop or question.skip else ():
        for train in band.trains:
            way = railway.way_of(train, train.directions[0]) or ()
            skipped = railway.skipped(service.pattern(train.pattern), train.routes, way)
            inside = {
                railway.tracks.stations[k].id for k in railway.tracks.stations_along(way)[1:-1]
            }
            broken = [("runs through", "--stop", each) for each in skipped & question.stop]
            if skipped:
                broken += [
                    ("stops at", "--skip", each) for each in question.skip & inside - skipped
                ]
            for does, option, station in sorted(broken):
                raise InputError(
                    f'Pattern "{train.pattern}" {does} {railway.name(station)}, against {option}.',
                    "Change the pattern, or the option.",
                )


def _untimed(question: DayQuestion[TrySettings], others: Service, band: Band) -> InputError:
    """A conflict of a band with its open departures spread evenly, and what would make it fit."""
    maker, railway, spread = question.maker, question.railway, band
    for place, train in enumerate(band.trains):
        later = place * train.every // len(band.trains) // railway.step * railway.step
        for way in (way for way in train.directions if train.leaves[way] is None):
            train = train.leaving(way, band.start + later % (band.end - band.start))
        spread = spread.with_train(place, train)
    trips = maker.trip_list(others.with_bands((), spread))
    placed = maker.place(trips)
    if not len(placed.failed):
        return InputError(f"The band {hours(band)} could not be timed.", "Pin its departures.")
    calls, (call, other) = placed.calls, placed.clashes[placed.failed[0]].tolist()
    trains = [_train_in_words(question, trips, int(calls.trip[each])) for each in (call, other)]
    place_name = railway.tracks.stations[calls.station[call]].name
    is_head_on = (
        calls.link[call] >= 0 and calls.link[other] == railway.tracks.opposite[calls.link[call]]
    )
    where = (
        f"meet on the single track from {railway.tracks.link_name(calls.link[call])}"
        if is_head_on
        else f"conflict at {place_name}"
    )
    first, last = calls.bounds[placed.failed[0] :][:2].tolist()
    ours = np.arange(first + 1, min(call + 2, last - 1))
    stops = calls.station[ours[calls.stops[ours]]][::-1][:_STATIONS_TRIED].tolist()
    remedies = [
        *_longer_interval(question, others, band),
        *_passing_track(question, others, band, stops),
    ]
    if (unpinned := Publisher.form(band)) != band and _fits(question, others, unpinned):
        remedies.append("with its departures left open")
    way_out = (
        f"It fits {', or '.join(remedies)}."
        if remedies
        else (
            "No longer interval or single passing track was found to be enough. Try fewer trains, "
            "patterns that are more alike, or other hours."
        )
    )
    return InputError(
        f"The band {hours(band)} cannot be timed: {trains[0]} and {trains[1]} {where} at about "
        f"{clock(calls.arrival[call] // 60 * 60)}.",
        way_out,
    )


def _train_in_words(question: DayQuestion[TrySettings], trips: TripList, place: int) -> str:
    today, tracks = question.railway.today, question.railway.tracks
    if place < len(trips.staying):
        return f"today's {today.trips[trips.staying[place]].label}"
    new = place - len(trips.staying)
    kind = question.maker.kinds[trips.kinds[new]]
    origin = tracks.stations[tracks.starts[kind.way[0]]].name
    return f"the {clock(trips.leaves[new])} {kind.pattern} from {origin}"


def _fits(question: DayQuestion[TrySettings], others: Service, band: Band) -> bool:
    return with_offsets(question.scorer, others, band, Random(0), restarts=3) is not None


def _longer_interval(
    question: DayQuestion[TrySettings], others: Service, band: Band
) -> Iterator[str]:
    shortest = min(train.every for train in band.trains)
    for every in sorted({round(shortest * factor / 60) * 60 for factor in _LONGER}):
        trains = tuple(t._replace(every=t.every * every // shortest) for t in band.trains)
        if every > shortest and _fits(question, others, band._replace(trains=trains)):
            yield f"with a longer interval, every {interval(every)} for {interval(shortest)}"
            return


def _passing_track(
    question: DayQuestion[TrySettings], others: Service, band: Band, near: list[int]
) -> Iterator[str]:
    """One passing track near the conflict, or else the fewest that were found to do."""
    placer, tracks = question.maker.placer, question.railway.tracks
    known = placer.rules

    def fits_with(stations: list[int]) -> bool:
        can_pass = known.can_pass.copy()
        can_pass[tracks.platforms[0][np.isin(tracks.starts, stations)]] = True
        placer.rules = known._replace(can_pass=can_pass)
        try:
            return _fits(question, others, band)
        finally:
            placer.rules = known

    ways = (question.railway.way_of(train, train.directions[0]) or () for train in band.trains)
    needed = list(dict.fromkeys(k for way in ways for k in tracks.stations_along(way)[1:-1]))
    if not fits_with(needed):
        return
    if (one := next((k for k in near if fits_with([k])), None)) is not None:
        needed = [one]
    else:
        for station in list(needed):
            fewer = [k for k in needed if k != station]
            needed = fewer if fits_with(fewer) else needed
    names = " and ".join(tracks.stations[k].name for k in needed)
    yield f"with a passing track at {names} (name any that it has in --passing)"
