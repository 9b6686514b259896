"""Running HiGHS, on whichever thread."""

from typing import Any

import numpy as np

from transitplan_express_local.model.problem import Floats


class Unsolved(Exception):
    """HiGHS ran into numerical trouble."""


def run_highs(highs: Any, threads: int | None) -> None:
    """Solve the loaded model on at most `threads` threads; None leaves the number to HiGHS.

    HiGHS starts a pool of workers for each thread that calls it. The pool is shut down here, as
    highspy's own threaded solve does: one that outlives its thread can deadlock on Windows, and
    one of another size would make the next solve fail.
    """
    import highspy

    highs.setOptionValue("threads", threads or 0)
    try:
        highs.run()
    finally:
        highspy.Highs.resetThreadScheduler(False)


def minimise(
    costs: Floats, bounds: tuple[Floats, Floats], rows: Floats, row_bounds: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Solve a small, dense linear programme that is known to have an optimum.

    Args:
        bounds: The lower and the upper bounds of the variables.
        row_bounds: Likewise, of `rows` times the variables.

    Returns:
        The variables, and the rows' duals.

    Raises:
        Unsolved: If HiGHS does not find the optimum.
    """
    import highspy

    count, size = rows.shape
    everything = np.arange(size, dtype=np.int32)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.addVars(size, *bounds)
    highs.changeColsCost(size, everything, costs)
    starts, columns = size * np.arange(count, dtype=np.int32), np.tile(everything, count)
    highs.addRows(count, *row_bounds, rows.size, starts, columns, rows.ravel())
    run_highs(highs, threads=1)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise Unsolved
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)
