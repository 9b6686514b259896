"""What gtfs-kit does for us: it judges calendars, and takes a feed for further analysis."""

import builtins
import importlib.util
import io
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, cast

import pandas as pd

_MAP_LIBRARIES = ("folium", "geopandas", "shapely")

_Judge = Callable[[Any, str], list[str]]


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


def active_services(weekly: pd.DataFrame, dated: pd.DataFrame, date: str) -> set[str]:
    """The services that gtfs-kit finds to run on a date.

    Args:
        weekly: calendar.txt, with dates as `YYYYMMDD` and the weekdays as numbers.
        dated: calendar_dates.txt, likewise.
        date: As `YYYYMMDD`.
    """
    feed = SimpleNamespace(
        calendar=weekly if len(weekly) else None, calendar_dates=dated if len(dated) else None
    )
    return set(_judge()(feed, date))


@cache
def _judge() -> _Judge:
    """gtfs-kit's `get_active_services`, without the map libraries that its package imports.

    Those take longer to load than a metro's feed takes to read, and the function needs none.
    """
    if "gtfs_kit" not in sys.modules:
        try:
            judge: _Judge = _load_alone("trips").get_active_services
            judge(SimpleNamespace(calendar=None, calendar_dates=None), "20260105")
        except (ImportError, AttributeError, OSError, TypeError):
            pass  # this release is laid out otherwise, so it is imported whole
        else:
            return judge
    import gtfs_kit

    return cast(_Judge, gtfs_kit.get_active_services)


def _load_alone(name: str) -> ModuleType:
    """A private copy of one of gtfs-kit's modules. `sys.modules` is left as it is."""
    package = importlib.util.find_spec("gtfs_kit")
    if package is None or package.origin is None:
        raise ImportError("gtfs_kit")
    path = Path(package.origin).with_name(f"{name}.py")
    spec = importlib.util.spec_from_file_location(f"gtfs_kit.{name}", path)
    if spec is None or spec.loader is None:
        raise ImportError(name)
    module = importlib.util.module_from_spec(spec)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import_sparingly}
    spec.loader.exec_module(module)
    return module


class _Unused:
    """Stands for a module that is imported and never used."""

    def __getattr__(self, name: str) -> "_Unused":
        return self


def _import_sparingly(
    name: str, scope: Any = None, local: Any = None, fromlist: Sequence[str] = (), level: int = 0
) -> Any:
    if level and fromlist == ("constants",):
        return SimpleNamespace(constants=_load_alone("constants"))
    if level or name.partition(".")[0] in _MAP_LIBRARIES:
        return _Unused()
    return builtins.__import__(name, scope, local, fromlist, level)
