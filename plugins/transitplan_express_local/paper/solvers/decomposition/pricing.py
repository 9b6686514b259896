"""Prices on the side rules' budgets, and weights on the scenarios of a robust task.

For any prices and any weights that add up to 1, the weighted cost of a plan, plus the price of
what it uses beyond each budget, is at most its true value if the plan is valid. A small linear
programme over the plans seen so far picks those that make this bound tightest.
"""

from collections.abc import Sequence

import highspy
import numpy as np

from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.paper.passengers import Pairs
from transitplan_express_local.paper.plan import Gaps, RunningTime
from transitplan_express_local.paper.side_rules.base import Budget
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.terms import Weights
from transitplan_express_local.paper.solvers.highs import run_highs
from transitplan_express_local.paper.solvers.task import Task


class Pricing:
    """The budgets that hold on the sweeper's graphs, and the plans seen so far."""

    def __init__(self, task: Task, sweeper: Sweeper) -> None:
        self._task, self._sweeper = task, sweeper
        everywhere = range(len(task.problems))
        self._budgets: list[tuple[Sequence[int], Budget]] = [
            (everywhere, budget)
            for rule in task.joint_rules
            for budget in rule.budgets(task.problems)
        ]
        self._budgets += [
            ([side], budget)
            for side, part in enumerate(sweeper.parts)
            for rule in task.rules_of(side)
            for budget in rule.budgets(part.problem, part.graph)
        ]
        self._columns: list[Floats] = []

    @property
    def is_needed(self) -> bool:
        """Whether there is anything to price."""
        return bool(self._budgets or self._task.scenario_bests)

    def observe(self, gaps: Sequence[Gaps]) -> None:
        """Add some complete plans, valid or not, to the programme."""
        limits = np.array([budget.limit for _, budget in self._budgets])
        excess = np.zeros((len(limits), len(gaps[0].stops))) - limits[:, None]
        for side, (problem, each) in enumerate(zip(self._task.problems, gaps, strict=True)):
            mine = [row for row, (sides, _) in enumerate(self._budgets) if side in sides]
            excess[mine] += _uses(problem, each, [self._budgets[row][1] for row in mine])
        self._columns.append(np.vstack((self._task.costs(gaps), excess)))

    def reprice(self) -> float:
        """Apply the programme's prices. Returns the most that any prices could bound."""
        scenarios = len(self._task.scenario_bests) or 1
        limits = np.array([budget.limit for _, budget in self._budgets])
        duals, ceiling = _best_duals(np.hstack(self._columns), scenarios, np.abs(limits) + 1)
        weights, prices = duals[:scenarios] / duals[:scenarios].sum(), duals[scenarios:]
        self._sweeper.constant = -float(weights @ (self._task.scenario_bests or [0]))
        self._sweeper.constant -= float(prices @ limits)
        for side, part in enumerate(self._sweeper.parts):
            priced = [
                (price, budget)
                for price, (sides, budget) in zip(prices, self._budgets, strict=True)
                if price > 0 and side in sides
            ]
            shares = [
                p * budget.on_express for p, budget in priced if budget.on_express is not None
            ]
            riders = np.tensordot(weights, self._task.demands(part.problem), axes=1)
            running = sum(price * budget.running for price, budget in priced)
            part.reweigh(Weights(riders, running, np.sum(shares, axis=0) if shares else None))
        self._sweeper.refresh()
        return ceiling


def _uses(problem: Problem, gaps: Gaps, budgets: Sequence[Budget]) -> Floats:
    """Row: a budget. Column: what a plan uses of it."""
    uses = np.outer([budget.running for budget in budgets], RunningTime.of(problem).total(gaps))
    share, stops = Pairs(problem, gaps).express_share, gaps.stops.astype(np.int64)
    origin, destination = np.indices(share.shape[1:])
    for row, budget in zip(uses, budgets, strict=True):
        if budget.on_express is not None:
            weight = budget.on_express[stops[:, :, None], stops[:, None, :], origin, destination]
            row += (weight * share).sum(axis=(1, 2))
    return uses


def _best_duals(columns: Floats, scenarios: int, scales: Floats) -> tuple[Floats, float]:
    """Maximise, over weights and prices, the least priced cost of any column."""
    unit = max(float(np.abs(columns[:scenarios]).max()), 1.0)
    scaling = np.append(np.full(scenarios, unit), scales)
    count = len(columns)
    everything = np.arange(count + 1, dtype=np.int32)
    solver = highspy.Highs()
    solver.silent()
    # A cap on the prices keeps the programme bounded until some mix of plans fits the budgets.
    solver.addVars(
        count + 1, np.append(np.zeros(count), -np.inf), np.append(np.full(count, 10), 1e3)
    )
    solver.changeColCost(count, -1)
    solver.addRow(1, 1, scenarios, everything[:scenarios], np.ones(scenarios))
    for column in columns.T:
        solver.addRow(0, np.inf, count + 1, everything, np.append(column / scaling, -1))
    run_highs(solver, threads=1)
    *duals, value = solver.getSolution().col_value
    return np.maximum(duals, 0) * unit / scaling, value * unit
