"""Where a saving comes from: an estimate, since the three sources act together."""

import numpy as np
import pandas as pd

from transitplan_core import DayComparison, DayTimetable, RiderModel

_LONGEST_GAP = 3600


def saving_sources(comparison: DayComparison) -> dict[str, float]:
    """Three shares of today's felt time, which add up to the saving.

    `spacing` is what riders gain if only the unevenness of each hour's departures is counted.
    `patterns` has the change in the time from boarding to arriving, with its penalties for changes:
    stops, short turns and connections. The rest, in waiting and crowding, is divided between it and
    `frequency`, by how much of the change in the stations' intervals comes from which trains stop,
    and how much from how many run.
    """
    felt, model = comparison.mean_seconds("today"), comparison.baseline.riders.model
    if not felt:
        return {}
    plain = comparison.with_riders(RiderModel(model.choice, 0, model.transfer_penalty))
    riding = (plain.mean_seconds("today") - plain.mean_seconds("plan")) / felt
    today, plan = (_waits(each.timetable) for each in (comparison.today, comparison.plan))
    gains = (today - plan).dropna()
    gains = gains.mul(_share_of_riders(comparison, gains.index), axis=0)
    spacing = model.wait_weight * float(gains["uneven"].sum()) / felt
    running, stopping = (float(gains[each].abs().sum()) for each in ("running", "stopping"))
    rest = comparison.saving - spacing - riding
    frequency = rest * running / (running + stopping) if stopping > 1e-9 else rest
    return {"frequency": frequency, "spacing": spacing, "patterns": riding + rest - frequency}


def _waits(timetable: DayTimetable) -> pd.DataFrame:
    """By link and hour, the mean wait for the first train, in three parts.

    `running` is what it would be if every train stopped and they were evenly spaced, `stopping` is
    what those that run through add, and `uneven` is the rest.
    """
    calls, means = timetable.calls, {}
    for name, chosen in (("all", calls.link >= 0), ("boards", calls.boards)):
        gaps = pd.DataFrame({"link": calls.link, "time": calls.departure})[chosen]
        gaps = gaps.sort_values(["link", "time"], kind="stable")
        gaps = gaps.assign(gap=gaps.groupby("link")["time"].diff(), hour=gaps["time"] // 3600)
        gaps = gaps[(gaps["gap"] > 0) & (gaps["gap"] <= _LONGEST_GAP)]
        means[name] = gaps.assign(square=gaps["gap"] ** 2).groupby(["link", "hour"]).mean()
    even, running = means["boards"]["gap"] / 2, means["all"]["gap"] / 2
    uneven = means["boards"]["square"] / (4 * even) - even
    return pd.DataFrame({"running": running, "stopping": even - running, "uneven": uneven})


def _share_of_riders(comparison: DayComparison, places: pd.Index) -> pd.Series:
    """For each link and hour, the share of all riders who set out then, by that link."""
    baseline, times = comparison.baseline, comparison.today.riders
    link, hour = (places.get_level_values(each).to_numpy(int) for each in ("link", "hour"))
    links = len(comparison.today.timetable.tracks.starts)
    starting = np.bincount(baseline.riders.usual.first_link.ravel(), times.riders.ravel(), links)
    hours = times.hours[(times.hours[:, 0] + 1) * 3600 > baseline.window.start]
    if baseline.demand and baseline.demand.time_of:
        hours = hours[hours[:, 0] * 3600 < baseline.window.end]
    share = pd.Series(hours[:, 1] / hours[:, 1].sum(), hours[:, 0].astype(int))
    weights = starting[link] * share.reindex(hour, fill_value=0).to_numpy() / times.riders.sum()
    return pd.Series(weights, places)
