"""The normal equations: G Δx = HᵀW r, with the gain matrix G = HᵀWH.

They are the quickest way to the step, but forming G squares the condition number.
"""

from dataclasses import replace

import numpy as np

from se_lite._types import Floats, Sparse
from se_lite.solvers.base import Factorisation, Noise, factorise_symmetric, gain, leverages

_PSEUDO = 1e-8  # the variance given to a perfect row, relative to an ordinary one


class NormalEquations(Factorisation):
    """Factorises the gain matrix. Every row must be independent and of finite weight."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        super().__init__(H, noise)
        self._solve = factorise_symmetric(gain(H, noise.weights))

    def step(self, r: Floats) -> Floats:
        return self._solve(self.H.T @ (r.T * self.noise.weights).T)

    def multipliers(self, r: Floats) -> Floats:
        return np.asarray(((r - self.H @ self.step(r)).T * self.noise.weights).T)

    def solve_gain(self, b: Floats) -> Floats:
        return self._solve(b)

    def multiplier_variances(self) -> Floats:
        w = self.noise.weights
        return w * (1 - w * leverages(self.H, self._solve))


def plain_normal_equations(H: Sparse, noise: Noise) -> NormalEquations:
    """Square every row, however heavy. A perfect row becomes a very good pseudo-measurement."""
    noise.require_independent("The plain normal equations give each row one weight")
    variance = np.where(noise.variance == 0, _PSEUDO * noise.scale, noise.variance)
    return NormalEquations(H, replace(noise, variance=variance))
