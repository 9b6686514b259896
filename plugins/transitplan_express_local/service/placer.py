"""The one placer: it puts new trains among today's, on any network, so that none is in conflict."""

from typing import NamedTuple

import numpy as np

from transitplan_core import Baseline, CallTable
from transitplan_express_local.service.occupancy import BUCKET, Floats, Ints, Occupancy, TrackRules
from transitplan_express_local.service.train_paths import Leeway, Timings, place_trains

_LEAST_STEP = 10
_MOST_SLOWER = 240
"""How much longer a run may take, for a train that holds alone cannot keep behind another."""


class DwellLimits(NamedTuple):
    """The longest that a train may stand, in seconds, unless its own times are longer.

    Attributes:
        local: For one that stops everywhere, and `express` for one that does not.
        waiting: For any that is overtaken, or waits to enter a single track.
    """

    local: float = 240
    express: float = 90
    waiting: float = 600


class Placed(NamedTuple):
    """The trips that stay and then the new ones, in the order in which they were given.

    Attributes:
        clashes: A row for each trip. For one that found no path, its call and the other train's
            at their first conflict; its times are then those that it asked for. Otherwise -1.
    """

    calls: CallTable
    clashes: Ints

    @property
    def failed(self) -> Ints:
        """The trips that found no path."""
        return np.flatnonzero(self.clashes[:, 0] >= 0)


class Placer:
    """Knows passing tracks, express tracks and single track. Other routes are trains in the way.

    Each *kind* of train is added once, and can then be placed at any times. The first kinds are
    today's own trips. `place` may be called from several threads, and `add` from one at a time.

    Args:
        baseline: Today's trips, and what they show of the track.
        dwells: How long trains may be held.
        step: Holds are multiples of this many seconds. By default it suits the feed's resolution.
    """

    def __init__(
        self, baseline: Baseline, dwells: DwellLimits | None = None, step: int | None = None
    ) -> None:
        use, today = baseline.track_use, baseline.today.timetable
        resolution = baseline.running_times.resolution
        self._use, self._dwells = use, dwells or DwellLimits()
        self._step = float(step or -(-_LEAST_STEP // resolution) * resolution)
        facing = np.where(use.is_single, today.tracks.opposite, -1)
        self.rules = TrackRules(
            use.clearance, use.untimed_clearance, use.headway, use.can_pass, facing
        )
        self._columns: list[np.ndarray] = []
        self._kinds = self._size = 0
        self._append(today.calls, use.kinds_of(today))

    def add(self, train: CallTable, route: str, lateness: Floats | None = None) -> int:
        """Add a kind of train, and return its number.

        Args:
            train: Its calls, with times counted from when it leaves. They may have holds in them.
            route: Its `route_id`, by which it takes a side of platforms that have two.
            lateness: For each call, the least and the most that holds may have made it late.
        """
        self._append(train, self._use.kinds([route], np.array([not train.stops.all()])), lateness)
        return self._kinds - 1

    def place(self, staying: Ints, kinds: Ints, leaves: Floats, gives_up: bool = True) -> Placed:
        """Put down the trips that stay, and then the new trains one by one.

        Args:
            staying: Today's trips that stay, by their places in its timetable.
            kinds: The new trains. Each keeps out of the way of those before it, so the fastest
                should come first.
            leaves: When each leaves its first stop. That is never changed.
            gives_up: Stop at the first train that has no path. Otherwise it is passed over.
        """
        timings, every = self._timings, np.concatenate([staying, kinds])
        source = timings.calls
        sizes = source.bounds[every + 1] - source.bounds[every]
        bounds = np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])
        calls = CallTable._make(
            [bounds, *(np.empty(bounds[-1], each.dtype) for each in source[1:])]
        )
        shifts = np.concatenate([np.zeros(len(staying)), leaves])
        starts = source.departure[source.bounds[every]] + shifts
        start = float(starts.min()) if len(starts) else 0.0
        buckets = int(starts.max(initial=start) - start + 3 * 3600) // BUCKET + 1
        places = 2 * (len(self.rules.clearance) + len(self.rules.facing))
        occupancy = Occupancy(
            np.empty(2 * bounds[-1], np.int64),
            np.full((places, buckets), -1, np.int32),
            np.empty(2 * bounds[-1], np.int32),
            np.zeros(places),
            start,
        )
        table = np.empty((5, sizes.max(initial=0) + 2), np.int64)
        clashes, leeway = np.full((len(every), 2), -1), Leeway(self._step, float(_MOST_SLOWER))
        place_trains(
            timings, every, shifts, len(staying), self.rules, leeway, gives_up,
            calls, occupancy, table, clashes,
        )  # fmt: skip
        return Placed(calls, clashes)

    def _append(self, calls: CallTable, kinds: Ints, lateness: Floats | None = None) -> None:
        at_platform, on_link = self._use.sides(calls, kinds)
        places = np.column_stack([at_platform, on_link + 2 * len(self.rules.clearance)]).ravel()
        usual = np.where(kinds[calls.trip] % 2, self._dwells.express, self._dwells.local)
        dwell = np.maximum(usual, calls.departure - calls.arrival + self._step)
        wait = np.maximum(dwell, self._dwells.waiting)
        bounds = calls.bounds + self._size
        starts = [self._kinds, *[self._size] * (len(calls) - 1), 2 * self._size, *[self._size] * 4]
        lateness = np.full((len(wait), 2), [0, np.inf]) if lateness is None else lateness
        parts = [bounds, *calls[1:], places, dwell, wait, *lateness.T]
        # The columns have room to spare and only grow, so a thread that is placing is not upset.
        self._columns = self._columns or [part[:0] for part in parts]
        for n, (start, part) in enumerate(zip(starts, parts, strict=True)):
            if start + len(part) > len(self._columns[n]):
                room = np.empty(start + 2 * len(part), part.dtype)
                self._columns[n] = np.concatenate([self._columns[n][:start], room])
            self._columns[n][start : start + len(part)] = part
        self._kinds, self._size = self._kinds + len(kinds), int(bounds[-1])
        self._timings = Timings(CallTable._make(self._columns[:-5]), *self._columns[-5:])
