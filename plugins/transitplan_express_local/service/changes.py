"""From the cycles that are to run to the trips that change, with the directions timed together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from transitplan_core import Change, Line, Notice, Trip, format_clock, name_trips
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.fleet import fleet_needed
from transitplan_express_local.model.names import pattern_title
from transitplan_express_local.model.problem import Flags, Problem
from transitplan_express_local.service.blocks import trains_for, within_fleet
from transitplan_express_local.service.drafts import LONGEST_WAIT, Drafter, WindowDraft
from transitplan_express_local.service.fitting import earliest_start, fit_anywhere, fit_at
from transitplan_express_local.service.placing import Slot

_TRAIN_IS_WORTH = 0.01
"""A train beyond today's must save this share of the riders' time."""

_PAIRED = 64
"""So many of each direction's best drafts are tried against the other's."""


@dataclass(frozen=True)
class Proposal:
    """What is to run in one direction. Without a cycle, its trips stay as they are."""

    line: Line
    problem: Problem
    cycle: Cycle | None
    left_out: Flags

    @property
    def can_change(self) -> bool:
        """Whether there is a cycle, and any trip for it to replace."""
        return self.cycle is not None and bool(self.line.window_trips)


def fit_changes(
    proposals: Sequence[Proposal], turnaround: int, max_fleet: int | None, polish: bool
) -> tuple[list[Change], list[str]]:
    """The change to each direction's trips, and warnings about them.

    Args:
        polish: Choose when the cycles start, and the trains at the edges, for the riders' time
            within today's train-kilometres. Otherwise the cycles start with the window.
    """
    phases, budgets = _phases(proposals, turnaround), _budgets(proposals)
    choices: list[list[WindowDraft | None]] = []
    for proposal, phase, budget in zip(proposals, phases, budgets, strict=True):
        drafts: list[WindowDraft] = []
        if proposal.cycle and proposal.can_change:
            drafter = Drafter(
                proposal.line, proposal.problem, proposal.cycle, budget, proposal.left_out
            )
            drafts = fit_anywhere(drafter, phase) if polish else [fit_at(drafter, phase)]
            drafts = [each for each in drafts if _runs_the_cycle(each, proposal.cycle)]
        best = [each for each in drafts if each.seconds_over == drafts[0].seconds_over]
        choices.append([*best] or [None])
    chosen = _best_together(proposals, choices, turnaround, max_fleet)
    changes = list(map(_change, proposals, chosen))
    warnings = [
        text for each in zip(proposals, chosen, strict=True) for text in _doubts(*each, polish)
    ]
    if max_fleet and len(changes) > 1 and all(change.added for change in changes):
        fewer = within_fleet(changes, turnaround, max_fleet)
        if gone := sum(len(a.added) - len(b.added) for a, b in zip(changes, fewer, strict=True)):
            changes = list(fewer)
            warnings.append(
                Notice(
                    "expresses-cut-for-fleet",
                    f"To keep to --max-fleet, {gone} of the expresses near the window's edges "
                    "are left out.",
                    "caution",
                )
            )
    return changes, warnings


def _phases(proposals: Sequence[Proposal], turnaround: int) -> list[int]:
    """When each cycle's first period begins: with the window, but so that the fleet is least."""
    phases = [
        earliest_start(each.line, each.cycle.period) if each.cycle and each.can_change else 0
        for each in proposals
    ]
    cycles = [each.cycle for each in proposals if each.cycle and each.can_change]
    if len(cycles) == 2:
        fleet = fleet_needed([each.problem for each in proposals], cycles, turnaround)
        phases[1] = phases[0] + round(fleet.phase) if fleet else phases[1]
    return phases


def _budgets(proposals: Sequence[Proposal]) -> list[float]:
    """Each direction's train-kilometres: today's, unless the cycles are meant to run others."""
    today, planned, trip = [], [], 0.0
    for each in proposals:
        if each.cycle and each.can_change:
            line = each.line
            whole_trips = each.cycle.kilometres_an_hour(each.problem) / each.problem.kilometres[-1]
            planned.append(whole_trips * line.kilometres[-1] * service_span(line).seconds / 3600)
            today.append(line.train_kilometres(line.window_trips))
            trip += line.kilometres[-1]
    is_todays = -1.5 * trip <= sum(planned) - sum(today) <= 0.75 * trip  # a period is rounded
    budgets = iter(today if is_todays else planned)
    return [next(budgets) if each.can_change else 0 for each in proposals]


def _runs_the_cycle(draft: WindowDraft, cycle: Cycle) -> bool:
    """Whether any train runs, and one skips if the cycle has any that do."""
    has_express = bool(draft.placed.runs.runs_through.any())
    return bool(draft.placed.slots) and (has_express or not any(t.skips for t in cycle.trains))


def _best_together(
    proposals: Sequence[Proposal],
    choices: Sequence[Sequence[WindowDraft | None]],
    turnaround: int,
    max_fleet: int | None,
) -> tuple[WindowDraft | None, ...]:
    """A draft for each direction: the best for the riders, with a price on any extra train."""
    if len(choices) == 1 or all(len(each) == 1 for each in choices):
        return tuple(each[0] for each in choices)
    lines = [each.line for each in proposals]
    today = trains_for([trip for line in lines for trip in line.running_trips], turnaround)
    options = [
        [(draft, _outline(line, draft)) for draft in drafts[: None if max_fleet else _PAIRED]]
        for line, drafts in zip(lines, choices, strict=True)
    ]

    def riders_cost(pair: Sequence[tuple[WindowDraft | None, object]]) -> float:
        return sum(draft.cost for draft, _ in pair if draft)

    best, least = tuple(each[0] for each in choices), (float("inf"), 0.0)
    for pair in sorted(product(*options), key=riders_cost)[: _PAIRED**2]:
        if (0, riders_cost(pair)) >= least:
            break
        trains = trains_for([trip for _, trips in pair for trip in trips], turnaround)
        too_many = max(0, trains - max_fleet) if max_fleet else 0
        merit = too_many, riders_cost(pair) * (1 + _TRAIN_IS_WORTH * max(0, trains - today))
        if merit < least:
            best, least = tuple(draft for draft, _ in pair), merit
    return best


def _outline(line: Line, draft: WindowDraft | None) -> list[Trip]:
    """The window's trips under a draft, the new ones with just their two ends."""
    if draft is None:
        return list(line.running_trips)
    gone = {id(trip) for trip in draft.replaced}
    new = [Trip("", "", (calls[0], calls[-1])) for calls in draft.placed.calls(line)]
    return [*new, *(trip for trip in line.running_trips if id(trip) not in gone)]


def _change(proposal: Proposal, draft: WindowDraft | None) -> Change:
    line = proposal.line
    if draft is None or proposal.cycle is None:
        return Change(line, (), ())
    named = name_trips(line, draft.placed.calls(line))
    added = [
        replace(trip, pattern=_pattern(proposal.cycle, slot, trip, line))
        for trip, slot in zip(named, draft.placed.slots, strict=True)
    ]
    return Change(line, draft.replaced, tuple(sorted(added, key=lambda trip: trip.start)))


def _pattern(cycle: Cycle, slot: Slot, trip: Trip, line: Line) -> str:
    """The name of a new trip's pattern; none if it had to stop at other stations too."""
    train = cycle.trains[slot.train]
    if tuple(line.position[call.station] for call in trip.calls if call.stops) != train.stops:
        return ""
    return pattern_title(cycle, train.pattern)


def _doubts(proposal: Proposal, draft: WindowDraft | None, is_polished: bool) -> Iterator[str]:
    """A polished draft keeps old trips at the edges by choice, which needs no warning."""
    line = proposal.line
    if draft is None:
        why = "no express fits between the trips that stay. Choose a longer --window."
        if not line.window_trips:
            why = (
                "all its trips go beyond the planned stations, run on as others or divide. "
                "If they go beyond, give --from and --to at their ends."
            )
        if proposal.cycle:
            yield Notice(
                "direction-unchanged",
                f"Direction {line.direction} is left as it is in the feed: {why}",
                "caution",
            )
        return
    staying = len(line.running_trips) - len(draft.replaced)
    if staying > (len(draft.layout.kept) if is_polished else 0):
        yield Notice(
            "trips-unchanged",
            f"Direction {line.direction}: {staying} of the window's {len(line.running_trips)} "
            "trips stay as they are, since they go beyond the line or spare a long wait. "
            "The cycle was planned without them, but the saving against today counts them.",
            "caution",
        )
    if draft.long_waits:
        worst = draft.long_waits[0]
        yield Notice(
            "long-wait",
            f"Direction {line.direction}: after {format_clock(worst.time)}, "
            f"{line.stations[worst.station].name} waits {worst.seconds_over:.0f} s beyond both "
            f"{LONGEST_WAIT} periods and today's longest interval, "
            "to keep clear of a trip that stays. Try another --window.",
            "caution",
        )
