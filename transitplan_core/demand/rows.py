"""A ridership table in long form, whatever its layout was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from transitplan_core.demand.sheet import distinct_cells, label


@dataclass(frozen=True)
class TableRows:
    """Each part is indexed by the sheet's row numbers. Names and labels are categorical.

    Attributes:
        places: Names, as columns `origin` and `destination`, or as the one column `station`.
        counts: Raw cells, as the column `passengers`, or as `boardings` and `alightings`.
        others: The labels in the remaining columns, such as a date or a period.
        roles: Which of `others` is the `direction`, the `trip` or the `time`, where that is known;
            and the `movement`, if each row has only boardings or only alightings.
        weights: The share of each row that counts, if not all of it does.
    """

    places: pd.DataFrame
    counts: pd.DataFrame
    others: pd.DataFrame
    is_matrix: bool = False
    roles: Mapping[str, str] = field(default_factory=dict)
    weights: NDArray[np.float64] | None = None

    @property
    def by_station(self) -> bool:
        """Whether it has boardings and alightings, and not pairs."""
        return "station" in self.places

    def where(self, keep: Any) -> "TableRows":
        """The rows that a mask keeps."""
        keep = np.asarray(keep)
        if keep.all():
            return self
        return replace(
            self,
            places=self.places[keep],
            counts=self.counts[keep],
            others=self.others[keep],
            weights=None if self.weights is None else self.weights[keep],
        )

    def weighted(self, column: str, shares: Mapping[str, float]) -> "TableRows":
        """The rows whose label in a column has a share, each weighted by it."""
        rows = self.where(self.others[column].isin(list(shares)))
        labels = rows.others[column].cat
        by_code = np.array([shares.get(text, 0.0) for text in labels.categories])
        return replace(rows, weights=by_code[labels.codes.to_numpy()])

    def names(self) -> set[str]:
        """The distinct names of stations."""
        return {name for end in self.places for name in self.places[end].unique()}

    def with_counts(self) -> "TableRows":
        """The rows that have any count that is not empty."""
        has_count = np.zeros(len(self.counts), bool)
        for name in self.counts:
            codes, cells = distinct_cells(self.counts[name])
            has_count |= np.array([label(cell) != "" for cell in cells], bool)[codes]
        return self.where(has_count)

    def values(self, column: str) -> list[str]:
        """The distinct labels in one of the other columns."""
        return list(self.others[column].unique())

    def keys(self, columns: Sequence[str] = ()) -> pd.DataFrame:
        """Each row's stations, and its labels in some other columns, side by side."""
        parts = [self.places[name] for name in self.places]
        parts += [self.others[name] for name in columns]
        return pd.DataFrame({number: part.array for number, part in enumerate(parts)})


def stacked(parts: Mapping[str, TableRows], role: str) -> TableRows:
    """Tables from columns that stood side by side, as one with a new column of their labels.

    Args:
        parts: Tables that differ only in their counts and their stations, by label.
        role: `direction` or `time`, which is also the new column's heading.
    """
    first = next(iter(parts.values()))
    again = np.tile(np.arange(len(first.places)), len(parts))
    heading = f"{role} of column" if role in first.others else role
    codes = np.arange(len(parts)).repeat(len(first.places))
    others = first.others.iloc[again].copy()
    others[heading] = pd.Categorical(list(parts))[codes]
    counts = pd.concat([part.counts.astype(object) for part in parts.values()])
    places = {
        name: union_categoricals([part.places[name] for part in parts.values()])
        for name in first.places
    }
    return TableRows(
        pd.DataFrame(places, counts.index), counts, others, roles={**first.roles, role: heading}
    )
