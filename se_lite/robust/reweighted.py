"""M-estimators, which minimise Σ ℓ(r/σ) for a loss ℓ, by iteratively reweighted least squares.

    repeat:  u = r / σ;  multiply each weight 1/σ² by ψ(u)/u;  take a Gauss-Newton step

At the end Hᵀ diag(1/σ) ψ(u) = 0. Huber's ψ(u) is u cut off at ±c, so his factor is min(1, c/|u|).
A leverage point drags the fit along and keeps its u small. Measuring each residual against its
own √Ω instead of σ (Schweppe's form) takes that advantage away.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from se_lite._threads import one_thread
from se_lite._types import Floats
from se_lite.errors import InputError, NotConvergedError, NotObservableError
from se_lite.estimation import Estimate, estimate, screen
from se_lite.estimation.gauss_newton import gauss_newton
from se_lite.estimation.wls import as_names, noise_of
from se_lite.measurements import Scan
from se_lite.models import build_model
from se_lite.network import Network
from se_lite.robust.absolute import least_absolute_value
from se_lite.robust.losses import HuberLoss, Loss
from se_lite.robust.result import ONE_AT_A_TIME, RobustEstimate, residual_sigmas
from se_lite.solvers.steps import EXACT, require_solver
from se_lite.thresholds import ALPHA

_MOST_STEPS = 5000  # each gains a fixed share of the way, which can be a very small share
_LEAST_INFLUENCE = 1e-6  # keeps a bus observable when the loss would ignore all its meters


@one_thread
def m_estimate(
    network: Network,
    scan: Scan,
    loss: Loss,
    *,
    normalized: bool = False,
    dormant: str | Iterable[str] = (),
    alpha: float = ALPHA,
    solver: str = "auto",
) -> RobustEstimate:
    """Estimate the state under any loss, by reweighting least squares.

    Args:
        network: The network.
        scan: The readings.
        loss: A `Loss`. If it has several minima, the one downhill from least squares is found.
        normalized: Count in each residual's own √Ω instead of σ, to resist leverage points.
        dormant: Meters to set aside.
        alpha: The probability that noise alone puts a meter among the ``outliers``.
        solver: "auto", "normal", "givens" or "hachtel".
    """
    if not isinstance(loss, Loss):
        raise InputError(f"loss must be a Loss, brackets and all: HuberLoss(), not {loss!r:.60}.")
    require_solver(solver, EXACT)
    start = starting_estimate(network, scan, dormant, alpha, solver)
    model, noise, z, x = start.model, start.noise, start.model.readings(scan), start.history[-1].x
    per_unit = 1 / residual_sigmas(start) if normalized else np.sqrt(noise.weights)

    def reweight(r: Floats) -> Floats:
        weights = np.asarray(loss.weight(u := r * per_unit), dtype=float)
        if weights.shape != u.shape or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError("A loss's weight(u) must be finite and ≥ 0 for each u, even u = 0.")
        return np.maximum(weights, _LEAST_INFLUENCE / np.maximum(abs(u), 1))

    history = gauss_newton(
        model, z, noise, x, solver=solver, reweight=reweight, max_iterations=_MOST_STEPS
    )
    weights = reweight(model.residuals(z, history[-1].x))
    name = "Huber's loss" if type(loss) is HuberLoss else type(loss).__name__
    return RobustEstimate.of(replace(start, history=history), name, weights)


def huber(
    network: Network,
    scan: Scan,
    *,
    c: float = 1.5,
    normalized: bool = False,
    dormant: str | Iterable[str] = (),
    alpha: float = ALPHA,
    solver: str = "auto",
) -> RobustEstimate:
    """Run `m_estimate` with Huber's loss: squares out to c standard deviations, and lines beyond.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("four-bus-correntropy")
        >>> round(se.robust.huber(case.network, case.scan).weights["P4"], 2)
        0.11
    """
    loss = HuberLoss(c)
    return m_estimate(
        network, scan, loss, normalized=normalized, dormant=dormant, alpha=alpha, solver=solver
    )


def starting_estimate(
    network: Network, scan: Scan, dormant: str | Iterable[str], alpha: float, solver: str
) -> Estimate:
    """Return least squares, unless a wild reading has ruined it.

    Then set aside what the screen rejects, if the rest will do, or use least absolute value.
    """
    dormant = as_names(dormant)
    noise_of(build_model(network, scan), scan, dormant).require_independent(ONE_AT_A_TIME)
    squares, fit = None, partial(estimate, network, scan, alpha=alpha, solver=solver)
    with suppress(NotConvergedError):
        squares = fit(dormant=dormant)
        if squares.model.linear or squares.plausible:
            return squares
    with suppress(NotConvergedError, NotObservableError):
        wild = screen(network, scan).rejected
        if wild and (screened := fit(dormant=[*dormant, *wild])).plausible:
            return screened
    try:
        return least_absolute_value(network, scan, dormant=dormant, alpha=alpha)
    except NotConvergedError:
        if squares is None:
            raise
        return squares
