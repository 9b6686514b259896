"""Loading the decomposition's kernels, which is done before any clock starts."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

from transitplan_core import announcing, load_kernels
from transitplan_express_local.model.problem import Link, Problem, Rules, StationRules
from transitplan_express_local.paper.solvers.decomposition.search import exercise
from transitplan_express_local.paper.solvers.feasibility import plans_of
from transitplan_express_local.paper.solvers.run import Run, Watcher
from transitplan_express_local.paper.solvers.task import Effort, Task


class _NotCached(Exception):
    """A kernel would have to be compiled."""


def tiny_problem() -> Problem:
    """Enough to call a kernel on."""
    stations = [StationRules(id=str(k), min_dwell=30) for k in range(3)]
    demand = [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
    links = [Link(run=60)] * 2
    return Problem(stations=stations, links=links, demand=demand, rules=Rules(period=300))


@cache
def warm_up() -> None:
    """Load the kernels from their cache, or compile them, by running each once."""
    problem = tiny_problem()
    task = Task((problem,))
    exercise(Run(task, Effort(time_limit=math.inf), Watcher()), plans_of(problem))


def load_watched(
    warm_ups: Sequence[Callable[[], object]], watcher: Watcher, cores: int | None = None
) -> None:
    """The host's `load_kernels`, with any compiling shown to a watcher."""

    def progress(done: int, total: int) -> None:
        if done:
            watcher.step()
        else:
            watcher.compiling(True)
            watcher.begin("Compiling", total)
        if done == total:
            watcher.compiling(False)

    load_kernels(warm_ups, progress, cores)


@contextmanager
def loading_kernels() -> Iterator[None]:
    """Load the kernels from their cache on another thread, during a block that compiles nothing.

    Compiling, and any failure, is left to `solve.prepare`, where the user is told of it.
    """

    def give_up(compiling: bool) -> None:
        if compiling:
            raise _NotCached

    def load() -> None:
        with announcing(give_up):
            warm_up()

    with ThreadPoolExecutor(1) as loader:
        loader.submit(load)
        yield
