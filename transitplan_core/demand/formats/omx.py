"""Open Matrix (OMX), in which transport models exchange their matrices. It is a form of HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from transitplan_core.demand.formats.grids import LazyGrids, check_size
from transitplan_core.errors import InputError


def read_omx(path: Path) -> LazyGrids:
    """Each matrix as a table of the pairs that have trips. Its rows are origins.

    Where the file names its zones in several ways, each matrix is offered once for each way.
    """
    with _opened(path) as file:
        matrices = _arrays(file, "data", dimensions=2)
        lookups = _arrays(file, "lookup", dimensions=1)
        choices: dict[str, tuple[str, str | None]] = {}
        for name, matrix in matrices.items():
            fitting = [each for each in lookups if lookups[each].shape[0] == matrix.shape[0]]
            if len(fitting) > 1:
                choices |= {f"{name} by {lookup}": (name, lookup) for lookup in fitting}
            else:
                choices[name] = (name, fitting[0] if fitting else None)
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


def _pairs(path: Path, name: str, lookup: str | None) -> pd.DataFrame:
    with _opened(path) as file:
        matrix = file["data"][name]
        rows, columns = matrix.shape
        if rows != columns or matrix.dtype.kind not in "iuf":
            raise InputError(
                f'{path}: "{name}" is not a square matrix of numbers.',
                "Export it as CSV, with stations along the top and down the side.",
            )
        check_size(path, matrix.nbytes, "bytes unpacked")
        trips = matrix[()]
        zones = list(range(1, rows + 1)) if lookup is None else _zones(path, file["lookup"][lookup])
    check_size(path, int(np.count_nonzero(trips)), "rows")
    origins, destinations = np.nonzero(trips)
    names = pd.Categorical(zones)
    table = pd.DataFrame(
        {
            "origin": names[origins],
            "destination": names[destinations],
            "passengers": trips[origins, destinations],
        }
    )
    if lookup is None:
        table.attrs["doubt"] = (
            f"it does not name its zones, so they were numbered 1 to {rows}. "
            "--station-map can say which station each number is."
        )
    return table


def _zones(path: Path, lookup: Any) -> list[Any]:
    check_size(path, lookup.nbytes, "bytes unpacked")
    zones = lookup[()].tolist()
    return [zone.decode("utf-8", "replace") if isinstance(zone, bytes) else zone for zone in zones]
