"""Times, intervals and lines, as a service file and a planner write them."""

import re
from collections.abc import Sequence

from transitplan_core import Network, format_clock, format_minutes
from transitplan_express_local.service.service import Band

_DIRECTION = re.compile(r"[-_ ]+([NSEW]B?|(north|south|east|west|in|out)bound|up|down)$", re.I)


def clock(seconds: float) -> str:
    """A time of day, with its seconds only if it has any."""
    return format_clock(seconds).removesuffix(":00")


def hours(band: Band) -> str:
    """A band's hours, such as `08:00-11:00`."""
    return f"{clock(band.start)}-{clock(band.end)}"


def interval(seconds: int) -> str:
    """An interval as the file has it: `15min`, `7.5min` or `4:10`."""
    return f"{seconds / 60:g}min" if seconds % 30 == 0 else format_minutes(seconds)


def line_name(network: Network, routes: Sequence[str]) -> str:
    """What a planner calls some routes: `Red` for `R`, and `Blue` for `Blue-N` and `Blue-S`."""
    names = list(dict.fromkeys(_route_name(network, route) for route in routes))
    stems = {_DIRECTION.sub("", name) for name in names}
    return stems.pop() if len(names) > 1 and len(stems) == 1 else " + ".join(names)


def _route_name(network: Network, route_id: str) -> str:
    """The long name, where the short one is only its initials."""
    route = network.routes[route_id]
    short, long = route.short_name.casefold(), route.long_name.casefold()
    is_initials = 0 < len(short) <= 2 and short.isalpha() and long.startswith(short[0])
    return route.long_name if is_initials and len(long.split()) <= 3 else route.name
