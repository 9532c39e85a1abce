"""The tableau with Δx eliminated, for very sharp rows that check each other.

Such rows pull hard against one another, and in any other solver the rounding error of that tug of
war outweighs the vaguer rows. So choose a basis B of n rows, the sharpest first, and write each
other row as a combination of those. Column k of Z is row k less its combination, so ZᵀH = 0, and

    λ = Z (ZᵀRZ)⁻¹ Zᵀ r        H_B Δx = (r − Rλ)_B

A sharp row that repeats sharp rows has exact zeros on the vague ones, so the two never mix,
however far apart their weights are. The matrices are dense.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from se_lite._types import Floats, Ints, Sparse
from se_lite.solvers.base import SLACK, Factorisation, Noise, factorise_sparse

_ROUNDING = 1e-12  # what is left of a unit row that repeats others


class ReducedTableau(Factorisation):
    """Factorises the covariance of the checks Zᵀr that the rows in use make on each other."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._rows = np.flatnonzero(noise.active)
        variance = noise.variance[self._rows]
        slack = SLACK * np.where(variance > 0, variance, variance[variance > 0].min())
        self._R = noise.block(self._rows) + sparse.diags_array(slack)
        self._basis, self._Z = _checks(H[self._rows].toarray(), np.sqrt(variance + slack))
        self._lu = factorise_sparse(H[self._rows[self._basis]])
        self._checks = cho_factor(self._Z.T @ (self._R @ self._Z), check_finite=False)

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        multipliers, r = np.zeros(r.shape), r[self._rows]
        forces = np.zeros(r.shape)
        if pull is not None:
            forces[self._basis] = -self._lu.solve(pull, "T")
        misfit = self._Z.T @ (r - self._R @ forces)
        forces += self._Z @ cho_solve(self._checks, misfit, check_finite=False)
        multipliers[self._rows] = forces
        return self._lu.solve((r - self._R @ forces)[self._basis]), multipliers


def _checks(H: Floats, sigmas: Floats) -> tuple[Ints, Floats]:
    """Return the basis and Z, by Gauss-Jordan elimination on the columns of H."""
    (m, n), sizes = H.shape, abs(H).max(axis=1)
    sizes[sizes == 0] = 1
    A, basis = H / sizes[:, None], np.full(n, -1)
    for _ in range(n):
        weighted = abs(A) * (basis < 0) * (sizes / sigmas)[:, None]
        i, j = np.unravel_index(weighted.argmax(), A.shape)
        if not weighted[i, j] > 0:
            raise np.linalg.LinAlgError("the rows in use do not fix every state")
        rows, basis[j] = np.flatnonzero(A[:, j]), i
        share = A[rows, j] / A[i, j]
        left = A[rows] - np.outer(share, A[i])
        left[:, j] = share
        A[rows] = np.where(abs(left) > _ROUNDING, left, 0)
    Z = np.eye(m)
    Z[basis] -= (A * sizes[:, None] / sizes[basis]).T
    return basis, np.delete(Z, basis, axis=1)
