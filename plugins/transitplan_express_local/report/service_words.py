"""What a service changes, in a planner's words."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from transitplan_express_local.planning.day_result import DayResult
from transitplan_express_local.report.text import counted
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import LOCAL, Band, ServiceTrain
from transitplan_express_local.service.words import hours

_SHARES = {2: "every other train", 3: "every third train", 4: "every fourth train"}


class BandChange(NamedTuple):
    """One line in one band. They sort by line and then by time.

    Attributes:
        weight: How many of today's riders it touches, and how much.
    """

    line: int
    start: int
    words: str
    weight: float


def band_changes(result: DayResult) -> list[BandChange]:
    """A sentence for each line of each band."""
    railway, found = result.question.railway, []
    loads = np.maximum.reduceat(result.comparison.today.loads, railway.today.calls.firsts)
    for band in result.service.bands:
        for number, line in enumerate(railway.lines):
            if not (routes := tuple(route for route in line if route in band.routes)):
                continue
            trains = [train for train in band.trains if train.routes[0] in line]
            old = railway.replaced(band._replace(routes=routes, keep=frozenset()))
            words, change = _trains_in_words(railway, band, trains, len(old))
            name = (
                railway.line_name(routes)
                if len(routes) == 1 or len(railway.lines) > 1
                else "All routes"
            )
            kept = len(old) - len(railway.replaced(band._replace(routes=routes)))
            words += f"; {counted(kept, 'trip')} of today's kept" if kept else ""
            found.append(
                BandChange(
                    number,
                    band.start,
                    f"{name}, {hours(band)}: {words}",
                    loads[old].sum() * (change + 0.02),
                )
            )
    return sorted(found)


def _trains_in_words(
    railway: Railway, band: Band, trains: list[ServiceTrain], todays: int
) -> tuple[str, float]:
    """The words, and roughly how large the change is."""
    if not trains:
        return "no trains", 1
    ways = len(railway.directions)
    rate = sum(len(train.directions) / train.every for train in trains) / ways
    seconds = min(band.end, railway.window.end) - max(band.start, railway.window.start)
    new, old = 1 / rate / 60, seconds * ways / max(todays, 1) / 60
    parts = [f"every {round(new, 1):g} minutes"]
    if not todays:
        parts[0] += ", where today has none"
    else:
        parts[0] += ", as today" if abs(old / new - 1) < 0.03 else f" for {round(old, 1):g}"
    routes: Routes = trains[0].routes
    usual = railway.ends_in(routes, band.start, band.end) or trains[0].between
    kinds: Counter[str] = Counter()
    for train in trains:
        does = [f"is {train.pattern}"] if train.pattern != LOCAL else []
        if ends := [
            railway.index.stations[each].name for each in train.between if each not in usual
        ]:
            does.append(f"turns at {' and '.join(ends)}")
        if train.direction is not None and ways > 1:
            does.append(
                f"runs only from {railway.index.stations[train.between[train.direction]].name}"
            )
        if does:
            kinds[" and ".join(does)] += len(train.directions) * 3600 // ways * 100 // train.every
    for kind, hundredths in kinds.items():
        one_in = rate * 360_000 / max(hundredths, 1)
        who = _SHARES.get(round(one_in), "") if abs(one_in - round(one_in)) < 0.02 else ""
        who = (
            "every train"
            if one_in < 1.01
            else who or f"one every {round(6000 / max(hundredths, 1), 1):g} minutes"
        )
        parts.append(f"{who} {kind}")
    return "; ".join(parts), abs(old / new - 1) + 0.3 * len(kinds)


def expresses_in_words(result: DayResult) -> str:
    """Each pattern's stops or skips, whichever is the shorter list; or that there is none."""
    railway, service, found = result.question.railway, result.service, {}
    trains = [train for band in service.bands for train in band.trains if train.pattern != LOCAL]
    for train in sorted(
        trains, key=lambda each: len(railway.way_of(each, each.directions[0]) or ())
    ):
        way = railway.way_of(train, train.directions[0]) or ()
        stations = [railway.tracks.stations[k] for k in railway.tracks.stations_along(way)]
        skipped = railway.skipped(service.pattern(train.pattern), train.routes, way)
        skips = [each.name for each in stations if each.id in skipped]
        stops = [each.name for each in stations if each.id not in skipped]
        words = (
            f"skips {', '.join(skips) or 'nothing'}"
            if len(skips) < len(stops)
            else f"stops at {', '.join(stops)}"
        )
        found[train.pattern] = f"{train.pattern} {words}"
    none = "none: every new train stops everywhere"
    return ". ".join(found.values()) or (
        none if result.name else f"{none}, as no express was found to pay"
    )
