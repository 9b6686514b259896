"""From a ridership table to the riders of a whole network, over a service day."""

from collections.abc import Sequence

import pandas as pd

from transitplan_core.demand.counts import PairCounts, count_pairs
from transitplan_core.demand.day import Demand
from transitplan_core.demand.day_timing import DayTiming, by_band, by_train
from transitplan_core.demand.estimates import MEAN_LOAD, estimate_pairs, mean_load
from transitplan_core.demand.feed_checks import (
    check_hours_counted,
    check_pairs,
    stopping_patterns,
    unmentioned_stations,
    unmentioned_warnings,
)
from transitplan_core.demand.label_checks import check_day, check_hours
from transitplan_core.demand.paths import TravelPaths
from transitplan_core.demand.reading import hours_of_travel, open_table, table_name
from transitplan_core.demand.selection import Selection, check_one_period
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings, LineSettings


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
    planned = {station for each in stopping_patterns(network, routes) for station in each}
    sheet, matcher, chosen = open_table(source, readers, network, planned, settings)
    missing = unmentioned_stations(chosen.rows, matcher, network, settings)
    timing = by_train(sheet, chosen, matcher, network) or by_band(sheet, chosen, network, settings)
    chosen = timing.chosen if timing else chosen
    check_one_period(sheet, chosen, settings)
    divisor = _divisor(sheet, chosen, timing, settings)
    numbers = timing.numbers if timing else None
    paths = TravelPaths(network)
    counted = count_pairs(sheet, chosen.rows, divisor, matcher, paths, settings, numbers)
    pairs = _with_times(_between_stations(sheet, counted, timing is not None), timing)
    both_ways = not isinstance(settings, LineSettings) or settings.direction == "both"
    check_pairs(sheet, pairs, network, planned - missing, both_ways, settings)
    if timing is None:
        check_hours(sheet, chosen, mean_load(network, pairs), settings)
    else:
        check_hours_counted(sheet, pairs, network, settings)
    check_day(sheet, chosen.rows, network.date)
    return Demand(
        table_name(source),
        pairs,
        timing.time_of if timing else None,
        "fitted" if chosen.rows.by_station else "counted",
        missing,
        tuple(sheet.notes),
        (*sheet.warnings, *unmentioned_warnings(sheet.name, missing & planned, network)),
    )


def _divisor(
    sheet: Sheet, chosen: Selection, timing: DayTiming | None, settings: DemandSettings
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


def _with_times(pairs: pd.DataFrame, timing: DayTiming | None) -> pd.DataFrame:
    """The pairs in the form that `Demand` describes."""
    ends = pairs[["origin", "destination"]].astype(str)
    if timing is None:
        return ends.assign(riders=pairs["riders"]).reset_index(drop=True)
    start, end = timing.spans(pairs)
    return ends.assign(start=start, end=end, riders=pairs["riders"]).reset_index(drop=True)
