"""One direction's trains in a trial, once the placer has timed them."""

from functools import cached_property

import numpy as np

from transitplan_core import Change, Trip
from transitplan_express_local.model.problem import Floats, Ints
from transitplan_express_local.service.cycle_trains import (
    CycleTrains,
    NewTrain,
    WindowTrains,
)
from transitplan_express_local.service.line_limits import LineLimits
from transitplan_express_local.service.placer import Placed
from transitplan_express_local.service.window_riders import RidersTime
from transitplan_express_local.service.window_setting import WindowSetting

LONGEST_WAIT = 1.5
"""In periods. On a frequent line, that is far less than the day's rule allows."""

_AT_AN_EDGE = 0.04
"""The price of changing a train near an edge for the riders, as a share of that in the middle."""

_IN_THE_MIDDLE, _MOST_PRICE = 1.0, 0.004
"""The price of a train that is not the cycle's in the middle third, or is missing from it.
Where trains are few, it is at most so large a share of the riders' time."""


class PlacedDirection:
    """One direction's trains with their times. What is slow to find waits until it is needed.

    Attributes:
        rows: The place in the table of each new train.
        ends: As `WindowSetting.ends`, for the new trains and the old trips that stay.
    """

    def __init__(
        self,
        setting: WindowSetting,
        trains: CycleTrains | None,
        side: int,
        chosen: WindowTrains,
        placed: Placed,
        staying: Ints,
        rows: dict[NewTrain, int],
    ) -> None:
        calls = placed.calls
        self._setting, self._side, self._staying = setting, side, staying
        self._window, self._trains = setting.windows[side], trains
        self.chosen, self.rows, self._calls = chosen, rows, calls
        self._over: float | None = None if trains else 0.0
        self._new = np.fromiter(rows.values(), np.int64, len(rows))
        kinds = [self._trains.kinds[train] for train in rows] if self._trains else []
        kept = self._window.replaceable[sorted(chosen.kept)]
        firsts, lasts = calls.bounds[self._new], calls.bounds[self._new + 1] - 1
        fleets = [setting.fleets[kind.route] for kind in kinds]
        stations = calls.station[firsts], calls.station[lasts]
        new = np.array([fleets, *stations, calls.departure[firsts], calls.arrival[lasts]])
        self.ends: Floats = np.hstack([new, setting.ends[:, kept]])
        self.kilometres = sum(kind.kilometres for kind in kinds)
        self.kilometres += float(setting.today.kilometres[kept].sum())

    @cached_property
    def riders(self) -> RidersTime:
        """Their felt time in and around the window, and any wait of too many periods."""
        interval = LONGEST_WAIT * self._trains.cycle.period if self._trains else np.inf
        return self._window.riders.over(self._calls, self._ridden, interval)

    @property
    def _ridden(self) -> Ints:
        return np.append(np.flatnonzero(self._window.riders.near[self._staying]), self._new)

    @cached_property
    def long_intervals(self) -> dict[tuple[int, int], tuple[float, float]]:
        """For each two trips with too long between them, the seconds too many, and about when.

        The time is that at which a train between them would leave the first station.
        """
        if not self._trains:
            return {}
        calls, line = self._calls, self._trains.line
        found: dict[tuple[int, int], tuple[float, float]] = {}
        for each in self._setting.baseline.intervals.too_long(calls):
            if not self._window.on_line[calls.link[each.before]]:
                continue
            one, other = calls.bounds.searchsorted([each.before, each.after], "right").tolist()
            station, over = (
                int(calls.station[each.before]),
                each.seconds - max(each.allowed, self._trains.unavoidable),
            )
            if station in self._trains.stations and over > found.get((one, other), (0.0, 0.0))[0]:
                time = (
                    calls.departure[each.before]
                    - line.lead_times[self._trains.stations.index(station)]
                )
                if line.window.start - each.seconds <= time <= line.window.end + 600:
                    found[one, other] = over, time + each.seconds / 2
        return found

    @property
    def long_waits(self) -> list[float]:
        """When a train should leave the first station, to shorten each wait that is too long."""
        starts = [start for _, start in self.long_intervals.values()]
        return starts + [self.riders.start] * bool(self.riders.waits_over)

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        """The new trains in order, as trips."""
        return self._trains.trips(self._calls, self.rows) if self._trains else ()

    @cached_property
    def change(self) -> Change:
        """The trips to remove and to add."""
        line = self._window.case.feed_line
        if not self._trains or not self.rows:
            return Change(line, (), ())
        removed = (trip for n, trip in enumerate(line.window_trips) if n not in self.chosen.kept)
        return Change(line, tuple(removed), tuple(sorted(self.trips, key=lambda trip: trip.start)))

    def over(self, limits: LineLimits) -> float:
        """The breach of `--capacity` and `--max-loss`."""
        if self._over is None:
            old = self._staying[self._window.riders.near[self._staying]]
            self._over = limits.breach(self._side, self._calls, self._ridden, old)
        return self._over

    @cached_property
    def price(self) -> float:
        """For the trains that are not the cycle's. A changed one counts once."""
        if not self._trains:
            return 0.0
        trains, phase, span = self._trains, self.chosen.phase, self._trains.span
        planned = trains.at_phase(phase)
        most = min(_IN_THE_MIDDLE, _MOST_PRICE / self._setting.trip_worth)
        at_an_edge = most * (_AT_AN_EDGE if self._setting.for_riders else 1)

        def price(start: float) -> float:
            is_inner = 1 / 3 < (start - span.start) / span.seconds < 2 / 3
            return most if is_inner else at_an_edge

        missing = sum(price(phase + each.start) for each in planned.difference(self.rows))
        others = sum(price(phase + each.start) for each in self.rows if each not in planned)
        others += sum(price(trains.line.window_trips[n].start) for n in self.chosen.kept)
        return max(missing, others)
