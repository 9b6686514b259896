"""Which plan runs. The trips, the fleet, the diagram and the verdict all follow this one decision.

- A plan that the user brought always runs.
- An optimised plan of two trains runs if it beats all-stop service on its objective.
- A cycle that the search found runs if it beats today's timetable as it would be written, and the
  whole day then has no blocker.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from transitplan_core import Change, Notice
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.inputs.day_limits import day_baseline
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.riders import even_service
from transitplan_express_local.planning import blockers
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.placement import (
    AnyDesign as AnyDesign,
    place,
    proposed_cycle,
    was_optimised,
    with_changes,
)
from transitplan_express_local.planning.timetables import RealTrips, RepeatingCycle
from transitplan_express_local.planning.verdict import (
    NO_SAVING,
    Alternatives,
    Verdict,
)
from transitplan_express_local.planning.warnings import change_warnings, long_wait, trains_lost
from transitplan_express_local.planning.window_fit import Placement
from transitplan_express_local.service.checking import line_after
from transitplan_express_local.service.window import WrittenService, write_service


@dataclass(frozen=True)
class Decision:
    """What runs, and what riders get from it.

    Attributes:
        cycles: What repeats in each direction. None where the plan does not run.
        service: The window's trips. None without a feed.
        all_stop_fleet: The day's fleet with even all-stop service in the window, given a feed.
    """

    cycles: tuple[Cycle | None, ...]
    verdicts: tuple[Verdict, ...]
    service: WrittenService | None
    all_stop_fleet: int | None = None


def decide(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement | None = None
) -> Decision:
    """Place some designs' trips in the feed if there is one, evaluate them, and write what runs.

    Args:
        placement: Their trips, if those have been placed already.
    """
    if not brief.network:
        return _without_a_feed(brief, designs)
    cases = [each.case for each in designs]
    placement = placement or place(brief, designs)
    verdicts, placement, warnings = _evaluate(brief, designs, placement)
    service = write_service(
        brief.network,
        [each.problem for each in designs],
        placement.changes,
        brief.settings.turnaround,
        warnings,
        (day_baseline(brief, cases).today, placement.day),
    )
    return Decision(
        tuple(_running_cycle(each, verdicts) for each in designs),
        _with_doubts(verdicts, (*brief.warnings, *service.warnings)),
        service,
        blockers.judge_day(brief, cases, placement.all_stop).resources.fleet,
    )


def _without_a_feed(brief: Brief, designs: Sequence[AnyDesign]) -> Decision:
    """Judge some designs against all-stop service, as both repeat."""
    verdicts = []
    for group in _groups(designs):
        own = [designs[n] for n in group]
        verdict = _verdict_on(brief, list(map(_as_it_repeats, own)))
        if _must_beat_baseline(own[0]) and verdict.saving <= NO_SAVING:
            verdict = _rejected(verdict)
        verdicts.append(replace(verdict, keeps_rules=not any(each.violations for each in own)))
    cycles = tuple(_running_cycle(each, verdicts) for each in designs)
    return Decision(cycles, _with_doubts(verdicts, brief.warnings), None)


def _evaluate(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement
) -> tuple[list[Verdict], Placement, list[str]]:
    """The verdicts, the placement without the changes that they reject, and warnings."""
    tried_changes, is_searched = placement.changes, _must_beat_baseline(designs[0])
    changes = list(tried_changes)
    sides = list(map(_over_real_trips, designs, changes, placement.all_stop))
    verdicts, warnings = [], []
    for group in _groups(designs):
        has_room = any(changes[n].added or not proposed_cycle(designs[n]) for n in group)
        verdict = replace(_verdict_on(brief, [sides[n] for n in group]), has_room=has_room)
        lost = [found for n in group for found in trains_lost(designs[n], changes[n])]
        warnings += lost if verdict.saving > NO_SAVING else []
        if lost or (is_searched and verdict.saving <= NO_SAVING):
            verdict = _rejected(verdict)
            for n in group:
                changes[n] = Change(changes[n].line, (), ())
        verdicts.append(verdict)
    placement = with_changes(brief, designs, placement, changes)
    verdicts = [replace(each, blockers=placement.blockers * each.has_room) for each in verdicts]
    if is_searched and placement.blockers:
        verdicts = [_rejected(each) if each.changes_anything else each for each in verdicts]
        unchanged = [Change(each.line, (), ()) for each in changes]
        placement = with_changes(brief, designs, placement, unchanged)
    each_way = zip(designs, tried_changes, placement.changes, placement.riders, strict=True)
    for design, tried, written, riders in each_way:
        if proposed_cycle(design) and (written.added or not tried.added):
            warnings += change_warnings(written)
            warnings += long_wait(written, riders)
    return verdicts, placement, warnings


def _rejected(verdict: Verdict) -> Verdict:
    unchanged = tuple(replace(side, plan=side.baseline) for side in verdict.sides)
    return replace(verdict, sides=unchanged, rejected=verdict.saving)


def _running_cycle(design: AnyDesign, verdicts: Sequence[Verdict]) -> Cycle | None:
    """The design's cycle, unless its direction stays as it is."""
    sides = (side for each in verdicts for side in each.sides)
    side = next(each for each in sides if each.direction == design.case.direction)
    return None if side.plan is side.baseline else design.cycle


def _with_doubts(verdicts: Sequence[Verdict], said: Sequence[str]) -> tuple[Verdict, ...]:
    doubts = tuple(each for each in dict.fromkeys(said) if Notice.of(each).severity == "doubt")
    return tuple(replace(each, doubts=doubts) for each in verdicts)


def _must_beat_baseline(design: AnyDesign) -> bool:
    return isinstance(design, CycleDesign) and was_optimised(design)


def _groups(designs: Sequence[AnyDesign]) -> list[list[int]]:
    """The places of the directions, in the sets that change together."""
    places = list(range(len(designs)))
    if all(isinstance(each, CycleDesign) and each.shares_roster for each in designs):
        return [places]
    return [[place] for place in places]


def _verdict_on(brief: Brief, sides: Sequence[Alternatives]) -> Verdict:
    """The verdict on some directions that change together."""
    has_ridership = brief.header.get("demand_basis") != "estimated"
    return Verdict(tuple(sides), has_ridership, brief.settings.min_saving, brief.settings.delay)


def _as_it_repeats(design: AnyDesign) -> Alternatives:
    problem, cycle = design.problem, proposed_cycle(design)
    all_stop = RepeatingCycle(problem, even_service(problem, design.cycle))
    plan = RepeatingCycle(problem, cycle) if cycle else all_stop
    return Alternatives(design.case.direction, problem, None, all_stop, plan)


def _over_real_trips(design: AnyDesign, change: Change, all_stop: Change) -> Alternatives:
    """Today's trips, beside those after a change and those of even all-stop service."""
    case = design.case
    today = RealTrips(case, case.feed_line)
    plan, even = (RealTrips(case, line_after(c)) if c.added else today for c in (change, all_stop))
    return Alternatives(case.direction, case.problem, today, even, plan)
