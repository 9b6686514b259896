"""Pieces of text that the terminal and the page share."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

Fact = tuple[str, str]
"""A label, and a sentence or two."""


class TextTable(NamedTuple):
    """A table, in the form that the host's `table` takes. A heading with `>` is over figures."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""

    @property
    def frame(self) -> pd.DataFrame:
        """The table for a page."""
        headings = [heading.removeprefix(">") for heading in self.columns]
        return pd.DataFrame(self.rows, columns=headings)


def counted(count: int, noun: str) -> str:
    """`1 train`, `2 trains`."""
    return (
        f"{count} {noun}" if count == 1 else f"{count} {noun}{'es' if noun.endswith('s') else 's'}"
    )


def change(value: float, base: float) -> str:
    """A signed percentage."""
    return f"{round(value / base - 1, 6) + 0:+.2%}" if base else ""


def percent(share: float) -> str:
    """A solver's gap, which must not round to nothing."""
    return f"{share:.2%}" if share >= 5e-5 or not share else "under 0.01%"
