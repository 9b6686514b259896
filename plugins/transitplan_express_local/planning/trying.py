"""`try`: choosing what a service leaves open, or saying why it cannot be timed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from transitplan_core import InputError
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult, result_of
from transitplan_express_local.planning.departures import Untimed, first_timing, leaving_as_today
from transitplan_express_local.planning.refusals import check_through_trips, refusal
from transitplan_express_local.search import timing_moves
from transitplan_express_local.search.annealing import Annealer, Budget
from transitplan_express_local.search.moves import Move, Neighbourhood, pinned_in
from transitplan_express_local.search.prices import SearchPrices
from transitplan_express_local.search.publishing import Publisher, PublishingRules
from transitplan_express_local.search.scoring import Score
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.service import Service

_MOVES: dict[Move, float] = {
    timing_moves.shift_train: 4,
    timing_moves.shift_direction: 2,
    timing_moves.shift_line: 1,
    timing_moves.space_evenly: 1,
}
_WORK_A_DEPARTURE, _MOST_WORK = 130, 20_000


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
    if not sources:
        raise InputError("There is no service to try.", "Name a SERVICE.toml after the feed.")
    sources = [each for n, each in enumerate(sources) if each not in sources[:n]]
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
        effort: A factor on the work. With 0, they are today's or evenly spread.
        watcher: May stop the search.

    Raises:
        InputError: If it breaks a pin, or no departures were found at which every train has a path.
    """
    _check_pins(question, service)
    check_through_trips(question, service)
    scorer, like_today = question.scorer, leaving_as_today(question.railway, service)
    timed = first_timing(scorer, service)
    other = first_timing(scorer, like_today) if like_today != service else None
    if not isinstance(timed, Service) and not isinstance(other, Service):
        other = first_timing(scorer, service, may_start_late=True)
    starts = [each for each in (timed, other) if isinstance(each, Service)]
    if isinstance(timed, Untimed) and not starts:
        raise refusal(question, timed)
    if service.is_pinned:
        return service
    return _for_the_riders(question, service, starts, effort, watcher)


def _for_the_riders(
    question: DayQuestion[TrySettings],
    given: Service,
    starts: Sequence[Service],
    effort: float,
    watcher: Watcher | None,
) -> Service:
    """The best departures found from some timings. Any that break no rule come first."""
    scorer, pinned = question.scorer, pinned_in(given)
    scores = list(filter(None, map(scorer.whole_day, starts)))
    spans = {}
    for lines in question.railway.corridors():
        if bands := [b for b in given.bands if any(set(b.routes) & set(line) for line in lines)]:
            spans[lines] = min(band.start for band in bands), max(band.end for band in bands)
    free = sum(t.leaves[way] is None for b in given.bands for t in b.trains for way in t.directions)
    prices = SearchPrices(scorer, scorer.today())
    nearest = min(scores, key=lambda score: score.kilometres)
    prices.be_strict(nearest, slack=free * question.railway.today.kilometres.max())

    def rank(score: Score) -> tuple[int, float]:
        is_too_far = score.kilometres > question.baseline.limits.more_kilometres + 1e-7
        return int(np.count_nonzero(score.excess) + is_too_far), prices.total(score)

    best = min(scores, key=rank)
    if not effort:
        return best.service
    publisher = Publisher(question.railway, PublishingRules())
    near = Neighbourhood(scorer, publisher, Random(0), best.service, (), 0, 0, pinned=pinned)
    work = effort * min(_WORK_A_DEPARTURE * free, _MOST_WORK)
    budget = Budget.of(work, (watcher or Watcher()).interrupted, question.settings.time_limit)
    days = Annealer(near, spans, _MOVES, lambda _: True, prices, budget).run(best)
    return min([best, *(day for day in days if not len(day.placed.failed))], key=rank).service


def _check_pins(question: DayQuestion[TrySettings], service: Service) -> None:
    railway = question.railway
    faults: dict[str, None] = {}
    for pattern, routes, way in railway.runs(service) if question.stop or question.skip else ():
        skipped = railway.skipped(service.pattern(pattern), routes, way)
        inside = {railway.tracks.stations[k].id for k in railway.tracks.stations_along(way)[1:-1]}
        broken = [("runs through", "--stop", each) for each in skipped & question.stop]
        if skipped:
            broken += [("stops at", "--skip", each) for each in question.skip & inside - skipped]
        for does, option, station in sorted(broken):
            name = railway.name(station)
            faults[f'Pattern "{pattern}" {does} {name}, against {option}.'] = None
    if faults:
        raise InputError("\n".join(faults), "Change the pattern, or the option.")
