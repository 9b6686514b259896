"""The MILP methods: `direct`, and the paper's guided branch-and-cut (section IV.B).

Both start with the same first plan to beat and give the solver the same settings, so they differ
only in the branching. `guided` branches on the overtakes, quietest station first, and bounds each
node by its relaxation. At a leaf, the solver's own branch-and-cut settles the stops. It takes
nothing from the decomposition.
"""

import math
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from transitplan_express_local.paper.solvers.engines import ENGINES, Subproblem
from transitplan_express_local.paper.solvers.milp_model import Model
from transitplan_express_local.paper.solvers.run import Halted, Run

_SOLVER_NOISE = 1e-7
"""How far, as a share of the total time, a solver's tolerances may put its value from ours."""


class _Node(NamedTuple):
    fixed: Mapping[int, int]
    bound: float


def direct(run: Run) -> None:
    """Hand the whole MILP to the solver."""
    solver = _Solver(run)
    run.prove(solver.solve({}, relaxed=False, elsewhere=math.inf))


def guided(run: Run) -> None:
    """Branch on the overtakes, quietest station first, and let the solver settle each leaf.

    Solvers offer no branching priorities, so the tree over the overtakes is kept here. A node is
    bounded by its relaxation, and pruned once that cannot beat the best plan.
    """
    solver = _Solver(run)
    order = _branching_order(solver.model)
    depth_first = run.effort.order == "depth"
    nodes = deque([_Node({}, solver.solve({}, relaxed=True))])
    settled = math.inf  # the lowest bound of a leaf that is done
    while nodes:
        run.prove(min(settled, *(node.bound for node in nodes)))
        node = nodes.pop() if depth_first else nodes.popleft()
        if node.bound >= run.cutoff:
            continue
        if len(node.fixed) == len(order):
            elsewhere = min([settled, *(other.bound for other in nodes)])
            settled = min(settled, solver.solve(node.fixed, relaxed=False, elsewhere=elsewhere))
            continue
        children = [{**node.fixed, order[len(node.fixed)]: value} for value in (0, 1)]
        bounded = [_Node(fixed, solver.solve(fixed, relaxed=True)) for fixed in children]
        nodes.extend(sorted(bounded, key=lambda child: child.bound, reverse=depth_first))
    run.prove(settled)


def _branching_order(model: Model) -> list[int]:
    """The columns of the undecided overtakes, by their station's boardings and alightings."""
    ranked = []
    for timetable in model.timetables:
        riders = timetable.problem.riders
        volumes = riders.sum(axis=0) + riders.sum(axis=1)
        for volume, overtake in zip(volumes, timetable.overtakes, strict=True):
            if not isinstance(overtake, int):
                ranked.append((volume, model.program.column(overtake)))
    return [column for _, column in sorted(ranked)]


class _Solver:
    """Runs an engine on a thread, while this one collects its plans and watches the clock."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.model = Model(run.task, run.check_clock)
        self._engine = ENGINES[run.effort.solver](self.model.program.matrix, run.effort.threads)

    def solve(self, fixed: Mapping[int, int], relaxed: bool, elsewhere: float = -math.inf) -> float:
        """A lower bound on the plans with some columns fixed, having offered the best of them.

        Args:
            elsewhere: A bound on all other plans, so that progress can be reported.
        """
        run, engine = self._run, self._engine
        run.check_clock()
        engine.bound = -math.inf
        limits = run.cutoff, run.seconds_left, run.tolerance, run.effort.gap
        subproblem = Subproblem(fixed, relaxed, *limits)
        worker = ThreadPoolExecutor(1)
        future = worker.submit(engine.solve, subproblem)
        try:
            while not wait([future], timeout=0.05).done:
                self._collect(elsewhere)
                run.check_clock()
        finally:
            if not future.done():
                engine.stop()
                wait([future], timeout=0.4)  # if it takes longer, it ends in the background
            worker.shutdown(wait=False)
            self._collect(elsewhere)
        if not future.result():
            run.check_clock()
            raise Halted("time")
        return engine.bound + (0 if relaxed else _SOLVER_NOISE * run.scale)

    def _collect(self, elsewhere: float) -> None:
        while self._engine.solutions:
            self._run.offer(self.model.plans(self._engine.solutions.popleft()))
        self._run.prove(min(self._engine.bound, elsewhere))
