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
        self._gain = factorise_gain(H, noise.weights)

    def step(self, r: Floats) -> Floats:
        return self._gain.solve(self.transposed @ (r.T * self.noise.weights).T)

    def solve_gain(self, b: Floats) -> Floats:
        return self._gain.solve(b)

    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        forces = self.transposed @ (r.T * self.noise.weights).T
        dx = self._gain.solve(forces if pull is None else forces + pull)
        return dx, ((r - self.H @ dx).T * self.noise.weights).T

    def multiplier_variances(self) -> Floats:
        w = self.noise.weights
        if isinstance(self._gain, BandGain):
            return w * (1 - w * self._gain.leverages(self.H))
        return w * (1 - w * leverages(self.H, self.solve_gain))

    def system(self) -> System:
        G, w = self._gain, self.noise.weights
        assert isinstance(G, SparseGain)
        return System(G.lu, (sparse.diags_array(w) @ self.H)[:, G.order], G.place, w, 1.0)


def plain_normal_equations(H: Sparse, noise: Noise) -> NormalEquations:
    """Square every row, however heavy. A perfect row becomes a very good pseudo-measurement."""
    noise.require_independent("The plain normal equations give each row one weight")
    variance = np.where(noise.variance == 0, _PSEUDO * noise.scale, noise.variance)
    return NormalEquations(H, replace(noise, variance=variance))
