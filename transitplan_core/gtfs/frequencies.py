"""The runs that rows of frequencies.txt stand for."""

import numpy as np
import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs import values
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.limits import MIN_HEADWAY
from transitplan_core.times import DAY

COLUMNS = ("trip_id", "start_time", "end_time", "headway_secs")


def frequency_runs(
    feed: Feed, rows: pd.DataFrame, bad: values.BadRows | None = None
) -> list[range]:
    """The start times that each of some rows of frequencies.txt stands for.

    Args:
        feed: The feed, for messages.
        rows: The rows.
        bad: Takes the errors of rows that cannot be used. Such a row gives just its first and last
            moments, or nothing if those are unknown.
    """
    name = "frequencies"
    starts, ends = (values.clocks(feed, name, rows[end], bad) for end in ("start_time", "end_time"))
    ends = np.where(ends < starts, ends + DAY, ends)
    headways = values.wholes(feed, name, rows["headway_secs"], bad)
    runs = []
    for row, start, end, headway in zip(rows.index, starts, ends, headways, strict=True):
        if headway < MIN_HEADWAY:
            values.reject(bad, row, _too_short(feed, row, int(headway)))
        if np.isnan(start + end):
            runs.append(range(0))
        elif headway >= MIN_HEADWAY:
            runs.append(range(int(start), int(end), int(headway)))
        else:
            runs.append(range(int(start), int(end) + 1, max(1, int(end - start))))
    return runs


def _too_short(feed: Feed, row: int, headway: int) -> InputError:
    hint = f": {headway} minutes is {60 * headway}" if headway else ""
    return InputError(
        f"{feed.source('frequencies').name}, row {row + 2}: headway_secs is {headway}, "
        f"and no railway runs trains under {MIN_HEADWAY} s apart.",
        f"Give the seconds between trains{hint}.",
    )
