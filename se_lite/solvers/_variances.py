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
from se_lite.solvers._selected import inverse_entries, inverse_products
from se_lite.solvers.base import LARGE, Factorisation, blocks, unit_columns
from se_lite.solvers.bordered import BorderedEquations

_DIGITS = 1e-7  # the share of an entry that cancellation may cost
_NEGLIGIBLE = 1e-11  # a share of a row's weight that is far too small to hide a critical row


def multiplier_variances(factor: Factorisation) -> Floats:
    """Return the diagonal of M, for any solver and any size."""
    noise, diagonal = factor.noise, np.zeros(factor.H.shape[0])
    rows = np.flatnonzero(noise.active)
    if isinstance(factor, BorderedEquations) and factor.H.shape[1] <= LARGE:
        w, rows = noise.weights * ~noise.stiff, np.flatnonzero(noise.stiff)
        diagonal = w * (1 - w * factor.fitted_variances())  # W S, for all but the border
    diagonal[rows] = multiplier_covariances(factor, rows, rows)
    return diagonal


def multiplier_covariances(factor: Factorisation, i: Ints, j: Ints) -> Floats:
    """Return M[i, j] for pairs of rows that are near each other in the network."""
    if factor.H.shape[1] <= LARGE or not len(i):
        return _solved(factor, i, j)
    K, noise = factor.system(), factor.noise
    products, lost = inverse_products(K.lu, K.rows[i], K.rows[j])
    entries = K.weights[i] * (i == j) - products / K.scale
    negligible = _NEGLIGIBLE / noise.reach[i]
    doubtful = lost / abs(K.scale) > np.maximum(_DIGITS * abs(entries), negligible)
    entries[doubtful] = _solved(factor, i[doubtful], j[doubtful])
    return entries


@one_thread
def state_variances(factor: Factorisation) -> Floats:
    """Return the diagonal of G⁻¹."""
    n = factor.H.shape[1]
    if n > LARGE:
        K = factor.system()
        return K.scale * inverse_entries(K.lu, K.states, K.states)
    return factor.solve_gain(np.eye(n)).diagonal()


def _solved(factor: Factorisation, i: Ints, j: Ints) -> Floats:
    """Return M[i, j] for each pair of rows, by solving for the whole of column j."""
    found = np.zeros(len(i))
    for part in blocks(np.arange(len(i)), sum(factor.H.shape)):
        columns = factor.multipliers(unit_columns(j[part], factor.H.shape[0]))
        found[part] = columns[i[part], np.arange(len(part))]
    return found
