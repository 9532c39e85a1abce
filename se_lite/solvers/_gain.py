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
from se_lite.models._sparse import Index, unchecked
from se_lite.solvers.base import LARGE, factorise_symmetric

SMALL = 100  # up to this many states, dense algebra beats the cost of sparse bookkeeping
_MANY = 16  # right-hand sides that repay a dense triangle
_PANEL = 48  # columns of that triangle worked on at once, which stay in the processor's cache


def gain(H: Sparse, weights: Floats) -> Sparse | Floats:
    """Return G = HᵀWH: a dense array when it is small, and otherwise sparse."""
    if H.shape[1] <= SMALL:
        dense = H.toarray()
        return (dense.T * weights) @ dense
    return H.T @ (sparse.diags_array(weights) @ H)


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
            return (self._root @ (self._root.T @ b[self.order]))[self.place]
        return lapack.dpbtrs(self._factor, b[self.order], lower=True)[0][self.place]

    def fitted_variances(self, H: Sparse) -> Floats:
        """Return the diagonal of H G⁻¹ Hᵀ. With G = L Lᵀ, that is |L⁻¹h|² for each row h."""
        parts = (H @ self._root[self.place, j : j + _PANEL] for j in range(0, H.shape[1], _PANEL))
        return np.sum([np.einsum("ij,ij->i", part, part) for part in parts], axis=0)

    @cached_property
    def _root(self) -> Floats:
        """L⁻ᵀ, dense."""
        width, n = self._factor.shape
        skewed = np.zeros((n, n + 1))  # read in rows of n, each row starts one place further on
        skewed[:, :width] = self._factor.T
        L = skewed.ravel()[: n * n].reshape(n, n).T
        for j in range(0, n, _PANEL):  # invert in place, a few rows at a time, within the band
            rows, band = slice(j, j + _PANEL), slice(max(0, j - width), j)
            L[rows, rows] = lapack.dtrtri(L[rows, rows], lower=True)[0]
            L[rows, :j] = -(L[rows, rows] @ L[rows, band]) @ L[band, :j]
        return L.T


class SparseGain:
    """The sparse factors of a large gain matrix. State j is row `place[j]` of `lu`."""

    def __init__(self, H: Sparse, weights: Floats, shift: float) -> None:
        layout = _layout_of(H)
        slots, values = layout.pattern, layout.values(H, weights)
        G = sparse.csc_array((values.take(slots.data), slots.indices, slots.indptr), slots.shape)
        if shift:
            G = G + shift * sparse.eye_array(G.shape[0], format="csc")
        self.order, self.place = layout.order, layout.place
        self.lu = factorise_symmetric(G, ordered=True)

    def solve(self, b: Floats) -> Floats:
        """Return G⁻¹ times a vector or a matrix."""
        # G is its own transpose, and SuperLU is quicker with that for a single vector.
        return self.lu.solve(b[self.order], "T" if b.ndim == 1 else "N")[self.place]


def factorise_gain(
    H: Sparse, weights: Floats, shift: float = 0
) -> DenseGain | BandGain | SparseGain:
    """Factorise HᵀWH + shift·I.

    Raises:
        numpy.linalg.LinAlgError: If it is singular to working precision.
    """
    n = H.shape[1]
    return (DenseGain if n <= SMALL else BandGain if n <= LARGE else SparseGain)(H, weights, shift)


class _Layout:
    """The order of the states, and where in G's storage each product of two entries of H goes."""

    def __init__(self, indptr: bytes, indices: bytes, n: int) -> None:
        starts, columns = np.frombuffer(indptr, np.int32), np.frombuffer(indices, np.int32)
        H = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(starts) - 1, n))
        self.order = _order(H)
        self.place = np.argsort(self.order)
        self._row = np.repeat(np.arange(H.shape[0]), np.diff(starts))
        j, k, self._first, self._second = _pairs(starts, self.place[columns], n)
        if n <= LARGE:  # LAPACK keeps G_jk in row j − k of column k
            width = (j - k).max(initial=0) + 1
            runs = np.searchsorted(k * width + j - k, np.arange(n * width + 1))
        else:  # each entry of the pattern holds its slot, which it shares with its mirror image
            new = np.flatnonzero(np.append(len(j) > 0, (j[1:] != j[:-1]) | (k[1:] != k[:-1])))
            runs, slots = np.append(new, len(j)), np.arange(1, len(new) + 1)
            ends = np.searchsorted(k[new], np.arange(n + 1)).astype(np.int32)
            lower = sparse.csc_array((slots, j[new], ends), shape=(n, n))
            self.pattern = lower.maximum(lower.T)
            self.pattern.data -= 1
        self._starts = runs.astype(np.int32)

    def values(self, H: Sparse, weights: Floats) -> Floats:
        """Return G's value in each slot. One sparse product multiplies the pairs and adds them."""
        shape, seconds = (len(self._starts) - 1, len(H.data)), H.data.take(self._second)
        pairs = unchecked(sparse.csr_array, shape, seconds, self._first, self._starts)
        return pairs @ (H.data * weights.take(self._row))


def _order(H: Sparse) -> Ints:
    """Return an order of the states that keeps the factors sparse, from the pattern of H."""
    if H.shape[1] <= LARGE:
        G = sparse.csc_array(H.T @ H + sparse.eye_array(H.shape[1]))
        return reverse_cuthill_mckee(G, symmetric_mode=True).astype(np.intp)
    # A bus's angle and magnitude share all their rows with other states, so one can stand for both.
    marks = np.random.default_rng(0).random(H.shape[0]) * (np.diff(H.indptr) > 1)
    _, chosen, group = np.unique(H.T @ marks, return_index=True, return_inverse=True)
    Q = H[:, chosen]
    G = (Q.T @ Q).tocsr() + sparse.eye_array(len(chosen), format="csr")
    return np.argsort(factorise_symmetric(G.T).perm_c[group], kind="stable")


def _pairs(starts: Index, columns: Ints, n: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Pair the entries of each row of H. Return their columns j ≥ k, sorted, and the two entries.

    Changing a sparse matrix between rows and columns is the quickest way to sort its entries.
    """
    numbers = np.arange(len(columns), dtype=np.int32)
    shape = len(starts) - 1, n
    by_column = sparse.csr_array((numbers, columns.astype(np.int32), starts), shape).tocsc()
    by_row, place = by_column.tocsr(), np.empty_like(numbers)
    place[by_row.data] = numbers
    # Going down the columns, each entry is paired with those of its row that do not lie beyond it.
    begin = starts.take(by_column.indices)
    count = place.take(by_column.data) - begin + 1
    ends = np.append(0, count.cumsum()).astype(np.int32)
    partner = np.arange(ends[-1]) + (begin - ends[:-1]).repeat(count)
    both = (by_column.data.astype(np.int64) << 32).repeat(count)  # two entries in one number
    both |= by_row.data.take(partner)
    P = sparse.csr_array((both, by_row.indices.take(partner), ends[by_column.indptr]), (n, n))
    P = P.tocsc().tocoo(copy=False)
    return P.row, P.col, (P.data >> 32).astype(np.int32), P.data & 0xFFFFFFFF


_layout = lru_cache(maxsize=4)(_Layout)


def _layout_of(H: Sparse) -> _Layout:
    starts, columns = (index.astype(np.int32, copy=False) for index in (H.indptr, H.indices))
    return _layout(starts.tobytes(), columns.tobytes(), H.shape[1])


def _succeeded(factor: Floats, failed: int) -> Floats:
    if failed:
        raise np.linalg.LinAlgError("the gain matrix is not positive definite")
    return factor
