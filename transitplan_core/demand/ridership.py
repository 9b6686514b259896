"""From a ridership table to the passengers on each direction of a line."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from transitplan_core.demand import vocabulary
from transitplan_core.demand.clock import band_in, read_band
from transitplan_core.demand.counts import Pairs, count_pairs
from transitplan_core.demand.estimates import PEAK_LOAD, Floats, busiest_link, estimate_riders
from transitplan_core.demand.layouts import find_table
from transitplan_core.demand.matching import Matcher
from transitplan_core.demand.rows import Rows
from transitplan_core.demand.selection import Selection, added_periods, in_hours, select
from transitplan_core.demand.sheet import Sheet, open_sheet
from transitplan_core.demand.through import spans_on
from transitplan_core.demand.tidying import data_rows
from transitplan_core.errors import InputError
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings

_FULLEST_TRAIN = 4000

Basis = Literal["counted", "fitted", "estimated"]


@dataclass(frozen=True)
class Account:
    """Where every passenger that was read went, in passengers an hour.

    Attributes:
        on_line: Both ends of the trip are on a planned direction.
        partly: The trip uses a planned direction for part of its way.
        elsewhere: It uses other lines, or a direction that is not planned.
        same_station: It starts and ends at one station.
        unmatched: An end of it is not a station of the feed.
        other_direction: The part of `elsewhere` that rides the line the other way.
    """

    on_line: float
    partly: float = 0
    elsewhere: float = 0
    same_station: float = 0
    unmatched: float = 0
    other_direction: float = 0

    @property
    def total(self) -> float:
        """Every passenger."""
        return self.on_line + self.partly + self.elsewhere + self.same_station + self.unmatched

    def __str__(self) -> str:
        parts = {
            "on the line": self.on_line,
            "on it for part of their trip": self.partly,
            "in the other direction": self.other_direction,
            "elsewhere": round(self.elsewhere - self.other_direction, 6),
            "in and out at one station": self.same_station,
            "unmatched": self.unmatched,
        }
        listed = ", ".join(f"{count:,.0f} {name}" for name, count in parts.items() if count)
        return f"{self.total:,.0f} passengers an hour: {listed or 'none on the line'}"


@dataclass(frozen=True)
class Ridership:
    """The demand on a line.

    Attributes:
        name: The file's name.
        riders: For each direction, passengers an hour from row to column, in the line's order.
        basis: Whether the pairs were `counted`, `fitted` to boardings and alightings, or
            `estimated` from the feed. Whatever shows the last two must say so.
        account: Where every passenger of the table went.
        notes: How the table was read.
        warnings: What was assumed, and may be wrong.
    """

    name: str
    riders: tuple[Floats, ...]
    basis: Basis
    account: Account
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_ridership(
    readers: Sequence[DemandReader],
    network: Network,
    lines: Sequence[Line],
    settings: DemandSettings,
) -> list[Ridership]:
    """One `Ridership` for each demand table in the settings, or an estimate if there is none."""
    if not settings.demand:
        riders = tuple(estimate_riders(network, line) for line in lines)
        note = (
            "No ridership was given. "
            f"This is a gravity model with {PEAK_LOAD} passengers "
            "on each of today's trains at the busiest point: "
            "give --demand before deciding anything."
        )
        account = Account(float(sum(each.sum() for each in riders)))
        return [Ridership("estimated from the feed", riders, "estimated", account, (note,))]
    station_map = open_sheet(settings.station_map, readers) if settings.station_map else None
    on_line = {station for line in lines for station in line.position}
    found = []
    for number, source in enumerate(settings.demand, start=1):
        sheet = open_sheet(source, readers, settings.demand_sheet)
        matcher = Matcher(network.index, on_line, sheet.code_page, station_map)
        rows = data_rows(sheet, find_table(sheet, matcher, settings), matcher)
        chosen = select(sheet, rows, network, lines, settings)
        hours = _hours(sheet, chosen, settings)
        pairs = count_pairs(sheet, chosen.rows, hours, matcher, network, lines, settings)
        riders, account = _assign(network, lines, pairs)
        if not account.on_line + account.partly:
            directions = " or from ".join(line.label for line in lines)
            raise InputError(
                f"{sheet.name}: none of its passengers ride {lines[0].name} "
                f"from {directions} ({account}).",
                "Check --route and --direction, and that the table is for this line.",
            )
        if not settings.given("demand_hours"):
            _doubt_the_hours(sheet, chosen, lines, riders)
        _doubt_the_day(sheet, chosen.rows, lines[0])
        basis: Basis = "fitted" if rows.by_station else "counted"
        notes, warnings = tuple(sheet.notes), tuple(sheet.warnings)
        found.append(Ridership(_name(source, number), riders, basis, account, notes, warnings))
    return found


def _name(source: Any, number: int) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else f"table {number}"


def _hours(sheet: Sheet, chosen: Selection, settings: DemandSettings) -> float:
    """What to divide the counts by: the hours that were given, or else those of the rows."""
    given, shown = settings.demand_hours, chosen.hours
    if shown is None:
        return given
    if not settings.given("demand_hours"):
        sheet.notes.append(f"The rows cover {in_hours(shown)}.")
        return shown
    if chosen.by_window and abs(given / shown - 1) > 0.01:
        sheet.warn(
            f"only the window's rows were kept, which cover {in_hours(shown)}, "
            f"and they were divided by --demand-hours {given:g}. "
            "Leave that out, unless each count adds up several days."
        )
    return given


def _periods(rows: Rows) -> list[str]:
    """The dates, kinds of day or periods that all the rows share."""
    columns = [each for each in map(str, rows.others.columns) if vocabulary.is_when(each)]
    return [values[0] for values in map(rows.values, columns) if len(values) == 1]


def _other_scale(sheet: Sheet, chosen: Selection) -> str | None:
    """The words by which a table says that it is not of single passengers in its hours."""
    said = vocabulary.scale_word(f"{sheet.counted} {sheet.name} {sheet.titles}")
    if said or chosen.hours is not None:
        return said
    title = band_in(f"{sheet.titles} {sheet.name}")
    if band := read_band(title):
        return None if band.end - band.start == 3600 else title
    if vocabulary.names_one_hour(f"{sheet.counted} {sheet.titles}"):
        return None
    whole_days = [each for each in _periods(chosen.rows) if vocabulary.is_total(each)]
    titles = sheet.titles
    if vocabulary.day_word(titles) == "weekday" and "average" not in vocabulary.words(titles):
        titles = ""  # it may tell only the kind of day
    return vocabulary.day_word(" ".join([sheet.counted, sheet.name, titles, *whole_days]))


def _doubt_the_day(sheet: Sheet, rows: Rows, line: Line) -> None:
    """Warn if a weekend's counts are put on a weekday's trains."""
    weekends = list(filter(vocabulary.names_weekend, _periods(rows)))
    if weekends and line.date.weekday() < 5:
        sheet.warn(
            f'its rows are for "{weekends[0]}", and the trains are those of {line.date:%A} '
            f"{line.date}. Give --date a day that the counts are for."
        )


def _doubt_the_hours(
    sheet: Sheet, chosen: Selection, lines: Sequence[Line], riders: Sequence[Floats]
) -> None:
    """Warn if a table seems to cover another time than it was taken to."""
    load = max(
        busiest_link(each) * line.window.seconds / (3600 * len(line.running_trips))
        for line, each in zip(lines, riders, strict=True)
    )
    shown = chosen.hours
    if said := _other_scale(sheet, chosen):
        why = f'it says "{said}"'
    elif column := added_periods(chosen):
        why = f"several values of {column} were added together"
    elif load > _FULLEST_TRAIN:
        why = f"that puts {load:,.0f} on each of today's trains"
    else:
        return
    taken = "one hour" if shown is None else in_hours(shown)
    sheet.warnings.append(
        f"{sheet.name} was taken as the passengers of {taken}, but {why}. "
        "Give --demand-hours the number to divide it by, "
        "such as 10 for a day with a tenth of its trips an hour."
    )


def _assign(
    network: Network, lines: Sequence[Line], pairs: Pairs
) -> tuple[tuple[Floats, ...], Account]:
    """Each direction's matrix, and the account of where every passenger went."""
    table = pairs.table
    passengers = table["passengers"].to_numpy()
    wholly = np.zeros(len(table), bool)
    at_all = np.zeros(len(table), bool)
    backwards = np.zeros(len(table), bool)
    matrices = []
    for line in lines:
        joins, leaves = spans_on(network, line, table).T
        rides = joins < leaves
        matrix = np.zeros((len(line.stations), len(line.stations)))
        np.add.at(matrix, (joins[rides], leaves[rides]), passengers[rides])
        matrices.append(matrix)
        inside = table[["origin", "destination"]].isin(list(line.position)).all(axis=1).to_numpy()
        wholly |= rides & inside
        at_all |= rides
        backwards |= inside & ~rides
    same = (table["origin"] == table["destination"]).to_numpy()
    account = Account(
        on_line=float(passengers[wholly].sum()),
        partly=float(passengers[at_all & ~wholly].sum()),
        elsewhere=float(passengers[~at_all & ~same].sum()),
        same_station=float(passengers[same].sum()),
        unmatched=pairs.unmatched,
        other_direction=float(passengers[backwards & ~at_all & ~same].sum()),
    )
    return tuple(matrices), account
