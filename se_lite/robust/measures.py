"""Three measures of an estimate: each meter's leverage, the residuals' density, and the error.

    leverage          Kᵢᵢ = 1 − Sᵢᵢ, the share of its own reading in a meter's fitted value
    Parzen density    p(e) = (1/m) Σ exp(−(e − rᵢ)²/2w²) / (w√2π)
    voltage error     M_V = √( (1/N) Σ |Ûᵢ − Uᵢ|² ) over the phasors of the N buses

p(0) is the correntropy of the readings and their fitted values.
"""

import numpy as np
from numpy.typing import ArrayLike

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.estimation.result import Estimate
from se_lite.labelled import Labelled
from se_lite.robust.losses import CorrentropyLoss
from se_lite.robust.result import ONE_AT_A_TIME
from se_lite.state import State


def leverage(result: Estimate) -> Labelled:
    """Return each meter's leverage: 0 if it has no say in its own fit, 1 if it is critical.

    With no zero-injection bus, the leverages add up to the number of states.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("three-bus")
        >>> round(float(se.robust.leverage(se.estimate(case.network, case.scan)).sum()), 6)
        2.0
    """
    if not isinstance(result, Estimate):
        raise InputError("leverage needs an estimate. Get one from se.estimate(network, scan).")
    noise = result.noise
    noise.require_independent(ONE_AT_A_TIME)
    kept = result.analysis.variances * np.where(noise.active, noise.variance, 0)
    return Labelled(((1 - kept) * noise.active)[: len(result.names)].clip(0, 1), result.names)


def parzen_density(residuals: ArrayLike, window: float, at: ArrayLike = 0.0) -> Floats:
    """Return the Parzen estimate of the residuals' density, at one point or at many.

    Each residual contributes a Gaussian bump whose standard deviation is the window.
    """
    kernel, r = CorrentropyLoss(window).weight, np.ravel(residuals)
    if not len(r):
        raise InputError("A density needs at least one residual.")
    bumps = kernel(np.subtract.outer(np.asarray(at, dtype=float), r))
    density: Floats = bumps.mean(axis=-1) / (window * np.sqrt(2 * np.pi))
    return density


def voltage_error(result: Estimate | State, truth: Estimate | State) -> float:
    """Return M_V, the root-mean-square distance between two sets of voltage phasors."""
    if result.network.bus_ids != truth.network.bus_ids:
        raise InputError("The two states belong to networks with different buses.")
    gaps = result.vm * np.exp(1j * result.va) - truth.vm * np.exp(1j * truth.va)
    return float(np.sqrt(np.mean(abs(gaps) ** 2)))
