"""`day`: the best service that the search finds for a whole day."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from transitplan_core import DayComparison, InputError, available_cores
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult, result_of
from transitplan_express_local.planning.proposals import propose_services
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.search.annealing import AT_ONCE, Budget
from transitplan_express_local.search.day import BestService, search_day
from transitplan_express_local.search.moves import pinned_in
from transitplan_express_local.search.publishing import Publisher, PublishingRules
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.service import Service

_WORK = ((0, 3000), (60, 15_000), (600, 60_000))
"""The work for so many trips that may be replaced, and in proportion between those."""


def plan_day(question: DayQuestion[DayPlanSettings], watcher: Watcher | None = None) -> DayResult:
    """Search from today's trips, and from any service in the settings."""
    given = question.settings.service
    start = None if given is None else read_service(given, question.railway)
    return search_service(question, watcher, start, holds_pins=False)


def search_service(
    question: DayQuestion[DayPlanSettings],
    watcher: Watcher | None = None,
    start: Service | None = None,
    holds_pins: bool = True,
    timed: Service | None = None,
) -> DayResult:
    """Propose cycles, search over services, and place and judge the best.

    Args:
        question: The railway.
        watcher: Follows the search, and may stop it.
        start: A service to start from, besides today's trips.
        holds_pins: Whether the departures that it states are held, with their bands. It is then
            the only start, and is given back as it is if nothing better can run.
        timed: The start with its open departures chosen, if that has been done.

    Raises:
        InputError: If the start cannot be timed, or no service was found within a limit that
            today's trips break.
    """
    settings, watcher = question.settings, watcher or Watcher()
    trips = question.railway.replaceable.sum() + len(question.railway.through)
    work = float(np.interp(trips, *np.transpose(_WORK)))
    budget = Budget.of(settings.effort * work, watcher.interrupted, settings.time_limit)
    form = {name: getattr(settings, name) for name in PublishingRules.__dataclass_fields__}
    form.update(stop=question.stop, skip=question.skip)
    publisher = Publisher(question.railway, PublishingRules(**form))
    given = start and time_service(question, timed or start, effort=0)
    pinned = pinned_in(start) if start and holds_pins else {}
    proposals = propose_services(question, publisher, budget, watcher)

    def tell(comparison: DayComparison) -> None:
        watcher.improve_day(comparison.saving)

    watcher.begin("Searching the day")
    watcher.track(lambda: budget.progress)
    best = BestService.of(question.scorer, publisher, settings.train_km == "least", tell)
    cores = min(settings.threads or available_cores(), AT_ONCE)
    with ThreadPoolExecutor(cores) if cores > 1 else nullcontext() as threads:
        search_day(publisher, best, budget.from_now(), proposals, given, pinned, threads)
    if best.score is None and not (given and pinned):
        raise _nothing_found(question)
    return result_of(
        question, best.score.service if best.score else given or Service(), ending=budget.ending
    )


def _nothing_found(question: DayQuestion[DayPlanSettings]) -> InputError:
    """Only a limit below today's can leave the search with nothing."""
    settings, today = question.settings, question.baseline.today.resources
    limits = []
    if settings.max_fleet and settings.max_fleet < today.fleet:
        limits.append(f"--max-fleet {settings.max_fleet}, where today needs {today.fleet}")
    if question.baseline.limits.more_kilometres < 0:
        limits.append(f"--train-km {settings.train_km}")
    return InputError(
        f"`day` cannot honour {' and '.join(limits)}: it found no such service without a blocker.",
        "Raise that, relax --longest-interval or --capacity, or give more --effort.",
    )
