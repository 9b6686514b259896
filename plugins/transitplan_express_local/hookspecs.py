"""The hook that this plugin offers to others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from transitplan_core import PlannerResult, hookspec

if TYPE_CHECKING:
    from transitplan_express_local.model.problem import Problem
    from transitplan_express_local.paper.side_rules.base import SideRule


@hookspec
def express_local_side_rules(problem: Problem) -> Iterable[SideRule]:  # type: ignore[empty-body]
    """Return further rules for one direction's plan. Every method honours them.

    The rules for `--capacity` and `--max-loss` come through this hook too.
    """


@hookspec
def express_local_notebook(result: PlannerResult) -> Iterable[str]:  # type: ignore[empty-body]
    """Return pieces of HTML with which a notebook shows a `Result`."""
