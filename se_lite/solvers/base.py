"""What a linear solver is given, and what it must do.

Each Gauss-Newton iteration asks for the Δx that minimises (r − HΔx)ᵀ R⁻¹ (r − HΔx).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from se_lite._types import Floats, Ints, Mask, Sparse
from se_lite.errors import InputError

DENSE_STATES = 100  # below this many unknowns, dense algebra beats the cost of sparse bookkeeping
_STIFF = 1e-6  # a variance this far below the largest would swamp the gain matrix
_BLOCK = 2_000_000  # numbers held at once when solving for many right-hand sides
# Perfect rows that repeat each other would make the equations singular. This much variance,
# relative to an ordinary row's, lets them share the load and moves nothing that can be seen.
SLACK = 1e-11


@dataclass(frozen=True, eq=False)
class Noise:
    """The covariance R of the rows' errors.

    Attributes:
        variance: The diagonal of R: zero for a perfect row, and infinite for a dormant one.
        stiff: The rows whose weight must not be formed: perfect, nearly so, or correlated.
        correlation: The sparse correlation matrix, or None for independent errors.
    """

    variance: Floats
    stiff: Mask
    correlation: Sparse = None

    @classmethod
    def of(cls, sigmas: Floats, correlation: Sparse = None) -> "Noise":
        """Describe rows of these standard deviations; `correlation` may cover the first few."""
        variance = np.square(sigmas)
        stiff = variance <= _STIFF * variance[np.isfinite(variance)].max(initial=0)
        if correlation is not None:
            rest = sparse.eye_array(len(sigmas) - correlation.shape[0])
            correlation = sparse.block_diag([correlation, rest], format="csr")
            stiff |= np.diff(correlation.indptr) > 1
        return cls(variance, stiff & np.isfinite(variance), correlation)

    @cached_property
    def active(self) -> Mask:
        """The rows in use."""
        return np.isfinite(self.variance)

    @cached_property
    def weights(self) -> Floats:
        """1/σ² for each row; zero for a dormant row and for a perfect one."""
        return 1 / np.where(self.variance > 0, self.variance, np.inf)

    @cached_property
    def scale(self) -> float:
        """A typical variance, against which the stiff rows are measured."""
        ordinary = self.variance[(self.weights > 0) & ~self.stiff]
        ordinary = ordinary if len(ordinary) else self.variance[self.weights > 0]
        return float(np.median(ordinary)) if len(ordinary) else 1.0

    @cached_property
    def slack(self) -> float:
        """The variance that stands in for the zero of a perfect row."""
        positive = self.variance[self.weights > 0]
        return SLACK * min(self.scale, float(np.median(positive)) if len(positive) else 1.0)

    def require_independent(self, because: str) -> None:
        """Refuse correlated errors, for a method that needs a weight for each row."""
        if self.correlation is not None:
            rows = np.flatnonzero(self.active)
            if self.correlation[rows][:, rows].count_nonzero() > len(rows):
                raise InputError(
                    f"{because}, but this scan's errors are correlated. Use se.estimate with "
                    'solver="auto" or "hachtel", or a scan without a full covariance.'
                )

    def block(self, rows: Ints) -> Sparse:
        """Return the part of R that covers the given active rows."""
        sigma = sparse.diags_array(np.sqrt(self.variance[rows]))
        if self.correlation is None:
            return sigma @ sigma
        return sigma @ self.correlation[rows][:, rows] @ sigma

    def reweighted(self, factors: Floats) -> "Noise":
        """Multiply each row's weight by a factor, where zero makes the row dormant."""
        kept = factors > 1e-200
        variance = np.where(kept, self.variance / np.where(kept, factors, 1), np.inf)
        return replace(self, variance=variance, stiff=self.stiff & kept)


# One move of Gauss-Newton: from the state x, its residuals r and the rows' noise, to Δx.
Step = Callable[[Floats, Floats, Noise], Floats]


class Solver(ABC):
    """A factorisation of one linear least-squares problem.

    Raises:
        numpy.linalg.LinAlgError: If the problem is singular to working precision.
    """

    def __init__(self, H: Sparse, noise: Noise) -> None:
        self.H, self.noise = H, noise

    @abstractmethod
    def step(self, r: Floats) -> Floats:
        """Return the best Δx for the residuals r."""


class Factorisation(Solver):
    """A solver that can also answer the questions of the residual analysis."""

    @abstractmethod
    def multipliers(self, r: Floats) -> Floats:
        """Return λ = R⁻¹(r − HΔx) = M r, for a vector or for each column of a matrix."""

    @abstractmethod
    def solve_gain(self, b: Floats) -> Floats:
        """Return the covariance of the state, G⁻¹, times a vector or a matrix."""

    @abstractmethod
    def multiplier_variances(self) -> Floats:
        """Return the diagonal of M."""


def gain(H: Sparse, weights: Floats) -> Sparse | Floats:
    """Return G = HᵀWH: a dense array when it is small, and otherwise sparse."""
    if H.shape[1] <= DENSE_STATES:
        dense = H.toarray()
        return (dense.T * weights) @ dense
    WH = sparse.csr_array(
        (H.data * np.repeat(weights, np.diff(H.indptr)), H.indices, H.indptr), shape=H.shape
    )
    return sparse.csc_array(H.T @ WH)


def factorise_symmetric(G: Sparse | Floats) -> Callable[[Floats], Floats]:
    """Factorise a positive definite matrix, and return the function that solves with it."""
    if G.shape[0] == 0:
        return np.copy
    if isinstance(G, np.ndarray):
        factor, failed = lapack.dpotrf(G)
        if failed:
            raise np.linalg.LinAlgError("the gain matrix is not positive definite")
        return partial(_solve_cholesky, factor)
    return factorise(
        G, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _solve_cholesky(factor: Floats, b: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, b)[0])


def factorise(A: Sparse, **options: object) -> Callable[[Floats], Floats]:
    """Factorise any square sparse matrix, and return the function that solves with it."""
    try:
        solve: Callable[[Floats], Floats] = splu(sparse.csc_array(A), **options).solve
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None
    return solve


def blocks(rows: Ints, height: int) -> Iterator[Ints]:
    """Split rows into groups small enough to solve for at once."""
    size = max(1, _BLOCK // max(height, 1))
    return (rows[i : i + size] for i in range(0, len(rows), size))


def unit_columns(rows: Ints, height: int) -> Floats:
    """Return the given columns of the identity matrix."""
    E = np.zeros((height, len(rows)))
    E[rows, np.arange(len(rows))] = 1
    return E


def leverages(H: Sparse, solve_gain: Callable[[Floats], Floats]) -> Floats:
    """Return the diagonal of H G⁻¹ Hᵀ, without forming the rest of it."""
    m, n = H.shape
    diagonal = np.zeros(m)
    for rows in blocks(np.arange(m), n):
        part = (H if len(rows) == m else H[rows]).toarray().T
        diagonal[rows] = np.einsum("ij,ij->j", part, solve_gain(part))
    return diagonal
