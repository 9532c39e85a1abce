"""The variances of the multipliers and of the state, without forming an inverse.

Each solver factorises some sparse matrix K, and a unit residual in row i puts a sparse vector eᵢ
on its right-hand side. Both covariances are then parts of K⁻¹:

    M_ij = wᵢ δ_ij − eᵢᵀ K⁻¹ e_j / c            G⁻¹ = c · (the states' block of K⁻¹)

A small network solves for each column that it needs. A large one uses selected inversion, and
solves only for the rows where that has cancelled too many digits, as at a very short branch.
"""

import numpy as np

from se_lite._threads import one_thread
from se_lite._types import Floats, Ints
from se_lite.solvers.base import LARGE, Factorisation, blocks, unit_columns
from se_lite.solvers.selected import inverse_entries, inverse_products

_DIGITS = 1e-7  # the share of an entry that cancellation may cost
_NEGLIGIBLE = 1e-11  # a share of a row's weight that is far too small to hide a critical row
_MOST_KEPT = 20_000_000  # numbers held in the columns of M that have been solved for


class Columns:
    """Solves for columns of M, and keeps those used most recently."""

    def __init__(self, factor: Factorisation) -> None:
        self._factor, self._kept = factor, dict[int, Floats]()

    @one_thread
    def __call__(self, rows: Ints) -> list[Floats]:
        wanted, kept, m = [int(i) for i in rows], self._kept, self._factor.H.shape[0]
        if new := [i for i in dict.fromkeys(wanted) if i not in kept]:
            for part in blocks(np.array(new), m):
                solved = self._factor.multipliers(unit_columns(part, m))
                kept.update(zip(part.tolist(), map(np.copy, solved.T), strict=True))
        for i in wanted:
            kept[i] = kept.pop(i)
        columns = [kept[i] for i in wanted]
        while len(kept) * m > _MOST_KEPT:
            del kept[next(iter(kept))]
        return columns


def multiplier_variances(factor: Factorisation) -> Floats:
    """Return the diagonal of M."""
    if factor.H.shape[1] <= LARGE:
        return factor.multiplier_variances()
    rows, diagonal = np.flatnonzero(factor.noise.active), np.zeros(factor.H.shape[0])
    diagonal[rows] = multiplier_covariances(factor, rows, rows)
    return diagonal


def multiplier_covariances(factor: Factorisation, i: Ints, j: Ints) -> Floats:
    """Return M[i, j] for pairs of rows that are near each other in the network."""
    if factor.H.shape[1] <= LARGE or not len(i):
        return factor.entries(i, j)
    K, noise = factor.system(), factor.noise
    products, lost = inverse_products(K.lu, K.rows[i], K.rows[j])
    entries = K.weights[i] * (i == j) - products / K.scale
    negligible = _NEGLIGIBLE / noise.reach[i]
    doubtful = lost / abs(K.scale) > np.maximum(_DIGITS * abs(entries), negligible)
    entries[doubtful] = factor.entries(i[doubtful], j[doubtful])
    return entries


@one_thread
def state_variances(factor: Factorisation) -> Floats:
    """Return the diagonal of G⁻¹."""
    n = factor.H.shape[1]
    if n > LARGE:
        K = factor.system()
        return K.scale * inverse_entries(K.lu, K.states, K.states)
    diagonal = np.zeros(n)
    for rows in blocks(np.arange(n), n):
        diagonal[rows] = factor.solve_gain(unit_columns(rows, n))[rows].diagonal()
    return diagonal
