"""The distance between two places."""

import math

_EARTH_RADIUS_KM = 6371

KM_PER_DEGREE = math.radians(_EARTH_RADIUS_KM)
"""Of latitude."""


def great_circle_km(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The distance between two latitudes and longitudes, or NaN if any of them is."""
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    chord = math.sin((other_north - north) / 2) ** 2
    chord += math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    if math.isnan(chord):
        return math.nan
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, max(0.0, chord))))
