"""The steps that every use of a ridership table shares, over a window or over a day."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from transitplan_core.demand.cleaning import data_rows
from transitplan_core.demand.clock import format_hours
from transitplan_core.demand.feed_checks import check_clock
from transitplan_core.demand.layouts import find_table
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.no_data import without_no_data
from transitplan_core.demand.selection import Selection, select
from transitplan_core.demand.sheet import Sheet, open_sheet
from transitplan_core.demand.zones import in_local_time
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings


def open_table(
    source: Any,
    readers: Sequence[DemandReader],
    network: Network,
    planned: Collection[str],
    settings: DemandSettings,
) -> tuple[Sheet, StationMatcher, Selection]:
    """Find the table in a file, and keep the rows that the filters ask for.

    Args:
        source: A path or a DataFrame.
        readers: The formats that can be read.
        network: Whose stations the table names.
        planned: The ids of the stations to prefer where several have one name.
        settings: How to read it.
    """
    station_map = open_sheet(settings.station_map, readers) if settings.station_map else None
    sheet = open_sheet(source, readers, settings.demand_sheet)
    matcher = StationMatcher(network.index, planned, sheet.code_page, station_map)
    rows = data_rows(sheet, find_table(sheet, matcher, settings), matcher)
    matcher.read_together(sheet, rows.names(), settings.demand_stations)
    rows = without_no_data(sheet, rows, settings.demand_missing)
    chosen = select(sheet, in_local_time(sheet, rows, network, settings), settings)
    check_clock(sheet, chosen, network, settings)
    return sheet, matcher, chosen


def table_name(source: Any, number: int = 1) -> str:
    """What to call a table in results."""
    return Path(source).name if isinstance(source, str | os.PathLike) else f"table {number}"


def hours_of_travel(sheet: Sheet, chosen: Selection, settings: DemandSettings) -> float:
    """What to divide the counts by for riders an hour: the hours given, or those of the rows."""
    given, shown = settings.demand_hours, chosen.hours
    if shown is None:
        return given * settings.demand_days
    if not settings.given("demand_hours"):
        sheet.notes.append(f"The rows cover {format_hours(shown)}.")
        return shown * settings.demand_days
    if chosen.by_window and abs(given / shown - 1) > 0.01:
        sheet.warn(
            "demand-hours-differ",
            f"the window's rows cover {format_hours(shown)}, "
            f"and they were divided by --demand-hours {given:g}. "
            "Leave that out. If each count adds up several days, give --demand-days.",
        )
    return given * settings.demand_days
