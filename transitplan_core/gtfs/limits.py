"""The largest feed that is read. Each limit is several times a national rail feed's."""

from transitplan_core.errors import InputError

MAX_BYTES = 2 * 2**30
MAX_FILES = 2_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1_000
MAX_STOPS = 500_000
MAX_FREQUENCY_RUNS = 200_000
MAX_LINE_STATIONS = 500
MAX_LINE_TRAINS_AN_HOUR = 500
MIN_HEADWAY = 60
"""A shorter `headway_secs` was typed in minutes."""


def check_limit(place: str, count: int, limit: int, unit: str) -> None:
    """Refuse a count over its limit."""
    if count > limit:
        raise InputError(
            f"{place}: {count:,} {unit} is over the limit of {limit:,}.",
            "Cut the feed down to the agency or the routes that you are planning.",
        )
