"""The default choice of solver: the quickest one that will keep its digits."""

from se_lite._types import Sparse
from se_lite.solvers.base import Factorisation, Noise
from se_lite.solvers.bordered import BorderedEquations
from se_lite.solvers.hachtel import HachtelTableau
from se_lite.solvers.normal import NormalEquations

_SHORT_BRANCH = 2e5  # an admittance this large, in per unit, would swamp the gain matrix


def automatic(H: Sparse, noise: Noise) -> Factorisation:
    """Use the normal equations, unless a stiff row or a very short branch would spoil them."""
    if H.data.max(initial=0) > _SHORT_BRANCH:
        return HachtelTableau(H, noise)
    return (BorderedEquations if noise.stiff.any() else NormalEquations)(H, noise)
