"""The normal equations: G Δx = HᵀW r, with the gain matrix G = HᵀWH.

They are the quickest way to the step, but forming G squares the condition number.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.solvers._gain import BandGain, SparseGain, factorise_gain
from se_lite.solvers.base import Factorisation, Noise, System

_PSEUDO = 1e-8  # the variance given to a perfect row, relative to an ordinary one


class NormalEquations(Factorisation):
    """Factorises the gain matrix. Every row must be independent and of finite weight."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._gain = factorise_gain(H, noise.weights)  # G = HᵀWH

    def step(self, r: Floats) -> Floats:
        """Return Δx = G⁻¹ HᵀW r, for a vector or for each column of a matrix."""
        return self._gain.solve(self.transposed @ (self.noise.weights * r.T).T)

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        W, G = self.noise.weights, self._gain
        dx = self.step(r) if pull is None else G.solve(self.transposed @ (W * r.T).T + pull)
        return dx, (W * (r - self.H @ dx).T).T

    def solve_gain(self, b: Floats) -> Floats:
        return self._gain.solve(b)

    def fitted_variances(self) -> Floats:
        G = self._gain
        return G.fitted_variances(self.H) if isinstance(G, BandGain) else super().fitted_variances()

    def system(self) -> System:
        G, w = self._gain, self.noise.weights
        assert isinstance(G, SparseGain)
        return System(G.lu, (sparse.diags_array(w) @ self.H)[:, G.order], G.place, w, 1.0)


def plain_normal_equations(H: Sparse, noise: Noise) -> NormalEquations:
    """Square every row, however heavy. A perfect row becomes a very good pseudo-measurement."""
    noise.require_independent("The plain normal equations give each row one weight")
    variance = np.where(noise.variance == 0, _PSEUDO * noise.scale, noise.variance)
    return NormalEquations(H, replace(noise, variance=variance))
