"""Searches for several lines' best cycles, on this machine or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from functools import partial

from transitplan_core import InputError, load_kernels
from transitplan_express_local.cycles.warm_up import WARM_UPS
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.paper.solvers.loading import load_watched
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.improve import search_cycles
from transitplan_express_local.studies.workers import on_cluster

Found = list[CycleDesign] | InputError


def try_search(
    cases: Sequence[Case], settings: ImproveSettings, watcher: Watcher | None = None
) -> Found | None:
    """The cycles, or why there are none; None if it was interrupted with nothing found."""
    try:
        load_kernels(WARM_UPS, cores=1)  # a new worker's compiling is outside the time limit
        return list(search_cycles(cases, settings, watcher or Watcher(), ()))
    except InputError as error:
        return error.with_traceback(None)
    except KeyboardInterrupt:
        return None


def search_all(
    groups: Sequence[Sequence[Case]],
    settings: ImproveSettings,
    activity: str,
    watcher: Watcher,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Found]]:
    """Search for each group of directions that share a service mix.

    On this machine they run one after another, since each search uses every core.

    Args:
        activity: What the watcher is told that they are for.
        scheduler: The address of a Dask scheduler; None uses this machine.

    Yields:
        Each group's place and what was found, as they finish. An interrupt leaves the rest out.

    Raises:
        InputError: If the cluster cannot be reached, has no workers, or fails.
    """
    if not groups or watcher.interrupted.is_set():
        return
    if scheduler:
        # The cases hold the demand already, so a table of it need not travel.
        alone = settings.model_copy(update={"threads": settings.threads or 1, "demand": ()})
        calls = [partial(try_search, cases, alone) for cases in groups]
        answers = on_cluster(calls, watcher, scheduler)
    else:
        answers = _locally(groups, settings, watcher)
    watcher.begin(activity, len(groups))
    for place, answer in answers:
        watcher.step()
        if answer is not None:
            yield place, answer


def _locally(
    groups: Sequence[Sequence[Case]], settings: ImproveSettings, watcher: Watcher
) -> Iterator[tuple[int, Found | None]]:
    load_watched(WARM_UPS, watcher, settings.threads)
    quiet = Watcher(watcher.interrupted)
    for place, cases in enumerate(groups):
        if not watcher.interrupted.is_set():
            yield place, try_search(cases, settings, quiet)
