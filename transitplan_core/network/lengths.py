"""How long the links between stations are."""

import numpy as np

from transitplan_core.arrays import Floats

_UNITS_KM = (1.0, 0.001, 1.609344, 0.0003048)
"""Kilometres, metres, miles and feet: GTFS does not say which `shape_dist_traveled` is in."""


def link_kilometres(straight: Floats, along: Floats) -> Floats:
    """Lengths along the track where the feed has plausible ones, and else in straight lines.

    Args:
        straight: Each link's kilometres as the crow flies, or NaN.
        along: Its difference in `shape_dist_traveled`, or NaN.
    """
    ratios = (along / straight)[np.isfinite(along / straight)]
    ratio = float(np.median(ratios)) if len(ratios) else 0
    along = along * next((unit for unit in _UNITS_KM if 0.9 <= ratio * unit <= 1.4), np.nan)
    lengths = np.where((along >= 0.8 * straight) & (along <= 3 * straight), along, straight)
    known = lengths[np.isfinite(lengths)]
    return np.nan_to_num(lengths, nan=np.median(known) if len(known) else 1.0).clip(0.01)
