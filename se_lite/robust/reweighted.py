"""Huber's estimator, by iteratively reweighted least squares.

    repeat:  u = r / σ;  multiply each weight 1/σ² by min(1, c/|u|);  take a Gauss-Newton step

At the end Hᵀ diag(1/σ) ψ(u) = 0, with ψ(u) = u cut off at ±c, which is the minimum of Σ ℓ(u).
A leverage point drags the fit along and keeps its u small. Measuring each residual against its
own √Ω instead of σ (Schweppe's form) takes that advantage away.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from se_lite._threads import one_thread
from se_lite._types import Floats
from se_lite.estimation.gauss_newton import gauss_newton
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.robust.losses import HuberLoss
from se_lite.robust.problem import pose
from se_lite.robust.result import RobustEstimate, residual_sigmas
from se_lite.robust.start import starting_estimate
from se_lite.solvers.steps import solver_named
from se_lite.thresholds import ALPHA

# Reweighting gains a fixed share of the way at each step, which can be a very small share.
_MOST_STEPS = 5000


@one_thread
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
    """Estimate the state under Huber's loss: squares for small residuals, lines for large ones.

    Args:
        network: The network.
        scan: The readings.
        c: Where the loss turns straight, in standard deviations.
        normalized: Count in each residual's own √Ω instead of σ, to resist leverage points.
        dormant: Meters to set aside.
        alpha: The probability that noise alone puts a meter among the ``outliers``.
        solver: "auto", "normal", "givens" or "hachtel".

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("four-bus-correntropy")
        >>> round(se.robust.huber(case.network, case.scan).weights["P4"], 2)
        0.11
    """
    loss, method = HuberLoss(c), solver_named(solver, reweighted=True)
    model, noise, dormant = pose(network, scan, dormant, alpha)
    start = starting_estimate(network, scan, dormant, alpha, solver)
    per_unit = 1 / residual_sigmas(start) if normalized else np.sqrt(noise.weights)

    def reweight(r: Floats) -> Floats:
        return loss.weight(r * per_unit)

    z = model.readings(scan)
    history = gauss_newton(
        model,
        z,
        noise,
        start.history[-1].x,
        solver=method,
        reweight=reweight,
        max_iterations=_MOST_STEPS,
    )
    weights = reweight(model.residuals(z, history[-1].x))
    return RobustEstimate.of(replace(start, history=history), "Huber's loss", weights)
