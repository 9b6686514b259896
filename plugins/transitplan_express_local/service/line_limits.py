"""How far a trial is over `--capacity`, `--max-loss` and `--max-fleet`."""

from collections.abc import Sequence

import numpy as np

from transitplan_core import Call, CallTable, Trip, route_riders
from transitplan_express_local.model.limits import losses_over
from transitplan_express_local.model.problem import Floats, Ints
from transitplan_express_local.model.riders import rider_model
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.service.fleet import running_trips, window_fleet
from transitplan_express_local.service.loads import worst_loads
from transitplan_express_local.service.window_setting import WindowSetting

_ANY = 0.3
"""The breach for each train or origin that is over its limit at all."""
_EACH_TRAINLOAD, _EACH_MINUTE = 10.0, 2.0
_WORK_OF_ROUTING = 2


class LineLimits:
    """Those limits, for a search. `planning.blockers` has the last word on them.

    Args:
        references: For each direction, the journeys against which a loss counts.

    Attributes:
        work: What checking them costs, in trials.
    """

    def __init__(self, setting: WindowSetting, references: Sequence[Floats]) -> None:
        self._setting, self._references, settings = setting, references, setting.brief.settings
        rules = setting.cases[0].problem.rules
        routings = (rules.capacity is not None) + (rules.max_loss is not None)
        self.are_set = bool(routings or settings.max_fleet)
        self.work = _WORK_OF_ROUTING * routings
        trips = running_trips(case.feed_line for case in setting.cases)
        self._todays_fleet = window_fleet(setting.cases, trips, settings.turnaround)
        self._most_aboard = [self._allowed_loads(side) for side in range(len(setting.cases))]

    def _allowed_loads(self, side: int) -> Floats:
        """For each of today's trips, the capacity, or its load today if that is more."""
        today, window = self._setting.today, self._setting.windows[side]
        most = np.full(len(today.trips), window.case.problem.rules.capacity or np.inf)
        if window.case.problem.rules.capacity:
            near = np.flatnonzero(window.riders.near)
            loads = worst_loads(window.case, window.riders.runs(today.calls, near))
            most[near] = np.maximum(most[near], loads.max(axis=1))
        return most

    def breach(self, side: int, calls: CallTable, rows: Ints, old: Ints) -> float:
        """That of the capacity and the losses in one direction.

        Args:
            rows: Its trips in `calls`. The first are `old`, by their places in today's timetable.
        """
        window, breach = self._setting.windows[side], 0.0
        case, line = window.case, window.case.feed_line
        runs = window.riders.runs(calls, rows)
        if capacity := case.problem.rules.capacity:
            most = np.append(self._most_aboard[side][old], [capacity] * (len(rows) - len(old)))
            over = worst_loads(case, runs).max(axis=1) - most
            breach += (_ANY + _EACH_TRAINLOAD * over[over > ROUNDING] / capacity).sum()
        if (limit := case.problem.rules.max_loss) is not None:
            starts = line.window.start + np.array(line.lead_times)
            found = route_riders(runs, starts, line.window.seconds, rider_model(case.problem))
            loss = np.where(case.rarely_served, 0, found.seconds - self._references[side])
            losses = [seconds for _, _, seconds in losses_over(case.problem, loss)]
            breach += sum(_ANY + _EACH_MINUTE * (seconds - limit) / 60 for seconds in losses)
        return breach

    def fleet_over(self, ends: Sequence[Floats]) -> tuple[int, int]:
        """The window's trains beyond `--max-fleet`, and those that are beyond today's too.

        Args:
            ends: Each direction's trips, as `WindowSetting.ends` has them.
        """
        setting, settings = self._setting, self._setting.brief.settings
        if not (settings.max_fleet and self._todays_fleet):
            return 0, 0
        ids = [station.id for station in setting.today.tracks.stations]
        trips = [
            Trip("", "", (Call(ids[first], leaves, leaves), Call(ids[last], arrives, arrives)))
            for _, first, last, leaves, arrives in np.hstack(ends).T.astype(int).tolist()
        ]
        trains = window_fleet(setting.cases, trips, settings.turnaround) or 0
        over = max(0, trains - settings.max_fleet)
        return over, min(over, max(0, trains - self._todays_fleet))
