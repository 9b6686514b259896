"""When in the service day the riders of each row of a table come."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.bands import SHORTEST_BAND, Bands
from transitplan_core.demand.by_trip import (
    CountedTrains,
    identify_trains,
    time_column,
    warn_of_uncounted,
)
from transitplan_core.demand.clock import DAY_BEGINS, TimeBand, read_band
from transitplan_core.demand.departures import spread_around, todays_departures
from transitplan_core.demand.estimates import Floats
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.selection import Selection
from transitplan_core.demand.sheet import Sheet
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import DAY

_BIN_SECONDS = 900
"""Timestamps are counted in bands of this length."""


@dataclass(frozen=True)
class DayTiming:
    """How a table's rows lie over the day.

    Attributes:
        chosen: The rows that have a time.
        numbers: For each of them, the number of its band or its train.
        spans: Given pairs with such a number as `time`, when their riders start and end coming.
        days: How many days the rows add up.
    """

    chosen: Selection
    numbers: NDArray[np.integer[Any]]
    spans: Callable[[pd.DataFrame], tuple[Floats, Floats]]
    time_of: Literal["entry", "exit"] = "entry"
    days: int = 1


def by_band(
    sheet: Sheet, chosen: Selection, network: Network, settings: DemandSettings
) -> DayTiming | None:
    """The table's time bands, or None if it has no column of them that parts the day."""
    wanted = settings.demand_time or "entry"
    for bands in sorted(chosen.bands, key=lambda each: each.time_of != wanted):
        labels = chosen.band_labels(bands)
        if labels and (chosen.has_filtered_bands or bands.are_one_day(labels)):
            break
    else:
        return None
    bands.explain(sheet, labels)
    rows = chosen.rows.where(chosen.rows.others[bands.column].isin(labels))
    column = rows.others[bands.column].cat
    in_day = _in_service_day(sheet, bands, labels, network)
    by_code = [in_day.get(label, in_day[labels[0]]) for label in column.categories]
    spans, numbers = np.unique(np.array(by_code, float), axis=0, return_inverse=True)
    hours = bands.hours(labels, None if chosen.has_filtered_bands else network.window)
    kept = chosen.accounting_for(
        bands.column, rows, (hours or bands.hours(labels)) * chosen.days(bands)
    )
    time_of = "entry" if rows.by_station else settings.demand_time or bands.time_of
    if time_of == "exit":
        sheet.notes.append("Its times are of exit.")
    return DayTiming(
        replace(kept, by_window=not chosen.has_filtered_bands),
        numbers.ravel()[column.codes.to_numpy()],
        lambda pairs: (spans[pairs["time"], 0], spans[pairs["time"], 1]),
        time_of,
        chosen.days(bands) * bands.dates(labels),
    )


def _in_service_day(
    sheet: Sheet, bands: Bands, labels: Sequence[str], network: Network
) -> dict[str, tuple[float, float]]:
    """Each label's start and end, in seconds from the start of the service day."""
    todays = [journey.leaves for journey in network.journeys if journey.day == 0] or [0, DAY]
    if bands.has_open(labels):
        sheet.notes.append("An open band was taken to reach to the first or the last train.")

    def span(band: TimeBand) -> tuple[float, float]:
        start, end = band.start, band.end
        if band.is_open and start == 0:
            return max(0, min(todays[0], end - SHORTEST_BAND)), end
        if band.is_open:
            start += DAY if start < DAY_BEGINS else 0
            return start, max(todays[-1], start + SHORTEST_BAND)
        if end - start < SHORTEST_BAND:
            start -= start % _BIN_SECONDS
            end = start + _BIN_SECONDS
        if start < DAY_BEGINS and end <= max(DAY_BEGINS, todays[0]):
            return start + DAY, end + DAY
        return start, end

    return {label: span(bands.by_label[label]) for label in labels}


def by_train(
    sheet: Sheet, chosen: Selection, matcher: StationMatcher, network: Network
) -> DayTiming | None:
    """The times around each counted train, or None if the table is not by train."""
    if (column := chosen.rows.roles.get("trip")) is None:
        return None
    calls = todays_departures(network)
    runs = calls.drop_duplicates("run").drop_duplicates("trip_id", keep=False)
    leaves = dict(zip(runs["trip_id"], runs["departure"], strict=True))
    if (trains := identify_trains(sheet, chosen.rows, column, network, leaves)) is None:
        return None
    counted = [*trains.in_feed, *trains.by_time]
    sheet.notes.append(
        f"The riders of each of {len(counted):,} trains come evenly around its time."
    )
    is_counted = runs["trip_id"].isin(list(trains.in_feed.values()))
    if len(alike := runs[runs["route"].isin(runs["route"][is_counted])]):
        warn_of_uncounted(sheet, len(counted), alike["trip_id"].tolist(), trains, "of the day")
    rows = chosen.daily_means(sheet, column, counted)
    departures = _departures(rows, column, trains, calls, matcher)
    labels = rows.others[column].cat.categories

    def spans(pairs: pd.DataFrame) -> tuple[Floats, Floats]:
        keys = zip(labels[pairs["time"].to_numpy()], pairs["origin"], strict=True)
        times = [departures.get(key, departures[key[0], None]) for key in keys]
        return spread_around(pairs.assign(departure=times), calls)

    kept = replace(
        chosen.accounting_for(column, rows, network.window.seconds / 3600), by_window=True
    )
    return DayTiming(kept, rows.others[column].cat.codes.to_numpy(), spans)


def _departures(
    rows: TableRows,
    column: str,
    trains: CountedTrains,
    calls: pd.DataFrame,
    matcher: StationMatcher,
) -> dict[tuple[str, str | None], float]:
    """When each train, by label, leaves each station. Its first departure is under None."""
    found: dict[tuple[str, str | None], float] = {}
    in_feed = pd.DataFrame(trains.in_feed.items(), columns=["label", "trip_id"]).merge(calls)
    for label, station, time in in_feed[["label", "station", "departure"]].to_numpy():
        found.setdefault((label, None), time)
        found.setdefault((label, station), time)
    for label, first in trains.by_time.items():
        found[label, None] = first + DAY if first < DAY_BEGINS else first
    if trains.by_time and (clock := time_column(rows, column)):
        listed = zip(rows.others[column], rows.places.iloc[:, 0], rows.others[clock], strict=True)
        for label, name, text in dict.fromkeys(listed):
            if label in trains.by_time and (band := read_band(text)):
                since = (band.start - trains.by_time[label]) % DAY
                found.setdefault((label, matcher.station(name)), found[label, None] + since)
    return found
