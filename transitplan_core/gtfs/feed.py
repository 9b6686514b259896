"""A GTFS feed, held as its files' bytes, with tables read from them as they are needed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.gtfs import destination
from transitplan_core.gtfs.kit import as_kit_feed
from transitplan_core.gtfs.table import Table
from transitplan_core.notices import Notice
from transitplan_core.text import detect_encoding

REQUIRED_TABLES = ("stops", "routes", "trips", "stop_times")

GTFS_KIT_TABLES = (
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
        self._ignored: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"<Feed {self.name}: {len(self.files)} files>"

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame], name: str = "feed") -> Self:
        """A feed made of DataFrames.

        Args:
            tables: Each table, by a name such as `stop_times`.
            name: What messages call the feed.
        """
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
            self._tables[table] = Table(
                f"{self.name}: {name}", data, encoding, table in REQUIRED_TABLES
            )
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
            table: The file's name without `.txt`.
            required: Columns that it must have, unless it is empty.
            optional: Columns to add, blank, where it lacks them.

        Returns:
            The rows, which are none if the feed lacks the file.

        Raises:
            InputError: A required column is missing, or the file cannot be read as a table.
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
        if missing:
            return frame.assign(**dict.fromkeys(missing, source.blanks))
        return frame.copy(deep=False)

    def optional_table(self, table: str, *columns: str) -> pd.DataFrame:
        """A table that the work can do without. If it cannot be read, it is empty, with a note.

        Args:
            table: The file's name without `.txt`.
            columns: Columns to add, blank, where it lacks them.
        """
        try:
            return self.table(table, optional=columns)
        except InputError as error:
            message = f"{error.problem} The file is not used, and stays as it is."
            self._ignored[table] = Notice("unreadable-table", message)
            return pd.DataFrame(columns=list(columns), dtype="str")

    @property
    def notes(self) -> list[str]:
        """Guesses made in reading the tables so far, and tables that could not be read."""
        guesses = [
            Notice(
                "encoding-guessed",
                f"{table.name} is not Unicode, and was read as {table.encoding.name}. "
                "If its names look wrong, give the code page with --encoding.",
            )
            for table in self._tables.values()
            if table.encoding.guessed
        ]
        return [*guesses, *self._ignored.values()]

    def with_files(self, changed: Mapping[str, bytes]) -> Feed:
        """A copy with some files replaced or added."""
        feed = Feed(self.name, {**self.files, **changed}, self.path, self._encoding)
        feed._tables = {t: v for t, v in self._tables.items() if self.file_name(t) not in changed}
        return feed

    def check_destination(self, path: Path) -> None:
        """Raise `InputError` if `write` would refuse this path."""
        destination.check_destination(path, self.files, [self.path] if self.path else [])

    def write(self, path: str | os.PathLike[str]) -> list[str]:
        """Write the feed in one step, so that a failed run leaves any earlier output as it was.

        Args:
            path: A zip if the name ends in `.zip`, and otherwise a folder.

        Returns:
            Warnings about files that were left out.

        Raises:
            InputError: The path is the input, cannot be written, or holds other files.
        """
        self.check_destination(Path(path))
        destination.write_files(self.files, Path(path))
        if destination.is_zip_name(Path(path)):
            return []
        left = destination.left_out_of_folder(self.files)
        left = [name for name in left if not name.startswith(("__MACOSX", "."))]
        if not left:
            return []
        message = f"{', '.join(left[:5])} cannot go in a folder. Write a .zip to keep every file."
        return [Notice("files-left-out", message)]

    def to_gtfs_kit(self, dist_units: str = "km") -> Any:
        """The feed as a gtfs-kit `Feed`, which holds only the tables that gtfs-kit knows.

        Args:
            dist_units: The unit of `shape_dist_traveled`: `km`, `m`, `mi` or `ft`.
        """
        tables = {name: self.table(name) for name in GTFS_KIT_TABLES}
        return as_kit_feed({name: rows for name, rows in tables.items() if len(rows)}, dist_units)
