"""The one model of the riders, for today's trips, the written trips and any repeating plan.

Riders come evenly. Of those from station i to station j of K, the share (j - i) / K is *informed*,
and takes the route with the earliest arrival. The others never let a train go by that stops at
their destination, and never leave one. Before it comes, they take an earlier train if that gets
them there sooner, and after a change they choose in the same way.

A change counts as `transfer_penalty` seconds, and a tie goes to the route with fewer changes. A
rider who could make a change at several stations stays longest on the train that skips most.
Nobody travels backwards, or boards or alights where that is forbidden.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from transitplan_core.network.line import Line
from transitplan_core.timetable.routing import Flags, Floats, Platforms, Tallies, route
from transitplan_core.timetable.trips import Trip


@dataclass(frozen=True)
class RiderModel:
    """How riders choose their trains, and how they feel their time.

    Attributes:
        choice: With `fastest`, every rider is informed.
        wait_weight: What a second of waiting at the origin is felt to cost. It changes no route.
        transfer_penalty: What a change of trains is felt to cost, in seconds.
    """

    choice: Literal["fastest", "mixed"] = "mixed"
    wait_weight: float = 1
    transfer_penalty: float = 0


class Runs(NamedTuple):
    """Trains along a line, with a row for each train and a column for each station.

    Attributes:
        arrival: In seconds, and NaN where the train does not run. So is `departure`.
        boards: Where riders can get on.
        alights: Where they can get off.
    """

    arrival: Floats
    departure: Floats
    boards: Flags
    alights: Flags

    @classmethod
    def of(cls, line: Line, trips: Sequence[Trip]) -> Self:
        """The runs of some trips along a line."""
        table = np.full((len(trips), len(line.stations), 4), np.nan)
        for row, trip in enumerate(trips):
            first = line.position[trip.calls[0].station]
            table[row, first : first + len(trip.calls)] = [
                (
                    call.arrival,
                    call.departure,
                    call.stops and call.boards,
                    call.stops and call.alights,
                )
                for call in trip.calls
            ]
        arrival, departure, boards, alights = np.moveaxis(table, 2, 0).copy()
        return cls(arrival, departure, boards == 1, alights == 1)

    def take(self, trains: Flags) -> Self:
        """Some of the trains."""
        arrival, departure, boards, alights = self
        return type(self)(arrival[trains], departure[trains], boards[trains], alights[trains])

    def joined(self, other: Self) -> Self:
        """These trains, and then another set's."""
        return type(self)(*(np.vstack(both) for both in zip(self, other, strict=True)))

    @property
    def runs_through(self) -> Flags:
        """Where each train passes a station without stopping."""
        passes: Flags = np.isfinite(self.arrival) & ~self.boards & ~self.alights
        return passes


@dataclass(frozen=True)
class Journeys:
    """The mean journey of each pair, from row to column. A pair that no train serves has NaN.

    Attributes:
        seconds: As it is felt: from reaching the platform to arriving, with the wait weighted and
            each change penalised.
        wait: The seconds spent waiting at the origin, without their weight.
        changes: How often a rider changes trains.
        loads: The riders on each train (row) over each link, if a demand was given.
        served: The share of the time in which riders come that still has a train for them.
        last_train: When the last train before a break of hours leaves, as at night. It is infinite
            unless riders still come after it.
    """

    seconds: Floats
    wait: Floats
    changes: Floats
    loads: Floats
    served: Floats
    last_train: Floats


def route_riders(
    runs: Runs,
    starts: Sequence[float] | Floats,
    span: float,
    model: RiderModel,
    demand: Floats | None = None,
    ends: Floats | None = None,
) -> Journeys:
    """Send riders over some trains.

    Args:
        runs: The trains.
        starts: When riders start to come to each station.
        span: For how many seconds they come. Those who come after the last train are not counted.
        model: How they choose.
        demand: How many come for each pair in that time. It is needed only for the loads.
        ends: When each pair's riders stop coming, if that is before the span is over.

    Returns:
        Each pair's mean journey, and the loads.
    """
    trains, size = runs.arrival.shape
    places = np.arange(size)
    informed = (
        (places - places[:, None]) / size if model.choice == "mixed" else np.ones((size, size))
    )
    never = np.full((size, size), np.inf)
    tallies = Tallies._make([*np.zeros((4, size, size)), never.copy()])
    loads = np.zeros((0 if demand is None else trains, size - 1))
    route(
        _platforms(runs),
        np.array(starts, float),
        float(span),
        never if ends is None else ends,
        informed,
        float(model.transfer_penalty),
        np.zeros((size, size)) if demand is None else np.array(demand, float, order="C"),
        tallies,
        loads,
    )
    served = np.where(tallies.served > 0, tallies.served, np.nan)
    wait = tallies.wait / served
    felt = tallies.seconds / served + (model.wait_weight - 1) * wait
    changes = tallies.changes / served
    felt, wait = felt.round(9), wait.round(9)
    return Journeys(felt, wait, changes, loads, tallies.served, tallies.last_train)


def _platforms(runs: Runs) -> Platforms:
    arrival, departure = runs.arrival.T.copy(), runs.departure.T.copy()
    open_until = np.where(runs.boards.T, departure, np.inf)
    leaving = np.argsort(open_until, axis=1, kind="stable")
    in_order = np.take_along_axis(open_until, leaving, axis=1)
    first_onward = [
        np.searchsorted(times, arrivals - 1e-6)
        for times, arrivals in zip(in_order, arrival, strict=True)
    ]
    return Platforms(
        arrival,
        departure,
        runs.alights.T.copy(),
        np.ascontiguousarray(leaving),
        runs.boards.sum(axis=0),
        np.array(first_onward),
        runs.runs_through.sum(axis=1),
    )
