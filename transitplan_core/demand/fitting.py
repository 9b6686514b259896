"""Pairs of stations, estimated from boardings and alightings."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from transitplan_core.demand.estimates import Floats
from transitplan_core.demand.paths import TravelPaths
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError

_MOST_MISFIT = 0.1
"""Counts are not for one direction if more than this share of them cannot be placed in one."""

_MOST_STRANDED = 0.02
"""The share of the boardings that may have nowhere to go, without a warning."""

_TRACE = 1e-9
"""The part of the day's alightings that is added to each band's, so that none is without any."""

_COUNTS = ["boardings", "alightings"]

Fitter = Callable[[Floats, Floats], Floats]
"""Gives the trips between stations from their boardings and their alightings."""


def fit_table(
    sheet: Sheet, table: pd.DataFrame, kind: str | None, paths: TravelPaths
) -> pd.DataFrame:
    """Trips between stations that have the table's boardings, and its alightings in proportion.

    Args:
        sheet: Takes the notes and the warnings.
        table: `station` ids, `boardings`, `alightings`, and `group` and `time` numbers. A group's
            totals show which way it runs, and then each of its times is fitted alone.
        kind: "direction" or "trip" if each group is one, and so runs one way.
        paths: Gives the order of the stations.

    Returns:
        `origin`, `destination`, `time` and `passengers`.

    Raises:
        InputError: If it has no boardings, or no alightings.
    """
    ons, offs = table["boardings"].sum(), table["alightings"].sum()
    if not (ons and offs):
        raise InputError(
            f"{sheet.name}: it has {ons:g} boardings and {offs:g} alightings "
            "at the feed's stations.",
            "Give both, or a table of origins and destinations.",
        )
    fitted, misfit, groups = [], 0.0, 0
    for _, group in table.groupby("group"):
        totals = group.groupby("station", sort=False)[_COUNTS].sum()
        if not totals["boardings"].any():
            continue
        groups += 1
        if not (way := _one_direction(totals, kind, paths)):
            way = sorted(totals.index), partial(_proportional, 1 - np.eye(len(totals)))
            misfit += totals["boardings"].sum() if kind else 0
        fitted += _fit_each_time(group, *way)

    note = "The pairs are an estimate, fitted to boardings and alightings"
    if kind and groups > 1:
        note += f", each {kind} alone"
    if len(fitted) > groups:
        note += ", band by band"
    if abs(ons / offs - 1) >= 0.0005:
        note += f", with the alightings scaled by {ons / offs:.3f} to balance"
    sheet.notes.append(f"{note}.")
    if misfit:
        sheet.warn(
            "counts-fit-no-direction",
            f"the counts of {misfit / ons:.0%} of its passengers do not fit one {kind} along "
            "the line, so they were fitted both ways. Check the column of directions.",
        )
    pairs = pd.concat(fitted, ignore_index=True)
    stranded = pairs[pairs["origin"] == pairs["destination"]]
    if (share := stranded["passengers"].sum() / ons) > _MOST_STRANDED:
        sheet.warn(
            "boardings-without-destination",
            f"{share:.0%} of its passengers board where no alightings follow, so they were left "
            "out. Check that each row has the right direction or train, and that none is missing.",
            stations=set(stranded["origin"]),
        )
    return pairs


def _fit_each_time(group: pd.DataFrame, order: list[str], fit: Fitter) -> list[pd.DataFrame]:
    times, when = np.unique(group["time"], return_inverse=True)
    counts = np.zeros((len(times), len(order), 2))
    counts[when, pd.Index(order).get_indexer(pd.Index(group["station"]))] = group[_COUNTS]
    usual = _TRACE * counts[:, :, 1].sum(axis=0) * (len(times) > 1)
    return [
        _as_pairs(fit(*_balanced(ons, offs + usual)), ons, order).assign(time=time)
        for time, (ons, offs) in zip(times, counts.transpose(0, 2, 1), strict=True)
        if ons.any()
    ]


def _balanced(ons: Floats, offs: Floats) -> tuple[Floats, Floats]:
    """The boardings, and the alightings scaled to the same total."""
    return ons, offs * ons.sum() / (offs.sum() or 1)


def _counts(totals: pd.DataFrame, order: list[str]) -> tuple[Floats, Floats]:
    return _balanced(*totals.loc[order, _COUNTS].to_numpy(float).T)


def _one_direction(
    totals: pd.DataFrame, kind: str | None, paths: TravelPaths
) -> tuple[list[str], Fitter] | None:
    """The stations in order, and how to fit them, or None if the counts are not for one direction.

    The counts show the way, whatever the direction is called: read backwards, they would have
    more people leave the trains than had joined them. A table with no directions is for one if
    nobody alights at one end of a line or boards at the other.
    """
    if (order := paths.in_order(totals.index)) is None:
        return _over_branches(totals, kind, paths) if kind else None
    ons, offs = _counts(totals, order)
    if kind:
        order = order if np.cumsum(ons - offs).sum() >= 0 else order[::-1]
    elif offs[0] or ons[-1]:
        if offs[-1] or ons[0]:
            return None
        order = order[::-1]
    if kind == "direction" and _misfit(_along, *_counts(totals, order)) > _MOST_MISFIT:
        return None
    return order, _along


def _over_branches(
    totals: pd.DataFrame, kind: str, paths: TravelPaths
) -> tuple[list[str], Fitter] | None:
    """As `_one_direction`, for stations that no one train serves."""
    order = sorted(totals.index)
    ons, offs = _counts(totals, order)
    allowed = paths.one_way(order, ons - offs)
    fit = partial(_proportional, allowed)
    is_one_way = allowed.any() and (kind == "trip" or _misfit(fit, ons, offs) <= _MOST_MISFIT)
    return (order, fit) if is_one_way else None


def _misfit(fit: Fitter, ons: Floats, offs: Floats) -> float:
    """The share of the riders who cannot be given the counted ends."""
    trips = fit(ons, offs)
    misplaced = np.abs(trips.sum(axis=0) - offs).sum() + np.abs(trips.sum(axis=1) - ons).sum()
    return float(misplaced / 2 / ons.sum())


def _along(ons: Floats, offs: Floats) -> Floats:
    """Trips along stations in order. Everyone on board is equally likely to alight.

    That is where proportional fitting ends for one direction, reached here without iterating.
    """
    trips = np.zeros((len(ons), len(ons)))
    on_board = np.zeros(len(ons))
    for k in range(len(ons)):
        load = on_board.sum()
        share = 1.0 if k == len(ons) - 1 or offs[k] >= load else offs[k] / load
        trips[:, k] = on_board * share
        on_board *= 1 - share
        on_board[k] = ons[k]
    return trips


def _proportional(allowed: Floats, ons: Floats, offs: Floats) -> Floats:
    """Trips between the pairs that are allowed, by iterative proportional fitting."""
    trips = allowed.copy()
    for _ in range(2000):
        trips /= np.maximum(trips.sum(axis=0), 1e-300)
        trips *= offs
        leaving = trips.sum(axis=1)
        trips /= np.maximum(leaving, 1e-300)[:, None]
        trips *= ons[:, None]
        if np.allclose(leaving, ons, rtol=1e-9):
            break
    return trips


def _as_pairs(trips: Floats, ons: Floats, stations: list[str]) -> pd.DataFrame:
    """A matrix as a table. Those who have nowhere to go leave at the station where they came in."""
    trips = trips + np.diag((ons - trips.sum(axis=1)).round(6).clip(0))
    origins, destinations = np.nonzero(trips)
    ids = np.array(stations, object)
    return pd.DataFrame(
        {
            "origin": ids[origins],
            "destination": ids[destinations],
            "passengers": trips[origins, destinations],
        }
    )
