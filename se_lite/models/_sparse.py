"""Sparse matrices from parts that are known to be sound.

On a small network scipy takes longer to check a new matrix than to multiply by it.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from se_lite._types import Floats, Sparse

Shape = tuple[int, int]
Index = NDArray[np.integer]


def unchecked(kind: type, shape: Shape, data: Floats, indices: Index, indptr: Index) -> Sparse:
    """Return the CSR or CSC matrix that has these entries, indices and index pointers."""
    A: Sparse = object.__new__(kind)
    A.__dict__.update(vars(_empty(kind, shape)), data=data, indices=indices, indptr=indptr)
    return A


@lru_cache(maxsize=16)
def _empty(kind: type, shape: Shape) -> Sparse:
    return kind(shape)
