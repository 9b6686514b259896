"""What `try`, `day` and `edit` start from: a feed's day, its riders and its limits."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from transitplan_core import (
    Baseline,
    Demand,
    Host,
    InputError,
    Network,
    Notice,
    baseline_for,
    open_network,
    read_timetables,
    running_routes,
)
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.inputs.settings import flag
from transitplan_express_local.paper.solvers.loading import load_watched
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.search.scoring import Scorer
from transitplan_express_local.search.warm_up import WARM_UPS
from transitplan_express_local.service.placer import DwellLimits
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.trips import TripMaker

S = TypeVar("S", bound=TrySettings, covariant=True)
Given = TypeVar("Given", bound=TrySettings)

_REFUSED = {
    "overtake": "overtakes follow from the trains' times. Give --passing, and pin departures",
    "period": "each band has its own intervals. Give them in a service file",
    "robust": "a day is planned for one --demand file",
}


def refuse_over_a_day(settings: TrySettings) -> None:
    """Raise an `InputError` for a setting that only a cycle can honour."""
    for name, reason in _REFUSED.items():
        if getattr(settings, name):
            raise InputError(
                f"{flag(name)} cannot be honoured over a day: {reason}.",
                "Leave it out, or use `express-local plan`.",
            )


@dataclass(frozen=True, repr=False)
class DayQuestion(Generic[S]):
    """A railway's day, ready for services to be timed and judged on it. For one thread at a time.

    Attributes:
        stop: The ids of the stations at which every new train must stop, and `skip` of those at
            which no new express may.
    """

    host: Host
    settings: S
    network: Network
    baseline: Baseline
    railway: Railway
    maker: TripMaker
    stop: frozenset[str]
    skip: frozenset[str]

    @staticmethod
    def read(
        host: Host,
        source: Any,
        settings: Given,
        watcher: Watcher | None = None,
        demand: Demand | None = None,
    ) -> "DayQuestion[Given]":
        """Read a feed, and its demand unless that is given.

        Raises:
            InputError: If either cannot be used, or a setting cannot be honoured.
        """
        refuse_over_a_day(settings)
        network = open_network(source, settings)
        (today,) = read_timetables(network)
        routes = running_routes(network, today)
        demand = demand or host.read_day_demand(network, routes, settings)
        load_watched(WARM_UPS, watcher or Watcher(), settings.threads)
        baseline = baseline_for(network, today, demand, settings)
        railway = Railway(network, baseline, settings)
        stop, skip = (
            frozenset(railway.index.resolve(getattr(settings, name), flag(name), "in the network"))
            for name in ("stop", "skip")
        )
        for station in sorted(stop & skip):
            raise InputError(
                f"{railway.name(station)} is in both --stop and --skip.", "Choose one."
            )
        dwells = DwellLimits(express=settings.max_express_dwell)
        if settings.max_local_dwell is not None:
            dwells = dwells._replace(
                local=settings.max_local_dwell, waiting=settings.max_local_dwell
            )
        return DayQuestion(
            host, settings, network, baseline, railway, TripMaker(railway, dwells), stop, skip
        )

    @cached_property
    def scorer(self) -> Scorer:
        """What a search scores services with."""
        return Scorer(self.maker, self.settings.max_loss)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Whatever to know about the inputs, whichever service is tried."""
        demand = self.baseline.demand
        of_demand = demand.warnings if demand else ()
        of_inputs = (*self.network.warnings, *of_demand, *self.baseline.warnings)
        return (*of_inputs, *self._staying(), *self._side_rules_unused())

    def _side_rules_unused(self) -> Iterator[Notice]:
        hook = getattr(self.host.hook, "express_local_side_rules", None)
        for each in hook.get_hookimpls() if hook else ():
            if each.function.__module__ != "transitplan_express_local.plugin":
                message = (
                    f"The side rules of the plugin {each.plugin_name} are not applied to a day: "
                    "a side rule judges only one local and one express."
                )
                yield Notice("side-rules-unused", message, "caution")

    def _staying(self) -> Iterator[Notice]:
        railway, by_reason = self.railway, defaultdict[str, list[str]](list)
        for trip in np.flatnonzero(railway.in_scope & ~railway.replaceable).tolist():
            does = "keep their times at the border, and no band replaces them"
            does = does if trip in railway.through else "stay as they are"
            label = railway.today.trips[trip].label
            by_reason[f"{railway.why_it_stays(trip)} {does}"].append(label)
        for reason, trips in by_reason.items():
            message = (
                f"Trips that {reason}: {len(trips)} of {railway.in_scope.sum()}, "
                f'such as "{trips[0]}".'
            )
            is_many = len(trips) > railway.in_scope.sum() / 4
            yield Notice("trips-that-stay", message, "caution" if is_many else "note", trips)
