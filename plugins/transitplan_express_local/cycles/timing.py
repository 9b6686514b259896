"""Finding and improving one mix's timetable in one direction, by the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transitplan_express_local.cycles.kernels.beam import Beam, run_beam
from transitplan_express_local.cycles.kernels.choices import DWELLS
from transitplan_express_local.cycles.kernels.layout import (
    BROKEN,
    CALL,
    LEAVING,
    NEVER,
    ArrivalLabels,
    KernelInput,
    Platform,
    Records,
)
from transitplan_express_local.cycles.kernels.loads import Flows
from transitplan_express_local.cycles.kernels.polish import Workspace, polish
from transitplan_express_local.cycles.kernels.selection import CHILD, Candidates

Halt = NDArray[np.bool_]
"""One flag. Once it is set, the kernels return at once with what they have."""

_HEAT = 0.001
"""The share of a journey by which the local search at first lets a change cost more."""

_VARIETIES = (0.25, 0.5, 0.15)
_EVENNESSES = (1.5, 0.7, 3.0, 1.0)
"""The beam's settings, which trials take in turn. None is best on every line."""

_PRIME = 7919

_OVERHEAD = 200_000
"""The work of setting up a kernel."""

_CANDIDATES = 48
"""How many children are held for each place in the beam, before they are thinned."""


class SearchEffort(NamedTuple):
    """How hard to look for one timetable.

    Attributes:
        width: Of the beam.
        holds: By how many strides the beam may lengthen a dwell.
        most_held: For how many trains at one station, beside those that are overtaken.
        moves: How many changes the local search tries, for each station.
        trial: Each number makes other arbitrary choices, and so may find another timetable.
    """

    width: int
    holds: tuple[int, ...]
    most_held: int
    moves: int
    trial: int = 0


class ScoredTimetable(NamedTuple):
    """A timetable that keeps the operating rules. Costs are in the kernels' terms.

    Attributes:
        cost: With every price.
        time: The riders' part of that.
        excess: The part for exceeding a capacity or a loss.
        holds: The part for holding trains that are not overtaken.
    """

    timetable: Records
    cost: float
    time: float
    excess: float
    holds: float


class Timetabler:
    """Runs the kernels on one input, and counts their work.

    Attributes:
        work: Roughly the nanoseconds that the kernels need, but the same on every run.
    """

    def __init__(self, inputs: KernelInput, halt: Halt) -> None:
        self._inputs, self._halt = inputs, halt
        self._size, self._trains = len(inputs.stations), len(inputs.trains)
        self._lanes: int = inputs.starting.shape[1]
        self.work = 0

    def search(self, effort: SearchEffort) -> ScoredTimetable | None:
        """The best timetable that a beam and then a local search find, if any."""
        timetable = self.beam(effort)
        return None if timetable is None else self.polish(timetable, effort)

    def beam(self, effort: SearchEffort) -> Records | None:
        """The best timetable that a beam finds, if any."""
        width, stride = effort.width, self._inputs.rules["stride"][0]
        size, trains, room = self._size, self._trains, _CANDIDATES * width
        beam = Beam(
            np.array(effort.holds, np.int32) * stride,
            effort.most_held,
            _VARIETIES[effort.trial % len(_VARIETIES)],
            _EVENNESSES[effort.trial % len(_EVENNESSES)],
            effort.trial * _PRIME,
            np.zeros((size + 1, width, trains), CALL),
            np.zeros((size, width), np.int32),
            np.zeros(width),
            self._labels((1 + 2 * width) * trains),
            self._platform(),
            self._platform(),
            np.zeros(trains, CALL),
            np.zeros(trains, DWELLS),
        )
        candidates = Candidates(
            np.empty(room, CHILD),
            np.empty((room, trains), CALL),
            np.empty((room, trains), np.float32),
            np.empty(4 * room, np.int32),
            np.empty(width, np.int32),
        )
        found, ranked = run_beam(self._inputs, beam, candidates, self._halt)
        self.work += _OVERHEAD + 3 * ranked * self._station_work

        if not found:
            return None
        place, timetable = beam.costs[:found].argmin(), np.empty((size, trains), CALL)
        for k in range(size):
            timetable[k] = beam.calls[k, place]
            place = beam.parents[k, place]
        return timetable

    def polish(self, timetable: Records, effort: SearchEffort) -> ScoredTimetable | None:
        """A timetable after a local search, or None if it still breaks an operating rule."""
        size, trains, best = self._size, self._trains, timetable.copy()
        flows = Flows(
            np.zeros((trains, self._lanes), np.float32),
            np.zeros(trains),
            np.zeros(trains, np.int32),
            np.zeros((trains, 2), np.int32),
        )
        workspace = Workspace(
            np.empty_like(best),
            np.empty_like(best),
            self._labels((size + 1) * trains),
            self._platform(),
            flows,
            np.zeros(3),
            np.array([effort.trial], np.uint64),
        )
        moves, heat = effort.moves * size, _HEAT * float(self._inputs.rules["typical"][0])
        cost, scored = polish(self._inputs, best, workspace, moves, heat, self._halt)
        self.work += _OVERHEAD + size * (scored * self._station_work + moves * trains * 4)
        return ScoredTimetable(best, cost, *workspace.parts.tolist()) if cost < BROKEN else None

    @property
    def _station_work(self) -> int:
        return self._trains * (30 + self._lanes // 4)

    def _labels(self, rows: int) -> ArrivalLabels:
        shape = rows, self._lanes
        return ArrivalLabels(np.full(shape, NEVER, np.float32), np.zeros(shape, np.float32))

    def _platform(self) -> Platform:
        return Platform(
            np.zeros(self._trains, LEAVING),
            np.zeros((self._trains, self._lanes), np.float32),
            np.zeros((1, self._lanes), np.float32),
        )
