"""Forming and factorising the gain matrix G = HᵀWH, again and again for one pattern of H.

    G_jk = Σᵢ wᵢ H_ij H_ik

Each pair of entries in a row of H adds one product to one entry of G. The values change at every
iteration, but the pairs never do, and nor does the order of the states that keeps the factors
sparse. Both are worked out once. The size of G then decides how it is stored:

    small     dense
    medium    as a band, in the reverse Cuthill-McKee order
    large     sparse, in a minimum-degree order
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from se_lite._types import Floats, Ints, Sparse
from se_lite.solvers.base import LARGE, blocks, factorise_symmetric

SMALL = 100  # up to this many states, dense algebra beats the cost of sparse bookkeeping
_MANY = 16  # right-hand sides that repay a dense triangle


def gain(H: Sparse, weights: Floats) -> Sparse | Floats:
    """Return G = HᵀWH: a dense array when it is small, and otherwise sparse."""
    if H.shape[1] <= SMALL:
        dense = H.toarray()
        return (dense.T * weights) @ dense
    WH = sparse.csr_array(
        (H.data * np.repeat(weights, np.diff(H.indptr)), H.indices, H.indptr), shape=H.shape
    )
    return sparse.csc_array(H.T @ WH)


def factorise_gain(H: Sparse, weights: Floats, shift: float = 0.0) -> "GainFactor":
    """Factorise HᵀWH + shift·I.

    Raises:
        numpy.linalg.LinAlgError: If it is singular to working precision.
    """
    n = H.shape[1]
    return (DenseGain if n <= SMALL else BandGain if n <= LARGE else SparseGain)(H, weights, shift)


class DenseGain:
    """The Cholesky factor of a small gain matrix."""

    def __init__(self, H: Sparse, weights: Floats, shift: float) -> None:
        G = gain(H, weights)
        G.flat[:: len(G) + 1] += shift
        self._factor = _succeeded(*lapack.dpotrf(G)) if len(G) else G

    def solve(self, b: Floats) -> Floats:
        """Return G⁻¹ times a vector or a matrix."""
        return lapack.dpotrs(self._factor, b)[0] if len(b) else b.copy()


class BandGain:
    """The Cholesky factor of a gain matrix whose entries all lie near the diagonal."""

    def __init__(self, H: Sparse, weights: Floats, shift: float) -> None:
        layout = _layout_of(H)
        band = layout.values(H, weights).reshape(H.shape[1], -1).T
        band[0] += shift
        self.order, self.place = layout.order, layout.place
        self._factor = _succeeded(*lapack.dpbtrf(band, lower=True, overwrite_ab=True))

    def solve(self, b: Floats) -> Floats:
        """Return G⁻¹ times a vector or a matrix."""
        if b.ndim == 2 and b.shape[1] >= _MANY:  # LAPACK would take the columns one at a time
            return self._root @ (self._root.T @ b)
        return lapack.dpbtrs(self._factor, b[self.order], lower=True)[0][self.place]

    def leverages(self, H: Sparse) -> Floats:
        """Return the diagonal of H G⁻¹ Hᵀ. With G = L Lᵀ, that is |L⁻¹h|² for each row h."""
        diagonal = np.zeros(H.shape[0])
        for rows in blocks(np.arange(H.shape[0]), H.shape[1]):
            part = (H if len(rows) == H.shape[0] else H[rows]) @ self._root
            diagonal[rows] = np.einsum("ij,ij->i", part, part)
        return diagonal

    @cached_property
    def _root(self) -> Floats:
        """L⁻ᵀ, dense, with its rows in the states' own order."""
        width, n = self._factor.shape
        skewed = np.zeros((n, n + 1))  # read in rows of n, each row starts one place further on
        skewed[:, :width] = self._factor.T
        L = skewed.ravel()[: n * n].reshape(n, n).T
        return lapack.dtrtri(L, lower=True, overwrite_c=True)[0].T[self.place]


class SparseGain:
    """The sparse factors of a large gain matrix. State j is row `place[j]` of `lu`."""

    def __init__(self, H: Sparse, weights: Floats, shift: float) -> None:
        layout = _layout_of(H)
        slots, values = layout.pattern, layout.values(H, weights)
        G = sparse.csc_array((values.take(slots.data), slots.indices, slots.indptr))
        if shift:
            G.setdiag(G.diagonal() + shift)
        self.order, self.place = layout.order, layout.place
        self.lu = factorise_symmetric(G, ordered=True)

    def solve(self, b: Floats) -> Floats:
        """Return G⁻¹ times a vector or a matrix."""
        # G is its own transpose, and SuperLU is quicker with that for a single vector.
        return self.lu.solve(b[self.order], "T" if b.ndim == 1 else "N")[self.place]


GainFactor = DenseGain | BandGain | SparseGain


class _Layout:
    """The order of the states, and where in G's storage each product of two entries of H goes."""

    def __init__(self, starts: Ints, columns: Ints, n: int) -> None:
        H = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(starts) - 1, n))
        G = sparse.csc_array(H.T @ H + sparse.eye_array(n))
        if n <= LARGE:
            self.order = reverse_cuthill_mckee(G, symmetric_mode=True).astype(np.intp)
        else:
            self.order = np.argsort(factorise_symmetric(G).perm_c)
        self.place = np.argsort(self.order)

        # Entry `first` of H is paired with each entry `second` of its own row. G is symmetric, so
        # only the pairs that go to G_jk with j ≥ k are kept.
        self._row = np.repeat(np.arange(H.shape[0]), np.diff(starts))
        partners, places = np.diff(starts)[self._row], self.place[columns]
        first = np.repeat(np.arange(len(columns)), partners)
        second = np.arange(len(first)) + (starts[self._row] - partners.cumsum() + partners)[first]
        kept = places[first] >= places[second]
        first, self._second = first[kept], second[kept]
        j, k = places[first], places[self._second]
        if n <= LARGE:  # LAPACK keeps G_jk in row j − k of column k
            width = (j - k).max(initial=0) + 1
            slots, size = k * width + j - k, n * width
        else:  # each entry of the pattern holds its slot, which it shares with its mirror image
            lower = sparse.tril(G[self.order][:, self.order], format="csc")
            lower.data, size = np.arange(1, lower.nnz + 1), lower.nnz
            self.pattern = sparse.csc_array(lower.maximum(lower.T)).sorted_indices()
            self.pattern.data -= 1
            slots = self.pattern[j, k] if len(j) else j
        self._slots, self._shape = slots.astype(np.int32), (size, len(columns))
        self._starts = np.searchsorted(first, np.arange(len(columns) + 1)).astype(np.int32)

    def values(self, H: Sparse, weights: Floats) -> Floats:
        """Return G's value in each slot. One sparse product multiplies the pairs and adds them."""
        pairs = H.data.take(self._second), self._slots, self._starts
        return sparse.csc_array(pairs, shape=self._shape) @ (H.data * weights.take(self._row))


def _layout_of(H: Sparse) -> _Layout:
    starts, columns = (index.astype(np.int32, copy=False) for index in (H.indptr, H.indices))
    return _layout(starts.tobytes(), columns.tobytes(), H.shape[1])


@lru_cache(maxsize=4)
def _layout(starts: bytes, columns: bytes, n: int) -> _Layout:
    return _Layout(np.frombuffer(starts, np.int32), np.frombuffer(columns, np.int32), n)


def _succeeded(factor: Floats, failed: int) -> Floats:
    if failed:
        raise np.linalg.LinAlgError("the gain matrix is not positive definite")
    return factor
