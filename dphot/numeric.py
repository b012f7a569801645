"""The array types that all numerical code shares."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@cache
def upper_triangle(d: int, offset: int = 0) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices of a matrix's entries on and above the diagonal (`offset` 1: above it)."""
    rows, columns = np.triu_indices(d, offset)
    return rows, columns
