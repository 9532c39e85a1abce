"""Confidence intervals, at 95 %, for the shares and means that a study measures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit


class Interval(NamedTuple):
    """An estimate and its 95 % confidence interval."""

    value: float
    low: float
    high: float


def interval(values: Sequence[float]) -> Interval:
    """Return a share of truth values with Wilson's interval, or else a mean with Student's."""
    if not all(isinstance(value, bool | np.bool_) for value in values):
        value, low, high = mean_interval(values)
        return Interval(value, max(low, 0.0) if min(values) >= 0 else low, high)
    n, share, z2 = len(values), float(np.mean(values)), float(ndtri(0.975)) ** 2
    centre = (n * share + z2 / 2) / (n + z2)
    half = math.sqrt(z2 * (n * share * (1 - share) + z2 / 4)) / (n + z2)
    return Interval(share, max(0.0, min(centre - half, share)), min(1.0, max(centre + half, share)))


def mean_interval(values: Sequence[float]) -> Interval:
    """Return a mean with Student's interval."""
    n, mean = len(values), float(np.mean(values))
    half = float(stdtrit(n - 1, 0.975) * np.std(values, ddof=1) / n**0.5) if n > 1 else math.inf
    return Interval(mean, mean - half, mean + half)
