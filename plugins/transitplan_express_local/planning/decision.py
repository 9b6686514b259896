"""Which plan runs. The trips, the fleet, the diagram and the verdict all follow this one decision.

- A plan that the user brought always runs.
- An optimised plan of two trains runs if it beats all-stop service on its objective.
- A cycle that the search found runs if it beats today's timetable as it would be written, and its
  trips then keep to any limit on the fleet.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from transitplan_core import Change, Notice
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.riders import even_service
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.placement import (
    AnyDesign as AnyDesign,
    Placement,
    place,
    place_all_stop,
    proposed_cycle,
    was_optimised,
)
from transitplan_express_local.planning.timetables import RealTrips, RepeatingCycle
from transitplan_express_local.planning.verdict import (
    NO_SAVING,
    Alternatives,
    Verdict,
    trains_before_and_after,
)
from transitplan_express_local.service.checking import line_after
from transitplan_express_local.service.window import WrittenService, write_service


@dataclass(frozen=True)
class Decision:
    """What runs, and what riders get from it.

    Attributes:
        cycles: What repeats in each direction. None where the plan does not run.
        service: The window's trips. None without a feed.
    """

    cycles: tuple[Cycle | None, ...]
    verdicts: tuple[Verdict, ...]
    service: WrittenService | None


def decide(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement | None = None
) -> Decision:
    """Place some designs' trips in the feed if there is one, evaluate them, and write what runs.

    Args:
        placement: Their trips, if those have been placed already.
    """
    placement = placement or place(brief, designs)
    verdicts, placement = _evaluate(brief, designs, placement)
    service = _write(brief, designs, placement)
    cycles = tuple(_running_cycle(each, verdicts) for each in designs)
    return Decision(cycles, _with_doubts(brief, verdicts, service), service)


def _evaluate(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement
) -> tuple[list[Verdict], Placement]:
    """The verdicts, and the placement without the changes that they reject."""
    changes, warnings = list(placement.changes), list(placement.warnings)
    if brief.network:
        all_stop = place_all_stop(brief, [each.case for each in designs])
        sides = list(map(over_real_trips, designs, changes, all_stop))
    else:
        sides = list(map(_as_it_repeats, designs))
    verdicts = []
    for group in _groups(designs):
        verdict = verdict_on(brief, [sides[n] for n in group])
        if any(designs[n].violations for n in group):
            verdict = replace(verdict, keeps_rules=False)
        is_searched = _must_beat_baseline(designs[group[0]])
        too_many = beyond_the_fleet(brief, verdict) if is_searched else None
        if too_many and verdict.saving > NO_SAVING:
            warnings.append(too_many)
        lost = [w for n in group if changes and (w := _trains_lost(designs[n], changes[n]))]
        if verdict.saving > NO_SAVING:
            warnings += lost
        if lost or (is_searched and (verdict.saving <= NO_SAVING or too_many)):
            unchanged = tuple(replace(side, plan=side.baseline) for side in verdict.sides)
            verdict = replace(verdict, sides=unchanged, rejected=verdict.saving)
            for n in group if changes else ():
                changes[n] = Change(changes[n].line, (), ())
        verdicts.append(verdict)
    return verdicts, Placement(tuple(changes), tuple(warnings))


def _write(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement
) -> WrittenService | None:
    if not brief.network:
        return None
    problems, turnaround = [each.problem for each in designs], brief.settings.turnaround
    return write_service(brief.network, problems, placement.changes, turnaround, placement.warnings)


def _running_cycle(design: AnyDesign, verdicts: Sequence[Verdict]) -> Cycle | None:
    """The design's cycle, unless its direction stays as it is."""
    sides = (side for each in verdicts for side in each.sides)
    side = next(each for each in sides if each.direction == design.case.direction)
    return None if side.plan is side.baseline else design.cycle


def _with_doubts(
    brief: Brief, verdicts: Sequence[Verdict], service: WrittenService | None
) -> tuple[Verdict, ...]:
    said = (*brief.warnings, *(service.warnings if service else ()))
    doubts = tuple(each for each in dict.fromkeys(said) if Notice.of(each).severity == "doubt")
    return tuple(replace(each, doubts=doubts) for each in verdicts)


def _must_beat_baseline(design: AnyDesign) -> bool:
    return isinstance(design, CycleDesign) and was_optimised(design)


def beyond_the_fleet(brief: Brief, verdict: Verdict) -> str | None:
    """A warning if a cycle keeps to `--max-fleet` as it repeats, but its window's trips do not.

    Where today's trips already need more, the plan may need as many.
    """
    most, turnaround = brief.settings.max_fleet, brief.settings.turnaround
    if not (most and verdict.is_against_today):
        return None
    today, after = trains_before_and_after(verdict.sides, turnaround)
    if not (today and after) or after <= max(most, today):
        return None
    return Notice(
        "changeover-over-max-fleet",
        f"The best cycle found would save {verdict.saving:.2%}, and keeps to --max-fleet {most} "
        f"as it repeats. But changing over to it and back takes {after} trains, so it is not "
        f"written. Give --max-fleet {after}, or try --turnback none or another --window.",
        "caution",
    )


def _trains_lost(design: AnyDesign, change: Change) -> Notice | None:
    """A warning if fewer trains would stop at a station that the ridership leaves out."""
    before, after = (
        Counter(call.station for trip in trips for call in trip.calls if call.stops)
        for trips in (change.removed, change.added)
    )
    if not (lost := sorted(design.case.unmentioned.intersection(before - after))):
        return None
    return Notice(
        "plan-takes-trains-from-uncounted-stations",
        f"Direction {design.case.direction}: the best plan is not written, since fewer trains "
        f"would stop at {', '.join(lost)}, whose riders are unknown. "
        "Add them to the ridership, or give --demand-complete if they have none.",
        "caution",
        stations=lost,
    )


def _groups(designs: Sequence[AnyDesign]) -> list[list[int]]:
    """The places of the directions, in the sets that change together."""
    places = list(range(len(designs)))
    if all(isinstance(each, CycleDesign) and each.shares_roster for each in designs):
        return [places]
    return [[place] for place in places]


def verdict_on(brief: Brief, sides: Sequence[Alternatives]) -> Verdict:
    """The verdict on some directions that change together."""
    has_ridership = brief.header.get("demand_basis") != "estimated"
    return Verdict(tuple(sides), has_ridership, brief.settings.min_saving, brief.settings.delay)


def _as_it_repeats(design: AnyDesign) -> Alternatives:
    problem, cycle = design.problem, proposed_cycle(design)
    all_stop = RepeatingCycle(problem, even_service(problem, design.cycle))
    plan = RepeatingCycle(problem, cycle) if cycle else all_stop
    return Alternatives(design.case.direction, problem, None, all_stop, plan)


def over_real_trips(design: AnyDesign, change: Change, all_stop: Change) -> Alternatives:
    """Today's trips, beside those after a change and those of even all-stop service."""
    case = design.case
    today = RealTrips(case, case.feed_line)
    plan, even = (RealTrips(case, line_after(c)) if c.added else today for c in (change, all_stop))
    return Alternatives(case.direction, case.problem, today, even, plan)
