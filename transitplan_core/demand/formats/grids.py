"""What the readers share: the limits on size, and sheets that are read only when wanted."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from transitplan_core.errors import InputError

LIMITS = {
    "bytes": 2**29,
    "bytes unpacked": 2**29,
    "rows": 20_000_000,
    "columns": 20_000,
    "cells": 100_000_000,
    "bytes in a row": 2**22,
    "station names": 50_000,
}


def check_size(path: Path | str, count: int, unit: str, at_least: bool = False) -> None:
    """Refuse a table that is over one of the `LIMITS`.

    Args:
        path: The file.
        count: Its size.
        unit: Which limit.
        at_least: Whether only a part of the file has been counted.
    """
    if count > LIMITS[unit]:
        size = f"at least {count:,}" if at_least else f"{count:,}"
        raise InputError(
            f"{path}: {size} {unit} is over the limit of {LIMITS[unit]:,}.",
            "Add it up to one row for each pair of stations and period, "
            "and leave out the other columns.",
        )


@dataclass(frozen=True)
class MergedCell:
    """A cell under a merged one. It repeats a label, but it must not repeat a count."""

    value: Any


class LazyGrids(Mapping[str, pd.DataFrame]):
    """A file's sheets by name. One that nobody asks for is never read.

    Attributes:
        hidden: The names of those that a spreadsheet does not show.
    """

    def __init__(
        self, names: Iterable[str], read: Callable[[str], pd.DataFrame], hidden: Iterable[str] = ()
    ) -> None:
        self.hidden = tuple(hidden)
        self._names = list(names)
        self._read = read

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(name)
        return self._read(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
