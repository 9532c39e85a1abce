"""The default choice of solver: the quickest one that will keep its digits."""

from dataclasses import replace

import numpy as np

from se_lite._types import Sparse
from se_lite.solvers.base import LARGE, Factorisation, Noise
from se_lite.solvers.bordered import BorderedEquations
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.normal import NormalEquations
from se_lite.solvers.null_space import repeated_rows
from se_lite.solvers.reduced import ReducedTableau

_SHORT_BRANCH = 2e5  # an admittance this large, in per unit, would swamp the gain matrix
_SHARP = 1e-7  # rows whose variance is this far below a typical one must not repeat each other


def automatic(H: Sparse, noise: Noise) -> Factorisation:
    """Use the normal equations, unless a stiff row or a very short branch would spoil them."""
    if has_short_branch(H) or (noise.stiff & noise.vague).any():
        return for_repeats(H, noise) or HachtelTableau(H, noise)
    if noise.stiff.any():
        return for_repeats(H, noise) or BorderedEquations(H, noise)
    return NormalEquations(H, noise)


def has_short_branch(H: Sparse) -> bool:
    """Return whether some admittance is too large to be squared."""
    return bool(H.data.max(initial=0) > _SHORT_BRANCH)


def for_repeats(H: Sparse, noise: Noise) -> Factorisation | None:
    """Return a solver for very sharp rows that repeat each other, which would defeat the rest."""
    sharp = noise.stiff & (noise.variance < _SHARP * noise.scale)
    if not (noise.variance[sharp].any() and repeated_rows(H[np.flatnonzero(noise.stiff)])):
        return None
    if H.shape[1] <= LARGE:
        return ReducedTableau(H, noise)
    # Too large for that. If most rows are sharp, it is better to take them as the ordinary ones.
    if 2 * sharp.sum() > noise.active.sum():
        return HachtelTableau(H, replace(noise, stiff=noise.variance == 0, vague=~sharp))
    return None
