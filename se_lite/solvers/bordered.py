"""The normal equations, bordered by the rows that must not be squared.

Rows C that are perfect, nearly perfect or correlated stay out of the gain matrix:

    [ G    Cᵀ  ] [ Δx ]   [ HᵀW r ]
    [ C   −R_c ] [ −λ ] = [  r_c  ]

R_c is never inverted, so it may be tiny, zero or singular.
"""

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.solvers._gain import gain
from se_lite.solvers.base import SLACK, Factorisation, Noise, System, factorise_sparse


class BorderedEquations(Factorisation):
    """Factorises the gain matrix of the ordinary rows, bordered by the stiff ones."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._border = np.flatnonzero(noise.stiff)
        self._weights = np.where(noise.stiff, 0, noise.weights)
        # Counting variances in units of a typical one keeps the blocks of like size.
        G = sparse.csr_array(gain(H, self._weights * noise.scale))
        C, R = H[self._border], noise.block(self._border) / noise.scale
        slack = np.where(R.diagonal() > 0, SLACK * R.diagonal(), noise.slack / noise.scale)
        R = R + sparse.diags_array(slack)
        self._lu = factorise_sparse(sparse.block_array([[G, C.T], [C, -R]]))

    def solve_gain(self, b: Floats) -> Floats:
        padding = np.zeros((len(self._border), *b.shape[1:]))
        return self._lu.solve(np.concatenate([b, padding]))[: len(b)] * self.noise.scale

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        scale, W = self.noise.scale, self._weights if r.ndim == 1 else self._weights[:, None]
        top = self.transposed @ (W * r * scale) + (0 if pull is None else pull * scale)
        solution = self._lu.solve(np.concatenate([top, r[self._border]]))
        dx = solution[: len(top)]
        multipliers = W * (r - self.H @ dx)
        multipliers[self._border] = -solution[len(top) :] / scale
        return dx, multipliers

    def system(self) -> System:
        (m, n), scale = self.H.shape, self.noise.scale
        squared = sparse.diags_array(self._weights * scale) @ self.H
        rows = sparse.hstack([squared, sparse.eye_array(m, format="csr")[:, self._border]], "csr")
        return System(self._lu, rows, np.arange(n), self._weights, scale)
