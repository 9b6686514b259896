"""Cycles with stops and overtakes for a day's search to choose among. The beam finds them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core import InputError, Network, Window, extract_lines
from transitplan_express_local.cycles.pool import WorkerPool
from transitplan_express_local.cycles.question import Cycles
from transitplan_express_local.cycles.search import CycleSearch
from transitplan_express_local.cycles.two_trains import two_train_seed
from transitplan_express_local.cycles.warm_up import WARM_UPS
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.inputs.from_feed import brief_from_lines
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.paper.solvers.loading import load_watched
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.improve_question import grouped, question_for
from transitplan_express_local.search.annealing import Budget
from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.service.from_cycles import service_of_cycles
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import Service

_ONE_CYCLE, _SAMPLE = 4 * 3600, 2 * 3600
"""Hours no longer than the first get one search. Longer ones get two, each on so much of them."""
_MOST_SEARCHES = 4
_SHARE_OF_TIME = 0.4


def propose_services(
    question: DayQuestion[DayPlanSettings], publisher: Publisher, budget: Budget, watcher: Watcher
) -> list[Service]:
    """The best cycles of the busiest lines on which one train can pass another.

    Each is a service of one band, over all the hours in which its line may be replanned.
    """
    found: list[Service] = []
    wanted = list(_hours_to_search(question, publisher))[:_MOST_SEARCHES]
    if wanted:
        load_watched(WARM_UPS, watcher, question.settings.threads)
        watcher.begin("Searching for stopping patterns", len(wanted))
    for line, sample, whole in wanted:
        seconds = _SHARE_OF_TIME * budget.seconds / len(wanted)
        for service in (
            ()
            if budget.is_cut_short
            else _search(question, publisher, line, sample, seconds, watcher)
        ):
            (band,) = service.bands
            found.append(service._replace(bands=(band._replace(start=whole[0], end=whole[1]),)))
        watcher.step()
    return list(dict.fromkeys(found))


def _hours_to_search(
    question: DayQuestion[DayPlanSettings], publisher: Publisher
) -> Iterator[tuple[Routes, Window, tuple[int, int]]]:
    railway, baseline = question.railway, question.baseline
    limits, loads = baseline.limits, question.scorer.todays_loads
    if not question.settings.patterns or question.settings.effort < 0.5:
        return
    for line in sorted(railway.lines, key=lambda line: -loads[railway.of(line)].sum()):
        links = {link for path in railway.paths(line) for link in path[1:]}
        if links.isdisjoint(limits.passing | limits.express_track) or not (
            whole := publisher.hours_of(line)
        ):
            continue
        if whole[1] - whole[0] <= _ONE_CYCLE:
            yield line, Window(*whole), whole
            continue
        leaves, riders = railway.today.leaves[railway.of(line)], loads[railway.of(line)]
        starts = range(-(-whole[0] // 3600) * 3600, whole[1] - _SAMPLE + 1, 3600)
        ranked = sorted(starts, key=lambda t: -riders[(leaves >= t) & (leaves < t + _SAMPLE)].sum())
        for start in dict.fromkeys([ranked[0], ranked[len(ranked) // 2]]):
            yield line, Window(start, start + _SAMPLE), whole


def _search(
    question: DayQuestion[DayPlanSettings],
    publisher: Publisher,
    line: Routes,
    window: Window,
    seconds: float,
    watcher: Watcher,
) -> Iterator[Service]:
    """A line that the beam cannot take, as where its directions part, gives no proposal."""
    try:
        settings = _settings(question, publisher, line, window)
        network = Network(question.network.feed, settings)
        brief = brief_from_lines(question.host, network, extract_lines(network, settings), settings)
        (cases, *others), _ = grouped(brief, settings)
    except InputError:
        return
    for cycles in () if others else _cycles(cases, settings, seconds, watcher):
        sides = [(case.line, cycle) for case, cycle in zip(cases, cycles, strict=True) if case.line]
        yield service_of_cycles(question.railway, sides, is_pinned=True)


def _cycles(
    cases: Sequence[Case], settings: ImproveSettings, seconds: float, watcher: Watcher
) -> list[Cycles]:
    """The best, the runners-up, the best with fewer patterns, and the proven plan of two trains."""
    asked = question_for(cases, settings)
    with WorkerPool(Watcher(watcher.interrupted), settings.threads, seconds) as pool:
        search = CycleSearch(asked, pool)
        search.sketch()
        # Each direction is proven alone, since one pattern for both takes long to prove.
        proven = two_train_seed(replace(asked, same_stops=False), search.allowed, pool)
        found = search.finish()
    return list(filter(None, [found.cycles, *found.runners_up, *found.by_patterns, proven]))


def _settings(
    question: DayQuestion[DayPlanSettings], publisher: Publisher, line: Routes, window: Window
) -> ImproveSettings:
    """`improve`'s settings that come nearest to the day's riders and rules."""
    railway, baseline, given = question.railway, question.baseline, question.settings
    tracks, use, model = railway.tracks, baseline.track_use, baseline.riders.model
    ends = railway.ends_in(line, window.start, window.end)
    if not ends or not (way := railway.way(line, *ends)):
        raise InputError("The line has no two ends.")
    stations = [tracks.stations[k].id for k in tracks.stations_along(way)]
    passing = {
        f"passing_{direction}": [
            tracks.stations[tracks.starts[k]].id for k in links[1:] if k in baseline.limits.passing
        ]
        for direction, links in enumerate((way, railway.way(line, ends[1], ends[0]) or ()))
    }
    platforms = tracks.platforms[1][list(way)]

    def on_step(seconds: np.ndarray) -> int:
        return 15 * math.ceil(float(np.median(seconds)) / 15)

    return ImproveSettings.parse(
        {
            name: getattr(given, name)
            for name in ("direction", "turnaround", "threads", "through_local", "same_stops")
        }
        | {
            name: getattr(given, name)
            for name in ("express_track", "express_track_0", "express_track_1", "turnback")
        }
        | passing
        | {
            "route": line,
            "date": railway.today.date,
            "window": window,
            "from": ends[0] if given.direction != "1" else ends[1],
            "to": ends[1] if given.direction != "1" else ends[0],
            "demand": _riders_an_hour(question, window),
            "demand_hours": 1,
            "demand_complete": True,
            "passing": "none",
            "stop": sorted(publisher.must_stop(line).intersection(stations)),
            "skip": sorted(question.skip.intersection(stations)),
            "same_stops": given.same_stops and given.direction == "both",
            "clockface": given.clockface,
            "patterns": min(given.patterns + 1, 3),
            "wait_weight": model.wait_weight,
            "transfer_penalty": round(model.transfer_penalty),
            "min_clearance": on_step(
                np.sort(use.untimed_clearance[platforms])[: len(way) // 2 + 1]
            ),
            "min_departure_gap": on_step(use.clearance[tracks.platforms[0][[way[0]]]]),
            "min_headway": on_step(use.headway[platforms]),
        }
    )


def _riders_an_hour(question: DayQuestion[DayPlanSettings], window: Window) -> pd.DataFrame:
    riders = question.baseline.riders.an_hour(window)
    ids, ends = (
        np.array([each.id for each in question.railway.tracks.stations], object),
        np.nonzero(riders),
    )
    return pd.DataFrame(
        {"origin": ids[ends[0]], "destination": ids[ends[1]], "passengers": riders[ends]}
    )
