"""From a day's demand to the rate at which each pair's riders reach their station."""

from typing import Any

import numpy as np
import pandas as pd

from transitplan_core.arrays import Flags, Floats, ranges
from transitplan_core.compute.lanes import LANES
from transitplan_core.demand.day import Demand
from transitplan_core.evaluation.kernels.origins import Arrivals
from transitplan_core.evaluation.routing import in_lanes
from transitplan_core.evaluation.usual_routes import UsualRoutes
from transitplan_core.times import WHOLE_DAY, Window
from transitplan_core.timetable.day import DayTimetable

_THROUGH_THE_STATIONS = 300
"""A rider leaves by the gate so long after coming to the platform, besides the ride."""

_MOST_EDGES, _FINE, _COARSE, _FEW_PAIRS = 100, 300, 900, 2500
"""Demand with more different times than `_MOST_EDGES` is taken in slots of `_COARSE` seconds, or
of `_FINE` on a network with few pairs."""


def arrivals_of(
    demand: Demand | None,
    today: DayTimetable,
    planned: Flags,
    window: Window,
    usual: UsualRoutes,
    beyond: float = 0,
) -> Arrivals:
    """When the riders come. Those of a pair with no way through the network are left out.

    Args:
        demand: The riders. With none, there are tables of the right shapes.
        today: Whose trains say how long rides take.
        planned: Which of its trips are planned.
        window: What a table with no times fills.
        usual: The pairs' usual routes.
        beyond: How far beyond both edges of the window such a table goes on.
    """
    size = len(today.tracks.stations)
    precision = np.float32 if demand else np.float64
    opens, closes = np.zeros((size, size)), np.full((size, size), 3.0 * WHOLE_DAY.end)
    rows = _known(demand, today, usual) if demand else pd.DataFrame()
    if rows.empty:
        edges = np.array([0.0, 3600])
        rates = in_lanes(np.zeros((size, 1, size)), precision)
    else:
        if demand and demand.time_of is None:
            start, end = _filled(today, planned, window)
            lead = _lead_times(today, start, end)[usual.first_link]
            opens, closes = start - beyond + lead, end + beyond + lead
            first, last = np.floor(opens.min() / 3600) * 3600, np.ceil(closes.max() / 3600) * 3600
            rows = rows.assign(start=first, end=last, riders=rows["riders"] * (last - first) / 3600)
        elif demand and demand.time_of == "exit":
            back = usual.seconds[rows["origin"], rows["destination"]] + _THROUGH_THE_STATIONS
            rows = rows.assign(start=rows["start"] - back, end=rows["end"] - back)
        edges = _edges(rows, window, size)
        rates = _rates(rows, edges, size, precision)
    opens, closes, informed, counted = (
        in_lanes(each, precision) for each in (opens, closes, usual.informed, usual.is_planned)
    )
    has_riders = np.asarray(rates.any(axis=(2, 3)))
    return Arrivals(edges, rates, opens, closes, informed, counted, has_riders)


def _known(demand: Demand, today: DayTimetable, usual: UsualRoutes) -> pd.DataFrame:
    position, rows = today.tracks.position, demand.pairs
    ends = {end: rows[end].astype(object).map(position) for end in ("origin", "destination")}
    rows = rows.assign(**ends).dropna(subset=list(ends)).astype(dict.fromkeys(ends, np.int64))
    has_way = np.isfinite(usual.seconds[rows["origin"], rows["destination"]])
    return rows[has_way & (rows["riders"] > 0).to_numpy()]


def _filled(today: DayTimetable, planned: Flags, window: Window) -> tuple[float, float]:
    """The window; but of a whole day, only the part in which the planned routes start trips."""
    if window != WHOLE_DAY:
        return window.start, window.end
    leaves = today.leaves[planned & (today.leaves >= window.start)]
    return (leaves.min(), max(leaves.max(), leaves.min() + 60)) if len(leaves) else (0, 3600)


def _lead_times(today: DayTimetable, start: float, end: float) -> Floats:
    """For each link, how long the trains that have come furthest take to get to it."""
    calls, trip = today.calls, today.calls.trip
    is_near = (today.leaves >= start) & (today.leaves < end)
    table = pd.DataFrame(
        {
            "link": calls.link,
            "rank": np.arange(len(trip)) - calls.firsts[trip] + 1e6 * is_near[trip],
            "lead": calls.departure - today.leaves[trip],
        }
    )
    furthest = table[table["rank"] == table.groupby("link")["rank"].transform("max")]
    leads = furthest.groupby("link")["lead"].median().reindex(range(len(today.tracks.starts)))
    return leads.fillna(0).round().to_numpy(float)


def _edges(rows: pd.DataFrame, window: Window, size: int) -> Floats:
    times = np.unique(rows[["start", "end"]].to_numpy(float))
    first, last = np.floor(times[0] / 3600) * 3600, np.ceil(times[-1] / 3600) * 3600
    if len(times) > _MOST_EDGES:
        times = np.arange(first, last, _FINE if size**2 <= _FEW_PAIRS else _COARSE)
    hours, limits = (
        np.arange(first, last + 1, 3600),
        np.clip([window.start, window.end], first, last),
    )
    return np.unique(np.concatenate([times.round(), hours, limits]))


def _rates(rows: pd.DataFrame, edges: Floats, size: int, precision: Any) -> Floats:
    start, end, riders = (rows[name].to_numpy(float) for name in ("start", "end", "riders"))
    origin, destination = (rows[name].to_numpy() for name in ("origin", "destination"))
    first = np.searchsorted(edges, start, side="right") - 1
    counts = np.searchsorted(edges, end, side="left") - first
    row, slot = np.repeat(np.arange(len(rows)), counts), ranges(first, counts)
    overlap = np.minimum(end[row], edges[slot + 1]) - np.maximum(start[row], edges[slot])
    rate = (riders / (end - start))[row] * overlap / np.diff(edges)[slot]
    rates = np.zeros((-(-size // LANES), size, len(edges) - 1, LANES), precision)
    block, lane = np.divmod(destination[row], LANES)
    cells = np.ravel_multi_index((block, origin[row], slot, lane), rates.shape)
    np.add.at(rates.reshape(-1), cells, rate.astype(precision))
    return rates
