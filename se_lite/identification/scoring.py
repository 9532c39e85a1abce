"""Scoring hypotheses without estimating again.

By the matrix inversion lemma, making the rows K dormant turns J, the multipliers λ and their
covariance M into

    J − yᵀy,    λ − Uᵀy,    M − UᵀU,    where  L Lᵀ = M_KK,  y = L⁻¹ λ_K,  U = L⁻¹ M_K·

M_KK is singular exactly when the rest leave the network unobservable. Only the columns K of M are
needed, and its diagonal then scores every next step at once. On a linear model all this is exact.
Suspects with other columns D than the identity's are scored alike, with Dᵀλ for λ and DᵀMD for M.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from se_lite._types import Floats, Ints, Sparse
from se_lite.estimation.residuals import ResidualAnalysis
from se_lite.estimation.result import Estimate
from se_lite.identification.suspects import Blamed, Suspects
from se_lite.solvers.base import blocks
from se_lite.solvers.variances import multiplier_covariances

_SINGULAR = 1e-6  # a pivot that has lost all but this share of its size is rounding error
_LOUDEST = 1e5  # in σ: a larger error would drown the other terms of J in rounding


class Signatures:
    """A residual analysis as suspects with the columns D see it: Dᵀλ, and its covariance DᵀMD."""

    def __init__(self, analysis: ResidualAnalysis, D: Sparse, floor: Floats) -> None:
        self._factor, self._D, self.floor = analysis.factor, D, floor
        self.multipliers = D.T @ analysis.multipliers
        parts = (D[:, part].toarray() for part in blocks(np.arange(D.shape[1]), D.shape[0]))
        self.variances = np.concatenate([(d * self._factor.multipliers(d)).sum(0) for d in parts])

    def columns(self, rows: Ints) -> Floats:
        """Return the given columns of DᵀMD."""
        return np.asarray(self._D.T @ self._factor.multipliers(self._D[:, rows].toarray()))

    def block(self, rows: Ints) -> Floats:
        """Return the part of DᵀMD that covers the given columns."""
        return self.columns(rows)[rows]


class Scorer:
    """One linearised problem, factorised once, with its J and its degrees of freedom."""

    def __init__(
        self, analysis: ResidualAnalysis | Signatures, suspects: Suspects, J: float, dof: int
    ) -> None:
        self.analysis, self.suspects, self.J, self.dof = analysis, suspects, J, dof
        self.rows, self.stacks = suspects.rows, suspects.stacks
        self.floor = np.maximum(analysis.floor, _SINGULAR * analysis.variances)
        self._diagonal = tuple(self._diagonal_blocks(rows) for _, rows in self.stacks)

    @classmethod
    def of(cls, initial: Estimate, suspects: Suspects, at: Estimate | None = None) -> "Scorer":
        """Linearise the problem of an estimate there, or at a better estimate."""
        analysis = initial.analysis if at is None or at is initial else _relinearised(initial, at)
        return cls(analysis, suspects, float(analysis.r @ analysis.multipliers), initial.dof)

    def trial(self, blamed: Iterable[int] = ()) -> "Trial":
        """Score a set, which must leave the network observable."""
        nobody = Trial(self, frozenset(), self.J, self.analysis.multipliers, self._diagonal, ())
        return nobody.blame(blamed)

    def objective(self, blamed: Iterable[int]) -> float:
        """Return J without a set, and nothing else about it."""
        rows, multipliers = self.rows_of(blamed), self.analysis.multipliers
        y = _whitener(self.analysis.block(rows)) @ multipliers[rows]
        return float(self.J - y @ y)

    def rows_of(self, blamed: Iterable[int]) -> Ints:
        """Return the rows that a set owns."""
        return np.array([row for i in sorted(blamed) for row in self.rows[i]], dtype=np.intp)

    def dof_without(self, blamed: Iterable[int]) -> int:
        """Return the degrees of freedom that a set leaves."""
        return self.dof - sum(len(self.rows[i]) for i in blamed)

    def _diagonal_blocks(self, rows: Ints) -> Floats:
        count, size = rows.shape
        stack = np.zeros((count, size, size))
        checked = np.flatnonzero(self.analysis.variances[rows].all(axis=1))
        for i, j in combinations(range(size), 2):
            assert isinstance(self.analysis, ResidualAnalysis)  # a signature is one column
            between = multiplier_covariances(self.analysis.factor, *rows[checked][:, [j, i]].T)
            stack[checked, i, j] = stack[checked, j, i] = between
        stack[:, range(size), range(size)] = self.analysis.variances[rows]
        return stack


@dataclass(frozen=True, eq=False)
class Trial:
    """One hypothesis, with all that is needed to score its neighbours.

    Attributes:
        objective: J without the blamed rows.
        multipliers: λ without them.
        diagonal: Each suspect's own block of M without them, stacked as in the scorer.
        updates: The terms ±UᵀU that have been taken from M.
    """

    scorer: Scorer
    blamed: Blamed
    objective: float
    multipliers: Floats
    diagonal: tuple[Floats, ...]
    updates: tuple[tuple[int, Floats], ...]

    @property
    def cost(self) -> float:
        """J plus the price of those blamed."""
        return self.objective + self.scorer.suspects.price(self.blamed)

    @cached_property
    def gains(self) -> Floats:
        """How far J would fall if each suspect were blamed next: (rᴺ)² for a meter.

        It is −∞ for one that is blamed already, is beyond doubt, or is now critical.
        """
        gains = np.zeros(len(self.scorer.rows))
        for (chosen, rows), M in zip(self.scorer.stacks, self.diagonal, strict=True):
            y, fall = self.multipliers[rows], np.zeros(len(chosen))
            for floor in self.scorer.floor[rows].T:  # eliminate one row of every block at a time
                sound = M[:, 0, 0] > floor
                pivot = np.where(sound, M[:, 0, 0], np.inf)
                fall += np.where(sound, y[:, 0] ** 2 / pivot, -np.inf)
                if y.shape[1] > 1:
                    ratio = M[:, 1:, 0] / pivot[:, None]
                    y = y[:, 1:] - ratio * y[:, :1]
                    M = M[:, 1:, 1:] - ratio[:, :, None] * M[:, :1, 1:]
            gains[chosen] = fall
        gains[np.isinf(self.scorer.suspects.prices)] = -np.inf
        gains[list(self.blamed)] = -np.inf
        return gains

    @cached_property
    def profits(self) -> Floats:
        """How far the cost would fall if each suspect were blamed next."""
        return self.gains - self.scorer.suspects.prices

    @property
    def passes(self) -> bool:
        """Whether no normalized residual is too large."""
        return bool((self.gains <= self.scorer.suspects.limits).all())

    def blame(self, chosen: Iterable[int]) -> "Trial":
        """Return the hypothesis with more suspects blamed."""
        if not (more := frozenset(chosen)):
            return self
        rows = self.scorer.rows_of(more)
        M = self.scorer.analysis.columns(rows).T
        for sign, U in self.updates:
            M = M - (sign * U[:, rows].T) @ U
        whiten = _whitener(M[:, rows])
        return self._updated(self.blamed | more, 1, whiten @ M, whiten @ self.multipliers[rows])

    def acquit(self, chosen: Iterable[int]) -> "Trial":
        """Return the hypothesis with some of its suspects back in use."""
        if not (fewer := frozenset(chosen)):
            return self
        analysis, back = self.scorer.analysis, self.scorer.rows_of(fewer)
        rows = np.concatenate([self.scorer.rows_of(self.blamed - fewer), back])
        # With those rows last, the last rows of U and y are just what blaming them had added.
        M = analysis.columns(rows).T
        whiten = _whitener(M[:, rows])[-len(back) :]
        return self._updated(
            self.blamed - fewer, -1, whiten @ M, whiten @ analysis.multipliers[rows]
        )

    def _updated(self, blamed: Blamed, sign: int, U: Floats, y: Floats) -> "Trial":
        diagonal = []
        for (_, rows), M in zip(self.scorer.stacks, self.diagonal, strict=True):
            part = U[:, rows]
            diagonal.append(M - sign * np.einsum("kni,knj->nij", part, part))
        objective = self.objective - sign * float(y @ y)
        multipliers = self.multipliers - (sign * y) @ U
        updates = (*self.updates, (sign, U))
        return Trial(self.scorer, blamed, objective, multipliers, tuple(diagonal), updates)


def leaders(scores: Floats, most: int) -> list[int]:
    """Return the positions of the highest finite scores, highest first."""
    top = np.arange(len(scores))
    if len(scores) > most:
        top = np.sort(np.argpartition(scores, -most)[-most:])
    top = top[np.isfinite(scores[top])]
    return list(top[np.argsort(-scores[top].round(6), kind="stable")].tolist())


def _whitener(block: Floats) -> Floats:
    """Return L⁻¹, where L Lᵀ is the block."""
    if not len(block):
        return block
    L, failed = lapack.dpotrf(block, lower=True)
    if failed:  # rounding has hidden a critical row; the full estimate will refuse this set
        spread, axes = np.linalg.eigh(block)
        L = np.linalg.cholesky((axes * spread.clip(1e-12 * abs(spread).max())) @ axes.T)
    return np.asarray(lapack.dtrtri(L, lower=True)[0])


def _relinearised(initial: Estimate, at: Estimate) -> ResidualAnalysis:
    """Linearise at another estimate's state, with the rows that it set aside back in use."""
    model, noise, x = initial.model, initial.noise, at.history[-1].x
    r = model.residuals(model.readings(initial.scan), x)
    loudest = _LOUDEST * np.sqrt(np.maximum(noise.variance, noise.scale))
    return ResidualAnalysis(model.H(x), noise, r.clip(-loudest, loudest))
