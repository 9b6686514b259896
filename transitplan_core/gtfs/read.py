"""Making a `Feed` of whatever a user has."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from transitplan_core.errors import InputError
from transitplan_core.gtfs.archive import read_files
from transitplan_core.gtfs.feed import GTFS_KIT_TABLES, REQUIRED_TABLES, Feed
from transitplan_core.gtfs.from_stations import feed_from_stations


def read_feed(source: Any, encoding: str | None = None) -> Feed:
    """Read a feed.

    Args:
        source: The path of a GTFS zip or folder, a gtfs-kit `Feed`, a table for
            `feed_from_stations`, or a `Feed`.
        encoding: The code page of any file that is not Unicode. By default it is guessed.

    Returns:
        The feed, which has stops, routes, trips and stop times.

    Raises:
        InputError: It cannot be read, is over a size limit, or lacks one of those four tables.
    """
    feed = _as_feed(source, encoding)
    for table in REQUIRED_TABLES:
        if not len(feed.table(table)):
            state = "has no rows" if feed.file_name(table) in feed.files else "is missing"
            raise InputError(
                f"{feed.source(table).name} {state}.", "GTFS requires it: export the feed again."
            )
    return feed


def _as_feed(source: Any, encoding: str | None) -> Feed:
    if isinstance(source, Feed):
        return source
    if isinstance(source, pd.DataFrame):
        return feed_from_stations(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        return Feed(path.name or str(path.resolve()), read_files(path), path, encoding)
    if hasattr(source, "stop_times"):
        tables = {name: getattr(source, name, None) for name in GTFS_KIT_TABLES}
        return Feed.from_tables({name: t for name, t in tables.items() if t is not None})
    raise InputError(f"A {type(source).__name__} is not a feed.", "Give a path or a gtfs-kit Feed.")
