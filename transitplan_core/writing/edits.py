"""Changes to a feed's tables, gathered first and turned into bytes only when they are wanted."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row

Edit = Callable[[Row], Iterable[Row]]
"""Gives the rows that take a row's place."""


@dataclass
class _TableEdits:
    keys: Collection[str] = ()
    values: Collection[str] = ()
    edit: Edit | None = None
    added: list[Row] = field(default_factory=list)

    def rows_for(self, row: Row) -> Iterable[Row]:
        return self.edit(row) if self.edit else [row]


class Edits:
    """The rows to change in a feed, and those to add."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._tables: dict[str, _TableEdits] = defaultdict(_TableEdits)

    def change(
        self, table: str, keys: Collection[str], values: Collection[str], edit: Edit
    ) -> None:
        """Put each row that has one of the `values` under one of the `keys` through `edit`.

        A table takes one such call. Its other rows keep their text.
        """
        edits = self._tables[table]
        edits.keys, edits.values, edits.edit = keys, values, edit

    def add(self, table: str, rows: Iterable[Row]) -> None:
        """Put some rows at a table's end."""
        self._tables[table].added += rows

    def apply(self) -> Feed:
        """The feed with the changes made. A file that needs none keeps its bytes."""
        files = {}
        for table, edits in self._tables.items():
            source = self._feed.source(table)
            keys = [key for key in edits.keys if key in source.columns]
            values = list(edits.values)
            if edits.added or any(source.frame[key].isin(values).any() for key in keys):
                data = source.edited(keys, edits.values, edits.rows_for, edits.added)
                files[self._feed.file_name(table)] = data
        return self._feed.with_files(files) if files else self._feed
