"""Givens rotations without square roots (Gentleman, 1973), one row at a time.

The rows seen so far are kept as a unit upper triangle U, with a weight d for each of its rows.
A new row h, of weight w, loses its first entry h_i to row i of U:

    d' = d + w·h_i²      c = d / d'      s = w·h_i / d'      w' = c·w
    U'_k = c·U_k + s·h_k                 h'_k = h_k − h_i·U_k

which is three multiplications for each later column k. The residual rides along as one more
column, and back-substitution gives Δx. HᵀWH is never formed, so its condition is never met.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from se_lite._types import Floats, Ints, Sparse
from se_lite.solvers.base import Noise, factorise_symmetric

Row = dict[int, float]  # column → entry; column n holds the right-hand side


class Triangle:
    """The sparse triangle U and its weights d, for n unknowns.

    Attributes:
        leftover: The weighted sum of squares that no Δx can explain: J after the step.
    """

    def __init__(self, n: int) -> None:
        self.n = n
        self.d = [0.0] * n
        self.U: list[Row] = [{} for _ in range(n)]  # the ones on the diagonal are not stored
        self.leftover = 0.0

    def rotations(self, row: Row, weight: float) -> Iterator[tuple[int, float]]:
        """Rotate a row in, using it up. Yield each column as it is zeroed, and the weight left."""
        while weight > 0 and (i := min(row, default=self.n)) < self.n:
            lead = row.pop(i)
            if weight * lead * lead == 0:
                continue
            d = self.d[i] + weight * lead * lead
            c, s, upper = self.d[i] / d, weight * lead / d, self.U[i]
            for k in upper.keys() | row.keys():
                u, h = upper.get(k, 0.0), row.get(k, 0.0)
                upper[k], row[k] = c * u + s * h, h - lead * u
            self.d[i], weight = d, c * weight
            yield i, weight
        self.leftover += weight * row.get(self.n, 0.0) ** 2

    def solve(self) -> Floats:
        """Back-substitute."""
        if not all(d > 0 for d in self.d):
            raise np.linalg.LinAlgError("a column of H has no row in use")
        x = [0.0] * self.n + [-1.0]  # the −1 brings the right-hand side across
        for i in reversed(range(self.n)):
            x[i] = -sum(u * x[k] for k, u in self.U[i].items())
        return np.array(x[:-1])


class GivensRotations:
    """Rotates each row in use into a triangle. Dormant and rejected rows are never touched."""

    def __init__(self, H: Sparse, noise: Noise) -> None:
        self.H, self.noise = H, noise
        noise.require_independent("Givens rotations take the rows one at a time")
        self._weights = 1 / np.where(noise.variance == 0, noise.slack, noise.variance)
        self._place = _column_places(H)

    def step(self, r: Floats) -> Floats:
        """Return the best Δx for the residuals r."""
        n, starts = self.H.shape[1], self.H.indptr
        columns, entries = self._place[self.H.indices].tolist(), self.H.data.tolist()
        rows: dict[int, Row] = {}
        for i in np.flatnonzero(self.noise.active).tolist():
            part = slice(starts[i], starts[i + 1])
            rows[i] = dict(zip(columns[part], entries[part], strict=True))
        triangle = Triangle(n)
        # Rows that end early go first, while there is little in the triangle for them to pick up.
        for i in sorted(rows, key=lambda i: max(rows[i], default=0)):
            for _ in triangle.rotations(rows[i] | {n: float(r[i])}, float(self._weights[i])):
                pass
        return triangle.solve()[self._place]


def _column_places(H: Sparse) -> Ints:
    """Return each column's place in a minimum-degree order, which keeps the triangle sparse."""
    n = H.shape[1]
    if n == 0:
        return np.zeros(0, dtype=np.intp)
    pattern = sparse.csr_array((np.ones(H.nnz), H.indices, H.indptr), shape=H.shape)
    return np.asarray(factorise_symmetric(pattern.T @ pattern + sparse.eye_array(n)).perm_c)
