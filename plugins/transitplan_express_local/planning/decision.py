"""Which plan runs. The trips, the fleet, the diagram and the verdict all follow this one decision.

- A plan that the user brought always runs.
- An optimised plan of two trains runs if it beats all-stop service on its objective.
- A cycle that the search found runs if it beats today's timetable as it would be written, and its
  trips then keep to any limit on the fleet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from transitplan_core import Change, Line, Notice
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.riders import even_service
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.timetables import RealTrips, RepeatingCycle
from transitplan_express_local.planning.verdict import (
    NO_SAVING,
    Alternatives,
    Verdict,
    trains_before_and_after,
)
from transitplan_express_local.service.changes import Proposal, fit_changes
from transitplan_express_local.service.checking import line_after, unless_conflicting
from transitplan_express_local.service.window import Service, build_service

AnyDesign = Design | CycleDesign


@dataclass(frozen=True)
class Decision:
    """What runs, and what riders get from it.

    Attributes:
        cycles: What repeats in each direction. None where the plan does not run.
        service: The window's trips. None without a feed.
    """

    cycles: tuple[Cycle | None, ...]
    verdicts: tuple[Verdict, ...]
    service: Service | None


def decide(brief: Brief, designs: Sequence[AnyDesign]) -> Decision:
    """Decide which of some designs run, fit them into the feed if there is one, and judge them."""
    cycles = [each.cycle if _is_candidate(each) else None for each in designs]
    lines = [each.case.line for each in designs if each.case.line]
    changes: list[Change] = []
    warnings: list[str] = []
    if brief.network:
        proposals = list(map(Proposal, lines, [each.problem for each in designs], cycles))
        polish = isinstance(designs[0], CycleDesign)
        settings = brief.settings
        changes, warnings = fit_changes(proposals, settings.turnaround, settings.max_fleet, polish)
        for n, proposal in enumerate(proposals):
            changes[n], refusals = unless_conflicting(proposal.problem, changes[n])
            warnings += refusals
            if not changes[n].added and isinstance(designs[n], CycleDesign):
                cycles[n] = None
        sides = _over_real_trips(proposals, changes, settings.turnaround)
    else:
        sides = list(map(_as_it_repeats, designs, cycles))

    verdicts = []
    for group in _groups(designs):
        verdict = _verdict(brief, [sides[n] for n in group])
        if any(designs[n].violations for n in group):
            verdict = replace(verdict, keeps_rules=False)
        is_searched = _must_beat_baseline(designs[group[0]])
        too_many = _beyond_the_fleet(brief, verdict) if is_searched else None
        if too_many and verdict.saving > NO_SAVING:
            warnings.append(too_many)
        if is_searched and (verdict.saving <= NO_SAVING or too_many):
            unchanged = tuple(replace(side, plan=side.baseline) for side in verdict.sides)
            verdict = replace(verdict, sides=unchanged, rejected=verdict.saving)
            for n in group:
                cycles[n] = None
                if changes:
                    changes[n] = Change(lines[n], (), ())
        verdicts.append(verdict)

    service = None
    if brief.network:
        problems = [each.problem for each in designs]
        service = build_service(
            brief.network, problems, changes, brief.settings.turnaround, warnings
        )
    said = (*brief.warnings, *(service.warnings if service else ()))
    doubts = tuple(each for each in dict.fromkeys(said) if Notice.of(each).severity == "doubt")
    verdicts = [replace(each, doubts=doubts) for each in verdicts]
    return Decision(tuple(cycles), tuple(verdicts), service)


def was_optimised(design: AnyDesign) -> bool:
    """False for a plan that the user brought."""
    return (design.search if isinstance(design, CycleDesign) else design.proof) is not None


def _is_candidate(design: AnyDesign) -> bool:
    return isinstance(design, CycleDesign) or not was_optimised(design) or design.pays


def _must_beat_baseline(design: AnyDesign) -> bool:
    return isinstance(design, CycleDesign) and was_optimised(design)


def _beyond_the_fleet(brief: Brief, verdict: Verdict) -> str | None:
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


def _groups(designs: Sequence[AnyDesign]) -> list[list[int]]:
    """The places of the directions, in the sets that change together."""
    places = list(range(len(designs)))
    if all(isinstance(each, CycleDesign) and each.shares_roster for each in designs):
        return [places]
    return [[place] for place in places]


def _verdict(brief: Brief, sides: Sequence[Alternatives]) -> Verdict:
    has_ridership = brief.header.get("demand_basis") != "estimated"
    return Verdict(tuple(sides), has_ridership, brief.settings.min_saving, brief.settings.delay)


def _as_it_repeats(design: AnyDesign, cycle: Cycle | None) -> Alternatives:
    problem = design.problem
    all_stop = RepeatingCycle(problem, even_service(problem, design.cycle))
    plan = RepeatingCycle(problem, cycle) if cycle else all_stop
    return Alternatives(design.case.direction, problem, None, all_stop, plan)


def _over_real_trips(
    proposals: Sequence[Proposal], changes: Sequence[Change], turnaround: int
) -> list[Alternatives]:
    evenly = [replace(each, cycle=_evenly(each.line, each.problem)) for each in proposals]
    regular, _ = fit_changes(evenly, turnaround, max_fleet=None, polish=False)

    def after(problem: Problem, change: Change) -> RealTrips:
        return RealTrips(problem, line_after(change), change.line)

    sides = []
    for proposal, change, even in zip(proposals, changes, regular, strict=True):
        line, problem = proposal.line, proposal.problem
        today = RealTrips(problem, line, line)
        plan = after(problem, change) if change.added else today
        sides.append(Alternatives(line.direction, problem, today, after(problem, even), plan))
    return sides


def _evenly(line: Line, problem: Problem) -> Cycle:
    """Evenly spaced all-stop trains from end to end, as many as run today's kilometres."""
    trips = max(1, round(line.train_kilometres(line.window_trips) / line.kilometres[-1]))
    return Cycle.all_stop(problem, period=-(-2 * service_span(line).seconds // trips))
