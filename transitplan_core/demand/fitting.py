"""Pairs of stations, estimated from boardings and alightings."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd

from transitplan_core.demand.estimates import Floats
from transitplan_core.demand.sheet import Sheet
from transitplan_core.errors import InputError
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network

_MOST_MISFIT = 0.1
"""Counts are not for one direction if more than this share of them cannot be placed in one."""


def fit_table(
    sheet: Sheet, table: pd.DataFrame, kind: str | None, network: Network, lines: Sequence[Line]
) -> pd.DataFrame:
    """Trips between stations that have the table's boardings, and its alightings in proportion.

    Args:
        sheet: Takes the notes and the warnings.
        table: `station` ids, `boardings`, `alightings`, and a `group` number. Each group is
            fitted alone.
        kind: "direction" or "trip" if each group is one, and so runs one way.
        network: Gives the order of stations that are not on the lines.
        lines: The directions that are planned.

    Returns:
        `origin`, `destination` and `passengers`.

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
    fitted, misfit = [], 0.0
    for _, group in table.groupby("group"):
        counts = group.groupby("station", sort=False)[["boardings", "alightings"]].sum()
        if not counts["boardings"].any():
            continue
        order = _travel_order(counts, network, lines) if kind else _evident_order(counts, lines)
        pairs = None if order is None else _one_way(counts.loc[order], is_sure=kind != "direction")
        if pairs is None:
            pairs = _both_ways(counts)
            misfit += counts["boardings"].sum() if kind else 0
        fitted.append(pairs)

    note = "The pairs are an estimate, fitted to boardings and alightings"
    if kind and len(fitted) > 1:
        note += f", each {kind} alone"
    if abs(ons / offs - 1) >= 0.0005:
        note += f", with the alightings scaled by {ons / offs:.3f} to balance"
    sheet.notes.append(f"{note}.")
    if misfit:
        sheet.warn(
            f"the counts of {misfit / ons:.0%} of its passengers do not fit one {kind} along "
            "the line, so they were fitted both ways. "
            "Check the column of directions, and list the stations in their order."
        )
    return pd.concat(fitted, ignore_index=True)


def _balanced(counts: pd.DataFrame) -> tuple[Floats, Floats]:
    """The boardings, and the alightings scaled to the same total."""
    ons, offs = (counts[name].to_numpy(float) for name in ("boardings", "alightings"))
    return ons, offs * ons.sum() / (offs.sum() or 1)


def _evident_order(counts: pd.DataFrame, lines: Sequence[Line]) -> list[str] | None:
    """The stations in order, if nobody alights at one end of a line or boards at the other."""
    for line in lines:
        if not all(station in line.position for station in counts.index):
            continue
        along = sorted(counts.index, key=line.position.__getitem__)
        for order in (along, along[::-1]):
            if not counts["alightings"][order[0]] and not counts["boardings"][order[-1]]:
                return order
    return None


def _travel_order(
    counts: pd.DataFrame, network: Network, lines: Sequence[Line]
) -> list[str] | None:
    """The stations of one direction in the order of travel, or None if they are not in a row.

    The counts show the way, whatever the direction is called: read backwards, they would have
    more people leave the trains than had joined them.
    """
    position = max(
        (line.position for line in lines), key=lambda p: counts.index.isin(list(p)).sum()
    )
    listed = list(counts.index)
    if all(station in position for station in listed):
        order = sorted(listed, key=position.__getitem__)
    else:
        candidates = (listed, _by_distance(listed, network))
        in_a_row = [each for each in candidates if each and _follows(each, position)]
        if not in_a_row:
            return None
        order = in_a_row[0]
    ons, offs = _balanced(counts.loc[order])
    return order if np.cumsum(ons - offs).sum() >= 0 else order[::-1]


def _follows(order: Sequence[str], position: dict[str, int]) -> bool:
    """Whether a list has its stations of the line together, and in the line's order either way."""
    on_line = [n for n, station in enumerate(order) if station in position]
    places = [position[order[n]] for n in on_line]
    together = not on_line or on_line[-1] - on_line[0] < len(on_line) + 3
    return together and places in (sorted(places), sorted(places, reverse=True))


def _by_distance(stations: Sequence[str], network: Network) -> list[str]:
    """Stations by their time from the outermost one, or none if they are not all connected."""
    graph = network.graph.to_undirected(as_view=True)
    order = list(stations)
    for _ in range(2):
        if order[-1] not in graph:
            return []
        seconds = nx.single_source_dijkstra_path_length(graph, order[-1], weight="seconds")
        if not all(station in seconds for station in order):
            return []
        order.sort(key=seconds.__getitem__)
    return order


def _one_way(counts: pd.DataFrame, is_sure: bool) -> pd.DataFrame | None:
    """Trips along stations in order. Everyone on board is equally likely to alight.

    That is where proportional fitting ends for one direction, reached here without iterating.

    Returns:
        None if the counts do not fit one direction, unless it `is_sure` that they are for one.
    """
    ons, offs = _balanced(counts)
    trips = np.zeros((len(ons), len(ons)))
    on_board = np.zeros(len(ons))
    for k in range(len(ons)):
        load = on_board.sum()
        share = 1.0 if k == len(ons) - 1 or offs[k] >= load else offs[k] / load
        trips[:, k] = on_board * share
        on_board *= 1 - share
        on_board[k] = ons[k]
    misplaced = np.abs(trips.sum(axis=0) - offs).sum() / 2 + ons[-1] / 2
    if not is_sure and misplaced > _MOST_MISFIT * ons.sum():
        return None
    return _as_pairs(trips, ons, counts.index)


def _both_ways(counts: pd.DataFrame) -> pd.DataFrame:
    """Trips between any two stations, by iterative proportional fitting."""
    counts = counts.sort_index()
    ons, offs = _balanced(counts)
    trips: Floats = 1 - np.eye(len(counts))
    for _ in range(2000):
        trips *= offs / np.maximum(trips.sum(axis=0), 1e-300)
        leaving = trips.sum(axis=1)
        trips *= (ons / np.maximum(leaving, 1e-300))[:, None]
        if np.allclose(leaving, ons, rtol=1e-9):
            break
    return _as_pairs(trips, ons, counts.index)


def _as_pairs(trips: Floats, ons: Floats, stations: "pd.Index[str]") -> pd.DataFrame:
    """A matrix as a table. Those who have nowhere to go leave at the station where they came in."""
    trips = trips + np.diag((ons - trips.sum(axis=1)).round(6).clip(0))
    origins, destinations = np.nonzero(trips)
    ids = stations.to_numpy()
    return pd.DataFrame(
        {
            "origin": ids[origins],
            "destination": ids[destinations],
            "passengers": trips[origins, destinations],
        }
    )
