"""A cycle of any trains for one direction, with all that follows from it."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from transitplan_core import Journeys
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.planfile import cycle_json, problem_json
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.names import train_names
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.model.riders import even_service, journeys, mean_seconds
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.model.separations import slack
from transitplan_express_local.planning.figures import tidy


@dataclass(frozen=True)
class Finalist:
    """One of the best cycles found, with the `saving` of `Search` and the `notes` of a design."""

    cycle: Cycle
    saving: float
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Search:
    """How the search for a cycle went.

    Attributes:
        ending: `finished` if it did all its work, and `proven` only if no cycle can be better.
        by_patterns: The best cycle that was found with at most one pattern, two, and so on.
        first_better_seconds: When it first had a cycle that beats today's timetable, if it did.
        saving: What its choice saves as it repeats, in all the directions that share the mix.
        runners_up: The next best, each with other trains, in case the choice fits a window badly.
    """

    ending: Literal["proven", "finished", "time", "interrupted"]
    seconds: float
    by_patterns: tuple[Cycle | None, ...] = ()
    first_better_seconds: float | None = None
    saving: float = 0.0
    runners_up: tuple[Finalist, ...] = ()

    @property
    def status(self) -> Literal["optimal", "best-found"]:
        """The plan file's word for it."""
        return "optimal" if self.ending == "proven" else "best-found"


@dataclass(frozen=True)
class CycleDesign:
    """One direction's cycle.

    Attributes:
        search: None if the cycle came from a plan file.
        shares_roster: Whether the other direction mirrors it, so that both change or neither.
        notes: Choices that the search made, for the user to read.
    """

    case: Case
    cycle: Cycle
    search: Search | None = None
    violations: tuple[Violation, ...] = ()
    shares_roster: bool = False
    notes: tuple[str, ...] = ()

    @property
    def problem(self) -> Problem:
        """What was planned."""
        return self.case.problem

    @cached_property
    def journeys(self) -> Journeys:
        """Each pair's mean journey, and each train's loads, as the cycle repeats."""
        return journeys(self.problem, self.cycle)

    @cached_property
    def mean_seconds(self) -> float:
        """The felt journey of a rider as the cycle repeats. Infinite if some have no train."""
        return mean_seconds(self.problem, self.cycle)

    @property
    def row(self) -> dict[str, Any]:
        """The main figures, for a table of plans."""
        return {
            "direction": self.case.direction,
            "mean_seconds": self.mean_seconds,
            "period": self.cycle.period,
            "trains": len(self.cycle.trains),
            "patterns": len(self.cycle.patterns),
            "train_kilometres": self.cycle.kilometres_an_hour(self.problem),
            "status": self.search.status if self.search else None,
        }

    @property
    def stations(self) -> pd.DataFrame:
        """A row for each train at each station that it reaches. Loads are on leaving."""
        stations, times = self.problem.stations, self.cycle.times(self.problem)
        trains, places = reached = np.nonzero(np.isfinite(times.arrival))
        names = train_names(self.cycle)
        return pd.DataFrame(
            {
                "direction": self.case.direction,
                "train": [names[n] for n in trains],
                "pattern": [self.cycle.trains[n].pattern for n in trains],
                "id": [stations[k].id for k in places],
                "name": [stations[k].label for k in places],
                "stops": times.stops[reached],
                "arrival": times.arrival[reached],
                "departure": times.departure[reached],
                "load": np.pad(self.journeys.loads, ((0, 0), (0, 1)))[reached],
            }
        )

    @property
    def pairs(self) -> pd.DataFrame:
        """A row for each pair with passengers: how many a period, and their mean seconds."""
        problem = self.problem
        origins, destinations = ends = np.nonzero(problem.riders)
        all_stop = journeys(problem, even_service(problem, self.cycle)).seconds[ends]
        return pd.DataFrame(
            {
                "direction": self.case.direction,
                "origin": [problem.stations[k].id for k in origins],
                "destination": [problem.stations[k].id for k in destinations],
                "passengers": problem.riders[ends],
                "exact": self.journeys.seconds[ends],
                "all_stop": all_stop,
                "change": self.journeys.seconds[ends] - all_stop,
            }
        )

    def to_json(self) -> dict[str, Any]:
        """The direction as the plan file holds it."""
        problem, names = self.problem, train_names(self.cycle)
        data: dict[str, Any] = {
            "direction": self.case.direction,
            "problem": problem_json(problem),
            "cycle": cycle_json(problem, self.cycle),
            "mean_seconds": tidy(self.mean_seconds) if np.isfinite(self.mean_seconds) else None,
            "loads": {
                name: list(map(tidy, loads))
                for name, loads in zip(names, self.journeys.loads, strict=True)
            },
            "slack": [tidy(each.slack) for each in slack(problem, self.cycle)],
        }
        if self.case.sources:
            data["sources"] = self.case.sources
        if self.violations:
            data["violations"] = [asdict(each) for each in self.violations]
        if self.search:
            data["solve"] = self._search_json(self.search)
        return data

    def _search_json(self, search: Search) -> dict[str, Any]:
        first_better = search.first_better_seconds
        return {
            "objective": "exact",
            "status": search.status,
            "ending": search.ending,
            "seconds": round(search.seconds, 4),
            "first_better_seconds": None if first_better is None else round(first_better, 4),
            "by_patterns": [
                {"patterns": count, "mean_seconds": tidy(mean_seconds(self.problem, cycle))}
                for count, cycle in enumerate(search.by_patterns, start=1)
                if cycle
            ],
        }
