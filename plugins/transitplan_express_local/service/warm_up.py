"""Running each kernel that makes trips once, which loads it from its cache or compiles it."""

from functools import cache

import numpy as np

from transitplan_core import LINE_WARM_UPS, CallTable
from transitplan_express_local.service.occupancy import Occupancy, TrackRules
from transitplan_express_local.service.train_paths import Leeway, Timings, place_trains
from transitplan_express_local.service.window_riders import score_nobody


@cache
def place_nothing() -> None:
    """Run the placer's kernel."""
    whole, times, flags = np.zeros(1, np.int64), np.zeros(0), np.zeros(0, bool)
    calls = CallTable(whole, whole, whole, times, times, flags, flags, flags, flags)
    lists, table = np.zeros((0, 0), np.int32), np.zeros((0, 0), np.int64)
    timings, rules = (
        Timings(calls, whole, times, times, times, times),
        TrackRules(times, times, times, flags, whole),
    )
    occupancy = Occupancy(whole, lists, lists.ravel(), times, 0.0)
    place_trains(
        timings, whole[:0], times, 0, rules, Leeway(1.0, 0.0), True, calls, occupancy, table, table
    )


WINDOW_WARM_UPS = (*LINE_WARM_UPS, place_nothing, score_nobody)
"""What fitting a cycle into a window needs."""
