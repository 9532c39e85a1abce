"""Steps that reuse the last factorisation, by preconditioned conjugate gradients.

Near the estimate the gain matrix hardly changes. So the old one, G₀, turns the equations

    G Δx = HᵀW r        into        G₀⁻¹ G Δx = G₀⁻¹ HᵀW r,    where G₀⁻¹ G is nearly I,

and conjugate gradients solve those in a few rounds, each far cheaper than a factorisation. The
step is still the Gauss-Newton step. If the rounds do not settle, G is factorised after all.
"""

import numpy as np

from se_lite._types import Floats, Sparse
from se_lite.models import Model
from se_lite.solvers.base import LARGE, Factorisation, Noise, Step
from se_lite.solvers.choice import automatic
from se_lite.solvers.normal import NormalEquations

_NEAR = 0.2  # how far a state may have moved since the factorisation
_ROUNDS = 10
_SETTLED = 1e-4  # the last round's share of the step
_UNSEEN = 1e-10  # or its size, in per unit and radians


def recycling(model: Model, z: Floats, noise: Noise) -> Step:
    """Prepare steps by the automatic solver, which on a large network factorise when they must."""
    old: Factorisation | None = None
    made_at = np.zeros(0)

    def step(x: Floats, r: Floats, noise: Noise) -> Floats:
        nonlocal old, made_at
        H = model.H(x)
        reusable = len(x) > LARGE and isinstance(old, NormalEquations) and old.noise is noise
        if old and reusable and abs(x - made_at).max() < _NEAR:
            dx = conjugate_gradients(H, r, old)
            if dx is not None:
                return dx
        old, made_at = automatic(H, noise), x
        return old.step(r)

    return step


def conjugate_gradients(H: Sparse, r: Floats, old: Factorisation) -> Floats | None:
    """Return the least-squares Δx for H and r, or None if the old factors are too far off."""
    w, transposed = old.noise.weights, H.T
    dx, direction, before = np.zeros(H.shape[1]), np.zeros(H.shape[1]), np.inf
    left = transposed @ (w * r)  # what is left of the right-hand side
    for _ in range(_ROUNDS):
        guess = old.solve_gain(left)
        if abs(guess).max() <= max(_SETTLED * abs(dx).max(), _UNSEEN):
            return dx + guess
        size = left @ guess
        direction, before = guess + size / before * direction, size
        pushed = transposed @ (w * (H @ direction))
        length = size / (direction @ pushed)
        dx, left = dx + length * direction, left - length * pushed
    return None
