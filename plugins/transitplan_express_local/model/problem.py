"""One direction of one line, as the solvers see it. Times are seconds; demand is per period."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from transitplan_core import Separations

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Objective = Literal["exact", "published"]
"""The two counts of passenger time; see `passengers`."""

Whole = Annotated[int, Field(ge=0, le=86_400)]
Matrix = tuple[tuple[Annotated[float, Field(ge=0, le=1e9)], ...], ...]

MAX_STATIONS = 500
_MOST_FAULTS = 8


class Validated(BaseModel):
    """Immutable data that is validated when it is made."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})


class StationRules(Validated):
    """A station of the line, with what the trains may and must do there.

    Attributes:
        passing: Whether it has a track on which the express can overtake.
        express: Pins the express to `stop` or `skip` here, or leaves it `free`.
        must_overtake: Pins an overtake here.
        turnback: Whether a train of a cycle may start or end here.
        unlisted_dwell: The part of `min_dwell` that the feed's times do not show. A written
            arrival is this much later than the planned one. So where a train runs through, the
            one that it overtakes must have arrived this much sooner than `min_headway` asks.
    """

    id: str
    name: str = ""
    min_dwell: Whole
    passing: bool = False
    express: Literal["free", "stop", "skip"] = "free"
    must_overtake: bool = False
    turnback: bool = False
    unlisted_dwell: Whole = 0

    @property
    def label(self) -> str:
        """The name, or the id where there is none."""
        return self.name or self.id


class Link(Validated):
    """The track between two neighbouring stations.

    Attributes:
        run: The time of a train that stops at neither end (the paper's t_k).
        accelerate: The time lost by starting from the first station.
        brake: The time lost by stopping at the second (the paper's q).
        kilometres: Its length, where that is known.
        express_track: Whether a cycle's trains other than the locals have a track of their own.
    """

    run: Annotated[float, Field(gt=0, le=86_400)]
    accelerate: Whole = 0
    brake: Whole = 0
    kilometres: Annotated[float, Field(gt=0, le=10_000)] | None = None
    express_track: bool = False


class Rules(Validated):
    """The operating rules.

    Attributes:
        period: The time between two locals, and between two expresses (h_0).
        step: The timetable's resolution, of which every other duration is a multiple.
        min_departure_gap: Between departures from the first station (h_d).
        min_headway: Between the arrivals, and between the departures, at an overtake (h_e).
        min_clearance: From one train leaving a station to the next arriving (h_w).
        transfer_penalty: What a change of trains is felt to cost, under `exact`.
        margin: A buffer added to the three separations.
        capacity: The most passengers on any train.
        max_loss: The most that any pair's trip may take beyond its time under all-stop service.
        wait_weight: What a second of waiting at the origin is felt to cost, under `exact`.
        train_kilometres: The most that a cycle's trains may run in an hour.
    """

    period: Annotated[int, Field(gt=0, le=86_400)]
    step: Annotated[int, Field(gt=0)] = 15
    min_departure_gap: Whole = Separations.min_departure_gap
    min_headway: Whole = Separations.min_headway
    min_clearance: Whole = Separations.min_clearance
    max_local_dwell: Whole = 240
    max_express_dwell: Whole = 90
    transfer_penalty: Whole = 0
    margin: Whole = 0
    capacity: Annotated[float, Field(gt=0)] | None = None
    max_loss: Annotated[float, Field(ge=0)] | None = None
    wait_weight: Annotated[float, Field(ge=0, le=100)] = 1
    train_kilometres: Annotated[float, Field(gt=0)] | None = None

    @property
    def departure_gap(self) -> int:
        """`min_departure_gap` with the margin."""
        return self.min_departure_gap + self.margin

    @property
    def headway(self) -> int:
        """`min_headway` with the margin."""
        return self.min_headway + self.margin

    @property
    def clearance(self) -> int:
        """`min_clearance` with the margin."""
        return self.min_clearance + self.margin


STEPPED_RULES = (
    "period",
    "min_departure_gap",
    "min_headway",
    "min_clearance",
    "max_local_dwell",
    "max_express_dwell",
    "transfer_penalty",
    "margin",
)


class Scenario(Validated):
    """One of several possible demands, and its weight among them."""

    name: str
    weight: Annotated[float, Field(ge=0)] = 1
    demand: Matrix


class Problem(Validated):
    """Everything needed to plan one direction.

    Attributes:
        demand: Passengers per period from row to column; with scenarios, their weighted mean.
    """

    stations: Annotated[tuple[StationRules, ...], Field(min_length=2, max_length=MAX_STATIONS)]
    links: tuple[Link, ...]
    demand: Matrix
    rules: Rules
    scenarios: tuple[Scenario, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        faults = list(self._shape_faults()) or [*self._pin_faults(), *self._step_faults()]
        if faults:
            shown = faults[:_MOST_FAULTS]
            if len(faults) > len(shown):
                shown.append(f"and {len(faults) - len(shown)} more like these")
            raise ValueError(";\n".join(shown))
        return self

    def _shape_faults(self) -> Iterator[str]:
        size = self.size
        if len(self.links) != size - 1:
            yield f"{size} stations need {size - 1} links, not {len(self.links)}"
        for station, count in Counter(station.id for station in self.stations).items():
            if count > 1:
                yield f'the station id "{station}" appears {count} times'
        for demand in (self.demand, *(scenario.demand for scenario in self.scenarios)):
            if len(demand) != size or any(len(row) != size for row in demand):
                yield f"{size} stations need a {size} by {size} demand matrix"
                return
            for row, column in np.argwhere(np.tril(demand))[:1]:
                yield (
                    f"demand from {self.stations[row].id} to {self.stations[column].id} is "
                    f"{demand[row][column]:g}, but it must be 0 on and below the diagonal"
                )
        if self.scenarios and not any(each.weight for each in self.scenarios):
            yield "some scenario must have a weight above 0"
        elif self.scenarios and not np.allclose(mean_demand(self.scenarios), self.demand):
            yield "demand must be the weighted mean of the scenarios' demands"

    def _pin_faults(self) -> Iterator[str]:
        for index, station in enumerate(self.stations):
            terminal = index in (0, self.size - 1)
            if terminal and station.express == "skip":
                yield f"the express cannot skip the terminal {station.label}"
            if station.must_overtake and terminal:
                yield f"nobody can overtake at the terminal {station.label}"
            elif station.must_overtake and not station.passing:
                yield f"an overtake is pinned at {station.label}, which is not in --passing"

    def _step_faults(self) -> Iterator[str]:
        step = self.rules.step
        for name, seconds in self.durations():
            if seconds % step:
                below = seconds - seconds % step
                yield (
                    f"{name} is {seconds} s, which is off the {step} s step: "
                    f"use {f'{below} or ' if below else ''}{below + step}, or another step"
                )

    def durations(self) -> Iterator[tuple[str, int]]:
        """Every duration that must lie on the step, with a name for messages."""
        yield from ((name, getattr(self.rules, name)) for name in STEPPED_RULES)
        for station, link in zip(self.stations[1:], self.links, strict=True):
            yield f"min_dwell at {station.label}", station.min_dwell
            yield f"accelerate on the link to {station.label}", link.accelerate
            yield f"brake on the link to {station.label}", link.brake

    @property
    def size(self) -> int:
        """The number of stations (K)."""
        return len(self.stations)

    @property
    def riders(self) -> Floats:
        """`demand` as an array."""
        return np.array(self.demand)

    @property
    def possible_riders(self) -> list[Floats]:
        """Each scenario's demand, or the one demand."""
        return [np.array(each.demand) for each in self.scenarios] or [self.riders]

    @property
    def min_dwells(self) -> tuple[int, ...]:
        """Each station's least dwell. A trip starts on leaving the first, so that one is 0."""
        return (0, *(station.min_dwell for station in self.stations[1:]))

    @property
    def kilometres(self) -> Floats:
        """Each station's distance from the first.

        Unless every link has a length, a minute of `run` stands in for a kilometre.
        """
        lengths = [link.kilometres for link in self.links if link.kilometres]
        if len(lengths) < len(self.links):
            lengths = [link.run / 60 for link in self.links]
        return np.cumsum([0.0, *lengths])

    def can_turn(self, index: int) -> bool:
        """Whether a train may start or end at a station."""
        return index in (0, self.size - 1) or self.stations[index].turnback

    def is_within_express_track(self, index: int) -> bool:
        """Whether a station lies strictly between the two ends of an express track."""
        inner = 0 < index < self.size - 1
        return inner and self.links[index - 1].express_track and self.links[index].express_track

    def stop_choices(self, index: int) -> tuple[bool, ...]:
        """Whether the express may stop (True) or skip (False) at a station."""
        pin = self.stations[index].express if 0 < index < self.size - 1 else "stop"
        return {"free": (True, False), "stop": (True,), "skip": (False,)}[pin]

    def overtake_choices(self, index: int) -> tuple[bool, ...]:
        """Whether the express may stay behind (False) or overtake (True) at a station."""
        station = self.stations[index]
        if not (station.passing and 0 < index < self.size - 1):
            return (False,)
        return (True,) if station.must_overtake else (False, True)

    def with_rules(self, **changes: Any) -> Self:
        """A copy with some rules changed."""
        return self.replace(rules=self.rules.replace(**changes))

    def with_weights(self, weights: Floats) -> Self:
        """A copy with the scenarios weighted otherwise."""
        weighted = zip(self.scenarios, weights.tolist(), strict=True)
        scenarios = tuple(each.replace(weight=weight) for each, weight in weighted)
        return self.replace(scenarios=scenarios, demand=mean_demand(scenarios).tolist())

    def with_stations(self, **columns: Any) -> Self:
        """A copy with some fields of the stations changed, each given as one value a station."""
        return self.replace(
            stations=[
                station.replace(**{name: values[index] for name, values in columns.items()})
                for index, station in enumerate(self.stations)
            ]
        )


def mean_demand(scenarios: tuple[Scenario, ...]) -> Floats:
    """The scenarios' weighted mean demand."""
    demands = np.array([scenario.demand for scenario in scenarios])
    mean: Floats = np.average(demands, axis=0, weights=[each.weight for each in scenarios])
    return mean
