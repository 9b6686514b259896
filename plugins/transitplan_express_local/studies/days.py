"""Searches for several networks' best days, on this machine or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from transitplan_core import Demand, Feed, Host, InputError, available_cores
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.paper.solvers.loading import load_watched
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day import plan_day
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult, result_of
from transitplan_express_local.planning.figures import tidy
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.search.warm_up import WARM_UPS
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.saving import service_data
from transitplan_express_local.studies.ranking import BestDay
from transitplan_express_local.studies.workers import on_cluster, on_threads


class DayJob(NamedTuple):
    """All that one network's search needs, so that a worker reads no file.

    Attributes:
        settings: With the network's routes and the date.
        saved: An earlier run's answer, which is taken if it is judged the same again.
    """

    feed: Feed
    demand: Demand
    settings: DayPlanSettings
    saved: BestDay | None = None


class DayFound(NamedTuple):
    """A job's answer, with whatever to know before trusting it."""

    best: BestDay
    warnings: tuple[str, ...]
    is_resumed: bool


def try_day(job: DayJob, watcher: Watcher | None = None) -> DayFound | InputError | None:
    """The best day, or why there is none; None if it was interrupted with nothing found."""
    try:
        question = DayQuestion.read(Host(installed=False), job.feed, job.settings, None, job.demand)
        if job.saved:
            with suppress(InputError):
                service = time_service(
                    question, read_service(job.saved.service, question.railway), 0
                )
                result = result_of(question, service, ending=job.saved.ending)
                if not result.blockers and abs(result.saving - job.saved.saving) < 1e-6:
                    return DayFound(_best_day(result), result.warnings, True)
        result = plan_day(question, watcher)
        return DayFound(_best_day(result), result.warnings, False)
    except InputError as error:
        return error.with_traceback(None)
    except KeyboardInterrupt:
        return None


def search_days(
    jobs: Sequence[DayJob], activity: str, watcher: Watcher, scheduler: str | None = None
) -> Iterator[tuple[int, DayFound | InputError]]:
    """Search some networks side by side.

    Args:
        jobs: One for each.
        activity: What the watcher is told that they are for.
        watcher: Counts them, and can interrupt.
        scheduler: The address of a Dask scheduler; None uses this machine's cores.

    Yields:
        Each job's place and its answer, as they finish. An interrupt leaves the rest out.

    Raises:
        InputError: If the cluster cannot be reached, has no workers, or fails.
    """
    if not jobs or watcher.interrupted.is_set():
        return
    given = jobs[0].settings.threads
    cores = given or available_cores()
    threads = {"threads": (given or 1) if scheduler else max(1, cores // len(jobs))}
    calls = [
        partial(try_day, job._replace(settings=job.settings.model_copy(update=threads)))
        for job in jobs
    ]
    if scheduler:
        answers = on_cluster(calls, watcher, scheduler)
    else:
        load_watched(WARM_UPS, watcher, given)
        answers = on_threads(calls, watcher, cores)
    watcher.begin(activity, len(jobs))
    for place, answer in answers:
        watcher.step()
        if answer is not None:
            yield place, answer


def _best_day(result: DayResult) -> BestDay:
    comparison = result.comparison
    return BestDay(
        tidy(comparison.mean_seconds("today")),
        tidy(comparison.mean_seconds("plan")),
        round(result.saving, 8) + 0.0,
        result.advice,
        comparison.today.resources.fleet,
        comparison.plan.resources.fleet,
        result.ending,
        service_data(result.service, result.question.railway),
    )
