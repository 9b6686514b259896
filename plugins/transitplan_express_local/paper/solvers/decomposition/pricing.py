"""Prices on the side rules' budgets, and weights on the scenarios of a robust task.

For any prices and any weights that add up to 1, the weighted cost of a plan, plus the price of
what it uses beyond each budget, is at most its true value if the plan is valid. A small linear
programme over the plans seen so far picks those that make this bound tightest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.model.sums import weighted_sum
from transitplan_express_local.paper.passengers import PairService
from transitplan_express_local.paper.plan import PlanIntervals, RunningTime
from transitplan_express_local.paper.side_rules.base import LinearBudget
from transitplan_express_local.paper.solvers.decomposition.sweeps import Sweeper
from transitplan_express_local.paper.solvers.decomposition.terms import Weights
from transitplan_express_local.paper.solvers.highs import minimise
from transitplan_express_local.paper.solvers.task import Task

_FURTHEST_REACH = 10.0
"""It keeps the programme bounded until some mixture of plans fits the budgets."""


class Multipliers(NamedTuple):
    """A weight for each scenario, and a price for each budget."""

    weights: Floats
    budgets: Floats


class Mixture(NamedTuple):
    """Some plans for each direction, and the share that each row of them has."""

    plans: Sequence[PlanIntervals]
    weights: Floats


class MasterSolution(NamedTuple):
    """What the programme makes of the plans seen so far.

    Attributes:
        ceiling: No prices within its reach can prove a higher bound.
        mixture: The cheapest mixture of those plans that keeps the budgets.
    """

    prices: Multipliers
    ceiling: float
    mixture: Mixture


class Pricing:
    """The budgets that hold on the sweeper's graphs, and the plans seen so far.

    Args:
        chosen: One of a joint rule's `alternatives`, if the search keeps to one.

    Attributes:
        prices: Those last applied.
        seen: For each direction, a row for each plan.
    """

    def __init__(self, task: Task, sweeper: Sweeper, chosen: Sequence[LinearBudget]) -> None:
        self._task, self._sweeper = task, sweeper
        everywhere = range(len(task.problems))
        joint = [budget for rule in task.joint_rules for budget in rule.budgets(task.problems)]
        self._budgets: list[tuple[Sequence[int], LinearBudget]] = [
            (everywhere, each) for each in joint
        ]
        self._budgets += [
            ([side], budget)
            for side, part in enumerate(sweeper.parts)
            for rule in task.rules_of(side)
            for budget in rule.budgets(part.problem, part.graph)
        ]
        self._budgets += [(everywhere, budget) for budget in chosen]
        self._limits = np.array([budget.limit for _, budget in self._budgets])
        self.prices = Multipliers(first_weights(task), np.zeros(len(self._budgets)))
        self.seen: list[PlanIntervals] = []
        self._columns: list[Floats] = []

    @property
    def is_needed(self) -> bool:
        """Whether there is anything to price."""
        return bool(self._budgets or self._task.scenario_bests)

    def observe(self, gaps: Sequence[PlanIntervals]) -> None:
        """Add some complete plans, valid or not, to the programme."""
        excess = np.zeros((len(self._limits), len(gaps[0].stops))) - self._limits[:, None]
        for side, (problem, each) in enumerate(zip(self._task.problems, gaps, strict=True)):
            mine = [row for row, (sides, _) in enumerate(self._budgets) if side in sides]
            excess[mine] += _uses(problem, side, each, [self._budgets[row][1] for row in mine])
        self._columns.append(np.vstack((self._task.costs(gaps), excess)))
        self.seen = list(map(PlanIntervals.joined, self.seen, gaps)) if self.seen else list(gaps)

    def bound_at(self, prices: Multipliers) -> float:
        """The least priced cost of the plans seen, which those prices cannot prove more than."""
        return float(weighted_sum(np.concatenate(prices), np.hstack(self._columns)).min())

    def propose(
        self, near: Multipliers | None = None, reach: float = _FURTHEST_REACH
    ) -> MasterSolution:
        """The prices that make the cheapest plan seen as costly as it can be.

        Few plans say little of prices far from those that found them, and the programme would
        swing between extremes. So the prices can be held near some others.

        Args:
            reach: How far they may move in all, as the share of a plan's cost that the price
                of their whole budgets then gains or loses.
        """
        columns, scenarios = np.hstack(self._columns), len(self.prices.weights)
        unit = max(float(np.abs(columns[:scenarios]).max()), 1.0)
        scales = np.append(np.full(scenarios, unit), np.abs(self._limits) + 1)
        costs, excess = np.split(columns.T / scales, [scenarios], axis=1)
        centre = near.budgets * scales[scenarios:] / unit if near else np.zeros(len(self._limits))
        weights, moved, least, shares = _best_prices(costs, excess, centre, reach)
        prices = Multipliers(weights / weights.sum(), moved * unit / scales[scenarios:])
        return MasterSolution(prices, least * unit, Mixture(self.seen, shares))

    def apply(self, prices: Multipliers) -> None:
        """Make the relaxations cost plans at these prices."""
        self.prices, task = prices, self._task
        self._sweeper.constant = -float(weighted_sum(prices.weights, task.scenario_bests or [0]))
        self._sweeper.constant -= float(weighted_sum(prices.budgets, self._limits))
        for side, part in enumerate(self._sweeper.parts):
            priced = [
                (price, budget)
                for price, (sides, budget) in zip(prices.budgets, self._budgets, strict=True)
                if price > 0 and side in sides
            ]
            shares = [
                p * budget.on_express for p, budget in priced if budget.on_express is not None
            ]
            riders = weighted_sum(prices.weights, task.demands(part.problem))
            running = sum(price * budget.running for price, budget in priced)
            offset = sum(price * budget.at_ends(side)[0] for price, budget in priced)
            interval = sum(price * budget.at_ends(side)[1] for price, budget in priced)
            on_express = np.sum(shares, axis=0) if shares else None
            part.reweigh(Weights(riders, running, on_express, (offset, interval)))
        self._sweeper.refresh()


def _best_prices(
    costs: Floats, excess: Floats, centre: Floats, reach: float
) -> tuple[Floats, Floats, float, Floats]:
    """Maximise the least priced cost of any plan. `costs` and `excess` have a row for each plan.

    Returns:
        The weights, the prices, that cost, and each plan's share in the mixture that has it.
    """
    (plans, scenarios), budgets = costs.shape, len(centre)
    # The variables are the weights, each price's rise, each price's fall, and the least cost.
    kinds = np.repeat(np.arange(4), (scenarios, budgets, budgets, 1))
    is_weight, is_move, is_least = kinds == 0, (kinds == 1) | (kinds == 2), kinds == 3
    upper = np.concatenate((np.ones(scenarios), np.full(budgets, reach), centre, [np.inf]))
    each_plan = np.column_stack((costs, excess, -excess, -np.ones(plans)))
    values, duals = minimise(
        np.where(is_least, -1.0, 0.0),
        (np.where(is_least, -np.inf, 0.0), upper),
        np.vstack((each_plan, is_weight, is_move)),
        (
            np.append(-weighted_sum(centre, excess.T), [1, 0]),
            np.append(np.full(plans, np.inf), [1, reach]),
        ),
    )
    prices = centre + values[kinds == 1] - values[kinds == 2]
    return values[is_weight].clip(0), prices.clip(0), float(values[-1]), np.abs(duals[:plans])


def first_weights(task: Task) -> Floats:
    """The scenarios' own weights, as shares. A task that is not robust has one demand."""
    if not task.scenario_bests:
        return np.ones(1)
    weights = np.array([scenario.weight for scenario in task.problems[0].scenarios])
    shares: Floats = weights / weights.sum()
    return shares


def _uses(
    problem: Problem, side: int, gaps: PlanIntervals, budgets: Sequence[LinearBudget]
) -> Floats:
    """Row: a budget. Column: what a plan uses of it."""
    uses = np.outer([budget.running for budget in budgets], RunningTime.of(problem).total(gaps))
    at_ends = np.reshape([budget.at_ends(side) for budget in budgets], (-1, 2))
    uses += at_ends[:, :1] * gaps.departure[:, 0] + at_ends[:, 1:] * gaps.arrival[:, -1]
    rows = [row for row, budget in enumerate(budgets) if budget.on_express is not None]
    if rows:
        ends = np.stack((~gaps.stops, gaps.stops), axis=1)  # by plan, skip or stop, and station
        kinds = ends[:, :, None, :, None] & ends[:, None, :, None, :]
        shares = kinds * PairService(problem, gaps).express_share[:, None, None]
        weights = np.array([budgets[row].on_express for row in rows])
        flat = weights.reshape(len(rows), -1), shares.reshape(len(shares), -1)
        uses[rows] += np.einsum("bk,pk->bp", *flat)  # not by BLAS: see `weighted_sum`
    return uses
