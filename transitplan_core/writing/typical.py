"""What is typical of some old trips, so that no new trip takes after one odd one."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from transitplan_core.timetable.trips import Trip

ENOUGH = 3
"""So many examples can outvote an odd one."""

_Value = TypeVar("_Value", bound=Hashable)
_Example = TypeVar("_Example")


def commonest(values: Iterable[_Value], default: _Value) -> _Value:
    """The most frequent value, the earliest among equals, or `default` if there are none."""
    counts = Counter(values)
    return max(counts, key=counts.__getitem__, default=default)


def majority(values: Sequence[_Value], default: _Value) -> _Value:
    """The value that more than half have, or else `default`."""
    leader = commonest(values, default)
    return leader if 2 * values.count(leader) > len(values) else default


def enough_of(*choices: Sequence[_Example]) -> Sequence[_Example]:
    """The first choice that has enough examples, or else the first of the largest."""
    for examples in choices:
        if len(examples) >= ENOUGH:
            return examples
    return max(choices, key=len)


def stops_of(trip: Trip) -> tuple[str, ...]:
    """The stations at which a trip stops."""
    return tuple(call.station for call in trip.calls if call.stops)


def ends_of(trip: Trip) -> tuple[str, str]:
    """A trip's first and last stations."""
    return trip.calls[0].station, trip.calls[-1].station
