"""The trains that work just a window's trips. The host's judge counts those of the whole day."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from transitplan_core import Line, Trip, chain_blocks
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.model.fleet import return_time


def window_fleet(cases: Sequence[Case], trips: Sequence[Trip], turnaround: int) -> int | None:
    """The fewest trains for some directions' trips. None if any trip also runs off the line.

    With one direction, each train comes back to where it started, stopping everywhere.
    """
    if any(trip.leaves_line for trip in trips):
        return None
    if len(cases) == 1:
        trips = [_and_back(cases[0], trip, turnaround) for trip in trips]
    return len(chain_blocks(trips, turnaround))


def running_trips(lines: Iterable[Line]) -> list[Trip]:
    """The trips of some directions that start in the window."""
    return [trip for line in lines for trip in line.running_trips]


def _and_back(case: Case, trip: Trip, turnaround: int) -> Trip:
    first, last, position = trip.calls[0], trip.calls[-1], case.feed_line.position
    way_back = return_time(case.problem, position[first.station], position[last.station])
    home = round(last.arrival + turnaround + way_back)
    return replace(trip, calls=(first, replace(first, arrival=home, departure=home)))
