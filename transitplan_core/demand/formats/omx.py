"""Open Matrix (OMX), in which transport models exchange their matrices. It is a form of HDF5."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transitplan_core.demand.formats.grids import LazyGrids, check_size
from transitplan_core.errors import InputError

_AXES = {"0": 0, "row": 0, "rows": 0, "1": 1, "col": 1, "cols": 1, "column": 1, "columns": 1}


def read_omx(path: Path) -> LazyGrids:
    """Each matrix as a table of the pairs that have trips. Its rows are origins.

    Where the file names its zones in several ways, each matrix is offered once for each way.
    """
    with _opened(path) as file:
        matrices = _arrays(file, "data", dimensions=2)
        lookups = _arrays(file, "lookup", dimensions=1)
        choices: dict[str, tuple[str, str | None, str | None]] = {}
        for name, matrix in matrices.items():
            ways = _namings(lookups, matrix.shape)
            for title, axes in ways.items():
                choices[f"{name} by {title}" if len(ways) > 1 else name] = (name, *axes)
    if not choices:
        raise InputError(
            f"{path}: it is HDF5, but has no OMX matrix under /data.", "Export it as OMX or CSV."
        )
    return LazyGrids(choices, lambda choice: _pairs(path, *choices[choice]))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{path}: it is an OMX file, and the package that reads those is not installed.",
            "Install it with: pip install 'transitplan[omx]'. Or export the matrix as CSV.",
        ) from None
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot read it as OMX ({error}).",
            "Export it again, with zlib compression or none, or as CSV.",
        ) from None


def _arrays(file: Any, folder: str, dimensions: int) -> dict[str, Any]:
    group = file.get(folder)
    if not hasattr(group, "items"):
        return {}
    return {name: each for name, each in group.items() if getattr(each, "ndim", 0) == dimensions}


def _attribute(node: Any, name: str) -> Any:
    """An attribute's one value, by its name in any letter case, or None."""
    for key in node.attrs:
        if key.casefold() == name.casefold() and len(values := np.ravel(node.attrs[key])) == 1:
            return values[0].decode(errors="replace") if isinstance(values[0], bytes) else values[0]
    return None


def _namings(
    lookups: Mapping[str, Any], shape: tuple[int, int]
) -> dict[str, tuple[str | None, str | None]]:
    """Each way to name a matrix's rows and its columns. A lookup's `DIM` ties it to one of them."""
    axis_of = {
        name: _AXES.get(str(_attribute(each, "DIM")).lower()) for name, each in lookups.items()
    }
    rows, columns = (
        [
            name
            for name, each in lookups.items()
            if len(each) == size and axis_of[name] in (axis, None)
        ]
        for axis, size in enumerate(shape)
    )
    ways: dict[str, tuple[str | None, str | None]] = {n: (n, n) for n in rows if n in columns}
    for row, column in product(rows, columns):
        if row not in columns and column not in rows:
            ways[f"{row} and {column}"] = (row, column)
    if not ways and rows and columns:
        ways = {f"{row} and {column}": (row, column) for row, column in product(rows, columns)}
    if not ways and shape[0] == shape[1]:
        ways = {name: (name, name) for name in rows + columns}
    return ways or {"": (None, None)}


def _pairs(path: Path, name: str, *lookups: str | None) -> pd.DataFrame:
    with _opened(path) as file:
        matrix = file["data"][name]
        if matrix.dtype.kind not in "iuf" or (None in lookups and len(set(matrix.shape)) > 1):
            raise InputError(
                f'{path}: "{name}" is not a matrix of numbers that is square, or has a lookup '
                "for each side.",
                "Export it as CSV, with stations along the top and down the side.",
            )
        check_size(path, matrix.nbytes, "bytes unpacked")
        check_size(path, max(matrix.shape), "station names")
        trips = matrix[()]
        is_known = ~np.isnan(trips) & ~_is_no_data(trips, matrix, file)
        zones = [
            range(1, size + 1) if lookup is None else _zones(path, file["lookup"][lookup])
            for lookup, size in zip(lookups, matrix.shape, strict=True)
        ]
        is_by_home = str(_attribute(matrix, "pa-format")).lower() in ("1", "1.0", "true", "yes")
    kept = is_known & (trips != 0)
    if kept.size:  # a zone with no trips keeps one zero, so that it is not taken as left out
        for known, keep in ((is_known, kept), (is_known.T, kept.T)):
            empty = np.flatnonzero(known.any(axis=1) & ~keep.any(axis=1))
            keep[empty, known[empty].argmax(axis=1)] = True
    check_size(path, int(kept.sum()), "rows")
    origins, destinations = np.nonzero(kept)
    table = pd.DataFrame(
        {
            "origin": pd.Categorical(zones[0])[origins],
            "destination": pd.Categorical(zones[1])[destinations],
            "passengers": trips[origins, destinations].astype(float),
        }
    )
    warnings = {}
    if None in lookups:
        warnings["zones-numbered"] = (
            f"it does not name its zones, so they were numbered 1 to {len(trips)}. "
            "--station-map can say which station each number is."
        )
    if is_by_home:
        warnings["production-attraction-matrix"] = (
            "it is marked pa-format, so its rows are riders' homes, and not their origins. "
            "Export it as origins and destinations."
        )
    table.attrs = {"warnings": warnings, "station_headings": " ".join(filter(None, lookups))}
    return table


def _is_no_data(trips: NDArray[Any], matrix: Any, file: Any) -> NDArray[np.bool_]:
    """The cells that hold the value which the matrix, or else the file, declares as no data."""
    for node, name in product((matrix, file), ("NA", "_FillValue", "missing_value")):
        with suppress(TypeError, ValueError), np.errstate(over="ignore"):
            marker = float(_attribute(node, name))
            if marker:  # a declared 0 leaves a zero
                return np.asarray(trips == marker)
    return np.zeros(trips.shape, bool)


def _zones(path: Path, lookup: Any) -> list[Any]:
    check_size(path, lookup.nbytes, "bytes unpacked")
    return list(lookup[()].tolist())
