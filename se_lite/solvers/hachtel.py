"""Hachtel's sparse tableau, in which the multipliers λ = R⁻¹(r − HΔx) are unknowns too.

    [ R    H ] [ λ  ]   [ r ]
    [ Hᵀ   0 ] [ Δx ] = [ 0 ]

Nothing is squared and R is not inverted. An equality constraint is a row whose variance is zero,
and its λ is its Lagrange multiplier. The top left block of the tableau's inverse is the
covariance M of λ, which gives the normalized multipliers λᵢ/√Mᵢᵢ; the bottom right is −G⁻¹.
"""

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.solvers.base import SLACK, Factorisation, Noise, System, factorise_sparse


class HachtelTableau(Factorisation):
    """Factorises the tableau of the rows in use, by sparse LU with pivoting."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._rows = np.flatnonzero(noise.active)
        variance = noise.variance[self._rows]
        # Variances are counted in units of a typical one, and a row that is vaguer than that is
        # shrunk until it is typical. No row is ever stretched: that is what costs digits.
        self._shrink = np.sqrt(noise.scale / np.maximum(variance, noise.scale))
        D = sparse.diags_array(self._shrink)
        slack = sparse.diags_array(np.where(variance > 0, SLACK * variance, noise.slack))
        R, A = D @ (noise.block(self._rows) + slack) @ D / noise.scale, D @ H[self._rows]
        self._tableau = sparse.block_array([[R, A], [A.T, None]], format="csc")
        self._lu = factorise_sparse(self._tableau)

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        m, scale = len(self._rows), self.noise.scale
        pull = np.zeros((self.H.shape[1], *r.shape[1:])) if pull is None else pull
        right = np.concatenate([(r[self._rows].T * self._shrink).T, -scale * pull])
        solution = self._lu.solve(right)
        solution += self._lu.solve(right - self._tableau @ solution)  # one round of refinement
        multipliers = np.zeros(r.shape)
        multipliers[self._rows] = (solution[:m].T * self._shrink).T / scale
        return solution[m:], multipliers

    def system(self) -> System:
        (m, n), used = self.H.shape, len(self._rows)
        rows = sparse.csr_array((self._shrink, (self._rows, np.arange(used))), shape=(m, used + n))
        return System(self._lu, rows, used + np.arange(n), np.zeros(m), -self.noise.scale)
