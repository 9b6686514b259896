"""The stations at which a line's trains only set down, or only pick up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from transitplan_core.network.line import Line
from transitplan_core.timetable.trips import Call, Trip
from transitplan_core.writing.typical import enough_of, majority


class BoardingRules:
    """Where most of a direction's trains bar boarding or alighting on their way.

    One train alone never sets a limit, even where no other stops.
    """

    def __init__(self, line: Line) -> None:
        in_window = _calls_on_the_way(line.window_trips)
        self._allowed: dict[str, tuple[bool, bool]] = {}
        for station, all_day in _calls_on_the_way(line.trips).items():
            calls = enough_of(in_window[station], all_day)
            boards = majority([call.boards for call in calls], True)
            alights = majority([call.alights for call in calls], True)
            if len(calls) > 1 and boards != alights:
                self._allowed[station] = boards, alights

    def applied_to(self, calls: Sequence[Call]) -> tuple[Call, ...]:
        """A new train's calls, with these limits between its ends. Its own limits come first."""
        limited = list(calls)
        for k, call in enumerate(calls[1:-1], start=1):
            if call.station in self._allowed and call.stops and call.boards and call.alights:
                boards, alights = self._allowed[call.station]
                limited[k] = replace(call, boards=boards, alights=alights)
        return tuple(limited)


def _calls_on_the_way(trips: Iterable[Trip]) -> dict[str, list[Call]]:
    """The stops that some trips make between their ends, by station."""
    calls = defaultdict(list)
    for trip in trips:
        for call in trip.calls[1:-1]:
            if call.stops:
                calls[call.station].append(call)
    return calls
