"""Directions in which the state can move without any meter noticing.

The rows of H are scaled to unit length, so that weights play no part. Repeating

    v ← v − (HᵀH + εI)⁻¹ Hᵀ H v

shrinks every part of v that a meter can see, and leaves the part in the null space alone.
"""

import numpy as np
from scipy import sparse

from se_lite._threads import one_thread
from se_lite._types import Floats, Ints, Mask, Sparse
from se_lite.solvers._gain import factorise_gain
from se_lite.solvers.base import dense_rows, factorise_symmetric

_SHIFT = 1e-13
_ROUNDS = 30
_CLEARLY = 1e-3
VISIBLE = 1e-6  # an entry of a null vector below this is rounding error


def unit_weights(H: Sparse, rows: Mask) -> Floats:
    """Return the weights that give the chosen rows unit length, and the others none."""
    row_of = np.repeat(np.arange(H.shape[0]), np.diff(H.indptr))
    length2 = np.bincount(row_of, H.data**2, minlength=H.shape[0])
    return rows / np.where(length2 > 1e-20, length2, np.inf)


def unit_rows(H: Sparse) -> Sparse:
    """Return H with each row scaled to unit length; an empty row stays empty."""
    lengths = np.sqrt(unit_weights(H, np.ones(H.shape[0], dtype=bool)))
    return sparse.csr_array(sparse.diags_array(lengths) @ H)


@one_thread
def null_vectors(H: Sparse, rows: Mask, count: int = 2) -> Floats:
    """Return random vectors that the chosen rows of H cannot see: all zero if there are none."""
    v = _unseen(H, rows, count)
    return np.where(abs(v) < VISIBLE, 0.0, v)


def null_basis(H: Sparse, most: int) -> Floats:
    """Return orthonormal columns that span the null space of H, or `most` of its dimensions."""
    v = _unseen(H, np.ones(H.shape[0], dtype=bool), min(most, H.shape[1] + 2))
    if abs(v).max(initial=0) < VISIBLE:
        return v[:, :0]
    basis, sizes, _ = np.linalg.svd(v, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-3 * sizes[0]])


@one_thread
def random_residuals(H: Sparse, count: int) -> Floats:
    """Return S e for some random e: what is left once H, of any rank, has explained all it can."""
    solve = factorise_gain(H, np.ones(H.shape[0]), _SHIFT).solve
    r = np.random.default_rng(0).standard_normal((H.shape[0], count))
    for _ in range(_ROUNDS):
        explained = H @ solve(H.T @ r)
        r = r - explained
        if abs(explained).max(initial=0) < 1e-11:
            break
    return r


def _unseen(H: Sparse, rows: Mask, count: int) -> Floats:
    weights = unit_weights(H, rows)
    solve = factorise_gain(H, weights, _SHIFT).solve
    v = np.random.default_rng(0).standard_normal((H.shape[1], count))
    for _ in range(_ROUNDS):
        seen = solve(H.T @ (weights[:, None] * (H @ v)))
        v = v - seen
        if min(abs(v).max(initial=0), abs(seen).max(initial=0)) < VISIBLE / 10:
            break
    return v


class Redundancy:
    """Tells quickly that a few rows of H are redundant, from one factorisation of them all.

    Without the unit rows C, the rank is kept exactly if I − C (HᵀH)⁻¹ Cᵀ is not singular.
    """

    def __init__(self, H: Sparse, rows: Mask) -> None:
        self._H, self._weights = H, unit_weights(H, rows)
        self._solve = factorise_gain(H, self._weights, _SHIFT).solve

    def covers(self, rows: Ints) -> bool:
        """Return True if the rank clearly survives the loss of all these rows."""
        C = dense_rows(self._H, rows) * np.sqrt(self._weights[rows, None])
        return bool(np.linalg.eigvalsh(C @ self._solve(C.T))[-1] < 1 - _CLEARLY)


@one_thread
def repeated_rows(C: Sparse) -> int:
    """Count the rows of C that are combinations of the others, from the pivots of C Cᵀ."""
    C = unit_rows(C)
    shifted = sparse.csc_array(C @ C.T + _SHIFT * sparse.eye_array(C.shape[0]))
    return int(np.sum(abs(factorise_symmetric(shifted).U.diagonal()) < 1e-9))
