"""Choosing which trains to run at a window's edges, so that a cycle fits between the old trips.

The work is counted, and not timed, so the same input always gives the same trips.
"""

import math
from collections.abc import Iterable, Iterator

from transitplan_core import Line
from transitplan_express_local.inputs.today import service_span
from transitplan_express_local.service.drafts import Drafter, SlotChoice, WindowDraft
from transitplan_express_local.service.placing import Slot, in_order

_MOST_SEARCHES = 1200
_MOST_DRAFTS = 250
"""The work for one direction: so many searches for a path, or so many drafts."""

_PHASES, _POLISHED = 12, 4
_WORTHWHILE = 2e-4
"""The least share of the riders' time that a train must save by leaving the cycle."""

_AT_AN_EDGE = 3


def earliest_start(line: Line, period: int) -> int:
    """Half a period after the last train that stays, or today's first in the window if sooner."""
    first, span = line.window_trips[0].start, service_span(line)
    previous = max((trip.start for trip in line.trips if trip.start < span.start), default=first)
    return max(span.start, min(first, previous + period // 2))


def fit_at(drafter: Drafter, phase: int) -> WindowDraft:
    """The cycle from a given time, changed no more than long waits and the budget need."""
    draft = _without_long_waits(drafter, _plain_draft(drafter, phase))
    while draft.trips_over > 0.5:
        layout = draft.layout
        outermost = (*layout.slots[:_AT_AN_EDGE], *layout.slots[-_AT_AN_EDGE:])
        fewer = _drafts(drafter, (_swapped(layout, slot) for slot in outermost))
        best = min([draft, *fewer], key=_merit)
        if best is draft:
            break
        draft = best
    return draft


def fit_anywhere(drafter: Drafter, phase: int) -> list[WindowDraft]:
    """Good drafts of the cycle, best first, at `phase` and at others all round the period."""
    period = drafter.cycle.period
    apart = 60 * math.ceil(period / _PHASES / 60)
    plain = [_plain_draft(drafter, phase + later) for later in range(0, period, apart)]
    for draft in sorted(plain, key=lambda each: each.cost)[:_POLISHED]:
        _polished(drafter, _without_long_waits(drafter, draft))
    return sorted(drafter.drafts.values(), key=_merit)


def _merit(draft: WindowDraft) -> tuple[float, float]:
    return (draft.seconds_over if draft.placed.slots else math.inf), draft.cost


def _is_spent(drafter: Drafter) -> bool:
    return drafter.placer.searches > _MOST_SEARCHES or len(drafter.drafts) > _MOST_DRAFTS


def _plain_draft(drafter: Drafter, phase: int) -> WindowDraft:
    span = service_span(drafter.line)
    return drafter.draft(SlotChoice(drafter.placer.slots(phase, span.start, span.end)))


def _drafts(drafter: Drafter, layouts: Iterable[SlotChoice]) -> Iterator[WindowDraft]:
    for layout in layouts:
        if not _is_spent(drafter):
            yield drafter.draft(layout)


def _without_long_waits(drafter: Drafter, draft: WindowDraft) -> WindowDraft:
    """Take the repair that helps most at the worst long wait where any does, and so on."""
    beyond_repair: set[tuple[float, float]] = set()
    while waits := [each for each in draft.long_waits if each.starts not in beyond_repair]:
        repairs = _repairs(drafter, draft.layout, waits[0].starts, waits[0].seconds_over)
        # Among equals the first wins, and the repairs come mildest first.
        best = min([draft, *_drafts(drafter, repairs)], key=lambda each: _merit(each)[0])
        if best is draft:
            beyond_repair.add(waits[0].starts)
        draft = best
    return draft


def _repairs(
    drafter: Drafter, layout: SlotChoice, starts: tuple[float, float], seconds_over: float
) -> Iterator[SlotChoice]:
    """Ways to shorten the interval between the trains that start at two times."""
    low, high = sorted(starts)
    between = [slot for slot in layout.slots if low <= slot.start <= high]
    for slot in between:
        if not slot.stops_everywhere and drafter.cycle.trains[slot.train].skips:
            yield _swapped(layout, slot, slot._replace(stops_everywhere=True))
    nudge = 15 * math.ceil(seconds_over / 15)
    for slot in between:
        if slot.start in starts:
            later = nudge if slot.start == starts[0] else -nudge
            yield _swapped(layout, slot, slot._replace(start=slot.start + later))
    window, trains = drafter.line.window, drafter.cycle.trains
    middle = min(max(round((low + high) / 2), window.start), window.end - 1)
    longest = max(range(len(trains)), key=lambda n: trains[n].last - trains[n].first)
    yield _swapped(layout, None, Slot(middle, longest, None, stops_everywhere=True))
    old = sorted(enumerate(drafter.old_trips), key=lambda each: abs(each[1].start - middle))
    for number, trip in [each for each in old if each[0] not in layout.kept][:_AT_AN_EDGE]:
        kept = layout._replace(kept=layout.kept | {number})
        yield _swapped(
            kept, min(layout.slots, key=lambda s: abs(s.start - trip.start), default=None)
        )
        yield kept


def _polished(drafter: Drafter, draft: WindowDraft) -> WindowDraft:
    """Take any change at an edge that is worth its while, until there is none."""
    while draft.placed.slots:
        start = draft
        for at_front in (True, False):
            over, cost = _merit(draft)
            best = min(
                _drafts(drafter, _edges(drafter, draft.layout, at_front)), key=_merit, default=draft
            )
            if _merit(best) < (over, cost * (1 - _WORTHWHILE)):
                draft = best
        if draft is start:
            break
    return draft


def _edges(drafter: Drafter, layout: SlotChoice, at_front: bool) -> Iterator[SlotChoice]:
    """Leave a train out, have it stop everywhere, add one, or keep one more of the old trips."""
    inward = 1 if at_front else -1
    slots = layout.slots[::inward]
    for slot in slots[:_AT_AN_EDGE]:
        yield _swapped(layout, slot)
        if not slot.stops_everywhere and drafter.cycle.trains[slot.train].skips:
            yield _swapped(layout, slot, slot._replace(stops_everywhere=True))

    window, period = drafter.line.window, drafter.cycle.period
    outermost = {slot.train: slot for slot in slots[::-1] if slot.period is not None}
    for slot in outermost.values():
        start = min(max(slot.start - inward * period, window.start), window.end - 1)
        if slot.period is not None and abs(start - slot.start) > 0.6 * period:
            yield _swapped(layout, None, Slot(start, slot.train, slot.period - inward))

    old = [each for each in enumerate(drafter.old_trips) if each[0] not in layout.kept][::inward]
    for count in range(1, min(_AT_AN_EDGE, len(drafter.old_trips) // 3 - len(layout.kept)) + 1):
        kept = layout.kept | {number for number, _ in old[:count]}
        for gone in (count, count - 1, count + 1):
            yield SlotChoice(in_order(slots[gone:]), kept)


def _swapped(layout: SlotChoice, old: Slot | None, new: Slot | None = None) -> SlotChoice:
    """A layout without one slot, and with another."""
    slots = [slot for slot in layout.slots if slot != old]
    return layout._replace(slots=in_order([*slots, new] if new else slots))
