"""Finding and improving one roster's timetable in one direction, by the kernels."""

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
    Course,
    Platform,
    Prospects,
    Records,
)
from transitplan_express_local.cycles.kernels.loads import Flows
from transitplan_express_local.cycles.kernels.polish import Bench, polish
from transitplan_express_local.cycles.kernels.selection import CHILD, Brood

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

_BROOD = 48
"""How many children are held for each place in the beam, before they are thinned."""


class Care(NamedTuple):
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


class Timed(NamedTuple):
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


class Timer:
    """Runs the kernels on one course, and counts their work.

    Attributes:
        work: Roughly the nanoseconds that the kernels need, but the same on every run.
    """

    def __init__(self, course: Course, halt: Halt) -> None:
        self._course, self._halt = course, halt
        self._size, self._trains = len(course.stations), len(course.trains)
        self._lanes: int = course.starting.shape[1]
        self.work = 0

    def search(self, care: Care) -> Timed | None:
        """The best timetable that a beam and then a local search find, if any."""
        timetable = self.beam(care)
        return None if timetable is None else self.polish(timetable, care)

    def beam(self, care: Care) -> Records | None:
        """The best timetable that a beam finds, if any."""
        width, stride = care.width, self._course.rules["stride"][0]
        size, trains, room = self._size, self._trains, _BROOD * width
        beam = Beam(
            np.array(care.holds, np.int32) * stride,
            care.most_held,
            _VARIETIES[care.trial % len(_VARIETIES)],
            _EVENNESSES[care.trial % len(_EVENNESSES)],
            care.trial * _PRIME,
            np.zeros((size + 1, width, trains), CALL),
            np.zeros((size, width), np.int32),
            np.zeros(width),
            self._prospects((1 + 2 * width) * trains),
            self._platform(),
            self._platform(),
            np.zeros(trains, CALL),
            np.zeros(trains, DWELLS),
        )
        brood = Brood(
            np.empty(room, CHILD),
            np.empty((room, trains), CALL),
            np.empty((room, trains), np.float32),
            np.empty(4 * room, np.int32),
            np.empty(width, np.int32),
        )
        found, ranked = run_beam(self._course, beam, brood, self._halt)
        self.work += _OVERHEAD + 3 * ranked * self._station_work

        if not found:
            return None
        place, timetable = beam.costs[:found].argmin(), np.empty((size, trains), CALL)
        for k in range(size):
            timetable[k] = beam.calls[k, place]
            place = beam.parents[k, place]
        return timetable

    def polish(self, timetable: Records, care: Care) -> Timed | None:
        """A timetable after a local search, or None if it still breaks an operating rule."""
        size, trains, best = self._size, self._trains, timetable.copy()
        flows = Flows(
            np.zeros((trains, self._lanes), np.float32),
            np.zeros(trains),
            np.zeros(trains, np.int32),
            np.zeros((trains, 2), np.int32),
        )
        bench = Bench(
            np.empty_like(best),
            np.empty_like(best),
            self._prospects((size + 1) * trains),
            self._platform(),
            flows,
            np.zeros(3),
            np.array([care.trial], np.uint64),
        )
        moves, heat = care.moves * size, _HEAT * float(self._course.rules["typical"][0])
        cost, scored = polish(self._course, best, bench, moves, heat, self._halt)
        self.work += _OVERHEAD + size * (scored * self._station_work + moves * trains * 4)
        return Timed(best, cost, *bench.parts.tolist()) if cost < BROKEN else None

    @property
    def _station_work(self) -> int:
        return self._trains * (30 + self._lanes // 4)

    def _prospects(self, rows: int) -> Prospects:
        shape = rows, self._lanes
        return Prospects(np.full(shape, NEVER, np.float32), np.zeros(shape, np.float32))

    def _platform(self) -> Platform:
        return Platform(
            np.zeros(self._trains, LEAVING),
            np.zeros((self._trains, self._lanes), np.float32),
            np.zeros((1, self._lanes), np.float32),
        )
