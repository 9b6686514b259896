"""Replacing some of a feed's trips, on just the dates on which they all ran."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.network.network import Network
from transitplan_core.writing.change import Change
from transitplan_core.writing.dates import Dates
from transitplan_core.writing.heirs import Heirs
from transitplan_core.writing.ids import FreshIds
from transitplan_core.writing.new_trips import TripWriter


def replace_trips(network: Network, changes: Sequence[Change]) -> tuple[Feed, list[str]]:
    """Make some changes in a network's feed.

    Files that need no change keep their bytes, and in the others so does every untouched row.

    Args:
        network: The network that the changes' lines come from.
        changes: The trips to remove and to add, for each direction.

    Returns:
        The changed feed, and notes on the dates that the changes reach.
    """
    changes = [change for change in changes if change.removed or change.added]
    if not changes:
        return network.feed, []
    feed = network.feed
    trips = feed.table("trips", optional=["block_id"])
    trip_id, block_id = FreshIds(trips["trip_id"].tolist()), FreshIds(trips["block_id"].tolist())
    removed = [trip for change in changes for trip in change.removed]
    dates = Dates(network, removed)
    heirs = Heirs(network, removed, dates, trip_id)

    trip_rows: list[Row] = []
    stop_time_rows: list[Row] = []
    for change in changes:
        writer = TripWriter(network, change.line, change.removed)
        for trip in change.added:
            ids = {
                "trip_id": trip_id(trip.id),
                "service_id": dates.service(dates.days),
                "block_id": block_id(trip.block) if trip.block else "",
            }
            trip_rows.append(writer.trip_row(trip) | ids)
            stop_time_rows += writer.stop_time_rows(trip, ids["trip_id"])

    files = _edited(feed, "trips", ["trip_id"], heirs.of, heirs.trip_rows, trip_rows)
    files |= _edited(
        feed, "stop_times", ["trip_id"], heirs.of, heirs.stop_time_rows, stop_time_rows
    )
    files |= _edited(feed, "frequencies", ["trip_id"], heirs.of, heirs.frequency_rows)
    files |= _edited(feed, "calendar", [], (), _drop, dates.weekly_rows)
    files |= _edited(feed, "calendar_dates", [], (), _drop, dates.dated_rows)
    files |= _without_references(feed, heirs.dropped)
    routes = {route for change in changes for route in change.line.routes}
    return feed.with_files(files), dates.notes(routes)


def _without_references(feed: Feed, dropped: Collection[str]) -> dict[str, bytes]:
    """The other files that name a dropped trip, without the rows that do."""
    files = _edited(feed, "translations", ["record_id"], dropped, _drop_if_about_trips)
    for name in feed.files:
        table = name.lower().removesuffix(".txt")
        is_table = name.lower().endswith(".txt") and "/" not in name
        if is_table and table not in ("trips", "stop_times", "frequencies"):
            with suppress(InputError):  # a licence or a readme is no table
                keys = [c for c in feed.source(table).columns if c.endswith("trip_id")]
                files |= _edited(feed, table, keys, dropped, _drop)
    return files


def _edited(
    feed: Feed,
    table: str,
    keys: list[str],
    ids: Collection[str],
    edit: Callable[[Row], Iterable[Row]],
    added: Sequence[Row] = (),
) -> dict[str, bytes]:
    """A table's new bytes under its file's name, or nothing if it needs no change."""
    source = feed.source(table)
    keys = [key for key in keys if key in source.columns]
    if added or any(source.frame[key].isin(list(ids)).any() for key in keys):
        return {feed.file_name(table): source.edited(keys, ids, edit, added)}
    return {}


def _drop(_: Row) -> list[Row]:
    return []


def _drop_if_about_trips(row: Row) -> list[Row]:
    return [] if row.get("table_name") in ("trips", "stop_times", "frequencies") else [row]
