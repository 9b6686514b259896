"""Handing a feed to gtfs-kit, which is imported only then since it loads slowly."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd


def as_kit_feed(tables: Mapping[str, pd.DataFrame], dist_units: str) -> Any:
    """A gtfs-kit `Feed` of tables of text, with the column types that gtfs-kit's reader gives.

    That reader is not used, since it takes ids such as `NA` for missing values.
    """
    import gtfs_kit

    typed = {}
    for name, rows in tables.items():
        known = gtfs_kit.constants.DTYPES.get(name, {})
        typed[name] = pd.read_csv(
            io.StringIO(rows.to_csv(index=False)),
            dtype={column: known.get(column, "string") for column in rows.columns},
            keep_default_na=False,
            na_values=[""],
        )
    return gtfs_kit.Feed(dist_units=dist_units, **typed)
