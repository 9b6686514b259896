"""From a ridership table to the passengers on each direction of a line."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.estimates import PEAK_LOAD, Floats, estimate_riders, fit_pairs
from transitplan_core.demand.layouts import Rows, find_table
from transitplan_core.demand.matching import Matcher
from transitplan_core.demand.numbers import read_counts
from transitplan_core.demand.selection import select
from transitplan_core.demand.sheet import Sheet, open_sheet
from transitplan_core.demand.through import spans_on
from transitplan_core.errors import InputError
from transitplan_core.hookspecs import DemandReader
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.settings import DemandSettings

MOST_UNMATCHED = 0.05
_FULLEST_TRAIN = 4000
_MOST_LISTED = 60

Basis = Literal["counted", "fitted", "estimated"]


@dataclass(frozen=True)
class Account:
    """Where every passenger that was read went, in passengers an hour.

    Attributes:
        on_line: Both ends of the trip are on a planned direction.
        partly: The trip uses a planned direction for part of its way.
        elsewhere: It uses other lines, or a direction that is not planned.
    """

    on_line: float
    partly: float = 0
    elsewhere: float = 0
    same_station: float = 0
    unmatched: float = 0

    @property
    def total(self) -> float:
        """Every passenger."""
        return self.on_line + self.partly + self.elsewhere + self.same_station + self.unmatched

    def __str__(self) -> str:
        parts = {
            "on the line": self.on_line,
            "on it for part of their trip": self.partly,
            "elsewhere": self.elsewhere,
            "in and out at one station": self.same_station,
            "unmatched": self.unmatched,
        }
        listed = ", ".join(f"{count:,.0f} {name}" for name, count in parts.items() if count)
        return f"{self.total:,.0f} passengers an hour: {listed or 'none on the line'}"


@dataclass(frozen=True)
class Ridership:
    """The demand on a line.

    Attributes:
        riders: For each direction, passengers an hour from row to column, in the line's order.
        basis: Whether the pairs were `counted`, `fitted` to boardings and alightings, or
            `estimated` from the feed. Whatever shows the last two must say so.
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
        pairs, unmatched, basis = _read_pairs(sheet, matcher, lines, settings)
        riders, account = _assign(network, lines, pairs, unmatched)
        if not account.on_line + account.partly:
            raise InputError(
                f"{sheet.name}: none of its passengers ride {lines[0].name} from "
                f"{' or from '.join(line.label for line in lines)} ({account}).",
                "Check --route and --direction, and that the table is for this line.",
            )
        if not settings.given("demand_hours"):
            _doubt_the_hour(sheet, lines, riders)
        name = Path(source).name if isinstance(source, str | os.PathLike) else f"table {number}"
        found.append(
            Ridership(name, riders, basis, account, tuple(sheet.notes), tuple(sheet.warnings))
        )
    return found


def _doubt_the_hour(sheet: Sheet, lines: Sequence[Line], riders: Sequence[Floats]) -> None:
    """Warn if a table that is taken as one hour's passengers seems not to be."""
    load = max(
        np.cumsum(each.sum(axis=1) - each.sum(axis=0)).max()
        * line.window.seconds
        / (3600 * len(line.running_trips))
        for line, each in zip(lines, riders, strict=True)
    )
    word = vocabulary.scale_word(f"{sheet.counted} {sheet.name}")
    if word or load > _FULLEST_TRAIN:
        why = f'it says "{word}"' if word else f"that puts {load:,.0f} on each of today's trains"
        sheet.warnings.append(
            f"{sheet.name} was taken as the passengers of one hour, but {why}. Give --demand-hours "
            "the number to divide it by, such as 10 for a day with a tenth of its trips an hour."
        )


def _read_pairs(
    sheet: Sheet, matcher: Matcher, lines: Sequence[Line], settings: DemandSettings
) -> tuple[pd.DataFrame, float, Basis]:
    """Passengers an hour by `origin` and `destination` id, and those who could not be placed."""
    rows = select(sheet, find_table(sheet, matcher, settings), matcher, settings)
    counts = _counts(sheet, rows, settings.demand_decimal) / settings.demand_hours
    blank = (rows.places == "").any(axis=1).to_numpy()
    if blank.any() and np.allclose(counts[blank].sum(), counts[~blank].sum(), rtol=1e-3):
        sheet.notes.append("Its totals, which have no label, were left out.")
        rows, counts = rows.where(~blank), counts[~blank]
    ids = rows.places.apply(
        lambda names: names.map({n: matcher.station(n) for n in names.unique()})
    )
    placed = ids.notna().all(axis=1).to_numpy()
    _report_unmatched(sheet, matcher, rows.places.where(ids.isna()), counts.sum(axis=1), settings)
    unmatched = float(counts.iloc[:, 0][~placed].sum())
    table = pd.DataFrame(
        {name: part[name].to_numpy()[placed] for part in (ids, counts) for name in part}
    )
    if "station" not in table:
        return table.groupby(["origin", "destination"], as_index=False).sum(), unmatched, "counted"

    ons, offs = table["boardings"].sum(), table["alightings"].sum()
    if not (ons and offs):
        raise InputError(
            f"{sheet.name}: it has {ons:g} boardings and {offs:g} alightings at the feed's "
            "stations.",
            "Give both, or a table of origins and destinations.",
        )
    balanced = abs(ons / offs - 1) <= 1e-4
    scaled = "" if balanced else f", with the alightings scaled by {ons / offs:.3f} to balance"
    sheet.notes.append(f"The pairs are an estimate, fitted to boardings and alightings{scaled}.")
    ways = [
        rows.others[c].to_numpy()[placed] for c in rows.others if vocabulary.is_direction(str(c))
    ]
    groups = table.groupby(ways or np.zeros(len(table)))
    fitted = [fit_pairs(group.groupby("station").sum(), lines) for _, group in groups]
    return pd.concat(fitted, ignore_index=True), unmatched, "fitted"


def _counts(sheet: Sheet, rows: Rows, decimal: str | None) -> pd.DataFrame:
    cells: Any = rows.counts
    if rows.is_matrix:  # people mark the diagonal with anything
        diagonal = (rows.places["origin"] == rows.places["destination"]).to_numpy()
        cells = cells.mask(
            diagonal[:, None] & ~cells.map(lambda cell: any(map(str.isdigit, str(cell))))
        )
    values = read_counts(sheet, pd.concat([cells[name] for name in cells]), decimal)
    counts = pd.DataFrame(values.reshape(cells.shape[::-1]).T, cells.index, cells.columns)
    empty = counts.isna().any(axis=1).to_numpy() & (rows.places != "").all(axis=1).to_numpy()
    if empty.any() and not rows.is_matrix:
        sheet.notes.append(
            f"Empty counts were read as 0 ({empty.sum():,}, from row {counts.index[empty][0]})."
        )
    return counts.fillna(0)


def _report_unmatched(
    sheet: Sheet,
    matcher: Matcher,
    names: pd.DataFrame,
    counts: "pd.Series[float]",
    settings: DemandSettings,
) -> None:
    """Warn of, or refuse, the names that are left in `names`, the busiest first."""
    if matcher.settled:
        shared = ", ".join(sorted(matcher.settled)[:6])
        if len(matcher.settled) > 6:
            shared += " and so on"
        sheet.warnings.append(
            f"{sheet.name}: several stations are called {shared}. "
            "Those on this line were taken; --station-map can say otherwise."
        )
    lost = names.notna().any(axis=1).to_numpy() & (counts.to_numpy() > 0)
    if not lost.any():
        return
    share = counts[lost].sum() / counts.sum()
    uses = pd.concat(
        pd.DataFrame(
            {
                "name": names[c][lost].to_numpy(),
                "row": names.index[lost],
                "count": counts[lost].to_numpy(),
            }
        )
        for c in names
    )
    worst = (
        uses.groupby("name")
        .agg({"row": "min", "count": "sum"})
        .sort_values("count", ascending=False)
    )
    listed = [
        f"\n  row {row}: {matcher.explain(str(name))}"
        for name, row in worst["row"].head(_MOST_LISTED).items()
    ]
    if len(worst) > len(listed):
        listed.append(f"\n  and {len(worst) - len(listed)} more.")
    problem = (
        f"{sheet.name}: {share:.1%} of its passengers use unmatched stations.{''.join(listed)}"
    )
    way_out = "Correct the names, or map them with --station-map"
    if share > MOST_UNMATCHED and not settings.ignore_unmatched:
        raise InputError(
            problem, f"{way_out}. To leave these passengers out, give --ignore-unmatched."
        )
    sheet.warnings.append(f"{problem}\nThey were left out. {way_out}.")


def _assign(
    network: Network, lines: Sequence[Line], pairs: pd.DataFrame, unmatched: float
) -> tuple[tuple[Floats, ...], Account]:
    passengers = pairs["passengers"].to_numpy()
    whole, partly = np.zeros((2, len(pairs)), bool)
    matrices = []
    for line in lines:
        joins, leaves = spans_on(network, line, pairs).T
        rides = joins < leaves
        matrices.append(np.zeros((len(line.stations),) * 2))
        np.add.at(matrices[-1], (joins[rides], leaves[rides]), passengers[rides])
        inside = pairs[["origin", "destination"]].isin(list(line.position)).all(axis=1).to_numpy()
        whole |= rides & inside
        partly |= rides
    same = (pairs["origin"] == pairs["destination"]).to_numpy()
    groups = (whole, partly & ~whole, ~partly & ~same, same)
    counts = [float(passengers[each].sum()) for each in groups]
    return tuple(matrices), Account(*[*counts, unmatched])
