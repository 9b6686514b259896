"""The host's own commands, readers and report sections, loaded as any plugin's are.

The host finds this module by its entry point, in the group `transitplan.builtin`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from transitplan_core.hookspecs import DemandReader, PlannerResult, hookimpl

if TYPE_CHECKING:
    import click

    from transitplan_core.report.page import Section


@hookimpl
def register_commands() -> Iterable[click.Command]:
    from transitplan_core.cli import check, compare, lines, plugins

    return lines.lines, check.check, compare.compare, plugins.plugins


@hookimpl
def register_demand_readers() -> Iterable[DemandReader]:
    from transitplan_core.demand.formats.readers import READERS

    return READERS[::-1]  # the last registered is the first tried


@hookimpl
def report_sections(result: PlannerResult) -> Iterable[Section]:
    from transitplan_core.evaluation.day_comparison import DayComparison
    from transitplan_core.report.day import DayReport
    from transitplan_core.report.sections import timetable_sections

    if isinstance(comparison := getattr(result, "comparison", None), DayComparison):
        return DayReport(comparison).sections()
    return timetable_sections(result.lines, getattr(result, "lines_today", ()))
