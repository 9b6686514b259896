"""From a ridership table to the passengers on each direction of a line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from transitplan_core.demand.counts import PairCounts, count_pairs
from transitplan_core.demand.estimates import PEAK_LOAD, Floats, busiest_link, estimate_riders
from transitplan_core.demand.feed_checks import (
    check_pairs,
    unmentioned_stations,
    unmentioned_warnings,
)
from transitplan_core.demand.in_window import rows_in_window
from transitplan_core.demand.label_checks import check_day, check_hours
from transitplan_core.demand.paths import TravelPaths
from transitplan_core.demand.reading import hours_of_travel, open_table, table_name
from transitplan_core.demand.selection import check_one_period
from transitplan_core.demand.through import spans_on
from transitplan_core.errors import InputError
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.setting_groups import DemandSettings

Basis = Literal["counted", "fitted", "estimated"]


@dataclass(frozen=True)
class RiderTotals:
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
        unmentioned: The line's stations that have trains, and that no table mentions.
            Their riders are unknown, so a planner takes no train from them.
    """

    name: str
    riders: tuple[Floats, ...]
    basis: Basis
    account: RiderTotals
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unmentioned: frozenset[str] = frozenset()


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
        account = RiderTotals(float(sum(each.sum() for each in riders)))
        return [Ridership("estimated from the feed", riders, "estimated", account, (note,))]
    found = [
        _read_table(source, table_name(source, number), readers, network, lines, settings)
        for number, source in enumerate(settings.demand, start=1)
    ]
    missing = frozenset.intersection(*(each.unmentioned for each in found))
    warnings = unmentioned_warnings(" and ".join(each.name for each in found), missing, network)
    found[0] = replace(found[0], warnings=(*found[0].warnings, *warnings))
    return [replace(each, unmentioned=missing) for each in found]


def _read_table(
    source: Any,
    name: str,
    readers: Sequence[DemandReader],
    network: Network,
    lines: Sequence[Line],
    settings: DemandSettings,
) -> Ridership:
    on_line = {station for line in lines for station in line.position}
    sheet, matcher, chosen = open_table(source, readers, network, on_line, settings)
    missing = unmentioned_stations(chosen.rows, matcher, network, settings)
    chosen = rows_in_window(sheet, chosen, network, lines, settings)
    check_one_period(sheet, chosen, settings)
    hours = hours_of_travel(sheet, chosen, settings)
    paths = TravelPaths(network, [list(line.position) for line in lines])
    pairs = count_pairs(sheet, chosen.rows, hours, matcher, paths, settings)
    riders, account = _assign(network, lines, pairs)
    if not account.on_line + account.partly:
        directions = " or from ".join(line.label for line in lines)
        raise InputError(
            f"{sheet.name}: none of its passengers ride {lines[0].name} "
            f"from {directions} ({account}).",
            "Check --route and --direction, and that the table is for this line.",
        )
    load = max(
        busiest_link(each) * line.window.seconds / (3600 * len(line.running_trips))
        for line, each in zip(lines, riders, strict=True)
    )
    with_riders = pairs.table[pairs.table["passengers"] > 0]
    check_pairs(sheet, with_riders, network, on_line - missing, len(lines) > 1, settings)
    check_hours(sheet, chosen, load, settings)
    check_day(sheet, chosen.rows, network.date)
    basis: Basis = "fitted" if chosen.rows.by_station else "counted"
    notes, warnings = tuple(sheet.notes), tuple(sheet.warnings)
    return Ridership(name, riders, basis, account, notes, warnings, missing & on_line)


def _assign(
    network: Network, lines: Sequence[Line], pairs: PairCounts
) -> tuple[tuple[Floats, ...], RiderTotals]:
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
    account = RiderTotals(
        on_line=float(passengers[wholly].sum()),
        partly=float(passengers[at_all & ~wholly].sum()),
        elsewhere=float(passengers[~at_all & ~same].sum()),
        same_station=float(passengers[same].sum()),
        unmatched=pairs.unmatched,
        other_direction=float(passengers[backwards & ~at_all & ~same].sum()),
    )
    return tuple(matrices), account
