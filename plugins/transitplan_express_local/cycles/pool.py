"""The threads of a search, and its clock. What a job returns does not depend on either."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal, Self, TypeVar

import numpy as np

from transitplan_core import available_cores
from transitplan_express_local.paper.solvers.run import Watcher

Ending = Literal["finished", "time", "interrupted"]
Outcome = TypeVar("Outcome")

_GLANCE_SECONDS = 0.02
"""How often the clock and Ctrl-C are looked at."""


class WorkerPool:
    """Runs jobs on all cores, until the time limit or Ctrl-C.

    Attributes:
        halt: One flag, which the kernels watch.
        ending: `finished` unless some work was cut short.
    """

    def __init__(
        self, watcher: Watcher, threads: int | None = None, time_limit: float = math.inf
    ) -> None:
        self.watcher, self.threads = watcher, threads
        self.halt = np.zeros(1, np.bool_)
        self.ending: Ending = "finished"
        self._started, self._time_limit = time.perf_counter(), time_limit
        self._executor = ThreadPoolExecutor(threads or available_cores())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.halt[0] = True
        self._executor.shutdown(cancel_futures=True)

    @property
    def seconds(self) -> float:
        """Since the search began."""
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """Until the time limit."""
        return max(0.0, self._time_limit - self.seconds)

    def must_stop(self) -> bool:
        """Whether the time is up or the user has interrupted. If so, the kernels are told."""
        if self.watcher.interrupted.is_set():
            self.ending, self.halt[0] = "interrupted", True
        elif not self.seconds_left:
            self.ending, self.halt[0] = "time", True
        return bool(self.halt[0])

    def run(self, jobs: Iterable[Callable[[], Outcome]]) -> Iterator[Outcome]:
        """What the jobs return, in their order. None is started once the search must stop."""
        if self.must_stop():
            return
        for future in [self._executor.submit(job) for job in jobs]:
            while not wait([future], _GLANCE_SECONDS).done:
                self.must_stop()
            yield future.result()
