"""What `check --window day` prints and writes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from rich.console import RenderableType

from transitplan_core.evaluation.alone import DayCheck
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.report.blockers import blocker_summary
from transitplan_core.report.day import day_heading
from transitplan_core.report.terminal import facts, plain

_MOST_NAMED = 8


def check_summary(found: DayCheck) -> Iterator[RenderableType]:
    """The verdict, the blockers, what the day uses, and what was assumed of the track."""
    baseline, count = found.baseline, len(found.blockers)
    faults = "1 fault" if count == 1 else f"{count or 'No'} faults"
    yield plain(day_heading(baseline), "bold")
    trips = baseline.today.resources.trips
    yield plain(f"{faults} in its {trips:,} trips.", "red" if count else "green")
    if count:
        yield from ("", blocker_summary(found.blockers, examples=3))
    yield from ("", facts([*_used(found), *_assumed(found)]))


def _used(found: DayCheck) -> Iterator[tuple[str, str]]:
    today, turnaround = found.baseline.today, found.baseline.limits.turnaround
    used, stations = today.resources, today.timetable.tracks.stations
    yield (
        "Fleet",
        f"{used.fleet}, with {used.in_service} in service at once, no empty runs and turnarounds "
        f"of {turnaround:g} s. They run {used.train_kilometres:,.0f} train-km.",
    )
    if turning := sorted(found.turning.items(), key=lambda each: -each[1]):
        yield "Turning at once", _listed(f"{stations[k].name} {count}" for k, count in turning)
    uneven = sorted(found.surplus.items(), key=lambda each: -abs(each[1]))
    listed = _listed(f"{stations[k].name} {count:+}" for k, count in uneven)
    yield "Stock", f"Arrivals less departures: {listed}" if uneven else "It balances everywhere."
    if gaps := found.long_intervals:
        more = f" And {len(gaps) - 1:,} more." if len(gaps) > 1 else ""
        yield (
            "Long intervals",
            gaps[0].problem.replace("The most allowed", "Usually the most") + more,
        )
    for train in _fullest(found, 1):
        where = f"leaves {train['name']} at {train['time'][:-3]}"
        yield "Fullest train", f"{train['trip']} {where} with {train['load']:,.0f} riders."


def _assumed(found: DayCheck) -> Iterator[tuple[str, str]]:
    use, timetable = found.track_use, found.baseline.today.timetable
    tracks, calls = timetable.tracks, timetable.calls
    links = np.unique(calls.link[timetable.of_routes(found.baseline.routes)[calls.trip]])
    links = links[links >= 0]
    platforms = tracks.platforms[0][links]
    for name, flags in (("Passing tracks", use.can_pass), ("Two tracks", use.second_side.max(0))):
        if places := np.unique(tracks.starts[links[flags[platforms]]]).tolist():
            yield name, _listed(tracks.stations[k].name for k in places)
    if single := [k for k in links.tolist() if use.is_single[k] and tracks.opposite[k] > k]:
        yield "Single track", _listed(map(tracks.link_name, single))
    spans = (
        "-".join(dict.fromkeys(f"{pick(seconds[platforms]):.0f}" for pick in (min, max)))
        for seconds in (use.clearance, use.headway)
    )
    yield "Separations", "{} s from one train to the next, and {} s at an overtake.".format(*spans)


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f", and {len(every) - _MOST_NAMED} more" if len(every) > _MOST_NAMED else ""
    return f"{', '.join(every[:_MOST_NAMED])}{more}."


def _fullest(found: DayCheck, count: int) -> list[dict[Any, Any]]:
    itself = DayComparison(found.baseline, found.baseline.today)
    return itself.fullest_trains("today", count).to_dict("records")


def check_json(found: DayCheck) -> dict[str, Any]:
    """What `--json` writes. A conflict with a train that was not chosen is under `shared_track`."""
    baseline, timetable = found.baseline, found.baseline.today.timetable
    ours = timetable.of_routes(baseline.routes)
    ways = {
        t.label: t.direction for t, is_ours in zip(timetable.trips, ours, strict=True) if is_ours
    }
    conflicts: dict[str, list[object]] = {"conflicts": [], "shared_track": []}
    for conflict in found.conflicts:
        own = [ways[trip.label] for trip in conflict.trips if trip.label in ways]
        direction = {"0": 0, "1": 1}.get(own[0])
        key = "conflicts" if len(own) == 2 else "shared_track"
        conflicts[key].append(conflict.to_json() | {"direction": direction})

    def by_id(counts: dict[int, int]) -> dict[str, int]:
        return {timetable.tracks.stations[k].id: count for k, count in counts.items()}

    return {
        "format": 1,
        "routes": list(baseline.routes),
        "date": str(timetable.date),
        **conflicts,
        "blockers": [each.to_json() for each in found.blockers],
        "resources": baseline.today.resources.to_json(),
        "turning": by_id(found.turning),
        "stock": by_id(found.surplus),
        "long_intervals": [each.to_json() for each in found.long_intervals],
        "fullest_trains": _fullest(found, 5),
    }
