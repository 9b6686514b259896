"""A timetable beside today's: the saving, who gains and loses, and the advice."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from transitplan_core.arrays import Floats
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.results import Judgement
from transitplan_core.evaluation.rules.service import trip_loads
from transitplan_core.notices import Notice
from transitplan_core.times import format_clock

_NO_SAVING = 1e-6
_SAME_HOURS = 0.1
"""Trains keep to their hours if each hour's share of the kilometres is within this of today's."""


@dataclass(frozen=True, repr=False)
class DayComparison:
    """What a plan does, against today.

    Every mean is over the window's riders who use the planned routes, of the pairs that both
    timetables serve. Times are seconds, waiting included.

    Attributes:
        baseline: Today's timetable, with its riders and its limits.
        plan: The changed timetable, judged against that baseline.
    """

    baseline: Baseline
    plan: Judgement

    @property
    def today(self) -> Judgement:
        """Today's timetable, judged alike."""
        return self.baseline.today

    @cached_property
    def _riders(self) -> Floats:
        return np.where(np.isfinite(self.plan.riders.felt), self.today.riders.riders, 0)

    def mean_seconds(
        self, which: Literal["today", "plan"], kind: Literal["felt", "clock", "wait"] = "felt"
    ) -> float:
        """The mean journey, as it is felt or by the clock, or the mean wait. 0 with no riders."""
        seconds, riders = getattr(getattr(self, which).riders, kind), self._riders
        return float(np.nansum(seconds * riders) / riders.sum()) if riders.any() else 0.0

    @property
    def saving(self) -> float:
        """The share of the riders' felt time that the plan saves. A loss is negative."""
        before = self.mean_seconds("today")
        return 1 - self.mean_seconds("plan") / before if before else 0.0

    @property
    def riders(self) -> float:
        """How many riders the means are over."""
        return float(self._riders.sum())

    @property
    def stranded(self) -> float:
        """The riders who have a train today, and none under the plan."""
        lost = (self.today.riders.riders - self.plan.riders.riders).clip(0).sum()
        return float(lost) if lost >= 0.5 else 0.0

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair: its ends and names, `passengers`, `before`, `after` and `change`."""
        stations, ends = self.plan.timetable.tracks.stations, np.nonzero(self._riders)
        table: dict[str, Any] = {}
        for name, places in zip(("origin", "destination"), ends, strict=True):
            table[name] = np.array([each.id for each in stations], object)[places]
            table[f"{name}_name"] = np.array([each.name for each in stations], object)[places]
        before, after = self.today.riders.felt[ends], self.plan.riders.felt[ends]
        times = {"before": before, "after": after, "change": (after - before).round(3)}
        return pd.DataFrame(table | {"passengers": self._riders[ends]} | times)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """A row for each hour of the day with riders or trains.

        It has the `riders` who set out, their mean felt seconds `today` and under the `plan`, the
        same by the clock, the `saving`, and the planned routes' trips that start and kilometres.
        """
        columns: dict[str, pd.Series[Any]] = {}
        for name in ("today", "plan"):
            judgement: Judgement = getattr(self, name)
            hour, riders, felt, clock = judgement.riders.hours.T
            found = {"riders": riders, name: felt, f"{name}_clock": clock}
            for key, values in found.items():
                columns[key] = columns.get(key, pd.Series(values, hour.astype(int)))
            timetable = judgement.timetable
            planned = timetable.of_routes(self.baseline.routes)
            trips = pd.Series(timetable.kilometres[planned])
            by_hour = trips.groupby((timetable.leaves[planned] // 3600).astype(int))
            columns |= {f"{name}_trips": by_hour.size(), f"{name}_kilometres": by_hour.sum()}
        table = pd.DataFrame(columns).sort_index().rename_axis("hour")
        counts = [name for name in columns if name.endswith(("riders", "trips", "kilometres"))]
        table[counts] = table[counts].fillna(0)
        table = table.astype({"today_trips": int, "plan_trips": int})
        return table.assign(saving=1 - table["plan"] / table["today"]).reset_index()

    def fullest_trains(self, which: Literal["today", "plan"], count: int = 5) -> pd.DataFrame:
        """The planned routes' fullest trips: `trip`, `route`, `station`, `name`, `time`, `load`."""
        judgement: Judgement = getattr(self, which)
        timetable, calls = judgement.timetable, judgement.timetable.calls
        loads, rows = trip_loads(judgement) * timetable.of_routes(self.baseline.routes), []
        for trip in np.argsort(-loads, kind="stable")[
            : min(count, np.count_nonzero(loads))
        ].tolist():
            own = slice(*calls.bounds[trip : trip + 2])
            call = own.start + judgement.loads[own].argmax()
            label, station = timetable.trips[trip], timetable.tracks.stations[calls.station[call]]
            time = format_clock(calls.departure[call])
            rows.append((label.label, label.route, station.id, station.name, time, loads[trip]))
        return pd.DataFrame(rows, columns=["trip", "route", "station", "name", "time", "load"])

    def with_riders(self, model: RiderModel) -> "DayComparison":
        """The same two timetables, for riders who choose and feel otherwise. The blockers stay."""
        riders = self.baseline.riders.with_model(model)
        today, plan = (
            replace(each, riders=riders.over(each.timetable)[0]) for each in (self.today, self.plan)
        )
        return DayComparison(replace(self.baseline, riders=riders, today=today), plan)

    @property
    def moves_trains_blindly(self) -> bool:
        """Whether the plan moves trains between hours, though the demand's peaks are unknown."""
        if not self.baseline.has_unknown_peaks:
            return False
        before, after = self.hours["today_kilometres"], self.hours["plan_kilometres"]
        a_trip = 2 * self.today.timetable.kilometres.max()
        return bool((abs(after - before) > np.maximum(_SAME_HOURS * before, a_trip) + 1e-6).any())

    def advice(
        self, min_saving: float = 0.01, warnings: Iterable[str] = ()
    ) -> Literal["change", "marginal", "keep", "unknown"]:
        """What to do.

        Args:
            min_saving: A smaller saving is `marginal`.
            warnings: Those of the feeds. The demand's are known.

        Returns:
            `unknown` under a doubt about the input, and else `keep` with a blocker. Then `unknown`
            if the demand is estimated or has no riders here, or does not show the peaks between
            which the plan moves trains. Then `keep` with no saving.
        """
        demand = self.baseline.demand
        every = (*warnings, *(demand.warnings if demand else ()))
        if any(Notice.of(each).severity == "doubt" for each in every):
            return "unknown"
        if self.plan.blockers:
            return "keep"
        if (
            not demand
            or demand.basis == "estimated"
            or not self.riders
            or self.moves_trains_blindly
        ):
            return "unknown"
        if self.saving <= _NO_SAVING:
            return "keep"
        return "change" if self.saving >= min_saving else "marginal"

    def hours_json(self) -> list[dict[str, Any]]:
        """`hours`, as `--json` writes it."""
        table = self.hours.round(4).astype(object)
        return table.where(table.notna(), None).to_dict("records")  # type: ignore[return-value]

    def resources_json(self) -> dict[str, Any]:
        """What today and the plan use, as `--json` writes it."""
        return {"today": self.today.resources.to_json(), "plan": self.plan.resources.to_json()}
