"""What a linear solver is given, and what it must do.

Each Gauss-Newton iteration asks for the Δx that minimises (r − HΔx)ᵀ R⁻¹ (r − HΔx).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from se_lite._types import Floats, Ints, Mask, Sparse
from se_lite.errors import InputError
from se_lite.models._sparse import unchecked

LARGE = 400  # above this many states, nothing dense is formed and factorisations are worth saving
_STIFF = 1e-6  # a variance this far below the largest that the state needs would swamp G
_SOFT = 1e-4  # a variance that the gain matrix can bear, relative to a typical one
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
        vague: The rows so much lighter than the rest that they hardly count.
        correlation: The sparse correlation matrix, or None for independent errors.
    """

    variance: Floats
    stiff: Mask
    vague: Mask
    correlation: Sparse = None

    @classmethod
    def of(
        cls,
        sigmas: Floats,
        correlation: Sparse = None,
        enough: Callable[[Mask], bool] = lambda rows: False,
    ) -> "Noise":
        """Describe rows of these standard deviations; `correlation` may cover the first few.

        `enough` says whether some rows fix the state by themselves. If the heavy rows do, they
        are not stiff: it is the others that are vague.
        """
        with np.errstate(over="ignore"):
            variance = np.square(sigmas)
        needed = np.isfinite(variance)
        while True:
            stiff = variance <= _STIFF * variance[needed].max(initial=0)
            if not (variance[stiff].any() and enough(stiff)):
                break
            needed = stiff
        if correlation is not None:
            rest = sparse.eye_array(len(sigmas) - correlation.shape[0])
            correlation = sparse.block_diag([correlation, rest], format="csr")
            stiff |= np.diff(correlation.indptr) > 1
        return cls(variance, stiff & np.isfinite(variance), ~needed, correlation)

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
        counted = (self.weights > 0) & ~self.vague
        ordinary = self.variance[counted & ~self.stiff]
        ordinary = ordinary if len(ordinary) else self.variance[counted]
        return float(np.median(ordinary)) if len(ordinary) else 1.0

    @cached_property
    def slack(self) -> float:
        """The variance that stands in for the zero of a perfect row."""
        positive = self.variance[self.weights > 0]
        return SLACK * min(self.scale, float(np.median(positive)) if len(positive) else 1.0)

    @cached_property
    def reach(self) -> Floats:
        """The variance against which each row's checks are judged: for a stiff row, the others'."""
        return np.maximum(self.variance, self.stiff * self.scale if self.stiff.any() else 0)

    @cached_property
    def softened(self) -> "Noise":
        """The same noise, with the stiff rows made light enough to be squared."""
        return replace(self, variance=np.maximum(self.variance, _SOFT * self.scale * self.stiff))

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


class System(NamedTuple):
    """The sparse matrix K that a solver has factorised, in the terms of _variances.py.

    Attributes:
        rows: Row i is the right-hand side eᵢ that a unit residual in row i of H gives.
        states: Where the states stand among K's unknowns.
        weights: The weights that went into K; zero for a row that was not squared.
        scale: The constant c.
    """

    lu: SuperLU
    rows: Sparse
    states: Ints
    weights: Floats
    scale: float


class Factorisation(ABC):
    """One linear least-squares problem, factorised: for a step, and for the residual analysis.

    Raises:
        numpy.linalg.LinAlgError: If the problem is singular to working precision.
    """

    def __init__(self, H: Sparse, noise: Noise) -> None:
        self.H, self.noise, self.transposed = H, noise, transpose(H)

    @abstractmethod
    def solve(self, r: Floats, pull: Floats | None = None) -> tuple[Floats, Floats]:
        """Return Δx and λ. `pull` is an outside force on the state, so that Hᵀλ + pull = 0."""

    def step(self, r: Floats) -> Floats:
        """Return the best Δx for the residuals r."""
        return self.solve(r)[0]

    def multipliers(self, r: Floats) -> Floats:
        """Return λ = R⁻¹(r − HΔx) = M r, for a vector or for each column of a matrix."""
        return self.solve(r)[1]

    def solve_gain(self, b: Floats) -> Floats:
        """Return the covariance of the state, G⁻¹, times a vector or a matrix."""
        return self.solve(np.zeros((self.H.shape[0], *b.shape[1:])), b)[0]

    def fitted_variances(self) -> Floats:
        """Return the diagonal of H G⁻¹ Hᵀ, without forming the rest of it."""
        (m, n), diagonal = self.H.shape, []
        for rows in blocks(np.arange(m), n):
            part = (self.H if len(rows) == m else self.H[rows]).toarray().T
            diagonal.append(np.einsum("ij,ij->j", part, self.solve_gain(part)))
        return np.concatenate([[], *diagonal])

    def system(self) -> System:
        """Return what selected inversion needs to know, if this solver serves large networks."""
        raise TypeError(f"{type(self).__name__} keeps no sparse factors")


def factorise_symmetric(G: Sparse, *, ordered: bool = False) -> SuperLU:
    """Factorise a sparse positive definite matrix, which may already be in a good order."""
    return factorise_sparse(
        G,
        permc_spec="NATURAL" if ordered else "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
        panel_size=1,  # a network's factors are too sparse to gain from working in blocks
        relax=1,
    )


def factorise_sparse(A: Sparse, **options: object) -> SuperLU:
    """Factorise any square sparse matrix."""
    try:
        return splu(sparse.csc_array(A), **options)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def transpose(H: Sparse) -> Sparse:
    """Return Hᵀ, whose columns are stored just as the rows of H are."""
    return unchecked(sparse.csc_array, H.shape[::-1], H.data, H.indices, H.indptr)


def blocks(rows: Ints, height: int) -> Iterator[Ints]:
    """Split rows into groups small enough to solve for at once."""
    size = max(1, _BLOCK // max(height, 1))
    return (rows[i : i + size] for i in range(0, len(rows), size))


def unit_columns(rows: Ints, height: int) -> Floats:
    """Return the given columns of the identity matrix."""
    E = np.zeros((height, len(rows)))
    E[rows, np.arange(len(rows))] = 1
    return E


def dense_rows(H: Sparse, rows: Ints | list[int]) -> Floats:
    """Return a few rows of H as an array, far sooner than scipy's indexing would."""
    dense = np.zeros((len(rows), H.shape[1]))
    for row, i in zip(dense, rows, strict=True):
        stored = slice(H.indptr[i], H.indptr[i + 1])
        np.add.at(row, H.indices[stored], H.data[stored])
    return dense
