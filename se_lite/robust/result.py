"""The results of the robust estimators: an estimate, and how much it listened to each meter."""

import dataclasses
from functools import cached_property
from typing import Self

import numpy as np

from se_lite._types import Floats
from se_lite.errors import listing
from se_lite.estimation.result import Estimate
from se_lite.labelled import Labelled, Names
from se_lite.tables import Table
from se_lite.thresholds import residual_threshold

ONE_AT_A_TIME = "A robust estimator judges each reading on its own"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RobustEstimate(Estimate):
    """An estimate under a loss other than the square. It prints and plots like any other.

    The residuals, and ``objective`` (J, the sum of their weighted squares), are those of the
    robust state. The χ² test does not apply to that J, so ``bad_data`` says instead whether there
    are ``outliers``. ``covariance`` and ``analysis`` are those of least squares on the meters in
    use, which no estimator betters when the noise is Gaussian.

    Attributes:
        method: The estimator's name.
        weights: The factor that each meter's 1/σ² ended with: 1 is full trust, 0 is none.
    """

    method: str
    weights: Labelled

    @classmethod
    def of(cls, result: Estimate, method: str, weights: Floats) -> Self:
        """Return an estimate's problem and history as a robust result, with a weight a row."""
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(Estimate)}
        return cls(**fields, method=method, weights=result._labelled(weights * result.noise.active))

    @cached_property
    def normalized_residuals(self) -> Labelled:
        """The robust residuals over least squares' √Ω. Zero for a critical or a dormant meter."""
        # A perfect row has no residual, so its multiplier speaks for it.
        perfect = self.noise.variance == 0
        return self._labelled(
            np.where(perfect, self.analysis.normalized, self._r / residual_sigmas(self))
        )

    @cached_property
    def error_sizes(self) -> Labelled:
        """The residuals: a robust estimator means to leave each error where it was made."""
        return self.residuals

    @cached_property
    def outliers(self) -> Names:
        """The meters in use whose |r/σ| is too large for noise, largest first."""
        size = (abs(self._r) * np.sqrt(self.noise.weights))[: len(self.names)]
        rows = np.flatnonzero(size > self._limit)
        return self.model.measured_by(rows[np.argsort(-size[rows], kind="stable")])

    @property
    def bad_data(self) -> bool | None:
        """Whether any meter in use is an outlier, or the state is not plausible."""
        if not self.plausible:
            return True
        return None if self.dof <= 0 else bool(self.outliers)

    def verdict(self) -> str:
        """Return a sentence on the outliers."""
        if self.dof <= 0:
            return super().verdict()
        if not self.outliers:
            within = f"Every meter in use lies within {self._limit:.2f}σ of this estimate."
            return within + self._warning
        far = listing(self.outliers)
        return f"More than {self._limit:.2f}σ from this estimate: {far}.{self._warning}"

    def table(self) -> Table:
        """Return the estimated voltages, with the meters that disagree with them."""
        table = super().table()
        return Table(table.columns, table.rows, f"Estimate by {self.method}", table.notes)

    @property
    def _limit(self) -> float:
        return residual_threshold(len(self.names), self.alpha)


@dataclasses.dataclass(frozen=True, eq=False)
class Stage:
    """One solution, for one set of windows.

    Attributes:
        windows: Each meter's window, in per unit: zero once rejected, infinite if critical.
        x: The state vector reached.
        residuals: The residuals there.
        weights: exp(−r²/2w²) there, for each meter.
        rejected: The meters that this stage rejected.
        largest: The largest |rᴺ| among the meters still in use.
        worst: The meter that has it.
        steps: How many reweighted steps the stage took.
    """

    windows: Labelled
    x: Labelled
    residuals: Labelled
    weights: Labelled
    rejected: Names
    largest: float
    worst: str
    steps: int


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CorrentropyEstimate(RobustEstimate):
    """A maximum-correntropy estimate. The rejected meters are dormant in it.

    Attributes:
        stages: Every set of windows, with the weights and rejections that it led to.
        spared: The meters that left their windows but were kept, since the network is not
            observable without them.
    """

    stages: tuple[Stage, ...] = ()
    spared: Names = dataclasses.field(default_factory=Names)

    @property
    def rejected(self) -> Names:
        """The meters rejected, in order."""
        return Names(name for stage in self.stages for name in stage.rejected)


def residual_sigmas(result: Estimate) -> Floats:
    """Return √Ω for every row, or infinity for one that cannot or may not be doubted."""
    M = result.analysis.variances
    doubted = (M > 0) & (result.noise.weights > 0)
    doubted[len(result.names) :] = False
    return np.where(doubted, result.noise.variance, np.inf) * np.sqrt(np.where(doubted, M, 1))
