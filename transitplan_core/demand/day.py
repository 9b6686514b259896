"""Ridership between the stations of a network, over a service day."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Demand:
    """Who travels where, and when.

    Attributes:
        name: The file's name.
        pairs: A row for each pair and time band: `origin` and `destination`, which are two
            different station ids; `start` and `end`, in seconds from the start of the service
            day; and `riders`, who come evenly between those times. Rows may overlap, and add up.
            A table with no times has no `start` and `end`, and its `riders` are so many an hour.
        time_of: Whether the times are those of `entry` or of `exit`. None if there are none.
        basis: Whether the pairs were `counted`, `fitted` to boardings and alightings, or
            `estimated` from the feed. Whatever shows the last two must say so.
        unmentioned: The stations with trains that the table does not mention. Their riders are
            unknown, so a planner takes no train from them.
        notes: How the table was read.
        warnings: What was assumed, and may be wrong.
    """

    name: str
    pairs: pd.DataFrame
    time_of: Literal["entry", "exit"] | None = None
    basis: Literal["counted", "fitted", "estimated"] = "counted"
    unmentioned: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
