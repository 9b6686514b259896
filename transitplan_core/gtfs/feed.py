"""A GTFS feed, held as its files' bytes, with tables read from them as they are needed."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.gtfs import archive
from transitplan_core.gtfs.table import Table
from transitplan_core.text import detect_encoding

_GTFS_KIT_TABLES = (
    *("agency", "attributions", "calendar", "calendar_dates", "fare_attributes", "fare_rules"),
    *("feed_info", "frequencies", "routes", "shapes", "stops", "stop_times", "transfers", "trips"),
)


class Feed:
    """An immutable GTFS feed. Make one with `read_feed`.

    Attributes:
        name: What messages call it.
        files: Each file's bytes, by name.
        path: Where it was read from, if anywhere. It is never written to.
    """

    def __init__(
        self,
        name: str,
        files: Mapping[str, bytes],
        path: Path | None = None,
        encoding: str | None = None,
    ) -> None:
        self.name, self.files, self.path, self._encoding = name, files, path, encoding
        self._tables: dict[str, Table] = {}

    def __repr__(self) -> str:
        return f"<Feed {self.name}: {len(self.files)} files>"

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame], name: str = "feed") -> Self:
        """A feed made of DataFrames, keyed by names such as `stop_times`."""
        return cls(
            name,
            {
                f"{table}.txt": frame.to_csv(index=False, lineterminator="\n").encode()
                for table, frame in tables.items()
            },
        )

    def file_name(self, table: str) -> str:
        """The name that a table's file has here, or would have."""
        wanted = f"{table}.txt"
        return next((name for name in self.files if name.lower() == wanted), wanted)

    def source(self, table: str) -> Table:
        """A table's file, which is empty if the feed lacks it."""
        if table not in self._tables:
            name = self.file_name(table)
            data = self.files.get(name, b"")
            encoding = detect_encoding(data, self._encoding, self._language(data))
            self._tables[table] = Table(f"{self.name}: {name}", data, encoding)
        return self._tables[table]

    def _language(self, data: bytes) -> str:
        if data.isascii():
            return ""
        agency = self.files.get(self.file_name("agency"), b"").decode("latin-1")
        found = re.search(r"[,;\t]\s*\"?([a-z]{2})(-\w+)?\"?\s*(?:[,;\t]|$)", agency, re.M)
        return found[1] if found else ""

    def table(self, table: str, *required: str, optional: Iterable[str] = ()) -> pd.DataFrame:
        """A table, such as `stops`, with every cell as text and "" for a blank.

        Args:
            required: Columns that it must have, unless it is empty.
            optional: Columns to add, blank, where it lacks them.
        """
        source = self.source(table)
        frame = source.frame
        for column in required:
            if column not in frame and len(frame):
                raise InputError(
                    f'{source.name}: there is no column "{column}".'
                    + did_you_mean(column, set(frame.columns) - {*required, *optional}),
                    "GTFS requires it: correct the header, or export the feed again.",
                )
        missing = [column for column in (*required, *optional) if column not in frame]
        return (
            frame.assign(**dict.fromkeys(missing, source.blanks))
            if missing
            else frame.copy(deep=False)
        )

    @property
    def notes(self) -> list[str]:
        """Guesses made in reading the tables so far."""
        return [
            f"{table.name} is not Unicode, and was read as {table.encoding.name}. If its names "
            "look wrong, give the code page with --encoding."
            for table in self._tables.values()
            if table.encoding.guessed
        ]

    def with_files(self, changed: Mapping[str, bytes]) -> Feed:
        """A copy with some files replaced or added."""
        feed = Feed(self.name, {**self.files, **changed}, self.path, self._encoding)
        feed._tables = {t: v for t, v in self._tables.items() if self.file_name(t) not in changed}
        return feed

    def check_destination(self, path: Path) -> None:
        """Raise `InputError` if `write` would refuse this path."""
        archive.check_destination(path, self.files, [self.path] if self.path else [])

    def write(self, path: str | os.PathLike[str]) -> list[str]:
        """Write a zip if the name ends in `.zip`, or else a folder, at once. Returns warnings."""
        self.check_destination(Path(path))
        archive.write_files(self.files, Path(path))
        left = [] if archive.is_zip_name(Path(path)) else archive.left_out_of_folder(self.files)
        left = [name for name in left if not name.startswith(("__MACOSX", "."))]
        warning = f"{', '.join(left[:5])} cannot go in a folder. Write a .zip to keep every file."
        return [warning] * bool(left)

    def to_gtfs_kit(self, dist_units: str = "km") -> Any:
        """The feed as a gtfs-kit `Feed`, which holds only the tables that gtfs-kit knows."""
        import gtfs_kit

        present = [name for name in _GTFS_KIT_TABLES if len(self.table(name))]
        with tempfile.TemporaryDirectory() as folder:
            Feed.from_tables({name: self.table(name) for name in present}).write(folder)
            return gtfs_kit.read_feed(Path(folder), dist_units=dist_units)


def read_feed(source: Any, encoding: str | None = None) -> Feed:
    """Read a GTFS zip or folder, a gtfs-kit `Feed`, or a table for `feed_from_stations`.

    Args:
        encoding: The code page of any file that is not Unicode. By default it is guessed.
    """
    if isinstance(source, Feed):
        feed = source
    elif isinstance(source, pd.DataFrame):
        from transitplan_core.gtfs.sketch import feed_from_stations

        feed = feed_from_stations(source)
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        feed = Feed(path.name or str(path.resolve()), archive.read_files(path), path, encoding)
    elif hasattr(source, "stop_times"):
        tables = {name: getattr(source, name, None) for name in _GTFS_KIT_TABLES}
        feed = Feed.from_tables({name: t for name, t in tables.items() if t is not None})
    else:
        raise InputError(
            f"A {type(source).__name__} is not a feed.", "Give a path or a gtfs-kit Feed."
        )
    for table in ("stops", "routes", "trips", "stop_times"):
        if not len(feed.table(table)):
            state = "has no rows" if feed.file_name(table) in feed.files else "is missing"
            raise InputError(
                f"{feed.source(table).name} {state}.", "GTFS requires it: export the feed again."
            )
    return feed
