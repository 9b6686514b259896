"""Times and intervals, as a service file and a planner write them."""

from transitplan_core import format_clock, format_minutes
from transitplan_express_local.service.service import Band


def clock(seconds: float) -> str:
    """A time of day, with its seconds only if it has any."""
    return format_clock(seconds).removesuffix(":00")


def hours(band: Band) -> str:
    """A band's hours, such as `08:00-11:00`."""
    return f"{clock(band.start)}-{clock(band.end)}"


def interval(seconds: int) -> str:
    """An interval as the file has it: `15min`, `7.5min` or `4:10`."""
    return f"{seconds / 60:g}min" if seconds % 30 == 0 else format_minutes(seconds)
