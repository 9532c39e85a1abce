"""Residual analysis: all that one factorisation says about errors in the readings.

Near the estimate the residuals are r = S e, with S = I − H G⁻¹ Hᵀ W and covariance Ω = S R.
It is tidiest to work with the multipliers λ = W r, whose covariance is M = W Ω W = W S:

    normalized residual    rᴺᵢ = λᵢ / √Mᵢᵢ  = rᵢ / √Ωᵢᵢ
    size of a lone error   b̂ᵢ  = λᵢ / Mᵢᵢ   = rᵢ / Sᵢᵢ
    fall in J on removal   λᵢ² / Mᵢᵢ        = (rᴺᵢ)²

The forms on the left stay valid for perfect rows and for a full R, where W does not exist.
"""

from functools import cached_property

import numpy as np

from se_lite._types import Floats, Ints, Mask, Sparse
from se_lite.errors import InputError
from se_lite.labelled import frozen
from se_lite.solvers import automatic
from se_lite.solvers.base import Noise, unit_columns

CRITICAL = 1e-8  # a row that keeps less than this share of its own error cannot be checked
_LARGEST_DENSE = 5000


class ResidualAnalysis:
    """The linearised problem at an estimate, factorised once. Arrays cover every row of h."""

    def __init__(self, H: Sparse, noise: Noise, r: Floats) -> None:
        self.H, self.noise, self.r = H, noise, r
        self.factor = automatic(H, noise)
        self._columns: dict[int, Floats] = {}

    @cached_property
    def multipliers(self) -> Floats:
        """λ: how hard each row pulls on the estimate."""
        return frozen(self.factor.multipliers(self.r))

    @cached_property
    def floor(self) -> Floats:
        """For each row, the Mᵢᵢ below which it counts as critical."""
        return CRITICAL / np.where(self.noise.stiff, self.noise.scale, self.noise.variance)

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of M; zero for critical and dormant rows."""
        diagonal = self.factor.multiplier_variances()
        return frozen(np.where(diagonal > self.floor, diagonal, 0))

    @cached_property
    def critical(self) -> Mask:
        """The rows in use that no other row can check."""
        return np.asarray(self.noise.active & (self.variances == 0))

    @cached_property
    def normalized(self) -> Floats:
        """rᴺ, signed; zero for critical and dormant rows."""
        return frozen(self.multipliers / np.sqrt(self._divisor))

    @cached_property
    def error_sizes(self) -> Floats:
        """b̂, in the readings' units; zero for critical and dormant rows."""
        return frozen(self.multipliers / self._divisor)

    def columns(self, rows: Ints) -> Floats:
        """Return the given columns of M. Each is solved for once."""
        wanted = [int(i) for i in rows]
        if new := [i for i in dict.fromkeys(wanted) if i not in self._columns]:
            solved = self.factor.multipliers(unit_columns(np.array(new), len(self.r)))
            self._columns.update(zip(new, solved.T.copy(), strict=True))
        return np.array([self._columns[i] for i in wanted]).reshape(-1, len(self.r)).T

    def sensitivities(self, rows: Ints) -> Floats:
        """Return the given columns of S: the residuals that a unit error in each row leaves."""
        E = unit_columns(np.asarray(rows), len(self.r))
        return np.asarray(E - self.H @ self.factor.step(E))

    @cached_property
    def S(self) -> Floats:
        """The whole sensitivity matrix, for small networks."""
        require_small(len(self.r), "S", "Ask for some columns with analysis.sensitivities(rows).")
        return frozen(self.sensitivities(np.arange(len(self.r))))

    @cached_property
    def Omega(self) -> Floats:
        """The whole covariance of the residuals, for small networks; zero for dormant rows."""
        rows, Omega = np.flatnonzero(self.noise.active), np.zeros(self.S.shape)
        Omega[np.ix_(rows, rows)] = self.S[np.ix_(rows, rows)] @ self.noise.block(rows)
        return frozen(Omega)

    @property
    def _divisor(self) -> Floats:
        return np.where(self.variances > 0, self.variances, np.inf)


def require_small(size: int, what: str, remedy: str) -> None:
    """Refuse to form a dense square matrix on a large network."""
    if size > _LARGEST_DENSE:
        raise InputError(f"{what} would be a dense {size} × {size} matrix. {remedy}")
