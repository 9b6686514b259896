"""Which of today's headsigns would be true of a new train."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Trip
from transitplan_core.writing.typical import stops_of

EXPRESS_MARK = " (Express)"

_ALL_STOPS = re.compile(
    r"\b(local|all[- ](stations|stops)|stopp(er|ing)|omnibus)\b|各停|各駅停車|普通|완행", re.I
)
_FEW_STOPS = re.compile(
    r"\b(express|limited|rapid|bullet|fast|non-?stop)\b|急行|快速|特急|급행", re.I
)

_MANY_NUMBERS = 4
"""Signs that differ only in their digits name lines if there are fewer, and else trains."""


def says_all_stops(text: str) -> bool:
    """Whether a sign or a label tells riders that its train stops everywhere."""
    return bool(_ALL_STOPS.search(text))


def says_few_stops(text: str) -> bool:
    """Whether it tells them that its train skips stations."""
    return bool(_FEW_STOPS.search(text))


def signs_of_single_trains(signs: Iterable[str]) -> set[str]:
    """Of the signs of some trips to one place, those with a train's own number, time or name."""
    uses = Counter(sign.removesuffix(EXPRESS_MARK) for sign in signs)
    del uses[""]
    if len(uses) > 1 and max(uses.values()) == 1:
        return set(uses)
    series = defaultdict(list)
    for sign in uses:
        series[re.sub(r"\d+", "0", sign)].append(sign)
    return {
        sign
        for some in series.values()
        if len(some) >= _MANY_NUMBERS or 1 < len(some) > sum(uses[each] for each in some) / 2
        for sign in some
    }


def names_unserved_station(sign: str, line: Line, trip: Trip) -> bool:
    """Whether a sign names a station of the line, as after `via`, at which a trip does not stop."""
    stops = set(stops_of(trip))
    served = {station.name.casefold() for station in line.stations if station.id in stops}
    names = sorted({station.name.casefold() for station in line.stations}, key=len, reverse=True)
    pattern = rf"(?<![a-z0-9])(?:{'|'.join(map(re.escape, names))})(?![a-z0-9])"
    return not served.issuperset(re.findall(pattern, sign.casefold()))
