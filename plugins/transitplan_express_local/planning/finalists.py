"""Choosing among the search's best cycles by what riders get from the written feed.

The search scores a cycle as it repeats. In a window it must also meet the old trips at both edges,
which costs some cycles much more than others, in riders' time or in trains.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.decision import (
    beyond_the_fleet,
    decide,
    over_real_trips,
    verdict_on,
)
from transitplan_express_local.planning.placement import Placement, place
from transitplan_express_local.planning.result import Result, result_of
from transitplan_express_local.planning.verdict import NO_SAVING, trains_before_and_after

_MOST_OF = 0.75
"""A cycle fits well if it keeps this share of its saving. One that needs more trains than today's
counts for only this share of what it saves."""

_NEARLY_EQUAL = 0.002
"""Savings this close are alike, and the search's own order decides between them."""


class _Fitted(NamedTuple):
    designs: Sequence[CycleDesign]
    placement: Placement
    saving: float
    needs_more_trains: bool

    @property
    def merit(self) -> float:
        return min(self.saving, self.saving * _MOST_OF) if self.needs_more_trains else self.saving


def best_written(brief: Brief, designs: Sequence[CycleDesign]) -> Result[CycleDesign]:
    """The result of the search's choice, or of a runner-up that fits the window better.

    Args:
        brief: The line.
        designs: One for each of some of its directions, with the search's runners-up.
    """
    designs, placement = _choose(brief, designs)
    brief = replace(brief, cases=tuple(each.case for each in designs))
    return result_of(brief, designs, decide(brief, designs, placement))


def _choose(
    brief: Brief, designs: Sequence[CycleDesign]
) -> tuple[Sequence[CycleDesign], Placement]:
    if brief.network and (len(designs) == 1 or designs[0].shares_roster):
        best = _best_of_group(brief, designs)
        return best.designs, best.placement
    if brief.network:
        designs = [_best_of_group(brief, [each]).designs[0] for each in designs]
    return designs, place(brief, designs)


def _best_of_group(brief: Brief, designs: Sequence[CycleDesign]) -> _Fitted:
    """A runner-up is fitted only while no cycle has fitted well, as each fit takes a second."""
    best = _fitted(brief, designs)
    searches = [each.search for each in designs if each.search]
    if not searches or searches[0].ending != "finished":
        return best
    expected = searches[0].saving
    for runners_up in zip(*(each.runners_up for each in searches), strict=True):
        if not best.needs_more_trains and best.saving >= _MOST_OF * expected - _NEARLY_EQUAL:
            break
        if runners_up[0].saving <= max(0, best.merit + _NEARLY_EQUAL):
            continue
        others = [
            replace(design, cycle=runner_up.cycle, notes=runner_up.notes)
            for design, runner_up in zip(designs, runners_up, strict=True)
        ]
        other = _fitted(brief, others)
        if other.merit > best.merit + _NEARLY_EQUAL or other.merit > 0 >= best.merit:
            best, expected = other, runners_up[0].saving
    return best


def _fitted(brief: Brief, designs: Sequence[CycleDesign]) -> _Fitted:
    placement, settings = place(brief, designs), brief.settings
    changes = placement.changes
    verdict = verdict_on(brief, list(map(over_real_trips, designs, changes, changes)))
    saving = verdict.saving
    if saving <= NO_SAVING or beyond_the_fleet(brief, verdict):
        return _Fitted(designs, placement, min(saving, 0), False)  # it would not be written
    today, after = trains_before_and_after(verdict.sides, settings.turnaround)
    most = settings.max_fleet or today
    needs_more_trains = bool(most and after and after > most)
    if settings.max_fleet and needs_more_trains:
        saving = 0
    return _Fitted(designs, placement, saving, needs_more_trains)
