"""What the page is told: once about the railway, and after each change about the service."""

from functools import cache
from itertools import groupby, islice
from typing import Any

import numpy as np

from transitplan_core import Blocker, InputError
from transitplan_express_local.editor import figures
from transitplan_express_local.editor.editor import Editor
from transitplan_express_local.editor.edits import DAY_STARTS, RELOAD
from transitplan_express_local.editor.paths import DrawnPath, drawn_paths, trains_along
from transitplan_express_local.report.day import headline
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import ALL_STOPS, Band, StoppingPattern

Json = dict[str, Any]

_FIRST_VIEW = 3 * 3600
_BLOCKERS_A_RULE = 20


class PageViews:
    """An editor's state as JSON. Whoever calls it holds the editor's lock."""

    def __init__(self, editor: Editor) -> None:
        self._editor, self._railway = editor, editor.railway
        self._paths = drawn_paths(editor.railway)
        self._turnbacks = cache(self._turnbacks_of)
        today = editor.railway.today
        ours = editor.railway.of(editor.railway.baseline.routes)
        self._hours = range(
            int(today.leaves[ours].min() // 3600), int(today.arrives[ours].max() // 3600) + 1
        )

    def setup(self) -> Json:
        """The routes, their paths, the day's hours and today's figures."""
        editor, railway, baseline = self._editor, self._railway, self._railway.baseline
        comparison, window = editor.result.comparison, railway.window
        day = {"start": 3600 * self._hours.start, "end": 3600 * self._hours.stop}
        by_hour = comparison.hours.set_index("hour")[
            "riders" if comparison.riders else "plan_trips"
        ]
        inside = by_hour[
            (by_hour.index >= window.start // 3600) & (by_hour.index * 3600 < window.end)
        ]
        busiest = 3600 * int((inside if len(inside) else by_hour).nlargest(1).index[0])
        start = max(day["start"], min(max(busiest - 3600, window.start), day["end"] - _FIRST_VIEW))
        is_whole_day = window.start <= day["start"] and window.end >= day["end"]
        routes = baseline.routes
        return {
            "title": self._name(routes) if len(routes) <= 6 else f"{len(routes)} routes",
            "date": f"{railway.today.date:%A} {railway.today.date}"
            + ("" if is_whole_day else f", {window}"),
            "day": day,
            "span": {"start": start, "end": min(day["end"], start + _FIRST_VIEW)},
            "step": railway.step,
            "has_riders": bool(comparison.riders),
            "is_estimated": bool(baseline.demand and baseline.demand.basis == "estimated"),
            "today": figures.figures(comparison, "today"),
            "paths": [self._path_json(each) for each in self._paths],
            "edits_file": str(editor.history.path),
            "notice": editor.notice,
        }

    def state(self, number: int) -> Json:
        """The service, its verdict, and its trains along one path."""
        editor, path = self._editor, self._path(number)
        result, history, service = editor.result, editor.history, editor.edited.timed
        steps, at = history.steps, history.at
        by_rule = groupby(result.blockers, lambda each: each.rule)
        blockers = [each for _, alike in by_rule for each in islice(alike, _BLOCKERS_A_RULE)]
        return {
            "revision": editor.revision,
            "path": number,
            "label": editor.label,
            "undo": steps[at].label if at > 0 else None,
            "redo": steps[at + 1].label if at + 1 < len(steps) else None,
            "headline": headline(result),
            "figures": figures.figures(result.comparison),
            "before": editor.before and figures.figures(editor.before.comparison),
            "blockers": [self._blocker(each) for each in blockers],
            "warnings": list(dict.fromkeys(result.warnings)),
            "hours": figures.by_hour(result.comparison),
            "patterns": [self._pattern(each, path) for each in (ALL_STOPS, *service.patterns)],
            "bands": [self._band(each) for each in service.bands],
            "trains": self._trains(path),
            "variants": list(history.variants),
            "search": editor.search and editor.search.to_json(),
            "save_fault": editor.save_fault,
        }

    def trains(self, number: int, variant: str) -> Json:
        """A variant's trains along a path, or with no name today's."""
        today = self._railway.baseline.today
        judged = self._editor.variant_result(variant).comparison.plan if variant else today
        return {"path": number, "trains": trains_along(self._path(number), judged)}

    def loads(self, number: int) -> Json:
        """The loads along a path, by link and hour."""
        comparison = self._editor.result.comparison
        return {"path": number, **figures.loads(comparison, self._path(number), self._hours)}

    def gains(self, number: int) -> Json:
        """Who gains and loses along a path."""
        return {"path": number, **figures.gains(self._editor.result.comparison, self._path(number))}

    def variants(self) -> Json:
        """The page's figures, and each variant's or why it no longer suits the railway."""
        found = []
        for name in self._editor.history.variants:
            try:
                shown = figures.side_by_side(self._editor.variant_result(name).comparison)
            except InputError as error:
                shown = {"fault": error.problem}
            found.append({"name": name, **shown})
        return {"page": figures.side_by_side(self._editor.result.comparison), "variants": found}

    def check_path(self, number: int) -> None:
        """Refuse a path that there is not."""
        if not 0 <= number < len(self._paths):
            raise InputError(f"There is no path {number}.", RELOAD)

    def _path(self, number: int) -> DrawnPath:
        self.check_path(number)
        return self._paths[number]

    def _name(self, routes: Routes) -> str:
        """A letter says little, so a route with a brief long name goes by that."""
        found = (self._railway.network.routes[each] for each in routes)
        names = (r.long_name if len(r.name) < 3 < len(r.long_name) < 16 else r.name for r in found)
        return ", ".join(dict.fromkeys(names))

    def _path_json(self, path: DrawnPath) -> Json:
        railway, tracks = self._railway, self._railway.tracks
        kilometres = np.append(0, tracks.kilometres[list(path.links)].cumsum()).tolist()
        stations = [
            {
                "id": tracks.stations[k].id,
                "name": tracks.stations[k].name,
                "kilometres": at,
                "can_turn": bool(railway.check.can_turn[k]),
            }
            for k, at in zip(path.stations, kilometres, strict=True)
        ]
        hours = self._editor.context.publisher.hours_of(path.line)
        corridor = next(each for each in railway.corridors() if path.line in each)
        ends = f"{stations[0]['name']} – {stations[-1]['name']}"
        capacity = railway.baseline.riders.sizes.of(path.line)[1].max()
        return {
            "name": f"{self._name(path.line)}: {ends}" if len(railway.lines) > 1 else ends,
            "line": railway.lines.index(path.line),
            "stations": stations,
            "hours": hours and {"start": max(hours[0], DAY_STARTS), "end": hours[1]},
            "shares": [self._name(line) for line in corridor if line != path.line],
            "capacity": float(capacity) if np.isfinite(capacity) else None,
        }

    def _trains(self, path: DrawnPath) -> list[Json]:
        """Each new trip also has its `source`: its band, its train and its direction."""
        editor, sources = self._editor, {}
        for number, band in enumerate(editor.edited.timed.bands):
            pins = editor.edited.pins(band)
            for place, train in enumerate(band.trains):
                for way in train.directions if train.routes[0] in path.line else ():
                    source = {"source": (number, place, way), "is_pinned": (place, way) in pins}
                    links = self._railway.way_of(train, way)
                    for time in editor.question.maker.departures(band, train, way).tolist():
                        sources[train.pattern, links, round(time)] = source
        ways = editor.result.timetable.ways
        return [
            each | sources.get((each["pattern"], ways[each["trip"]], each["leaves"]), {})
            for each in trains_along(path, editor.result.comparison.plan)
        ]

    def _pattern(self, pattern: StoppingPattern, path: DrawnPath) -> Json:
        """Its `stops` and its trains' `reach` along a path, unless only other lines have it."""
        tracks, bands = self._railway.tracks, self._editor.edited.timed.bands
        trains = [t for band in bands for t in band.trains if t.pattern == pattern.name]
        ours = [train for train in trains if train.routes[0] in path.line]
        ids = [tracks.stations[k].id for k in path.stations]
        is_elsewhere = bool(trains) or not (pattern.is_skips or pattern.stations.intersection(ids))
        if pattern != ALL_STOPS and not ours and is_elsewhere:
            return {"name": pattern.name, "stops": None}
        is_down = min(path.down) >= 0
        way = path.down if is_down else path.up[::-1]
        stops = self._railway.stops(pattern, path.line, way)[:: 1 if is_down else -1]
        run = {k for t in ours for k in self._railway.way_of(t, t.directions[0]) or ()}
        gaps = [n for n, pair in enumerate(zip(path.down, path.up, strict=True)) if run & set(pair)]
        is_whole = not gaps or pattern == ALL_STOPS
        reach = (0, len(ids) - 1) if is_whole else (gaps[0], gaps[-1] + 1)
        stops[list(reach)] = True
        return {"name": pattern.name, "stops": stops.tolist(), "reach": reach, "trains": len(ours)}

    def _band(self, band: Band) -> Json:
        railway, pins = self._railway, self._editor.edited.pins(band)

        def line(route: str) -> int:
            return railway.lines.index(railway.line_of(route))

        trains = [
            {
                "pattern": train.pattern,
                "line": line(train.routes[0]),
                "route": self._name(train.routes),
                "between": train.between,
                "turnbacks": [
                    {"id": each, "name": self._editor.context.station_name(each)}
                    for each in dict.fromkeys((*self._turnbacks(train.routes), *train.between))
                ],
                "every": train.every,
                "leaves": [train.leaves[w] if w in train.directions else None for w in (0, 1)],
                "pinned": [(place, way) in pins for way in (0, 1)],
            }
            for place, train in enumerate(band.trains)
        ]
        return {
            "key": (band.start, band.routes[0]),
            "start": band.start,
            "end": band.end,
            "lines": sorted(set(map(line, band.routes))),
            "kept": len(band.keep),
            "trains": trains,
        }

    def _turnbacks_of(self, routes: Routes) -> list[str]:
        railway = self._railway
        stations = (k for path in self._paths if routes[0] in path.line for k in path.stations)
        return [railway.tracks.stations[k].id for k in stations if railway.check.can_turn[k]]

    def _blocker(self, blocker: Blocker) -> Json:
        """With the paths that show it: those through its station, of its trips' routes if any."""
        timetable = self._editor.result.timetable
        place = timetable.tracks.position.get(blocker.station or "")
        there = [n for n, path in enumerate(self._paths) if place in path.stations]
        labels = set(blocker.trips)
        routes = {trip.route for trip in timetable.trips if trip.id in labels} if labels else set()
        own = [n for n in there if routes.intersection(self._paths[n].line)]
        return {
            "rule": blocker.rule,
            "problem": blocker.problem,
            "way_out": blocker.way_out,
            "trips": blocker.trips,
            "station": blocker.station,
            "time": blocker.time,
            "paths": own or there,
        }
