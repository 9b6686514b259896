"""From a table's rows to passengers between the feed's stations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand import vocabulary
from transitplan_core.demand.fitting import fit_table
from transitplan_core.demand.matching import StationMatcher
from transitplan_core.demand.no_data import check_outliers
from transitplan_core.demand.numbers import is_spreadsheet_fault, read_counts
from transitplan_core.demand.paths import TravelPaths
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import Sheet, label
from transitplan_core.errors import InputError
from transitplan_core.setting_groups import DemandSettings

MOST_UNMATCHED = 0.05
_MOST_LISTED = 60


class PairCounts(NamedTuple):
    """`passengers` by `origin` id, `destination` id and `time`, and those with no known station."""

    table: pd.DataFrame
    unmatched: float


def count_pairs(
    sheet: Sheet,
    rows: TableRows,
    divisor: float,
    matcher: StationMatcher,
    paths: TravelPaths,
    settings: DemandSettings,
    times: NDArray[np.integer[Any]] | None = None,
) -> PairCounts:
    """Read the counts, match the stations, and fit pairs if the table has none.

    Args:
        sheet: Takes the notes and the warnings.
        rows: The rows that count.
        divisor: What to divide each count by.
        matcher: Finds the stations.
        paths: The order of the stations, for fitting.
        settings: How to read numbers, and whether unknown stations are an error.
        times: For each row, the number of its band or train, if those are to be kept apart.

    Raises:
        InputError: If a count is not a number, or too many passengers use unknown stations.
    """
    counts = counts_in(sheet, rows, settings.demand_decimal)
    if not settings.demand_missing:
        check_outliers(sheet, counts, rows.counts.index)
    counts /= divisor
    times = np.zeros(len(counts), np.int8) if times is None else times
    if rows.weights is not None:
        counts *= rows.weights[:, None]
    blank = (rows.places == "").any(axis=1).to_numpy()
    if blank.any() and np.allclose(counts[blank].sum(0), counts[~blank].sum(0), rtol=1e-3):
        sheet.notes.append("Its totals, which have no label, were left out.")
        rows, counts, times = rows.where(~blank), counts[~blank], times[~blank]

    ids = {str(end): _station_ids(rows.places[end], matcher) for end in rows.places}
    placed = np.logical_and.reduce([each.notna() for each in ids.values()])
    _warn_of_shared_names(sheet, matcher)
    if not placed.all():
        _report_unmatched(sheet, matcher, rows, ids, counts.sum(axis=1), settings)
    unmatched = float(counts[~placed, 0].sum())

    columns = dict(zip(rows.counts.columns, counts.T, strict=True))
    table = pd.DataFrame(ids | columns | {"time": times}, copy=False)
    if not rows.by_station:
        pairs = table.groupby([*ids, "time"], as_index=False, observed=True).sum()
        return PairCounts(pairs.astype(dict.fromkeys(ids, str)), unmatched)
    kind, groups = _groups(rows)
    keys = ["group", "time", "station"]
    totals = table.assign(group=groups).groupby(keys, as_index=False, sort=False, observed=True)
    fitted = fit_table(sheet, totals.sum().astype({"station": str}), kind, paths)
    return PairCounts(fitted, unmatched)


def _station_ids(names: "pd.Series[str]", matcher: StationMatcher) -> "pd.Categorical[Any]":
    """Each row's station, or a missing value."""
    used = set(names.unique())
    ids = [matcher.station(name) if name in used else None for name in names.cat.categories]
    return pd.Categorical(ids)[names.cat.codes.to_numpy()]


def _groups(rows: TableRows) -> tuple[str | None, NDArray[np.int64]]:
    """Whether the rows are grouped by `trip` or by `direction`, and each row's group."""
    kinds = [kind for kind in ("trip", "direction") if kind in rows.roles]
    if not kinds:
        return None, np.zeros(len(rows.places), np.int64)
    columns = [rows.roles[kind] for kind in kinds]
    columns += [str(each) for each in rows.others.columns if vocabulary.is_line(str(each))]
    groups = rows.others.groupby(list(dict.fromkeys(columns)), observed=True).ngroup()
    return kinds[0], np.asarray(groups, np.int64)


def counts_in(sheet: Sheet, rows: TableRows, decimal: str | None) -> NDArray[np.float64]:
    """The counts, with a column for each of the table's. An empty one is 0."""
    cells = rows.counts
    is_expected = (rows.places != "").all(axis=1).to_numpy()
    if rows.is_matrix:
        origins, destinations = (rows.places[end].to_numpy(object) for end in rows.places)
        diagonal = origins == destinations
        values = cells["passengers"].to_numpy(object, copy=True)
        values[diagonal] = [_on_diagonal(cell) for cell in values[diagonal]]
        cells = pd.DataFrame({"passengers": values}, cells.index, dtype=object)
        is_expected = is_expected & ~diagonal
    counts = read_counts(sheet, cells, decimal)
    blanks = np.isnan(counts)
    empty = (blanks.all(axis=1) if "movement" in rows.roles else blanks.any(axis=1)) & is_expected
    if empty.any():
        told = f"were read as 0 ({empty.sum():,}, from row {cells.index[empty].min()})."
        if sheet.hides_errors:
            sheet.warn(
                "empty-counts",
                f"empty counts {told} In this format an error such as #N/A looks empty too. "
                "Save it as .xlsx to have that checked.",
                rows=cells.index[empty],
            )
        elif not rows.is_matrix:
            sheet.notes.append(f"Empty counts {told}")
    return np.nan_to_num(counts, copy=False)


def _on_diagonal(cell: object) -> object:
    """A cell on a matrix's diagonal, where any mark that is not a number means empty."""
    text = label(cell)
    return cell if any(map(str.isdigit, text)) and not is_spreadsheet_fault(text) else ""


def _warn_of_shared_names(sheet: Sheet, matcher: StationMatcher) -> None:
    if not matcher.shared_names:
        return
    shared = ", ".join(sorted(matcher.shared_names)[:6])
    if len(matcher.shared_names) > 6:
        shared += " and so on"
    sheet.warn(
        "shared-station-names",
        f"several stations are called {shared}. "
        "Those on this line were taken; --station-map can say otherwise.",
        stations=filter(None, map(matcher.station, sorted(matcher.shared_names))),
    )


def _report_unmatched(
    sheet: Sheet,
    matcher: StationMatcher,
    rows: TableRows,
    ids: "dict[str, pd.Categorical[Any]]",
    passengers: NDArray[np.float64],
    settings: DemandSettings,
) -> None:
    """Warn of, or refuse, the names that match no station, the busiest first."""
    lost = np.zeros(len(passengers), bool)
    parts = []
    for end, stations in ids.items():
        unknown = stations.isna() & (passengers > 0)
        lost |= unknown
        names = rows.places[end][unknown]
        uses = pd.DataFrame({"name": names.array, "row": names.index, "count": passengers[unknown]})
        parts.append(_by_name(uses).reset_index().astype({"name": str}))
    if not lost.any():
        return
    worst = _by_name(pd.concat(parts)).sort_values("count", ascending=False, kind="stable")
    share = passengers[lost].sum() / passengers.sum()
    problem = f"{share:.1%} of its passengers use unmatched stations."
    for name, row in worst["row"].head(_MOST_LISTED).items():
        problem += f"\n  row {row}: {matcher.explain(str(name))}"
    if len(worst) > _MOST_LISTED:
        problem += f"\n  and {len(worst) - _MOST_LISTED} more."
    way_out = "Correct the names, or map them with --station-map."
    if share > MOST_UNMATCHED and not settings.ignore_unmatched:
        raise InputError(
            f"{sheet.name}: {problem}",
            f"{way_out} To leave these passengers out, give --ignore-unmatched.",
        )
    sheet.warn(
        "unmatched-stations",
        f"{problem}\nThey were left out. {way_out}",
        rows=rows.places.index[lost],
    )


def _by_name(uses: pd.DataFrame) -> pd.DataFrame:
    return uses.groupby("name", observed=True).agg({"row": "min", "count": "sum"})
