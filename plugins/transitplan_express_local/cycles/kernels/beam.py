"""A beam search for one mix's timetable, from the last station back to the first.

A partial timetable covers the stations from some k on, and the riders who start at those are
scored exactly. It is ranked with an estimate for the riders from earlier stations: they come evenly
to the link before k, and may board any train there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import compiled_in_place, inlined_subroutine, subroutine
from transitplan_express_local.cycles.kernels.choices import (
    list_dwells,
    next_dwells,
    place_endings,
    set_departures,
)
from transitplan_express_local.cycles.kernels.layout import (
    BROKEN,
    ArrivalLabels,
    KernelInput,
    Platform,
    Records,
)
from transitplan_express_local.cycles.kernels.riders import (
    alight,
    board,
    enqueue,
    excess_loss,
    line_up,
)
from transitplan_express_local.cycles.kernels.selection import Candidates, thin
from transitplan_express_local.cycles.kernels.spacing import (
    REFUSED,
    come_often_enough,
    holds_at,
    keep_order,
    leave_apart,
    time_lost,
)

_PLACINGS = 24
"""How many times are tried, for each place in the beam, for the trains that end at a station."""


class Beam(NamedTuple):
    """A beam's settings and its working space.

    Attributes:
        holds: By how many steps a dwell may be lengthened.
        most_held: For how many trains at one station.
        variety: How many sets of like intervals there are for each place, in the coarsest round.
        evenness: How much `_bunching` counts in a rank.
        first_placing: Where the sample starts of the times for trains that end at a station.
        calls: For each station and place in the beam, the trains there.
        parents: Likewise, the place at the next station from which it came.
        costs: Of each place at the station last done.
        labels: Rows for the trains of one child, then for those of two stations' places.
        platform: At the station.
        link: The imagined platform on the link before it.
        trial: The trains of the child that is being made.
    """

    holds: NDArray[np.int32]
    most_held: int
    variety: float
    evenness: float
    first_placing: int
    calls: Records
    parents: NDArray[np.int32]
    costs: NDArray[np.float64]
    labels: ArrivalLabels
    platform: Platform
    link: Platform
    trial: Records
    dwells: Records


@compiled_in_place
def run_beam(
    inputs: KernelInput, beam: Beam, candidates: Candidates, halt: NDArray[np.bool_]
) -> tuple[int, int]:
    """Fill the beam's `calls`, `parents` and `costs`.

    Args:
        halt: One flag, which another thread may set to end the search.

    Returns:
        How many whole timetables were found, and how many children were ranked.
    """
    places, ranked = 1, 0
    beam.costs[0] = 0
    for k in range(len(inputs.stations) - 1, -1, -1):
        places, more = _expand(inputs, beam, candidates, k, places)
        ranked += more
        if places == 0 or halt[0]:
            return 0, ranked
        _adopt(inputs, beam, candidates, k, places)
    return places, ranked


@inlined_subroutine
def _row(beam: Beam, k: int, place: int) -> int:
    """Where the labels start of a place's trains on their way to station k."""
    return (1 + k % 2 * len(beam.costs) + place) * len(beam.trial)


@subroutine
def _expand(
    inputs: KernelInput, beam: Beam, candidates: Candidates, k: int, parents: int
) -> tuple[int, int]:
    """Keep the best children at station k as the candidates. Returns how many, and of how many."""
    rules, station, trains, calls = inputs.rules[0], inputs.stations[k], inputs.trains, beam.trial
    width, patterns, arriving, ending, going_on = len(beam.costs), 0, 0, 0, 0
    for train in range(len(trains)):
        patterns |= 1 << trains[train].pattern
        arriving += trains[train].first < k <= trains[train].last
        going_on += trains[train].first <= k < trains[train].last
        ending += trains[train].last == k
    combinations = 1.0
    for _ in range(ending if going_on else ending - 1):
        combinations *= rules.period
    placings = int(min(combinations, _PLACINGS * width // parents))
    is_sample = placings < combinations  # then holds too would be too many to try
    most_held = 0 if is_sample else beam.most_held
    coarsest = rules.period / (beam.variety * width) ** (1 / max(1, arriving - 1))

    count, ranked = 0, 0
    for parent in range(parents):
        onward, row = beam.calls[k + 1, parent], _row(beam, k + 1, parent)
        for stopping in range(patterns + 1):
            if not set_departures(inputs.stations, trains, k, stopping, onward, calls):
                continue
            if not keep_order(rules, station, trains, calls, onward):
                continue
            if not come_often_enough(rules, station, trains, k, calls):
                continue
            leaving = line_up(rules, trains, k, calls, row, beam.platform.queue)
            cost = beam.costs[parent]
            cost += board(rules, inputs.starting, k, beam.labels, beam.platform, leaving)
            if rules.limits_loss:
                cost += rules.loss_price * excess_loss(inputs.longest, k, beam.platform.felt)
            if cost >= BROKEN:
                continue

            start = beam.first_placing + parent * placings
            for placing in range(start, start + placings):
                if ending:
                    place_endings(rules.period, trains, k, placing, is_sample, calls)
                is_possible = True
                for train in range(len(trains)):
                    dwells = beam.dwells[train]
                    list_dwells(rules, station, trains, k, calls, train, beam.holds, dwells)
                    is_possible &= dwells.count > 0
                while is_possible:
                    if count == len(candidates.children):
                        count = thin(candidates, count, width, coarsest)
                    if _make_child(inputs, beam, candidates, k, row, leaving, cost, count):
                        candidates.children[count].parent = parent
                        count += 1
                        ranked += 1
                    is_possible = next_dwells(beam.dwells, most_held)
    return thin(candidates, count, width, coarsest), ranked


@inlined_subroutine
def _make_child(
    inputs: KernelInput,
    beam: Beam,
    candidates: Candidates,
    k: int,
    row: int,
    leaving: int,
    cost: float,
    slot: int,
) -> bool:
    """Put the trial with the chosen dwells in a slot of the candidates, if it keeps the rules."""
    rules, station, trains = inputs.rules[0], inputs.stations[k], inputs.trains
    calls, child = candidates.calls[slot], candidates.children[slot]
    for train in range(len(trains)):
        dwells = beam.dwells[train]
        calls[train] = beam.trial[train]
        calls[train].arrival = calls[train].departure - dwells.steps[dwells.chosen]
        candidates.intervals[slot, train] = 0
    if k == 0:
        child.cost, child.rank = cost, cost
        for train in range(len(trains)):
            later = calls[train].departure - calls[0].departure
            candidates.intervals[slot, train] = later % rules.period
        return leave_apart(rules, calls)
    holds = holds_at(rules, station, trains, calls)
    if holds == REFUSED:
        return False

    coming, reference = 0, 0
    for train in range(len(trains)):
        call = calls[train]
        if call.runs and trains[train].first < k:
            alight(rules, k, call, beam.platform, leaving, beam.labels, row + train, train)
            passes = call.arrival - (station.brake if call.stops else 0)
            enqueue(rules, beam.link.queue, coming, train, passes)
            reference = reference if coming else passes
            candidates.intervals[slot, train] = (passes - reference) % rules.period
            coming += 1
    child.cost = cost + rules.hold_price * holds + rules.running_price * time_lost(station, calls)
    child.rank = child.cost + board(rules, inputs.coming, k, beam.labels, beam.link, coming)
    bunching = _bunching(rules, trains, beam.link.queue, coming)
    child.rank += beam.evenness * station.earlier * bunching
    return bool(child.rank < BROKEN)


@inlined_subroutine
def _bunching(rules: Any, trains: Records, queue: Records, count: int) -> float:
    """How much uneven intervals between the trains of each pattern add to a wait for one.

    Those intervals change little along the line, so earlier riders will meet them too. The local's
    count double, as more riders have no other train.
    """
    extra = 0.0
    for place in range(count):
        pattern, alike, interval = trains[queue[place].row].pattern, 0, rules.period
        for other in range(count):
            if trains[queue[other].row].pattern == pattern:
                alike += 1
                since = queue[place].phase - queue[other].phase
                interval = min(interval, since if other < place else since + rules.period)
        uneven = interval - rules.period / alike
        extra += uneven * uneven * (1 if trains[queue[place].row].is_local else 0.5)
    return float(rules.wait_weight * extra / (2 * rules.period))


@subroutine
def _adopt(inputs: KernelInput, beam: Beam, candidates: Candidates, k: int, places: int) -> None:
    """Make the children that were kept the beam at station k."""
    rules, trains = inputs.rules[0], inputs.trains
    platform, labels = beam.platform, beam.labels
    for place in range(places):
        calls, parent = candidates.calls[place], candidates.children[place].parent
        beam.parents[k, place] = parent
        beam.costs[place] = candidates.children[place].cost
        onward_row, row = _row(beam, k + 1, parent), _row(beam, k, place)
        leaving = line_up(rules, trains, k, calls, onward_row, platform.queue)
        board(rules, inputs.starting, k, labels, platform, leaving)
        for train in range(len(trains)):
            call = calls[train]
            beam.calls[k, place, train] = call
            if call.runs:
                alight(rules, k, call, platform, leaving, labels, onward_row + train, row + train)
