"""Which of a station's partial timetables stay in the beam.

A rank favours even spacing at the station, so timetables with unlike intervals there cannot be
compared fairly. Part of the beam goes to the best outright. The rest is dealt out in rounds, in
each of which only the best of those with like intervals can win a place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_core import subroutine
from transitplan_express_local.cycles.kernels.layout import Records

CHILD = np.dtype(
    [
        ("cost", np.float64),  # exact, of the riders who start here or further on
        ("rank", np.float64),  # with an estimate for those who start before
        ("parent", np.int32),
        ("is_kept", np.bool_),
    ],
    align=True,
)

_OUTRIGHT, _A_ROUND = 0.15, 0.3
"""The shares of the beam that go to the best outright, and in each round."""

_FINER = 1.6
"""Of three rounds, each tells intervals apart this much more finely than the one before."""

_ROUNDS = 24
_EMPTY = -1

# Unsigned, since the compiler assumes that signed numbers never overflow.
_SCATTER, _LOW_BITS = np.uint64(0x2545F4914F6CDD1D), np.uint64(36)


class Candidates(NamedTuple):
    """The children of a beam: partial timetables that reach one station further back.

    Attributes:
        calls: Each child's trains at that station.
        intervals: How long after the first of its trains each other one comes to the station.
        cells: A hash table, whose size is a power of two, of the best child with like intervals.
        heap: The children that are winning a round, with the worst on top.
    """

    children: Records
    calls: Records
    intervals: NDArray[np.float32]
    cells: NDArray[np.int32]
    heap: NDArray[np.int32]


@subroutine
def thin(candidates: Candidates, count: int, width: int, coarsest: float) -> int:
    """Move at most `width` of the first `count` children to the front, and return how many.

    Args:
        coarsest: The largest difference between intervals that count as alike.
    """
    if count <= width:
        return count
    children, kept = candidates.children, 0
    for child in range(count):
        children[child].is_kept = False
    for turn in range(_ROUNDS):
        places = min(width - kept, max(1, int(width * (_A_ROUND if turn else _OUTRIGHT))))
        if places == 0:
            break
        grain = max(1.0, coarsest / _FINER ** ((turn - 1) % 3)) if turn else 0.0
        kept += _keep_best(candidates, _contenders(candidates, count, grain), places)

    kept = 0
    for child in range(count):
        if children[child].is_kept:
            children[kept] = children[child]
            for train in range(candidates.calls.shape[1]):
                candidates.calls[kept, train] = candidates.calls[child, train]
                candidates.intervals[kept, train] = candidates.intervals[child, train]
            kept += 1
    return kept


@subroutine
def _contenders(candidates: Candidates, count: int, grain: float) -> int:
    """List in `cells` the best child left with each set of intervals, and return how many.

    Intervals are rounded to the grain. With a grain of 0, every child left is listed.
    """
    children, cells = candidates.children, candidates.cells
    size, listed = 2, 0
    if grain == 0:
        for child in range(count):
            cells[child] = child
        return count
    while size < 2 * count:
        size *= 2
    for cell in range(size):
        cells[cell] = _EMPTY
    scale = 1 / grain
    for child in range(count):
        if children[child].is_kept:
            continue
        key = np.uint64(0)
        for train in range(candidates.intervals.shape[1]):
            key = (key + np.uint64(candidates.intervals[child, train] * scale)) * _SCATTER
        # The rare sets that share a cell just compete for it.
        cell = int(np.int64(key >> _LOW_BITS)) & (size - 1)
        if cells[cell] == _EMPTY or children[child].rank < children[cells[cell]].rank:
            cells[cell] = child
    for cell in range(size):
        cells[listed] = cells[cell]
        listed += cells[cell] != _EMPTY
    return listed


@subroutine
def _keep_best(candidates: Candidates, listed: int, places: int) -> int:
    """Mark the best of the listed children as kept, and return how many that is."""
    children, heap, size = candidates.children, candidates.heap, 0
    for entry in range(listed):
        child = candidates.cells[entry]
        rank = children[child].rank
        if size < places:
            at = size
            size += 1
            while at > 0 and children[heap[(at - 1) // 2]].rank < rank:
                heap[at] = heap[(at - 1) // 2]
                at = (at - 1) // 2
            heap[at] = child
        elif rank < children[heap[0]].rank:
            at = 0
            while 2 * at + 1 < size:
                below = 2 * at + 1
                if below + 1 < size and children[heap[below + 1]].rank > children[heap[below]].rank:
                    below += 1
                if children[heap[below]].rank <= rank:
                    break
                heap[at] = heap[below]
                at = below
            heap[at] = child
    for at in range(size):
        children[heap[at]].is_kept = True
    return size
