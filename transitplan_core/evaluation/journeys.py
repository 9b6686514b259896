"""The riders of a window, routed over a line's real trips."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from transitplan_core.arrays import Flags, Floats
from transitplan_core.evaluation.delays import Disruption, disrupted, least_dwells
from transitplan_core.evaluation.model import RiderModel
from transitplan_core.evaluation.runs import Journeys, Runs, route_riders
from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Trip

_LONG_WAIT = 3600
"""Riders do not really come evenly to a platform where the mean wait is longer than this."""

_BEYOND_THE_WINDOW = 1200


def line_journeys(
    line: Line,
    model: RiderModel,
    today: Line | None = None,
    disruption: Disruption | None = None,
    slowness: Mapping[Trip, Floats] | None = None,
) -> Journeys:
    """Each pair's mean journey over a line's trips, and those of other routes along it.

    Riders come evenly through the window, moved later at each station by the time that the trains
    take to get there. Those who come after the last train are not counted. Mixed riders stop coming
    once today's last train for their pair has gone, so a later one saves nobody a night's wait.

    Args:
        line: The timetable.
        model: How the riders choose.
        today: Another timetable of the line, whose trains say when the riders come. Give the same
            one for any two timetables that are to be compared.
        disruption: What makes the line's own trains late. The result is then a mean over days.
        slowness: What the crowd adds to a second aboard some trips, over each link of the line.

    Returns:
        The journeys, without loads.
    """
    today = today or line
    starts, span = today.window.start + np.array(today.lead_times), today.window.seconds

    ends = _last_trains(today, model.transfer_penalty) if model.choice == "mixed" else None
    trips, crowds = trips_in_reach(line, line.trips, starts, span), None
    days, others = [Runs.of(line, trips)], Runs.of(line, line.other_trips)
    if slowness and (trips or line.other_trips):
        none = np.zeros(len(line.stations) - 1)
        crowds = np.array([[*slowness.get(t, none), 0] for t in (*trips, *line.other_trips)])
    if disruption:
        least = least_dwells(Runs.of(today, today.running_trips))
        days = list(disrupted(days[0], disruption, least))
    found = [
        route_riders(day.joined(others), starts, span, model, ends=ends, slowness=crowds)
        for day in days
    ]
    return Journeys(
        seconds=_mean([each.seconds for each in found]),
        wait=_mean([each.wait for each in found]),
        changes=_mean([each.changes for each in found]),
        loads=found[0].loads,
        served=np.mean([each.served for each in found], axis=0),
        last_train=found[0].last_train,
        clock=_mean([each.clock for each in found]),
    )


def line_loads(line: Line, model: RiderModel, today: Line, riders: Floats) -> dict[Trip, Floats]:
    """The load over each link of the trips in and near the window, given the riders an hour.

    Riders also come for a while before the window and after it, though not before the first train.
    Otherwise the trains at its edges would seem half empty.
    """
    first = max(today.window.start - _BEYOND_THE_WINDOW, *(t.start for t in today.trips[:1]), 0)
    starts = first + np.array(today.lead_times)
    span = max(1, today.window.end + _BEYOND_THE_WINDOW - first)
    trips = [*trips_in_reach(line, line.trips, starts, span), *line.other_trips]
    demand = riders * ~rarely_served(today) * span / 3600
    ends = _last_trains(today, model.transfer_penalty)
    found = route_riders(Runs.of(line, trips), starts, span, model, demand, ends)
    return dict(zip(trips, found.loads, strict=True))


@lru_cache(maxsize=8)
def _last_trains(today: Line, transfer_penalty: float) -> Floats:
    """When each pair's last train leaves. A verdict asks for the same line's many times."""
    starts, span = today.window.start + np.array(today.lead_times), today.window.seconds
    runs = Runs.of(today, [*trips_in_reach(today, today.trips, starts, span), *today.other_trips])
    model = RiderModel(transfer_penalty=transfer_penalty)
    return route_riders(runs, starts, span, model).last_train


def rarely_served(today: Line) -> Flags:
    """Find the pairs that have hardly a train in the window.

    Their mean wait is over an hour and over twice the line's usual one, or their last train goes
    before the usual pair is half-way to its own.

    Such riders come for a particular train, or use another line. The model would have them wait
    all those hours, and any plan that stopped for them would seem to save a great deal. So a
    comparison with today leaves them out.

    Args:
        today: A line with today's trips.

    Returns:
        Whether each pair is one, from row to column.
    """
    found, lead = line_journeys(today, RiderModel()), np.array(today.lead_times)
    waits = found.seconds - (lead - lead[:, None])  # those at changes too
    has_train: Flags = np.isfinite(waits)
    if not has_train.any():
        return has_train
    waits_long = waits > max(_LONG_WAIT, 2 * np.median(waits[has_train]))
    ends_early = found.served < np.median(found.served[has_train]) / 2
    rare: Flags = has_train & (waits_long | ends_early)
    return rare


def trips_in_reach(line: Line, trips: Sequence[Trip], starts: Floats, span: float) -> list[Trip]:
    """Leave out trips that are gone before the first rider comes, or start after all have arrived.

    All have arrived once a train that leaves after the last of them, and stops everywhere, has run.

    Args:
        line: The line that the trips run along.
        trips: In order of their start.
        starts: When riders start to come to each station.
        span: For how many seconds they come.

    Returns:
        The trips that some rider might use.
    """
    ends = starts + span
    sweepers = (
        trip.calls[-1].arrival
        for trip in trips
        if len(trip.calls) == len(line.stations)
        and all(
            call.stops and call.departure >= t for call, t in zip(trip.calls, ends, strict=True)
        )
        and all(call.boards for call in trip.calls[:-1])
        and all(call.alights for call in trip.calls[1:])
    )
    first, last = starts.min(), next(sweepers, np.inf)
    return [t for t in trips if t.calls[-1].arrival >= first and t.calls[0].departure <= last]


def _mean(days: Sequence[Floats]) -> Floats:
    """Over the days on which a pair has a train."""
    served = np.isfinite(days).sum(axis=0)
    mean: Floats = np.nansum(days, axis=0) / np.where(served, served, np.nan)
    return mean
