"""From a ridership table to the riders of a whole network, over a service day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.bands import SHORTEST_BAND, Bands
from transitplan_core.demand.by_trip import identify_trains, time_column
from transitplan_core.demand.checks import check_day, check_hours
from transitplan_core.demand.clock import DAY_BEGINS, Band, read_band
from transitplan_core.demand.counts import PairCounts, count_pairs
from transitplan_core.demand.day import Demand
from transitplan_core.demand.departures import spread_around, todays_departures
from transitplan_core.demand.estimates import MEAN_LOAD, estimate_pairs, mean_load
from transitplan_core.demand.matching import Matcher
from transitplan_core.demand.paths import TravelPaths
from transitplan_core.demand.reading import hours_of_travel, open_table, table_name
from transitplan_core.demand.selection import Selection, check_one_period
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import DAY

_BIN_SECONDS = 900
"""Timestamps are counted in bands of this length."""


@dataclass(frozen=True)
class _Timing:
    """How a table's rows lie over the day.

    Attributes:
        numbers: For each row, the number of its band or its train.
        days: How many days the rows add up.
        spans: Each band's start and end.
        departures: For a table by train, when each `time` number leaves each `origin`.
    """

    chosen: Selection
    time_of: Literal["entry", "exit"]
    numbers: NDArray[np.integer[Any]]
    days: int = 1
    spans: NDArray[np.float64] | None = None
    departures: "pd.Series[float] | None" = None


def read_day_demand(
    readers: Sequence[DemandReader],
    network: Network,
    routes: Sequence[str],
    settings: DemandSettings,
) -> Demand:
    """The demand table of the settings over the network's date, or an estimate if there is none."""
    if not settings.demand:
        note = (
            f"No ridership was given. This is a gravity model with a mean of {MEAN_LOAD} "
            "passengers on each of today's trains: give --demand before deciding anything."
        )
        pairs = estimate_pairs(network)
        return Demand("estimated from the feed", pairs, basis="estimated", notes=(note,))
    if len(settings.demand) > 1:
        raise InputError(
            f"--demand: a whole day is judged on one table, and there are {len(settings.demand)}.",
            "Give one, with a column of hours or time bands.",
        )
    (source,) = settings.demand
    patterns = {each.pattern for each in network.journeys if not routes or each.route in routes}
    planned = {station for pattern in patterns for station in pattern.stations}
    sheet, matcher, chosen = open_table(source, readers, network, planned, settings)
    timing = _by_train(sheet, chosen, matcher, network) or _by_band(
        sheet, chosen, network, settings
    )
    chosen = timing.chosen if timing else chosen
    check_one_period(sheet, chosen, settings)
    divisor = _divisor(sheet, chosen, timing, settings)
    numbers = timing.numbers if timing else None
    paths = TravelPaths(network)
    counted = count_pairs(sheet, chosen.rows, divisor, matcher, paths, settings, numbers)
    pairs = _with_times(_between_stations(sheet, counted, timing is not None), timing, network)
    if timing is None:
        check_hours(sheet, chosen, mean_load(network, pairs), settings)
    check_day(sheet, chosen.rows, network.date)
    return Demand(
        table_name(source),
        pairs,
        timing.time_of if timing else None,
        "fitted" if chosen.rows.by_station else "counted",
        notes=tuple(sheet.notes),
        warnings=tuple(sheet.warnings),
    )


def _divisor(
    sheet: Sheet, chosen: Selection, timing: _Timing | None, settings: DemandSettings
) -> float:
    """What to divide the counts by, for riders a day, or an hour if the table has no times."""
    if timing is None:
        return hours_of_travel(sheet, chosen, settings)
    if timing.days > 1:
        sheet.notes.append(f"Its {timing.days} dates were averaged.")
    if not (settings.given("demand_hours") and chosen.hours):
        return timing.days * settings.demand_days
    return timing.days * hours_of_travel(sheet, chosen, settings) / chosen.hours


def _between_stations(sheet: Sheet, counted: PairCounts, is_timed: bool) -> pd.DataFrame:
    """The pairs that have riders, and a note of where the other passengers went."""
    table = counted.table.rename(columns={"passengers": "riders"})
    same = table["origin"] == table["destination"]
    pairs = table[~same & (table["riders"] > 0)]
    if pairs.empty:
        raise InputError(
            f"{sheet.name}: none of its passengers ride between two stations of the feed.",
            "Check that the table is for this feed.",
        )
    note = f"{pairs['riders'].sum():,.0f} passengers {'a day' if is_timed else 'an hour'}"
    left_out = {"in and out at one station": table["riders"][same].sum()}
    left_out["unmatched"] = counted.unmatched
    if others := [f"{count:,.0f} {why}" for why, count in left_out.items() if count >= 0.5]:
        note += f", besides {' and '.join(others)}"
    sheet.notes.insert(0, f"{note}.")
    return pairs


def _with_times(pairs: pd.DataFrame, timing: _Timing | None, network: Network) -> pd.DataFrame:
    """The pairs in the form that `Demand` describes."""
    ends = pairs[["origin", "destination"]].astype(str)
    if timing is None:
        return ends.assign(riders=pairs["riders"]).groupby(list(ends), as_index=False).sum()
    if timing.departures is not None:
        at_origin = pd.MultiIndex.from_frame(pairs[["time", "origin"]])
        times = timing.departures.reindex(at_origin).to_numpy()
        first = pairs["time"].map(timing.departures.groupby(level="time").min())
        leaving = ends.assign(departure=np.where(np.isnan(times), first, times))
        start, end = spread_around(leaving, todays_departures(network))
    else:
        assert timing.spans is not None
        start, end = timing.spans[pairs["time"]].T
    return ends.assign(start=start, end=end, riders=pairs["riders"]).reset_index(drop=True)


def _by_band(
    sheet: Sheet, chosen: Selection, network: Network, settings: DemandSettings
) -> _Timing | None:
    """The table's time bands, or None if it has no column of them that parts the day."""
    wanted = settings.demand_time or "entry"
    for bands in sorted(chosen.bands, key=lambda each: each.time_of != wanted):
        labels = chosen.band_labels(bands)
        if not labels or not (chosen.has_filtered_bands or bands.are_one_day(labels)):
            continue
        bands.explain(sheet, labels)
        rows = chosen.rows.where(chosen.rows.others[bands.column].isin(labels))
        column = rows.others[bands.column].cat
        in_day = _in_service_day(sheet, bands, labels, network)
        by_code = [in_day.get(label, in_day[labels[0]]) for label in column.categories]
        spans, numbers = np.unique(np.array(by_code, float), axis=0, return_inverse=True)
        dated = {band.day for each in labels if (band := bands.by_label[each]).start >= DAY_BEGINS}
        days = chosen.days(bands) * max(1, len(dated))
        hours = bands.hours(labels, network.window) or bands.hours(labels)
        kept = chosen.settling(bands.column, rows, hours * chosen.days(bands))
        time_of = "entry" if rows.by_station else settings.demand_time or bands.time_of
        if time_of == "exit":
            sheet.notes.append("Its times are of exit.")
        kept = replace(kept, by_window=not chosen.has_filtered_bands)
        return _Timing(kept, time_of, numbers.ravel()[column.codes.to_numpy()], days, spans)
    return None


def _in_service_day(
    sheet: Sheet, bands: Bands, labels: Sequence[str], network: Network
) -> dict[str, tuple[float, float]]:
    """Each label's start and end, in seconds from the start of the service day."""
    todays = [journey.leaves for journey in network.journeys if journey.day == 0] or [0, DAY]
    if bands.has_open(labels):
        sheet.notes.append("An open band was taken to reach to the first or the last train.")

    def span(band: Band) -> tuple[float, float]:
        start, end = band.start, band.end
        if band.is_open and start == 0:
            return min(todays[0], end - SHORTEST_BAND), end
        if end - start < SHORTEST_BAND:
            start -= start % _BIN_SECONDS
            end = start + _BIN_SECONDS
        if band.is_open:
            start += DAY if start < DAY_BEGINS else 0
            return start, max(todays[-1], start + SHORTEST_BAND)
        if start < DAY_BEGINS and (end <= DAY_BEGINS or end <= todays[0]):
            return start + DAY, end + DAY
        return start, end

    return {label: span(bands.by_label[label]) for label in labels}


def _by_train(
    sheet: Sheet, chosen: Selection, matcher: Matcher, network: Network
) -> _Timing | None:
    """When each counted train leaves each station, or None if the table is not by train."""
    if (column := chosen.rows.roles.get("trip")) is None:
        return None
    calls = todays_departures(network)
    by_trip = calls.groupby("trip_id")
    leaves = by_trip["departure"].min()[by_trip["run"].nunique() == 1].to_dict()
    if (trains := identify_trains(sheet, chosen.rows, column, network, leaves)) is None:
        return None
    rows = chosen.daily_means(sheet, column, [*trains.in_feed, *trains.by_time])
    numbers = rows.others[column].cat.codes.to_numpy()
    number_of = {label: n for n, label in enumerate(rows.others[column].cat.categories)}
    in_feed = [(number_of[label], id_) for label, id_ in trains.in_feed.items()]
    times = pd.DataFrame(in_feed, columns=["time", "trip_id"]).merge(calls)
    found = list(zip(times["time"], times["station"], times["departure"], strict=True))
    if trains.by_time and (clock := time_column(rows, column)):
        names = rows.places.iloc[:, 0]
        for label, name, text in set(
            zip(rows.others[column], names, rows.others[clock], strict=True)
        ):
            if (first := trains.by_time.get(label)) is not None:
                band = read_band(text)
                since = (band.start - first) % DAY if band else np.nan
                first += DAY if first < DAY_BEGINS else 0
                found += [(number_of[label], matcher.station(name) or "", first + since)]
                found += [(number_of[label], "", first)]
    table = pd.DataFrame(found, columns=["time", "origin", "departure"])
    departures = table.groupby(["time", "origin"])["departure"].min()
    sheet.notes.append(
        f"The riders of each of its {len(set(numbers)):,} trains come evenly around its time."
    )
    kept = chosen.settling(column, rows, network.window.seconds / 3600)
    return _Timing(replace(kept, by_window=True), "entry", numbers, departures=departures)
