"""Today's stopping patterns, rebuilt from the derived times and set beside the feed's own."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from transitplan_express_local.inputs.fit import Fit
from transitplan_express_local.inputs.observed import usual_mean
from transitplan_express_local.inputs.today import Stops, stops_of
from transitplan_express_local.model.problem import Problem


@dataclass(frozen=True)
class PatternReplay:
    """One of today's patterns, timed in seconds from its first stop to its last.

    Attributes:
        trips: How many of the window's trips were timed.
        today: Their mean, less any wait to be overtaken.
        rebuilt: The time of a train with the same stops and the least dwells.
    """

    stops: Stops
    trips: int
    today: float
    rebuilt: float

    @property
    def error(self) -> float:
        """As a share of today's time; above 0 where the rebuilt train is slower."""
        return self.rebuilt / self.today - 1


@dataclass(frozen=True)
class Replay:
    """How well the derived times fit today's trains. Errors are shares of a trip's time."""

    patterns: tuple[PatternReplay, ...]

    @property
    def mean_error(self) -> float:
        """The size of the error, averaged over the trips."""
        return self._mean([abs(each.error) for each in self.patterns])

    @property
    def worst_error(self) -> float:
        """The size of the largest error of any pattern."""
        return max(abs(each.error) for each in self.patterns)

    @property
    def bias(self) -> float:
        """The signed error, averaged over the trips; above 0 where rebuilt trains are slower."""
        return self._mean([each.error for each in self.patterns])

    def _mean(self, errors: list[float]) -> float:
        return float(np.average(errors, weights=[each.trips for each in self.patterns]))

    def to_json(self, problem: Problem) -> dict[str, Any]:
        """The replay as the plan file holds it, with its stations by id."""
        patterns = [
            {
                "stops": [problem.stations[k].id for k in each.stops],
                "trips": each.trips,
                "today": round(each.today, 1),
                "rebuilt": round(each.rebuilt, 1),
            }
            for each in self.patterns
        ]
        errors = {name: getattr(self, name) for name in ("mean_error", "worst_error", "bias")}
        return errors | {"patterns": patterns}


def replay(fit: Fit, problem: Problem) -> Replay | None:
    """Rebuild each pattern of the window's trips. None if no trip has times that can be used."""
    seen, times = fit.seen, defaultdict(list)
    for passage in seen.in_window:
        stops = stops_of(fit.line, passage.trip)
        if passage.hops and len(passage.hops) == len(stops) - 1:
            seconds = -float(seen.dwells[stops[-1]])
            for hop in passage.hops:
                if fit.is_held(hop):  # the wait cannot be told from the rest of this hop
                    seconds += _rebuilt(problem, hop.stops) + float(seen.dwells[hop.last])
                else:
                    seconds += hop.seconds
            times[stops].append(seconds)
    patterns = [
        PatternReplay(stops, len(each), today, _rebuilt(problem, stops))
        for stops, each in times.items()
        if (today := usual_mean(each, seen.whole_minutes)) > 0
    ]
    return Replay(tuple(sorted(patterns, key=lambda each: -each.trips))) if patterns else None


def _rebuilt(problem: Problem, stops: Stops) -> float:
    """From leaving the first stop to the arrival at the last, as a feed would list it."""
    links, stations = problem.links, problem.stations
    running = sum(link.run for link in links[stops[0] : stops[-1]])
    losses = sum(links[first].accelerate + links[last - 1].brake for first, last in pairwise(stops))
    dwells = sum(stations[k].min_dwell for k in stops[1:-1])
    return running + losses + dwells + stations[stops[-1]].unlisted_dwell
