"""Steps that reuse the last factorisation, by preconditioned conjugate gradients.

Near the estimate the gain matrix hardly changes. So the old one, G₀, turns the equations

    G Δx = HᵀW r        into        G₀⁻¹ G Δx = G₀⁻¹ HᵀW r,    where G₀⁻¹ G is nearly I,

and conjugate gradients solve those in a few rounds, each far cheaper than a factorisation. The
step is still the Gauss-Newton step. If the rounds do not settle, G is factorised after all.

Stiff rows, such as zero injections, go into G₀ with a weight that it can bear. Each round then
solves with G₀ for what is left of the exact equations, R λ + H Δx = r and Hᵀλ = 0.
"""

from contextlib import suppress

import numpy as np

from se_lite._types import Floats, Sparse
from se_lite.models import Model
from se_lite.solvers._gain import SMALL
from se_lite.solvers.base import LARGE, Factorisation, Noise, Step, transpose
from se_lite.solvers.choice import automatic, has_short_branch
from se_lite.solvers.normal import NormalEquations

_NEAR = 0.2  # how far a state may have moved since the factorisation of a large G
_NEARER = 0.01  # and of a medium one, which costs only a few rounds to factorise afresh
_ROUNDS = 10
_SETTLED = 1e-4  # the last round's share of the step
_UNSEEN = 1e-10  # or its size, in per unit and radians


def recycling(model: Model) -> Step:
    """Prepare the automatic solver's steps, made from the normal equations wherever they can be."""
    old: Factorisation | None = None
    made_at, made_for = np.zeros(0), None

    def step(x: Floats, r: Floats, noise: Noise) -> Floats:
        nonlocal old, made_at, made_for
        H, stiff = model.H(x), noise.stiff.any()
        if noise.correlation is not None or has_short_branch(H):
            return automatic(H, noise).step(r)
        near = _NEAR if len(x) > LARGE else _NEARER if len(x) > SMALL and not stiff else 0
        if old and made_for is noise and abs(x - made_at).max() < near:
            dx = refined(H, r, noise, old) if stiff else conjugate_gradients(H, r, old)
            if dx is not None:
                return dx
        old, made_at, made_for = None, x, noise
        with suppress(np.linalg.LinAlgError):
            old = NormalEquations(H, noise.softened if stiff else noise)
            dx = refined(H, r, noise, old) if stiff else old.step(r)
            if dx is not None:
                return dx
        old = None
        return automatic(H, noise).step(r)

    return step


def refined(H: Sparse, r: Floats, noise: Noise, old: Factorisation) -> Floats | None:
    """Return Δx for rows of which some are stiff, or None if the old factors are too far off."""
    R, transposed = np.where(noise.active, noise.variance, 0), transpose(H)
    softening = np.where(noise.active, old.noise.variance, 0) - R
    (dx, multipliers), before = old.solve(r), np.inf
    for _ in range(_ROUNDS):
        more, harder = old.solve(r - R * multipliers - H @ dx, transposed @ multipliers)
        dx, multipliers = dx + more, multipliers + harder
        size = max(abs(more).max(), abs(softening * harder).max())
        if size <= max(_SETTLED * abs(dx).max(), _UNSEEN):
            return dx
        if not size < before / 2:
            break
        before = size
    return None


def conjugate_gradients(H: Sparse, r: Floats, old: Factorisation) -> Floats | None:
    """Return the least-squares Δx for H and r, or None if the old factors are too far off."""
    w, transposed = old.noise.weights, transpose(H)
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
