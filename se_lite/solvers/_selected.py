"""Selected inversion: some entries of K⁻¹, for about the work of factorising K.

The inverse of a sparse matrix is dense, but a variance hᵀ K⁻¹ h needs it only where K itself has
entries. With K = L U and ones on the diagonal of L, the inverse Z satisfies Z L = U⁻¹ and
U Z = L⁻¹. Let s be the places after j where column j of L, or row j of U, has entries. Then

    Z_sj = −Z_ss L_sj        Z_js = −U_js Z_ss / U_jj        Z_jj = (1 − U_js Z_sj) / U_jj

These are Takahashi's equations. Elimination joins all of s to each other, so going from the last
column to the first, the small dense block Z_ss is always part of one that is already known.
"""

from collections import Counter, defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from se_lite._types import Floats, Ints, Sparse

_WIDEST = 64  # columns that may share one dense block


def inverse_products(lu: SuperLU, A: Sparse, B: Sparse) -> tuple[Floats, Floats]:
    """Return the diagonal of A K⁻¹ Bᵀ, and how much of each entry cancellation may have cost."""
    Z = sparse.csr_array(_structure(A).T @ _structure(B))
    Z.data = inverse_entries(lu, *Z.tocoo().coords)
    sizes = (abs(A) @ abs(Z)).multiply(abs(B)).sum(axis=1)
    return (A @ Z).multiply(B).sum(axis=1), np.finfo(float).eps * sizes


def inverse_entries(lu: SuperLU, i: Ints, j: Ints) -> Floats:
    """Return K⁻¹[i, j] for each pair of a row and a column."""
    n, L, U = lu.shape[0], sparse.csc_array(lu.L), sparse.csr_array(lu.U)
    i, j = lu.perm_c[i], lu.perm_r[j]  # the factors are those of K with its order changed
    wanted = np.ones(len(i), dtype=bool), (np.maximum(i, j), np.minimum(i, j))
    fronts = _fronts(_structure(L) + _structure(U).T + sparse.csc_array(wanted, shape=(n, n)))
    home = np.repeat(np.arange(len(fronts)), [width for width, _ in fronts])  # each column's front
    answered_by = home[np.minimum(i, j)]
    by_front = np.argsort(answered_by, kind="stable")
    asked = np.split(by_front, np.searchsorted(answered_by[by_front], range(1, len(fronts))))
    children = Counter(home[front[width]] for width, front in fronts if len(front) > width)
    known: dict[int, Floats] = {}
    place, entries = np.zeros(n, dtype=np.intp), np.zeros(len(i))

    for f, (width, front) in reversed(list(enumerate(fronts))):
        Z = np.empty((len(front), len(front)))
        if len(front) > width:  # copy Z_ss from the front that holds the first place in s
            parent = home[front[width]]
            s = fronts[parent][1].searchsorted(front[width:])
            Z[width:, width:] = known[parent].take(s, axis=0).take(s, axis=1)
            children[parent] -= 1
            if not children[parent]:
                del known[parent]
        place[front] = np.arange(len(front))
        for k in reversed(range(width)):
            lower, upper = _dense(L, front[k], place, len(Z)), _dense(U, front[k], place, len(Z))
            after, pivot = slice(k + 1, None), upper[k]
            Z[after, k] = Z[after, after] @ -lower[after]
            Z[k, after] = upper[after] @ Z[after, after] / -pivot
            Z[k, k] = (1 - upper[after] @ Z[after, k]) / pivot
        entries[asked[f]] = Z[place[i[asked[f]]], place[j[asked[f]]]]
        if children[f]:
            known[f] = Z
    return entries


def _structure(A: Sparse) -> Sparse:
    """Return a matrix that is true wherever A stores an entry, even a zero."""
    return type(A)((np.ones(A.nnz, dtype=bool), A.indices, A.indptr), shape=A.shape)


def _fronts(below: Sparse) -> list[tuple[int, Ints]]:
    """Eliminate on a lower triangle's pattern, and group the columns that share a dense block.

    Each group is returned as its width and its front: its own places, then those that it reaches.
    """
    passed_on: defaultdict[int, set[int]] = defaultdict(set)
    fronts, first = [], 0
    for j in range(below.shape[0]):
        s = passed_on.pop(j, set())
        s.update(below.indices[below.indptr[j] : below.indptr[j + 1]].tolist())
        s.discard(j)
        if s:
            passed_on[min(s)] |= s
        if j + 1 not in s or j + 1 - first == _WIDEST:
            fronts.append((j + 1 - first, np.array([*range(first, j + 1), *sorted(s)])))
            first = j + 1
    return fronts


def _dense(A: Sparse, j: int, place: Ints, size: int) -> Floats:
    """Return one stored column or row of A, spread over the places of a front."""
    vector, stored = np.zeros(size), slice(A.indptr[j], A.indptr[j + 1])
    vector[place.take(A.indices[stored])] = A.data[stored]
    return vector
