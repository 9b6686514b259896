"""The same riders an hour, counted over another period."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transitplan_express_local.model.problem import Floats, Problem


def rescaled(riders: ArrayLike, old_period: float, new_period: float) -> Floats:
    """Riders who come in one period, as those who come in another. Both are in seconds."""
    return np.asarray(riders, np.float64) * (new_period / old_period)


def demand_for_period(problem: Problem, period: int) -> dict[str, Any]:
    """A problem's `demand` and `scenarios` at another period, for `Problem.replace`."""

    def matrix(riders: ArrayLike) -> Any:
        return rescaled(riders, problem.rules.period, period).tolist()

    scenarios = [each.replace(demand=matrix(each.demand)) for each in problem.scenarios]
    return {"demand": matrix(problem.demand), "scenarios": scenarios}
