"""Whether a day's saving holds when trains run late."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core.arrays import Floats, Ints
from transitplan_core.evaluation.baseline import Baseline
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.evaluation.day_riders import RiderTimes
from transitplan_core.evaluation.delays import DAYS, Events, delay_points, spread_delays
from transitplan_core.evaluation.results import Judgement
from transitplan_core.timetable.day import DayTimetable

_ENOUGH_TRIPS = 4000
"""So many trips, over all the days tried, settle a mean about as well as a window's `DAYS` do."""


def under_delay(comparison: DayComparison, delay: float, seed: int = 0) -> DayComparison:
    """The same comparison, with the riders' times as means over days on which trains run late.

    Each passenger trip meets one delay at one of its stations. Trains keep their order and their
    separations at every platform, whatever their routes, and a dwell above the least absorbs a
    delay. A trip that both timetables have meets the same delays in both.

    Args:
        comparison: Of the timetables as they are published.
        delay: The mean of the delays, in seconds. They are exponentially distributed.
        seed: For the random delays.

    Returns:
        A comparison whose `saving`, `hours` and `pairs` are under delay. The loads, the resources
        and the blockers are still those of the published times.
    """
    baseline = comparison.baseline
    if not delay or not comparison.riders:
        return comparison
    trips = int(baseline.today.timetable.of_routes(baseline.routes).sum())
    days = next((each for each in (5, 11) if each * trips >= _ENOUGH_TRIPS), DAYS)

    def delayed(judgement: Judgement) -> Judgement:
        late = late_days(judgement.timetable, baseline, delay, days, seed)
        times = [baseline.riders.over(timetable)[0] for timetable in late]
        return replace(judgement, riders=_mean(times, judgement.riders))

    today = replace(baseline, today=delayed(baseline.today))
    return replace(comparison, baseline=today, plan=delayed(comparison.plan))


def late_days(
    timetable: DayTimetable, baseline: Baseline, delay: float, days: int, seed: int
) -> Iterator[DayTimetable]:
    """A timetable as it runs on each of some days, whose number divides `DAYS`.

    Over them a trip meets small, middling and large delays, in an order of its own.
    """
    calls, use = timetable.calls, baseline.track_use
    scheduled = np.column_stack([calls.arrival, calls.departure]).ravel()
    apart = np.repeat(calls.trip, 2) * 2.0**20
    events = Events(
        scheduled,
        np.argsort(np.maximum.accumulate(apart + scheduled) - apart, kind="stable"),
        calls.trip,
        use.sides(calls, use.kinds_of(timetable))[0],
        _least_dwells(baseline.today.timetable)[calls.link],
        np.repeat(use.headway, 2),
        np.repeat(use.clearance, 2),
    )
    (sizes, places), links = delay_points(delay), np.diff(calls.bounds) - 1
    for points in _points(timetable, days, seed):
        delays = np.zeros(len(calls.link))
        delays[calls.firsts + (places[points] * links).astype(int)] = sizes[points]
        actual = spread_delays(events, delays * timetable.is_counted[calls.trip]).round()
        arrival, departure = actual[::2].copy(), actual[1::2].copy()
        arrival[calls.firsts] = departure[calls.firsts]
        yield replace(timetable, calls=calls._replace(arrival=arrival, departure=departure))


def _points(timetable: DayTimetable, days: int, seed: int) -> Ints:
    """By day and trip, which of the `delay_points` it meets. That follows from its way and time."""
    calls, stations, step = timetable.calls, timetable.tracks.stations, DAYS // days
    ends = zip(calls.station[calls.firsts], calls.station[calls.lasts], strict=True)
    found = []
    for (first, last), leaves in zip(ends, timetable.leaves.tolist(), strict=True):
        name = f"{stations[first].id} {stations[last].id} {leaves:.0f}"
        random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        found.append(random.permutation(days) * step + random.integers(step))
    return np.transpose(found)


def _least_dwells(today: DayTimetable) -> Floats:
    """Before each link, the lower quartile of the dwells. A last entry of 0 is for a trip's end."""
    calls = today.calls
    inner = calls.boards & calls.alights
    dwells = pd.Series((calls.departure - calls.arrival)[inner]).groupby(calls.link[inner])
    least = dwells.quantile(0.25, interpolation="lower")
    return np.asarray(least.reindex(range(len(today.tracks.starts) + 1), fill_value=0), float)


def _mean(days: list[RiderTimes], published: RiderTimes) -> RiderTimes:
    """The mean times over some days, for the riders of the published timetable."""

    def of_pairs(name: str) -> Floats:
        usual: Floats = getattr(published, name)
        times = np.array([getattr(day, name) for day in days])
        return np.where(
            np.isnan(usual), usual, np.where(np.isnan(times), usual, times).mean(axis=0)
        )

    hours = pd.DataFrame(published.hours).set_index(0)
    hours.update(pd.DataFrame(np.vstack([day.hours for day in days])).groupby(0)[[2, 3]].mean())
    felt, clock, wait = map(of_pairs, ("felt", "clock", "wait"))
    return RiderTimes(published.riders, felt, clock, wait, hours.reset_index().to_numpy(float))
