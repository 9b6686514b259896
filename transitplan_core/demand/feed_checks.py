"""Checking ridership against the feed's trains, before it is believed."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from transitplan_core.demand.counts import counts_in
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.selection import Selection
from transitplan_core.demand.sheet import Sheet, quoted
from transitplan_core.demand.zones import agency_zone
from transitplan_core.errors import InputError
from transitplan_core.network.network import Network
from transitplan_core.notices import Notice
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import DAY, Window

_HOUR = 3600
_MOST_WITHOUT_TRAINS = 0.03
"""The share of riders at hours with no trains above which another time zone is tried."""

_LINK_LOADS = 0.9
"""A table may hold loads if this share of its pairs are neighbours."""

_UNCOUNTED_TRAINS = 1 / 3
"""The share of the window's trains that may run at hours that a table lacks, without a doubt."""

_IF_COMPLETE = "If they have no riders, give --demand-complete."


def stopping_patterns(network: Network, routes: Collection[str] = ()) -> set[tuple[str, ...]]:
    """Where the date's trains stop: those of some routes, or all."""
    journeys = (each for each in network.journeys if not routes or each.route in routes)
    return {tuple(compress(*pattern)) for pattern in {each.pattern for each in journeys}}


def unmentioned_stations(
    rows: TableRows, matcher: StationMatcher, network: Network, settings: DemandSettings
) -> frozenset[str]:
    """The stations with trains for which a table has no count."""
    if settings.demand_complete:
        return frozenset()
    served = {station for pattern in stopping_patterns(network) for station in pattern}
    return frozenset(served - set(map(matcher.station, rows.with_counts().names())))


def unmentioned_warnings(name: str, stations: Collection[str], network: Network) -> list[Notice]:
    """A warning of the planned stations that a table leaves out, if there are any."""
    if not stations:
        return []
    message = (
        f"{name}: it has no ridership for {len(stations)} of the stations with trains: "
        f"{_names(stations, network)}. Their riders are unknown, so no plan takes trains from "
        f"them. Add them, or map their names with --station-map. {_IF_COMPLETE}"
    )
    return [Notice("stations-not-in-demand", message, "caution", stations=sorted(stations))]


def _names(stations: Collection[str], network: Network) -> str:
    return quoted([network.stations[each].name for each in sorted(stations)], most=8)


def check_pairs(
    sheet: Sheet,
    pairs: pd.DataFrame,
    network: Network,
    planned: Collection[str],
    both_ways: bool,
    settings: DemandSettings,
) -> None:
    """Check who travels where against the trains.

    Args:
        sheet: Takes the warnings.
        pairs: `origin` and `destination` of each pair that has riders.
        network: The trains.
        planned: The stations that are planned, and that the table mentions.
        both_ways: Whether both directions are planned.
        settings: Nothing is checked if they say that the table is complete.
    """
    if settings.demand_complete:
        return
    ends = pairs[["origin", "destination"]].drop_duplicates()
    trips = {(a, b) for a, b in ends.itertuples(index=False, name=None) if a != b}
    used = {station for pair in trips for station in pair}
    if empty := set(planned) - used:
        sheet.notes.append(f"Stations with trains and no riders: {_names(empty, network)}.")

    links = {frozenset(link) for each in stopping_patterns(network) for link in pairwise(each)}
    joined = set(map(frozenset, trips))
    is_sparse = 3 <= len(joined) <= len(used) * (len(used) - 1) / 4
    if is_sparse and len(joined & links) >= _LINK_LOADS * len(joined):
        sheet.warn(
            "rows-may-be-link-loads",
            "its rows join only neighbouring stations, so they may be the loads on each link, and "
            "not trips. Give origins and destinations, or boardings and alightings. "
            "If everyone does ride just one stop, give --demand-complete.",
            "doubt",
        )
    if both_ways and len(trips) >= 3 and len(joined) == len(trips):
        sheet.warn(
            "riders-one-way-only",
            "no pair of stations has riders both ways. If it is one direction's, give --direction; "
            "if it is half of a matrix, fill the other half. "
            "If it is right, give --demand-complete.",
        )


def check_clock(
    sheet: Sheet, chosen: Selection, network: Network, settings: DemandSettings
) -> None:
    """Doubt the time zone if riders travel when no train runs, and would not in the other zone."""
    if settings.demand_zone or not chosen.bands or not (zone := agency_zone(network)):
        return
    noon = datetime.datetime.combine(network.date, datetime.time(12), zone)
    offset = (noon.utcoffset() or datetime.timedelta()).total_seconds()
    bands = chosen.bands[0]
    if not offset or sheet.time_zone not in ("", "UTC") or len(bands.by_label) < 6:
        return
    column = chosen.rows.others[bands.column]
    rows = chosen.rows.where(column.isin(list(bands.by_label)))
    try:
        counts = counts_in(replace(sheet, notes=[], warnings=[]), rows, settings.demand_decimal)
    except InputError:
        return  # it is an error only among the rows that are used
    by_label = pd.Series(counts[:, 0]).groupby(rows.others[bands.column].array, observed=True).sum()
    spans = np.array([bands.by_label[label][:2] for label in by_label.index], float).reshape(-1, 2)
    todays = [journey for journey in network.journeys if journey.day == 0]
    if not (todays and by_label.any()):
        return
    opens = todays[0].leaves - _HOUR / 4
    closes = max(journey.arrives for journey in todays) + _HOUR / 4

    def without_trains(shift: float) -> float:
        start = (spans[:, 0] + shift - opens) % DAY
        is_shut = (start >= closes - opens) & (start + spans[:, 1] - spans[:, 0] <= DAY)
        return float(by_label[is_shut].sum() / by_label.sum())

    now, otherwise = without_trains(0), without_trains(-offset if sheet.time_zone else offset)
    if now > _MOST_WITHOUT_TRAINS and otherwise < now / 4:
        other, this = ("local", "UTC") if sheet.time_zone else ("UTC", "local")
        sheet.warn(
            "time-zone-in-doubt",
            f"{now:.0%} of its passengers travel when no train runs, and {otherwise:.0%} would "
            f"if its times were {other}. Give --demand-zone {other} if they are, "
            f"or else --demand-zone {this}.",
            "doubt",
        )


def check_hours_counted(
    sheet: Sheet, pairs: pd.DataFrame, network: Network, settings: DemandSettings
) -> None:
    """Doubt a table that leaves out many of the window's hours, whose trains would seem empty."""
    spans = pairs[["start", "end"]].drop_duplicates().to_numpy()
    leaves = np.array(
        [j.leaves for j in network.journeys if j.day == 0 and j.leaves in network.window]
    )
    if settings.demand_complete or not len(leaves):
        return
    hours = np.unique(leaves // 900) * 900
    is_near = (spans[:, 0] - _HOUR <= hours[:, None]) & (hours[:, None] < spans[:, 1] + _HOUR)
    share = np.isin(leaves // 900 * 900, hours[~is_near.any(axis=1)]).mean()
    if share > _UNCOUNTED_TRAINS:
        first = int(spans.min())
        counted = Window(first, min(int(spans.max()), first + DAY))
        sheet.warn(
            "hours-not-in-demand",
            f"{share:.0%} of the trains run at hours that it has no riders for: its counts lie in "
            f"{counted}. Give --window hours that were counted. {_IF_COMPLETE}",
            "doubt",
        )
