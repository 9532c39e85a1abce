"""Alarm levels for J and for the normalized residuals, from a false-alarm probability."""

import math

from scipy.special import chdtri, ndtri

from se_lite.errors import InputError, require_positive

ALPHA = 0.01  # false alarms per scan


def require_probability(alpha: float) -> None:
    """Refuse a false-alarm probability outside (0, 1)."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha is a probability, such as 0.01 for 1 %; {alpha!r} is not.")


def chi_square_threshold(dof: int, alpha: float = ALPHA, *, approximate: bool = False) -> float:
    """Return the J that clean scans exceed with probability alpha.

    Args:
        dof: The degrees of freedom, m − n.
        alpha: The probability of a false alarm.
        approximate: Treat J as normal, with mean dof and variance 2·dof.
    """
    require_probability(alpha)
    if not dof >= 1:
        raise InputError(f"The χ² test needs at least one degree of freedom, not {dof}.")
    if approximate:
        return dof - float(ndtri(alpha)) * math.sqrt(2 * dof)
    return float(chdtri(dof, alpha))


def residual_threshold(meters: int, alpha: float = ALPHA) -> float:
    """Return the level that the largest |rᴺ| of a clean scan exceeds with probability ≤ alpha.

    Each meter gets the share 1 − (1 − alpha)^(1/meters) of the risk. By Šidák's inequality that
    is safe however the residuals are correlated. The level is never below the textbook's 3.
    """
    require_probability(alpha)
    share = -math.expm1(math.log1p(-alpha) / max(meters, 1))
    return max(3.0, -float(ndtri(share / 2)))


def threshold_for(tests: int, alpha: float, threshold: float | None) -> float:
    """Return the user's limit on |rᴺ|, or else the one that holds false alarms to alpha."""
    if threshold is None:
        return residual_threshold(tests, alpha)
    require_positive(threshold, "threshold")
    return float(threshold)
