"""Running each kernel of the search once, which loads it from its cache or compiles it."""

from functools import cache

import numpy as np

from transitplan_express_local.cycles.kernel_input import KernelProblem
from transitplan_express_local.cycles.mixes import LOCAL_PATTERN, TrainSpec
from transitplan_express_local.cycles.timing import SearchEffort, Timetabler
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.paper.solvers import loading

_EFFORT = SearchEffort(width=4, holds=(1,), most_held=1, moves=1)


def _timetabler(direction: KernelProblem) -> Timetabler:
    problem = direction.problem
    local = TrainSpec(LOCAL_PATTERN, 0, problem.size - 1)
    inputs = direction.inputs([local], problem.rules.period, skip_stop=False)
    return Timetabler(inputs, np.zeros(1, np.bool_))


@cache
def _beam() -> None:
    _timetabler(KernelProblem(loading.tiny_problem(), None, 0)).beam(_EFFORT)


@cache
def _polish() -> None:
    direction = KernelProblem(loading.tiny_problem(), None, 0)
    cycle = Cycle.all_stop(direction.problem, direction.problem.rules.period, 1)
    _timetabler(direction).polish(direction.timetable(cycle.trains), _EFFORT)


WARM_UPS = (_beam, _polish, loading.warm_up)
"""For all the kernels of a search and of its proven seed, the slowest to compile first."""
