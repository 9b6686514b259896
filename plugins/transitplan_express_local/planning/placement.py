"""From each direction's design to the trips that would change in the feed."""

from collections.abc import Sequence
from typing import NamedTuple

from transitplan_core import Change, Line
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.service.changes import Proposal, fit_changes
from transitplan_express_local.service.checking import unless_conflicting

AnyDesign = Design | CycleDesign


class Placement(NamedTuple):
    """The change to each direction's trips, before it is judged. A plan file has none."""

    changes: tuple[Change, ...] = ()
    warnings: tuple[str, ...] = ()


def was_optimised(design: AnyDesign) -> bool:
    """False for a plan that the user brought."""
    return (design.search if isinstance(design, CycleDesign) else design.proof) is not None


def proposed_cycle(design: AnyDesign) -> Cycle | None:
    """A design's cycle; None for an optimised plan of two trains that loses to all-stop service."""
    is_proposed = isinstance(design, CycleDesign) or not was_optimised(design) or design.pays
    return design.cycle if is_proposed else None


def place(brief: Brief, designs: Sequence[AnyDesign]) -> Placement:
    """Turn the designs' cycles into trips, between those of today that stay."""
    if not brief.network:
        return Placement()
    settings, polish = brief.settings, isinstance(designs[0], CycleDesign)
    proposals = [_proposal(each.case, proposed_cycle(each)) for each in designs]
    changes, warnings = fit_changes(proposals, settings.turnaround, settings.max_fleet, polish)
    for n, proposal in enumerate(proposals):
        changes[n], refusals = unless_conflicting(proposal.problem, changes[n])
        warnings += refusals
    return Placement(tuple(changes), tuple(warnings))


def place_all_stop(brief: Brief, cases: Sequence[Case]) -> list[Change]:
    """Evenly spaced all-stop trains from end to end, as many as run today's kilometres."""
    proposals = []
    for case in cases:
        line = case.feed_line
        cycle = Cycle.all_stop(
            case.problem, period=-(-2 * service_span(line).seconds // _trips(line))
        )
        proposals.append(_proposal(case, cycle))
    return fit_changes(proposals, brief.settings.turnaround, max_fleet=None, polish=False)[0]


def _trips(line: Line) -> int:
    return max(1, round(line.train_kilometres(line.window_trips) / line.kilometres[-1]))


def _proposal(case: Case, cycle: Cycle | None) -> Proposal:
    return Proposal(case.feed_line, case.problem, cycle, case.rarely_served)
