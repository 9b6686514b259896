"""Running HiGHS, on whichever thread."""

from typing import Any

import highspy


def run_highs(highs: Any, threads: int | None) -> None:
    """Solve the loaded model on at most `threads` threads; None leaves the number to HiGHS.

    HiGHS starts a pool of workers for each thread that calls it. The pool is shut down here, as
    highspy's own threaded solve does: one that outlives its thread can deadlock on Windows, and
    one of another size would make the next solve fail.
    """
    highs.setOptionValue("threads", threads or 0)
    try:
        highs.run()
    finally:
        highspy.Highs.resetThreadScheduler(False)
