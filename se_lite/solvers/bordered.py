"""The normal equations, bordered by the rows that must not be squared.

Rows C that are perfect, nearly perfect or correlated stay out of the gain matrix:

    [ G    Cᵀ  ] [ Δx ]   [ HᵀW r ]
    [ C   −R_c ] [ −λ ] = [  r_c  ]

R_c is never inverted, so it may be tiny, zero or singular.
"""

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.solvers.base import (
    SLACK,
    Factorisation,
    Noise,
    blocks,
    factorise,
    gain,
    leverages,
    unit_columns,
)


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
        self._solve = factorise(sparse.block_array([[G, C.T], [C, -R]]))

    def step(self, r: Floats) -> Floats:
        return self._both(r)[0]

    def multipliers(self, r: Floats) -> Floats:
        dx, on_border = self._both(r)
        multipliers = ((r - self.H @ dx).T * self._weights).T
        multipliers[self._border] = on_border
        return np.asarray(multipliers)

    def solve_gain(self, b: Floats) -> Floats:
        padding = np.zeros((len(self._border), *b.shape[1:]))
        return self._solve(np.concatenate([b, padding]))[: len(b)] * self.noise.scale

    def multiplier_variances(self) -> Floats:
        w = self._weights
        diagonal = w * (1 - w * leverages(self.H, self.solve_gain))
        for rows in blocks(self._border, len(w)):
            diagonal[rows] = self.multipliers(unit_columns(rows, len(w)))[rows].diagonal()
        return diagonal

    def _both(self, r: Floats) -> tuple[Floats, Floats]:
        top = self.H.T @ (r.T * self._weights * self.noise.scale).T
        solution = self._solve(np.concatenate([top, r[self._border]]))
        return solution[: len(top)], -solution[len(top) :] / self.noise.scale
