"""From each direction's design to the trips that would change in the feed.

The search scores a cycle as it repeats. In a window it must also meet the old trips at both edges
and keep the whole day's rules, which costs some cycles much more than others. So `improve` takes a
first look at several, and goes on with the one that fits best.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from transitplan_core import Change
from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.planning.blockers import check_day
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.window_fit import Placement, WindowFit, WindowFitter

AnyDesign = Design | CycleDesign

_MOST_LOOKED_AT, _MOST_FINISHED = 3, 4

_MUCH_MORE = 0.01
"""A cycle that can run gives way to the next only if that promises so much more."""

_EDGES_COST = 0.002
"""A window's edges seldom cost a cycle less than this share of the riders' time."""


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Some designs in the window, with what they save as they repeat."""

    designs: Sequence[CycleDesign]
    fit: WindowFit
    saving: float


def was_optimised(design: AnyDesign) -> bool:
    """False for a plan that the user brought."""
    return (design.search if isinstance(design, CycleDesign) else design.proof) is not None


def proposed_cycle(design: AnyDesign) -> Cycle | None:
    """A design's cycle; None for an optimised plan of two trains that loses to all-stop service."""
    is_proposed = isinstance(design, CycleDesign) or not was_optimised(design) or design.pays
    return design.cycle if is_proposed else None


def place(brief: Brief, designs: Sequence[AnyDesign]) -> Placement:
    """Turn some designs' cycles into trips, between those of today that stay."""
    fitter = WindowFitter(brief, [each.case for each in designs], isinstance(designs[0], Design))
    return WindowFit(fitter, [proposed_cycle(each) for each in designs]).finish()[0]


def place_best(
    brief: Brief, designs: Sequence[CycleDesign]
) -> tuple[Sequence[CycleDesign], Placement]:
    """Of the search's choice and its runners-up, the one that fits best, and its trips.

    It has no blocker, unless all that were tried have.
    """
    fitter = WindowFitter(brief, [each.case for each in designs], is_two_trains=False)
    fits = [_Candidate(designs, WindowFit(fitter, [each.cycle for each in designs]), 0)]
    spare: list[_Candidate] = []
    for others, saving in _runners_up(designs):
        to_beat = max(0, *(each.fit.promise for each in fits))
        is_worth_a_look = len(fits) < _MOST_LOOKED_AT and saving - _EDGES_COST > to_beat
        if saving > 0:
            fit = WindowFit(fitter, [each.cycle for each in others])
            (fits if is_worth_a_look else spare).append(_Candidate(others, fit, saving))
    first, *rest = sorted(fits, key=lambda each: -each.fit.promise)
    chosen, (best, most) = first.designs, first.fit.finish()
    for each in [*rest, *spare][: _MOST_FINISHED - 1]:
        may_do_better = each in rest or each.saving > 2 * most
        if best.blockers or (may_do_better and each.fit.promise > most + _MUCH_MORE):
            placement, saving = each.fit.finish()
            if not placement.blockers and (best.blockers or saving > most):
                chosen, best, most = each.designs, placement, saving
    return chosen, best


def _runners_up(designs: Sequence[CycleDesign]) -> Iterator[tuple[list[CycleDesign], float]]:
    """Each with what it saves as it repeats. A search that was cut short has no time for any."""
    searches = [each.search for each in designs if each.search]
    if searches and all(each.ending == "finished" for each in searches):
        for others in zip(*(each.runners_up for each in searches), strict=False):
            pairs = zip(designs, others, strict=True)
            changed = [replace(own, cycle=other.cycle, notes=other.notes) for own, other in pairs]
            yield changed, max(each.saving for each in others)


def with_changes(
    brief: Brief, designs: Sequence[AnyDesign], placement: Placement, changes: Sequence[Change]
) -> Placement:
    """A placement with other changes, and judged again."""
    if tuple(changes) == placement.changes:
        return placement
    all_stop = placement.all_stop if isinstance(designs[0], Design) else None
    found = check_day(brief, [each.case for each in designs], changes, all_stop)
    return Placement(tuple(changes), placement.all_stop, *found, placement.riders)
