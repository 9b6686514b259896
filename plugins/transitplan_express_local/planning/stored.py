"""Plans that the user brings in a plan file: checking them, and putting them into a feed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from transitplan_core import Host, InputError, Notice
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.from_file import brief_from_file
from transitplan_express_local.inputs.on_feed import on_feed
from transitplan_express_local.inputs.settings import StoredSettings
from transitplan_express_local.model import cycle_rules, limits
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.fleet import fewest_trains
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.side_rules.capacity import Capacity
from transitplan_express_local.paper.side_rules.max_loss import MaxLoss
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.decision import AnyDesign, decide
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.planner import beats_all_stop, groups
from transitplan_express_local.planning.result import Result, result_of


def read_stored(host: Host, path: Any, settings: StoredSettings, feed: Any = None) -> Brief:
    """A plan file's problems and plans; with a feed, each on its line there."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A plan file is given by its path, and not as a {type(path).__name__}.",
            "Save a result first, with `Path(name).write_text(json.dumps(result.to_json()))`.",
        )
    brief = brief_from_file(host, Path(path), settings, has_feed=feed is not None)
    return brief if feed is None else on_feed(brief, Path(path), feed)


def checked(brief: Brief) -> Result[Any]:
    """The result of a plan file's own plans, each with the rules that it breaks.

    Raises:
        InputError: Unless every direction has a plan, or every direction a cycle.
    """
    cycles = [case.stored_cycle for case in brief.cases if case.stored_cycle]
    designs: list[AnyDesign] = []
    if len(cycles) == len(brief.cases):
        designs += _checked_cycles(brief, cycles)
        if any(_loss_is_unknown(brief, case) for case in brief.cases):
            unknown = Notice(
                "max-loss-unchecked",
                "max_loss is against today's timetable, so only `apply` can check it.",
                "caution",
            )
            brief = replace(brief, warnings=(*brief.warnings, unknown))
    elif all(case.stored for case in brief.cases):
        designs += (design for cases in groups(brief) for design in _checked_plans(brief, cases))
    if any(design.violations for design in designs):
        brief = replace(brief, network=None)  # such a plan is not put into the feed
    if designs:
        return result_of(brief, designs, decide(brief, designs))
    raise InputError(
        f"{brief.name}: there is no plan to evaluate.",
        'Give a plan file with a "plan" in each direction, or a "cycle" in each. '
        "`express-local plan --json` and `improve --json` write them.",
    )


def _checked_plans(brief: Brief, cases: Sequence[Case]) -> Iterator[Design]:
    """The rules that tie two directions together are reported under the first."""
    plans, task = [case.stored for case in cases if case.stored], brief.task(cases)
    joint = [v for rule in task.all_joint_rules for v in rule.violations(task.problems, plans)]
    ruling = beats_all_stop(task, plans) if len(cases) > 1 else None
    for case, plan in zip(cases, plans, strict=True):
        broken = brief.task([case], joint_rules=False).violations([plan])
        broken += joint if case is cases[0] else []
        yield Design(case, plan, task.objective, violations=tuple(broken), ruling=ruling)


def _checked_cycles(brief: Brief, cycles: Sequence[Cycle]) -> Iterator[CycleDesign]:
    """The rules that tie two directions together are reported under the first."""
    _refuse_what_only_plans_keep(brief)
    settings, problems = brief.settings, [case.problem for case in brief.cases]
    joint: list[Violation] = []
    if settings.same_stops and len(cycles) > 1:
        joint += limits.same_stops_violations(problems, cycles)
    trains = fewest_trains(problems, cycles, settings.turnaround)
    if settings.max_fleet:
        joint += limits.fleet_violations(trains, settings.max_fleet, settings.turnaround)
    is_mirrored = len(cycles) > 1 and trains is not None
    for case, cycle in zip(brief.cases, cycles, strict=True):
        broken = [
            *cycle_rules.violations(case.problem, cycle),
            *limits.capacity_violations(case.problem, cycle),
            *_loss_violations(brief, case, cycle),
            *(joint if case is brief.cases[0] else ()),
        ]
        yield CycleDesign(case, cycle, violations=tuple(broken), shares_roster=is_mirrored)


def _loss_is_unknown(brief: Brief, case: Case) -> bool:
    """Whether a cycle's limit on losses was set against a feed that is not at hand."""
    is_the_files = case.problem.rules.max_loss is not None and not brief.settings.given("max_loss")
    return is_the_files and "date" in brief.header and not case.line


def _loss_violations(brief: Brief, case: Case, cycle: Cycle) -> Iterator[Violation]:
    if case.problem.rules.max_loss is not None and not _loss_is_unknown(brief, case):
        today = case.todays_seconds if case.line else None
        yield from limits.loss_violations(case.problem, cycle, today)


def _refuse_what_only_plans_keep(brief: Brief) -> None:
    if brief.settings.objective == "published":
        raise InputError(
            "--objective published counts only one local and one express, and not a cycle.",
            "Leave it out.",
        )
    rules = [rule for side in brief.task(brief.cases).side_rules for rule in side]
    if foreign := [rule for rule in rules if not isinstance(rule, Capacity | MaxLoss)]:
        raise InputError(
            f"The side rule {type(foreign[0]).__name__} can judge only one local and one express, "
            "and not a cycle.",
            "Uninstall the plugin that adds it, or use `express-local plan`.",
        )
