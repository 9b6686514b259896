"""HiGHS and SCIP behind one small interface. `solve` runs on a worker thread.

The matrix goes to the solver directly. Pyomo's solver interfaces take over the terminal and Ctrl-C,
and cannot be stopped while they load a model. The settings put the effort into the proof: no
heuristics, and few cuts. HiGHS also goes without restarts and strong branching.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import highspy
import numpy as np

from transitplan_core import InputError
from transitplan_express_local.paper.milp.program import Matrix
from transitplan_express_local.paper.solvers.highs import run_highs

_FOR_PROOF = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_root_presolve_only": True,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 2,
}
"""Every solve starts with a good plan to beat, so HiGHS's effort goes to the proof.

`direct` and the leaves of `guided` get the same settings, and differ only in the branching.
"""


@dataclass(frozen=True)
class Subproblem:
    """The model with some columns fixed, and the limits on solving it.

    Attributes:
        fixed: Values for some of the columns.
        relaxed: Whether to drop integrality.
        cutoff: Solutions above this are of no interest.
        absolute_gap: The solver may stop once within this, or within `relative_gap`.
    """

    fixed: Mapping[int, int]
    relaxed: bool
    cutoff: float
    seconds: float
    absolute_gap: float
    relative_gap: float


class Engine(ABC):
    """A solver with a model loaded.

    Attributes:
        threads: The most that the solver may use; None leaves that to it. SCIP uses one.
        bound: The lower bound of the current solve; infinite if nothing beats the cutoff.
        solutions: Those found and not yet collected.
    """

    def __init__(self, matrix: Matrix, threads: int | None) -> None:
        self.matrix, self.threads = matrix, threads
        self.bound = -math.inf
        self.solutions: deque[Sequence[float]] = deque()
        self.stopping = threading.Event()

    @abstractmethod
    def solve(self, subproblem: Subproblem) -> bool:
        """Returns whether the solve ran to its end."""

    def stop(self) -> None:
        """Ask, from another thread, that the solve end soon."""
        self.stopping.set()

    def _column_bounds(self, subproblem: Subproblem) -> tuple[Any, Any]:
        lower, upper = np.array(self.matrix.lower, float), np.array(self.matrix.upper, float)
        for column, value in subproblem.fixed.items():
            lower[column] = upper[column] = value
        return lower, upper


class Highs(Engine):
    """The relaxation stays loaded, so that each node starts from the basis of the one before."""

    _relaxation: Any = None

    def solve(self, subproblem: Subproblem) -> bool:
        if subproblem.relaxed:
            highs = self._relaxation = self._relaxation or self._load(integral=False)
        else:
            highs = self._load(integral=True)
            self._prepare_search(highs, subproblem)
        count = len(self.matrix.lower)
        highs.changeColsBounds(
            count, np.arange(count, dtype=np.int32), *self._column_bounds(subproblem)
        )
        # The limit counts all the solves of one model.
        highs.setOptionValue("time_limit", highs.getRunTime() + subproblem.seconds)
        highs.setOptionValue("objective_bound", subproblem.cutoff)
        run_highs(highs, self.threads)

        status, info = highs.getModelStatus(), highs.getInfo()
        statuses = highspy.HighsModelStatus
        hopeless = statuses.kInfeasible, statuses.kUnboundedOrInfeasible, statuses.kObjectiveBound
        if status in hopeless:
            self.bound = math.inf
            return True
        if subproblem.relaxed:
            if status == statuses.kOptimal:
                self.bound = info.objective_function_value
        elif status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
            self.bound = max(self.bound, info.mip_dual_bound)
            if highs.getSolution().value_valid:
                self.solutions.append(highs.getSolution().col_value)
        return bool(status == statuses.kOptimal)

    def _load(self, integral: bool) -> Any:
        matrix, lp = self.matrix, highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(matrix.lower), len(matrix.row_lower)
        lp.col_cost_, lp.offset_ = matrix.cost, matrix.constant
        lp.col_lower_, lp.col_upper_ = matrix.lower, matrix.upper
        lp.row_lower_, lp.row_upper_ = matrix.row_lower, matrix.row_upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.row_start, matrix.columns
        lp.a_matrix_.value_ = matrix.values
        if integral:
            lp.integrality_ = [highspy.HighsVarType(int(each)) for each in matrix.integral]
        highs = highspy.Highs()
        highs.silent()
        highs.passModel(lp)
        if not integral:
            highs.cbSimplexInterrupt += self._poll
        return highs

    def _prepare_search(self, highs: Any, subproblem: Subproblem) -> None:
        # The default relative gap counts the objective's constant, which here is most of it.
        highs.setOptionValue("mip_rel_gap", subproblem.relative_gap)
        highs.setOptionValue("mip_abs_gap", subproblem.absolute_gap)
        for option, value in _FOR_PROOF.items():
            highs.setOptionValue(option, value)
        highs.cbMipInterrupt += self._poll_search
        highs.cbMipImprovingSolution += self._collect

    def _poll(self, event: Any) -> None:
        if self.stopping.is_set():
            event.interrupt()

    def _poll_search(self, event: Any) -> None:
        self.bound = max(self.bound, event.data_out.mip_dual_bound)
        self._poll(event)

    def _collect(self, event: Any) -> None:
        self.solutions.append(list(event.data_out.mip_solution))


class Scip(Engine):
    """Each subproblem builds its own SCIP model."""

    _running: Any = None

    def solve(self, subproblem: Subproblem) -> bool:
        import pyscipopt

        matrix, scip = self.matrix, pyscipopt.Model()
        scip.hideOutput()
        columns = zip(*self._column_bounds(subproblem), matrix.cost, matrix.integral, strict=True)
        integer = "C" if subproblem.relaxed else "I"
        x = [
            scip.addVar(lb=low, ub=high, obj=cost, vtype=integer if whole else "C")
            for low, high, cost, whole in columns
        ]
        scip.addObjoffset(matrix.constant)
        for row, (low, high) in enumerate(zip(matrix.row_lower, matrix.row_upper, strict=True)):
            if self.stopping.is_set():
                return False
            entries = range(matrix.row_start[row], matrix.row_start[row + 1])
            body = pyscipopt.quicksum(matrix.values[at] * x[matrix.columns[at]] for at in entries)
            ends = (None if math.isinf(end) else end for end in (low, high))
            scip.addCons(pyscipopt.ExprCons(body, *ends))
        # As for HiGHS, the effort goes to the proof. The model is tight without further cuts.
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParam("misc/catchctrlc", False)
        scip.setParam("limits/time", min(subproblem.seconds, 1e9))
        scip.setParam("limits/gap", subproblem.relative_gap)
        scip.setParam("limits/absgap", subproblem.absolute_gap)
        if math.isfinite(subproblem.cutoff):
            scip.setObjlimit(subproblem.cutoff)
        self._running = scip
        scip.optimizeNogil()
        self._running = None

        status = scip.getStatus()
        self.bound = math.inf if status in ("infeasible", "inforunbd") else scip.getDualbound()
        if scip.getNSols() and not subproblem.relaxed:
            best = scip.getBestSol()
            self.solutions.append([best[variable] for variable in x])
        return status in ("optimal", "gaplimit", "infeasible", "inforunbd")

    def stop(self) -> None:
        super().stop()
        if (scip := self._running) is not None:
            scip.interruptSolve()


ENGINES: dict[str, type[Engine]] = {"highs": Highs, "scip": Scip}


def check_solver(name: str) -> None:
    """Refuse a solver that is unknown, or not installed."""
    if name not in ENGINES:
        raise InputError(f"--solver {name}: there is no such solver.", "Give highs or scip.")
    if name == "scip" and not find_spec("pyscipopt"):
        raise InputError(
            "--solver scip needs the package pyscipopt, which is not installed.",
            "Run `pip install pyscipopt`, or leave --solver out to use HiGHS.",
        )
