"""A Pyomo model that keeps its sparse matrix as it grows, and the usual linearisations.

Holding the matrix lets a build be stopped at any row, and lets the solver run on a thread of its
own. Pyomo's solver interfaces allow neither, and they capture the terminal and Ctrl-C.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

Expression = Any
"""A number, a Pyomo variable or a linear Pyomo expression."""


@dataclass
class Matrix:
    """Minimise `cost . x + constant`, with bounds on the columns and on the sparse rows."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integral: list[bool] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    constant: float = 0.0
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_start: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


class Program:
    """A mixed-integer linear programme under construction.

    Args:
        check_clock: Called with every row; it raises to abandon the build.
    """

    def __init__(self, check_clock: Callable[[], None] = lambda: None) -> None:
        self.model = pyo.ConcreteModel(name="express_local")
        self.model.x = pyo.VarList(starting_index=0)
        self.model.rows = pyo.ConstraintList()
        self.matrix = Matrix()
        self._check_clock = check_clock

    def variable(self, lower: float, upper: float, integral: bool = False) -> Expression:
        """A new variable."""
        variable = self.model.x.add()
        variable.bounds = lower, upper
        if integral:
            variable.domain = pyo.Integers
        self.matrix.lower.append(lower)
        self.matrix.upper.append(upper)
        self.matrix.integral.append(integral)
        self.matrix.cost.append(0.0)
        return variable

    def binary(self) -> Expression:
        """A new variable that is 0 or 1."""
        return self.variable(0, 1, integral=True)

    def require(self, relation: Any) -> None:
        """Add a constraint, such as `a + b <= c`. One between plain numbers may be a bool."""
        self._check_clock()
        if not hasattr(relation, "is_expression_type"):
            if not relation:
                self.require(self.variable(0, 0) >= 1)
            return
        row = self.model.rows.add(relation)
        terms, matrix = self._linear(row.body), self.matrix
        matrix.row_lower.append((float("-inf") if row.lb is None else row.lb) - terms.constant)
        matrix.row_upper.append((float("inf") if row.ub is None else row.ub) - terms.constant)
        matrix.columns += map(self.column, terms.linear_vars)
        matrix.values += terms.linear_coefs
        matrix.row_start.append(len(matrix.columns))

    def minimise(self, expression: Expression) -> None:
        """Set the objective."""
        self.model.objective = pyo.Objective(expr=expression)
        terms = self._linear(expression)
        self.matrix.constant = float(terms.constant)
        for variable, cost in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            self.matrix.cost[self.column(variable)] = cost

    def column(self, variable: Expression) -> int:
        """A variable's place in the matrix."""
        index: int = variable.index()
        return index

    def evaluate(self, expression: Expression, solution: Any) -> float:
        """An expression's value at a solution of the matrix."""
        terms = self._linear(expression)
        pairs = zip(terms.linear_vars, terms.linear_coefs, strict=True)
        return float(terms.constant + sum(cost * solution[self.column(x)] for x, cost in pairs))

    def _linear(self, expression: Expression) -> Any:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise TypeError(f"the MILP can only hold linear expressions, not {expression}")
        return terms

    def switched(self, on: Expression, lower: float, upper: float) -> Expression:
        """A variable between two bounds if `on` is 1, and 0 if it is 0."""
        variable = self.variable(min(lower, 0), max(upper, 0))
        self.require(variable <= upper * on)
        if lower:
            self.require(variable >= lower * on)
        return variable

    def product(self, on: Expression, factor: Expression, lower: float, upper: float) -> Expression:
        """`on * factor`, where `on` is 0 or 1 and the factor lies between two bounds."""
        if isinstance(on, int):
            return on * factor
        result = self.switched(on, lower, upper)
        self.require(factor - result <= upper * (1 - on))
        self.require(factor - result >= lower * (1 - on))
        return result

    def all_of(self, flags: Iterable[Expression]) -> Expression:
        """1 if every flag is 1, else 0."""
        unknown = []
        for flag in flags:
            if not isinstance(flag, int):
                unknown.append(flag)
            elif not flag:
                return 0
        if len(unknown) < 2:
            return unknown[0] if unknown else 1
        result = self.variable(0, 1)
        for flag in unknown:
            self.require(result <= flag)
        self.require(result >= sum(unknown) - len(unknown) + 1)
        return result

    def any_of(self, flags: Iterable[Expression]) -> Expression:
        """1 if any flag is 1, else 0."""
        return 1 - self.all_of(1 - flag for flag in flags)
