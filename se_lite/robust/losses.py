"""What a residual costs. An estimator is a choice of loss ℓ, summed over the meters.

With u the residual in units of its σ:

    loss       ℓ(u)               scaled to be u² near zero, like a term of J
    influence  ψ(u) = ℓ′(u) / 2   how hard the meter pulls on the estimate
    weight     ψ(u) / u           the factor on 1/σ² that makes least squares pull as hard
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from se_lite._types import Floats
from se_lite.errors import require_positive


class Loss(ABC):
    """A loss ℓ(u), u = r/σ, for `m_estimate`. A subclass writes ``loss`` and ``weight``."""

    @abstractmethod
    def loss(self, u: ArrayLike) -> Floats:
        """Return ℓ(u)."""

    @abstractmethod
    def weight(self, u: ArrayLike) -> Floats:
        """Return ψ(u)/u, for a number or for each entry of an array."""

    def influence(self, u: ArrayLike) -> Floats:
        """Return ψ(u) = ℓ′(u)/2."""
        return np.asarray(np.multiply(u, self.weight(u)))


@dataclass(frozen=True)
class SquaredLoss(Loss):
    """u²: the further out a reading is, the harder it pulls."""

    def loss(self, u: ArrayLike) -> Floats:
        return np.asarray(np.square(u), dtype=float)

    def weight(self, u: ArrayLike) -> Floats:
        return np.ones(np.shape(u))


@dataclass(frozen=True)
class AbsoluteLoss(Loss):
    """2|u|: every reading pulls equally hard, and one that is fitted has unbounded weight."""

    def loss(self, u: ArrayLike) -> Floats:
        return np.asarray(2.0 * np.abs(u))

    def weight(self, u: ArrayLike) -> Floats:
        return np.asarray(1 / np.maximum(np.abs(u), 1e-12))


@dataclass(frozen=True)
class HuberLoss(Loss):
    """u² up to |u| = c, and a straight line beyond: no reading pulls harder than c."""

    c: float = 1.5

    def __post_init__(self) -> None:
        require_positive(self.c, "c")

    def loss(self, u: ArrayLike) -> Floats:
        inside = np.minimum(np.abs(u), self.c)
        return np.asarray(inside * (2 * np.abs(u) - inside))

    def weight(self, u: ArrayLike) -> Floats:
        return np.asarray(self.c / np.maximum(np.abs(u), self.c))


@dataclass(frozen=True)
class CorrentropyLoss(Loss):
    """2w²(1 − exp(−u²/2w²)) for a window w: far outside the window, a reading stops pulling."""

    window: float = 3.0

    def __post_init__(self) -> None:
        require_positive(self.window, "window")

    def loss(self, u: ArrayLike) -> Floats:
        return np.asarray(-2 * self.window**2 * np.expm1(-0.5 * np.square(u) / self.window**2))

    def weight(self, u: ArrayLike) -> Floats:
        return np.asarray(np.exp(-0.5 * np.square(u) / self.window**2))
