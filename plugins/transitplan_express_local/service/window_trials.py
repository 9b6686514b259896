"""One way of filling a window, placed and scored: the riders' time, and any rules broken.

Costs are counted in trips: a cost of 1 is about what the riders would lose with one trip fewer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul, sub

import numpy as np

from transitplan_core import Change
from transitplan_express_local.model.fleet import trains_without_room
from transitplan_express_local.model.problem import Floats
from transitplan_express_local.model.rules import ROUNDING
from transitplan_express_local.service.cycle_trains import (
    CycleTrains,
    WindowTrains,
)
from transitplan_express_local.service.line_limits import LineLimits
from transitplan_express_local.service.placed_direction import PlacedDirection
from transitplan_express_local.service.window_setting import WindowSetting

Choice = tuple[WindowTrains, ...]
"""What runs in each direction."""

_FLEET, _STOCK, _TURNING, _KILOMETRES = 2.0, 0.8, 1.0, 3.0
"""The breach for each train, or each trip's length, over one of these limits."""

_INTERVAL, _EACH_MINUTE, _SUSPECT = 0.5, 0.3, 2.0
_LONG_WAIT = 1.5
"""The breach for any wait of too many periods, and of each two minutes of it."""

_MOST_GAIN = 1.5
"""No single change saves the riders more than this, so one that costs more need not be scored."""


@dataclass(frozen=True)
class WindowTrial:
    """Every direction's placed trains, with no conflict.

    Attributes:
        cost: The riders' time, with the prices of changed trains and of further kilometres.
        breaches: How far it breaks the rules on the fleet, stock, turnbacks, and all the rest;
            and lastly how far it has waits of too many periods, which is no blocker.
    """

    directions: tuple[PlacedDirection, ...]
    cost: float
    breaches: tuple[float, ...]

    @property
    def breach(self) -> float:
        """0 if it keeps all the rules."""
        return sum(self.breaches[:-1])

    @property
    def is_flawed(self) -> bool:
        """Whether it breaks a rule, has a long wait, or is not just the cycle."""
        return any(self.breaches) or any(each.price for each in self.directions)

    @property
    def lacks_trains(self) -> bool:
        """Whether it breaks the rule on the fleet or on stock."""
        return any(self.breaches[:2])

    def penalised(self, severities: Sequence[float]) -> float:
        """The cost, with each breach at a price."""
        return self.cost + sum(map(mul, severities, self.breaches))

    @property
    def choice(self) -> Choice:
        """What runs, without the trains that found no path."""
        return tuple(each.chosen for each in self.directions)

    @property
    def changes(self) -> tuple[Change, ...]:
        """Each direction's trips to remove and to add."""
        return tuple(each.change for each in self.directions)


class TrialScorer:
    """Places and scores choices among the trains of some cycles.

    Attributes:
        suspects: The new trains that the judge found in conflict, by their direction and start.
        work: How many trials it has made, with a slow one counted as several.
    """

    def __init__(
        self,
        setting: WindowSetting,
        trains: Sequence[CycleTrains | None],
        limits: LineLimits,
    ) -> None:
        self.setting, self.trains, self.limits = setting, trains, limits
        self.work = 0
        self.suspects: set[tuple[int, int]] = set()
        self._turning = _TURNING if setting.for_riders or self._can_turn() else 0
        self._in_the_way = {
            group: np.flatnonzero(
                np.any([setting.windows[side].in_the_way for side in group], axis=0)
                & ~np.isin(
                    np.arange(len(setting.today.trips)),
                    np.concatenate([setting.windows[side].replaceable for side in group]),
                )
            )
            for group in setting.groups
        }

    def _can_turn(self) -> bool:
        """Whether the turnbacks have room as the cycles repeat. If not, no edge can mend that."""
        running, setting = [each for each in self.trains if each], self.setting
        if len(running) < 2 or running[0].cycle.period != running[1].cycle.period:
            return True
        ids = (station.id for station in setting.today.tracks.stations)
        tracks = dict(zip(ids, setting.check.turnback_tracks.tolist(), strict=True))
        problems, cycles = [e.case.problem for e in running], [e.cycle for e in running]
        return not trains_without_room(problems, cycles, setting.baseline.limits.turnaround, tracks)

    def trial(
        self,
        choice: Choice,
        since: WindowTrial | None = None,
        limit: float = np.inf,
        severities: Sequence[float] = (1, 1, 1, 1, 1),
    ) -> WindowTrial | None:
        """Place and score a choice, doing the cheapest checks first.

        Args:
            since: A trial that differs by a small change, whose other direction can be kept. With
                one, a train that has no path gives None, unless more of today's trips stay.
                Otherwise it is left out.
            limit: Give None as soon as the penalised cost is over this.
            severities: The price of each of the `breaches`.
        """
        self.work += 1
        directions = list(since.directions) if since else []
        for group in self.setting.groups:
            if not since or any(choice[side] is not directions[side].chosen for side in group):
                gives_up = since is not None and all(
                    choice[side].kept <= since.directions[side].chosen.kept for side in group
                )
                if not (placed := self._place(group, choice, gives_up)):
                    return None
                directions[group[0] : group[-1] + 1] = placed
        trains_over = self.trains_over([each.ends for each in directions])
        limit, severity = limit - sum(map(mul, severities, trains_over)), severities[3]
        cost, breach = self._kilometres([each.kilometres for each in directions])
        cost += sum(each.price for each in directions)
        for side, start in self.suspects:
            phase, trains, _ = directions[side].chosen
            breach += _SUSPECT * sum(phase + train.start == start for train in trains)
        unit = self.setting.rider_seconds * self.setting.trip_worth
        if since:
            before = sum(each.riders.seconds for each in since.directions) / unit
            if cost + before - _MOST_GAIN + severity * breach > limit:
                return None
        cost += sum(each.riders.seconds for each in directions) / unit
        waits = [each.riders.waits_over for each in directions if each.riders.waits_over]
        long_waits = _LONG_WAIT * (len(waits) + sum(waits) / 120)
        limit -= severities[4] * long_waits
        if cost + severity * breach > limit:
            return None
        overs = [over for each in directions for over, _ in each.long_intervals.values()]
        breach += _INTERVAL * len(overs) + _EACH_MINUTE * sum(overs) / 60
        if self.limits.are_set and cost + severity * breach <= limit:
            self.work += self.limits.work
            wished, needed = self.limits.fleet_over([each.ends for each in directions])
            cost += _FLEET * wished
            breach += _FLEET * needed + sum(each.over(self.limits) for each in directions)
        if cost + severity * breach > limit:
            return None
        return WindowTrial(
            tuple(directions), float(cost), (*trains_over, float(breach), long_waits)
        )

    def _kilometres(self, each_way: Sequence[float]) -> tuple[float, float]:
        """Their price and their breach. Each beyond today's is charged what it saves the riders."""
        setting, kilometres = self.setting, sum(each_way)
        price = max(0, kilometres - setting.kilometres) / setting.trip_kilometres
        over = kilometres - setting.most_kilometres, *map(sub, each_way, setting.most_each_way)
        beyond = max(over) / setting.trip_kilometres - ROUNDING
        return price, _KILOMETRES * (0.1 + beyond) if beyond > 0 else 0

    def trains_over(self, ends: Sequence[Floats]) -> tuple[float, float, float]:
        """The breaches of fleet, stock and turnbacks, given the ends of the window's trips."""
        table = np.hstack([self.setting.fixed_ends, *ends])
        fleets, firsts, lasts = table[:3].astype(np.int64)
        fleet, stock, turning = self.setting.check.trains_over(fleets, firsts, lasts, *table[3:])
        if "stock" in self.setting.baseline.limits.waived:
            stock = 0
        return _FLEET * float(fleet), _STOCK * float(stock), self._turning * float(turning)

    def _place(
        self, group: tuple[int, ...], choice: Choice, gives_up: bool
    ) -> list[PlacedDirection]:
        """Place trains from the middle outward, so that no delay at an edge spreads inward.

        Those with their own holds go first, and the others fit in between them.
        """
        windows, new = self.setting.windows, []
        kept = [windows[side].replaceable[sorted(choice[side].kept)] for side in group]
        staying = np.concatenate([self._in_the_way[group], *kept])
        for side in group:
            if trains := self.trains[side]:
                phase, kinds = choice[side].phase, trains.kinds
                middle = (trains.span.start + trains.span.end) // 2
                new += [
                    (
                        train.running > 0,
                        abs(start - middle),
                        kind.number,
                        start + kind.lead,
                        side,
                        train,
                    )
                    for train in choice[side].trains
                    for start, kind in [(phase + train.start, kinds[train])]
                ]
        new.sort()
        while True:
            numbers, times = np.array([each[2:4] for each in new], np.int64).reshape(-1, 2).T
            placed = self.setting.placer.place(staying, numbers, times.astype(float), gives_up)
            if not (lost := (placed.failed - len(staying)).tolist()):
                break
            if gives_up:
                return []
            new = [each for n, each in enumerate(new) if n not in lost]
        found = []
        for side in group:
            rows = {each[5]: row for row, each in enumerate(new, len(staying)) if each[4] == side}
            chosen = choice[side] if gives_up else choice[side]._replace(trains=tuple(sorted(rows)))
            found.append(
                PlacedDirection(
                    self.setting, self.trains[side], side, chosen, placed, staying, rows
                )
            )
        return found
