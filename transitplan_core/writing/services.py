"""An agency's own tables with a row for each service, such as calendar_attributes.txt."""

from collections.abc import Iterator

from transitplan_core.errors import InputError
from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.writing.dates import ChangeDates
from transitplan_core.writing.old_trips import rows_of
from transitplan_core.writing.trip_tables import own_tables


def service_rows(feed: Feed, dates: ChangeDates) -> Iterator[tuple[str, list[Row]]]:
    """Each such table, and for each new service a copy of the row of the one it was cut from."""
    parents = {service: dates.parent(service) for service in dates.made}
    if not parents:
        return
    for name, columns in own_tables(feed):
        ids = [column for column in columns if column.endswith("_id")]
        if name in ("calendar", "calendar_dates") or ids != ["service_id"]:
            continue
        try:
            table = feed.table(name)
        except InputError:
            continue
        if table["service_id"].is_unique:
            row_of = {row["service_id"]: row for row in rows_of(table)}
            known = {new: old for new, old in parents.items() if old and old in row_of}
            yield name, [row_of[old] | {"service_id": new} for new, old in known.items()]
