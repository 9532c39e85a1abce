"""The linear step of Gauss-Newton, in interchangeable forms."""

from collections.abc import Callable

from se_lite._types import Sparse
from se_lite.solvers.base import Factorisation, Noise, Solver
from se_lite.solvers.bordered import BorderedEquations
from se_lite.solvers.normal import NormalEquations

__all__: list[str] = []


def automatic(H: Sparse, noise: Noise) -> Factorisation:
    """Use the normal equations, bordered if any row is too stiff for them."""
    return (BorderedEquations if noise.stiff.any() else NormalEquations)(H, noise)


SOLVERS: dict[str, Callable[[Sparse, Noise], Solver]] = {"auto": automatic}
