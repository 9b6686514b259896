"""The kinds of array that the host works with, and a few steps that NumPy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def bounds_of(sizes: Ints) -> Ints:
    """Where each of some consecutive groups starts, and then where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes, dtype=np.int64)])


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Each `range(start, start + size)`, one after another."""
    bounds = bounds_of(sizes)
    places: Ints = np.repeat(starts - bounds[:-1], sizes) + np.arange(bounds[-1])
    return places


def groups_of(keys: Ints) -> dict[int, Ints]:
    """The places at which each key stands, in order."""
    order = np.argsort(keys, kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))
