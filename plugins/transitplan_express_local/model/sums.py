"""Products that come out the same, to the last bit, on every processor."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def weighted_sum(weights: ArrayLike, rows: ArrayLike) -> Any:
    """Some numbers, or some arrays, each times its weight and added up.

    `weights @ rows` would go to BLAS, which orders and fuses the steps to suit the processor.
    The last bit then differs between machines, and can settle a tie between two plans.
    """
    rows = np.asarray(rows)
    return (np.reshape(weights, (-1,) + (1,) * (rows.ndim - 1)) * rows).sum(axis=0)
