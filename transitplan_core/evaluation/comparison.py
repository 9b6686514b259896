"""Journey times over two timetables of one line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transitplan_core.arrays import Floats
from transitplan_core.demand.ridership import Ridership
from transitplan_core.errors import InputError
from transitplan_core.evaluation.day_riders import TrainSizes
from transitplan_core.evaluation.delays import Disruption
from transitplan_core.evaluation.journeys import line_journeys, line_loads, rarely_served
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Trip


@dataclass(frozen=True)
class Comparison:
    """What a change of timetable does to the passengers. Times are seconds, waiting included.

    Attributes:
        pairs: A row for each pair with passengers: `direction`, `origin`, `destination`, their
            names, `passengers` an hour, `before`, `after` and `change`. A time is NaN where no
            train makes the trip. With mixed riders, so is `before` where one hardly ever does.
            `before_clock` and `after_clock` have the times without weights or penalties.
    """

    pairs: pd.DataFrame
    ridership: Ridership

    @property
    def served(self) -> pd.DataFrame:
        """The pairs that both timetables serve, over which every mean is taken."""
        return self.pairs[self.pairs["change"].notna()]

    @property
    def unserved(self) -> dict[str, float]:
        """The passengers an hour with no train, `before` and `after`."""
        pairs = self.pairs
        return {
            when: float(pairs["passengers"][pairs[when].isna()].sum())
            for when in ("before", "after")
        }

    def mean_seconds(self, when: str) -> float:
        """The mean journey `before` or `after`."""
        return float(np.average(self.served[when], weights=self.served["passengers"]))

    @property
    def stations(self) -> pd.DataFrame:
        """The mean journeys of those who start at each station."""
        return by_origin(self.served)

    def extremes(self, gaining: bool, count: int = 5) -> pd.DataFrame:
        """The pairs whose passengers together gain, or lose, the most time."""
        return extreme_pairs(self.served, gaining, count)

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` writes."""
        return {
            when: {"mean_seconds": self.mean_seconds(when), "unserved_passengers": unserved}
            for when, unserved in self.unserved.items()
        } | {
            "demand_basis": self.ridership.basis,
            "stations": self.stations.to_dict("records"),
            "gain_most": self.extremes(gaining=True).to_dict("records"),
            "lose_most": self.extremes(gaining=False).to_dict("records"),
        }


def by_origin(pairs: pd.DataFrame) -> pd.DataFrame:
    """The mean journeys of those who start at each station, from a table of pairs."""
    times = ["before", "after", "change"]
    weighted = pairs.assign(**{name: pairs[name] * pairs["passengers"] for name in times})
    sums = weighted.groupby(["origin", "origin_name"], sort=False)[["passengers", *times]].sum()
    sums[times] = sums[times].div(sums["passengers"], axis=0)
    return sums.rename_axis(["station", "name"]).reset_index()


def extreme_pairs(pairs: pd.DataFrame, gaining: bool, count: int = 5) -> pd.DataFrame:
    """The rows of a table of pairs whose passengers together gain, or lose, the most time."""
    effect = pairs["change"] * pairs["passengers"] * (-1 if gaining else 1)
    return pairs.loc[effect[effect > 1e-6].nlargest(count).index]


def compare_lines(
    before: Sequence[Line],
    after: Sequence[Line],
    ridership: Ridership,
    model: RiderModel | None = None,
    delay: float = 0,
    sizes: TrainSizes | None = None,
) -> Comparison:
    """Route the same passengers over each direction's trips in two timetables.

    Args:
        before: Each direction today.
        after: The same directions, over the same stations, with other trips.
        ridership: The passengers on those directions.
        model: How they choose their trains. By default, each takes the earliest arrival.
        delay: The mean of a random delay that every trip meets, in seconds.
        sizes: The trains' seats and capacities, without which no crowding is felt.

    Returns:
        Each pair's mean journey in both.

    Raises:
        InputError: If no passenger has a train in both.
    """
    model = model or RiderModel("fastest")
    disruption = Disruption(delay) if delay else None
    parts = []
    for old, new, riders in zip(before, after, ridership.riders, strict=True):
        ends = np.nonzero(riders)
        part: dict[str, Any] = {"direction": old.direction}
        for name, places in zip(("origin", "destination"), ends, strict=True):
            part[name] = [old.stations[k].id for k in places]
            part[f"{name}_name"] = [old.stations[k].name for k in places]
        times: dict[str, Floats] = {}
        for when, line in (("before", old), ("after", new)):
            slowness = _slowness(line, model, old, riders, sizes or TrainSizes())
            found = line_journeys(line, model, old, disruption, slowness)
            times |= {when: found.seconds[ends], f"{when}_clock": found.clock[ends]}
        if model.choice == "mixed":
            times["before"][rarely_served(old)[ends]] = np.nan
        parts.append(pd.DataFrame(part | {"passengers": riders[ends]} | times))
    pairs = pd.concat(parts, ignore_index=True)
    comparison = Comparison(pairs.assign(change=pairs["after"] - pairs["before"]), ridership)
    if comparison.served.empty:
        raise InputError(
            f"No passenger has a train in both feeds in the window {before[0].window} on "
            f"{before[0].date}.",
            "Choose a --date and a --window that both feeds cover.",
        )
    return comparison


def _slowness(
    line: Line, model: RiderModel, today: Line, riders: Floats, sizes: TrainSizes
) -> dict[Trip, Floats]:
    """What the crowd adds to a second aboard each trip whose capacity is known, link by link."""
    if model.crowding == 1 or not sizes.capacity:
        return {}
    loads = line_loads(line, model, today, riders)
    by_trip = zip(loads.items(), *sizes.of([trip.route for trip in loads]), strict=True)
    return {
        trip: (model.crowding - 1) * (aboard - seats).clip(0) / (capacity - seats)
        for (trip, aboard), seats, capacity in by_trip
        if np.isfinite(capacity)
    }
