"""Sending riders over trips: the one way into the compiled scan."""

import threading
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from transitplan_core.arrays import Flags, Floats, Ints, bounds_of, ranges
from transitplan_core.compute.lanes import LANES
from transitplan_core.evaluation.kernels import origins
from transitplan_core.evaluation.kernels.choices import Choices
from transitplan_core.evaluation.kernels.hops import Hops, Ways, list_hops
from transitplan_core.evaluation.kernels.origins import Arrivals, Sums
from transitplan_core.evaluation.kernels.scan import ScanOptions, scan
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.times import WHOLE_DAY
from transitplan_core.timetable.day import CallTable
from transitplan_core.timetable.tracks import TrackMap

_RELUCTANCE = {np.dtype(np.float64): 1e-4, np.dtype(np.float32): 1 / 64}
"""Added to the cost of a change, so that a tie goes to the route with fewer. In single precision
it adds exactly to any whole second of three days, so routes are chosen just as in double."""

_kept = threading.local()


def in_lanes(pairs: Any, precision: Any, padding: float = 0) -> NDArray[Any]:
    """A table whose last axis is the destination, with the block as its first axis instead."""
    pairs = np.asarray(pairs)
    size, blocks = pairs.shape[-1], -(-pairs.shape[-1] // LANES)
    table = np.full((blocks, *pairs.shape[:-1], LANES), padding, precision)
    for block in range(blocks):
        width = min(LANES, size - block * LANES)
        table[block, ..., :width] = pairs[..., block * LANES : block * LANES + width]
    return table


def from_lanes(table: Floats, size: int) -> Floats:
    """Tables by origin and destination, from ones whose last axes are the row and the lane."""
    blocks = table.reshape(*table.shape[:-2], -1, size, LANES).swapaxes(-2, -3)
    return blocks.reshape(*table.shape[:-2], size, -1)[..., :size].astype(float)


def ways_of(tracks: TrackMap, reaches: Flags, precision: Any) -> Ways:
    """The ways through a network, given which stations can be reached by each link."""

    def flat(lists: list[list[tuple[int, float]]]) -> tuple[Ints, Ints, Floats]:
        ways = np.array([way for each in lists for way in each], float).reshape(-1, 2)
        sizes = np.array(list(map(len, lists)), np.int64)
        return bounds_of(sizes), ways[:, 0].astype(np.int64), ways[:, 1].copy()

    walks = np.where(np.eye(len(tracks.stations), dtype=bool), 0, np.inf)
    for pair, seconds in tracks.walks.items():
        walks[pair] = seconds
    leads = in_lanes(reaches, bool).any(axis=-1)
    exits = in_lanes(walks.round(), precision, np.inf)
    has_exit = np.asarray(np.isfinite(exits).any(axis=-1))
    return Ways(*flat(tracks.changes), *flat(tracks.entrances), np.asarray(leads), exits, has_exit)


@dataclass(frozen=True)
class Routed:
    """What a scan found.

    Attributes:
        loads: The riders on each hop, and `staying` those of them who were aboard before it.
        penalty: What each change has added to the sum of seconds.
    """

    hops: Hops
    sums: Sums
    loads: Floats
    staying: Floats
    penalty: float

    def loads_by_call(self, calls: CallTable) -> Floats:
        """The riders aboard as each train leaves or passes each station."""
        hops, loads = self.hops, np.zeros(len(calls.link))
        sizes = hops.end - hops.call
        loads[ranges(hops.call, sizes)] = np.repeat(self.loads, sizes)
        return loads

    def felt(self, sums: Floats, model: RiderModel) -> Floats:
        """The felt seconds in some sums, whose first axis is `RIDERS` and the rest."""
        felt: Floats = (
            sums[origins.SECONDS]
            - (self.penalty - model.transfer_penalty) * sums[origins.CHANGES]
            + (model.wait_weight - 1) * sums[origins.WAIT]
            + model.beyond_ten_minutes * sums[origins.LONG_WAITS]
            + sums[origins.CROWDING]
        )
        return felt

    def clock(self, sums: Floats) -> Floats:
        """The seconds that really pass, in the same sums."""
        clock: Floats = sums[origins.SECONDS] - self.penalty * sums[origins.CHANGES]
        return clock


def hops_of(calls: CallTable, ways: Ways, start: float = -np.inf, end: float = np.inf) -> Hops:
    """Some trips' hops, of those that leave between two times."""
    changes = ways.change_bounds, ways.change_link, ways.change_seconds
    return list_hops(calls, *changes, float(start), float(end))


def send_riders(
    hops: Hops,
    ways: Ways,
    arrivals: Arrivals,
    model: RiderModel,
    *,
    coming: tuple[float, float] = (-np.inf, np.inf),
    groups: Ints | None = None,
    sums: int = 6,
    slowness: Floats | None = None,
    with_loads: bool = True,
) -> Routed:
    """Route the riders, and add up their times.

    Args:
        hops: The trains.
        ways: The network, in the same precision as `arrivals`.
        arrivals: The riders.
        model: How they choose.
        coming: Only those who come between these times are sent.
        groups: For the sums by pair, each slot's group, or -1. Without it there are only the sums
            by slot, which then lack the changes, and no first and last journeys.
        sums: How many of the six sums are wanted by pair.
        slowness: What crowds add to a second aboard each hop.
        with_loads: Whether to count the loads.
    """
    precision, slots = arrivals.rates.dtype, len(arrivals.edges) - 1
    rows, size = arrivals.has_riders.size, len(hops.link)
    is_detailed = groups is not None
    groups = np.zeros(slots, np.int64) if groups is None else groups
    found = Sums(
        np.zeros((slots, 6)),
        np.zeros((sums * is_detailed, groups.max(initial=0) + 1, rows, LANES), precision),
        groups,
        np.full((5 * is_detailed, rows, LANES), np.inf, precision),
    )
    penalty = model.transfer_penalty + _RELUCTANCE[precision]
    start, end = map(float, coming)
    is_mixed = model.choice == "mixed"
    options = ScanOptions(start, end, float(WHOLE_DAY.start), penalty, is_mixed, is_detailed)
    loads = np.zeros((2 * with_loads, size))
    choices = _room_for_choices(hops, precision, is_detailed)
    cursors = np.empty((3, len(ways.entrance_link)), np.int64)
    slowness = np.zeros(size * is_detailed) if slowness is None else slowness
    scan(hops, ways, arrivals, options, slowness, choices, cursors, found, loads)
    aboard, staying = loads if with_loads else np.zeros((2, size))
    return Routed(hops, found, aboard, staying, penalty)


def _room_for_choices(hops: Hops, precision: Any, is_detailed: bool) -> Choices:
    size, trips = len(hops.link) + 1, int(hops.trip.max(initial=0)) + 1
    details, skips = size * is_detailed, size if hops.skips.any() else 1
    rows = np.array([size, size, skips, details, details, size, 2 * trips, len(hops.link_bounds)])
    tables = _room("tables", int(rows.sum()) * LANES, precision).reshape(-1, LANES)
    counts = np.array([size, size, size, len(hops.change_to), trips])
    masks = _room("masks", int(counts.sum()), np.int64)
    return Choices._make(
        whole[start:end]
        for whole, sizes in ((tables, rows), (masks, counts))
        for start, end in pairwise(bounds_of(sizes).tolist())
    )


def _room(name: str, size: int, kind: Any) -> NDArray[Any]:
    """Memory that this thread keeps, since the system takes longer to give it than a scan takes.

    It starts on a cache line, so that no row lies across two.
    """
    needed, kept = size * np.dtype(kind).itemsize, getattr(_kept, name, ())
    if len(kept) < needed:
        kept = np.empty(needed + needed // 4 + 64, np.uint8)
        kept = kept[-kept.ctypes.data % 64 :]
        setattr(_kept, name, kept)
    room: NDArray[Any] = np.asarray(kept)[:needed].view(kind)
    return room
