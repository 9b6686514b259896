"""The plugin's hooks. Nothing slow is imported until one of them is used."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from transitplan_core import Host, Planner, PlannerResult, hookimpl
from transitplan_express_local import hookspecs

if TYPE_CHECKING:
    import click

    from transitplan_core import Section
    from transitplan_express_local.model.problem import Problem
    from transitplan_express_local.paper.side_rules.base import SideRule


@hookimpl
def register_hookspecs() -> object:
    return hookspecs


@hookimpl
def register_commands() -> Iterable[click.Command]:
    from transitplan_express_local.cli.group import express_local

    return [express_local]


@hookimpl
def register_planners() -> Iterable[Planner]:
    return [
        Planner("express-local", _plan),
        Planner("express-local-improve", _improve),
        Planner("express-local-day", _day),
    ]


def _day(host: Host, source: Any, settings: Mapping[str, Any]) -> PlannerResult:
    from transitplan_express_local.api import day

    return day(source, host=host, **settings)


def _plan(host: Host, source: Any, settings: Mapping[str, Any]) -> PlannerResult:
    from transitplan_express_local.api import plan

    return plan(source, host=host, **settings)


def _improve(host: Host, source: Any, settings: Mapping[str, Any]) -> PlannerResult:
    from transitplan_express_local.api import improve

    return improve(source, host=host, **settings)


@hookimpl
def recognise_json(data: Mapping[str, Any]) -> Iterable[str]:
    return ["a plan file"] if "directions" in data else []


@hookimpl
def report_sections(result: PlannerResult) -> Iterable[Section]:
    from transitplan_express_local.planning.day_result import DayResult
    from transitplan_express_local.planning.result import Result
    from transitplan_express_local.report.day import day_sections
    from transitplan_express_local.report.sections import plan_sections

    if isinstance(result, DayResult):
        return day_sections(result)
    return plan_sections(result) if isinstance(result, Result) else ()


@hookimpl
def express_local_side_rules(problem: Problem) -> Iterator[SideRule]:
    from transitplan_express_local.paper.side_rules.capacity import Capacity
    from transitplan_express_local.paper.side_rules.max_loss import MaxLoss

    if problem.rules.capacity is not None:
        yield Capacity(problem.rules.capacity)
    if problem.rules.max_loss is not None:
        yield MaxLoss(problem.rules.max_loss)


@hookimpl
def express_local_notebook(result: PlannerResult) -> Iterable[str]:
    from transitplan_express_local.planning.result import Result
    from transitplan_express_local.report.sections import notebook_html

    return [notebook_html(result)] if isinstance(result, Result) else []
