"""The normal equations: G Δx = HᵀW r, with the gain matrix G = HᵀWH.

They are the quickest way to the step, but forming G squares the condition number.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Sparse
from se_lite.solvers.base import Factorisation, Noise, System, leverages
from se_lite.solvers.gain import BandGain, SparseGain, factorise_gain

_PSEUDO = 1e-8  # the variance given to a perfect row, relative to an ordinary one


class NormalEquations(Factorisation):
    """Factorises the gain matrix. Every row must be independent and of finite weight."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._gain = factorise_gain(H, noise.weights)  # G = HᵀWH

    def step(self, r: Floats) -> Floats:
        """Return Δx = G⁻¹ HᵀW r."""
        return self.solve_gain(self.transposed @ self._W(r))

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        dx = self.step(r) if pull is None else self.solve_gain(self.transposed @ self._W(r) + pull)
        return dx, self._W(r - self.H @ dx)

    def solve_gain(self, b: Floats) -> Floats:
        return self._gain.solve(b)

    def _W(self, r: Floats) -> Floats:
        """Return W r, for a vector or for each column of a matrix."""
        return r * (self.noise.weights if r.ndim == 1 else self.noise.weights[:, None])

    def multiplier_variances(self) -> Floats:
        """Return the diagonal of W S, where S = I − H G⁻¹ Hᵀ W."""
        G, H, w = self._gain, self.H, self.noise.weights
        fitted = G.leverages(H) if isinstance(G, BandGain) else leverages(H, G.solve)  # H G⁻¹ Hᵀ
        return w * (1 - w * fitted)

    def system(self) -> System:
        G, w = self._gain, self.noise.weights
        assert isinstance(G, SparseGain)
        return System(G.lu, (sparse.diags_array(w) @ self.H)[:, G.order], G.place, w, 1.0)


def plain_normal_equations(H: Sparse, noise: Noise) -> NormalEquations:
    """Square every row, however heavy. A perfect row becomes a very good pseudo-measurement."""
    noise.require_independent("The plain normal equations give each row one weight")
    variance = np.where(noise.variance == 0, _PSEUDO * noise.scale, noise.variance)
    return NormalEquations(H, replace(noise, variance=variance))
