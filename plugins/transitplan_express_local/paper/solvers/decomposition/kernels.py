"""The compiled loops. They know intervals, counts and prices, and nothing of objectives or rules.

Each origin's riders have a dynamic programme over the graph. Its state, a *cell*, is a *lane*
(how the express left the origin; lane 0 means that it skipped it) and a count of the overtakes
up to the last express stop. An origin's cells at a node lie in one row:

    | no express stop since the origin | 0 overtakes | 1 overtake | ... |
      `lead` lanes                       `lanes` each

From the origin's `cap` on, each further overtake saves a fixed time for every rider still aboard.
It is paid at once, and the count stays at the cap.

All arcs from one node with the same stop and overtake form an *entry*. The riders who alight
depend on the entry alone, so their saving is worked out once for all of its arcs.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import compiled_in_place, inlined
from transitplan_express_local.model.problem import Flags, Floats, Ints
from transitplan_express_local.vectors import (
    DOUBLE_LANES,
    add,
    doubles,
    if_above,
    larger,
    largest,
    load,
    multiply,
    store,
)

Cells = NDArray[np.int32]

DEAD = -1e30
"""The value of a cell that no path reaches."""

# Rows of `Stage.terms`. A saving is the largest of a floor and two lines in the express's lead,
# plus a jump at each of two edges. A skipped destination has the first set, a stop the second.
FLOOR, BASE_1, SLOPE_1, BASE_2, SLOPE_2, EDGE_1, JUMP_1, EDGE_2, JUMP_2 = range(9)
STOP_ROWS = 9
PREPAID = 18  # what an overtake past the cap saves all later destinations
GATE = 19  # DEAD in lane 0, else 0
TERM_ROWS = 20


class Stage(NamedTuple):
    """One station's arcs, and the messages of the origins before it on both sides."""

    period: float
    has_jumps: bool
    node_entries: Ints  # node n has entries node_entries[n] up to node_entries[n + 1]
    entry_arcs: Ints  # likewise
    entry_node: Ints
    entry_stops: Flags
    entry_overtakes: Ints
    entry_pending: Ints  # overtakes since the last express stop
    entry_arrival: Floats
    arc_target: Ints
    arc_cell: Ints  # the cell in which the arc leaves this station's own origin
    prices: Floats  # origin, arc
    terms: Floats  # row, lane of any origin
    first_lane: Ints  # by origin, as are all below
    lanes: Ints
    lead: Ints
    cap: Ints
    before: Floats  # all origins' messages, each a block of nodes by cells
    before_start: Ints
    before_width: Ints
    after: Floats
    after_start: Ints
    after_width: Ints


@inlined
def _savings(terms: Floats, has_jumps: bool, at: int, lead: float) -> Any:
    """What the riders of eight lanes save by alighting here."""
    row, gained = terms.shape[1], doubles(lead)
    one = add(load(terms, at + BASE_1 * row), multiply(load(terms, at + SLOPE_1 * row), gained))
    two = add(load(terms, at + BASE_2 * row), multiply(load(terms, at + SLOPE_2 * row), gained))
    saved = larger(load(terms, at + FLOOR * row), larger(one, two))
    if has_jumps:
        one = if_above(gained, load(terms, at + EDGE_1 * row), load(terms, at + JUMP_1 * row))
        two = if_above(gained, load(terms, at + EDGE_2 * row), load(terms, at + JUMP_2 * row))
        saved = add(saved, add(one, two))
    return saved


@inlined
def _relax(values: Floats, at: int, offer: Any) -> None:
    store(values, at, larger(load(values, at), offer))


@inlined
def _most(values: Floats) -> float:
    whole, best = len(values) - len(values) % DOUBLE_LANES, doubles(DEAD)
    for at in range(0, whole, DOUBLE_LANES):
        best = larger(best, load(values, at))
    most: float = largest(best)
    for at in range(whole, len(values)):
        most = max(most, values[at])
    return most


@inlined
def _clear(values: Floats, start: int, size: int) -> None:
    for at in range(start, start + size, DOUBLE_LANES):
        store(values, at, doubles(DEAD))


@inlined
def _cross(stage: Stage, origin: int, entry: int, inside: Floats, forward: bool) -> None:
    """Carry an origin's values between an entry's node and `inside`, its cells after alighting.

    Forward, `inside` is filled from the node. Backward, the node is raised from `inside`.
    """
    terms, outside, period = stage.terms, stage.before, stage.period
    lanes, lead, first = stage.lanes[origin], stage.lead[origin], stage.first_lane[origin]
    width, row = stage.before_width[origin], terms.shape[1]
    node = stage.before_start[origin] + stage.entry_node[entry] * width
    stops, overtakes = stage.entry_stops[entry], stage.entry_overtakes[entry]
    last_block = stage.after_width[origin] - lanes
    if forward:
        _clear(inside, 0, stage.after_width[origin])

    cell, count = 0, -1  # -1: no express stop since the origin
    while cell < width:
        size = lead if count < 0 else lanes
        seen = max(count, 0) + (stage.entry_pending[entry] if stops else 0)
        gained = period * seen - stage.entry_arrival[entry]
        target = min(lead + (seen + overtakes) * lanes, last_block) if stops else cell
        past_cap = doubles(float(max(0, seen + overtakes - stage.cap[origin])))
        for lane in range(0, size, DOUBLE_LANES):
            at = first + lane
            if stops:
                value = _savings(terms, stage.has_jumps, at + STOP_ROWS * row, gained)
                value = add(value, multiply(load(terms, at + PREPAID * row), past_cap))
                if count < 0:
                    value = add(value, load(terms, at + GATE * row))
            else:
                value = doubles(0.0) if count < 0 else _savings(terms, stage.has_jumps, at, gained)
            if forward:
                _relax(inside, target + lane, add(load(outside, node + cell + lane), value))
            else:
                _relax(outside, node + cell + lane, add(load(inside, target + lane), value))
        cell += size
        count += 1

    if stops:  # riders from a skipped origin can first join the express here
        joined = lead + overtakes * lanes
        if forward:
            inside[joined] = max(inside[joined], outside[node])
        else:
            outside[node] = max(outside[node], inside[joined])


@compiled_in_place
def rank_arcs(stage: Stage, start: int, stop: int, inside: Floats, ranks: Floats) -> None:
    """Fill `ranks[origin, arc]` with each origin's best value through each arc."""
    after, targets, bounds = stage.after, stage.arc_target, stage.entry_arcs
    for origin in range(start, stop):
        base, width = stage.after_start[origin], stage.after_width[origin]
        prices, rank = stage.prices[origin], ranks[origin]
        if origin == len(stage.prices) - 1:
            for arc in range(len(targets)):
                rank[arc] = prices[arc] + after[base + targets[arc] * width + stage.arc_cell[arc]]
            continue
        for entry in range(len(stage.entry_node)):
            _cross(stage, origin, entry, inside, True)
            for arc in range(bounds[entry], bounds[entry + 1]):
                node, best = base + targets[arc] * width, doubles(DEAD)
                for cell in range(0, width, DOUBLE_LANES):
                    best = larger(best, add(load(inside, cell), load(after, node + cell)))
                rank[arc] = prices[arc] + largest(best)


@compiled_in_place
def agree(prices: Floats, ranks: Floats, total: Floats, shares: Floats, best: Floats) -> None:
    """Move the prices so that every origin ranks the arcs as `total` does.

    `total` sums the ranks, plus any new cost. Each origin takes its share of what an arc
    loses against the best arc, and `best` receives its new best value.
    """
    tops = 0.0
    for origin in range(len(prices)):
        best[origin] = _most(ranks[origin])
        tops += best[origin]
    top_total = _most(total)
    for origin in range(len(prices)):
        price, rank, share, top = prices[origin], ranks[origin], shares[origin], best[origin]
        for arc in range(len(total)):
            price[arc] += share * (total[arc] - tops) + top - rank[arc]
        best[origin] += share * (top_total - tops)


@compiled_in_place
def advance(stage: Stage, start: int, stop: int, inside: Floats) -> None:
    """Write the origins' forward messages after the station."""
    after, targets, bounds = stage.after, stage.arc_target, stage.entry_arcs
    for origin in range(start, stop):
        base, width = stage.after_start[origin], stage.after_width[origin]
        prices = stage.prices[origin]
        _clear(after, base, stage.after_start[origin + 1] - base)
        if origin == len(stage.prices) - 1:
            for arc in range(len(targets)):
                at = base + targets[arc] * width + stage.arc_cell[arc]
                after[at] = max(after[at], prices[arc])
            continue
        for entry in range(len(stage.entry_node)):
            _cross(stage, origin, entry, inside, True)
            for arc in range(bounds[entry], bounds[entry + 1]):
                node, price = base + targets[arc] * width, doubles(prices[arc])
                for cell in range(0, width, DOUBLE_LANES):
                    _relax(after, node + cell, add(load(inside, cell), price))


@compiled_in_place
def retreat(stage: Stage, start: int, stop: int, inside: Floats) -> None:
    """Write the origins' backward messages before the station."""
    after, targets, bounds = stage.after, stage.arc_target, stage.entry_arcs
    for origin in range(start, min(stop, len(stage.prices) - 1)):
        base, width = stage.after_start[origin], stage.after_width[origin]
        prices, first = stage.prices[origin], stage.before_start[origin]
        _clear(stage.before, first, stage.before_start[origin + 1] - first)
        for entry in range(len(stage.entry_node)):
            _clear(inside, 0, width)
            for arc in range(bounds[entry], bounds[entry + 1]):
                node, price = base + targets[arc] * width, doubles(prices[arc])
                for cell in range(0, width, DOUBLE_LANES):
                    _relax(inside, cell, add(load(after, node + cell), price))
            _cross(stage, origin, entry, inside, False)


@inlined
def _alight(stage: Stage, entry: int, cells: Cells, moved: Cells) -> float:
    """`_cross` for one partial plan: move each origin's cell, and return what is saved here."""
    terms, stops, overtakes = stage.terms, stage.entry_stops[entry], stage.entry_overtakes[entry]
    rows, saved = STOP_ROWS if stops else 0, 0.0
    for origin in range(len(cells)):
        cell, lanes, lead = cells[origin], stage.lanes[origin], stage.lead[origin]
        moved[origin] = cell
        if cell < lead and not stops:
            continue
        if cell == 0:
            moved[origin] = lead + overtakes * lanes
            continue
        lane, seen = cell + 0, 0
        if cell >= lead:
            lane -= lead
            while lane >= lanes:
                lane -= lanes
                seen += 1
        at = stage.first_lane[origin] + lane
        if stops:
            seen += stage.entry_pending[entry]
            saved += terms[PREPAID, at] * max(0, seen + overtakes - stage.cap[origin])
            moved[origin] = lead + min(seen + overtakes, stage.cap[origin]) * lanes + lane
        gained = stage.period * seen - stage.entry_arrival[entry]
        saved += max(
            terms[rows + FLOOR, at],
            terms[rows + BASE_1, at] + terms[rows + SLOPE_1, at] * gained,
            terms[rows + BASE_2, at] + terms[rows + SLOPE_2, at] * gained,
        )
        if stage.has_jumps:
            saved += terms[rows + JUMP_1, at] * (gained > terms[rows + EDGE_1, at])
            saved += terms[rows + JUMP_2, at] * (gained > terms[rows + EDGE_2, at])
    return saved


@compiled_in_place
def bound_children(
    stage: Stage,
    nodes: Ints,
    cells: Cells,
    values: Floats,
    worth: Floats,
    moved: Cells,
    bounds: Floats,
) -> None:
    """Bound every one-arc extension of some partial plans, in order of plan and then arc.

    Args:
        worth: Each arc's own value, plus the best values of the origins from this station on.
        moved: Scratch space for one plan's cells.
    """
    after, targets = stage.after, stage.arc_target
    child = 0
    for plan in range(len(nodes)):
        for entry in range(stage.node_entries[nodes[plan]], stage.node_entries[nodes[plan] + 1]):
            value = values[plan] + _alight(stage, entry, cells[plan], moved)
            for arc in range(stage.entry_arcs[entry], stage.entry_arcs[entry + 1]):
                bound, node = value + worth[arc], targets[arc]
                for origin in range(len(moved)):
                    row = stage.after_start[origin] + node * stage.after_width[origin]
                    bound += after[row + moved[origin]]
                bounds[child] = bound
                child += 1


@compiled_in_place
def extend(
    stage: Stage, cells: Cells, parents: Ints, entries: Ints, moved: Cells, saved: Floats
) -> None:
    """Fill the earlier origins' cells, and the saving here, of the children that were kept."""
    for child in range(len(parents)):
        saved[child] = _alight(stage, entries[child], cells[parents[child]], moved[child])
