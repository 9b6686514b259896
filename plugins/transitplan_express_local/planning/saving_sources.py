"""Where a saving comes from: an estimate, since the three sources act together."""

import numpy as np
import pandas as pd

from transitplan_core import DayComparison, DayTimetable


def saving_sources(comparison: DayComparison) -> dict[str, float]:
    """Three shares of today's felt time, which add up to the saving.

    `patterns` is the change in the time from boarding to arriving, with its penalties for changes:
    stops, short turns and connections. The rest is in waiting and crowding. Of that, `spacing` is
    what riders gain if only the unevenness of each hour's departures is counted, and `frequency`
    is what is left.
    """
    felt, model = comparison.mean_seconds("today"), comparison.baseline.riders.model
    if not felt:
        return {}
    plain = comparison.with_riders(type(model)(model.choice, 0, model.transfer_penalty))
    patterns = (plain.mean_seconds("today") - plain.mean_seconds("plan")) / felt
    today, plan = (
        _uneven_wait(comparison, each.timetable) for each in (comparison.today, comparison.plan)
    )
    spacing = model.wait_weight * (today - plan) / felt
    return {
        "frequency": comparison.saving - spacing - patterns,
        "spacing": spacing,
        "patterns": patterns,
    }


def _uneven_wait(comparison: DayComparison, timetable: DayTimetable) -> float:
    """How much longer a rider waits for the first train than if each hour's were evenly spaced."""
    calls, times, window = timetable.calls, comparison.today.riders, comparison.baseline.window
    gaps = pd.DataFrame({"link": calls.link, "time": calls.departure})[calls.boards]
    gaps = gaps.sort_values(["link", "time"], kind="stable")
    gaps = gaps.assign(gap=gaps.groupby("link")["time"].diff(), hour=gaps["time"] // 3600)
    gaps = gaps[(gaps["gap"] > 0) & (gaps["gap"] <= 3600)]
    by_hour = gaps.assign(square=gaps["gap"] ** 2).groupby(["link", "hour"])
    extra = (by_hour["square"].sum() / by_hour["gap"].sum() - by_hour["gap"].mean()) / 2
    link, hour = (extra.index.get_level_values(each).to_numpy(int) for each in ("link", "hour"))
    first_link = comparison.baseline.riders.usual.first_link
    starting = np.bincount(first_link.ravel(), times.riders.ravel(), len(timetable.tracks.starts))
    hours = times.hours[(times.hours[:, 0] + 1) * 3600 > window.start]
    if comparison.baseline.demand and comparison.baseline.demand.time_of:
        hours = hours[hours[:, 0] * 3600 < window.end]
    share = pd.Series(hours[:, 1] / hours[:, 1].sum(), hours[:, 0].astype(int))
    weights = starting[link] * share.reindex(hour, fill_value=0).to_numpy()
    return float((extra.to_numpy() * weights).sum() / times.riders.sum())
