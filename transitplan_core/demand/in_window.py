"""The rows of a table that belong to one window, and how many hours of travel they cover."""

from collections.abc import Sequence
from dataclasses import replace

from transitplan_core.demand import vocabulary
from transitplan_core.demand.by_trip import trips_in_window
from transitplan_core.demand.clock import format_hours
from transitplan_core.demand.filters import abridged
from transitplan_core.demand.selection import Selection
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings
from transitplan_core.times import Window

_GATE_SECONDS = 300
"""A rider's time in stations and waiting, on top of the ride."""


def rows_in_window(
    sheet: Sheet,
    chosen: Selection,
    network: Network,
    lines: Sequence[Line],
    settings: DemandSettings,
) -> Selection:
    """The rows of the window's trains or time bands, unless a filter has chosen among them.

    Raises:
        InputError: If the table has trains or bands, and none is in the window.
    """
    if chosen.has_filtered_bands:
        return _filtered_bands(sheet, chosen)
    if chosen.rows.roles.get("trip") in chosen.filtered:
        return chosen
    if by_trip := _windows_trips(sheet, chosen, network, lines):
        return by_trip
    window = lines[0].window
    if settings.demand_time == "exit" and chosen.bands and not chosen.rows.by_station:
        window = _window_of_exits(sheet, lines)
    return _windows_bands(sheet, chosen, window) or chosen


def _window_of_exits(sheet: Sheet, lines: Sequence[Line]) -> Window:
    """When the window's riders leave. The mean trip along a line is a third of its length."""
    ride = sum(max(line.lead_times) for line in lines) / len(lines) / 3
    minutes, window = round((ride + _GATE_SECONDS) / 60), lines[0].window
    sheet.notes.append(f"Its times are of exit, so it was read {minutes} min after the window.")
    return Window(window.start + 60 * minutes, window.end + 60 * minutes)


def _filtered_bands(sheet: Sheet, chosen: Selection) -> Selection:
    """Work out the hours of the bands that a filter kept."""
    for bands in chosen.bands:
        labels = chosen.band_labels(bands)
        if labels and not bands.has_open(labels):
            bands.explain(sheet, labels)
            hours = bands.hours(labels) * chosen.days(bands)
            return chosen.accounting_for(bands.column, chosen.rows, hours)
    return chosen


def _windows_bands(sheet: Sheet, chosen: Selection, window: Window) -> Selection | None:
    """Keep the bands that lie in the window, if the table has a column of them."""
    for bands in chosen.bands:
        labels = chosen.band_labels(bands)
        if not labels or not bands.are_one_day(labels):
            continue
        days, shares = chosen.days(bands), bands.shares(labels, window)
        if bands.has_open(shares or labels):
            continue
        if len(labels) == 1 or (not shares and _period_was_chosen(chosen)):
            if not shares:
                sheet.warn(
                    "counts-outside-window",
                    f"its counts are for {bands.span(labels)}, and the window is {window}.",
                )
            rows = chosen.rows.where(chosen.rows.others[bands.column].isin(labels))
            return chosen.accounting_for(bands.column, rows, bands.hours(labels) * days)
        if not shares:
            raise InputError(
                f"{sheet.name}: no {bands.column} lies in the window {window}. "
                f"It has {abridged(labels)}.",
                f'Change --window, or choose with --demand-filter "{bands.column}={labels[0]}".',
            )
        hours = bands.hours(labels, window)
        sheet.notes.append(f"Kept the window's {bands.column}: {bands.span(shares)}.")
        bands.explain(sheet, labels)
        if min(shares.values()) < 1:
            sheet.notes.append("A band that is partly in the window counts for that part.")
        if hours < 0.9 * window.seconds / 3600:
            sheet.warn(
                "window-partly-counted",
                f"it covers only {format_hours(hours)} of the window {window}. "
                "The rest is taken to be as busy.",
            )
        rows = chosen.rows.weighted(bands.column, shares)
        return replace(chosen.accounting_for(bands.column, rows, hours * days), by_window=True)
    return None


def _period_was_chosen(chosen: Selection) -> bool:
    return any(
        vocabulary.is_time_of_travel(each) and not vocabulary.is_date(each)
        for each in chosen.settled
    )


def _windows_trips(
    sheet: Sheet, chosen: Selection, network: Network, lines: Sequence[Line]
) -> Selection | None:
    """Keep the trips that start in the window, if the table is by train."""
    column = chosen.rows.roles.get("trip")
    kept = trips_in_window(sheet, chosen.rows, column, network, lines) if column else None
    if column is None or kept is None:
        return None
    window = lines[0].window
    sheet.notes.append(f"Kept the {len(kept)} trips that start in the window {window}.")
    rows = chosen.daily_means(sheet, column, kept)
    return replace(chosen.accounting_for(column, rows, window.seconds / 3600), by_window=True)
