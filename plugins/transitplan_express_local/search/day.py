"""The search of a day: race some starts, anneal the winner, and keep the best that can run."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import cycle
from random import Random
from typing import Self

from transitplan_core import Blocker, DayComparison, judge
from transitplan_express_local.search import band_moves, edge_moves, timing_moves, train_moves
from transitplan_express_local.search.annealing import Annealer, Budget
from transitplan_express_local.search.moves import Departure, Move, Neighbourhood
from transitplan_express_local.search.offsets import in_the_gaps
from transitplan_express_local.search.prices import SearchPrices
from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.search.scoring import Score, Scorer
from transitplan_express_local.search.starts import even_service, nearest_service, regular_service
from transitplan_express_local.search.through_moves import THROUGH_MOVES, through_hours
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import Band, Service

MOVES: Mapping[Move, float] = {
    timing_moves.shift_train: 3.5,
    timing_moves.shift_direction: 3,
    timing_moves.shift_line: 2,
    timing_moves.space_evenly: 2,
    timing_moves.change_interval: 7,
    train_moves.change_ends: 3,
    train_moves.split_train: 1.2,
    train_moves.add_express: 1.5,
    train_moves.join_trains: 0.7,
    train_moves.add_train: 1,
    train_moves.drop_train: 1,
    train_moves.change_pattern: 0.7,
    train_moves.part_directions: 0.5,
    train_moves.stop_or_skip: 3,
    edge_moves.drop_or_restore_trip: 2,
    edge_moves.keep_trip_at_edge: 0.8,
    edge_moves.keep_or_replace_trip: 1.5,
    band_moves.move_border: 4,
    band_moves.split_band: 4,
    band_moves.join_bands: 1,
    band_moves.keep_todays_trips: 0.5,
    band_moves.copy_todays_pattern: 7,
    band_moves.take_proposal: 1,
}

REPAIRS: Mapping[Move, float] = {
    timing_moves.shift_train: 4,
    timing_moves.shift_direction: 3,
    timing_moves.shift_line: 1,
    edge_moves.drop_or_restore_trip: 2,
    edge_moves.keep_trip_at_edge: 1,
    edge_moves.keep_or_replace_trip: 1,
    band_moves.move_border: 4,
}

_FEW_HOURS = 6 * 3600
_RACE = 0.35
"""The share of the work that goes to finding the best start."""

_PATIENCE = 0.15
"""Late in the search, after this share of the work with a broken rule, it goes back to the best."""

_IDLE, _RETRIED = 0.03, 3
"""A search that has fallen back to today's trips for this share of the work, with nothing found,
tries again from each of so many of the best starts in turn."""


@dataclass
class BestService:
    """The best service that the judge has cleared. At first it is today's trips.

    Attributes:
        on_better: Told of each new best.
    """

    scorer: Scorer
    prices: SearchPrices
    today: Score
    seeks_least: bool
    on_better: Callable[[DayComparison], None]
    score: Score | None = None

    @classmethod
    def of(
        cls,
        scorer: Scorer,
        publisher: Publisher,
        seeks_least: bool,
        on_better: Callable[[DayComparison], None],
    ) -> Self:
        """Nothing yet, on a railway."""
        today = scorer.today()
        prices = SearchPrices(scorer, today, seeks_least)
        prices.todays_patterns = publisher.todays_patterns
        return cls(scorer, prices, today, seeks_least, on_better)

    def offer(self, score: Score) -> Sequence[Blocker]:
        """Keep a whole day if it is the best so far. Returns any blockers that the judge finds."""
        best = self.score
        is_better = best is None or self.prices.merit(score) < self.prices.merit(best)
        if self.seeks_least:
            is_better = score.seconds <= self.today.seconds and (
                best is None or score.kilometres < best.kilometres - 1e-6
            )
        if not is_better or not self.prices.keeps_rules(score):
            return ()
        baseline = self.scorer.baseline
        plan = judge(self.scorer.maker.timetable(score.trips, score.placed), baseline)
        comparison = DayComparison(baseline, plan)
        if not plan.blockers and (comparison.saving >= 0 or best is None):
            self.score = score
            self.on_better(comparison)
        return plan.blockers


def search_day(
    publisher: Publisher,
    best: BestService,
    budget: Budget,
    proposals: Sequence[Service] = (),
    given: Service | None = None,
    pinned: Mapping[tuple[int, Routes], frozenset[Departure]] | None = None,
    threads: Executor | None = None,
) -> None:
    """Search, and leave the answer in `best`.

    Args:
        publisher: Which services may be tried.
        best: Takes each service that can run.
        budget: The work.
        proposals: Cycles for single lines, as services of one band.
        given: The user's own start, with its departures chosen. Its bands need not be publishable.
        pinned: Its departures that are held. With any, it is the only start.
        threads: To score moves on.
    """
    scorer, prices = best.scorer, best.prices
    hours = {
        lines: found
        for lines in scorer.railway.corridors()
        if (routes := tuple(route for line in lines for route in line))
        if (found := publisher.hours_of(routes) or through_hours(scorer.railway, routes))
    }
    near = Neighbourhood(
        scorer, publisher, Random(0), Service(), (), 0, 0, proposals, dict(pinned or {})
    )
    start = given or Service()
    trusted = frozenset(map(publisher.form, start.bands)) | frozenset(start.through)
    moves = dict(MOVES if scorer.railway.replaceable.any() or start.bands else {})
    moves |= THROUGH_MOVES if scorer.railway.through else {}
    annealer = Annealer(
        near, hours, moves, lambda s: publisher.allows(s, trusted), prices, budget, threads, REPAIRS
    )
    services = [given] if given else []
    if not pinned:
        best.offer(best.today)
        services += _starts(annealer)
    field = [scorer.whole_day(each) for each in dict.fromkeys(services)]
    for score in field:
        best.offer(score)
    if not hours or not field:
        return

    ranked = _race(annealer, field, best)
    current, others = ranked[0], cycle([each for each in ranked if each.service.bands][:_RETRIED])
    while budget.progress < 1 and not budget.is_cut_short:
        last_sound = last_changed = budget.progress
        for day in annealer.run(current):
            prices.adjust(day, budget.progress)
            last_sound = last_sound if day.excess.any() else budget.progress
            if blockers := best.offer(day):
                current = scorer.whole_day(_without_bands_at(day.service, blockers, near))
                break
            if budget.progress - max(last_sound, 0.75) > _PATIENCE and best.score:
                current = best.score
                break
            last_changed = budget.progress if day.service.bands else last_changed
            if budget.progress - last_changed > _IDLE and best.score is best.today:
                current = next(others, day)
                break


def _without_bands_at(
    service: Service, blockers: Sequence[Blocker], near: Neighbourhood
) -> Service:
    """Give back to today's trips the band nearest to a blocker that the quick checks cannot see."""
    named = {label for blocker in blockers for label in blocker.trips}
    through = tuple(each for each in service.through if each.label not in named)
    if through != service.through or not service.bands:
        return service._replace(through=through if through != service.through else ())
    time = blockers[0].time or 0
    free = [band for band in service.bands if not near.is_pinned(band)]
    nearest = sorted(free, key=lambda band: max(band.start - time, time - band.end))
    return service.with_bands(tuple(nearest[:1]))


def _race(annealer: Annealer, field: list[Score], best: BestService) -> list[Score]:
    """The starts, best first. Each round gives all the same work, and the better half goes on."""
    rounds, share = (len(field) - 1).bit_length(), min(_RACE, 0.04 * len(field))
    beaten: list[Score] = []
    for number in range(rounds):
        for place, score in enumerate(field):
            until = share * (number + (place + 1) / len(field)) / rounds
            for day in annealer.run(score, until, heat=0.3):
                field[place] = day
                best.offer(day)
        field, half = sorted(field, key=best.prices.total), -(-len(field) // 2)
        field, beaten = field[:half], field[half:] + beaten
    return field + beaten


def _starts(annealer: Annealer) -> list[Service]:
    """Today's trips, even all-stop service, the service nearest to today's, and each proposal."""
    near, corridors = annealer.near, list(annealer.hours)
    regular = regular_service(near.publisher, [line for lines in corridors for line in lines])
    today, total = near.scorer.today(), annealer.prices.total
    for band in regular.bands:  # new trains cannot always be as close to others as today's are
        alone = near.scorer.whole_day(regular._replace(bands=(band,)))
        if alone.excess.any() or total(alone) > total(today) + annealer.prices.trip:
            regular = regular.with_bands((band,))
    even = even_service(near.publisher, corridors, near.scorer.todays_loads)
    evened = {route for band in even.bands for route in band.routes}
    shared = tuple(band for band in regular.bands if not evened.isdisjoint(band.routes))
    services = [regular, regular.with_bands(shared, *even.bands)]
    # Over many hours, the borders between such bands cost more than the moves can soon mend.
    if all(end - start <= _FEW_HOURS for start, end in annealer.hours.values()):
        services.append(nearest_service(near.publisher, corridors))
    for proposal in near.proposals:
        (proposed,) = proposal.bands
        lines = next(each for each in corridors if proposed.routes in each)
        first, last = annealer.hours[lines]
        band = Band(max(first, proposed.start), min(last, proposed.end), (), ())
        service, band = band_moves.with_proposal(replace(near, service=Service()), proposal, band)
        services.append(service.with_bands((), band))
    return [_timed(annealer, each) for each in services]


def _timed(annealer: Annealer, wanted: Service) -> Service:
    """As many of a service's bands as may be tried, with open departures in the longest gaps."""
    service = wanted._replace(bands=())
    for band in wanted.bands:
        if annealer.allows(service.with_bands((), band)):
            service = service.with_bands((), in_the_gaps(annealer.near.scorer, service, band))
    return service
