"""Sharing a kernel's independent items between threads. The results do not depend on how."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Self

import numpy as np

from transitplan_core import available_cores
from transitplan_express_local.model.problem import Ints

_WORTH_A_THREAD = 400_000
"""The least work, in additions, that repays handing it to another thread."""


class Team:
    """The calling thread and some helpers. The kernels release the interpreter's lock."""

    def __init__(self, threads: int | None) -> None:
        self._size = threads or available_cores()
        self._helpers = ThreadPoolExecutor(max(1, self._size - 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._helpers.shutdown()

    def share(self, job: Callable[[int, int], None], work: Ints) -> None:
        """Call `job(start, stop)` on ranges that cover the items, given their cumulative work.

        No two ranges share a start, so a job may use it to pick scratch space of its own.
        """
        if not len(work):
            return
        parts = min(self._size, int(work[-1]) // _WORTH_A_THREAD)
        if parts < 2:
            job(0, len(work))
            return
        cuts = np.searchsorted(work, work[-1] * np.arange(1, parts) / parts, side="right")
        mine, *others = pairwise(sorted({0, *cuts.tolist(), len(work)}))
        futures = [self._helpers.submit(job, *each) for each in others]
        job(*mine)
        for future in futures:
            future.result()
